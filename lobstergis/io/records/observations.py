"""Bottom temperature and salinity measured at stations."""

import numpy as np
import pandas as pd

from lobstergis.errors import InputError
from lobstergis.io.tables.columns.numbers import as_written, numbers_in
from lobstergis.io.tables.contradictions.by_values import split_by
from lobstergis.io.tables.contradictions.casts import SAYS_BOTTOM, hours_of_day
from lobstergis.io.tables.options import OptionsLike
from lobstergis.io.tables.selection import date_header
from lobstergis.io.tables.table import PLACE, Column, Schema, Table, TableSource
from lobstergis.io.tables.values import key

_POSSIBLE = {"depth": (0, 11_000), "temperature": (-2.5, 35), "salinity": (0, 42)}
_MISSING_CODES = (-9, -9.9, -9.99, -99, -99.9, -99.99, -999, -999.9, -9999, -99999, 9999, 99999)
_MEASUREMENT_CODES = (*_MISSING_CODES, 99, 99.9, 99.99, 999, 999.9)
_CLEARLY_APART = {"temperature": 1, "salinity": 0.5}
OBSERVATIONS = Schema(
    "observations table",
    "observations",
    {
        **PLACE,
        "date": Column("dates", required=True),
        # Among elevations, -9 and -99 are real; among positive depths they fail the range check.
        "depth": Column(required=True, missing=(-999, -9999, -99999, 9999, 99999)),
        "temperature": Column(
            spellings="temp, bottom_temperature, bottom_temp, bot_temp, btemp, temp_fond, "
            "sea_water_temperature, water_temperature, water_temp, ctd_tmp, ctd_temperature, "
            "sea_water_temperature_at_sea_floor, temperature_de_fond, temperature_au_fond, "
            "temperature_fond, t_fond, temp_bottom, temperature_bottom, temperature de l'eau",
            missing=_MEASUREMENT_CODES,
        ),
        "salinity": Column(
            spellings="sal, salinite, psal, bottom_salinity, bottom_sal, bot_salin, bsal, "
            "sea_water_salinity, sea_water_practical_salinity, practical_salinity, ctd_sal",
            missing=(*_MEASUREMENT_CODES, 0),  # 0 is a sensor left off.
        ),
    },
    rows="water",
    strict=False,
)


def read_observations(source: TableSource, *, options: OptionsLike = None) -> pd.DataFrame:
    """Stations with latitude, longitude, date, depth (m, positive down), temperature and salinity.

    Either measurement may be NaN. Rows and values that cannot be used are counted in a warning.
    """
    with OBSERVATIONS.open(source, options) as table:
        if "temperature" not in table and "salinity" not in table:
            raise table.lacks("temperature", "It has neither temperature nor salinity.")
        stations = table.typed().reindex(columns=list(OBSERVATIONS.columns))
        stations["depth"] = positive_down(table, stations["depth"])
        _check_units(table, stations)
        for name, (lowest, highest) in _POSSIBLE.items():
            stations[name] = stations[name].where(stations[name].between(lowest, highest))
        _check_one_water(table, stations)
        return _usable(table, stations)


def read_measurements(source: TableSource, name: str, options: OptionsLike = None) -> pd.DataFrame:
    """Each row's latitude, longitude and `measured` value in the column `name`; NaN for none."""
    schema = Schema("point table", "points", PLACE | {name: Column(required=True)}, rows="values")
    with schema.open(source, options) as table:
        places, measured = table.positions(), _measured_values(table, name)
        visits = places.assign(date=table.column(date)) if (date := date_header(table)) else places
        if split := split_by(table, name, measured, visits, measured.std() / 2):
            table.warn(split)
        table.left_out["with no position or value"] = (places["latitude"] + measured).isna().sum()
        return places.assign(measured=measured)


def positive_down(table: Table, depths: pd.Series) -> pd.Series:
    real = depths[~depths.isin(_MISSING_CODES)]
    if (real < 0).sum() <= (real > 0).sum():
        return depths
    table.warn(f"{table.header('depth')} is negative, so it was read as elevation.")
    return table.note("depth", -depths, "metres, from elevations")


def _measured_values(table: Table, name: str) -> pd.Series:
    """Any measurement. A usual missing-value code that lies far from all else counts as blank."""
    numbers = as_written(table, name, True)
    others = numbers[~numbers.isin(_MEASUREMENT_CODES)]
    low, high = others.min(), others.max()
    reach = 2 * (high - low)
    coded = numbers.isin(_MEASUREMENT_CODES) & ((numbers < low - reach) | (numbers > high + reach))
    if coded.any():
        codes = " and ".join(f"{code:g}" for code in numbers[coded].unique())
        table.warn(
            f"{table.header(name)} is {codes} on {coded.sum():,} row(s), {table.first(coded)}, "
            "which is taken to mean no value."
        )
    return table.numbers(name, missing=numbers[coded].unique())


def _check_one_water(table: Table, stations: pd.DataFrame) -> None:
    """Readings within about a kilometre and an hour, at one depth, are of the same water."""
    dates, places = stations["date"], stations[["latitude", "longitude"]]
    hours = (dates - dates.dt.normalize().min()).dt.total_seconds() / 3600
    repeated = places.round(2).assign(hours=hours, depth=stations["depth"]).duplicated().any()
    if repeated and (clock := hours_of_day(table)) is not None:
        hours = hours // 24 * 24 + clock
    for name in filter(table.__contains__, _CLEARLY_APART):
        _check_no_bottom_column(table, name, stations[name])
        for rounded in (np.floor, np.round):  # What one rounding parts, the other joins.
            visits = rounded(places.mul(100).assign(hour=hours))
            visits = visits.assign(depth=stations["depth"], quarter=dates.dt.quarter)
            if split := split_by(table, name, stations[name], visits, _CLEARLY_APART[name]):
                raise InputError(f"{table.label}: {split}")


def _check_no_bottom_column(table: Table, name: str, values: pd.Series) -> None:
    """Beside a column that is named for the bottom, a plain one is likely the surface's."""
    if name in table.vocabulary.chosen or SAYS_BOTTOM.search(key(table.header(name))):
        return
    for header in table.unused_headers():
        if SAYS_BOTTOM.search(key(header)) and name in table.vocabulary.recognised([header]):
            bottom = numbers_in(table, header, slips=0.1)
            if bottom is not None and (abs(bottom - values) > _CLEARLY_APART[name]).mean() > 0.1:
                raise table.two_columns(name, header, table.header(name))


def _check_units(table: Table, stations: pd.DataFrame) -> None:
    temperature, salinity = (stations[name].dropna() for name in ("temperature", "salinity"))
    if len(temperature):
        typical = temperature.median()
        said = f"{table.label}: {table.header('temperature')} is typically {typical:.4g}"
        stated = table.stating("temperature", "K" if typical > 200 else "F")
        if typical > 200:
            raise InputError(f"{said}, which looks like kelvins. If so, add {stated}.")
        if typical > 30 or (len(salinity) and typical > 25 and salinity.median() < 20):
            raise InputError(
                f"{said}, which is not degrees C at the seabed. If it is Fahrenheit, add {stated}; "
                "if it is salinity or columns are swapped, use --column temperature=NAME."
            )
    if len(salinity) and not 20 <= salinity.median() <= 42:
        table.warn(
            f"{table.header('salinity')} is typically {salinity.median():.4g}, "
            "where the open sea has 30 to 37. Check that it is practical salinity."
        )


def _usable(table: Table, stations: pd.DataFrame) -> pd.DataFrame:
    def count(rows: pd.Series, reason: str, names: list[str]) -> str:
        first = rows.idxmax()
        cells = [table.cells(name)[first] for name in names if name in table]
        shown = ", ".join(repr(cell[:30]) if cell else "empty" for cell in cells)
        return f"{rows.sum():,} {reason} ({table.first(rows)}: {shown})"

    position = stations[["latitude", "longitude"]]
    faults = {
        "position": position["latitude"].isna() | (position == 0).all(axis=1),
        "date": stations["date"].isna(),
        "depth": stations["depth"].isna(),
        "temperature or salinity": stations[["temperature", "salinity"]].isna().all(axis=1),
    }
    kept, reasons = pd.Series(True, stations.index), []
    for lacking, fault in faults.items():
        if (kept & fault).any():
            names = list(position) if lacking == "position" else lacking.split(" or ")
            reasons.append(count(kept & fault, f"with no usable {lacking}", names))
        table.left_out[f"with no usable {lacking}"] = (kept & fault).sum()
        kept &= ~fault
    if not kept.any():
        raise InputError(f"{table.label} has no usable row: {'; '.join(reasons)}.")
    if reasons:
        table.warn(f"left out {(~kept).sum():,} of {len(kept):,} rows: {'; '.join(reasons)}.")
    for name in ("temperature", "salinity"):
        if name in table and (ignored := kept & stations[name].isna() & ~table.blank(name)).any():
            reason = f"{name} value(s) that are unreadable, impossible or missing-value codes"
            table.warn(f"ignored {count(ignored, reason, [name])}.")
    return stations[kept].reset_index(drop=True)
