"""Fit the shipped year effects: how far each year lay from the corrected sea.

python data/fit_years.py SURVEYS [MORE ...] [--out FILE]

The surveys are read as fit_surveys.py reads them. docs/warming.md describes the method. This prints
the errors at two monitoring stations, from a fit that has seen neither.
"""

import argparse
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd
import shapely
from fit_surveys import bundled_seabed, read_surveys, since_mid_month
from scipy.linalg import cho_factor, cho_solve, solve_triangular
from scipy.ndimage import binary_dilation
from scipy.optimize import minimize
from scipy.spatial.distance import cdist

from lobstergis.io.year_effects import STEP, YEAR_EFFECTS
from lobstergis.spatial.correction.observations import residuals
from lobstergis.spatial.years import GULF, SURVEY_KM, log_depth

YEARS = np.arange(1970, 2024)
LATITUDE, LONGITUDE = np.arange(34.5, 50.1, 0.5), np.arange(-77.25, -55.4, 0.75)
DEPTH = np.array([5, 20, 50, 100, 250])
CABOT_STRAIT = (-60.2, 47.15)
STATIONS = {"Prince 5": (-66.85, 44.93), "Halifax 2": (-63.32, 44.27)}
"""Visited all year round since 1999: the nearest that the open surveys come to a mooring."""
STATION_KM = 40
BIN_KM, BIN_LOG_DEPTH = 60, 0.6
FEWEST_STATIONS = 5
"""Within SURVEY_KM in a season, for it to count as surveyed."""
WINTER_MIXING = 70
"""Metres. In winter a deep tow tells of the shallows, and in summer it does not."""
PLACE = ["east", "north", "up", "inward"]
# Each part's variance; its ranges in km, years and log depth; and the power of `spread` in its SD.
START = np.array(
    [
        [0.3, 4000, 8, 50, 0.4],
        [0.25, 800, 1, 2, 0.1],
        [0.3, 1000, 0.5, 2, 1],
        [0.7, 170, 0.06, 0.7, 1],
    ]
)


def in_space(longitude: np.ndarray, latitude: np.ndarray, in_gulf: np.ndarray) -> np.ndarray:
    """Positions in km. A fourth axis runs into the Gulf, and parts it from the sea outside."""

    def on_globe(lon: np.ndarray, lat: np.ndarray) -> np.ndarray:
        lon, lat = np.radians(lon), np.radians(lat)
        axes = [np.cos(lat) * np.sin(lon), np.cos(lat) * np.cos(lon), np.sin(lat)]
        return 6371 * np.column_stack(axes)

    xyz = on_globe(longitude, latitude)
    inward = np.linalg.norm(xyz - on_globe(*np.array(CABOT_STRAIT)), axis=1)
    return np.column_stack([xyz, inward * in_gulf])


def mixed_level(depth: np.ndarray, time: np.ndarray) -> np.ndarray:
    """Log depth, with the upper levels drawn together in winter."""
    winter = (1 + np.cos(2 * np.pi * (time - 1 / 12))) / 2
    return np.log(np.hypot(depth + 10, WINTER_MIXING * winter))


def pooled(observed: pd.DataFrame) -> pd.DataFrame:
    """Mean residuals by square, depth band and month."""
    lon, lat = observed["longitude"].to_numpy(), observed["latitude"].to_numpy()
    in_gulf = shapely.intersects_xy(GULF, lon, lat)
    rows = observed.assign(
        time=observed["year"] + observed["date"].dt.day_of_year / 367,
        square=observed.groupby([observed.x // BIN_KM, observed.y // BIN_KM, in_gulf]).ngroup(),
        band=log_depth(observed["depth"]) // BIN_LOG_DEPTH,
    )
    rows[PLACE] = in_space(lon, lat, in_gulf)
    keys = ["square", "band", "year", "month"]
    bins = rows.groupby(keys)[[*PLACE, "time", "depth", "residual"]].mean()
    # A profile's many depths are one visit.
    visits = rows.drop_duplicates(["date", "latitude", "longitude", "band"]).groupby(keys).size()
    bins = bins.assign(stations=visits).fillna(1).reset_index()
    bins["season"], bins["level"] = (bins["month"] - 1) // 3, mixed_level(bins.depth, bins.time)
    for season, own in bins.groupby("season"):
        bins.loc[own.index, "spread"] = spread(bins, season, own[PLACE], own["depth"].to_numpy())
    return bins


def spread(bins: pd.DataFrame, season: int, places: np.ndarray, depth: np.ndarray) -> np.ndarray:
    """The log of the residuals' mean square around each place, over that of all of them.

    A thermocline or the shelf's edge swings several times as far as a tidally stirred bay.
    """
    own = bins.assign(swing=bins["residual"] ** 2 / np.mean(bins["residual"] ** 2))
    cells = own[own["season"] == season].groupby(["square", "band"])
    means = cells[[*PLACE, "depth", "swing"]].mean()
    rise = abs(log_depth(depth)[:, None] - log_depth(means["depth"].to_numpy()))
    weights = cells.size().to_numpy() * np.exp(-cdist(places, means[PLACE]) / 40 - rise / 0.25)
    return np.log((weights @ means["swing"].to_numpy() + 2) / (weights.sum(axis=1) + 2))


def lags(bins: pd.DataFrame) -> np.ndarray:
    return np.stack([cdist(bins[axes], bins[axes]) for axes in (PLACE, ["time"], ["level"])])


@dataclass(frozen=True)
class Anomalies:
    """A Gaussian process: `parts` as START, and the variance of one station's `noise`."""

    parts: np.ndarray
    noise: float

    def terms(self, bins: pd.DataFrame, apart: np.ndarray) -> list[np.ndarray]:
        """Each part's covariance between the bins, and then the noise's."""
        spreads = np.add.outer(*[bins["spread"].to_numpy()] * 2)
        parts = [
            part[0] * np.exp(part[4] * spreads - np.tensordot(1 / part[1:4], apart, 1))
            for part in self.parts
        ]
        return [*parts, np.diag(self.noise * np.exp(2 * bins["spread"]) / bins["stations"])]


def tuned(bins: pd.DataFrame) -> Anomalies:
    """The likeliest parameters, given a dense patch and a thin sample of each three years."""
    blocks = []
    for number, block in bins.groupby(bins["year"] // 3):
        centre = block.sample(1, random_state=number)
        km, years = (cdist(centre[axes], block[axes])[0] for axes in (PLACE, ["time"]))
        patch = block.iloc[np.argsort(km + 400 * years)[:500]]
        rest = block.drop(patch.index)
        blocks += [patch, rest.sample(min(len(rest), 400), random_state=0)]
    blocks = [block for block in blocks if len(block)]
    aparts = [lags(block) for block in blocks]

    def unpacked(logs: np.ndarray) -> Anomalies:
        return Anomalies(np.exp(logs[:-1]).reshape(START.shape), np.exp(logs[-1]))

    def cost(logs: np.ndarray) -> tuple[float, np.ndarray]:
        model, total, slope = unpacked(logs), 0.0, np.zeros(len(logs))
        for block, apart in zip(blocks, aparts, strict=True):
            *terms, noise = model.terms(block, apart)
            factor = cho_factor(sum(terms) + noise)
            inverse = cho_solve(factor, np.eye(len(block)))
            weights = inverse @ block["residual"].to_numpy()
            total += weights @ block["residual"] / 2 + np.log(np.diag(factor[0])).sum()
            pull, by_part = (inverse - np.outer(weights, weights)) / 2, []
            for term, part in zip(terms, model.parts, strict=True):
                rows, ranges = np.sum(pull * term, axis=1), np.tensordot(apart, pull * term)
                by_part += [rows.sum(), *ranges / part[1:4], 2 * part[4] * rows @ block["spread"]]
            slope += [*by_part, np.vdot(pull, noise)]
        return total / len(blocks), slope / len(blocks)

    start = np.log(np.append(START, 0.5))
    bounds = [(value - 3, value + 3) for value in start]
    return unpacked(minimize(cost, start, jac=True, bounds=bounds, options={"ftol": 1e-5}).x)


def estimate(
    bins: pd.DataFrame, model: Anomalies, knots: np.ndarray, years: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The mean of each quarter, and its SD and then the year's, as (year, season, knot, depth)."""
    places, depths = np.repeat(knots, len(DEPTH), axis=0), np.tile(DEPTH, len(knots))
    spreads = np.reshape([spread(bins, q, places, depths) for q in range(4)], (4, len(knots), -1))
    weeks, quarters = (np.arange(48) + 0.5) / 48, np.kron(np.eye(4), np.full(12, 1 / 12))
    levels = mixed_level(DEPTH[:, None], weeks)

    def by_quarter(part: np.ndarray, times: np.ndarray, others: np.ndarray) -> np.ndarray:
        """The correlation, at one place, of each depth's quarters with other times and levels."""
        lag = abs(weeks[:, None] - times) / part[2] + abs(levels[..., None] - others) / part[3]
        return quarters @ np.exp(-lag)

    sizes, prior = [np.sqrt(part[0]) * np.exp(part[4] * spreads) for part in model.parts], 0
    for part, size in zip(model.parts, sizes, strict=True):
        within = by_quarter(part, weeks, levels[:, None]) @ quarters.T
        prior += np.einsum("qkd,dqr,rkd->qrkd", size, within, size)

    changes, sds = [], []
    for year in years:
        near = bins[abs(bins["time"] - year - 0.5) < 1]
        time, level, own = near[["time", "level", "spread"]].to_numpy().T
        km, cross = cdist(knots, near[PLACE]), 0
        for part, size in zip(model.parts, sizes, strict=True):
            across = np.sqrt(part[0]) * np.exp(part[4] * own - km / part[1])
            cross += np.einsum(
                "qkd,kb,dqb->qkdb", size, across, by_quarter(part, time - year, level)
            )
        factor = np.linalg.cholesky(sum(model.terms(near, lags(near))))
        explained = solve_triangular(factor, cross.reshape(-1, len(near)).T, lower=True)
        explained = explained.T.reshape(cross.shape)
        changes.append(explained @ solve_triangular(factor, near["residual"], lower=True))
        left = prior - np.einsum("qkdb,rkdb->qrkd", explained, explained)
        sds.append(np.sqrt([*np.einsum("qqkd->qkd", left), left.mean(axis=(0, 1))]))
    return np.array(changes), np.array(sds)


def at_stations(observed: pd.DataFrame) -> tuple[Anomalies, pd.DataFrame]:
    """The model tuned without the STATIONS, and their yearly means beside its `effect` and `sd`."""
    knots = in_space(*np.transpose(list(STATIONS.values())), 0)
    km = cdist(in_space(observed["longitude"], observed["latitude"], 0), knots)
    bins = pooled(observed[km.min(axis=1) > STATION_KM])
    model, years = tuned(bins), YEARS[YEARS >= 1999]
    change, sd = estimate(bins, model, knots, years)
    index = pd.MultiIndex.from_product([years, STATIONS, DEPTH], names=["year", "station", "depth"])
    fitted = pd.DataFrame({"effect": change.mean(axis=1).ravel(), "sd": sd[:, 4].ravel()}, index)

    there = observed.assign(station=np.array(list(STATIONS))[km.argmin(axis=1)])
    there = there[(km.min(axis=1) < 15) & there["depth"].isin(DEPTH)].astype({"depth": int})
    months = there.groupby([*index.names, "month"])["residual"].mean().groupby(index.names)
    return model, fitted.join(months.mean()[months.size() >= 9], how="inner")


def scores(tested: pd.DataFrame) -> pd.Series:
    error = tested["residual"] - tested["effect"]
    found = {
        "years": len(tested),
        "correlation": tested["residual"].corr(tested["effect"]),
        "RMSE, no year": np.sqrt(np.mean(tested["residual"] ** 2)),
        "RMSE": np.sqrt(np.mean(error**2)),
        "stated SD": np.sqrt(np.mean(tested["sd"] ** 2)),
    }
    return pd.Series(found)


def shared_between_years(tested: pd.DataFrame) -> float:
    """How much of a station's error it has again the next year."""
    error = (tested["residual"] - tested["effect"]).unstack("year")
    return float(np.nanmean(error * error.shift(axis=1)) / np.nanmean(error**2))


def write(bins: pd.DataFrame, model: Anomalies, shared: float, path: Path) -> None:
    """Estimate every year near the surveys, and pack it as `year_effects` reads it."""
    basin, lat, lon = np.meshgrid([0, 1], LATITUDE, LONGITUDE, indexing="ij")
    knots = in_space(lon.ravel(), lat.ravel(), basin.ravel())
    stations = np.zeros((len(YEARS), 4, len(knots)))
    for (year, season), own in bins[bins["year"] <= YEARS[-1]].groupby(["year", "season"]):
        near = cdist(knots, own[PLACE]) < SURVEY_KM
        stations[year - YEARS[0], season] = near @ own["stations"]
    surveyed = (stations >= FEWEST_STATIONS).reshape(len(YEARS), 4, *basin.shape)
    # One knot more all round, to interpolate between.
    kept = binary_dilation(surveyed.any(axis=(0, 1)), np.ones((1, 3, 3)))
    kept[1] &= shapely.dwithin(GULF, shapely.points(lon[1], lat[1]), 1)
    change, sd = estimate(bins, model, knots[kept.ravel()], YEARS)
    # Each knot is stored as its change from the one before, which compresses better.
    np.savez_compressed(
        path, allow_pickle=False, years=YEARS, latitude=LATITUDE, longitude=LONGITUDE, depth=DEPTH,
        kept=kept, shared=round(shared, 2), surveyed=surveyed,
        **{name: np.diff(np.rint(values / STEP), axis=2, prepend=0).astype("i2")
           for name, values in {"change": change, "sd": sd}.items()},
    )  # fmt: skip


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("folders", nargs="+", type=Path)
    parser.add_argument("--out", type=Path, default=YEAR_EFFECTS)
    given = parser.parse_args()

    seabed = bundled_seabed("bundled")
    observed = residuals(seabed, "temperature", read_surveys(given.folders))
    observed["residual"] -= since_mid_month(seabed, observed)
    model, tested = at_stations(observed)
    print(pd.DataFrame(model.parts).round(2).to_string(), f"\nnoise {model.noise:.2f}")
    print(tested.groupby(["station", "depth"]).apply(scores).round(2).to_string(), flush=True)
    write(pooled(observed), model, shared_between_years(tested), given.out)
    print(f"{given.out}: {given.out.stat().st_size:,} bytes")


if __name__ == "__main__":
    main()
