"""The flat, equal-area plane in which a study measures its kilometres."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
import shapely
from pyproj import CRS, Transformer
from shapely.affinity import translate

Bounds = tuple[float, float, float, float]
"""West, south, east, north in degrees. Across 180 degrees, east exceeds 180."""

LONLAT = "EPSG:4326"
KM_PER_DEGREE = 111.195


@lru_cache(maxsize=32)
def _transformer(source: str, target: str) -> Transformer:
    return Transformer.from_crs(source, target, always_xy=True)


def move(source: str, target: str, x: np.ndarray, y: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Coordinates from one CRS to another, x or longitude first."""
    # pyproj takes a one-element array for a scalar; a list it leaves alone.
    given = (np.ravel(x).tolist(), np.ravel(y).tolist()) if np.size(x) == 1 else (x, y)
    new_x, new_y = _transformer(source, target).transform(*given)
    return np.asarray(new_x, dtype=float), np.asarray(new_y, dtype=float)


def wrap(longitude: np.ndarray, centre: float) -> np.ndarray:
    """The same longitudes, within 180 degrees of `centre`."""
    return longitude - 360 * np.round((longitude - centre) / 360)


def centre_of(bounds: Bounds) -> tuple[float, float]:
    return (bounds[0] + bounds[2]) / 2, (bounds[1] + bounds[3]) / 2


def equal_area_crs(bounds: Bounds) -> str:
    """Lambert's azimuthal projection centred on the bounds, so that north is up."""
    lon, lat = centre_of(bounds)
    lon = float(wrap(np.array(lon), 0))
    wkt = CRS(f"+proj=laea +lon_0={lon:.2f} +lat_0={lat:.2f} +datum=WGS84 +units=m").to_wkt()
    return wkt.replace('"unknown"', f'"Lambert equal-area at {lat:.2f}, {lon:.2f}"', 1)


def extent_of(longitude: np.ndarray, latitude: np.ndarray) -> Bounds:
    """The narrowest bounds around the points, across 180 degrees if that is narrower."""
    ordered = np.sort(wrap(np.asarray(longitude, dtype=float), 0))
    widest = np.argmax(np.diff(ordered, append=ordered[0] + 360))
    west, east = ordered[(widest + 1) % len(ordered)], ordered[widest]
    east += 360 * (east < west)
    return float(west), float(np.min(latitude)), float(east), float(np.max(latitude))


def enclosing(first: Bounds, second: Bounds) -> Bounds:
    """Bounds around both, in the first one's frame of longitudes."""
    shift = 360 * round((centre_of(first)[0] - centre_of(second)[0]) / 360)
    return (
        min(first[0], second[0] + shift), min(first[1], second[1]),
        max(first[2], second[2] + shift), max(first[3], second[3]),
    )  # fmt: skip


def padded(bounds: Bounds, across: float, up: float) -> Bounds:
    west, south, east, north = bounds
    return west - across, max(south - up, -89.9), east + across, min(north + up, 89.9)


def widened(bounds: Bounds, km: float) -> Bounds:
    up = km / KM_PER_DEGREE
    return padded(bounds, up / np.cos(np.radians(centre_of(bounds)[1])), up)


def overlap(first: Bounds, second: Bounds) -> Bounds:
    """What two bounds share, in one frame of longitudes."""
    return (
        max(first[0], second[0]), max(first[1], second[1]),
        min(first[2], second[2]), min(first[3], second[3]),
    )  # fmt: skip


def lattice(bounds: Bounds, across: int = 300) -> tuple[np.ndarray, np.ndarray]:
    """Longitudes and latitudes spread evenly over the bounds, edges included."""
    lon, lat = np.meshgrid(*np.linspace(bounds[:2], bounds[2:], across).T)
    return lon.ravel(), lat.ravel()


def inside(bounds: Bounds, longitude: np.ndarray, latitude: np.ndarray) -> np.ndarray:
    west, south, east, north = bounds
    lon = wrap(longitude, (west + east) / 2)
    return (lon >= west) & (lon <= east) & (latitude >= south) & (latitude <= north)


def polygons_of(geometry: shapely.Geometry) -> np.ndarray:
    """The polygons in a geometry, without the stray lines and points that clipping leaves."""
    parts = shapely.get_parts(shapely.get_parts(geometry))
    return parts[shapely.area(parts) > 0]


def areal(geometry: shapely.Geometry) -> shapely.MultiPolygon:
    """A valid multipolygon of the geometry's area."""
    if not geometry.is_valid:
        geometry = shapely.make_valid(geometry, method="structure", keep_collapsed=False)
    return shapely.MultiPolygon(list(polygons_of(geometry)))


def clipped(geometry: shapely.Geometry, box: Bounds) -> shapely.Geometry:
    """A quick cut to a rectangle. The result may be invalid, though right as an area."""
    try:
        return shapely.clip_by_rect(geometry, *box)
    except shapely.errors.GEOSException:  # a ring that grazes the edge
        return areal(areal(geometry).intersection(shapely.box(*box)))


def reframed(shapes: np.ndarray, centre: float) -> shapely.MultiPolygon:
    """One area of these polygons, each moved by whole turns to lie near longitude `centre`."""
    parts = polygons_of(shapes)
    middle = shapely.bounds(parts)[:, [0, 2]].mean(axis=1)
    shifts = wrap(middle, centre) - middle
    moved = [translate(p, round(s)) if s else p for p, s in zip(parts, shifts, strict=True)]
    return areal(shapely.MultiPolygon(moved))


def project(
    geometry: shapely.Geometry, to_xy: Callable[[np.ndarray, np.ndarray], np.ndarray]
) -> shapely.MultiPolygon:
    """Longitude-latitude polygons in other coordinates, their long edges bent to follow.

    The result may be invalid, though right as an area.
    """
    rings, owner = shapely.get_rings(polygons_of(geometry), return_index=True)
    if not len(rings):
        return shapely.MultiPolygon()
    # Ring by ring, because GEOS validates a polygon that it segments, and slowly.
    rings = shapely.transform(shapely.segmentize(rings, 0.1), lambda lonlat: to_xy(*lonlat.T))
    return shapely.multipolygons(shapely.polygons(rings, indices=owner))


@dataclass(frozen=True)
class Plane:
    """A projected CRS in metres, used in km; longitudes come back near `centre`."""

    crs: str
    centre: float

    def xy(self, longitude: np.ndarray, latitude: np.ndarray) -> np.ndarray:
        return np.column_stack(move(LONLAT, self.crs, longitude, latitude)) / 1000

    def lonlat(self, xy: np.ndarray) -> np.ndarray:
        lon, lat = move(self.crs, LONLAT, *(xy.T * 1000))
        return np.column_stack([wrap(lon, self.centre), lat])

    def flatten(self, geometry: shapely.Geometry) -> shapely.MultiPolygon:
        return areal(project(geometry, self.xy))
