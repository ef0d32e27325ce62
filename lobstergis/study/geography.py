"""Where a study is: its bounds, its depths, its land, and the sea that it may sample."""

from dataclasses import dataclass
from functools import cached_property

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from lobstergis.errors import InputError, warn
from lobstergis.io import bundled
from lobstergis.io.grids.bathymetry import read_bathymetry
from lobstergis.io.polygons.shapes import read_eez, read_polygons
from lobstergis.io.tables.selection import listed
from lobstergis.spatial import plane
from lobstergis.spatial.bathymetry import Bathymetry
from lobstergis.spatial.mask import merge_zones, narrow_gaps
from lobstergis.spatial.plane import KM_PER_DEGREE, Bounds, Plane, areal
from lobstergis.spatial.seabed import SHORE_KM, VARIABLES
from lobstergis.spatial.zones import masked_zones, zone_cells, zone_means
from lobstergis.species import RANGE
from lobstergis.study.settings import Settings

_PUBLISHED_CRS = "ESRI:102008"
_AROUND_SITES_KM = 100
_KRIGING_MARGIN_KM = 330
_ISTHMUS_DEGREES = 0.15


@dataclass(frozen=True)
class Extent:
    """`bounds` is mapped. `core` adds the sites, and `window` the data that kriging draws on."""

    bounds: Bounds
    core: Bounds

    @classmethod
    def around(cls, settings: Settings, places: pd.DataFrame) -> "Extent":
        """The species' range if the places lie in it, or else their surroundings."""
        lon, lat = places["longitude"].to_numpy(float), places["latitude"].to_numpy(float)
        if needs_bundled_area(settings) and settings.bounds:
            west, south, east, north = settings.bounds
            if not plane.inside(bundled.BOUNDS, np.r_[west, east], np.r_[south, north]).all():
                warn(
                    f"--bounds reach beyond the bundled grids ({_text(bundled.BOUNDS)}), and "
                    f"nothing is mapped there. Give {_grids_not_given(settings)}."
                )
        core = RANGE
        if not plane.inside(RANGE, lon, lat).all():
            core = _widened(plane.extent_of(lon, lat), _AROUND_SITES_KM + settings.buffer)
            if needs_bundled_area(settings):
                core = plane.overlap(plane.enclosing(RANGE, core), bundled.BOUNDS)
        bounds = settings.bounds or core
        core = plane.enclosing(bounds, core)
        if core[2] - core[0] > 120:
            raise InputError(
                f"The sites and the map together span {_text(core)}, over 120 degrees of "
                "longitude. Check --bounds and the positions: western longitudes are negative."
            )
        return cls(bounds, core)

    @property
    def window(self) -> Bounds:
        return _widened(self.core, _KRIGING_MARGIN_KM)


def needs_bundled_area(settings: Settings) -> bool:
    """Whether some grid is only the bundled one, which ties a study to the northwest Atlantic."""
    return bool(_grids_not_given(settings))


def _grids_not_given(settings: Settings) -> str:
    grids = [name for name in (*VARIABLES, "bathymetry") if name in settings.job.parameters]
    return " and ".join(f"--{name}" for name in grids if settings.has_only_bundled(name))


class Geography:
    """The depth grids, land and mask of a study, in longitude and latitude."""

    def __init__(self, settings: Settings, extent: Extent) -> None:
        self.settings, self.extent, self.window = settings, extent, extent.window
        self.plane = Plane(plane.equal_area_crs(extent.core), plane.centre_of(extent.core)[0])
        if needs_bundled_area(settings):
            self.window = plane.overlap(self.window, bundled.BOUNDS)
        grids = read_bathymetry(
            settings.bathymetry,
            plane.overlap(_widened(extent.core, settings.buffer + 100), self.window),
            positive=settings.bathymetry_positive,
            crs=settings.grid_crs,
        )
        self.bathymetry = Bathymetry(grids)
        self.credits = {"Depth": "; ".join(str(grid.attrs.get("credit", "")) for grid in grids)}
        self.has_bundled_coast = settings.coastline is None and self._suits_bundled_coast()
        eez = self._read_eez() if settings.eez else None
        self.land = self._find_land(eez)
        if eez is not None:
            self.sea = areal(eez.difference(self.land))
        elif self.has_bundled_coast:
            self.sea, self.credits["Mask"] = bundled.sea_mask(), bundled.CREDITS["mask"]
        else:
            self.sea = shapely.box(*self.window).difference(self.land)
        if self.sea.is_empty:
            raise InputError(
                f"There is no sea in the study area, {_text(extent.core)}. Check --eez, "
                "--coastline and the sign of the depths (--bathymetry-positive)."
            )

    @cached_property
    def bounds(self) -> Bounds:
        """What to map: unless the user said, no more than the depth grids reach."""
        bounds = self.extent.bounds
        reached = None if self.settings.bounds else self.bathymetry.extent(bounds)
        return plane.overlap(plane.padded(reached, 0.1, 0.1), bounds) if reached else bounds

    @property
    def map_crs(self) -> str:
        """The paper's projection suits North America alone."""
        if self.settings.crs:
            return self.settings.crs
        at_home = plane.inside(bundled.BOUNDS, *np.array(plane.centre_of(self.bounds)))
        as_published = self.settings.published and at_home
        return _PUBLISHED_CRS if as_published else plane.equal_area_crs(self.bounds)

    def zones(self, sites: pd.DataFrame) -> tuple[gpd.GeoDataFrame, pd.DataFrame]:
        """Each site's zone with its mean depth, and the cells that the zones are sampled by."""
        buffer = self.settings.buffer
        zones = masked_zones(sites, self.sea, buffer, connected=not self.settings.published)
        self._refuse_stranded(zones[zones["inland_km"] > min(buffer, SHORE_KM)])
        cells = zone_cells(zones.geometry.to_numpy(), self.bathymetry.spacing_km)
        depths = self.bathymetry.depth(cells["longitude"].to_numpy(), cells["latitude"].to_numpy())
        zones["depth"], covered = zone_means(cells, depths)
        if len(bare := zones[covered < 0.5]):
            raise InputError(
                f"The depth grid has no values for most of the zone of {name_sites(bare)}. "
                "Add a wider grid after it, such as --bathymetry bundled, or remove the site."
            )
        if len(patchy := zones[covered < 0.95]):
            warn(f"The depth grid covers only part of the zone of {name_sites(patchy)}.")
        return zones, cells

    def _suits_bundled_coast(self) -> bool:
        if not shapely.box(*bundled.BOUNDS).covers(shapely.box(*self.extent.core)):
            return needs_bundled_area(self.settings) and self.settings.uses_bundled("bathymetry")
        trusted = self.settings.uses_bundled("bathymetry")
        return trusted or self.bathymetry.agrees_with(bundled.land(), self.extent.core)

    def _read_eez(self) -> shapely.MultiPolygon:
        zones = read_eez(
            self.settings.eez,
            zones=self.settings.eez_zone or None,
            bounds=self.window,
            options=self.settings.table_options,
        )
        self.credits["Mask"] = str(zones.attrs.get("credit", "the study's own polygons"))
        return merge_zones(zones.geometry.to_numpy())

    def _find_land(self, eez: shapely.MultiPolygon | None) -> shapely.MultiPolygon:
        if self.has_bundled_coast:
            self.credits["Coast"] = bundled.CREDITS["coastline"]
            return bundled.land()
        if self.settings.coastline is not None:
            self.credits["Coast"] = "the study's own polygons"
            coast = read_polygons(
                self.settings.coastline,
                what="coastline",
                bounds=self.window,
                options=self.settings.table_options,
            )
            return areal(coast.union_all())
        self.credits["Coast"] = "from the depth grid"
        land = self.bathymetry.land(self.window)
        if eez is None:
            return land
        # The mask's shore may show an isthmus that the depth grid is too coarse for.
        return areal(land.union(narrow_gaps(eez.simplify(0.001), _ISTHMUS_DEGREES)))

    def _refuse_stranded(self, stranded: pd.DataFrame) -> None:
        if stranded.empty:
            return
        site = stranded.iloc[0]
        ashore = shapely.intersects_xy(self.land, site["longitude"], site["latitude"])
        reach = min(self.settings.buffer, SHORE_KM)
        where = "inland" if ashore else "outside the mask"
        fix = "Correct the position" + ("" if ashore else ", give --eez polygons that hold it")
        raise InputError(
            f"{name_sites(stranded, first=True)} lies more than {reach:g} km {where}. "
            f"{fix}, or remove the site."
        )


def refuse_off_the_bundled_grids(settings: Settings, places: pd.DataFrame) -> None:
    """Say what is probably wrong with positions that the bundled grids do not reach."""
    lon, lat = places["longitude"].to_numpy(float), places["latitude"].to_numpy(float)
    outside = ~plane.inside(bundled.BOUNDS, lon, lat)
    if needs_bundled_area(settings) and outside.any():
        first = int(outside.argmax())
        fix = likely_slip(bundled.BOUNDS, lon[first], lat[first]) or (
            f"Correct the position, or give {_grids_not_given(settings)} for that sea"
        )
        raise InputError(
            f"{name_sites(places[outside], first=True)} lies outside the bundled grids "
            f"({_text(bundled.BOUNDS)}). {fix}."
        )


def likely_slip(bounds: Bounds, longitude: float, latitude: float) -> str:
    """The usual slip, if any, that would have moved a place out of the bounds."""
    slips = {
        "Latitude and longitude seem to be swapped: exchange them": (latitude, longitude),
        "Western longitudes are negative: add --longitudes west": (-longitude, latitude),
        "Southern latitudes are negative: add the sign": (longitude, -latitude),
        "Latitude and longitude seem to be swapped, and west unsigned": (-latitude, longitude),
    }
    return next((slip for slip, at in slips.items() if plane.inside(bounds, *np.array(at))), "")


def name_sites(sites: pd.DataFrame, *, first: bool = False) -> str:
    """One site with its position, and how many more share its trouble."""
    sites = sites.drop_duplicates("site")
    name, lat, lon = sites.iloc[0][["site", "latitude", "longitude"]]
    others = sites["site"].iloc[1:].tolist()
    like = f"; likewise {listed(map(repr, others), most=3)}" if others else ""
    return f"{'Site' if first else 'site'} {name!r} (latitude {lat:g}, longitude {lon:g}{like})"


def _widened(bounds: Bounds, km: float) -> Bounds:
    up = km / KM_PER_DEGREE
    return plane.padded(bounds, up / np.cos(np.radians(plane.centre_of(bounds)[1])), up)


def _text(bounds: Bounds) -> str:
    return "longitude {0:.4g} to {2:.4g}, latitude {1:.4g} to {3:.4g}".format(*bounds)
