"""A table whose columns are known: its rows, how to point at one, and the account of it all."""

import re
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from copy import copy
from typing import Any, Self

import numpy as np
import pandas as pd

from lobstergis.accounts import Account, give_account
from lobstergis.errors import InputError, warn
from lobstergis.io.tables import values
from lobstergis.io.tables.cells import Cells, texts
from lobstergis.io.tables.headers import Parts, Vocabulary
from lobstergis.io.tables.options import TableOptions, typed
from lobstergis.io.tables.parts import AXES, is_date, joined

SUMMARY = re.compile(
    r"(grand|sub|sous)?tota(l|ls|ux)(general|\d{8})?|sum|somme|mean|median|average|moyenne"
)


class Frame:
    """`data` has the source's columns, and `parts` the headers of each standard column.

    `units` has what a row of units says of a header, and `unit_columns` the header of the column
    that gives a standard column's unit on each row. `whole` is the table before rows were left out.
    For the account, `notes` has what was made of each standard column that was read, `heeded` the
    role of any other header, and `left_out` the number of rows for each reason.
    """

    def __init__(
        self, cells: Cells, label: str, vocabulary: Vocabulary, options: TableOptions
    ) -> None:
        self.label, self.options, self.vocabulary, self.source = label, options, vocabulary, cells
        self.lines, self.geometry = pd.Series(cells.lines, dtype=int), cells.geometry
        written = dict(zip(_distinct(cells.headers), cells.headers, strict=True))
        self.data = cells.data.set_axis(list(written), axis=1)
        self.written = {h: own for h, own in written.items() if own or self.column(h).ne("").any()}
        self.data = self.data[list(self.written)]
        self.units = dict(zip(written, cells.units, strict=False))
        self.unit_columns: dict[str, str] = {}
        self.notes: dict[str, str] = {}
        self.heeded: dict[str, str] = {}
        self.left_out = Counter[str]()
        self.parts: dict[str, Parts] = {}
        for name, rivals in vocabulary.match(self.written, label).items():
            self.parts[name] = self._only_one(name, rivals)
        self.units |= vocabulary.stated_units
        self.whole = copy(self)
        self.whole.whole = self.whole

    def __len__(self) -> int:
        return len(self.lines)

    def __contains__(self, name: str) -> bool:
        return name in self.parts

    @property
    def original(self) -> pd.DataFrame:
        """The source's columns as text."""
        return pd.DataFrame({header: self.column(header) for header in self.data}, self.data.index)

    def header(self, name: str) -> str:
        """The file's own spelling of a standard column."""
        if name not in self:
            raise self.lacks(name)
        return "+".join(self.parts[name])

    def unused_headers(self) -> list[str]:
        used = {header for parts in self.parts.values() for header in parts}
        return [header for header in self.data if header not in used]

    def column(self, header: str) -> pd.Series:
        """One of the source's columns as text, with "" for an empty cell."""
        return texts(self.data[header])

    def cells(self, name: str) -> pd.Series:
        """A standard column as text."""
        self.header(name)
        return joined(name, [self.column(header) for header in self.parts[name]])

    def stored(self, name: str, kinds: str = "fiu") -> pd.Series | None:
        """A standard column that a DataFrame holds as numbers, or with "M" as dates."""
        own = self.data.get(self.header(name))
        return own if own is not None and own.dtype.kind in kinds else None

    def place(self, row: int) -> str:
        """Where the user finds a row: "line 12" of a text file, "row 12" of a sheet."""
        return f"{self.source.row_word} {self.lines[row]}"

    def first(self, rows: Any) -> str:
        return f"first at {self.place(int(np.argmax(rows)))}"

    def warn(self, message: str) -> None:
        warn(f"{self.label}: {message}")

    def leave_out(self, rows: Any, why: str) -> None:
        """Drop the rows that are true, and count the rest from 0 again."""
        if not (kept := ~np.asarray(rows, bool)).all():
            self.left_out[why] += len(self) - int(kept.sum())
            self.data = self.data[kept].reset_index(drop=True)
            self.lines = self.lines[kept].reset_index(drop=True)
            self.geometry = None if self.geometry is None else self.geometry[kept]

    def reading(self, name: str, header: str) -> Self:
        """A copy with this header as a standard column."""
        table = copy(self)
        table.parts, table.notes, table.whole = self.parts | {name: [header]}, {}, copy(self.whole)
        table.whole.parts = table.parts
        table.unit_columns = {n: own for n, own in self.unit_columns.items() if n != name}
        return table

    def find(self, name: str) -> bool:
        """Take unused columns as `name` if it is lacking. A date may then be without its day."""
        if name not in self:
            spare = {header: self.written[header] for header in self.unused_headers()}
            vocabulary = self.vocabulary.alone(name)
            fits = vocabulary.match(spare, self.label, demanded=False).get(name)
            if fits := fits or vocabulary.short_dates(name, list(spare)):
                self.parts[name] = self._only_one(name, fits)
                self.units |= vocabulary.stated_units
        return name in self

    def add_column(self, name: str, numbers: np.ndarray) -> None:
        """Add a standard column that the file does not have."""
        self.parts[name] = _distinct([*self.data, name])[-1:]
        self.data[self.header(name)] = numbers

    def lacks(self, name: str, needs: str = "", *, called: str = "") -> InputError:
        """The refusal of a table without this column; `needs` is a sentence on what would do."""
        its = f"Its columns are: {', '.join(self.data)}."
        if name in self.vocabulary.chosen:
            return InputError(f"{self.vocabulary.absent(name, self.label)}. {its}")
        near = self.vocabulary.near_miss(name, self.unused_headers())
        name = called or name
        remedy = typed("--column", f"{name}={near or 'NAME'}")
        if is_date(name):
            remedy += f", or for three columns --column {name}=YEAR+MONTH+DAY"
        return InputError(
            f"{self.label} has no {name} column. {f'{needs} {its}'.strip()} If one of them holds "
            f"it, say which: {remedy}."
        )

    def two_columns(self, name: str, first: str, second: str) -> InputError:
        return InputError(
            f"{self.label} has two columns that could be {name}: {first!r} and {second!r}. "
            f"Remove one, or choose, as in {typed('--column', f'{name}={first}')}."
        )

    def reject(self, bad: Any, name: str, problem: str) -> None:
        """Raise InputError if any row is `bad`, naming the first one and its value of `name`."""
        if len(rows := np.flatnonzero(bad)):
            cell = self.cells(name)[rows[0]]
            shown = repr(cell[:60]) if cell else "(empty)"
            more = f" ({len(rows):,} rows are affected.)" if len(rows) > 1 else ""
            row = self.data.iloc[rows[0]]
            if not more and any(SUMMARY.fullmatch(values.key(str(cell))) for cell in row):
                more = " That row looks like a total or a mean: if so, remove it."
            raise InputError(
                f"{self.label}, {self.place(rows[0])}: {self.header(name)} {shown} {problem}.{more}"
            )

    def blank(self, name: str) -> pd.Series:
        """Which cells are empty or say so, as "NA" does, and so are not merely unreadable."""
        if (own := self.stored(name, "fiuM")) is not None:
            return own.isna()
        cells = self.cells(name)
        return cells.isin(list(filter(values.is_missing, cells.unique().tolist())))

    def text(self, name: str) -> pd.Series:
        """A column as written. Only an empty cell is missing: "NA" may be a name."""
        cells = self.cells(name)
        self.notes.setdefault(name, "")
        return cells.mask(cells == "").rename(name)

    def names(self, name: str) -> pd.Series:
        """A column that groups rows. Names that differ only in case or accents become one."""
        text, first = self.text(name), dict[str, str]()
        same = {own: first.setdefault(values.name_key(own), own) for own in text.dropna().unique()}
        if merged := [f"{own!r} as {kept!r}" for own, kept in same.items() if own != kept]:
            self.warn(f"in {self.header(name)}, read {values.listed(merged, 5)}.")
            return text.map(same).astype(text.dtype)
        return text

    def unit_text(self, name: str) -> str:
        """A column's header and what the row of units says of it, which both may hold a unit."""
        header = self.parts[name][0]
        return f"{header} {self.units.get(header, '')}".strip()

    def stating(self, name: str, unit: str) -> str:
        """The option that gives one column its unit."""
        standard = f"{self.vocabulary.aims[-1]}.{name}"
        return typed("--column", f"{standard}={self.header(name)} ({unit})")

    def all_readings(self, parse: Callable[[str], Any]) -> Iterator[Any]:
        """What `parse` makes of every measured cell, as evidence of how the file was written."""
        for name, parts in self.parts.items():
            if len(parts) == 1 and name != "site" and not name.endswith("tag"):
                yield from parse_each(self.whole.cells(name), parse).values()

    def note(self, name: str, found: pd.Series, unit: str = "", spec: str = ".8g") -> pd.Series:
        """Keep a column's range and unit for the account, and pass the column on."""
        shown = (found.round(4) if found.dtype.kind == "f" else found).dropna()
        ends = (shown.min(), shown.max()) if len(shown) else ()
        span = " to ".join(dict.fromkeys(format(end, spec) for end in ends))
        self.notes[name] = f"{span} {unit}".strip() if span else "empty"
        return found.rename(name)

    def tell(self, what: str) -> None:
        """Give the account of the table, unless it is the package's own."""
        columns, used = [], set(self.heeded)
        for name in filter(self.notes.__contains__, self.parts):
            own = f" from {self.header(name)!r}" if self.header(name) != name else ""
            columns.append(name + own + (f" ({self.notes[name]})" if self.notes[name] else ""))
            used.update(self.parts[name])
        columns += [f"{header!r} as {role}" for header, role in self.heeded.items()]
        lost = {why: count for why, count in self.left_out.items() if count}
        rows = f"{len(self.whole) - sum(lost.values()):,} of {len(self.whole):,} kept"
        reasons = "; ".join(f"{count:,} {why}" for why, count in lost.items())
        facts = {
            "columns": ", ".join(columns),
            "rows": f"{rows}. Left out: {reasons}" if lost else rows,
            "not used": values.listed([header for header in self.data if header not in used], 60),
        }
        if self.source.name:
            give_account(Account(what, self.source.name, {n: f for n, f in facts.items() if f}))

    def _only_one(self, name: str, fits: list[Parts]) -> Parts:
        """Of the columns that fit a name, the one to read, if they do not disagree."""
        if len(fits) == 1:
            return fits[0]
        cells = [joined(name, list(map(self.column, fit))).str.replace(" ", "") for fit in fits]
        if name in AXES and len({len(parts) for parts in fits}) > 1:
            # One position, both in decimal degrees and in degrees and minutes.
            return fits[np.argmax([(~own.map(values.is_missing)).sum() for own in cells])]
        if rivals := [fit for fit, own in zip(fits, cells, strict=True) if (own != cells[0]).any()]:
            raise self.two_columns(name, "+".join(fits[0]), "+".join(rivals[0]))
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
