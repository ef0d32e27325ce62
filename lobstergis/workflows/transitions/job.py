"""From a map's k, or a fit of moults, to size-transition matrices."""

import os
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, Unpack

import numpy as np
import pandas as pd

from lobstergis.errors import InputError, warn
from lobstergis.growth.age import JUVENILE_LENGTH
from lobstergis.growth.schedule import MOST_MOULTS
from lobstergis.io.records.moult_fits import read_moult_fits
from lobstergis.io.results.outputs import staged_folder, write_csv
from lobstergis.io.results.study_file import protected
from lobstergis.io.tables.options import reading_tables
from lobstergis.io.tables.selection import listed
from lobstergis.io.tables.table import TableSource
from lobstergis.options.transitions import BINS, TRANSITIONS
from lobstergis.progress import Progress, silent
from lobstergis.species import SETTLER_LENGTH, linf_in_words
from lobstergis.study.keywords import Asked
from lobstergis.workflows.growth.result import GrowthResult
from lobstergis.workflows.places import NO_AGES, checked_options, doubt_maturity, places_on_map
from lobstergis.workflows.result import keeps_notes, write_pages
from lobstergis.workflows.transitions.formats import NOTES, matrix_files
from lobstergis.workflows.transitions.result import TransitionsResult, transitions_result
from lobstergis.workflows.transitions.stocks import Stock, from_fits, from_map

_MOST_BINS = 400
_SMALLEST_KNOWN = 50
_OF_THE_MAP = ("run", "focus", "warming", "year", "history", "baseline")
_LOCAL = (
    "The moults are those of the US assessment's Gulf of Maine males (ASMFC 2015), at the pace "
    "that the map's k gives (Linf {linf}). Females grow alike until they mature, and then moult "
    "less often and gain less. Their size at maturity is {sources}."
)
_SCALED = " The pace is 1 where the tags were released, and elsewhere follows the map's k."


@keeps_notes
@TRANSITIONS.documents
def transitions(
    *,
    at: str | tuple[float, float] | None = None,
    depth: float | None = None,
    areas: Any = None,
    run: Any = None,
    moults: TableSource | GrowthResult | None = None,
    bins: str | Sequence[float] = BINS,
    format: str | Sequence[str] = (),
    out: str | os.PathLike | None = None,
    overwrite: bool = False,
    plots: bool = True,
    pages: bool = False,
    progress: Progress = silent,
    **options: Unpack[Asked],
) -> TransitionsResult:
    """Yearly size-transition matrices by sex, `at` a point or for each of `areas`.

    With `moults` and neither of those, the matrices are those of the fit as it stands.

    Returns:
        A result with the long `table`, the `projected` one in a changed sea, a `summary` by area
        and sex, `growth` by length, each square `matrix(sex, area)`, and a `plot(area)`.

    >>> fit = {"sex": "F", "increment_sd": 2, "small_length": 60, "large_length": 120}
    >>> fit |= {"small_chance": 0.9, "small_second_chance": 0, "small_increment": 10}
    >>> fit |= {"large_chance": 0.5, "large_second_chance": 0, "large_increment": 12}
    >>> transitions(moults=pd.DataFrame([fit]), bins=(70, 90, 10)).table[:3].round(2)
       area     sex  from_length  to_length  probability
    0  Tags  female           70         70         0.22
    1  Tags  female           70         80         0.69
    2  Tags  female           70         90         0.09
    """
    checked = checked_options(TRANSITIONS, locals())
    tables, placed = checked["table_options"], at is not None or areas is not None
    if not placed and run is None and moults is None:
        raise InputError("Give a position (--at 43.8,-69.5), --areas, or a fit as --moults.")
    if checked["pages"] and not checked["plots"]:
        raise InputError("--pages asks for figures and --no-plots for none. Leave one out.")
    edges = _edges(*checked["bins"])
    source = moults.table if isinstance(moults, GrowthResult) else moults
    with reading_tables(tables):
        fits = None if source is None else read_moult_fits(source, tables)
        if fits is not None and checked["maturity"] is not None:
            warn("--maturity was not used: the females of --moults have their own.")
        if fits is not None and not placed:
            asked = {"run": run, **options}
            for name in (name for name in _OF_THE_MAP if asked.get(name) is not None):
                warn(f"--{name} was not used: with --moults, it needs --at or --areas.")
            stocks, note = list(from_fits(fits, edges)), _basis(fits)
        else:
            mapped, places = places_on_map(checked | NO_AGES, progress)
            if fits is None:
                doubt_maturity(places)
            stocks = list(from_map(places, mapped, fits, edges))
            sources = listed(dict.fromkeys(p.maturity_source for p in places if not p.reason), 3)
            note = _LOCAL.format(linf=linf_in_words(mapped.predictor.linf), sources=sources)
            note = note if fits is None else _basis(fits) + _SCALED
    _check(stocks, edges)
    result = transitions_result(stocks, [note, *_notes(stocks, checked)])
    if out is None:
        return result
    inputs = [source, *protected({"areas": areas})]
    with staged_folder(out, inputs=inputs, overwrite=checked["overwrite"]) as folder:
        names = _write(result, folder, checked, progress)
    return replace(result, files=tuple(Path(out, name) for name in names))


def _basis(fits: pd.DataFrame) -> str:
    return (
        "The increments and moults are your fit's, whose tags span at most "
        f"{fits['small_length'].min():g} to {fits['large_length'].max():g} mm. Beyond a fit's own "
        "lengths, they change with length as the US assessment's do (ASMFC 2015)."
    )


def _edges(first: float, last: float, width: float) -> np.ndarray:
    given = f"--bins is {first:g},{last:g},{width:g}"
    steps = (last - first) / width
    if first <= SETTLER_LENGTH or last <= first:
        raise InputError(
            f"{given}. Give the first bin's lower edge, above a settler's {SETTLER_LENGTH:g} mm, "
            "then the last bin's, which is larger, then the width: 53,223,5."
        )
    if steps >= _MOST_BINS:
        raise InputError(f"{given}, which makes over {_MOST_BINS} bins. Make them wider.")
    if not np.isclose(steps, max(round(steps), 1)):
        raise InputError(
            f"{given}, but bins of {width:g} mm from {first:g} have no edge at {last:g}. End at "
            f"{first + width * np.ceil(steps):g}, or change the width."
        )
    if first < _SMALLEST_KNOWN:
        warn(
            f"Below {JUVENILE_LENGTH:g} mm, animals are given the moults of that length. Real ones "
            "moult more often, and gain less each time."
        )
    return np.linspace(first, last, round(steps) + 1).round(9)


def _check(stocks: Sequence[Stock], edges: np.ndarray) -> None:
    blank = [stock.facts for stock in stocks if not stock.matrices]
    reasons = listed(dict.fromkeys(f"{facts['area']} ({facts['reason']})" for facts in blank))
    if len(blank) == len(stocks):
        raise InputError(f"There is no matrix to give: {reasons}.")
    if blank:
        warn(f"No matrix for {reasons}.")
    matrices = [matrix for stock in stocks for matrix in stock.matrices]
    most = MOST_MOULTS - 1e-9
    if capped := dict.fromkeys(m.area for m in matrices if m.schedule.moults(edges[0]) >= most):
        warn(f"At {listed(capped)}, small animals would moult over twice a year: held to two.")


def _notes(stocks: Sequence[Stock], options: Mapping[str, Any]) -> Iterator[str]:
    if any(matrix.projected for stock in stocks for matrix in stock.matrices):
        yield (
            "In the changed sea, animals are taken to grow as they now do in water that warm, and "
            "to mature at today's size."
        )
    if options["out"] is not None:
        yield from (NOTES[name] for name in dict.fromkeys(options["format"]))


def _write(
    result: TransitionsResult, folder: Path, options: Mapping[str, Any], progress: Progress
) -> list[str]:
    """Write every file, and return their names."""
    tables = {"": result.table, "_summary": result.summary, "_growth": result.growth}
    if result.projected is not None:
        tables["_projected"] = result.projected
    names = [f"transitions{ending}.csv" for ending in tables]
    for name, table in zip(names, tables.values(), strict=True):
        write_csv(table, folder / name)
    for name, text in matrix_files(result._matrices, options["format"]):
        (folder / name).parent.mkdir(exist_ok=True)
        (folder / name).write_text(text, encoding="utf-8", newline="\n")
        names.append(name)
    if options["plots"]:
        progress("Drawing the matrices", 0)
        result.plot().savefig(folder / "transitions.png", dpi=150)
        names.append("transitions.png")
    if options["pages"]:
        areas = list(dict.fromkeys(matrix.area for matrix in result._matrices))
        write_pages(result.plot, areas, progress, folder / "transitions.pdf")
        names.append("transitions.pdf")
    return names
