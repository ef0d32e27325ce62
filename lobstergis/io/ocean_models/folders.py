"""An archive of many files: a folder or a pattern, with dates that may be in the names alone."""

import glob
import os
import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

from lobstergis.errors import InputError
from lobstergis.io.bundled import is_bundled
from lobstergis.io.sources import split_source
from lobstergis.io.tables.values import key, month_number

_STATIC = re.compile(r"static.*\.nc$", re.IGNORECASE)
"""MOM6's file of positions, which lies among its data."""
_ENDINGS = {".nc", ".nc4", ".grd", ".tif", ".tiff", ".asc", ".bil", ".flt", ".csv", ".gz", ".zip"}
_YEAR = r"(?<!\d)((?:19|2[0-2])\d\d)"


class NamedDate(NamedTuple):
    year: int | None
    month: int | None
    day: int | None = None


def date_in(name: str, folder: str = "") -> NamedDate:
    """The date in a file's or a band's name. A span of years is no year.

    >>> date_in("BtmTemp_Jan_1990"), date_in("fond_1993-2020_août").month, date_in("t20120715").day
    (NamedDate(year=1990, month=1, day=None), 8, 15)
    """
    years = re.findall(rf"{_YEAR}(?!\d| ?m\b)", name) or re.findall(f"^{_YEAR}$", folder)
    dates = re.findall(rf"{_YEAR}[-_.]?(0[1-9]|1[0-2])(?:[-_.]?(0[1-9]|[12]\d|3[01]))?(?!\d)", name)
    month_first = re.findall(rf"(?<![^\W_])(?<!\d[-_.])(0[1-9]|1[0-2])[-_.]{_YEAR}(?!\d)", name)
    dates = dates or [(year, month, "") for month, year in month_first]
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z][a-z]+_?\d{4})", " ", name)  # as in TempJan1990
    named = [m for word in re.findall(r"[^\W\d_]+", spaced) if (m := month_number(key(word)))]
    if len(dates) == 1 and len(years) <= 1 and named[:1] in ([], [int(dates[0][1])]):
        year, month, day = dates[0]
        return NamedDate(int(year), int(month), int(day) if day else None)
    return NamedDate(int(years[0]) if len(years) == 1 else None, named[0] if named else None)


def files_of(sources: Sequence[Any], what: str) -> list[Any]:
    """The sources, with each folder and pattern replaced by its files. They share its #variable."""
    found = [file for source in sources for file in _files(source, what)]
    data = [f for f in found if not (_is_name(f) and _STATIC.search(split_source(f)[0].name))]
    return data or found


def statics_of(file: Path) -> list[Path]:
    """The static files that may go with a NetCDF file: beside it, or one folder up."""
    folders = file.absolute().parents[:2] if file.suffix.startswith(".nc") else ()
    return [path for folder in folders for path in sorted(folder.glob("*[sS]tatic*.nc"))]


def name_of(sources: Sequence[Any]) -> str:
    """The sources in a few words."""
    names = [os.fspath(s) if _is_name(s) else f"a {type(s).__name__}" for s in sources]
    return " and ".join(names) if len(names) < 3 else f"{names[0]} and {len(names) - 1} more"


def _is_name(source: Any) -> bool:
    return isinstance(source, str | os.PathLike)


def _files(source: Any, what: str) -> list[Any]:
    if not _is_name(source) or is_bundled(source):
        return [source]
    path, part = split_source(source)
    if os.path.isdir(path):  # noqa: PTH112 (Path.is_dir can raise)
        pattern = f"{glob.escape(str(path))}/**/*"
    elif re.search(r"[*?[]", str(path)) and not os.path.exists(path):  # noqa: PTH110
        pattern = str(path)
    else:
        return [source]
    matches = sorted(map(Path, glob.glob(pattern, recursive=True)))  # noqa: PTH207
    files = [file for file in matches if file.suffix.lower() in _ENDINGS and not file.is_dir()]
    if not files:
        raise InputError(
            f"There is no {what} file in {path}. Check the name; files are taken if they end in "
            f"{', '.join(sorted(_ENDINGS))}."
        )
    return [f"{file}#{part}" if part else file for file in files]
