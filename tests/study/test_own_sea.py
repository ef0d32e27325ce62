"""A user's grids and observations beside the bundled sea, and how sure that sea is."""

import warnings

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import lobstergis
from lobstergis import InputError, LobsterGISWarning
from lobstergis.errors import noting_warnings
from lobstergis.progress import silent
from lobstergis.study.settings import Settings
from lobstergis.workflows.study_sites import open_study

PLACES = pd.DataFrame(
    [
        ("Maine", 43.2, -69.0, 100),
        ("Placentia Bay", 46.8, -54.8, 20),
        ("off Halifax", 44.2, -63.2, 20),
        ("Mahone Bay", 44.5, -64.2, 10),
        ("Bras d'Or Lake", 45.85, -60.8, 10),
    ],
    columns=["name", "latitude", "longitude", "depth"],
).set_index("name")


@pytest.fixture(scope="module")
def usual():
    return lobstergis.seabed(PLACES)


def grid(value):
    """Of the Gulf of Maine. Its cells are coarse, so that it shares the bundled sea's network."""
    coords = {"lat": np.arange(42, 44, 0.25), "lon": np.arange(-70, -67.5, 0.25)}
    values = value + np.add.outer(np.linspace(0, 0.02, 8), np.zeros(10))
    return xr.DataArray(values, coords, name="bottom_temperature", attrs={"units": "degC"})


def test_a_regional_grid_lies_over_the_bundled_sea(usual):
    with pytest.raises(InputError, match="add --temperature bundled"):
        lobstergis.fit_map(temperature=grid(10))
    with pytest.warns(
        LobsterGISWarning, match=r"offset from the bundled sea's by \+2\.\d"
    ) as heard:
        growth = lobstergis.fit_map(temperature=[grid(10), "bundled"])
    assert sum("offset from" in str(warning.message) for warning in heard) == 1
    found = growth.predict(PLACES)["temperature"]
    assert found["Maine"] == pytest.approx(10, abs=0.03)
    assert found[1:].tolist() == pytest.approx(usual["temperature"][1:].tolist(), abs=1e-5)


@pytest.mark.parametrize(("value", "warns"), [(27, True), (0.4, True), (8, False)])
def test_a_grid_far_from_the_bundled_sea_is_named(value, warns, tmp_path):
    grid(value).to_netcdf(path := tmp_path / "model.nc")
    with noting_warnings() as heard, warnings.catch_warnings(action="ignore"):
        lobstergis.seabed(at=(43, -69), temperature=path, bounds=(-69.5, 42.5, -68.5, 43.5))
    assert any("model.nc is typically" in message for message in heard) == warns


def loggers(years, temperature=8):
    dates = pd.to_datetime([f"{year}-{month:02}-15" for year in years for month in range(1, 13)])
    place = {"latitude": 43.0, "longitude": -69.0, "depth": 100}
    return pd.DataFrame({"date": dates, **place, "temperature": temperature})


def test_observations_far_from_the_bundled_sea_are_named(tmp_path):
    loggers([2012], 16).to_csv(path := tmp_path / "loggers.csv", index=False)
    with pytest.warns(LobsterGISWarning, match=r"loggers.csv is typically \d.*mostly warmer"):
        lobstergis.seabed(at=(43, -69), observations=path, bounds=(-69.5, 42.5, -68.5, 43.5))


@pytest.mark.parametrize(("years", "warnings_due"), [([2011, 2012], 2), ([2011, 2012, 2013], 0)])
def test_a_sea_of_a_year_or_two_draws_a_warning(years, warnings_due):
    series = grid(8).expand_dims(time=loggers(years)["date"].to_numpy())
    settings = Settings.of({"temperature": [series, "bundled"], "observations": loggers(years)})
    with noting_warnings() as heard, warnings.catch_warnings(action="ignore"):
        open_study(settings, silent)
    assert sum("covers only 2011–2012" in message for message in heard) == warnings_due


def test_the_sd_is_wider_in_uncorrected_and_enclosed_water_and_on_the_coast_in_summer(usual):
    year, august = usual["temperature_sd"], lobstergis.seabed(PLACES, months=8)["temperature_sd"]
    assert year["Placentia Bay"] > 2 * year["off Halifax"]
    assert year["Bras d'Or Lake"] > 1.6 * year["Mahone Bay"]
    assert august["Mahone Bay"] > 2.5 > 1 > august["off Halifax"]


def test_the_sd_holds_the_errors_that_it_was_calibrated_on(reference):
    from benchmarks.accuracy.sea_sd import SPANS, calibration

    assert calibration(reference, {"year": SPANS["year"]})["held"].min() > 0.9
