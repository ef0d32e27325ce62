"""A rectangle of a map, in any CRS, and what lies in it."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cache, cached_property
from importlib.resources import files
from typing import Any

import numpy as np
import pandas as pd
import shapely
from pyproj import CRS

from lobstergis.spatial.plane import (
    LONLAT,
    Bounds,
    areal,
    centre_of,
    clipped,
    extent_of,
    lattice,
    move,
    padded,
    polygons_of,
    project,
    reframed,
    wrap,
)

TOWNS_CREDIT = "Towns: GeoNames (CC BY 4.0)"
_DETAIL = 1 / 1500
"""The smallest bend of a line that is worth drawing, as a share of the view's width."""


@dataclass(frozen=True, eq=False)
class View:
    """`bounds` are in the `crs`, and `land` in longitude and latitude."""

    crs: str
    bounds: Bounds
    land: shapely.Geometry

    def around(self, box: Bounds) -> "View":
        """With a margin, and never so long and thin that a scale bar has no room."""
        west, south, east, north = box
        wide = 0.53 * max(east - west, (north - south) * 0.7)
        tall = 0.53 * max(north - south, (east - west) / 2)
        x, y = centre_of(box)
        return self.of((x - wide, y - tall, x + wide, y + tall))

    def of(self, box: Bounds) -> "View":
        return replace(self, bounds=box)

    @cached_property
    def is_geographic(self) -> bool:
        return CRS(self.crs).is_geographic

    @property
    def stretch(self) -> float:
        """A unit of y over a unit of x, on the ground."""
        return 1 / math.cos(math.radians(centre_of(self.bounds)[1])) if self.is_geographic else 1.0

    @property
    def width(self) -> float:
        return self.bounds[2] - self.bounds[0]

    @property
    def aspect(self) -> float:
        return (self.bounds[3] - self.bounds[1]) / self.width * self.stretch

    @cached_property
    def degrees(self) -> Bounds:
        lon, lat = move(self.crs, LONLAT, *lattice(self.bounds, 20))
        known = np.isfinite(lon + lat)
        return extent_of(lon[known], lat[known])

    def xy(self, longitude: Any, latitude: Any) -> np.ndarray:
        x, y = move(LONLAT, self.crs, np.asarray(longitude, float), np.asarray(latitude, float))
        return np.column_stack([wrap(x, centre_of(self.bounds)[0]) if self.is_geographic else x, y])

    def holds(self, xy: np.ndarray) -> np.ndarray:
        return shapely.intersects_xy(shapely.box(*self.bounds), *xy.T)

    def land_within(self, margin: float) -> shapely.Geometry:
        """The land in and around the view, in its CRS; `margin` is a share of its size."""
        if self.land.is_empty:
            return self.land
        west, south, east, north = self.degrees
        turns = west - float(wrap(np.array(west), centre_of(self.land.bounds)[0]))
        box = west - turns, south, east - turns, north
        near = clipped(self.land, padded(box, (east - west) * margin, (north - south) * margin))
        return project(near, self.xy)

    @cached_property
    def shores(self) -> shapely.Geometry:
        """The land in view. It may be invalid, though right as an area."""
        return clipped(self.land_within(0.02), self.bounds)

    @cached_property
    def coast(self) -> np.ndarray:
        return self.plain(self.shores)

    @cached_property
    def towns(self) -> pd.DataFrame:
        """Their `name`, `x` and `y`, largest first. Only the bundled coast has any."""
        xy = self.xy(_towns()["longitude"], _towns()["latitude"])
        return _towns().assign(x=xy[:, 0], y=xy[:, 1])[self.holds(xy)]

    def flatten(self, shapes: Iterable[shapely.Geometry]) -> np.ndarray:
        """What is in and near the view of each longitude-latitude shape, in its CRS."""
        reach = padded(self.degrees, 1, 1)
        near = [clipped(reframed(shape, centre_of(reach)[0]), reach) for shape in shapes]
        return np.array([areal(project(shape, self.xy)) for shape in near], dtype=object)

    def plain(self, shapes: Any) -> np.ndarray:
        """Polygons with no more detail than a printed panel shows."""
        detail, parts = self.width * _DETAIL, polygons_of(shapes)
        parts = parts[shapely.area(parts) > detail**2]
        return polygons_of(shapely.simplify(parts, detail / 2, preserve_topology=False))


@cache
def _towns() -> pd.DataFrame:
    with (files("lobstergis") / "bundled" / "towns.csv").open("rb") as file:
        return pd.read_csv(file, keep_default_na=False)
