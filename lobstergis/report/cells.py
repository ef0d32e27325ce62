"""The mapped cells of a dataset like layers.nc, thinned to a size that suits a page."""

from collections.abc import Callable
from functools import cached_property

import numpy as np
import shapely
import xarray as xr
from rasterio import features
from rasterio.transform import Affine

from lobstergis.spatial.plane import Bounds

INHABITED = 0.1
"""The habitat index below which a map shows no value."""
_FEW_INHABITED, _FEW_APPLICABLE = 0.01, 0.15
_ROWS_AT_ONCE = 256


class Cells:
    """Every `step`th row and column of `layers`. Each layer is read once, and kept without gaps."""

    def __init__(self, layers: xr.Dataset, size: float, step: int = 1) -> None:
        self._layers, self.step = layers, step
        self._kept: dict[tuple[str, str | None], np.ndarray] = {}
        self._outlines: dict[bytes, np.ndarray] = {}
        # A few rows at a time, since a fine grid would not fit in memory.
        depth, masks = layers["depth"].variable, []
        self._strips: list[tuple[tuple[slice, slice], np.ndarray]] = []
        for top in range(0, len(depth), _ROWS_AT_ONCE):
            rows = slice(top + -top % step, top + _ROWS_AT_ONCE)
            masks.append(mask := np.isfinite(depth[rows].values[::step, ::step]))
            if len(used := np.flatnonzero(mask.any(axis=0))):
                columns = slice(used[0] * step, used[-1] * step + 1)
                self._strips.append(((rows, columns), mask[:, used[0] : used[-1] + 1]))
        self.mapped = np.vstack(masks)
        self.everywhere = np.ones(self.mapped.sum(), bool)
        # A thinned cell is centred on the cell whose values it shows.
        side, x, y = size * step, float(layers["x"][0]), float(layers["y"][0])
        self.transform = Affine(side, 0, x - side / 2, 0, -side, y + side / 2)

    def values(self, name: str, sex: str | None = None) -> np.ndarray:
        """A layer's value in each mapped cell, row by row."""
        layer = self._layers[name]
        key = name, sex if "sex" in layer.dims else None
        if key not in self._kept:
            own, step = (layer.sel(sex=sex) if key[1] else layer).variable, self.step
            found = [own[box].values[::step, ::step][mask] for box, mask in self._strips]
            self._kept[key] = np.concatenate([[], *found], dtype=np.float32)
        return self._kept[key]

    def spread(self, values: np.ndarray) -> np.ndarray:
        """The grid with these values in its mapped cells, and zero elsewhere."""
        grid = np.zeros(self.mapped.shape, values.dtype)
        grid[self.mapped] = values
        return grid

    def outlines(self, chosen: np.ndarray) -> np.ndarray:
        """Polygons around these of the mapped cells."""
        if (key := chosen.tobytes()) not in self._outlines:
            grid = self.spread(chosen)
            found = features.shapes(grid.view(np.uint8), grid, transform=self.transform)
            rings = [list(map(np.array, shape["coordinates"])) for shape, _ in found]
            self._outlines[key] = np.array([shapely.Polygon(r[0], r[1:]) for r in rings], object)
        return self._outlines[key]

    def among(self, chosen: np.ndarray) -> Callable[[np.ndarray], np.ndarray]:
        """A test of whether points, with x and y along the last axis, lie in these cells."""
        grid = np.pad(self.spread(chosen), 1)

        def holds(xy: np.ndarray) -> np.ndarray:
            columns, rows = np.floor(~self.transform @ (xy[..., 0], xy[..., 1])).astype(int) + 1
            return grid[rows.clip(0, grid.shape[0] - 1), columns.clip(0, grid.shape[1] - 1)]

        return holds

    @cached_property
    def thin(self) -> np.ndarray:
        """Cells with a low habitat index; none, if that would leave nothing to show."""
        if has_habitat(self._layers):
            thin = self.values("habitat") <= INHABITED
            if (~thin).sum() >= _FEW_INHABITED * len(thin):
                return thin
        return ~self.everywhere

    @cached_property
    def telling(self) -> np.ndarray:
        """Cells that set the scale of k: applicable ones with lobsters, unless they are few."""
        flags = self.values("applicable", min(self._layers["sex"].values))
        inhabited = ~self.thin
        applicable = inhabited & (flags == 1)
        return applicable if applicable.sum() >= _FEW_APPLICABLE * inhabited.sum() else inhabited

    @property
    def centres(self) -> np.ndarray:
        rows, columns = np.nonzero(self.mapped)
        return np.column_stack(self.transform @ (columns + 0.5, rows + 0.5))

    @property
    def bounds(self) -> Bounds:
        return self._box(0, 0, *self.mapped.shape)

    @property
    def bounds_of_values(self) -> Bounds:
        if not self.mapped.any():
            return self.bounds
        rows, columns = (np.flatnonzero(self.mapped.any(axis=axis)) for axis in (1, 0))
        return self._box(rows[0], columns[0], rows[-1] + 1, columns[-1] + 1)

    def _box(self, top: int, left: int, bottom: int, right: int) -> Bounds:
        west, north = self.transform @ (left, top)
        east, south = self.transform @ (right, bottom)
        return west, south, east, north


def has_habitat(layers: xr.Dataset) -> bool:
    """A user's covariate may have taken the name."""
    if "habitat" not in layers:
        return False
    return not layers["habitat"].attrs.get("long_name", "").startswith("covariate")
