"""The nearest places of many targets at once. Adjacent targets mostly share one set."""

import math

import numpy as np

from lobstergis.spatial.kernels import compiled

_LEAF_TARGETS = 24


@compiled
def neighbour_sets(
    places: np.ndarray, tags: np.ndarray, targets: np.ndarray, count: int
) -> tuple[np.ndarray, np.ndarray]:
    """The distinct sets of `count` nearest places, and each target's row among them.

    The targets' box is halved again and again. In each, `pool[:sure]` are neighbours of every
    target and only `pool[sure:possible]` are in doubt. A set is known by the sum of its places'
    random `tags`.
    """
    sets, set_of = np.empty((len(targets), count), np.int32), np.empty(len(targets), np.int32)
    keys, known = np.empty(len(targets), np.uint64), 0
    slots = np.full(1 << (2 + int(math.log2(len(targets)))), -1, np.int32)
    order, pool, squared = np.arange(len(targets)), np.arange(len(places)), np.empty(len(places))
    boxes = [(0, len(targets), 0, len(places))]
    while boxes:
        start, end, sure, possible = boxes.pop()
        west, south, east, north = np.inf, np.inf, -np.inf, -np.inf
        for i in range(start, end):
            x, y = targets[order[i], 0], targets[order[i], 1]
            west, south, east, north = min(west, x), min(south, y), max(east, x), max(north, y)
        x, y = (west + east) / 2, (south + north) / 2
        _rank(places, pool, squared, sure, count, possible, x, y)
        across = math.hypot(east - west, north - south)
        sure, possible = _settle(pool, squared, sure, count, possible, across)
        if possible > sure and (end - start > _LEAF_TARGETS or possible - sure > 2 * count):
            wide = east - west > north - south
            middle = _halve(targets, order, start, end, 0 if wide else 1, x if wide else y)
            if start < middle < end:
                boxes.append((middle, end, sure, possible))
                boxes.append((start, middle, sure, possible))
                continue

        row = -1
        for i in range(start, end):
            x, y = targets[order[i], 0], targets[order[i], 1]
            if _rank(places, pool, squared, sure, count, possible, x, y) or row < 0:
                key = np.uint64(0)
                for member in range(count):
                    key += tags[pool[member]]
                slot = np.int64(key >> np.uint64(1)) & (len(slots) - 1)
                while slots[slot] >= 0 and keys[slots[slot]] != key:
                    slot = (slot + 1) & (len(slots) - 1)
                if slots[slot] < 0:
                    slots[slot], keys[known] = known, key
                    for member in range(count):
                        sets[known, member] = pool[member]
                    known += 1
                row = slots[slot]
            set_of[order[i]] = row
    return sets[:known], set_of


@compiled
def _rank(
    places: np.ndarray, pool: np.ndarray, squared: np.ndarray,
    sure: int, count: int, possible: int, x: float, y: float,
) -> bool:  # fmt: skip
    """Swap places in doubt until the first `count` are the nearest; say whether any moved.

    Ties go to the lower index, which keeps results independent of the order of targets.
    """
    for i in range(sure, possible):
        squared[i] = (places[pool[i], 0] - x) ** 2 + (places[pool[i], 1] - y) ** 2
    moved = False
    while sure < count < possible:
        far, near = sure, count
        for i in range(sure + 1, count):
            if squared[i] >= squared[far] and (squared[i] > squared[far] or pool[i] > pool[far]):
                far = i
        for i in range(count + 1, possible):
            if squared[i] <= squared[near] and (squared[i] < squared[near] or pool[i] < pool[near]):
                near = i
        if (squared[far], pool[far]) < (squared[near], pool[near]):
            break
        squared[far], squared[near] = squared[near], squared[far]
        pool[far], pool[near] = pool[near], pool[far]
        moved = True
    return moved


@compiled
def _settle(
    pool: np.ndarray, squared: np.ndarray, sure: int, count: int, possible: int, across: float
) -> tuple[int, int]:
    """Narrow the doubt, for a box `across` wide whose centre the pool is ranked for."""
    if not sure < count < possible:
        return count, count
    last_in, first_out = 0.0, np.inf
    for i in range(sure, count):
        last_in = max(last_in, squared[i])
    for i in range(count, possible):
        first_out = min(first_out, squared[i])
    always = max(math.sqrt(first_out) - across, 0) ** 2 * (1 - 1e-9)
    never = (math.sqrt(last_in) + across) ** 2 * (1 + 1e-9)
    for i in range(sure, count):
        if squared[i] < always:
            pool[i], pool[sure] = pool[sure], pool[i]
            sure += 1
    kept = count
    for i in range(count, possible):
        if squared[i] <= never:
            pool[i], pool[kept] = pool[kept], pool[i]
            kept += 1
    return sure, kept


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
