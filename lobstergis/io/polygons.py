"""Polygons: exclusive economic zones, coastlines and management areas."""

from collections.abc import Sequence
from typing import Any

import geopandas as gpd
import shapely

from lobstergis.io import bundled
from lobstergis.io.rasters import Bounds


def read_polygons(source: Any, *, what: str) -> gpd.GeoDataFrame:
    if bundled.is_bundled(source):
        return gpd.GeoDataFrame(geometry=[bundled.sea_mask()], crs=4326)
    frame = gpd.read_file(source).to_crs(4326)
    return frame.set_geometry(frame.make_valid())


def read_eez(
    sources: Sequence[Any], *, zones: Sequence[str] | None, bounds: Bounds
) -> gpd.GeoDataFrame:
    shapes = [shape for source in sources for shape in read_polygons(source, what="EEZ").geometry]
    return gpd.GeoDataFrame(geometry=shapely.intersection(shapes, shapely.box(*bounds)), crs=4326)
