"""The map's grid, and the tiles in which it is worked."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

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
    def over(cls, bounds: Bounds, crs: str, resolution: float) -> "Grid":
        """The cells of `resolution` km that cover the bounds, on whole multiples of their size."""
        system, centre = CRS(crs), centre_of(bounds)[0]
        outline = shapely.get_coordinates(shapely.segmentize(shapely.box(*bounds), 0.05))
        x, y = move(LONLAT, crs, *outline.T)
        if system.is_geographic:
            x, size = wrap(x, centre), resolution / KM_PER_DEGREE
        else:
            size = resolution * 1000 / system.axis_info[0].unit_conversion_factor
        torn = len(x) > 40 and not np.abs(np.diff(x)).max() < np.ptp(x) / 2
        if torn or not np.isfinite(x + y).all():
            raise InputError(
                f"The CRS {system.name!r} cannot show the area "
                f"{','.join(f'{edge:g}' for edge in bounds)} in one piece. Leave out --crs, or "
                "choose one that is made for that area."
            )
        west, east = math.floor(x.min() / size + 1e-9), math.ceil(x.max() / size - 1e-9)
        south, north = math.floor(y.min() / size + 1e-9), math.ceil(y.max() / size - 1e-9)
        if (cells := (east - west) * (north - south)) > MOST_CELLS:
            finest = resolution * math.sqrt(cells / MOST_CELLS) * 1.05
            raise InputError(
                f"A resolution of {resolution:g} km makes {cells / 1e6:,.0f} million cells; the "
                f"limit is {MOST_CELLS // 10**6} million. Give --resolution {finest:.2g} or more, "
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

    def cells_in(self, shape: shapely.Geometry, tile: Tile) -> np.ndarray:
        """The flat positions in the tile of the cells whose centres lie in a projected shape."""
        nearby = clipped(shape, self.box(tile, margin=1))
        if nearby.is_empty:
            return np.empty(0, np.int32)
        transform = self.transform @ Affine.translation(tile.column, tile.row)
        hit = features.rasterize([nearby], (tile.height, tile.width), transform=transform)
        return np.flatnonzero(hit).astype(np.int32)

    def tiles_in(self, shape: shapely.Geometry, size: int) -> Iterator[tuple[Tile, np.ndarray]]:
        """Every tile, with its cells that lie in the shape."""
        for tile in self.tiles(size):
            if tile.column == 0:
                strip = clipped(shape, self.box(Tile(tile.row, 0, size, self.width), margin=2))
            yield tile, self.cells_in(strip, tile)
