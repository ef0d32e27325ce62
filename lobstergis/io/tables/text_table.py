"""A table whose columns are known, and whose cells are still text."""

import re
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from copy import copy
from typing import Any, Self

import numpy as np
import pandas as pd

from lobstergis.errors import InputError, warn
from lobstergis.io.tables import values
from lobstergis.io.tables.cells import Cells
from lobstergis.io.tables.headers import Parts, Vocabulary
from lobstergis.io.tables.options import TableOptions, typed
from lobstergis.io.tables.parts import AXES, joined

SUMMARY = re.compile(r"(grand|sub|sous)?tota(l|ls|ux)|sum|mean|median|average|moyenne")


class TextTable:
    """`original` has the file's columns, and `parts` the headers of each standard column.

    `units` has what a row of units says of a header, and `unit_columns` the header of the column
    that gives a standard column's unit on each row. `whole` is the table before rows were left out.
    """

    def __init__(
        self, cells: Cells, label: str, vocabulary: Vocabulary, options: TableOptions
    ) -> None:
        self.label, self.options, self.vocabulary = label, options, vocabulary
        self.lines = pd.Series(cells.lines, dtype=int)
        self.delimiter, self.geometry = cells.delimiter, cells.geometry
        self._row_word = cells.row_word
        written = dict(zip(_distinct(cells.headers), cells.headers, strict=True))
        frame = pd.DataFrame(cells.rows, columns=list(written), index=self.lines.index, dtype=str)
        empty = [name for name, own in written.items() if not own and frame[name].eq("").all()]
        self.original = frame.drop(columns=empty)
        self.units = dict(zip(written, cells.units, strict=False))
        self.written = {name: written[name] for name in self.original}
        self.unit_columns: dict[str, str] = {}
        self.whole = self
        fits = vocabulary.match(self.written, label)
        self.parts = {name: self._only_one(name, rivals) for name, rivals in fits.items()}

    def __len__(self) -> int:
        return len(self.lines)

    def __contains__(self, name: str) -> bool:
        return name in self.parts

    def header(self, name: str) -> str:
        """The file's own spelling of a standard column."""
        if name not in self:
            raise InputError(f"{self.label} has no {name} column. Name it: --column {name}=NAME.")
        return "+".join(self.parts[name])

    def unused_headers(self) -> list[str]:
        """The file's columns that stand for no standard one."""
        used = {header for parts in self.parts.values() for header in parts}
        return [header for header in self.original if header not in used]

    def cells(self, name: str) -> pd.Series:
        """A standard column as written, with "" for an empty cell."""
        self.header(name)
        return joined(name, self.original[self.parts[name]])

    def place(self, row: int) -> str:
        """Where the user finds a row: "line 12" of a text file, "row 12" of a sheet."""
        return f"{self._row_word} {self.lines[row]}"

    def only(self, rows: Any) -> Self:
        """The table with just the rows that are true, counted from 0 again."""
        table, rows = copy(self), np.asarray(rows, bool)
        table.original = self.original[rows].reset_index(drop=True)
        table.lines = self.lines[rows].reset_index(drop=True)
        table.geometry = None if self.geometry is None else self.geometry[rows]
        return table

    def reading(self, name: str, header: str) -> Self:
        """The table with this header as a standard column."""
        table = copy(self)
        table.parts = self.parts | {name: [header]}
        table.unit_columns = {n: own for n, own in self.unit_columns.items() if n != name}
        table.whole = table if self.whole is self else self.whole.reading(name, header)
        return table

    def find(self, name: str) -> bool:
        """Take an unused column as `name`, if one fits. It bears on no other column or row."""
        spare = {header: self.written[header] for header in self.unused_headers()}
        own = self.options.columns.get(name)
        vocabulary = Vocabulary({name: ()}, {name: own} if own in spare else {})
        if fits := vocabulary.match(spare, self.label).get(name):
            self.parts[name] = self.whole.parts[name] = fits[0]
        return name in self

    def add_column(self, name: str, cells: Sequence[str]) -> None:
        """Add a standard column that the file does not have."""
        self.parts[name] = _distinct([*self.original, name])[-1:]
        self.original[self.header(name)] = cells

    def reject(self, bad: Any, name: str, problem: str) -> None:
        """Raise InputError if any row is `bad`, naming the first one and its value of `name`."""
        if len(rows := np.flatnonzero(bad)):
            cell = self.cells(name)[rows[0]]
            shown = repr(cell[:60]) if cell else "(empty)"
            more = f" ({len(rows):,} rows are affected.)" if len(rows) > 1 else ""
            row = self.original.iloc[rows[0]]
            if not more and any(SUMMARY.fullmatch(values.key(cell)) for cell in row):
                more = " That row looks like a total or a mean: if so, remove it."
            raise InputError(
                f"{self.label}, {self.place(rows[0])}: {self.header(name)} {shown} {problem}.{more}"
            )

    def blank(self, name: str) -> pd.Series:
        """Which cells are empty or say so, as "NA" does, and so are not merely unreadable."""
        return self.cells(name).map(values.is_missing).astype(bool)

    def text(self, name: str, *, strict: bool = True) -> pd.Series:
        """A column as written. Only an empty cell is missing: "NA" may be a name."""
        cells = self.cells(name)
        return cells.mask(cells == "").rename(name)

    def names(self, name: str) -> pd.Series:
        """A column that groups rows. Names that differ only in case or accents become one."""
        text, first = self.text(name), dict[str, str]()
        same = {own: first.setdefault(values.name_key(own), own) for own in text.dropna().unique()}
        if merged := [f"{own!r} as {kept!r}" for own, kept in same.items() if own != kept]:
            more = f" and {len(merged) - 5:,} more" if len(merged) > 5 else ""
            warn(f"{self.label}: in {self.header(name)}, read {', '.join(merged[:5])}{more}.")
            return text.map(same).astype(text.dtype)
        return text

    def unit_text(self, name: str) -> str:
        """A column's header and what the row of units says of it, which both may hold a unit."""
        header = self.parts[name][0]
        return f"{header} {self.units.get(header, '')}".strip()

    def meanings(self, name: str, parsed: dict[str, Any], strict: bool, problem: str) -> pd.Series:
        """A column with each cell replaced by what it was `parsed` as."""
        cells = self.cells(name)
        if strict:
            unread = [c for c in cells.unique() if c not in parsed and not values.is_missing(c)]
            self.reject(cells.isin(unread), name, problem)
        found = {cell: value for cell, value in parsed.items() if value is not None}
        return pd.Series([found.get(cell, np.nan) for cell in cells.tolist()], name=name)

    def all_readings(self, parse: Callable[[str], Any]) -> Iterator[Any]:
        """What `parse` makes of every measured cell, as evidence of how the file was written."""
        for name, parts in self.whole.parts.items():
            if len(parts) == 1 and name != "site" and not name.endswith("tag"):
                yield from parse_each(self.whole.cells(name), parse).values()

    def _only_one(self, name: str, fits: list[Parts]) -> Parts:
        """Of the columns that fit a name, the one to read, if they do not disagree."""
        if len(fits) == 1:
            return fits[0]
        texts = [joined(name, self.original[parts]).str.replace(" ", "") for parts in fits]
        if name in AXES and len({len(parts) for parts in fits}) > 1:
            # One position, both in decimal degrees and in degrees and minutes.
            return fits[np.argmax([(~text.map(values.is_missing)).sum() for text in texts])]
        rivals = [fit for fit, text in zip(fits, texts, strict=True) if not text.equals(texts[0])]
        if rivals:
            first, second = "+".join(fits[0]), "+".join(rivals[0])
            raise InputError(
                f"{self.label} has two columns that could be {name}: {first!r} and {second!r}. "
                f"Remove one, or choose, as in {typed('--column', f'{name}={first}')}."
            )
        return fits[0]


def parse_each(cells: pd.Series, parse: Callable[[str], Any]) -> dict[str, Any]:
    """What each distinct cell means, leaving out those that cannot be read."""
    parsed = {}
    for cell in cells.unique().tolist():
        if len(cell) < 100:
            with suppress(ValueError):
                parsed[cell] = parse(cell)
    return parsed


def _distinct(headers: Sequence[str]) -> list[str]:
    names: dict[str, None] = {}
    for position, header in enumerate(headers, 1):
        name = header or f"column_{position}"
        while name in names:
            name = f"{name}_{position}"
        names[name] = None
    return list(names)
