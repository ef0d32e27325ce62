"""The one solver of kriging equations, for `Kriging`, `krige` and the map alike.

The systems are many and small, so they are solved side by side: the last axis of every array runs
over a batch of them, and each NumPy call takes one step in all.
"""

from collections.abc import Callable, Iterator

import numpy as np

_CELLS_IN_A_BATCH = 500_000

Covariance = Callable[[np.ndarray], np.ndarray]
"""From distances to covariances."""


def batches(systems: int, members: int, targets: int = 1) -> Iterator[slice]:
    """Large enough to outweigh the cost of a call, and small enough for the processor's cache."""
    size = max(1, _CELLS_IN_A_BATCH // (members * (members + targets)))
    return (slice(start, start + size) for start in range(0, systems, size))


@np.errstate(invalid="ignore", divide="ignore")
def kriging_weights(
    covariance: Covariance,
    sill: np.ndarray | float,
    members: np.ndarray,
    targets: np.ndarray,
    extra: np.ndarray | None = None,
) -> tuple[np.ndarray, np.ndarray]:
    """Ordinary kriging's weights (member, target, system) and variances (target, system).

    Positions are (axis, point, system). `extra` adds variance to each member, and infinity leaves
    the member out. A singular system gives NaN.
    """
    (x, y), count = np.concatenate([members, targets], axis=1), members.shape[1]
    # Cholesky's method whitens any rows that are put below the matrix. Here those are the
    # targets' covariances, and ones for the unknown mean.
    factor = np.empty((count, len(x) + 1, x.shape[1]))
    for j in range(count):
        column = factor[j, j:]
        column[0], column[-1] = sill if extra is None else sill + extra[j], 1
        column[1:-1] = covariance(np.sqrt((x[j + 1 :] - x[j]) ** 2 + (y[j + 1 :] - y[j]) ** 2))
        column -= np.einsum("krs,ks->rs", factor[:j, j:], factor[:j, j])
        column[0] = np.where(column[0] > 1e-13 * sill, 1 / np.sqrt(column[0]), np.nan)
        column[1:] *= column[0]  # The diagonal is kept inverted.

    pull, ones = factor[:, count:-1], factor[:, -1]
    shortfall = 1 - np.einsum("kts,ks->ts", pull, ones)
    to_mean = shortfall / np.einsum("ks,ks->s", ones, ones)
    variance = sill - np.einsum("kts,kts->ts", pull, pull) + to_mean * shortfall
    weights = pull + to_mean * ones[:, None]
    for j in reversed(range(count)):
        weights[j] -= np.einsum("ks,kts->ts", factor[j, j + 1 : count], weights[j + 1 :])
        weights[j] *= factor[j, j]
    return weights, np.maximum(variance, 0)
