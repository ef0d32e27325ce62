"""--year and --history, in every job, against a made-up archive whose years are known."""

import json
import tomllib

import numpy as np
import pandas as pd
import pytest
import shapely
import xarray as xr
from geopandas import GeoDataFrame

import lobstergis
from lobstergis import InputError, LobsterGISWarning

MAINE, PLACENTIA_BAY = (43.7, -69.4), (47.2, -54.4)
TREND = 0.1
"""Degrees C a year, in the archive."""
AREAS = GeoDataFrame(
    {"name": ["Maine", "Placentia"]},
    geometry=[shapely.box(-70, 43, -68, 44), shapely.box(-55, 46.8, -54, 47.5)],
    crs=4326,
)


def archive(first, last, bias=0):
    """Its shore lies at 43.75 N, south of the real one."""
    dates = pd.date_range(f"{first}-01", f"{last}-12", freq="MS") + pd.Timedelta(days=14)
    lat, lon = np.arange(42, 45, 0.25) + 0.125, np.arange(-71, -67, 0.25)
    monthly = 8 + bias + TREND * (dates.year - 2000) + 3 * np.sin(dates.month)
    values = monthly.to_numpy()[:, None, None] + np.where(lat > 43.75, np.nan, 0)[:, None] + 0 * lon
    coords = {"time": dates, "latitude": lat, "longitude": lon}
    return xr.DataArray(values, coords, name="bottomT", attrs={"units": "degC"})


@pytest.fixture(scope="module")
def growth(bundled_map):
    return bundled_map


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("archive")
    for first in (2015, 2021):
        archive(first, first + 5, bias=4).to_netcdf(folder / f"from{first}.nc")
    return folder


def test_a_year_is_laid_on_after_the_fit(growth):
    usual, warm = (growth.predict(at=MAINE, year=year).iloc[0] for year in (None, 2012))
    same = growth.predict(at=MAINE, warming=warm["warming"]).iloc[0]
    assert warm["k_male"] == usual["k_male"]
    assert warm["k_male_projected"] == pytest.approx(same["k_male_projected"])
    assert warm["k_male_change_upper"] > same["k_male_change_upper"] > same["k_male_change"] > 0


def test_seabed_gives_the_years_temperature_or_a_reason():
    points = pd.DataFrame([MAINE, PLACENTIA_BAY], columns=["latitude", "longitude"])
    usual = lobstergis.seabed(points)
    with pytest.warns(LobsterGISWarning, match="the surveys of 2004 did not come near here"):
        cold = lobstergis.seabed(points, year=2004)
    assert cold["temperature"][0] < usual["temperature"][0] - 1
    assert cold["temperature_sd"][0] > usual["temperature_sd"][0]
    assert cold["degree_days"][0] < 0.7 * usual["degree_days"][0]
    assert cold.loc[1, ["temperature", "degree_days", "warming"]].isna().all()


def test_seabed_takes_an_archives_year_too(folder):
    points = pd.DataFrame([MAINE, (44.6, -66.5)], columns=["latitude", "longitude"])
    with pytest.warns(LobsterGISWarning, match="archive.* has no value here"):
        found = lobstergis.seabed(points, year=2026, history=folder)
    rise = found["temperature"][0] - lobstergis.seabed(at=MAINE)["temperature"].item()
    assert rise == pytest.approx(6.5 * TREND, 1e-3)
    assert found.loc[1, ["temperature", "temperature_sd", "warming_sd"]].isna().all()


def test_an_archives_bias_cancels_and_its_baseline_is_the_usual_years(growth, folder):
    points = pd.DataFrame({"latitude": [43.7, 43.8, 44.6], "longitude": [-69.4, -69.2, -66.5]})
    with pytest.warns(LobsterGISWarning, match="For 1 of the 3 points, archive.* has no value"):
        found = growth.predict(points, year="2025-2026", history=folder)
    assert found["warming"].tolist() == pytest.approx([6 * TREND] * 2 + [np.nan], 1e-4, nan_ok=True)
    own = growth.predict(at=MAINE, year=2026, history=folder / "*.nc", baseline="2015-2017")
    assert own["warming"].item() == pytest.approx(10 * TREND, 1e-4)


@pytest.mark.parametrize(
    ("years", "warning"),
    [((2022, 2024), "is only 2022–2024"), ((2050, 2052), "has none of the usual sea's years")],
)
def test_a_doubtful_baseline_is_named(growth, years, warning):
    with pytest.warns(LobsterGISWarning, match=warning):
        found = growth.predict(at=MAINE, year=years[1], history=archive(*years))
    assert found["warming"].item() == pytest.approx(TREND, 1e-4)


@pytest.mark.filterwarnings("ignore:The baseline")
@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"year": 2050}, "the surveys give 1970–2023"),
        ({"year": "2023-2019"}, "Give a year, or a span"),
        ({"year": (2019, 2023)}, "Give a year, or a span"),
        ({"year": 2012, "warming": 1}, "not both"),
        ({"history": (2011, 2012)}, "Give --year too"),
        ({"year": 2012, "baseline": 2010}, "Give --history too"),
        ({"history": (2012, 2012), "year": 2012}, "holds only 2012"),
        ({"history": (2011, 2012), "year": 2013}, "--year asks for 2013.*from 2011–2012"),
        ({"history": (2011, 2012), "year": 2012, "baseline": 2010}, "--baseline asks for 2010"),
        ({"history": (2011, 2012), "year": "2011-2012"}, "whole baseline"),
    ],
)
def test_refusals(growth, options, message):
    if "history" in options:
        options = options | {"history": archive(*options["history"])}
    with pytest.raises(InputError, match=message):
        growth.predict(at=MAINE, **options)


def test_a_run_keeps_its_archive_for_other_years_and_jobs(folder, tmp_path):
    with pytest.warns(LobsterGISWarning, match="of the map has no projection"):
        run = lobstergis.map_growth(tmp_path, year=2026, history=folder, resolution=25, plots=False)
    assert tomllib.loads((tmp_path / "study.toml").read_text())["year"] == [2026]
    name = json.loads((tmp_path / "summary.json").read_text())["change"]
    assert name == f"2026 ({folder.name}, ref. 2015–2024)"
    assert float(run.layers["warming"].max()) == pytest.approx(6.5 * TREND, abs=0.01)
    other = lobstergis.predict(at=MAINE, run=run, year=2015)
    assert other["warming"].item() == pytest.approx(-4.5 * TREND, 1e-4)
    with pytest.warns(LobsterGISWarning, match="did not reach, which is all or part of: Placentia"):
        means = lobstergis.summarise_areas(AREAS, run=run, year=2020)
    assert means["warming"].tolist() == pytest.approx([0.5 * TREND, np.nan], 1e-3, nan_ok=True)
    table = lobstergis.series(MAINE, run=run).table
    assert table["warming"].tolist() == pytest.approx(TREND * (np.arange(12) - 4.5), abs=1e-4)


def test_a_series_at_a_point_is_what_predict_gives(growth, tmp_path):
    with pytest.warns(LobsterGISWarning, match=r"no value for 43.7, -69.4 \(88 m\) in 2020"):
        result = lobstergis.series(MAINE, run=growth, year="2019-2021", out=tmp_path)
    table = pd.read_csv(tmp_path / "series.csv", index_col="year")
    one = growth.predict(at=MAINE, year=2021).iloc[0]
    for end in ("", "_lower", "_upper"):
        assert table[f"k_male{end}"][2021] == pytest.approx(one[f"k_male_projected{end}"], 1e-4)
        assert table[f"k_male_change{end}"][2021] == pytest.approx(one[f"k_male_change{end}"], 1e-4)
    assert table["temperature"][2021] == pytest.approx(one["temperature"] + one["warming"], 1e-4)
    assert np.isnan(table["k_female"][2020])
    assert "fitted across places" in result.text
    assert (tmp_path / "series.png").exists()


def test_a_series_warms_the_degree_days_too():
    growth = lobstergis.fit_map(model="log(k) ~ sex + degree_days")
    found = lobstergis.series(MAINE, run=growth, year=2012).table["k_male"].item()
    assert found == pytest.approx(growth.predict(at=MAINE, year=2012)["k_male_projected"].item())


@pytest.mark.filterwarnings("ignore::lobstergis.LobsterGISWarning")
def test_a_series_by_area_agrees_with_the_areas_job(growth):
    fine = growth.asking(resolution=4)  # More cells than a series keeps.
    maine, placentia = lobstergis.series(areas=AREAS, run=fine, year=2012).table.iloc
    means = fine.areas(AREAS, year=2012).iloc[0]
    assert maine["warming"] == pytest.approx(means["warming_habitat"], abs=0.01)
    for end, within in {"": 1e-3, "_lower": 0.015, "_upper": 0.015}.items():
        projected = means[f"k_male_habitat_projected{end}"]
        assert maine[f"k_male{end}"] == pytest.approx(projected, within)
    assert np.isnan(placentia["k_male"])
    assert "did not come near" in placentia["reason"]
