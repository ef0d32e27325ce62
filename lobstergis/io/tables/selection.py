"""`--where COLUMN=VALUE`: the rows to use from tables that hold several areas, years or species."""

import pandas as pd

from lobstergis.errors import InputError
from lobstergis.io.tables.columns.dates import read_dates
from lobstergis.io.tables.columns.sexes import read_sexes
from lobstergis.io.tables.frame import Frame
from lobstergis.io.tables.headers import Vocabulary
from lobstergis.io.tables.options import note_headers, note_used, typed
from lobstergis.io.tables.sex_codes import PLAIN_SEXES
from lobstergis.io.tables.values import key, name_key
from lobstergis.io.tables.values import listed as listed


def select_rows(table: Frame) -> None:
    """Keep the rows that have one of the given values in each such column of the table."""
    selected = pd.Series(True, table.lines.index)
    for column, values in table.options.where.items():
        note_headers(table.data)
        if (cells := _cells(table, column)) is None:
            continue
        matching = pd.Series(False, selected.index)
        for value in values:
            if (rows := _matches(table, column, cells, value)).any():
                note_used("where", column, value)
            matching |= rows
        if not (selected & matching).any():
            raise InputError(
                f"{table.label} has no row where {table.options.where_in_words}. Choose among "
                f"these values of {cells.name}: {listed(cells[selected].unique())}."
            )
        selected &= matching
    table.leave_out(~selected, "not selected by the conditions")


def header_for(table: Frame, column: str) -> str | None:
    """The header that the user means by a name: the file's own, or a standard one."""
    if column in table.data:
        return column
    if column in table:
        return table.header(column)
    return next((header for header in table.data if key(header) == key(column)), None)


def date_header(table: Frame) -> str | None:
    """The column of dates, even if the reader wants none."""
    if "date" in table:
        return table.header("date")
    vocabulary = Vocabulary({"date": ()}, {})
    return next((h for h in table.unused_headers() if vocabulary.recognised([h])), None)


def reject_repeats(table: Frame, repeated: pd.Series, name: str, otherwise: str) -> None:
    """Refuse the `repeated` rows, naming a column that would tell them apart if there is one."""
    rows = table.original.loc[repeated, table.unused_headers()]
    labels = [header for header in rows if 1 < rows[header].nunique() < len(rows)]
    if labels:
        header = min(labels, key=lambda header: rows[header].nunique())
        remedy = typed("--where", f"{header}=VALUE")
        otherwise = f"Pick one {header} ({listed(rows[header].unique())}) with {remedy}"
    table.reject(repeated, name, f"appears more than once. {otherwise}")


def _cells(table: Frame, column: str) -> pd.Series | None:
    if header := header_for(table, column):
        cells = table.column(header) if header in table.data else table.cells(column)
        return cells.rename(header)
    if column in ("year", "month") and (header := date_header(table)):
        dated = table if "date" in table else table.reading("date", header)
        part = getattr(read_dates(dated, "date", strict=False).dt, column)
        return part.astype("Int64").astype(str).fillna("").rename(column)
    return None


def _matches(table: Frame, column: str, cells: pd.Series, value: str) -> pd.Series:
    """The same for "2018" and "2018.0", and for every way of writing a female."""
    is_sex = key(column) in ("sex", "sexe") or table.parts.get("sex") == [cells.name]
    if is_sex and (sex := PLAIN_SEXES.get(name_key(value))):
        return read_sexes(table.reading("sex", str(cells.name)), "sex", strict=False) == sex
    wanted = name_key(value).removesuffix(".0")
    return cells.isin([c for c in cells.unique() if name_key(c).removesuffix(".0") == wanted])
