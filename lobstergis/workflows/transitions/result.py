"""What `transitions` returns."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from lobstergis.errors import InputError
from lobstergis.growth.transitions import Matrix
from lobstergis.workflows.places import chosen_area
from lobstergis.workflows.result import Result, paragraphs
from lobstergis.workflows.transitions.stocks import Stock

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_SHOWN_LENGTHS = (60, 85, 100, 130)
_SUMMARY = [
    "area", "sex", "k", "k_lower", "k_upper", "pace", "pace_lower", "pace_upper", "k_projected",
    "pace_projected", "applicable", "basis", "reason", "linf", "maturity", "maturity_source",
    "projected",
]  # fmt: skip


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class TransitionsResult(Result):
    """A `table` of area, sex, from_length, to_length (the bins' lower edges) and probability."""

    projected: pd.DataFrame | None
    """The same in the changed sea, if there is one."""
    _summary: pd.DataFrame
    _matrices: tuple[Matrix, ...]

    @property
    def summary(self) -> pd.DataFrame:
        """A row for each area and sex: its k, Linf and pace, or why it has no matrix."""
        return self._summary

    @property
    def growth(self) -> pd.DataFrame:
        """The moults a year, increment and yearly growth at the middle of each bin but the last."""
        parts = []
        for matrix in self._matrices:
            length, schedule = matrix.middles, matrix.schedule
            labels = {"area": matrix.area, "sex": matrix.sex, "projected": matrix.projected}
            values = {
                "length": length,
                "chance": 1 - schedule.chances(length)[0],
                "moults": schedule.moults(length),
                "increment": schedule.gain(length),
                "growth": schedule.yearly_growth(length),
            }
            parts.append(pd.DataFrame(labels | values))
        return pd.concat(parts, ignore_index=True)

    def matrix(self, sex: str, area: str | None = None, *, projected: bool = False) -> pd.DataFrame:
        """One square table: its rows are the sizes before, and each sums to 1."""
        for matrix in _of(self._matrices, area):
            if (matrix.sex, matrix.projected) == (sex, projected):
                edges = pd.Index(_labels(matrix), name="from_length")
                return pd.DataFrame(matrix.chances.round(14), edges, edges.rename("to_length"))
        raise InputError(f"There is no {'projected ' if projected else ''}matrix for {sex!r}.")

    def plot(self, area: str | None = None) -> "Figure":
        """One area's matrices, growth and length at age; or an overview, if none is named."""
        return _figure(self._matrices, area)


def transitions_result(stocks: Sequence[Stock], notes: Sequence[str]) -> TransitionsResult:
    matrices = tuple(matrix for stock in stocks for matrix in stock.matrices)
    summary = pd.DataFrame([stock.facts for stock in stocks]).reindex(columns=_SUMMARY)
    if not (later := [matrix for matrix in matrices if matrix.projected]):
        summary = summary.drop(columns=["k_projected", "pace_projected", "projected"])
    return TransitionsResult(
        table=_long([matrix for matrix in matrices if not matrix.projected]),
        projected=_long(later) if later else None,
        text=paragraphs("Mean growth in mm a year, by length:", _shown(stocks), *notes),
        draw=partial(_figure, matrices),
        _summary=summary,
        _matrices=matrices,
    )


def _figure(matrices: Sequence[Matrix], area: str | None = None) -> "Figure":
    from lobstergis.report.transition_plots import overview_figure, transitions_figure

    if area is None and len({matrix.area for matrix in matrices}) > 1:
        return overview_figure(matrices)
    return transitions_figure(_of(matrices, area))


def _of(matrices: Sequence[Matrix], area: str | None) -> list[Matrix]:
    name = chosen_area(area, list(dict.fromkeys(matrix.area for matrix in matrices)))
    return [matrix for matrix in matrices if matrix.area == name]


def _labels(matrix: Matrix) -> np.ndarray:
    return matrix.edges if (matrix.edges % 1).any() else matrix.edges.astype(int)


def _long(matrices: Sequence[Matrix]) -> pd.DataFrame:
    """Rounded, to spare the reader chances such as 1e-90."""
    edges = _labels(matrices[0])
    names = pd.DataFrame(
        [(matrix.area, matrix.sex) for matrix in matrices], columns=["area", "sex"]
    )
    cells = pd.MultiIndex.from_product([edges, edges], names=["from_length", "to_length"])
    table = names.merge(cells.to_frame(index=False), how="cross")
    return table.assign(probability=np.ravel([matrix.chances for matrix in matrices]).round(14))


def _shown(stocks: Sequence[Stock]) -> pd.DataFrame:
    rows = []
    for stock in stocks:
        labels = {"area": stock.facts["area"], "sex": stock.facts["sex"]}
        if not stock.matrices:
            rows.append(labels | {"note": stock.facts["reason"]})
        for matrix in stock.matrices:
            schedule = matrix.schedule
            row = {"pace": f"{schedule.pace:.2f}"}
            row |= {f"{at} mm": f"{schedule.yearly_growth(at):.1f}" for at in _SHOWN_LENGTHS}
            row |= {"mature at": f"{schedule.maturity.length:g}"} if schedule.maturity else {}
            note = f"for {matrix.sea}" if matrix.projected else stock.facts["basis"]
            rows.append(labels | row | {"note": note})
    shown = pd.DataFrame(rows).fillna("")
    return shown[[*shown.columns.drop("note"), "note"]]
