"""From an ocean atlas to one variable's values on the seabed."""

import calendar
import json
from collections.abc import Sequence

import numpy as np
import xarray as xr

from lobstergis.errors import InputError
from lobstergis.spatial.field import NEIGHBOURS, Field
from lobstergis.spatial.neighbours import Neighbours
from lobstergis.spatial.plane import KM_PER_DEGREE, Plane, inside, padded
from lobstergis.spatial.recall import Arrays, Recall
from lobstergis.spatial.surface import Surface
from lobstergis.spatial.variogram import FEWEST_POINTS, LayerFits, fit_layers
from lobstergis.spatial.water import Stencil, WaterNetwork

YEAR = tuple(range(1, 13))
_REACH_KM = 600
_VARIOGRAM_KM = 500
_FINE_GRID_KM = 12
# Distances by water from the nearest cell with data: in cells, and in km at the least.
_FAR, _TOO_FAR = (2, 20), (5.5, 50)


def spacing_km(atlas: xr.DataArray) -> float:
    """The distance between the atlas's rows."""
    return float(np.median(np.diff(atlas["lat"]))) * KM_PER_DEGREE if atlas["lat"].size > 1 else 100


def season_of(month: int) -> int:
    """The World Ocean Atlas's code for the month's season: 13 is January to March."""
    return 13 + (month - 1) // 3


def months_of(period: int) -> list[int]:
    """Those that a month's or a season's code stands for; 0 is the whole year."""
    return [month for month in YEAR if period in (0, month, season_of(month))]


def periods_for(months: Sequence[int], available: Sequence[int]) -> list[int] | None:
    """The atlas periods whose mean is the mean of these months, if there are any."""
    seasons = sorted({season_of(month) for month in months})
    if len(months) == 12 and 0 in available:
        return [0]
    if set(months) <= set(available):
        return list(months)
    if len(months) == 3 * len(seasons) and set(seasons) <= set(available):
        return seasons
    return None


def name_months(months: Sequence[int]) -> str:
    return "the year" if len(months) == 12 else ", ".join(calendar.month_abbr[m] for m in months)


class SeabedVariable:
    """Temperature or salinity: column 0 is the mean of `months`, and `periods` follow it."""

    def __init__(
        self,
        name: str,
        atlas: xr.DataArray,
        months: Sequence[int],
        plane: Plane,
        network: WaterNetwork,
        searches: dict[bytes, Neighbours],
        recall: Recall,
    ) -> None:
        available = atlas["period"].values.tolist()
        chosen = periods_for(months, available)
        if chosen is None:
            raise InputError(
                f"The {name} grid holds {_name_periods(available)}, which gives no mean for "
                f"{name_months(months)}. Change --months, or give --{name} files for those months."
            )
        self.periods = [period for period in available if period]
        mean = atlas.sel(period=chosen).mean("period", skipna=False)
        layers = [mean.values, *(atlas.sel(period=period).values for period in self.periods)]

        # A fine grid of bottom values is read as it stands; kriging only fills its gaps.
        spacing = spacing_km(atlas)
        self.surfaces = []
        if atlas.attrs.get("seabed") and spacing <= _FINE_GRID_KM:
            self.surfaces = [Surface(mean[0].copy(data=layer[0])) for layer in layers]

        every = slice(None, None, max(1, round(1.5 * network.spacing / spacing)))
        lon, lat = np.meshgrid(atlas["lon"].values[every], atlas["lat"].values[every])
        columns = [layer[:, every, every].reshape(len(layer), -1).T for layer in layers]
        known = np.isfinite(columns[0])
        depths = np.where(known, np.arange(1, known.shape[1] + 1), 0).max(axis=1)
        wet = depths > 0
        if wet.sum() < FEWEST_POINTS:
            raise InputError(
                f"The {name} grid has {wet.sum()} cells with values in the study area, too few to "
                f"krige. Check that --{name} covers the sites."
            )
        places = plane.xy(lon.ravel()[wet], lat.ravel()[wet])
        values = np.empty((len(places), depths.max(), len(columns)))
        for number, column in enumerate(columns):
            own = values[..., number] = column[wet, : depths.max()]
            # Monthly files stop at 1500 m and have holes; a hole takes the place's own mean.
            np.copyto(values[..., number], values[..., 0], where=np.isnan(own))
        (fits,) = recall(_variograms, places, values[..., 0], spacing)
        self.fits = LayerFits.from_dict(json.loads(fits.item()))
        extent = (lon.min(), lat.min(), lon.max(), lat.max())
        cell = spacing * every.step
        self.extent = padded(extent, cell / KM_PER_DEGREE, cell / KM_PER_DEGREE)
        self.far_km, self.too_far_km = (max(cells * cell, km) for cells, km in (_FAR, _TOO_FAR))

        key = places.tobytes() + depths.tobytes()
        if key not in searches:
            reach = max(_REACH_KM, 3 * spacing)
            searches[key] = network.nearest(places, depths[wet], NEIGHBOURS, reach, ashore=spacing)
        self.levels = atlas["depth"].values[: depths.max()].astype(float)
        self.field = Field(network.centres, searches[key], places, values, self.levels, self.fits)

    def at(
        self, stencil: Stencil, longitude: np.ndarray, latitude: np.ndarray, depth: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """The mean, each period and, last, the kriging SD of the mean; and which points are far.

        There, values are carried in from a distance, as past the edge of an ocean model.
        """
        gap = self.field.neighbours.nearest_km[stencil.nodes[:, 0]]
        result = self.field.at(stencil, depth)
        result[~inside(self.extent, longitude, latitude)] = np.nan
        result[gap > self.too_far_km] = np.nan
        for column, surface in enumerate(self.surfaces):
            direct = surface.at(longitude, latitude)
            known = np.isfinite(direct)
            result[known, column], result[known, -1] = direct[known], 0
        return result, gap > self.far_km

    def column_for(self, month: int) -> int | None:
        """The column that stands for a month: its own, or else its season's."""
        found = [period for period in (month, season_of(month)) if period in self.periods]
        return 1 + self.periods.index(found[0]) if found else None


def _variograms(places: np.ndarray, values: np.ndarray, spacing: float) -> Arrays:
    """Each level's, as JSON. They extrapolate: inshore water lies beyond the outermost cells."""
    lags = _variogram_distance(places, spacing)
    fits = fit_layers(places, values, "auto", lags, extrapolating=True)
    return (np.array(json.dumps(fits.to_dict())),)


def _variogram_distance(places: np.ndarray, spacing: float) -> float:
    """Far enough to span a kriging neighbourhood several times, and no farther."""
    extent = float(np.hypot(*np.ptp(places, axis=0)))
    return max(min(_VARIOGRAM_KM, extent / 2, 20 * spacing), 3.1 * spacing)


def _name_periods(periods: Sequence[int]) -> str:
    names = [
        "the annual mean",
        *calendar.month_abbr[1:],
        "Jan-Mar",
        "Apr-Jun",
        "Jul-Sep",
        "Oct-Dec",
    ]
    return ", ".join(names[period] for period in periods)
