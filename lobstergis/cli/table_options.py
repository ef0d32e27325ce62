"""The options that say how to read a table, shared by every command that takes one."""

import functools
import inspect
from collections.abc import Callable
from typing import Annotated, Any

import typer

from lobstergis.errors import InputError

_OPTIONS = {
    "encoding": ("NAME", "Encoding of a table that is not Unicode, such as cp1252."),
    "decimal": (".|,", "Decimal mark, where a number such as 1,234 could be read two ways."),
    "date_order": ("dmy|mdy|ymd", "Order of day, month and year in dates such as 01/02/2024."),
    "sheet": ("NAME", "The sheet of a workbook, or the layer of a GeoPackage, to read."),
    "points_crs": ("CRS", "CRS of projected positions, such as EPSG:32620; ddmm for 4530.50."),
    "longitudes": ("west|east", "Hemisphere of longitudes that are written without a sign."),
    "sex_codes": ("1=male|1=female", "What 1 means where sex is coded 1 and 2."),
}
_COLUMN = ("STANDARD=NAME", "Read the table's column NAME as STANDARD. Repeatable.")


def with_table_options(command: Callable[..., None]) -> Callable[..., None]:
    """Add the table options to a command, which receives those given as `table_options`."""

    @functools.wraps(command)
    def run(**arguments: Any) -> None:
        given = {name: arguments.pop(name) for name in _OPTIONS}
        given["columns"] = named_values("--column", "latitude=Y_DD", arguments.pop("column") or [])
        command(**arguments, table_options={name: value for name, value in given.items() if value})

    own = inspect.signature(command, eval_str=True).parameters
    parameters = [
        *(parameter for name, parameter in own.items() if name != "table_options"),
        keyword_option("column", list[str] | None, *_COLUMN),
        *(keyword_option(name, str | None, *described) for name, described in _OPTIONS.items()),
    ]
    run.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    run.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    return run


def keyword_option(name: str, kind: Any, metavar: str, explanation: str) -> inspect.Parameter:
    option = typer.Option(f"--{name.replace('_', '-')}", metavar=metavar, help=explanation)
    return inspect.Parameter(
        name, inspect.Parameter.KEYWORD_ONLY, default=None, annotation=Annotated[kind, option]
    )


def named_values(flag: str, example: str, pairs: list[str]) -> dict[str, str]:
    """A repeated NAME=VALUE option, as a dictionary."""
    values: dict[str, str] = {}
    for pair in pairs:
        name, _, value = (part.strip() for part in pair.partition("="))
        if not (name and value):
            raise InputError(f"{flag} takes two parts, such as {example}, not {pair!r}.")
        if values.setdefault(name, value) != value:
            raise InputError(f"{flag} names both {values[name]!r} and {value!r} as {name}.")
    return values
