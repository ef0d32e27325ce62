"""Which column another one speaks of, as temp_qc and depth_unit do."""

import re

from lobstergis.errors import InputError
from lobstergis.io.tables.frame import Frame
from lobstergis.io.tables.options import typed
from lobstergis.io.tables.units import find_unit, header_unit, units_of
from lobstergis.io.tables.values import is_missing, key, words

UNIT = re.compile("units?(ofmeasure(ment)?|code|name|id)?|unites?(de)?(mesure)?|uom")
_VAGUE = ("", "measure", "measurement", "size", "value", "result", "time")
_OTHER_NAMES = {"position": "latitude", "location": "latitude", "juld": "date", "time": "date"}


def stem_of(header: str, marker: re.Pattern[str]) -> str | None:
    """What is left of a header without the `marker` at its start or end; None if it has none.

    >>> stem_of("TempQC (1)", re.compile("qc"))
    'temp'
    """
    parts = words(re.sub(r"(?<=[a-z])(?=[A-Z])|[(\[].*", " ", header))
    for size in range(min(len(parts), 5), 0, -1):
        if marker.fullmatch("".join(parts[-size:])):
            return " ".join(parts[:-size])
        if marker.fullmatch("".join(parts[:size])):
            return " ".join(parts[size:])
    return None


def subjects(table: Frame, stem: str) -> list[str]:
    """The standard columns that a stem names; none if it names a column that is not read."""

    def named(header: str) -> bool:
        return key(stem) in (key(header), key(re.split(r"[(\[]", header)[0]))

    if own := [name for name, parts in table.parts.items() if any(map(named, parts))]:
        return own
    if any(map(named, table.unused_headers())):
        return []
    meant = table.vocabulary.recognised([stem]) | {_OTHER_NAMES.get(stem, stem)}
    # In a table of pairs, length_unit speaks of both lengths.
    found = [name for name in table.parts if name in meant or name.rpartition("_")[2] in meant]
    shortened = [n for n in table.parts if units_of(n) and key(n).startswith(key(stem))]
    return found or (shortened if len(shortened) == 1 else [])  # as in T_QC


def attach_units(table: Frame, headers: list[str]) -> None:
    """Tie each column of units to what it measures, which is then converted row by row."""
    for header in headers:
        if (stem := stem_of(header, UNIT)) is None:
            continue
        texts = [text for text in table.column(header).unique() if not is_missing(text)]
        if stem in _VAGUE:  # A bare "unit" may be a management unit, so its values must show.
            names = [name for name in table.parts if name != "salinity" and _are_units(texts, name)]
        else:
            names = [name for name in subjects(table, stem) if units_of(name)]
        for name in names:
            own, unit = table.header(name), header_unit(table.header(name), name)
            others = [text for text in texts if find_unit(text, name) != unit]
            if unit is None:
                table.unit_columns[name], table.heeded[header] = header, "units"
            elif others and name not in table.vocabulary.chosen:
                raise InputError(
                    f"{table.label}: {own!r} is in {unit.name} by its name, but {header!r} says "
                    f"{others[0]!r}. If the name is right, add {typed('--column', f'{name}={own}')}"
                    "; if not, take the unit out of the name."
                )


def _are_units(texts: list[str], name: str) -> bool:
    """Areas A to F are no temperatures."""
    known = [text for text in texts if find_unit(text, name)]
    return bool(known) and (known == texts or any(len(text) > 1 for text in known))
