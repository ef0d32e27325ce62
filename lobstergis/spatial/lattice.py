"""Cutting the sea into the pieces of a lattice, and finding which of them touch."""

from concurrent.futures import ThreadPoolExecutor
from typing import NamedTuple

import numpy as np
import shapely
from scipy.sparse import coo_array, csr_array

STEPS_PER_SQUARE = 50
_SMALLEST_SEA_KM2 = 25


class Pieces(NamedTuple):
    """A `WaterNetwork` as plain arrays, which a cache can hold."""

    squares: np.ndarray
    positions: np.ndarray
    areas: np.ndarray
    first_in_square: np.ndarray
    count_in_square: np.ndarray
    around: np.ndarray
    link_steps: np.ndarray
    link_ends: np.ndarray
    link_starts: np.ndarray
    vertices: np.ndarray
    ring_starts: np.ndarray
    shore_starts: np.ndarray

    def links(self) -> csr_array:
        shape = len(self.squares), len(self.squares)
        return csr_array((self.link_steps, self.link_ends, self.link_starts), shape)

    def shores(self) -> np.ndarray:
        offsets = self.ring_starts, self.shore_starts
        return shapely.from_ragged_array(shapely.GeometryType.POLYGON, self.vertices, offsets)[:-1]


def linked_pieces(
    water: shapely.Geometry, origin: np.ndarray, shape: np.ndarray, spacing: float, workers: int = 1
) -> Pieces:
    seas = shapely.get_parts(water)
    seas = seas[shapely.area(seas) >= min(_SMALLEST_SEA_KM2, shapely.area(seas).max())]
    open_squares, shore_squares, shores = _cut(seas, origin, shape, spacing, workers)
    # Shore nodes come first, in order of square, so node i < len(shores) is shores[i].
    squares = np.vstack([shore_squares, open_squares])
    positions = (squares + origin + 0.5) * spacing
    positions[: len(shores)] = shapely.get_coordinates(shapely.centroid(shores))
    areas = np.r_[shapely.area(shores), np.full(len(open_squares), spacing**2)]
    flat = np.ravel_multi_index(tuple(squares.T), tuple(shape))
    wet, first_of_wet, count_of_wet = np.unique(flat, return_index=True, return_counts=True)
    first, count = np.full(shape, -1), np.zeros(shape, int)
    first.flat[wet], count.flat[wet] = first_of_wet, count_of_wet

    start, end = _touching(squares, shores, first, origin, spacing)
    length = np.hypot(*(positions[start] - positions[end]).T)
    steps = np.maximum(np.rint(length / spacing * STEPS_PER_SQUARE), 1).astype(np.int32)
    links = coo_array((steps, (start, end)), shape=(len(squares),) * 2).tocsr()
    # A box is added, and dropped on reading, because shapely cannot pack an empty array.
    _, vertices, (rings, polygons) = shapely.to_ragged_array([*shores, shapely.box(0, 0, 1, 1)])
    return Pieces(
        squares, positions, areas, first, count, _around(squares, areas, start, end),
        links.data, links.indices.astype(np.int32), links.indptr.astype(np.int32),
        vertices, rings, polygons,
    )  # fmt: skip


def _cut(
    seas: np.ndarray, origin: np.ndarray, shape: np.ndarray, spacing: float, workers: int
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Quarter the water down to single squares: all-water squares, the others, their pieces."""
    size = 1 << int(shape.max() - 1).bit_length()
    pieces, corners = seas, np.zeros((len(seas), 2), int)
    is_open = np.zeros((size, size), bool)
    while size > 1:
        size //= 2
        pieces = np.repeat(pieces, 4)
        corners = (corners[:, None] + size * np.array([(0, 0), (0, 1), (1, 0), (1, 1)])).reshape(
            -1, 2
        )
        boxes = shapely.box(
            *((corners + origin) * spacing).T, *((corners + origin + size) * spacing).T
        )
        pieces, parent = shapely.get_parts(_cut_by(pieces, boxes, workers), return_index=True)
        corners, area = corners[parent], shapely.area(pieces)
        whole = area > (size * spacing) ** 2 * (1 - 1e-12)
        for i, j in corners[whole]:
            is_open[i : i + size, j : j + size] = True
        pieces, corners = pieces[~whole & (area > 0)], corners[~whole & (area > 0)]
    order = np.lexsort(corners.T)
    return np.argwhere(is_open), corners[order], pieces[order]


def _cut_by(pieces: np.ndarray, boxes: np.ndarray, workers: int) -> np.ndarray:
    """Only one thread touches each piece: it comes four times running."""
    cuts = np.arange(0, len(pieces), 4 * (1 + len(pieces) // 128))[1:]
    with ThreadPoolExecutor(workers) as pool:
        found = pool.map(shapely.intersection, np.split(pieces, cuts), np.split(boxes, cuts))
        return np.concatenate(list(found))


def _touching(
    squares: np.ndarray, shores: np.ndarray, first: np.ndarray, origin: np.ndarray, spacing: float
) -> tuple[np.ndarray, np.ndarray]:
    """Every two nodes that touch, in both orders."""
    tree = shapely.STRtree(shores)
    near = tree.query(shores)
    near = near[:, near[0] < near[1]]
    pairs = [near[:, shapely.intersects(*shores[near])]]
    # Whatever lies against an all-water square touches it, if it reaches that side.
    open_nodes = np.arange(len(shores), len(squares))
    for offset in [(1, 0), (0, 1), (1, 1), (1, -1)]:
        other = first[*(squares[open_nodes] + offset).T]
        pairs.append(np.array([open_nodes, other])[:, other >= len(shores)])
    beside_shore = np.zeros(first.shape, bool)
    for offset in np.ndindex(3, 3):
        beside_shore[*(squares[: len(shores)] + offset - 1).T] = True
    rim = open_nodes[beside_shore[*squares[open_nodes].T]]
    corners = squares[rim] + origin
    boxes = shapely.box(*(corners * spacing).T, *((corners + 1) * spacing).T)
    box, shore = tree.query(boxes, predicate="intersects")
    start, end = np.hstack([*pairs, [rim[box], shore]])
    return np.r_[start, end], np.r_[end, start]


def _around(
    squares: np.ndarray, areas: np.ndarray, start: np.ndarray, end: np.ndarray
) -> np.ndarray:
    """For interpolation: the largest linked piece in each of the eight squares around a node."""
    order = np.argsort(areas[end], kind="stable")
    start, end = start[order], end[order]
    around = np.full((len(squares), 3, 3), -1, np.int32)
    around[start, *(squares[end] - squares[start] + 1).T] = end
    around[:, 1, 1] = np.arange(len(squares))
    for i, j in [(0, 0), (0, 2), (2, 0), (2, 2)]:
        for step, turn in [((i, 1), (1, j)), ((1, j), (i, 1))]:
            via = around[:, *step]
            missing = (around[:, i, j] < 0) & (via >= 0)
            around[missing, i, j] = around[via[missing], *turn]
    return around
