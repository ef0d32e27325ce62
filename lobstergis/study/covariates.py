"""The user's own covariates: rasters, or polygons with an attribute."""

import os
from typing import Any

import geopandas as gpd
import pandas as pd

from lobstergis.errors import InputError
from lobstergis.io.grids.rasters import read_raster
from lobstergis.io.polygons.shapes import read_polygons
from lobstergis.io.sources import split_source
from lobstergis.spatial.attribute import Attribute
from lobstergis.spatial.plane import Bounds
from lobstergis.spatial.surface import Surface

_POLYGON_ENDINGS = (".shp", ".gpkg", ".geojson", ".json", ".kml", ".kmz", ".gdb", ".fgb")


def holds_polygons(source: Any) -> bool:
    if isinstance(source, str | os.PathLike):
        return split_source(source)[0].suffix.lower() in _POLYGON_ENDINGS
    return isinstance(source, gpd.GeoDataFrame)


def read_covariate(name: str, source: Any, window: Bounds, crs: str | None) -> Surface | Attribute:
    what = f"covariate {name}"
    if not holds_polygons(source):
        return Surface(read_raster(source, window, what=what, crs=crs))
    frame = read_polygons(source, what=what, bounds=window)
    columns = [column for column in frame if column != frame.geometry.name]
    named = [column for column in columns if str(column).lower() == name.lower()] or columns
    if len(named) != 1:
        raise InputError(
            f"The polygons of --covariate {name} have no attribute of that name. Name the "
            f"covariate after one of theirs: {', '.join(map(str, columns)) or 'they have none'}."
        )
    given = frame[named[0]].replace("", None).dropna()
    shapes, numbers = frame.geometry[given.index].to_numpy(), pd.to_numeric(given, errors="coerce")
    if numbers.notna().all():
        return Attribute(shapes, numbers.to_numpy(float))
    classes = pd.Categorical(given.astype(str))
    return Attribute(shapes, classes.codes + 1.0, tuple(classes.categories))
