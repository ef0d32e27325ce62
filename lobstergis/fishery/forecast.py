"""Forecast landings from settlement, and test the forecast on years that it has not seen."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd
from scipy import stats

from lobstergis.fishery.biomass_index import biomass_index, survey_series
from lobstergis.fishery.cohorts import CohortModel, Schedule, in_force
from lobstergis.fishery.landings_fit import (
    FEWEST_YEARS,
    FIT_COLUMNS,
    LandingsFit,
    fit_landings,
    percent_error,
)
from lobstergis.progress import Progress, silent

LAGS = range(5, 11)

_TRIAL_COLUMNS = ["origin", "year", "horizon", "form", "landings", "estimate", "lower", "upper"]


@dataclass(frozen=True)
class Forecaster:
    """The whole recipe, from surveys to landings.

    `settlement` has year, density, length and season_left; `landings` is indexed by year.
    """

    settlement: pd.DataFrame
    landings: pd.Series
    model: CohortModel
    interpolate: bool = False
    form: str = "anchored"

    @cached_property
    def series(self) -> pd.DataFrame:
        """The surveys, year by year."""
        return survey_series(self.settlement, interpolate=self.interpolate)

    @cached_property
    def index(self) -> pd.DataFrame:
        """The biomass index by year, with its coverage.

        `regulation` is the factor by which a change of legal size moves it. That acts on landings
        in full, so they are fitted to the rest, the `steady` index. The thesis's forms keep the
        changes of past years in that.
        """
        table = biomass_index(self.series, self.model)
        sizes = self.model.legal_size
        if len(self.landings) and isinstance(sizes, Mapping):
            last = self.landings.index.max()
            held = float(in_force(sizes, np.array([last]))[0])
            sizes = held if self.form == "anchored" else _until(sizes, last)
        steady = table["index"]
        if sizes != self.model.legal_size:
            steady = biomass_index(self.series, replace(self.model, legal_size=sizes))["index"]
        table["steady"] = steady
        table["steady"] = table["steady"].fillna(table["index"])
        return table.assign(
            regulation=(table["index"] / table["steady"]).where(table["steady"] > 0, 1)
        )

    @cached_property
    def complete(self) -> pd.DataFrame:
        """The years of the index that are complete."""
        return self.index[self.index["complete"]]

    def fits(self) -> dict[str, LandingsFit]:
        """The form asked for and the thesis's two, so far as they can be fitted."""
        regulation = self.complete["regulation"]
        landings = self.landings / regulation[regulation > 0]
        return fit_landings(self.complete["steady"], landings, anchored=self.form == "anchored")

    def choose(self, fits: Mapping[str, LandingsFit]) -> LandingsFit | None:
        """The form asked for; "best" is the curve with the smaller residual standard error.

        The line stands in for the anchored form where an index of 0 rules that out.
        """
        if self.form == "best":
            return min(fits.values(), key=lambda fit: fit.statistics()["rse"], default=None)
        if self.form == "anchored":
            return fits.get("anchored", fits.get("linear"))
        return fits.get(self.form)

    def as_of(self, year: int) -> "Forecaster":
        """The recipe with only what was known at the end of `year`, regulations included."""
        return replace(
            self,
            settlement=self.settlement[self.settlement["year"] <= year],
            landings=self.landings[self.landings.index <= year],
            model=replace(
                self.model,
                legal_size=_until(self.model.legal_size, year),
                egg_bearing=_until(self.model.egg_bearing, year),
            ),
        )

    def trials(self, progress: Progress = silent) -> pd.DataFrame:
        """Every forecast that could have been made in an earlier year, beside what was landed."""
        first_survey = self.series["year"].min()
        origins = [year for year in sorted(self.landings.index)[:-1] if year > first_survey]
        trials = []
        for done, origin in enumerate(origins):
            progress("Testing the forecast on past years", done / len(origins))
            known = self.as_of(origin)
            index, fit = known.complete, known.choose(known.fits())
            index = index[(index.index > origin) & index.index.isin(self.landings.index)]
            if fit and len(index):
                trials.append(
                    _estimates(fit, index).assign(
                        origin=origin,
                        year=index.index,
                        horizon=index.index - origin,
                        form=fit.form,
                        landings=self.landings,
                        carried_forward=self.landings[origin],
                    )
                )
        table = pd.concat(trials, ignore_index=True) if trials else pd.DataFrame()
        return table.reindex(columns=[*_TRIAL_COLUMNS, "carried_forward"])

    def comparison(self) -> pd.DataFrame:
        """The model, fixed k and plain lags, all fitted to the same years so that errors compare.

        A predictor that would leave too few years in common is left out.
        """
        density = self.series.set_index("year")["density"].dropna()
        fixed = replace(self, model=replace(self.model, k_sd=0.0, simulate=None, maturity=None))
        predictors = {
            "moults" if self.model.maturity else "varying k": self.complete["index"],
            "fixed k": fixed.complete["index"],
            **{f"lag {lag}": density.set_axis(density.index + lag) for lag in LAGS},
        }
        if not self.model.k_sd:
            predictors.pop("varying k", None)
        years, kept = self.landings.index, []
        for name, predictor in predictors.items():
            if len(shared := years.intersection(predictor.index)) >= FEWEST_YEARS:
                years = shared
                kept.append(name)
        rows = [
            {"predictor": name, **fit.statistics()}
            for name in kept
            for fit in fit_landings(predictors[name][years], self.landings).values()
        ]
        return pd.DataFrame(rows, columns=["predictor", *FIT_COLUMNS])


def yearly_table(index: pd.DataFrame, landings: pd.Series, fit: LandingsFit | None) -> pd.DataFrame:
    """The biomass index beside the landings, with an estimate for each complete year.

    `period` is "hindcast" up to the last landings and "forecast" after them.
    """
    table = index.reindex(pd.RangeIndex(index.index.min(), index.index.max() + 1, name="year"))
    table["complete"] = table["complete"].eq(True)
    table["landings"] = landings
    table["period"] = "incomplete"
    table.loc[table["complete"], "period"] = "index only"
    table[["estimate", "lower", "upper"]] = float("nan")
    table["extrapolated"] = False
    if fit:
        complete = table[table["complete"]]
        table[["estimate", "lower", "upper"]] = _estimates(fit, complete)
        table.loc[complete.index, "period"] = "hindcast"
        table.loc[complete.index[complete.index > landings.index.max()], "period"] = "forecast"
        inside = complete["steady"].between(fit.index.min(), fit.index.max())
        table.loc[complete.index[~inside], "extrapolated"] = True
    first = ["period", "estimate", "lower", "upper", "landings"]
    return table[[*first, *table.columns.drop([*first, "steady"])]].reset_index()


def _estimates(fit: LandingsFit, index: pd.DataFrame) -> pd.DataFrame:
    return fit.predict(index["steady"]).mul(index["regulation"], axis=0)


def score(trials: pd.DataFrame) -> pd.DataFrame:
    """Mean absolute percent errors by years ahead, then over "all" trials."""
    errors = pd.DataFrame(
        {
            "mape": percent_error(trials["estimate"], trials["landings"]),
            "carry_forward_mape": percent_error(trials["carried_forward"], trials["landings"]),
            "within_limits": trials["landings"].between(trials["lower"], trials["upper"]),
        }
    )
    groups = [*errors.groupby(trials["horizon"]), ("all", errors)] if len(trials) else []
    rows = [{"horizon": name, "forecasts": len(group), **group.mean()} for name, group in groups]
    table = pd.DataFrame(rows, columns=["horizon", "forecasts", *errors])
    return table.assign(beats_carry_forward=table["mape"] < table["carry_forward_mape"])


def leads_clearly(trials: pd.DataFrame) -> bool:
    """Whether the forecast beats carrying forward by more than luck would, by a t test at 5%.

    Only forecasts for one year ahead count: longer ones overlap, and so err together.
    """
    nearest = trials[trials["horizon"] == 1]
    ours, rival = (
        percent_error(nearest[name], nearest["landings"])
        for name in ("estimate", "carried_forward")
    )
    gain = rival - ours
    return len(gain) > 1 and gain.mean() > stats.t.ppf(0.975, len(gain) - 1) * gain.sem()


def _until(schedule: Schedule, year: int) -> Schedule:
    if not isinstance(schedule, Mapping):
        return schedule
    last = max(year, min(schedule))
    return {start: value for start, value in schedule.items() if start <= last}
