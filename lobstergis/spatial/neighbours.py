"""The nearest places by water, for every node of a network and every depth level."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_array

from lobstergis.spatial.lattice import STEPS_PER_SQUARE
from lobstergis.spatial.recall import Arrays

# A path along the lattice is up to this much longer than the straight line that it follows.
ZIGZAG = 1.083
_TAPER_START = 0.5
_BAND = STEPS_PER_SQUARE // 2


@dataclass(frozen=True)
class Nearby:
    """A column of `places` for each target, nearest first and padded with -1. Distances are in km.

    `paths` go by water, `detours` are those less their measuring error, and a list ends at `edge`.
    """

    places: np.ndarray
    paths: np.ndarray
    detours: np.ndarray
    edge: np.ndarray

    def fading(self, origin: np.ndarray | float) -> np.ndarray:
        """0 on the first half of the way from `origin` to the edge, and infinite at the edge."""
        share = (self.paths - origin) / np.maximum(self.edge - origin, 1e-9)
        with np.errstate(divide="ignore"):
            fading = (np.maximum(share - _TAPER_START, 0) / (1 - share)) ** 2
        return np.where((self.places < 0) | (share >= 1), np.inf, fading)


class Neighbours:
    """The arrivals of places at the `size` nodes. Place i has data in `depths[i]` levels."""

    def __init__(
        self, arrivals: Arrays, size: int, depths: np.ndarray, count: int, step: float, reach: float
    ) -> None:
        self.depths, self.count, self.step, self.reach = depths, count, step, reach
        place, node, steps = arrivals
        code = _Code(int(steps.max(initial=0)), len(depths))
        ordered = code.pack(node, steps, place)
        ordered.sort()
        self.steps, self.places = code.middle(ordered).astype("i4"), code.low(ordered).astype("i4")
        self.starts = np.searchsorted(ordered, code.pack(np.arange(size + 1), 0, 0))
        reached = np.flatnonzero(np.diff(self.starts))
        self.nearest_km, self.deepest = np.full(size, np.inf), np.full(size, -1)
        self.nearest_km[reached] = self.steps[self.starts[reached]] * step
        self.deepest[reached] = np.maximum.reduceat(depths[self.places], self.starts[reached]) - 1

    def select(self, nodes: np.ndarray, levels: np.ndarray | int = 0) -> Nearby:
        """Each node's nearest places that have data at its level."""
        owner, rows = _ranges(self.starts, nodes)
        deep = self.depths[self.places[rows]] > np.broadcast_to(levels, len(nodes))[owner]
        rows, found = rows[deep], np.bincount(owner[deep], minlength=len(nodes))
        rank = np.arange(self.count + 1)[:, None]
        listed = rank < found
        rows = rows[(np.cumsum(found) - found + rank)[listed]]
        places, paths = np.full(listed.shape, -1), np.full(listed.shape, float(self.reach))
        places[listed], paths[listed] = self.places[rows], self.steps[rows] * self.step
        detours = np.maximum(paths[:-1] / ZIGZAG - 2 * self.step * STEPS_PER_SQUARE, 0)
        return Nearby(places[:-1], paths[:-1], detours, paths[-1])


def search(
    links: csr_array, homes: np.ndarray, leads: np.ndarray, depths: np.ndarray, count: int,
    reach: int,
) -> Arrays:  # fmt: skip
    """The place, node and steps of each arrival, with at least `count` places for every level.

    Place i starts `leads[i]` steps from node `homes[i]`, unless that is -1.
    """
    code = _Code(len(depths), reach)
    places = np.flatnonzero((homes >= 0) & (leads <= reach))
    waiting = code.pack(homes[places], places, leads[places])
    found = np.concatenate([waiting[:0], *_spread(links, waiting, code, depths, count, reach)])
    # Place by place, the numbers change by little, so they pack small.
    by_place = _Code(links.shape[0], reach)
    found = np.sort(by_place.pack(code.middle(found), code.high(found), code.low(found)))
    return tuple(
        part(found).astype("i4") for part in (by_place.high, by_place.middle, by_place.low)
    )


def first_arrivals(
    links: csr_array, homes: np.ndarray, leads: np.ndarray, count: int, reach: int
) -> Arrays:
    """As `search`, for one level and a short reach: nodes, and their rows of places and steps.

    Places on a lattice often tie for last, and with no fading it matters which one wins. The
    numbers of stored studies rest on this order: last in, first out, and one spare at each node.
    """
    starts, ends, lengths = links.indptr.tolist(), links.indices.data, links.data.data
    waiting: list[list[tuple[int, int]]] = [[] for _ in range(reach + 1)]
    for place in np.flatnonzero((homes >= 0) & (leads <= reach)).tolist():
        waiting[leads[place]].append((place, int(homes[place])))
    found: dict[int, dict[int, int]] = defaultdict(dict)
    for steps, arrivals in enumerate(waiting):
        while arrivals:
            place, node = arrivals.pop()
            if len(found[node]) <= count and place not in found[node]:
                found[node][place] = steps
                for link in range(starts[node], starts[node + 1]):
                    if steps + lengths[link] <= reach:
                        waiting[steps + lengths[link]].append((place, ends[link]))
    nodes = sorted(found)
    rows = [[*found[node].items(), *[(-1, 0)] * count][:count] for node in nodes]
    table = np.array(rows, np.int32).reshape(-1, count, 2)
    return np.array(nodes, np.int32), table[..., 0], table[..., 1]


class _Code:
    """Three whole numbers in one, so that NumPy's quickest sort orders them."""

    def __init__(self, largest_middle: int, largest_low: int) -> None:
        self.middle_bits, self.low_bits = largest_middle.bit_length(), largest_low.bit_length()

    def pack(self, high: np.ndarray, middle: np.ndarray | int, low: np.ndarray | int) -> np.ndarray:
        return ((high.astype(np.int64) << self.middle_bits) + middle << self.low_bits) + low

    def high(self, packed: np.ndarray) -> np.ndarray:
        return packed >> self.middle_bits + self.low_bits

    def middle(self, packed: np.ndarray) -> np.ndarray:
        return packed >> self.low_bits & (1 << self.middle_bits) - 1

    def low(self, packed: np.ndarray) -> np.ndarray:
        return packed & (1 << self.low_bits) - 1

    def lowest(self, packed: np.ndarray, unless: np.ndarray | None = None) -> np.ndarray:
        """In order, the lowest of each high and middle, `unless` a sorted array has one as low."""
        packed = np.sort(packed)
        packed = packed[np.diff(packed >> self.low_bits, prepend=-1) > 0]
        if unless is None or not len(unless):
            return packed
        rival = unless[np.searchsorted(unless, packed, side="right") - 1]
        return packed[(rival > packed) | (rival >> self.low_bits != packed >> self.low_bits)]


def _spread(
    links: csr_array, waiting: np.ndarray, code: _Code, depths: np.ndarray, count: int, reach: int
) -> Iterator[np.ndarray]:
    """Dijkstra's search from all places at once, a band of distances at a time.

    Arrivals are packed as (node, place, steps). A place stops spreading at a node that already has
    `count` nearer places at least as deep, so one search serves every depth level.
    """
    taken = np.zeros((links.shape[0], depths.max() + 1), np.int32)
    filled, recent, longest = np.zeros(len(taken), int), waiting[:0], links.data.max(initial=0)
    while len(waiting):
        steps = code.low(waiting)
        start = steps.min()
        # No place comes back to a node later than by the longest link, there and back.
        recent = recent[code.low(recent) >= start - 2 * longest]
        end = min(start + _BAND, reach + 1)
        band, due, later = waiting[:0], waiting[steps < end], [waiting[steps >= end]]
        while len(due):
            due = code.lowest(due[depths[code.middle(due)] > filled[code.high(due)]], unless=recent)
            due = code.lowest(due, unless=band)
            band = code.lowest(np.concatenate([band, due]))
            owner, link = _ranges(links.indptr, code.high(due))
            steps = code.low(due)[owner] + links.data[link]
            onward = code.pack(links.indices[link], code.middle(due)[owner], steps)
            later.append(onward[(steps >= end) & (steps <= reach)])
            due = onward[steps < end]
        yield band
        nodes, waiting = code.high(band), np.concatenate(later)
        np.add.at(taken, (nodes, depths[code.middle(band)] - 1), np.int32(1))
        nodes = nodes[np.diff(nodes, prepend=-1) > 0]
        filled[nodes] = (taken[nodes, ::-1].cumsum(axis=1) >= count).sum(axis=1)
        recent = np.sort(np.concatenate([recent, band]), kind="stable")


def _ranges(starts: np.ndarray, chosen: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Every entry in the `chosen` rows of a ragged table: which of them it is in, and where."""
    lengths = starts[chosen + 1] - starts[chosen]
    owner = np.repeat(np.arange(len(chosen)), lengths)
    return owner, np.arange(len(owner)) + (starts[chosen + 1] - np.cumsum(lengths))[owner]
