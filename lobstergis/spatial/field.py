"""Kriging through water: solved at the nodes of the water network, blended to any point."""

from collections.abc import Callable

import numpy as np
from scipy.sparse import csr_array

from lobstergis.spatial.neighbours import Neighbours
from lobstergis.spatial.solver import krige_sets
from lobstergis.spatial.variogram import LayerFits
from lobstergis.spatial.water import Stencil

NEIGHBOURS = 16
_NODES_AT_ONCE = 4000

Solver = Callable[[np.ndarray, np.ndarray], np.ndarray]
"""From arrays of nodes and levels to one row of results for each pair."""


class Field:
    """Ordinary kriging of `values` (place, level, column) at the depths `levels`.

    All columns share the first one's variogram, and so its weights: the mean of kriged months is
    the kriged mean.
    """

    def __init__(
        self,
        centres: np.ndarray,
        neighbours: Neighbours,
        places: np.ndarray,
        values: np.ndarray,
        levels: np.ndarray,
        fits: LayerFits,
    ) -> None:
        self.centres, self.neighbours = centres, neighbours
        self.places, self.values, self.levels = places, values, levels
        self.variograms = fits.variograms

    def at(self, stencil: Stencil, depth: np.ndarray) -> np.ndarray:
        """The columns and, last, the kriging SD; NaN where no place can be reached."""
        return blend(stencil, depth, self.levels, self.neighbours.deepest, self._solve)

    def _solve(self, nodes: np.ndarray, levels: np.ndarray) -> np.ndarray:
        result = np.empty((len(nodes), self.values.shape[2] + 1))
        for level in np.unique(levels):
            own = np.flatnonzero(levels == level)
            for rows in np.array_split(own, 1 + len(own) // _NODES_AT_ONCE):
                result[rows] = self._krige(nodes[rows], level)
        result[:, -1] **= 0.5
        return result

    def _krige(self, nodes: np.ndarray, level: int) -> np.ndarray:
        """A neighbour's say fades out before it leaves the list, and is less after a detour.

        Both add variance to the diagonal alone, so the system stays positive definite.
        """
        near, variogram = self.neighbours.select(nodes, level), self.variograms[level]
        targets, values = self.centres[nodes, None], self.values[:, level]
        # The mean is unknown, so the nearest place must keep its full say, however far it is.
        extra = variogram(near.edge) * near.fading(origin=near.paths[:, :1])
        x, y = (self.places[:, axis][near.places] - targets[..., axis] for axis in (0, 1))
        direct = np.sqrt(x**2 + y**2)
        around = near.detours > direct
        loss = variogram.correlation(direct[around]) - variogram.correlation(near.detours[around])
        extra[around] += 2 * variogram.partial_sill * loss
        extra[np.isnan(values[:, 0])[near.places]] = np.inf
        return krige_sets(variogram, self.places, values, near.places, targets, extra=extra)[:, 0]


def blend(
    stencil: Stencil, depth: np.ndarray, levels: np.ndarray, deepest: np.ndarray, solve: Solver
) -> np.ndarray:
    """Interpolate between nodes and between levels, solving each needed pair once.

    Below a node's `deepest` level, that level's value holds.
    """
    position = np.interp(depth, levels, np.arange(len(levels)))[:, None]
    upper = np.nan_to_num(position).astype(np.int32)
    floor = np.append(deepest, -1).astype(np.int32)[stencil.nodes]
    shares = stencil.weights * (floor >= 0)
    lower_shares = shares * (position - upper)
    weights = np.hstack([shares - lower_shares, lower_shares])
    first = stencil.nodes * len(levels)
    pairs = np.hstack([first + np.minimum(upper + step, floor) for step in (0, 1)])
    used = weights > 0
    pairs, weights = pairs[used], weights[used]

    needed = np.zeros(len(deepest) * len(levels), bool)
    needed[pairs] = True
    distinct = np.flatnonzero(needed)
    row_of = np.empty(len(needed), np.int32)
    row_of[distinct] = np.arange(len(distinct))
    solved = solve(*np.divmod(distinct, len(levels)))

    starts = np.append(0, used.sum(axis=1).cumsum())
    mixing = csr_array((weights, row_of[pairs], starts), shape=(len(depth), len(distinct)))
    known = ~np.isnan(solved[:, :1])
    result = mixing @ np.where(known, solved, 0)
    with np.errstate(invalid="ignore"):
        result /= mixing @ known.astype(float)
    return result
