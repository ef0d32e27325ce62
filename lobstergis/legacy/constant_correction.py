"""One correction for every month: what the observations of a format 1 study mean.

Its offsets must not change, or such a study would no longer give its k.
"""

import itertools
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from lobstergis.spatial.atlas import name_months
from lobstergis.spatial.correction.covariance import height
from lobstergis.spatial.correction.observations import Seasonal
from lobstergis.spatial.correction.steps import FOLDS, folds_by_place
from lobstergis.spatial.field import blend
from lobstergis.spatial.seabed import Seabed
from lobstergis.spatial.water import Stencil, WaterNetwork

_REACH_KM = 200
_NEIGHBOURS = 32
_MOST_TUNING_POINTS = 1500
_TARGETS_AT_ONCE = 200
_BAND = 0.15
_LEVELS = 10 * np.exp(_BAND * np.arange(42)) - 10


@dataclass(frozen=True)
class _Covariance:
    """An exponential covariance, where a factor e in depth counts as `stretch` km."""

    range: float
    stretch: float
    noise: float


_CANDIDATES = list(
    itertools.starmap(
        _Covariance, itertools.product((15, 40, 100), (0, 25, 75, 200), (0.1, 0.4, 1.5, 6, 25))
    )
)


class Constant(Seasonal):
    """The method of --observation-fit constant, for `observations.correct`."""

    most_months_apart = 1

    def apply(self, seabed: Seabed, name: str, observed: pd.DataFrame) -> Callable[[], np.ndarray]:
        correction = _Correction(seabed.network, observed)
        correction.tune()
        seabed.overlays[name].append(correction)
        return correction.validate

    def caveat(self, seen: Sequence[int], months: Sequence[int]) -> str:
        if len(seen) > len(months) / 2:
            return ""
        return (
            f"yet they correct the mean for {name_months(months)}. That assumes the atlas errs "
            "alike in every season, which --observation-fit seasonal does not."
        )


class _Correction:
    """Simple kriging of the `observed` residuals about zero, tuned on left-out years."""

    def __init__(self, network: WaterNetwork, observed: pd.DataFrame) -> None:
        xy = observed[["x", "y"]].to_numpy()
        self.centres, self.nodes = network.centres, network.locate(xy, np.inf)
        self.points = np.column_stack([xy, height(observed["depth"].to_numpy())])
        self.residual, self.year = observed["residual"].to_numpy(), observed["year"].to_numpy()
        # Stations of one node and depth band act as one, with less noise.
        bands = np.column_stack([self.nodes, np.rint(self.points[:, 2] / _BAND)])
        self.group = np.unique(bands, axis=0, return_inverse=True)[1].ravel()
        self.places = pd.DataFrame(self.points).groupby(self.group).mean().to_numpy(copy=True)
        self.neighbours = network.nearest(
            self.places[:, :2], np.ones(len(self.places)), _NEIGHBOURS, _REACH_KM,
            ashore=network.spacing,
        )  # fmt: skip
        self.covariance = _CANDIDATES[0]

    def tune(self) -> None:
        years, order = np.unique(self.year, return_inverse=True)
        fold = order if len(years) >= 3 else np.random.default_rng(0).permutation(len(order))
        stride = 1 + len(order) // _MOST_TUNING_POINTS
        self.covariance = min(
            _CANDIDATES,
            key=lambda c: np.nansum((self._left_out(fold % FOLDS, c, stride) - self.residual) ** 2),
        )

    def validate(self) -> np.ndarray:
        """Each observation's offset, had its place been left out."""
        return self._left_out(folds_by_place(self.centres[self.nodes]), self.covariance)

    def add_to(self, values: np.ndarray, stencil: Stencil, depth: np.ndarray) -> None:
        def solve(nodes: np.ndarray, levels: np.ndarray) -> np.ndarray:
            targets = np.column_stack([self.centres[nodes], levels * _BAND])
            return self._krige(nodes, targets, slice(None), self.covariance)[:, None]

        deepest = np.full(len(self.centres), len(_LEVELS) - 1)
        values[:, :-1] += blend(stencil, depth, _LEVELS, deepest, solve)

    def _left_out(self, fold: np.ndarray, covariance: _Covariance, stride: int = 1) -> np.ndarray:
        found = np.full(len(fold), np.nan)
        for one in np.unique(fold):
            rows = np.flatnonzero(fold == one)[::stride]
            found[rows] = self._krige(self.nodes[rows], self.points[rows], fold != one, covariance)
        return found

    def _krige(
        self,
        nodes: np.ndarray,
        targets: np.ndarray,
        used: np.ndarray | slice,
        covariance: _Covariance,
    ) -> np.ndarray:
        counts = np.bincount(self.group[used], minlength=len(self.places))
        sums = np.bincount(self.group[used], self.residual[used], minlength=len(self.places))
        means, noise = sums / np.maximum(counts, 1), covariance.noise / np.maximum(counts, 1)
        scale = np.array([1, 1, covariance.stretch]) / covariance.range
        found = np.empty(len(nodes))
        for start in range(0, len(nodes), _TARGETS_AT_ONCE):
            rows = slice(start, start + _TARGETS_AT_ONCE)
            near = self.neighbours.select(nodes[rows])
            members = (self.places * scale)[near.places]
            direct = np.exp(-np.linalg.norm(members - targets[rows] * scale, axis=2))
            # A place's say fades out before it leaves the list, and is less after a detour.
            detour = np.maximum(direct / np.exp(-near.detours / covariance.range) - 1, 0)
            fading = (1 - np.exp(-near.edge / covariance.range)) * near.fading(origin=0)
            extra = noise[near.places] + fading + (1 + noise[near.places]) * detour
            # Dividing by each place's SD leaves out those whose variance is infinite.
            say = ((counts[near.places] > 0) / np.sqrt(1 + extra)).T
            squared = sum((axis[:, None] - axis[..., None]) ** 2 for axis in members.T)
            matrix = np.exp(-np.sqrt(squared)) * say[:, None] * say[..., None]
            matrix[:, *np.diag_indices(_NEIGHBOURS)] = 1
            weights = np.linalg.solve(matrix, (say * direct.T)[..., None])[..., 0]
            found[rows] = np.sum(weights * say * means[near.places.T], axis=1)
        return found
