"""Text whose values lie between commas, semicolons, tabs, bars or spaces."""

import csv
import io
import re
from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from itertools import chain, islice

from lobstergis.errors import InputError
from lobstergis.io.tables import cells
from lobstergis.io.tables.cells import TITLE_ROWS, Cells, Row, check_cells
from lobstergis.io.tables.headers import Vocabulary

FORMULA_START = re.compile(r"['\s]*[=+\-@]")
"""Text that a spreadsheet would run. It is written behind an apostrophe and read without it."""


def read_delimited(text: str, label: str, vocabulary: Vocabulary) -> Cells:
    if re.match(r"\s*<(!doctype|html|\?xml)", text, re.IGNORECASE):
        raise cells.not_a_table(label)

    def fit(delimiter: str) -> tuple[int, int]:
        rows: list[Row] = []
        with suppress(InputError):
            rows.extend(islice(_split(text[:200_000], delimiter, label, False), TITLE_ROWS))
        header = rows[cells.header_index(rows, vocabulary)][1] if rows else []
        return len(vocabulary.recognised(header)), len(header)

    # The semicolon wins a tie, which keeps a lone column of decimal commas whole.
    delimiter = max(";,\t|", key=fit)
    if fit(delimiter)[1] == 1 and fit(" ")[0] > 1:
        delimiter = " "
    if delimiter != " ":
        check_cells(text.count(delimiter) + max(map(text.count, "\r\n")), label)
    try:
        return _cells(text, delimiter, label, vocabulary)
    except InputError:
        if '\\"' not in text:
            raise
    # R writes a quotation mark as \", and leaves other backslashes as they are.
    return _cells(text.replace('\\"', '""'), delimiter, label, vocabulary)


def _cells(text: str, delimiter: str, label: str, vocabulary: Vocabulary) -> Cells:
    rows = cells.filled(_split(text, delimiter, label, True), label)
    top = list(islice(rows, TITLE_ROWS))
    if _has_row_names(top, text, delimiter):
        top[0][1].insert(0, "")
    found = cells.under_header(chain(top, rows), label, vocabulary)
    found.row_word, found.delimiter = "line", delimiter
    return found


def _has_row_names(rows: list[Row], text: str, delimiter: str) -> bool:
    """R's write.table numbers the rows, and gives that column no place in the header."""
    records = [row for _, row in rows[1:]]
    if not records or not all(len(r) == len(rows[0][1]) + 1 and r[0].isdigit() for r in records):
        return False
    if delimiter == ",":  # The value too many could be half of a number with a decimal comma.
        return bool(re.match(r'".*"\s+"\d+",', text))
    return any(row[-1] for row in records) and len({row[0] for row in records}) == len(records)


def _split(text: str, delimiter: str, label: str, strict: bool) -> Iterator[Row]:
    # StringIO would take four bytes a letter, and the cache makes equal cells one object.
    lines = io.TextIOWrapper(io.BytesIO(text.encode(errors="replace")), "utf-8", newline="")
    plain = cache(_unguarded)
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=strict)
    line = 1
    try:
        for row in reader:
            yield line, list(map(plain, row))
            line = reader.line_num + 1
    except csv.Error as error:
        raise InputError(
            f"{label}, line {line}: a quotation mark is out of place or never closed ({error})."
        ) from error


def _unguarded(cell: str) -> str:
    cell = cell.strip()
    return cell[1:] if cell.startswith("'") and FORMULA_START.match(cell) else cell
