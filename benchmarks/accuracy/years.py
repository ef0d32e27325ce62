"""Score the shipped year effects on temperatures that took no part in them."""

import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

import lobstergis
from lobstergis.io.year_effects import year_effects
from lobstergis.spatial.atlas import YEAR

WHERE = ["longitude", "latitude", "depth"]


def with_effects(table: pd.DataFrame) -> pd.DataFrame:
    """The rows that have an `effect`, in their own year and month."""
    effects, dates = year_effects(), table["date"].dt
    table = table.assign(year=dates.year, month=dates.month, effect=np.nan)
    for (year, month), rows in table[table["year"].isin(effects.years)].groupby(["year", "month"]):
        # A season that no survey saw still counts in the year's mean.
        seasons = effects.mean_of([year], [month], surveyed_in=YEAR)
        table.loc[rows.index, "effect"] = seasons.at(*rows[WHERE].to_numpy().T)[0]
    return table.dropna(subset="effect")


def neamap(folder: Path) -> pd.DataFrame:
    """Each tow less the corrected sea of its day, in three stretches of coast."""
    tows = pd.read_csv(folder / "surveys/check/neamap_trawl.csv.gz", parse_dates=["date"])
    tows = with_effects(tows.dropna(subset=[*WHERE, "temperature"]))
    months = np.array([lobstergis.seabed(tows[WHERE], months=m)["temperature"] for m in YEAR])
    day = tows["date"].dt.day_of_year.to_numpy() * 12 / 365 - 0.5
    usual = [np.interp(at, range(12), own) for at, own in zip(day, months.T, strict=True)]
    stretch = pd.cut(tows["latitude"], [0, 38, 40.3, 90], labels=["south", "middle", "north"])
    tows = tows.assign(anomaly=tows["temperature"] - usual, group="NEAMAP, " + stretch.astype(str))
    both = tows.groupby(["group", "year"])["month"].transform(lambda m: m.min() < 7 < m.max())
    return tows[both].dropna(subset="anomaly")


def glorys(folder: Path) -> pd.DataFrame:
    """Whole years of GLORYS12's seabed less its own climatology, by square degree."""
    ocean = folder / "ocean"
    months = xr.load_dataset(ocean / "glorys_bottom_2020_2025.nc")["bottomT"]
    usual = xr.load_dataset(ocean / "glorys_bottom_climatology.nc")["bottomT"]
    usual = usual.sortby("lat").reindex(lat=months["lat"], lon=months["lon"], method="nearest")
    anomaly = (months.groupby("time.month") - usual).sel(time=slice("2021", "2023"))[:, ::2, ::2]
    cells = anomaly.to_dataframe("anomaly").dropna().reset_index()
    cells = cells.rename(columns={"time": "date", "lat": "latitude", "lon": "longitude"})
    places = lobstergis.seabed(cells[WHERE[:2]].drop_duplicates())
    cells = cells.merge(places.loc[places["depth"] < 300, WHERE])
    gulf = (cells["latitude"] > 45.7) & (cells["longitude"] < -60.3)
    return with_effects(cells).assign(
        group=pd.Series(np.where(gulf, "GLORYS, southern Gulf", "GLORYS, shelf and Fundy")),
        place=cells["latitude"] // 1 * 1000 + cells["longitude"] // 1,
    )


def loggers(path: Path, group: str) -> pd.DataFrame:
    """Monthly means less their own site's mean for that month, where it has three years."""
    table = pd.read_csv(path, parse_dates=["date"])
    table = with_effects(table[table["depth"] >= 5])
    alike = table.groupby(["site", "depth", "month"])[["temperature", "effect"]]
    table[["anomaly", "effect"]] = table[["temperature", "effect"]] - alike.transform("mean")
    return table[alike.transform("size") >= 3].assign(group=group)


def score(rows: pd.DataFrame) -> pd.Series:
    """Of each place's yearly means, about their own mean."""
    years = rows.groupby(["place", "year"])[["anomaly", "effect"]].mean()
    years -= years.groupby("place").transform("mean")
    found = {
        "places": rows["place"].nunique(),
        "years": rows["year"].nunique(),
        "correlation": years["anomaly"].corr(years["effect"]),
        "SD": years["anomaly"].std(),
        "SD left": (years["anomaly"] - years["effect"]).std(),
    }
    return pd.Series(found)


def years_check(reference: str) -> None:
    """The shipped years, against NEAMAP, GLORYS and coastal loggers."""
    warnings.simplefilter("ignore", lobstergis.LobsterGISWarning)
    folder = Path(reference)
    check = folder / "surveys/check"
    tows = neamap(folder)
    tables = [
        tows,
        tows.assign(group="NEAMAP, all"),
        glorys(folder),
        loggers(check / "cmar_monthly.csv.gz", "CMAR, Nova Scotia's bays"),
        loggers(check / "dfo_gulf_collectors_monthly.csv.gz", "Prince Edward Island's nurseries"),
    ]
    print(pd.concat(tables).fillna({"place": 0}).groupby("group").apply(score).round(2).to_string())
