"""Means of the map by area. Each area counts its own share of a cell, so they may overlap."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from itertools import product
from typing import TYPE_CHECKING, Any

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from scipy.sparse import csr_array

from lobstergis.errors import InputError, warn
from lobstergis.io.tables.selection import listed
from lobstergis.models.area_means import mean_and_interval, summands
from lobstergis.spatial import plane
from lobstergis.spatial.coverage import covered_shares
from lobstergis.spatial.plane import KM_PER_DEGREE, Plane, areal
from lobstergis.spatial.reach import closeness_at, mean_closeness
from lobstergis.species import RANGE
from lobstergis.study.predictor import ENDS
from lobstergis.study.tiles import Tiles

if TYPE_CHECKING:
    from lobstergis.study.growth_map import GrowthMap

_MEANS = ("depth", "temperature", "salinity")
_NEARLY_ALL = 0.95
_EQUAL_AREA_WORLD = Plane("EPSG:6933", 0)
_BIN_KM = 3
Sums = dict[str, Any]


def summarise(growth: "GrowthMap", areas: gpd.GeoDataFrame, tiles: Tiles) -> gpd.GeoDataFrame:
    """The areas with the columns of areas.csv. Those with _habitat are weighted by that index."""
    sums = _sums(growth, weighted_cells(growth, areas, tiles), tiles.has_habitat)
    if not sums:
        raise InputError(
            "None of the areas holds any mapped sea. Check their CRS, and the map's --bounds. If "
            "they are a table whose western longitudes have no sign, add --longitudes west."
        )
    table = {"sea_km2": sums["depth"][:, 0]} | {name: _mean(sums[name]) for name in _MEANS}
    weightings = ["", "_habitat"] if tiles.has_habitat else [""]
    if tiles.has_habitat:
        table["habitat_km2"] = sums["depth_habitat"][:, 0]
    sea, sexes = np.where(table["sea_km2"] > 0, table["sea_km2"], np.nan), growth.model.sexes
    for by in weightings:
        table |= _growth(growth, areas, sums, by, _scatter_left(growth, areas, sums, by))
    for sex in sexes:
        table[f"k_{sex}_share"] = sums[f"applicable_{sex}"][:, 0] / sea
        if len(patchy := areas["area"][table[f"k_{sex}_share"] < _NEARLY_ALL]):
            warn(
                "Part of the mapped sea has no k, so the mean k and age are of the rest alone, "
                f"in: {listed(patchy, 8)}. The columns that end in _share say how much has one."
            )
    if (change := f"k_{sexes[0]}_change") in sums:
        table["warming_share"] = sums[change][:, 0] / sea
        table |= {f"warming{by}": _mean(sums[f"warming{by}"]) for by in weightings}
        if len(patchy := areas["area"][table["warming_share"] < _NEARLY_ALL]):
            settings = growth.settings
            source = "the surveys" if settings.year and not settings.history else "the given grid"
            warn(
                f"{settings.change_flag} has no value where {source} did not reach, which is all "
                f"or part of: {listed(patchy, 8)}. Under a half, there is no projection."
            )
    if "local_share" in sums:
        table["local_share"] = _mean(sums[f"local_share{weightings[-1]}"])
    if len(empty := areas["area"][table["sea_km2"] == 0]):
        warn(f"{len(empty)} of the {len(areas)} areas hold no mapped sea: {listed(empty, 8)}.")
    if not growth.settings.old_rules:
        _warn_of_cut(growth, areas[table["sea_km2"] > 0])
    # Edges are straight in longitude and latitude, as they are when the sea is counted.
    outlined = [plane.project(shape, _EQUAL_AREA_WORLD.xy).area for shape in areas.geometry]
    # Where all is sea, the cells' sum and the outline's area differ by rounding alone.
    summary = areas.assign(total_km2=np.maximum(outlined, table["sea_km2"]), **table)
    return summary[[*summary.columns.drop("geometry"), "geometry"]]


def weighted_cells(
    growth: "GrowthMap", areas: gpd.GeoDataFrame, tiles: Tiles
) -> Iterator[tuple[pd.DataFrame, csr_array]]:
    """Tile by tile: the cells that the areas touch, and the km2 of each as (area, cell)."""
    grid = tiles.grid
    shapes = np.array([areal(grid.project(shape)) for shape in _wet(growth, areas, grid.centre)])
    tree = shapely.STRtree(shapes)
    for tile, cells, columns in tiles.each:
        growth.progress("Summarising the areas", tile.row / grid.height)
        touching = tree.query(shapely.box(*grid.box(tile)))
        shares = covered_shares(shapes, touching, grid, tile)[:, cells]
        if len(used := np.flatnonzero(shares.sum(axis=0))):
            places = pd.DataFrame({name: own[used] for name, own in columns.items()}, dtype=float)
            km2 = grid.cell_km2(places["longitude"].to_numpy(), places["latitude"].to_numpy())
            yield places, shares[:, used].multiply(km2).tocsr()


def _wet(growth: "GrowthMap", areas: gpd.GeoDataFrame, centre: float) -> list[shapely.Geometry]:
    """Cut to the sea, since a cell on the shore is partly land."""
    core = growth.extent.core
    reach = plane.padded(plane.enclosing(core, growth.settings.bounds or core), 3, 3)
    shapes = [areal(plane.clipped(plane.reframed(own, centre), reach)) for own in areas.geometry]
    if growth.settings.old_rules:
        return shapes
    return [shape if shape.is_empty else growth.study.geography.wet(shape) for shape in shapes]


def _warn_of_cut(growth: "GrowthMap", areas: gpd.GeoDataFrame) -> None:
    """What lies beyond the whole range is no lobster ground, and is not missed."""
    cells = growth.cells()
    box = shapely.box(*cells.bounds)
    if not box.covers(shapely.box(*RANGE)):
        wet = _wet(growth, areas, cells.grid.centre)
        inside = shapely.area(shapely.intersection(wet, box))
        if len(cut := areas["area"][inside < _NEARLY_ALL * shapely.area(wet)]):
            warn(
                f"The map's bounds cut through {listed(cut, 8)}, so the means are of the part "
                "within them. For the whole, map with wider --bounds, or with --focus."
            )


def _sums(
    growth: "GrowthMap", parts: Iterable[tuple[pd.DataFrame, csr_array]], has_habitat: bool
) -> Sums:
    """Totals by area, weighted by km2. A plain layer gives its covered km2, then its total."""
    predictor, model = growth.predictor, growth.model
    sums: Sums = defaultdict(int)
    bins = defaultdict(list)
    for places, km2 in parts:
        closeness = growth.closeness(places)
        nearby, terms = predictor.nearby(closeness), {}
        for sex in model.sexes:
            terms[sex] = summands(model, places, sex, nearby, predictor.doubt(places, sex, nearby))
        plain = places.filter(regex=r"^(applicable_|k_\w+_change|warming$|local_share$)")
        for name, values in (dict(places[list(_MEANS)]) | dict(plain)).items():
            terms[name] = np.column_stack([np.isfinite(values), np.nan_to_num(values)])
        weightings = {"": km2}
        if has_habitat:
            weightings["_habitat"] = km2.multiply(np.nan_to_num(places["habitat"])).tocsr()
        for (by, weight), (name, values) in product(weightings.items(), terms.items()):
            total = weight @ values.reshape(len(places), -1)
            sums[name + by] += total.reshape(-1, *values.shape[1:])
        if closeness is not None:
            xy = growth.study.geography.plane.xy(*places[["longitude", "latitude"]].to_numpy().T)
            x, y = (xy // _BIN_KM).astype(int).T
            for by, weight in weightings.items():
                by_k = weight.multiply(terms[model.sexes[0]][:, 0, 1]).tocoo()
                sums[f"closeness{by}"] += (by_k @ closeness).toarray()
                cells = pd.Series(by_k.data).groupby([by_k.row, x[by_k.col], y[by_k.col]])
                bins[f"bins{by}"].append(cells.sum())
    return dict(sums) | {name: pd.concat(own) for name, own in bins.items()}


def _mean(sums: np.ndarray) -> np.ndarray:
    return sums[:, 1] / np.where(sums[:, 0] > 0, sums[:, 0], np.nan)


def _scatter_left(growth: "GrowthMap", areas: gpd.GeoDataFrame, sums: Sums, by: str) -> np.ndarray:
    """The share of the variance among places that neither averages out nor is known from tags."""
    predictor, sex = growth.predictor, growth.model.sexes[0]
    km2, total = sums[sex + by][:, 0, :2].T
    apart = 1 / np.maximum(km2 / predictor.place_km2, 1)
    if (local := predictor.local) is None:
        return predictor.shared_share + (1 - predictor.shared_share) * apart
    alike = np.ones(len(km2))
    for area, weights in sums[f"bins{by}"].groupby(level=0):
        x, y = (weights.index.get_level_values(axis) for axis in (1, 2))
        alike[area] = mean_closeness(x, y, weights.to_numpy(), _BIN_KM, local.range_km)
    # A speck that straddles two cells is no wider for that.
    west, south, east, north = areas.bounds.to_numpy().T
    across = np.hypot(east - west, north - south) * KM_PER_DEGREE
    alike = np.maximum(alike, closeness_at(across / 2, local.range_km))
    near = sums[f"closeness{by}"] / np.where(total > 0, total, np.nan)[:, None]
    common, scatter = local.share * predictor.site_variance, growth.model.equation(sex).scatter
    unknown = np.maximum(common * alike - (near @ local.precision * near).sum(axis=1), 0)
    return (unknown + (scatter - common) * apart) / scatter


def _growth(
    growth: "GrowthMap", areas: gpd.GeoDataFrame, sums: Sums, by: str, left: np.ndarray
) -> dict[str, np.ndarray]:
    model, local, found = growth.model, growth.predictor.local, {}
    harmonic: dict[str, dict[str, np.ndarray]] = defaultdict(dict)
    for sex in model.sexes:
        covariance = local.covariance if local else model.covariance(sex)
        of_k, of_inverse = sums[sex + by].swapaxes(0, 1)
        k = mean_and_interval(model, of_k, sex, left, covariance)
        inverse = mean_and_interval(model, of_inverse, sex, left, covariance)
        found[f"k_{sex}{by}"], harmonic[""][sex] = k, 1 / inverse[[0, 2, 1]]
        if f"k_{sex}_change" in sums:
            # One slope moves every cell, so the bounds of their changes add up as the changes do.
            steps = [sums.get(f"k_{sex}_change{end}{by}", np.nan * of_k) for end in ENDS]
            change = np.array([_mean(step) for step in steps]) / _mean(of_k)
            found[f"k_{sex}{by}_change"] = change * k[0]
            change[:, steps[0][:, 0] < of_k[:, 0] / 2] = np.nan  # A corner is not the area.
            found[f"k_{sex}{by}_projected"] = _moved(k, change)
            harmonic["_projected"][sex] = _moved(harmonic[""][sex], change)
    for when, rates in harmonic.items():
        ages = growth.ages.over(rates, areas)
        found |= {f"age_{sex}{by}{when}": own for sex, own in ages.items()}
    table = {name + end: own[i] for name, own in found.items() for i, end in enumerate(ENDS)}
    whole = np.where(sums[f"depth{by}"][:, 0] > 0, sums[f"depth{by}"][:, 0], np.nan)
    flags = [f"applicable_{sex}{by}" for sex in model.sexes]
    return table | {name: sums[name][:, 1] / whole for name in flags}


def _moved(k: np.ndarray, change: np.ndarray) -> np.ndarray:
    """k and its bounds after a change by this share. The two errors add as squares of logs."""
    ratio = np.log1p(change)
    reach = np.hypot(np.log(k / k[0]), np.nan_to_num(ratio - ratio[0]))
    return k[0] * np.exp(ratio[0] + reach * [[0], [-1], [1]])
