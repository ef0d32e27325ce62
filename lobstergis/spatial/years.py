"""Each year's departure from the bundled sea, as data/fit_years.py fits it to the surveys."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import scipy
import shapely

from lobstergis.spatial.plane import wrap

USUAL_YEARS = range(2005, 2025)
"""Those that the corrected sea describes."""
SURVEY_KM = 150
"""A year has a value only where a survey came this near."""
GULF = shapely.Polygon(
    [
        (-72.0, 46.5), (-65.3, 46.3), (-64.3, 46.0), (-63.3, 45.55), (-61.9, 45.5), (-61.4, 45.65),
        (-61.3, 45.95), (-60.8, 46.4), (-60.55, 46.95), (-59.0, 47.8), (-59.0, 52.0), (-72.0, 52.0),
    ]
)  # fmt: skip
"""The Gulf of St. Lawrence has a grid of its own, so that nothing crosses an isthmus."""
NORTH_OF_THE_CHANNEL = shapely.Polygon(
    [
        (-70.4, 47.5), (-69.3, 48.4), (-68.0, 49.0), (-66.5, 49.55), (-64.6, 49.6), (-63.2, 49.1),
        (-61.5, 48.75), (-60.2, 48.1), (-59.4, 47.45), (-57.5, 46.6), (-56.2, 45.2), (-55.0, 44.0),
        (-44.0, 42.0), (-44.0, 59.0), (-70.4, 59.0),
    ]
)  # fmt: skip
"""Across the Laurentian Channel the water comes from Labrador, and no open survey describes it."""
_LEAST_SHARE_OF_YEARS = 0.75


def log_depth(depth: np.ndarray) -> np.ndarray:
    return np.log(depth + 10)


@dataclass(frozen=True)
class YearEffects:
    """`change` and `sd` are (year, season, basin, latitude, longitude, depth), in degrees C.

    The seasons are the four quarters and then the whole year. Basin 1 is the GULF. `surveyed` has
    no depth. `shared` is the correlation between the errors of two years.
    """

    years: Sequence[int]
    latitude: np.ndarray
    longitude: np.ndarray
    depth: np.ndarray
    change: np.ndarray
    sd: np.ndarray
    surveyed: np.ndarray
    shared: float

    def mean_of(
        self, years: Sequence[int], months: Sequence[int], surveyed_in: Sequence[int] = ()
    ) -> "SurveyedYears":
        """Known where a survey came in the season of one of the `months`, or of `surveyed_in`."""
        rows = np.searchsorted(self.years, years)
        share = np.bincount((np.array(months) - 1) // 3, minlength=4) / len(months)
        change = np.tensordot(share, self.change[rows, :4].mean(axis=0), 1)

        # From one season's variance to the year's, as the months spread over the seasons.
        variances = np.mean(self.sd[rows] ** 2, axis=0)
        narrow = (4 * np.sum(share**2) - 1) / 3
        variance = narrow * np.tensordot(share, variances[:4], 1) + (1 - narrow) * variances[4]
        variance *= self.shared + (1 - self.shared) / len(rows)

        seen = self.surveyed[rows][:, (np.array(surveyed_in or months) - 1) // 3].any(axis=1)
        seen = seen.mean(axis=0) >= _LEAST_SHARE_OF_YEARS
        layers = np.stack(np.broadcast_arrays(change, np.sqrt(variance), seen[..., None]), axis=-1)
        axes = (self.latitude, self.longitude, log_depth(self.depth))
        season = "" if len(months) == 12 else "those months of "
        lack = f"the surveys of {season}{name_years(years)} did not come near"
        return SurveyedYears(name_years(years), lack, axes, layers)


@dataclass(frozen=True)
class SurveyedYears:
    """A change of sea. `layers` is (basin, *axes, 3): the change, its SD, and 1 if known."""

    name: str
    lack: str
    axes: tuple[np.ndarray, ...]
    layers: np.ndarray

    def at(
        self, longitude: np.ndarray, latitude: np.ndarray, depth: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        longitude, level = wrap(longitude, 0), np.clip(log_depth(depth), *self.axes[2][[0, -1]])
        places, found = np.column_stack([latitude, longitude, level]), np.empty((len(depth), 3))
        basin = shapely.intersects_xy(GULF, longitude, latitude)
        for number, layers in enumerate(self.layers):
            own = basin == number
            found[own] = scipy.interpolate.interpn(
                self.axes, layers, places[own], bounds_error=False
            )
        north = shapely.intersects_xy(NORTH_OF_THE_CHANNEL, longitude, latitude)
        found[north | (found[:, 2] < 0.5)] = np.nan
        return found[:, 0], found[:, 1]


def name_years(years: Sequence[int]) -> str:
    """As "1999, 2004–2006"."""
    runs = np.split(np.array(years), np.flatnonzero(np.diff(years) > 1) + 1)
    return ", ".join(f"{run[0]}–{run[-1]}" if len(run) > 1 else str(run[0]) for run in runs)
