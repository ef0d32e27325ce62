"""A fitted model of k: its predictions, their uncertainty, and its stored form."""

import re
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.special import stdtrit

from lobstergis.errors import InputError
from lobstergis.models.design import Covariates, Design
from lobstergis.models.estimation import Loan
from lobstergis.models.formula import Formula, read_formula
from lobstergis.models.sites import Labels, coded, place_columns
from lobstergis.species import MAX_K, SEXES

K_FLOOR = 0.0001  # per year; no lower bound is less, and a smaller prediction is no prediction

Curve = Callable[[np.ndarray], np.ndarray]
# link: (k from the linear predictor, the slope of that curve from k)
INVERSE_LINKS: dict[str, tuple[Curve, Curve]] = {
    "identity": (np.positive, np.ones_like),
    "log": (np.exp, np.positive),
    "inverse": (np.reciprocal, lambda k: -(k**2)),
    "sqrt": (lambda eta: eta * np.abs(eta), lambda k: 2 * np.sqrt(k)),
}
VARIANCE_POWERS = {"gaussian": 0, "gamma": 2, "inverse_gaussian": 3, "lognormal": 2}
WEIGHTINGS = {"none": "", "n": ", weighted by n", "inverse_variance": ", weighted by 1 / k_se²"}
ARRAYS = ("beta", "covariance", "f", "p_value")
SCALARS = ("df", "site_variance", "residual_variance", "sex_variance")


@dataclass(frozen=True)
class Specification:
    """What to fit. The family of a mixed model, and of a `regressor`, is "lognormal".

    `labels` has the names of each class that came as text; their codes count from 1.
    """

    name: str
    formula: Formula
    family: str
    link: str
    weights: str
    labels: Labels = field(default_factory=dict)
    loan: Loan | None = None
    regressor: Any = None

    def row_weights(self, columns: Covariates) -> np.ndarray:
        if self.weights == "inverse_variance":
            return columns["k_se"] ** -2.0
        return columns["n"] if self.weights == "n" else np.ones(len(columns["n"]))

    def interval(
        self, eta: np.ndarray, eta_variance: np.ndarray, scatter: ArrayLike, df: ArrayLike
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """k and its 95% limits, with no floor, for a given dispersion about the fitted curve."""
        (inverse, slope), t = INVERSE_LINKS[self.link], stdtrit(df, 0.975)
        with np.errstate(all="ignore"):
            k = inverse(eta)
            variance = slope(k) ** 2 * eta_variance + scatter * k ** VARIANCE_POWERS[self.family]
            if self.family == "gaussian":
                return k, k - t * np.sqrt(variance), k + t * np.sqrt(variance)
            if self.family == "lognormal":
                median, factor = k, np.exp(t * np.sqrt(eta_variance + scatter))
            else:  # skewed families: the lognormal of the same mean and variance
                ratio = 1 + variance / k**2
                median, factor = k / np.sqrt(ratio), np.exp(t * np.sqrt(np.log(ratio)))
            return k, median / factor, np.maximum(median * factor, k)


class Nearby(NamedTuple):
    """What sites nearby say of some places: see `models.local`. The default is nothing."""

    effect: Any = 0.0
    explained: Any = 0.0
    design: Any = 0.0
    covariance: np.ndarray | None = None

    @property
    def weight(self) -> Any:
        """That of all the sites together: what they pass on of an error that they share."""
        return 0.0 if self.covariance is None else np.clip(self.design[:, 0], 0, 1)


ALONE = Nearby()


@dataclass(frozen=True, eq=False)
class Equation:
    """The fit for one sex. Under the mixed model both sexes share one."""

    design: Design
    terms: list[str]
    beta: np.ndarray
    covariance: np.ndarray
    f: np.ndarray
    p_value: np.ndarray
    df: float
    site_variance: float
    residual_variance: float
    sex_variance: float

    @property
    def scatter(self) -> float:
        """The dispersion of a new place about the fitted curve."""
        return self.site_variance + self.sex_variance

    def linear(self, columns: Covariates, nearby: Nearby = ALONE) -> tuple[np.ndarray, np.ndarray]:
        """The linear predictor, and the variance that the coefficients give it."""
        x = self.design.matrix(columns)
        covariance = self.covariance if nearby.covariance is None else nearby.covariance
        return _combine(x.T, self.beta) + nearby.effect, spread(x - nearby.design, covariance)


@dataclass(frozen=True, eq=False, repr=False)
class GrowthModel:
    """k as a function of sex and place, from `fit_model`. Immutable and picklable.

    It knows the `sites` that it was fitted to, unless it was read from a file.
    """

    specification: Specification
    equations: Mapping[str, Equation]
    sites: pd.DataFrame | None = None

    @property
    def name(self) -> str:
        return self.specification.name

    @property
    def formula(self) -> str:
        return self.specification.formula.text

    @property
    def sexes(self) -> list[str]:
        return list(self.equations)

    @property
    def covariates(self) -> list[str]:
        return list(self.specification.formula.covariates)

    @property
    def description(self) -> str:
        spec = self.specification
        if spec.regressor is not None:
            return (
                f"A {self.name} of {self.formula}; its 95% interval is from its errors in left-out "
                "regions, sampling error included."
            )
        if spec.formula.mixed:
            how = "with the published sites' slope" if spec.loan else "fitted by REML"
            return (
                f"A mixed model, {self.formula}, with a random site effect, {how}; its "
                "95% interval is for the true k of a new place."
            )
        return (
            f"A GLM for each sex, {self.formula} ({spec.family} family, {spec.link} link"
            f"{WEIGHTINGS[spec.weights]}); its 95% interval is for the k that a typical tagging "
            "study would measure at a new place, sampling error included."
        )

    def __repr__(self) -> str:
        return f"<GrowthModel {self.name!r}: {self.description}>"

    def coefficients(self) -> pd.DataFrame:
        """Estimates on the link scale. The columns of one term share its type III F test."""
        equations = dict(self.equations)
        if self.specification.formula.mixed and len(equations) == 2:
            equations = {"both": equations["male"]}
        rows = [
            (self.name, sex, self._worded(term), *row)
            for sex, fit in equations.items()
            for term, *row in zip(
                fit.terms, fit.beta, np.diag(fit.covariance) ** 0.5, fit.f, fit.p_value, strict=True
            )
            if self.specification.regressor is None
        ]
        return pd.DataFrame(
            rows, columns=["model", "sex", "term", "estimate", "se", "f", "p_value"]
        )

    def _worded(self, term: str) -> str:
        def named(found: re.Match[str]) -> str:
            labels = self.specification.labels.get(found[1])
            return f"C({found[1]})[{labels[int(found[2]) - 1]}]" if labels else found[0]

        return re.sub(r"C\((\w+)\)\[(\d+)\]", named, term)

    def columns(self, frame: pd.DataFrame, sex: str) -> Covariates:
        """The model's covariates at some places, as numbers."""
        self.equation(sex)
        return place_columns(coded(frame, self.specification.labels), self.covariates, sex)

    def predict(
        self, frame: pd.DataFrame, sex: str, *, nearby: Nearby = ALONE, doubt: Any = 0.0
    ) -> pd.DataFrame:
        """k with its 95% interval; all NaN where a covariate is missing or k is not plausible.

        `doubt` is the SD that the covariates' own errors give the linear predictor.
        """
        equation = self.equation(sex)
        eta, variance = equation.linear(self.columns(frame, sex), nearby)
        k, lower, upper = self.specification.interval(
            eta, variance + doubt**2, equation.scatter - nearby.explained, equation.df
        )
        usable = (k >= K_FLOOR) & (k <= MAX_K) & np.isfinite(upper)
        bands = {"k": k, "lower": np.maximum(lower, K_FLOOR), "upper": upper}
        return pd.DataFrame(
            {name: np.where(usable, band, np.nan) for name, band in bands.items()}, frame.index
        )

    def moved(
        self, before: pd.DataFrame, after: pd.DataFrame, sex: str, nearby: Nearby, doubt: Any
    ) -> np.ndarray:
        """The 95% limits of k `after` a change in the covariates, if k before it is right."""
        equation, columns = self.equation(sex), self.columns(after, sex)
        step = equation.design.matrix(columns) - equation.design.matrix(self.columns(before, sex))
        reach = self.critical_value(sex) * np.sqrt(spread(step, equation.covariance) + doubt**2)
        eta = equation.linear(columns, nearby)[0]
        ends = INVERSE_LINKS[self.specification.link][0](np.array([eta - reach, eta + reach]))
        return np.sort(ends, axis=0)

    def sampling_variance(self, columns: Covariates) -> np.ndarray:
        """The mixed model's variance of each row's measured log k about the site's true one."""
        known = (columns["k_se"] / columns["k"]) ** 2
        estimated = self.equations[self.sexes[0]].residual_variance / columns["n"]
        return np.where(np.isnan(known), estimated, known)

    def gradient(self, frame: pd.DataFrame, sex: str) -> np.ndarray:
        """dk / dbeta, rows by coefficients; NaN where there is no prediction."""
        x = self.equation(sex).design.matrix(self.columns(frame, sex))
        return self.slope(self.predict(frame, sex)["k"].to_numpy())[:, None] * x

    def slope(self, k: np.ndarray) -> np.ndarray:
        """How k follows the linear predictor."""
        return np.where(np.isnan(k), np.nan, INVERSE_LINKS[self.specification.link][1](k))

    def covariance(self, sex: str) -> np.ndarray:
        """The covariance of the coefficients, in the order of `gradient`."""
        return self.equation(sex).covariance.copy()

    def place_variance(self, sex: str, k: ArrayLike) -> np.ndarray:
        """The variance of k among places predicted at `k`; to first order, like `gradient`."""
        k = np.asarray(k, dtype=float)
        variance = self.equation(sex).scatter * k ** VARIANCE_POWERS[self.specification.family]
        return np.where(np.isnan(k), np.nan, variance)

    def critical_value(self, sex: str) -> float:
        """Student's t for a 95% interval."""
        return float(stdtrit(self.equation(sex).df, 0.975))

    def to_dict(self) -> dict[str, Any]:
        """Plain JSON values, from which `from_dict` gives the very same predictions."""
        spec = self.specification
        refuse_to_save(spec.regressor)
        return {
            "name": self.name,
            "formula": self.formula,
            "family": spec.family,
            "link": spec.link,
            "weights": spec.weights,
            **({"labels": spec.labels} if spec.labels else {}),
            **({"loan": spec.loan._asdict()} if spec.loan else {}),
            "equations": {
                sex: {"terms": list(fit.terms)}
                | {key: getattr(fit, key).tolist() for key in ARRAYS}
                | {key: getattr(fit, key) for key in SCALARS}
                | {"state": {key: list(values) for key, values in fit.design.state.items()}}
                for sex, fit in self.equations.items()
            },
        }

    @classmethod
    def from_dict(cls, stored: Mapping[str, Any]) -> "GrowthModel":
        with reading("model"):
            formula = read_formula(stored["formula"])
            name, family, link = str(stored["name"]), stored["family"], stored["link"]
            if (
                family not in VARIANCE_POWERS
                or link not in INVERSE_LINKS
                or stored["weights"] not in WEIGHTINGS
                or formula.mixed != (family == "lognormal")
                or (formula.mixed and link != "log")
            ):
                raise ValueError(
                    "its family, link or weights are unknown or do not fit its formula"
                )
            fits = stored["equations"]
            if not fits or not set(fits) <= set(SEXES):
                raise ValueError("it needs an equation for male, female or both")
            equations = {sex: _read_equation(formula, fits[sex]) for sex in SEXES if sex in fits}
            labels = {key: list(map(str, own)) for key, own in stored.get("labels", {}).items()}
            loan = Loan(**stored["loan"]) if "loan" in stored else None
            spec = Specification(name, formula, family, link, stored["weights"], labels, loan)
            return cls(spec, equations)

    def equation(self, sex: str) -> Equation:
        if sex not in self.equations:
            raise InputError(f"The model was fitted to {' and '.join(self.sexes)}, not {sex!r}.")
        return self.equations[sex]


def refuse_to_save(regressor: Any) -> None:
    if regressor is not None:
        raise InputError(
            f"A {type(regressor).__name__} cannot be saved: that takes a pickle, which can run "
            "code on whoever opens it. Call fit_map, and save what its grid() or predict() gives."
        )


def spread(x: np.ndarray, covariance: np.ndarray) -> np.ndarray:
    """The variance of each row's x @ beta."""
    parts = (_combine(x.T, row) * part for row, part in zip(covariance, x.T, strict=True))
    return np.maximum(sum(parts), 0)


@contextmanager
def reading(what: str) -> Iterator[None]:
    """Turn whatever is wrong with a stored object into one message."""
    try:
        yield
    except (LookupError, TypeError, ValueError, AttributeError, OverflowError) as error:
        cause = f"{error} is missing" if isinstance(error, KeyError) else str(error).rstrip(".")
        raise InputError(f"The saved {what} cannot be used: {cause}. Fit it again.") from None


def finite_array(values: Any, shape: tuple[int, ...], what: str) -> np.ndarray:
    array = np.array(values, dtype=float)
    if array.shape != shape or not np.isfinite(array).all():
        raise ValueError(f"{what} has the wrong size or a value that is not a number")
    return array


def _read_equation(formula: Formula, stored: Mapping[str, Any]) -> Equation:
    state = {
        key: finite_array(values, (len(values),), key).tolist()
        for key, values in stored["state"].items()
    }
    design = Design(formula, state)
    terms = design.build({name: np.ones(1) for name in ("sex", *formula.covariates)})[0]
    if terms != stored["terms"]:
        raise ValueError("its terms do not match its formula")
    beta, covariance, f, p_value = (
        finite_array(stored[key], (len(terms),) * (2 if key == "covariance" else 1), key)
        for key in ARRAYS
    )
    df, *variances = (float(finite_array(stored[key], (), key)) for key in SCALARS)
    spectrum = np.linalg.eigvalsh(covariance)
    if df < 1 or min(*variances, *np.diag(covariance), spectrum[0] + 1e-9 * spectrum[-1]) < 0:
        raise ValueError("it has a negative variance or no degrees of freedom")
    return Equation(design, terms, beta, covariance, f, p_value, df, *variances)


def _combine(columns: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """weights @ columns, but a row's last digit never depends on the tile that it came in."""
    total = np.zeros(columns.shape[1])
    for column, weight in zip(columns, weights, strict=True):
        total += weight * column
    return total
