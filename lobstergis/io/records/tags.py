"""Tag records, paired, as a capture history or in two tables, brought to one row per interval."""

import re
from collections.abc import Callable, Sequence
from functools import partial

import numpy as np
import pandas as pd

from lobstergis.errors import InputError, warn
from lobstergis.io.records import tag_columns as columns
from lobstergis.io.records.sites import own_depths, read_tagging_depths
from lobstergis.io.records.tag_columns import DAYS_PER_YEAR, MOST_YEARS, Faults
from lobstergis.io.records.tag_files import matched_tags, read_one_moment
from lobstergis.io.records.tag_repeats import link_captures, link_pairs
from lobstergis.io.tables.columns.numbers import stated_units
from lobstergis.io.tables.options import TableOptions, as_options, reading_tables
from lobstergis.io.tables.table import OptionsLike, Table, TableSource, read_table
from lobstergis.io.tables.values import is_missing, key, name_key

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
            table, rows, faults = _one_table(source, as_options(options), time_unit, keep)
        else:
            table, rows, faults = _two_tables(source, recaptures, as_options(options), keep)
    if time_unit and not (columns.duration_column(table) or "t1" in table):
        warn("--time-unit was not used: the times at large come from dates.")
    described = [name for name in rows if name not in (*_MEASURES, *_FOR_LINKING)]
    rows = (link_pairs if "years" in rows else link_captures)(rows, faults, repeats)
    columns.check_time_scale(table, rows["years"])
    faults.add(rows["years"] > MOST_YEARS, f"over {MOST_YEARS} years at large")
    columns.check_lengths(table, rows["release_length"], rows["recapture_length"])
    return rows[[*described, *_MEASURES]].join(faults.frame, how="inner").reset_index(drop=True)


def _one_table(
    source: TableSource, options: TableOptions, unit: str | None, keep: Sequence[str]
) -> tuple[Table, pd.DataFrame, Faults]:
    table = read_table(
        source,
        what="tag table",
        columns=columns.COLUMNS,
        options=options,
        rows="animals",
        apart=keep,
    )
    read = _pairs if _is_paired(table) else _captures
    faults, rows = Faults(table.lines.index), _animals(table, keep)
    return table, rows.join(read(table, rows, faults, unit)), faults


def _two_tables(
    releases: TableSource, recaptures: TableSource, options: TableOptions, keep: Sequence[str]
) -> tuple[Table, pd.DataFrame, Faults]:
    """Both as one capture history, in which the releases describe the animals."""
    tables, captures, faults = [], [], []
    for source, moment in ((releases, "release"), (recaptures, "recapture")):
        table = read_one_moment(source, moment, options, list(keep))
        own, rows = Faults(table.lines.index), _animals(table, keep if moment == "release" else ())
        rows = rows.join(_captures(table, rows, own, None)).assign(released=moment == "release")
        tables.append(table)
        captures.append(rows)
        faults.append(own)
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
    return tables[0], rows, both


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
    """What each row says about the animal and its place; `animal` is its tag, for matching."""
    rows = pd.DataFrame({"line": table.lines, "release_line": table.lines})
    readers: dict[str, Callable] = {"tag": table.text, "sex": partial(table.sexes, strict=False)}
    for name in ("tag", "site", "region", "sex"):
        if name in table and table.text(name).notna().any():
            rows[name] = readers.get(name, table.names)(name)
    if "latitude" in table and "longitude" in table:
        rows = rows.join(table.positions(strict=False))
    elif "latitude" in table:
        rows["latitude"] = table.numbers("latitude", strict=False).where(lambda y: abs(y) <= 90)
    if "latitude" in rows:
        _warn_of_lost_positions(table, rows["latitude"].isna())
    if "tagging_depth" in table:
        rows["tagging_depth"] = read_tagging_depths(table)
    if "depth" not in map(key, keep) and not table.label.startswith("The table of recaptures"):
        rows = rows.assign(**own_depths(table))
    for name in [name for name in keep if name not in rows]:
        header = next((h for h in table.original if key(h) == key(name)), None)
        if header is None:
            raise InputError(
                f"{table.label} has no column {name!r} to group by. Its columns are: "
                f"{', '.join(table.original)}."
            )
        rows[name] = table.original[header].mask(table.original[header] == "")
    tags = table.text("tag").fillna("") if "tag" in table else pd.Series("", rows.index, dtype=str)
    unnamed = tags.map(is_missing).astype(bool) | tags.str.fullmatch(r"-9+")
    if "tag" in rows:
        rows["tag"] = rows["tag"].mask(unnamed)
    # XY-12, xy 12 and XY12 are one tag.
    plain = tags.map(lambda tag: " ".join(re.findall(r"\d+|[^\W\d_]+", tag.casefold())) or tag)
    return rows.assign(animal=plain.astype(str).mask(unnamed))


def _warn_of_lost_positions(table: Table, lost: pd.Series) -> None:
    for name in ("latitude", "longitude"):
        if lost.any() and name in table:
            lost = lost & ~table.blank(name)
    if lost.any():
        warn(
            f"{table.label}: the position cannot be read in {lost.sum():,} row(s), first at "
            f"{table.place(lost.idxmax())}. Their growth counts, but not their position."
        )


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
    if "release_date" not in table and "date" in table and "recapture_date" in table:
        table.parts["release_date"] = table.parts["date"]
    dates = [name for name in ("release_date", "recapture_date") if name in table]
    sources = dates if len(dates) == 2 else []
    numbered = "t1" in table and "t2" in table and not sources
    if numbered and table.numbers("t1", strict=False).isna().all():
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

    duration = columns.duration_column(table)
    unitless = duration == "time_at_large" and stated_units(table, duration).eq("").all()
    if duration and not (ends and unitless and unit is None):
        ends[duration] = stated = columns.read_years(table, duration, unit)
        _warn_if_at_odds(table, duration, abs(stated - times["years"]) > 1 / 12)
        times["years"] = times["years"].fillna(stated)
    if not ends:
        raise InputError(
            f"{table.label} gives no time at large. It needs release_date and recapture_date, or "
            f"days_at_large, or years_at_large. Its columns are: {', '.join(table.original)}. "
            "If they hold it, say which, as in --column days_at_large=NAME, or "
            "--column release_date=NAME --column recapture_date=YEAR+MONTH+DAY."
        )
    for name, values in ends.items():
        gaps = values.where(times["years"].isna(), 0)
        faults.add_gaps(table, name, gaps, "date" if name in dates else "time")
    return times


def _warn_if_at_odds(table: Table, duration: str, apart: pd.Series) -> None:
    if apart.any():
        warn(
            f"{table.label}: {table.header(duration)!r} differs from the dates by over a month in "
            f"{apart.sum():,} rows, first at {table.place(apart.idxmax())}. The dates were used."
        )


def _captures(table: Table, rows: pd.DataFrame, faults: Faults, unit: str | None) -> pd.DataFrame:
    faults.add(rows["animal"].isna(), "no tag")
    captures = pd.DataFrame({"length": columns.read_lengths(table, "length", faults)})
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
