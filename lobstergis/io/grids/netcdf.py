"""Grids in NetCDF files and xarray objects."""

import re
from collections.abc import Callable, Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from typing import Any

import netCDF4
import numpy as np
import pyproj
import xarray as xr

from lobstergis.errors import InputError
from lobstergis.io.grids.open_grid import Index, OpenGrid, check_length, words
from lobstergis.io.netcdf_files import lazy_dataset, netcdf_file
from lobstergis.io.ocean_models import layouts
from lobstergis.io.sources import Source, damaged

Preference = Callable[[str, Mapping[Any, Any]], int]
"""How well a variable's name and attributes fit the purpose; the highest is read."""

_AXES = {
    "x": r"x|lon\w*|\w+_lon|easting|degrees?_?e(ast)?|projection_x_coordinate",
    "y": r"y|lat\w*|\w+_lat|northing|degrees?_?n(orth)?|projection_y_coordinate",
}
_OLD_GEBCO = {"z", "x_range", "y_range", "spacing", "dimension"}
_MOST_POSITIONS = 20_000_000


@contextmanager
def open_netcdf(source: Source, prefer: Preference) -> Iterator[OpenGrid]:
    with ExitStack() as stack:
        try:
            file = stack.enter_context(netcdf_file(source.content))
            axes = file.dimensions.keys() & file.variables.keys()
            check_length(source.label, sum(len(file.dimensions[name]) for name in axes))
            # Times are left as numbers: the World Ocean Atlas has units that no calendar decodes.
            dataset = lazy_dataset(file, decode_cf=False, cache=False)
        except InputError:
            raise
        except (OSError, ValueError) as error:
            raise damaged(source.label, getattr(error, "strerror", error)) from error
        _check_whole(source, dataset)
        yield from_xarray(source, dataset, prefer)


def from_xarray(source: Source, data: xr.Dataset | xr.DataArray, prefer: Preference) -> OpenGrid:
    if isinstance(data, xr.DataArray):
        data = data.to_dataset(name=data.name or "values")
    if set(data.variables) >= _OLD_GEBCO:
        return _old_gebco(source, data)
    data = layouts.with_true_positions(source, layouts.with_usual_names(data))
    placed = _placed(source, data)
    name = _choose(source, {name: prefer(name, data[name].attrs) for name in placed})
    x, y = placed[name]
    plane = tuple(dict.fromkeys(map(str, (*data[y].dims, *data[x].dims))))
    check_length(source.label, data[x].size, _MOST_POSITIONS)
    check_length(source.label, sum(data[name].shape))
    data = data.set_coords(_coordinates(data, data[name].variable) - {name})
    variable = layouts.bottom_layer(source, data[name]).variable
    others = [str(dim) for dim in variable.dims if dim not in plane]
    axes = {dim: _labels(data, dim) for dim in others}
    # A layer that was picked out of a larger grid keeps its depth and time as scalars.
    for scalar in {"depth", "time", "year", "month", "period"} & _coordinates(data, variable):
        if not data[scalar].ndim and (scalar != "year" or {"day", "month"} & set(others)):
            axes[scalar] = data[scalar].variable.set_dims(scalar)

    def read(index: Index, rows: slice, columns: slice) -> np.ndarray:
        where = {dim: at for dim, at in index.items() if dim in others}
        where |= zip(plane, (rows, columns)[-len(plane) :], strict=True)
        return unpack(variable.isel(where).load().transpose(*where, missing_dims="ignore"))

    in_km = words(data[x].attrs.get("units")).startswith(("km", "kilom"))
    crs = _crs(data, variable, 1000 if in_km else 1)
    # Positions often keep the valid range of the file that they were cut or shifted from.
    centres = [unpack(data[axis].assign_attrs(valid_range=()).variable, float) for axis in (x, y)]
    if crs and crs.is_projected and in_km:
        centres = [c * 1000 / crs.axis_info[0].unit_conversion_factor for c in centres]
    grid = OpenGrid(source, name, centres[0], centres[1], read, crs, axes)
    grid.attrs, grid.file_attrs = dict(variable.attrs), dict(data.attrs)
    if data[x].dims == data[y].dims:
        grid.x, grid.y = np.atleast_2d(grid.x, grid.y)
        grid.land = layouts.land_of(data, plane)
        grid.triangles = layouts.triangles_of(source, data, grid.x.size)
    times = (_time_bounds(data, dim, axis) for dim, axis in axes.items() if is_time(dim, axis))
    grid.time_bounds = next((bounds for bounds in times if bounds is not None), None)
    return grid


def _time_bounds(data: xr.Dataset, dim: str, axis: xr.Variable) -> xr.Variable | None:
    """Cutting a file often loses the attribute that links them, but not their name or shape."""
    linked = (axis.attrs.get("climatology"), (axis.encoding | axis.attrs).get("bounds"))
    for name in (*linked, f"{dim}_bnds", f"{dim}_bounds", "time_bnds", "time_bounds"):
        if name in data.variables:
            return data.variables[name].transpose(dim, ..., missing_dims="ignore")
    for pairs in data.variables.values():
        alike = pairs.dtype.kind == axis.dtype.kind or {pairs.dtype.kind, axis.dtype.kind} < {
            *"fiu"
        }
        if alike and pairs.dims[:1] == (dim,) and pairs.shape[1:] == (2,):
            start, end = pairs.values.T
            if ((start <= axis.values) & (axis.values <= end) & (start < end)).all():
                return pairs
    return None


def is_time(name: str, axis: xr.Variable) -> bool:
    named = name.lower() in {"time", "t", "month", "months", "period", "year"}
    return named or axis.dtype.kind == "M" or " since " in str(axis.attrs.get("units"))


def unpack(stored: xr.Variable, dtype: Any = np.float32) -> np.ndarray:
    """Stored numbers as the values that they stand for, in one array of `dtype`.

    xarray would leave out the valid range and the default fill value, and warn of a second mark.
    """
    attrs, raw = stored.attrs, stored.values
    wide = raw.dtype.kind == "i" and raw.itemsize > 1
    fill = attrs.get("_FillValue", netCDF4.default_fillvals[raw.dtype.str[1:]] if wide else np.nan)
    marks = np.append(fill, attrs.get("missing_value", np.nan)).astype(float)
    with np.errstate(over="ignore"):  # A mark may be given in another precision.
        empty = np.isin(raw, marks.astype(raw.dtype) if raw.dtype.kind == "f" else marks)
        if str(attrs.get("_Unsigned")).lower() == "true" and raw.dtype.kind == "i":
            raw = raw.view(raw.dtype.str.replace("i", "u"))
        values = raw.astype(dtype)
        values *= dtype(attrs.get("scale_factor", 1))
        values += dtype(attrs.get("add_offset", 0))
    low, high = _valid_range({"dtype": raw.dtype} | stored.encoding | attrs)
    values[empty | (values < low) | (values > high)] = np.nan
    return values


def _valid_range(attrs: dict[Any, Any]) -> tuple[float, float]:
    """There is always one, as fill values from 1e20 up often go undeclared."""
    scale, offset = float(attrs.get("scale_factor", 1)), float(attrs.get("add_offset", 0))
    stated = attrs.get("valid_range", [attrs.get("valid_min"), attrs.get("valid_max")])
    stated = re.findall(r"[^{},\s]+", stated) if isinstance(stated, str) else np.ravel(stated)
    limits = [-1e19, 1e19]
    for side, limit in enumerate(stated[:2]):
        # CF wants it packed, but a fraction beside whole numbers can only be unpacked.
        packed = np.dtype(attrs["dtype"]).kind == "f" or np.array(limit).dtype.kind != "f"
        with suppress(TypeError, ValueError):
            limit = float(limit) * scale + offset if packed else float(limit)
            limits[side] = limit + (side - 0.5) * 1e-6 * (abs(limit) + abs(offset))
    return (limits[0], limits[1]) if limits[0] < limits[1] and scale > 0 else (-1e19, 1e19)


def _check_whole(source: Source, dataset: xr.Dataset) -> None:
    """The NetCDF library reads the missing end of a classic file as zeros."""
    with source.content.open("rb") as file:
        if file.read(3) != b"CDF":
            return
    attributes = [dataset.attrs, *(variable.attrs for variable in dataset.variables.values())]
    texts = [pair for attrs in attributes for pair in attrs.items()]
    least = dataset.nbytes + sum(12 + len(k) + isinstance(v, str) * len(str(v)) for k, v in texts)
    if (size := source.content.stat().st_size) < least:
        raise damaged(source.label, f"{size:,} bytes of at least {least:,}")


def _placed(source: Source, data: xr.Dataset) -> dict[str, tuple[str, str]]:
    """The variables that lie on the map, each with its x and its y."""
    systems = [crs for variable in data.variables.values() if (crs := _crs(data, variable))]
    x, y = (_axis(data, axis, bool(systems)) for axis in "xy")
    plane = {data[name].dims[0] for name in (x, y) if name}
    trusted = any(crs.is_projected for crs in systems) or str(x).lower().startswith("lon")
    if not (len(plane) == 2 and trusted) and (placed := layouts.placed_cell_by_cell(data)):
        return placed
    if not x or not y:
        raise InputError(
            f"{source.label} has no coordinate named {'lat or y' if x else 'lon or x'}, so its "
            f"cells cannot be placed. It has: {', '.join(map(str, data.variables))}."
        )
    placed = {str(name): (x, y) for name, v in data.data_vars.items() if plane <= set(v.dims)}
    if len(plane) == 1 or not placed:
        raise InputError(
            f"{source.label} holds points, not a grid. A mesh needs its triangles (nv) in the same "
            "file; measurements go to --observations."
        )
    return placed


def _axis(data: xr.Dataset, axis: str, mapped: bool) -> str | None:
    named = layouts.named(data, _AXES[axis], "axis")
    lines = [name for name in named if data[name].ndim == 1 and data[name].dtype.kind in "fiu"]
    return max(
        lines, key=lambda n: (n.lower() != axis and not mapped, n in data.dims), default=None
    )


def _labels(data: xr.Dataset, dim: str) -> xr.Variable:
    times = [v for v in data.variables.values() if v.dims == (dim,) and is_time("", v)]
    unlabelled = xr.Variable(dim, np.arange(data.sizes[dim]), {"unlabelled": True})
    return data.variables.get(dim, times[0] if times else unlabelled)


def _coordinates(data: xr.Dataset, variable: xr.Variable) -> set[str]:
    listed = {*map(str, data.coords), *str(variable.attrs.get("coordinates", "")).split()}
    return listed & set(map(str, data.variables))


def _choose(source: Source, fits: dict[str, int]) -> str:
    if source.part is not None:
        if source.part not in fits:
            raise source.choose(f"has no variable {source.part!r}", fits)
        return source.part
    best = [name for name, fit in fits.items() if fit == max(fits.values())]
    if len(best) > 1:
        raise source.choose("has several variables that could be meant", best)
    return best[0]


def _crs(data: xr.Dataset, variable: xr.Variable, metres_per_unit: float = 1) -> pyproj.CRS | None:
    named = variable.attrs.get("grid_mapping") or variable.encoding.get("grid_mapping")
    named = named or ("crs" in _coordinates(data, variable) and "crs")  # Arithmetic loses the link.
    # CF's long form is "crs: x y".
    mapping = data.variables.get(str(named or "spatial_ref").partition(":")[0].strip())
    attrs = {} if mapping is None else dict(mapping.attrs)
    with suppress(pyproj.exceptions.CRSError, KeyError, TypeError, ValueError):
        # CF gives these in the coordinates' unit, and pyproj takes them for metres.
        for offset in attrs.keys() & {"false_easting", "false_northing"}:
            attrs[offset] = float(attrs[offset]) * metres_per_unit
        # Without WKT, from_cf returns a subclass on which to_2d and its like fail.
        return pyproj.CRS(pyproj.CRS.from_cf(attrs).to_wkt())
    for code in (attrs.get("epsg_code"), variable.attrs.get("crs"), data.attrs.get("crs")):
        with suppress(pyproj.exceptions.CRSError):
            return pyproj.CRS(code or "")
    return None


def _old_gebco(source: Source, data: xr.Dataset) -> OpenGrid:
    """GMT's first format: one long `z`, row by row from the north-west corner."""
    width, height = (int(count) for count in data["dimension"].values)
    z = data.variables["z"]
    if z.size != width * height:
        raise damaged(source.label, f"{z.size:,} values for {width} x {height} cells")

    def centres(name: str, count: int, step: float) -> np.ndarray:
        low, high = data[name].values.astype(float)
        inset = (high - low) / count / 2 if round((high - low) / step) == count else 0
        return np.linspace(low + inset, high - inset, count)

    def read(index: Index, rows: slice, columns: slice) -> np.ndarray:
        starts = range(rows.start * width, rows.stop * width, width)
        lines = [z[start + columns.start : start + columns.stop].values for start in starts]
        return unpack(xr.Variable(("y", "x"), np.array(lines), z.attrs))

    across, up = data["spacing"].values
    x, y = centres("x_range", width, across), centres("y_range", height, up)[::-1]
    return OpenGrid(source, "z", x, y, read, attrs=dict(z.attrs), file_attrs=dict(data.attrs))
