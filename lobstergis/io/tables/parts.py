"""One value spread over several columns: a date, an angle, or a tag and its prefix."""

import re
from collections.abc import Sequence
from functools import cache

import pandas as pd

from lobstergis.io.tables.values import is_missing, key

_DATE_PARTS = {
    "day": "day dy dd d jour jj j",
    "month": "month mon mth mo mm m mois",
    "year": "year yr yyyy yy y annee an aaaa",
    "day of year": "doy dayofyear dayofyr yday yearday julianday julian jday jourjulien "
    "jourdelannee quantieme",
}
_PREFIX = re.compile("(tag|etiquette)?(prefixe?|series?)")
AXES = ("latitude", "longitude")


def is_date(name: str) -> bool:
    return name.endswith("date")


def split_dates(headers: Sequence[str], parts: str = "day,month,year") -> dict[str, list[str]]:
    """Each set of day, month and year columns, under the name that one column would have.

    >>> split_dates(["REL_YR", "REL_MONTH", "REL_DAY", "year"])
    {'reldate': ['REL_DAY', 'REL_MONTH', 'REL_YR']}
    """
    found: dict[str, dict[str, str]] = {}
    for part in (wanted := parts.split(",")):
        for header in headers:
            own = key(header.partition("__")[0])  # as in DFO's year__année
            for word in _DATE_PARTS[part].split():
                if own.startswith(word):
                    found.setdefault("date" + own.removeprefix(word), {}).setdefault(part, header)
                if own.endswith(word):
                    found.setdefault(own.removesuffix(word) + "date", {}).setdefault(part, header)
    whole = {name: list(dict.fromkeys(one.values())) for name, one in found.items()}
    return {name: own for name, own in whole.items() if len(own) == len(wanted)}


def with_companions(name: str, header: str, headers: Sequence[str]) -> list[str]:
    """A column, with those that complete it, in the order in which they are read."""
    if is_date(name):
        return next((parts for parts in split_dates(headers).values() if header in parts), [header])
    others = [other for other in headers if other != header]
    if name.endswith("tag"):
        return [*(other for other in others if _PREFIX.fullmatch(key(other))), header][-2:]
    if name not in AXES:
        return [header]
    # Logbooks spread one angle over lat_deg, lat_min, lat_sec and lat_hem.
    stem, in_parts = re.subn(r"(d|deg|degres?|degrees?)$", "", key(header))
    endings = ["m|mins?|minutes?", "s|secs?|seconde?s?"] if in_parts else []
    sides = "ns" if name == "latitude" else "ew"
    patterns = [f"{stem}({ending})" for ending in endings]
    patterns.append(f"{stem}(h|hem|hemi|hemisphere|dir)|({stem})?{sides}")
    return [header, *(h for pattern in patterns for h in others if re.fullmatch(pattern, key(h)))]


def joined(name: str, parts: list[pd.Series]) -> pd.Series:
    """The parts of each value as one text, which is empty if the main part is."""

    def join(cells: Sequence[str]) -> str:
        if name in AXES:
            return "" if is_missing(cells[0]) else " ".join(cells).strip()
        cells = ["" if is_missing(cell) else cell.removesuffix(".0") for cell in cells]
        if name.endswith("tag"):
            *prefixes, tag = cells
            if not tag or (not tag.isdigit() and tag.startswith("".join(prefixes))):
                return tag
        return " ".join(filter(None, cells))

    if len(parts) == 1:
        return parts[0]
    rows = zip(*(part.tolist() for part in parts), strict=True)
    return pd.Series(map(cache(join), rows), parts[0].index, dtype=str)
