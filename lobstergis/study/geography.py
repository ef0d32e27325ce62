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
from lobstergis.options.settings import is_word
from lobstergis.progress import Progress, silent
from lobstergis.spatial import plane
from lobstergis.spatial.bathymetry import Bathymetry
from lobstergis.spatial.mask import merge_zones, narrow_gaps
from lobstergis.spatial.plane import Bounds, Plane, areal
from lobstergis.spatial.seabed import SHORE_KM, VARIABLES
from lobstergis.spatial.zones import masked_zones, zone_cells, zone_means
from lobstergis.species import RANGE
from lobstergis.study.settings import Settings

_AROUND_SITES_KM = 100
_KRIGING_MARGIN_KM = 330
_ISTHMUS_DEGREES = 0.15


@dataclass(frozen=True)
class Extent:
    """`bounds` is mapped. `core` adds the sites, and `window` the data that kriging draws on."""

    bounds: Bounds
    core: Bounds

    @classmethod
    def around(cls, settings: Settings, places: pd.DataFrame, bounds: Bounds | None) -> "Extent":
        """Without `bounds`, the range if the places lie in it, or else their surroundings."""
        lon, lat = places["longitude"].to_numpy(float), places["latitude"].to_numpy(float)
        if needs_bundled_area(settings) and bounds:
            west, south, east, north = bounds
            if not plane.inside(bundled.BOUNDS, np.r_[west, east], np.r_[south, north]).all():
                warn(
                    f"--bounds reach beyond the bundled grids ({_text(bundled.BOUNDS)}), and "
                    f"nothing is mapped there. Give {_grids_not_given(settings)}."
                )
        core = RANGE
        if not plane.inside(RANGE, lon, lat).all():
            core = plane.widened(plane.extent_of(lon, lat), _AROUND_SITES_KM + settings.buffer)
            if needs_bundled_area(settings):
                core = plane.overlap(plane.enclosing(RANGE, core), bundled.BOUNDS)
        bounds = bounds or core
        core = plane.enclosing(bounds, core)
        if core[2] - core[0] > 120:
            raise InputError(
                f"The sites and the map together span {_text(core)}, over 120 degrees of "
                "longitude. Check --bounds and the positions: western longitudes are negative."
            )
        return cls(bounds, core)

    @property
    def window(self) -> Bounds:
        return plane.widened(self.core, _KRIGING_MARGIN_KM)


def needs_bundled_area(settings: Settings) -> bool:
    """Whether some grid is only the bundled one, which ties a study to the northwest Atlantic."""
    return bool(_grids_not_given(settings))


def _wants_gebco(settings: Settings) -> bool:
    return any(is_word(source, "gebco") for source in settings.bathymetry)


def _grids_not_given(settings: Settings) -> str:
    grids = (*VARIABLES, "bathymetry")
    return " and ".join(f"--{name}" for name in grids if settings.has_only_bundled(name))


class Geography:
    """The depth grids, land and mask of a study, in longitude and latitude."""

    def __init__(self, settings: Settings, extent: Extent, progress: Progress = silent) -> None:
        self.settings, self.extent, self.window = settings, extent, extent.window
        self.plane = Plane(plane.equal_area_crs(extent.core), plane.centre_of(extent.core)[0])
        if needs_bundled_area(settings):
            self.window = plane.overlap(self.window, bundled.BOUNDS)
        grids = self._read_depths(self._depth_sources(progress))
        self.bathymetry = self._own_depths = Bathymetry(grids)
        self.has_bundled_depths = settings.uses_bundled("bathymetry") or _wants_gebco(settings)
        self.has_bundled_coast = settings.coastline is None and self._suits_bundled_coast()
        if self.has_bundled_coast and not (self.has_bundled_depths or settings.old_rules):
            self.has_bundled_depths = True
            grids += self._read_depths(["bundled"])
            self.bathymetry = Bathymetry(grids)
            if not self._own_depths.covers(*plane.lattice(extent.core, 20)).all():
                warn("Beyond your --bathymetry, depths are the bundled ones, in cells of 11 km.")
        self.credits = {"Depth": "; ".join(str(grid.attrs.get("credit", "")) for grid in grids)}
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
        """What to map unless the user says: no more than their depth grids reach."""
        bounds = self.extent.core
        reached = self._own_depths.extent(bounds)
        return plane.overlap(plane.padded(reached, 0.1, 0.1), bounds) if reached else bounds

    def wet(self, shape: shapely.Geometry) -> shapely.MultiPolygon:
        nearby = plane.clipped(self.sea, plane.padded(shape.bounds, 0.1, 0.1))
        return areal(shape & areal(nearby))

    def zones(self, sites: pd.DataFrame) -> tuple[gpd.GeoDataFrame, pd.DataFrame]:
        """Each site's zone with its mean depth, and the cells that the zones are sampled by."""
        buffer = self.settings.buffer
        zones = masked_zones(sites, self.sea, buffer, connected=not self.settings.published)
        self._refuse_stranded(zones[zones["inland_km"] > min(buffer, SHORE_KM)])
        return self.sampled(zones)

    def sampled(self, zones: gpd.GeoDataFrame) -> tuple[gpd.GeoDataFrame, pd.DataFrame]:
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

    def _depth_sources(self, progress: Progress) -> list:
        sources = list(self.settings.bathymetry)
        if not _wants_gebco(self.settings):
            return sources
        from lobstergis.io.remote.kept import gebco_cut

        if self.extent.bounds == RANGE:
            raise InputError(
                "--bathymetry gebco downloads the depths of one region. Give --focus or --bounds "
                "too; `lobstergis fetch` downloads the whole range."
            )
        cut = gebco_cut(self.extent.bounds, progress)
        sources = [cut if is_word(source, "gebco") else source for source in sources]
        at_home = plane.inside(bundled.BOUNDS, *np.array(plane.centre_of(self.extent.bounds)))
        if at_home and not self.settings.uses_bundled("bathymetry"):
            sources.append("bundled")
        return sources

    def _read_depths(self, sources: list) -> list:
        settings = self.settings
        window = plane.overlap(plane.widened(self.extent.core, settings.buffer + 100), self.window)
        return read_bathymetry(
            sources, window, positive=settings.bathymetry_positive, crs=settings.grid_crs
        )

    def _suits_bundled_coast(self) -> bool:
        trusted = self.has_bundled_depths
        if not shapely.box(*bundled.BOUNDS).covers(shapely.box(*self.extent.core)):
            return needs_bundled_area(self.settings) and trusted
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


def _text(bounds: Bounds) -> str:
    return "longitude {0:.4g} to {2:.4g}, latitude {1:.4g} to {3:.4g}".format(*bounds)
