"""Depth grids."""

from collections.abc import Sequence
from typing import Any

import xarray as xr

from lobstergis.errors import InputError
from lobstergis.io import bundled
from lobstergis.io.rasters import Bounds, read_raster


def read_bathymetry(
    sources: Sequence[Any], bounds: Bounds, *, positive: str | None = None, crs: str | None = None
) -> list[xr.DataArray]:
    if not all(map(bundled.is_bundled, sources)):
        raise InputError("Only the bundled bathymetry can be read so far.")
    grid = read_raster(bundled.BATHYMETRY, bounds, what="bathymetry")
    return [(-grid).assign_attrs(grid.attrs, credit=bundled.CREDITS["bathymetry"])]
