"""Ordinary kriging of many neighbour sets side by side, one in each lane of the processor's SIMD.

The last axis of every working array is the lane.
"""

import math

import numpy as np

from lobstergis.spatial.kernels import correlation, vectorised

_LANES = 32
_MOST_MATRIX_CELLS = 4_000_000
_SAME_PLACE = 1e-10


def krige_sets(
    places: np.ndarray, values: np.ndarray, model: np.ndarray,
    sets: np.ndarray, set_of: np.ndarray, targets: np.ndarray,
) -> np.ndarray:  # fmt: skip
    """Each target's estimate and variance from the places `sets[set_of]`; NaN if singular."""
    order, count = np.argsort(set_of, kind="stable"), sets.shape[1]
    ranked = set_of[order]
    # A job is a run of one set's targets. Short jobs of equal length keep every lane busy.
    position = np.arange(len(order)) - np.searchsorted(ranked, np.arange(len(sets)))[ranked]
    starts = np.flatnonzero(position % (4 * count) == 0)
    lengths = np.diff(starts, append=len(order))
    jobs = np.column_stack([ranked[starts], starts, lengths])[np.argsort(-lengths)]
    lanes = max(1, min(_LANES, _MOST_MATRIX_CELLS // count**2))
    return _krige_jobs(places, values, model, np.sort(sets), jobs, order, targets, lanes)


@vectorised
def _krige_jobs(
    places: np.ndarray, values: np.ndarray, model: np.ndarray, sets: np.ndarray,
    jobs: np.ndarray, order: np.ndarray, targets: np.ndarray, lanes: int,
) -> np.ndarray:  # fmt: skip
    count, sill = sets.shape[1], model[1] + model[3]
    result, factor = np.empty((2, len(targets))), np.empty((count, count, lanes))
    x, y = np.empty((count, lanes)), np.empty((count, lanes))
    ones, data, pull = np.empty((count, lanes)), np.empty((count, lanes)), np.empty((count, lanes))
    at, sums, served = np.empty((2, lanes)), np.empty((5, lanes)), np.empty(lanes, np.int64)
    for first in range(0, len(jobs), lanes):
        for lane in range(lanes):
            members = jobs[min(first + lane, len(jobs) - 1), 0]
            for i in range(count):
                place = sets[members, i]
                x[i, lane], y[i, lane] = places[place, 0], places[place, 1]
                ones[i, lane], data[i, lane] = 1.0, values[place]
        # Each row of a Cholesky factor is that place's covariances, whitened by the rows above.
        for i in range(count):
            _covariances(x, y, x[i], y[i], i, model, factor[i])
            _whiten(factor, factor[i], i)
            _dot(factor[i], factor[i], i, sums[0])
            for lane in range(lanes):
                pivot = sill - sums[0, lane]
                factor[i, i, lane] = 1 / math.sqrt(pivot) if pivot > 1e-13 * sill else np.nan
        _whiten(factor, ones, count)
        _whiten(factor, data, count)
        _dot(ones, ones, count, sums[0])
        _dot(ones, data, count, sums[1])

        for step in range(jobs[first, 2]):
            for lane in range(lanes):
                job = min(first + lane, len(jobs) - 1)
                served[lane] = order[jobs[job, 1] + min(step, jobs[job, 2] - 1)]
                at[0, lane], at[1, lane] = targets[served[lane], 0], targets[served[lane], 1]
            _covariances(x, y, at[0], at[1], count, model, pull)
            _whiten(factor, pull, count)
            _dot(pull, data, count, sums[2])
            _dot(pull, ones, count, sums[3])
            _dot(pull, pull, count, sums[4])
            for lane in range(lanes):
                precision, shortfall = sums[0, lane], 1 - sums[3, lane]
                result[0, served[lane]] = sums[2, lane] + shortfall * sums[1, lane] / precision
                result[1, served[lane]] = sill - sums[4, lane] + shortfall**2 / precision
    return result


@vectorised
def _covariances(
    x: np.ndarray, y: np.ndarray, to_x: np.ndarray, to_y: np.ndarray, n: int,
    model: np.ndarray, out: np.ndarray,
) -> None:  # fmt: skip
    shape, partial_sill, per_range, nugget = int(model[0]), model[1], 1 / model[2], model[3]
    for i in range(n):
        for lane in range(len(to_x)):
            lag = math.sqrt((x[i, lane] - to_x[lane]) ** 2 + (y[i, lane] - to_y[lane]) ** 2)
            own = nugget if lag < _SAME_PLACE else 0.0
            out[i, lane] = partial_sill * correlation(shape, lag * per_range) + own


@vectorised
def _whiten(factor: np.ndarray, vector: np.ndarray, n: int) -> None:
    """Forward substitution, in place. The factor's diagonal is stored inverted."""
    for i in range(n):
        for k in range(i):
            for lane in range(vector.shape[1]):
                vector[i, lane] -= factor[i, k, lane] * vector[k, lane]
        for lane in range(vector.shape[1]):
            vector[i, lane] *= factor[i, i, lane]


@vectorised
def _dot(a: np.ndarray, b: np.ndarray, n: int, out: np.ndarray) -> None:
    for lane in range(len(out)):
        out[lane] = 0.0
    for i in range(n):
        for lane in range(len(out)):
            out[lane] += a[i, lane] * b[i, lane]
