"""Landings forecast from settlement surveys, and tested on years that it has not seen."""

import os
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING, Any, TypeAlias

import pandas as pd

from lobstergis.errors import InputError, noting_warnings
from lobstergis.fishery.biomass_index import ages_at_recruitment
from lobstergis.fishery.cohorts import CohortModel, Schedule
from lobstergis.fishery.forecast import Forecaster, score, yearly_table
from lobstergis.fishery.landings_fit import FIT_COLUMNS
from lobstergis.fishery.legal_size import age_at_legal_size
from lobstergis.io.records.yearly_series import read_yearly_series
from lobstergis.io.tables.options import Where, as_options
from lobstergis.io.tables.table import OptionsLike, TableSource
from lobstergis.options import FORECAST
from lobstergis.progress import Progress, silent
from lobstergis.species import K_SD, SEXES
from lobstergis.workflows.fishery import forecast_text as text
from lobstergis.workflows.fishery.nursery_k import nursery_k
from lobstergis.workflows.result import Result, deliver, keeps_notes, not_used

if TYPE_CHECKING:
    from matplotlib.figure import Figure

ByYear: TypeAlias = float | Mapping[int, float] | TableSource | None
BySex: TypeAlias = float | Sequence[float] | Mapping[str, float] | str | None

_SLOWEST_YEARS = 30
_STAND_INS = {"length": "start_length", "season_left": "season_left"}
"""Columns, and the options that give one value in their place."""


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class ForecastResult(Result):
    """The yearly `table` and the tables behind it, as docs/forecast.md describes them."""

    k: dict[str, float]
    linf: dict[str, float]
    ages: pd.DataFrame
    fits: pd.DataFrame
    comparison: pd.DataFrame
    validation: pd.DataFrame
    trials: pd.DataFrame
    verdict: str


@keeps_notes
@FORECAST.documents
def forecast_landings(
    settlement: TableSource,
    landings: TableSource | None = None,
    *,
    out: str | os.PathLike | None = None,
    latitude: float | None = None,
    at: Sequence[float] | str | None = None,
    depth: float | None = None,
    run: str | os.PathLike | None = None,
    k: BySex = None,
    k_sd: float = K_SD,
    linf: BySex = None,
    age_model: str | None = None,
    maturity: float | None = None,
    legal_size: ByYear = None,
    egg_bearing: ByYear = None,
    start_length: float | None = None,
    season_left: float | None = None,
    same_year: bool = False,
    fill_gaps: bool = False,
    fit: str = "anchored",
    simulate: int | None = None,
    seed: int = 0,
    where: Where = None,
    plots: bool = True,
    overwrite: bool = False,
    table_options: OptionsLike = None,
    progress: Progress = silent,
) -> ForecastResult:
    """Grow each year's settlers to legal size, and fit and forecast landings from their mass.

    k comes from exactly one of `latitude`, `at` and `k`. `legal_size` and `egg_bearing` may also be
    a {year: value}.

    Returns:
        A result with the yearly `table`, in the unit of the landings; the `validation` on past
        years and its `verdict`; the `ages` at recruitment; a `summary`, `warnings` and a `plot()`.

    >>> surveys = pd.DataFrame({"year": range(2000, 2012), "density": [1, 2, 3] * 4})
    >>> forecast_landings(surveys, k=0.06).k
    {'male': 0.06, 'female': 0.06}
    """
    options = FORECAST.check(
        out=out, overwrite=overwrite, latitude=latitude, depth=depth, k_sd=k_sd,
        k=_males_first(k), linf=_males_first(linf),
        legal_size=legal_size, egg_bearing=egg_bearing, start_length=start_length,
        season_left=season_left, same_year=same_year, fill_gaps=fill_gaps, fit=fit,
        simulate=simulate, seed=seed, age_model=age_model, maturity=maturity, plots=plots,
    )  # fmt: skip
    rules = {name: _rule(options[name], name) for name in ("legal_size", "egg_bearing")}
    settler = {"length": options["start_length"], "season_left": options["season_left"]}
    settler = {name: value for name, value in settler.items() if value is not None}
    reading = as_options(table_options, where=where)
    selection = reading.where_in_words
    sources = {"density": settlement, "landings": landings}
    sources |= {name: rule for name, rule in rules.items() if not isinstance(rule, float)}
    read = read_yearly_series(sources, options=reading)
    values = {name: series.values[name].dropna() for name, series in read.items()}
    schedules: dict[str, Any] = {
        name: values[name].to_dict() if name in values else rule
        for name, rule in rules.items()
        if name in values or rule is not None
    }
    with noting_warnings() as heard:
        growth = nursery_k(options | {"at": at, "run": run}, progress)
    model = CohortModel(
        growth.k,
        linf=growth.linf,
        maturity=growth.maturity,
        **{name: options[name] for name in ("k_sd", "same_year", "simulate", "seed")},
        **schedules,
    )
    _check_growth(model)
    surveys = read["density"].values.reindex(columns=["density", "length", "season_left"])
    forecaster = Forecaster(
        surveys.assign(**settler).reset_index(),
        values.get("landings", pd.Series(dtype=float, index=pd.Index([], dtype=int))),
        model,
        interpolate=options["fill_gaps"],
        form=options["fit"],
    )
    result = _forecast(
        forecaster,
        units=read["landings"].header if "landings" in read else "",
        setting=text.setting(forecaster, growth, selection),
        doubts=[*heard, *_unused(options, forecaster, table_options)],
        progress=progress,
    )
    return deliver(
        result,
        out,
        job="forecast",
        inputs=sources.values(),
        overwrite=overwrite,
        plots=options["plots"],
        more_tables=["ages", "fits", "comparison", "validation", "trials"],
    )


def _forecast(
    forecaster: Forecaster, *, units: str, setting: str, doubts: Sequence[str], progress: Progress
) -> ForecastResult:
    progress("Growing the cohorts", 0)
    ages = ages_at_recruitment(forecaster.series, forecaster.model).reset_index()
    fits = forecaster.fits()
    chosen = forecaster.choose(fits)
    if fits and not chosen:
        raise InputError("No power curve fits an index that is 0 in some year. Use --fit linear.")
    table = yearly_table(forecaster.index, forecaster.landings, chosen)
    trials = forecaster.trials(progress)
    validation = score(trials)
    verdict = text.verdict(validation, trials, fitted=bool(chosen))
    statistics = pd.DataFrame([fit.statistics() for fit in fits.values()], columns=FIT_COLUMNS)
    form = chosen.form if chosen else None
    opening = [setting, text.mean_ages(ages, forecaster)]
    return ForecastResult(
        table=table,
        text=text.summary(opening, table, chosen, validation, verdict, units),
        warnings=(*doubts, *text.doubts(forecaster, table, chosen, validation)),
        draw=partial(
            _figure,
            table,
            fits=fits,
            chosen=form,
            ages=ages,
            validation=validation,
            verdict=verdict,
            units=units,
        ),
        k=dict(forecaster.model.k),
        linf={sex: forecaster.model.linf_of(sex) for sex in SEXES},
        ages=ages,
        fits=statistics.assign(chosen=statistics["form"] == form),
        comparison=forecaster.comparison(),
        validation=validation,
        trials=trials,
        verdict=verdict,
    )


def _figure(table: pd.DataFrame, **more: Any) -> "Figure":
    from lobstergis.report.fishery_plots import forecast_figure

    return forecast_figure(table, **more)


def _males_first(given: BySex) -> Any:
    return [given.get(sex) for sex in SEXES] if isinstance(given, Mapping | pd.Series) else given


def _unused(
    options: Mapping[str, Any], forecaster: Forecaster, table_options: OptionsLike
) -> Iterator[str]:
    if forecaster.landings.empty:
        yield from not_used(FORECAST, options, ["fit"], "there are no --landings to fit")
    if not forecaster.model.maturity:
        yield from not_used(FORECAST, options, ["maturity"], "the curve knows no maturity")
    if forecaster.model.maturity:
        because = "only --age-model curve is simulated"
        yield from not_used(FORECAST, options, ["simulate", "seed"], because)
    elif options["simulate"] and not options["k_sd"]:
        because = "with --k-sd 0 every lobster grows alike"
        yield from not_used(FORECAST, options, ["simulate", "seed"], because)
    if len(forecaster.series) == forecaster.settlement["density"].count():
        because = "no survey is missing between the first and the last"
        yield from not_used(FORECAST, options, ["fill_gaps"], because)
    named = as_options(table_options).columns
    for column, name in _STAND_INS.items():
        if column in named and options[name] is not None:
            flag = FORECAST.parameters[name].flag
            yield f"--column {column}={named[column]} was not used: {flag} takes its place."


def _rule(given: ByYear, name: str) -> Any:
    """A checked number, a table still to be read, or None."""
    if isinstance(given, Mapping | pd.Series):
        return pd.DataFrame(list(given.items()), columns=["year", name])
    return given


def _check_growth(model: CohortModel) -> None:
    for sex, k in model.k.items():
        linf = model.linf_of(sex)
        if age_at_legal_size(k, _largest(model.legal_size), linf=linf) > _SLOWEST_YEARS:
            raise InputError(
                f"At k = {k:.4f} and Linf = {linf:g} mm a settler needs over {_SLOWEST_YEARS} "
                "years to reach legal size. Check k, --linf and --legal-size."
            )
    slowest = min(model.k.values())
    if model.k_sd >= slowest:
        raise InputError(
            f"--k-sd {model.k_sd:g} is as large as k, {slowest:.4f}, so many lobsters would "
            "shrink. Give a smaller one; the default is 0.0075."
        )


def _largest(schedule: Schedule) -> float:
    return max(schedule.values()) if isinstance(schedule, Mapping) else schedule
