"""The tables that show how the covariates overlap, and the regressions of k on latitude."""

import itertools

import numpy as np
import pandas as pd
from scipy.linalg import orth
from scipy.special import stdtr

from lobstergis.models.formula import read_formula
from lobstergis.models.sites import rows_by_sex, site_columns

COVARIATES = ("latitude", "depth", "temperature", "salinity")


def correlations(sites: pd.DataFrame) -> pd.DataFrame:
    """Pearson's r for each pair of covariates, counting each site once; NaN if one is constant."""
    present = [name for name in COVARIATES if name in sites and sites[name].notna().any()]
    places = sites.groupby("site")[present].mean()
    rows = []
    for first, second in itertools.combinations(present, 2):
        pair = places[[first, second]].dropna()
        defined = len(pair) > 2 and (pair.nunique() > 1).all()
        r, p_value = _correlation(*pair.to_numpy().T) if defined else (np.nan, np.nan)
        rows.append((first, second, r, p_value))
    return pd.DataFrame(rows, columns=["first", "second", "r", "p_value"])


def inflation_factors(sites: pd.DataFrame) -> pd.DataFrame:
    """Variance inflation factors of models 1 and 2; infinite for a constant or collinear term."""
    rows = []
    for model in ("full", "environment"):
        terms = read_formula(model).covariates
        if sites.reindex(columns=terms).isna().all().any():
            continue
        columns = site_columns(sites, terms)
        for sex, own in rows_by_sex(columns).items():
            x = np.column_stack([columns[term][own] for term in terms])
            x = np.where(np.ptp(x, axis=0) > 0, x - x.mean(axis=0), 0)
            for position, term in enumerate(terms):
                # On a basis of the others, lest rounding in a collinear pair pass for a covariate.
                others = orth(np.delete(x, position, axis=1))
                left = x[:, position] - others @ (others.T @ x[:, position])
                vif = x[:, position] @ x[:, position] / (left @ left or np.nan)
                rows.append((model, sex, term, vif if 0 < vif < 1e14 else np.inf))
    return pd.DataFrame(rows, columns=["model", "sex", "term", "vif"])


def latitude_regressions(sites: pd.DataFrame) -> pd.DataFrame:
    """k on latitude for each sex, under each weighting that the table allows.

    `sites` counts the rows used: "inverse_variance" takes only those that have a k_se.
    """
    columns = site_columns(sites, ["latitude"])
    weightings = {"none": np.ones(len(sites))}
    if "n" in sites and sites["n"].notna().any():
        weightings["n"] = columns["n"]
    weightings["inverse_variance"] = columns["k_se"] ** -2.0
    rows = []
    for name, weights in weightings.items():
        for sex, own in rows_by_sex(columns).items():
            used = own & np.isfinite(weights)
            k, latitude = columns["k"][used], columns["latitude"][used]
            if len(k) > 2 and np.ptp(latitude) > 0 and np.ptp(k) > 0:
                slope, intercept = np.polyfit(latitude, k, 1, w=np.sqrt(weights[used]))
                r, p_value = _correlation(latitude, k, weights[used])
                rows.append((name, sex, intercept, slope, r**2, p_value, len(k)))
    return pd.DataFrame(
        rows, columns=["weights", "sex", "intercept", "slope", "r2", "p_value", "sites"]
    )


def _correlation(x: np.ndarray, y: np.ndarray, weights: np.ndarray | None = None) -> tuple:
    """Pearson's r and its p value. The libraries that give them take a second to import."""
    (xx, xy), (_, yy) = np.cov(x, y, aweights=weights)
    r, df = xy / np.sqrt(xx * yy), len(x) - 2
    return r, 2 * stdtr(df, -abs(r) * np.sqrt(df / max(1 - r**2, 1e-300)))
