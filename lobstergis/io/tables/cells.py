"""The one form to which every source is brought: columns of cells under a header."""

import re
import unicodedata
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from datetime import datetime, time
from itertools import chain, islice
from typing import Any

import numpy as np
import pandas as pd

from lobstergis.errors import InputError, warn
from lobstergis.io.sources import Limit
from lobstergis.io.tables.headers import Vocabulary
from lobstergis.io.tables.options import note_used
from lobstergis.io.tables.units import is_unit
from lobstergis.io.tables.values import key

LIMIT = Limit(200_000_000, "Keep only the rows and columns that you need.")
MAX_CELLS = 10_000_000
TITLE_ROWS = 100
_INVISIBLE = re.compile("[\ufeff\u200b\u200e\u200f\u2060]")
_NUMERIC = re.compile(r"[-+−.,]?\d")
_UNIT_IN_DIGITS = re.compile(r"1|1e-0?3|0\.001|1/\D+")

Row = tuple[int, list[str]]


@dataclass
class Cells:
    """A table before any column has a meaning. `data` is text, but for a DataFrame's own types.

    `name` is the source's in its account, and `stacked` has the headers of a wide table's counts.
    """

    headers: list[str]
    data: pd.DataFrame
    lines: np.ndarray
    name: str = ""
    row_word: str = "row"
    delimiter: str | None = None  # None where numbers were stored as numbers
    geometry: Any = None
    units: list[str] = field(default_factory=list)
    stacked: Sequence[str] = ()


def frame_cells(frame: pd.DataFrame) -> Cells:
    """Numbers and dates stay as they are. A named index counts as a column."""
    geometry, name = None, "" if frame.attrs.get("ours") else "a DataFrame"
    if shapes := getattr(frame, "active_geometry_name", None):
        geometry, frame = frame[shapes], pd.DataFrame(frame.drop(columns=shapes))
    named = [name for name in frame.index.names if name and name not in frame.columns]
    frame = (frame.reset_index(named) if named else frame).reset_index(drop=True)
    columns = [own if own.dtype.kind in "fiuM" else _as_texts(own) for _, own in frame.items()]
    data = pd.DataFrame(dict(enumerate(columns)), frame.index)
    headers = [as_text(name) for name in frame.columns]
    return Cells(headers, data, np.arange(len(frame)) + 1, name, geometry=geometry)


def texts(column: pd.Series) -> pd.Series:
    return _as_texts(column) if column.dtype.kind in "fiuM" else column


def _as_texts(column: pd.Series) -> pd.Series:
    return pd.Series(map(as_text, column.astype(object)), column.index, str, column.name)


def with_units_apart(cells: Cells) -> Cells:
    """Take out a row of units under the header, such as ERDDAP servers and loggers write."""
    if len(cells.data) < 2 or cells.geometry is not None:
        return cells
    first, *below = [list(map(as_text, row)) for row in cells.data[:TITLE_ROWS].to_numpy(object)]
    if any(_NUMERIC.match(cell) and not _UNIT_IN_DIGITS.fullmatch(cell) for cell in first):
        return cells
    over_numbers = [
        cell for i, cell in enumerate(first) if any(_NUMERIC.match(row[i]) for row in below)
    ]
    only_dashes = set("".join(first)) == {"-"}
    if not only_dashes and not any(is_unit(c) and not _NUMERIC.match(c) for c in over_numbers):
        return cells
    return replace(
        cells, data=cells.data[1:].reset_index(drop=True), lines=cells.lines[1:], units=first
    )


def tidy(text: str) -> str:
    """Text that looks the same should be the same, on whichever system it was typed."""
    return text if text.isascii() else unicodedata.normalize("NFC", _INVISIBLE.sub("", text))


def as_text(value: Any) -> str:
    if isinstance(value, str):
        return tidy(value).strip()
    if value is None or pd.isna(value) is True:
        return ""
    if isinstance(value, datetime) and value.time() == time():
        return value.date().isoformat()
    return str(value).removesuffix(".0")


def check_cells(count: int, label: str, about: str = "about") -> None:
    if count > MAX_CELLS:
        raise InputError(
            f"{label} has {about} {count:,} cells, and the limit is {MAX_CELLS:,}. "
            "Keep only the rows and columns that you need, or split the table."
        )


def not_a_table(label: str) -> InputError:
    return InputError(f"{label} is not a kind of table that can be read. Save it as CSV or xlsx.")


def filled(rows: Iterable[Row], label: str) -> Iterator[Row]:
    count = 0
    for row in rows:
        count += len(row[1]) or 1
        check_cells(count, label, "at least")
        if any(row[1]):
            yield row


def header_index(rows: Sequence[Row], vocabulary: Vocabulary) -> int:
    """The first row that names the most known columns, or failing that the first full one."""
    top = [row for _, row in rows[:TITLE_ROWS]]
    known = [len(vocabulary.recognised(row)) for row in top]
    scores = known if any(known) else [sum(map(bool, row)) for row in top]
    return scores.index(max(scores))


def under_header(rows: Iterator[Row], label: str, vocabulary: Vocabulary) -> Cells:
    if not (top := list(islice(rows, TITLE_ROWS))):
        raise InputError(f"{label} is empty.")
    start = header_index(top, vocabulary)
    headers = top[start][1]
    width, flat, lines, short = len(headers), [], [], []
    for line, row in chain(top[start + 1 :], rows):
        is_comment = row[0].startswith("# ") and (len(row) != width or not any(row[1:]))
        if is_comment or row == headers:
            continue
        if any(row[width:]):
            raise InputError(
                f"{label}, line {line} has {len(row)} values under {width} column names. "
                "Put quotation marks around any value that holds the separator."
            )
        if len(row) < width and any(headers[len(row) :]):
            short.append(line)
        flat += row if len(row) == width else (row + [""] * width)[:width]
        lines.append(line)
        check_cells(len(flat), label, "at least")
    if short:
        warn(
            f"{label}: {len(short)} line(s) have fewer values than the header, first line "
            f"{short[0]}. Their last columns were read as empty; check that nothing is cut off."
        )
    data = pd.DataFrame({i: pd.Series(flat[i::width], dtype=str) for i in range(width)})
    return Cells(headers, data, np.array(lines, int))


def choose(fits: dict[str, int], wanted: str | None, label: str, kind: str) -> str:
    """The sheet or layer that was asked for, or else the one that fits best."""
    if wanted is not None:
        note_used("sheet")
        names = [name for name in fits if name == wanted]
        names = names or [name for name in fits if key(name) == key(wanted)]
    else:
        best = max(fits.values(), default=0)
        names = [name for name in fits if fits[name] == best]
        if len(names) == 1 and (rivals := [n for n in fits if n not in names and fits[n] > 1]):
            warn(f"{label}: read {kind} {names[0]!r}, not {rivals[0]!r}. --sheet chooses another.")
    if len(names) != 1:
        problem = f"no {kind} {wanted!r}" if wanted is not None else f"several {kind}s"
        raise InputError(f"{label} has {problem}. Choose with --sheet from: {', '.join(fits)}.")
    return names[0]
