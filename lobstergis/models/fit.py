"""Fitting a model of k to the site table."""

import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import fdtrc

from lobstergis.errors import InputError, warn
from lobstergis.models.design import Covariates, Design, require_rank
from lobstergis.models.estimation import (
    FAMILIES,
    LINKS,
    Solution,
    fit_borrowing,
    fit_glm,
    fit_mixed,
    require_sites,
)
from lobstergis.models.folds import folds
from lobstergis.models.formula import NAMED_MODELS, read_formula
from lobstergis.models.model import Equation, GrowthModel, Specification
from lobstergis.models.regressor import fit_regressor
from lobstergis.models.sites import (
    by_sex,
    coded,
    covered,
    labels_in,
    rows_by_sex,
    site_columns,
    take,
)
from lobstergis.models.support import may_borrow, warn_if_unsupported

FEW_LONE_ROWS = 20  # In simulations, 95% intervals from fewer such sites held under 91%.


def fit_model(
    sites: pd.DataFrame,
    model: Any = "mixed",
    *,
    family: str | None = None,
    link: str | None = None,
    covariates: Sequence[str] | None = None,
) -> GrowthModel:
    """Fit k to a table of site, sex, k, covariates and, optionally, n and k_se.

    Args:
        sites: A row for each site and sex, with k per year; or `seabed(site_zones(sites))`.
        model: mixed, environment, full or latitude; a GLM for each sex, as "k ~ temperature +
            depth"; a mixed model, as "log(k) ~ sex + depth"; or a scikit-learn regressor, which
            is fitted to log k. Default: "mixed".
        family: A GLM's family: gaussian, gamma or inverse_gaussian. Default: gaussian.
        link: A GLM's link: identity, log, inverse or sqrt. Default: the family's.
        covariates: The columns that a regressor sees, beside sex. Default: temperature.

    Returns:
        The model, with its `coefficients()`, and `predict(places, sex)` for k and its 95% bounds.

    >>> sites = pd.DataFrame({"site": list("abcd"), "sex": "male", "latitude": [42, 44, 46, 48]})
    >>> sites["k"] = [0.071, 0.059, 0.049, 0.041]
    >>> fit_model(sites, "latitude").predict(pd.DataFrame({"latitude": [45]}), "male").round(3)
           k  lower  upper
    0  0.055  0.048  0.062
    """
    spec = specify(model, family=family, link=link, covariates=covariates)
    if {"temperature_sd", "reason"} <= set(sites) and "site_depth" not in sites:
        warn(
            "This table's water was read at the sites' points, which are often harbours, and the "
            "map reads it over their zones. For the map's fit, give seabed(site_zones(sites))."
        )
    fitted = fit_table(spec, sites)
    if may_borrow(spec):  # The map would not have fitted it so.
        warn_if_unsupported(fitted, by_sex(sites))
    return fitted


def fit_table(spec: Specification, sites: pd.DataFrame, *, rival: bool = False) -> GrowthModel:
    """Nobody uses the intervals of a `rival`, which is only compared, so they earn no warning."""
    sites = covered(by_sex(sites), spec.formula.covariates)
    if labels := labels_in(sites, spec.formula.covariates):
        text = re.sub(rf"(?<!C\()\b({'|'.join(labels)})\b", r"C(\1)", spec.formula.text)
        spec = replace(spec, formula=read_formula(text), labels=labels)
    columns = site_columns(coded(sites, labels), spec.formula.covariates)
    sexes = rows_by_sex(columns)
    if spec.regressor is not None:
        equation = fit_regressor(spec, columns, folds(sites, "region").to_numpy(dtype=str))
        return GrowthModel(spec, dict.fromkeys(sexes, equation), sites)

    blank_n = sites["n"].isna().to_numpy() if "n" in sites else np.full(len(sites), True)
    if spec.weights == "n" and blank_n.all():
        spec = replace(spec, weights="none")
    if spec.formula.mixed:
        equations = dict.fromkeys(sexes, _fit(spec, columns, "the sites"))
    else:
        equations = {sex: _fit(spec, take(columns, own), f"{sex}s") for sex, own in sexes.items()}
    fitted = GrowthModel(spec, equations, sites)
    uses_n = np.isnan(columns["k_se"]) if spec.formula.mixed else spec.weights == "n"
    if not blank_n.all() and (guessed := blank_n & uses_n).any():
        warn(
            f"{guessed.sum()} of the site table's rows have no n, so they are weighted as if it "
            f"were the median, {columns['n'][guessed][0]:g}."
        )
    doubtful = spec.formula.mixed and not (rival or spec.loan)
    if doubtful and (doubt := _doubt_about_intervals(fitted, columns)):
        warn(doubt)
    return fitted


def _doubt_about_intervals(model: GrowthModel, columns: Covariates) -> str | None:
    """What to say if the mixed model could not cleanly part sampling error from real scatter."""
    equation = model.equations[model.sexes[0]]
    if equation.residual_variance == 0:
        return (
            "With one row per site, no k_se and little or no spread in n, sampling error cannot "
            "be told from real differences among sites. The intervals include both."
        )
    if equation.sex_variance:
        return (
            "The gap between the sexes varies from site to site by more than k_se allows, so the "
            f"model {model.name!r} has a further random effect, of sex within site (SD "
            f"{equation.sex_variance**0.5:.2g} in log k). The intervals include it."
        )
    if equation.site_variance < 1e-3 * np.median(model.sampling_variance(columns)):
        return (
            f"The model {model.name!r} puts all the scatter among sites down to sampling error, "
            "so its intervals are probably too narrow. More sites would settle it."
        )
    count = len(set(columns["site"]))
    if count == len(columns["site"]) < FEW_LONE_ROWS and np.isnan(columns["k_se"]).all():
        return (
            f"With {count} sites of one row each and no k_se, sampling error is hard to tell from "
            "real differences, so the intervals may be too narrow. A k_se column would settle it."
        )
    return None


def specify(
    model: Any,
    *,
    family: str | None = None,
    link: str | None = None,
    covariates: Sequence[str] | None = None,
) -> Specification:
    """Check the choice of model, family and link. It needs no data."""
    if callable(getattr(model, "fit", None)) and not isinstance(model, type):
        named = [covariates] if isinstance(covariates, str) else covariates or ["temperature"]
        spec = specify(f"log(k) ~ sex + {' + '.join(named)}", family=family, link=link)
        return replace(spec, name=type(model).__name__, regressor=model)
    if covariates:
        raise InputError("`covariates` is for a scikit-learn regressor. A formula names its own.")
    formula, name = read_formula(model), " ".join(model.split())
    name = name.lower() if name.lower() in NAMED_MODELS else name
    if formula.mixed:
        if family or link:
            raise InputError(
                "The mixed model takes no family or link. Leave them out, or choose a GLM, such as "
                "'k ~ temperature'."
            )
        return Specification(name, formula, "lognormal", "log", "none")
    weights = NAMED_MODELS[name][1] if name in NAMED_MODELS else "none"
    family = _choice("family", family or "gaussian", list(FAMILIES))
    link = _choice("link", link or ("identity" if family == "gaussian" else "log"), list(LINKS))
    if (family, link) != ("gaussian", "identity"):
        name += f" ({family}, {link} link)"
    return Specification(name, formula, family, link, weights)


def solve(spec: Specification, terms: list[str], x: np.ndarray, columns: Covariates) -> Solution:
    """Estimate the coefficients of `x`."""
    k, site, n = columns["k"], columns["site"], columns["n"]
    known = (columns["k_se"] / k) ** 2
    if spec.loan:
        if np.linalg.matrix_rank(x[:, :-1]) < len(terms) - 1:
            raise InputError("no site of one of the sexes is left")
        return fit_borrowing(x, np.log(k), site, known, n, spec.loan)
    with _blaming_too_few(spec, site):
        require_rank(terms, x)
    if spec.formula.mixed:
        return fit_mixed(x, np.log(k), site, known, n)
    weights = spec.row_weights(columns)
    if (blank := np.isnan(weights)).any():
        raise InputError(f"it needs k_se in every row, and {blank.sum()} have none")
    return fit_glm(x, k, weights, spec.family, spec.link)


def _fit(spec: Specification, columns: Covariates, whom: str) -> Equation:
    try:
        with _blaming_too_few(spec, columns["site"]):
            design = Design.learn(spec.formula, columns)
        labels, owners, x = design.build(columns)
        estimate = solve(spec, labels, x, columns)
    except InputError as error:
        raise InputError(f"Cannot fit the model {spec.name!r} to {whom}: {error}.") from None

    beta, covariance, df = estimate.beta, estimate.covariance, estimate.df
    if any(len(term) > 1 for term in spec.formula.terms):
        # Type III: beside an interaction, test a term's mean effect over the classes.
        recode = np.linalg.lstsq(design.build(columns, sum_to_zero=True)[2], x)[0]
        recode[0] = np.eye(len(beta))[0]  # the intercept is tested as it is printed
        beta, covariance = recode @ beta, recode @ covariance @ recode.T
    f, p_value = np.empty((2, len(beta)))
    for owner in set(owners):
        own = np.flatnonzero(np.equal(owners, owner))
        f[own] = beta[own] @ np.linalg.solve(covariance[own][:, own], beta[own]) / len(own)
        p_value[own] = fdtrc(len(own), df[own].min(), f[own])
    variances = estimate.site_variance, estimate.residual_variance, estimate.sex_variance
    return Equation(
        design, labels, estimate.beta, estimate.covariance, f, p_value, float(df[0]), *variances
    )


@contextmanager
def _blaming_too_few(spec: Specification, site: np.ndarray) -> Iterator[None]:
    """Over too few sites any term looks constant or collinear, which is not the cause to name."""
    try:
        yield
    except InputError:
        require_sites(len(set(site)), sum("sex" not in term for term in spec.formula.terms))
        raise


def _choice(what: str, value: str, choices: list[str]) -> str:
    spelt = str(value).strip().lower().replace("-", "_").replace(".", "_").replace(" ", "_")
    if spelt not in choices:
        raise InputError(f"Unknown {what} {value!r}. Choose from {', '.join(choices)}.")
    return spelt
