"""The steps of the main job, each on its own."""

import os
from dataclasses import replace
from pathlib import Path
from typing import Any, Unpack

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from lobstergis.accounts import noting_accounts
from lobstergis.errors import InputError, warn
from lobstergis.formats import GEOPACKAGE
from lobstergis.growth.comparable import beside_published
from lobstergis.io import bundled
from lobstergis.io.records.sites import read_positions
from lobstergis.io.results.outputs import staged_files
from lobstergis.io.results.study_file import protected
from lobstergis.io.tables.table import OptionsLike
from lobstergis.models.sites import by_site
from lobstergis.options import BUFFER_SITES, SEA_MASK, SEABED, ZONES
from lobstergis.progress import Progress, silent
from lobstergis.spatial.change import changed
from lobstergis.spatial.environment import WORKING
from lobstergis.spatial.plane import LONLAT, areal, clipped, inside
from lobstergis.spatial.zones import circles
from lobstergis.species import RANGE
from lobstergis.study.geography import (
    Extent,
    Geography,
    name_sites,
    needs_bundled_area,
    refuse_off_the_bundled_grids,
)
from lobstergis.study.keywords import StudyKeywords
from lobstergis.study.points import Points, environment_at, finish, write_points
from lobstergis.study.precedence import CHANGE
from lobstergis.study.settings import Settings
from lobstergis.study.site_water import SiteWater, site_places, with_own_depths
from lobstergis.study.study import Study
from lobstergis.workflows.study_sites import study_sites


@BUFFER_SITES.documents
def buffer_sites(
    sites: Any = None, *, buffer: float = 15, table_options: OptionsLike = None
) -> gpd.GeoDataFrame:
    """A circle of `buffer` km around each site, measured on the ellipsoid.

    Returns:
        A polygon for each site, in longitude and latitude.

    >>> site = pd.DataFrame({"site": ["Alma"], "latitude": [45.59], "longitude": [-64.95]})
    >>> round(float(buffer_sites(site).to_crs("ESRI:102008").area.sum()) / 1e6)
    707
    """
    options = {"sites": sites, "buffer": buffer, "table_options": table_options}
    settings = Settings.of(options, job=BUFFER_SITES)
    with settings.reading_tables():
        return circles(_positions(settings), settings.buffer)


@SEA_MASK.documents
def sea_mask(eez: Any = None, **options: Unpack[StudyKeywords]) -> gpd.GeoDataFrame:
    """The sea that a study may sample: the `eez` polygons, repaired and merged, less the land.

    Returns:
        One row, whose polygons are in longitude and latitude.

    >>> sea = sea_mask(bounds=(-68, 44, -64, 46)).union_all()
    >>> sea.contains(gpd.points_from_xy([-66, -65.3], [45, 44.3])).tolist()
    [True, False]
    """
    settings = _without_water(Settings.of({"eez": eez, **options}, job=SEA_MASK))
    bounds = settings.bounds or RANGE
    with settings.reading_tables():
        sea = Geography(settings, Extent(bounds, bounds)).sea
    return gpd.GeoDataFrame(geometry=[areal(clipped(sea, bounds))], crs=LONLAT)


@ZONES.documents
def site_zones(
    sites: Any = None,
    *,
    out: str | os.PathLike | None = None,
    config: str | os.PathLike | None = None,
    overwrite: bool = False,
    progress: Progress = silent,
    eez: Any = None,
    **options: Unpack[StudyKeywords],
) -> gpd.GeoDataFrame:
    """The water around each site, with its area in km2 and its area-weighted mean depth.

    Returns:
        A polygon for each site, in longitude and latitude, with `area_km2` and `depth` in metres.
        Sites that have a k bring it along, as k_male and k_female, for `seabed` and `fit_model`.

    >>> site = pd.DataFrame({"site": ["Alma"], "latitude": [45.59], "longitude": [-64.95]})
    >>> bool(site_zones(site)["area_km2"].item() < 707)
    True
    """
    ZONES.check(out=out, overwrite=overwrite)
    settings = _without_water(Settings.of({"sites": sites, "eez": eez, **options}, config, ZONES))
    if out is not None and Path(out).suffix.lower() != ".gpkg":
        raise InputError(f"--out is {os.fspath(out)}. Give a name that ends in .gpkg.")
    with settings.reading_tables():
        growth = _growth_by_site(settings, progress)
        places = _positions(settings) if settings.tags is None else site_places(growth)
        refuse_off_the_bundled_grids(settings, places)
        progress("Drawing the site zones", 0)
        extent = Extent.around(settings, places, None)
        zones = Geography(settings, extent, progress).zones(places)[0]
    if out is not None:
        inputs = protected(settings.options())
        with staged_files([out], inputs=inputs, overwrite=overwrite) as (path,):
            zones.to_file(path, layer="zones", **GEOPACKAGE)
    others = growth.columns.difference(zones.columns, sort=False)
    return zones.merge(growth[["site", *others]], how="left", on="site")


@SEABED.documents
def seabed(
    points: Any = None,
    *,
    at: str | tuple[float, float] | None = None,
    out: str | os.PathLike | None = None,
    config: str | os.PathLike | None = None,
    overwrite: bool = False,
    progress: Progress = silent,
    eez: Any = None,
    **options: Unpack[StudyKeywords],
) -> pd.DataFrame:
    """Depth, and temperature and salinity on the seabed with their SDs, at points.

    For polygons, such as those of `site_zones`, they are the means that the map is fitted to.

    Returns:
        The table, with its own rows and columns, and then depth in metres, temperature in degrees
        C and salinity. A point that cannot be answered has empty values and a `reason`.

    >>> summer, winter = (seabed(at=(45.05, -66.8), months=month) for month in (8, 2))
    >>> bool(summer["temperature"].item() > winter["temperature"].item() + 3)
    True
    """
    SEABED.check(out=out, overwrite=overwrite)
    settings = Settings.of({"eez": eez, **options}, config, SEABED)
    if settings.change_flag and settings.change_flag[2:] not in settings.given:
        flag = settings.change_flag
        warn(f"These are today's temperatures. Give {flag} itself to add the study's {flag[2:]}.")
        today: dict[str, Any] = dict.fromkeys(CHANGE)
        settings = replace(settings, **today)
    in_zones = isinstance(points, gpd.GeoDataFrame) and points.geom_type.str.contains("Poly").all()
    with settings.reading_tables(), noting_accounts() as accounts:
        if in_zones:
            found = _in_zones(points, settings, progress)
        else:
            table = Points.read(points, at, settings.table_options)
            found = finish(table, _at_points(table.places, settings, progress), accounts)
    inputs = [points, config, *protected(settings.options())]
    rows = found.drop(columns="geometry") if in_zones else found
    write_points(rows, out, inputs, overwrite)
    return found


def _at_points(places: pd.DataFrame, settings: Settings, progress: Progress) -> pd.DataFrame:
    if "site_depth" in settings.given:
        if isinstance(settings.site_depth, str) or places["depth"].notna().all():
            warn("--site-depth was not used: here it gives metres to points with no depth.")
        else:
            places = places.fillna({"depth": settings.site_depth})
    study = _study_around(places.dropna(subset="latitude"), settings, progress)
    found = environment_at(study, places)
    if study.change:
        after = changed(found, study.change)
        after["temperature_sd"] = np.hypot(after["temperature_sd"], after["warming_sd"])
        found = after[[*found.columns, "warming", *(["warming_sd"] if settings.year else [])]]
        unknown = (found["reason"] == "") & found["warming"].isna()
        found.loc[unknown, "reason"] = f"{study.change.lack} here"
    found = found.drop(columns=["latitude", "longitude", *WORKING], errors="ignore")
    return found[[*found.columns.drop(["reason", "note"]), "reason", "note"]]


def _in_zones(given: gpd.GeoDataFrame, settings: Settings, progress: Progress) -> gpd.GeoDataFrame:
    if settings.change_flag:
        raise InputError(f"{settings.change_flag} is for points. For areas, use the map's areas().")
    shapes = (given.to_crs(LONLAT) if given.crs else given).geometry.to_numpy()
    lon, lat = shapely.get_coordinates(shapely.point_on_surface(shapes)).T
    names = given["site"].to_numpy() if "site" in given else np.arange(1, len(given) + 1)
    places = pd.DataFrame({"site": names, "latitude": lat, "longitude": lon})
    study = _study_around(places, settings, progress)
    wet = [study.geography.wet(shape) for shape in shapes]
    if (dry := shapely.is_empty(wet)).any():
        raise InputError(f"The polygon of {name_sites(places[dry])} holds no sea. Remove it.")
    zones, cells = study.geography.sampled(gpd.GeoDataFrame(places, geometry=wet, crs=LONLAT))
    water = SiteWater.of(study, zones, cells, given.assign(site=names)).described()
    found = study.worded(pd.DataFrame(water).drop(columns=[*places, "geometry"]))
    return given.assign(**{name: column.array for name, column in found.items()})


def _study_around(places: pd.DataFrame, settings: Settings, progress: Progress) -> Study:
    only_salinity = not (settings.has_own_temperature or settings.uses_bundled("salinity"))
    needs = ["salinity"] if only_salinity and not settings.change_flag else ["degree_days"]
    at_home = inside(bundled.BOUNDS, places["longitude"], places["latitude"])
    if not at_home.any() and not needs_bundled_area(settings.abroad(needs)):
        settings = settings.abroad(needs)
    if needs_bundled_area(settings):
        places = places[at_home]
    return Study(settings, Extent.around(settings, places, settings.bounds), progress, needs)


def _without_water(settings: Settings) -> Settings:
    return replace(settings, temperature=(), salinity=())


def _growth_by_site(settings: Settings, progress: Progress) -> pd.DataFrame:
    try:
        sites = study_sites(settings, progress)[0]
    except InputError:
        if settings.tags is not None:
            raise
        return pd.DataFrame(columns=["site"], dtype=str)  # Zones need no k.
    return by_site(with_own_depths(sites, settings))


def _positions(settings: Settings) -> pd.DataFrame:
    """Those of the study's sites. A table of sites needs no k here."""
    if not settings.has_own_sites:
        return read_positions(bundled.SITES)
    own = read_positions(settings.sites, options=settings.table_options)
    return beside_published(own, read_positions(bundled.SITES)) if settings.add_published else own
