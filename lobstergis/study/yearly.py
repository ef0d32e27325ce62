"""Temperature and k of places, or of areas, under each of many changes of sea."""

from dataclasses import dataclass, replace

import geopandas as gpd
import numpy as np
import pandas as pd
from scipy.sparse import csr_array, hstack

from lobstergis.spatial.change import Change
from lobstergis.spatial.environment import Columns
from lobstergis.study.areas import summarise, weighted_cells
from lobstergis.study.growth_map import GrowthMap
from lobstergis.study.points import environment_at
from lobstergis.study.predictor import ENDS

_CELLS_PER_AREA = 400
_LEAST_SHARE = 0.5
"""Of an area, that a change must cover for it to have a value."""


@dataclass(frozen=True)
class Subjects:
    """`weights` is (subject, place). `usual` has each subject's `area`, temperature and k."""

    growth: GrowthMap
    usual: pd.DataFrame
    places: pd.DataFrame
    weights: csr_array
    closeness: csr_array | None

    @classmethod
    def at_point(cls, growth: GrowthMap, point: pd.Series) -> "Subjects":
        """`point` is a row of `predict`, with its position and its name as `area`."""
        table = pd.DataFrame([point]).assign(area=f"{point['area']} ({point['depth']:.0f} m)")
        places = environment_at(growth.study, table[["latitude", "longitude", "depth", "reason"]])
        return cls(growth, table, places, csr_array([[1.0]]), growth.closeness(places))

    @classmethod
    def in_areas(cls, growth: GrowthMap, areas: gpd.GeoDataFrame) -> "Subjects":
        """Weighted by habitat, if the map has it."""
        tiles = growth.tiles_around(areas)
        tiles = replace(tiles, each=list(tiles.each))
        means = summarise(growth, areas, tiles)
        parts, km2 = zip(*weighted_cells(growth, areas, tiles), strict=True)
        cells, weights = pd.concat(parts, ignore_index=True), hstack(km2, format="csr")
        by = "_habitat" if tiles.has_habitat else ""
        if by:
            weights = weights.multiply(np.nan_to_num(cells["habitat"])).tocsr()
        usual = means[["area"]].assign(temperature=_mean(weights, cells["temperature"]))
        for name in (f"k_{sex}{{}}{end}" for sex in growth.model.sexes for end in ENDS):
            usual[name.format("")] = means[name.format(by)]
        weights = _thinned(weights)
        used = np.unique(weights.indices)
        places = cells.iloc[used].reset_index(drop=True)
        usual = usual.reset_index(drop=True)
        return cls(growth, usual, places, weights[:, used], growth.closeness(places))

    def under(self, change: Change) -> pd.DataFrame:
        """A row for each subject. The places share the errors of the slope and of the change."""
        growth, usual, places = self.growth, self.usual, self.places
        lon, lat, depth = places[["longitude", "latitude", "depth"]].to_numpy(float).T
        step, sd = change.at(lon, lat, depth)
        if "degree_days" in growth.model.covariates:
            warmed = growth.study.seabed.sample(lon, lat, depth, warming=step)
            places = places.assign(warmed_degree_days=warmed["warmed_degree_days"])
        found = growth.predictor.answer(places, self.closeness, growth.ages, change)
        share = _mean(self.weights, np.isfinite(step))

        def mean(values: np.ndarray) -> np.ndarray:
            return np.where(share >= _LEAST_SHARE, _mean(self.weights, values + 0 * step), np.nan)

        warming, reach = mean(step), 1.96 * mean(sd)
        whole = np.hypot(reach, 1.96 * mean(places["temperature_sd"].to_numpy()))
        table = _bounded("temperature", usual["temperature"] + warming, whole)
        changes = _bounded("warming", warming, reach)
        for sex in growth.model.sexes:
            before, own = _with_bounds(found, f"k_{sex}"), _with_bounds(usual, f"k_{sex}")
            after = _with_bounds(found, f"k_{sex}_projected")
            moved = _with_bounds(found, f"k_{sex}_change")
            ratio = np.array([mean(each) for each in moved]) / mean(before[0])
            # An area's interval is narrower than its places', and widens by as much as theirs do.
            more = np.log(after / after[0]) ** 2 - np.log(before / before[0]) ** 2
            squares = np.log(own / own[0]) ** 2 + [mean(each) for each in more]
            k = own[0] * (1 + ratio[0]) * np.exp(np.sqrt(squares.clip(0)) * [[0], [-1], [1]])
            table |= {f"k_{sex}{end}": k[i] for i, end in enumerate(ENDS)}
            changes |= {f"k_{sex}_change{end}": own[0] * ratio[i] for i, end in enumerate(ENDS)}
            changes[f"applicable_{sex}"] = mean(found[f"applicable_{sex}_projected"])
        reason = np.select(
            [np.isnan(share), share == 0, share < _LEAST_SHARE],
            ["it holds no mapped sea", change.lack, f"for most of it, {change.lack}"],
            "",
        )
        return usual[["area"]].assign(**table, **changes, warming_share=share, reason=reason)


def _with_bounds(columns: Columns | pd.DataFrame, name: str) -> np.ndarray:
    return np.array([columns[name + end] for end in ENDS])


def _bounded(name: str, value: np.ndarray, reach: np.ndarray) -> dict[str, np.ndarray]:
    return {name: value, f"{name}_lower": value - reach, f"{name}_upper": value + reach}


def _mean(weights: csr_array, values: np.ndarray) -> np.ndarray:
    known = weights @ np.isfinite(values)
    return weights @ np.nan_to_num(values) / np.where(known > 0, known, np.nan)


def _thinned(weights: csr_array) -> csr_array:
    """Cells at equal steps of each area's weight: a change is smooth, and there are many years."""
    thin = weights.copy()
    for first, last in zip(thin.indptr[:-1], thin.indptr[1:], strict=True):
        own = thin.data[first:last]
        if len(own) > _CELLS_PER_AREA and own.sum() > 0:
            own[:] = np.diff(np.rint(own.cumsum() / own.sum() * _CELLS_PER_AREA), prepend=0)
    thin.eliminate_zeros()
    return thin
