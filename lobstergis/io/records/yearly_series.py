"""The forecast's tables: settlement, landings, legal sizes and egg-bearing shares, each by year."""

from collections.abc import Mapping
from dataclasses import dataclass
from itertools import product
from typing import Any

import pandas as pd

from lobstergis.errors import InputError, warn
from lobstergis.io.tables.headers import Vocabulary
from lobstergis.io.tables.options import TableOptions, as_options, reading_tables
from lobstergis.io.tables.selection import listed, reject_repeats
from lobstergis.io.tables.table import OptionsLike, Table, TableSource, read_table
from lobstergis.options import FORECAST


def _in_any_unit(names: str, units: str) -> list[str]:
    return [name + unit for name, unit in product(names.split(), ["", *units.split()])]


# The fit to landings absorbs the units of density and landings, so any will do.
_SPELLINGS = {
    "year": ["survey_year", "cohort"],
    "density": _in_any_unit(
        "density densite settlement settlement_density settlement_index settlers yoy yoy_density",
        "m2 per_m2 n_m2 n_per_m2 no_m2 ind_m2 par_m2 per_100_m2",
    ),
    "length": ["cl", "mean_length", "mean_cl", "carapace_length", "start_length", "longueur"],
    "season_left": ["season_remaining"],
    "landings": _in_any_unit(
        "landings landed catch debarquements", "t mt tonnes tons metric_tons kg lb lbs pounds"
    ),
    "legal_size": ["mls", "minimum_legal_size", "minimum_size", "min_size", "taille_legale"],
    "egg_bearing": ["ovigerous", "berried", "egg_bearing_share"],
}
_TABLES = {
    "density": "settlement table",
    "landings": "landings table",
    "legal_size": "table of legal sizes",
    "egg_bearing": "table of egg-bearing shares",
}


def _limits_of(option: str) -> tuple[float, float, str]:
    kind: Any = FORECAST.parameters[option].kind
    return kind.low, kind.high, kind.wanted


_LIMITS = {
    "density": (0, float("inf"), "a density, which is 0 or more; leave a missed survey empty"),
    "landings": (0, float("inf"), "a weight landed, which is 0 or more; leave unknown years empty"),
    "length": _limits_of("start_length"),
    **{name: _limits_of(name) for name in ("season_left", "legal_size", "egg_bearing")},
}
"""The lowest and highest value of each quantity, and what to call it in a message."""


@dataclass(frozen=True)
class YearlySeries:
    """Columns under their standard names, indexed by year, and the main one's own header."""

    values: pd.DataFrame
    header: str


def read_yearly_series(
    sources: Mapping[str, TableSource | None], *, options: OptionsLike = None
) -> dict[str, YearlySeries]:
    """Read "density", "landings", "legal_size" and "egg_bearing", each from its own source.

    One whose source is None is read from an earlier table that has its column, or left out.
    Density comes with length and season_left where its table has them.
    """
    with reading_tables(options):
        return _read_each(sources, as_options(options))


def series_in(source: TableSource, options: OptionsLike = None) -> dict[str, TableSource]:
    """The series that one table holds, as `read_yearly_series` takes them."""
    table = read_table(source, what="series", columns=_SPELLINGS, options=options)
    if not (held := [name for name in _TABLES if name in table]):
        raise table.lacks("density", "It needs that, or landings, legal_size or egg_bearing.")
    return {name: source if name == held[0] else None for name in _TABLES}


def _read_each(
    sources: Mapping[str, TableSource | None], options: TableOptions
) -> dict[str, YearlySeries]:
    chosen = options.columns
    if unknown := chosen.keys() - _SPELLINGS.keys():
        raise InputError(f"--column takes {', '.join(_SPELLINGS)}, not {min(unknown)!r}.")
    found: dict[str, YearlySeries] = {}
    earlier: list[tuple[TableSource, list[str]]] = []
    for name, source in sources.items():
        if source is None:
            holders = (own for own, headers in earlier if _has_column(headers, name, chosen))
            if (source := next(holders, None)) is None:
                if name in chosen:
                    raise InputError(f"No table has the column {chosen[name]!r} (--column {name}).")
                continue
        names = ["year", name, *(["length", "season_left"] if name == "density" else [])]
        table = read_table(
            source,
            what=_TABLES[name],
            columns={column: _SPELLINGS[column] for column in names},
            required=names[:2],
            options=options,
            rows="animals",
        )
        earlier.append((source, table.unused_headers()))
        present = [column for column in names[1:] if column in table]
        found[name] = YearlySeries(_by_year(table, present), table.header(name))
    return found


def _has_column(headers: list[str], name: str, chosen: Mapping[str, str]) -> bool:
    # Beside densities, a "catch" is one of settlers.
    spellings = [spelling for spelling in _SPELLINGS[name] if not spelling.startswith("catch")]
    vocabulary = Vocabulary({name: spellings}, chosen)
    return bool(vocabulary.recognised(headers) or vocabulary.near_miss(name, headers))


def _by_year(table: Table, names: list[str]) -> pd.DataFrame:
    years = table.numbers("year", strict=False)
    table.reject(
        ~(years.between(1800, 2200) & (years % 1 == 0)),
        "year",
        "is not a year. Write one four-digit year on every row, also for a season that spans two",
    )
    reject_repeats(
        table,
        years.duplicated(keep=False),
        "year",
        "Give one row a year: average the sites' densities, and add up landings",
    )
    values = pd.DataFrame({name: table.numbers(name) for name in names})
    for name in names:
        low, high, meaning = _LIMITS[name]
        outside = (values[name] < low) | (values[name] > high)
        table.reject(outside, name, f"is not {meaning}")
    amounts = values[names[0]]
    nines = amounts.isin([99, 99.9, 99.99, 999, 999.9, 999.99, 9999, 99999, 999999])
    coded = nines & (amounts > 10 * amounts[~nines].max())
    table.reject(coded, names[0], "looks like a code for a missing value. Leave the cell empty")
    values = values.set_axis(pd.Index(years.astype(int), name="year"))
    main = names[0]
    if main == "landings" and (closed := values[main] == 0).any():
        warn(
            f"{table.label}: landings of 0 in {listed(values.index[closed])} are left out, "
            "because a closed fishery says nothing about recruitment."
        )
        values = values[~closed]
    if not (values[main] >= 0).any():
        fix = "Fill it in" if main == "density" else "Fill it in, or leave it out"
        raise InputError(f"{table.label} has no value under {table.header(main)!r}. {fix}.")
    if main in ("legal_size", "egg_bearing") and (blank := values[main].isna()).any():
        warn(
            f"{table.label} has no {table.header(main)} in {listed(values.index[blank])}. The last "
            "value before holds there, or the first in the table where there is none before."
        )
    if main == "density" and not (values[main] > 0).any():
        raise InputError(f"{table.label} has no settlers: every density is 0. Check the column.")
    return values.sort_index()
