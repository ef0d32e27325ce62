"""The von Bertalanffy growth curve, and weight from length."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from lobstergis.errors import InputError
from lobstergis.species import ANCHOR_AGE, ANCHOR_LENGTH, LINF, WEIGHT_LAWS


@dataclass(frozen=True)
class VonBertalanffy:
    """The curve L(t) = linf (1 - exp(-k (t - t0))), in mm and years.

    Parameters and arguments may be numbers or arrays, which broadcast, so one curve can hold a
    whole map of k. An age that does not exist (a length at or beyond `linf`, or a k that is not
    positive) is NaN.

    Args:
        k: The growth rate, per year.
        linf: The asymptotic length, in mm. Default: 326.
        t0: The age in years at which the length is 0. Default: 0.

    >>> curve = VonBertalanffy.anchored(k=0.05)
    >>> print(f"{curve.length_at(6):.1f} mm at age 6, 100 mm at age {curve.age_at(100):.1f}")
    81.0 mm at age 6, 100 mm at age 7.6
    """

    k: Any
    linf: Any = LINF
    t0: Any = 0.0

    @classmethod
    def anchored(
        cls, k: Any, linf: Any = LINF, length: Any = ANCHOR_LENGTH, age: Any = ANCHOR_AGE
    ) -> "VonBertalanffy":
        """The curve through `length` at `age`: tags alone cannot tell t0."""
        return cls(k, linf, age - cls(k, linf).age_at(length))

    def length_at(self, age: ArrayLike) -> Any:
        """Length at an age; negative before t0."""
        return self.grow(0.0, np.subtract(age, self.t0))

    def age_at(self, length: ArrayLike) -> Any:
        """The age at which the curve reaches a length."""
        with np.errstate(divide="ignore", invalid="ignore"):
            share = np.divide(length, self.linf)
            years = -np.log1p(-share) / self.k
        reached = (share < 1) & np.greater(self.k, 0) & np.greater(self.linf, 0)
        # Multiplying, unlike np.where on the ages, keeps the labels of a Series or DataArray.
        return self.t0 + years * np.where(reached, np.float32(1), np.float32("nan"))

    def grow(self, length: ArrayLike, years: ArrayLike) -> Any:
        """The length that an animal of `length` has `years` later."""
        return length - np.subtract(self.linf, length) * np.expm1(-np.multiply(self.k, years))

    def weight_at(self, age: ArrayLike, sex: str) -> Any:
        """Weight in grams of an American lobster at an age; NaN before t0."""
        return weight_at_length(self.length_at(age), sex)

    @property
    def longevity(self) -> Any:
        """The age at 95% of `linf`."""
        return self.age_at(np.multiply(0.95, self.linf))


def weight_at_length(length: ArrayLike, sex: str) -> Any:
    """Weight in grams of a "male" or "female" American lobster of this carapace length in mm.

    >>> print(f"{weight_at_length(82.5, 'male'):.0f} g")
    451 g
    """
    if sex not in WEIGHT_LAWS:
        raise InputError(f"The sex {sex!r} has no weight law; give 'male' or 'female'.")
    factor, power = WEIGHT_LAWS[sex]
    with np.errstate(invalid="ignore"):
        return factor * np.power(length, power)
