"""The sheets of Excel and OpenDocument workbooks."""

import io
import warnings
import zipfile
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import closing
from itertools import islice
from typing import IO, Any
from xml.parsers import expat

from lobstergis.errors import InputError
from lobstergis.io.tables import cells
from lobstergis.io.tables.cells import LIMIT, Cells, Row, check_cells
from lobstergis.io.tables.headers import Vocabulary

_Values = Callable[[str], Iterable[Sequence[Any]]]


def read_workbook(data: bytes, label: str, vocabulary: Vocabulary, sheet: str | None) -> Cells:
    """Read xlsx, xls, xlsb or ods."""
    try:
        is_xlsx = data.startswith(b"PK") and "xl/workbook.xml" in _measured_parts(data, label)
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", module="openpyxl")  # about styles it would not keep
            book, names, values = _xlsx(data) if is_xlsx else _other(data, label)
            with closing(book):
                return _best_sheet(names, values, label, vocabulary, sheet)
    except (InputError, Warning, MemoryError):
        raise
    except BaseException as error:
        # The two libraries raise all kinds, and a panic in calamine's Rust is no Exception.
        if not isinstance(error, Exception) and type(error).__name__ != "PanicException":
            raise
        raise InputError(
            f"{label} is a damaged or locked workbook ({error}). Save it as CSV, or as a workbook "
            "without a password."
        ) from error


def _measured_parts(data: bytes, label: str) -> list[str]:
    """The workbook's files, once it is known that they are not too large to parse."""
    archive = zipfile.ZipFile(io.BytesIO(data))
    LIMIT.check(sum(member.file_size for member in archive.infolist()), label)
    for name in archive.namelist():
        with archive.open(name) as part:
            if name == "content.xml":
                _measure_ods(part, label)
            count = 0
            while name.endswith(".xml") and (block := part.read(1 << 22)):
                count += sum(map(block.count, (b"<c>", b"<c ", b"<c/", b"<si>")))
            check_cells(count, label)
    return archive.namelist()


def _measure_ods(content: IO[bytes], label: str) -> None:
    """A few bytes can repeat a cell or a space without end, and calamine would make them all."""
    rows = columns = width = spaces = 0

    def start(tag: str, attributes: dict[str, str]) -> None:
        nonlocal rows, columns, width, spaces
        tag, own = tag.rpartition(":")[2], {n.rpartition(":")[2]: v for n, v in attributes.items()}
        if tag == "table":
            rows = width = 0
        elif tag == "table-row":
            rows, columns = rows + int(own.get("number-rows-repeated", 1)), 0
        elif tag.endswith("table-cell"):
            columns += int(own.get("number-columns-repeated", 1))
            if own.keys() & {"value-type", "value", "formula"}:
                width = max(width, columns)
                check_cells(rows * width, label, "at least")
        elif tag == "s":
            spaces += int(own.get("c", 1))
            LIMIT.check(spaces, label)

    parser = expat.ParserCreate()
    parser.StartElementHandler = start
    parser.ParseFile(content)


def _xlsx(data: bytes) -> tuple[Any, list[str], _Values]:
    """Row by row: calamine would fill memory up to a stray cell in a sheet's far corner."""
    import openpyxl

    def values(name: str) -> Iterable[Sequence[Any]]:
        book[name].reset_dimensions()  # Some programs record the wrong extent.
        return book[name].iter_rows(values_only=True)

    book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
    return book, [page.title for page in book.worksheets], values


def _other(data: bytes, label: str) -> tuple[Any, list[str], _Values]:
    from python_calamine import CalamineWorkbook, SheetTypeEnum

    def values(name: str) -> Iterable[Sequence[Any]]:
        page = book.get_sheet_by_name(name)
        last_row, last_column = page.end or (0, 0)
        check_cells(last_row * last_column, label)
        return page.to_python(skip_empty_area=False)

    book = CalamineWorkbook.from_filelike(io.BytesIO(data))
    return book, [p.name for p in book.sheets_metadata if p.typ == SheetTypeEnum.WorkSheet], values


def _best_sheet(
    names: list[str], values: _Values, label: str, vocabulary: Vocabulary, sheet: str | None
) -> Cells:
    def rows_of(name: str) -> Iterator[Row]:
        for line, row in enumerate(values(name), 1):
            yield line, list(map(cells.as_text, row))

    def fit(name: str) -> int:
        top = islice(rows_of(name), cells.TITLE_ROWS)
        return max((len(vocabulary.recognised(row)) for _, row in top if any(row)), default=-1)

    chosen = cells.choose({name: fit(name) for name in names}, sheet, label, "sheet")
    rows = list(cells.filled(rows_of(chosen), label))
    width = max((len(row) for _, row in rows), default=0)
    check_cells(width * len(rows), label)
    padded = ((line, row + [""] * (width - len(row))) for line, row in rows)
    found = cells.under_header(padded, label, vocabulary)
    found.name = f"#{chosen}" if len(names) > 1 else ""
    return found
