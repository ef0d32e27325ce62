"""Fitting the map, or opening one that was fitted."""

import os
from collections.abc import Mapping
from dataclasses import replace
from typing import Any, Unpack

import geopandas as gpd

from lobstergis.accounts import noting_accounts
from lobstergis.errors import InputError, noting_warnings
from lobstergis.io import bundled
from lobstergis.io.records.sites import read_sites
from lobstergis.options import FIT
from lobstergis.options.declare import Job
from lobstergis.progress import Progress, silent
from lobstergis.spatial.plane import LONLAT
from lobstergis.study.cells import areas_of, bounds_asked, in_focus
from lobstergis.study.fitting import Fit
from lobstergis.study.growth_map import GrowthMap
from lobstergis.study.keywords import StudyKeywords
from lobstergis.study.run import Run
from lobstergis.study.settings import Settings
from lobstergis.workflows.study_sites import open_study


def published_sites() -> gpd.GeoDataFrame:
    """The tagging sites of Raper (2012). All but two of their longitudes are model-estimated.

    Returns:
        A point for each site and sex, with k per year and the number of animals, n.

    >>> published_sites()["site"].nunique()
    53
    """
    sites = read_sites(bundled.SITES)
    points = gpd.points_from_xy(sites["longitude"], sites["latitude"], crs=LONLAT)
    table = gpd.GeoDataFrame(sites, geometry=points)
    table.attrs["ours"] = True  # It needs no account of how it was read.
    return table


@FIT.documents
def fit_map(
    sites: Any = None,
    model: Any = None,
    *,
    config: str | os.PathLike | None = None,
    covariates: Any = None,
    progress: Progress = silent,
    eez: Any = None,
    **options: Unpack[StudyKeywords],
) -> GrowthMap:
    """Fit k to the sea around the sites, once. Nothing is written but the cache.

    Returns:
        The `GrowthMap`, to ask with `predict`, `grid`, `areas` and `plot`, and to `save`.

    >>> layers = fit_map().grid(bounds=(-68, 44, -64, 46), resolution=5)
    >>> round(float(layers["k"].sel(sex="male").median()), 2)
    0.05
    """
    given = {"sites": sites, "model": model, "covariates": covariates, "eez": eez, **options}
    settings = Settings.of(given, config, FIT)
    with settings.reading_tables(stored_too=True):
        return fitted(settings, progress)


def fitted(settings: Settings, progress: Progress) -> GrowthMap:
    with noting_accounts() as accounts:
        areas = areas_of(settings)
        bounds = bounds_asked(settings, in_focus(settings, areas))
        study, sites, tables = open_study(settings, progress, bounds)
    with noting_warnings():  # The sea's warnings come as it is built, and again with its evidence.
        fit = Fit(study, sites, tables)
    # What was said of the fit's tables is not said of those that it is later asked about.
    own, extent = replace(study.settings, typed_table_options={}), study.geography.extent
    growth = GrowthMap(own, fit.predictor, extent, fit, lambda: study, progress, accounts)
    vars(growth)["polygons"] = areas  # They need not be read again.
    return growth


class Source:
    """Where a job's map comes from: a GrowthMap, a run, or else a new fit.

    The options are checked at once. `growth_map` may take seconds, so a job reads its tables first.
    """

    def __init__(self, job: Job, options: Mapping[str, Any], run: Any, config: Any = None) -> None:
        if run is not None and config is not None:
            raise InputError("Give --run or --config, not both: a run has its own study.toml.")
        self.run = run if run is None or isinstance(run, GrowthMap) else Run(run)
        if isinstance(self.run, GrowthMap):
            self.settings = self.run.settings.asking(options, job)
        elif self.run is None:
            self.settings = Settings.of(options, config, job)
        else:
            config = self.run.folder / "study.toml"
            self.settings = Settings.of(options, config, job)
            self.settings.check_against(self.run.settings)
        self.config = config

    def growth_map(self, progress: Progress) -> GrowthMap:
        if isinstance(self.run, GrowthMap):
            return replace(self.run, settings=self.settings, progress=progress)
        if self.run is None:
            return fitted(self.settings, progress)
        return GrowthMap.of_run(self.run, self.settings, progress)


def map_of(run: Any, progress: Progress = silent) -> GrowthMap:
    """The map of a run, of a GrowthMap or of the bundled data."""
    return Source(FIT, {}, run).growth_map(progress)
