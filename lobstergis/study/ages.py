"""Ages at legal size, where that size and the size at maturity are one for all, or each place's."""

from collections.abc import Mapping

import geopandas as gpd
import numpy as np
import shapely
from numpy.typing import ArrayLike

from lobstergis.errors import InputError, warn
from lobstergis.fishery.legal_size import age_at_legal_size
from lobstergis.growth.age import AGE_MODELS
from lobstergis.growth.maturity import published_lengths
from lobstergis.options.ages import MATURITY, AgeSettings
from lobstergis.spatial.plane import reframed

_BORDER_SHARE = 0.01
_SIZES = {"legal_size": "legal sizes", "maturity": "sizes at maturity"}
Rates = Mapping[str, ArrayLike]
"""By sex: k, its lower and its upper bound. Ages come in the same form."""


class Ages:
    def __init__(self, settings: AgeSettings, linf: Mapping[str, float]) -> None:
        self.settings, self.linf, self.model = settings, linf, AGE_MODELS[settings.age_model]
        self._regions: dict[str, dict[float, shapely.Geometry]] = {}

    def place(self, areas: gpd.GeoDataFrame | None, centre: float) -> "Ages":
        """Take the sizes of these areas, for places that lie near longitude `centre`."""
        sizes = self.settings.legal_size if areas is None else areas["legal_size"]
        age_at_legal_size(1, sizes, linf=min(self.linf.values()))  # Refuses one never reached.
        if self.settings.maturity is not None and not self.model.by_moults:
            warn("--maturity was not used: it has an effect only with --age-model moults.")
        if areas is not None and "maturity" in areas:
            for area in areas["area"][~areas["maturity"].between(MATURITY.low, MATURITY.high)]:
                raise InputError(f"The size at maturity of {area!r} is not {MATURITY.wanted}.")
        for name, what in _SIZES.items():
            if areas is None or not isinstance(getattr(self.settings, name), str):
                continue
            regions = {size: reframed(own.union_all(), centre) for size, own in areas.groupby(name)}
            self._regions[name], shapes = regions, list(regions.values())
            shapely.prepare(shapes)
            if shapely.union_all(shapes).area < (1 - _BORDER_SHARE) * shapely.area(shapes).sum():
                warn(f"Areas with different {what} overlap. There, ages are for the larger size.")
        return self

    def at(self, rates: Rates, lon: np.ndarray, lat: np.ndarray) -> dict[str, np.ndarray]:
        maturity = self.maturity_at(lon, lat) if self.model.by_moults else None
        return self._ages(rates, self.legal_size_at(lon, lat), maturity)

    def over(self, rates: Rates, areas: gpd.GeoDataFrame) -> dict[str, np.ndarray]:
        """From each area's harmonic mean of k."""
        return self._ages(rates, areas["legal_size"].to_numpy(), maturity_of(areas))

    def legal_size_at(self, lon: np.ndarray, lat: np.ndarray) -> np.ndarray:
        """With a size for each area, the larger holds where they overlap, and none outside."""
        if "legal_size" in self._regions:
            return self._within("legal_size", lon, lat, np.full(len(lon), np.nan))
        return np.array([self.settings.legal_size])

    def maturity_at(self, lon: np.ndarray, lat: np.ndarray) -> np.ndarray:
        """Where none is given, the nearest published."""
        if isinstance(self.settings.maturity, float):
            return np.array([self.settings.maturity])
        return self._within("maturity", lon, lat, published_lengths(lon, lat))

    def _within(self, name: str, lon: np.ndarray, lat: np.ndarray, sizes: np.ndarray) -> np.ndarray:
        for size, shape in self._regions.get(name, {}).items():
            sizes[shapely.intersects_xy(shape, lon, lat)] = size
        return sizes

    def _ages(
        self, rates: Rates, sizes: np.ndarray, maturity: np.ndarray | None
    ) -> dict[str, np.ndarray]:
        return {sex: self.model.of_sex(sex, rates, sizes, self.linf, maturity) for sex in rates}


def maturity_of(areas: gpd.GeoDataFrame) -> np.ndarray:
    """Each area's size at maturity: as given, or the published one nearest to its centre."""
    return (
        areas["maturity"].to_numpy() if "maturity" in areas else published_lengths(*centres(areas))
    )


def centres(areas: gpd.GeoDataFrame) -> tuple[np.ndarray, np.ndarray]:
    points = shapely.centroid(areas.geometry.to_numpy())
    return shapely.get_x(points), shapely.get_y(points)
