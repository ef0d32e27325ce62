"""The bias that comes of treating every animal as if it had the mean k (Sainsbury 1980)."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.polynomial import polynomial
from numpy.typing import ArrayLike
from scipy.optimize import brentq

AGES = np.arange(1, 31)


def length_bias(k: ArrayLike, variance: ArrayLike, age: ArrayLike) -> Any:
    """Length at the mean k over mean length, where k is gamma-distributed among animals.

    >>> print(f"{length_bias(0.05, 0.025**2, 8):.3f}")
    1.040
    """
    k = np.asarray(k, float)
    ratio = np.maximum(np.divide(variance, k**2), 1e-12)
    growth = k * np.asarray(age)
    return np.expm1(-growth) / np.expm1(-np.log1p(ratio * growth) / ratio)


def variance_from_bias(k: float, bias: float, age: float) -> float:
    """The variance of k that gives this bias at this age."""
    if bias <= 1:
        return 0.0
    return brentq(lambda variance: length_bias(k, variance, age) - bias, 0, 1e3 * k**2)


@dataclass(frozen=True)
class BiasByLatitude:
    """Bias as a line in latitude, whose two coefficients are quadratic in age (Raper 2012)."""

    intercept: np.ndarray
    slope: np.ndarray

    @classmethod
    def fit(cls, sites: pd.DataFrame) -> "BiasByLatitude":
        """Derive it from one sex's latitude, k, n and bias_age_25, weighting by n."""
        k, at_25 = sites["k"].to_numpy(), sites["bias_age_25"]
        variance = np.array([variance_from_bias(*pair, 25) for pair in zip(k, at_25, strict=True)])
        bias = length_bias(k[:, None], variance[:, None], AGES)
        lines = polynomial.polyfit(sites["latitude"], bias, 1, w=np.sqrt(sites["n"]))
        return cls(*polynomial.polyfit(AGES, lines.T, 2).T)

    def __call__(self, latitude: ArrayLike, age: ArrayLike) -> Any:
        """The bias at a latitude and an age from 1 to 30."""
        age = np.asarray(age, float)
        slope = polynomial.polyval(age, self.slope)
        return polynomial.polyval(age, self.intercept) + slope * np.asarray(latitude)
