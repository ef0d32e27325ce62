"""From a table of measurements to a corrected seabed, with a word on every row left unused."""

from collections.abc import Callable, Sequence
from dataclasses import astuple
from functools import partial

import numpy as np
import pandas as pd

from lobstergis.errors import InputError, warn
from lobstergis.spatial.atlas import YEAR, name_months
from lobstergis.spatial.correction.covariance import Covariance
from lobstergis.spatial.correction.field import LEVELS, Overlay
from lobstergis.spatial.correction.steps import MOST_MONTHS_APART, fit, score, tune, validate
from lobstergis.spatial.correction.survey import Survey
from lobstergis.spatial.recall import Arrays, Recall
from lobstergis.spatial.seabed import VARIABLES, Seabed

_FEWEST_OBSERVATIONS = 10


class Seasonal:
    """The method: each month gets its own correction."""

    most_months_apart = MOST_MONTHS_APART

    def apply(self, seabed: Seabed, name: str, observed: pd.DataFrame) -> Callable[[], np.ndarray]:
        """Correct the seabed. The result gives each observation's offset at left-out places."""
        survey = pool(seabed, name, observed)
        seabed.overlays[name].append(_FittedOnDemand(seabed, name, survey))
        return partial(_left_out, seabed.recall, survey)

    def caveat(self, seen: Sequence[int], months: Sequence[int]) -> str:
        """What follows if the observations come from the `seen` months alone."""
        unseen = [month for month in months if _months_apart(month, seen) > 1]
        if not unseen:
            return ""
        return (
            f"so they do little or nothing to correct {name_months(unseen)}. For k, keep those "
            "months in the map all the same: it is a yearly rate, which one season predicts worse."
        )


class _FittedOnDemand(Overlay):
    """A survey's correction, fitted at each knot when that is first read. A point needs a few."""

    def __init__(self, seabed: Seabed, name: str, survey: Survey) -> None:
        (tuned,) = seabed.recall(_tuned, survey)
        self._fit = partial(fit, survey, Covariance(*tuned.tolist()), seabed.plane)
        self._unfitted = np.full(len(survey.xy), True)
        blank = self._fit(knots=np.arange(0))
        super().__init__(
            blank, seabed.plane, seabed.network, seabed.months, seabed.variables[name].periods
        )

    def _solve(self, nodes: np.ndarray, levels: np.ndarray) -> np.ndarray:
        knots = np.unique(self.knots[self.row[nodes]])
        if len(knots := knots[(knots >= 0) & self._unfitted[knots]]):
            self.values[knots] = self.columns(self._fit(knots=knots))[knots]
            self._unfitted[knots] = False
        return super()._solve(nodes, levels)


def correct(seabed: Seabed, observations: pd.DataFrame, method: Seasonal | None = None) -> None:
    """Correct the atlas from now on by how the observations differ from it in their month."""
    for name in VARIABLES:
        if name not in observations or observations[name].isna().all():
            continue
        if name not in seabed.variables:
            warn(f"The {name} of --observations is not used: there is no --{name} grid to correct.")
            continue
        try:
            _correct(seabed, name, observations[observations[name].notna()], method or Seasonal())
        except InputError as reason:
            if not seabed.scorers:
                raise
            warn(f"Only temperature is corrected. {reason}")


def residuals(seabed: Seabed, name: str, observations: pd.DataFrame) -> pd.DataFrame:
    """The observations that lie in the sea, with x, y, year, month and residual."""
    date = observations["date"].dt
    atlas = seabed.monthly(name, observations)[np.arange(len(observations)), date.month - 1]
    found = observations.assign(
        year=date.year, month=date.month, residual=observations[name] - atlas
    ).dropna(subset="residual")
    x, y = seabed.plane.xy(*found[["longitude", "latitude"]].to_numpy(float).T).T
    return found.assign(x=x, y=y)


def pool(seabed: Seabed, name: str, observed: pd.DataFrame) -> Survey:
    """Pool a table from `residuals`, ready for a correction to be fitted."""
    profiles = partial(seabed.profiles, name, LEVELS)
    return Survey(seabed.network, observed, profiles, is_temperature=name == "temperature")


def _correct(seabed: Seabed, name: str, observations: pd.DataFrame, method: Seasonal) -> None:
    observations = _in_season(seabed, name, observations, method.most_months_apart)
    observed = residuals(seabed, name, observations)
    if len(observed) < _FEWEST_OBSERVATIONS:
        raise InputError(
            f"Only {len(observed)} observations of {name} lie in the sea of the study area, in "
            f"or near the chosen months; at least {_FEWEST_OBSERVATIONS} are needed. Check "
            "--months and the positions (western longitudes are negative: --longitudes west)."
        )
    if lost := len(observations) - len(observed):
        warn(
            f"{lost:,} observations of {name} are not used: they lie on land or outside the "
            "study area."
        )
    left_out = method.apply(seabed, name, observed)
    seabed.scorers[name] = partial(score, observed["residual"].to_numpy(), left_out)

    shares = observed["month"].value_counts(normalize=True)
    seen = [month for month in YEAR if shares.get(month, 0) >= 0.02]
    if caveat := method.caveat(seen, seabed.months):
        warn(f"The observations of {name} come mostly from {name_months(seen)}, {caveat}")


def _tuned(survey: Survey) -> Arrays:
    return (np.array(astuple(tune(survey))),)


def _validated(survey: Survey) -> Arrays:
    return (validate(survey, partial(tune, survey))["offset"].to_numpy(),)


def _left_out(recall: Recall, survey: Survey) -> np.ndarray:
    return recall(_validated, survey)[0][survey.bin_of]


def _in_season(
    seabed: Seabed, name: str, observations: pd.DataFrame, farthest: int
) -> pd.DataFrame:
    """The observations whose month bears on the chosen ones, and is in the grid."""
    month = observations["date"].dt.month
    apart = {m: _months_apart(m, seabed.months) for m in sorted(set(month))}
    lacking = [m for m in apart if seabed.variables[name].column_for(m) is None]
    if needed := [m for m in lacking if apart[m] <= 1]:
        raise InputError(
            f"Observations from {name_months(needed)} cannot be compared with the {name} "
            f"grid, which lacks that time of year. Give monthly or seasonal --{name} files."
        )
    if idle := [m for m in apart if apart[m] > farthest or m in lacking]:
        why = f"too far from {name_months(seabed.months)}"
        warn(
            f"{month.isin(idle).sum():,} of the {len(month):,} observations of {name} are not "
            f"used: they were made in {name_months(idle)}, "
            f"{f'{why} or not in the grid' if lacking else why}."
        )
    return observations[~month.isin(idle)]


def _months_apart(month: int, others: Sequence[int]) -> int:
    return min(abs((month - other + 6) % 12 - 6) for other in others)
