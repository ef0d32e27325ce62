"""The sites of a study: the published ones, the user's, or estimates from tag records."""

import pandas as pd

from lobstergis.errors import warn
from lobstergis.growth.comparable import add_published
from lobstergis.io import bundled
from lobstergis.io.records.sites import read_sites
from lobstergis.progress import Progress
from lobstergis.spatial.plane import Bounds, inside
from lobstergis.study.fitting import Tables
from lobstergis.study.geography import Extent, refuse_off_the_bundled_grids
from lobstergis.study.sea_checks import warn_of_few_years
from lobstergis.study.settings import Settings, atlases_for
from lobstergis.study.study import Study


def study_sites(settings: Settings, progress: Progress) -> tuple[pd.DataFrame, Tables]:
    """The table of k by site and sex. Tag records also give tables to keep."""
    tables: Tables = {}
    if settings.tags is not None:
        # Most runs are spared these imports.
        from lobstergis.workflows.growth.sites import sites_from_tags

        sites, tables = sites_from_tags(settings, progress)
    elif not settings.has_own_sites:
        sites = read_sites(bundled.SITES)
    else:
        sites = read_sites(settings.sites, options=settings.table_options)
    sites = _with_chosen_errors(sites, settings)
    if settings.add_published:
        sites = add_published(sites, read_sites(bundled.SITES))
    return sites, tables


def _with_chosen_errors(sites: pd.DataFrame, settings: Settings) -> pd.DataFrame:
    """The models read k_se, which is too small where growth comes in moults."""
    if "k_se_robust" not in sites:
        if "standard_error" in settings.given:
            warn("--standard-error was not used: the sites have no column k_se_robust.")
    elif settings.standard_error == "robust":
        robust = pd.to_numeric(sites["k_se_robust"], errors="coerce")
        return sites.assign(k_se=robust.where(robust > 1e-9, sites.get("k_se")))
    return sites


def open_study(
    settings: Settings, progress: Progress, bounds: Bounds | None = None
) -> tuple[Study, pd.DataFrame, Tables]:
    """Read the sites, and the grids around them and any `bounds`."""
    sites, tables = study_sites(settings, progress)
    if not inside(bundled.BOUNDS, sites["longitude"], sites["latitude"]).all():
        settings = settings.abroad(settings.covariates)
    refuse_off_the_bundled_grids(settings, sites)
    extent = Extent.around(settings, sites, bounds)
    study = Study(settings, extent, progress, settings.covariates)
    study.change  # noqa: B018 (a wrong year or file should not cost a wait for the fit)
    if "temperature" in atlases_for(settings.covariates):
        warn_of_few_years(study)
    return study, sites, tables
