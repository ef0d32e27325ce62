"""Summaries of a map by management area."""

import os
from collections import defaultdict
from itertools import product
from pathlib import Path
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from lobstergis.errors import InputError, warn
from lobstergis.formats import GEOPACKAGE
from lobstergis.growth.age import AGE_MODELS
from lobstergis.io.polygons.areas import read_areas
from lobstergis.io.results.netcdf import read_tiles
from lobstergis.io.results.outputs import staged_files, write_csv
from lobstergis.io.results.study_file import protected, read_study
from lobstergis.io.sources import user_path
from lobstergis.io.tables.options import OptionsLike, reading_tables
from lobstergis.models.area_means import mean_and_interval, mean_over_median, summands
from lobstergis.options import AREAS
from lobstergis.progress import Progress, silent
from lobstergis.spatial.coverage import covered_shares
from lobstergis.spatial.plane import Plane, areal, clipped, padded, project, reframed
from lobstergis.species import LEGAL_SIZE
from lobstergis.study.predictor import SavedModel
from lobstergis.study.run import Run
from lobstergis.study.settings import Settings

FILES = ("areas.gpkg", "areas.csv", "areas.png", "areas.qml")
_MEANS = ("depth", "temperature", "salinity")
_NEARLY_ALL = 0.95
_EQUAL_AREA_WORLD = Plane("EPSG:6933", 0)
_STEP = "Summarising the areas"


@AREAS.documents
def summarise_areas(
    areas: Any,
    *,
    run: str | os.PathLike,
    out: str | os.PathLike | None = None,
    area_label: str | None = None,
    legal_size: float | str | None = None,
    age_model: str | None = None,
    overwrite: bool = False,
    table_options: OptionsLike = None,
    progress: Progress = silent,
) -> gpd.GeoDataFrame:
    """Area-weighted k, temperature, age at legal size and applicable share, for any polygons.

    Returns:
        The areas, with the columns of areas.csv: km2, metres, degrees C, k per year, and years.

    >>> from lobstergis import map_growth
    >>> run = map_growth("fundy", bounds=(-68, 44, -64, 46), resolution=5)
    >>> box = shapely.box(-67, 44.5, -66, 45)
    >>> bay = gpd.GeoDataFrame({"name": ["Fundy"]}, geometry=[box], crs=4326)
    >>> summarise_areas(bay, run=run)["k_male"].between(0.04, 0.08).item()
    True
    """
    saved, folder = SavedModel.read(run), user_path(run)
    stored = read_study(folder / "study.toml")
    size, reading = stored.get("legal_size", LEGAL_SIZE), table_options
    if isinstance(areas, str | os.PathLike) and Path(areas).resolve() == stored.get("areas"):
        area_label = area_label or stored.get("area_label")
        reading = table_options or stored.get("table_options")
    elif legal_size is None and isinstance(size, str):
        warn(
            f"As in the run, legal sizes come from the column {size!r}. --legal-size changes that."
        )
    options = AREAS.check(
        areas=areas, out=out, overwrite=overwrite, area_label=area_label, age_model=age_model,
        legal_size=size if legal_size is None else legal_size,
    )  # fmt: skip
    with reading_tables(table_options):
        polygons = read_areas(areas, area_label, options["legal_size"], reading)
    age_model = options["age_model"] or Settings.of({}, folder / "study.toml").age_model
    summary = summarise(polygons, folder, saved, age_model, progress)
    if out is not None:
        paths, inputs = [Path(out) / name for name in FILES], protected({"areas": areas})
        with staged_files(paths, inputs=inputs, overwrite=overwrite) as staged:
            write_areas(summary, staged[0].parent)
            _draw_areas(summary, folder, staged[0].parent)
    return summary


def write_areas(summary: gpd.GeoDataFrame, folder: Path) -> None:
    summary.to_file(folder / "areas.gpkg", layer="areas", promote_to_multi=True, **GEOPACKAGE)
    write_csv(summary.drop(columns="geometry"), folder / "areas.csv")


def _draw_areas(summary: gpd.GeoDataFrame, run: Path, folder: Path) -> None:
    from lobstergis.report import maps, pictures, qml

    with Run(run).sheet(summary) as sheet:
        pictures.save(maps.area_map(sheet), folder / "areas.png")
    qml.write_area_style(folder / "areas.qml", summary)


def summarise(
    areas: gpd.GeoDataFrame, run: Path, saved: SavedModel, age_model: str, progress: Progress
) -> gpd.GeoDataFrame:
    """The areas with their means. Each counts its own share of a cell, so they may overlap."""
    predictor, sums = saved.predictor, _sums(areas, run, saved, progress)
    if not sums:
        raise InputError(
            "None of the areas holds any mapped sea. Check their CRS, and the map's --bounds. If "
            "they are a table whose western longitudes have no sign, add --longitudes west."
        )

    def mean(name: str) -> np.ndarray:
        return sums[name][:, 1] / np.where(sums[name][:, 0] > 0, sums[name][:, 0], np.nan)

    table = {"sea_km2": sums["depth"][:, 0]} | {name: mean(name) for name in _MEANS}
    weightings = [""]
    if "habitat" in sums:
        table["habitat_km2"] = sums["habitat"][:, 1]
        weightings.append("_habitat")
    sizes = areas["legal_size"].to_numpy()
    sea = np.where(table["sea_km2"] > 0, table["sea_km2"], np.nan)
    for sex in predictor.model.sexes:
        for by in weightings:
            k, inverse = (
                mean_and_interval(
                    predictor.model, terms, sex,
                    shared=predictor.shared_share, place_km2=predictor.place_km2,
                )
                for terms in sums[sex + by].swapaxes(0, 1)
            )  # fmt: skip
            ages = AGE_MODELS[age_model].with_bounds(1 / inverse, sizes, predictor.linf[sex])
            for name, values in {"k": k, "age": ages}.items():
                for end, value in zip(("", "_lower", "_upper"), values, strict=True):
                    table[f"{name}_{sex}{by}{end}"] = value
        known, applicable = sums[f"applicable_{sex}"].T / sea
        table |= {f"applicable_{sex}": applicable, f"k_{sex}_share": known}
        if len(patchy := areas["area"][known < _NEARLY_ALL]):
            warn(
                "Part of the mapped sea has no k, so the mean k and age are of the rest alone, "
                f"in: {_listed(patchy)}. The columns that end in _share say how much has one."
            )
        if f"k_change_{sex}" in sums:
            for by in weightings:
                change = mean(f"k_change_{sex}{by}") * mean_over_median(predictor.model, sex)
                table[f"k_{sex}{by}_change"] = change
            table["warming_share"] = sums[f"k_change_{sex}"][:, 0] / sea
    if len(empty := areas["area"][table["sea_km2"] == 0]):
        warn(f"{len(empty)} of the {len(areas)} areas hold no mapped sea: {_listed(empty)}.")
    # Where all is sea, the cells' sum and the outline's area differ by rounding alone.
    total = np.maximum([_total_km2(shape) for shape in areas.geometry], table["sea_km2"])
    summary = areas.assign(total_km2=total, **table)
    return summary[[*summary.columns.drop("geometry"), "geometry"]]


def _total_km2(shape: shapely.Geometry) -> float:
    """With edges straight in longitude and latitude, as they are when the sea is counted."""
    return project(shape, _EQUAL_AREA_WORLD.xy).area


def _listed(names: pd.Series) -> str:
    return ", ".join(names.iloc[:8]) + (", ..." if len(names) > 8 else "")


def _sums(
    areas: gpd.GeoDataFrame, run: Path, saved: SavedModel, progress: Progress
) -> dict[str, np.ndarray]:
    """Totals by area, weighted by km2. A plain layer gives its covered km2, then its total.

    Names that end in _habitat are weighted by that index too.
    """
    grid, model = saved.grid, saved.predictor.model
    reach = padded(saved.extent.bounds, 3, 3)
    near = [areal(clipped(reframed(shape, grid.centre), reach)) for shape in areas.geometry]
    shapes = np.array([areal(grid.project(shape)) for shape in near], dtype=object)
    tree = shapely.STRtree(shapes)
    parts: dict[str, Any] = defaultdict(int)
    names = [*_MEANS, *model.covariates, "applicable", "k_change"]
    has_habitat = (run / "habitat.tif").exists()  # In layers.nc, the name may be a user's raster's.
    if has_habitat:
        names.append("habitat")
    for tile, cells, layers in read_tiles(run / "layers.nc", grid, names):
        progress(_STEP, tile.row / grid.height)
        touching = tree.query(shapely.box(*grid.box(tile)))
        if not len(touching):
            continue
        lon, lat = grid.lonlat(*grid.centres(tile, cells))
        shares = covered_shares(shapes, touching, grid, tile)[:, cells]
        weights = shares.multiply(grid.cell_km2(lon, lat)).tocsr()
        if not weights.sum():
            continue
        layers["applicable"] = np.where(layers["applicable"] < 0, np.nan, layers["applicable"])
        plain = {name: values for name, values in layers.items() if values.ndim == 1}
        places = pd.DataFrame(plain | {"longitude": lon, "latitude": lat}, dtype=float)
        weightings = {"": weights}
        if has_habitat:
            weightings["_habitat"] = weights.multiply(np.nan_to_num(plain["habitat"])).tocsr()
        else:
            plain.pop("habitat", None)
        terms = {}
        for number, sex in enumerate(model.sexes):
            plain |= {f"{name}_{sex}": v[number] for name, v in layers.items() if v.ndim == 2}
            terms[sex] = summands(model, places, sex)
        for name, values in plain.items():
            terms[name] = np.column_stack([np.isfinite(values), np.nan_to_num(values)])
        for (by, weight), (name, values) in product(weightings.items(), terms.items()):
            total = weight @ values.reshape(len(cells), -1)
            parts[name + by] += total.reshape(-1, *values.shape[1:])
    return dict(parts)
