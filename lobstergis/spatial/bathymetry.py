"""Depth of the seabed, and the land that a depth grid implies."""

from collections.abc import Sequence

import numpy as np
import shapely
import xarray as xr
from rasterio import features
from rasterio.transform import from_bounds
from scipy.ndimage import binary_dilation

from lobstergis.spatial.plane import KM_PER_DEGREE, Bounds, areal, lattice
from lobstergis.spatial.surface import Surface, first_known

SHALLOWEST = 1.0
"""The depth in m of sea that the grid is too coarse to show as sea."""
_MOST_LAND_CELLS = 4_000_000


class Bathymetry:
    """Depth grids, the first winning where it has data.

    Land counts as depth 0 before interpolating: a hill beside a bay must not make it shallower.
    """

    def __init__(self, grids: Sequence[xr.DataArray]) -> None:
        self.surfaces = [Surface(grid, floor=0) for grid in grids]

    def depth(self, longitude: np.ndarray, latitude: np.ndarray) -> np.ndarray:
        """Metres, at points known to be at sea; NaN outside the grids."""
        return np.maximum(first_known(self.surfaces, longitude, latitude), SHALLOWEST)

    @property
    def spacing_km(self) -> float:
        """The row spacing of the finest grid."""
        return min(
            (s.y[1] - s.y[0]) * (1e-3 if s.crs else KM_PER_DEGREE)
            for s in self.surfaces
            if len(s.y) > 1
        )

    def is_land(self, longitude: np.ndarray, latitude: np.ndarray) -> np.ndarray:
        """1 on land, 0 at sea and NaN outside the grids, by each point's own cell."""
        depth = first_known(self.surfaces, longitude, latitude, nearest=True)
        return np.where(np.isnan(depth), np.nan, depth <= 0)

    def covers(self, longitude: np.ndarray, latitude: np.ndarray) -> np.ndarray:
        return np.any([surface.covers(longitude, latitude) for surface in self.surfaces], axis=0)

    def agrees_with(self, land: shapely.Geometry, bounds: Bounds) -> bool:
        """Whether a coastline shows the same land and sea as the grids, but for detail."""
        lon, lat = lattice(self.extent(bounds) or bounds)
        own = self.is_land(lon, lat)
        theirs = shapely.contains_xy(land, lon, lat)
        ashore, afloat = theirs[own == 1], ~theirs[own == 0]
        return bool(ashore.sum() >= 0.8 * len(ashore) and afloat.sum() >= 0.9 * len(afloat))

    def extent(self, bounds: Bounds) -> Bounds | None:
        """The part of `bounds` that the grids reach, roughly; None if they miss it."""
        lon, lat = lattice(bounds)
        reached = self.covers(lon, lat)
        if not reached.any():
            return None
        lon, lat = lon[reached], lat[reached]
        return float(lon.min()), float(lat.min()), float(lon.max()), float(lat.max())

    def land(self, bounds: Bounds) -> shapely.MultiPolygon:
        """The cells that are empty or at or above sea level, in longitude and latitude."""
        west, south, east, north = bounds
        area = (east - west) * (north - south)
        step = max(self.spacing_km / KM_PER_DEGREE / 3, np.sqrt(area / _MOST_LAND_CELLS))
        width, height = int((east - west) / step) + 1, int((north - south) / step) + 1
        transform = from_bounds(*bounds, width, height)
        lon = west + (np.arange(width) + 0.5) * transform.a
        land, covered = np.empty((2, height, width), bool)
        for row in range(height):
            lat = np.full(width, north + (row + 0.5) * transform.e)
            covered[row] = self.covers(lon, lat)
            land[row] = (self.is_land(lon, lat) != 0) & covered[row]
        land |= binary_dilation(land) & ~covered  # or a sliver of the grid's edge would be sea
        shapes = features.shapes(land.astype(np.uint8), mask=land, transform=transform)
        return areal(shapely.MultiPolygon([shapely.geometry.shape(s) for s, _ in shapes]))
