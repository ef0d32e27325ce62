"""The bundled sea against measurements that took no part in it."""

from pathlib import Path

import numpy as np
import pandas as pd
import shapely

from lobstergis.io import bundled
from lobstergis.io.records.observations import read_observations
from lobstergis.progress import silent
from lobstergis.spatial.correction.observations import correct, residuals
from lobstergis.spatial.seabed import Seabed
from lobstergis.species import RANGE
from lobstergis.study.geography import Extent
from lobstergis.study.settings import Settings
from lobstergis.study.study import Study

UNSEEN = {
    "NEAMAP": "check/neamap_trawl",
    "PEI collectors": "check/dfo_gulf_collectors_monthly",
    "CMAR": "check/cmar_monthly",
}
SHALLOW = 60
JULY = (7,)


def shallow_stations(reference: Path) -> pd.DataFrame:
    def read(name: str) -> pd.DataFrame:
        return pd.read_csv(reference / "surveys" / f"{name}.csv.gz", parse_dates=["date"])

    sets = {label: read(name) for label, name in UNSEEN.items()}
    sets["CMAR"] = sets["CMAR"][~sets["CMAR"]["waterbody"].str.contains("Bras d|Whycocomagh")]
    # No unseen survey has a winter. data/fit_surveys.py scores these with their places left out.
    us = pd.concat([read("open/nefsc_ecomon"), read("open/nefsc_trawl")])
    winter = (us["date"].dt.month <= 3) & (us["date"].dt.year >= 2005)
    sets["US shelf, Jan-Mar (in the fit)"] = us[winter]
    stations = pd.concat([table.assign(survey=name) for name, table in sets.items()])
    stations = stations.dropna(subset="temperature").reset_index(drop=True)
    return stations[stations["depth"] < SHALLOW]


def survey_errors(reference: Path) -> pd.DataFrame:
    """RMSE and bias in degrees C, of each measurement against its own month and depth."""
    stations = shallow_stations(reference)
    study = Study(Settings.of({"surveys": "none"}), Extent(RANGE, RANGE), silent)
    seabed = study.environment.seabed
    atlas = residuals(seabed, "temperature", stations)["residual"]
    seabed.add("temperature", bundled.survey_correction())
    corrected = residuals(seabed, "temperature", stations)["residual"]
    error = -pd.DataFrame({"atlas": atlas, "corrected": corrected})
    survey = stations["survey"][error.index]
    rmse = np.sqrt((error**2).groupby(survey, sort=False).mean())
    table = rmse.add_suffix(" RMSE").join(error.groupby(survey).mean().add_suffix(" bias"))
    return table.assign(n=survey.value_counts())


def sea_check(reference: str) -> None:
    """The bundled sea, with and without its correction, against unseen surveys."""
    print(survey_errors(Path(reference)).round(2).to_string())


def july_stations(reference: Path, first: int, last: int) -> pd.DataFrame:
    table = pd.read_csv(reference / "observations" / "dfo_rv_bottom_ts.csv.gz")
    date = pd.to_datetime(table["date"])
    kept = (date.dt.month == 7) & date.dt.year.between(first, last) & (table["depth_m"] < 300)
    return read_observations(table[kept & table["bottom_temp"].notna()].drop(columns="bottom_sal"))


def score(seabed: Seabed, stations: pd.DataFrame) -> dict[str, float]:
    lon, lat, depth = stations[["longitude", "latitude", "depth"]].to_numpy(float).T
    error = seabed.sample(lon, lat, depth)["temperature"] - stations["temperature"].to_numpy()
    fundy = (lat > 44.5) & (lon < -64.8)
    return {
        "stations": len(error),
        "RMSE": np.sqrt(np.mean(error**2)),
        "bias": error.mean(),
        "RMSE in the Bay of Fundy": np.sqrt(np.mean(error[fundy] ** 2)),
    }


def trawl_errors(reference: Path) -> pd.DataFrame:
    """The atlas covers 2005 to 2017. Earlier stations had no part in any choice of method."""
    stations, earlier = july_stations(reference, 2005, 2017), july_stations(reference, 1900, 2004)
    study = Study(Settings.of({"months": JULY, "surveys": "none"}), Extent(RANGE, RANGE), silent)
    plane, seabed = study.geography.plane, study.environment.seabed
    no_land = plane.flatten(shapely.box(*study.geography.window))
    straight = Seabed(plane, no_land, study.atlases, months=JULY)
    scores = {
        "straight line": score(straight, stations),
        "through water": score(seabed, stations),
        "straight line, before 2005": score(straight, earlier),
        "through water, before 2005": score(seabed, earlier),
    }
    odd = stations["date"].dt.year % 2 == 1
    correct(seabed, stations[odd])
    scores["corrected by odd years, on even years"] = score(seabed, stations[~odd])
    return pd.DataFrame(scores).T.astype({"stations": int})


def trawl_check(reference: str) -> None:
    """How well the uncorrected atlas gives the bottom temperature of DFO's research trawls."""
    print(trawl_errors(Path(reference)).round(2).to_string())
