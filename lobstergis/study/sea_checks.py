"""A user's grids and observations, held against the bundled sea and the years that it spans."""

import os
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from lobstergis.errors import warn
from lobstergis.spatial.correction.observations import residuals
from lobstergis.spatial.plane import inside
from lobstergis.spatial.seabed import FAR, Seabed
from lobstergis.spatial.years import name_years
from lobstergis.species import RANGE

if TYPE_CHECKING:
    from lobstergis.study.study import Study

_FAR_DEGREES = 3.5
"""Surveys and loggers differ from the bundled sea by a median of 1 to 1.5."""
_MOST_PLACES = 2000
_UNITS = {"temperature": " degrees C", "salinity": ""}


def warn_of_few_years(study: "Study") -> None:
    """The fit takes any sea for the usual one, which cancels the warmth of a single year."""
    spans = {"--temperature": study.atlases["temperature"].attrs.get("years", [])}
    if study.observations is not None:
        dates = study.observations.dropna(subset="temperature")["date"]
        shares = dates.dt.year.value_counts(normalize=True)
        spans["--observations"] = sorted(shares.index[shares >= 0.02])
    for flag, years in spans.items():
        if 0 < len(years) <= 2:
            warn(
                f"{flag} covers only {name_years(years)}. It is taken for the usual sea, and the "
                "sites are refitted on it, so the result is not the growth of that time: a place "
                "that warmed can even slow down. For a year's growth, give --year; with an ocean "
                "model's years, --year and --history."
            )


def compare_grid(study: "Study", name: str, own: Seabed, bundled: Callable[[], Seabed]) -> None:
    """Give the offset of a grid that lies over the bundled sea, and warn of any far from it."""
    atlas, settings = study.atlases[name], study.settings
    lon, lat = np.meshgrid(atlas["lon"], atlas["lat"])
    cells = np.flatnonzero(np.isfinite(atlas.values[0, 0]) & inside(RANGE, lon, lat))
    cells = cells[:: 1 + len(cells) // _MOST_PLACES]
    places = pd.DataFrame({"longitude": lon.ravel()[cells], "latitude": lat.ravel()[cells]})
    places["depth"] = study.geography.bathymetry.depth(*places.to_numpy(float).T)
    places = places[places["depth"] <= settings.max_depth]
    if places.empty:
        return
    read = own.sample(*places.to_numpy(float).T)
    usual = bundled().monthly(name, places)[:, np.array(settings.months) - 1].mean(axis=1)
    offset = pd.Series(read[name] - usual)[read[FAR[name]] == 0].dropna()
    source = atlas.attrs.get("source", f"--{name}")
    if name == "temperature":
        _warn_if_far(offset, f"The temperature grid {source}")
    if settings.uses_bundled(name) and len(offset):
        warn(
            f"Where they overlap, the {name} of {source} is offset from the bundled sea's by "
            f"{offset.mean():+.2f}{_UNITS[name]} on average (SD {offset.std(ddof=0):.2f}). That "
            "step is not removed, so a large one bends the model if sites lie on both sides of it."
        )


def compare_observations(observed: pd.DataFrame, source: Any, sea: Callable[[], Seabed]) -> None:
    at_home = inside(RANGE, observed["longitude"], observed["latitude"])
    rows = observed[at_home & observed["temperature"].notna()]
    if len(rows):
        rows = rows.sample(min(len(rows), _MOST_PLACES), random_state=0)
        name = Path(source).name if isinstance(source, str | os.PathLike) else "--observations"
        _warn_if_far(residuals(sea(), "temperature", rows)["residual"], f"The table {name}")


def _warn_if_far(offset: pd.Series, what: str) -> None:
    if len(offset) and (typical := offset.abs().median()) > _FAR_DEGREES:
        warn(
            f"{what} is typically {typical:.1f} degrees C from the bundled sea, and mostly "
            f"{'warmer' if offset.median() > 0 else 'colder'}. Check that it holds the temperature "
            "on the seabed, in degrees C, and not that of the surface or another quantity."
        )
