"""A thumbnail of each site's zone, as SVG paths, to check the masking by eye."""

from typing import Any

import numpy as np
import shapely

from lobstergis.report.charts import outline_path
from lobstergis.report.sheet import Sheet
from lobstergis.spatial.plane import KM_PER_DEGREE, clipped

MOST_CARDS = 240
_RADIUS = 42
"""The buffer's radius, in a picture that runs from -50 to 50."""


def zone_cards(sheet: Sheet, buffer: float) -> list[dict[str, Any]]:
    """The zones in view and the user's own, with `water` and `land` as path data; north is up."""
    if (zones := sheet.zones) is None:
        return []
    own = zones["site"].isin(sheet.sites["site"][sheet.is_own])
    seen = sheet.view.holds(sheet.view.xy(zones["longitude"], zones["latitude"]))
    cards = []
    for zone in zones[own | seen].head(MOST_CARDS).to_dict("records"):
        here = np.array([zone["longitude"], zone["latitude"]])
        scale = KM_PER_DEGREE * _RADIUS / buffer * np.array([np.cos(np.radians(here[1])), 1])
        near = clipped(sheet.land, (*(here - 50 / scale), *(here + 50 / scale)))
        paths = {"water": _path(zone["geometry"], here, scale), "land": _path(near, here, scale)}
        cards.append(zone | paths | {"radius": _RADIUS})
    return cards


def _path(shape: shapely.Geometry, origin: np.ndarray, scale: np.ndarray) -> str:
    return outline_path(shapely.transform(shape, lambda xy: (xy - origin) * scale * (1, -1)))
