"""The fit without each site in turn, by taking that site's share out of the whole fit."""

import numpy as np

from lobstergis.models.design import Covariates
from lobstergis.models.estimation import LEAST_KNOWN, LEAST_VARIANCE, Solution
from lobstergis.models.model import Specification

_SINGULAR = 1e-9


def without_each_site(
    spec: Specification, whole: Solution, x: np.ndarray, columns: Covariates
) -> dict[str, Solution]:
    """By site. A mixed model keeps its variances. Empty if the model has to be fitted anew."""
    k, mixed = columns["k"], spec.formula.mixed
    if spec.loan or not (mixed or (spec.family, spec.link) == ("gaussian", "identity")):
        return {}
    names, site = np.unique(columns["site"], return_inverse=True)
    y, weights, among = k, spec.row_weights(columns), 0.0
    if mixed:
        known = np.maximum((columns["k_se"] / k) ** 2, LEAST_KNOWN)
        noise = np.where(np.isnan(known), whole.residual_variance / columns["n"], known)
        y, among = np.log(k), whole.site_variance
        weights = 1 / np.maximum(noise + whole.sex_variance, _SINGULAR * among)

    # Sums of squares and products, on orthonormal columns and residuals to keep their precision.
    basis, triangle = np.linalg.qr(x)
    z = np.column_stack([basis, y - x @ whole.beta])
    member = (site == np.arange(len(names))[:, None]) * weights
    weight, totals = member.sum(axis=1), member @ z
    own = np.tensordot(member, z[:, :, None] * z[:, None], 1)
    own -= (among / (1 + among * weight))[:, None, None] * totals[:, :, None] * totals[:, None]
    rest = own.sum(axis=0) - own
    spectra = np.linalg.eigvalsh(rest[:, :-1, :-1])
    if (spectra[:, 0] < _SINGULAR * spectra[:, -1]).any():
        return {}

    found, back = {}, np.linalg.inv(triangle)
    for name, sums, rows, lost in zip(names, rest, np.bincount(site), weight, strict=True):
        inverse = np.linalg.inv(sums[:-1, :-1])
        step = inverse @ sums[:-1, -1]
        fit = whole._replace(beta=whole.beta + back @ step, covariance=back @ inverse @ back.T)
        if not mixed:
            df = whole.df - rows
            scale = max((sums[-1, -1] - step @ sums[:-1, -1]) / df[0], LEAST_VARIANCE)
            mean_weight = (weight.sum() - lost) / (len(k) - rows)
            fit = Solution(fit.beta, scale * fit.covariance, df, scale / mean_weight, scale)
        found[name] = fit
    return found
