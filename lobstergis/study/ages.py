"""Ages at legal size, where that size is one for all, or each area's own."""

from collections.abc import Mapping

import geopandas as gpd
import numpy as np
import shapely
from numpy.typing import ArrayLike

from lobstergis.errors import warn
from lobstergis.fishery.legal_size import age_at_legal_size
from lobstergis.growth.age import AGE_MODELS
from lobstergis.options.ages import AgeSettings
from lobstergis.spatial.plane import reframed

_BORDER_SHARE = 0.01


class Ages:
    """`rates` are k, its upper and its lower bound. Ages come with their lower and upper bound."""

    def __init__(self, settings: AgeSettings, linf: Mapping[str, float]) -> None:
        self.settings, self.linf = settings, linf
        self._regions: dict[float, shapely.Geometry] = {}

    def place(self, areas: gpd.GeoDataFrame | None, centre: float) -> "Ages":
        """Take the sizes of these areas, for places that lie near longitude `centre`."""
        sizes = self.settings.legal_size if areas is None else areas["legal_size"]
        age_at_legal_size(1, sizes, linf=min(self.linf.values()))  # Refuses one never reached.
        if areas is not None and self.settings.needs_areas:
            by_size = areas.groupby("legal_size")
            self._regions = {size: reframed(own.union_all(), centre) for size, own in by_size}
            shapes = list(self._regions.values())
            shapely.prepare(shapes)
            if shapely.union_all(shapes).area < (1 - _BORDER_SHARE) * shapely.area(shapes).sum():
                warn(
                    "Areas with different legal sizes overlap. There, ages are for the larger size."
                )
        return self

    def at(self, rates: ArrayLike, sex: str, lon: np.ndarray, lat: np.ndarray) -> np.ndarray:
        """With a size for each area, the larger holds where they overlap, and none outside."""
        if not self._regions:
            return self._ages(rates, sex, [self.settings.legal_size])
        sizes = np.full(len(lon), np.nan)
        for size, shape in self._regions.items():
            sizes[shapely.intersects_xy(shape, lon, lat)] = size
        return self._ages(rates, sex, sizes)

    def over(self, rates: ArrayLike, sex: str, areas: gpd.GeoDataFrame) -> np.ndarray:
        """From each area's harmonic mean of k."""
        return self._ages(rates, sex, areas["legal_size"].to_numpy())

    def _ages(self, rates: ArrayLike, sex: str, sizes: ArrayLike) -> np.ndarray:
        return AGE_MODELS[self.settings.age_model].with_bounds(
            rates, np.array(sizes), self.linf[sex]
        )
