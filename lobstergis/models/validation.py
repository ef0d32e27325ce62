"""How well models predict sites and regions that they were not fitted to."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from lobstergis.errors import InputError
from lobstergis.models.design import Covariates, Design
from lobstergis.models.fit import fit_table, solve, specify
from lobstergis.models.folds import SCHEMES, folds
from lobstergis.models.model import GrowthModel
from lobstergis.models.regressor import Learnt
from lobstergis.models.sites import by_sex, coded, covered, rows_by_sex, site_columns, take
from lobstergis.models.updating import without_each_site

BASELINES = {"mean": "the plain mean of each sex", "latitude": "latitude alone"}
# Among more, one site cannot move the variances, so the one fit is updated.
_MANY_SITES = 100


def validate(
    sites: pd.DataFrame,
    models: Sequence[Any],
    *,
    places: pd.DataFrame | None = None,
    covariates: Sequence[str] | None = None,
) -> pd.DataFrame:
    """Refit each model with each site, then each region, left out, and score the predictions.

    Args:
        sites: The table that the models were fitted to, with latitude and longitude in degrees.
        models: Results of `fit_model`, or anything that it takes as a model.
        places: The same rows with the covariates that a prediction would use, if those differ
            from the ones fitted to. Default: `sites`.
        covariates: The columns that a scikit-learn regressor sees. Default: temperature.

    Returns:
        A row for each model and scheme. `rmse` is per year, and `weighted_rmse` is weighted by n.
        `coverage` is the share of left-out rows inside a 95% interval that allows for their own
        sampling error, and `printed_coverage` the share inside the one that `predict` gives. Rows
        with no prediction are counted in `unscored_rows`, their folds in `failed_folds`, and
        `note` gives the first cause.

    >>> from lobstergis import fit_model
    >>> sites = pd.DataFrame({"site": list("abcdef"), "latitude": range(42, 48), "longitude": -66})
    >>> sites = sites.assign(sex="male", k=[0.071, 0.064, 0.061, 0.053, 0.051, 0.044])
    >>> validate(sites, [fit_model(sites, "latitude")])[["scheme", "rmse"]].round(3)
       scheme   rmse
    0    site  0.002
    1  region  0.002
    """
    sites, rows = by_sex(sites), []
    for model in models if isinstance(models, list | tuple) else [models]:
        if not isinstance(model, GrowthModel):
            named = None if isinstance(model, str) else covariates
            model = fit_table(specify(model, covariates=named), sites, rival=True)
        rows += scores(sites, model, places)
    return pd.DataFrame(rows)


def scores(
    sites: pd.DataFrame,
    model: GrowthModel,
    places: pd.DataFrame | None = None,
    covariance: np.ndarray | None = None,
) -> list[dict]:
    """A row for each scheme. With the `covariance` of the rows, local effects are added."""
    sites = coded(sites, model.specification.labels).reset_index(drop=True)
    kept = covered(sites, model.covariates, quietly=True)
    columns = asked = site_columns(kept, model.covariates)
    if places is not None:
        places = coded(by_sex(places), model.specification.labels)
        asked = site_columns(places.iloc[kept.index], model.covariates)
    found = []
    for scheme in SCHEMES:
        labels = folds(kept, scheme).to_numpy(dtype=str)
        left_out = _LeftOut(model, columns, asked, covariance)
        left_out.predict(labels, anew=scheme == "region")
        found.append({"model": model.name, "scheme": scheme} | left_out.score(labels))
    return found


def baseline_warning(validation: pd.DataFrame, name: str) -> str | None:
    """What to tell the user if the model loses to the mean or latitude, or was not fully tested."""
    if name == "mean":
        return None
    scores = validation.drop_duplicates(["model", "scheme"]).set_index(["model", "scheme"])
    own, sentences = scores.loc[name], []
    for baseline, words in BASELINES.items():
        if baseline in scores.index and (losses := _losses(own, scores.loc[baseline])):
            sentences.append(
                f"The model {name!r} does worse than {words} at predicting {losses}. Do not rely "
                "on its map away from the sites."
            )
            break
    gaps = [
        f"{row['failed_folds']} of {row['folds']} left-out {scheme}s"
        for scheme, row in own.iterrows()
        if row["failed_folds"]
    ]
    if gaps:
        sentences.append(
            f"The model {name!r} could not be tested on {' and '.join(gaps)}, so its validation "
            "is incomplete. More sites or fewer terms would help."
        )
    return " ".join(sentences) or None


def _losses(own: pd.DataFrame, baseline: pd.DataFrame) -> str:
    losses = []
    for scheme in own.index.intersection(baseline.index):
        error, plain = (table.loc[scheme, "weighted_rmse"] for table in (own, baseline))
        # Errors over different rows cannot be compared.
        if own.loc[scheme, "rows"] == baseline.loc[scheme, "rows"] and error > plain * (1 + 1e-9):
            losses.append(f"a left-out {scheme} (weighted RMSE {error:.4f} against {plain:.4f})")
    return " and ".join(losses)


class _LeftOut:
    """Each row's linear predictor and its variances, from a fit without that row's fold."""

    def __init__(
        self,
        model: GrowthModel,
        columns: Covariates,
        asked: Covariates,
        covariance: np.ndarray | None,
    ) -> None:
        self.model, self.spec, self.asked = model, model.specification, asked
        self.columns, self.covariance = columns, covariance
        self.precision = None if covariance is None else np.linalg.inv(covariance)
        self.found = np.full((5, len(columns["k"])), np.nan)
        self.notes: dict[str, str] = {}

    def predict(self, labels: np.ndarray, *, anew: bool) -> None:
        """Unless `anew`, the folds share one design, whose knots and means are from all rows."""
        everyone = np.full(len(labels), True)
        for own in [everyone] if self.spec.formula.mixed else rows_by_sex(self.columns).values():
            self._predict_among(own, labels, anew or self.spec.regressor is not None)

    def _predict_among(self, own: np.ndarray, labels: np.ndarray, anew: bool) -> None:
        names, updated, design = np.unique(labels[own]), None, None
        for fold in names:
            out = own & (labels == fold)
            try:
                if not (kept := own & ~out).any():
                    raise InputError("no other sites are left to fit to")
                if design is None or anew:
                    design = self._design(kept if anew else own)
                terms, x, asked = design
                if updated is None and not anew and len(names) > _MANY_SITES:
                    columns = take(self.columns, own)
                    whole = solve(self.spec, terms, x[own], columns)
                    updated = without_each_site(self.spec, whole, x[own], columns)
                if self.spec.regressor is not None:  # It was fitted as its design was learnt.
                    fit: Any = self.model.equation(self.model.sexes[0])
                elif updated:
                    fit = updated[fold]
                else:
                    fit = solve(self.spec, terms, x[kept], take(self.columns, kept))
                self._record(fit, x, asked, out)
            except InputError as error:
                self.notes.setdefault(fold, f"Without {fold}: {error}.")

    def _design(self, rows: np.ndarray) -> tuple[list[str], np.ndarray, np.ndarray]:
        """The terms as learnt from some rows, and the matrices of all: as fitted, and as asked."""
        some = take(self.columns, rows)
        learnt = Design.learn(self.spec.formula, some)
        if self.spec.regressor is not None:
            learnt = Learnt.by(self.spec, some)
        return learnt.build(some)[0], learnt.matrix(self.columns), learnt.matrix(self.asked)

    def _record(self, fit: Any, x: np.ndarray, asked: np.ndarray, out: np.ndarray) -> None:
        rows = np.flatnonzero(out)
        columns, asked = take(self.columns, rows), asked[rows]
        eta, scatter = asked @ fit.beta, fit.site_variance + fit.sex_variance
        if self.covariance is not None and self.precision is not None:
            # Kriging from the other rows, by way of the one inverse that all folds share.
            left = np.linalg.inv(self.precision[np.ix_(out, out)])
            pull = -left @ self.precision[np.ix_(out, ~out)]
            eta = eta + pull @ (np.log(self.columns["k"][~out]) - x[~out] @ fit.beta)
            asked = asked - pull @ x[~out]
            explained = self.covariance[out, out] - np.diag(left)
            scatter *= 1 - explained / self.model.equation(self.model.sexes[0]).scatter
        if self.spec.formula.mixed:
            known = (columns["k_se"] / columns["k"]) ** 2
            estimated = fit.residual_variance / columns["n"]
            measured = scatter + np.where(np.isnan(known), estimated, known)
        else:
            measured = fit.residual_variance / self.spec.row_weights(columns)
        parts = (
            eta,
            (asked @ fit.covariance * asked).sum(axis=1),
            measured,
            scatter,
            np.ravel(fit.df)[0],
        )
        self.found[:, rows] = np.broadcast_arrays(*parts)
        if not np.isfinite(eta).all():
            raise InputError("a term has no value at a left-out site")

    def score(self, labels: np.ndarray) -> dict:
        """A k below zero stands, as the error that it is."""
        scored = np.isfinite(self.found[0])
        eta, variance, measured, scatter, df = self.found[:, scored]
        k, lower, upper = self.spec.interval(eta, variance, measured, df)
        _, printed_lower, printed_upper = self.spec.interval(eta, variance, scatter, df)
        observed, n = self.columns["k"][scored], self.columns["n"][scored]

        def mean(values: np.ndarray, weights: np.ndarray | None = None) -> float:
            return np.average(values, weights=weights) if scored.any() else np.nan

        return {
            "rmse": mean((k - observed) ** 2) ** 0.5,
            "weighted_rmse": mean((k - observed) ** 2, n) ** 0.5,
            "coverage": mean((lower <= observed) & (observed <= upper)),
            "rows": scored.sum(),
            "unscored_rows": (~scored).sum(),
            "folds": len(np.unique(labels)),
            "failed_folds": len(self.notes),
            "note": min(self.notes.values(), default=""),
            "printed_coverage": mean((printed_lower <= observed) & (observed <= printed_upper)),
        }
