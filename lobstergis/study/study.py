"""A study's grids, read once, and the environment that follows from them."""

import json
from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
import shapely
import xarray as xr

from lobstergis.errors import InputError, noting_warnings, warn
from lobstergis.io import bundled
from lobstergis.io.grids.atlas import read_atlas
from lobstergis.io.grids.rasters import read_raster
from lobstergis.io.records.observations import read_observations
from lobstergis.io.results.layer_cache import LayerCache, fingerprint, recalled
from lobstergis.legacy.constant_correction import Constant
from lobstergis.options.study import LARGEST_WARMING, SEABED
from lobstergis.progress import Progress
from lobstergis.spatial.atlas import YEAR, spacing_km
from lobstergis.spatial.correction.observations import correct
from lobstergis.spatial.environment import WORKING, Columns, Environment, Warming
from lobstergis.spatial.habitat import Habitat
from lobstergis.spatial.plane import Bounds, Plane, inside
from lobstergis.spatial.recall import Arrays
from lobstergis.spatial.seabed import SEASONAL, VARIABLES, Seabed
from lobstergis.spatial.surface import Surface
from lobstergis.species import RANGE
from lobstergis.study.geography import Extent, Geography
from lobstergis.study.settings import Settings

PUBLISHED_LEVELS = (0, 10, 20, 30, 50, 75, 100, 150)
_LEAST_DEPTH_READ = 700
"""A shallower --max-depth must not change the values at the sites."""


class Study:
    """Everything is read and checked at once; the kriging waits until something needs it."""

    def __init__(self, settings: Settings, extent: Extent, progress: Progress) -> None:
        self.settings, self.progress = settings, progress
        progress("Reading the grids", 0)
        self.geography = Geography(settings, extent)
        progress("Reading the grids", 0.5)
        self.atlases = {
            name: self._read_atlas(name) for name in VARIABLES if getattr(settings, name)
        }
        self.rasters = {
            name: self._read_surface(source, f"covariate {name}")
            for name, source in settings.covariate.items()
        }
        self.warming = self._read_warming()
        self.surveys = bundled.survey_correction() if settings.uses_surveys else None
        self.observations = None
        if settings.observations is not None:
            self.observations = read_observations(
                settings.observations, options=settings.table_options
            )
        temperature = self.atlases.get("temperature")
        monthly = temperature is not None and set(YEAR) <= set(temperature["period"].values)
        if not monthly and (seasonal := set(SEASONAL) & set(settings.covariates)):
            raise InputError(
                f"The model uses {min(seasonal)}, which needs the temperature of all twelve "
                "months. Give monthly --temperature files, or choose another model."
            )
        self.why_no_habitat = self._why_no_habitat(monthly)
        self._build_warnings: list[str] = []

    @property
    def credits(self) -> dict[str, str]:
        own = {name: str(atlas.attrs.get("credit", "")) for name, atlas in self.atlases.items()}
        if len(own) == 2 and own["temperature"] == own["salinity"]:
            own = {"temperature and salinity": own["temperature"]}
        if self.surveys:
            own["temperature correction"] = bundled.CREDITS["surveys"]
        own["habitat"] = "" if self.why_no_habitat else bundled.CREDITS["habitat"]
        return {name.capitalize(): credit for name, credit in own.items()} | self.geography.credits

    @cached_property
    def environment(self) -> Environment:
        settings, geography = self.settings, self.geography
        self.progress("Measuring distances through water", 0)
        land = None if settings.published else geography.land
        (water,) = recalled(_flat_water, geography.window, land, geography.plane)
        with noting_warnings() as self._build_warnings:
            seabed = Seabed(
                geography.plane,
                shapely.from_wkb(water.tobytes()),
                self.atlases,
                months=settings.months,
                published=settings.published,
                workers=settings.workers,
                recall=recalled,
            )
            if self.surveys:
                seabed.add("temperature", self.surveys)
            if self.observations is not None:
                self.progress("Correcting the atlas", 0)
                method = Constant() if settings.observation_fit == "constant" else None
                correct(seabed, self.observations, method)
        return Environment(
            geography.bathymetry, seabed, self.rasters, settings.classes, self._monthly_warming
        )

    @cached_property
    def cache(self) -> LayerCache:
        settings, geography = self.settings, self.geography
        return LayerCache(
            self.atlases, geography.bathymetry.surfaces, geography.land, geography.sea,
            geography.window, geography.plane, self.observations, self.rasters, settings.classes,
            self._monthly_warming, settings.months, settings.method, self.surveys,
            settings.observation_fit,
        )  # fmt: skip

    def in_zones(self, cells: pd.DataFrame, depth: np.ndarray) -> pd.DataFrame:
        """The covariates' means over each zone's `cells`, at its `depth`."""
        found = self._cached(
            f"zones-{fingerprint(cells, depth)}", lambda: self.environment.in_zones(cells, depth)
        )
        return pd.DataFrame(found).drop(columns=WORKING, errors="ignore")

    @cached_property
    def evidence(self) -> dict[str, Any]:
        """What the kriging rests on. Its warnings are given again when it comes from the cache."""
        found = self._cached("evidence", lambda: {"text": np.array(json.dumps(self._evidence()))})
        evidence = json.loads(found["text"].item())
        for message in evidence["warnings"]:
            warn(message)
        return evidence

    def _cached(self, name: str, compute: Callable[[], Columns]) -> Columns:
        if (found := self.cache.get(name)) is None:
            found = compute()
            self.cache.put(name, found)
        return found

    def habitat(self, places: pd.DataFrame) -> Columns:
        """The `habitat` of places that have their environment, if this study has that index."""
        if self.why_no_habitat:
            return {}
        temperature = places.get("year_temperature", places["temperature"]).to_numpy(float)
        index = self._habitat.at(temperature, places["depth"].to_numpy(float))
        at_home = inside(bundled.BOUNDS, places["longitude"], places["latitude"])
        return {"habitat": np.where(at_home, index, np.nan)}

    @cached_property
    def _habitat(self) -> Habitat:
        return Habitat(pd.read_csv(bundled.HABITAT, index_col=0))

    def _why_no_habitat(self, monthly: bool) -> str:
        if not shapely.box(*RANGE).intersects(shapely.box(*self.geography.extent.bounds)):
            return "the index describes American lobster in the northwest Atlantic alone"
        if "habitat" in self.rasters:
            return "your own covariate has that name"
        if not (monthly or (self.settings.temperature and self.settings.months == YEAR)):
            return "it needs the year's mean temperature, which takes all twelve monthly grids"
        return ""

    @property
    def watched(self) -> list[str]:
        """The variables whose gaps earn a warning. The report names the bundled atlas's."""
        settings = self.settings
        return [name for name in settings.needed_atlases if not settings.uses_bundled(name)]

    @property
    def _monthly_warming(self) -> Warming | None:
        """Degree-days alone need the warming before the months are summed."""
        needed = self.settings.job is SEABED or "degree_days" in self.settings.covariates
        return self.warming if needed else None

    def _evidence(self) -> dict[str, Any]:
        seabed = self.environment.seabed
        variograms = {
            name: {
                "levels": variable.levels.tolist(),
                **variable.fits.to_dict(),
                "spacing_km": spacing_km(self.atlases[name]),
            }
            for name, variable in seabed.variables.items()
        }
        return {
            "variograms": variograms,
            "corrections": seabed.scores,
            "warnings": self._build_warnings,
        }

    def _read_atlas(self, name: str) -> xr.DataArray:
        settings = self.settings
        atlas = read_atlas(
            getattr(settings, name),
            name,
            self.geography.window,
            max_depth=max(settings.max_depth, _LEAST_DEPTH_READ),
            crs=settings.grid_crs,
            one_month=len(settings.months) == 1,
        )
        if atlas.attrs.get("seabed"):
            return atlas
        if settings.published:
            levels = atlas["depth"].sel(depth=list(PUBLISHED_LEVELS), method="nearest")
            return atlas.sel(depth=np.unique(levels))
        if (deepest := float(atlas["depth"].max())) < settings.max_depth:
            warn(
                f"The {name} grid ends at {deepest:g} m, so deeper seabed takes the value at that "
                f"depth. To leave it off the map, give --max-depth {max(deepest, 2):g}."
            )
        return atlas

    def _read_surface(self, source: Any, what: str) -> Surface:
        window, crs = self.geography.window, self.settings.grid_crs
        return Surface(read_raster(source, window, what=what, crs=crs))

    def _read_warming(self) -> Warming | None:
        given = self.settings.warming
        if given is None or isinstance(given, float):
            return None if given is None else Warming(given)
        surface = self._read_surface(given, "warming")
        if (largest := np.nanmax(np.abs(surface.values))) > LARGEST_WARMING:
            raise InputError(
                f"The --warming raster holds a change of {largest:g} degrees C. Give the change in "
                "temperature, not the future temperature, and check its nodata value."
            )
        if (typical := np.nanmedian(surface.values)) < 0:
            warn(
                f"The --warming raster is mostly negative (median {typical:.2g}), so it cools the "
                "sea. Check that it holds the change in temperature, not in salinity."
            )
        return Warming(surface)


def _flat_water(window: Bounds, land: shapely.Geometry | None, plane: Plane) -> Arrays:
    """All of the window that is not land, whoever's it is, in the plane and as WKB."""
    water = shapely.box(*window) if land is None else shapely.box(*window).difference(land)
    return (np.frombuffer(plane.flatten(water).wkb, np.uint8),)
