"""The compiled arithmetic of kriging: small Cholesky solves, and the search that feeds them."""

import math

import numpy as np
from numba import njit

compiled = njit(cache=True, nogil=True, error_model="numpy")
# Reordering sums lets the short loops use SIMD; NaN and infinity keep their meaning.
_vectorised = njit(cache=True, nogil=True, error_model="numpy", fastmath={"reassoc", "contract"})

SPHERICAL, EXPONENTIAL, GAUSSIAN, MATERN_3_2, MATERN_5_2 = range(5)
_SAME_PLACE = 1e-10
_LEAF_TARGETS = 32
_REMEMBERED_SETS = 512
_TAPER_START = 0.5


@compiled
def correlation(shape: int, lag: float) -> float:
    """Correlation at a distance given in units of the range."""
    if shape == EXPONENTIAL:
        return math.exp(-lag)
    if shape == SPHERICAL:
        return 1 - lag * (1.5 - 0.5 * lag * lag) if lag < 1 else 0.0
    if shape == GAUSSIAN:
        return math.exp(-lag * lag)
    if shape == MATERN_3_2:
        return (1 + lag) * math.exp(-lag)
    return (1 + lag + lag * lag / 3) * math.exp(-lag)


@compiled
def correlations(shape: int, lags: np.ndarray) -> np.ndarray:
    result = np.empty(len(lags))
    for i in range(len(lags)):
        result[i] = correlation(shape, lags[i])
    return result


@_vectorised
def _dot(a: np.ndarray, b: np.ndarray, n: int) -> float:
    total = 0.0
    for i in range(n):
        total += a[i] * b[i]
    return total


@_vectorised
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


@_vectorised
def _whiten(factor: np.ndarray, vector: np.ndarray, n: int) -> None:
    """Forward substitution, in place."""
    for i in range(n):
        value = vector[i]
        for k in range(i):
            value -= factor[i, k] * vector[k]
        vector[i] = value * factor[i, i]


@_vectorised
def _unwhiten(factor: np.ndarray, vector: np.ndarray, n: int) -> None:
    """Back substitution, in place."""
    for i in range(n - 1, -1, -1):
        value = vector[i] * factor[i, i]
        vector[i] = value
        for k in range(i):
            vector[k] -= factor[i, k] * value


@_vectorised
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
def _halve(
    targets: np.ndarray, order: np.ndarray, start: int, end: int, axis: int, at: float
) -> int:
    """Move the targets below `at` to the front; return where the others begin."""
    middle = start
    for i in range(start, end):
        target = order[i]
        order[i] = order[middle]
        order[middle] = target
        middle += targets[target, axis] < at
    return middle


@compiled
def _bring_nearest_forward(squared: np.ndarray, candidates: np.ndarray, count: int) -> bool:
    """Swap until the first `count` candidates are the nearest; say whether any moved.

    Adjacent targets share nearly all neighbours, so this seldom takes more than one pass.
    Ties go to the lower index, which keeps results independent of the order of targets.
    """
    moved = False
    while len(candidates) > count:
        far, near = 0, count
        for i in range(1, count):
            if squared[i] >= squared[far] and (
                squared[i] > squared[far] or candidates[i] > candidates[far]
            ):
                far = i
        for i in range(count + 1, len(candidates)):
            if squared[i] <= squared[near] and (
                squared[i] < squared[near] or candidates[i] < candidates[near]
            ):
                near = i
        if (squared[far], candidates[far]) < (squared[near], candidates[near]):
            break
        squared[far], squared[near] = squared[near], squared[far]
        candidates[far], candidates[near] = candidates[near], candidates[far]
        moved = True
    return moved


@compiled
def _narrow(
    places: np.ndarray, candidates: np.ndarray, x: float, y: float, radius: float, count: int
) -> np.ndarray:
    """The candidates that can be among the nearest anywhere within `radius` of (x, y)."""
    squared = np.empty(len(candidates))
    for i in range(len(candidates)):
        squared[i] = (places[candidates[i], 0] - x) ** 2 + (places[candidates[i], 1] - y) ** 2
    kept = candidates.copy()
    _bring_nearest_forward(squared, kept, count)
    limit = (math.sqrt(squared[:count].max()) + 2 * radius) ** 2 * (1 + 1e-12)
    size = count
    for i in range(count, len(kept)):
        kept[size] = kept[i]
        size += squared[i] <= limit
    return kept[:size]


@_vectorised
def _prepare(
    places: np.ndarray, values: np.ndarray, chosen: np.ndarray, model: np.ndarray,
    factor: np.ndarray, vectors: np.ndarray,
) -> float:  # fmt: skip
    """Solve one neighbour set for all targets that share it; return its local mean.

    The rows of `vectors` become x, y, the whitened ones and the whitened residuals.
    """
    n = len(chosen)
    _covariances(places, chosen, n, model, factor)
    _factor(factor, n)
    for i in range(n):
        vectors[0, i], vectors[1, i] = places[chosen[i], 0], places[chosen[i], 1]
        vectors[2, i], vectors[3, i] = 1.0, values[chosen[i]]
    ones, residuals = vectors[2], vectors[3]
    _whiten(factor, ones, n)
    _whiten(factor, residuals, n)
    mean = _dot(ones, residuals, n) / _dot(ones, ones, n)
    for i in range(n):
        residuals[i] -= mean * ones[i]
    return mean


@compiled
def krige_nearest(
    places: np.ndarray, values: np.ndarray, tags: np.ndarray, model: np.ndarray, count: int,
    targets: np.ndarray, order: np.ndarray, estimate: np.ndarray, variance: np.ndarray,
) -> None:  # fmt: skip
    """Ordinary kriging from the `count` nearest places, at the targets listed in `order`.

    The targets' box is halved again and again, each half keeping only the places that can
    matter to it. A neighbour set is known by the sum of its places' random `tags`, and is
    solved once while nearby targets keep asking for it.
    """
    shape, partial_sill, per_range = int(model[0]), model[1], 1 / model[2]
    sill = partial_sill + model[3]
    slots = max(1, min(_REMEMBERED_SETS, 4_000_000 // count**2))
    keys, means = np.full(slots, -1), np.empty(slots)
    factors, vectors = np.empty((slots, count, count)), np.empty((slots, 4, count))
    pull, squared = np.empty(count), np.empty(len(places))

    boxes = [(0, len(order), np.arange(len(places)))]
    while boxes:
        start, end, candidates = boxes.pop()
        west, south, east, north = np.inf, np.inf, -np.inf, -np.inf
        for i in range(start, end):
            x, y = targets[order[i], 0], targets[order[i], 1]
            west, south, east, north = min(west, x), min(south, y), max(east, x), max(north, y)
        x, y = (west + east) / 2, (south + north) / 2
        radius = math.hypot(east - west, north - south) / 2
        candidates = _narrow(places, candidates, x, y, radius, count)
        if end - start > _LEAF_TARGETS or (end - start > 1 and len(candidates) > 3 * count):
            wide = east - west > north - south
            middle = _halve(targets, order, start, end, 0 if wide else 1, x if wide else y)
            if start < middle < end:
                boxes.append((middle, end, candidates))
                boxes.append((start, middle, candidates))
                continue

        slot = -1
        for target in order[start:end]:
            x, y = targets[target, 0], targets[target, 1]
            for i in range(len(candidates)):
                squared[i] = (places[candidates[i], 0] - x) ** 2 + (
                    places[candidates[i], 1] - y
                ) ** 2
            if _bring_nearest_forward(squared, candidates, count) or slot < 0:
                key = 0
                for i in range(count):
                    key += tags[candidates[i]]
                key &= 2**63 - 1
                slot = key % slots
                if keys[slot] != key:
                    keys[slot] = key
                    chosen = np.sort(candidates[:count])
                    means[slot] = _prepare(
                        places, values, chosen, model, factors[slot], vectors[slot]
                    )
            for i in range(count):
                pull[i] = math.sqrt((vectors[slot, 0, i] - x) ** 2 + (vectors[slot, 1, i] - y) ** 2)
            for i in range(count):
                lag = pull[i]
                pull[i] = (
                    partial_sill * correlation(shape, lag * per_range)
                    if lag > _SAME_PLACE
                    else sill
                )
            _whiten(factors[slot], pull, count)
            shift, explained, shortfall, precision = 0.0, 0.0, 1.0, 0.0
            for i in range(count):
                shift += pull[i] * vectors[slot, 3, i]
                explained += pull[i] ** 2
                shortfall -= pull[i] * vectors[slot, 2, i]
                precision += vectors[slot, 2, i] ** 2
            estimate[target] = means[slot] + shift
            variance[target] = max(sill - explained + shortfall**2 / precision, 0.0)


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
