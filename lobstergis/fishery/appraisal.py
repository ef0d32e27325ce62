"""Measures weighed against today's rules, for one place."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import product

import numpy as np
import pandas as pd

from lobstergis.fishery.per_recruit import PATH_YEARS, TOTALS, Law, Life, Stock
from lobstergis.fishery.rules import Rules
from lobstergis.growth.maturity import Maturity
from lobstergis.growth.transitions import local_schedule

CURRENT, UNFISHED = "current", "unfished"
_CATCH = "catch_weight_change"


@dataclass(frozen=True)
class Biology:
    """All but the pace of growth. `mortality` is per year: the estimate, the least and the most."""

    maturity: Maturity
    mortality: Sequence[float]
    weight: Mapping[str, Law]
    fecundity: Law
    notch_moults: int

    def lives(self, pace: float) -> tuple[Life, ...]:
        return tuple(
            Life.of(local_schedule(pace, own), self.weight[sex], self.fecundity, self.notch_moults)
            for sex, own in {"male": None, "female": self.maturity}.items()
        )


def appraise(
    rules: Mapping[str, Rules], paces: Iterable[float], biology: Biology
) -> dict[str, pd.DataFrame]:
    """The `table`, `curves`, `path` and `values`, each by measure. `rules` include `CURRENT`.

    `paces` are the estimate and its bounds. The table's bounds are the least and the most that
    come of pairing each with each mortality: a change may be greatest at a middling pace.
    """
    stocks = [Stock(*pair) for pair in product(map(biology.lives, paces), biology.mortality)]
    tried = [_outcomes(each, rules) for each in stocks]
    stock, table, spans = stocks[0], tried[0], pd.concat(tried).groupby(level=0)
    bounds = spans.min().add_suffix("_lower").join(spans.max().add_suffix("_upper"))
    paths = _paths(stock, rules)
    curves = {name: stock.curve(own) for name, own in rules.items()}
    facts = {
        name: {
            "years_to_recover": years_until(paths[name][_CATCH].to_numpy()),
            "years_to_repay": years_until(paths[name][_CATCH].cumsum().to_numpy()),
            "exploitation": own.exploitation,
            "f": own.fishing,
            **stock.reference_points(own, curves[name]),
        }
        for name, own in rules.items()
    }
    unfished = {UNFISHED: replace(rules[CURRENT], exploitation=0)}
    values = {name: stock.reproductive_value(own) for name, own in (unfished | dict(rules)).items()}
    return {
        "table": table.join([pd.DataFrame(facts).T, bounds]).reset_index(names="measure"),
        "curves": _by_measure(curves),
        "path": _by_measure({name: path.reset_index() for name, path in paths.items()}),
        "values": _by_measure(values),
    }


def years_until(change: np.ndarray) -> float:
    """The year from which a series is no longer negative: 0 if it never was, NaN if it ends so.

    >>> years_until(np.array([-2, -1, 1]))
    3.0
    """
    (losing,) = np.nonzero(change < -1e-9)
    if not len(losing):
        return 0
    return float(losing[-1] + 2) if losing[-1] < len(change) - 1 else np.nan


def made_up(row: pd.Series, say: Callable[..., str] = str.format) -> str:
    """When the gains in the catch have come to as much as the losses, in words."""
    year = row["years_to_repay"]
    if year == 0:
        return say("no loss")
    if not np.isnan(year):
        return say("in year {year}", year=int(year))
    if row["catch_weight_change"] > 0:
        return say("after year {year}", year=PATH_YEARS)
    return say("never")


def percent(change: float, write: Callable[[float, str], str] = format) -> str:
    """A change, to no more figures than it deserves.

    >>> percent(0.177), percent(-0.031)
    ('+18%', '-3.1%')
    """
    return write(change, "+z.0%" if abs(change) >= 0.1 else "+z.1%")


def _outcomes(stock: Stock, rules: Mapping[str, Rules]) -> pd.DataFrame:
    """The totals and their changes, by measure."""
    today, weight = rules[CURRENT], TOTALS.index("catch_weight")
    totals = pd.DataFrame({name: stock.totals(own) for name, own in rules.items()}).T
    first = pd.Series({name: stock.path(today, own, 1)[0, weight] for name, own in rules.items()})
    return totals.join((totals / totals.loc[CURRENT] - 1).add_suffix("_change")).assign(
        eggs_share=totals["eggs"] / stock.totals(replace(today, exploitation=0))["eggs"],
        first_year_change=first / first[CURRENT] - 1,
    )


def _paths(stock: Stock, rules: Mapping[str, Rules]) -> dict[str, pd.DataFrame]:
    """Each measure's changes by year."""
    amounts = {name: stock.path(rules[CURRENT], own) for name, own in rules.items()}
    years = pd.RangeIndex(1, PATH_YEARS + 1, name="year")
    return {
        name: pd.DataFrame(own / amounts[CURRENT] - 1, years, TOTALS).add_suffix("_change")
        for name, own in amounts.items()
    }


def _by_measure(tables: Mapping[str, pd.DataFrame]) -> pd.DataFrame:
    return pd.concat(tables, names=["measure"]).reset_index(level=0).reset_index(drop=True)
