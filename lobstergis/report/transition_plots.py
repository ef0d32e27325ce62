"""The figure of an area's size-transition matrices, and of the growth that they give."""

import math
from collections import defaultdict
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.colors import PowerNorm
from matplotlib.figure import Figure

from lobstergis.growth.transitions import GULF_OF_MAINE, Matrix, length_by_year
from lobstergis.report.style import INK, SEX_COLOURS, literal, new_figure, tidy

_YEARS = 15
_OVERVIEW_LENGTHS = (60, 85, 100, 130)
_MOST_NAMED = 120
_LENGTH = "Carapace length (mm)"


def transitions_figure(matrices: Sequence[Matrix]) -> Figure:
    """Above, each sex's matrix. Below, yearly growth by length and length at age."""
    figure = new_figure(9, 7.6)
    above, below = figure.subfigures(2, 1, squeeze=False, height_ratios=[6, 5])[:, 0]
    today = [matrix for matrix in matrices if not matrix.projected]
    panels = above.subplots(1, len(today), squeeze=False)[0]
    for axes, matrix in zip(panels, today, strict=True):
        cells = _draw_matrix(axes, matrix)
    bar = above.colorbar(cells, ax=panels, shrink=0.7, label="Chance in a year")
    tidy(bar.ax)
    growth, ages = below.subplots(1, 2)
    _draw_growth(growth, matrices)
    _draw_ages(ages, matrices)
    for axes in (*panels, growth, ages):
        tidy(axes)
    _name(figure, f"Size transitions: {matrices[0].area[:80]}", matrices)
    return figure


def overview_figure(matrices: Sequence[Matrix]) -> Figure:
    """Every area's yearly growth at a few lengths."""
    areas = list(dict.fromkeys(matrix.area for matrix in matrices))
    figure = new_figure(9, 1.8 + 0.16 * min(len(areas), _MOST_NAMED))
    panels = figure.subplots(1, len(_OVERVIEW_LENGTHS), sharex=True, sharey=True)
    groups = defaultdict(list)
    for matrix in matrices:
        groups[matrix.sex, matrix.projected].append(matrix)
    for (sex, projected), own in groups.items():
        rows = [areas.index(m.area) + (0.15 if sex == "female" else -0.15) for m in own]
        growth = np.array([matrix.schedule.yearly_growth(_OVERVIEW_LENGTHS) for matrix in own])
        look = _line(own[0]) | {
            "ls": "",
            "marker": "o",
            "ms": 4,
            "mfc": "none" if projected else None,
        }
        for axes, mm in zip(panels, growth.T, strict=True):
            axes.plot(mm, rows, **look)
    for axes, length in zip(panels, _OVERVIEW_LENGTHS, strict=True):
        axes.set(title=f"At {length} mm", xlabel="mm a year", xlim=(0, None))
        axes.grid(axis="x", lw=0.3)
        axes.tick_params(left=False)
        tidy(axes)
    # Names are text and not ticks, which would take ten times as long to draw.
    panels[0].set(yticks=[], ylim=(len(areas) - 0.5, -0.5))
    beside = panels[0].get_yaxis_transform()
    for row in range(0, len(areas), math.ceil(len(areas) / _MOST_NAMED)):
        name = literal(areas[row][:30])
        panels[0].text(-0.03, row, name, transform=beside, ha="right", va="center", size=8)
    figure.legend(
        handles=panels[0].lines, loc="outside lower center", ncols=4, frameon=False, fontsize=8
    )
    _name(figure, "Mean yearly growth by area", matrices)
    return figure


def _name(figure: Figure, title: str, matrices: Sequence[Matrix]) -> None:
    if sea := max(matrix.sea for matrix in matrices):
        title += f"\nThe changed sea: {sea[:80]}"
    figure.suptitle(literal(title), x=0.01, ha="left", fontsize=11, color=INK)


def _draw_matrix(axes: Any, matrix: Matrix) -> Any:
    first, last = matrix.edges[0], 2 * matrix.edges[-1] - matrix.edges[-2]
    extent = first, last, last, first
    cells = axes.imshow(
        matrix.chances, "bone_r", PowerNorm(0.6, 0, 1), extent=extent, interpolation="none"
    )
    title = f"{matrix.sex.title()}s, at a pace of {matrix.schedule.pace:.2f}"
    axes.set(title=title, xlabel="Length a year later (mm)", ylabel="Length before (mm)")
    return cells


def _line(matrix: Matrix) -> dict[str, Any]:
    label = f"{matrix.sex.title()}s{', in the changed sea' if matrix.projected else ''}"
    style = "--" if matrix.projected else "-"
    return {"color": SEX_COLOURS[matrix.sex], "ls": style, "label": label}


def _draw_growth(axes: Any, matrices: Sequence[Matrix]) -> None:
    length = np.linspace(matrices[0].edges[0], matrices[0].edges[-1], 120)
    for matrix in matrices:
        axes.plot(length, matrix.schedule.yearly_growth(length), lw=1.5, **_line(matrix))
    for sex in dict.fromkeys(matrix.sex for matrix in matrices):
        label = f"{sex.title()}s, US assessment"
        growth = GULF_OF_MAINE[sex].yearly_growth(length)
        axes.plot(length, growth, ":", color=SEX_COLOURS[sex], lw=1, label=label)
    axes.set(title="Mean yearly growth", xlabel=_LENGTH, ylabel="mm a year", ylim=(0, None))
    axes.legend(fontsize=7, frameon=False, loc="upper right")


def _draw_ages(axes: Any, matrices: Sequence[Matrix]) -> None:
    aged = not any(np.isnan(matrix.first_age) for matrix in matrices)
    for matrix in matrices:
        low, median, high = length_by_year(matrix.chances, matrix.edges, _YEARS)
        age = np.arange(_YEARS + 1) + (matrix.first_age if aged else 0)
        axes.plot(age, median, lw=1.5, **_line(matrix))
        if not matrix.projected:
            high = np.nan_to_num(high, nan=matrix.edges[-1])
            axes.fill_between(age, low, high, color=SEX_COLOURS[matrix.sex], alpha=0.13, lw=0)
    origin = "settlement" if aged else f"{matrices[0].middles[0]:g} mm"
    title = "Length at age: the median, and 90% of animals"
    axes.set(title=title, xlabel=f"Years since {origin}", ylabel=_LENGTH, xlim=(0, None))
