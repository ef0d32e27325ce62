"""Merging zones of the sea into one mask."""

import numpy as np
import shapely

from lobstergis.spatial.plane import areal, polygons_of

_SEAM_DEGREES = 0.01
"""Gaps between neighbouring zones close up to twice this width: about 2 km."""


def merge_zones(zones: np.ndarray) -> shapely.MultiPolygon:
    """The union of longitude-latitude polygons, without the slivers along their borders.

    Only gaps that run between two different zones are filled, so islands and spits stay land.
    """
    zones = np.array([areal(zone) for zone in zones], dtype=object)
    merged = shapely.union_all(zones)
    if len(zones) < 2:
        return areal(merged)
    rough = [
        areal(zone) for zone in shapely.simplify(zones, _SEAM_DEGREES, preserve_topology=False)
    ]
    near = shapely.buffer(rough, 4 * _SEAM_DEGREES, quad_segs=2)
    first, second = shapely.STRtree(near).query(near, predicate="intersects")
    pairs = first < second
    borders = shapely.union_all(shapely.intersection(near[first[pairs]], near[second[pairs]]))
    gaps = polygons_of(narrow_gaps(merged.intersection(borders), _SEAM_DEGREES))
    gaps = shapely.buffer(gaps, 1e-7, join_style="mitre")
    shapely.prepare(zones)
    touched = shapely.intersects(zones[:, None], gaps[None, :]).sum(axis=0)
    return areal(shapely.union_all([merged, *gaps[touched > 1]]))


def narrow_gaps(area: shapely.Geometry, half_width: float) -> shapely.Geometry:
    """What lies between parts of an area that come within twice `half_width` of each other."""
    area = areal(area)
    closed = area.buffer(half_width, quad_segs=4).buffer(-half_width, quad_segs=4)
    return closed.difference(area)
