"""A column of numbers: its decimal mark, and the unit of each."""

from collections.abc import Collection, Iterable

import numpy as np
import pandas as pd

from lobstergis.errors import InputError
from lobstergis.io.tables.frame import Frame, parse_each
from lobstergis.io.tables.options import note_used
from lobstergis.io.tables.units import find_unit, header_unit, split_unit, units_of
from lobstergis.io.tables.values import is_missing, key, number_readings


def read_numbers(
    table: Frame, name: str, *, strict: bool = True, missing: Collection[float] = ()
) -> pd.Series:
    """A column as floats, in metres, mm or degrees C. The codes `missing` count as blank."""
    numbers = as_written(table, name, strict, missing)
    return converted(table, name, numbers, stated_units(table, name))


def numbers_in(table: Frame, header: str, slips: float = 0) -> pd.Series | None:
    """Any column as floats, if it holds numbers and, but for that share of `slips`, no more."""
    own = table.reading("other", header)
    try:
        numbers = as_written(own, "other", False)
    except InputError:
        return None
    unread = numbers.isna() & ~own.blank("other")
    return numbers if numbers.notna().any() and unread.sum() <= slips * numbers.count() else None


def as_written(table: Frame, name: str, strict: bool, missing: Collection[float] = ()) -> pd.Series:
    """A column as floats, in whatever units they are."""
    stored = table.stored(name)
    numbers = _parsed(table, name) if stored is None else stored.astype(float)
    numbers = numbers.where(np.isfinite(numbers))
    if strict:
        table.reject(numbers.isna() & ~table.blank(name), name, "is not a number")
    return numbers.mask(numbers.isin(missing))


def _parsed(table: Frame, name: str) -> pd.Series:
    def parse(cell: str) -> dict[str, float]:
        return number_readings(split_unit(cell, name)[0] if units_of(name) else cell)

    own = table.cells(name)
    readings = parse_each(own, parse)
    unsure = {cell: one for cell, one in readings.items() if len(set(one.values())) > 1}
    mark = "."
    if unsure:
        column = parse_each(table.whole.cells(name), parse).values()
        mark = _decimal_mark(table, name, column, unsure)
    if table.options.decimal and any(table.options.decimal in cell for cell in readings):
        note_used("decimal")
    parsed = {cell: one.get(mark, next(iter(one.values()))) for cell, one in readings.items()}
    return own.map(parsed).astype(float)


def stated_units(table: Frame, name: str) -> pd.Series:
    """Each row's unit, from its cell, a column or row of units, or the header; else ""."""
    if not units_of(name):
        return pd.Series("", table.lines.index, dtype=str)
    header = table.parts[name][0]
    overall = _named_unit(table, name, table.units.get(header, ""), "the row of units")
    if not overall and (in_header := header_unit(header, name)):
        overall = in_header.name
    units = pd.Series(overall, table.lines.index, dtype=str)
    if column := table.unit_columns.get(name):
        texts = table.column(column).where(~table.blank(name), "")
        named = {text: _named_unit(table, name, text, repr(column)) for text in texts.unique()}
        units = texts.map({text: unit or overall for text, unit in named.items()})
    if table.stored(name) is not None:
        return units
    cells = table.cells(name)
    in_cells = {cell: unit.name for cell in cells.unique() if (unit := split_unit(cell, name)[1])}
    return cells.map(in_cells).fillna(units).astype(str) if in_cells else units


def converted(table: Frame, name: str, numbers: pd.Series, units: pd.Series) -> pd.Series:
    """The numbers in our unit, which those that state none are taken to have."""
    others = units_of(name)[1:]
    foreign = [unit for unit in others if (numbers.notna() & (units == unit.name)).any()]
    if not foreign:
        assumed = ", assumed" if units_of(name) and (units == "").all() else ""
        return table.note(name, numbers, "".join(u.name for u in units_of(name)[:1]) + assumed)
    table.reject(
        numbers.notna() & (units == ""),
        name,
        f"has no unit, where other rows are in {foreign[0].name}. Give it one, or end the column's "
        "name with the unit of such rows",
    )
    for unit in foreign:
        numbers = numbers.mask(units == unit.name, ((numbers + unit.offset) * unit.factor).round(6))
    sources = " and ".join(unit.name for unit in foreign)
    ours = units_of(name)[0].name
    table.warn(f"{table.header(name)!r} was converted from {sources} to {ours}.")
    return table.note(name, numbers, f"{ours}, converted from {sources}")


def _named_unit(table: Frame, name: str, text: str, source: str) -> str:
    if unit := find_unit(text, name):
        return unit.name
    if is_missing(text) or not key(text):
        return ""
    raise InputError(
        f"{table.label}: {source} gives {table.header(name)!r} in {text[:60]!r}, which is not one "
        f"of its units. Give it in {' or '.join(unit.name for unit in units_of(name))}."
    )


def _decimal_mark(
    table: Frame, name: str, readings: Iterable[dict], unsure: dict[str, dict]
) -> str:
    """Settle 1,234 or 1.234 from the column, the option or the other columns, in that order."""
    points_only = not any("," in cell for cell in unsure)
    if points_only and table.source.delimiter is None:
        return "."
    if len(marks := _sole_readings(readings)) == 1:
        return marks.pop()
    if table.options.decimal:
        note_used("decimal")
        return table.options.decimal
    marks = _sole_readings(table.all_readings(number_readings))
    if marks == {"."} or (points_only and not marks and table.source.delimiter != ";"):
        return "."
    if marks == {","} and not any("." in cell for cell in unsure):
        return ","
    one, other = next(iter(unsure.values())).values()
    problem = f"could be {one:g} or {other:g}. Say which with --decimal . or --decimal ,"
    table.reject(table.cells(name).isin(unsure), name, problem + " (the decimal mark)")
    return "."


def _sole_readings(readings: Iterable[dict]) -> set[str]:
    return {next(iter(reading)) for reading in readings if len(reading) == 1}
