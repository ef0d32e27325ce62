"""The units in which a column may be written, and how to bring each to ours."""

import re
from dataclasses import dataclass

from lobstergis.io.tables.values import key, words


@dataclass(frozen=True)
class Unit:
    """Ours is (value + offset) × factor. `spelt` matches its names, in the form of `key`."""

    name: str
    spelt: str
    factor: float = 1
    offset: float = 0


_DEGREES = "(deg|degres?|degrees?)?"
_QUANTITIES = {
    "depth": (
        Unit("metres", "m|met(re|er)s?|db|dbars?|decibars?"),
        Unit("feet", "ft|feet|foot|pi|pieds?", 0.3048),
        Unit("fathoms", "fms?|fa|fth?ms?|fath|fathoms?|brasses?", 1.8288),
    ),
    "length": (
        Unit("mm", "mm|millimet(re|er)s?"),
        Unit("cm", "cm|centimet(re|er)s?", 10),
        Unit("inches", "in|ins|inch|inches|po|pouces?", 25.4),
    ),
    "temperature": (
        Unit("degrees C", f"{_DEGREES}(o?c|celsius|centigrade)?(its90|ipts68)?"),
        Unit("Fahrenheit", f"{_DEGREES}(o?f|fahrenheit)", 5 / 9, -32),
        Unit("kelvins", f"{_DEGREES}(k|kelvins?)", 1, -273.15),
    ),
    "salinity": (Unit("psu", "psu|pss|pss78|ppt|gkg|1|1e0?3|0001|unitless|dimensionless"),),
    # Tag records bring these to years themselves.
    "time": (
        Unit("years", "y|yrs?|years?|ans?|annees?"),
        Unit("months", "mo|months?|mois"),
        Unit("weeks", "wks?|weeks?|semaines?"),
        Unit("days", "d|days?|j|jours?"),
    ),
}
_OTHER = re.compile(
    f"{_DEGREES}(n|s|e|w|o|north|south|east|west|nord|sud|est|ouest)?|dd|decimaldegrees|utc|"
    "[dmyja]{6,8}|(days|hours|seconds)since.*|(1|per)?(yr|year)1?|(n|no|ind)?(per)?m2|"
    "g|kgs?|kilograms?|t|mt|tonnes?|(metric)?tons?|lbs?|pounds?|livres?|bar|kpa|psi"
)
_MARKS = {"'": "ft", "′": "ft", "’": "ft", '"': "in", "″": "in", "”": "in", "°": "deg", "‰": "ppt"}
_VALUE_AND_UNIT = re.compile(r"(.*[\d.+])\s*([^\d\s.+][^\d]*)")
ZONES = "GMT|UTC|[AEN][DS]T|H[AN][AET]"
"""The time zones of the lobster's coast, in English and French."""
_LOGGER_NOTE = re.compile(
    rf"^Ch: ?\d+ - |\s*\([^()]*S/N.*\)|\s*#\d{{4,}}$|[-,\s(]*\b({ZONES})\b[-+\d: )]*$"
)
_FRACTION = re.compile(r"(\d{1,2})[ -](\d{1,2})/(2|4|8|16|32)")


def units_of(name: str) -> tuple[Unit, ...]:
    """The units that a standard column may have, ours first; none if it is not converted."""
    if name.endswith("_at_large"):
        return _QUANTITIES["time"]
    if name.endswith("_depth"):
        return _QUANTITIES["depth"]
    if name.endswith("_length") or name in ("lower", "upper", "legal_size"):
        return _QUANTITIES["length"]
    return () if name == "time" else _QUANTITIES.get(name, ())


def find_unit(text: str, name: str) -> Unit | None:
    """The unit of a standard column that this text names."""
    spelt = _MARKS.get(text.strip()) or key(text)
    fitting = (unit for unit in units_of(name) if spelt and re.fullmatch(unit.spelt, spelt))
    return next(fitting, None)


def header_forms(header: str) -> list[str]:
    """A header in each of its languages, without a logger's serial number or time zone.

    >>> header_forms("Temp, °F (LGR S/N: 1)"), header_forms("sex__sexe")
    (['Temp, °F'], ['sex', 'sexe'])
    """
    return re.split(r"__|/|\s[-|]\s", _LOGGER_NOTE.sub("", header))


def header_unit(header: str, name: str) -> Unit | None:
    """The unit that ends a header or, if it cannot be taken for anything else, stands within it.

    >>> [header_unit(text, "depth").name for text in ("Depth (ft)", "FATHOMS", "feet_at_set")]
    ['feet', 'fathoms', 'feet']
    """
    forms = [header, *header_forms(header)]
    last = [word for form in forms for word in words(form)[1:][-1:] if not word.isdigit()]
    last += re.findall(r"[°º]\s*([CFK])\b", header)
    within = [word for word in words(header) if len(word) > 3 or word in ("cm", "mm", "ft", "fm")]
    return next(filter(None, (find_unit(word, name) for word in last + within)), None)


def split_unit(cell: str, name: str) -> tuple[str, Unit | None]:
    """A cell without the unit that ends it, and that unit.

    >>> text, unit = split_unit('3 1/4"', "length")
    >>> text, unit.name
    ('3.25', 'inches')
    """
    match = _VALUE_AND_UNIT.fullmatch(cell) if len(cell) < 100 else None
    unit = find_unit(match[2], name) if match else None
    text = match[1] if match and unit else cell
    if fraction := _FRACTION.fullmatch(text):
        text = str(int(fraction[1]) + int(fraction[2]) / int(fraction[3]))
    return text, unit


def is_unit(text: str) -> bool:
    """Whether this names a unit of anything that a table may hold."""
    known = [unit.spelt for units in _QUANTITIES.values() for unit in units]
    spelt = key(text)
    return bool(spelt) and any(re.fullmatch(one, spelt) for one in [*known, _OTHER.pattern])
