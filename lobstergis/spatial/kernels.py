"""The compiled arithmetic of kriging: correlations, and small solves one target at a time."""

import math

import numpy as np
from numba import njit

compiled = njit(cache=True, nogil=True, error_model="numpy")
# Reordering sums lets the short loops use SIMD; NaN and infinity keep their meaning.
vectorised = njit(cache=True, nogil=True, error_model="numpy", fastmath={"reassoc", "contract"})
inlined = njit(error_model="numpy", fastmath={"contract"}, forceinline=True, cache=True)

SPHERICAL, EXPONENTIAL, GAUSSIAN, MATERN_3_2, MATERN_5_2 = range(5)
_TAPER_START = 0.5
_TAYLOR = tuple(1 / math.factorial(power) for power in range(8, 0, -1))


@inlined
def _decay(x: float) -> float:
    """exp(-x) to within 1e-15, in plain arithmetic, which SIMD can do and the C library's cannot.

    A Taylor series gives exp(-x / 256) - 1, and eight squarings undo the division.
    """
    small, rise = -min(x, 40.0) / 256, 0.0
    for term in _TAYLOR:
        rise = (rise + term) * small
    for _ in range(8):
        rise *= 2 + rise
    return 1 + rise


@inlined
def correlation(shape: int, lag: float) -> float:
    """Correlation at a distance given in units of the range."""
    if shape == SPHERICAL:
        return 1 - lag * (1.5 - 0.5 * lag * lag) if lag < 1 else 0.0
    linear, square = 1.0 * (shape >= MATERN_3_2), (shape == MATERN_5_2) / 3
    return (1 + lag * (linear + lag * square)) * _decay(lag * lag if shape == GAUSSIAN else lag)


@compiled
def correlations(shape: int, lags: np.ndarray) -> np.ndarray:
    result = np.empty(len(lags))
    for i in range(len(lags)):
        result[i] = correlation(shape, lags[i])
    return result


@vectorised
def _dot(a: np.ndarray, b: np.ndarray, n: int) -> float:
    total = 0.0
    for i in range(n):
        total += a[i] * b[i]
    return total


@vectorised
def _factor(matrix: np.ndarray, n: int) -> None:
    """Cholesky factor in the lower triangle, its diagonal inverted; NaN if singular."""
    for j in range(n):
        pivot = matrix[j, j]
        for k in range(j):
            pivot -= matrix[j, k] * matrix[j, k]
        scale = 1 / math.sqrt(pivot) if pivot > 1e-13 * matrix[j, j] else np.nan
        matrix[j, j] = scale
        for i in range(j + 1, n):
            value = matrix[i, j]
            for k in range(j):
                value -= matrix[i, k] * matrix[j, k]
            matrix[i, j] = value * scale


@vectorised
def _whiten(factor: np.ndarray, vector: np.ndarray, n: int) -> None:
    """Forward substitution, in place."""
    for i in range(n):
        value = vector[i]
        for k in range(i):
            value -= factor[i, k] * vector[k]
        vector[i] = value * factor[i, i]


@vectorised
def _unwhiten(factor: np.ndarray, vector: np.ndarray, n: int) -> None:
    """Back substitution, in place."""
    for i in range(n - 1, -1, -1):
        value = vector[i] * factor[i, i]
        vector[i] = value
        for k in range(i):
            vector[k] -= factor[i, k] * value


@vectorised
def _covariances(
    places: np.ndarray, chosen: np.ndarray, n: int, model: np.ndarray, matrix: np.ndarray
) -> None:
    """Fill the lower triangle; `model` is (shape, partial sill, range, nugget)."""
    shape, partial_sill, per_range = int(model[0]), model[1], 1 / model[2]
    for i in range(n):
        a = chosen[i]
        for j in range(i):
            b = chosen[j]
            squared = 0.0
            for axis in range(places.shape[1]):
                squared += (places[a, axis] - places[b, axis]) ** 2
            matrix[i, j] = partial_sill * correlation(shape, math.sqrt(squared) * per_range)
        matrix[i, i] = partial_sill + model[3]


@compiled
def krige_tapered(
    places: np.ndarray, values: np.ndarray, noise: np.ndarray, models: np.ndarray,
    targets: np.ndarray, layers: np.ndarray, neighbours: np.ndarray, paths: np.ndarray,
    edges: np.ndarray, detours: np.ndarray, zero_mean: bool,
) -> np.ndarray:  # fmt: skip
    """Kriging from listed neighbours, whose say fades out before they leave the list.

    `values` is (place, layer, column), `noise` each place's extra variance, and each target uses
    its layer's row of `models`. `neighbours` is padded with -1; `paths` holds their distances by
    water, `edges` the distance at which the list ends and `detours` the paths less their
    measuring error. Fading and detours add variance to the diagonal alone, so the system stays
    positive definite. Returns the columns' estimates and, last, the kriging variance.
    """
    width, columns = neighbours.shape[1], values.shape[2]
    result = np.full((len(targets), columns + 1), np.nan)
    matrix, chosen = np.empty((width, width)), np.empty(width, np.int64)
    pull, ones, extra = np.empty(width), np.empty(width), np.empty(width)
    for t in range(len(targets)):
        layer, model = layers[t], models[layers[t]]
        shape, partial_sill, per_range = int(model[0]), model[1], 1 / model[2]
        fade_scale = model[3] + partial_sill * (1 - correlation(shape, edges[t] * per_range))
        # With an unknown mean the nearest place must keep its full say, however far it is.
        origin = 0.0 if zero_mean else paths[t, 0]
        n = 0
        for i in range(width):
            place = neighbours[t, i]
            if place < 0 or np.isnan(values[place, layer, 0]):
                continue
            share = (paths[t, i] - origin) / max(edges[t] - origin, 1e-9)
            if share >= 1:
                continue
            squared = 0.0
            for axis in range(places.shape[1]):
                squared += (places[place, axis] - targets[t, axis]) ** 2
            direct = correlation(shape, math.sqrt(squared) * per_range)
            extra[n] = noise[place] + fade_scale * (max(share - _TAPER_START, 0) / (1 - share)) ** 2
            if detours[t, i] ** 2 > squared:
                around = max(correlation(shape, detours[t, i] * per_range), 1e-12)
                loss = direct / around - 1 if zero_mean else 2 * (direct - around)
                extra[n] += (partial_sill + noise[place]) * max(loss, 0.0)
            chosen[n], pull[n], ones[n] = place, partial_sill * direct, 1.0
            n += 1
        if n == 0 and not zero_mean:
            continue
        _covariances(places, chosen, n, model, matrix)
        for i in range(n):
            matrix[i, i] += extra[i]
        _factor(matrix, n)
        _whiten(matrix, pull, n)
        variance = partial_sill + model[3] - _dot(pull, pull, n)
        if not zero_mean:
            _whiten(matrix, ones, n)
            shortfall, precision = 1 - _dot(pull, ones, n), _dot(ones, ones, n)
            variance += shortfall**2 / precision
            for i in range(n):
                pull[i] += ones[i] * shortfall / precision
        _unwhiten(matrix, pull, n)
        for column in range(columns):
            total = 0.0
            for i in range(n):
                total += pull[i] * values[chosen[i], layer, column]
            result[t, column] = total
        result[t, columns] = max(variance, 0.0)
    return result
