"""The least-squares estimators of k: Fabens, free or with Linf fixed, and the two straight lines.

Each takes records with the columns release_length, recapture_length and years, and needs no
start value: k is found by searching its whole range.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
import pandas as pd
from scipy import optimize, special

from lobstergis.growth.estimate import (
    NO_ASYMPTOTE,
    ONE_LENGTH,
    WEAK_ASYMPTOTE,
    Estimate,
    has_asymptote,
    no_result,
    too_few,
)

BIN_WIDTH = 5.0
_K_GRID = np.concatenate([-np.geomspace(2, 1e-4, 30), np.geomspace(1e-4, 20, 70)])
_OFF_THE_GRID = "did not converge: the records set no limit on k"


def fixed_linf(records: pd.DataFrame, linf: float) -> Estimate:
    """Fabens's fit of k alone.

    k_se takes the scatter to be the same for every record, as the papers do. Among lobsters it
    grows with time at large, so the interval uses the robust (HC3) error where that is larger.
    """
    length, increment, years = _columns(records)
    fit = _fit_k(length, increment, years, linf, np.arange(len(length)))
    slopes = (linf - length) * years * np.exp(-fit.k * years)
    if np.isnan(fit.k_se) or np.count_nonzero(slopes) < 2:
        return fit
    errors = increment - np.asarray(fit.expected)
    robust = float(np.linalg.norm(slopes * errors / (slopes @ slopes - slopes**2)))
    margin = (fit.k_upper - fit.k) * max(1, robust / fit.k_se)
    return replace(
        fit, k_lower=fit.k - margin, k_upper=fit.k + margin, details={"k_se_robust": robust}
    )


def binned(records: pd.DataFrame, linf: float) -> Estimate:
    """The fixed-Linf fit to the mean recapture length in each 5 mm bin of release length.

    Putting the bin's midpoint for the release length shows whether error in that length matters.
    """
    length, increment, years = _columns(records)
    midpoint = BIN_WIDTH * np.floor(length / BIN_WIDTH + 0.5)
    midpoints, bins = np.unique(midpoint, return_inverse=True)
    if len(midpoints) == 1:
        return no_result(len(length), f"every release length lies in one {BIN_WIDTH:g} mm bin")
    fit = _fit_k(midpoint, length + increment - midpoint, years, linf, bins)
    if np.isnan(fit.k):
        return fit
    expected = (linf - length) * -np.expm1(-fit.k * years)
    return replace(
        fit, loglik=np.nan, expected=expected, residuals=_standardise(increment - expected)
    )


def fabens(records: pd.DataFrame) -> Estimate:
    """Fabens's fit of both k and Linf."""
    length, increment, years = _columns(records)
    n = len(length)
    if refusal := _cannot_fit_a_slope(length):
        return refusal

    def best_linf(k: float) -> tuple[float, np.ndarray]:
        share = -np.expm1(-k * years)
        return share @ (increment + length * share) / (share @ share), share

    def squares(k: float) -> float:
        linf, share = best_linf(k)
        return np.sum((increment - (linf - length) * share) ** 2)

    k = _search(squares) if years.any() else np.nan
    if np.isnan(k):
        return no_result(n, _OFF_THE_GRID)
    linf, share = best_linf(k)
    if not has_asymptote(k, linf):
        return no_result(n, NO_ASYMPTOTE)
    slopes = np.column_stack([(linf - length) * years * (1 - share), share])
    k_se, linf_se = np.sqrt(np.diag(_covariance(slopes, squares(k))))
    fit = _free_estimate(records, k, k_se, linf, linf_se)
    return replace(fit, loglik=_loglik(squares(k), n))


def ford_walford(records: pd.DataFrame) -> Estimate:
    """The line of recapture length on release length, for near-equal times at large."""
    length, increment, years = _columns(records)
    if refusal := _cannot_fit_a_slope(length):
        return refusal
    change, linf, change_se, linf_se = _line(length, increment)
    slope = 1 + change
    if slope <= 0:
        return no_result(len(length), "recapture length does not rise with release length")
    k = -np.log(slope) / years.mean()
    return _free_estimate(records, k, change_se / slope / years.mean(), linf, linf_se)


def gulland_holt(records: pd.DataFrame) -> Estimate:
    """The line of growth per year on the mean of the two lengths."""
    length, increment, years = _columns(records)
    middle = length + increment / 2
    if refusal := _cannot_fit_a_slope(length) or _cannot_fit_a_slope(middle):
        return refusal
    slope, linf, k_se, linf_se = _line(middle, increment / years)
    return _free_estimate(records, -slope, k_se, linf, linf_se)


def _columns(records: pd.DataFrame) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    first, second, years = (
        records[name].to_numpy(float) for name in ("release_length", "recapture_length", "years")
    )
    return first, second - first, years


def _cannot_fit_a_slope(length: np.ndarray) -> Estimate | None:
    if len(length) < 3:
        return too_few(len(length), 3)
    return no_result(len(length), ONE_LENGTH) if np.ptp(length) == 0 else None


def _search(squares: Callable[[float], float]) -> float:
    """The k with the least sum of squares; NaN if an end of the range does as well."""
    on_grid = np.array([squares(k) for k in _K_GRID])
    best = int(np.argmin(on_grid))
    if min(on_grid[0], on_grid[-1]) <= on_grid[best] * (1 + 1e-9):
        return np.nan
    bounds = _K_GRID[best - 1], _K_GRID[best + 1]
    return optimize.minimize_scalar(squares, bounds=bounds, options={"xatol": 1e-12}).x


def _fit_k(
    length: np.ndarray, increment: np.ndarray, years: np.ndarray, linf: float, bins: np.ndarray
) -> Estimate:
    """Fit k to the means of bins, weighted by their counts; a bin may be a single record."""
    n = len(length)
    if n < 2:
        return too_few(n, 2)
    root_counts = np.sqrt(np.bincount(bins))

    def expected(k: float) -> np.ndarray:
        return (linf - length) * -np.expm1(-k * years)

    def squares(k: float) -> float:
        return np.sum((np.bincount(bins, increment - expected(k)) / root_counts) ** 2)

    k = _search(squares)
    if np.isnan(k):
        return no_result(n, _OFF_THE_GRID)
    if k < 1e-9:
        return no_result(n, "no growth towards this Linf: k is not above 0")
    slopes = np.bincount(bins, (linf - length) * years * np.exp(-k * years)) / root_counts
    k_se = np.sqrt(_covariance(slopes[:, None], squares(k)).item())
    fit = _with_interval(Estimate(n, k=k, k_se=k_se, linf=linf), len(slopes) - 1)
    return replace(
        fit,
        loglik=_loglik(squares(k), n),
        expected=expected(k),
        residuals=_standardise(increment - expected(k)),
    )


def _line(x: np.ndarray, y: np.ndarray) -> tuple[float, float, float, float]:
    """The slope and x intercept of a regression, then their standard errors."""
    design = np.column_stack([np.ones_like(x), x - x.mean()])
    (level, slope), *_ = np.linalg.lstsq(design, y)
    covariance = _covariance(design, np.sum((y - design @ (level, slope)) ** 2))
    if abs(slope) < 1e-12:
        return 0.0, np.inf, np.nan, np.nan
    gradient = np.array([-1 / slope, level / slope**2])
    intercept_se = np.sqrt(gradient @ covariance @ gradient)
    return slope, x.mean() - level / slope, np.sqrt(covariance[1, 1]), intercept_se


def _covariance(slopes: np.ndarray, squares: float) -> np.ndarray:
    rows, parameters = slopes.shape
    inverse = np.linalg.pinv(slopes)
    return squares / (rows - parameters) * inverse @ inverse.T


def _free_estimate(
    records: pd.DataFrame, k: float, k_se: float, linf: float, linf_se: float
) -> Estimate:
    length, increment, years = _columns(records)
    n = len(length)
    if not has_asymptote(k, linf):
        return no_result(n, NO_ASYMPTOTE)
    expected = (linf - length) * -np.expm1(-k * years)
    fit = _with_interval(Estimate(n, k=k, k_se=k_se, linf=linf, linf_se=linf_se), n - 2)
    return replace(
        fit,
        doubts=(WEAK_ASYMPTOTE,) if fit.k_lower <= 0 else fit.doubts,
        expected=expected,
        residuals=_standardise(increment - expected),
    )


def _with_interval(fit: Estimate, degrees_of_freedom: int) -> Estimate:
    if fit.k_se < 1e-7 * fit.k:
        # A standard error of 0 would give this group all the weight on a map.
        doubt = "no standard error: the records have no scatter about the curve"
        return replace(fit, k_se=np.nan, linf_se=np.nan, doubts=(doubt,))
    margin = special.stdtrit(degrees_of_freedom, 0.975) * fit.k_se
    return replace(fit, k_lower=fit.k - margin, k_upper=fit.k + margin)


def _standardise(residuals: np.ndarray) -> np.ndarray:
    return residuals / max(np.sqrt(np.mean(residuals**2)), 1e-6)


def _loglik(squares: float, n: int) -> float:
    return -n / 2 * (np.log(2 * np.pi * squares / n) + 1) if squares > 0 else np.nan
