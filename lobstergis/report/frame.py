"""The furniture of a map: land, graticule, scale bar and names."""

import os
import textwrap
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import pandas as pd
import shapely
from matplotlib.collections import LineCollection
from matplotlib.image import AxesImage
from matplotlib.patches import PathPatch
from matplotlib.path import Path as Outline
from matplotlib.ticker import MaxNLocator
from matplotlib.transforms import Affine2D
from pyproj import Geod

from lobstergis.report.looks import INK, LAND, SHORE
from lobstergis.report.style import literal
from lobstergis.report.view import View
from lobstergis.report.words import Words
from lobstergis.spatial.plane import LONLAT, Bounds, move, polygons_of, wrap

_BACKING = {"boxstyle": "square,pad=0.12", "facecolor": "#ffffffc8", "linewidth": 0}
_TOWN_POINTS = 5.5
_SIDES = np.array([(1, 0), (-1, 0), (0, 1), (0, -1), (1, 1), (-1, 1), (1, -1), (-1, -1)])


class Frame:
    """Draws a view on one axis. A name that would cover a mark or an earlier name is left out."""

    def __init__(
        self, axes: Any, view: View, say: Words, is_coloured: Callable, *, latitudes: bool = True
    ) -> None:
        """`is_coloured` tells of points whether the map has a value there, not to be hidden."""
        self._axes, self._view, self._say, self._is_coloured = axes, view, say, is_coloured
        west, south, east, north = view.bounds
        axes.set(xlim=(west, east), ylim=(south, north), aspect=view.stretch)
        axes.set_axis_off()  # Matplotlib's own ticks take longer to draw than the map.
        self._across = axes.get_position().width * axes.figure.bbox.width / axes.figure.dpi * 72
        self._point = np.array([1, 1 / view.stretch]) * view.width / self._across
        self._taken: list[shapely.Polygon] = []
        land = {"facecolor": LAND, "edgecolor": SHORE, "lw": 0.2, "zorder": 3}
        axes.add_artist(PathPatch(outline(view.coast), **land))
        self._graticule(latitudes)
        self._scale_bar()

    def keep_clear(self, marks: np.ndarray, points: float) -> None:
        self._taken.extend(self._boxes(marks[:500], np.array([points, points])))

    def name_areas(self, shapes: pd.Series) -> None:
        """Larger areas come first."""
        points = 7 if len(shapes) <= 12 else 4.5
        shapes = shapes.set_axis(short_names(shapes.index.tolist()))
        for name, shape in sorted(shapes.items(), key=lambda named: -named[1].area):
            if shape.area > 0:
                text = textwrap.fill(str(name), 16)
                middle = shapely.maximum_inscribed_circle(shape, self._view.width / 200).coords[0]
                half = _size(text, points)
                boxes = self._boxes(middle + np.r_[[(0, 0)], _SIDES] * 2 * half * self._point, half)
                free = self._is_free(boxes) & shapely.intersects(shape, shapely.centroid(boxes))
                if free.any():
                    self._write(boxes[free.argmax()], literal(text), points, bbox=_BACKING)

    def name_towns(self) -> None:
        """The largest that stand well apart, and whose names hide no value."""
        towns = self._view.towns
        named: list[Any] = []
        xy, untried = towns[["x", "y"]].to_numpy(), np.ones(len(towns), bool)
        while untried.any() and len(named) < self._across * self._view.aspect**0.5 / 22:
            number = untried.argmax()
            untried[number], name = False, towns["name"].iloc[number]
            half = _size(name, _TOWN_POINTS)
            middles = xy[number] + _SIDES * np.add(half, (2, 1)) * self._point
            hidden = self._hidden(middles, half)
            boxes = self._boxes(middles, half)
            hidden[~self._is_free(boxes)] = 1
            apart = np.hypot(*((xy - xy[number]) / self._point).T)
            untried &= apart > 4  # A suburb must not stand in for its city.
            if hidden.min() < 0.1:
                best = hidden.argmin()
                self._write(boxes[best], name, _TOWN_POINTS, _SIDES[best, 0])
                named.append(number)
                untried &= apart > 26
        self._axes.plot(*xy[named].T, "s", ms=1.8, mew=0.3, mfc=INK, mec="white", zorder=5)

    def _boxes(self, middles: np.ndarray, half: np.ndarray) -> np.ndarray:
        return shapely.box(*(middles - half * self._point).T, *(middles + half * self._point).T)

    def _hidden(self, middles: np.ndarray, half: np.ndarray) -> np.ndarray:
        """The share of each box that would cover values."""
        spots = np.stack(np.meshgrid(np.linspace(-1, 1, 12), [-0.6, 0.6]), -1).reshape(-1, 2)
        return self._is_coloured(middles[:, None] + spots * half * self._point).mean(axis=1)

    def _is_free(self, boxes: np.ndarray) -> np.ndarray:
        covers = shapely.intersects(boxes[:, None], np.array(self._taken, object)).any(axis=1)
        return ~covers & shapely.contains(shapely.box(*self._view.bounds), boxes)

    def _write(
        self, box: shapely.Polygon, text: str, size: float, side: int = 0, **style: Any
    ) -> None:
        """A name to one `side` of its mark keeps to the near end of its box."""
        self._taken.append(box)
        west, south, east, north = box.bounds
        x, ha = {0: ((west + east) / 2, "center"), 1: (west, "left"), -1: (east, "right")}[side]
        style |= {"size": size, "ha": ha, "va": "center", "color": INK, "zorder": 7}
        self._axes.text(x, (south + north) / 2, text, **style)

    def _graticule(self, latitudes: bool) -> None:
        view, lines = self._view, []
        west, south, east, north = view.degrees
        rounded = MaxNLocator(6 if view.aspect < 1.2 else 4, steps=[1, 2, 5, 10]).tick_values
        along = np.linspace((west - 1, max(south - 1, -89)), (east + 1, min(north + 1, 89)), 100).T
        corners = shapely.get_coordinates(shapely.box(*view.bounds))
        edges, border = (corners[3:], corners[2:4]), [corners]  # The bottom and the left.
        for axis, values in enumerate((rounded(west, east), rounded(south, north))):
            outward = -self._point * (axis, 1 - axis)
            for value in (value for value in values if axis == 0 or abs(value) < 90):
                lonlat = along.copy()
                lonlat[axis] = value
                if not np.isfinite(line := view.xy(*lonlat)).all():
                    continue
                lines.append(line)
                crossing = shapely.LineString(line) & shapely.LineString(edges[axis])
                for at in shapely.get_coordinates(crossing)[:1]:
                    border.append(np.array([at, at + 2 * outward]))
                    # At the right corner, a label would meet the next panel's.
                    if latitudes if axis else at[0] < view.bounds[2] - 9 * self._point[0]:
                        self._degrees(at + 3.5 * outward, value, axis)
        faint = LineCollection(lines, colors=INK, linewidths=0.25, alpha=0.25, zorder=4)
        firm = LineCollection(border, colors=INK, linewidths=0.5, clip_on=False, zorder=5)
        for collection in (faint, firm):
            self._axes.add_collection(collection, autolim=False)

    def _degrees(self, at: np.ndarray, value: float, axis: int) -> None:
        value, say = round(float(wrap(np.array(value), 0)), 6), self._say
        side = say(("EW", "NS")[axis][value < 0]) if abs(value) not in (0, 180) else ""
        align = {"ha": "right", "va": "center"} if axis else {"ha": "center", "va": "top"}
        self._axes.text(*at, f"{say.number(abs(value))}°{side}", size=6.5, color=INK, **align)

    def _scale_bar(self) -> None:
        """True where it is drawn, whatever the projection does elsewhere."""
        view, trial = self._view, self._view.width / 4
        half = np.array([self._across / 8, 10])
        west, south, east, north = view.bounds + np.r_[half, -half] * np.tile(self._point, 2)
        inset = 8 * self._point[0]
        corners = np.array([(east - inset, south), (west + inset, south), (east - inset, north)])
        middle = corners[self._hidden(corners, half).argmin()]
        right, y = middle[0] + trial / 2, middle[1] - 4 * self._point[1]
        lon, lat = move(view.crs, LONLAT, np.array([right - trial, right]), np.array([y, y]))
        km = Geod(ellps="WGS84").line_length(lon, lat) / 1000
        if not np.isfinite(km):
            return
        power = 10 ** np.floor(np.log10(km))
        length = power * max(step for step in (1, 2, 5) if step * power <= km)
        ends = middle[0] + np.array([-0.5, 0.5]) * trial * length / km
        self._axes.plot(ends, [y, y], "|-", color="white", lw=2, ms=4.5, mew=2, zorder=7)
        self._axes.plot(ends, [y, y], "|-", color=INK, lw=0.9, ms=3.5, zorder=7)
        box = self._boxes(np.array([[middle[0], y + 6 * self._point[1]]]), half)[0]
        self._write(box, f"{self._say.number(length)} km", 6.5, bbox=_BACKING)


class Picture(AxesImage):
    """Cells that are already colours. Matplotlib would make floats of them at each drawing."""

    def __init__(self, axes: Any, colours: np.ndarray, bounds: Bounds) -> None:
        """Each of `colours` is the four bytes of one."""
        west, south, east, north = self._bounds = bounds
        super().__init__(axes, interpolation="none", extent=(west, east, south, north))
        self._colours = colours
        self.set_data(colours[..., None].view(np.uint8))
        self.set_clip_path(axes.patch)
        axes.add_image(self)

    def make_image(self, renderer: Any, magnification: float = 1, unsampled: bool = False) -> Any:
        corners = np.reshape(self._bounds, (2, 2))
        (west, south), (east, north) = self.axes.transData.transform(corners)
        height, width = self._colours.shape
        if unsampled:  # For a PDF, which holds the cells themselves.
            placed = Affine2D().scale((east - west) / width, (south - north) / height)
            return self._colours[..., None].view(np.uint8), west, north, placed
        if magnification != 1:
            return super().make_image(renderer, magnification)
        left, bottom, right, top = np.rint(self.axes.bbox.extents)
        rows = np.floor((north - np.arange(bottom + 0.5, top)) / (north - south) * height)
        columns = np.floor((np.arange(left + 0.5, right) - west) / (east - west) * width)
        padded = np.pad(self._colours, 1)
        pixels = padded.take(rows.clip(-1, height).astype(int) + 1, 0)
        pixels = pixels.take(columns.clip(-1, width).astype(int) + 1, 1)
        return pixels[..., None].view(np.uint8), left, bottom, None


def outline(shapes: Any) -> Outline:
    """Polygons, holes included, as one Matplotlib path."""
    rings = shapely.get_rings(shapely.orient_polygons(polygons_of(shapes)))
    xy, ring = shapely.get_coordinates(rings, return_index=True)
    codes = np.where(np.diff(ring, prepend=-1), Outline.MOVETO, Outline.LINETO)
    return Outline(xy, np.where(np.diff(ring, append=-1), Outline.CLOSEPOLY, codes))


def short_names(names: Sequence[str]) -> list[str]:
    """Long names lose the words that all begin with, and are cut only if they stay distinct.

    >>> short_names(["Lobster Management Area 1", "Lobster Management Area 12"])
    ['1', '12']
    """
    shared = 0
    if len(set(names)) > 1 and max(map(len, names)) > 14:
        shared = os.path.commonprefix(list(names)).rfind(" ") + 1  # noqa: RUF071
    whole = [name[shared:] for name in names]
    cut = [name if len(name) <= 32 else f"{name[:31]}…" for name in whole]
    return cut if len(set(cut)) == len(set(whole)) else whole


def _size(text: str, points: float) -> np.ndarray:
    """Half its width and height, in points."""
    lines = text.splitlines() or [""]
    return np.array([0.27 * (max(map(len, lines)) + 1), 0.62 * len(lines)]) * points
