"""The exact share of each grid cell that polygons cover."""

import numpy as np
import shapely
from exactextract import exact_extract
from exactextract.raster import NumPyRasterSource
from scipy.sparse import csr_array

from lobstergis.spatial.grid import Grid, Tile
from lobstergis.spatial.plane import areal, clipped


def covered_shares(shapes: np.ndarray, chosen: np.ndarray, grid: Grid, tile: Tile) -> csr_array:
    """(shape, flat cell of the tile), for the `chosen` ones of these projected shapes."""
    size = (len(shapes), tile.height * tile.width)
    pieces = {int(i): areal(clipped(shapes[i], grid.box(tile, margin=1))) for i in chosen}
    pieces = {i: piece for i, piece in pieces.items() if not piece.is_empty}
    if not pieces:
        return csr_array(size)
    raster = NumPyRasterSource(np.zeros((tile.height, tile.width)), *grid.box(tile))
    features = [
        {"type": "Feature", "geometry": shapely.geometry.mapping(piece)}
        for piece in pieces.values()
    ]
    found = [row["properties"] for row in exact_extract(raster, features, ["cell_id", "coverage"])]
    rows = np.repeat(list(pieces), [len(row["cell_id"]) for row in found])
    cells, shares = (
        np.concatenate([row[name] for row in found]) for name in ("cell_id", "coverage")
    )
    return csr_array((shares, (rows, cells.astype(int))), shape=size)
