"""The one solver of kriging equations, for `Kriging`, `krige` and the map alike.

The systems are many and small, so they are solved side by side: the last axis of every working
array runs over a batch of them, and each NumPy call takes one step in all.
"""

from typing import TYPE_CHECKING

import numpy as np

if TYPE_CHECKING:
    from lobstergis.spatial.variogram import Variogram

_CELLS_IN_A_BATCH = 600_000
_SAME_PLACE = 1e-10


def krige_sets(
    variogram: "Variogram",
    places: np.ndarray,
    values: np.ndarray,
    sets: np.ndarray,
    targets: np.ndarray,
    *,
    extra: np.ndarray | None = None,
    exact: bool = False,
) -> np.ndarray:
    """Ordinary kriging of `values` (place, column) from each row of `sets` to its `targets`.

    `targets` is (set, target, axis). The result is (set, target, column), with the variance as a
    last column; it is NaN for a singular set. `extra` adds variance to each member of each set, and
    infinity leaves the member out. Unless `exact`, the nugget is an error of measurement, which a
    target at a place does not share.
    """
    count, columns = sets.shape[1], values.shape[1]
    extra = np.zeros(sets.shape) if extra is None else extra
    places, values = places.T.copy(), np.nan_to_num(values.T)
    result = np.empty((*targets.shape[:2], columns + 1))
    size = max(1, _CELLS_IN_A_BATCH // (count * (count + targets.shape[1] + columns)))
    for start in range(0, len(sets), size):
        batch = slice(start, start + size)
        members = sets[batch].T
        points = np.concatenate([places.take(members, axis=1), targets[batch].T], axis=1)
        data = values.take(members, axis=1)
        with np.errstate(invalid="ignore", divide="ignore"):
            result[batch] = _krige_batch(variogram, points, data, extra[batch].T, exact).T
    return result


def _krige_batch(
    variogram: "Variogram", points: np.ndarray, data: np.ndarray, extra: np.ndarray, exact: bool
) -> np.ndarray:
    """`points` holds the members and then the targets; `data` is (column, member, set).

    Cholesky's method whitens any rows that are put below the matrix. Here those are the targets'
    covariances, a row of ones for the unknown mean, and the data. Kriging is their dot products.
    """
    (x, y), count, sill = points, len(extra), variogram.partial_sill + variogram.nugget
    factor = np.empty((count, len(x) + 1 + len(data), x.shape[1]))
    factor[:, len(x)], factor[:, len(x) + 1 :] = 1, data.swapaxes(0, 1)
    for j in range(count):
        distance = np.sqrt((x[j + 1 :] - x[j]) ** 2 + (y[j + 1 :] - y[j]) ** 2)
        covariance = variogram.partial_sill * variogram.correlation(distance)
        if exact:
            covariance[distance < _SAME_PLACE] = sill
        factor[j, j], factor[j, j + 1 : len(x)] = sill + extra[j], covariance
        column = factor[j, j:]
        column -= np.einsum("krs,ks->rs", factor[:j, j:], factor[:j, j])
        column *= np.where(column[0] > 1e-13 * sill, 1 / np.sqrt(column[0]), np.nan)

    pull, ones, known = factor[:, count : len(x)], factor[:, len(x)], factor[:, len(x) :]
    by_pull, by_ones = np.einsum("kts,kcs->cts", pull, known), np.einsum("ks,kcs->cs", ones, known)
    shortfall = 1 - by_pull[0]
    to_mean = shortfall / by_ones[0]
    estimates = by_pull[1:] + to_mean * by_ones[1:, None]
    variance = sill - np.einsum("kts,kts->ts", pull, pull) + to_mean * shortfall
    return np.concatenate([estimates, [np.where(np.isnan(estimates[0]), np.nan, variance.clip(0))]])
