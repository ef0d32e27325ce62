"""A column of dates, and the order of their day, month and year."""

import re
from datetime import datetime, timedelta
from functools import cache

import pandas as pd

from lobstergis.io.tables import values
from lobstergis.io.tables.frame import Frame, parse_each
from lobstergis.io.tables.headers import DATE_LAYOUTS
from lobstergis.io.tables.options import note_used
from lobstergis.io.tables.parts import split_dates
from lobstergis.io.tables.values import SERIAL_DATE, date_readings, key

_COUNTED = re.compile(r"(days|hours|minutes|seconds) since (\d{4})-(\d\d?)-(\d\d?)", re.IGNORECASE)
_OF_DAYS = re.compile("doy|day|jour|julian|quantieme")


def find_dates(table: Frame, name: str) -> None:
    """For a table that needs dates: look further, as a column called time may have only hours."""
    if name in table and any(
        map(values.CLOCK.fullmatch, map(str, table.data[table.parts[name][0]][:1]))
    ):
        table.parts["clock"] = table.parts.pop(name)
        table.find(name)
        del table.parts["clock"]
    table.find(name)


def read_dates(table: Frame, name: str, *, strict: bool = True, exact: bool = False) -> pd.Series:
    """A column as dates, with any time of day. Unless they must be `exact`, months will do."""
    if (dates := table.stored(name, "M")) is not None:
        dates = dates.dt.tz_localize(None)
        dates = dates.where(dates.dt.year.between(1800, 2200))
    elif counted := _COUNTED.search(table.unit_text(name)):
        cells = table.cells(name)
        dates = cells.map(parse_each(cells, lambda cell: _counted_from(counted, cell)))
    else:
        days, times = days_and_times(table.cells(name))
        parsed = _written_dates(table, name, days) or _short_dates(table, name, days, exact)
        dates = pd.to_datetime(days.map(parsed)) + times
    dates = pd.to_datetime(dates).astype("datetime64[ns]")
    if strict:
        problem = "is not a date like the others. Write it as year-month-day, such as 2024-06-30"
        table.reject(dates.isna() & ~table.blank(name), name, problem)
    return table.note(name, dates, spec="%Y-%m-%d")


def days_and_times(cells: pd.Series) -> tuple[pd.Series, pd.Series]:
    """Each date's text and its time of day. A logger's million stamps have few of either."""
    same, days, clocks = cache(str), [], []
    for cell in cells.tolist():
        day, clock = values.split_clock(cell) if len(cell) < 100 else ("", "")
        days.append(same(day))
        clocks.append(same(clock))
    times = pd.Series(clocks, cells.index)
    times = pd.to_timedelta(times.map(parse_each(times, values.time_of_day)))
    return pd.Series(days, cells.index, dtype=str), times


def _counted_from(unit: re.Match[str], cell: str) -> datetime:
    """A time as NetCDF files count it, in "days since 1950-01-01"."""
    start = datetime(int(unit[2]), int(unit[3]), int(unit[4]))
    try:
        date = start + timedelta(**{unit[1].lower(): float(cell)})
    except OverflowError:
        raise ValueError(cell) from None
    if not 1800 <= date.year <= 2200:
        raise ValueError(cell)
    return date


def _written_dates(table: Frame, name: str, days: pd.Series) -> dict[str, datetime]:
    readings = parse_each(days, date_readings)
    order = _date_order(table, name, days, readings)
    parsed = {cell: reading[order] for cell, reading in readings.items() if order in reading}
    if serial := next(filter(SERIAL_DATE.fullmatch, parsed), None):
        table.warn(
            f"{table.header(name)} holds day numbers, which were read as Excel's ({serial} is "
            f"{parsed[serial]:%Y-%m-%d}). If that is wrong, save them as dates."
        )
    return parsed


def _short_dates(table: Frame, name: str, days: pd.Series, exact: bool) -> dict[str, datetime]:
    """A column in which no date has three parts holds days of the year, or months."""
    found = parse_each(days, values.year_and_part) if len(table.parts[name]) < 3 else {}
    parts = [part for _, part in found.values()]
    beyond = sum(len(part) == 3 or int(part) > 12 for part in parts)
    if 2 * beyond > len(parts) or _OF_DAYS.search(key(table.header(name))):
        dates = {c: datetime(y, 1, 1) + timedelta(int(day) - 1) for c, (y, day) in found.items()}
        return {cell: date for cell, date in dates.items() if date.year == found[cell][0]}
    if exact or not found:
        return {}
    table.warn(f"{table.header(name)} gives no day, so each date is the 15th of its month.")
    return {c: datetime(y, int(month), 15) for c, (y, month) in found.items() if int(month) <= 12}


def _date_order(table: Frame, name: str, days: pd.Series, readings: dict[str, dict]) -> str:
    """Settle 01/02/2024 from the option, the header, the column or the other columns."""
    if table.parts[name] in split_dates(table.parts[name]).values():
        return "dmy"
    unsure = {
        cell: reading
        for cell, reading in readings.items()
        if len(reading) < 3 or len(set(reading.values())) > 1
    }
    if unsure and table.options.date_order:
        note_used("date_order")
        return table.options.date_order
    layout = key(table.unit_text(name))
    if stated := [order for ending, order in DATE_LAYOUTS.items() if layout.endswith(ending)]:
        return stated[0]
    # A two-digit year comes first only in the hyphenated form that Canadian systems write.
    orders = {"dmy", "mdy", "ymd"} if any("-" in cell for cell in unsure) else {"dmy", "mdy"}
    for evidence in (unsure.values(), table.all_readings(date_readings)):
        orders = orders.intersection(*(one for one in evidence if orders & one.keys()))
        varying = [c for c, one in unsure.items() if len({one.get(o) for o in orders}) > 1]
        if orders and not varying:
            return min(orders)
    if orders:
        problem = "could be read in more than one order"
    else:
        varying = [cell for cell, reading in unsure.items() if len(reading) == 1] or [*unsure]
        problem = "is among dates that disagree on whether the day or the month comes first"
    choices = " or ".join(f"--date-order {order}" for order in sorted(orders or ["dmy", "mdy"]))
    table.reject(days.isin(varying), name, f"{problem}. Say which: {choices}")
    return "dmy"
