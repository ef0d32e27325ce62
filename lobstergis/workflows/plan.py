"""Where should I tag next?"""

import os
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, Unpack

import geopandas as gpd
import numpy as np
import pandas as pd

from lobstergis.errors import InputError
from lobstergis.formats import GEOPACKAGE
from lobstergis.io.results.study_file import protected
from lobstergis.options.plan import PLAN
from lobstergis.progress import Progress, silent
from lobstergis.spatial.plane import LONLAT, wrap
from lobstergis.study.areas import summarise, weighted_cells
from lobstergis.study.growth_map import GrowthMap
from lobstergis.study.keywords import StudyKeywords
from lobstergis.study.planning import best_places
from lobstergis.workflows.fit_map import Source
from lobstergis.workflows.result import Result, as_text, deliver, keeps_notes, paragraphs

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_FORMATS = {
    "area": "", "rank": "d", "latitude": ".3f", "longitude": ".3f", "depth": ".0f",
    "width_before": ".4f", "width_after": ".4f", "narrowing": ".0%",
}  # fmt: skip


@keeps_notes
@PLAN.documents
def plan(
    *,
    count: int = 5,
    animals: int = 200,
    run: str | os.PathLike | GrowthMap | None = None,
    out: str | os.PathLike | None = None,
    overwrite: bool = False,
    plots: bool = True,
    language: str = "en",
    config: str | os.PathLike | None = None,
    progress: Progress = silent,
    sites: Any = None,
    model: Any = None,
    eez: Any = None,
    **options: Unpack[StudyKeywords],
) -> Result:
    """The places in each area's habitat where tagging would most narrow its mean k.

    Returns:
        A result whose `table` has each place, in order, and the width of the area's 95% interval
        in k per year: `width_before` any tagging, and `width_after` this place and those above it.

    >>> import shapely
    >>> box = shapely.box(-67, 44.5, -66, 45)
    >>> bay = gpd.GeoDataFrame({"name": ["Fundy"]}, geometry=[box], crs=4326)
    >>> plan(areas=bay, count=3).table["width_after"].is_monotonic_decreasing
    True
    """
    own = PLAN.check(
        count=count, animals=animals, out=out, overwrite=overwrite, plots=plots, language=language
    )
    source = Source(PLAN, {"sites": sites, "model": model, "eez": eez, **options}, run, config)
    if source.settings.areas is None:
        raise InputError("Give --areas, the polygons in which to plan, and --focus to choose one.")
    with source.settings.reading_tables():
        growth = source.growth_map(progress)
        areas = growth.chosen_areas()
    if growth.predictor.local is None:
        raise InputError(
            "This map has no local effects, so tags in one place would hardly narrow it. Fit a "
            "mixed model with --site-effects local, which is the default."
        )
    plans = []
    for row in range(len(areas)):
        progress("Choosing places", row / len(areas))
        plans.append(_plan(growth, areas.iloc[[row]], own["count"], own["animals"]))
    table = pd.concat(plans, ignore_index=True)
    text = paragraphs(
        f"Where to tag, for {own['animals']} recaptures at each place.",
        as_text(table, _FORMATS),
        f"Widths are of the 95% interval of the area's mean k for {growth.model.sexes[0]}s, per "
        "year, weighted by habitat where the map has it. Each counts the places above it too. A "
        "place a few km off does nearly as well; record the depth at which you tag.",
    )
    result = Result(table=table, text=text, draw=lambda: _map(growth, table, own["language"]))
    return deliver(
        result, out, job="plan", inputs=protected(source.settings.options()), overwrite=overwrite,
        plots=own["plots"], more_files={".gpkg": lambda path: _write_points(table, path)},
    )  # fmt: skip


def _plan(growth: GrowthMap, area: gpd.GeoDataFrame, count: int, animals: int) -> pd.DataFrame:
    tiles = growth.tiles_around(area)
    tiles = replace(tiles, each=list(tiles.each))
    parts = [
        cells.assign(weight=km2.toarray()[0]) for cells, km2 in weighted_cells(growth, area, tiles)
    ]
    if not parts:
        raise InputError(
            f"The area {area['area'].item()} holds no mapped sea. Leave it out of --focus."
        )
    mean, cells = summarise(growth, area, tiles).iloc[0], pd.concat(parts)
    by = "_habitat" if mean.get("habitat_km2", 0) > 0 else ""
    if by:
        cells["weight"] *= cells["habitat"]
    sex = growth.model.sexes[0]
    lower, upper = mean[f"k_{sex}{by}_lower"], mean[f"k_{sex}{by}_upper"]
    t = growth.model.critical_value(sex)
    places = best_places(growth, cells, (np.log(upper / lower) / (2 * t)) ** 2, count, animals)
    after = 2 * np.sqrt(lower * upper) * np.sinh(t * np.sqrt(places["variance"]))
    return pd.DataFrame(
        {
            "rank": np.arange(1, count + 1),
            "area": mean["area"],
            "latitude": places["latitude"].round(4),
            "longitude": wrap(places["longitude"], 0).round(4),
            "width_before": upper - lower,
            "width_after": after,
            "narrowing": 1 - after / (upper - lower),
            "depth": places["depth"].round(1),
        }
    )


def _write_points(table: pd.DataFrame, path: Path) -> None:
    points = gpd.points_from_xy(table["longitude"], table["latitude"], crs=LONLAT)
    gpd.GeoDataFrame(table, geometry=points).to_file(path, layer="plan", **GEOPACKAGE)


def _map(growth: GrowthMap, places: pd.DataFrame, language: str) -> "Figure":
    from lobstergis.report.maps import plot

    shown = growth if growth.settings.focus else growth.asking(focus="all")
    sheet = shown.sheet(shown.grid(), language)
    return plot(sheet, "habitat" if sheet.has("habitat") else "local_share", places=places)
