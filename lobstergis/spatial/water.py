"""The sea as a network, for measuring distance around land.

A lattice of squares is cut by the coastline, and each piece of water is a node. Two nodes are
linked when they touch. So land of any thinness is a wall, and a strait of any narrowness is
open, whatever the size of the squares or of the map's cells.
"""

from dataclasses import dataclass

import numpy as np
import shapely
from scipy.sparse import csr_array

from lobstergis.spatial.lattice import STEPS_PER_SQUARE, Pieces, linked_pieces
from lobstergis.spatial.neighbours import Neighbours, first_arrivals, search
from lobstergis.spatial.recall import Recall, afresh


@dataclass(frozen=True)
class Stencil:
    """For each point, the four nodes around it that its water touches, and their weights."""

    nodes: np.ndarray
    weights: np.ndarray


class WaterNetwork:
    """Nodes and links of the `water` polygons, with squares of `spacing` km."""

    def __init__(
        self, water: shapely.Geometry, spacing: float, workers: int = 1, recall: Recall = afresh
    ) -> None:
        self.spacing, self._recall = spacing, recall
        bounds = np.array(water.bounds) / spacing
        # A border of empty squares spares every lookup its range check.
        self.origin = np.floor(bounds[:2]).astype(int) - 1
        self.shape = np.ceil(bounds[2:]).astype(int) + 1 - self.origin
        pieces = Pieces(
            *recall(linked_pieces, water, self.origin, self.shape, spacing, workers=workers)
        )
        self.squares, self.positions, self.areas = pieces.squares, pieces.positions, pieces.areas
        self.first, self.count = pieces.first_in_square, pieces.count_in_square
        self.around, self.links, self.shores = pieces.around, pieces.links(), pieces.shores()
        self.centres = (self.squares + self.origin + 0.5) * spacing

    def links_km(self) -> csr_array:
        """The length of each link, as scipy's graph routines take it."""
        return self.links * self._step

    def locate(self, xy: np.ndarray, reach: float) -> np.ndarray:
        """The node of each point. One on land takes the nearest within `reach` km, or -1."""
        squares = np.clip(np.floor(xy / self.spacing).astype(int) - self.origin, 0, self.shape - 1)
        nodes, pieces = self.first[*squares.T], self.count[*squares.T]
        ashore = np.flatnonzero(nodes < len(self.shores))
        points = shapely.points(xy[ashore])
        found = np.full(len(ashore), -1)
        for piece in range(pieces.max(initial=0)):
            trying = np.flatnonzero((found < 0) & (pieces[ashore] > piece))
            node = nodes[ashore[trying]] + piece
            hit = shapely.intersects(self.shores[node], points[trying])
            found[trying[hit]] = node[hit]
        lost = np.flatnonzero(found < 0)
        if len(lost) and len(self.shores):
            point, node = shapely.STRtree(self.shores).query_nearest(
                points[lost], max_distance=reach, all_matches=False
            )
            found[lost[point]] = node
        nodes[ashore] = found
        return nodes

    def stencil(self, xy: np.ndarray, reach: float) -> Stencil:
        """Bilinear weights among the nodes that each point's water touches."""
        own = self.locate(xy, reach)
        dx, dy = (xy / self.spacing - self.origin - 0.5 - self.squares[own]).T
        # In `around`, a node's nine squares follow one another, with its own in the middle.
        middle, east, north = 9 * own + 4, np.where(dx > 0, 3, -3), np.where(dy > 0, 1, -1)
        corners = [middle, middle + north, middle + east, middle + east + north]
        nodes = self.around.take(corners).T
        across, up = np.minimum(abs(dx), 0.5), np.minimum(abs(dy), 0.5)
        weights = np.array([a * b for a in (1 - across, across) for b in (1 - up, up)]).T
        nodes[own < 0], weights[own < 0] = -1, 0
        return Stencil(nodes, weights)

    def nearest(
        self, xy: np.ndarray, depths: np.ndarray, count: int, reach: float, *, ashore: float
    ) -> Neighbours:
        """Every node's `count` nearest places by water, for each depth level.

        Place i has data in its first `depths[i]` levels. Places up to `ashore` km inland enter
        the water at the nearest shore; those beyond `reach` km of a node are not its neighbours.
        """
        depths, steps = depths.astype(np.int32), int(reach / self._step)
        found = self._recall(search, self.links, *self._enter(xy, ashore), depths, count + 1, steps)
        return Neighbours(found, len(self.squares), depths, count, self._step, reach)

    def nearest_few(
        self, xy: np.ndarray, count: int, reach: float, *, ashore: float
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The nodes within a short `reach` of the places, each one's nearest places, and their km.

        Rows are padded with -1 and infinity.
        """
        nodes, places, steps = self._recall(
            first_arrivals, self.links, *self._enter(xy, ashore), count, int(reach / self._step)
        )
        return nodes, places, np.where(places < 0, np.inf, steps * self._step)

    @property
    def _step(self) -> float:
        return self.spacing / STEPS_PER_SQUARE

    def _enter(self, xy: np.ndarray, ashore: float) -> tuple[np.ndarray, np.ndarray]:
        """The node at which each place enters the network, and how many steps away that is."""
        homes = self.locate(xy, ashore)
        km = np.where(homes < 0, 0, np.hypot(*(xy - self.positions[homes]).T))
        return homes.astype(np.int32), np.rint(km / self._step).astype(np.int32)
