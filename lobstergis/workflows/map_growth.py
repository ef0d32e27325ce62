"""The main job: from tagging sites to layers, a map and a report."""

import json
import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd

from lobstergis.errors import noting_warnings
from lobstergis.fishery.legal_size import age_at_legal_size
from lobstergis.formats import FORMAT_VERSION, GEOPACKAGE
from lobstergis.io.netcdf_files import netcdf_dataset
from lobstergis.io.polygons.areas import read_areas
from lobstergis.io.results.outputs import staged_folder, write_csv
from lobstergis.io.results.study_file import protected, write_study
from lobstergis.options import MAP
from lobstergis.progress import Progress, silent
from lobstergis.report.findings import Findings
from lobstergis.spatial.atlas import name_months
from lobstergis.spatial.grid import Grid
from lobstergis.spatial.plane import LONLAT, wrap
from lobstergis.study.fitting import DEPTH_TRIALS, Fit, fit_study
from lobstergis.study.legal_sizes import legal_sizes
from lobstergis.study.parallel import connect
from lobstergis.study.predictor import SavedModel
from lobstergis.study.run import Run
from lobstergis.study.settings import Settings
from lobstergis.study.tiles import Computing, write_layers
from lobstergis.version import __version__
from lobstergis.workflows import areas as area_summaries
from lobstergis.workflows.study_sites import open_study

_TITLE = "Von Bertalanffy growth rate k"
_DRAWING = "Drawing the maps and the report"
_CERTAIN_FILES = (
    "layers.nc", "environment.tif", "sites.csv", "sites.gpkg", "coefficients.csv",
    "validation.csv", "model.json", "study.toml", "map.png", "map.pdf", "report.html",
)  # fmt: skip


@MAP.documents
def map_growth(
    out: str | os.PathLike,
    *,
    config: str | os.PathLike | None = None,
    sites: Any = None,
    tags: Any = None,
    recaptures: Any = None,
    time_unit: str | None = None,
    min_increment: float | str | None = None,
    repeats: str | None = None,
    standard_error: str | None = None,
    add_published: bool | None = None,
    site_depth: float | str | None = None,
    temperature: Any = None,
    salinity: Any = None,
    bathymetry: Any = None,
    bathymetry_positive: str | None = None,
    grid_crs: str | None = None,
    eez: Any = None,
    eez_zone: str | int | Sequence[str | int] | None = None,
    coastline: Any = None,
    surveys: str | None = None,
    observations: Any = None,
    observation_fit: str | None = None,
    covariate: Mapping[str, Any] | None = None,
    resolution: float | None = None,
    crs: Any = None,
    bounds: str | Sequence[float] | None = None,
    buffer: float | None = None,
    max_depth: float | None = None,
    months: str | int | Sequence[int] | None = None,
    method: str | None = None,
    model: str | None = None,
    family: str | None = None,
    link: str | None = None,
    warming: Any = None,
    areas: Any = None,
    area_label: str | None = None,
    legal_size: float | str | None = None,
    age_model: str | None = None,
    linf: float | None = None,
    table_options: Mapping[str, Any] | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    overwrite: bool = False,
    progress: Progress = silent,
) -> Run:
    """Map the growth rate k, and write its layers, map and report in the folder `out`.

    An option that is left out comes from `config`, or else has its default; the default data are
    the bundled ones. An input is a path or a DataFrame, GeoDataFrame or xarray object, and a
    repeatable one may be a list of them.

    Returns:
        The `Run`, which opens the folder's layers and tables.

    >>> run = map_growth("fundy", bounds=(-68, 44, -64, 46), resolution=5)
    >>> round(float(run.layers["k"].sel(sex="male").median()), 2)
    0.05
    """
    options = dict(  # noqa: C408
        sites=sites, tags=tags, time_unit=time_unit, min_increment=min_increment, repeats=repeats,
        add_published=add_published, linf=linf, buffer=buffer, temperature=temperature,
        salinity=salinity, months=months, observations=observations, covariate=covariate,
        max_depth=max_depth, warming=warming, bathymetry=bathymetry,
        bathymetry_positive=bathymetry_positive, grid_crs=grid_crs, eez=eez, eez_zone=eez_zone,
        coastline=coastline, bounds=bounds, method=method, model=model, family=family, link=link,
        legal_size=legal_size, areas=areas, area_label=area_label, resolution=resolution, crs=crs,
        site_depth=site_depth, standard_error=standard_error, surveys=surveys,
        observation_fit=observation_fit, recaptures=recaptures, age_model=age_model,
        table_options=table_options, workers=workers, scheduler=scheduler,
    )  # fmt: skip
    settings = Settings.of(options, config)
    computing = Computing(settings.workers, scheduler)
    if scheduler:
        with connect(scheduler):  # a wrong address should not cost a wait for the fit
            pass
    inputs = [*protected(settings.options()), config]
    with (
        noting_warnings() as warnings,
        staged_folder(
            out,
            inputs=inputs,
            overwrite=overwrite,
            names=_CERTAIN_FILES,
            derived=area_summaries.FILES,
        ) as folder,
    ):
        findings, shown = write_results(settings, folder, Path(out), computing, progress, warnings)
        progress(_DRAWING, 0.2)
        # Loaded only now, so that matplotlib and the study's grids are not in memory together.
        from lobstergis.report import html, qml
        from lobstergis.report.sheet import Sheet

        with netcdf_dataset(folder / "layers.nc", decode_timedelta=False) as layers:
            sheet = Sheet(layers, **shown)
            qml.write_styles(folder, sheet, _TITLE)
            html.write_report(folder, sheet, findings)
            summary = json.dumps({**findings.summary, **sheet.summary}, indent=1)
        (folder / "summary.json").write_text(summary, encoding="utf-8")
    return Run(out)


def write_results(
    settings: Settings,
    folder: Path,
    out: Path,
    computing: Computing,
    progress: Progress,
    warnings: list[str],
) -> tuple[Findings, dict[str, Any]]:
    """Write every layer and table in `folder`, which will become `out`."""
    with settings.reading_tables():
        polygons = None
        if settings.areas is not None:
            polygons = read_areas(
                settings.areas, settings.area_label, settings.legal_size, settings.table_options
            )
        study, sites, tables = open_study(settings, progress)
    settings, geography = study.settings, study.geography
    grid = Grid.over(geography.bounds, geography.map_crs, settings.resolution)
    fit = fit_study(study, sites, tables)
    sizes = settings.legal_size if polygons is None else polygons["legal_size"]
    # This refuses a size that is never reached.
    age_at_legal_size(1, sizes, linf=min(fit.predictor.linf.values()))

    credits = _credits(fit)
    size_at = legal_sizes(settings.legal_size, polygons, grid.centre)
    km2 = write_layers(folder, study, fit.predictor, grid, size_at, _tags(fit, credits), computing)
    checksums = write_study(settings.options(), folder, out)
    saved = SavedModel(fit.predictor, geography.extent, grid, checksums)
    saved.write(folder)
    _write_tables(fit, folder)
    progress(_DRAWING, 0)
    summary = {
        "format_version": FORMAT_VERSION,
        "title": _TITLE,
        "model": fit.predictor.model.name,
        "months": name_months(settings.months),
        "credits": credits,
        "warnings": warnings,
        "mapped_km2": max(km2.get(f"k_{sex}", 0) for sex in fit.predictor.model.sexes),
        "without_covariates_km2": km2["shelf"] - km2["with_covariates"],
        "applicable_share": {
            name.removeprefix("applicable_"): total / (km2[name.replace("applicable", "k")] or 1)
            for name, total in km2.items()
            if name.startswith("applicable_")
        },
        "why_no_habitat": study.why_no_habitat,
    }
    if polygons is not None:
        polygons = area_summaries.summarise(polygons, folder, saved, settings.age_model, progress)
        area_summaries.write_areas(polygons, folder)
    published = fit.sites["longitude_source"].notna() if "longitude_source" in fit.sites else False
    shown = {
        "land": geography.land, "sites": fit.sites.assign(published=published), "zones": fit.zones,
        "areas": polygons, "credits": credits, "model": summary["model"],
        "months": summary["months"], "change": _change_name(settings.warming),
    }  # fmt: skip
    findings = Findings(
        summary=summary,
        options=settings.options(),
        model=fit.predictor.model,
        linf=fit.predictor.linf_in_words,
        coefficients=fit.coefficients,
        validation=fit.validation,
        depth_trials=fit.tables.get(DEPTH_TRIALS, pd.DataFrame()),
        deepest_site=fit.predictor.deepest_site,
        evidence=fit.evidence | {"depth_spacing_km": geography.bathymetry.spacing_km},
        classes=settings.classes,
        has_bundled_mask=geography.has_bundled_coast and not settings.eez,
    )
    return findings, shown


def _change_name(warming: Any) -> str:
    if isinstance(warming, float):
        return f"{warming:+g} °C"
    return "" if warming is None else getattr(warming, "name", None) or "by place"


def _credits(fit: Fit) -> list[str]:
    settings = fit.study.settings
    sources = ["the study's own sites"] if settings.has_own_sites else []
    if settings.add_published or not sources:
        sources.append("Raper (2012)")
    credits = {"Growth": " and ".join(sources)} | fit.study.credits
    return [f"{what}: {credit}" for what, credit in credits.items() if credit]


def _tags(fit: Fit, credits: list[str]) -> dict[str, str]:
    settings = fit.study.settings
    size = "by area" if isinstance(settings.legal_size, str) else f"{settings.legal_size:g} mm"
    change = f"of {settings.warming:+g} C" if isinstance(settings.warming, float) else "by place"
    return {
        "title": _TITLE,
        "source": f"lobstergis {__version__}",
        "history": "Written by lobstergis map. The study.toml beside this file repeats the run.",
        "comment": (
            f"{fit.predictor.model.description} Seabed means for {name_months(settings.months)}. "
            f"Linf {fit.predictor.linf_in_words}; legal size {size}; "
            f"age model {settings.age_model}."
            + (
                f" Projections are for a change in temperature {change}."
                if fit.study.warming
                else ""
            )
        ),
        "references": ". ".join(credits),
    }


def _write_tables(fit: Fit, folder: Path) -> None:
    sites = fit.sites.assign(longitude=wrap(fit.sites["longitude"], 0))
    tables = {
        "sites.csv": sites,
        "coefficients.csv": fit.coefficients,
        "validation.csv": fit.validation,
    }
    for name, table in (tables | fit.tables).items():
        write_csv(table, folder / name)
    points = gpd.points_from_xy(fit.sites["longitude"], fit.sites["latitude"], crs=LONLAT)
    # A GeoPackage keeps these names for itself, and tells no name from another by case.
    lowered = sites.columns.astype(str).str.lower()
    clash = lowered.isin(["fid", "geom", "geometry"]) | lowered.duplicated()
    names = np.where(clash, sites.columns + "_" + np.arange(len(clash)).astype(str), sites.columns)
    layer = gpd.GeoDataFrame(sites.set_axis(names, axis=1), geometry=points)
    layer.to_file(folder / "sites.gpkg", layer="sites", **GEOPACKAGE)
    fit.zones.to_file(folder / "sites.gpkg", layer="zones", **GEOPACKAGE)
