"""The bundled sea's `temperature_sd`, against the errors that it was calibrated on."""

import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import shapely

import lobstergis
from lobstergis.spatial.atlas import YEAR
from lobstergis.spatial.years import NORTH_OF_THE_CHANNEL

SPANS = {"year": YEAR, "February": (2,), "August": (8,)}
WHERE = ["latitude", "longitude", "depth"]


def monthly_means(folder: Path) -> pd.DataFrame:
    """A row for each place and depth from 4 m down, and a column for each month."""
    model = pd.read_csv(folder / "ocean/glorys_profiles_monthly.csv.gz", parse_dates=["date"])
    north = shapely.intersects_xy(NORTH_OF_THE_CHANNEL, model["longitude"], model["latitude"])
    model["water"] = np.where(north, "GLORYS, uncorrected", "GLORYS, corrected")
    bays = pd.read_csv(folder / "surveys/check/cmar_monthly.csv.gz", parse_dates=["date"])
    lakes = bays["waterbody"].str.contains("Bras d|Whycocomagh")
    bays["water"] = np.where(lakes, "CMAR, Bras d'Or Lakes", "CMAR, other bays")
    rows = pd.concat([model, bays]).query("depth >= 4")
    return rows.pivot_table("temperature", ["water", *WHERE], rows["date"].dt.month)


def calibration(folder: Path, spans: dict[str, tuple[int, ...]] = SPANS) -> pd.DataFrame:
    truth, tables = monthly_means(folder), {}
    for name, months in spans.items():
        places = truth[list(months)].dropna().mean(axis=1).rename("truth").reset_index()
        with warnings.catch_warnings(action="ignore", category=lobstergis.LobsterGISWarning):
            found = lobstergis.seabed(places[WHERE], months=months).dropna(subset="temperature")
        error, sd = (found["temperature"] - places["truth"]).dropna(), found["temperature_sd"]
        squares = pd.DataFrame({"error": error**2, "stated SD": sd**2}).groupby(places["water"])
        held = (abs(error) < 1.96 * sd).groupby(places["water"]).mean()
        tables[name] = np.sqrt(squares.mean()).assign(held=held, places=squares.size())
    return pd.concat(tables)


def sd_check(reference: str) -> None:
    """The stated SD of temperature, against GLORYS and coastal loggers."""
    print(calibration(Path(reference)).round(2).to_string())
