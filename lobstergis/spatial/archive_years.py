"""Each year of an ocean model's archive, as its difference from the archive's own baseline."""

from collections.abc import Sequence

import numpy as np
import xarray as xr
from scipy.ndimage import distance_transform_edt

from lobstergis.spatial.change import Warming
from lobstergis.spatial.plane import KM_PER_DEGREE
from lobstergis.spatial.surface import Surface
from lobstergis.spatial.years import name_years

_REACH_CELLS, _LEAST_REACH_KM = 1.5, 15


class ArchiveYears:
    """`temperature` is (year, lat, lon). Subtracting the `baseline` cancels the model's bias."""

    def __init__(self, temperature: xr.DataArray, baseline: tuple[int, ...], source: str) -> None:
        self.years, self.baseline = temperature["year"].values.tolist(), baseline
        self.source = source
        self.change = temperature - temperature.sel(year=list(baseline)).mean("year", skipna=False)

        # A model's coast is coarser than the real one, so its land takes the sea's value beside it.
        lat, lon = temperature["lat"].values, temperature["lon"].values
        up, across = (KM_PER_DEGREE * np.ptp(axis) / max(len(axis) - 1, 1) for axis in (lat, lon))
        km, self._nearest = distance_transform_edt(
            temperature.isnull().all("year").values,
            sampling=(up, across * np.cos(np.radians(lat.mean()))),
            return_indices=True,
        )
        self._reached = km <= max(_REACH_CELLS * up, _LEAST_REACH_KM)

    def mean_of(self, years: Sequence[int], months: Sequence[int]) -> Warming:
        """The archive was read for the `months` already."""
        mean = self.change.sel(year=list(years)).mean("year", skipna=False)
        filled = np.where(self._reached, mean.values[*self._nearest], np.nan)
        lack = f"{self.source} has no value"
        name = f"{name_years(years)} ({self.source}, ref. {name_years(self.baseline)})"
        return Warming(Surface(mean.copy(data=filled)), name, lack)
