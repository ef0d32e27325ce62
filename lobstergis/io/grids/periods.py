"""Which time of year each layer of a temperature or salinity grid stands for."""

import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

import netCDF4
import numpy as np
import xarray as xr

from lobstergis.errors import InputError, warn
from lobstergis.io.grids.open_grid import OpenGrid, words
from lobstergis.io.ocean_models.folders import NamedDate, date_in

PERIODS = (
    *("annual", "January", "February", "March", "April", "May", "June", "July", "August"),
    *("September", "October", "November", "December", "winter", "spring", "summer", "autumn"),
)
"""The World Ocean Atlas's periods, by their codes. Its winter is January to March everywhere."""

_NAMES = {name.lower(): code for code, name in enumerate(PERIODS)} | {"fall": 16, "sept": 9}
_NAMES |= {PERIODS[month][:3].lower(): month for month in range(1, 13)}
DAY = 1 / 31.1
"""In months. Every calendar's longest month fits."""
_MONTHS_SINCE = re.compile(r"(month|year)s? since (\d+)-(\d+)(?:-(\d+))?", re.IGNORECASE)


class Step(NamedTuple):
    """A layer's place on its axis and its period. Layers with a `date` may be averaged.

    `date` and `length` are in months. A climatology's layers have no `year`, whatever their dates.
    """

    position: int
    period: int
    date: float | None = None
    year: int | None = None
    length: float | None = None


class Timeline:
    """The steps of several files, no two of which may stand for the same time."""

    def __init__(self) -> None:
        self.steps: list[Step] = []
        self.files: dict[int, dict[float | None, str]] = {}

    def add(self, steps: list[Step], label: str) -> list[Step]:
        """The steps to read. Models write the moment between two files in both."""
        start = len(self.steps)
        for step in steps:
            held = self.files.setdefault(step.period, {})
            if not held or not (step.date is None or step.date in held):
                held[step.date] = label
                self.steps.append(step)
            elif len(steps) < 3 or step not in (steps[0], steps[-1]) or (step.length or 1) > 0.5:
                raise InputError(
                    f"{held.get(step.date) or min(held.values())} and t{label[1:]} both hold the "
                    f"{PERIODS[step.period]} values{f' of {step.year}' * bool(step.year)}. Give "
                    "one file for each time; files without dates can have the month and year in "
                    "their names, as in bottom_07.tif or bottom_2012_07.tif."
                )
        return self.steps[start:]


def name_steps(steps: Sequence[Step]) -> str:
    """For an account, as "January to December, of 1993 to 2019 (324 layers)"."""
    periods = [PERIODS[period] for period in sorted({step.period for step in steps})]
    text = ", ".join(periods).replace(", ".join(PERIODS[1:13]), "January to December")
    years = sorted({step.year for step in steps if step.year})
    span = " to ".join(map(str, sorted({*years[:1], *years[-1:]}))) or "no particular year"
    return f"{text}, of {span}" + f" ({len(steps):,} layers)" * (len(steps) > len(periods))


def is_woa(grid: OpenGrid) -> bool:
    return bool(re.match(r"world ocean atlas|woa ?\d\d", words(grid.title or grid.file_name)))


def steps_of(grid: OpenGrid, time: str | None, alone: bool) -> list[Step]:
    """The step of each layer along the axis `time`. `alone`: no other file was given."""
    axis = grid.axes[time] if time else xr.Variable("time", [0], {"unlabelled": True})
    if time in ("period", "month", "months") and " since " not in str(axis.attrs.get("units")):
        year = None if time == "period" else _date_in_name(grid, axis).year
        allowed = range(17) if time == "period" else range(1, 13)
        if "unlabelled" not in axis.attrs and set(axis.values.tolist()) <= set(allowed):
            return [_named(place, year, int(code)) for place, code in enumerate(axis.values)]
    if axis.size == 1 and is_woa(grid) and (period := _woa_period(grid)) is not None:
        return [Step(0, period)]
    if time == "year" and axis.dtype.kind in "iuf":
        return [Step(place, 0, 12.0 * year, int(year)) for place, year in enumerate(axis.values)]
    dates = _months(axis.values, axis.attrs, grid)
    return _undated(grid, axis, alone) if dates is None else _dated(grid, axis, dates, alone)


def _woa_period(grid: OpenGrid) -> int | None:
    for word in words(grid.title).split():
        if word in _NAMES:
            return _NAMES[word]
    coded = re.search(r"(?:^|_)[a-zA-Z](0\d|1[0-6])(?:[a-z]{2}|_)\w\w", grid.file_name)
    return int(coded[1]) if coded else None


def _undated(grid: OpenGrid, axis: xr.Variable, alone: bool) -> list[Step]:
    """By the names of the bands, the file and its folder."""
    year, month, day = _date_in_name(grid, axis)
    if axis.size == 1 and alone:
        if month:
            warn(f"{grid.label} is named for {PERIODS[month]}, and is taken for the whole year.")
        return [_named(0, year, None)]
    if axis.size == 1:
        number = re.search(r"(?<!\d)(0?[1-9]|1[0-2])$", grid.file_name.partition(".")[0])
        return [_named(0, year, month or (int(number[1]) if number else None), day)]
    bands = [date_in(str(label)) for label in axis.values]
    yearly = len({band.year for band in bands} - {None}) == len(bands)
    if axis.dtype.kind != "f" and (yearly or all(band.month for band in bands)):
        return [_named(place, b.year or year, b.month, b.day) for place, b in enumerate(bands)]
    numbers = [int(own[-1]) for name in axis.values if (own := re.findall(r"\d+", str(name)))]
    numbered = axis.dims == ("band",) and len(set(numbers)) == axis.size
    if axis.size == 12 and not (numbered and max(numbers) - min(numbers) > 11):
        warn(f"{grid.label} has 12 layers without dates. They are taken as January to December.")
        months = numbers if numbered and min(numbers) == 1 else range(1, 13)  # as in 1, 10, 11, 2
        return [_named(place, year, month) for place, month in enumerate(months)]
    if axis.dims == ("band",):
        grid.one_layer()
    raise InputError(
        f"{grid.label} has {axis.size} layers along {axis.dims[0]!r}, but no dates for them. "
        "Give that axis units such as 'days since 2000-01-01', or save the mean as one layer."
    )


def _named(position: int, year: int | None, month: int | None, day: int | None = None) -> Step:
    if year is None:
        return Step(position, month or 0)
    return Step(position, month or 0, 12 * year + (month or 1) - 1 + ((day or 1) - 1) * DAY, year)


def _date_in_name(grid: OpenGrid, axis: xr.Variable) -> NamedDate:
    path = grid.source.content if grid.file_name else Path()
    date = date_in(path.stem, path.parent.name)
    return date._replace(year=None) if _is_climatology(grid, axis) else date


def _is_climatology(grid: OpenGrid, axis: xr.Variable) -> bool:
    text = words(f"{grid.file_name} {grid.title} {grid.attrs.get('cell_methods')}")
    said = re.search(r"climatolog|\b(clim|climo|ltm)\b|over years", text)
    return bool(said) or "climatology" in axis.attrs or is_woa(grid)


def _dated(grid: OpenGrid, axis: xr.Variable, dates: np.ndarray, alone: bool) -> list[Step]:
    length = _length_in_title(grid) if is_woa(grid) and axis.size == 1 else None
    if length is None and (bounds := grid.time_bounds) is not None and not is_woa(grid):
        own = bounds.attrs if " since " in str(bounds.attrs.get("units")) else {}
        edges = _months(bounds.values.ravel(), axis.attrs | own, grid)
        if edges is not None and edges.size == 2 * dates.size:
            lengths = edges[1::2] - edges[::2]
            if "climatology" in axis.attrs:  # These bounds run from the first year to the last.
                lengths = (lengths - 0.1) % 12 + 0.1
            length, dates = float(np.median(lengths)), edges[::2] + lengths / 2
    stated = length is not None
    if length is None:
        length = float(np.median(np.diff(np.sort(dates)))) if dates.size > 1 else 12 if alone else 1

    months = np.floor(dates + 1e-3).astype(int) % 12 + 1
    if (
        not stated
        and 0.9 < length < 1.1
        and (months[0], months[-1]) == (2, 1)
        and dates[0] % 1 == 0
    ):
        warn(
            f"{grid.label} runs from 1 February to 1 January, as when each month is dated at its "
            "end, but has no time bounds. Each layer is taken for the month that it begins."
        )
    if length < 1.5:
        periods = months
    elif round(length) == 3 and (months % 3 == 2).all():
        periods = 13 + months // 3
    elif length > 11.5:
        periods = np.zeros_like(months)
        if not stated:
            warn(
                f"{grid.label} is dated {PERIODS[months[0]]} and does not say what time it covers. "
                "It is taken as the mean of the whole year."
            )
    else:
        raise InputError(
            f"{grid.label} has layers of about {length:.0f} months, the first centred on "
            f"{PERIODS[months[0]]}. Give annual or monthly means, or seasons that begin in "
            "January, April, July and October."
        )
    if is_woa(grid):
        return [Step(place, int(period)) for place, period in enumerate(periods)]
    real = dates.min() > 12 * 1800 and length < 18 and not _is_climatology(grid, axis)
    known = length if stated or dates.size > 1 else None
    return [
        Step(place, int(period), float(date), int((date + 1e-3) // 12) if real else None, known)
        for place, (period, date) in enumerate(zip(periods, dates, strict=True))
    ]


def _length_in_title(grid: OpenGrid) -> float | None:
    """WOA09 keeps all months, or all seasons, in one file, from which one may have been cut."""
    return {"seasonal": 3, "monthly": 1}.get(words(grid.title).rpartition(" ")[2])


def _months(values: np.ndarray, attrs: dict[Any, Any], grid: OpenGrid) -> np.ndarray | None:
    """Dates as months since the year 0, with fractions; None if the values are not dates."""
    units = str(attrs.get("units", ""))
    if since := _MONTHS_SINCE.match(units):
        start = 12 * int(since[2]) + int(since[3]) - 1 + (int(since[4] or 1) - 1) / 31
        return start + values.astype(float) * (12 if since[1].lower() == "year" else 1)
    if values.dtype.kind == "M":
        dates = values.astype("datetime64[s]").tolist()
    elif " since " in units:
        calendar = str(attrs.get("calendar", "standard")).lower()
        if re.search(r"since 0+-", units) and calendar in ("standard", "gregorian"):
            calendar = "noleap"  # The real calendar has no year 0.
        try:
            dates = netCDF4.num2date(values, units, calendar)
        except (ValueError, OverflowError) as error:
            raise InputError(f"{grid.label} has times in {units!r}: {error}") from error
    else:
        dates = values.tolist()
    if not all(hasattr(date, "month") for date in dates):
        return None
    days = np.array([d.day - 1 + d.hour / 24 + d.minute / 1440 for d in dates])
    return np.array([12 * d.year + d.month - 1 for d in dates]) + days * DAY
