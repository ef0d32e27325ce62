"""A scikit-learn regressor in the place of a formula's terms."""

import re
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from lobstergis.errors import InputError
from lobstergis.models.design import Covariates, Design
from lobstergis.models.estimation import LEAST_VARIANCE
from lobstergis.models.model import Equation, Specification
from lobstergis.models.sites import take


@dataclass
class Learnt(Design):
    """A design of one column, which is the regressor's log k."""

    regressor: Any = None

    @classmethod
    def by(cls, spec: Specification, columns: Covariates) -> "Learnt":
        from sklearn.base import clone

        learnt = cls(spec.formula, Design.learn(spec.formula, columns).state)
        try:
            features, log_k = learnt._features(columns), np.log(columns["k"])
            learnt.regressor = clone(spec.regressor).fit(features, log_k)
        except (TypeError, ValueError) as error:
            raise InputError(f"{spec.name} failed: {str(error).rstrip('.')}") from error
        return learnt

    def matrix(self, columns: Covariates) -> np.ndarray:
        features = self._features(columns)
        found, known = np.full(len(features), np.nan), features.notna().all(axis=1).to_numpy()
        if known.any():
            found[known] = np.ravel(self.regressor.predict(features[known]))
        return found[:, None]

    def _features(self, columns: Covariates) -> pd.DataFrame:
        labels, _, matrix = self.build(columns)
        names = [re.sub(r"\W+", "_", label).strip("_") for label in labels]
        return pd.DataFrame(matrix, columns=names).drop(columns="intercept")


def fit_regressor(spec: Specification, columns: Covariates, regions: np.ndarray) -> Equation:
    """Its scatter is the mean square of its errors in left-out `regions`."""
    if len(set(regions)) < 2:
        raise InputError(f"{spec.name} needs several sites, as its interval is from left-out ones.")
    errors = np.log(columns["k"])
    for region in set(regions):
        out = regions == region
        errors[out] -= Learnt.by(spec, take(columns, ~out)).matrix(take(columns, out))[:, 0]
    scatter, df = max(np.nanmean(errors**2), LEAST_VARIANCE), len(set(columns["site"])) - 1.0
    one, untested = np.ones(1), np.full(1, np.nan)
    design = Learnt.by(spec, columns)
    return Equation(design, ["log k"], one, np.zeros((1, 1)), untested, untested, df, scatter, 0, 0)
