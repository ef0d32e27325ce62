"""One file of temperature or salinity, as layers by depth and by time."""

import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from typing import NamedTuple

import numpy as np
import xarray as xr

from lobstergis.errors import InputError, warn
from lobstergis.io import bundled
from lobstergis.io.grids import quantities
from lobstergis.io.grids.files import open_grid
from lobstergis.io.grids.netcdf import is_time
from lobstergis.io.grids.open_grid import OpenGrid, words
from lobstergis.io.grids.periods import Step, is_woa, name_steps
from lobstergis.io.grids.windows import check_size, give_grid_account, outside, window_of
from lobstergis.io.ocean_models.layouts import with_one_time_axis
from lobstergis.io.ocean_models.meshes import mesh_window
from lobstergis.io.sources import Source
from lobstergis.spatial.plane import Bounds

WOA_DEPTHS = np.r_[0:100:5, 100:500:25, 500:2000:50, 2000:5501:100]
_DEPTH_NAMES = r"z|\w*depth\w*|z?lev(el)?s?|pres(sure)?|altitude|elevation|sigma|layer|profondeur"
_DEPTH_IN_BAND = (
    r"(?:depth|prof|niveau|\bz?lev|(?<![a-z])z(?![a-z]))[a-z]*[ _=:]*(-?\d+\.?\d*)|"
    r"([\d.]+) ?(?:m|m[eè]t(?:er|re)s?|dbar)\b"
)
_METRES = {r"|m|met(er|re)s?|dbar|decibars?": 1, r"cm|centimet(er|re)s?": 0.01, r"km": 1000}
_SURFACE_M = 10
_VALUES_AT_ONCE = 8_000_000


class Cells(NamedTuple):
    label: str
    centres: tuple[np.ndarray, ...]
    depths: np.ndarray | None


class Stack:
    """The study area of a grid. `depths` ascend, and are None for bottom values."""

    def __init__(
        self, grid: OpenGrid, variable: str, bounds: Bounds, crs: str | None, deepest: float | None
    ) -> None:
        quantities.check_description(grid, variable)
        self.grid = grid = with_one_time_axis(grid)
        regular = grid.x.ndim == 1
        window = window_of(grid, bounds, crs, margin=1) if regular else mesh_window(grid, bounds)
        if window is None:
            ours = grid.source.content == bundled.ATLAS if grid.file_name else False
            raise InputError(outside(grid, bounds) + bundled.ELSEWHERE * ours)
        self.window, self.variable = window, variable
        _read_band_names(grid)
        self.vertical, self.time = _name_axes(grid)
        self.depths, self.order = _levels(grid, self.vertical, variable), np.zeros(1, int)
        if self.depths is not None:
            order = np.argsort(self.depths)
            self.order = order[: np.searchsorted(self.depths[order], deepest or np.inf) + 1]
            self.depths = self.depths[self.order]
        self.cells = Cells(grid.label, window.centres, self.depths)

    def read(self, positions: Sequence[int], levels: slice = np.s_[:]) -> Iterator[np.ndarray]:
        """Some steps of one month, several at a time, as (step, depth, y, x) in the file's unit."""
        order = self.order[levels]
        shape = (int(np.ptp(order)) + 1, *self.window.shape)
        check_size(self.grid.label, shape)
        longest = max(1, _VALUES_AT_ONCE // int(np.prod(shape)))
        for run in np.split(positions, np.flatnonzero(np.diff(positions) != 1) + 1):
            for start in range(run[0], run[-1] + 1, longest):
                index: dict[str, int | slice] = {}
                if self.time:
                    index[self.time] = slice(start, min(start + longest, run[-1] + 1))
                if self.vertical:
                    index[self.vertical] = slice(order.min(), order.max() + 1)
                index |= {name: 0 for name in self.grid.axes if name not in index}
                yield self.window.read(index).reshape(-1, *shape)[:, order - order.min()]

    def give_account(self, what: str, name: str, steps: Sequence[Step], **more: str) -> None:
        layer = self.grid.attrs.get("seabed")
        depths = layer if isinstance(layer, str) else "no levels, so taken as the seabed"
        if self.depths is not None:
            depths = f"{len(self.depths)} levels read, {self.depths[0]:g} to {self.depths[-1]:g} m"
        unit = "degrees C" if self.variable == "temperature" else "practical salinity"
        facts = {"period": name_steps(steps), "depths": depths} | more
        give_grid_account(self.window, what, name, unit, **facts)


@contextmanager
def open_stack(
    file: Source, variable: str, bounds: Bounds, crs: str | None, deepest: float | None
) -> Iterator[Stack]:
    """Levels below the first one at or under `deepest` are not read."""
    with open_grid(file, bounds, partial(quantities.preference, variable)) as grid:
        yield Stack(grid, variable, bounds, crs, deepest)


def check_match(first: Cells, other: Cells, *, dated: bool) -> None:
    """Undated files may differ in how deep they go: the atlas's months stop above its year."""
    pairs = list(zip(first.centres, other.centres, strict=True))
    if first.depths is not None and other.depths is not None:
        shared = None if dated else min(len(first.depths), len(other.depths))
        pairs.append((first.depths[:shared], other.depths[:shared]))
    same = all(a.shape == b.shape and np.allclose(a, b, rtol=0, atol=1e-3) for a, b in pairs)
    if not same or (first.depths is None) != (other.depths is None):
        raise InputError(
            f"{first.label} and t{other.label[1:]} differ in their cells or depth "
            "levels. Several files must be months, seasons or years of the same grid."
        )


def _read_band_names(grid: OpenGrid) -> None:
    """GDAL, R and QGIS name each band after the depth or time of the layer that it was."""
    names = [str(name) for name in grid.axes["band"].values] if "band" in grid.axes else []
    time = {key: grid.file_attrs.get(f"time#{key}", "standard") for key in ("units", "calendar")}
    for pattern, attrs in (
        (_DEPTH_IN_BAND, {"units": "m", "axis": "Z"}),
        (r"time=([\d.e+-]+)", time),
    ):
        found = [re.search(pattern, name.lower()) for name in names]
        numbers = [float(number[number.lastindex or 0]) for number in found if number]
        if len(numbers) == len(names) and len(set(numbers)) > 1:
            counted = numbers[0] < 2 and {*np.diff(numbers)} == {1} and "=" not in names[0]
            in_metres = re.search(r"\d ?m", names[0])
            if (counted and not in_metres) or re.search(r"\d[ _]?(ft|feet|pi|fm)", names[0]):
                attrs = {"axis": "Z"}  # Level 3 is not at 3 m, and is refused.
            grid.axes["band"] = xr.Variable("band", numbers, attrs)
            return


def _name_axes(grid: OpenGrid) -> tuple[str | None, str | None]:
    """The names of the depth axis and the time axis."""
    vertical = time = None
    for name, axis in sorted(grid.axes.items(), key=lambda pair: -pair[1].size):
        marked = axis.attrs.get("axis") == "Z" or "positive" in axis.attrs
        if not vertical and (marked or re.fullmatch(_DEPTH_NAMES, name.lower())):
            vertical = name
        elif not time and (name == "band" or is_time(name, axis)):
            time = name
        elif axis.size > 1:
            raise InputError(
                f"{grid.label} has {axis.size} layers along {name!r}, which is neither its depth "
                "nor its time. Save the layer that you want, or the mean, as a file of its own."
            )
    return vertical, time


def _levels(grid: OpenGrid, vertical: str | None, variable: str) -> np.ndarray | None:
    """Metres, positive down, in the file's order; None for a grid of bottom values."""
    if vertical is None or grid.attrs.get("seabed"):
        if not grid.attrs.get("seabed"):
            quantities.check_name(grid, variable)
        return None
    axis = grid.axes[vertical]
    if axis.size == 1 and re.search("bottom|sea floor|benthic", grid.description):
        return None
    units = words(axis.attrs.get("units", ""))
    scale = next((metres for unit, metres in _METRES.items() if re.fullmatch(unit, units)), None)
    numbered = not units and not re.search("depth|^z$", vertical.lower())
    if scale is None or numbered or "unlabelled" in axis.attrs or axis.dtype.kind not in "fiu":
        raise InputError(
            f"{grid.label} has levels along {vertical!r} that are not depths in metres. Save the "
            "bottom layer as a file of its own, or interpolate the model to fixed depths."
        )
    depths = np.abs(axis.values.astype(float)) * scale
    if depths.max() <= _SURFACE_M and axis.size == 1:
        raise quantities.surface_only(grid, variable)
    if axis.size == 1:
        warn(f"{grid.label} has one level, {depths[0]:g} m, which is used for the whole seabed.")
        return None
    if len(np.unique(depths)) < len(depths):
        raise InputError(f"{grid.label} has several layers for one depth. Give it as NetCDF.")
    if is_woa(grid) and (odd := depths[~np.isin(depths, WOA_DEPTHS) & (depths < 5500)]).size:
        warn(
            f"{grid.label} has a level at {odd[0]:g} m, which the World Ocean Atlas has not. A "
            "subsetting service may have rewritten the depths; if so, use the original file."
        )
    return depths
