"""The likelihood of Francis (1988) for tag records, with its gradient.

Francis writes the curve as the yearly growth at two reference lengths. Here it is written as k
and the rate of growth at the mean release length: the same curves, but no fit can depend on the
reference lengths, and nothing breaks as k passes through 0, where Linf is infinite.
"""

from collections.abc import Collection

import numpy as np
import pandas as pd

TERMS = {"nu": ("nu",), "m": ("m",), "p": ("p",), "season": ("u", "w")}
"""The optional parts of the model, and the parameters that each adds."""

# Beyond this share the "outliers" are the animals that moulted, and the curve fits the rest.
MOST_OUTLIERS = 0.25

_TURN = 2 * np.pi


class Likelihood:
    """The model with some terms for one set of records.

    Its methods take an array `x` with a row for each set of parameters and a column for each of
    `names`, on the optimiser's scale: rate, k and m in units that suit the records, s as a
    logarithm and nu as a square.
    """

    def __init__(
        self, records: pd.DataFrame, terms: Collection[str], outlier_range: float | None = None
    ) -> None:
        length = records["release_length"].to_numpy(float)
        self.terms = tuple(term for term in TERMS if term in terms)
        self.names = ["rate", "k", "s", *(name for term in self.terms for name in TERMS[term])]
        self.increment = records["recapture_length"].to_numpy(float) - length
        self.years = records["years"].to_numpy(float)
        self.centre = length.mean()
        self.offset = length - self.centre
        self.outlier_range = outlier_range or np.ptp(self.increment)
        if "season" in terms:
            start = _TURN * records["release_time"].to_numpy(float)
            end = start + _TURN * self.years
            self.sine = (np.sin(end) - np.sin(start)) / _TURN
            self.cosine = (np.cos(end) - np.cos(start)) / _TURN

        self.spread = np.sqrt(np.mean(self.increment**2))
        self.rate_unit = self.spread / np.sqrt(np.mean(self.years**2))
        self.k_unit = min(self.rate_unit / length.std(), 1 / self.years.mean())
        # The likelihood has no maximum as s falls to 0 on an animal that measured the same twice.
        least_s = max(_precision(length + self.increment) / np.sqrt(12) / self.spread, 1e-3)
        limits = {
            "k": (-2 / self.k_unit, 20 / self.k_unit),
            "s": (np.log(least_s), np.inf),
            "nu": (0, 25),
            "m": (-2, 2),
            "p": (1e-6, MOST_OUTLIERS),
            "u": (-1, 1),
        }
        self.lower, self.upper = np.transpose(
            [limits.get(name, (-np.inf, np.inf)) for name in self.names]
        )

    def __call__(
        self, x: np.ndarray, counts: np.ndarray | None = None
    ) -> tuple[np.ndarray, np.ndarray]:
        """Log-likelihoods and their gradients, with each record taken `counts` times."""
        with np.errstate(over="ignore", invalid="ignore"):
            return self._evaluate(self._named(x), 1.0 if counts is None else counts)

    def moments(self, x: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The mean and standard deviation of each record's increment, outliers aside."""
        at = self._named(x)
        growth = self._rate(at, self.offset) * _slowed(at["k"], self._time(at))[0]
        return growth + at["m"], np.sqrt(at["nu"] * growth**2 + at["s"] ** 2)

    def yearly_growth(self, x: np.ndarray, length: float) -> np.ndarray:
        """The mean growth in a year from `length`."""
        at = self._named(x)
        return (self._rate(at, length - self.centre) * _slowed(at["k"], 1.0)[0])[:, 0]

    def parameters(self, x: np.ndarray) -> dict[str, np.ndarray]:
        """Linf and the parameters in Francis's units; u keeps the optimiser's sign."""
        at = self._named(x)
        with np.errstate(divide="ignore", invalid="ignore"):
            at["linf"] = np.where(at["k"] > 0, self.centre + at["rate"] / at["k"], np.inf)
        at["nu"] = np.sqrt(at["nu"])
        return {name: at[name][:, 0] for name in ["linf", *self.names[1:]]}

    def _named(self, x: np.ndarray) -> dict[str, np.ndarray]:
        at = {"nu": np.zeros(1), "m": np.zeros(1)}
        at |= dict(zip(self.names, x.T[:, :, None], strict=True))
        return at | {
            "rate": at["rate"] * self.rate_unit,
            "k": at["k"] * self.k_unit,
            "s": np.exp(at["s"]) * self.spread,
            "m": at["m"] * self.spread,
        }

    def _rate(self, at: dict[str, np.ndarray], offset: np.ndarray | float) -> np.ndarray:
        return at["rate"] - at["k"] * offset

    def _wave(self, phase: np.ndarray) -> np.ndarray:
        """The change in sin(2 pi (T - phase)) / 2 pi between release and recapture."""
        return np.cos(_TURN * phase) * self.sine - np.sin(_TURN * phase) * self.cosine

    def _time(self, at: dict[str, np.ndarray]) -> np.ndarray:
        return self.years + at["u"] * self._wave(at["w"]) if "u" in at else self.years

    def _evaluate(
        self, at: dict[str, np.ndarray], counts: np.ndarray | float
    ) -> tuple[np.ndarray, np.ndarray]:
        time, rate = self._time(at), self._rate(at, self.offset)
        slowed, slowed_by_k = _slowed(at["k"], time)
        growth = rate * slowed
        variance = at["nu"] * growth**2 + at["s"] ** 2
        error = self.increment - growth - at["m"]
        pull = error / variance
        log_density = -0.5 * (error * pull + np.log(_TURN * variance))

        slopes = {}
        weight = counts
        if "p" in at:
            normal = np.exp(np.maximum(log_density, -200))
            density = (1 - at["p"]) * normal + at["p"] / self.outlier_range
            log_density = np.log(density)
            slopes["p"] = counts * (1 / self.outlier_range - normal) / density
            weight = counts * (1 - at["p"]) * normal / density
        by_mean = weight * pull
        by_variance = weight * 0.5 * (pull**2 - 1 / variance)
        by_growth = by_mean + by_variance * growth * (2 * at["nu"])
        slopes["rate"] = by_growth * slowed * self.rate_unit
        slopes["k"] = by_growth * (rate * slowed_by_k - self.offset * slowed) * self.k_unit
        slopes["s"] = by_variance * (2 * at["s"] ** 2)
        slopes["nu"] = by_variance * growth**2
        slopes["m"] = by_mean * self.spread
        if "u" in at:
            by_time = by_growth * rate * (1 - at["k"] * slowed)
            slopes["u"] = by_time * self._wave(at["w"])
            slopes["w"] = by_time * self._wave(at["w"] + 0.25) * (_TURN * at["u"])
        gradient = np.column_stack([slopes[name].sum(axis=1) for name in self.names])
        return (counts * log_density).sum(axis=1), gradient


def _slowed(k: np.ndarray, time: np.ndarray | float) -> tuple[np.ndarray, np.ndarray]:
    """(1 - exp(-k time)) / k, which turns a starting rate into growth, and its slope in k."""
    k = np.where(np.abs(k) < 1e-9, 1e-9, k)
    slowed = np.expm1(-k * time) / -k
    return slowed, (time - slowed) / k - time * slowed


def _precision(lengths: np.ndarray) -> float:
    """The step to which lengths were rounded, or 0."""
    steps = (1, 0.5, 0.1)
    return next((s for s in steps if np.allclose(lengths / s, np.round(lengths / s), 0, 1e-6)), 0)
