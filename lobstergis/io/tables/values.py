"""One cell's text to a number, an angle or a date.

Each parser raises ValueError for text that it cannot read. Where text has several readings
it returns them all, and the table decides from the rest of the column or from an option.
"""

import math
import re
import unicodedata
from collections.abc import Iterable
from contextlib import suppress
from datetime import datetime, timedelta
from functools import lru_cache

_MISSING = {"", "na", "n/a", "n.a.", "#n/a", "<na>", "nan", "nat", "null", "none", "nd", "n.d."}
_MISSING |= {"n/d", "s.o.", "s/o", "-", "--", "–", "—", ".", "?"}
_MINUS_SIGNS = str.maketrans("−–—\N{HYPHEN}", "----")


def is_missing(text: str) -> bool:
    """Whether a cell that should hold a measurement says that there is none."""
    return text.lower() in _MISSING


def listed(values: Iterable[object], most: int = 12) -> str:
    """Values for a message.

    >>> listed(range(2001, 2010), most=3)
    '2001, 2002, 2003 and 6 more'
    """
    texts = [str(value) or "(empty)" for value in values]
    return ", ".join(texts[:most]) + (f" and {len(texts) - most} more" if texts[most:] else "")


def words(text: str) -> list[str]:
    """The words of a text, without case, accents or punctuation.

    >>> words("Température (°C)")
    ['temperature', 'c']
    """
    return re.findall(r"[^\W_]+", _unaccented(text))


@lru_cache(maxsize=8192)
def key(text: str) -> str:
    """What is left of a header once case, accents, spaces and punctuation are ignored."""
    return "".join(words(text))


def name_key(text: str) -> str:
    """What two spellings of a name share. Its punctuation counts, as 1.1 is not 11.

    >>> name_key("St. John’s  Bay.") == name_key("ST. JOHN'S BAY")
    True
    """
    plain = _unaccented(text).translate(_MINUS_SIGNS).replace("’", "'")
    return " ".join(plain.split()).removesuffix(".")


def _unaccented(text: str) -> str:
    if text.isascii():
        return text.lower()
    letters = unicodedata.normalize("NFKD", text.replace("º", "°").casefold().replace("œ", "oe"))
    return "".join(letter for letter in letters if not unicodedata.combining(letter))


def _number_pattern(decimal: str, thousands: str) -> re.Pattern[str]:
    whole = rf"\d+|[1-9]\d{{0,2}}(?P<gap>[{thousands}\s'’])\d{{3}}(?:(?P=gap)\d{{3}})*"
    return re.compile(rf"[+-]?(?:(?:{whole})(?:[{decimal}]\d*)?|[{decimal}]\d+)(?:[eE][+-]?\d+)?")


_NUMBERS = {".": _number_pattern(".", ","), ",": _number_pattern(",", ".")}


def number_readings(text: str) -> dict[str, float]:
    """The value of a number under each decimal mark that fits it.

    >>> number_readings("0,052"), number_readings("1,234")
    ({',': 0.052}, {'.': 1234.0, ',': 1.234})
    """
    text = text.translate(_MINUS_SIGNS)
    readings = {}
    for mark, pattern in _NUMBERS.items():
        if match := pattern.fullmatch(text):
            digits = text.replace(match["gap"], "") if match["gap"] else text
            readings[mark] = float(digits.replace(mark, "."))
    if not readings or not all(map(math.isfinite, readings.values())):
        raise ValueError(text)
    return readings


_HEMISPHERES = {
    "latitude": {"n": 1, "north": 1, "nord": 1, "s": -1, "south": -1, "sud": -1},
    "longitude": {"e": 1, "east": 1, "est": 1, "w": -1, "west": -1, "o": -1, "ouest": -1},
}
_PART = r"\d+(?:\.\d*)?|\.\d+"
_ANGLE = re.compile(
    rf"""(?P<before>[a-z]+)?\s*(?P<sign>[+-])?\s*
    (?:(?P<d>{_PART})|
       (?P<whole>\d+)(?:\s*(?:[°˚*:-]|deg|d)\s*|\s+)
       (?:(?P<m>{_PART})\s*['′’m]?|
          (?P<whole_m>\d+)(?:\s*['′’:-]\s*|\s*(?P<lettered>m)\s*|\s+)
          (?P<s>{_PART})\s*(?(lettered)s|(?:["″”]|['′’]{{2}})?)))
    (?(d)\s*(?:[°˚]|deg)?)\s*(?P<after>[a-z]+)?""",
    re.VERBOSE,
)


def hemisphere_sign(word: str, axis: str) -> int:
    """1 for north or east, -1 for south or west, 0 for any other word."""
    return _HEMISPHERES[axis].get(word, 0)


def parse_degrees(text: str, axis: str, *, unsigned: int = 1) -> float:
    """Decimal degrees of a "latitude" or "longitude", in any usual notation.

    With `unsigned=-1`, a value that does not name its hemisphere lies south or west.

    >>> parse_degrees("65°30,6' O", "longitude")
    -65.51
    """
    text = " ".join(text.translate(_MINUS_SIGNS).lower().replace("º", "°").split())
    text = text.replace(",", ".")
    if re.fullmatch(r"[+-]?[\d.]+e[+-]?\d+", text):
        text = f"{float(text):.17f}"
    match = _ANGLE.fullmatch(text)
    if not match or (match["before"] and match["after"]):
        raise ValueError(text)
    minutes, seconds = float(match["m"] or match["whole_m"] or 0), float(match["s"] or 0)
    if minutes >= 60 or seconds >= 60:
        raise ValueError(text)
    degrees = float(match["d"] or match["whole"]) + minutes / 60 + seconds / 3600
    if letter := match["before"] or match["after"]:
        sign = hemisphere_sign(letter, axis)
        if not sign or (sign > 0 and (match["sign"] == "-" or unsigned < 0)):
            raise ValueError(text)
        return sign * degrees
    if match["sign"] == "-":
        return -degrees
    # Past 180, a longitude is counted eastward from 0 to 360 and so is already in the west.
    return degrees if degrees > 180 else unsigned * degrees


_MONTH_NAMES = (
    "january janvier|february fevrier|march mars|april avril|may mai|june juin|july juillet|"
    "august aout|september septembre|october octobre|november novembre|december decembre"
)
_MONTHS = {
    name[:length]: number
    for number, names in enumerate(_MONTH_NAMES.split("|"), 1)
    for name in names.split()
    for length in range(3, len(name) + 1)
    if name[:length] != "jui"
}
CLOCK = re.compile(
    r"(?:^|t|,?\s+|:)(\d\d?)(?::|\s*h\s*)(\d\d)(?::(\d\d(?:\.\d+)?))?\s*(?:([ap])\.?m\.?)?"
    r"\s*(?:z|utc|gmt|[+-]\d\d(?::?\d\d)?)?$",
    re.IGNORECASE,
)
_WEEKDAY = re.compile(
    r"^(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*|(?:lun|mar|mercre|jeu|vendre|same)di|dimanche),? "
)
DATE_ORDERS = ("dmy", "mdy", "ymd")
SERIAL_DATE = re.compile(r"[1-6]\d{4}(?:[.,]\d+)?")


def month_number(word: str) -> int | None:
    """The month that an English or French word, in lower case and unaccented, names or begins."""
    return _MONTHS.get(word)


def date_readings(text: str) -> dict[str, datetime]:
    """The date under each order of day, month and year that fits it.

    A date that spells out its order has the same reading under all three.

    >>> {order: str(date.date()) for order, date in date_readings("01/02/2024").items()}
    {'dmy': '2024-02-01', 'mdy': '2024-01-02'}
    """
    if SERIAL_DATE.fullmatch(text):
        days = timedelta(days=float(text.replace(",", ".")))
        return dict.fromkeys(DATE_ORDERS, datetime(1899, 12, 30) + days)
    text, clock = split_clock(_WEEKDAY.sub("", " ".join(_unaccented(text).split())))
    time = time_of_day(clock)
    text = re.sub(r"(?<=\d)(?:st|nd|rd|th|er)\b", "", text)
    if re.fullmatch(r"\d{8}", text):
        text = f"{text[:4]}-{text[4:6]}-{text[6:]}"
    parts = re.findall(r"\d+|[^\W\d]+", text)
    if len(parts) != 3:
        raise ValueError(text)
    if len(parts[0]) == 4 and parts[0].isdigit():
        return dict.fromkeys(DATE_ORDERS, _date(parts, "ymd") + time)
    if not "".join(parts).isdigit():
        order = "dmy" if parts[0].isdigit() else "mdy"
        return dict.fromkeys(DATE_ORDERS, _date(parts, order) + time)
    readings = {}
    for order in DATE_ORDERS:
        with suppress(ValueError):
            readings[order] = _date(parts, order) + time
    if not readings:
        raise ValueError(text)
    return readings


def split_clock(text: str) -> tuple[str, str]:
    """A date, and the time of day that ends it."""
    match = CLOCK.search(text)
    return (text[: match.start()], match[0]) if match else (text, "")


def time_of_day(clock: str) -> timedelta:
    if not (match := CLOCK.search(clock)):
        return timedelta()
    hours, minutes, seconds = int(match[1]), int(match[2]), float(match[3] or 0)
    if hours > (12 if match[4] else 24) or minutes > 59 or seconds >= 61:
        raise ValueError(clock)
    if match[4]:
        hours = hours % 12 + (12 if match[4] in "pP" else 0)
    return timedelta(hours=hours, minutes=minutes, seconds=seconds)


def year_and_part(text: str) -> tuple[int, str]:
    """The year of a date in two parts, and the number of its month or its day, as written.

    >>> year_and_part("juil. 2021"), year_and_part("2021-096"), year_and_part("202107")
    ((2021, '7'), (2021, '096'), (2021, '07'))
    """
    plain = re.sub(r"^((?:19|20)\d\d)(?=\d{2,3}$)", r"\1-", _unaccented(text))
    plain = re.sub(r"^(\d+)[.,]\d+ ", r"\1 ", plain)  # a day of the year with its fraction
    part, year = sorted(re.findall(r"\d+|[^\W\d]+", plain), key=lambda p: (p.isdigit(), len(p)))
    part = str(_MONTHS.get(part, part))
    if not (1800 <= int(year) <= 2200 and 1 <= int(part) <= 366):
        raise ValueError(text)
    return int(year), part


def _date(parts: list[str], order: str) -> datetime:
    day, month, year = (parts[order.index(field)] for field in "dmy")
    if len(year) not in (2, 4) or len(day) > 2 or (month.isdigit() and len(month) > 2):
        raise ValueError(parts)
    full_year = int(year)
    if len(year) == 2:  # Records lie in the past, so 65 is 1965.
        this_year = datetime.now().year
        full_year = this_year - (this_year - full_year) % 100
    if not 1800 <= full_year <= 2200:
        raise ValueError(parts)
    return datetime(full_year, _MONTHS.get(month) or int(month), int(day))
