"""Counts from a marking and a recapture sample, by year and sex."""

from typing import Any

import pandas as pd

from lobstergis.errors import InputError
from lobstergis.io.tables.options import OptionsLike, reading_tables
from lobstergis.io.tables.selection import reject_repeats
from lobstergis.io.tables.table import Column, Schema, Table, TableSource

_MOST = 10_000_000


def _count(spellings: str, least: int = 0, **more: Any) -> Column:
    wanted = f"a count of animals. Write a whole number from {least} to {_MOST:,}"
    return Column("numbers", spellings, within=(least, _MOST), whole=True, wanted=wanted, **more)


def _share(spellings: str) -> Column:
    return Column(
        "numbers", spellings, within=(0, 1), wanted="a share from 0 to 1. Write 85% as 0.85"
    )


_COLUMNS = {
    "site": Column("names", "area"),
    "year": Column("text", "survey, season"),
    "sex": Column("sexes"),
    "tagged": _count("released, n_tagged, number_tagged, etiquetes", 1, filled=True),
    "marked": _count("marks, n_marked, number_marked, marques", 1, filled=True),
    "examined": _count(
        "caught, catch, captured, n_examined, number_examined, examines",
        1,
        filled=True,
        required=True,
    ),
    "recaptured": _count(
        "recaptures, recaps, n_recaptured, number_recaptured", filled=True, required=True
    ),
    "returned": _count("tags_returned, returns, retours"),
    "returned_both_sexes": _count("returned_both_sexes"),
    "recruit_share": _share("proportion_recruits, share_recruits"),
    "moulting_share": _share("molting_share, proportion_moulting, proportion_molting"),
}
_OPTIONAL = ("returned", "returned_both_sexes", "recruit_share", "moulting_share")
MARK_RECAPTURE = Schema("mark-recapture table", "counts", _COLUMNS, rows="animals")


def read_mark_recapture(
    source: TableSource,
    *,
    tag_loss: float | None = None,
    options: OptionsLike = None,
) -> pd.DataFrame:
    """One row per sample: year, marked, examined, recaptured and the table's optional columns.

    `marked` is the table's own, or with `tag_loss` the tagged count less that share, in whole
    animals. Years are numbers if all of them are, and otherwise labels.
    """
    with reading_tables(options), MARK_RECAPTURE.open(source, options) as table:
        return _samples(table, tag_loss)


def _samples(table: Table, tag_loss: float | None) -> pd.DataFrame:
    preferred = ("marked", "tagged") if tag_loss is None else ("tagged", "marked")
    marks = next((name for name in preferred if name in table), "marked")
    samples = _labels(table).assign(marked=(table[marks] * (1 - (tag_loss or 0))).round())
    samples = samples.join(table.typed("examined", "recaptured", *_OPTIONAL))
    after_loss = " after tag loss" if tag_loss else ""
    table.reject((samples["marked"] < 1), marks, f"leaves no marked animal{after_loss}")
    for limit, note in (("marked", after_loss), ("examined", ", which include the marked ones")):
        table.reject(
            (samples["recaptured"] > samples[limit]),
            "recaptured",
            f"is more than the animals {limit}{note}. Check both counts",
        )
    if "moulting_share" in samples:
        table.reject((samples["moulting_share"] == 0), "moulting_share", "must be above 0")
    _check_returns(table, samples, after_loss)
    counts = dict.fromkeys(["marked", "examined", "recaptured"], int)
    return samples.astype(counts)


def _labels(table: Table) -> pd.DataFrame:
    labels = table.typed("site", "year")
    for name in labels:
        table.reject(labels[name].isna(), name, "is missing. Give it on every row")
    if "year" in table:
        years = table.numbers("year", strict=False)
        if (years % 1 == 0).all():
            labels["year"] = years.astype(int)
    if "sex" in table:
        labels["sex"] = table.sexes(strict=False)
        if labels["sex"].notna().any():
            problem = "is not M or F. Keep one row for each sex, and none for their total"
            table.reject(labels["sex"].isna(), "sex", problem)
        else:  # "Both" on every row is a survey that did not sex its animals.
            unsexed = table.text("sex").nunique(dropna=False) == 1
            table.reject([not unsexed], "sex", "is not a sex. Write M or F")
            del labels["sex"]
    if labels.columns.empty:
        if len(table) > 1:
            raise InputError(f"{table.label} has several rows. Add a year column to name them.")
    else:
        name = "year" if "year" in labels else labels.columns[0]
        fix = "Give one row for each year and sex, adding up the counts of one survey"
        reject_repeats(table, labels.duplicated(keep=False), name, fix)
    return labels if "year" in labels else labels.assign(year="")


def _check_returns(table: Table, samples: pd.DataFrame, after_loss: str) -> None:
    too_many = f"is more than the animals marked{after_loss}"
    if "returned" in samples:
        fix = "If it is the total of both sexes, name the column returned_both_sexes"
        table.reject(samples["returned"] > samples["marked"], "returned", f"{too_many}. {fix}")
    if (name := "returned_both_sexes") not in samples:
        return
    surveys = samples.groupby([label for label in ("site", "year") if label in samples])
    # Both sexes' returns over one sex's marks would overstate the exploitation rate.
    alone = (surveys[name].transform("size") == 1) & samples[name].notna()
    if "sex" in samples and alone.any():
        samples.loc[alone, name] = float("nan")
        table.warn(
            f"{table.header(name)!r} needs the marks of both sexes, so a survey with one gets no "
            f"exploitation rate. The first is at {table.place(alone.idxmax())}."
        )
    fix = "If these are each sex's own returns, name the column returned"
    table.reject(surveys[name].transform("nunique") > 1, name, f"differs between the sexes. {fix}")
    marked = surveys["marked"].transform("sum")
    table.reject(samples[name] > marked, name, f"{too_many}. Check both counts")
