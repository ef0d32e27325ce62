"""The one reader of tables: a file's cells or a DataFrame, typed as a schema declares."""

import os
from collections.abc import Collection, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import KW_ONLY, dataclass
from typing import Literal, TypeAlias

import pandas as pd

from lobstergis.errors import InputError
from lobstergis.io.tables.cells import frame_cells, with_units_apart
from lobstergis.io.tables.columns import coordinates, dates, numbers, sexes
from lobstergis.io.tables.contradictions import Rows, heed_other_columns
from lobstergis.io.tables.files import read_cells
from lobstergis.io.tables.frame import Frame
from lobstergis.io.tables.headers import Vocabulary
from lobstergis.io.tables.options import OptionsLike as OptionsLike
from lobstergis.io.tables.options import as_options, typed
from lobstergis.io.tables.parts import is_date
from lobstergis.io.tables.positions import parse_position as parse_position
from lobstergis.io.tables.selection import select_rows
from lobstergis.io.tables.wide import stacked

TableSource: TypeAlias = str | os.PathLike | pd.DataFrame


@dataclass(frozen=True)
class Column:
    """What a standard column holds, and its `spellings` beside the usual ones.

    The codes `missing` count as blank. A number must lie `within` its limits, and be `whole` or
    `filled` in if that is declared; `wanted` then says what it is not.
    """

    holds: Literal["numbers", "text", "names", "dates", "sexes", "angles"] = "numbers"
    spellings: str | Sequence[str] = ()
    _: KW_ONLY
    required: bool = False
    missing: Collection[float] = ()
    within: tuple[float, float] | None = None
    whole: bool = False
    filled: bool = False
    wanted: str = ""


PLACE = dict.fromkeys(["latitude", "longitude"], Column("angles", required=True))


@dataclass(frozen=True)
class Schema:
    """One kind of record. `what` names its table, and any of `aims` does so in `--column`.

    `rows` says what the rows describe, and so which other columns bear on them. Blank cells give
    NaN. An unreadable one is refused, or if the schema is not `strict` counts as blank.

    >>> sample = Schema("sample", "", {"site": Column("text"), "length": Column("numbers", "cl")})
    >>> sample.read(pd.DataFrame({"Lieu": ["007"], "CL (mm)": ["82,5"]})).typed().values.tolist()
    [['007', 82.5]]
    """

    what: str
    aims: str
    columns: Mapping[str, Column]
    rows: Rows = "places"
    strict: bool = True

    def vocabulary(self, chosen: Mapping[str, str]) -> Vocabulary:
        spellings = {name: column.spellings for name, column in self.columns.items()}
        return Vocabulary(spellings, chosen, self.aims.split())

    @contextmanager
    def open(
        self, source: TableSource, options: OptionsLike = None, apart: Sequence[str] = ()
    ) -> Iterator["Table"]:
        """Yield the table, and give the account of what was made of it."""
        yield (table := self.read(source, options, apart))
        table.tell(self.what)

    def read(
        self, source: TableSource, options: OptionsLike = None, apart: Sequence[str] = ()
    ) -> "Table":
        """The rows that belong. The caller itself keeps the values of the columns `apart`."""
        table = self._table(source, options)
        if table.geometry is not None and len(table):
            coordinates.add_geometry_columns(table)
        for name, column in self.columns.items():
            if column.required and is_date(name):
                dates.find_dates(table, name)
            if column.required:
                table.header(name)
        for name in (name for name in self.columns if name not in table):
            if near := table.vocabulary.near_miss(name, table.unused_headers()):
                table.warn(
                    f"the column {near!r} was not read as {name}, because its unit or meaning may "
                    f"differ. To use it as it stands, add {typed('--column', f'{name}={near}')}."
                )
        if not len(table):
            raise InputError(f"{table.label} has column names but no rows.")
        select_rows(table)
        heed_other_columns(table, self.rows, apart)
        return table

    def _table(self, source: TableSource, given: OptionsLike) -> "Table":
        options, label = as_options(given), f"The {self.what}"
        ours = getattr(source, "attrs", {}).get("ours")  # made by the package, under our names
        vocabulary = self.vocabulary({} if ours else options.columns)
        if isinstance(source, pd.DataFrame):
            cells = frame_cells(source)
        elif isinstance(source, str | os.PathLike):
            label += f" {os.fspath(source)}"
            cells = read_cells(source, label, vocabulary, options)
        else:
            raise InputError(f"{label} must be a path or a DataFrame, not {type(source).__name__}.")
        table = Table(with_units_apart(cells), label, vocabulary, options)
        uncounted = "count" in self.columns and "count" not in table and table.geometry is None
        if uncounted and (long := stacked(table.source, table.unused_headers(), label)):
            table = Table(long, label, vocabulary, options)
            table.heeded = dict.fromkeys(long.stacked, "counts")
        table.schema = self
        return table


class Table(Frame):
    """A frame whose columns are read as its schema declares. One that is ambiguous is refused."""

    schema: Schema
    numbers = numbers.read_numbers
    dates = dates.read_dates
    sexes = sexes.read_sexes
    positions = coordinates.read_positions

    def typed(self, *names: str) -> pd.DataFrame:
        """Those of the schema's columns, or of `names`, that the table has, in our units."""
        found = {}
        for name in filter(self.__contains__, names or self.schema.columns):
            if self.schema.columns[name].holds != "angles":
                found[name] = self[name]
            elif name == "latitude" and "longitude" in self:
                found |= self.positions(strict=self.schema.strict)
        return pd.DataFrame(found, self.lines.index)

    def __getitem__(self, name: str) -> pd.Series:
        column, strict = self.schema.columns[name], self.schema.strict
        if column.holds in ("text", "names"):
            return getattr(self, column.holds)(name)
        if column.holds != "numbers":
            return getattr(self, column.holds)(name, strict=strict)
        found = self.numbers(name, strict=strict or bool(column.wanted), missing=column.missing)
        if column.within:
            good = found.between(*column.within) & (found % 1 == 0 if column.whole else True)
            self.reject(~good & (found.notna() | column.filled), name, f"is not {column.wanted}")
        return found
