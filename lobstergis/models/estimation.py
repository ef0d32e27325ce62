"""The two estimators: a GLM, and a linear mixed model by restricted maximum likelihood (REML)."""

import warnings
from typing import NamedTuple

import numpy as np
from scipy.optimize import minimize
from statsmodels.genmod import families
from statsmodels.genmod.generalized_linear_model import GLM
from statsmodels.regression.linear_model import WLS
from statsmodels.tools.sm_exceptions import DomainWarning, PerfectSeparationWarning

from lobstergis.errors import InputError

FAMILIES = {
    "gaussian": families.Gaussian,
    "gamma": families.Gamma,
    "inverse_gaussian": families.InverseGaussian,
}
LINKS = {
    "identity": families.links.Identity,
    "log": families.links.Log,
    "inverse": families.links.InversePower,
    "sqrt": families.links.Sqrt,
}
# Keeps tests and intervals defined when made-up data lie exactly on the curve.
LEAST_VARIANCE = 1e-20
# With one row per site, only a spread in n can tell sampling error from site differences.
LEAST_N_RATIO = 4


class Estimate(NamedTuple):
    beta: np.ndarray
    covariance: np.ndarray
    df: np.ndarray  # for each coefficient's test; the intercept's also serves for intervals
    site_variance: float
    residual_variance: float


def fit_glm(x: np.ndarray, k: np.ndarray, weights: np.ndarray, family: str, link: str) -> Estimate:
    """The site variance is the dispersion at the mean weight; the residual one, at weight 1."""
    _require_sites(len(k), x.shape[1])
    relative = weights / weights.mean()
    if (family, link) == ("gaussian", "identity"):  # the same fit, several times sooner
        result = WLS(k, x, weights=relative).fit()
    else:
        failure = f"the {family} GLM with {link} link did not converge; try the log link"
        with warnings.catch_warnings():
            # The fitted values are checked below, and an exact fit is no fault.
            warnings.simplefilter("ignore", DomainWarning)
            warnings.simplefilter("ignore", PerfectSeparationWarning)
            try:
                result = GLM(k, x, FAMILIES[family](LINKS[link]()), var_weights=relative).fit()
            except ValueError:
                raise InputError(failure) from None
        if not (result.converged and (result.mu > 0).all()):
            raise InputError(failure)
    scale = max(float(result.scale), LEAST_VARIANCE)
    df = np.full(x.shape[1], float(len(k) - x.shape[1]))
    covariance = scale * result.normalized_cov_params
    return Estimate(result.params, covariance, df, scale, scale * float(weights.mean()))


def fit_mixed(
    x: np.ndarray, y: np.ndarray, site: np.ndarray, known: np.ndarray, n: np.ndarray
) -> Estimate:
    """Fit y = x beta + site effect + error, of variance `known` or, where NaN, residual / n."""
    order = np.argsort(site, kind="stable")
    x, y, known, n = x[order], y[order], known[order], n[order]
    _, starts, group = np.unique(site[order], return_index=True, return_inverse=True)

    # Degrees of freedom as in nlme: a term is tested among sites unless it varies within them.
    within = (x != x[starts][group]).any(axis=0)
    df_within = len(y) - len(starts) - int(within.sum())
    needed = int((~within).sum()) + max(-df_within, 0)
    _require_sites(len(starts), needed)
    df = np.where(within & (df_within > 0), df_within, len(starts) - needed).astype(float)

    unknown = np.isnan(known)
    if unknown.all() and df_within <= 0 and n.max() < LEAST_N_RATIO * n.min():
        # The variances cannot be told apart. Calling it all real errs on the wide side.
        pooled = fit_glm(x, y, np.ones(len(y)), "gaussian", "identity")
        return pooled._replace(df=df, residual_variance=0.0)

    # Orthonormal columns and unit scatter make the search the same whatever the data's units.
    q, r = np.linalg.qr(x)
    least_squares = q.T @ y
    residual = y - q @ least_squares
    scale = max(float(residual @ residual) / (len(y) - x.shape[1]), LEAST_VARIANCE)
    share = np.where(unknown, 1 / n, 0) / np.mean(1 / n)
    problem = _Reml(q, residual / scale**0.5, starts, group, np.nan_to_num(known) / scale, share)
    best = minimize(
        lambda log_variances: problem.solve(log_variances)[:2],
        np.log([0.5, 0.5]),
        jac=True,
        method="L-BFGS-B",
        bounds=[(-18, 8)] * 2,
        options={"ftol": 1e-13, "gtol": 1e-8},
    )
    if not best.success and not np.abs(best.jac).max() < 1e-3:
        raise InputError("the mixed model did not converge; look for an extreme k, k_se or n")
    _, _, shift, covariance = problem.solve(best.x)
    site_variance, residual_variance = scale * np.exp(best.x) / [1, np.mean(1 / n)]
    if not unknown.any():  # nothing to estimate it from, but a left-out row may need it
        residual_variance = np.median(known * n)
    back = np.linalg.inv(r)
    return Estimate(
        back @ (least_squares + scale**0.5 * shift),
        scale * back @ covariance @ back.T,
        df,
        float(site_variance),
        float(residual_variance),
    )


class _Reml(NamedTuple):
    """Rows sorted by site. A site's covariance is diagonal plus a constant, so easily inverted."""

    x: np.ndarray
    y: np.ndarray
    starts: np.ndarray
    group: np.ndarray
    known: np.ndarray
    share: np.ndarray

    def solve(self, log_variances: np.ndarray) -> tuple[float, np.ndarray, np.ndarray, np.ndarray]:
        """The REML deviance per row, its gradient, the coefficients and their covariance."""
        x, y, starts, group, known, share = self
        site_variance, residual_variance = variances = np.exp(log_variances)
        weight = 1 / (known + residual_variance * share)
        site_weight = np.add.reduceat(weight, starts)
        inflation = 1 + site_variance * site_weight
        shrinkage = weight * (site_variance / inflation)[group]

        solved = weight[:, None] * np.column_stack([x, y])  # becomes V^-1 [x y]
        solved -= shrinkage[:, None] * np.add.reduceat(solved, starts)[group]
        solved_x, solved_y = solved[:, :-1], solved[:, -1]
        information = x.T @ solved_x
        covariance = np.linalg.inv(information)
        beta = covariance @ (x.T @ solved_y)
        scores = solved_y - solved_x @ beta
        deviance = np.log(inflation).sum() - np.log(weight).sum()
        deviance += np.linalg.slogdet(information)[1] + y @ scores

        site_x, site_scores = np.add.reduceat(solved_x, starts), np.add.reduceat(scores, starts)
        by_site = site_weight / inflation - (site_x @ covariance * site_x).sum(1) - site_scores**2
        by_row = weight * (1 - shrinkage) - (solved_x @ covariance * solved_x).sum(1) - scores**2
        gradient = variances * [by_site.sum(), by_row @ share]
        return deviance / len(y), gradient / len(y), beta, covariance


def _require_sites(count: int, coefficients: int) -> None:
    if count < coefficients + 2:
        raise InputError(
            f"too few sites ({count}); it needs at least {coefficients + 2}. Add sites or choose "
            "a model with fewer terms"
        )
