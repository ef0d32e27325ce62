"""The figure of temperature and k through the years."""

from typing import Any

import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from lobstergis.report.style import INK, MUTED, SEX_COLOURS, literal, new_figure, tidy
from lobstergis.report.words import Words

MOST_AREAS = 12
_ASSUMPTION = "A slope fitted across places is used across years."
_BANDS = "95% bounds: of the year's change (dark), and with those of the usual level (pale)."
_FRENCH = {
    _ASSUMPTION: "Une pente ajustée entre les lieux est appliquée aux années.",
    _BANDS: "Bornes à 95 % : de l'écart annuel (foncé), et avec celles du niveau habituel (pâle).",
    "Temperature (°C)": "Température (°C)",
    "k (per year)": "k (par an)",
    "Usual sea": "Mer habituelle",
    "Years from: {source}": "Source des années : {source}",
    "surveys": "relevés",
    "The first {shown} of {all} areas": "Les {shown} premières zones sur {all}",
}


def series_figure(table: pd.DataFrame, source: str, language: str = "en") -> Figure:
    """A row of two panels for each area. A year without a value is a gap in the line."""
    say = Words(language, _FRENCH)
    table = table[table.groupby("area")["temperature"].transform("count") > 0]
    areas = list(table.groupby("area", sort=False))
    shown = areas[:MOST_AREAS]
    figure = new_figure(9, 1.2 + 2.2 * len(shown))
    panels = figure.subplots(len(shown), 2, squeeze=False, sharex=True)
    for (area, rows), (left, right) in zip(shown, panels, strict=True):
        _draw(left, rows, "temperature", "warming", INK)
        usual = (rows["temperature"] - rows["warming"]).median()
        left.axhline(usual, color=MUTED, lw=0.8, ls="--", label=say("Usual sea"))
        for sex, colour in SEX_COLOURS.items():
            if f"k_{sex}" in rows:
                _draw(right, rows, f"k_{sex}", f"k_{sex}_change", colour, say(f"{sex.title()}s"))
        left.set_title(literal(str(area)[:60]), loc="left", fontsize=10)
        left.set_ylabel(say("Temperature (°C)"))
        right.set_ylabel(say("k (per year)"))
        for axes in (left, right):
            axes.xaxis.set_major_locator(MaxNLocator(8, integer=True, steps=[1, 2, 5, 10]))
            axes.tick_params(labelbottom=True)
            say.ticks(axes.yaxis)
            tidy(axes)
    for axes in panels[0]:
        axes.legend(fontsize=8, frameon=False, ncols=2, loc="upper left")
    notes = [say("Years from: {source}", source=literal(say(source))) + "."]
    notes += [say(_ASSUMPTION), say(_BANDS)]
    if len(shown) < len(areas):
        notes.append(say("The first {shown} of {all} areas", shown=len(shown), all=len(areas)))
    figure.supxlabel(
        " ".join(notes[:2]) + "\n" + " ".join(notes[2:]), x=0.01, ha="left", fontsize=8, color=INK
    )
    return figure


def _draw(
    axes: Any, rows: pd.DataFrame, name: str, change: str, colour: str, label: str = ""
) -> None:
    years, usual = rows["year"], rows[name] - rows[change]
    whole = rows[f"{name}_lower"], rows[f"{name}_upper"]
    own = usual + rows[f"{change}_lower"], usual + rows[f"{change}_upper"]
    axes.fill_between(years, *whole, color=colour, alpha=0.07, lw=0)
    axes.fill_between(years, *own, color=colour, alpha=0.2, lw=0)
    axes.plot(years, rows[name], ".-", color=colour, lw=1.2, ms=3, label=label)
