"""Years from settlement to a length: a juvenile stage, and then the moults or the curve.

Tagged lobsters are seldom under 53 mm, and their curve, carried down to a settler, is too fast.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from lobstergis.fishery.legal_size import age_at_legal_size
from lobstergis.growth.maturity import Maturity
from lobstergis.growth.transitions import local_schedule, pace_of, pacing

JUVENILE_LENGTH = 53.0
"""In mm: where the juvenile stage ends, and the US assessment's size classes begin."""
_PACES = np.geomspace(1 / 64, 64, 257)
_STEPS = 60


@dataclass(frozen=True)
class AgeModel:
    """The juvenile stage lasts `stretch` times as long as on the curve, within 95% `limits`.

    Growth then follows the curve or, `by_moults`, the local schedule. That takes the k that sets
    the pace of both sexes, and for females their size at `maturity`.
    """

    stretch: float
    limits: tuple[float, float]
    by_moults: bool = False

    def age(
        self, k: ArrayLike, length: ArrayLike, linf: float, maturity: ArrayLike | None = None
    ) -> np.ndarray:
        juvenile = _on_the_curve(k, length, linf)
        if self.by_moults:
            later = _in_moults(pace_of(np.asarray(k), linf), length, maturity)
            return self.stretch * juvenile + later.astype(juvenile.dtype)
        return age_at_legal_size(k, length, linf=linf) + (self.stretch - 1) * juvenile

    def of_sex(
        self,
        sex: str,
        rates: Mapping[str, ArrayLike],
        length: ArrayLike,
        linf: Mapping[str, float],
        maturity: ArrayLike | None,
    ) -> np.ndarray:
        """The age and its lower and upper bound, from each sex's k and its lower and upper one."""
        k, limit = pacing(rates, linf) if self.by_moults else (rates[sex], linf[sex])
        maturity = maturity if sex == "female" else None
        return self.with_bounds(np.asarray(k)[[0, 2, 1]], length, limit, maturity)

    def with_bounds(
        self, rates: ArrayLike, length: ArrayLike, linf: float, maturity: ArrayLike | None = None
    ) -> np.ndarray:
        """The age and its lower and upper bound, from k and its upper and lower one.

        The errors of k and of the stretch are independent, so add as squares on the log scale.
        """
        age, *bounds = self.age(rates, length, linf, maturity)
        if self.limits == (self.stretch, self.stretch):
            return np.array([age, *bounds])
        juvenile_share = _on_the_curve(np.asarray(rates)[0], length, linf) / age
        found = [age]
        for sign, bound, limit in zip((-1, 1), bounds, self.limits, strict=True):
            own = np.log1p((limit - self.stretch) * juvenile_share)
            found.append(age * np.exp(sign * np.hypot(np.log(bound / age), own)))
        return np.array(found, dtype=age.dtype)


def _on_the_curve(k: ArrayLike, length: ArrayLike, linf: float) -> np.ndarray:
    """The juvenile stage, before it is stretched."""
    return age_at_legal_size(k, np.minimum(length, JUVENILE_LENGTH), linf=linf)


def _in_moults(pace: np.ndarray, length: ArrayLike, maturity: ArrayLike | None) -> np.ndarray:
    """The years after the juvenile stage. A map has few pairs of sizes, and each has a table."""
    sizes = np.add(length, 1j * np.asarray(0 if maturity is None else maturity))
    which, pairs = pd.factorize(sizes.ravel())
    # A size that is not known has the number -1, and so takes the last table.
    tables = [*(_years_times_pace(pair.real, pair.imag) for pair in pairs), np.nan * _PACES]
    pace = np.where(pace > 0, pace, np.nan)
    steps = np.nan_to_num(np.log(pace / _PACES[0]) / np.log(_PACES[1] / _PACES[0]))
    steps = np.clip(steps, 0, len(_PACES) - 2)
    below = steps.astype(int)
    cells = which.reshape(sizes.shape) * len(_PACES) + below
    low, high = np.take(tables, cells), np.take(tables, cells + 1)
    years = low + (high - low) * (steps - below)
    return years / pace


@lru_cache(maxsize=512)
def _years_times_pace(length: float, maturity: float) -> np.ndarray:
    """At each of `_PACES`. It barely changes with the pace, and so interpolates well."""
    step = max(length - JUVENILE_LENGTH, 0) / _STEPS
    lengths = JUVENILE_LENGTH + step * (np.arange(_STEPS) + 0.5)
    schedule = local_schedule(_PACES[:, None], Maturity(maturity) if maturity else None)
    return _PACES * np.sum(step / schedule.yearly_growth(lengths), axis=1)


AGE_MODELS = {
    # Calibrated to three published ages by data/calibrate_age.py.
    "moults": AgeModel(1.68, (1.23, 2.30), by_moults=True),
    # As the runs of format 2 had it, calibrated to the same ages.
    "stages": AgeModel(1.64, (1.38, 1.95)),
    "curve": AgeModel(1.0, (1.0, 1.0)),
}
