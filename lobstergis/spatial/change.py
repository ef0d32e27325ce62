"""A change of sea, laid on the reference sea after the fit."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np
import pandas as pd

from lobstergis.spatial.surface import Surface

_MEANS = ("temperature", "season_temperature")


class Change(Protocol):
    @property
    def name(self) -> str:
        """Short, and the same in any language: "+2 °C", "2012"."""

    @property
    def lack(self) -> str:
        """Why a place may have no value."""

    def at(
        self, longitude: np.ndarray, latitude: np.ndarray, depth: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """The change in degrees C, and its SD; NaN where it is not known."""


@dataclass(frozen=True)
class Warming:
    """One number, or a raster. It is a scenario, so it has no error."""

    change: float | Surface
    name: str
    lack: str = "the warming raster has no value"

    def at(
        self, longitude: np.ndarray, latitude: np.ndarray, depth: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        if isinstance(self.change, Surface):
            change = self.change.at(longitude, latitude)
        else:
            change = np.full(len(longitude), self.change)
        return change, np.where(np.isnan(change), np.nan, 0)


def changed(today: pd.DataFrame, change: Change) -> pd.DataFrame:
    """The covariates after the change, with `warming` itself and `warming_sd`."""
    step, sd = change.at(*today[["longitude", "latitude", "depth"]].to_numpy(float).T)
    degree_days = today.get("warmed_degree_days", np.nan)
    return warmer(today, step).assign(degree_days=degree_days, warming=step, warming_sd=sd)


def warmer(places: pd.DataFrame, step: float | np.ndarray) -> pd.DataFrame:
    """Its degree-days are rough: they take half the year to be above their threshold."""
    steps = dict.fromkeys(_MEANS, step) | {"degree_days": 183 * step}
    return places.assign(
        **{name: places[name] + by for name, by in steps.items() if name in places}
    )
