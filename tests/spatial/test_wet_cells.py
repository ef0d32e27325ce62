"""Which cells hold sea, against GEOS's own cut of each."""

import numpy as np
import pandas as pd
import shapely

from lobstergis.spatial.grid import Grid

GRID = Grid("EPSG:32620", west=0, north=30_000, size=1000, width=40, height=30, centre=-63)
ISLANDS = shapely.points(np.random.default_rng(0).uniform(0, 40_000, (25, 2)))
CREEK = shapely.LineString([(300, 7_450), (39_700, 7_470)]).buffer(20)
SEA = (
    shapely.box(230, 340, 39_860, 29_440) - shapely.union_all(shapely.buffer(ISLANDS, 4500))
) | CREEK


def wet(size, shore=True):
    tables = []
    for tile, found in GRID.tiles_in(SEA, size, shore):
        row, column = np.divmod(found.cells.astype(int), tile.width)
        cells = (row + tile.row) * GRID.width + column + tile.column
        tables.append(pd.DataFrame(found._asdict()).assign(cells=cells).set_index("cells"))
    return pd.concat(tables).sort_index()


def test_each_wet_cell_has_its_share_and_a_point_in_its_own_water():
    row, column = np.mgrid[: GRID.height, : GRID.width].reshape(2, -1)
    x, y = GRID.x(column), GRID.y(row)
    parts = shapely.intersection(shapely.box(x - 500, y - 500, x + 500, y + 500), SEA)
    share, found = shapely.area(parts) / 1e6, wet(256)
    assert set(np.flatnonzero(share > 0.03)) <= set(found.index) <= set(np.flatnonzero(share > 0))
    # Five samples a side place each shore to a tenth of the cell, and a corner has two.
    np.testing.assert_allclose(found["share"], share[found.index], atol=0.2)
    assert shapely.distance(parts[found.index], shapely.points(found[["x", "y"]])).max() < 1e-6
    centred = np.flatnonzero(shapely.contains_xy(SEA, x, y)).tolist()
    assert wet(256, shore=False).index.tolist() == found.index[~found["ashore"]].tolist() == centred


def test_the_size_of_the_tiles_changes_nothing():
    pd.testing.assert_frame_equal(wet(7), wet(256), check_exact=True)
