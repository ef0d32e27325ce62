"""The rules of a fishery, and the measures that change them."""

import re
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from lobstergis.errors import InputError
from lobstergis.fishery.legal_size import share_below
from lobstergis.options.per_recruit import EXPLOITATION, SHARE, SIZE

_EXAMPLES = (
    "minimum=85, minimum=+2, maximum=127, window=115-125, female-maximum=127, "
    "female-window=115-125, notch=0.5, exploitation=0.6 or exploitation=-20%"
)
Window = tuple[float, float]


@dataclass(frozen=True)
class Rules:
    """Sizes are in mm. Animals within a window are released, as egg-bearing females always are."""

    exploitation: float
    """The share of the legal animals that fishing alone would take in a year."""
    minimum: float
    maximum: float = np.inf
    female_maximum: float = np.inf
    window: Window = (0, 0)
    female_window: Window = (0, 0)
    notch: float = 0.0
    """The share of the egg-bearers caught, from the minimum size up, that is v-notched."""

    @property
    def fishing(self) -> float:
        """F, per year."""
        return float(-np.log1p(-self.exploitation))

    def legal(self, edges: np.ndarray, sex: str) -> np.ndarray:
        """The share of each size class that may be landed. The last class has no upper edge."""
        released = [(0, self.minimum), self.window, (self.maximum, np.inf)]
        if sex == "female":
            released += [self.female_window, (self.female_maximum, np.inf)]
        legal, reached = np.ones(len(edges)), 0.0
        for low, high in sorted(released):
            low, reached = max(low, reached), max(high, reached)
            legal -= share_below(edges, reached) - share_below(edges, low)
        return legal

    def changed(self, measure: str, flag: str = "--measure") -> "Rules":
        """These rules after a measure, which may have several parts.

        >>> Rules(0.5, 82.5).changed("minimum=+2, window=115-125").window
        (115.0, 125.0)
        """
        changes: dict[str, Any] = {}
        for part in re.split(r"[\s,;+&]+(?=[a-z][a-z_-]*\s*=)", measure.strip().lower()):
            name, _, value = (text.strip() for text in part.partition("="))
            name = name.replace("-", "_")
            if name not in self.__dataclass_fields__ or name in changes:
                raise InputError(
                    f"{flag} is {measure!r}. Give one of {_EXAMPLES}; or several different ones, "
                    "between commas."
                )
            try:
                changes[name] = self._read(name, value)
            except ValueError:
                raise InputError(f"{flag} is {measure!r}. Give {_wanted(name)}.") from None
        rules = replace(self, **changes)
        if (largest := min(rules.maximum, rules.female_maximum)) <= rules.minimum:
            raise InputError(
                f"With {flag} {measure!r}, the maximum size of {largest:g} mm is not above the "
                f"minimum of {rules.minimum:g} mm. Give a larger maximum, or a smaller minimum."
            )
        for low, high in (rules.window, rules.female_window):
            if 0 < high <= rules.minimum:
                raise InputError(
                    f"With {flag} {measure!r}, the window of {low:g} to {high:g} mm lies below the "
                    f"minimum of {rules.minimum:g} mm. Give one among the legal sizes."
                )
        return rules

    def _read(self, name: str, value: str) -> Any:
        relative = value.startswith(("+", "-"))
        if value == "none" and name not in ("minimum", "exploitation"):
            return self.__dataclass_fields__[name].default
        if name == "notch":
            return SHARE.parse(value)
        if name == "exploitation":
            if relative and value.endswith("%"):
                return EXPLOITATION.parse(self.exploitation * (1 + float(value[:-1]) / 100))
            if relative:
                raise ValueError
            return EXPLOITATION.parse(value)
        if name.endswith("window"):
            low, high = map(SIZE.parse, re.split("[-–]", value))
            if low >= high:
                raise ValueError
            return low, high
        return SIZE.parse(
            getattr(self, name) + float(value.replace(",", ".")) if relative else value
        )


def _wanted(name: str) -> str:
    if name.endswith("window"):
        return f"the window as LOW-HIGH, such as 115-125, each {SIZE.wanted}"
    if name == "exploitation":
        return f"{EXPLOITATION.wanted}, such as 0.6; or a change, such as -20%"
    return (SHARE if name == "notch" else SIZE).wanted
