"""The main job: from tagging sites to layers, a map and a report."""

import json
import os
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path
from typing import Any, Unpack

import pandas as pd

from lobstergis.errors import noting_warnings
from lobstergis.formats import FORMAT_VERSION
from lobstergis.io.results.geotiff import bands_by_file, geotiffs
from lobstergis.io.results.netcdf import layers_file, read_tiles
from lobstergis.io.results.outputs import staged_folder
from lobstergis.io.results.study_file import protected
from lobstergis.models.model import refuse_to_save
from lobstergis.options import MAP
from lobstergis.progress import Progress, silent
from lobstergis.report.findings import Findings
from lobstergis.spatial.atlas import name_months
from lobstergis.study.areas import summarise
from lobstergis.study.borrowing import loan_in_words
from lobstergis.study.fitting import DEPTH_TRIALS
from lobstergis.study.growth_map import GrowthMap
from lobstergis.study.keywords import StudyKeywords
from lobstergis.study.memory import release_freed_memory
from lobstergis.study.parallel import connect
from lobstergis.study.run import Run, open_layers
from lobstergis.study.settings import Settings
from lobstergis.study.tiles import Computing, Tiles, explain_blanks, mapped
from lobstergis.workflows import areas as area_summaries
from lobstergis.workflows.fit_map import fitted

_CERTAIN_FILES = (
    "layers.nc", "environment.tif", "sites.csv", "sites.gpkg", "coefficients.csv",
    "validation.csv", "model.json", "study.toml",
)  # fmt: skip
_DRAWN_FILES = ("map.png", "map.pdf", "report.html")


@MAP.documents
def map_growth(
    out: str | os.PathLike,
    *,
    config: str | os.PathLike | None = None,
    sites: Any = None,
    model: Any = None,
    eez: Any = None,
    plots: bool = True,
    language: str = "en",
    workers: int | None = None,
    scheduler: str | None = None,
    overwrite: bool = False,
    progress: Progress = silent,
    **options: Unpack[StudyKeywords],
) -> Run:
    """Map the growth rate k, and write its layers, map and report in the folder `out`.

    An option that is left out comes from `config`, or else has its default; the default data are
    the bundled ones. An input is a path or a DataFrame, GeoDataFrame or xarray object, and a
    repeatable one may be a list of them.

    Returns:
        The `Run`, which opens the folder's layers and tables, and its `growth_map`.

    >>> run = map_growth("fundy", bounds=(-68, 44, -64, 46), resolution=5, plots=False)
    >>> round(float(run.layers["k"].sel(sex="male").median()), 2)
    0.05
    """
    plots, language, scheduler = MAP.check(
        plots=plots, language=language, scheduler=scheduler
    ).values()
    given = {"sites": sites, "model": model, "eez": eez, "workers": workers, **options}
    settings = Settings.of(given | {"scheduler": scheduler}, config)
    refuse_to_save(settings.specification.regressor)
    if scheduler:
        with connect(scheduler):  # a wrong address should not cost a wait for the fit
            pass
    inputs = [*protected(settings.options()), config]
    names = _CERTAIN_FILES + (_DRAWN_FILES if plots else ())
    with (
        noting_warnings() as warnings,
        staged_folder(
            out, inputs=inputs, overwrite=overwrite, names=names, derived=area_summaries.FILES
        ) as folder,
        ExitStack() as unfinished,
    ):
        with settings.reading_tables(stored_too=True):
            growth = fitted(settings, progress)
        tiles = write_layers(growth, folder, Computing(settings.workers, scheduler), unfinished)
        growth.write(folder, Path(out))
        areas = None
        if growth.polygons is not None:
            stored = replace(tiles, each=read_tiles(folder / "layers.nc", tiles.grid))
            areas = summarise(growth, growth.chosen_areas(), stored)
            area_summaries.write_areas(areas, folder)
        summary = _summary(growth, tiles) | {"warnings": warnings}
        findings = _findings(growth, summary)
        progress("Drawing the maps and the report" if plots else "Writing the styles", 0)
        from lobstergis.report import qml

        with open_layers(folder / "layers.nc") as layers:
            sheet = growth.sheet(layers, language, areas)
            del growth  # So that the study's grids and the pictures are not in memory together.
            release_freed_memory()
            summary |= sheet.summary
            qml.write_styles(folder, sheet, str(summary["title"]))
            if plots:
                from lobstergis.report.html import write_report

                write_report(folder, sheet, findings)
        (folder / "summary.json").write_text(json.dumps(summary, indent=1), encoding="utf-8")
    return Run(out)


def write_layers(
    growth: GrowthMap, folder: Path, computing: Computing, unfinished: ExitStack
) -> Tiles:
    """Write layers.nc and return the spent tiles. The GeoTIFFs are whole once `unfinished` ends."""
    study, sexes, tags = growth.study, growth.model.sexes, growth.tags
    tiles = mapped(growth, growth.cells(), computing)
    present = {
        "habitat": tiles.has_habitat,
        "local": growth.predictor.local,
        "projected": study.change,
    }
    files = {
        folder / name: bands
        for name, bands in bands_by_file(sexes).items()
        if all(has or word not in name for word, has in present.items())
    }
    release_freed_memory()
    rasters = unfinished.enter_context(geotiffs(files, tiles.grid, tags, computing.workers))
    with (
        layers_file(folder / "layers.nc", tiles.grid, sexes, study.labels, tags) as netcdf,
        ThreadPoolExecutor(1) as compressor,
    ):
        written = compressor.submit(lambda: None)
        for tile, cells, columns in tiles.each:
            rasters.write(tile, cells, columns)
            written.result()
            written = compressor.submit(netcdf.write, tile, cells, columns)
        written.result()
        explain_blanks(tiles.km2, study, sexes)
        growth.progress("Writing the layers", 0)
        release_freed_memory()
        rasters.start_finishing()
    return tiles


def _summary(growth: GrowthMap, tiles: Tiles) -> dict[str, Any]:
    km2 = tiles.km2
    return {
        "format_version": FORMAT_VERSION,
        "title": growth.title,
        "model": growth.model.name,
        "months": name_months(growth.settings.months),
        "change": growth.change_name,
        "credits": growth.credits,
        "inputs": list(map(str, growth.inputs)),
        "mapped_km2": max(km2[f"k_{sex}"] for sex in growth.model.sexes),
        "without_covariates_km2": km2["shelf"] - km2["with_covariates"],
        "applicable_share": {
            name.removeprefix("applicable_"): total / (km2[name.replace("applicable", "k")] or 1)
            for name, total in km2.items()
            if name.startswith("applicable_")
        },
        "why_no_habitat": growth.study.why_no_habitat,
    }


def _findings(growth: GrowthMap, summary: dict[str, Any]) -> Findings:
    study, geography = growth.study, growth.study.geography
    return Findings(
        summary=summary,
        options=growth.settings.options() | {"resolution": growth.cells().resolution},
        model=growth.model,
        linf=growth.predictor.linf_in_words,
        coefficients=growth.coefficients,
        validation=growth.validation,
        depth_trials=growth.fit.tables.get(DEPTH_TRIALS, pd.DataFrame()),
        deepest_site=growth.predictor.deepest_site,
        evidence=study.evidence | {"depth_spacing_km": geography.bathymetry.spacing_km},
        classes=study.classes,
        has_bundled_mask=geography.has_bundled_coast and not growth.settings.eez,
        accounts=growth.inputs,
        borrowed=loan_in_words(growth.model.specification.loan, growth.sites),
    )
