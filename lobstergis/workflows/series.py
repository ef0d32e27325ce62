"""How did temperature and k differ from year to year?"""

import os
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import pandas as pd

from lobstergis.errors import warn
from lobstergis.io.results.study_file import protected
from lobstergis.io.tables.selection import listed
from lobstergis.options.series import SERIES
from lobstergis.progress import Progress, silent
from lobstergis.spatial.archive_years import ArchiveYears
from lobstergis.spatial.years import USUAL_YEARS, name_years
from lobstergis.study.changes import read_years
from lobstergis.study.growth_map import GrowthMap
from lobstergis.study.yearly import Subjects
from lobstergis.workflows.places import NO_AGES, checked_options, map_asked, point_at
from lobstergis.workflows.result import Result, as_text, deliver, keeps_notes, paragraphs

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_ASSUMPTION = (
    "The slope of k on temperature was fitted across places, and is used here across years. No "
    "tags have tested that: this is the growth that such water gives elsewhere, not a measurement."
)
_FROM_SURVEYS = (
    f"fitted to government surveys, as its departure from {name_years(USUAL_YEARS)}. That works "
    "poorly in the southern Gulf of St. Lawrence and the inshore Mid-Atlantic."
)


@keeps_notes
@SERIES.documents
def series(
    at: str | tuple[float, float] | None = None,
    *,
    depth: float | None = None,
    areas: Any = None,
    area_label: str | None = None,
    focus: str | Sequence[str | int] | None = None,
    run: str | os.PathLike | GrowthMap | None = None,
    year: int | str | Sequence[int] | None = None,
    history: Any = None,
    baseline: int | str | Sequence[int] | None = None,
    scheduler: str | None = None,
    out: str | os.PathLike | None = None,
    overwrite: bool = False,
    plots: bool = True,
    language: str = "en",
    table_options: Mapping[str, Any] | None = None,
    progress: Progress = silent,
) -> Result:
    """Seabed temperature and k in every year, `at` a (latitude, longitude) or by area.

    A slope that was fitted across places is used across years.

    Returns:
        A result whose `table` has a row for each area and year: temperature in degrees C and k per
        year, with 95% bounds, and their change from the usual sea. A year without a value has a
        `reason`.

    >>> found = series((43.7, -69.4), year="2004-2012").table.set_index("year")
    >>> int(found["k_male"].idxmin()), int(found["k_male"].idxmax())
    (2004, 2012)
    """
    own = checked_options(SERIES, locals())
    growth = _for_every_year(map_asked(own | NO_AGES | {"year": None}, progress), own["scheduler"])
    with growth.settings.reading_tables():
        polygons = growth.chosen_areas() if at is None else None
    source = read_years(growth.study, own["year"] or ())
    if polygons is None:
        subjects = Subjects.at_point(growth, point_at(growth, at, own["depth"]))
    else:
        subjects = Subjects.in_areas(growth, polygons)

    years, tables = own["year"] or source.years, []
    for done, one in enumerate(years):
        progress("Reading each year", done / len(years))
        tables.append(subjects.under(source.mean_of([one], growth.settings.months)))
        tables[-1].insert(1, "year", one)
    table = pd.concat(tables).sort_index(kind="stable").reset_index(drop=True)
    archive = source if isinstance(source, ArchiveYears) else None
    _warn_of_blanks(table, archive)
    origin = f"{archive.source}, ref. {name_years(archive.baseline)}" if archive else "surveys"

    def draw() -> "Figure":
        from lobstergis.report.series_plot import series_figure

        return series_figure(table, origin, own["language"])

    drawn = draw if table["temperature"].notna().any() else None
    result = Result(table=table, text=_text(table, archive, at is None), draw=drawn)
    inputs = protected(growth.settings.options())
    return deliver(
        result, out, job="series", inputs=inputs, overwrite=overwrite, plots=own["plots"]
    )


def _for_every_year(growth: GrowthMap, scheduler: str | None) -> GrowthMap:
    settings = growth.settings
    if settings.warming is not None:
        warn("The run's --warming was not used: each year is a change of the usual sea.")
    if scheduler and not settings.history:
        warn("--scheduler was not used: it has an effect only with --history.")
    return replace(growth, settings=replace(settings, warming=None, year=(), scheduler=scheduler))


def _warn_of_blanks(table: pd.DataFrame, archive: ArchiveYears | None) -> None:
    blank = table[table["reason"] != ""]
    if blank.empty:
        return
    years = blank.groupby("area", sort=False)["year"].agg(lambda own: name_years(own.unique()))
    parts = [f"{listed(own.index, 6)} in {when}" for when, own in years.groupby(years, sort=False)]
    more = f"; and {len(parts) - 5} more" if len(parts) > 5 else ""
    advice = "" if archive else " --history takes the years of an ocean model that covers them."
    warn(
        f"There is no value for {'; '.join(parts[:5])}{more}. The column reason says why, such as: "
        f"{blank['reason'].iloc[0]}.{advice}"
    )


def _text(table: pd.DataFrame, archive: ArchiveYears | None, by_area: bool) -> str:
    origin = _FROM_SURVEYS
    if archive:
        origin = (
            f"its difference in {archive.source} from that archive's baseline, "
            f"{name_years(archive.baseline)}. The bounds leave out the ocean model's own error."
        )
    known = table.dropna(subset="temperature")
    rates = [name for name in ("k_male", "k_female") if name in table]
    formats = {"area": "", "year": "d", "temperature": ".1f", "warming": "+z.1f"}
    which = f"At {table['area'][0]}."
    if by_area:
        which = "Each area's coldest and warmest year. The table has them all."
        extremes = known.groupby("area", sort=False)["temperature"].agg(["idxmin", "idxmax"])
        known = known.loc[pd.unique(extremes.to_numpy().ravel())]
    else:
        del formats["area"]
    return paragraphs(
        f"Seabed temperature in degrees C, and k per year. Each year is {origin}",
        which if len(known) else "No year has a value.",
        as_text(known, formats | dict.fromkeys(rates, ".4f")),
        _ASSUMPTION,
    )
