"""Where a model's cells are, which of its layers is the bottom, and how it counts time."""

import re
from dataclasses import replace
from pathlib import Path

import numpy as np
import xarray as xr

from lobstergis.errors import InputError
from lobstergis.io.grids.open_grid import Index, OpenGrid
from lobstergis.io.netcdf_files import netcdf_dataset
from lobstergis.io.ocean_models.folders import date_in, statics_of
from lobstergis.io.sources import Source, damaged

_LONGITUDE = r"(geo|nav_|[tu])?long?(itude)?(_\w+)?|degrees?_?e(ast)?"
_LATITUDE = r"(geo|nav_|[tu])?lat(itude)?(_\w+)?|degrees?_?n(orth)?"
_BOTTOM_BY_NAME = {"s_rho": 0, "siglay": -1}
_USUAL_NAMES = {
    "xh": r"xh_|.* h point nominal lon",
    "yh": r"yh_|.* h point nominal lat",
    "year": "ann[eé]e ",
    "month": "mois ",
    "day": "jour ",
    "time": "temps ",
    "depth": "prof ",
}
_LEAST_SIGMA = 0.7
"""A layer higher in the water than this share of its depth is not the bottom one."""


def with_usual_names(data: xr.Dataset) -> xr.Dataset:
    """French axes get their English names, and MOM6's get theirs back if a cut changed them."""
    for dim in map(str, data.dims):
        said = f"{dim} {data[dim].attrs.get('long_name') if dim in data.coords else ''}".lower()
        usual = next((name for name, sign in _USUAL_NAMES.items() if re.match(sign, said)), dim)
        if usual not in (*data.dims, *data.variables):
            data = data.rename({dim: usual})
    return data


def with_true_positions(source: Source, data: xr.Dataset) -> xr.Dataset:
    """MOM6's xh and yh claim to be degrees, and can be several out. The static file is right."""
    raw = {"xh", "yh"} <= set(data.dims) or data.attrs.get("cefi_grid_type") == "raw"
    if not raw or any(data[name].ndim == 2 for name in named(data, _LATITUDE)):
        return data
    for path in statics_of(source.content) if isinstance(source.content, Path) else ():
        try:
            with netcdf_dataset(path, decode_times=False) as static:
                # By value, as the data may have been cut and the static file not.
                same = {name: data.coords[name].values for name in ("xh", "yh")}
                places = with_usual_names(static)[["geolon", "geolat"]]
                cut = places.sel(same, method="nearest", tolerance=1e-3)
                return data.assign_coords({n: cut[n].variable.load() for n in ("geolon", "geolat")})
        except (KeyError, ValueError):  # It is another model's.
            continue
        except (OSError, RuntimeError) as error:
            raise damaged(f"The static file {path}", error) from error
    raise InputError(
        f"{source.label} is on MOM6's raw grid, whose xh and yh are not true positions. Put the "
        "model's ocean_static.nc, with geolon and geolat, in the same folder, or use the regridded "
        "product."
    )


def placed_cell_by_cell(data: xr.Dataset) -> dict[str, tuple[str, str]]:
    """The variables of a curvilinear grid or a mesh, each with its longitude and latitude."""
    elements = _elements(data)
    longitudes, latitudes = named(data, _LONGITUDE), named(data, _LATITUDE)
    pairs = [(x, y) for x in longitudes for y in latitudes if data[x].dims == data[y].dims]
    if elements is None:
        pairs = [(x, y) for x, y in pairs if data[x].ndim == 2 and min(data[x].shape) > 2]
    else:  # Elements have positions too, but only nodes are joined by them.
        pairs = [
            (x, y) for x, y in pairs if data[x].ndim == 1 and data[x].dims[0] not in elements.dims
        ]
    placed = {}
    for name, variable in data.data_vars.items():
        own = str(variable.attrs.get("coordinates") or variable.encoding.get("coordinates")).split()
        fits = [pair for pair in pairs if set(data[pair[0]].dims) <= set(variable.dims)]
        if fits and name not in (*longitudes, *latitudes):
            placed[str(name)] = max(fits, key=lambda pair: sum(part in own for part in pair))
    return placed


def triangles_of(source: Source, data: xr.Dataset, nodes: int) -> np.ndarray | None:
    """A mesh's triangles, as three node numbers from 0. Quadrilaterals are cut in two."""
    if (elements := _elements(data)) is None:
        return None
    corners = np.nan_to_num(elements.values, nan=-1).astype(np.int64)
    corners = corners if corners.shape[1] in (3, 4) else corners.T
    corners -= int(elements.attrs.get("start_index", corners[:, :3].min() > 0))
    if corners[:, :3].min() < 0 or corners[:, :3].max() >= nodes:
        raise InputError(
            f"{source.label} has triangles whose nodes it lacks, as when a mesh is cut by node. "
            "Give the whole mesh: only the study area is read."
        )
    four = corners[(corners[:, -1] >= 0) & (corners[:, -1] < nodes)]
    return np.vstack([corners[:, :3], four[:, [0, 2, 3]]]) if corners.shape[1] == 4 else corners


def land_of(data: xr.Dataset, plane: tuple[str, ...]) -> np.ndarray | None:
    """Models often compute or write something on land, and say which cells those are."""
    for name in ("mask_rho", "wet"):
        if name in data.variables and data[name].dims == plane:
            return np.atleast_2d(data[name].values != 1)
    return None


def bottom_layer(source: Source, variable: xr.DataArray) -> xr.DataArray:
    """The lowest of terrain-following layers. Any other variable comes back as it is."""
    for name in (*variable.dims, *variable.coords):
        sigma = variable.coords.get(name, xr.DataArray(np.nan))
        marked = re.match("ocean_(s|sigma)[_/]", str(sigma.attrs.get("standard_name")))
        other_layers = name not in variable.dims and set(sigma.dims) - set(variable.dims[-1:])
        if other_layers or not (marked or name in _BOTTOM_BY_NAME):
            continue
        if name in variable.dims:
            sigma = sigma.isel({dim: 0 for dim in sigma.dims if dim != name})
        share = np.ravel(sigma)
        if share.min() >= -1 and (share.max() <= 0 or (share.max() <= 1 and _is_down(sigma))):
            lowest = int(np.abs(share).argmax())
            if abs(share[lowest]) < _LEAST_SIGMA:
                raise InputError(
                    f"{source.label} lacks the model's bottom layer: its lowest is "
                    f"{abs(share[lowest]):.0%} of the way down. Download the bottom layer."
                )
        elif name in _BOTTOM_BY_NAME:
            lowest = _BOTTOM_BY_NAME[str(name)]
        else:
            continue
        bottom = variable.isel({name: lowest}, missing_dims="ignore")
        return bottom.assign_attrs(seabed=f"the lowest layer of {name}")
    return variable


def with_one_time_axis(grid: OpenGrid) -> OpenGrid:
    """A year axis and a day or month axis, as in NEFSC's bottom temperatures, joined as dates."""
    counted = {
        name.lower(): name
        for name, axis in grid.axes.items()
        if axis.dtype.kind in "iuf" and " since " not in str(axis.attrs.get("units"))
    }
    within = next((counted[n] for n in ("day", "doy", "dayofyear", "month") if n in counted), None)
    yearly = counted.get("year")
    if within is None or (yearly is None and within.lower() == "month"):
        return grid
    years = grid.axes[yearly].values if yearly else np.array([date_in(grid.file_name).year or 0])
    numbers = grid.axes[within].values.astype(int)
    unit, most = ("M", 12) if within.lower() == "month" else ("D", 366)
    numbers = numbers - (numbers.min() > 0)
    if years.min() < 1 or numbers.max() >= most or years.size * numbers.size > 1e6:
        return grid
    starts = (years.astype(int) - 1970).astype("datetime64[Y]")[:, None]
    dates = starts + numbers.astype(f"timedelta64[{unit}]")
    year_at, number_at = np.nonzero(dates < starts + np.timedelta64(1, "Y"))  # No 366th day.

    def read(index: Index, rows: slice, columns: slice) -> np.ndarray:
        places = np.atleast_1d(number_at[index["time"]])
        both: dict[str, int | slice] = {within: slice(int(places[0]), int(places[-1]) + 1)}
        if yearly:  # Steps are read a month at a time, so within one year.
            both[yearly] = int(np.ravel(year_at[index["time"]])[0])
        return grid.read(both | {n: at for n, at in index.items() if n != "time"}, rows, columns)

    axes = {name: axis for name, axis in grid.axes.items() if name not in (yearly, within)}
    axes["time"] = xr.Variable("time", dates[year_at, number_at].astype("datetime64[s]"))
    return replace(grid, axes=axes, read=read, time_bounds=None)


def _is_down(sigma: xr.DataArray) -> bool:
    return sigma.attrs.get("positive") == "down"


def named(data: xr.Dataset, pattern: str, *attrs: str) -> list[str]:
    """The variables whose name, units, standard name or any of `attrs` fits the pattern."""
    return [
        str(name)
        for name, variable in data.variables.items()
        if any(
            re.fullmatch(pattern, str(clue).lower())
            for clue in (name, *map(variable.attrs.get, ("units", "standard_name", *attrs)))
        )
    ]


def _elements(data: xr.Dataset) -> xr.Variable | None:
    """The nodes of each element, as FVCOM, ADCIRC or the UGRID convention names them."""
    for name, variable in data.variables.items():
        role = variable.attrs.get("cf_role")
        marked = name in ("nv", "element") or role == "face_node_connectivity"
        if marked and variable.ndim == 2 and {3, 4} & set(variable.shape):
            return variable
    return None
