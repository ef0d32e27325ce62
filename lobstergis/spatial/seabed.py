"""The environment on the seabed: one code path for site zones, grid cells and points."""

import calendar
from collections.abc import Callable, Mapping, Sequence
from typing import Protocol

import numpy as np
import pandas as pd
import shapely
import xarray as xr

from lobstergis.spatial.atlas import YEAR, SeabedVariable, spacing_km
from lobstergis.spatial.correction.field import Correction, Overlay
from lobstergis.spatial.neighbours import Neighbours
from lobstergis.spatial.plane import Plane
from lobstergis.spatial.recall import Recall, afresh
from lobstergis.spatial.water import Stencil, WaterNetwork

VARIABLES = ("temperature", "salinity")
SEASONAL = ("season_temperature", "degree_days")
FAR = {name: f"far from {name}" for name in VARIABLES}
GROWING_SEASON = (6, 7, 8, 9, 10, 11)
MOULTING_THRESHOLD = 5.0
SHORE_KM = 10
"""How far inland a point may lie and still take the values of the nearest water."""
_MOST_SQUARES = 400_000
_DAYS = [calendar.monthrange(2001, month)[1] for month in YEAR]


class Corrector(Protocol):
    def add_to(self, values: np.ndarray, stencil: Stencil, depth: np.ndarray) -> None: ...


class Seabed:
    """Temperature, salinity and what follows from them, at any position and depth.

    Distances are measured within `water`, polygons in the plane. As `published`, the water has no
    coast, and a depth takes the nearest level's value instead of being interpolated.
    `atlases` holds a grid for any of VARIABLES; the others are NaN.
    """

    def __init__(
        self,
        plane: Plane,
        water: shapely.Geometry,
        atlases: Mapping[str, xr.DataArray],
        *,
        months: Sequence[int] = YEAR,
        published: bool = False,
        workers: int = 1,
        recall: Recall = afresh,
    ) -> None:
        self.plane, self.months, self.published, self.recall = plane, months, published, recall
        finest = min(map(spacing_km, atlases.values()), default=100)
        largest = max(8, finest / 7) if published else 8
        spacing = max(np.clip(finest / 3, 4, largest), np.sqrt(water.envelope.area / _MOST_SQUARES))
        self.network = WaterNetwork(water, float(np.ceil(spacing)), workers, recall)
        searches: dict[bytes, Neighbours] = {}
        self.variables = {
            name: SeabedVariable(name, atlas, months, plane, self.network, searches, recall)
            for name, atlas in atlases.items()
        }
        self.overlays: dict[str, list[Corrector]] = {name: [] for name in atlases}
        self.scorers: dict[str, Callable[[], dict[str, float | str]]] = {}

    @property
    def scores(self) -> dict[str, dict[str, float | str]]:
        """How well the user's observations correct each variable. It is costly to find out."""
        return {name: scorer() for name, scorer in self.scorers.items()}

    def sample(
        self,
        longitude: np.ndarray,
        latitude: np.ndarray,
        depth: np.ndarray,
        xy: np.ndarray | None = None,
        warming: np.ndarray | None = None,
    ) -> dict[str, np.ndarray]:
        """Each variable, its kriging SD and its FAR flag; SEASONAL if the atlas has every month.

        `xy` spares projecting the points again where the caller has them in the plane.
        `warming` adds `warmed_degree_days`, which cannot be had from the mean alone.
        """
        xy = self.plane.xy(longitude, latitude) if xy is None else xy
        stencil = self.network.stencil(xy, SHORE_KM)
        found = {}
        for name, variable in self.variables.items():
            level = self._level(variable, depth)
            values, far = self._read(name, stencil, longitude, latitude, depth, level)
            found[name], found[f"{name}_sd"] = values[:, 0].copy(), values[:, -1].copy()
            found[FAR[name]] = far.astype(float)
            if name == "temperature" and variable.periods[:12] == list(YEAR):
                found |= _seasonal(values[:, 1:13], latitude)
                if warming is not None:
                    warmed = _seasonal(values[:, 1:13] + warming[:, None], latitude)
                    found["warmed_degree_days"] = warmed["degree_days"]
        for name in (name for name in VARIABLES if name not in self.variables):
            found |= {key: np.full(len(depth), np.nan) for key in (name, f"{name}_sd", FAR[name])}
        return found

    def add(self, name: str, correction: Correction) -> None:
        """Correct a variable from now on, on top of any correction that it has."""
        periods = self.variables[name].periods
        overlay = Overlay(correction, self.plane, self.network, self.months, periods)
        self.overlays[name].append(overlay)

    def monthly(self, name: str, places: pd.DataFrame) -> np.ndarray:
        """A column for each month at the places' depths; NaN where the grid lacks the month."""
        lon, lat, depth = (places[c].to_numpy(float) for c in ("longitude", "latitude", "depth"))
        xy = self.plane.xy(lon, lat)
        xy[~np.isfinite(xy)] = 1e6  # The far side of the globe has no place in the plane.
        values, _ = self._read(name, self.network.stencil(xy, SHORE_KM), lon, lat, depth)
        values[:, -1] = np.nan
        return values[:, [self.variables[name].column_for(month) or -1 for month in YEAR]]

    def profiles(self, name: str, levels: np.ndarray, nodes: np.ndarray) -> np.ndarray:
        """Values as (node, level, month). A month that the grid lacks takes the mean."""
        lon, lat = self.plane.lonlat(self.network.centres[nodes]).T
        alone = Stencil(np.repeat(nodes[:, None], 4, 1).astype("i4"), np.ones((len(nodes), 4)))
        columns = [self.variables[name].column_for(month) or 0 for month in YEAR]
        found = [self._read(name, alone, lon, lat, np.full(len(nodes), z))[0] for z in levels]
        return np.stack(found, axis=1)[..., columns]

    def _read(
        self, name: str, stencil: Stencil, lon: np.ndarray, lat: np.ndarray, depth: np.ndarray,
        level: np.ndarray | None = None,
    ) -> tuple[np.ndarray, np.ndarray]:  # fmt: skip
        """As `SeabedVariable.at`, corrected. The atlas is read at `level`, if that is given."""
        values, far = self.variables[name].at(stencil, lon, lat, depth if level is None else level)
        for overlay in self.overlays[name]:
            overlay.add_to(values, stencil, depth)
        return values, far

    def _level(self, variable: SeabedVariable, depth: np.ndarray) -> np.ndarray:
        if not self.published:
            return depth
        levels = variable.levels
        nearest = levels[np.searchsorted((levels[1:] + levels[:-1]) / 2, depth)]
        return np.where(np.isnan(depth), np.nan, nearest)


def _seasonal(monthly: np.ndarray, latitude: np.ndarray) -> dict[str, np.ndarray]:
    """The growing season lies six months later south of the equator."""
    season, rest, degree_days = np.zeros((3, len(monthly)))
    for month, days, values in zip(YEAR, _DAYS, monthly.T.copy(), strict=True):
        half = season if month in GROWING_SEASON else rest
        half += values / len(GROWING_SEASON)
        degree_days += days * np.maximum(values - MOULTING_THRESHOLD, 0)
    return {
        "season_temperature": np.where(latitude < 0, rest, season),
        "degree_days": degree_days,
        "year_temperature": (season + rest) / 2,
    }
