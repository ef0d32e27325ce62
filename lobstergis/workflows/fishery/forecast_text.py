"""A forecast in words: what was assumed, what came out, and what to doubt."""

from collections.abc import Iterator, Mapping

import pandas as pd

from lobstergis.fishery.anchored_fit import AnchoredFit
from lobstergis.fishery.cohorts import Schedule
from lobstergis.fishery.forecast import Forecaster, leads_clearly
from lobstergis.fishery.landings_fit import FEWEST_YEARS, LandingsFit
from lobstergis.fishery.legal_size import age_at_legal_size
from lobstergis.io.tables.selection import listed
from lobstergis.species import LEGAL_SIZE, SEXES, linf_in_words
from lobstergis.workflows.fishery.nursery_k import NurseryK
from lobstergis.workflows.result import as_text, paragraphs

_FEW_ORIGINS = 5
_FASTEST_YEARS = 2.5
_ON_THE_CURVE = (
    " It follows the thesis's growth curve, with no slower juvenile stage, so a map's default age "
    "is higher. --age-model moults grows the cohorts as a map does."
)


def setting(forecaster: Forecaster, growth: NurseryK, selection: str) -> str:
    """Everything that the index rests on."""
    model, series = forecaster.model, forecaster.series
    linf = linf_in_words({sex: model.linf_of(sex) for sex in SEXES})
    how = ""
    if model.maturity:
        how = (
            " Both sexes grow by moults at the males' pace, and half of females are mature at "
            f"{model.maturity:g} mm ({growth.maturity_source})."
        )
    elif model.simulate:
        how = f" {model.simulate} animals simulated per cohort and sex, seed {model.seed}."
    return (
        f"Settlement of {series['year'].min()} to {series['year'].max()}"
        f"{f' where {selection}' if selection else ''}, starting at "
        f"{_span(series['length'].to_dict())} mm with {_span(series['season_left'].to_dict())} of "
        f"the season left. k is {model.k['male']:.4f} for males and {model.k['female']:.4f} for "
        f"females, {growth.origin}; yearly SD {model.k_sd:g}, Linf {linf}. Legal size "
        f"{_span(model.legal_size)} mm; egg-bearing share {_span(model.egg_bearing)}. Lobsters "
        f"are landed in the year {'that' if model.same_year else 'after'} they grow to legal size."
        f"{how}"
    )


def mean_ages(ages: pd.DataFrame, forecaster: Forecaster) -> str:
    """In the thesis's count of seasons, and in the years since settlement that a map gives."""
    mean = ages["age"] @ ages[["male", "female", "both"]]
    since_settlement = mean["both"] - 1.5 + forecaster.series["season_left"].mean()
    return (
        f"Mean age at recruitment: males {mean['male']:.2f}, females {mean['female']:.2f}, both "
        f"{mean['both']:.2f}. That counts growing seasons, with the one of settlement as 1, and "
        f"is about {since_settlement:.1f} years since settlement."
    ) + ("" if forecaster.model.maturity else _ON_THE_CURVE)


def verdict(validation: pd.DataFrame, trials: pd.DataFrame, *, fitted: bool) -> str:
    """Whether the forecast did better than carrying the last landings forward."""
    if not fitted:
        return "There is no forecast of landings, only the biomass index."
    if validation.empty:
        return (
            "The forecast is untested: there are too few years to try it out of sample, so it is "
            "not known to beat carrying the last landings forward."
        )
    overall, horizons = validation.iloc[-1], validation.iloc[:-1]
    beats = overall["beats_carry_forward"]
    errors = (
        f"its mean error is {overall['mape']:.1f}% against {overall['carry_forward_mape']:.1f}% "
        f"(forecasts tested: {overall['forecasts']})"
    )
    rival = "carrying the last landings forward"
    if beats and not leads_clearly(trials):
        return f"Out of sample, the forecast ties with {rival}: {errors}, which may be luck."
    sentence = (
        f"Out of sample, the forecast {'beats' if beats else 'does not beat'} {rival}: {errors}."
    )
    if len(others := horizons.loc[horizons["beats_carry_forward"] != beats, "horizon"]):
        years = "year" if others.tolist() == [1] else "years"
        sentence += f" It does {'not' if beats else 'better'} at {listed(others)} {years} ahead."
    return sentence


def summary(
    opening: list[str],
    table: pd.DataFrame,
    fit: LandingsFit | None,
    validation: pd.DataFrame,
    verdict: str,
    units: str,
) -> str:
    """The page that the command prints."""
    complete = table[table["complete"]]
    index = f"Complete years of the biomass index: {runs(complete['year'])}."
    if fit is None:
        return paragraphs(*opening, index, as_text(complete, {"year": "", "index": ".5g"}), verdict)
    amount = ",.0f" if fit.landings.mean() >= 100 else ".3g"
    ahead = table[table["period"] == "forecast"]
    errors = {"horizon": "", "forecasts": "", "mape": ".1f", "carry_forward_mape": ".1f"}
    return paragraphs(
        *opening,
        index,
        _fitted(fit, units) + (" The forecast, with 95% limits:" if len(ahead) else ""),
        as_text(ahead, {"year": "", **dict.fromkeys(["estimate", "lower", "upper"], amount)}),
        _regulation(ahead),
        as_text(validation, errors | {"within_limits": ".0%"}).set_axis(
            ["years ahead", "forecasts", "error %", "carried forward %", "within limits"], axis=1
        ),
        verdict,
    )


def doubts(
    forecaster: Forecaster, table: pd.DataFrame, fit: LandingsFit | None, validation: pd.DataFrame
) -> Iterator[str]:
    """What the user should know before relying on the forecast."""
    yield from _gaps(forecaster)
    model = forecaster.model
    growth = [(k, model.linf_of(sex)) for sex, k in model.k.items()]
    years = [
        float(age_at_legal_size(k, min(LEGAL_SIZE, linf - 1), linf=linf)) for k, linf in growth
    ]
    if min(years) < _FASTEST_YEARS:
        k, linf = growth[years.index(min(years))]
        yield (
            f"k = {k:g} is very fast for Linf = {linf:g} mm. A k holds only with the Linf that it "
            "was fitted with: give that as --linf."
        )
    if fit is None:
        shared = (table["complete"] & table["landings"].notna()).sum()
        if forecaster.landings.empty:
            yield "No landings were given (--landings), so there is only the biomass index."
        elif shared < FEWEST_YEARS:
            yield (
                f"Landings were not fitted: that takes {FEWEST_YEARS} years with both landings and "
                f"a complete index, and there are {shared}."
            )
        else:
            yield "Landings were not fitted, because the biomass index does not vary."
        return
    if forecaster.form == "anchored" and fit.form != "anchored":
        yield (
            "The index is 0 in some year, which --fit anchored cannot take, so the fit is linear. "
            "Say --fit linear to ask for that."
        )
    last = forecaster.landings.index.max()
    if isinstance(fit, AnchoredFit) and fit.anchor < last and table["period"].eq("forecast").any():
        yield (
            f"The forecast starts from the landings of {fit.anchor}, not those of {last}, because "
            "the index is incomplete in between. --fill-gaps completes it."
        )
    yield from _weak_fit(table, fit)
    if not validation.empty:
        overall = validation.iloc[-1]
        if not overall["beats_carry_forward"]:
            yield "The forecast does not beat carrying the last landings forward."
        if (origins := validation["forecasts"].iloc[:-1].max()) < _FEW_ORIGINS:
            yield f"Years from which the forecast could be tested: only {origins}. Luck may decide."
        if overall["within_limits"] < 0.8:
            yield (
                f"The 95% limits held only {overall['within_limits']:.0%} of the landings out of "
                "sample, so take them as too narrow."
            )


def runs(years: pd.Series | pd.Index) -> str:
    """Years in short.

    >>> runs(pd.Index([2001, 2002, 2003, 2007]))
    '2001-2003, 2007'
    """
    ordered = pd.Series(sorted(years), dtype=int)
    ends = ordered.groupby(ordered - ordered.index).agg(["min", "max"]).to_numpy()
    return ", ".join(f"{a}-{b}" if b > a else f"{a}" for a, b in ends) or "none"


def _fitted(fit: LandingsFit, units: str) -> str:
    found = fit.statistics()
    of_what = error = ""
    if isinstance(fit, AnchoredFit):
        curve = f"those of {fit.anchor} x (index / index of {fit.anchor})^{fit.b:.3f}"
        of_what, error = " for yearly changes", " a year ahead"
    elif fit.form == "linear":
        curve = f"{fit.a:.4g} {'-' if fit.b < 0 else '+'} {abs(fit.b):.4g} x index"
    else:
        curve = f"{fit.a:.4g} x index^{fit.b:.3f}"
    return (
        f"Fitted to {runs(fit.index.index)}: {units} = {curve} (r2 {found['r2']:.2f}{of_what}, "
        f"p = {found['p_value']:.2g}, mean error {found['mape']:.1f}%{error})."
    )


def _regulation(ahead: pd.DataFrame) -> str:
    changed = ahead[(ahead["regulation"] - 1).abs() > 5e-4]
    if changed.empty:
        return ""
    changes = (f"{row.regulation - 1:+.1%} in {row.year}" for row in changed.itertuples())
    return (
        f"The change of legal size acts in full: {listed(changes)}. The index has no natural "
        "deaths, so it overstates the later gain from a larger size; `per-recruit` counts them."
    )


def _gaps(forecaster: Forecaster) -> Iterator[str]:
    series, given = forecaster.series, forecaster.settlement
    if len(filled := series.loc[series["filled"], "year"]):
        yield (
            f"No survey in {runs(filled)}: filled in on the straight line between the densities "
            "before and after. The column `filled` gives each year's share from such cohorts."
        )
    if len(missing := series.loc[series["density"].isna(), "year"]):
        yield (
            f"No survey in {runs(missing)}. Nothing was filled in, so the years that depend on it "
            "are incomplete and are neither fitted nor forecast. --fill-gaps interpolates it."
        )
    if len(outside := given.loc[~given["year"].isin(series["year"]), "year"]):
        yield f"No density in {runs(outside)}, at an end of the series, where nothing is filled in."
    surveyed = given.dropna(subset="density")
    for name in ("length", "season_left"):
        if 0 < len(blank := surveyed.loc[surveyed[name].isna(), "year"]) < len(surveyed):
            yield f"No {name} in {runs(blank)}: the mean of the other years was used."


def _weak_fit(table: pd.DataFrame, fit: LandingsFit) -> Iterator[str]:
    found = fit.statistics()
    if isinstance(fit, AnchoredFit) and not fit.p_value < 0.05:
        yield (
            "Yearly changes in landings are not clearly related to those in the index "
            f"(p = {fit.p_value:.2g}), so the forecast rests mostly on the last landings."
        )
    elif fit.b <= 0:
        yield "Landings fall as the biomass index rises, so the fit does not reflect recruitment."
    elif not found["p_value"] < 0.05:
        yield f"Landings are not clearly related to the index (p = {found['p_value']:.2g})."
    ahead = table[table["period"] == "forecast"]
    if ahead.empty:
        yield "No year after the last landings has a complete index. Add more recent surveys."
    if len(beyond := ahead.loc[ahead["extrapolated"], "year"]):
        yield (
            f"The index in {runs(beyond)} lies outside the range that landings were fitted to, "
            "so the forecast there is an extrapolation."
        )
    past = table[table["period"] == "hindcast"]
    if len(unknown := past.loc[past["landings"].isna(), "year"]):
        yield f"No landings in {runs(unknown)}, so the fit leaves that out."


def _span(schedule: Schedule) -> str:
    values = schedule.values() if isinstance(schedule, Mapping) else [schedule]
    low, high = f"{min(values):.4g}", f"{max(values):.4g}"
    return low if low == high else f"{low} to {high}"
