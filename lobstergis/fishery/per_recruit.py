"""What a recruit can expect to lay and to yield in its life, under a fishery's rules.

A year is a summer, in which animals moult and spawn, and then a season of deaths by the Baranov
equation. Animals never shrink, so the sum over all years is one triangular system.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd
from scipy import linalg, optimize

from lobstergis.fishery.legal_size import share_below
from lobstergis.fishery.rules import Rules
from lobstergis.growth.age import JUVENILE_LENGTH
from lobstergis.growth.schedule import ALTERNATING, MoultSchedule
from lobstergis.growth.transitions import transition_matrix

EDGES = np.arange(JUVENILE_LENGTH, 224)
EXPLOITATIONS = np.arange(0, 1, 0.025).round(3)
PATH_YEARS = 50
TOTALS = ("eggs", "catch_number", "catch_weight", "spawning_biomass")
Law = Sequence[float]
"""A and B of A x mm^B."""


@dataclass(frozen=True, eq=False)
class Life:
    """One sex, in size classes with these lower `edges`."""

    sex: str
    edges: np.ndarray
    recruits: np.ndarray
    """The number that enters each class before a summer."""
    growth: np.ndarray
    """The chance of going in a summer from each class (rows) to each (columns)."""
    berried: np.ndarray
    """The part of that chance in which she ends the summer with eggs, and so is released."""
    laid: np.ndarray
    """The eggs that an animal of each class can expect to lay in the coming summer."""
    weight: np.ndarray
    mature: np.ndarray
    notch_moults: int = 0
    """How many moults a v-notch lasts."""

    @classmethod
    def of(
        cls,
        schedule: MoultSchedule,
        weight: Law,
        fecundity: Law,
        notch_moults: int,
        edges: np.ndarray = EDGES,
    ) -> "Life":
        """Half a recruit that has just moulted past the first edge: a female, if it matures."""
        growth, length = transition_matrix(schedule, edges), edges + (edges[1] - edges[0]) / 2
        entering = share_below(edges, edges[0] + float(schedule.gain(edges[0])))
        mature = spawning = np.zeros(len(edges))
        if maturity := schedule.maturity:
            mature, spawning = maturity.share(length), maturity.spawning(length)
        moulting = np.triu(growth, 1)
        chance = moulting.sum(axis=1)
        both = np.minimum((1 - ALTERNATING) * spawning, chance)
        berried = np.diag(spawning - both) + moulting * (both / np.maximum(chance, 1e-300))[:, None]
        return cls(
            "female" if maturity else "male",
            edges,
            recruits=entering / entering.sum() / 2,
            growth=growth,
            berried=berried,
            laid=berried @ (fecundity[0] * length ** fecundity[1]),
            weight=weight[0] * length ** weight[1],
            mature=mature,
            notch_moults=notch_moults if maturity else 0,
        )

    @cached_property
    def plain(self) -> tuple[np.ndarray, np.ndarray]:
        """A summer's chances, of ending it without eggs and with them."""
        return self.growth - self.berried, self.berried

    @cached_property
    def notched(self) -> tuple[np.ndarray, ...]:
        """The same with each class split by the moults that its notch has left, from 0 up."""
        kept, worn = np.eye(self.notch_moults + 1), np.eye(self.notch_moults + 1, k=-1)
        worn[0, 0] = 1
        return tuple(
            np.kron(np.diag(np.diag(part)), kept) + np.kron(np.triu(part, 1), worn)
            for part in self.plain
        )


class _Year:
    """One sex's year, over states of size class and, where there is notching, of notch."""

    def __init__(self, life: Life, rules: Rules, mortality: float, notching: bool):
        self.levels = levels = life.notch_moults + 1 if notching else 1
        clear, berried = life.notched if levels > 1 else life.plain
        unnotched = np.eye(levels)[0]
        legal = np.outer(rules.legal(life.edges, life.sex), unnotched).ravel()
        deaths = rules.fishing + mortality
        caught = legal * rules.fishing / deaths * -np.expm1(-deaths)
        step = clear * (1 - legal * rules.exploitation) + berried
        if levels > 1:
            met = rules.exploitation * (1 - share_below(life.edges, rules.minimum))
            cut = berried.reshape(len(step), -1, levels) * (rules.notch * met)[:, None]
            step -= cut.reshape(step.shape)
            step[:, levels - 1 :: levels] += cut.sum(axis=2)
        self.step = step * np.exp(-mortality)
        self.recruits = np.outer(life.recruits, unnotched).ravel()
        self.gains = np.column_stack(
            [
                life.laid.repeat(levels),
                clear @ caught,
                clear @ (caught * life.weight.repeat(levels)),
                (life.growth @ (life.mature * life.weight)).repeat(levels),
            ]
        )
        """What an animal in each state adds to each of the `TOTALS` in the coming year."""

    def lifetime(self) -> np.ndarray:
        """The `gains` of all the years to come."""
        return self._solve(self.gains, "N")

    def steady(self) -> np.ndarray:
        """The number in each state, when one recruit has come in every year."""
        return self._solve(self.recruits, "T")

    def _solve(self, known: np.ndarray, transpose: str) -> np.ndarray:
        system = np.eye(len(self.step)) - self.step
        return linalg.solve_triangular(system, known, transpose, check_finite=False)


@dataclass(frozen=True)
class Stock:
    """The sexes' `lives`, and their natural `mortality` per year."""

    lives: tuple[Life, ...]
    mortality: float

    def totals(self, rules: Rules) -> dict[str, float]:
        """The `TOTALS` for one recruit."""
        years = (_Year(life, rules, self.mortality, rules.notch > 0) for life in self.lives)
        totals = np.sum([year.steady() @ year.gains for year in years], axis=0)
        return dict(zip(TOTALS, totals, strict=True))

    def reproductive_value(self, rules: Rules) -> pd.DataFrame:
        """The eggs that an unnotched female of each length can still expect, beside her weight."""
        (females,) = (life for life in self.lives if life.sex == "female")
        year = _Year(females, rules, self.mortality, rules.notch > 0)
        values = {
            "length": females.edges + (females.edges[1] - females.edges[0]) / 2,
            "weight": females.weight,
            "reproductive_value": year.lifetime()[:: year.levels, 0],
        }
        return pd.DataFrame(values)

    def path(self, before: Rules | None, after: Rules, years: int = PATH_YEARS) -> np.ndarray:
        """The `TOTALS` in each of the years after a change, from the steady stock, or from none."""
        path = np.zeros((years, len(TOTALS)))
        for life in self.lives:
            notching = any(rules.notch for rules in (before, after) if rules)
            new = _Year(life, after, self.mortality, notching)
            old = before and _Year(life, before, self.mortality, notching)
            numbers = old.steady() if old else new.recruits
            for totals in path:
                totals += numbers @ new.gains
                numbers = numbers @ new.step + new.recruits
        return path

    def curve(self, rules: Rules) -> pd.DataFrame:
        """The totals at each of the `EXPLOITATIONS`."""
        rows = [self.totals(replace(rules, exploitation=share)) for share in EXPLOITATIONS]
        rates = pd.DataFrame({"exploitation": EXPLOITATIONS, "f": -np.log1p(-EXPLOITATIONS) + 0.0})
        return rates.join(pd.DataFrame(rows))

    def reference_points(self, rules: Rules, curve: pd.DataFrame) -> dict[str, float]:
        """F0.1, Fmax and the F that leaves 10% of unfished eggs; NaN beyond the curve."""

        def at(f: float, name: str = "catch_weight") -> float:
            return self.totals(replace(rules, exploitation=-np.expm1(-f)))[name]

        def slope(f: float) -> float:
            return (at(f + 1e-6) - at(f)) / 1e-6

        f, eggs = curve["f"].to_numpy(), curve["eggs"].to_numpy()
        chords, tenth = np.diff(curve["catch_weight"]) / np.diff(f), slope(0) / 10
        # Each is where a function falls to 0, and the curve shows between which points that is.
        searches = {
            "f01": (lambda x: slope(x) - tenth, chords < tenth),
            "fmax": (slope, np.arange(len(chords)) >= curve["catch_weight"].argmax()),
            "f10": (lambda x: at(x, "eggs") - eggs[0] / 10, eggs[1:] < eggs[0] / 10),
        }
        found = dict.fromkeys(searches, np.nan)
        for name, (excess, passed) in searches.items():
            if passed.any():
                low, high = f[max(passed.argmax() - 1, 0)], f[passed.argmax() + 1]
                found[name] = optimize.brentq(excess, low, high, xtol=1e-6)
        return found
