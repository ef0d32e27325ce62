"""The charts of the report: variograms, k against its covariates, and residuals."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from lobstergis.models.model import GrowthModel
from lobstergis.report.looks import LOOKS
from lobstergis.report.sheet import Sheet
from lobstergis.report.style import INK, MUTED, SEX_COLOURS, literal, new_figure, tidy
from lobstergis.report.words import Words
from lobstergis.spatial.variogram import Variogram

_TITLES = {name: look.label for name, look in LOOKS.items()} | {
    "latitude": "Latitude (°)",
    "longitude": "Longitude (°)",
    "season_temperature": "Growing-season temperature (°C)",
    "degree_days": "Degree-days above 5 °C",
    "fitted": "Fitted k (per year)",
}
_SHOWN_DEPTHS = (10, 50, 100, 200)


def variogram_chart(variograms: Mapping[str, Mapping[str, Any]], say: Words) -> Figure:
    """Each variable's empirical and fitted variograms at a few depths."""
    figure, panels = _panels(1, len(variograms), sharey=False)
    for axes, (name, found) in zip(panels[0], variograms.items(), strict=True):
        levels = np.array(found["levels"])
        chosen = np.unique(np.abs(levels[:, None] - _SHOWN_DEPTHS).argmin(axis=0))
        colours = LOOKS["depth"].colours(np.linspace(0.25, 0.95, len(chosen)))
        for level, colour in zip(chosen, colours, strict=True):
            bins, fitted = found["empirical"][level], Variogram(**found["fitted"][level])
            lags = np.linspace(1e-6, max(bins["distance"], default=fitted.range), 100)
            axes.plot(bins["distance"], bins["semivariance"], "o", ms=3, color=colour)
            label = f"{levels[level]:g} m" if len(levels) > 1 else say("fitted")
            axes.plot(lags, fitted(lags), color=colour, lw=1.2, label=label)
        axes.set_title(f"{say(name.title())} ({say(fitted.model)})", y=1)
        axes.set(xlabel="Distance (km)", ylabel="Semivariance", xlim=0, ylim=0)
        say.ticks(axes.yaxis)
        axes.legend(fontsize=7, frameon=False)
        tidy(axes)
    return figure


def covariate_chart(sheet: Sheet, model: GrowthModel, classes: Sequence[str] = ()) -> Figure:
    """k against each covariate, with the model's curve where the model uses it."""
    sites = sheet.sites
    names = list(dict.fromkeys(["temperature", "latitude", "depth", "salinity", *model.covariates]))
    names = [name for name in names if sites[name].notna().any()]
    figure, panels = _panels(-(-len(names) // 2), 2)
    for axes, name in zip(panels.flat, names, strict=False):
        _scatter(axes, sheet, name, "k")
        if name in model.covariates and name not in classes:
            _curves(axes, sites, model, name, classes)
    for axes in panels.flat[len(names) :]:
        axes.remove()
    for axes in panels[:, 0]:
        axes.set_ylabel(sheet.say("k (per year)"), fontsize=9)
    panels[0, 0].legend(fontsize=7, frameon=False)
    return figure


def residual_chart(sheet: Sheet) -> Figure:
    figure, panels = _panels(1, 3)
    for axes, name in zip(panels[0], ("fitted", "latitude", "depth"), strict=True):
        axes.axhline(0, color=MUTED, lw=0.8)
        _scatter(axes, sheet, name, "residual")
    panels[0, 0].set_ylabel(sheet.say("Observed less fitted k"), fontsize=9)
    return figure


def _panels(rows: int, columns: int, *, sharey: bool = True) -> tuple[Figure, np.ndarray]:
    """With fixed margins, which spare a second drawing."""
    figure = new_figure(7.2, 2.4 * rows, layout=None)
    margins = {"left": 0.1, "right": 0.98, "bottom": 0.2 / rows, "top": 1 - 0.1 / rows}
    spacing = margins | {"hspace": 0.3, "wspace": 0.08 if sharey else 0.25}
    return figure, figure.subplots(rows, columns, sharey=sharey, squeeze=False, gridspec_kw=spacing)


def _scatter(axes: Any, sheet: Sheet, x: str, y: str) -> None:
    """Where the user's sites stand among published ones, theirs are triangles."""
    sites, say = sheet.sites, sheet.say
    n = sites["n"].astype(float)
    size = (6 + 70 * np.sqrt(n / n.max())).fillna(20) if n.nunique() > 1 else pd.Series(20, n.index)
    own = sheet.is_own & ~sheet.is_own.all()
    for sex, colour in SEX_COLOURS.items():
        for chosen, label, look in (
            (~own, say(f"{sex}s"), {"alpha": 0.6, "edgecolor": "white"}),
            (own, f"{say(f'{sex}s')}, {say('this study')}", {"marker": "^", "edgecolor": INK}),
        ):
            if (rows := chosen & (sites["sex"] == sex)).any():
                at = sites[x][rows], sites[y][rows]
                axes.scatter(*at, s=size[rows], color=colour, lw=0.4, label=label, **look)
    axes.set_xlabel(say(_TITLES.get(x, literal(x))))
    for axis in (axes.xaxis, axes.yaxis):
        axis.set_major_locator(MaxNLocator(5, steps=[1, 2, 5, 10]))
    say.ticks(axes.xaxis, axes.yaxis)
    tidy(axes)


def _curves(
    axes: Any, sites: pd.DataFrame, model: GrowthModel, name: str, classes: Sequence[str]
) -> None:
    """The other covariates are held at their typical values."""
    typical = {
        other: sites[other].mode()[0] if other in classes else sites[other].median()
        for other in model.covariates
    }
    line = pd.DataFrame(typical | {name: np.linspace(sites[name].min(), sites[name].max(), 50)})
    for sex in model.sexes:
        found = model.predict(line, sex)
        axes.plot(line[name], found["k"], color=SEX_COLOURS[sex], lw=1.2)
        axes.fill_between(
            line[name], found["lower"], found["upper"], color=SEX_COLOURS[sex], alpha=0.1, lw=0
        )
