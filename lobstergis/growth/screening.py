"""Which sound records a method still cannot use, and why."""

import numpy as np
import pandas as pd

from lobstergis.growth.settings import FIXED_METHODS

NEAR_EQUAL = 0.15
"""Ford-Walford takes the times at large that lie within this share of the commonest one."""


def reasons(
    records: pd.DataFrame, method: str, min_increment: float | None, linf: float = np.inf
) -> pd.Series:
    """The reason to leave each record of one group out; empty for those that are used."""
    first, second, years = records[["release_length", "recapture_length", "years"]].to_numpy().T
    increment = np.round(second - first, 9)  # 83.4 - 80.4 must not pass for more than 3.
    screened = min_increment is not None and method != "francis"
    fixed = method in FIXED_METHODS
    no_rate = method in ("ford-walford", "gulland-holt")
    tests = {
        "zero days at large": (years == 0) & (screened or no_rate),
        "length beyond Linf": (np.maximum(first, second) > linf) & (screened and fixed),
        "shrinkage": (increment < 0) & screened,
        "no moult": (increment <= (min_increment or 0)) & screened,
    }
    found = np.select(list(tests.values()), list(tests), "").astype(object)
    if method == "ford-walford" and (found == "").any():
        usual = _commonest_time(years[found == ""])
        unlike = (years < usual * (1 - NEAR_EQUAL)) | (years > usual * (1 + NEAR_EQUAL))
        found[(found == "") & unlike] = "time at large unlike the rest"
    return pd.Series(found, records.index, dtype=object)


def _commonest_time(years: np.ndarray) -> float:
    """The time that has the most others near it."""
    years = np.sort(years)
    near = np.searchsorted(years, years * (1 + NEAR_EQUAL), "right")
    near -= np.searchsorted(years, years * (1 - NEAR_EQUAL))
    tied = years[near == near.max()]
    return tied[len(tied) // 2]
