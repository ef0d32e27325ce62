"""The errors of the bundled sea that kriging cannot see. docs/sea.md gives their calibration."""

import numpy as np
from scipy.sparse.csgraph import dijkstra

from lobstergis.spatial.water import Stencil, WaterNetwork

_SHARE_OF_WARMTH, _FREEZING = 0.11, -2
_SHARE_OF_SUMMER = 0.4
_ENCLOSED_SD = 1.4
_OFFSHORE_KM = 9
# Kilometres by water from the open sea, over which each error grows to its full size.
_COAST_KM, _ENCLOSED_KM = (0, 16), (25, 50)


class AtlasError:
    """Kriging takes the atlas's cells for the truth, but each is a smoothed mean of few casts.

    Water near freezing has little room to differ, so the error grows with the warmth above that.
    """

    def add_to(self, values: np.ndarray, stencil: Stencil, depth: np.ndarray) -> None:
        values[:, -1] = np.hypot(values[:, -1], _SHARE_OF_WARMTH * (values[:, 0] - _FREEZING))


class ShelterError:
    """Neither the atlas nor a ship samples the coast, or water that land encloses.

    Bays heat, and coasts well up, so their error grows with the season's warmth over the year's.
    """

    def __init__(self, network: WaterNetwork) -> None:
        links, shore = network.links_km(), np.arange(len(network.shores))
        offshore = np.isinf(dijkstra(links, indices=shore, min_only=True, limit=_OFFSHORE_KM))
        km = dijkstra(links, indices=np.flatnonzero(offshore), min_only=True)
        self.km = np.minimum(km, _ENCLOSED_KM[1]).astype("f4")

    def add_to(self, values: np.ndarray, stencil: Stencil, depth: np.ndarray) -> None:
        weights = stencil.weights * (stencil.nodes >= 0)
        km = np.sum(weights * self.km[stencil.nodes], axis=1) / np.fmax(weights.sum(axis=1), 1e-9)
        summer = np.maximum(values[:, 0] - values[:, 1:13].mean(axis=1), 0)
        coast = _SHARE_OF_SUMMER * summer * np.interp(km, _COAST_KM, (0, 1))
        enclosed = np.interp(km, _ENCLOSED_KM, (0, _ENCLOSED_SD))
        values[:, -1] = np.sqrt(values[:, -1] ** 2 + coast**2 + enclosed**2)
