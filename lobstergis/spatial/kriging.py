"""Local ordinary kriging by straight-line distance."""

import os
from concurrent.futures import ThreadPoolExecutor
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike
from scipy.spatial import KDTree
from sklearn.base import BaseEstimator, RegressorMixin
from sklearn.utils.validation import check_is_fitted

from lobstergis.errors import InputError
from lobstergis.spatial.solver import batches, kriging_weights
from lobstergis.spatial.variogram import Variogram, as_places, distinct_points, fit_variogram

_STRIP = 25_000
_SAME_PLACE = 1e-10


class Kriging(RegressorMixin, BaseEstimator):
    """Ordinary kriging from the nearest points, as a scikit-learn estimator.

    Positions are projected (x, y), in the unit of the variogram's range. Coincident points are
    merged into their mean.

    Args:
        variogram: Default: `fit` chooses one by cross-validation, and keeps it as `variogram_`.
        neighbors: The number of points used for each target. Default: 24.
        workers: The number of threads. Default: one for each core.

    >>> variogram = Variogram("exponential", partial_sill=1, range=100)
    >>> kriging = Kriging(variogram).fit([[0, 0], [100, 0]], [4.0, 8.0])
    >>> estimate, sd = kriging.predict([[0, 0], [50, 0]], return_std=True)
    >>> estimate.round(2).tolist(), sd.round(2).tolist()
    ([4.0, 6.0], [0.0, 0.69])
    """

    def __init__(
        self, variogram: Variogram | None = None, neighbors: int = 24, *, workers: int | None = None
    ) -> None:
        self.variogram = variogram
        self.neighbors = neighbors
        self.workers = workers

    def fit(self, xy: ArrayLike, z: ArrayLike) -> Self:
        """Take the values `z` at the positions `xy`."""
        if not isinstance(self.neighbors, int | np.integer) or self.neighbors < 1:
            raise InputError(f"neighbors is {self.neighbors!r}. Give a whole number, 1 or more.")
        self.xy_, self.z_ = distinct_points(xy, z)
        self.variogram_ = self.variogram or fit_variogram(self.xy_, self.z_)
        return self

    def predict(self, xy: ArrayLike, return_std: bool = False) -> Any:
        """Estimates at `xy`, or with `return_std` the estimates and their kriging SDs."""
        check_is_fitted(self)
        targets = as_places(xy)
        estimate, variance = np.empty((2, len(targets)))
        tree, count = KDTree(self.xy_), min(int(self.neighbors), len(self.xy_))
        sill = self.variogram_.partial_sill + self.variogram_.nugget

        def covariance(distance: np.ndarray) -> np.ndarray:
            """A target at a point shares its nugget, and so takes its very value."""
            return np.where(distance < _SAME_PLACE, sill, self.variogram_.covariance(distance))

        def solve(strip: np.ndarray) -> None:
            sets = _nearest(tree, targets[strip], count)
            groups = _groups(sets)
            for batch in batches(len(groups), count, groups.shape[1]):
                own, members = strip[groups[batch].T.copy()], sets[groups[batch, 0]].T.copy()
                weights, variance[own] = kriging_weights(
                    covariance,
                    sill,
                    self.xy_.T.take(members, axis=1),
                    targets[own].transpose(2, 0, 1),
                )
                estimate[own] = np.einsum("kts,ks->ts", weights, self.z_[members])

        if len(targets):
            # Compact strips, so that few sets of neighbours are solved twice.
            strips = np.array_split(np.argsort(targets[:, 1]), 1 + len(targets) // _STRIP)
            with ThreadPoolExecutor(self.workers or os.cpu_count()) as pool:
                list(pool.map(solve, strips))
        if np.isnan(estimate).any():
            raise InputError(
                f"{self.variogram_} is too smooth for points this close together. "
                "Give it a small nugget, such as a millionth of the sill."
            )
        return (estimate, np.sqrt(variance)) if return_std else estimate


def _nearest(tree: KDTree, targets: np.ndarray, count: int, spare: int = 1) -> np.ndarray:
    """The indices of each target's nearest points, in order. A tie goes to the lower index."""
    distance, index = tree.query(targets, count + spare)
    sets = index[:, :count]
    if spare > 1:
        sets = np.take_along_axis(index, np.lexsort([index, distance])[:, :count], axis=1)
    if (tied := distance[:, count - 1] == distance[:, -1]).any():
        sets[tied] = _nearest(tree, targets[tied], count, 4 * spare)
    return np.sort(sets)


def _groups(sets: np.ndarray) -> np.ndarray:
    """Rows of targets that share a set, as adjacent ones do. A short row repeats its last."""
    order = np.argsort(sets @ np.random.default_rng(0).integers(2**62, size=sets.shape[1]))
    starts = np.flatnonzero(np.diff(sets[order], axis=0, prepend=-1).any(axis=1))
    lengths = np.diff(starts, append=len(order))
    width = min(len(order) // len(starts), 4 * sets.shape[1])
    rank = np.arange(len(order)) - np.repeat(starts, lengths)
    firsts = np.flatnonzero(rank % width == 0)
    lasts = np.append(firsts[1:], len(order)) - 1
    return order[np.minimum(firsts[:, None] + np.arange(width), lasts[:, None])]
