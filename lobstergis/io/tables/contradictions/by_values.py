"""Unused columns judged by what they hold, whatever they are called."""

from itertools import pairwise

import numpy as np
import pandas as pd

from lobstergis.errors import InputError
from lobstergis.io.tables.columns.numbers import numbers_in
from lobstergis.io.tables.contradictions.casts import SAYS_BOTTOM
from lobstergis.io.tables.frame import Frame
from lobstergis.io.tables.options import typed
from lobstergis.io.tables.values import key, listed

_MOST_LEVELS = 4
_SURE = 3
"""How far the gaps must lean one way, in standard deviations of gaps that have no direction."""
_BY_CHANCE = 1e-4


def split_by(
    table: Frame, name: str, values: pd.Series, visits: pd.DataFrame, clear: float
) -> str | None:
    """What to say of a column that parts the values of one visit into groups `clear` apart.

    Rows with the same `visits` were measured at one place and time.
    """
    headers = [header for header in table.unused_headers() if header not in table.heeded]
    if not headers:
        return None
    visit = visits.groupby(list(visits)).ngroup()
    where = visits.groupby(visit).first()
    shared = values.notna() & (visit >= 0) & visit.duplicated(keep=False)
    sure = np.clip((len(where) / 2) ** 0.5, 1.4, _SURE)
    # At the seabed the water is mostly the colder and the saltier.
    downward = 1 if name == "salinity" else -1
    for header in sorted(headers, key=lambda header: table.data[header][shared].nunique()):
        cells = table.column(header)[shared]
        if cells.groupby(visit).nunique().le(1).all():
            continue
        numbers = numbers_in(table, header)
        levels = cells if numbers is None else numbers[shared].abs()
        means = values[shared].groupby([visit, levels.rename("level")]).mean().rename("mean")
        own = means.reset_index(level="level").groupby(level=0)
        low, high = (end[own.size() > 1] for end in (own.first(), own.last()))
        is_depth = numbers is not None and _is_own_depth(low["level"], high["level"], where)
        gaps = high["mean"] - low["mean"]
        gaps = gaps[(gaps.abs() > clear) & (own.size().le(_MOST_LEVELS) | is_depth)]
        # Labels may be each site's own, as serial numbers are, and winter turns the gap round.
        kinds = [gaps * 0, [low["level"], high["level"]], where.get("quarter", gaps * 0)]
        agreed = [gaps.groupby(by).sum().abs() / (gaps**2).groupby(by).sum() ** 0.5 for by in kinds]
        if not (pd.concat(agreed) >= sure).any():
            continue
        remedies = []
        if 2 * cells.nunique() <= len(cells):
            by_value = values[shared].groupby(cells).mean().sort_values(ascending=downward < 0)
            groups = listed(f"{own or '(empty)'} {mean:.3g}" for own, mean in by_value.items())
            likely = max(by_value.index, key=lambda own: bool(SAYS_BOTTOM.search(key(own))))
            remedies.append(
                f"Their means are {groups}. Keep the right rows, as in "
                f"{typed('--where', f'{header}={likely}')}; repeat that option to keep more."
            )
        if is_depth:
            remedy = typed("--column", f"observations.depth={header}")
            # If the water says otherwise, it is more likely a height above the seabed.
            place = 0 if downward * gaps.sum() > 0 else 1
            remedies.insert(place, f"If it is the depth of each reading, add {remedy}.")
        if remedies:
            return (
                f"its column {header!r} parts {table.header(name)} at the same place and time into "
                f"groups about {gaps.abs().mean():.2g} apart, as loggers at the surface "
                f"and on the seabed would. {' '.join(remedies)}"
            )
    return None


def _is_own_depth(low: pd.Series, high: pd.Series, where: pd.DataFrame) -> bool:
    seabed = where["depth"][high.index] if "depth" in where else np.nan
    return bool((np.isclose(high, seabed, rtol=0.25, atol=2) & (low < 0.7 * high)).mean() > 0.5)


def refuse_uncounted(table: Frame, lengths: pd.Series) -> None:
    """Refuse lengths that repeat too seldom within a sample to be each one animal's."""
    measured = lengths.notna()
    steps = [b - a for a, b in pairwise(np.unique(lengths[measured].round(3)))]
    possible = round(sum(steps) / min(steps)) + 1 if steps else 1
    numbers = {header: numbers_in(table, header, slips=0.1) for header in table.unused_headers()}
    amounts = {h: own for h, own in numbers.items() if own is not None and own.quantile(0.1) >= 0}
    labels = [h for h in table.data if 2 * table.data[h].nunique() <= len(table)]
    # What follows from the length, as a weight may, does not tell samples apart.
    labels = [h for h in labels if table.data[h].groupby(lengths).nunique().max() > 1]
    fine = [h for h in amounts if amounts[h].nunique() > possible > 1]
    labels = [h for h in labels if h not in fine or amounts[h].rank().corr(lengths) < 0.5]
    # The likeliest count is whole, and small.
    for header in sorted(amounts, key=lambda h: ((amounts[h] % 1 > 0).any(), amounts[h].median())):
        others = [table.column(h) for h in labels if h != header]
        sample = lengths.groupby([measured, *others]).ngroup()[measured]
        repeats = len(sample) - lengths.groupby(sample).nunique().sum()
        taken = np.minimum(sample.groupby(sample).cumcount() / possible, 0.99)
        varies = amounts[header].groupby(sample).nunique().gt(1).any()
        # A few rows may have been entered twice.
        if varies and np.log1p(-taken).sum() < (1 + repeats) * np.log(_BY_CHANCE):
            raise InputError(
                f"{table.label}: hardly a length comes twice in a sample, so a row seems to stand "
                f"for several animals, and {header!r} looks like their number. If so, add "
                f"{typed('--column', f'count={header}')}. If each row is one animal, add a column "
                "named count, full of 1s."
            )
