"""Tag records, paired, as a capture history or in two tables, brought to one row per interval."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from lobstergis.errors import InputError, warn
from lobstergis.io.records import tag_columns as columns
from lobstergis.io.records.sites import own_depths
from lobstergis.io.records.tag_columns import DAYS_PER_YEAR, MOST_YEARS, Faults
from lobstergis.io.records.tag_numbers import animals_of, matched_tags
from lobstergis.io.records.tag_repeats import link_captures, link_pairs
from lobstergis.io.tables.columns.coordinates import warn_of_lost_positions
from lobstergis.io.tables.columns.dates import find_dates
from lobstergis.io.tables.columns.numbers import as_written, stated_units
from lobstergis.io.tables.options import OptionsLike, as_options, reading_tables
from lobstergis.io.tables.table import Table, TableSource
from lobstergis.io.tables.values import key, listed, name_key

_MEASURES = ("release_length", "recapture_length", "years", "release_time")
_FOR_LINKING = ("animal", "day", "length", "released")


def read_tags(
    source: TableSource,
    *,
    recaptures: TableSource | None = None,
    options: OptionsLike = None,
    time_unit: str | None = None,
    repeats: str = "successive",
    keep: Sequence[str] = (),
) -> pd.DataFrame:
    """One row for each interval between two captures, and for each row that gives none.

    The columns are line (of the recapture) and release_line; those of tag, site, region, sex,
    latitude, longitude, tagging_depth and depth that the table has; its columns `keep`, as text;
    release_length, recapture_length, years and release_time (the share of the year gone at
    release); and reason and detail, which are empty unless the row cannot be used.

    With `recaptures`, `source` holds the releases.
    """
    with reading_tables(options):
        if recaptures is None:
            tables = [columns.TAGS.read(source, options, keep)]
            rows, faults = _one_table(tables[0], time_unit, keep)
        else:
            tables = [
                columns.RELEASES.read(source, options, keep),
                columns.RECAPTURES.read(recaptures, _of_recaptures(options), keep),
            ]
            rows, faults = _two_tables(*tables, keep=keep)
    table = tables[0]
    if time_unit and not (columns.duration_column(table) or "t1" in table):
        warn("--time-unit was not used: the times at large come from dates.")
    described = [name for name in rows if name not in (*_MEASURES, *_FOR_LINKING)]
    rows = (link_pairs if "years" in rows else link_captures)(rows, faults, repeats)
    columns.check_time_scale(table, rows["years"])
    faults.add(rows["years"] > MOST_YEARS, f"over {MOST_YEARS} years at large")
    columns.check_lengths(table, rows["release_length"], rows["recapture_length"])
    _give_accounts(tables, rows, faults)
    return rows[[*described, *_MEASURES]].join(faults.frame, how="inner").reset_index(drop=True)


def _give_accounts(tables: list[Table], rows: pd.DataFrame, faults: Faults) -> None:
    """Count each table's rows by their faults, and name the tags that are not one animal's."""
    reasons = faults.frame["reason"]
    for reason in {"reused tag", "sex changed"} & set(reasons) if "tag" in rows else ():
        tags = listed(rows["tag"][reasons == reason].dropna().unique(), 6)
        reasons = reasons.replace(reason, f"{reason} ({tags})" if tags else reason)
    for table in tables:
        table.left_out.update(filter(None, reasons.iloc[: len(table)]))
        table.tell(table.schema.what)
        reasons = reasons.iloc[len(table) :]


def _of_recaptures(given: OptionsLike) -> OptionsLike:
    """A site and a sex describe the animal where it was tagged, unless the option is aimed."""
    options = as_options(given)
    chosen = {name: own for name, own in options.columns.items() if name not in ("site", "sex")}
    return replace(options, columns=chosen)


def _one_table(table: Table, unit: str | None, keep: Sequence[str]) -> tuple[pd.DataFrame, Faults]:
    paired, faults = _is_paired(table), Faults(table.lines.index)
    rows = _animals(table, keep).assign(animal=animals_of(table, needed=not paired))
    rows = rows.join((_pairs if paired else _captures)(table, rows, faults, unit))
    names = [name for name in rows if name.endswith("length") and name not in keep]
    columns.check_units(*((table, name, rows[name]) for name in names))
    return rows, faults


def _two_tables(*tables: Table, keep: Sequence[str]) -> tuple[pd.DataFrame, Faults]:
    """Both as one capture history, in which the releases describe the animals."""
    captures, faults = [], [Faults(table.lines.index) for table in tables]
    for table, own, moment in zip(tables, faults, ("release", "recapture"), strict=True):
        find_dates(table, "date")
        if absent := [name for name in ("tag", "length", "date") if name not in table]:
            raise table.lacks(absent[0], called=f"{moment}_{absent[0]}")
        rows = _animals(table, keep if moment == "release" else ())
        rows["animal"] = animals_of(table, needed=True)
        rows = rows.join(_captures(table, rows, own, None))
        captures.append(rows.assign(released=moment == "release"))
    columns.check_units(
        *((t, "length", c["length"]) for t, c in zip(tables, captures, strict=True))
    )
    first, later = captures
    later["animal"] = matched_tags(first["animal"], later["animal"], tables[1].label)
    faults[1].add(later["animal"].isna(), "no release")
    details = faults[1].frame["detail"]
    details = ("in the table of recaptures: " + details).str.removesuffix(": ")
    faults[1].frame["detail"] = details.where(~faults[1].sound, "")
    if "site" in first and "site" in later and first.groupby("animal")["site"].nunique().max() > 1:
        spelt = {name_key(site): site for site in first["site"].dropna().unique()}
        later["site"] = later["site"].map(lambda site: spelt.get(name_key(site)), "ignore")
    else:  # It tells only where the animal was caught.
        later = later.drop(columns="site", errors="ignore")
    rows = pd.concat([first, later], ignore_index=True)
    both = Faults(rows.index)
    both.frame = pd.concat([own.frame for own in faults], ignore_index=True)
    return rows, both


def _is_paired(table: Table) -> bool:
    pair, history = ("release_length", "recapture_length"), ("tag", "length")
    paired = any(name in table for name in pair) or "length" not in table
    if missing := [name for name in (pair if paired else history) if name not in table]:
        raise table.lacks(
            missing[0],
            "It needs release_length and recapture_length; or a row for each capture with tag, "
            "date and length; or a second table, given with --recaptures FILE.",
        )
    return paired


def _animals(table: Table, keep: Sequence[str]) -> pd.DataFrame:
    """What each row says about the animal and its place."""
    labels = [
        n for n in ("tag", "site", "region", "sex") if n in table and table.cells(n).ne("").any()
    ]
    rows = table.typed(*labels, "latitude", "tagging_depth")
    rows = pd.DataFrame({"line": table.lines, "release_line": table.lines}).join(rows)
    if "latitude" in table and "longitude" not in table:
        rows["latitude"] = table.numbers("latitude", strict=False).where(lambda y: abs(y) <= 90)
    if "latitude" in rows:
        warn_of_lost_positions(table, rows["latitude"])
    if "depth" not in map(key, keep) and table.schema is not columns.RECAPTURES:
        rows = rows.assign(**own_depths(table))
    for name in [name for name in keep if name not in rows]:
        header = next((h for h in table.data if key(h) == key(name)), None)
        if header is None:
            raise InputError(
                f"{table.label} has no column {name!r} to group by. Its columns are: "
                f"{', '.join(table.data)}."
            )
        rows[name] = table.column(header).replace("", np.nan)
    if "tag" in rows:
        rows["tag"] = rows["tag"].mask(table.blank("tag") | rows["tag"].str.fullmatch("-9+"))
    return rows


def _pairs(table: Table, rows: pd.DataFrame, faults: Faults, unit: str | None) -> pd.DataFrame:
    ends = ("recapture_length", "recapture_date", "t2", columns.duration_column(table))
    blanks = [table.blank(name) for name in ends if name and name in table]
    faults.add(pd.concat(blanks, axis=1).all(axis=1), "never recaptured")
    lengths = {
        name: columns.read_lengths(table, name, faults)
        for name in ("release_length", "recapture_length")
    }
    pairs = pd.DataFrame(lengths).join(_times_at_large(table, faults, unit))
    faults.add(pairs["years"] < 0, "recapture before release")
    if "sex" in rows and "recapture_sex" in table:
        later = table.sexes("recapture_sex", strict=False)
        faults.add(rows["sex"].notna() & later.notna() & (rows["sex"] != later), "sex changed")
    return pairs


def _times_at_large(table: Table, faults: Faults, unit: str | None) -> pd.DataFrame:
    """Years at large, with the day and season of release where the table tells them."""
    times = pd.DataFrame(np.nan, table.lines.index, ["years", "day", "release_time"])
    duration = columns.duration_column(table)
    if not duration and "t1" not in table and table.find("recapture_date"):
        table.find("release_date")
    if "release_date" not in table and "date" in table and "recapture_date" in table:
        table.parts["release_date"] = table.parts["date"]
    dates = [name for name in ("release_date", "recapture_date") if name in table]
    sources = dates if len(dates) == 2 else []
    numbered = "t1" in table and "t2" in table and not sources
    if numbered and as_written(table, "t1", False).isna().all():
        numbered, dates = False, ["t1", "t2"]
        sources = dates
    ends = {}
    if numbered:
        ends = {name: columns.read_years(table, name, unit) for name in ("t1", "t2")}
        times["years"], times["day"] = ends["t2"] - ends["t1"], ends["t1"] * DAYS_PER_YEAR
        if unit == "years" and (ends["t1"] % 1).any():
            times["release_time"] = ends["t1"] % 1
    elif dates and dates[0] != "recapture_date":
        times["day"], times["release_time"] = columns.read_days(table, dates[0])
        if sources:
            ends = {dates[0]: times["day"], dates[1]: columns.read_days(table, dates[1])[0]}
            times["years"] = (ends[dates[1]] - times["day"]) / DAYS_PER_YEAR

    unitless = duration == "time_at_large" and stated_units(table, duration).eq("").all()
    if duration and not (ends and unitless and unit is None):
        ends[duration] = stated = columns.read_years(table, duration, unit)
        if (apart := abs(stated - times["years"]) > 1 / 12).any():
            table.warn(
                f"{table.header(duration)!r} differs from the dates by over a month in "
                f"{apart.sum():,} rows, {table.first(apart)}. The dates were used."
            )
        times["years"] = times["years"].fillna(stated)
    if not ends:
        raise InputError(
            f"{table.label} gives no time at large. It needs release_date and recapture_date, or "
            f"days_at_large, or years_at_large. Its columns are: {', '.join(table.data)}. "
            "If they hold it, say which, as in --column days_at_large=NAME, or "
            "--column release_date=NAME --column recapture_date=YEAR+MONTH+DAY."
        )
    for name, values in ends.items():
        gaps = values.where(times["years"].isna(), 0)
        faults.add_gaps(table, name, gaps, "date" if name in dates else "time")
    return times


def _captures(table: Table, rows: pd.DataFrame, faults: Faults, unit: str | None) -> pd.DataFrame:
    faults.add(rows["animal"].isna(), "no tag")
    captures = pd.DataFrame({"length": columns.read_lengths(table, "length", faults)})
    if not columns.duration_column(table):
        find_dates(table, "date")
    if "date" in table:
        captures["day"], captures["release_time"] = columns.read_days(table, "date")
        faults.add_gaps(table, "date", captures["day"], "date")
    elif duration := columns.duration_column(table):
        years = columns.read_years(table, duration, unit)
        captures["day"], captures["release_time"] = years * DAYS_PER_YEAR, np.nan
        faults.add_gaps(table, duration, years, "time")
        faults.add(years < 0, "recapture before release")
    else:
        raise table.lacks("date", "It needs one, as it has a row for each capture.")
    events = table.text("event").fillna("").map(key) if "event" in table else None
    release = "(?!.*(recap|recov|return|retour|repris))(rel|tag|mar)"  # Not "tag return".
    captures["released"] = False if events is None else events.str.match(release)
    return captures
