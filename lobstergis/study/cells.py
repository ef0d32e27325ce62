"""Which cells are mapped: those in the bounds, or in the areas in focus."""

from dataclasses import dataclass

import geopandas as gpd
import numpy as np
import shapely

from lobstergis.errors import InputError
from lobstergis.io import bundled
from lobstergis.io.polygons.areas import read_areas
from lobstergis.io.tables.selection import listed
from lobstergis.options.settings import USUAL_RESOLUTION
from lobstergis.spatial import plane
from lobstergis.spatial.grid import MOST_CELLS, Grid
from lobstergis.spatial.plane import Bounds
from lobstergis.species import RANGE
from lobstergis.study.geography import Geography
from lobstergis.study.settings import Settings

_PUBLISHED_CRS = "ESRI:102008"
_RESOLUTIONS = (0.1, 0.25, 0.5, 1.0, 2.0)
_CELLS_ACROSS_A_FOCUS = 400


def areas_of(settings: Settings) -> gpd.GeoDataFrame | None:
    if settings.areas is None:
        return None
    label, size, options = settings.area_label, settings.legal_size, settings.table_options
    return read_areas(settings.areas, label, size, options, maturity=settings.maturity)


def in_focus(settings: Settings, areas: gpd.GeoDataFrame | None) -> gpd.GeoDataFrame | None:
    if areas is None or not settings.focus:
        return None
    names = areas["area"].str.casefold()
    wanted = [name.casefold() for name in settings.focus]
    if wanted == ["all"] and "all" not in set(names):
        return areas
    if absent := [name for name in settings.focus if name.casefold() not in set(names)]:
        raise InputError(
            f"--focus names {absent[0]!r}, but the areas are {listed(areas['area'], 60)}. Choose "
            "among those, or name them by another column with --area-label."
        )
    return areas[names.isin(wanted)].reset_index(drop=True)


def bounds_asked(settings: Settings, focus: gpd.GeoDataFrame | None) -> Bounds | None:
    if focus is None:
        return settings.bounds
    around = bounds_of(focus, settings.bounds)
    bounds = plane.overlap(around, settings.bounds or around)
    if bounds[0] >= bounds[2] or bounds[1] >= bounds[3]:
        raise InputError("The areas in --focus lie outside --bounds. Leave out --bounds.")
    return bounds


def bounds_of(areas: gpd.GeoDataFrame, near: Bounds | None = None) -> Bounds:
    """In the frame of longitudes of `near`, or else the narrowest."""
    lon, lat = shapely.get_coordinates(shapely.segmentize(areas.geometry.to_numpy(), 5)).T
    lon = plane.wrap(lon, plane.centre_of(near or plane.extent_of(lon, lat))[0])
    return plane.padded(shapely.multipoints(np.column_stack([lon, lat])).bounds, 0.01, 0.01)


def suited_resolution(bounds: Bounds) -> float:
    west, south, east, north = bounds
    across = max((east - west) * np.cos(np.radians(south)), north - south) * plane.KM_PER_DEGREE
    return next((km for km in _RESOLUTIONS if across / km <= _CELLS_ACROSS_A_FOCUS), 2.0)


@dataclass(frozen=True)
class Cells:
    """With `shore`, every cell that holds sea; without, those whose centre is at sea."""

    grid: Grid
    resolution: float
    bounds: Bounds
    outline: shapely.Geometry | None
    shore: bool

    @classmethod
    def of(
        cls,
        settings: Settings,
        geography: Geography,
        focus: gpd.GeoDataFrame | None,
        most: int = MOST_CELLS,
    ) -> "Cells":
        bounds = bounds_asked(settings, focus) or geography.bounds
        bounds = _near(bounds, geography.extent.core)
        usual = USUAL_RESOLUTION if focus is None else suited_resolution(bounds)
        resolution = settings.resolution or usual
        grid = Grid.over(bounds, settings.crs or _crs(settings, bounds), resolution, most)
        outline = None if focus is None else plane.reframed(focus.union_all(), grid.centre)
        return cls(grid, resolution, bounds, outline, shore=not settings.old_rules)

    def sea(self, whole: shapely.Geometry) -> shapely.Geometry:
        """In the grid's CRS. It reaches past the bounds, which are no shore."""
        near = plane.clipped(whole, plane.widened(self.bounds, 2 * self.resolution))
        if self.outline is not None:
            near = plane.areal(near).intersection(self.outline)
        return self.grid.project(near)


def _near(bounds: Bounds, other: Bounds) -> Bounds:
    """In the other's frame of longitudes, which may run on past 180 degrees."""
    shift = 360 * round((other[0] - bounds[0]) / 360)
    return bounds[0] + shift, bounds[1], bounds[2] + shift, bounds[3]


def _crs(settings: Settings, bounds: Bounds) -> str:
    """All maps of the bundled region share one, so that their cells line up."""
    if not plane.inside(bundled.BOUNDS, *np.array(plane.centre_of(bounds))):
        return plane.equal_area_crs(bounds)
    if settings.published:
        return _PUBLISHED_CRS
    return plane.equal_area_crs(bounds if settings.old_rules else RANGE)
