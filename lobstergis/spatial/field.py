"""Kriging through water: solved at the nodes of the water network, blended to any point."""

from collections.abc import Callable
from functools import partial

import numpy as np
from scipy.sparse import csr_array

from lobstergis.spatial.neighbours import Neighbours
from lobstergis.spatial.solver import batches, kriging_weights
from lobstergis.spatial.variogram import LayerFits, correlation
from lobstergis.spatial.water import Stencil

NEIGHBOURS = 16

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
        self.places, self.levels = places.T.copy(), levels
        self.blank, self.values = np.isnan(values[..., 0]), np.nan_to_num(values)
        # The levels share a model, but each has its own sill, range and nugget.
        self.correlation = partial(
            correlation, fits.variograms[0].model, fits.variograms[0].smoothness
        )
        self.parameters = np.array([variogram.parameters[1:] for variogram in fits.variograms]).T

    def at(self, stencil: Stencil, depth: np.ndarray) -> np.ndarray:
        """The columns and, last, the kriging SD; NaN where no place can be reached."""
        return blend(stencil, depth, self.levels, self.neighbours.deepest, self._solve)

    def _solve(self, nodes: np.ndarray, levels: np.ndarray) -> np.ndarray:
        result = np.empty((len(nodes), self.values.shape[2] + 1))
        for batch in batches(len(nodes), self.neighbours.count):
            result[batch] = self._krige(nodes[batch], levels[batch])
        return result

    def _krige(self, nodes: np.ndarray, levels: np.ndarray) -> np.ndarray:
        """A neighbour's say fades out before it leaves the list, and is less after a detour.

        Both add variance to the diagonal alone, so the system stays positive definite.
        """
        partial_sill, scale, nugget = self.parameters[:, levels]
        sill, near = partial_sill + nugget, self.neighbours.select(nodes, levels)

        def covariance(lag: np.ndarray) -> np.ndarray:
            return partial_sill * self.correlation(lag)

        members = self.places.take(near.places, axis=1) / scale
        targets = self.centres[nodes].T[:, None] / scale
        direct = np.sqrt(np.sum((members - targets) ** 2, axis=0))
        # The mean is unknown, so the nearest place must keep its full say, however far it is.
        extra = (sill - covariance(near.edge / scale)) * near.fading(origin=near.paths[0])
        extra += 2 * np.maximum(covariance(direct) - covariance(near.detours / scale), 0)
        extra[self.blank[near.places, levels]] = np.inf
        weights, variance = kriging_weights(covariance, sill, members, targets, extra)
        estimates = weights.T @ self.values[near.places.T, levels[:, None]]
        return np.column_stack([estimates[:, 0], np.sqrt(variance[0])])


def blend(
    stencil: Stencil, depth: np.ndarray, levels: np.ndarray, deepest: np.ndarray, solve: Solver
) -> np.ndarray:
    """Interpolate between nodes and between levels, solving each needed pair once.

    Below a node's `deepest` level, that level's value holds.
    """
    position = np.interp(depth, levels, np.arange(len(levels)))
    upper, nodes = np.nan_to_num(position).astype(np.int32), stencil.nodes.T.copy()
    floor = np.append(deepest, -1).astype(np.int32).take(nodes)
    shares = np.where((floor >= 0) & ~np.isnan(position), stencil.weights.T, 0)
    lower_shares = shares * np.nan_to_num(position - upper)
    weights = np.vstack([shares - lower_shares, lower_shares])
    pairs = np.vstack([nodes * len(levels) + np.minimum(upper + step, floor) for step in (0, 1)])
    pairs[weights == 0] = -1

    # Each point mixes eight rows of the solved pairs. Those of no weight take a spare last row.
    needed = np.zeros(len(deepest) * len(levels) + 1, bool)
    needed[pairs], needed[-1] = True, True
    distinct, row_of = np.flatnonzero(needed), np.empty(len(needed), np.int32)
    row_of[distinct] = np.arange(len(distinct))
    solved = solve(*np.divmod(distinct[:-1], len(levels)))
    known = np.append(~np.isnan(solved[:, 0]), False)
    solved = np.where(known[:, None], np.pad(solved, [(0, 1), (0, 0)]), 0)
    rows = row_of.take(pairs)
    weights *= known.take(rows)
    with np.errstate(invalid="ignore"):
        weights /= weights.sum(axis=0)
    starts = np.arange(0, rows.size + 1, 8, dtype=np.int32)
    return (
        csr_array((weights.T.ravel(), rows.T.ravel(), starts), (len(depth), len(solved))) @ solved
    )
