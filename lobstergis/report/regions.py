"""The regional panels of a run: a few close views that between them hold its tagging sites."""

from typing import Any

import numpy as np
import pandas as pd
from scipy import ndimage, sparse
from scipy.cluster.hierarchy import fcluster, linkage
from scipy.sparse.csgraph import dijkstra
from scipy.spatial import KDTree
from scipy.spatial.distance import squareform

from lobstergis.report.cells import Cells
from lobstergis.report.view import View
from lobstergis.spatial.plane import KM_PER_DEGREE

ASPECT = 0.66
"""A panel's height over its width, on the ground."""
_LETTERS = "ABCD"
# Across a panel. Any closer, and it would show cells and not a coast, or one site's zone.
_FEWEST_CELLS, _LEAST_KM = 80, 150
_MARGIN = 1.25
# As shares of the whole map's width: a panel that needs no splitting, and one that adds nothing.
_CLOSE_ENOUGH, _TOO_WIDE = 1 / 6, 0.6
_NODES_ACROSS, _SMALLEST_SEA, _MOST_PLACES = 360, 12, 100


def choose_regions(cells: Cells, view: View, sites: pd.DataFrame) -> list[dict[str, Any]]:
    """Each panel's `letter`, `name` and `bounds` in the map's CRS, from west to east.

    There are none if the whole map is close enough to read.
    """
    xy = view.xy(sites["longitude"], sites["latitude"])
    seen = view.of(cells.bounds_of_values).holds(xy)
    km = (view.degrees[3] - view.degrees[1]) * KM_PER_DEGREE / view.aspect
    narrowest = max(_FEWEST_CELLS * cells.transform.a / cells.step, _LEAST_KM / km * view.width)
    if not seen.any() or narrowest > view.width * _TOO_WIDE:
        return []
    squeeze = np.array([1, view.stretch / ASPECT])  # In these units a panel is square.
    points, names = xy[seen] * squeeze, sites["site"].to_numpy()[seen]
    labels = _groups(cells, xy[seen], max(narrowest, view.width * _CLOSE_ENOUGH))
    regions = []
    for members in labels == np.unique(labels)[:, None]:
        low, high = points[members].min(axis=0), points[members].max(axis=0)
        width = max((high - low).max() * _MARGIN, narrowest)
        if width <= view.width * _TOO_WIDE:
            corners = ((low + high) / 2 + [[-width / 2], [width / 2]]) / squeeze
            along = points[members, np.argmax((high - low) / [1, 1 / ASPECT])]
            ends = dict.fromkeys(map(str, names[members][[along.argmin(), along.argmax()]]))
            regions.append({"name": " to ".join(ends), "bounds": corners.ravel().tolist()})
    regions.sort(key=lambda region: region["bounds"][0] + region["bounds"][2])
    return [{"letter": letter} | region for letter, region in zip(_LETTERS, regions, strict=False)]


def _groups(cells: Cells, xy: np.ndarray, span: float) -> np.ndarray:
    """Labels of the fewest groups no longer than `span` by water, or of the tightest four."""
    step = -(-max(cells.mapped.shape) // _NODES_ACROSS)
    seas, _ = ndimage.label(cells.mapped[::step, ::step], np.ones((3, 3)))
    sizes = np.bincount(seas.ravel()) * (np.arange(seas.max() + 1) > 0)
    nodes = np.argwhere(sizes[seas] >= min(_SMALLEST_SEA, sizes.max()))
    tree = KDTree(nodes)
    columns, rows = ~cells.transform @ tuple(xy.T)
    own, place = np.unique(tree.query(np.c_[rows, columns] / step)[1], return_inverse=True)
    if len(own) == 1:
        return place
    ends = tree.query_pairs(1.5, output_type="ndarray").T
    lengths = np.hypot(*(nodes[ends[0]] - nodes[ends[1]]).T) * step * cells.transform.a
    water = sparse.csr_matrix((lengths, tuple(ends)), (len(nodes),) * 2)
    # Of thousands of places, a hundred are grouped, and the rest follow the nearest.
    chosen = own[:: -(-len(own) // _MOST_PLACES)]
    apart = np.minimum(dijkstra(water, directed=False, indices=chosen), 1000 * span)
    joins = linkage(squareform(apart[:, chosen], checks=False), "complete")
    labels = fcluster(joins, span, "distance")
    if labels.max() > len(_LETTERS):
        labels = fcluster(joins, len(_LETTERS), "maxclust")
    return labels[apart[:, own].argmin(axis=0)][place]
