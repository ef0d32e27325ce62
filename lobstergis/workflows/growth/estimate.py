"""From tag records to growth by site and sex."""

import os
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from lobstergis.errors import InputError, warn
from lobstergis.growth.bias import AGES, BiasByLatitude
from lobstergis.growth.fitting import STRAY_SDS, GroupFit, compare_groups, fit_groups
from lobstergis.growth.groups import split
from lobstergis.growth.screening import inflation
from lobstergis.growth.settings import FIXED_METHODS, GrowthSettings
from lobstergis.io import bundled
from lobstergis.io.records.tags import read_tags
from lobstergis.io.results.outputs import staged_files, write_csv
from lobstergis.io.tables.selection import listed
from lobstergis.io.tables.table import OptionsLike, TableSource
from lobstergis.options import GROWTH
from lobstergis.progress import Progress, silent
from lobstergis.species import ANCHOR_AGE, ANCHOR_LENGTH, LINF, MIN_INCREMENT
from lobstergis.workflows.growth.result import GrowthResult, count_reasons, growth_result
from lobstergis.workflows.result import keeps_notes

_USUAL_GROUPS = ["site", "sex"]
_INFLATED = 1.1
_RESERVED = {
    "line", "years", "reason", "detail", "animal", "day", "length", "latitude", "longitude",
    "method", "n", "k", "status", "release_length", "recapture_length", "release_time",
}  # fmt: skip


@keeps_notes
@GROWTH.documents
def estimate_growth(
    tags: TableSource,
    *,
    recaptures: TableSource | None = None,
    out: str | os.PathLike | None = None,
    method: str = "fixed-linf",
    linf: float | str = LINF,
    min_increment: float | str | None = MIN_INCREMENT,
    by: str | Sequence[str] | None = "site,sex",
    time_unit: str | None = None,
    repeats: str = "successive",
    anchor: str | Sequence[float] = (ANCHOR_LENGTH, ANCHOR_AGE),
    at_length: float | str | Sequence[float] = (),
    at_age: float | str | Sequence[float] = (),
    terms: str | Sequence[str] | None = None,
    reference_lengths: str | Sequence[float] | None = None,
    bootstrap: int = 0,
    seed: int = 0,
    compare: str | None = None,
    plots: bool = True,
    overwrite: bool = False,
    table_options: OptionsLike = None,
    progress: Progress = silent,
) -> GrowthResult:
    """Estimate von Bertalanffy growth from tag records, in a file or a DataFrame.

    Returns:
        A result with the `table` of estimates, the `excluded` rows with their reasons, the `tests`
        that `compare` asks for, and a `plot()`.

    >>> tags = pd.DataFrame({"release_length": [70, 75, 80, 85], "days_at_large": 365})
    >>> tags["recapture_length"] = [82, 88, 91, 97]
    >>> estimate_growth(tags).table[["n", "k", "k_se", "status"]].round(4)
       n       k    k_se                   status
    0  4  0.0495  0.0016  rests on only 4 animals
    """
    options = GROWTH.check(
        out=out, overwrite=overwrite, method=method, linf=linf, time_unit=time_unit,
        min_increment="none" if min_increment is None else min_increment, repeats=repeats,
        by="none" if by is None else by, anchor=anchor, at_length=at_length, at_age=at_age,
        terms=terms, reference_lengths=reference_lengths, bootstrap=bootstrap, seed=seed,
        compare=compare, plots=plots,
    )  # fmt: skip
    settings, columns = GrowthSettings.of(options), list(options["by"])
    if taken := _RESERVED.intersection(columns):
        name = min(taken)
        raise InputError(f"--by cannot take a column called {name}. Rename it, or choose another.")
    usual = sorted(columns) == sorted(_USUAL_GROUPS)
    paths = _paths(out, options["plots"], bool(compare))
    with staged_files(
        list(paths.values()), inputs=[tags, recaptures], overwrite=overwrite
    ) as staged:
        progress("Reading the tags", 0)
        rows = read_tags(
            tags,
            recaptures=recaptures,
            options=table_options,
            time_unit=options["time_unit"],
            repeats=options["repeats"],
            keep=[] if usual else columns,
        )
        columns = [name for name in columns if name in rows]
        result = _estimate(rows, columns, settings, compare, progress)
        if paths:
            result = replace(result, files=tuple(paths.values()))
            _write(result, dict(zip(paths, staged, strict=True)), progress)
    return result


def corrected_k(
    latitude: ArrayLike, age: ArrayLike, sex: str, *, k: ArrayLike | None = None
) -> Any:
    """k times Sainsbury's bias at this latitude and age, from the sites of Raper (2012).

    Args:
        latitude: In degrees north.
        age: In years.
        sex: "male" or "female".
        k: Per year. Default: from those sites' regression on latitude, weighted by n.

    Returns:
        The corrected k per year, in the shape that the arguments broadcast to.

    >>> print(f"{corrected_k(45, 8, 'male'):.4f}")
    0.0540
    """
    sites = pd.read_csv(bundled.SITES).query("sex == @sex")
    if sites.empty:
        raise InputError(f"The sex must be 'male' or 'female', not {sex!r}.")
    if np.any(np.less(age, AGES[0]) | np.greater(age, AGES[-1])):
        raise InputError(f"The bias is known from age {AGES[0]} to {AGES[-1]}, not at {age!r}.")
    south, north = sites["latitude"].min(), sites["latitude"].max()
    if np.any(np.less(latitude, south) | np.greater(latitude, north)):
        warn(f"The sites lie from {south:.1f} to {north:.1f} N; beyond them k is extrapolated.")
    if k is None:
        line = np.polyfit(sites["latitude"], sites["k"], 1, w=np.sqrt(sites["n"]))
        k = np.polyval(line, np.asarray(latitude, float))
    return np.where(np.greater(k, 0), k, np.nan) * BiasByLatitude.fit(sites)(latitude, age)


def _paths(out: str | os.PathLike | None, plots: bool, tests: bool) -> dict[str, Path]:
    if out is None:
        return {}
    path = Path(out)
    if path.suffix.lower() != ".csv":
        raise InputError(f"--out must name a .csv file, such as growth.csv, not {str(out)!r}.")
    endings = {"table": path.suffix, "excluded": "_excluded.csv"}
    endings |= {"tests": "_tests.csv"} if tests else {}
    endings |= {"estimates": ".png", "fits": "_fits.pdf"} if plots else {}
    return {name: path.with_name(path.stem + ending) for name, ending in endings.items()}


def _estimate(
    rows: pd.DataFrame,
    by: list[str],
    settings: GrowthSettings,
    compare: str | None,
    progress: Progress,
) -> GrowthResult:
    if compare and ("francis" not in settings.methods or compare.lower() not in by):
        raise InputError(
            f"--compare {compare} needs --method francis or all, and must be one of the columns "
            f"that form the groups ({', '.join(by) or 'there are none'})."
        )
    for name in by:
        unlabelled = rows[name].isna() & (rows["reason"] == "")
        rows.loc[unlabelled, "reason"] = f"{name} not known"
    if "season" in (settings.terms or ()) and rows["release_time"].isna().all():
        raise InputError("The term season needs the dates of release. Add them, or leave it out.")
    fits = fit_groups(split(rows, by), settings, progress)
    excluded = _excluded(rows, fits, settings.methods)
    if not any(fit.estimate.n for fit in fits):
        first = excluded.iloc[0]
        if (excluded["reason"] == "never recaptured").all():
            raise InputError(
                "No animal in the tag table was recaptured. If the recaptures are in another "
                "table, add --recaptures FILE."
            )
        raise InputError(
            f"No row of the tag table can be used: {count_reasons(excluded)}. The first is at line "
            f"{first['line']}{': ' + first['detail'] if first['detail'] else ''}. Check the "
            "columns and their units, --by, --linf and --min-increment."
        )
    if len(excluded):
        whose = " of one method or more" if len(settings.methods) > 1 else ""
        warn(f"Rows of the tag table left out{whose}: {count_reasons(excluded)}.")
    _warn_of_strays(fits)
    if settings.min_increment is not None:
        _warn_of_inflation(fits, settings.min_increment)
    tests = compare_groups(fits, compare.lower()) if compare else None
    return growth_result(fits, settings, excluded, tests)


def _excluded(rows: pd.DataFrame, fits: Sequence[GroupFit], methods: Sequence[str]) -> pd.DataFrame:
    """A row for each record and reason, with the methods that left it out."""
    by_whom: dict[tuple[int, str], list[str]] = {
        item: list(methods) for item in rows["reason"][rows["reason"] != ""].items()
    }
    for fit in fits:
        for item in fit.reasons[fit.reasons != ""].items():
            by_whom.setdefault(item, []).append(fit.method)
    found = sorted(by_whom)
    hidden = ["region", "latitude", "longitude", "depth", "tagging_depth", "release_time"]
    excluded = rows.loc[[row for row, _ in found]].drop(columns=hidden, errors="ignore")
    excluded["reason"] = [reason for _, reason in found]
    excluded["method"] = [", ".join(by_whom[item]) for item in found]
    return excluded.rename(columns={"years": "years_at_large"}).reset_index(drop=True)


def _warn_of_strays(fits: Sequence[GroupFit]) -> None:
    """Name the records that look like slips of the pen, which least squares cannot discount."""
    far_out: set[int] = set()
    too_long: set[int] = set()
    for fit in fits:
        records = fit.records
        n, residuals = fit.estimate.n, fit.estimate.residuals
        if fit.method in ("fixed-linf", "fabens") and residuals is not None and n >= 8:
            far = residuals**2 * (n - 2) > STRAY_SDS**2 * (n - residuals**2)
            far_out.update(records["line"][far])
        if fit.method in FIXED_METHODS:
            longest = records[["release_length", "recapture_length"]].max(axis=1)
            too_long.update(records["line"][longest > fit.estimate.linf])
    for lines, why in [(too_long, "longer than the fixed Linf"), (far_out, "far from the curve")]:
        if lines:
            where = f"line {listed(sorted(lines), 10)} of the tag table"
            warn(f"Used, although {why}, so check for slips: {where}.")


def _warn_of_inflation(fits: Sequence[GroupFit], min_increment: float) -> None:
    """Say where leaving out the animals that did not moult has raised k by a tenth or more."""
    ratios: dict[str, float] = {}
    for fit in fits:
        ratio = inflation(fit.group.records, fit.reasons, min_increment)
        if ratio > _INFLATED and not np.isnan(fit.estimate.k):
            ratios.setdefault(fit.group.name, ratio)
    if not ratios:
        return
    worst = sorted(ratios, key=ratios.__getitem__, reverse=True)
    named = "; ".join(f"{name}: {ratios[name]:.2f} times" for name in worst[:3])
    more = f"; and {len(worst) - 3} more groups" if len(worst) > 3 else ""
    warn(
        f"The {min_increment:g} mm rule left out enough animals that did not moult to inflate k "
        f"({named}{more}). For the growth of all the animals, use `growth --method moult`."
    )


def _write(result: GrowthResult, paths: dict[str, Path], progress: Progress) -> None:
    for name in paths.keys() & {"table", "excluded", "tests"}:
        write_csv(getattr(result, name), paths[name])
    if "fits" in paths:
        from lobstergis.report.growth_plots import write_fits

        progress("Drawing the fits", 0)
        result.plot().savefig(paths["estimates"], dpi=150)
        write_fits(result._fits, paths["fits"], lambda done: progress("Drawing the fits", done))
