"""Counts that have a column for each year, date or sex, brought to one column."""

import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np
import pandas as pd

from lobstergis.io.tables.cells import Cells, check_cells, texts
from lobstergis.io.tables.sex_codes import sex_in_words
from lobstergis.io.tables.values import date_readings, is_missing, key, month_number, words

# R puts an X before a name that starts with a digit.
_COUNT_WORD = re.compile(r"^(?:x|n|no|count|freq|number|nombre)[\s_.]*(?=\d)", re.IGNORECASE)


def stacked(cells: Cells, unused: Sequence[str], label: str) -> Cells | None:
    """The table with a row for each count, and the columns count and year, date or sex."""
    names = {i: _COUNT_WORD.sub("", h) for i, h in enumerate(cells.headers) if h in unused}
    kinds = {i: kind for i, name in names.items() if (kind := _kind(name))}
    dated = {i: kind for i, kind in kinds.items() if kind != "sex"}
    spread = dated or (kinds if len(kinds) > 1 else {})
    if not spread:
        return None
    kind = "date" if "date" in spread.values() else next(iter(spread.values()))
    rest = [i for i in range(len(cells.headers)) if i not in spread]
    check_cells(len(cells.data) * len(spread) * (len(rest) + 2), label)
    counts = {i: texts(cells.data[i]).map(lambda n: "0" if is_missing(n) else n) for i in spread}
    blocks = [cells.data[rest].assign(kind=names[i], count=counts[i]) for i in spread]
    return replace(
        cells,
        headers=[*(cells.headers[i] for i in rest), kind, "count"],
        data=pd.concat(blocks, ignore_index=True),
        lines=np.tile(cells.lines, len(spread)),
        units=[cells.units[i] for i in rest] if cells.units else [],
        stacked=[cells.headers[i] for i in spread],
    )


def _kind(header: str) -> str | None:
    if re.fullmatch(r"(19|20)\d\d", header):
        return "year"
    parts = [part for part in re.findall(r"\d+|\D+", " ".join(words(header))) if part.strip()]
    in_part = all(part.isdigit() or month_number(part.strip()) for part in parts)
    if parts and in_part and (not key(header).isdigit() or re.search(r"(19|20)\d\d", header)):
        return "date"  # such as June, Jun-19 or 2019-06
    with suppress(ValueError):
        return "date" if date_readings(header) else None
    with suppress(ValueError):
        return "sex" if sex_in_words(header) or key(header) in ("unknown", "unsexed") else None
    return None
