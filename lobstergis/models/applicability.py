"""Where a model applies: the dissimilarity index of Meyer and Pebesma (2021).

The index is the distance to the nearest site in the space of standardised covariates weighted by
importance, over the mean distance between sites. The threshold follows their R package, CAST.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy.spatial import KDTree
from scipy.spatial.distance import pdist

from lobstergis.errors import InputError
from lobstergis.models.design import Covariates
from lobstergis.models.folds import folds
from lobstergis.models.model import Equation, GrowthModel, finite_array, reading
from lobstergis.models.sites import coded, place_columns, rows_by_sex, site_columns, take
from lobstergis.species import SEXES

# A covariate, and for a class covariate the level whose indicator this axis is.
Axis = tuple[str, float | None]
IMPORTANCE_VALUES = 100


@dataclass(frozen=True, eq=False)
class SampledSpace:
    """The sites of one sex, scaled so that a distance is the index itself."""

    axes: list[Axis]
    scales: np.ndarray
    points: np.ndarray
    threshold: float


@dataclass(frozen=True, eq=False)
class Applicability:
    """The conditions in which validation by region says something about the model's error."""

    spaces: Mapping[str, SampledSpace]

    @classmethod
    def fit(cls, sites: pd.DataFrame, model: GrowthModel) -> "Applicability":
        """Learn, for each sex, from the sites where that sex was measured."""
        spaces = {}
        columns = site_columns(coded(sites, model.specification.labels), model.covariates)
        labels = folds(sites, "region").to_numpy(dtype=str)
        repeated = sites.duplicated(["site", "sex", *model.covariates]).to_numpy()
        for sex, rows in rows_by_sex(columns).items():
            own = rows & ~repeated
            spaces[sex] = _sampled_space(model.equation(sex), take(columns, own), labels[own])
        return cls(spaces)

    def threshold(self, sex: str) -> float:
        return self._space(sex).threshold

    def index(self, frame: pd.DataFrame, sex: str) -> np.ndarray:
        """0 at a site, 1 as far from any as sites are from each other; NaN if a value is blank."""
        space = self._space(sex)
        if not space.axes:
            return np.zeros(len(frame))
        columns = place_columns(frame, [name for name, _ in space.axes], sex)
        points = _coordinates(columns, space.axes)
        known = np.isfinite(points).all(axis=1)
        index = np.full(len(frame), np.nan)
        index[known] = _distance_to_nearest(space.points, points[known] * space.scales)
        return index

    def applicable(self, frame: pd.DataFrame, sex: str) -> np.ndarray:
        return self.index(frame, sex) <= self.threshold(sex)

    def to_dict(self) -> dict[str, Any]:
        return {
            sex: vars(own) | {"scales": own.scales.tolist(), "points": own.points.tolist()}
            for sex, own in self.spaces.items()
        }

    @classmethod
    def from_dict(cls, stored: Mapping[str, Any]) -> "Applicability":
        with reading("area of applicability"):
            if not stored or not set(stored) <= set(SEXES):
                raise ValueError("it needs an entry for male, female or both")
            return cls({sex: _read_space(space) for sex, space in stored.items()})

    def _space(self, sex: str) -> SampledSpace:
        if sex not in self.spaces:
            raise InputError(f"No site has the sex {sex!r}, so the model does not apply to it.")
        return self.spaces[sex]


def _sampled_space(equation: Equation, columns: Covariates, labels: np.ndarray) -> SampledSpace:
    covariates, state = equation.design.formula.covariates, equation.design.state
    if not covariates:
        return SampledSpace([], np.empty(0), np.empty((len(labels), 0)), 0.0)
    axes: list[Axis] = [
        (name, level) for name in covariates for level in state.get(f"C({name})", [None])
    ]
    importance = {name: _importance(equation, columns, name) for name in covariates}
    weights = np.array([importance[name] for name, _ in axes])
    points = _coordinates(columns, axes)
    varies = np.ptp(points, axis=0) > 0
    if len(set(labels)) < 2 or not (weights * varies).any():
        # Nothing was validated, so only the very conditions of the sites count as known.
        return SampledSpace(axes, np.ones(len(axes)), points, 0.0)
    scales = weights / np.where(varies, points.std(axis=0), 1)
    scales /= pdist(points * scales).mean()
    points = points * scales
    left_out = np.concatenate(
        [KDTree(points[labels != fold]).query(points[labels == fold])[0] for fold in set(labels)]
    )
    first, third = np.quantile(left_out, [0.25, 0.75])
    threshold = min(third + 1.5 * (third - first), left_out.max())
    return SampledSpace(axes, scales, points, float(threshold))


def _importance(equation: Equation, columns: Covariates, name: str) -> float:
    """The spread of the linear predictor as one covariate alone runs over its values at the sites.

    For a straight-line term, that is the size of its standardised coefficient.
    """
    count = len(columns[name])
    ranks = np.linspace(0, count - 1, min(count, IMPORTANCE_VALUES)).round().astype(int)
    varied = dict(take(columns, np.repeat(np.arange(count), len(ranks))))
    varied[name] = np.tile(np.sort(columns[name])[ranks], count)
    predictor = np.ma.masked_invalid(equation.linear(varied)[0].reshape(count, -1))
    return float(np.sqrt(predictor.var(axis=1).mean()))


def _coordinates(columns: Covariates, axes: list[Axis]) -> np.ndarray:
    """A row for each place; NaN for a class that no site has, as the model cannot predict it."""

    def along(name: str, level: float | None) -> np.ndarray:
        if level is None:
            return columns[name]
        levels = [other for own, other in axes if own == name and other is not None]
        return np.where(np.isin(columns[name], levels), columns[name] == level, np.nan)

    return np.column_stack([along(*axis) for axis in axes])


def _read_space(stored: Mapping[str, Any]) -> SampledSpace:
    axes = [(str(name), None if level is None else float(level)) for name, level in stored["axes"]]
    return SampledSpace(
        axes,
        finite_array(stored["scales"], (len(axes),), "scales"),
        finite_array(stored["points"], (len(stored["points"]), len(axes)), "points"),
        float(finite_array(stored["threshold"], (), "threshold")),
    )


def _distance_to_nearest(sites: np.ndarray, places: np.ndarray) -> np.ndarray:
    if sites.shape[1] > 1:
        return KDTree(sites).query(places)[0]
    line = np.sort(sites[:, 0])  # several times faster, for the default model's one covariate
    return np.abs(places[:, 0] - line[np.searchsorted((line[1:] + line[:-1]) / 2, places[:, 0])])
