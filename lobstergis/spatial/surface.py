"""Reading values off a regular grid, in whatever CRS it came."""

from collections.abc import Sequence

import numpy as np
import xarray as xr
from pyproj import CRS

from lobstergis.spatial.plane import LONLAT, move, wrap


class Surface:
    """A (y, x) grid with ascending cell centres, read by bilinear interpolation.

    A point has a value only if its own cell has one; empty cells beside it are left out of the
    average. Values below `floor` count as `floor`.
    """

    def __init__(self, grid: xr.DataArray, floor: float = -np.inf) -> None:
        self.values, self.floor = _compact(grid.values), floor
        self.y, self.x = (grid[name].values.astype(float) for name in grid.dims)
        crs = CRS(grid.attrs.get("crs", LONLAT))
        self.crs = None if crs.is_geographic else crs.to_wkt()

    def at(self, longitude: np.ndarray, latitude: np.ndarray, nearest: bool = False) -> np.ndarray:
        """The value at each point; with `nearest`, that of its own cell."""
        if not self.values.size:
            return np.full(len(longitude), np.nan)
        cells = self._position(longitude, latitude)
        rows, columns = np.rint(cells) if nearest else cells
        return _bilinear(self.values, rows, columns, self.floor)

    def covers(self, longitude: np.ndarray, latitude: np.ndarray) -> np.ndarray:
        """Which points lie within the grid's edges, whether or not their cell has a value."""
        if not self.values.size:
            return np.full(len(longitude), False)
        rows, columns = np.rint(self._position(longitude, latitude))
        return (rows >= 0) & (rows < len(self.y)) & (columns >= 0) & (columns < len(self.x))

    def _position(self, longitude: np.ndarray, latitude: np.ndarray) -> tuple[np.ndarray, ...]:
        if self.crs:
            x, y = move(LONLAT, self.crs, longitude, latitude)
        else:
            x, y = wrap(longitude, (self.x[0] + self.x[-1]) / 2), latitude
        return _cells(y, self.y), _cells(x, self.x)


def first_known(
    surfaces: Sequence[Surface], longitude: np.ndarray, latitude: np.ndarray, nearest: bool = False
) -> np.ndarray:
    """At each point, the value of the first surface that has one."""
    values = surfaces[0].at(longitude, latitude, nearest)
    for surface in surfaces[1:]:
        open_ = np.isnan(values)
        values[open_] = surface.at(longitude[open_], latitude[open_], nearest)
    return values


def _compact(values: np.ndarray) -> np.ndarray:
    """Whole numbers without gaps, as in GEBCO, take half the memory in 16 bits."""
    with np.errstate(invalid="ignore"):
        whole = all(np.array_equal(row, row.astype(np.int16)) for row in values)
    return np.ascontiguousarray(values, dtype=np.int16 if whole else np.float32)


def _cells(coordinate: np.ndarray, axis: np.ndarray) -> np.ndarray:
    step = (axis[-1] - axis[0]) / max(len(axis) - 1, 1)
    return (coordinate - axis[0]) / (step or 1e-12)


def _bilinear(
    values: np.ndarray, rows: np.ndarray, columns: np.ndarray, floor: float
) -> np.ndarray:
    height, width = values.shape
    within = (rows >= -0.5) & (rows <= height - 0.5) & (columns >= -0.5) & (columns <= width - 0.5)
    rows, columns = rows[within].clip(0, height - 1), columns[within].clip(0, width - 1)
    top, left = rows.astype(int), columns.astype(int)
    down, across = rows - top, columns - left
    total, weights = np.zeros((2, len(rows)))
    for i, row_weight in [(top, 1 - down), (np.minimum(top + 1, height - 1), down)]:
        for j, column_weight in [(left, 1 - across), (np.minimum(left + 1, width - 1), across)]:
            corner = np.maximum(values.take(i * width + j), floor, dtype=float)
            known, weight = ~np.isnan(corner), row_weight * column_weight
            np.add(total, weight * corner, out=total, where=known)
            np.add(weights, weight, out=weights, where=known)
    own = values.take((rows + 0.5).astype(int) * width + (columns + 0.5).astype(int))
    result = np.full(len(within), np.nan)
    result[within] = total / np.where(np.isnan(own), np.nan, weights)
    return result
