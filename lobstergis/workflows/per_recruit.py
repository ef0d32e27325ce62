"""Eggs and catch per recruit, under today's rules and under each measure."""

import os
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING, Any, Unpack

import numpy as np
import pandas as pd

from lobstergis.errors import InputError, noting_warnings, warn
from lobstergis.fishery.appraisal import CURRENT, Biology, appraise, made_up, percent
from lobstergis.fishery.rules import Rules
from lobstergis.growth.maturity import Maturity
from lobstergis.io.results.study_file import protected
from lobstergis.io.tables.selection import listed
from lobstergis.options.per_recruit import BIOLOGY, PER_RECRUIT, SIZE, SOURCES
from lobstergis.progress import Progress, silent
from lobstergis.species import SEXES
from lobstergis.study.keywords import Asked
from lobstergis.study.predictor import ENDS
from lobstergis.workflows.places import (
    Growth,
    Place,
    checked_options,
    chosen_area,
    doubt_maturity,
    places_on_map,
)
from lobstergis.workflows.result import (
    Result,
    as_text,
    deliver,
    keeps_notes,
    paragraphs,
    write_pages,
)

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MOST_MEASURES = 10
_ASSUMED = (
    "A recruit is a lobster of either sex that has just passed 53 mm. Assumed: constant "
    "recruitment, no density dependence and no movement; egg-bearing females are released, and all "
    "that are released live. In brackets are the least and the most that k and its 95% bounds give "
    "over the range of natural mortality."
)


@dataclass(frozen=True)
class _Sheet:
    """One place in one sea: the tables of `appraise`, and the facts that they rest on."""

    tables: dict[str, pd.DataFrame]
    facts: dict[str, Any]


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class PerRecruitResult(Result):
    """The `table` by area and measure, and those behind it, as docs/per-recruit.md has them."""

    projected: pd.DataFrame | None
    """The same table in the changed sea, if one was asked for."""
    curves: pd.DataFrame
    path: pd.DataFrame
    values: pd.DataFrame
    draw: Callable[..., "Figure"]

    def plot(self, area: str | None = None, *, projected: bool = False) -> "Figure":
        """One area's page; or, of several and with none named, an overview."""
        return self.draw(area, projected)


@keeps_notes
@PER_RECRUIT.documents
def per_recruit(
    *,
    exploitation: float | str,
    at: str | tuple[float, float] | None = None,
    depth: float | None = None,
    areas: Any = None,
    run: Any = None,
    measure: str | Sequence[str] = (),
    today: str | Sequence[str] = (),
    natural_mortality: float | None = None,
    mortality_range: str | Sequence[float] | None = None,
    maturity_slope: float | None = None,
    clutches: str | Sequence[float] | None = None,
    fecundity: str | Sequence[float] | None = None,
    weight: str | Sequence[float] | None = None,
    notch_moults: int | None = None,
    out: str | os.PathLike | None = None,
    overwrite: bool = False,
    plots: bool = True,
    language: str = "en",
    progress: Progress = silent,
    **options: Unpack[Asked],
) -> PerRecruitResult:
    """Eggs, catch and spawning biomass per recruit, `at` a point or for each of `areas`.

    Returns:
        A result with the `table` by area and measure, the `projected` one in a changed sea, the
        `curves` against exploitation, the `path` of the catch, reproductive `values` by length,
        and a `plot(area)`.

    >>> found = per_recruit(at=(43.6, -66.1), depth=20, exploitation=0.68, measure="minimum=+2")
    >>> found.table[["measure", "eggs_change", "first_year_change"]].round(1)
          measure  eggs_change  first_year_change
    0     current          0.0                0.0
    1  minimum=+2          0.2               -0.1
    """
    checked = checked_options(PER_RECRUIT, locals())
    if exploitation is None:
        raise InputError("Give --exploitation: the share of legal lobsters caught in a year.")
    checked |= {name: tuple(map(str, checked[name])) for name in ("measure", "today")}
    _check_measures(checked["measure"])
    mortality = _mortality(checked)
    with noting_warnings() as heard:
        _, places = places_on_map(checked, progress)
        doubt_maturity(places)
        rules = {place.area: _rules(place, checked) for place in places}
        _warn_of_idle(checked, list(rules.values()))
    sheets: list[_Sheet] = []
    for done, place in enumerate(places):
        progress("Weighing the measures", done / len(places))
        biology = _biology(place, checked, mortality)
        for growth in place.growths:
            facts = _facts(place, growth, checked["today"], mortality) | {"warnings": heard}
            sheets.append(_Sheet(appraise(rules[place.area], growth.paces, biology), facts))
    now, later = ([s for s in sheets if s.facts["projected"] == own] for own in (False, True))
    blank = pd.DataFrame([{"area": p.area, "reason": p.reason} for p in places if p.reason])
    result = PerRecruitResult(
        table=pd.concat([_table(now), blank], ignore_index=True),
        projected=_table(later) if later else None,
        curves=_by_area(sheets, "curves"),
        path=_by_area(sheets, "path"),
        values=_by_area(sheets, "values"),
        text=paragraphs(*_sections(sheets), _ASSUMED, _defaults(checked, mortality)),
        draw=partial(_figure, sheets, checked["language"]),
        warnings=tuple(heard),
    )
    pages = {".pdf": partial(write_pages, partial(_page, checked["language"]), sheets, progress)}
    return deliver(
        result,
        out,
        job="per_recruit",
        inputs=protected({"areas": areas}),
        overwrite=checked["overwrite"],
        plots=checked["plots"],
        more_tables=["curves", "path", "values", *(["projected"] if later else [])],
        more_files=pages if checked["plots"] else None,
    )


def _check_measures(measures: Sequence[str]) -> None:
    if len(measures) > _MOST_MEASURES:
        raise InputError(f"There are {len(measures)} measures. Give at most {_MOST_MEASURES}.")
    if len(set(measures)) < len(measures):
        raise InputError(f"--measure repeats itself in {listed(measures)}. Give each once.")


def _mortality(options: Mapping[str, Any]) -> tuple[float, float, float]:
    usual = options["natural_mortality"]
    least, most = options["mortality_range"] or (usual * 2 / 3, usual * 4 / 3)
    if not least <= usual <= most:
        raise InputError(
            f"--mortality-range is {least:g},{most:g}, but --natural-mortality is {usual:g}. Give "
            "a range that holds it, the least first."
        )
    return usual, least, most


def _rules(place: Place, options: Mapping[str, Any]) -> dict[str, Rules]:
    if not SIZE.low <= place.legal_size <= SIZE.high:
        raise InputError(
            f"The legal size at {place.area} is {place.legal_size:g}. Give --legal-size "
            f"{SIZE.wanted}."
        )
    today = Rules(options["exploitation"], place.legal_size)
    if options["today"]:
        today = today.changed(",".join(options["today"]), "--today")
    if (today.exploitation, today.minimum) != (options["exploitation"], place.legal_size):
        raise InputError("Give today's minimum as --legal-size, and its rate as --exploitation.")
    return {CURRENT: today} | {measure: today.changed(measure) for measure in options["measure"]}


def _warn_of_idle(options: Mapping[str, Any], rules: Sequence[Mapping[str, Rules]]) -> None:
    for measure in options["measure"]:
        if all(own[measure] == own[CURRENT] for own in rules):
            warn(f"--measure {measure} changes nothing: it is today's rule.")
    notching = any(each.notch for own in rules for each in own.values())
    if not notching and options["notch_moults"] != BIOLOGY["notch_moults"].default:
        warn("--notch-moults was not used: no rule notches, as notch=0.5 would.")


def _biology(place: Place, options: Mapping[str, Any], mortality: Sequence[float]) -> Biology:
    maturity = Maturity(place.maturity, options["maturity_slope"], options["clutches"])
    weight = dict(zip(SEXES, [options["weight"][:2], options["weight"][-2:]], strict=True))
    for name, laws, low, high, unit in [
        ("weight", weight.values(), 200, 3000, "grams"),
        ("fecundity", [options["fecundity"]], 1000, 200_000, "eggs"),
    ]:
        for factor, power in laws:
            if not low <= factor * 100**power <= high:
                raise InputError(
                    f"--{name} gives {factor * 100**power:.3g} {unit} at 100 mm. Give A,B of "
                    f"{unit} = A x mm^B, such as {BIOLOGY[name].default_in_words}."
                )
    return Biology(maturity, mortality, weight, options["fecundity"], options["notch_moults"])


def _facts(
    place: Place, growth: Growth, today: Sequence[str], mortality: Sequence[float]
) -> dict[str, Any]:
    return {
        "area": place.area,
        "projected": bool(growth.sea),
        "sea": growth.sea,
        "basis": place.basis,
        "legal_size": place.legal_size,
        "more": "".join(f", {rule}" for rule in today),
        "maturity": place.maturity,
        "maturity_source": place.maturity_source,
        **dict(zip(["k", "lower", "upper"], growth.pacing_k, strict=True)),
        **dict(zip(["mortality", "least", "most"], mortality, strict=True)),
    }


def _by_area(sheets: Sequence[_Sheet], name: str) -> pd.DataFrame:
    tables = {(s.facts["area"], s.facts["projected"]): s.tables[name] for s in sheets}
    return pd.concat(tables, names=["area", "projected"]).reset_index([0, 1]).reset_index(drop=True)


def _table(sheets: Sequence[_Sheet]) -> pd.DataFrame:
    names = ["area", "k", "legal_size", "maturity", "maturity_source"]
    facts = pd.DataFrame([sheet.facts for sheet in sheets])[names]
    return _by_area(sheets, "table").drop(columns="projected").merge(facts).assign(reason="")


def _sections(sheets: Sequence[_Sheet]) -> Iterator[str | pd.DataFrame]:
    for sheet in sheets:
        facts, table = sheet.facts, sheet.tables["table"]
        today, measures = table.iloc[0], table[1:]
        points = (
            f"{label} {'not reached' if np.isnan(today[name]) else format(today[name], '.2f')}"
            for name, label in {"f": "F", "f01": "F0.1", "fmax": "Fmax", "f10": "F10%"}.items()
        )
        yield (
            f"{', for '.join(filter(None, [facts['area'], facts['sea']]))} "
            f"({facts['basis']}): k is {facts['k']:.4f}, and half of females are mature at "
            f"{facts['maturity']:g} mm ({facts['maturity_source']}). With a minimum of "
            f"{facts['legal_size']:g} mm{facts['more']} and exploitation of "
            f"{today['exploitation']:.0%}, a recruit gives {_span(today, 'eggs')} eggs, "
            f"{today['eggs_share']:.1%} of those with no fishing, and "
            f"{_span(today, 'catch_weight')} g of catch. {', '.join(points)}."
        )
        shown = as_text(measures, {"measure": ""})
        rows = [row for _, row in measures.iterrows()]
        for name in ("eggs", "catch_weight", "first_year"):
            shown[name.replace("_", " ")] = [_span(row, f"{name}_change", percent) for row in rows]
        yield shown.assign(**{"made up": [made_up(row) for row in rows]})


def _span(row: pd.Series, name: str, write: Callable[[float], str] = "{:,.0f}".format) -> str:
    return "{} ({} to {})".format(*(write(row[name + end]) for end in ENDS))


def _defaults(options: Mapping[str, Any], mortality: Sequence[float]) -> str:
    """Each biological option's value, with its source."""
    lines = []
    for name, option in BIOLOGY.items():
        values = np.atleast_1d(options[name] or mortality[1:])
        source = SOURCES[name] if options[name] == option.check(None) else "as given"
        lines.append(f"{option.flag} {','.join(f'{value:.5g}' for value in values)} ({source})")
    return "\n".join(lines)


def _figure(
    sheets: Sequence[_Sheet], language: str, area: str | None = None, projected: bool = False
) -> "Figure":
    from lobstergis.report.per_recruit_plots import overview_figure

    own = {sheet.facts["area"]: sheet for sheet in sheets if sheet.facts["projected"] == projected}
    if not own:
        raise InputError("There is no changed sea to plot. Give one, such as --warming 2.")
    if area is None and len(own) > 1:
        shown = list(own.values())
        return overview_figure(_by_area(shown, "table"), shown[0].facts["sea"], language)
    return _page(language, own[chosen_area(area, list(own))])


def _page(language: str, sheet: _Sheet) -> "Figure":
    from lobstergis.report.per_recruit_plots import page_figure

    return page_figure(sheet.tables, sheet.facts, language)
