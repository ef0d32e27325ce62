"""Fit the shipped correction of the bundled atlas's temperature to a folder of surveys.

python data/fit_surveys.py SURVEYS [MORE ...] [--out FILE]

Every CSV file in the folders that has date, latitude, longitude, depth and temperature is used.
docs/sea.md describes the method. This prints the errors at left-out places.
"""

import argparse
from dataclasses import asdict, replace
from pathlib import Path

import numpy as np
import pandas as pd
import shapely

from lobstergis.io import bundled
from lobstergis.progress import silent
from lobstergis.spatial.correction.covariance import Covariance
from lobstergis.spatial.correction.field import Correction
from lobstergis.spatial.correction.observations import pool, residuals
from lobstergis.spatial.correction.steps import fit, tune, validate
from lobstergis.spatial.correction.survey import Survey
from lobstergis.spatial.seabed import Seabed
from lobstergis.spatial.years import NORTH_OF_THE_CHANNEL
from lobstergis.species import RANGE
from lobstergis.study.geography import Extent
from lobstergis.study.settings import Settings
from lobstergis.study.study import Study

FIRST_YEAR = 2005
"""The correction describes the years from this one, the atlas's first."""
COLUMNS = ["date", "latitude", "longitude", "depth", "temperature"]
OTHER_NAMES = {
    "lat": "latitude",
    "lon": "longitude",
    "depth_m": "depth",
    "bottom_temp": "temperature",
}
DEEPEST = 700
CHANNEL_FADE_KM = 50
STEPS = {"offsets": 0.1, "root_precision": 0.1}


def read_surveys(folders: list[Path]) -> pd.DataFrame:
    tables = []
    for path in sorted(path for folder in folders for path in folder.glob("*.csv*")):
        table = pd.read_csv(path).rename(columns=OTHER_NAMES)
        if usable := set(COLUMNS) <= set(table):
            tables.append(table[COLUMNS].dropna())
        print(f"{path.name}: {len(tables[-1]) if usable else 'no'} temperatures")
    if not tables:
        raise SystemExit(f"No CSV file there has the columns {', '.join(COLUMNS)}.")
    stations = pd.concat(tables).drop_duplicates(COLUMNS[:4], ignore_index=True)
    return stations.assign(date=pd.to_datetime(stations["date"])).query(f"depth <= {DEEPEST}")


def bundled_seabed(surveys: str) -> Seabed:
    return Study(Settings.of({"surveys": surveys}), Extent(RANGE, RANGE), silent).environment.seabed


def since_mid_month(seabed: Seabed, observed: pd.DataFrame) -> np.ndarray:
    """How much the atlas warms between the middle of each station's month and its day."""
    monthly, rows = seabed.monthly("temperature", observed), np.arange(len(observed))
    date, month = observed["date"].dt, observed["month"].to_numpy() - 1
    late = ((date.day - 0.5) / date.days_in_month - 0.5).to_numpy()
    other = (month + np.where(late > 0, 1, -1)) % 12
    return abs(late) * (monthly[rows, other] - monthly[rows, month])


def warmth_of_the_year(observed: pd.DataFrame, usable: np.ndarray | bool = True) -> pd.Series:
    """Each year's departure from those since FIRST_YEAR, by stretch of 300 km of the shelf.

    Taking it out lets old surveys, which hold most of the Canadian winters, count too. Only the
    `usable` rows have a say in it.
    """
    x, y = observed["x"], observed["y"]
    residual = observed["mid_month"].where(np.broadcast_to(usable, len(observed)))
    in_gulf = (observed["latitude"] > 45.7) & (observed["longitude"] < -60.3)
    region = observed.groupby([(0.8 * x + 0.6 * y) // 300, in_gulf]).ngroup()
    band = np.log1p(observed["depth"] / 10) // 0.3
    alike = observed.groupby([x // 16, y // 16, band, (observed["month"] - 1) // 2]).ngroup()
    year = observed.groupby([region, "year"]).ngroup()
    effect = 0 * x
    for _ in range(30):
        left = (residual - (residual - effect).groupby(alike).transform("mean")).groupby(year)
        effect = left.transform("sum") / (left.transform("count") + 10)
    recent = effect.where(observed["year"] >= FIRST_YEAR).groupby(region).transform("mean")
    return effect - recent.fillna(0)


def south_of_the_channel(correction: Correction, seabed: Seabed) -> Correction:
    knots = shapely.points(seabed.plane.xy(correction.longitude, correction.latitude))
    km = shapely.distance(knots, seabed.plane.flatten(NORTH_OF_THE_CHANNEL))
    kept = np.clip((km - correction.spacing / 2) / CHANNEL_FADE_KM, 0, 1)[:, None, None]
    return replace(
        correction, offsets=kept * correction.offsets, precision=kept * correction.precision
    )


def write(correction: Correction, path: Path) -> None:
    """Pack the field as `bundled.survey_correction` reads it."""
    fields = {"offsets": correction.offsets, "root_precision": np.sqrt(correction.precision)}
    arrays = {
        "longitude": correction.longitude.astype("f4"),
        "latitude": correction.latitude.astype("f4"),
        "spacing": np.array(correction.spacing),
        "levels": correction.levels,
    }
    for name, values in fields.items():
        changes = np.diff(np.rint(values.T / STEPS[name]), axis=0, prepend=0)
        arrays[name] = np.ascontiguousarray(changes, "i2")
        arrays[f"{name}_step"] = np.array(STEPS[name], "f4")
    np.savez_compressed(path, allow_pickle=False, **arrays)


def left_out_errors(observed: pd.DataFrame) -> pd.DataFrame:
    """RMSE of the measurements as they were made, against their month's value."""
    recent = observed[observed["year"] >= FIRST_YEAR]
    shallow, us = recent["depth"] < 60, recent["longitude"] < -67.3
    winter, gulf = recent["month"] <= 3, (recent["latitude"] > 45.7) & (recent["longitude"] < -60.3)
    fundy = (recent["latitude"] > 44.5) & recent["longitude"].between(-67.3, -64.3) & ~gulf
    groups = {
        "all": recent,
        "under 60 m": recent[shallow],
        "under 60 m, US shelf": recent[shallow & us],
        "under 60 m, US shelf, Jan-Mar": recent[shallow & us & winter],
        "under 60 m, Fundy": recent[shallow & fundy],
        "under 60 m, southern Gulf": recent[shallow & gulf],
        "under 60 m, the rest of Canada": recent[shallow & ~us & ~fundy & ~gulf],
    }
    rows = {}
    for name, group in groups.items():
        errors = {"atlas": -group["raw"], "corrected": group["offset"] - group["raw"]}
        rows[name] = {"n": len(group)}
        rows[name] |= {f"{which} RMSE": np.sqrt(np.mean(e**2)) for which, e in errors.items()}
        rows[name] |= {f"{which} bias": e.mean() for which, e in errors.items()}
    return pd.DataFrame(rows).T.astype({"n": int})


def calibration(survey: Survey, observed: pd.DataFrame) -> pd.DataFrame:
    """The SD that a month's map would state at left-out places, against the error found there.

    Only bins of three years or more are used, whose own scatter shows how much is weather.
    """
    columns = ["residual", "offset", "precision", "sd"]
    years = observed.groupby([survey.bin_of, "year"])[columns].mean().groupby(level=0)
    bins = years.mean().assign(weather=years["residual"].var() / years.size())[years.size() >= 3]
    stated = 1 / (1 / bins["sd"] ** 2 + bins["precision"])
    variances = pd.DataFrame(
        {
            "atlas: SD": bins["sd"] ** 2,
            "atlas: error": bins["residual"] ** 2 - bins["weather"],
            "corrected: SD": stated,
            "corrected: error": (bins["residual"] - bins["offset"]) ** 2 - bins["weather"],
        }
    )
    thirds = pd.qcut(stated, 3, labels=["lowest SDs", "middle", "highest SDs"])
    table = variances.groupby(thirds, observed=True).mean().T.assign(all=variances.mean())
    return np.sqrt(table)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("folders", nargs="+", type=Path)
    parser.add_argument("--out", type=Path, default=bundled.SURVEY_CORRECTION)
    given = parser.parse_args()

    stations = read_surveys(given.folders)
    seabed = bundled_seabed("none")
    observed = residuals(seabed, "temperature", stations)
    observed["raw"] = observed["residual"]
    observed["mid_month"] = observed["raw"] - since_mid_month(seabed, observed)
    observed["residual"] = observed["mid_month"] - warmth_of_the_year(observed)
    survey = pool(seabed, "temperature", observed)
    print(f"{len(observed)} in {len(survey.bins)} bins; {len(survey.xy)} knots", flush=True)

    covariance = tune(survey, free=list(asdict(Covariance())), patches=60)
    print({name: round(value, 3) for name, value in asdict(covariance).items()}, flush=True)

    def begin_fold(usable: np.ndarray) -> Covariance:
        """The left-out places must not reach the fit through the years' warmth."""
        years = warmth_of_the_year(observed, usable[survey.bin_of])
        survey.take(observed["mid_month"] - years)
        return covariance

    left_out = validate(survey, begin_fold).iloc[survey.bin_of]
    survey.take(observed["residual"])
    where = observed[["longitude", "latitude", "depth"]].to_numpy().T
    observed = observed.assign(
        sd=seabed.sample(*where)["temperature_sd"], **left_out.to_dict("list")
    )
    print(left_out_errors(observed).round(2).to_string())
    print(calibration(survey, observed).round(2).to_string(), flush=True)

    write(south_of_the_channel(fit(survey, covariance, seabed.plane), seabed), given.out)
    print(f"{given.out}: {given.out.stat().st_size:,} bytes")


if __name__ == "__main__":
    main()
