"""Summaries of a map by management area."""

import os
from pathlib import Path
from typing import Any, Unpack

import geopandas as gpd

from lobstergis.accounts import noting_accounts
from lobstergis.errors import warn
from lobstergis.formats import GEOPACKAGE
from lobstergis.io.results.outputs import staged_files, write_csv
from lobstergis.io.results.study_file import protected
from lobstergis.options import AREAS
from lobstergis.progress import Progress, silent
from lobstergis.study.growth_map import GrowthMap
from lobstergis.study.keywords import Asked
from lobstergis.study.run import Run
from lobstergis.workflows.fit_map import map_of

FILES = ("areas.gpkg", "areas.csv", "areas.qml", "areas.png")


@AREAS.documents
def summarise_areas(
    areas: Any,
    *,
    run: str | os.PathLike | GrowthMap,
    out: str | os.PathLike | None = None,
    overwrite: bool = False,
    plots: bool = True,
    language: str = "en",
    progress: Progress = silent,
    **options: Unpack[Asked],
) -> gpd.GeoDataFrame:
    """k, temperature, age at legal size and applicable share, by habitat and by area.

    Returns:
        The areas, with the columns of areas.csv: km2, metres, degrees C, k per year, and years.

    >>> import shapely
    >>> from lobstergis import fit_map
    >>> box = shapely.box(-67, 44.5, -66, 45)
    >>> bay = gpd.GeoDataFrame({"name": ["Fundy"]}, geometry=[box], crs=4326)
    >>> summarise_areas(bay, run=fit_map())["k_male_habitat"].between(0.04, 0.08).item()
    True
    """
    asked: dict[str, Any] = dict(options)
    tables = asked.pop("table_options", None)
    own = {"out": out, "overwrite": overwrite, "plots": plots, "language": language}
    checked = AREAS.check(areas=areas, **own, **asked)
    growth = map_of(run, progress)
    stored = growth.settings
    if isinstance(areas, str | os.PathLike) and Path(areas).resolve() == stored.areas:
        asked["area_label"] = asked.get("area_label") or stored.area_label
        tables = tables or stored.table_options
    elif asked.get("legal_size") is None and isinstance(stored.legal_size, str):
        warn(
            f"As in the run, legal sizes come from the column {stored.legal_size!r}. --legal-size "
            "changes that."
        )
    growth = growth.asking(areas=areas, table_options=tables, **asked)
    with growth.settings.reading_tables(), noting_accounts() as accounts:
        polygons = growth.chosen_areas()
    summary = growth.over(polygons)
    summary.attrs["inputs"] = list(map(str, accounts))
    if out is not None:
        paths = [Path(out) / name for name in FILES if checked["plots"] or name != "areas.png"]
        with staged_files(paths, inputs=protected({"areas": areas}), overwrite=overwrite) as staged:
            write_areas(summary, staged[0].parent)
            if checked["plots"]:
                _draw(growth, summary, staged[-1], checked["language"])
    return summary


def write_areas(summary: gpd.GeoDataFrame, folder: Path) -> None:
    from lobstergis.report.qml import write_area_style

    summary.to_file(folder / "areas.gpkg", layer="areas", promote_to_multi=True, **GEOPACKAGE)
    write_csv(summary.drop(columns="geometry"), folder / "areas.csv")
    write_area_style(folder / "areas.qml", summary)


def _draw(growth: GrowthMap, summary: gpd.GeoDataFrame, path: Path, language: str) -> None:
    from lobstergis.report.maps import area_map
    from lobstergis.report.pictures import save

    if isinstance(growth.fit, Run) and growth.fit.has_layers_for(growth.settings):
        with growth.fit.sheet(summary, language) as sheet:
            save(area_map(sheet), path)
    else:
        save(area_map(growth.sheet(growth.grid(), language, summary)), path)
