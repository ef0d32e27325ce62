"""Every covariate of a study, at points, in site zones and on grid cells."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from lobstergis.spatial.attribute import Attribute
from lobstergis.spatial.bathymetry import Bathymetry
from lobstergis.spatial.change import Change
from lobstergis.spatial.grid import TILE, Grid, Tile, Wet
from lobstergis.spatial.plane import Bounds, inside
from lobstergis.spatial.seabed import Seabed
from lobstergis.spatial.surface import Surface
from lobstergis.spatial.zones import in_blocks, zone_classes, zone_means

Columns = dict[str, np.ndarray]
WORKING = ["warmed_degree_days", "year_temperature"]
"""Columns that serve to compute others, and are in no result."""


@dataclass(frozen=True)
class Environment:
    """Depth, the seabed's water, and the user's `rasters`, of which `classes` hold codes.

    With a `change` it also gives the changed sea's degree-days, which need each month.
    """

    bathymetry: Bathymetry
    seabed: Seabed
    rasters: Mapping[str, Surface | Attribute] = field(default_factory=dict)
    classes: tuple[str, ...] = ()
    change: Change | None = None

    def at(
        self,
        longitude: np.ndarray,
        latitude: np.ndarray,
        depth: np.ndarray,
        xy: np.ndarray | None = None,
    ) -> Columns:
        change = self.change.at(longitude, latitude, depth)[0] if self.change else None
        found = {"depth": depth} | self.seabed.sample(longitude, latitude, depth, xy, change)
        for name, raster in self.rasters.items():
            found[name] = raster.at(longitude, latitude, nearest=name in self.classes)
        return found

    def in_zones(self, cells: pd.DataFrame, depth: np.ndarray) -> Columns:
        """Area-weighted means over each zone's `cells`, at the zone's mean `depth`."""
        is_smooth = not (self.change or any(v.surfaces for v in self.seabed.variables.values()))
        blocks, water = in_blocks(cells) if is_smooth else cells, replace(self, rasters={})
        places = np.array([blocks["longitude"], blocks["latitude"], depth[blocks["zone"]]])
        parts = [water.at(*part) for part in np.array_split(places, 1 + len(blocks) // TILE**2, 1)]
        found = {
            name: zone_means(blocks, np.concatenate([part[name] for part in parts]))[0]
            for name in parts[0]
        }
        lon, lat = cells["longitude"].to_numpy(), cells["latitude"].to_numpy()
        for name, raster in self.rasters.items():
            is_class = name in self.classes
            values = raster.at(lon, lat, nearest=is_class)
            found[name] = zone_classes(cells, values) if is_class else zone_means(cells, values)[0]
        return found | {"depth": depth}


@dataclass(frozen=True)
class Shelf:
    """The environment on a grid, down to `max_depth`: all that a worker needs for any tile."""

    environment: Environment
    grid: Grid
    bounds: Bounds
    max_depth: float

    def __call__(self, tile: Tile, wet: Wet) -> Columns:
        """The covariates of the wet cells that are in bounds and shallow enough, and their places.

        `without_depth` counts the cells that have none: all, and those within the grids' edges.
        """
        x, y = wet.x, wet.y
        lon, lat = self.grid.lonlat(x, y)
        for axis in (lon, lat):  # As they are stored, so that a point there gives the same.
            axis[wet.ashore] = axis[wet.ashore].astype(np.float32)
        depth = self.environment.bathymetry.depth(lon, lat)
        wanted = inside(self.bounds, lon, lat)
        kept, blank = wanted & (depth <= self.max_depth), wanted & np.isnan(depth)
        holes = self.environment.bathymetry.covers(lon[blank], lat[blank])
        in_plane = self.grid.crs == self.environment.seabed.plane.crs
        xy = np.column_stack([x[kept], y[kept]]) / 1000 if in_plane else None
        found = self.environment.at(lon[kept], lat[kept], depth[kept], xy)
        found |= {"longitude": lon[kept], "latitude": lat[kept], "sea_share": wet.share[kept]}
        for name, values in {"shore_longitude": lon, "shore_latitude": lat}.items():
            found[name] = np.where(wet.ashore, values, np.nan)[kept]
        return {name: values.astype(np.float32) for name, values in found.items()} | {
            "cells": wet.cells[kept],
            "without_depth": np.array([blank.sum(), holes.sum()]),
        }
