"""Reading an attribute of polygons at points."""

from dataclasses import dataclass

import numpy as np
import shapely


@dataclass(frozen=True)
class Attribute:
    """Longitude-latitude `shapes` with their `values`, which for words count `labels` from 1."""

    shapes: np.ndarray
    values: np.ndarray
    labels: tuple[str, ...] = ()

    def at(self, longitude: np.ndarray, latitude: np.ndarray, nearest: bool = True) -> np.ndarray:
        """NaN outside them all. Where they overlap, the first wins."""
        points = shapely.STRtree(shapely.points(longitude, latitude))
        # A copy, as threads cannot share the index that a query gives each shape.
        shapes = shapely.transform(self.shapes, np.copy)
        shape, point = points.query(shapes, predicate="intersects")
        found = np.full(len(longitude), np.nan)
        found[point[::-1]] = self.values[shape[::-1]]
        return found
