"""Growth in moults: how often an animal of each length moults, and what a moult adds."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import expit, logit

from lobstergis.growth.maturity import Maturity

MOST_MOULTS = 1.99
"""In a year. The schedule knows a first and a second moult, and no third."""
ALTERNATING = 0.8
"""The share of spawners that do not moult in the same year (Comeau and Savoie 2002)."""
MATURE_GAIN = 0.89
"""A mature female's increment as a share of a male's: 12.4 mm to 13.9 in the US assessment."""
ENDS = ("small", "large")
PARTS = ("length", "chance", "second_chance", "increment")
"""A table holds a schedule as each of the parts at each end, as in `small_chance`."""


@dataclass(frozen=True)
class ByLength:
    """A value that runs straight between its `lengths`, and is level beyond them."""

    lengths: tuple[float, ...]
    values: tuple[float, ...]

    def __call__(self, length: ArrayLike) -> np.ndarray:
        return np.interp(np.asarray(length, float), self.lengths, self.values)

    def continued_by(self, other: "ByLength") -> "ByLength":
        """Beyond its own lengths, rising and falling as `other` does."""
        lengths = np.union1d(self.lengths, other.lengths)
        nearest = np.clip(lengths, self.lengths[0], self.lengths[-1])
        return ByLength(tuple(lengths), tuple(self(nearest) + other(lengths) - other(nearest)))


@dataclass(frozen=True)
class MoultSchedule:
    """A year's moults by carapace length, in mm.

    `first` is the log odds of moulting in a year, and `second` that of an animal that has moulted
    doing so again. `pace` multiplies the yearly growth. Females with a `maturity` grow as the rest
    says until they mature, and then moult less often and gain less.
    """

    first: ByLength
    second: ByLength
    increment: ByLength
    increment_sd: float
    pace: Any = 1.0
    maturity: Maturity | None = None

    @property
    def _shortening(self) -> Any:
        """Slow growth is half smaller moults and half fewer. Fast growth is all more moults."""
        return np.sqrt(np.minimum(self.pace, 1))

    def moults(self, length: ArrayLike) -> np.ndarray:
        """The mean number of moults in a year."""
        _, once, twice = self.chances(length)
        return once + 2 * twice

    def chances(self, length: ArrayLike) -> np.ndarray:
        """The chances of no moult, one and two in a year, along the first axis.

        More moults than usual raise both log odds alike. With fewer, second moults go first.
        """
        usual, ratio = expit(self.first(length)), np.exp(self.second(length) - self.first(length))
        moults = self.pace / self._shortening * usual * (1 + expit(self.second(length)))
        moults = np.minimum(moults, MOST_MOULTS)
        # The odds x of a first moult solve a x^2 + b x = moults.
        a, b = (2 - moults) * ratio, 1 - moults * (1 + ratio)
        root = np.sqrt(b**2 + 4 * a * moults) + abs(b)
        odds = np.where(b > 0, 2 * moults / root, root / (2 * a))
        first = np.maximum(odds / (1 + odds), np.minimum(usual, moults))
        again = np.maximum(moults / first - 1, 0)
        if self.maturity:
            first = np.minimum(first, 1 - ALTERNATING * self.maturity.spawning(length))
            again = again * (1 - self.maturity.share(length))
        return np.array([1 - first, first * (1 - again), first * again])

    def gain(self, length: ArrayLike) -> np.ndarray:
        """What a moult adds on average, in mm."""
        mature = self.maturity.share(length) if self.maturity else 0
        return self.increment(length) * self._shortening * (1 - (1 - MATURE_GAIN) * mature)

    def gains(self, length: ArrayLike) -> np.ndarray:
        """The mean growth in mm from no moult, one and two, along the first axis."""
        one = self.gain(length)
        return np.array([0 * one, one, one + self.gain(length + one)])

    def yearly_growth(self, length: ArrayLike) -> np.ndarray:
        """The mean growth in mm in a year, counting the animals that do not moult."""
        return np.sum(self.chances(length) * self.gains(length), axis=0)

    def continued_by(self, other: "MoultSchedule") -> "MoultSchedule":
        """Beyond its own lengths, changing with length as `other` does."""
        increment = self.increment.continued_by(other.increment)
        floor = min(self.increment.values) / 2
        return replace(
            self,
            first=self.first.continued_by(other.first),
            second=self.second.continued_by(other.second),
            increment=replace(increment, values=tuple(np.maximum(increment.values, floor))),
        )

    def to_columns(self) -> dict[str, float]:
        """The schedule at its least and greatest length, as the growth table holds it."""
        lengths = np.array(self.first.lengths)[[0, -1]]
        pairs = {
            "length": lengths,
            "chance": expit(self.first(lengths)),
            "second_chance": expit(self.second(lengths)),
            "increment": self.increment(lengths),
        }
        return {
            f"{end}_{name}": float(values[index])
            for index, end in enumerate(ENDS)
            for name, values in pairs.items()
        } | {"increment_sd": self.increment_sd}

    @classmethod
    def from_columns(cls, row: Mapping[str, Any]) -> "MoultSchedule":
        """The reverse of `to_columns`."""
        lengths, first, second, increment = ([row[f"{end}_{n}"] for end in ENDS] for n in PARTS)

        def log_odds(chances: list[float]) -> ByLength:
            return ByLength(tuple(lengths), tuple(logit(np.clip(chances, 1e-9, 1 - 1e-9))))

        by_length = ByLength(tuple(lengths), tuple(increment))
        return cls(log_odds(first), log_odds(second), by_length, row["increment_sd"])
