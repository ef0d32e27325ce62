"""layers.nc: every gridded result in one CF file, or in memory, filled a tile at a time."""

import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr
from pyproj import CRS

from lobstergis.errors import InputError
from lobstergis.io.netcdf_files import netcdf_file
from lobstergis.layers import LAYERS, Layer
from lobstergis.spatial.grid import TILE, Grid, Tile

Columns = Mapping[str, np.ndarray]
Own = Mapping[str, Sequence[str]]
"""The user's covariates, each with the names of its classes if it has any."""


def _blocks(
    tile: Tile, cells: np.ndarray, columns: Columns, sexes: Sequence[str], own: Own
) -> Iterator[tuple[Layer, np.ndarray]]:
    layers = LAYERS | {name: Layer(name, name, f"covariate {name}", "1") for name in own}
    for layer in (layer for layer in layers.values() if layer.column.format(sexes[0]) in columns):
        if layer.by_sex:
            yield (
                layer,
                np.stack([tile.filled(cells, columns[layer.column.format(s)]) for s in sexes]),
            )
        else:
            yield layer, tile.filled(cells, columns[layer.column])


def _attributes(layer: Layer, own: Own) -> dict[str, Any]:
    found: dict[str, Any] = {"long_name": layer.title, "units": layer.unit}
    found["standard_name"] = layer.standard_name
    if f"{layer.name}_lower" in LAYERS:
        found["ancillary_variables"] = f"{layer.name}_lower {layer.name}_upper"
    if labels := own.get(layer.name):
        found["comment"] = ", ".join(f"{code} is {label}" for code, label in enumerate(labels, 1))
    found = {name: text for name, text in found.items() if text}
    if layer.is_flag:
        found |= {
            "flag_values": np.array([0, 1], np.int8),
            "flag_meanings": "extrapolated applicable",
        }
    return found


def _axes(grid: Grid) -> dict[str, tuple[np.ndarray, dict]]:
    described = {axis["axis"].lower(): axis for axis in CRS(grid.crs).cs_to_cf()}
    axes = {"y": grid.y(np.arange(grid.height)), "x": grid.x(np.arange(grid.width))}
    return {name: (values, described[name]) for name, values in axes.items()}


def on_grid(
    grid: Grid, layers: Mapping[str, tuple[np.ndarray, dict]], attributes: Mapping[str, str]
) -> xr.Dataset:
    """Arrays that each keep the CRS, as the coordinate `crs`."""
    coordinates = {name: (name, *axis) for name, axis in _axes(grid).items()}
    mapping = {"crs": ((), 0, CRS(grid.crs).to_cf())}
    variables = {
        name: xr.Variable(("sex", "y", "x")[-values.ndim :], values, own, {"grid_mapping": "crs"})
        for name, (values, own) in layers.items()
    }
    return xr.Dataset(variables, coordinates | mapping, attributes)


def layers_in_memory(
    grid: Grid,
    tiles: Iterable[tuple[Tile, np.ndarray, Columns]],
    sexes: Sequence[str],
    own: Own,
    attributes: Mapping[str, str],
) -> xr.Dataset:
    """As layers.nc would be read."""
    layers: dict[str, tuple[np.ndarray, dict]] = {}
    for tile, cells, columns in tiles:
        for layer, block in _blocks(tile, cells, columns, sexes, own):
            if layer.name not in layers:
                blank = np.full((*block.shape[:-2], grid.height, grid.width), np.nan, np.float32)
                layers[layer.name] = blank, _attributes(layer, own)
            layers[layer.name][0][..., tile.rows, tile.columns] = block
    return on_grid(grid, layers, {"Conventions": "CF-1.9", **attributes}).assign_coords(
        sex=list(sexes)
    )


class LayersFile:
    """An open layers.nc. It gains each variable when a tile first brings its column."""

    def __init__(self, file: Any, sexes: Sequence[str], own: Own) -> None:
        self._file, self._sexes, self._own = file, sexes, own

    def write(self, tile: Tile, cells: np.ndarray, columns: Columns) -> None:
        for layer, block in _blocks(tile, cells, columns, self._sexes, self._own):
            values = np.nan_to_num(block, nan=-1).astype(np.int8) if layer.is_flag else block
            self._variable(layer, values)[..., tile.rows, tile.columns] = values

    def _variable(self, layer: Layer, block: np.ndarray) -> Any:
        if layer.name not in self._file.variables:
            dimensions = ("sex", "y", "x")[-block.ndim :]
            sizes = [min(TILE, len(self._file.dimensions[axis])) for axis in ("y", "x")]
            variable = self._file.createVariable(
                layer.name, block.dtype, dimensions, compression="zlib", complevel=1,
                chunksizes=[1, *sizes][-block.ndim :], chunk_cache=2**20,
                fill_value=-1 if layer.is_flag else np.nan,
            )  # fmt: skip
            variable.setncatts(_attributes(layer, self._own) | {"grid_mapping": "crs"})
            variable.set_auto_maskandscale(False)
        return self._file[layer.name]


@contextmanager
def layers_file(
    path: Path, grid: Grid, sexes: Sequence[str], own: Own, attributes: Mapping[str, str]
) -> Iterator[LayersFile]:
    with netcdf_file(path, "w") as file:
        file.setncatts({"Conventions": "CF-1.9", **attributes})
        for name, (values, described) in _axes(grid).items():
            file.createDimension(name, len(values))
            variable = file.createVariable(name, "f8", (name,))
            variable[:] = values
            variable.setncatts(described)
        file.createVariable("crs", "i4").setncatts(CRS(grid.crs).to_cf())
        file["crs"].assignValue(0)
        file.createDimension("sex", len(sexes))
        labels = file.createVariable("sex", str, ("sex",))
        labels[:] = np.array(sexes, object)
        key = ", ".join(f"band {band} is {sex}" for band, sex in enumerate(sexes, 1))
        labels.setncatts({"long_name": "sex", "comment": key})
        yield LayersFile(file, sexes, own)


def read_tiles(path: Path, grid: Grid) -> Iterator[tuple[Tile, np.ndarray, dict[str, np.ndarray]]]:
    """Each tile that has mapped cells, their flat positions, and what area means are made of."""
    with ExitStack() as stack:
        try:
            file = stack.enter_context(netcdf_file(path))
        except OSError as error:
            raise InputError(f"Cannot read {path}: {error.strerror}. Run the map again.") from None
        file.set_auto_maskandscale(False)
        if "depth" not in file.variables or file["depth"].shape != (grid.height, grid.width):
            raise InputError(f"{path} does not belong with its model.json. Run the map again.")
        # Area means compute k and ages afresh, with the errors that cells share.
        unread = re.compile(r"k(_projected)?(_lower|_upper)?|age_at_legal_size.*")
        names = [n for n, v in file.variables.items() if v.ndim > 1 and not unread.fullmatch(n)]
        for name in names:
            file[name].set_var_chunk_cache(2**20)
        for tile in grid.tiles(TILE):
            cells = np.flatnonzero(np.isfinite(file["depth"][tile.rows, tile.columns]))
            if len(cells):
                yield tile, cells, _columns(file, names, grid, tile, cells)


def _columns(file: Any, names: list[str], grid: Grid, tile: Tile, cells: np.ndarray) -> dict:
    columns = {}
    for name in names:
        block = file[name][..., tile.rows, tile.columns]
        values = block.reshape(*block.shape[:-2], -1)[..., cells]
        if values.ndim == 1:
            columns[name] = values
        elif layer := LAYERS.get(name):
            values = np.where(values < 0, np.nan, values) if layer.is_flag else values
            columns |= dict(zip(map(layer.column.format, file["sex"][:]), values, strict=True))
    for name, centre in zip(
        ("longitude", "latitude"), grid.lonlat(*grid.centres(tile, cells)), strict=True
    ):
        ashore = columns.get(f"shore_{name}", np.nan * centre)
        columns[name] = np.where(np.isnan(ashore), centre, ashore)
    return columns
