"""The kinds of value that an option can take.

`parse` takes a value as Python gives it or as it was typed, and returns its standard form. It
raises ValueError or TypeError for any other, and `wanted` then says what to give.
"""

import math
import re
from collections.abc import Iterable, Mapping
from dataclasses import KW_ONLY, dataclass, field
from typing import Any

from lobstergis.errors import InputError


@dataclass(frozen=True)
class Kind:
    """Any value: the code that reads it checks it. `metavar` stands for it in the help."""

    metavar: str
    _: KW_ONLY
    unit: str = ""
    repeatable: bool = False

    @property
    def wanted(self) -> str:
        return self.metavar

    @property
    def reads(self) -> str:
        """What a file that is given for it holds, if it can be a file."""
        return ""

    def parse(self, value: Any) -> Any:
        if self.repeatable:
            return tuple(value) if isinstance(value, list | tuple) else (value,)
        return value


@dataclass(frozen=True)
class Input(Kind):
    """A file or an object in memory, which `holds` a table, polygons, a grid, a study or a run."""

    holds: str = "table"

    @property
    def reads(self) -> str:
        return self.holds


class Output(Kind):
    """A file or a folder to write."""


class Position(Kind):
    """A latitude and a longitude."""


class Crs(Kind):
    """Anything that names a coordinate reference system."""


class Text(Kind):
    wanted = "it as text"

    def parse(self, value: Any) -> str:
        if not isinstance(value, str):
            raise TypeError
        return value


@dataclass(frozen=True)
class Switch(Kind):
    metavar: str = ""
    wanted = "True or False"

    def parse(self, value: Any) -> bool:
        spelt = str(value).lower()
        if spelt not in ("true", "yes", "1", "false", "no", "0"):
            raise ValueError
        return spelt in ("true", "yes", "1")


@dataclass(frozen=True)
class Choice(Kind):
    """One of the words in `metavar`, which "|" separates; several if it is repeatable."""

    @property
    def words(self) -> list[str]:
        return self.metavar.split("|")

    @property
    def wanted(self) -> str:
        return _either([word if word[0].isalnum() else repr(word) for word in self.words])

    def parse(self, value: Any) -> Any:
        spelt = items(value) if self.repeatable else [str(value).strip()]
        found = [word.lower().replace("_", "-") for word in spelt]
        if not set(found) <= set(self.words):
            raise ValueError
        return tuple(found) if self.repeatable else found[0]


@dataclass(frozen=True)
class Number(Kind):
    """From `low` to `high`, or one of `words`. With `otherwise`, any other value is that."""

    low: float = 0
    high: float = math.inf
    _: KW_ONLY
    what: str = "a number"
    above: bool = False
    whole: bool = False
    fractions: bool = False
    words: tuple[str, ...] = ()
    otherwise: Kind | None = None

    @property
    def wanted(self) -> str:
        what = "a whole number" if self.whole else self.what
        limits = f"above {self.low:g}" if self.above else f"from {self.low:g}"
        if self.high < 1e9:
            limits += f" {'and up to' if self.above else 'to'} {self.high:,.15g}"
        number = f"{what}{f' in {self.unit}' if self.unit else ''}, {limits}"
        return f"{number}; or {_either(list(self.words))}" if self.words else number

    @property
    def reads(self) -> str:
        return self.otherwise.reads if self.otherwise else ""

    def parse(self, value: Any) -> Any:
        if isinstance(value, str) and value.strip().lower() in self.words:
            return value.strip().lower()
        try:
            number = self._read(value)
        except (TypeError, ValueError, ZeroDivisionError):
            if self.otherwise is None or isinstance(value, bool):
                raise ValueError from None
            return value
        inside = self.low <= number <= self.high and not (self.above and number == self.low)
        if not inside or math.isinf(number) or (self.whole and number % 1):
            raise ValueError
        return int(number) if self.whole else number

    def _read(self, value: Any) -> float:
        if isinstance(value, bool) or getattr(value, "ndim", 0) > 0:
            raise TypeError
        if self.whole and str(value).isdecimal():
            return int(value)  # A float would round a long seed.
        if not isinstance(value, str):
            return float(value)
        if self.fractions:
            part, slash, whole = value.strip().replace("%", "/100").partition("/")
            if slash:
                return float(part) / float(whole)
        # In 2,000 the comma may mark thousands.
        doubtful = self.otherwise is None and re.search(r"[1-9]\d*,\d{3}\s*$", value)
        return float(value if doubtful else value.replace(",", "."))


@dataclass(frozen=True)
class Numbers(Kind):
    """A list of numbers, or text such as "8,18,30", of one of the `lengths` if any are given."""

    each: Number
    lengths: tuple[int, ...] = ()

    @property
    def wanted(self) -> str:
        return f"{self.metavar}, each {self.each.wanted}"

    def parse(self, value: Any) -> tuple[float, ...]:
        numbers = tuple(map(self.each.parse, items(value)))
        if self.lengths and len(numbers) not in self.lengths:
            raise ValueError
        return numbers


class Names(Kind):
    """Names in a list or between commas, or "none"."""

    def parse(self, value: Any) -> tuple[str, ...]:
        return tuple(dict.fromkeys(name.lower() for name in items(value)))


class Labels(Kind):
    """Names as they are spelt, in a list or between commas."""

    def parse(self, value: Any) -> tuple[str, ...]:
        return tuple(items(value) if isinstance(value, str) else _texts(value))


@dataclass(frozen=True)
class Pairs(Kind):
    """A dictionary, or a list of NAME=VALUE, whose values are of the kind `of`."""

    of: Kind
    example: str
    repeatable: bool = field(default=True, kw_only=True)

    @property
    def wanted(self) -> str:
        name, _, value = self.example.partition("=")
        return f"one value for each name, such as {self.example}; in Python, { ({name: value}) }"

    @property
    def reads(self) -> str:
        return self.of.reads

    def parse(self, value: Any) -> dict[str, Any]:
        if not isinstance(value, Mapping):
            typed = [value] if isinstance(value, str) else value
            pairs = [[part.strip() for part in str(pair).split("=", 1)] for pair in typed]
            value = dict(pairs)
            if not all(name and given and value[name] == given for name, given in pairs):
                raise ValueError
        return {Text("").parse(name): self.of.parse(given) for name, given in value.items()}


@dataclass(frozen=True)
class Conditions(Kind):
    """A list of COLUMN=VALUE, or a dictionary that gives each column one value or several."""

    repeatable: bool = True
    wanted = "COLUMN=VALUE, such as zone=A"

    def parse(self, value: Any) -> dict[str, list[str]]:
        if isinstance(value, Mapping):
            return {str(column): _texts(values) for column, values in value.items()}
        wanted: dict[str, list[str]] = {}
        for condition in _texts(value):
            column, own = (part.strip() for part in condition.split("=", 1))
            if not column:
                raise ValueError
            wanted.setdefault(column, []).append(own)
        return wanted


@dataclass(frozen=True)
class Codes(Kind):
    """Codes or CODE=MEANING, in a list, in a dictionary or between commas, as they end up."""

    repeatable: bool = True

    def parse(self, value: Any) -> str:
        if isinstance(value, Mapping):
            value = [f"{code}={meaning}" for code, meaning in value.items()]
        return ",".join(_texts(value))


class Months(Kind):
    """From 7, [6, 7], "6,7" or "6-9"; a span may cross the new year, as in "11-2"."""

    wanted = "months from 1 to 12, such as 7 or 6-9"

    def parse(self, value: Any) -> tuple[int, ...]:
        months: set[int] = set()
        for part in value if isinstance(value, list | tuple | range) else str(value).split(","):
            span = re.fullmatch(r"\s*0?(1[0-2]|[1-9])\s*(?:[-–]\s*0?(1[0-2]|[1-9])\s*)?", str(part))
            if span is None:
                raise ValueError
            first, last = int(span[1]), int(span[2] or span[1])
            months |= {(first + step - 1) % 12 + 1 for step in range((last - first) % 12 + 1)}
        return tuple(sorted(months or range(1, 13)))


class Box(Kind):
    """West, south, east and north, or polygons. Across 180 degrees, east runs on past it."""

    wanted = "west, south, east and north in degrees, such as -71,41,-64,46"

    def parse(self, value: Any) -> tuple[float, ...]:
        west, south, east, north = map(float, _edges(value))
        if not (-90 < south < north < 90 and -180 <= min(west, east) < max(west, east) <= 360):
            raise ValueError
        width = (east - west) % 360 or 360
        if width > 120:
            raise InputError(
                f"--bounds spans {width:g} degrees, going east from {west:g} to {east:g}; the "
                "limit is 120. The order is west, south, east, north."
            )
        west = west - 360 if west >= 180 else west
        return west, south, round(west + width, 10), north


def _edges(value: Any) -> Iterable:
    if isinstance(value, str):
        return re.split(r"[\s,;]+", value.strip())
    if hasattr(value, "total_bounds"):
        return (value.to_crs(4326) if value.crs else value).total_bounds
    return getattr(value, "bounds", value)


def items(value: Any) -> list[str]:
    """The parts of "a,b" or of a list, or none for "none" or None."""
    several = isinstance(value, Iterable) and not isinstance(value, str)
    text = ",".join(map(str, value)) if several else str(value)
    parts = [part.strip() for part in text.split(",") if part.strip()]
    return [] if [part.lower() for part in parts] == ["none"] else parts


def _texts(value: Any) -> list[str]:
    several = isinstance(value, Iterable) and not isinstance(value, str)
    return list(map(str, value if several else [value]))


def _either(words: list[str]) -> str:
    return " or ".join(filter(None, [", ".join(words[:-1]), words[-1]]))
