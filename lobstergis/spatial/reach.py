"""How close any point is, through water, to each of some fixed places."""

import numpy as np
from numpy.typing import ArrayLike
from scipy.sparse import coo_array, csr_array, vstack
from scipy.sparse.csgraph import dijkstra
from scipy.spatial import KDTree

from lobstergis.spatial.neighbours import ZIGZAG
from lobstergis.spatial.plane import Plane
from lobstergis.spatial.seabed import SHORE_KM
from lobstergis.spatial.water import WaterNetwork

RANGES = 5
"""Closeness ends this many ranges away."""
_SEARCHES_AT_ONCE = 32


def closeness_at(km: np.ndarray, range_km: float) -> np.ndarray:
    """1 at no distance, and falling exponentially to 0."""
    return _ended(np.exp(-km / range_km))


def _ended(decay: np.ndarray) -> np.ndarray:
    return np.maximum(decay - np.exp(-RANGES), 0) / (1 - np.exp(-RANGES))


class Reach:
    """A distance is the straight line, and any detour that land forces on the network's path.

    So open water is measured exactly, however coarse the network.
    """

    def __init__(
        self, network: WaterNetwork, plane: Plane, places: np.ndarray, range_km: float
    ) -> None:
        self.network, self.plane, self.range_km = network, plane, range_km
        self.xy = plane.xy(*places.T)
        homes, links, slack = network.locate(self.xy, SHORE_KM), network.links_km(), network.spacing
        limit, parts = ZIGZAG * (RANGES * range_km + 3 * slack), []
        for some in np.array_split(homes, len(homes) // _SEARCHES_AT_ONCE + 1):
            paths = dijkstra(links, indices=np.maximum(some, 0), limit=limit)
            place, node = np.nonzero(np.isfinite(paths) & (some >= 0)[:, None])
            straight = np.hypot(*(network.positions[node] - network.positions[some[place]]).T)
            detour = np.maximum(paths[place, node] / ZIGZAG - straight - slack, 0)
            parts.append(coo_array((np.exp(-detour / range_km), (place, node)), paths.shape))
        self._detours = vstack(parts).T.tocsr()

    def at(self, longitude: np.ndarray, latitude: np.ndarray) -> csr_array:
        """Closeness, as (point, place)."""
        xy = np.nan_to_num(self.plane.xy(longitude, latitude), nan=1e6, posinf=1e6, neginf=1e6)
        nearest = KDTree(self.xy).query(xy, distance_upper_bound=RANGES * self.range_km)[0]
        near = np.flatnonzero(np.isfinite(nearest))
        stencil = self.network.stencil(xy[near], SHORE_KM)
        weights = np.where(stencil.nodes < 0, 0, stencil.weights)
        weights /= np.maximum(weights.sum(axis=1, keepdims=True), 1e-12)
        cells = np.repeat(near, 4), np.maximum(stencil.nodes, 0).ravel()
        around = csr_array((weights.ravel(), cells), (len(xy), self._detours.shape[0]))
        found = around @ self._detours
        point = np.repeat(np.arange(len(xy)), np.diff(found.indptr))
        straight = np.hypot(*(xy[point] - self.xy[found.indices]).T)
        found.data = _ended(found.data * np.exp(-straight / self.range_km))
        found.eliminate_zeros()
        found.sort_indices()
        return found


def mean_closeness(
    x: ArrayLike, y: ArrayLike, weights: np.ndarray, step_km: float, range_km: float
) -> float:
    """Between two places drawn by `weights` from squares numbered `x`, `y`; by straight line."""
    x, y = (np.asarray(axis) - np.min(axis) for axis in (x, y))
    margin = int(RANGES * range_km / step_km) + 1
    raster = np.zeros([axis.max() + 1 + min(margin, axis.max() + 1) for axis in (x, y)])
    np.add.at(raster, (x, y), weights / (weights.sum() or 1))
    pairs = np.fft.irfft2(np.abs(np.fft.rfft2(raster)) ** 2, raster.shape)
    dx, dy = (np.minimum(np.arange(size), size - np.arange(size)) for size in raster.shape)
    return float((pairs * closeness_at(np.hypot(dx[:, None], dy) * step_km, range_km)).sum())
