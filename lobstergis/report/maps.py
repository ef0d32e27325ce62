"""The maps of a sheet. They are laid out in inches: Matplotlib's layout would draw each twice."""

import re
import textwrap
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from matplotlib.cm import ScalarMappable
from matplotlib.colors import Normalize, to_rgba_array
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch, PathPatch, Rectangle
from matplotlib.ticker import MaxNLocator

from lobstergis.errors import InputError
from lobstergis.report import looks
from lobstergis.report.frame import Frame, Picture, outline
from lobstergis.report.looks import BLANK, INK, THIN, Span, is_changed, judge_of, look_of
from lobstergis.report.sheet import Sheet
from lobstergis.report.style import literal, new_figure
from lobstergis.report.view import View
from lobstergis.spatial.plane import Bounds, areal, clipped, lattice

_PAGE, _LEFT, _GAP, _TITLE, _TICKS = 7.2, 0.48, 0.08, 0.22, 0.2
_HATCH: dict[str, Any] = {"hatch": "////", "facecolor": "none", "linewidth": 0}
_DARK: dict[str, Any] = _HATCH | {"hatch_linewidth": 0.25, "edgecolor": "#00000090"}
_PALE: dict[str, Any] = _HATCH | {"hatch_linewidth": 0.6, "edgecolor": "#ffffff70"}
_MARK: dict[str, Any] = {"ls": "", "mec": INK, "mew": 0.5, "zorder": 6}
_PUBLISHED: dict[str, Any] = _MARK | {"marker": "o", "ms": 3, "mfc": "white"}
_OWN: dict[str, Any] = _MARK | {"marker": "^", "ms": 5, "mfc": looks.OWN_SITE}
_PLANNED: dict[str, Any] = _MARK | {"marker": "o", "ms": 9, "mfc": "#ffe14d", "zorder": 8}
_BLANK_AND_THIN = np.rint(to_rgba_array([BLANK, THIN]) * 255).astype(np.uint8)
_MOST_NAMES = 60
Key = dict[str, Any]
"""A legend's entries: the look of each, by its English label."""


def plot(
    sheet: Sheet,
    layer: str = "k",
    sex: str | None = None,
    extent: Bounds | None = None,
    limits: Span | None = None,
    ax: Any = None,
    places: pd.DataFrame | None = None,
) -> Figure:
    """One layer, with a panel for each sex unless `sex` names one.

    `extent` is west, south, east and north in degrees. `ax` is a Matplotlib axis, or one for each
    panel. `places` are marked with their `rank`, at their `longitude` and `latitude`.
    """
    sexes, view = _checked_sexes(sheet, layer, sex), _checked_view(sheet, extent)
    if limits is not None:
        limits = _numbers("limits", limits, 2, "the lowest and highest value, as (0.03, 0.08)")
    elif extent is not None:
        limits = look_of(layer).limits(sheet.span([layer], sheet.cells(view)))
    colours, label = _colours(layer, limits or sheet.limits(layer)), _label(sheet, layer)
    if ax is None:
        page = _Page(sheet, view, len(sexes))
        panels = page.panels
    elif len(panels := list(np.ravel(ax))) != len(sexes):
        raise InputError(
            f"ax holds {len(panels)} axes, but {layer} needs {len(sexes)}. Give one for each sex, "
            "or choose a sex."
        )
    key: Key = {}
    for axes, each in zip(panels, sexes, strict=True):
        key |= _draw(
            axes, sheet, view, layer, each, colours, first=axes is panels[0], places=places
        )
        if each:
            _title(axes, sheet.say(f"{each.title()}s"))
    shown = [sheet.cells(view).values(layer, each) for each in sexes]
    if ax is None:
        return page.finish(colours, shown, label, key)
    figure = panels[0].get_figure()
    _colour_bar(figure, sheet, colours, shown, label, ax=panels, shrink=0.7)
    _legend(panels[0], sheet, key, loc="upper left", fontsize=6, framealpha=0.8)
    return figure


def growth_map(sheet: Sheet) -> Figure:
    """k, with the places of the regional panels."""
    figure = plot(sheet)
    for axes in figure.axes[: len(sheet.sexes_of("k"))]:
        for region in sheet.regions:
            west, south, east, north = region["bounds"]
            box = (west, south), east - west, north - south
            axes.add_artist(Rectangle(*box, fill=False, ec=INK, lw=0.5, zorder=5))
            axes.text(west, north, region["letter"], fontsize=7, va="bottom", zorder=7)
    return figure


def regional_map(sheet: Sheet) -> Figure:
    """k in each region: a row of panels, on a colour scale that spans its own cells."""
    views = [sheet.view.of(tuple(region["bounds"])) for region in sheet.regions]
    sexes, say, across = sheet.sexes_of("k"), sheet.say, 3.0
    tall = across * views[0].aspect
    row = _TITLE + tall + _TICKS
    foot = 0.2 + len(views) * row
    page = _Paper(sheet, foot + 0.72)
    key: Key = {}
    for number, (region, view) in enumerate(zip(sheet.regions, views, strict=True)):
        cells, top = sheet.cells(view), 0.2 + number * row + _TITLE
        colours = _colours("k", sheet.span(["k"], cells))
        for column, sex in enumerate(sexes):
            axes = page.axes(_LEFT + column * (across + _GAP), top, across, tall)
            key |= _draw(
                axes,
                sheet,
                view,
                "k",
                sex,
                colours,
                first=column == 0,
                named=column == len(sexes) - 1,
            )
            if number == 0:
                page.write(_LEFT + column * (across + _GAP), 0.04, say(f"{sex.title()}s"), size=10)
            if column == 0:
                name = region["name"].replace(" to ", f" {say('to')} ")
                _title(axes, literal(f"{region['letter']}: {textwrap.shorten(name, 88)}"))
        bar = page.axes(_LEFT + len(sexes) * (across + _GAP), top, 0.1, tall)
        _colour_bar(page.figure, sheet, colours, [cells.values("k", s) for s in sexes], "", cax=bar)
    words = f"{_label(sheet, 'k')}.\n{say('Each row has its own colour scale.')}"
    page.write(_LEFT, foot + 0.05, words, fontsize=8)
    page.legend(key, foot)
    return page.figure


def area_map(sheet: Sheet) -> Figure:
    """Each area's mean k, weighted by habitat if there is any, painted over its mapped sea."""
    areas = (
        gpd.GeoDataFrame(sheet.areas).query("sea_km2 > 0").sort_values("sea_km2", ascending=False)
    )
    shapes = _mapped_parts(sheet, sheet.view.flatten(areas.geometry))
    areas, shapes = areas[shapely.area(shapes) > 0], shapes[shapely.area(shapes) > 0]
    view, sexes = sheet.view.around(tuple(shapely.total_bounds(shapes))), sheet.sexes_of("k")
    by = "_habitat" if f"k_{sexes[0]}_habitat" in areas else ""
    k = areas[[f"k_{sex}{by}" for sex in sexes]].to_numpy(float).T
    shares = [areas.get(f"applicable_{sex}{by}", areas[f"applicable_{sex}"]) for sex in sexes]
    outside = np.array(shares, float) < 0.5
    known = next((v for v in (k[~outside & (k > 0)], k[k > 0]) if v.size), np.array([0, 1]))
    colours, page = _colours("k", (known.min(), known.max() * 1.0001)), _Page(sheet, view, len(k))
    sea = sheet.cells().among(sheet.cells().everywhere)
    paths = [outline(view.plain(shape)) for shape in shapes]
    for axes, sex, means, hatched in zip(page.panels, sexes, k, outside, strict=True):
        for path, colour in zip(paths, colours.to_rgba(means), strict=True):
            axes.add_artist(PathPatch(path, facecolor=colour, edgecolor="white", lw=0.3))
        _hatch(axes, outline(view.plain(shapes[hatched])))
        frame = Frame(axes, view, sheet.say, sea, latitudes=axes is page.panels[0])
        _title(axes, sheet.say(f"{sex.title()}s"))
        if len(shapes) <= _MOST_NAMES:
            frame.name_areas(pd.Series(shapes, areas["area"].astype(str)))
        frame.name_towns()
    label = sheet.say("Mean k, weighted by habitat (per year)" if by else "Mean k (per year)")
    key = {"Mostly extrapolated": Patch(**_DARK)} if outside.any() else {}
    return page.finish(colours, list(k), label + _which_sea(sheet, "k"), key)


class _Paper:
    """A figure of the page's width, measured down from its top left, with credits at its foot."""

    def __init__(self, sheet: Sheet, height: float) -> None:
        credits = _credits(sheet).splitlines()
        self.sheet, self._height = sheet, height + 0.087 * len(credits) + 0.06
        self.figure = new_figure(_PAGE, self._height, layout=None)
        for number, line in enumerate(credits):
            top = height + 0.087 * (number + 0.8)
            self.write(0.08, top, line, size=5, color="#555555", va="baseline")

    def axes(self, left: float, top: float, wide: float, tall: float) -> Any:
        bottom = 1 - (top + tall) / self._height
        return self.figure.add_axes((left / _PAGE, bottom, wide / _PAGE, tall / self._height))

    def write(self, left: float, top: float, text: str, va: str = "top", **style: Any) -> None:
        self.figure.text(left / _PAGE, 1 - top / self._height, text, va=va, **style)

    def legend(self, key: Key, top: float) -> None:
        where = {"loc": "upper left", "bbox_to_anchor": (0.6, 1 - top / self._height)}
        plain = {"borderaxespad": 0, "borderpad": 0, "labelspacing": 0.3, "frameon": False}
        _legend(self.figure, self.sheet, key, fontsize=6.5, **where, **plain)


class _Page(_Paper):
    """A row of panels, over a colour bar and a legend."""

    def __init__(self, sheet: Sheet, view: View, count: int) -> None:
        across = min((_PAGE - _LEFT - 0.08) / count - _GAP, 6 / view.aspect)
        place = sheet.place(sheet.language)
        top = _TITLE + 0.2 if place else _TITLE
        self._foot = top + across * view.aspect + _TICKS + 0.06
        super().__init__(sheet, self._foot + 0.74)
        lefts = _LEFT + np.arange(count) * (across + _GAP)
        self.panels = [self.axes(left, top, across, across * view.aspect) for left in lefts]
        if place:
            self.write(_LEFT, 0.05, literal(place), size=10)

    def finish(self, colours: ScalarMappable, shown: list, label: str, key: Key) -> Figure:
        bar = {"cax": self.axes(_LEFT, self._foot + 0.03, 3.5, 0.11), "orientation": "horizontal"}
        _colour_bar(self.figure, self.sheet, colours, shown, label, **bar)
        self.legend(key, self._foot)
        return self.figure


def _draw(
    axes: Any, sheet: Sheet, view: View, layer: str, sex: str | None, colours: ScalarMappable,
    *, first: bool, named: bool = True, places: pd.DataFrame | None = None,
) -> Key:  # fmt: skip
    """One panel, and the entries that it needs in a legend."""
    cells, key = sheet.cells(view), {}
    coloured = ~cells.thin if sex else cells.everywhere
    palette = np.vstack([colours.cmap(np.arange(256), bytes=True), *_BLANK_AND_THIN])
    shades = looks.shades_of(cells.values(layer, sex), colours.get_clim())
    pixels = palette.view(np.uint32)[np.where(coloured, shades, 257), 0]
    Picture(axes, cells.spread(pixels), cells.bounds)
    frame = Frame(axes, view, sheet.say, cells.among(coloured), latitudes=first)

    sites = view.xy(sheet.sites["longitude"], sheet.sites["latitude"])
    shown = view.holds(sites) & (sheet.sites["sex"] == sex if sex else True)
    for label, look, chosen in (
        ("Published tagging site", _PUBLISHED, shown & ~sheet.is_own),
        ("This study's tagging site", _OWN, shown & sheet.is_own),
    ):
        if chosen.any():
            (key[label],) = axes.plot(*sites[chosen].T, **look)
            frame.keep_clear(sites[chosen], look["ms"] / 2)
    if places is not None:
        planned = view.xy(places["longitude"], places["latitude"])
        (key["Where to tag, in order"],) = axes.plot(*planned.T, **_PLANNED)
        frame.keep_clear(planned, _PLANNED["ms"] / 2)
        for xy, rank in zip(planned, places["rank"], strict=True):
            axes.text(*xy, rank, size=6, ha="center", va="center_baseline", zorder=9, clip_on=True)
    if len(boundaries := view.plain(sheet.outlines.to_numpy())):
        width = 0.3 if sheet.focus is None else 0.7
        axes.add_artist(PathPatch(outline(boundaries), fill=False, ec=INK, lw=width, zorder=2.5))
        key["Boundary of an area"] = Line2D([], [], color=INK, lw=width)
    if not coloured.all():
        key["Low habitat index: no value shown"] = Patch(facecolor=THIN)
    if (shades[coloured] == 256).any():
        lack = "No value for this change of sea" if is_changed(layer) else "No value"
        key[lack] = Patch(facecolor=BLANK)
    if sex and (outside := coloured & (cells.values(judge_of(layer), sex) == 0)).any():
        _hatch(axes, outline(cells.outlines(outside)))
        key["Extrapolated: unlike the sites' seabed"] = Patch(**_DARK)

    if named:
        if sheet.focus is not None and 1 < len(sheet.focus) <= _MOST_NAMES:
            shapes = np.array([areal(clipped(shape, view.bounds)) for shape in sheet.outlines])
            frame.name_areas(pd.Series(_mapped_parts(sheet, shapes), sheet.outlines.index))
        frame.name_towns()
    return key


def _mapped_parts(sheet: Sheet, shapes: np.ndarray) -> np.ndarray:
    cells = sheet.cells()
    shelf = areal(shapely.multipolygons(cells.outlines(cells.everywhere)))
    parts = [
        shape.intersection(areal(clipped(shelf, shape.bounds))) if shape.area else shape
        for shape in shapes
    ]
    return np.array(parts) if shapely.area(parts).any() else shapes


def _hatch(axes: Any, path: Any) -> None:
    """Dark lines on pale ones, which show at both ends of a palette."""
    for style in (_PALE, _DARK) if len(path.vertices) else ():
        axes.add_artist(PathPatch(path, zorder=2, **style))


def _colours(layer: str, limits: Span) -> ScalarMappable:
    return ScalarMappable(Normalize(*limits), look_of(layer).colours)


def _title(axes: Any, text: str) -> None:
    axes.set_title(text, loc="left", fontsize=9, pad=4, y=1)


def _label(sheet: Sheet, layer: str) -> str:
    look, say = look_of(layer), sheet.say
    title, *bound = ["Growth rate k"] if layer == "k" else look.title.split(", ")
    label = ", ".join(map(say, [title, *bound])) + (f" ({say(look.unit)})" if look.unit else "")
    by_sex = "sex" in sheet.layers[layer].dims
    return literal(label) + (_which_sea(sheet, layer) if by_sex or is_changed(layer) else "")


def _which_sea(sheet: Sheet, layer: str) -> str:
    if not sheet.change:
        return ""
    if not is_changed(layer):
        return f", {sheet.say('before the change of sea')}"
    name = re.sub(r"(?<=\d)\.(?=\d)", sheet.say.number(0.5)[1], sheet.change)
    return literal(sheet.say(". Change of sea: {name}", name=name))


def _credits(sheet: Sheet) -> str:
    say = sheet.say
    months = ", ".join(map(say, sheet.months.split(", ")))
    basis = say(
        "Model: {model}, with seabed means for {months}", model=say(sheet.model), months=months
    )
    sources = [say(": ").join(map(say, credit.split(": ", 1))) for credit in sheet.sources]
    own = r"the study's own \w+|and(?= Raper)"  # These stand beside a file's name.
    sources = [re.sub(own, lambda found: say(found[0]), credit) for credit in sources]
    return literal(textwrap.fill(". ".join([basis, *sources, say("Made with lobstergis.")]), 184))


def _legend(holder: Any, sheet: Sheet, key: Key, **style: Any) -> None:
    if key:
        holder.legend(key.values(), map(sheet.say, key), **style).set_zorder(10)


def _colour_bar(
    figure: Figure, sheet: Sheet, colours: ScalarMappable, shown: list, label: str, **where: Any
) -> None:
    """An arrow at either end says that some cells lie beyond it."""
    low, high = colours.get_clim()
    below = any((values < low).any() for values in shown)
    above = any((values > high).any() for values in shown)
    extend = ("neither", "min", "max", "both")[below + 2 * above]
    ticks = MaxNLocator(6, steps=[1, 2, 5, 10])
    bar = figure.colorbar(colours, extend=extend, ticks=ticks, **where)
    bar.set_label(textwrap.fill(label, 64), fontsize=8)
    bar.ax.tick_params(labelsize=7, length=2, width=0.5)
    bar.ax.spines[:].set_linewidth(0.5)
    sheet.say.ticks(bar.long_axis)


def _checked_sexes(sheet: Sheet, layer: str, sex: str | None) -> list[Any]:
    known = [str(name) for name, values in sheet.layers.items() if "x" in values.dims]
    if layer not in known:
        raise InputError(f"This map has no layer {layer!r}. It has: {', '.join(known)}.")
    if sex is not None and sex not in sheet.sexes_of("k"):
        raise InputError(f"sex is {sex!r}. Give {' or '.join(map(repr, sheet.sexes_of('k')))}.")
    return [sex] if sex and "sex" in sheet.layers[layer].dims else sheet.sexes_of(layer)


def _checked_view(sheet: Sheet, extent: Any) -> View:
    if extent is None:
        return sheet.view
    box = _numbers("extent", extent, 4, "west, south, east and north in degrees")
    xy = sheet.view.xy(*lattice(box, 20))
    if np.isfinite(xy).all():
        view = sheet.view.of((*xy.min(axis=0), *xy.max(axis=0)))
        if view.holds(sheet.cells(view).centres).any():
            return view
    raise InputError(f"No mapped sea lies in the extent {box}. Western longitudes are negative.")


def _numbers(name: str, given: Any, count: int, wanted: str) -> Any:
    """So many finite numbers, the first half of which are the lesser."""
    try:
        numbers = np.array(given, float).reshape(2, count // 2)
    except (TypeError, ValueError):
        numbers = np.full((2, 1), np.nan)
    if not (np.isfinite(numbers).all() and (numbers[0] < numbers[1]).all()):
        raise InputError(f"{name} is {given!r}. Give {wanted}.")
    return tuple(numbers.ravel().tolist())
