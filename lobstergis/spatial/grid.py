"""The map's grid, and the tiles in which it is worked."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
import shapely
from pyproj import CRS, Proj
from rasterio import features
from rasterio.transform import Affine

from lobstergis.errors import InputError
from lobstergis.spatial.plane import (
    KM_PER_DEGREE,
    LONLAT,
    Bounds,
    centre_of,
    clipped,
    move,
    project,
    wrap,
)

TILE = 256
MOST_CELLS = 400_000_000
_SAMPLES_ACROSS = 5


@dataclass(frozen=True)
class Tile:
    """A block of cells, counted from the grid's top left."""

    row: int
    column: int
    height: int
    width: int

    @property
    def rows(self) -> slice:
        return slice(self.row, self.row + self.height)

    @property
    def columns(self) -> slice:
        return slice(self.column, self.column + self.width)

    def filled(self, cells: np.ndarray, values: np.ndarray) -> np.ndarray:
        """The whole block, with `values` at the flat positions `cells` and NaN elsewhere."""
        block = np.full(self.height * self.width, np.nan, np.float32)
        block[cells] = values
        return block.reshape(self.height, self.width)


class Wet(NamedTuple):
    """The `cells` of a tile that hold sea: the `share` of each that is, and a point in its water.

    The point is the centre unless that is `ashore`.
    """

    cells: np.ndarray
    share: np.ndarray
    x: np.ndarray
    y: np.ndarray
    ashore: np.ndarray


@dataclass(frozen=True)
class Grid:
    """Square cells of `size` in the units of `crs`; longitudes come back near `centre`."""

    crs: str
    west: float
    north: float
    size: float
    width: int
    height: int
    centre: float

    @classmethod
    def over(cls, bounds: Bounds, crs: str, resolution: float, most: int = MOST_CELLS) -> "Grid":
        """The cells of `resolution` km that cover the bounds, on whole multiples of their size."""
        system, centre = CRS(crs), centre_of(bounds)[0]
        outline = shapely.get_coordinates(shapely.segmentize(shapely.box(*bounds), 0.05))
        x, y = move(LONLAT, crs, *outline.T)
        if system.is_geographic:
            x, size = wrap(x, centre), resolution / KM_PER_DEGREE
        else:
            size = round(resolution * 1000, 6) / system.axis_info[0].unit_conversion_factor
        torn = len(x) > 40 and not np.abs(np.diff(x)).max() < np.ptp(x) / 2
        if torn or not np.isfinite(x + y).all():
            raise InputError(
                f"The CRS {system.name!r} cannot show the area "
                f"{','.join(f'{edge:g}' for edge in bounds)} in one piece. Leave out --crs, or "
                "choose one that is made for that area."
            )
        west, east = math.floor(x.min() / size + 1e-9), math.ceil(x.max() / size - 1e-9)
        south, north = math.floor(y.min() / size + 1e-9), math.ceil(y.max() / size - 1e-9)
        if (cells := (east - west) * (north - south)) > most:
            finest = resolution * math.sqrt(cells / most) * 1.06
            raise InputError(
                f"A resolution of {resolution:g} km makes {cells / 1e6:,.0f} million cells; the "
                f"limit is {most // 10**6} million. Give --resolution {finest:.2g} or more, "
                "or smaller --bounds."
            )
        return cls(crs, west * size, north * size, size, east - west, north - south, centre)

    @property
    def transform(self) -> Affine:
        return Affine(self.size, 0, self.west, 0, -self.size, self.north)

    @cached_property
    def is_geographic(self) -> bool:
        return CRS(self.crs).is_geographic

    def x(self, columns: np.ndarray) -> np.ndarray:
        return self.west + (columns + 0.5) * self.size

    def y(self, rows: np.ndarray) -> np.ndarray:
        return self.north - (rows + 0.5) * self.size

    def tiles(self, size: int) -> list[Tile]:
        return [
            Tile(row, column, min(size, self.height - row), min(size, self.width - column))
            for row in range(0, self.height, size)
            for column in range(0, self.width, size)
        ]

    def centres(self, tile: Tile, cells: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The x and y of cells, given as flat positions in the tile."""
        rows, columns = np.divmod(cells, tile.width)
        return self.x(tile.column + columns), self.y(tile.row + rows)

    def lonlat(self, x: np.ndarray, y: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        longitude, latitude = move(self.crs, LONLAT, x, y)
        return wrap(longitude, self.centre), latitude

    def cell_km2(self, longitude: np.ndarray, latitude: np.ndarray) -> np.ndarray:
        """The ground area of the cells at these places, in any CRS."""
        if self.is_geographic:
            return (self.size * KM_PER_DEGREE) ** 2 * np.cos(np.radians(latitude))
        return self._side_km**2 / self._areal_scale(longitude, latitude)

    @cached_property
    def _side_km(self) -> float:
        return self.size * CRS(self.crs).axis_info[0].unit_conversion_factor / 1000

    @cached_property
    def _is_equal_area(self) -> bool:
        projection = CRS(self.crs).coordinate_operation
        return projection is not None and "Equal Area" in projection.method_name

    def _areal_scale(self, longitude: np.ndarray, latitude: np.ndarray) -> np.ndarray:
        if not len(longitude) or self._is_equal_area:
            return np.ones(len(longitude))
        return np.array(Proj(self.crs).get_factors(list(longitude), list(latitude)).areal_scale)

    def project(self, shape: shapely.Geometry) -> shapely.MultiPolygon:
        """Longitude-latitude polygons in the grid's CRS."""

        def to_xy(longitude: np.ndarray, latitude: np.ndarray) -> np.ndarray:
            x, y = move(LONLAT, self.crs, longitude, latitude)
            return np.column_stack([wrap(x, self.centre) if self.is_geographic else x, y])

        return project(shape, to_xy)

    def box(self, tile: Tile, margin: float = 0) -> Bounds:
        west, north = self.transform @ (tile.column - margin, tile.row - margin)
        east, south = self.transform @ (tile.columns.stop + margin, tile.rows.stop + margin)
        return west, south, east, north

    def tiles_in(self, sea: shapely.Geometry, size: int, shore: bool) -> Iterator[tuple[Tile, Wet]]:
        """Each tile with the cells centred in a projected sea; with `shore`, all that hold any."""
        across, coast = 1, np.empty((2, 0))
        if shore and not sea.is_empty:
            points = shapely.get_coordinates(shapely.segmentize(sea.boundary, self.size / 10))
            across, coast = _SAMPLES_ACROSS, np.array(~self.transform @ tuple(points.T))[::-1]
        for tile in self.tiles(size):
            if tile.column == 0:
                strip = clipped(sea, self.box(Tile(tile.row, 0, size, self.width), margin=2))
                own_coast = coast[:, (coast[0] >= tile.row) & (coast[0] < tile.rows.stop)]
            if not (nearby := clipped(strip, self.box(tile, margin=1))).is_empty:
                wet = self._wet_cells(nearby, own_coast, tile, across)
                if len(wet.cells):
                    yield tile, wet

    def _wet_cells(self, sea: shapely.Geometry, coast: np.ndarray, tile: Tile, across: int) -> Wet:
        """`coast` holds the rows and columns, with their fractions, of points along the shore."""
        corner = self.transform @ Affine.translation(tile.column, tile.row)
        hits = features.rasterize(
            [sea], (tile.height * across, tile.width * across), dtype=np.uint8,
            transform=corner @ Affine.scale(1 / across),
        )  # fmt: skip
        samples = np.array(
            [hits[i::across, j::across].ravel() for i, j in np.ndindex(across, across)]
        )
        share, ashore = (
            samples.sum(axis=0, dtype=np.uint8) / across**2,
            samples[across**2 // 2] == 0,
        )
        at = np.indices((tile.height, tile.width), float).reshape(2, -1)
        at += [[tile.row], [tile.column]]

        # Where the centre is dry, the wet sample nearest the middle of the cell's water.
        partly = np.flatnonzero(ashore & (share > 0))
        own = samples[:, partly].T
        steps = np.indices((across, across)).reshape(2, -1).T - across // 2
        # In whole numbers, so that rounding settles no tie.
        offsets = steps * own.sum(axis=1, dtype=int)[:, None, None] - (own @ steps)[:, None]
        away = np.sum(offsets**2, axis=2)
        at[:, partly] += steps[np.where(own > 0, away, np.inf).argmin(axis=1)].T / across

        # A sliver that no sample hit is read on its shore, as near the centre as can be.
        coast = coast[:, (coast[1] >= tile.column) & (coast[1] < tile.columns.stop)]
        coast = coast[:, np.argsort(np.hypot(*(coast % 1 - 0.5)), kind="stable")]
        row, column = coast.astype(int)
        flat = (row - tile.row) * tile.width + column - tile.column
        flat, first = np.unique(flat, return_index=True)
        flat, first = flat[share[flat] == 0], first[share[flat] == 0]
        at[:, flat], share[flat] = coast[:, first] - 0.5, 0.25 / across**2

        cells = np.flatnonzero(share).astype(np.int32)
        return Wet(cells, share[cells], self.x(at[1, cells]), self.y(at[0, cells]), ashore[cells])
