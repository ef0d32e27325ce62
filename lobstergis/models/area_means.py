"""The mean of k over an area, with an interval that does not shrink as cells are added.

Cells share one set of coefficients, whose error therefore never averages out. Places also differ
from the fitted curve; the part of that which neighbours share does not average out either.
"""

from typing import Any

import numpy as np
import pandas as pd
from scipy.spatial import KDTree

from lobstergis.models.model import ALONE, GrowthModel, Nearby
from lobstergis.models.sites import positions_km, site_columns

_NEIGHBOURHOOD_KM = 100
_FEWEST_PAIRS = 10


def shared_share(sites: pd.DataFrame, model: GrowthModel) -> float:
    """How much of the variance among places is shared by sites within 100 km; 1 if unknown.

    Sampling errors of different sites are independent, so the mean product of their standardised
    residuals estimates it. `sites` needs a `fitted` column.
    """
    if model.specification.regressor is not None:
        return 1.0  # The residuals of one that overfits would hide what its errors share.
    weight = np.ones(len(sites))
    if model.specification.formula.mixed:
        among = model.equation(model.sexes[0]).site_variance
        weight = among / (among + model.sampling_variance(site_columns(sites, [])))
    xyz = positions_km(sites)
    residual = np.full(len(sites), np.nan)
    for sex in model.sexes:
        own = (sites["sex"] == sex).to_numpy()
        spread = np.sqrt(model.place_variance(sex, sites["fitted"][own]))
        residual[own] = (sites["k"] - sites["fitted"])[own] / np.where(spread > 0, spread, np.nan)
    first, second = KDTree(xyz).query_pairs(_NEIGHBOURHOOD_KM, output_type="ndarray").T
    names, products = sites["site"].to_numpy(), residual[first] * residual[second]
    used = (names[first] != names[second]) & np.isfinite(products)
    if used.sum() < _FEWEST_PAIRS:
        return 1.0
    mean = np.average(products[used], weights=(weight[first] * weight[second])[used])
    return float(np.clip(mean, 0, 1))


def summands(
    model: GrowthModel, cells: pd.DataFrame, sex: str, nearby: Nearby = ALONE, doubt: Any = 0.0
) -> np.ndarray:
    """What to sum over an area, as (cell, quantity, term); zero where there is no k.

    The quantities are k and 1 / k, to which age is proportional. The terms are a count, the value
    as predicted, its mean over such places, its SD among places, its SD from `doubt` in the
    covariates, and its slope against each coefficient.
    """
    equation = model.equation(sex)
    k = model.predict(cells, sex, nearby=nearby)["k"].to_numpy()
    x, slope = equation.design.matrix(model.columns(cells, sex)) - nearby.design, model.slope(k)
    among = np.sqrt(model.place_variance(sex, k))
    errors = np.column_stack([among, slope * doubt, slope[:, None] * x])
    skew = _mean_over_median(model, equation.scatter - nearby.explained)
    of_k = np.column_stack([np.isfinite(k), k, k * skew, errors])
    of_inverse = np.column_stack([np.isfinite(k), 1 / k, skew / k, errors / k[:, None] ** 2])
    return np.nan_to_num(np.stack([of_k, of_inverse], axis=1))


def mean_and_interval(
    model: GrowthModel, sums: np.ndarray, sex: str, left: np.ndarray, covariance: np.ndarray
) -> np.ndarray:
    """Mean, lower and upper 95% bound, from one quantity's terms summed by km2 as (area, term).

    `left` is the share of the variance among places that remains in the area's mean.
    """
    means = sums / np.where(sums[:, :1] > 0, sums[:, :1], np.nan)
    (_, median, mean, among, doubt), slopes = means[:, :5].T, means[:, 5:]
    variance = np.einsum("ai,ij,aj->a", slopes, covariance, slopes) + among**2 * left + doubt**2
    factor = np.exp(model.critical_value(sex) * np.sqrt(variance) / median)
    # Only the scatter that averages out lifts the middle.
    centre = mean / _mean_over_median(model, model.equation(sex).scatter * left)
    return np.array([mean, centre / factor, centre * factor])


def _mean_over_median(model: GrowthModel, scatter: Any) -> Any:
    """The mixed model's k is the median of places like this one; a GLM's is their mean."""
    return np.exp(scatter / 2) if model.specification.formula.mixed else 1.0
