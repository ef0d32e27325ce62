"""A study's grids, read once, and the environment that follows from them."""

import copy
import json
import re
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cache, cached_property
from typing import Any

import numpy as np
import pandas as pd
import shapely
import xarray as xr

from lobstergis.errors import InputError, noting_warnings, warn
from lobstergis.io import bundled
from lobstergis.io.grids.atlas import read_atlas
from lobstergis.io.records.observations import read_observations
from lobstergis.io.results.layer_cache import LayerCache, fingerprint, recalled
from lobstergis.legacy.constant_correction import Constant
from lobstergis.progress import Progress, silent
from lobstergis.spatial.atlas import YEAR, spacing_km
from lobstergis.spatial.change import Change
from lobstergis.spatial.correction.doubt import AtlasError, ShelterError
from lobstergis.spatial.correction.observations import correct
from lobstergis.spatial.environment import WORKING, Columns, Environment
from lobstergis.spatial.habitat import Habitat
from lobstergis.spatial.layered import LayeredSeabed
from lobstergis.spatial.plane import Bounds, Plane, enclosing, inside
from lobstergis.spatial.reach import Reach
from lobstergis.spatial.recall import Arrays
from lobstergis.spatial.seabed import VARIABLES, Seabed
from lobstergis.species import MAX_K, RANGE
from lobstergis.study.changes import read_change
from lobstergis.study.covariates import read_covariate
from lobstergis.study.geography import Extent, Geography
from lobstergis.study.precedence import CHANGE
from lobstergis.study.sea_checks import compare_grid, compare_observations
from lobstergis.study.settings import BUILT_IN_COVARIATES, Settings, atlases_for

PUBLISHED_LEVELS = (0, 10, 20, 30, 50, 75, 100, 150)
_LEAST_DEPTH_READ = 700
"""A shallower --max-depth must not change the values at the sites."""


class Study:
    """Everything is read and checked at once; the kriging waits until something needs it.

    `needs` names the covariates that will be asked of it.
    """

    def __init__(
        self,
        settings: Settings,
        extent: Extent,
        progress: Progress,
        needs: Sequence[str] = ("temperature",),
    ) -> None:
        self.settings, self.progress, self.needs = settings, progress, needs
        if lacking := [name for name in atlases_for(needs) if not getattr(settings, name)]:
            raise InputError(f"This study has no grid of {lacking[0]}. Give --{lacking[0]}.")
        progress("Reading the grids", 0)
        self.geography = Geography(settings, extent, progress)
        progress("Reading the grids", 0.5)
        self.atlases = {
            name: self._read_atlas(name, [s for s in given if not bundled.is_bundled(s)] or given)
            for name in VARIABLES
            if (given := getattr(settings, name))
        }
        self.beneath = {
            name: self._read_atlas(name, ["bundled"])
            for name in VARIABLES
            if settings.uses_bundled(name) and not settings.has_only_bundled(name)
        }
        self.rasters = {
            name: read_covariate(name, source, self.geography.window, settings.grid_crs)
            for name, source in settings.covariate.items()
        }
        self.surveys = bundled.survey_correction() if settings.uses_surveys else None
        self.observations = None
        if settings.observations is not None:
            self.observations = read_observations(
                settings.observations, options=settings.table_options
            )
        temperature = self.atlases.get("temperature")
        self.monthly = temperature is not None and set(YEAR) <= set(temperature["period"].values)
        self.why_no_habitat = self._why_no_habitat(self.monthly)
        self._build_warnings: list[str] = []
        self._built: dict[Any, Any] = {}  # Copies of the study share it.

    def asking(self, settings: Settings) -> "Study":
        """The same sea, for other bounds or under another change."""
        extent = self.geography.extent
        core = enclosing(extent.core, settings.bounds or extent.core)
        settings = replace(settings, table_options=self.settings.table_options)
        if core != extent.core:
            return Study(settings, Extent(extent.bounds, core), self.progress, self.needs)
        if settings.same(self.settings, *CHANGE):
            return self
        other = copy.copy(self)
        vars(other).pop("cache", None)
        vars(other).pop("change", None)
        other.settings = settings
        return other

    @cached_property
    def change(self) -> Change | None:
        """Read on demand: a run's own is often replaced before anything asks for it."""
        return read_change(self)

    @property
    def covariates(self) -> list[str]:
        """Those that it can give anywhere."""
        return [*BUILT_IN_COVARIATES, *self.rasters]

    @property
    def labels(self) -> dict[str, tuple[str, ...]]:
        """The user's covariates, each with the names of its classes if they came as words."""
        return {name: getattr(source, "labels", ()) for name, source in self.rasters.items()}

    @property
    def classes(self) -> tuple[str, ...]:
        """Those of them that are read as codes."""
        in_formula = re.findall(r"\bC\(\s*(\w+)\s*\)", self.settings.model)
        return tuple(name for name, words in self.labels.items() if words or name in in_formula)

    def worded(self, table: pd.DataFrame) -> pd.DataFrame:
        """With each class's name in the place of its code."""
        for name in (name for name, words in self.labels.items() if words and name in table):
            codes = table[name].fillna(0).astype(int) - 1
            table = table.assign(**{name: pd.Categorical.from_codes(codes, self.labels[name])})
        return table

    @property
    def why_no_k(self) -> str:
        """Why a place that has its covariates can still lack a k."""
        reason = f"the model gives no positive k there, or one above {MAX_K:g}"
        if self.classes:
            return f"no site has that class of {' or '.join(self.classes)}, or {reason}"
        return reason

    @property
    def credits(self) -> dict[str, str]:
        own = {name: str(atlas.attrs.get("credit", "")) for name, atlas in self.atlases.items()}
        own |= {name: f"{own[name]}, over {bundled.CREDITS['atlas']}" for name in self.beneath}
        if len(own) == 2 and own["temperature"] == own["salinity"]:
            own = {"temperature and salinity": own["temperature"]}
        if self.surveys:
            own["temperature correction"] = bundled.CREDITS["surveys"]
        elif self.settings.year and not self.settings.history:
            own["years"] = bundled.CREDITS["surveys"]
        own["habitat"] = "" if self.why_no_habitat else bundled.CREDITS["habitat"]
        return {name.capitalize(): credit for name, credit in own.items()} | self.geography.credits

    @property
    def environment(self) -> Environment:
        depths, change = self.geography.bathymetry, self._monthly_change
        return Environment(depths, self.seabed, self.rasters, self.classes, change)

    @property
    def seabed(self) -> Seabed:
        if Seabed not in self._built:
            self._built[Seabed] = self._build_seabed()
        return self._built[Seabed]

    def reach(self, places: np.ndarray, range_km: float) -> Reach:
        if (key := (places.tobytes(), range_km)) not in self._built:
            self._built[key] = Reach(self.seabed.network, self.geography.plane, places, range_km)
        return self._built[key]

    def _build_seabed(self) -> Seabed:
        settings, geography = self.settings, self.geography
        self.progress("Measuring distances through water", 0)
        land = None if settings.published else geography.land
        (flat,) = recalled(_flat_water, geography.window, land, geography.plane)
        water = geography.plane, shapely.from_wkb(flat.tobytes())
        how: dict[str, Any] = {"months": settings.months, "published": settings.published}
        how |= {"workers": settings.workers, "recall": recalled}
        with noting_warnings() as self._build_warnings:
            wide = Seabed(*water, self.beneath, **how) if self.beneath else None
            seabed = (
                LayeredSeabed(wide, *water, self.atlases, **how)
                if wide
                else Seabed(*water, self.atlases, **how)
            )
            if wide and "temperature" in self.beneath:
                self._finish_bundled(wide)
            elif settings.uses_bundled("temperature"):
                self._finish_bundled(seabed)
            for name in self.atlases:
                if wide and name in self.beneath:
                    compare_grid(self, name, seabed, lambda: wide)
                elif name == "temperature" and settings.has_own_temperature:
                    compare_grid(self, name, seabed, _default_seabed)
            if self.observations is not None:
                self.progress("Correcting the atlas", 0)
                compare_observations(self.observations, settings.observations, _default_seabed)
                method = Constant() if settings.observation_fit == "constant" else None
                correct(seabed, self.observations, method)
        return seabed

    def _finish_bundled(self, seabed: Seabed) -> None:
        """The surveys lower the atlas's error, and tell nothing of sheltered water."""
        if not self.settings.published:
            seabed.overlays["temperature"].append(AtlasError())
            if self.surveys:
                seabed.add("temperature", self.surveys)
            seabed.overlays["temperature"].append(ShelterError(seabed.network))

    @cached_property
    def cache(self) -> LayerCache:
        settings, geography = self.settings, self.geography
        return LayerCache(
            self.atlases, geography.bathymetry.surfaces, geography.land, geography.sea,
            geography.window, geography.plane, self.observations, self.rasters, self.classes,
            self._monthly_change, settings.months, settings.method, self.surveys,
            settings.observation_fit, self.beneath, settings.has_own_temperature,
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
        return [name for name in atlases_for(self.needs) if not self.settings.uses_bundled(name)]

    @property
    def _monthly_change(self) -> Change | None:
        """Degree-days alone need the change before the months are summed."""
        return self.change if "degree_days" in self.needs else None

    def _evidence(self) -> dict[str, Any]:
        seabed = self.seabed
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

    def _read_atlas(self, name: str, sources: Sequence[Any]) -> xr.DataArray:
        settings = self.settings
        atlas = read_atlas(
            sources,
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


@cache
def _default_seabed() -> Seabed:
    return Study(Settings.of({}), Extent(RANGE, RANGE), silent).seabed


def _flat_water(window: Bounds, land: shapely.Geometry | None, plane: Plane) -> Arrays:
    """All of the window that is not land, whoever's it is, in the plane and as WKB."""
    water = shapely.box(*window) if land is None else shapely.box(*window).difference(land)
    return (np.frombuffer(plane.flatten(water).wkb, np.uint8),)
