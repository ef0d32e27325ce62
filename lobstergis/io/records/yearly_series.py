"""The forecast's tables: settlement, landings, legal sizes and egg-bearing shares, each by year."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from itertools import product
from typing import Any

import pandas as pd

from lobstergis.errors import InputError, warn
from lobstergis.io.tables.options import OptionsLike, as_options, reading_tables
from lobstergis.io.tables.selection import reject_repeats
from lobstergis.io.tables.table import Column, Schema, Table, TableSource
from lobstergis.io.tables.values import key, listed
from lobstergis.options import FORECAST


def _amount(names: str, units: str, wanted: str) -> Column:
    """The fit to landings absorbs the units of density and landings, so any will do."""
    spellings = [name + unit for name, unit in product(names.split(), ["", *units.split()])]
    return Column("numbers", spellings, within=(0, float("inf")), wanted=wanted)


def _like_option(option: str, spellings: str) -> Column:
    kind: Any = FORECAST.parameters[option].kind
    return Column("numbers", spellings, within=(kind.low, kind.high), wanted=kind.wanted)


_COLUMNS = {
    "year": Column(spellings="survey_year, cohort", required=True),
    "density": _amount(
        "density densite settlement settlement_density settlement_index settlers yoy yoy_density",
        "m2 per_m2 n_m2 n_per_m2 no_m2 ind_m2 par_m2 per_100_m2",
        "a density, which is 0 or more; leave a missed survey empty",
    ),
    "length": _like_option(
        "start_length", "cl, mean_length, mean_cl, carapace_length, start_length, longueur"
    ),
    "season_left": _like_option("season_left", "season_remaining"),
    "landings": _amount(
        "landings landed catch debarquements",
        "t mt tonnes tons metric_tons kg lb lbs pounds",
        "a weight landed, which is 0 or more; leave unknown years empty",
    ),
    "legal_size": _like_option(
        "legal_size", "mls, minimum_legal_size, minimum_size, min_size, taille_legale"
    ),
    "egg_bearing": _like_option("egg_bearing", "ovigerous, berried, egg_bearing_share"),
}


def _schema(what: str, aim: str, main: str, *others: str) -> Schema:
    columns = {name: _COLUMNS[name] for name in ("year", main, *others)}
    return Schema(what, aim, columns | {main: replace(columns[main], required=True)}, "animals")


SERIES = {
    "density": _schema("settlement table", "settlement", "density", "length", "season_left"),
    "landings": _schema("landings table", "landings", "landings"),
    "legal_size": _schema("table of legal sizes", "legal_size", "legal_size"),
    "egg_bearing": _schema("table of egg-bearing shares", "egg_bearing", "egg_bearing"),
}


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
    chosen = as_options(options).columns
    if unknown := [name for name in chosen if not name.endswith(tuple(_COLUMNS))]:
        raise InputError(f"--column takes {', '.join(_COLUMNS)}, not {unknown[0]!r}.")
    found: dict[str, YearlySeries] = {}
    earlier: list[tuple[TableSource, list[str]]] = []
    with reading_tables(options):
        for name, source in sources.items():
            holders = (own for own, headers in earlier if _has_column(headers, name, chosen))
            if (source := next(holders, None) if source is None else source) is None:
                if name in chosen:
                    raise InputError(f"No table has the column {chosen[name]!r} (--column {name}).")
                continue
            with SERIES[name].open(source, options) as table:
                earlier.append((source, table.unused_headers()))
                found[name] = YearlySeries(_by_year(table, name), table.header(name))
    return found


def series_in(source: TableSource, options: OptionsLike = None) -> dict[str, TableSource | None]:
    """The series that one table holds, as `read_yearly_series` takes them."""
    table = Schema("series", "settlement landings", _COLUMNS).read(source, options)
    if not (held := [name for name in SERIES if name in table]):
        raise table.lacks("density", "It needs that, or landings, legal_size or egg_bearing.")
    return {name: source if name == held[0] else None for name in SERIES}


def _has_column(headers: list[str], name: str, chosen: Mapping[str, str]) -> bool:
    # Beside densities, a "catch" is one of settlers.
    headers = [h for h in headers if name in chosen or not key(h).startswith("catch")]
    vocabulary = SERIES[name].vocabulary(chosen)
    return name in vocabulary.recognised(headers) or bool(vocabulary.near_miss(name, headers))


def _by_year(table: Table, main: str) -> pd.DataFrame:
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
    values = table.typed(*list(table.schema.columns)[1:])
    amounts = values[main]
    nines = amounts.isin([99, 99.9, 99.99, 999, 999.9, 999.99, 9999, 99999, 999999])
    coded = nines & (amounts > 10 * amounts[~nines].max())
    table.reject(coded, main, "looks like a code for a missing value. Leave the cell empty")
    values = values.set_axis(pd.Index(years.astype(int), name="year"))
    if main == "landings" and (closed := values[main] == 0).any():
        table.warn(
            f"landings of 0 in {listed(values.index[closed])} are left out, "
            "because a closed fishery says nothing about recruitment."
        )
        values, table.left_out["with no landings"] = values[~closed], closed.sum()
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
