"""What `transitions` returns."""

from dataclasses import dataclass
from html import escape
from pathlib import Path
from textwrap import fill
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from lobstergis.errors import InputError
from lobstergis.growth.transitions import Matrix

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_SHOWN_LENGTHS = (60, 85, 100, 130)


@dataclass(frozen=True, repr=False, eq=False)
class TransitionsResult:
    """Yearly size-transition matrices by area and sex."""

    summary: pd.DataFrame
    """A row for each area and sex: its k and pace, or the reason that it has no matrix."""
    _matrices: tuple[Matrix, ...]
    _notes: tuple[str, ...]
    files: tuple[Path, ...] = ()

    @property
    def table(self) -> pd.DataFrame:
        """area, sex, from_length, to_length (the bins' lower edges) and probability."""
        return self._long(projected=False)

    @property
    def projected(self) -> pd.DataFrame | None:
        """The same under the run's warming, if it has one."""
        return self._long(projected=True) if any(m.projected for m in self._matrices) else None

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
        for matrix in self._of(area):
            if (matrix.sex, matrix.projected) == (sex, projected):
                return square(matrix)
        raise InputError(f"There is no {'projected ' if projected else ''}matrix for {sex!r}.")

    def plot(self, area: str | None = None) -> "Figure":
        """The matrices, yearly growth and length at age of one area; by default the first."""
        from lobstergis.report.transition_plots import transitions_figure

        return transitions_figure(self._of(self._matrices[0].area if area is None else area))

    def _of(self, area: str | None) -> list[Matrix]:
        areas = list(dict.fromkeys(matrix.area for matrix in self._matrices))
        if (len(areas) > 1) if area is None else (str(area) not in areas):
            raise InputError(f"The area is {area!r}. Name one of: {'; '.join(areas)}.")
        return [matrix for matrix in self._matrices if area is None or matrix.area == str(area)]

    def _long(self, projected: bool) -> pd.DataFrame:
        parts = []
        for matrix in (matrix for matrix in self._matrices if matrix.projected == projected):
            cells = square(matrix).stack().rename("probability").reset_index()
            parts.append(cells.assign(area=matrix.area, sex=matrix.sex))
        columns = ["area", "sex", "from_length", "to_length", "probability"]
        return pd.concat(parts, ignore_index=True)[columns]

    def _shown(self) -> pd.DataFrame:
        rows = []
        for place in self.summary.to_dict("records"):
            labels = {"area": place["area"], "sex": place["sex"]}
            if place["reason"]:
                rows.append(labels | {"note": place["reason"]})
            for matrix in self._matrices:
                if (matrix.area, matrix.sex) == (place["area"], place["sex"]):
                    growth = matrix.schedule.yearly_growth(np.array(_SHOWN_LENGTHS))
                    rows.append(
                        labels
                        | {"pace": f"{matrix.schedule.pace:.2f}"}
                        | {
                            f"{at} mm": f"{mm:.1f}"
                            for at, mm in zip(_SHOWN_LENGTHS, growth, strict=True)
                        }
                        | {"note": "with warming" if matrix.projected else place["basis"]}
                    )
        shown = pd.DataFrame(rows).fillna("")
        return shown[[*shown.columns.drop("note"), "note"]]

    def _all_notes(self) -> list[str]:
        written = (
            [f"Wrote {self.files[0]}, with the square tables and a figure."] if self.files else []
        )
        return [*self._notes, *written]

    def __repr__(self) -> str:
        notes = [
            fill(note, 96, break_long_words=False, break_on_hyphens=False)
            for note in self._all_notes()
        ]
        table = self._shown().to_string(index=False)
        return "\n".join(["Mean growth in mm a year, by length:", "", table, "", *notes])

    def _repr_html_(self) -> str:
        notes = "<br>".join(map(escape, self._all_notes()))
        table = self._shown().to_html(index=False)
        return f"<p>Mean growth in mm a year, by length:</p>{table}<p>{notes}</p>"


def square(matrix: Matrix) -> pd.DataFrame:
    """Labelled by the bins' lower edges, and spared chances such as 1e-90."""
    edges = matrix.edges if (matrix.edges % 1).any() else matrix.edges.astype(int)
    before, after = pd.Index(edges, name="from_length"), pd.Index(edges, name="to_length")
    return pd.DataFrame(matrix.chances.round(14), before, after)
