"""Reading only the part of a grid that covers the study area."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import pyproj
from rasterio import transform, warp

from lobstergis.accounts import Account, give_account
from lobstergis.errors import InputError, warn
from lobstergis.io.grids.open_grid import DEGREES, LONGEST_AXIS, Index, OpenGrid, settle_crs
from lobstergis.io.sources import damaged
from lobstergis.spatial.plane import Bounds

MAX_VALUES = 150_000_000
_BLOCK_VALUES = 2_000_000
_USUAL_NODATA = (-99, -999, -9999, -99999, -999999, -32767, -32768, 9999, 99999, 32767, 65535)


@dataclass(frozen=True)
class Span:
    """Evenly spaced, ascending centres, and the file's cell at each of them (-1: none)."""

    centres: np.ndarray
    cells: np.ndarray

    def runs(self, longest: int) -> Iterator[tuple[slice, slice, np.ndarray]]:
        """Pieces to read at one go: where each goes, where it is, and its cells in order."""
        size = len(self.cells)
        breaks = (np.abs(np.diff(self.cells)) > 2) | (np.diff(self.cells < 0) != 0)
        edges = sorted({*range(0, size, longest), *(np.flatnonzero(breaks) + 1).tolist(), size})
        for start, stop in pairwise(edges):
            cells = self.cells[start:stop]
            if cells[0] >= 0:
                first = int(cells.min())
                yield slice(start, stop), slice(first, int(cells.max()) + 1), cells - first


@dataclass(frozen=True)
class Window:
    """The cells of a grid that cover some bounds. Longitudes are in the frame of the bounds."""

    grid: OpenGrid
    crs: pyproj.CRS
    bounds: Bounds
    x: Span
    y: Span

    @property
    def shape(self) -> tuple[int, int]:
        return len(self.y.centres), len(self.x.centres)

    @property
    def centres(self) -> tuple[np.ndarray, ...]:
        return self.y.centres, self.x.centres

    def read(self, index: Index) -> np.ndarray:
        """(..., y, x), with a dimension for each slice of `index`, in its order."""
        layers = [at.stop - at.start for at in index.values() if isinstance(at, slice)]
        check_size(self.grid.label, (*layers, *self.shape))
        values = np.full((*layers, *self.shape), np.nan, dtype=np.float32)
        height = max(1, _BLOCK_VALUES * self.shape[0] // values.size)
        for up, rows, row_order in self.y.runs(height):
            for across, columns, column_order in self.x.runs(self.shape[1]):
                try:
                    block = self.grid.read(index, rows, columns)
                except (OSError, RuntimeError) as error:
                    raise damaged(self.grid.label, error) from error
                block = block.reshape(*layers, rows.stop - rows.start, -1)
                values[..., up, across] = block.take(row_order, -2).take(column_order, -1)
        _blank_undeclared_nodata(values, self.grid.label)
        return values

    def in_degrees(self, values: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Latitudes, longitudes and values; a projected grid is resampled at its own cell size."""
        x, y = self.x.centres, self.y.centres
        if self.crs.is_geographic:
            return y, x, values
        across, up = np.ptp(x) / max(len(x) - 1, 1), np.ptp(y) / max(len(y) - 1, 1)
        extent = (x[0] - across / 2, y[0] - up / 2, x[-1] + across / 2, y[-1] + up / 2)
        west, south, east, north = warp.transform_bounds(self.crs, "EPSG:4326", *extent)
        east += 360 * (east < west)
        turn = 360 * round((self.bounds[0] + self.bounds[2] - west - east) / 720)
        width, height = (east - west) / len(x), (north - south) / len(y)
        width = min(width, height / np.cos(np.radians((self.bounds[1] + self.bounds[3]) / 2)))
        lon = np.arange(west + width / 2, east, width) + turn
        lon = lon[(lon > self.bounds[0] - 2 * width) & (lon < self.bounds[2] + 2 * width)]
        lat = np.arange(south + height / 2, north, height)
        if not lon.size:
            raise InputError(outside(self.grid, self.bounds))
        result = np.full((len(values), len(lat), len(lon)), np.nan, dtype=np.float32)
        warp.reproject(
            values,
            result,
            src_transform=transform.Affine(across, 0, extent[0], 0, up, extent[1]),
            src_crs=self.crs,
            src_nodata=np.nan,
            dst_transform=transform.Affine(width, 0, lon[0] - turn - width / 2, 0, height, south),
            dst_crs="EPSG:4326",
            dst_nodata=np.nan,
            resampling=warp.Resampling.bilinear,
            UNIFIED_SRC_NODATA="NO",
        )
        return lat, lon, result


def window_of(grid: OpenGrid, bounds: Bounds, crs: str | None, margin: float) -> Window | None:
    """The window that reaches `margin` cells beyond the bounds; None if the grid lies outside."""
    if grid.x.ndim > 1:
        raise InputError(
            f"{grid.label} is a curvilinear grid or a mesh, which can give temperature and "
            "salinity only. Export this variable as a GeoTIFF first."
        )
    for axis in (grid.x, grid.y):
        if len(axis) < 2 or not np.isfinite(axis).all() or len(np.unique(axis)) < len(axis):
            raise InputError(
                f"{grid.label} is not a grid of at least 2 x 2 cells, each with its own position."
            )
    system = settle_crs(grid, crs)
    west, south, east, north = bounds if system.is_geographic else _projected(bounds, system)
    x = span_of(grid.x, west, east, margin, wraps=system.is_geographic)
    y = span_of(grid.y, south, north, margin, wraps=False)
    return Window(grid, system, bounds, x, y) if x and y else None


def span_of(
    axis: np.ndarray, low: float, high: float, margin: float, *, wraps: bool
) -> Span | None:
    """The part of an axis from `low` to `high`. Longitudes wrap; uneven axes give nearest cells."""
    axis = np.unwrap(axis, period=360) if wraps else axis
    order = np.argsort(axis)
    places = axis[order]
    even = np.linspace(places[0], places[-1], len(places))
    # Positions are often stored in single precision, or rounded.
    if np.abs(places - even).max() < 0.1 * (even[1] - even[0]):
        places = even
    gaps = np.diff(places)
    reach = np.minimum(np.append(gaps, gaps[-1]), np.append(gaps[0], gaps))
    reach = np.minimum(1.5 * reach, np.maximum(np.append(gaps, 0), np.append(0, gaps)))
    if wraps:
        turns = np.arange((low - places[-1]) // 360, (high - places[0]) // 360 + 2)
        places = (places + 360 * turns[:, None]).ravel()
        _, kept = np.unique(places.round(7), return_index=True)
        places, order, reach = places[kept], order[kept % len(axis)], reach[kept % len(axis)]
    beyond = np.maximum(low - places, places - high) / reach
    if not (beyond <= 0.5).any():
        return None
    near = beyond <= margin + 1e-6
    places, order, reach = places[near], order[near], reach[near]
    count = round((places[-1] - places[0]) / reach.min()) + 1
    centres = np.linspace(places[0], places[-1], min(count, 100 * len(axis), LONGEST_AXIS))
    nearest = np.searchsorted((places[1:] + places[:-1]) / 2, centres)
    covered = np.abs(places[nearest] - centres) <= 0.55 * reach[nearest]
    return Span(centres, np.where(covered, order[nearest], -1))


def check_size(label: str, shape: tuple[int, ...]) -> None:
    count = int(np.prod(shape, dtype=float))
    if count > MAX_VALUES:
        raise InputError(
            f"{label} has {count / 1e6:,.0f} million values in the study area "
            f"({count * 4 / 1e9:.1f} GB), and the limit is {MAX_VALUES / 1e6:,.0f} million. "
            "Narrow --bounds, or make the grid coarser first, as with gdalwarp -r average."
        )


def outside(grid: OpenGrid, bounds: Bounds) -> str:
    """Words for a grid that misses the study area."""
    limited = any(key.startswith("valid_") for key in grid.attrs)
    return (
        f"{grid.label} has no values in the study area ({name_bounds(bounds)}). "
        f"Its cells span {name_bounds(grid.extent)}."
        + " Check its valid_range too: values outside it count as missing."
        * limited
    )


def give_grid_account(window: Window, what: str, name: str, unit: str, **more: str) -> None:
    """`unit` is the one that the values are used in."""
    grid = window.grid
    cells = f"{grid.x.shape[-1]:,} x {len(grid.y):,} cells in {window.crs.name}"
    if grid.x.ndim > 1:
        cells = f"{grid.x.size:,} points of a {'mesh' if len(grid.x) == 1 else 'curvilinear grid'}"
    facts = {
        "variable": grid.name or "not named",
        "unit": f"{grid.attrs.get('units') or 'not stated'}; used as {unit}",
        **more,
        "extent": f"{name_bounds(grid.extent)}; {cells}",
    }
    give_account(Account(what, name, facts))


def name_bounds(bounds: Bounds) -> str:
    return ", ".join(
        f"{side} {round(float(v), 2):.10g}" for side, v in zip("WSEN", bounds, strict=True)
    )


def has_values(values: np.ndarray) -> bool:
    return not np.isnan(np.fmax.reduce(values, axis=None))


def _projected(bounds: Bounds, crs: pyproj.CRS) -> Bounds:
    # The inside counts too: far from its centre, a projection can fold or fail along the edges.
    west, south, east, north = bounds
    lon, lat = np.meshgrid(np.linspace(west, east, 201), np.linspace(south, north, 201))
    x, y = pyproj.Transformer.from_crs(DEGREES, crs, always_xy=True).transform(lon, lat)
    known = np.isfinite(x) & np.isfinite(y)
    if not known.any():
        return (1e30, 1e30, 1e30, 1e30)
    return x[known].min(), y[known].min(), x[known].max(), y[known].max()


def _blank_undeclared_nodata(values: np.ndarray, label: str) -> None:
    """A usual no-data code that stands well apart from every other value is not a value."""
    for extreme in (np.fmin, np.fmax):
        code = extreme.reduce(values, axis=None)
        if code in _USUAL_NODATA:
            coded = values == code
            if extreme.reduce(values, axis=None, where=~coded, initial=0) / code < 0.7:
                values[coded] = np.nan
                warn(f"{label} holds {code:.0f}, which is taken to mean no data.")
