"""Where to look in a grid when there is no study area, and only a second to do it."""

from functools import partial
from typing import Any

import numpy as np
import pyproj
import xarray as xr

from lobstergis.errors import warn
from lobstergis.io import bundled
from lobstergis.io.grids import bathymetry, quantities
from lobstergis.io.grids.atlas import each_file, read_atlas
from lobstergis.io.grids.files import open_grid
from lobstergis.io.grids.open_grid import DEGREES, settle_crs
from lobstergis.spatial.atlas import months_of
from lobstergis.spatial.plane import Bounds, inside
from lobstergis.species import RANGE

_FAR_DEGREES = 5
"""More than a job allows, which compares with the corrected sea and not the bare atlas."""


def sample_bounds(source: Any, kind: str, crs: str | None) -> Bounds:
    """The whole grid or, of a large one, the part nearest to the middle of the lobster's range."""
    prefer = bathymetry.preference if kind == "depth" else partial(quantities.preference, kind)
    files = each_file([source], kind)
    with open_grid(next(files)[0], RANGE, prefer) as grid:
        system = settle_crs(grid, crs) if grid.x.ndim == 1 else DEGREES
    to_degrees = pyproj.Transformer.from_crs(system, DEGREES, always_xy=True)
    extent = grid.extent if system.is_geographic else to_degrees.transform_bounds(*grid.extent)
    low, high = np.reshape(extent, (2, 2))
    cells = grid.x.size * (grid.y.size if grid.x.ndim == 1 else 1)
    most = 9_000_000 if kind == "depth" else 250_000
    half = np.minimum((high - low) / 2 * min(1, np.sqrt(most / cells)), (60, 45))
    home = np.add(RANGE[:2], RANGE[2:]) / 2 + (360 * (high[0] > 270), 0)
    middle = np.clip(home, low + half, high - half)
    middle[0] -= 360 * (middle[0] > 180)
    return (*(middle - half), *(middle + half))


def warn_if_far_from_atlas(layer: xr.DataArray) -> None:
    """Hold one period of a temperature grid against the nearest cells of the bundled atlas."""
    cells = layer.isel(period=0).to_series().dropna().rename("own").reset_index()
    cells = cells[inside(RANGE, cells["lon"], cells["lat"])]
    at = cells[:: 1 + len(cells) // 2000].to_xarray()
    if layer.attrs["seabed"]:
        at["depth"] = (
            -bathymetry.bundled_elevation().sel(lon=at.lon, lat=at.lat, method="nearest").variable
        )
    months = months_of(layer["period"].item())
    usual = read_atlas(["bundled"], "temperature", bundled.BOUNDS).sel(period=months).mean("period")
    offset = at["own"] - usual.sel({axis: at[axis] for axis in usual.dims}, method="nearest")
    if (typical := offset.to_series().abs().median()) > _FAR_DEGREES:
        warn(
            f"The temperature grid {layer.attrs['source']} is typically {typical:.0f} degrees C "
            "from the bundled atlas. Check that it holds the sea's temperature, in degrees C."
        )
