"""Casts: samples down through the water, of which only the deepest can stand for the seabed."""

import re

import numpy as np
import pandas as pd

from lobstergis.errors import InputError, warn
from lobstergis.io.tables.columns.dates import days_and_times
from lobstergis.io.tables.columns.numbers import as_written, numbers_in, stated_units
from lobstergis.io.tables.frame import Frame
from lobstergis.io.tables.options import typed
from lobstergis.io.tables.parts import AXES
from lobstergis.io.tables.selection import date_header
from lobstergis.io.tables.units import ZONES, units_of
from lobstergis.io.tables.values import CLOCK, key, words

_UNIT = r"(in)?(m|met(re|er)s|ft|feet|fm|fathoms|db|dbars?|decibars?|bar|kpa|psi)?"
OF_SAMPLE = re.compile(
    r"((ctd|sea|water|seawater|sample|bottle)?(pressure|press?|pression|prs)(adjusted|\d\d)?|"
    r"prespr\d\d|pr[ds]?m|p|dbar|depsm|ctddepth|"
    r"(sample|sampling|sensor|instrument|bottle|measurement|obs|observation|nominal|logger)depth|"
    r"depthof(sample|sensor)|depth(sample|sensor)|profondeur(de|d)?(l)?echantillon(nage)?)" + _UNIT
)
_OF_SEABED = re.compile(
    r"((bottom|bot|btm|water|station|seafloor|seabed|sounder|echo)depth|depthbottom|sounding|"
    r"seafloordepthbelowseasurface|profondeur(du)?fond|sonde)" + _UNIT
)
_METRES_PER_PRESSURE = {r"(?<!d)(?<!deci)bar$": 10, "kpa$": 0.1, "psi$": 0.689}
SAYS_BOTTOM = re.compile("^(bot|btm|btemp|bsal)|bottom|fond|seabed|seafloor")
_HOUR = re.compile(f"(time|hour|hr|heure|hh|hhmm)({ZONES}|locale?)?", re.IGNORECASE)
_GREATEST_TIDE, _FASTEST_TIDE = 17, 6  # metres, and metres an hour
_NEAR_METRES, _NEAR_SHARE = 10, 0.1
_MOST_LABELS = 8  # A column with more is one of remarks.


def keep_bottom_samples(table: Frame, headers: list[str]) -> None:
    """Keep the deepest sample of each cast, if it lies near the seabed or the seabed is unknown."""
    measured = [name for name in table.parts if name not in (*AXES, "date", "depth")]
    if not measured or all(SAYS_BOTTOM.search(key(table.header(name))) for name in measured):
        return
    if {"temperature", "salinity"} & {*measured}:
        _refuse_surface_rows(table, headers)
    sample, seabed = _depth_columns(table, headers)
    if sample is None:
        return
    has_value = ~pd.concat([table.blank(name) for name in measured], axis=1).all(axis=1)
    depths = _metres(table, sample).where(has_value)
    casts = depths.groupby(_cast_labels(table, seabed, depths))
    above = depths < casts.transform("max")
    # Two tows may share a position and a day by chance.
    if not OF_SAMPLE.fullmatch(key(sample)) and not seabed and above.sum() < depths.count() / 3:
        return
    short = pd.Series(False, depths.index)
    if seabed:
        bottom = _metres(table, seabed)
        near = np.minimum(np.maximum(_NEAR_METRES, _NEAR_SHARE * bottom), np.maximum(bottom / 2, 3))
        short = ~above & (bottom - depths > near)
    if (above | short | ~has_value).all() and short.any():
        remedy = typed("--column", f"observations.depth={sample}")
        raise InputError(
            f"{table.label}: by {sample!r}, no sample lies near the seabed at {seabed!r}. To use "
            f"the deepest of each cast at its own depth, add {remedy}."
        )
    if above.any():
        warn(
            f"{table.label} holds casts, as {sample!r} shows. The deepest sample of each stands "
            f"for the seabed, and {above.sum():,} above it were left out, {table.first(above)}."
        )
    if short.any():
        table.warn(
            f"left out {short.sum():,} sample(s) that {sample!r} puts well above the seabed at "
            f"{seabed!r}, {table.first(short)}."
        )
    roles = {sample: "each sample's depth", seabed: "the seabed's depth"}
    table.heeded |= {header: roles[header] for header in headers if header in roles}
    table.leave_out(above | short, "above the seabed")


def _refuse_surface_rows(table: Frame, headers: list[str]) -> None:
    for header in headers:
        cells = table.column(header).unique() if table.data[header].dtype.kind == "O" else ()
        surface = [cell for cell in cells if "surface" in cell.lower()]
        bottom = [cell for cell in cells if surface and {"bottom", "fond"} & {*words(cell)}]
        if len(cells) <= _MOST_LABELS and (bottom := [c for c in bottom if c not in surface]):
            raise InputError(
                f"{table.label}: its column {header!r} parts the rows into {surface[0]!r} and "
                f"{bottom[0]!r}. Keep the seabed's, as in "
                f"{typed('--where', f'{header}={bottom[0]}')}; repeat that option to keep more."
            )


def _depth_columns(table: Frame, headers: list[str]) -> tuple[str | None, str | None]:
    """The headers that give the depth of each sample and of the seabed under it."""

    def first(pattern: re.Pattern[str]) -> str | None:
        named = (header for header in headers if pattern.fullmatch(key(header)))
        return next((h for h in named if table.column(h).str.contains(r"\d").any()), None)

    sample, seabed = first(OF_SAMPLE), first(_OF_SEABED)
    if "depth" not in table:  # These values need not be the seabed's, but depths must not mix.
        return sample, None
    depth = table.parts["depth"][0]
    if OF_SAMPLE.fullmatch(key(depth)):
        return depth, None
    if sample:
        return sample, seabed or depth
    return (None, None) if _OF_SEABED.fullmatch(key(depth)) else (depth, seabed)


def _metres(table: Frame, header: str) -> pd.Series:
    """A decibar of pressure is a metre of depth, to within 2%."""
    own = table if table.parts.get("depth") == [header] else table.reading("depth", header)
    numbers = as_written(own, "depth", False)
    numbers = numbers.mask(numbers.abs().isin([999, 9999, 99999])).abs()
    for ending, metres in _METRES_PER_PRESSURE.items():
        if re.search(ending, key(own.unit_text("depth"))):
            return numbers * metres
    if re.search("(hpa|mb|mbar|millibars?)$", key(own.unit_text("depth"))):  # the air's
        return numbers * np.nan
    factors = {unit.name: unit.factor for unit in units_of("depth")}
    return numbers * stated_units(own, "depth").map(factors).fillna(1)


def hours_of_day(table: Frame) -> pd.Series | None:
    """The times of day, in hours, if a column apart from the dates has them."""
    for header in table.unused_headers():
        hours = numbers_in(table, header) if _HOUR.fullmatch(key(header)) else None
        if CLOCK.search(str(table.data[header][len(table) // 2])[:100]):
            hours = days_and_times(table.column(header))[1].dt.total_seconds() / 3600
        if hours is not None and hours.nunique() > 1:
            table.heeded[header] = "the time of day"
            return hours // 100 + hours % 100 / 60 if hours.max() > 25 else hours  # as in 1430
    return None


def _cast_labels(table: Frame, seabed: str | None, depths: pd.Series) -> list[pd.Series]:
    headers = [header for name in (*AXES, "date") for header in table.parts.get(name, ())]
    if "date" not in table and (date := date_header(table)):
        headers.append(date)
    if seabed and _OF_SEABED.fullmatch(key(seabed)):
        headers.append(seabed)
    day = table.data.groupby(headers, dropna=False, sort=False).ngroup()
    if not day.duplicated().any():
        return [day]
    if (hours := hours_of_day(table)) is None:
        # A logger rises and falls with the tide, and unlike a cast it stays far from the surface.
        least, most = (depths.groupby(day).transform(end) for end in ("min", "max"))
        steps = np.sign(depths.groupby(day).diff()).replace(0, np.nan).groupby(day).ffill()
        turns = (steps.groupby(day).diff().abs() > 0).groupby(day).transform("sum")
        moored = (turns > 1) & (most - least <= np.minimum(_GREATEST_TIDE, most / 2))
        moored &= depths.groupby(day).transform("nunique") > 3
        return [day, moored.cumsum().where(moored, 0)]
    # A cast's samples may each have a time too, but a moored logger moves only with the tide.
    deepest = depths.groupby([day, hours]).transform("max").groupby(day)
    rise = deepest.transform("max") - deepest.transform("min")
    span = hours.groupby(day).transform("max") - hours.groupby(day).transform("min")
    moored = rise <= np.minimum(_GREATEST_TIDE, _FASTEST_TIDE * span)
    return [day, hours.where(moored, 0).fillna(0)]
