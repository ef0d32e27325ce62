"""A thumbnail of each site's zone, as SVG paths, to check the masking by eye."""

from pathlib import Path
from typing import Any

import geopandas as gpd
import numpy as np
import pyogrio
import shapely

from lobstergis.spatial.plane import KM_PER_DEGREE, clipped, polygons_of

MOST_CARDS = 240
_RADIUS = 42
"""The buffer's radius, in a picture that runs from -50 to 50."""


def zone_cards(folder: Path, zones: gpd.GeoDataFrame, buffer: float) -> list[dict[str, Any]]:
    """Each zone's attributes, with `water` and `land` as path data; north is up."""
    land = pyogrio.read_dataframe(folder / "basemap.gpkg", layer="land").to_crs(zones.crs)
    centre = zones["longitude"].mean()
    parts = shapely.get_parts(land.geometry.to_numpy())
    turned = shapely.transform(parts, lambda xy: xy - [360, 0] * np.round((xy - centre) / 360))
    shores = shapely.MultiPolygon(list(turned))
    cards = []
    for zone in zones.head(MOST_CARDS).to_dict("records"):
        here = np.array([zone["longitude"], zone["latitude"]])
        scale = KM_PER_DEGREE * _RADIUS / buffer * np.array([np.cos(np.radians(here[1])), 1])
        near = clipped(shores, (*(here - 50 / scale), *(here + 50 / scale)))
        paths = {"water": _path(zone["geometry"], here, scale), "land": _path(near, here, scale)}
        cards.append(zone | paths | {"radius": _RADIUS})
    return cards


def _path(shape: shapely.Geometry, origin: np.ndarray, scale: np.ndarray) -> str:
    drawn = shapely.transform(polygons_of(shape), lambda xy: (xy - origin) * scale * (1, -1))
    rings = shapely.get_rings(shapely.simplify(drawn, 0.3))
    return "".join(
        "M" + " ".join(f"{x:.1f},{y:.1f}" for x, y in shapely.get_coordinates(ring)) + "Z"
        for ring in rings
    )
