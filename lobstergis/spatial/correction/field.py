"""A fitted correction, and how a study reads it at any point."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from lobstergis.spatial.atlas import months_of
from lobstergis.spatial.field import blend
from lobstergis.spatial.plane import Plane
from lobstergis.spatial.water import Stencil, WaterNetwork

LEVELS = np.array([0.0, 10, 20, 30, 40, 50, 65, 80, 100, 130, 170, 230, 320, 500, 800, 1500, 3000])
_KNOTS_PER_NODE = 6
# In knot spacings. A bell of this width smooths about as much as bilinear interpolation does.
_BELL, _FARTHEST_KNOT = 0.45, 3


@dataclass(frozen=True)
class Correction:
    """What to add to an atlas, at knots in the sea about `spacing` km apart.

    `offsets` is (knot, level, month). `precision` is what the measurements add to the inverse of
    the atlas's variance; it has a thirteenth column, for the year's mean.
    """

    longitude: np.ndarray
    latitude: np.ndarray
    spacing: float
    levels: np.ndarray
    offsets: np.ndarray
    precision: np.ndarray


class Overlay:
    """A correction on a study's network, for the mean of `months` and for each of `periods`.

    A node takes the knots that are nearest by water, so that nothing crosses land.
    """

    def __init__(
        self,
        correction: Correction,
        plane: Plane,
        network: WaterNetwork,
        months: Sequence[int],
        periods: Sequence[int],
    ) -> None:
        self.spans = [months, *map(months_of, periods)]
        self.values = self.columns(correction)
        self.levels = correction.levels

        xy = plane.xy(correction.longitude, correction.latitude)
        spacing = max(correction.spacing, network.spacing)
        nodes, self.knots, km = network.nearest_few(
            xy, _KNOTS_PER_NODE, _FARTHEST_KNOT * spacing, ashore=network.spacing
        )
        bell = np.exp(-0.5 * (km / (_BELL * spacing)) ** 2)
        self.weights = (bell / bell.sum(axis=1, keepdims=True)).astype("f4")
        self.row = np.full(len(network.centres), -1, np.int32)
        self.row[nodes] = np.arange(len(nodes))

    def columns(self, correction: Correction) -> np.ndarray:
        """As (knot, level, column): the mean offset of each span of months, then the precision."""
        means = [correction.offsets[..., np.array(span) - 1].mean(axis=2) for span in self.spans]
        return np.stack([*means, _precision_of(correction, self.spans[0])], axis=2, dtype="f4")

    def add_to(self, values: np.ndarray, stencil: Stencil, depth: np.ndarray) -> None:
        """Correct the columns of `values`, and lower the SD in its last."""
        points = np.flatnonzero((self.row[stencil.nodes[:, 0]] >= 0) & np.isfinite(values[:, 0]))
        deepest = np.where(self.row >= 0, len(self.levels) - 1, -1)
        own = Stencil(stencil.nodes[points], stencil.weights[points])
        found = blend(own, depth[points], self.levels, deepest, self._solve)
        sd = values[points, -1]
        found[:, -1] = sd / np.sqrt(1 + found[:, -1] * sd**2) - sd
        values[points] += found

    def _solve(self, nodes: np.ndarray, levels: np.ndarray) -> np.ndarray:
        rows = self.row[nodes]
        nearby = self.values[self.knots[rows], levels[:, None]]
        return np.einsum("pk,pkc->pc", self.weights[rows], nearby).astype(float)


def _precision_of(correction: Correction, months: Sequence[int]) -> np.ndarray:
    """Between the months' own and the year's, by how far the seasons' errors cancel in the mean."""
    index = np.array(months) - 1
    seasonal = abs(np.exp(1j * np.pi / 6 * index).mean()) ** 2
    monthly, yearly = correction.precision[..., index].mean(axis=2), correction.precision[..., 12]
    return seasonal * monthly + (1 - seasonal) * yearly
