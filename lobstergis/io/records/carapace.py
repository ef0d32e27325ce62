"""Measured carapace lengths in mm, whatever they were written in."""

import pandas as pd

from lobstergis.errors import InputError
from lobstergis.io.tables.columns.numbers import converted, stated_units
from lobstergis.io.tables.options import note_misfit, note_used
from lobstergis.io.tables.table import Table

_MM_PER = {"cm": 10, "inches": 25.4}
_MOST_INCHES = 5.5  # 140 mm, which few lobsters reach; as cm it is 55 mm, which few traps keep.


def in_mm(table: Table, name: str, lengths: pd.Series) -> pd.Series:
    """Lengths from a column, converted from the unit that it states or else from --length-unit."""
    units, given = stated_units(table, name), table.options.length_unit
    unstated = lengths.notna() & (units == "")
    if given and unstated.any():
        note_used("length_unit")
        units = units.mask(unstated, given)
    elif given and (others := set(units[lengths.notna()]) - {given}):
        note_misfit(
            f"{table.label} gives {table.header(name)!r} in {min(others)}, but you said {given}. "
            f"If you are right, add {table.stating(name, given)}; if not, leave out --length-unit.",
            "length_unit",
        )
    return converted(table, name, lengths, units)


def refuse_if_no_unit(table: Table, name: str, typical: float, *, alone: bool = False) -> None:
    """For lengths too small to be mm: unless a unit was stated, ask for it and name the likely.

    If the column is `alone` in this, the remedy leaves the other lengths as they are.
    """
    if table.options.length_unit or stated_units(table, name).ne("").any():
        return
    units = ["inches", "cm", "mm"] if typical < _MOST_INCHES else ["cm", "inches", "mm"]
    remedies = [table.stating(name, unit) if alone else f"--length-unit {unit}" for unit in units]
    raise InputError(
        f"{table.label}: {table.header(name)} is typically {typical:.3g}, which is too small for "
        f"mm and is probably {units[0]} ({typical * _MM_PER[units[0]]:.0f} mm). If so, add "
        f"{remedies[0]}; otherwise {' or '.join(remedies[1:])}."
    )
