"""The standing stock from mark-recapture counts."""

import os
from collections.abc import Iterator
from functools import partial
from typing import TYPE_CHECKING

import pandas as pd

from lobstergis.errors import InputError
from lobstergis.fishery.abundance import FEW_RECAPTURES, standing_stock
from lobstergis.io.records.mark_recapture import read_mark_recapture
from lobstergis.io.tables.options import Where, as_options
from lobstergis.io.tables.selection import listed
from lobstergis.io.tables.table import OptionsLike, TableSource
from lobstergis.options import ABUNDANCE
from lobstergis.workflows.result import Result, as_text, deliver, keeps_notes, not_used, paragraphs

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_SHOWN = {
    **dict.fromkeys(["site", "year"], ""),
    **dict.fromkeys(["estimate", "lower", "upper"], ",.0f"),
    "exploitation_rate": ".1%",
    **dict.fromkeys(["recruits", "prerecruits"], ",.0f"),
}
_NORMAL_LIMITS = (
    "normal 95% limits, which hold the stock less often than that: as little as 81% of the time"
)


@keeps_notes
@ABUNDANCE.documents
def estimate_abundance(
    samples: TableSource,
    *,
    out: str | os.PathLike | None = None,
    tag_loss: float | str | None = None,
    survival: float = 0.9,
    limits: str | None = None,
    exact: bool = False,
    subtract_one: bool = False,
    where: Where = None,
    plots: bool = True,
    overwrite: bool = False,
    table_options: OptionsLike = None,
) -> Result:
    """Estimate the stock by Chapman's form of the Petersen method, by sex and summed.

    `samples` has marked (or tagged), examined and recaptured, and optionally site, year, sex,
    returned, recruit_share and moulting_share.

    Returns:
        A result with the `table` of numbers of lobsters and their 95% limits, a `summary` in words,
        `warnings` and a `plot()`.

    >>> counts = pd.DataFrame({"marked": [199], "examined": [299], "recaptured": [29]})
    >>> estimate_abundance(counts).table[["estimate", "lower", "upper"]].round().values
    array([[2000., 1505., 2953.]])
    """
    options = ABUNDANCE.check(
        out=out, overwrite=overwrite, tag_loss=tag_loss, survival=survival, limits=limits,
        exact=exact, subtract_one=subtract_one, plots=plots,
    )  # fmt: skip
    loss, survival = options["tag_loss"], options["survival"]
    exact, subtract_one = options["limits"] != "normal", options["subtract_one"]
    if options["exact"] and not exact:
        raise InputError("--exact and --limits normal ask for different limits. Leave one out.")
    reading = as_options(table_options, where=where)
    selection = reading.where_in_words
    counts = read_mark_recapture(samples, tag_loss=loss, options=reading)
    by = [name for name in ("site", "year") if name in counts]
    table = standing_stock(counts, by=by, survival=survival, exact=exact, subtract_one=subtract_one)
    method = [
        "Standing stock by Chapman's form of the Petersen method",
        ", less 1" if subtract_one else "",
        ", each sex apart and then summed" if "sex" in counts else "",
        ", with exact 95% limits. " if exact else f", with {_NORMAL_LIMITS}. ",
        f"Rows where {selection}. " if selection else "",
        "Marks as given in the table." if loss is None else f"Tag loss {loss:.1%}.",
        f" Prerecruits are those of the year before, at a survival of {survival:g}."
        if "prerecruits" in table
        else "",
    ]
    doubts = list(_doubts(counts, by))
    if "prerecruits" not in table:
        because = "prerecruits need the columns recruit_share and moulting_share"
        doubts += not_used(ABUNDANCE, options, ["survival"], because)
    result = Result(
        table=table,
        text=paragraphs("".join(method), as_text(table, _SHOWN).replace("inf", "no limit")),
        warnings=tuple(doubts),
        draw=partial(_figure, table),
    )
    return deliver(
        result, out, job="abundance", inputs=[samples], overwrite=overwrite, plots=options["plots"]
    )


def _figure(table: pd.DataFrame) -> "Figure":
    from lobstergis.report.fishery_plots import abundance_figure

    return abundance_figure(table)


def _doubts(counts: pd.DataFrame, by: list[str]) -> Iterator[str]:
    def named(rows: pd.Series) -> str:
        labels = counts.loc[rows].filter(["site", "year", "sex"]).astype(str)
        return listed(" ".join(row).strip() or "the sample" for row in labels.to_numpy())

    recaptured = counts["recaptured"]
    if (none := recaptured == 0).any():
        yield (
            f"No recaptures in {named(none)}: the stock has no upper limit, and the estimate says "
            "little. Use only the lower limit."
        )
    if (few := recaptured.between(1, FEW_RECAPTURES - 1)).any():
        yield (
            f"Fewer than {FEW_RECAPTURES} recaptures in {named(few)}: the estimate is imprecise "
            "and may be too low. Its limits are exact ones, which reach much further up than down."
        )
    if "sex" in counts and (alone := counts.groupby(by)["sex"].transform("size") == 1).any():
        yield f"Only one sex was sampled in {named(alone)}, so that total leaves out the other."
    if "moulting_share" in counts and "recruit_share" not in counts:
        yield "Prerecruits were not estimated: they need recruit_share as well as moulting_share."
