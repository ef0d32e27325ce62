"""A curvilinear grid or a mesh, read around the study area and laid on a regular grid."""

from dataclasses import dataclass

import numpy as np

from lobstergis.errors import InputError
from lobstergis.io.grids.open_grid import DEGREES, Index, OpenGrid
from lobstergis.io.grids.windows import Span, Window
from lobstergis.spatial.plane import Bounds, wrap

_MOST_CELLS = 1_000_000
_MOST_NODES = 3_000_000
_WIDEST_DEGREES = 30
"""A wider triangle joins the two ends of the world."""
_AT_ONCE = 100_000


@dataclass(frozen=True)
class Lattice:
    """A regular grid. Each of its `cells` that the model covers has three `nodes` and `weights`."""

    lat: np.ndarray
    lon: np.ndarray
    cells: np.ndarray
    nodes: np.ndarray
    weights: np.ndarray


@dataclass(frozen=True)
class MeshWindow(Window):
    """The rows and columns of a model that hold the study area. A mesh is one row of nodes."""

    lattice: Lattice

    @property
    def centres(self) -> tuple[np.ndarray, ...]:
        return self.lattice.lat, self.lattice.lon, np.array(self.shape)

    def read(self, index: Index) -> np.ndarray:
        values = super().read(index)
        if self.grid.land is not None:
            values[..., self.grid.land[np.ix_(self.y.cells, self.x.cells)]] = np.nan
        return values

    def in_degrees(self, values: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Linear within each triangle. A cell is land if its nearest node is."""
        lattice = self.lattice
        result = np.full((len(values), lattice.lat.size * lattice.lon.size), np.nan, np.float32)
        for level, laid in zip(values, result, strict=True):
            corners = level.ravel()[lattice.nodes]
            wet = np.isfinite(corners[:, 0])
            weights = np.where(np.isfinite(corners), lattice.weights, 0)[wet]
            laid[lattice.cells[wet]] = np.nansum(corners[wet] * weights, 1) / weights.sum(1)
        return lattice.lat, lattice.lon, result.reshape(-1, lattice.lat.size, lattice.lon.size)


_last: dict[tuple, tuple[Span, Span, Lattice] | None] = {}
"""Every file of an archive has the same cells, so the last lattice is kept."""


def mesh_window(grid: OpenGrid, bounds: Bounds) -> MeshWindow | None:
    """None if the model lies outside the bounds."""
    key = (*bounds, *(hash(np.asarray(a).tobytes()) for a in (grid.x, grid.y, grid.triangles)))
    if (found := _last.get(key)) is None:
        found = _lay_out(grid, bounds)
        _last.clear()
        _last[key] = found
    return found and MeshWindow(grid, DEGREES, bounds, *found)


def _lay_out(grid: OpenGrid, bounds: Bounds) -> tuple[Span, Span, Lattice] | None:
    west, south, east, north = bounds
    lon, lat = wrap(grid.x, (west + east) / 2).ravel(), grid.y.ravel()
    near = (lon > west - 3) & (lon < east + 3) & (lat > south - 3) & (lat < north + 3)
    if near.sum() > _MOST_NODES:
        raise InputError(
            f"{grid.label} has {near.sum():,} cells in the study area, and the limit for such a "
            f"model is {_MOST_NODES:,}. Cut it to a smaller area."
        )
    triangles = grid.triangles
    if triangles is None:
        triangles = _halved_cells(near.reshape(grid.x.shape))
    x, y = lon[triangles], lat[triangles]
    kept = (x.max(1) >= west) & (x.min(1) <= east) & (y.max(1) >= south) & (y.min(1) <= north)
    area = np.abs(_twice_area(x, y))
    kept &= (np.ptp(x, axis=1) < _WIDEST_DEGREES) & (area > 0)
    if not kept.any():
        return None
    triangles, x, y = triangles[kept], x[kept], y[kept]

    # Square cells, as large as the model's typical one.
    squeeze = np.cos(np.radians(np.median(y)))
    least = np.ptp(x) * np.ptp(y) / _MOST_CELLS
    step = np.sqrt(max(np.median(area[kept]), least) * squeeze)
    across, up = _centres(x, step / squeeze), _centres(y, step)
    columns, rows = (x - across[0]) / (across[1] - across[0]), (y - up[0]) / (up[1] - up[0])
    parts = [slice(start, start + _AT_ONCE) for start in range(0, len(x), _AT_ONCE)]
    found = [_cells_within(columns[part], rows[part], triangles[part]) for part in parts]
    column, row, nodes, weights = map(np.concatenate, zip(*found, strict=True))
    if not nodes.size:
        return None

    node_rows, node_columns = np.divmod(nodes, grid.x.shape[1])
    own_x, own_y = (np.arange(each.min(), each.max() + 1) for each in (node_columns, node_rows))
    nodes = (node_rows - own_y[0]) * len(own_x) + node_columns - own_x[0]
    lattice = Lattice(up, across, row * len(across) + column, nodes, weights)
    return Span(own_x, own_x), Span(own_y, own_y), lattice


def _halved_cells(near: np.ndarray) -> np.ndarray:
    """Two triangles between each four neighbouring centres of a curvilinear grid."""
    rows, columns = np.nonzero(near[:-1, :-1] | near[1:, 1:] | near[1:, :-1] | near[:-1, 1:])
    width = near.shape[1]
    first = (rows * width + columns)[:, None]
    return np.vstack([first + np.array([0, side, width + 1]) for side in (1, width)])


def _centres(corners: np.ndarray, step: float) -> np.ndarray:
    return np.linspace(corners.min(), corners.max(), max(2, round(np.ptp(corners) / step) + 1))


def _twice_area(x: np.ndarray, y: np.ndarray) -> np.ndarray:
    return (x[:, 1] - x[:, 0]) * (y[:, 2] - y[:, 0]) - (x[:, 2] - x[:, 0]) * (y[:, 1] - y[:, 0])


def _cells_within(x: np.ndarray, y: np.ndarray, triangles: np.ndarray) -> tuple[np.ndarray, ...]:
    """The whole-numbered points in the triangles, with nodes and weights, the nearest first."""
    left, low = (np.ceil(each.min(1) - 1e-6).astype(int) for each in (x, y))
    right, high = (np.floor(each.max(1) + 1e-6).astype(int) for each in (x, y))
    width = right - left + 1
    counts = width * (high - low + 1)
    owner = np.repeat(np.arange(len(x)), counts)
    up, across = np.divmod(np.arange(len(owner)) - (counts.cumsum() - counts)[owner], width[owner])
    column, row = left[owner] + across, low[owner] + up
    dx, dy = x[owner] - column[:, None], y[owner] - row[:, None]
    opposite = dx[:, [1, 2, 0]] * dy[:, [2, 0, 1]] - dx[:, [2, 0, 1]] * dy[:, [1, 2, 0]]
    weights = opposite / _twice_area(x, y)[owner, None]
    inside = weights.min(1) > -1e-6
    order = np.argsort(-weights[inside], axis=1)
    nodes = np.take_along_axis(triangles[owner[inside]], order, 1)
    return column[inside], row[inside], nodes, np.take_along_axis(weights[inside], order, 1)
