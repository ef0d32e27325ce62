"""The fitted map, which is then asked about places, areas and other seas."""

import os
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cache, cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any, Unpack

import geopandas as gpd
import numpy as np
import pandas as pd
import xarray as xr
from scipy.sparse import csr_array

from lobstergis.accounts import Account, noting_accounts
from lobstergis.errors import InputError, warn
from lobstergis.io.results.netcdf import layers_in_memory
from lobstergis.io.results.outputs import staged_folder
from lobstergis.io.results.study_file import protected, write_study
from lobstergis.models.model import GrowthModel, refuse_to_save
from lobstergis.options import FIT, PREDICT
from lobstergis.options.declare import Job
from lobstergis.options.settings import USUAL_RESOLUTION
from lobstergis.progress import Progress, silent
from lobstergis.spatial.atlas import name_months
from lobstergis.spatial.environment import Columns
from lobstergis.spatial.plane import centre_of, overlap, widened
from lobstergis.study.ages import Ages
from lobstergis.study.areas import summarise
from lobstergis.study.cells import Cells, areas_of, bounds_of, in_focus, suited_resolution
from lobstergis.study.fitting import Fit
from lobstergis.study.geography import Extent
from lobstergis.study.keywords import Asked
from lobstergis.study.points import IDLE_AREAS, Points, answers_at, finish
from lobstergis.study.precedence import CHANGE
from lobstergis.study.predictor import Predictor
from lobstergis.study.run import Run, write_tables
from lobstergis.study.saved import SavedModel, fit_settings
from lobstergis.study.settings import SEA, Settings, atlases_for
from lobstergis.study.study import Study
from lobstergis.study.tiles import Computing, Tiles, explain_blanks, mapped
from lobstergis.version import __version__

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

    from lobstergis.report.sheet import Sheet

_MOST_CELLS_IN_MEMORY = 20_000_000


@dataclass(frozen=True, eq=False, repr=False)
class GrowthMap:
    """k as fitted to all the sites, from `fit_map` or `GrowthMap.load`.

    Nothing that is asked of it changes the fit. Its methods also take the options of `map_growth`
    for a change of sea (`warming`, `year`), for ages (`legal_size`) and for cells (`focus`, `crs`).

    >>> from lobstergis import fit_map
    >>> growth = fit_map()
    >>> found = growth.predict(at=(45.05, -66.8), warming=2)
    >>> round((found["k_male_change"] / found["k_male"]).item(), 2)
    0.21
    """

    settings: Settings
    predictor: Predictor
    extent: Extent
    fit: Fit | Run
    open_study: Callable[[], Study]
    progress: Progress = silent
    inputs: Sequence[Account] = ()

    def __post_init__(self) -> None:
        flag = self.settings.change_flag
        if flag and "temperature" not in atlases_for(self.model.covariates):
            raise InputError(
                f"{flag} cannot change k, because the model {self.model.name!r} has no temperature "
                "in it. Choose one that has, such as --model mixed."
            )

    @property
    def model(self) -> GrowthModel:
        """The curve alone, without the local effects."""
        return self.predictor.model

    @property
    def sites(self) -> gpd.GeoDataFrame:
        """Each site and sex with its environment, the curve's k and the residual."""
        return self.fit.sites

    @property
    def coefficients(self) -> pd.DataFrame:
        """Those of the model, and then of the others that it is compared with."""
        return self.fit.coefficients

    @property
    def validation(self) -> pd.DataFrame:
        """Each model's errors at left-out sites and regions, as `validate` gives them."""
        return self.fit.validation

    def predict(
        self, points: Any = None, *, at: Any = None, **options: Unpack[Asked]
    ) -> pd.DataFrame:
        """k with its bounds, at a table of points or `at` one; as `lobstergis.predict` gives it."""
        growth = self.asking(PREDICT, **options)
        if options.get("areas") is not None and not growth.settings.needs_areas:
            warn(IDLE_AREAS)
        with growth.settings.reading_tables(), noting_accounts() as accounts:
            table = Points.read(points, at, growth.settings.typed_table_options)
            return finish(table, answers_at(growth, table), accounts)

    def grid(
        self, bounds: Any = None, resolution: float | None = None, **options: Any
    ) -> xr.Dataset:
        """The layers of layers.nc, with their CRS, within a box in degrees or around polygons."""
        growth = self.asking(bounds=bounds, resolution=resolution, **options)
        cells = growth.cells(_MOST_CELLS_IN_MEMORY)
        tiles = mapped(growth, cells, Computing(self.settings.workers))
        own, sexes = growth.study.labels, self.model.sexes
        layers = layers_in_memory(cells.grid, tiles.each, sexes, own, growth.tags)
        explain_blanks(tiles.km2, growth.study, sexes)
        return layers

    def areas(self, polygons: Any = None, **options: Any) -> gpd.GeoDataFrame:
        """Means with their bounds, as `summarise_areas` gives them. Default: the map's areas."""
        growth = self.asking(areas=polygons, **options)
        with growth.settings.reading_tables():
            areas = growth.chosen_areas()
        return summarise(growth, areas, growth.tiles_around(areas))

    def plot(
        self,
        layer: str = "k",
        sex: str | None = None,
        extent: Any = None,
        limits: tuple[float, float] | None = None,
        ax: "Axes | None" = None,
        *,
        language: str = "en",
        **options: Any,
    ) -> "Figure":
        """A map of one layer of `grid`, for one sex or both, in `extent` (degrees or polygons).

        `limits` are the ends of the colour scale, and `language` is "en" or "fr".
        """
        from lobstergis.report.maps import plot

        growth = self.asking(**options)
        if extent is not None:
            extent = growth.asking(bounds=extent).settings.bounds
            if not growth.settings.focus:
                fine = growth.settings.resolution
                if fine in (None, USUAL_RESOLUTION):
                    fine = options.get("resolution") or suited_resolution(extent)
                growth = growth.asking(bounds=extent, resolution=fine)
        sheet = growth.sheet(growth.grid(), language, growth.polygons)
        return plot(sheet, layer, sex, extent, limits, ax)

    def save(self, folder: str | os.PathLike, *, overwrite: bool = False) -> Path:
        """Write model.json, study.toml and the fit's tables, which `load` and `--run` open."""
        refuse_to_save(self.model.specification.regressor)
        inputs = protected(self.settings.options())
        with staged_folder(folder, inputs=inputs, overwrite=overwrite) as staged:
            self.write(staged, Path(folder))
        return Path(folder)

    @classmethod
    def load(cls, folder: str | os.PathLike) -> "GrowthMap":
        """What `save` or `map_growth` wrote. Its input files are needed again, unchanged."""
        run = Run(folder)
        return cls.of_run(run, run.settings, silent)

    def __repr__(self) -> str:
        effects = " and local effects" if self.predictor.local else ""
        return f"<GrowthMap of {self.sites['site'].nunique()} sites: {self.model.formula}{effects}>"

    # The rest serves the jobs, and is no part of the promised interface.

    @classmethod
    def of_run(cls, run: Run, settings: Settings, progress: Progress) -> "GrowthMap":
        saved = run.saved

        @cache
        def open_study() -> Study:
            own = settings.of_the_fit(run.settings)
            saved.check_inputs(own, [*SEA, *CHANGE])
            return Study(own, saved.extent, progress, saved.predictor.model.covariates)

        return cls(settings, saved.predictor, saved.extent, run, open_study, progress)

    def asking(self, job: Job = FIT, /, **options: Any) -> "GrowthMap":
        """The same fit, with other settings of those that do not bear on it."""
        if all(value is None for value in options.values()):
            return self
        return replace(self, settings=self.settings.asking(options, job))

    @cached_property
    def study(self) -> Study:
        return self.open_study().asking(self.settings)

    @cached_property
    def polygons(self) -> gpd.GeoDataFrame | None:
        if isinstance(self.fit, Run):
            self.fit.saved.check_inputs(self.settings, ["areas"])
        return areas_of(self.settings)

    @cached_property
    def focus(self) -> gpd.GeoDataFrame | None:
        return in_focus(self.settings, self.polygons) if self.settings.focus else None

    @cached_property
    def ages(self) -> Ages:
        areas = self.polygons if self.settings.needs_areas else None
        return Ages(self.settings, self.predictor.linf).place(areas, centre_of(self.extent.core)[0])

    def chosen_areas(self) -> gpd.GeoDataFrame:
        if self.polygons is None:
            raise InputError("This map has no areas. Give polygons, or a file of them, as --areas.")
        return self.polygons if self.focus is None else self.focus

    def cells(self, *most: int) -> Cells:
        return Cells.of(self.settings, self.study.geography, self.focus, *most)

    def tiles_around(self, areas: gpd.GeoDataFrame) -> Tiles:
        """Those of the map's cells that lie around these areas."""
        own = self.cells()
        bounds = overlap(own.bounds, widened(bounds_of(areas, own.bounds), own.resolution))
        if bounds[0] >= bounds[2] or bounds[1] >= bounds[3]:
            return Tiles(own.grid, [], False)
        around = replace(self.settings, bounds=bounds, resolution=own.resolution, crs=own.grid.crs)
        cells = Cells.of(around, self.study.geography, None)
        return mapped(self, cells, Computing(self.settings.workers))

    def over(self, areas: gpd.GeoDataFrame) -> gpd.GeoDataFrame:
        """Their means: from a run's own layers, if they are of this sea."""
        if isinstance(self.fit, Run) and self.fit.has_layers_for(self.settings):
            return summarise(self, areas, self.fit.tiles())
        return summarise(self, areas, self.tiles_around(areas))

    def point(self, latitude: float, longitude: float, depth: float | None = None) -> pd.Series:
        """One row of `predict`, with no warning if it has only a `reason`."""
        place = {"latitude": latitude, "longitude": longitude, "depth": depth, "reason": ""}
        places = pd.DataFrame([place]).astype({"depth": float})
        return answers_at(self, Points(places, places, None)).iloc[0]

    def closeness(self, places: pd.DataFrame) -> csr_array | None:
        """Of places to the sites, if there are local effects."""
        if (local := self.predictor.local) is None:
            return None
        lon, lat = places[["longitude", "latitude"]].to_numpy(float).T
        return self.study.reach(local.places, local.range_km).at(lon, lat)

    def answer(self, places: pd.DataFrame) -> Columns:
        """For places that have their environment."""
        found = self.predictor.answer(places, self.closeness(places), self.ages, self.study.change)
        return self.study.habitat(places) | found

    @property
    def title(self) -> str:
        if self.focus is None or len(names := self.focus["area"]) > 3:
            return "Lobster growth rate k"
        return f"Lobster growth rate k, {'areas' if len(names) > 1 else 'area'} {', '.join(names)}"

    @property
    def change_name(self) -> str:
        return self.study.change.name if self.study.change else ""

    @property
    def credits(self) -> list[str]:
        published = np.unique(self.sites.get("published", True))
        sources = ["Raper (2012)" if each else self.settings.own_sites_name for each in published]
        credits = {"Growth": " and ".join(sources)} | self.study.credits
        return [f"{what}: {credit}" for what, credit in credits.items() if credit]

    @property
    def tags(self) -> dict[str, str]:
        """What each file of layers says of itself."""
        settings, size = self.settings, self.settings.legal_size
        effects = " Local effects are added." if self.predictor.local else ""
        change = f" Projections are for {self.change_name}." if self.change_name else ""
        return {
            "title": self.title,
            "source": f"lobstergis {__version__}",
            "history": "Written by lobstergis map. The study.toml beside it repeats the run.",
            "comment": (
                f"{self.model.description}{effects} Seabed means for "
                f"{name_months(settings.months)}. Linf {self.predictor.linf_in_words}; "
                f"legal size {'by area' if isinstance(size, str) else f'{size:g} mm'}; "
                f"age model {settings.age_model}.{change}"
            ),
            "references": ". ".join(self.credits),
        }

    def sheet(self, layers: xr.Dataset, language: str, areas: Any = None) -> "Sheet":
        from lobstergis.report.sheet import Sheet

        return Sheet(
            layers, self.study.geography.land, self.sites, self.fit.zones, areas, self.focus,
            self.change_name, language, self.credits, self.model.name,
            name_months(self.settings.months),
        )  # fmt: skip

    def write(self, folder: Path, out: Path) -> None:
        """The fit's files, in a folder that will become `out`."""
        cells = self.cells()
        options = self.settings.options() | {"resolution": cells.resolution}
        checksums = write_study(options, folder, out)
        fitted_with = fit_settings(self.study.settings)
        SavedModel(self.predictor, self.extent, cells.grid, checksums, fitted_with).write(folder)
        write_tables(self.fit, folder)
