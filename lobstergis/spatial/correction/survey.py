"""Measurements pooled by place, depth and month, with their distances through water."""

from collections.abc import Callable
from functools import cache

import numpy as np
import pandas as pd
import scipy
import shapely
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components, dijkstra

from lobstergis.spatial.correction.covariance import TRAITS, height
from lobstergis.spatial.correction.field import LEVELS
from lobstergis.spatial.water import WaterNetwork

REACH_KM = 200
"""Beyond this distance by water from every measurement, nothing is corrected."""
_NEIGHBOURHOOD_KM = 250
_MOST_KNOTS = 8000
_BAND = 0.3
_DEPTH_CLASSES = (35, 90)
_PER_CLASS = 28
_STIRRED_DEPTHS = (5, 20, 40, 60)
_USUAL_TEMPERATURE = 8


class Survey:
    """The `observed` x, y, depth, year, month and residual, pooled in bins around knots.

    `read_atlas` gives the atlas at some nodes, as (node, level, month). A bin is one knot, depth
    band and month. Its residual is the mean of its years, so a logger's thousand readings count
    no more than one tow's.
    """

    def __init__(
        self,
        network: WaterNetwork,
        observed: pd.DataFrame,
        read_atlas: Callable[[np.ndarray], np.ndarray],
        *,
        is_temperature: bool,
    ) -> None:
        self.is_temperature = is_temperature
        homes = network.locate(observed[["x", "y"]].to_numpy(), np.inf)
        links = network.links_km()
        km = dijkstra(links, indices=np.unique(homes), min_only=True, limit=_NEIGHBOURHOOD_KM)
        reached = np.flatnonzero(np.isfinite(km))
        links = links[reached][:, reached]
        block = int(np.ceil(np.sqrt(len(reached) / _MOST_KNOTS)))
        self.spacing = block * network.spacing
        knot_of, knots = _knots(network, reached, links.tocoo(), block)
        self.xy = _afloat(network, reached[knots])
        self.atlas = read_atlas(reached[knots])

        level = height(observed["depth"].to_numpy())
        rows = observed.assign(
            knot=knot_of[np.searchsorted(reached, homes)], band=np.rint(level / _BAND)
        )
        keys = ["knot", "band", "month"]
        years = rows.groupby([*keys, "year"])[["x", "y", "depth"]].mean().groupby(keys)
        bins = years.mean().reset_index()
        self.observed, self.bin_of = observed, rows.groupby(keys).ngroup().to_numpy()
        self.years = years.size().to_numpy()
        self.take(observed["residual"])
        self.bins = self.traits(*(bins[name].to_numpy() for name in ("knot", "depth", "month")))
        self.bins["x"], self.bins["y"] = bins["x"], bins["y"]
        self._class = 6 * np.digitize(bins["depth"], _DEPTH_CLASSES) + (self.bins["month"] - 1) // 2

        self.places, self._place_of = np.unique(self.bins["knot"], return_inverse=True)
        self._km = np.empty((len(knots), len(self.places)), np.float32)
        for place, knot in enumerate(self.places):
            self._km[:, place] = dijkstra(links, indices=knots[knot], limit=_NEIGHBOURHOOD_KM)[
                knots
            ]

    def take(self, residuals: pd.Series) -> None:
        """Give the bins these residuals, one for each observed row."""
        years = residuals.groupby([self.bin_of, self.observed["year"].to_numpy()]).mean()
        self.residual = years.groupby(level=0).mean().to_numpy()

    def km_from(self, knot: int) -> np.ndarray:
        """Each bin's distance by water; infinite outside the knot's neighbourhood."""
        return self._km[knot, self._place_of]

    def neighbours(self, km: np.ndarray) -> np.ndarray:
        """The nearest bins of each season and depth class: summer's tows must not crowd out
        the one station that is visited in winter."""
        near = np.flatnonzero(np.isfinite(km))
        near = near[np.lexsort([km[near], self._class[near]])]
        rank = np.arange(len(near)) - np.searchsorted(self._class[near], self._class[near])
        return near[rank < _PER_CLASS]

    def traits(self, knots: np.ndarray, depth: np.ndarray, month: np.ndarray) -> np.ndarray:
        """The TRAITS of these depths and months at these knots."""

        def read(depths: np.ndarray, profiles: np.ndarray) -> np.ndarray:
            return np.sum(_level_weights()(np.clip(depths, 0, LEVELS[-1])) * profiles, axis=-1)

        profiles = self.atlas[knots, :, month - 1]
        value = read(depth, profiles)
        stirred = np.mean([read(np.array(z), profiles) for z in _STIRRED_DEPTHS], axis=0)
        from_atlas = {
            "warmth": value - _USUAL_TEMPERATURE if self.is_temperature else 0,
            "mixing": stirred - value,
            "gradient": abs(read(0.7 * depth - 3, profiles) - read(1.3 * depth + 3, profiles)),
        }
        traits = np.empty(len(knots), TRAITS)
        traits["x"], traits["y"] = self.xy[knots].T
        traits["height"], traits["month"], traits["knot"] = height(depth), month, knots
        for name, values in from_atlas.items():
            traits[name] = np.nan_to_num(values)
        return traits


@cache
def _level_weights() -> Callable[[np.ndarray], np.ndarray]:
    return scipy.interpolate.make_interp_spline(LEVELS, np.eye(len(LEVELS)), k=1)


def _knots(
    network: WaterNetwork, nodes: np.ndarray, links: coo_array, block: int
) -> tuple[np.ndarray, np.ndarray]:
    """One knot for each connected piece of water in a block of squares.

    Returns each node's knot, and for each knot which of `nodes` it stands on: the largest.
    """
    square = network.squares[nodes] // block
    within = (square[links.row] == square[links.col]).all(axis=1)
    joined = coo_array((links.data[within], (links.row[within], links.col[within])), links.shape)
    knot_of = connected_components(joined, directed=False)[1]
    off_centre = np.abs(network.squares[nodes] % block - block // 2).sum(axis=1)
    order = np.lexsort([off_centre, -network.areas[nodes].round(3)])
    return knot_of, order[np.unique(knot_of[order], return_index=True)[1]]


def _afloat(network: WaterNetwork, nodes: np.ndarray) -> np.ndarray:
    """A position in each node's own water: the centre of a crooked piece may lie on land."""
    xy, shore = network.positions[nodes], nodes < len(network.shores)
    xy[shore] = shapely.get_coordinates(shapely.point_on_surface(network.shores[nodes[shore]]))
    return xy
