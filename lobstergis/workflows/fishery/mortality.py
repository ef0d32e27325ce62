"""Size classes, and the mortality between them, from a length-frequency sample."""

import os
from collections.abc import Iterator, Sequence
from functools import partial
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from lobstergis.errors import InputError
from lobstergis.fishery import mixture as mixtures
from lobstergis.fishery.mortality import SEPARABLE, WIDEST, size_classes, with_mortality
from lobstergis.io.records.lengths import read_lengths
from lobstergis.io.tables.options import Where, as_options
from lobstergis.io.tables.table import OptionsLike, TableSource
from lobstergis.options.fishery import MORTALITY, MOST_CLASSES
from lobstergis.workflows.result import Result, as_text, deliver, keeps_notes, not_used, paragraphs

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_FEWEST_ANIMALS = 20
_SMALL_CLASS = 10
_SHOWN = {
    "class": "",
    **dict.fromkeys(["mean", "sd"], ".1f"),
    **dict.fromkeys(["number", "number_bin"], ",.0f"),
    **dict.fromkeys(["mortality", "mortality_se", "mortality_bin"], ".3f"),
    "survival": ".1%",
    "natural_mortality": ".3f",
    "status": "",
}
_FAULTS = {
    "overlap": f"overlap too much to separate (means under {SEPARABLE:g} SDs apart), so their "
    "sizes and the mortality between them are unreliable. Fewer --classes, or --spread "
    "proportional, may help.",
    "no dip": (
        "have no dip between them. A catch with no year classes looks the same, so the mortality "
        "holds only if you know these classes to be ages."
    ),
    "numbers rise": "have numbers that rise with size. That means immigration, a stronger year "
    "class, or gear that misses small animals, so no mortality is given.",
    "uneven steps": "are so unevenly spaced that they may not be successive year classes. Check "
    "the plot, and give --means if you know them.",
    "wide class": f"include one so wide (SD over {WIDEST:.0%} of its mean) that it may hold "
    "several ages, which would distort the rate. Try --spread proportional.",
}


@keeps_notes
@MORTALITY.documents
def estimate_mortality(
    lengths: TableSource,
    *,
    out: str | os.PathLike | None = None,
    classes: int | None = None,
    means: Sequence[float] | str | None = None,
    spread: str = "best",
    interval: float = 1.0,
    bin_width: float = 5.0,
    weight: Sequence[float] | str | None = None,
    where: Where = None,
    plots: bool = True,
    overwrite: bool = False,
    table_options: OptionsLike = None,
) -> Result:
    """Split lengths into normal size classes, and give the mortality from each to the next.

    `lengths` has length in mm and optionally count, or lower, upper and count.

    Returns:
        A result with the `table` of classes and of mortality per year, a `summary` in words,
        `warnings` and a `plot()`.

    >>> import numpy as np
    >>> sizes = np.random.default_rng(1).normal([15] * 400 + [35] * 200, 2).round()
    >>> found = estimate_mortality(pd.DataFrame({"length": sizes}), classes=2)
    >>> found.table["survival"].round(2).tolist()
    [nan, 0.5]
    """
    options = MORTALITY.check(
        out=out, overwrite=overwrite, classes=classes, means=means, spread=spread,
        interval=interval, bin_width=bin_width, weight=weight, plots=plots,
    )  # fmt: skip
    classes, spread, interval = options["classes"], options["spread"], options["interval"]
    law = options["weight"]
    if law and law[1] < 2:
        raise InputError(f"--weight {weight} is not A,B of grams = A mm^B, such as 0.0021,2.788.")
    reading = as_options(table_options, where=where)
    selection = reading.where_in_words
    histogram = read_lengths(lengths, options=reading)
    _check_enough(histogram, classes or 1, spread)
    starts = _starting_means(options["means"], classes, histogram)
    _check_enough(histogram, len(starts or [1]), spread)

    mixture = mixtures.fit_mixture(histogram, classes=classes, means=starts, spread=spread)
    sizes = size_classes(histogram, mixture, bin_width=options["bin_width"])
    table = with_mortality(sizes, mixture, interval=interval, weight=law)
    chosen = "as asked" if classes or starts else "chosen by BIC"
    method = (
        f"{histogram.counts.sum():,.0f} lengths{f' where {selection}' if selection else ''}. "
        f"Size classes: {len(table)} ({chosen}), with {mixture.spread} SDs. Years between classes: "
        f"{interval:g}. Each row gives the mortality and survival per year since the class "
        "before; the _bin columns go by the count in the bin that holds the mean."
    )
    doubts = list(_doubts(table, histogram, mixture))
    if len(table) == 1:
        between = ["interval", "weight", *(["spread"] if classes or starts else [])]
        doubts += not_used(MORTALITY, options, between, "it takes two size classes")
    if options["bin_width"] < (finest := np.diff(histogram.edges).min().round(6)):
        because = f"the lengths come in wider bins, of {finest:g} mm"
        doubts += not_used(MORTALITY, options, ["bin_width"], because)
    result = Result(
        table=table,
        text=paragraphs(method, as_text(table, _SHOWN)),
        warnings=tuple(doubts),
        draw=partial(_figure, histogram, table),
    )
    return deliver(
        result, out, job="mortality", inputs=[lengths], overwrite=overwrite, plots=options["plots"]
    )


def _figure(histogram: mixtures.Histogram, table: pd.DataFrame) -> "Figure":
    # Imported here, because loading Matplotlib takes longer than the fit.
    from lobstergis.report.fishery_plots import mortality_figure

    return mortality_figure(histogram, table)


def _starting_means(
    means: Sequence[float] | None, classes: int | None, histogram: mixtures.Histogram
) -> list[float] | None:
    if means is None:
        return None
    low, high = histogram.closed_edges[[0, -1]]
    if outside := [mean for mean in means if not low <= mean <= high]:
        raise InputError(
            f"--means {outside[0]:g} is not within the sample, {low:g} to {high:g} mm."
        )
    if len(set(means)) != (classes or len(means)) or not 0 < len(means) <= MOST_CLASSES:
        raise InputError(
            f"--means {','.join(f'{mean:g}' for mean in means)} must give a different length for "
            f"each of the {classes or f'1 to {MOST_CLASSES}'} classes."
        )
    return sorted(set(means))


def _check_enough(histogram: mixtures.Histogram, classes: int, spread: str) -> None:
    if (animals := histogram.counts.sum()) < _FEWEST_ANIMALS:
        raise InputError(
            f"The sample has {animals:g} lengths, and size classes need at least "
            f"{_FEWEST_ANIMALS}. Pool more samples, and give counts, not proportions."
        )
    if classes > (most := mixtures.most_classes(histogram, spread)):
        raise InputError(
            f"The lengths fall into {(histogram.counts > 0).sum()} bins, which can determine "
            f"{most} size classes, not {classes}. Give finer lengths in mm, or fewer classes."
        )


def _doubts(
    table: pd.DataFrame, histogram: mixtures.Histogram, mixture: mixtures.Mixture
) -> Iterator[str]:
    if len(table) == 1:
        yield (
            "There is only one size class, so there is no mortality. If the sample holds several "
            "ages, they overlap too much to separate."
        )
    for fault, meaning in _FAULTS.items():
        steps = table.loc[table["status"].str.contains(fault), "class"]
        if len(steps):
            yield f"Classes {', '.join(f'{step - 1} and {step}' for step in steps)} {meaning}"
    if len(small := table.loc[table["number"] < _SMALL_CLASS, "class"]):
        yield (
            f"Fewer than {_SMALL_CLASS} animals make up class {' and '.join(map(str, small))}, "
            "which may be stray lengths and no year class."
        )
    if not mixture.converged or table["status"].str.contains("undetermined").any():
        yield "The sample does not determine this many classes. Ask for fewer with --classes."
    if mixtures.lack_of_fit(histogram, mixture) < 0.001:
        yield (
            "These normal classes do not describe the lengths well (chi-square test, p < 0.001). "
            "Check the plot: a class may be missing, or cut off by the gear or the legal size."
        )
