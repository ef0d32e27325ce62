"""The gridded layers: computed, or recalled from the cache, tile by tile."""

from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import astuple, dataclass, field
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from lobstergis.errors import InputError, warn
from lobstergis.io.results.layer_cache import fingerprint
from lobstergis.spatial.environment import Columns, Shelf
from lobstergis.spatial.grid import TILE, Grid, Tile
from lobstergis.spatial.seabed import FAR
from lobstergis.study.cells import Cells
from lobstergis.study.parallel import in_parallel
from lobstergis.study.study import Study

if TYPE_CHECKING:
    from lobstergis.study.growth_map import GrowthMap

# Less is the head of an estuary, which the report mentions.
_BLANK_WORTH_A_WARNING = 0.005


@dataclass(frozen=True)
class Computing:
    """Where and in what pieces the work is done. None of it changes a result."""

    workers: int
    scheduler: str | None = None
    tile_size: int = TILE


@dataclass(frozen=True)
class Tiles:
    """`each` gives a tile, the flat positions of its mapped cells, and their columns.

    Once it has given all, `km2` holds the area of each k and `applicable` layer.
    """

    grid: Grid
    each: Iterable[tuple[Tile, np.ndarray, Columns]]
    has_habitat: bool
    km2: Counter[str] = field(default_factory=Counter)


def mapped(growth: "GrowthMap", cells: Cells, computing: Computing) -> Tiles:
    study, grid, model = growth.study, cells.grid, growth.model
    if lacking := [name for name in model.covariates if name not in study.covariates]:
        raise InputError(
            f"The model uses {lacking[0]!r}, which only the sites have, so it cannot be mapped. "
            f"Give a raster or polygons of it: --covariate {lacking[0]}=FILE."
        )
    km2: Counter[str] = Counter()

    def each() -> Iterator[tuple[Tile, np.ndarray, Columns]]:
        for tile, columns in _environment_tiles(study, cells, computing):
            done = (tile.row + tile.height * tile.column / grid.width) / grid.height
            growth.progress("Mapping k", done)
            positions = columns.pop("cells")
            blank, holes = columns.pop("without_depth").tolist()
            km2["cells_without_depth"] += blank if growth.settings.bounds else holes
            if len(positions):
                places = pd.DataFrame(columns, dtype=float)
                columns |= growth.answer(places)
                km2.update(_covered(grid, places, columns, model.covariates))
                yield tile, positions, columns

    return Tiles(grid, each(), not study.why_no_habitat, km2)


def tiles_key(study: Study, cells: Cells, computing: Computing) -> str:
    """What the cached tiles depend on, beside the inputs of the study's cache."""
    where = astuple(cells.grid), cells.bounds, cells.outline, cells.shore
    return fingerprint(where, study.settings.max_depth, computing.tile_size)


def _environment_tiles(
    study: Study, cells: Cells, computing: Computing
) -> Iterator[tuple[Tile, Columns]]:
    cache, key, grid = study.cache, tiles_key(study, cells, computing), cells.grid

    def name(tile: Tile) -> str:
        return f"{key}-{tile.row}-{tile.column}"

    index = cache.get(f"{key}-index")
    listed, done = [Tile(*row) for row in index["tiles"].tolist()] if index else [], set()
    for tile in listed:
        if (columns := cache.get(name(tile))) is not None:
            done.add(tile)
            yield tile, columns
    if index and len(done) == len(listed):
        return

    wet = grid.tiles_in(cells.sea(study.geography.sea), computing.tile_size, cells.shore)
    missing = (task for task in wet if task[0] not in done)
    shelf = Shelf(study.environment, grid, cells.bounds, study.settings.max_depth)
    for (tile, _), columns in in_parallel(shelf, missing, computing.workers, computing.scheduler):
        cache.put(name(tile), columns)
        done.add(tile)
        yield tile, columns
    cache.put(f"{key}-index", {"tiles": np.array(sorted(map(astuple, done)), int).reshape(-1, 4)})
    cache.tidy()


def _covered(
    grid: Grid, places: pd.DataFrame, columns: Columns, covariates: list[str]
) -> dict[str, float]:
    area = grid.cell_km2(places["longitude"].to_numpy(), places["latitude"].to_numpy())
    area = area * columns["sea_share"]
    known = places[covariates].notna().all(axis=1).to_numpy()
    km2 = {"shelf": area.sum(), "with_covariates": area[known].sum()}
    km2 |= {name: area[known & (columns[name] == 1)].sum() for name in FAR.values()}
    for name, values in columns.items():
        if name.startswith("applicable_"):
            km2[name] = area[values == 1].sum()
            km2[name.replace("applicable", "k")] = area[np.isfinite(values)].sum()
    return {name: float(total) for name, total in km2.items()}


def explain_blanks(km2: Counter[str], study: Study, sexes: list[str]) -> None:
    """Say why any sea is blank."""
    if not any(km2[f"k_{sex}"] for sex in sexes):
        raise InputError(
            f"No cell of the map has a k: no sea down to {study.settings.max_depth:g} m lies "
            "within the bounds, the mask and the grids. Check --bounds (west, south, east, north), "
            "--max-depth and --resolution."
        )
    if km2["cells_without_depth"] > 0 and not study.geography.has_bundled_depths:
        warn(
            f"{km2['cells_without_depth']:,} cells of sea have no depth, and are blank. A wider "
            "grid, given as a further --bathymetry, would fill them."
        )
    if (missing := 1 - km2["with_covariates"] / km2["shelf"]) > _BLANK_WORTH_A_WARNING:
        warn(f"{missing:.1%} of the shelf is blank, because the grids give it no covariates.")
    for name in study.watched:
        if (far := km2[FAR[name]] / km2["with_covariates"]) > 0.02:
            warn(
                f"{far:.0%} of the map lies far from any cell of the {name} grid, so its {name} "
                "is extrapolated, even where the map is not hatched."
            )
    for sex in sexes:
        if (impossible := (km2["with_covariates"] - km2[f"k_{sex}"]) / km2["shelf"]) > 1e-9:
            warn(
                f"For {sex}s, {max(impossible, 0.001):.1%} of the shelf is blank, because "
                f"{study.why_no_k}."
            )
    if study.change:
        projected, whole = (
            sum(km2[f"k_{sex}{end}"] for sex in sexes) for end in ("_projected", "")
        )
        if not projected:
            flag = study.settings.change_flag
            raise InputError(f"{flag} covers no mapped cell: {study.change.lack} there.")
        if (unknown := 1 - projected / whole) > _BLANK_WORTH_A_WARNING:
            warn(f"{unknown:.0%} of the map has no projection: {study.change.lack} there.")
