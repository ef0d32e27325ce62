"""A grid as ERDDAP's griddap writes it in CSV: names, units, then one row for each cell."""

import codecs
import re
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from lobstergis.errors import InputError
from lobstergis.io.grids.windows import check_size
from lobstergis.io.sources import Source, damaged

_MOST_BYTES = 300_000_000
_LEVELS = r"depth|altitude|z?lev(el)?|s_rho|siglay"


def is_erddap_csv(start: bytes) -> bool:
    return _heading(start) is not None


def _heading(start: bytes) -> tuple[int, str] | None:
    """The line of the columns' names, which a title may have pushed down, and the delimiter."""
    for number, line in enumerate(start.replace(b"\0", b"").decode("latin-1").splitlines()):
        if "degrees_north" in line and "degrees_east" in line and not re.search("[<=]", line):
            return max(0, number - ("(degrees_north)" not in line)), max(",;\t", key=line.count)
    return None


def read_erddap_csv(source: Source) -> xr.Dataset:
    facts = source.content.stat()
    if facts.st_size > _MOST_BYTES:
        raise InputError(
            f"{source.label} is {facts.st_size / 1e6:,.0f} MB, and the limit for a grid in CSV is "
            f"{_MOST_BYTES / 1e6:.0f} MB. Download it as .nc, or one file for each year."
        )
    try:
        return _parsed(source.content, source.label, facts.st_size, facts.st_mtime_ns)
    except InputError:
        raise
    except (ValueError, KeyError) as error:
        raise damaged(source.label, str(error).strip().splitlines()[0]) from error


@lru_cache(maxsize=1)  # An archive is opened once for each of its months.
def _parsed(path: Path, label: str, *version: int) -> xr.Dataset:
    with path.open("rb") as file:
        start = file.read(4096)
    wide = start.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    title_lines, delimiter = _heading(start) or (0, ",")
    options: dict[str, Any] = {
        "encoding": "utf-16" if wide else "utf-8-sig",
        "encoding_errors": "replace",
    }
    options |= {"sep": delimiter, "skiprows": title_lines, "skipinitialspace": True}
    # Few texts recur in the axes' columns, so categories take little memory.
    table = pd.read_csv(path, dtype="category", **options)
    table = table.dropna(how="all").dropna(how="all", axis=1)
    headers = [re.fullmatch(r"(.*?)(?: \((.*)\))?", str(name).strip(), re.S) for name in table]
    table.columns = [header[1] for header in headers if header]
    units = dict(zip(table, (header[2] or "" for header in headers if header), strict=True))
    if not any(units.values()):  # A .csvp has them in its header.
        units = {name: str(u).strip() if pd.notna(u) else "" for name, u in table.iloc[0].items()}
        table = table.iloc[1:]

    axes = [name for name in units if units[name] in ("UTC", "degrees_north", "degrees_east")]
    others = [name for name in units if name not in axes]
    if any(not re.fullmatch(_LEVELS, name.lower()) for name in others):
        axes += [name for name in others if re.fullmatch(_LEVELS, name.lower())]
    if not others:
        raise ValueError("no column of values")
    columns = {name: _typed(table[name], units[name]) for name in units}
    if any(pd.isna(columns[name]).any() for name in axes):
        raise ValueError("a row has no position or no time")
    places = {name: np.unique(columns[name], return_inverse=True) for name in axes}
    shape = tuple(len(values) for values, _ in places.values())
    if len(table) < 0.05 * np.prod(shape, dtype=float):
        raise InputError(f"{label} holds points, not a grid. Give it as --observations.")
    check_size(label, (len(units) - len(axes), *shape))
    cells = np.ravel_multi_index([place for _, place in places.values()], shape)
    if len(np.unique(cells)) < len(cells):
        raise InputError(f"{label} has several rows for one place and time, so it is not a grid.")
    data = xr.Dataset(coords={n: (n, at[0], {"units": units[n]}) for n, at in places.items()})
    for name in units.keys() - axes:
        values = np.full(shape, np.nan, np.float32)
        values.flat[cells] = columns[name]
        data[name] = (axes, values, {"units": units[name]})
    return data[sorted(data.data_vars, key=str)]


def _typed(column: pd.Series, unit: str) -> np.ndarray:
    column = column.cat.remove_unused_categories()
    texts = column.cat.categories.astype(str).str.strip()
    if unit == "UTC":
        values = pd.to_datetime(texts, format="ISO8601", utc=True).tz_localize(None)
    else:
        values = texts.str.replace(",", ".").astype(float)
    return values.array.take(column.cat.codes.to_numpy(), allow_fill=True).to_numpy()
