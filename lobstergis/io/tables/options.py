"""What the user says about tables that could be read in more than one way, and what came of it."""

import codecs
import re
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field, replace
from typing import Any, TypeAlias

from lobstergis.errors import InputError, warn
from lobstergis.io.tables.sex_codes import parse_sex_codes
from lobstergis.io.tables.values import words
from lobstergis.options.declare import check_values
from lobstergis.options.tables import TABLE_OPTIONS, WHERE

Where: TypeAlias = Mapping[str, Any] | Iterable[str] | None
"""{"zone": "A"}, {"year": [2018, 2019]}, or the command line's ["zone=A"]."""

_DECLARED = {option.name: option for option in TABLE_OPTIONS}
_IDLE_WITHOUT = {
    "encoding": "is text in a code page",
    "decimal": "has numbers with that decimal mark",
    "date_order": "has dates that could be read in two orders",
    "sheet": "is a workbook or has several layers",
    "points_crs": "has positions that lack a CRS",
    "longitudes": "has longitudes",
    "sex_codes": "has those codes in a sex column",
    "length_unit": "has measured lengths that lack a unit",
    "good_flags": "has quality flags for the columns that are used",
}


@dataclass(frozen=True, kw_only=True)
class TableOptions:
    """How to read a table.

    `columns` maps a standard name to the file's own, and `where` a column to its wanted values.
    """

    columns: Mapping[str, str] = field(default_factory=dict)
    where: Mapping[str, list[str]] = field(default_factory=dict)
    encoding: str | None = None
    decimal: str | None = None
    date_order: str | None = None
    sheet: str | None = None
    points_crs: str | None = None
    longitudes: str | None = None
    sex_codes: str | None = None
    length_unit: str | None = None
    good_flags: str | None = None

    def __post_init__(self) -> None:
        parse_sex_codes(self.sex_codes)
        standard = {"_".join(words(name)): own for name, own in self.columns.items()}
        object.__setattr__(self, "columns", standard)
        try:
            codecs.lookup(self.encoding or "utf-8")
        except (LookupError, TypeError, ValueError):
            raise InputError(
                f"--encoding {self.encoding!r} is unknown. Usual ones are cp1252 and mac_roman."
            ) from None

    @property
    def where_in_words(self) -> str:
        return ", ".join(f"{name}={' or '.join(own)}" for name, own in self.where.items())


OptionsLike = TableOptions | Mapping[str, Any] | None


def as_options(options: OptionsLike, *, where: Where = None) -> TableOptions:
    """Accept the options as a plain dict too, and add the conditions of a job's own `where`."""
    if not isinstance(options, TableOptions):
        if not isinstance(options, Mapping | None):
            raise InputError(
                f"table_options must be a dictionary of any of {', '.join(_DECLARED)}."
            )
        options = TableOptions(**check_values(_DECLARED, options or {}))
    return replace(options, where={**options.where, **(WHERE.check(where) or {})})


def typed(flag: str, value: str) -> str:
    """An option as the user can paste it into any shell.

    >>> print(typed("--where", "species=rock crab"))
    --where "species=rock crab"
    """
    return f"{flag} {value}" if re.fullmatch(r"[\w=+.,:/-]+", value) else f'{flag} "{value}"'


@dataclass
class _Usage:
    used: set[tuple[str, ...]] = field(default_factory=set)
    headers: dict[str, None] = field(default_factory=dict)
    misfits: dict[tuple[str, ...], str] = field(default_factory=dict)


_usage: ContextVar[_Usage | None] = ContextVar("usage", default=None)


def note_used(*option: str) -> None:
    """Record that an option, or one column or condition of it, bore on a table."""
    if usage := _usage.get():
        usage.used.add(option)


def note_misfit(message: str, *option: str) -> None:
    """Refuse an option that does not fit a table, unless it serves another of the same job."""
    if not (usage := _usage.get()):
        raise InputError(message)
    usage.misfits.setdefault(option, message)


def note_headers(headers: Iterable[str]) -> None:
    """Record a table's columns, to offer them if --where names none of them."""
    if usage := _usage.get():
        usage.headers |= dict.fromkeys(headers)


@contextmanager
def reading_tables(options: OptionsLike) -> Iterator[None]:
    """Around all of a job's reading: tell of the options that bore on none of its tables.

    The options serve every table of a job, so only the outermost block can judge them.
    """
    if _usage.get():
        yield
        return
    usage, given = _Usage(), as_options(options)
    token = _usage.set(usage)
    try:
        yield
    finally:
        _usage.reset(token)
    for option, message in usage.misfits.items():
        if option not in usage.used:
            raise InputError(message)
    for column, values in given.where.items():
        # A misprint here would leave in the rows that the user meant to leave out.
        if missed := [value for value in values if ("where", column, value) not in usage.used]:
            raise InputError(
                f"--where {column}={missed[0]} matches no row. Check the value, and that the "
                f"column is one of: {', '.join(usage.headers) or '(no table was given)'}."
            )
    for name, own in given.columns.items():
        if ("columns", name) not in usage.used:
            warn(f"--column {name}={own} was not used: no table here takes {name} and has {own!r}.")
    for name, need in _IDLE_WITHOUT.items():
        if getattr(given, name) and (name,) not in usage.used:
            warn(f"{_DECLARED[name].flag} was not used: no table here {need}.")
