"""The water around each tagging site, and means over it."""

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from pyproj import Geod

from lobstergis.spatial.plane import (
    KM_PER_DEGREE,
    LONLAT,
    areal,
    centre_of,
    clipped,
    polygons_of,
    wrap,
)

_EARTH = Geod(ellps="WGS84")
_CIRCLE_POINTS = 180
_CELLS_ACROSS, _MOST_ACROSS = 40, 200
_MOST_BLOCKS = 2 * _CELLS_ACROSS
# A lagoon or a scrap of coastline mismatch is not where a lobster fishery is.
_SMALLEST_SHARE = 0.01


def circles(sites: pd.DataFrame, radius: float) -> gpd.GeoDataFrame:
    """Everything within `radius` km of each site, measured on the ellipsoid."""
    bearings = np.linspace(0, 360, _CIRCLE_POINTS, endpoint=False)
    rings = []
    for longitude, latitude in sites[["longitude", "latitude"]].to_numpy(float):
        x, y, metres = (np.full_like(bearings, v) for v in (longitude, latitude, radius * 1000))
        lon, lat, _ = _EARTH.fwd(x, y, bearings, metres)
        rings.append(shapely.Polygon(np.column_stack([wrap(lon, longitude), lat])))
    return gpd.GeoDataFrame(sites, geometry=rings, crs=LONLAT)


def masked_zones(
    sites: pd.DataFrame, sea: shapely.Geometry, radius: float, *, connected: bool = True
) -> gpd.GeoDataFrame:
    """Each site's circle cut to the `sea`, with `area_km2`, and `inland_km` from site to zone.

    If `connected`, a zone is only the piece of water nearest its site, so that a harbour on an
    isthmus does not sample the sea on the other side. A site with no water has an empty zone.
    """
    sites = sites.assign(longitude=wrap(sites["longitude"], centre_of(sea.bounds)[0]))
    zones = circles(sites, radius)
    shapes, inland = [], []
    for lon, lat, circle in zones[["longitude", "latitude", "geometry"]].itertuples(index=False):
        nearby = areal(clipped(sea, circle.buffer(1e-3).bounds))
        pieces = polygons_of(nearby.intersection(circle))
        scale = KM_PER_DEGREE * np.array([np.cos(np.radians(lat)), 1])
        distance = shapely.distance(
            shapely.transform(pieces, scale.__mul__), shapely.Point(scale * (lon, lat))
        )
        if connected and len(pieces):
            puddle = shapely.area(pieces) < _SMALLEST_SHARE * circle.area
            pieces = pieces[np.lexsort([distance, puddle])[:1]]
        shapes.append(shapely.MultiPolygon(list(pieces)))
        inland.append(distance.min(initial=np.inf))
    zones = zones.set_geometry(shapes, crs=LONLAT).assign(inland_km=inland)
    return zones.assign(area_km2=[area_km2(shape) for shape in shapes])


def area_km2(shape: shapely.Geometry) -> float:
    return abs(_EARTH.geometry_area_perimeter(shapely.orient_polygons(shape))[0]) / 1e6


def zone_cells(zones: np.ndarray, finest_km: float = np.inf) -> pd.DataFrame:
    """Zones cut into small cells: zone (its position), longitude, latitude, weight and block.

    A cell on the zone's edge has the area and the centroid of the part that is inside. Cells are
    no larger than `finest_km`, within reason, so that a fine grid is sampled throughout.
    """
    tables = []
    for number, zone in enumerate(zones):
        corner, far_corner = np.reshape(zone.bounds, (2, 2))
        size = far_corner - corner
        across = int(np.clip(size[1] * KM_PER_DEGREE / finest_km, _CELLS_ACROSS, _MOST_ACROSS))
        rings = shapely.get_rings(polygons_of(shapely.orient_polygons(zone)))
        points, ring = shapely.get_coordinates(rings, return_index=True)
        points, joined = (points - corner) / size * across, ring[:-1] == ring[1:]
        area, centroids = _covered(points[:-1][joined], points[1:][joined], across)
        lon, lat = (corner + centroids / across * size).T
        weight = area * np.cos(np.radians(lat))
        cell = {"zone": number, "longitude": lon, "latitude": lat, "weight": weight / weight.sum()}
        column, row = centroids.astype(int).T // (across // _CELLS_ACROSS)
        block = (number * _MOST_BLOCKS + row) * _MOST_BLOCKS + column
        tables.append(pd.DataFrame(cell | {"block": block}))
    return pd.concat(tables, ignore_index=True)


def in_blocks(cells: pd.DataFrame, across: int = 1) -> pd.DataFrame:
    """Fine cells merged, for what is smooth. A zone's kriged temperature moves by 0.0001 C.

    Blocks of several `across` give a rough mean sooner.
    """
    if "block" not in cells:
        return cells
    row, column = np.divmod(cells["block"].to_numpy() % _MOST_BLOCKS**2, _MOST_BLOCKS)
    block = cells["block"] - row % across * _MOST_BLOCKS - column % across
    weight = np.bincount(block, cells["weight"])
    used = np.flatnonzero(weight)
    centroids = {
        axis: np.bincount(block, cells["weight"] * cells[axis])[used] / weight[used]
        for axis in ("longitude", "latitude")
    }
    return pd.DataFrame({"zone": used // _MOST_BLOCKS**2, **centroids, "weight": weight[used]})


def _covered(start: np.ndarray, end: np.ndarray, across: int) -> tuple[np.ndarray, np.ndarray]:
    """The area and centroid of a shape's part in each unit square that it enters.

    Its edges run anticlockwise from `start` to `end`. By Green's theorem, each piece of an edge
    adds or takes away the strip beneath it: part of its own square, and all of those below.
    """
    for axis in (0, 1):
        start, end = _split_at_whole_numbers(start, end, axis)
    square = np.clip((start + end) // 2, 0, across - 1)
    (x, y), (dx, dy) = ((start + end) / 2 - square).T, (end - start).T
    own = -dx * np.array([y, x * y + dx * dy / 12, y**2 / 2 + dy**2 / 24])
    beneath = -dx * np.array([np.ones(len(x)), x, np.full(len(x), 0.5)])
    flat = (square @ (1, across)).astype(int)
    own, beneath = (
        np.reshape([np.bincount(flat, part, across**2) for part in parts], (3, across, across))
        for parts in (own, beneath)
    )
    sums = own + beneath[:, ::-1].cumsum(axis=1)[:, ::-1] - beneath
    row, column = np.nonzero(sums[0] > 1e-9)
    area, x_moment, y_moment = sums[:, row, column]
    return area, np.column_stack([column + x_moment / area, row + y_moment / area])


def _split_at_whole_numbers(
    start: np.ndarray, end: np.ndarray, axis: int
) -> tuple[np.ndarray, np.ndarray]:
    """The same edges, in pieces that cross no whole number on this axis."""
    first, last = start[:, axis], end[:, axis]
    low, high = np.minimum(first, last), np.maximum(first, last)
    pieces = np.maximum(np.ceil(high) - np.floor(low), 1).astype(int)
    edge = np.repeat(np.arange(len(start)), pieces)
    line = np.floor(low)[edge] + np.arange(len(edge)) - (pieces.cumsum() - pieces)[edge]
    with np.errstate(divide="ignore", invalid="ignore"):
        shares = (np.array([line, line + 1]) - first[edge]) / (last - first)[edge]
    shares[:, pieces[edge] == 1] = [[0], [1]]
    ends = start[edge] + np.sort(shares.clip(0, 1), axis=0)[..., None] * (end - start)[edge]
    return ends[0], ends[1]


def zone_means(cells: pd.DataFrame, values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each zone's area-weighted mean of its cells' values, and the share of it that has any."""
    weight = np.where(np.isnan(values), 0, cells["weight"])
    covered = np.bincount(cells["zone"], weight)
    total = np.bincount(cells["zone"], weight * np.nan_to_num(values))
    return total / np.where(covered > 0, covered, np.nan), covered


def zone_classes(cells: pd.DataFrame, values: np.ndarray) -> np.ndarray:
    """The value that covers most of each zone."""
    shares = cells.assign(value=values).groupby(["zone", "value"])["weight"].sum().reset_index()
    commonest = shares.sort_values("weight").groupby("zone")["value"].last()
    return commonest.reindex(range(cells["zone"].max() + 1)).to_numpy()
