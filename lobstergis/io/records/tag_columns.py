"""The columns of a tag table, and the lengths and times that they hold."""

from dataclasses import replace
from itertools import product

import pandas as pd

from lobstergis.errors import InputError, warn
from lobstergis.io.records.carapace import in_mm, refuse_if_no_unit
from lobstergis.io.records.sites import TAGGING_DEPTH
from lobstergis.io.tables.columns.numbers import as_written, stated_units
from lobstergis.io.tables.table import Column, Schema, Table

DAYS_PER_YEAR = 365.25
UNITS_PER_YEAR = {"days": DAYS_PER_YEAR, "weeks": DAYS_PER_YEAR / 7, "months": 12.0, "years": 1.0}
MOST_YEARS = 50
_SMALLEST_USUAL_MM = 20
_UNLIKE = 5  # No animal grows so many times longer while it keeps its tag.
_NO_LENGTH = (999, 999.9, 999.99, 9999, 9999.9, 9999.99, 99999)
_NO_TIME = (-99, -999, -9999, -99999, 9999, 99999)

_RELEASE = "release released rel tagging tag tagged mark marking initial first marquage initiale 1"
_RECAPTURE = "recapture recaptured recap rec recovery return final second reprise finale 2"
_LENGTH = "length len l cl size carapace_length carapace longueur lc taille"
_AT_LARGE = "time_at_large time_at_liberty at_large at_liberty dt delta_t Δt interval duree"
_UNIT_WORDS = {
    "days": "days jours",
    "weeks": "weeks semaines",
    "months": "months mois",
    "years": "years yrs yr annees ans",
}


def _spellings(nouns: str, moments: str) -> list[str]:
    forms = ("{0} {1}", "{1} {0}", "{0} at {1}", "{0} de {1}", "{0} au {1}", "{0} a la {1}")
    pairs = product(nouns.split(), moments.split())
    return [form.format(*pair) for pair in pairs for form in forms]


def _durations(unit: str) -> list[str]:
    nouns = f"{_AT_LARGE} time elapsed out free en_liberte liberte temps_en_liberte"
    return [*_spellings(nouns, _UNIT_WORDS[unit]), *[f"{noun} in {unit}" for noun in nouns.split()]]


_TAG = _spellings("tag etiquette marque animal lobster", "id no nr num number numero code")
_COLUMNS = {
    "tag": Column("text", [*_TAG, "etiquette", "marque", "numero d'etiquette", "no d'etiquette"]),
    "site": Column("names", _spellings("site location lieu", _RELEASE)),
    "region": Column("names"),
    "sex": Column("sexes", _spellings("sex sexe", _RELEASE)),
    "recapture_sex": Column("sexes", _spellings("sex sexe", _RECAPTURE)),
    "latitude": Column("angles", _spellings("latitude lat", _RELEASE)),
    "longitude": Column("angles", _spellings("longitude lon long", _RELEASE)),
    "tagging_depth": replace(TAGGING_DEPTH, spellings=_spellings("depth profondeur", _RELEASE)),
    "release_length": Column("numbers", _spellings(_LENGTH, _RELEASE)),
    "recapture_length": Column("numbers", _spellings(_LENGTH, _RECAPTURE)),
    "release_date": Column("dates", _spellings("date", _RELEASE)),
    "recapture_date": Column("dates", _spellings("date", _RECAPTURE)),
    "t1": Column(),
    "t2": Column(),
    "days_at_large": Column("numbers", [*_durations("days"), "days", "jours", "dal"]),
    **{f"{u}_at_large": Column("numbers", _durations(u)) for u in ("weeks", "months", "years")},
    "time_at_large": Column("numbers", [*_AT_LARGE.split(), "temps_en_liberte"]),
    "length": Column("numbers", [*_LENGTH.split(), *_spellings(_LENGTH, "capture")]),
    "date": Column("dates", ["capture_date", "date_de_capture"]),
    "event": Column("text", "event_type, capture_type, evenement"),
}
TAGS = Schema("tag table", "tags", _COLUMNS, rows="animals", strict=False)


def _one_moment(moment: str, aims: str, *others: str) -> Schema:
    """The releases or the recaptures alone, as in DFO's LobTag2."""
    columns = {name: _COLUMNS[name] for name in others}
    for name in ("tag", "length", "date", "sex"):
        own = _COLUMNS.get(f"{moment}_{name}", Column()).spellings
        spellings = [f"{moment}_{name}", *own, *_COLUMNS[name].spellings]
        columns[name] = replace(_COLUMNS[name], spellings=spellings)
    return Schema(f"table of {moment}s", aims, columns, rows="animals", strict=False)


_OF_THE_PLACE = ("site", "region", "latitude", "longitude", "tagging_depth")
RELEASES = _one_moment("release", "tags releases release", *_OF_THE_PLACE)
RECAPTURES = _one_moment("recapture", "recaptures recapture", "site")


class Faults:
    """For each row, the first reason found why it cannot be used."""

    def __init__(self, index: pd.Index) -> None:
        self.frame = pd.DataFrame({"reason": "", "detail": ""}, index=index, dtype=object)

    @property
    def sound(self) -> pd.Series:
        """The rows with no fault so far."""
        return self.frame["reason"] == ""

    def add(self, rows: pd.Series, reason: str, detail: pd.Series | str = "") -> None:
        """Record a fault; `rows` may cover only part of the table."""
        new = rows.reindex(self.frame.index, fill_value=False) & self.sound
        self.frame.loc[new, "reason"] = reason
        self.frame.loc[new, "detail"] = detail

    def add_gaps(self, table: Table, name: str, values: pd.Series, what: str) -> None:
        """Record the rows where a column gave no value, and say what stood there."""
        if values.notna().all():
            return
        cells = table.cells(name)
        detail = f"{table.header(name)} is " + cells.map(repr).where(cells != "", "empty")
        coded = cells.str.fullmatch(r"[-−]9+([.,][09]*)?|999+([.,][09]*)?")
        self.add(values.isna() & coded, "missing-value code", detail)
        self.add(values.isna() & table.blank(name), f"no {what}", detail)
        self.add(values.isna(), f"not a {what}", detail)


def read_lengths(table: Table, name: str, faults: Faults) -> pd.Series:
    """A column of lengths in mm, without the codes that stand for a missing one."""
    lengths = as_written(table, name, False, _NO_LENGTH)
    lengths = lengths.where(lengths > 0)
    faults.add_gaps(table, name, lengths, "length")
    return in_mm(table, name, lengths)


def check_units(*columns: tuple[Table, str, pd.Series]) -> None:
    """Catch lengths that are not in mm, and a --length-unit that suits only one of two columns."""
    small = [own for own in columns if own[2].quantile(0.9) < _SMALLEST_USUAL_MM]
    for table, name, lengths in small:
        refuse_if_no_unit(table, name, lengths.median(), alone=len(small) < len(columns))
    table, name, lengths = max(columns, key=lambda own: own[2].median())
    unit, least = table.options.length_unit, min(own[2].median() for own in columns)
    by_option = unit in ("cm", "inches") and stated_units(table, name).eq("").any()
    if by_option and lengths.median() > _UNLIKE * least:
        raise InputError(
            f"{table.label}: in {unit}, {table.header(name)!r} is typically {lengths.median():.0f} "
            f"mm, where the other lengths are {least:.0f}. If it is in mm already, add "
            f"{table.stating(name, 'mm')}."
        )


def read_days(table: Table, name: str) -> tuple[pd.Series, pd.Series]:
    """A column of dates as day numbers, and as the share of their year that has passed."""
    dates = table.dates(name, strict=False, exact=bool(duration_column(table))).dt.normalize()
    days = (dates - pd.Timestamp("2000-01-01")).dt.days.astype(float)
    return days, (dates.dt.day_of_year - 1) / (365 + dates.dt.is_leap_year)


def duration_column(table: Table) -> str | None:
    """The column that gives the time at large; of several, the one in the finest unit."""
    return next(
        (n for unit in [*UNITS_PER_YEAR, "time"] if (n := f"{unit}_at_large") in table), None
    )


def read_years(table: Table, name: str, time_unit: str | None) -> pd.Series:
    """A column of times as years, in the unit that the table gives, or else in `time_unit`."""
    named = name.removesuffix("_at_large")
    unit = named if named in UNITS_PER_YEAR else time_unit
    times, units = as_written(table, name, False, _NO_TIME), stated_units(table, name)
    if unit is None and (times.notna() & (units == "")).any():
        raise InputError(
            f"{table.label} does not say in what unit {table.header(name)!r} counts time. "
            f"Add --time-unit {'|'.join(UNITS_PER_YEAR)}."
        )
    if time_unit and (others := {*units, unit} - {"", time_unit}):
        how = "by its name" if unit != time_unit else "by the table"
        raise InputError(
            f"{table.label}: {table.header(name)!r} is in {min(map(str, others))} {how}, but "
            f"--time-unit says {time_unit}. Leave the option out."
        )
    per_year = units.mask(units == "", unit).map(UNITS_PER_YEAR).astype(float)
    written = " or ".join(units[units != ""].unique()) or unit
    return table.note(name, times / per_year, f"years, written as {written}", ".3g")


def check_lengths(table: Table, first: pd.Series, second: pd.Series) -> None:
    """Catch release and recapture in each other's place."""
    if (second < first).sum() > max(2 * (second > first).sum(), 2):
        warn(f"{table.label}: most animals shrank. Are release and recapture swapped?")


def check_time_scale(table: Table, years: pd.Series) -> None:
    """Catch days that were read as years, and years that were read as days."""
    years = years[years > 0]
    advice = "Check the unit of time: name the column days_at_large or years_at_large."
    if len(years) and years.median() > MOST_YEARS / 2:
        raise InputError(
            f"{table.label} has its animals at large for about {years.median():.0f} years. {advice}"
        )
    if len(years) and years.max() * DAYS_PER_YEAR < 20:
        warn(f"{table.label} has no animal at large for as long as 20 days. {advice}")
