"""The report's charts and small maps, as data for templates/drawings.html to draw in SVG.

Matplotlib would take as long over these as over the printed maps, and could not name a dot.
"""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
import shapely
from matplotlib.colors import to_hex
from matplotlib.ticker import MaxNLocator
from PIL import Image

from lobstergis.models.model import GrowthModel
from lobstergis.report.looks import LOOKS, SEX_COLOURS, Span, shades_of, span_of
from lobstergis.report.pictures import data_uri
from lobstergis.report.sheet import Sheet
from lobstergis.spatial.plane import polygons_of
from lobstergis.spatial.variogram import Variogram

_TITLES = {name: look.label for name, look in LOOKS.items()} | {
    "latitude": "Latitude (°)",
    "longitude": "Longitude (°)",
    "season_temperature": "Growing-season temperature (°C)",
    "degree_days": "Degree-days above 5 °C",
    "fitted": "Fitted k (per year)",
    "residual": "Observed less fitted k",
}
_SHOWN_DEPTHS = (10, 50, 100, 200)
_MOST_DOTS = 2000
WIDTH, HEIGHT = 300, 190
"""Of a chart's plotting area. A small map has this width too."""


class Chart:
    """Dots and lines between two axes, which span `x` and `y`."""

    def __init__(self, across: str, up: str, x: Any, y: Any) -> None:
        self.labels = [_TITLES.get(name, name) for name in (across, up)]
        spans = np.array([span_of(np.asarray(values, float), (0, 100)) for values in (x, y)])
        self._spans = spans + np.diff(spans) * (-0.06, 0.06)
        self.ticks = [ticks(span) for span in self._spans]
        self.dots: list[dict[str, Any]] = []
        self.lines: list[dict[str, Any]] = []
        self.key: dict[str, str] = {}

    def at(self, x: Any, y: Any) -> np.ndarray:
        shares = (np.column_stack([x, y]) - self._spans[:, 0]) / np.diff(self._spans).T
        return shares * (WIDTH, -HEIGHT) + (0, HEIGHT)

    def line(self, x: Any, y: Any, colour: str, *, filled: bool = False) -> None:
        xy = self.at(x, y)
        path = svg_path([xy[np.isfinite(xy).all(axis=1)]])
        self.lines.append({"path": path, "colour": colour, "filled": filled})


def variogram_charts(variograms: Mapping[str, Mapping[str, Any]]) -> Iterator[Chart]:
    """Each variable's empirical and fitted variograms at a few depths."""
    for name, found in variograms.items():
        levels = np.array(found["levels"])
        chosen = np.unique(np.abs(levels[:, None] - _SHOWN_DEPTHS).argmin(axis=0))
        bins = [found["empirical"][level] for level in chosen]
        x, y = (np.hstack([0, *(b[key] for b in bins)]) for key in ("distance", "semivariance"))
        chart = Chart("Distance (km)", f"Semivariance of {name}", x, y)
        lags, shades = np.linspace(1e-6, x.max(), 60), np.linspace(0.3, 0.95, len(chosen))
        for level, each, shade in zip(chosen, bins, shades, strict=True):
            colour = chart.key[f"{levels[level]:g} m"] = to_hex(LOOKS["depth"].colours(shade))
            chart.line(lags, Variogram(**found["fitted"][level])(lags), colour)
            for at in chart.at(each["distance"], each["semivariance"]):
                chart.dots.append({"at": at, "size": 2.5, "colour": colour})
        yield chart


def covariate_charts(sheet: Sheet, model: GrowthModel, classes: Sequence[str]) -> Iterator[Chart]:
    """k against each covariate, with the model's curve where the model uses it."""
    sites = sheet.sites
    for name in dict.fromkeys(["temperature", "latitude", "depth", "salinity", *model.covariates]):
        if name not in sites or pd.to_numeric(sites[name], errors="coerce").isna().all():
            continue
        chart = _scatter(sheet, name, "k")
        if name in model.covariates and name not in classes:
            typical = {
                other: sites[other].mode()[0] if other in classes else sites[other].median()
                for other in model.covariates
            }
            x = np.linspace(*span_of(sites[name].to_numpy(float), (0, 100)), 40)
            for sex in model.sexes:
                found = model.predict(pd.DataFrame(typical | {name: x}), sex)
                band = np.r_[x, x[::-1]], np.r_[found["lower"], np.flip(found["upper"])]
                chart.line(*band, SEX_COLOURS[sex], filled=True)
                chart.line(x, found["k"], SEX_COLOURS[sex])
        yield chart


def residual_charts(sheet: Sheet) -> Iterator[Chart]:
    for name in ("fitted", "latitude", "depth"):
        chart = _scatter(sheet, name, "residual")
        chart.lines.append({"path": f"M0,{chart.at(0, 0)[0, 1]:.1f}H{WIDTH}", "colour": "#888"})
        yield chart


def _scatter(sheet: Sheet, x: str, y: str) -> Chart:
    sites = sheet.sites.assign(own=sheet.is_own)
    sites = sites[np.isfinite(sites[x].astype(float) + sites[y])][:: 1 + len(sites) // _MOST_DOTS]
    chart, n = Chart(x, y, sites[x], sites[y]), sites["n"].astype(float)
    sizes = (2 + 5 * np.sqrt(n / n.max())).fillna(3.5) if n.nunique() > 1 else [3.5] * len(n)
    for row, at, size in zip(sites.itertuples(), chart.at(sites[x], sites[y]), sizes, strict=True):
        colour = chart.key[f"{row.sex}s"] = SEX_COLOURS[str(row.sex)]
        dot = {"at": at, "size": size, "colour": colour, "name": row.site, "own": row.own}
        chart.dots.append(dot)
    return chart


def small_maps(sheet: Sheet, names: Sequence[str]) -> dict[str, Any]:
    """Layers that the sexes share, each as a picture of its cells, and what is drawn over all."""
    view, cells = sheet.view, sheet.cells()
    scale, corner = np.array([1, -view.stretch]) * WIDTH / view.width, view.bounds[::3]
    step, layers = -(-max(cells.mapped.shape) // 700), {}
    for name in filter(sheet.has, names):
        look, limits, values = LOOKS[name], sheet.limits(name), cells.values(name)
        if name == "warming" and np.ptp(values) == 0:
            continue
        shades = (shades_of(values, limits, 255) + 1) % 256  # Zero is clear.
        picture = Image.fromarray(cells.spread(shades.astype(np.uint8))[::step, ::step])
        picture.putpalette(look.colours(np.linspace(0, 1, 256), bytes=True)[:, :3].tobytes())
        layers[name] = {
            "title": sheet.label(name),
            "picture": data_uri(picture, "png", transparency=0, compress_level=3),
            "stops": [to_hex(colour) for colour in look.colours(np.linspace(0, 1, 17))],
            "ticks": ticks(limits),
        }

    def path(shapes: Any) -> str:
        return outline_path(shapely.transform(shapes, lambda xy: (xy - corner) * scale))

    west, south, east, north = cells.bounds
    sites = view.xy(sheet.sites["longitude"], sheet.sites["latitude"])
    seen = np.flatnonzero(view.holds(sites))[:_MOST_DOTS]
    return {
        "layers": layers,
        "height": WIDTH * view.aspect,
        "box": [*np.subtract((west, north), corner) * scale, *(east - west, south - north) * scale],
        "land": path(view.coast),
        "boundaries": path(view.plain(sheet.outlines.to_numpy())),
        "sites": list(zip((sites[seen] - corner) * scale, sheet.is_own[seen], strict=True)),
    }


def ticks(span: Span) -> list[tuple[float, str]]:
    """Round values, each with its share of the way along."""
    low, high = span
    values = np.round(MaxNLocator(5, steps=[1, 2, 5, 10]).tick_values(low, high), 10)
    return [
        ((v - low) / (high - low), f"{v:zg}".replace("-", "−")) for v in values if low <= v <= high
    ]


def outline_path(shapes: Any) -> str:
    """Polygons, to be filled by the even-odd rule."""
    parts = polygons_of(shapely.simplify(polygons_of(shapes), 0.2, preserve_topology=False))
    return svg_path(map(shapely.get_coordinates, shapely.get_rings(parts)))


def svg_path(lines: Iterable[np.ndarray]) -> str:
    return "".join("M" + " ".join(f"{x:.1f},{y:.1f}" for x, y in xy.tolist()) for xy in lines)
