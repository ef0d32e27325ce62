"""One layer of a regular grid."""

from typing import Any

import pyproj
import xarray as xr

Bounds = tuple[float, float, float, float]


def read_raster(source: Any, bounds: Bounds, *, what: str) -> xr.DataArray:
    west, south, east, north = bounds
    with xr.open_dataarray(source) as file:
        cut = file.sel(lon=slice(west - 0.2, east + 0.2), lat=slice(south - 0.2, north + 0.2))
        cut = cut.load().astype("float32").rename(lon="x", lat="y")
    cut.attrs = {"crs": pyproj.CRS(4326).to_wkt()}
    return cut
