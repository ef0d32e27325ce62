"""The estimators: a GLM, and a linear mixed model by restricted maximum likelihood (REML)."""

import warnings
from typing import NamedTuple

import numpy as np
import scipy

from lobstergis.errors import InputError

# With the names of statsmodels' classes.
FAMILIES = {"gaussian": "Gaussian", "gamma": "Gamma", "inverse_gaussian": "InverseGaussian"}
LINKS = {"identity": "Identity", "log": "Log", "inverse": "InversePower", "sqrt": "Sqrt"}
# Keeps tests and intervals defined when made-up data lie exactly on the curve.
LEAST_VARIANCE = 1e-20
# Smaller variances of rows, as when both sexes were given one k, drown in rounding.
_LEAST_LOG_VARIANCE = -12
# With one row per site, only a spread in n can tell sampling error from site differences.
LEAST_N_RATIO = 4
# No k is known to better than 0.1%, and a smaller k_se only costs the search its precision.
LEAST_KNOWN = 1e-6
# The sexes' mean positions may differ a little, which does not make temperature a within-site term.
LEAST_WITHIN_SHARE = 0.1
# For one more variance, whose null value lies on its bound: half chi-square on 1 df.
DEVIANCE_AT_1_PERCENT = 5.41


class Solution(NamedTuple):
    beta: np.ndarray
    covariance: np.ndarray
    df: np.ndarray  # for each coefficient's test; the intercept's also serves for intervals
    site_variance: float
    residual_variance: float
    sex_variance: float = 0.0  # of one sex's true log k about its site's


class Loan(NamedTuple):
    """What other sites say of the last coefficient, with their variances and their typical n."""

    slope: float
    se: float
    df: float
    site_variance: float
    residual_variance: float
    typical_n: float


def fit_glm(x: np.ndarray, k: np.ndarray, weights: np.ndarray, family: str, link: str) -> Solution:
    """The site variance is the dispersion at the mean weight; the residual one, at weight 1."""
    require_sites(len(k), x.shape[1])
    relative = weights / weights.mean()
    # The solver would take a column far smaller than another, as 1 is beside 2000**4, for zero.
    sizes = np.abs(x).max(axis=0)
    x, df = x / sizes, np.full(x.shape[1], float(len(k) - x.shape[1]))
    if (family, link) == ("gaussian", "identity"):
        root = np.sqrt(relative)
        inverse = np.linalg.pinv(x * root[:, None])
        beta, unscaled = inverse @ (k * root), inverse @ inverse.T
        scale = relative @ (k - x @ beta) ** 2 / df[0]
    else:
        beta, unscaled, scale = _iterated(x, k, relative, family, link)
    scale = max(float(scale), LEAST_VARIANCE)
    covariance = scale * unscaled / np.outer(sizes, sizes)
    return Solution(beta / sizes, covariance, df, scale, scale * float(weights.mean()))


def _iterated(
    x: np.ndarray, k: np.ndarray, weights: np.ndarray, family: str, link: str
) -> tuple[np.ndarray, np.ndarray, float]:
    # Most fits are spared these slow imports.
    from statsmodels.genmod import families
    from statsmodels.genmod.generalized_linear_model import GLM
    from statsmodels.tools.sm_exceptions import DomainWarning, PerfectSeparationWarning

    kind, curve = getattr(families, FAMILIES[family]), getattr(families.links, LINKS[link])
    distribution = kind(curve(), check_link=False)  # or sqrt is refused
    failure = f"the {family} GLM with {link} link did not converge; try the log link"
    with warnings.catch_warnings():
        # The fitted values are checked below, and an exact fit is no fault.
        warnings.simplefilter("ignore", DomainWarning)
        warnings.simplefilter("ignore", PerfectSeparationWarning)
        try:
            glm = GLM(k, x, distribution, var_weights=weights)
            result = glm.fit(tol_criterion="params", atol=1e-12, rtol=1e-8)
        except ValueError:
            raise InputError(failure) from None
    if not (result.converged and (result.mu > 0).all()):
        raise InputError(failure)
    return result.params, result.normalized_cov_params, result.scale


def fit_borrowing(
    x: np.ndarray, y: np.ndarray, site: np.ndarray, known: np.ndarray, n: np.ndarray, loan: Loan
) -> Solution:
    """As `fit_mixed`, for sites too few or too alike: the loan counts as one more observation."""
    residual_variance = loan.residual_variance / (1 if n.max() > 1 else loan.typical_n)
    noise = np.where(np.isnan(known), residual_variance / n, np.maximum(known, LEAST_KNOWN))
    same, last = site[:, None] == site, np.eye(x.shape[1])[-1]
    level = y - loan.slope * x[:, -1]
    level -= x[:, :-1] @ np.linalg.lstsq(x[:, :-1], level)[0]
    # A few neighbours look more alike than places are, so they may only raise the scatter.
    count = len(set(site))
    own = (level @ level - noise.sum()) / len(y) * count / max(count - 1, 1)
    among = max(loan.site_variance, own)
    solved = np.linalg.solve(among * same + np.diag(noise), x)
    covariance = np.linalg.inv(x.T @ solved + np.outer(last, last) / loan.se**2)
    beta = covariance @ (solved.T @ y + last * loan.slope / loan.se**2)
    return Solution(beta, covariance, np.full(len(beta), loan.df), among, residual_variance)


def fit_mixed(
    x: np.ndarray, y: np.ndarray, site: np.ndarray, known: np.ndarray, n: np.ndarray
) -> Solution:
    """Fit y = x beta + site effect + error, of variance `known` or, where NaN, residual / n.

    If the rows of a site differ by more than `known` allows, each gets a true effect of its own.
    """
    order = np.argsort(site, kind="stable")
    x, y, known, n = x[order], y[order], np.maximum(known[order], LEAST_KNOWN), n[order]
    _, starts, group = np.unique(site[order], return_index=True, return_inverse=True)

    # Degrees of freedom as in nlme: a term is tested among sites unless it varies within them.
    site_means = np.add.reduceat(x, starts) / np.bincount(group)[:, None]
    within = (x - site_means[group]).var(axis=0) > LEAST_WITHIN_SHARE * x.var(axis=0)
    df_within = len(y) - len(starts) - int(within.sum())
    needed = int((~within).sum()) + max(-df_within, 0)
    require_sites(len(starts), needed)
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
    shares = np.array([np.where(unknown, 1 / n, 0) / np.mean(1 / n), np.zeros(len(y))])
    problem = _Reml(q, residual / scale**0.5, starts, group, np.nan_to_num(known) / scale, shares)
    best = problem.optimum()
    if df_within > 0 and not unknown.all():
        wider = problem._replace(shares=np.array([shares[0], np.ones(len(y))])).optimum()
        best = wider if best.deviance - wider.deviance > DEVIANCE_AT_1_PERCENT else best
    site_variance, residual_variance, sex_variance = scale * best.variances
    residual_variance /= np.mean(1 / n)
    if not unknown.any():  # nothing to estimate it from, but a left-out row may need it
        residual_variance = np.median(known * n)
    back = np.linalg.inv(r)
    return Solution(
        back @ (least_squares + scale**0.5 * best.beta),
        scale * back @ best.covariance @ back.T,
        df,
        float(site_variance),
        float(residual_variance),
        float(sex_variance),
    )


class _Solution(NamedTuple):
    deviance: float
    gradient: np.ndarray
    beta: np.ndarray
    covariance: np.ndarray
    variances: np.ndarray


class _Reml(NamedTuple):
    """Rows sorted by site. A site's covariance is diagonal plus a constant, so easily inverted.

    The first variance is that of sites. Each further one reaches the rows by a row of `shares`.
    """

    x: np.ndarray
    y: np.ndarray
    starts: np.ndarray
    group: np.ndarray
    known: np.ndarray
    shares: np.ndarray

    def optimum(self) -> _Solution:
        def per_row(log_variances: np.ndarray) -> tuple[float, np.ndarray]:
            solution = self.solve(np.exp(log_variances))
            return solution.deviance / len(self.y), solution.gradient / len(self.y)

        active = np.append(True, self.shares.any(axis=1))
        best = scipy.optimize.minimize(
            per_row,
            np.full(len(active), np.log(0.5)),
            jac=True,
            method="L-BFGS-B",
            bounds=[(-18, 8)] + [(_LEAST_LOG_VARIANCE, 8)] * (len(active) - 1),
            options={"ftol": 1e-13, "gtol": 1e-8},
        )
        at_rest = (np.abs(best.jac) < 1e-3) | ((best.x <= _LEAST_LOG_VARIANCE) & (best.jac > 0))
        if not best.success and not at_rest.all():
            raise InputError("the mixed model did not converge; look for an extreme k, k_se or n")
        return self.solve(np.exp(best.x) * active)

    def solve(self, variances: np.ndarray) -> _Solution:
        """The fit at these variances; the deviance's gradient is with respect to their logs."""
        x, y, starts, group, known, shares = self
        weight = 1 / (known + variances[1:] @ shares)
        site_weight = np.add.reduceat(weight, starts)
        inflation = 1 + variances[0] * site_weight
        shrinkage = weight * (variances[0] / inflation)[group]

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
        gradient = variances * np.append(by_site.sum(), shares @ by_row)
        return _Solution(deviance, gradient, beta, covariance, variances)


def require_sites(count: int, coefficients: int) -> None:
    """Refuse a fit that would leave fewer than two degrees of freedom among sites."""
    if count < coefficients + 2:
        raise InputError(
            f"too few sites ({count}); it needs at least {coefficients + 2}. Add sites or choose "
            "a model with fewer terms"
        )
