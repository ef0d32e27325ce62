"""One layer of a regular grid: a covariate, or a projected change in temperature."""

from typing import Any

import numpy as np
import xarray as xr

from lobstergis.errors import InputError
from lobstergis.io.grids.files import GRID_SUFFIXES, open_grid
from lobstergis.io.grids.windows import Window, give_grid_account, has_values, outside, window_of
from lobstergis.io.ocean_models.folders import name_of
from lobstergis.io.sources import opened
from lobstergis.spatial.plane import Bounds

MARGIN_CELLS = 2


def read_raster(source: Any, bounds: Bounds, *, what: str, crs: str | None = None) -> xr.DataArray:
    """The cells that cover `bounds`, in the grid's own CRS, as (y, x) with both ascending.

    `what` names the grid in messages, and `crs` stands in where the grid names none.
    """
    with opened(source, what, GRID_SUFFIXES) as files:
        if len(files) > 1:
            names = ", ".join(file.content.name for file in files)
            raise InputError(f"The {what} file {source} holds several grids: {names}. Unzip it.")
        with open_grid(files[0], bounds) as grid:
            index = grid.one_layer()
            window = window_of(grid, bounds, crs, MARGIN_CELLS)
            if window is None or not has_values(values := window.read(index)):
                raise InputError(outside(grid, bounds))
            give_grid_account(window, what, name_of([source]), "it stands")
            return labelled(values, window)


def labelled(values: np.ndarray, window: Window) -> xr.DataArray:
    return xr.DataArray(
        values,
        coords={"y": window.y.centres, "x": window.x.centres},
        attrs={"crs": window.crs.to_wkt(), "credit": window.grid.credit},
    )
