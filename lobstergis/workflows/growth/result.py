"""What `estimate_growth` returns."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import pandas as pd

from lobstergis.errors import InputError
from lobstergis.growth.curve import VonBertalanffy
from lobstergis.growth.fitting import GroupFit, tabulate
from lobstergis.growth.settings import UNSCREENED_METHODS, GrowthSettings
from lobstergis.workflows.result import Result, as_text, paragraphs

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_SHOWN = {"n": "d", "k": ".4f", "k_se": ".4f", "linf": ".1f", "t0": ".2f"}
_SHOWN_OF_MOULTS = {
    "n": "d", "moulted": ".0f", "middle_length": ".0f", "chance": ".2f", "increment": ".1f",
    "growth": ".1f", "k": ".4f", "k_se": ".4f",
}  # fmt: skip
_MOST_IN_A_FIGURE = 12


def count_reasons(excluded: pd.DataFrame) -> str:
    """The reasons for leaving rows out, the commonest first, as "no moult 12, shrinkage 2"."""
    return ", ".join(f"{why} {n:,}" for why, n in excluded["reason"].value_counts().items())


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class GrowthResult(Result):
    """A `table` of growth by group and method. With one method, it serves as a map's `sites`."""

    excluded: pd.DataFrame
    """Each row that was left out: its line in the file, the reason, and by which methods."""
    tests: pd.DataFrame | None
    """The likelihood-ratio tests that `compare` asked for."""
    _fits: tuple[GroupFit, ...]
    _settings: GrowthSettings

    @property
    def residuals(self) -> pd.DataFrame:
        """Each record of each fit, with its expected increment and standardised residual."""
        records = pd.concat([fit.records for fit in self._fits]).sort_values("line", kind="stable")
        records = records.drop(columns=["reason", "detail", "release_time"])
        return records.rename(columns={"years": "years_at_large"}).reset_index(drop=True)

    def curve(self, **labels: str) -> VonBertalanffy:
        """The curve of one fit, as in `curve(site="Alma", sex="male")`."""
        fit, *others = self._select(labels)
        if others:
            raise InputError(f"{len(others) + 1} fits match. Name one by {self._columns()}.")
        if pd.isna(fit.estimate.k):
            raise InputError(f"{fit.group.name} has no curve: {fit.estimate.status}.")
        return VonBertalanffy.anchored(fit.estimate.k, fit.estimate.linf, *self._settings.anchor)

    def plot(self) -> "Figure":
        """k with its 95% interval for each group, the methods side by side."""
        from lobstergis.report.growth_plots import estimates_figure

        return estimates_figure(self._fits)

    def plot_fits(self, **labels: str) -> "Figure":
        """Records, curves and residuals of the fits that match, as in `plot_fits(site="Alma")`."""
        from lobstergis.report.growth_plots import fits_figure

        fits = self._select(labels)
        if len(fits) > _MOST_IN_A_FIGURE:
            raise InputError(f"{len(fits)} fits are too many to draw. Choose by {self._columns()}.")
        return fits_figure(fits)

    def _columns(self) -> str:
        return ", ".join([*self._fits[0].group.labels, "method"])

    def _select(self, labels: dict[str, str]) -> list[GroupFit]:
        wanted = {name: str(value) for name, value in labels.items()}.items()
        fits = [f for f in self._fits if wanted <= (f.group.labels | {"method": f.method}).items()]
        if not fits:
            raise InputError(f"No fit matches {labels}. Choose by {self._columns()}, as in .table.")
        return fits


def growth_result(
    fits: Sequence[GroupFit],
    settings: GrowthSettings,
    excluded: pd.DataFrame,
    tests: pd.DataFrame | None,
) -> GrowthResult:
    table = tabulate(fits, settings)
    numbers = _SHOWN_OF_MOULTS if settings.methods == ("moult",) else _SHOWN
    formats = dict.fromkeys([*fits[0].group.labels, "method"], "") | numbers | {"status": ""}
    shown = [as_text(table, formats)]
    if tests is not None:
        shown.append(as_text(tests, {n: ".4g" if tests[n].dtype == float else "" for n in tests}))
    left_out = f"Rows left out: {count_reasons(excluded) or 'none'}."
    text = paragraphs(*shown, "\n".join([*_notes(table, fits, settings), left_out]))
    return GrowthResult(
        table=table,
        text=text,
        excluded=excluded,
        tests=tests,
        _fits=tuple(fits),
        _settings=settings,
    )


def _notes(table: pd.DataFrame, fits: Sequence[GroupFit], settings: GrowthSettings) -> list[str]:
    notes = ["k is per year. t0 puts {:g} mm at age {:g}.".format(*settings.anchor)]
    if settings.at_length or settings.at_age:
        notes.append(
            "Ages here follow from that anchor, and count from the same origin as its age. "
            "A map's ages are years since settlement, and use no anchor."
        )
    if settings.methods == ("moult",):
        notes.append(
            "At the middle length: the chance of moulting in a year, the mm that a moult adds, "
            "and the mean mm a year. k counts the animals that did not moult."
        )
        if settings.at_length:
            notes.append("Beyond a group's own lengths, --at-length leaves those three blank.")
    if (table["k"].notna() & table["t0"].isna()).any():
        notes.append("A curve that never reaches that length has no t0: give another --anchor.")
    if settings.min_increment is not None and settings.methods[0] not in UNSCREENED_METHODS:
        notes.append(
            f"Only increments over {settings.min_increment:g} mm count"
            f"{' (except in francis)' if 'francis' in settings.methods else ''}, so k "
            "describes animals that moulted."
        )
    if len(settings.methods) > 1:
        notes.append("k from different methods are not comparable: do not pool them.")
    if pooled := [name for name in ("site", "sex") if name not in fits[0].group.labels]:
        notes.append(f"The records are not split by {' or '.join(pooled)}.")
    if any(fit.estimate.repeats for fit in fits):
        notes.append(
            "An animal caught again gives a record for each interval, and these count as "
            "independent; --repeats longest keeps one for each animal."
        )
    return notes
