"""A length-frequency sample: one row per animal, or counts by length or by bin."""

import numpy as np
import pandas as pd

from lobstergis.errors import InputError
from lobstergis.fishery.mixture import Histogram
from lobstergis.io.records.carapace import in_mm, refuse_if_no_unit
from lobstergis.io.tables.columns.numbers import as_written
from lobstergis.io.tables.contradictions.by_values import refuse_uncounted
from lobstergis.io.tables.options import OptionsLike, reading_tables, typed
from lobstergis.io.tables.selection import date_header
from lobstergis.io.tables.table import Column, Schema, Table, TableSource
from lobstergis.io.tables.units import split_unit
from lobstergis.io.tables.values import key, listed

_LENGTH = ("length", "cl", "carapace_length", "size", "longueur", "lc", "taille")
_ENDS = {"lower": ("from", "min"), "upper": ("to", "max")}
_COLUMNS = {
    "length": Column(
        spellings=[*_LENGTH, "midpoint", "mid_lengths", "length_class", "size_class", "bin"]
    ),
    **{
        end: Column(spellings=[word, *(n + e for n in (*_LENGTH, "bin") for e in (end, limit))])
        for end, (word, limit) in _ENDS.items()
    },
    "count": Column(
        spellings="counts, n, number, frequency, freq, nombre, nb, nbre, effectif, frequence",
        within=(0, np.inf),
        filled=True,
        wanted="a count. Write 0 for an empty bin",
    ),
    **dict.fromkeys(["year", "site", "sex"], Column("text")),
}
LENGTHS = Schema("length table", "lengths", _COLUMNS, rows="animals")
LONGEST = 500
_OTHER_SAMPLES = ("gear", "geartype", "engin", "fishery", "survey", "month", "season")
_MOSTLY = 0.7
_LARGEST_SETTLER = 15
_RANGE = r"^(\d+(?:\.\d+)?)\s*(?:(?:-|–|to)\s*(\d+(?:\.\d+)?)|\+)$"


def read_lengths(source: TableSource, *, options: OptionsLike = None) -> Histogram:
    """The selected rows, pooled. Bins are columns lower and upper, or lengths such as "50-54".

    The counts may have a column for each year, date or sex.
    """
    with reading_tables(options), LENGTHS.open(source, options) as table:
        name = "lower" if "lower" in table and "upper" in table else "length"
        histogram = _histogram(table, name)
        _check_size(table, name, histogram)
        _warn_of_pooling(table)
    return histogram


def _check_size(table: Table, name: str, histogram: Histogram) -> None:
    total = histogram.counts.sum()
    if histogram.counts[histogram.edges[:-1] >= _LARGEST_SETTLER].sum() < 0.01 * total:
        middle = np.searchsorted(histogram.counts.cumsum(), total / 2)
        refuse_if_no_unit(table, name, histogram.edges[middle])
        raise InputError(
            f"{table.label}: nearly all lengths are under {_LARGEST_SETTLER} mm. Those are "
            "settlers alone, with no older class. Check their unit."
        )


def _histogram(table: Table, name: str) -> Histogram:
    if name not in table:
        raise table.lacks(name, "It needs a length column in mm, or lower, upper and count.")
    counts = _counts(table)
    if name == "lower":
        bins = {end: in_mm(table, end, as_written(table, end, True)) for end in _ENDS}
        return _from_bins(table, pd.DataFrame(bins), counts, name)
    ranges = table.cells(name).map(lambda cell: split_unit(cell, name)[0]).str.extract(_RANGE)
    if ranges[0].isna().all():
        return _from_lengths(table, counts)
    problem = "is not a range such as 50-54, as other rows are. Keep one bin on each row"
    table.reject(ranges[0].isna(), name, problem)
    limits = ranges.astype(float).set_axis(["lower", "upper"], axis=1)
    return _from_bins(table, limits.apply(lambda end: in_mm(table, name, end)), counts, name)


def _counts(table: Table) -> pd.Series:
    if "count" not in table:
        return pd.Series(1.0, table.lines.index)
    counts = table["count"]
    if not counts.any():
        raise InputError(f"{table.label} holds no animals: every count is 0.")
    if (counts % 1 != 0).any():
        table.warn(
            "the counts are not whole numbers. Standard errors and the choice of "
            "the number of classes hold only for the numbers of animals that were measured."
        )
    return counts


def _from_lengths(table: Table, counts: pd.Series) -> Histogram:
    lengths = in_mm(table, "length", as_written(table, "length", True))
    counted = "count" in table
    steps = as_written(table.whole, "count", False).diff() if counted else []
    stated = "count" in table.vocabulary.chosen
    if len(steps) > 10 and np.mean(np.equal(steps, 1)) > _MOSTLY and not stated:
        del table.notes["count"]
        table.warn(
            f"{table.header('count')!r} numbers the rows, so it was not read as a "
            "count. Each row is one animal."
        )
        counted, counts = False, pd.Series(1.0, counts.index)
    measured = lengths.notna() & (counts > 0)
    problem = f"is not a carapace length in mm, above 0 and up to {LONGEST}"
    table.reject(measured & ((lengths <= 0) | (lengths > LONGEST)), "length", problem)
    if not measured.any():
        raise InputError(f"{table.label} has no value under {table.header('length')!r}.")
    if blank := dict.fromkeys(map(table.place, np.flatnonzero(lengths.isna()).tolist())):
        table.warn(f"left out for want of a length: {listed(blank, 5)}.")
    table.left_out["with no length"] = lengths.isna().sum()
    if not counted:
        refuse_uncounted(table, lengths)
    if not counted and _evenly_spaced(lengths[measured]):
        raise table.lacks("count", "It needs one, as its lengths are evenly spaced, as bins are.")
    return Histogram.of(lengths[measured].to_numpy(), counts[measured].to_numpy())


def _evenly_spaced(lengths: pd.Series) -> bool:
    """Whether the rows step through the lengths as bins do: one row to each, or one to each sex."""
    for lag in (1, 2):
        steps = lengths.diff(lag).dropna().round(6)
        if len(steps) > 3 and steps[steps != 0].value_counts().max() > _MOSTLY * len(steps):
            return True
    return False


def _from_bins(table: Table, bins: pd.DataFrame, counts: pd.Series, name: str) -> Histogram:
    table.header("count")
    bins = bins.fillna({"upper": np.inf})
    sound = bins["lower"].between(0, LONGEST) & (bins["upper"] > bins["lower"])
    problem = f"does not start a bin. Give its limits in mm, from 0 to {LONGEST}, the lower first"
    table.reject(~sound, name, problem)
    totals = counts.groupby([bins["lower"], bins["upper"]]).sum()
    lower, upper = (totals.index.get_level_values(level).to_numpy() for level in (0, 1))
    gaps = (lower[1:] - upper[:-1]).round(6)
    overlapping = bins["lower"].isin(lower[1:][gaps < 0])
    table.reject(overlapping, name, "starts inside another bin. Use one set of bins throughout")
    # 50-54 and 55-59 name the recorded lengths that they hold, so they meet at 54.5.
    step = gaps.min() if len(gaps) and gaps.min() <= 1 else 0
    lower, upper = (lower - step / 2).round(6), (upper + step / 2).round(6)
    edges = np.union1d(lower, upper)
    binned = np.zeros(len(edges) - 1)
    binned[np.searchsorted(edges, lower)] = totals.to_numpy()
    return Histogram(edges, binned)


def _warn_of_pooling(table: Table) -> None:
    labels = {name: table.text(name) for name in ("year", "site", "sex") if name in table}
    labels |= {h: table.column(h) for h in table.unused_headers() if key(h) in _OTHER_SAMPLES}
    if date := date_header(table):
        dates = table.column(date)
        if table.source.stacked:
            labels[date] = dates
        else:
            labels.setdefault("year", dates.str.extract(r"\b((?:19|20)\d\d)\b")[0])
    for name, own in labels.items():
        # Juveniles are often too small to sex, and picking one sex would leave them out.
        if own.notna().all() and len(values := own.unique()) > 1:
            if name == "sex" and table.options.where.keys() & {name, table.header(name)}:
                continue  # Females may be written in several ways.
            table.warn(
                f"{name} {listed(values, 4)} are pooled, which blurs classes that "
                f"differ in size. To pick one, add {typed('--where', f'{name}={values[0]}')}."
            )
