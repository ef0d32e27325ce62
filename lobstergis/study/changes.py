"""The change of sea that the settings ask for."""

import os
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from lobstergis.accounts import Account, give_account
from lobstergis.errors import InputError, warn
from lobstergis.io.grids.rasters import read_raster
from lobstergis.io.ocean_models.folders import name_of
from lobstergis.io.year_effects import year_effects
from lobstergis.options.change import LARGEST_WARMING
from lobstergis.spatial.archive_years import ArchiveYears
from lobstergis.spatial.change import Change, Warming
from lobstergis.spatial.surface import Surface
from lobstergis.spatial.years import USUAL_YEARS, YearEffects, name_years

if TYPE_CHECKING:
    from lobstergis.study.study import Study

_FEWEST_BASELINE_YEARS = 10


def read_change(study: "Study") -> Change | None:
    settings = study.settings
    if settings.baseline and not settings.history:
        raise InputError("--baseline names years of an archive. Give --history too.")
    if settings.warming is not None:
        if settings.year or settings.history:
            raise InputError(
                f"Give --warming or {'--year' if settings.year else '--history'}, not both: each "
                "is a change of the usual sea."
            )
        return _read_warming(study)
    if settings.history and settings.year is None:
        raise InputError(
            "--history needs a year to take from it. Give --year too; or, for all its years, run "
            "`lobstergis series`."
        )
    if not settings.year:
        return None
    source = read_years(study, settings.year)
    if isinstance(source, ArchiveYears) and settings.year == source.baseline:
        raise InputError(
            f"--year {name_years(settings.year)} is the archive's whole baseline, so it can show "
            "no change. Give other years, another --baseline or a longer --history."
        )
    return source.mean_of(settings.year, settings.months)


def read_years(study: "Study", wanted: Sequence[int]) -> YearEffects | ArchiveYears:
    """The user's archive, or else the shipped years. It must hold those `wanted`."""
    if study.settings.history:
        archive = _read_archive(study)
        _require("--year", wanted, archive.years, archive.source)
        return archive
    effects = year_effects()
    if not set(wanted) <= set(effects.years):
        raise InputError(
            f"--year is {name_years(wanted)}, but the surveys give {name_years(effects.years)}. "
            "For other years, past or projected, give an ocean model's archive as --history."
        )
    if study.settings.has_own_temperature:
        warn(
            f"The surveys' years are departures from {name_years(USUAL_YEARS)}, so your "
            "--temperature is taken to describe those years."
        )
    return effects


def _read_archive(study: "Study") -> ArchiveYears:
    from lobstergis.study.history import read_history  # Most runs are spared its imports.

    settings, given = study.settings, study.settings.history or ()
    temperature = read_history(
        given, study.geography.window, settings.months, crs=settings.grid_crs,
        scheduler=settings.scheduler, progress=study.progress,
    )  # fmt: skip
    years = temperature["year"].values.tolist()
    source = name_of([Path(s).name if isinstance(s, str | os.PathLike) else s for s in given])
    if len(years) == 1:
        raise InputError(
            f"{source} holds only {years[0]} whole. A year is taken as its difference from the "
            "archive's other years, so give a --history of several: ten or more are best."
        )
    _require("--baseline", settings.baseline or (), years, source)
    usual = study.atlases["temperature"].attrs.get("years", USUAL_YEARS)
    baseline = settings.baseline or tuple(year for year in years if year in usual)
    if not baseline:
        nearest = sorted(years, key=lambda year: abs(year - np.mean(usual)))
        baseline = tuple(sorted(nearest[:_FEWEST_BASELINE_YEARS]))
        warn(
            f"{source} has none of the usual sea's years, {name_years(usual)}, so its baseline is "
            f"{name_years(baseline)}. Any warming between the two is missing from the results. "
            "Add the model's files for the usual years to --history."
        )
    elif len(baseline) < _FEWEST_BASELINE_YEARS and not settings.baseline:
        warn(
            f"The baseline of {source} is only {name_years(baseline)}. If those years were warmer "
            f"than {name_years(usual)}, every year comes out too cold by as much; and the reverse."
        )
    give_account(Account("baseline of the history", source, {"years": name_years(baseline)}))
    return ArchiveYears(temperature, baseline, source)


def _require(flag: str, wanted: Sequence[int], held: Sequence[int], source: str) -> None:
    if lacking := [year for year in wanted if year not in held]:
        raise InputError(
            f"{flag} asks for {name_years(lacking)}, which {source} does not hold whole. Choose "
            f"from {name_years(held)}."
        )


def _read_warming(study: "Study") -> Warming:
    given, window, crs = study.settings.warming, study.geography.window, study.settings.grid_crs
    if isinstance(given, float):
        return Warming(given, f"{given:+g} °C".replace("-", "−"))
    surface = Surface(read_raster(given, window, what="warming", crs=crs))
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
    is_file = isinstance(given, str | os.PathLike)
    return Warming(surface, Path(given).name if is_file else f"≈ {typical:+.1f} °C")
