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
    come of pairing those with the ends of the range of mortality.
    """
    lives, *bounding = map(biology.lives, paces)
    mortality, *ends = biology.mortality
    stock = Stock(lives, mortality)
    table, paths = _outcomes(stock, rules)
    tried = [table, *(_outcomes(Stock(*pair), rules)[0] for pair in product(bounding, ends))]
    spans = pd.concat(tried).groupby(level=0)
    bounds = spans.min().add_suffix("_lower").join(spans.max().add_suffix("_upper"))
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


def _outcomes(
    stock: Stock, rules: Mapping[str, Rules]
) -> tuple[pd.DataFrame, dict[str, pd.DataFrame]]:
    """The totals and their changes by measure; and each measure's changes by year."""
    today = rules[CURRENT]
    totals = pd.DataFrame({name: stock.totals(own) for name, own in rules.items()}).T
    years = pd.RangeIndex(1, PATH_YEARS + 1, name="year")
    amounts = {
        name: pd.DataFrame(stock.path(today, own), years, TOTALS) for name, own in rules.items()
    }
    paths = {
        name: (own / amounts[CURRENT] - 1).add_suffix("_change") for name, own in amounts.items()
    }
    first_year = pd.Series({name: path[_CATCH][1] for name, path in paths.items()})
    table = totals.join((totals / totals.loc[CURRENT] - 1).add_suffix("_change"))
    table["eggs_share"] = table["eggs"] / stock.totals(replace(today, exploitation=0))["eggs"]
    return table.assign(first_year_change=first_year), paths


def _by_measure(tables: Mapping[str, pd.DataFrame]) -> pd.DataFrame:
    return pd.concat(tables, names=["measure"]).reset_index(level=0).reset_index(drop=True)
