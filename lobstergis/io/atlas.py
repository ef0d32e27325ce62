"""Temperature and salinity grids."""

from collections.abc import Sequence
from typing import Any

import xarray as xr

from lobstergis.errors import InputError
from lobstergis.io import bundled
from lobstergis.io.rasters import Bounds


def read_atlas(sources: Sequence[Any], variable: str, bounds: Bounds) -> xr.DataArray:
    if not all(map(bundled.is_bundled, sources)):
        raise InputError("Only the bundled atlas can be read so far.")
    west, south, east, north = bounds
    with xr.open_dataset(bundled.ATLAS) as file:
        cut = file[f"{variable[0]}_an"].sel(
            lon=slice(west - 1, east + 1), lat=slice(south - 1, north + 1)
        )
        cut = cut.load().astype("float32").rename(month="period").rename(variable)
    cut.attrs = {"credit": bundled.CREDITS["atlas"]}
    return cut
