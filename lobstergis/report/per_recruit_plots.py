"""The page on which a manager weighs measures, and an overview of many areas."""

from collections.abc import Mapping
from textwrap import fill
from typing import Any

import numpy as np
import pandas as pd
from matplotlib import colormaps
from matplotlib.figure import Figure

from lobstergis.fishery.appraisal import CURRENT, UNFISHED, made_up, percent
from lobstergis.report.style import INK, MUTED, literal, new_figure, tidy
from lobstergis.report.words import Words

_COLOURS = colormaps["tab10"].colors  # type: ignore[attr-defined]
_SHOWN_YEARS, _SHOWN_MM = 15, 150
_CHANGES = {
    "eggs_change": "Eggs",
    "catch_weight_change": "Catch weight",
    "catch_number_change": "Catch number",
    "first_year_change": "Catch weight\nin the first year",
}
_TODAY = (
    "Today's rules: a minimum of {legal_size} mm{more}, and {exploitation} of the legal lobsters "
    "caught each year. Females lay {share} of the eggs that they would with no fishing. The table "
    "gives each measure's lasting change, with the range for other growth and natural mortality."
)
_ASSUMED = (
    "Assumed: constant recruitment, no density dependence and no movement. Egg-bearing females are "
    "released, and all that are released live. Half of females are mature at {maturity} mm "
    "({maturity_source}). Natural mortality is {mortality} a year ({least} to {most}). Growth "
    "follows the map's k of {k} (95% bounds {lower} to {upper}). More eggs need not give more "
    "lobsters."
)
_FRENCH = {
    _TODAY: "Règles actuelles : taille minimale de {legal_size} mm{more}, et {exploitation} des "
    "homards de taille légale capturés par an. Les femelles pondent {share} des œufs qu'elles "
    "pondraient sans pêche. Le tableau donne l'effet durable de chaque mesure, et son étendue "
    "pour d'autres valeurs de croissance et de mortalité naturelle.",
    _ASSUMED: "Hypothèses : recrutement constant, sans effet de densité ni déplacement. Les "
    "femelles œuvées sont remises à l'eau, et tout homard remis à l'eau survit. La moitié des "
    "femelles sont matures à {maturity} mm ({maturity_source}). La mortalité naturelle est de "
    "{mortality} par an ({least} à {most}). La croissance suit le k de la carte, {k} (bornes à "
    "95 % : {lower} à {upper}). Plus d'œufs ne donnent pas forcément plus de homards.",
    "Eggs and catch per recruit": "Œufs et captures par recrue",
    "Today's rules": "Règles actuelles",
    "No fishing": "Sans pêche",
    "Measure": "Mesure",
    "Eggs": "Œufs",
    "Catch weight": "Poids capturé",
    "Catch number": "Nombre capturé",
    "Catch weight\nin the first year": "Poids capturé\nla première année",
    "Loss made up": "Perte compensée",
    "no loss": "aucune perte",
    "never": "jamais",
    "in year {year}": "l'année {year}",
    "after year {year}": "après l'année {year}",
    "{low} to {high}": "{low} à {high}",
    "Eggs (% of those with no fishing)": "Œufs (% de la ponte sans pêche)",
    "Catch (g per recruit)": "Captures (g par recrue)",
    "Exploitation (% a year)": "Exploitation (% par an)",
    "Change in catch weight (%)": "Variation du poids capturé (%)",
    "Change in eggs (%)": "Variation des œufs (%)",
    "Year of the measure": "Année de la mesure",
    "Eggs still to lay (thousands)": "Œufs encore à pondre (milliers)",
    "Her weight (kg)": "Son poids (kg)",
    "Warning: {words}": "Avertissement : {words}",
}


def page_figure(
    tables: Mapping[str, pd.DataFrame], facts: Mapping[str, Any], language: str
) -> Figure:
    """One area's `tables`, as `appraise` gives them, with the `facts` that they rest on."""
    say, table = Words(language, _FRENCH), tables["table"].set_index("measure")
    colours = _colours(table.index)
    today, rows = table.loc[CURRENT], len(table) - 1
    numbers = {n: say.number(v, ".3g") if isinstance(v, float) else v for n, v in facts.items()}
    numbers |= {
        "legal_size": say.number(facts["legal_size"]),
        "exploitation": say.number(today["exploitation"], ".0%"),
        "share": say.number(today["eggs_share"], ".1%"),
    }
    notes = [
        say(_ASSUMED, **numbers),
        *(say("Warning: {words}", words=t) for t in facts["warnings"]),
    ]
    footer = "\n".join(fill(note, 140) for note in notes)
    heights = [0.6, 0.4 * (rows + 1) if rows else 0.01, 6, 0.135 * len(footer.splitlines())]
    figure = new_figure(8.5, sum(heights) + 1.2)
    figure.get_layout_engine().set(w_pad=0.15, h_pad=0.08)  # type: ignore[union-attr, call-arg]
    top, middle, charts, bottom = figure.subfigures(4, 1, squeeze=False, height_ratios=heights)[
        :, 0
    ]
    _name(figure, say, facts["area"][:50], facts["sea"])
    for part, text, size in [(top, fill(say(_TODAY, **numbers), 118), 9), (bottom, footer, 7.5)]:
        part.text(0.02, 0.98, literal(text), va="top", fontsize=size, color=INK)
    if rows:
        _draw_table(middle, table.drop(CURRENT), colours, say)
    (eggs, catch), (path, worth) = panels = charts.subplots(2, 2)
    _draw_curves(eggs, catch, tables["curves"], table, colours, say)
    for name, own in tables["path"].query("year <= @_SHOWN_YEARS").groupby("measure"):
        path.plot(own["year"], 100 * own["catch_weight_change"], ".-", color=colours[name], ms=4)
    path.set(xlabel=say("Year of the measure"), ylabel=say("Change in catch weight (%)"))
    path.set_xticks([1, 5, 10, 15])
    _draw_values(worth, tables["values"].query("length < @_SHOWN_MM"), colours, say)
    for axes in panels.flat:
        tidy(axes)
        say.ticks(axes.yaxis)
    return figure


def overview_figure(table: pd.DataFrame, sea: str, language: str) -> Figure:
    """Each measure's change in eggs and catch by area; without measures, today's amounts."""
    say, areas = Words(language, _FRENCH), pd.Index(table["area"].unique())
    colours, measures = _colours(table["measure"].unique()), table[table["measure"] != CURRENT]
    shown = {
        "eggs_change": (100, "Change in eggs (%)"),
        "catch_weight_change": (100, "Change in catch weight (%)"),
    }
    if measures.empty:
        measures = table
        shown = {
            "eggs_share": (100, "Eggs (% of those with no fishing)"),
            "catch_weight": (1, "Catch (g per recruit)"),
        }
    groups = measures.groupby("measure", sort=False)
    figure = new_figure(8.5, min(1.8 + len(areas) * (0.12 + 0.07 * len(groups)), 40))
    panels = figure.subplots(1, 2, sharey=True)
    for axes, (column, (scale, label)) in zip(panels, shown.items(), strict=True):
        for number, (name, own) in enumerate(groups):
            rows = areas.get_indexer(own["area"]) + 0.7 * ((number + 0.5) / len(groups) - 0.5)
            value, low, high = (scale * own[column + end] for end in ("", "_lower", "_upper"))
            axes.hlines(rows, low, high, color=colours[name], lw=1)
            axes.plot(value, rows, "o", color=colours[name], ms=3.5, label=_label(name, say))
        axes.axvline(0, color=MUTED, lw=0.6)
        axes.set_yticks(range(len(areas)), [literal(area[:30]) for area in areas])
        axes.set(xlabel=say(label), ylim=(len(areas) - 0.5, -0.5))
        tidy(axes)
        say.ticks(axes.xaxis)
    figure.legend(
        handles=panels[0].get_legend_handles_labels()[0], loc="outside lower center", ncols=3,
        frameon=False, fontsize=8,
    )  # fmt: skip
    _name(figure, say, "", sea)
    return figure


def _name(figure: Figure, say: Words, area: str, sea: str) -> None:
    title = say("Eggs and catch per recruit") + (f": {area}" if area else "")
    title += f" ({sea})" if sea else ""
    figure.suptitle(literal(fill(title, 80)), x=0.02, ha="left", fontsize=13, color=INK)


def _colours(measures: Any) -> dict[Any, Any]:
    own = {name: _COLOURS[(number - 1) % len(_COLOURS)] for number, name in enumerate(measures)}
    return own | {CURRENT: INK, UNFISHED: MUTED}


def _label(measure: Any, say: Words) -> str:
    return say({CURRENT: "Today's rules", UNFISHED: "No fishing"}.get(measure, literal(measure)))


def _draw_table(part: Any, table: pd.DataFrame, colours: Mapping, say: Words) -> None:
    step, columns = 1 / (len(table) + 1), np.linspace(0.33, 0.91, len(_CHANGES) + 1)
    centred = {"ha": "center", "va": "center", "color": INK}
    part.text(0.02, 1 - step / 2, say("Measure"), va="center", size=8, weight="bold", color=INK)
    for x, title in zip(columns, [*_CHANGES.values(), "Loss made up"], strict=True):
        part.text(x, 1 - step / 2, say(title), size=8, weight="bold", **centred)
    for number, (name, row) in enumerate(table.iterrows(), 1):
        y, label = 1 - (number + 0.5) * step, fill(_label(name, say).replace(",", ", "), 26)
        part.text(0.02, y, label, va="center", size=8.5, weight="bold", color=colours[name])
        for x, column in zip(columns, _CHANGES, strict=False):
            low, high = (percent(row[f"{column}_{end}"], say.number) for end in ("lower", "upper"))
            part.text(x, y + 0.16 * step, percent(row[column], say.number), size=10, **centred)
            part.text(
                x, y - 0.24 * step, say("{low} to {high}", low=low, high=high), size=6.5, **centred
            )
        part.text(columns[-1], y, made_up(row, say), size=9, **centred)


def _draw_curves(
    eggs: Any, catch: Any, curves: pd.DataFrame, table: pd.DataFrame, colours: Mapping, say: Words
) -> None:
    today, unfished = table.loc[CURRENT], curves["eggs"].iloc[0]
    for axes, column, scale, label, marks in [
        (eggs, "eggs", 100 / unfished, "Eggs (% of those with no fishing)", {"f10": "F10%"}),
        (catch, "catch_weight", 1, "Catch (g per recruit)", {"f01": "F0.1", "fmax": "Fmax"}),
    ]:
        for name, own in curves.groupby("measure"):
            look = {"color": colours[name], "zorder": 3 if name == CURRENT else 2}
            axes.plot(100 * own["exploitation"], scale * own[column], lw=1.2, **look)
            axes.plot(
                100 * table["exploitation"][name], scale * table[column][name], "o", ms=4, **look
            )
        for point, name in marks.items():
            if not np.isnan(share := -100 * np.expm1(-today[point])):
                axes.axvline(share, color=MUTED, lw=0.6, ls=":")
                axes.text(share, 0.02, f" {name}", size=7, transform=axes.get_xaxis_transform())
        axes.set(xlabel=say("Exploitation (% a year)"), ylabel=say(label), xlim=(0, 100))
    eggs.set_yscale("log")
    eggs.yaxis.set_major_formatter("{x:g}")
    eggs.yaxis.set_minor_formatter("")
    catch.set_ylim(bottom=0)


def _draw_values(axes: Any, values: pd.DataFrame, colours: Mapping, say: Words) -> None:
    lines = {}
    for name, own in values.groupby("measure"):
        worth = own["reproductive_value"] / 1000
        look = {"color": colours[name], "zorder": 3 if name == CURRENT else 2}
        (lines[name],) = axes.plot(own["length"], worth, lw=1.2, label=_label(name, say), **look)
    axes.set(xlabel=say("Carapace length (mm)"), ylabel=say("Eggs still to lay (thousands)"))
    axes.set_ylim(bottom=0)
    beside, label = axes.twinx(), say("Her weight (kg)")
    weight = beside.plot(own["length"], own["weight"] / 1000, "--", color=MUTED, lw=1, label=label)
    beside.set(ylabel=label, ylim=(0, None))
    tidy(beside)
    say.ticks(beside.yaxis)
    axes.legend(handles=[lines[CURRENT], lines[UNFISHED], *weight], frameon=False, fontsize=7.5)
