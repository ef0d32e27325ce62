"""How each layer of `lobstergis.layers` is shown, alike in the figures, the report and QGIS."""

from dataclasses import dataclass

import numpy as np
from matplotlib import colormaps
from matplotlib.colors import Colormap

from lobstergis.layers import LAYERS

Span = tuple[float, float]
INK, LAND, SHORE = "#2b2b2b", "#ece6d8", "#9a958a"
THIN, BLANK = "#c4c7cb", "#77797c"
"""Thin habitat, and sea with no value. No palette of k, age or change has these greys."""
OWN_SITE = "#ff7a1a"
SEX_COLOURS = {"male": "#1f6fb2", "female": "#d1612a"}
# A few extreme cells must not use up the palette.
_PERCENTILES = (0.5, 99.5)


@dataclass(frozen=True)
class Look:
    """`key` names the layer in QGIS, and `scale` the range of colours that it shares."""

    key: str
    scale: str
    title: str
    unit: str
    palette: str
    decimals: int

    @property
    def colours(self) -> Colormap:
        return colormaps[self.palette]

    @property
    def label(self) -> str:
        return f"{self.title} ({self.unit})" if self.unit else self.title

    def limits(self, span: Span) -> Span:
        """A change's palette is centred on none."""
        most = max(map(abs, span))
        return (-most, most) if self.palette in ("RdBu_r", "PuOr_r") else span


def _plain(name: str, title: str, unit: str, palette: str, decimals: int) -> dict[str, Look]:
    return {name: Look(name, name, title, unit, palette, decimals)}


_YEARLY, _AGE = "per year", "Age at legal size"
LOOKS = {
    **_plain("k", "k", _YEARLY, "viridis", 4),
    "k_lower": Look("lower", "lower", "Lower 95% bound of k", _YEARLY, "viridis", 4),
    "k_upper": Look("upper", "upper", "Upper 95% bound of k", _YEARLY, "viridis", 4),
    "age_at_legal_size": Look("age", "age", _AGE, "years", "magma_r", 1),
    "k_projected": Look("projected", "k", "Projected k", _YEARLY, "viridis", 4),
    "k_change": Look("change", "change", "Change in k", _YEARLY, "RdBu_r", 4),
    "age_at_legal_size_projected": Look(
        "age_projected", "age", "Projected age at legal size", "years", "magma_r", 1
    ),
    **_plain("local_effect", "Effect of nearby tags on k", "fraction", "PuOr_r", 2),
    **_plain("local_share", "Local variance explained by tags", "fraction", "Purples", 2),
    **_plain("habitat", "Habitat", "index of presence", "YlGn", 2),
    **_plain("temperature", "Seabed temperature", "°C", "plasma", 1),
    **_plain("warming", "Change in temperature", "°C", "RdBu_r", 1),
    **_plain("salinity", "Seabed salinity", "", "cividis", 1),
    **_plain("depth", "Depth", "m", "YlGnBu", 0),
    **_plain("temperature_sd", "SD of temperature", "°C", "Oranges", 1),
    **_plain("salinity_sd", "Kriging SD of salinity", "", "Oranges", 1),
}


def look_of(name: str) -> Look:
    """Any layer's: a bound takes after its estimate, and a covariate has only its name."""
    if name in LOOKS:
        return LOOKS[name]
    estimate, _, end = name.rpartition("_")
    if estimate in LOOKS and end in ("lower", "upper"):
        like = LOOKS[estimate]
        title = f"{like.title}, {end} 95% bound"
        return Look(name, like.scale, title, like.unit, like.palette, like.decimals)
    return Look(name, name, name, "", "viridis", 2)


def is_changed(name: str) -> bool:
    """Whether the layer shows the change of sea."""
    return name == "warming" or (name in LAYERS and ("projected" in name or "change" in name))


def judge_of(name: str) -> str:
    """The layer that says where this one is an extrapolation."""
    return "applicable_projected" if is_changed(name) else "applicable"


def shades_of(values: np.ndarray, limits: Span, count: int = 256) -> np.ndarray:
    """Each value's place among so many colours. A blank's is one past the last."""
    low, high = limits
    shades = ((values - low) * (count / (high - low))).clip(0, count - 1)
    return np.where(np.isnan(shades), count, shades).astype(int)


def span_of(values: np.ndarray, percentiles: Span = _PERCENTILES) -> Span:
    known = values[np.isfinite(values)]
    low, high = np.percentile(known, percentiles).tolist() if len(known) else (0.0, 1.0)
    return low, high if high > low else low + max(abs(low) / 100, 1e-6)
