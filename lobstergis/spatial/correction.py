"""Correcting the atlas with the user's own observations, by kriging their residuals."""

import itertools
from dataclasses import dataclass

import numpy as np
import pandas as pd

from lobstergis.spatial import kernels
from lobstergis.spatial.field import blend
from lobstergis.spatial.water import Stencil, WaterNetwork

REACH_KM = 200
_NEIGHBOURS = 32
_FOLDS = 5
_MOST_TUNING_POINTS = 1500
# Depth counts by its logarithm: 10 m matters far more in the shallows than at 300 m.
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


def _height(depth: np.ndarray) -> np.ndarray:
    return np.log1p(depth / 10)


class Correction:
    """Simple kriging about zero, so that the correction fades away from the observations.

    The covariance is the one that best predicts left-out years: what one year's weather shares
    among its stations says nothing about the climate. `score` reports that test.
    """

    def __init__(
        self,
        network: WaterNetwork,
        xy: np.ndarray,
        depth: np.ndarray,
        year: np.ndarray,
        residual: np.ndarray,
    ) -> None:
        self.centres = network.centres
        nodes = network.locate(xy, np.inf)
        points = np.column_stack([xy, _height(depth)])
        # Stations of one node and depth band act as one, with less noise.
        bands = np.column_stack([nodes, np.rint(points[:, 2] / _BAND)])
        group = np.unique(bands, axis=0, return_inverse=True)[1].ravel()
        self.places = pd.DataFrame(points).groupby(group).mean().to_numpy(copy=True)
        self.neighbours = network.nearest(
            self.places[:, :2], np.ones(len(self.places)), _NEIGHBOURS, REACH_KM,
            ashore=network.spacing,
        )  # fmt: skip

        years, order = np.unique(year, return_inverse=True)
        by_year = len(years) >= 3
        fold = (order if by_year else np.random.default_rng(0).permutation(len(year))) % _FOLDS
        splits = [
            (np.flatnonzero(fold == one), self._pool(group[fold != one], residual[fold != one]))
            for one in np.unique(fold)
        ]
        stride = 1 + len(residual) // _MOST_TUNING_POINTS

        def squared_error(covariance: _Covariance) -> float:
            total = 0.0
            for rows, pooled in splits:
                tried = rows[::stride]
                guess = self._krige(nodes[tried], points[tried], pooled, covariance)[:, 0]
                total += float(np.sum((guess - residual[tried]) ** 2))
            return total

        self.covariance = min(_CANDIDATES, key=squared_error)
        left = residual.copy()
        for rows, self.pooled in splits:
            left[rows] -= self.at(network.stencil(xy[rows], np.inf), depth[rows])
        self.pooled = self._pool(group, residual)
        self.score = {
            "observations": len(residual),
            "left_out": "years" if by_year else "stations",
            "atlas_rmse": float(np.sqrt(np.mean(residual**2))),
            "corrected_rmse": float(np.sqrt(np.mean(left**2))),
        }

    def at(self, stencil: Stencil, depth: np.ndarray) -> np.ndarray:
        """What to add to the atlas."""

        def solve(nodes: np.ndarray, levels: np.ndarray) -> np.ndarray:
            targets = np.column_stack([self.centres[nodes], levels * _BAND])
            return self._krige(nodes, targets, self.pooled, self.covariance)

        deepest = np.full(len(self.centres), len(_LEVELS) - 1)
        return blend(stencil, depth, _LEVELS, deepest, solve)[:, 0]

    def _pool(self, group: np.ndarray, residual: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Each group's mean residual (NaN if it has none) and its count."""
        counts = np.bincount(group, minlength=len(self.places))
        sums = np.bincount(group, residual, minlength=len(self.places))
        return sums / np.where(counts, counts, np.nan), np.maximum(counts, 1)

    def _krige(
        self,
        nodes: np.ndarray,
        targets: np.ndarray,
        pooled: tuple[np.ndarray, np.ndarray],
        covariance: _Covariance,
    ) -> np.ndarray:
        means, counts = pooled
        scale, layer = np.array([1, 1, covariance.stretch]), np.zeros(len(nodes), np.int64)
        model = np.array([[kernels.EXPONENTIAL, 1, covariance.range, 0]], dtype=float)
        return kernels.krige_tapered(
            np.ascontiguousarray(self.places * scale), means.reshape(-1, 1, 1),
            covariance.noise / counts, model, targets * scale, layer,
            *self.neighbours.select(nodes, layer), True,
        )  # fmt: skip
