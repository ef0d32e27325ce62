"""Simulated measurements in a made-up sea, whose atlas errs in a known way."""

import numpy as np
import pandas as pd
import pytest
import shapely
import xarray as xr

from lobstergis.errors import LobsterGISWarning
from lobstergis.legacy.constant_correction import Constant
from lobstergis.spatial.atlas import YEAR
from lobstergis.spatial.correction.observations import correct, residuals
from lobstergis.spatial.plane import Plane, equal_area_crs
from lobstergis.spatial.seabed import Seabed

BOUNDS = (10, 43, 13, 47)
WALL = shapely.box(9, 45.49, 14, 45.51)
pytestmark = pytest.mark.filterwarnings("ignore:The observations of")


def sea(months=YEAR, name="temperature", winter=6.0, periods=YEAR):
    """The north is cut off by a wall of land."""
    axes = {"period": list(periods), "depth": [0.0, 50, 200]}
    axes |= {"lat": np.arange(43.25, 47, 0.5), "lon": np.arange(10.25, 13, 0.5)}
    month, depth, lat, lon = np.meshgrid(*axes.values(), indexing="ij")
    ripple = np.sin(3 * lat) * np.cos(4 * lon) / 5
    atlas = xr.DataArray(winter + 4 * (1 + summer(month)) - depth / 200 + ripple, axes)
    plane = Plane(equal_area_crs(BOUNDS), 11.5)
    return Seabed(plane, plane.flatten(shapely.box(*BOUNDS) - WALL), {name: atlas}, months=months)


def summer(month):
    return np.cos((month - 8) * np.pi / 6)


def measure(seabed, error, *, places=25, months=YEAR, years=3, depths=(10, 30), name="temperature"):
    """Stations south of the wall that repeat; `error` takes their table, numbered by `station`."""
    random = np.random.default_rng(places)
    where = random.uniform((10.3, 44.4, depths[0]), (12.7, 45.45, depths[1]), (places, 3))
    table = pd.DataFrame(where, columns=["longitude", "latitude", "depth"])
    dates = [f"{2010 + year}-{month:02}-15" for year in range(years) for month in months]
    table = table.reset_index(names="station").merge(
        pd.DataFrame({"date": pd.to_datetime(dates)}), how="cross"
    )
    table["month"] = table["date"].dt.month
    # No boat returns to the very same spot.
    table[["longitude", "latitude"]] += random.normal(0, 0.004, (len(table), 2))
    atlas = seabed.monthly(name, table)[np.arange(len(table)), table["month"] - 1]
    return table.assign(**{name: atlas + error(table) + random.normal(0, 0.3, len(table))})


def at(latitude=45.0, depth=20.0):
    return pd.DataFrame({"longitude": [11.5], "latitude": latitude, "depth": depth})


def change(seabed, plain, **where):
    return (seabed.monthly("temperature", at(**where)) - plain.monthly("temperature", at(**where)))[
        0
    ]


def sample(seabed, **where):
    return {name: value[0] for name, value in seabed.sample(*at(**where).to_numpy().T).items()}


@pytest.fixture(scope="module")
def plain():
    return sea()


@pytest.fixture(scope="module")
def seasonal_stations(plain):
    return measure(plain, lambda table: 0.5 + 2 * summer(table["month"]), months=YEAR[::2])


@pytest.fixture(scope="module")
def corrected(seasonal_stations):
    seabed = sea()
    correct(seabed, seasonal_stations)
    return seabed


def test_each_month_gets_its_own_correction(corrected, plain):
    assert change(corrected, plain) == pytest.approx(0.5 + 2 * summer(np.array(YEAR)), abs=0.25)
    gained = sample(corrected)["temperature"] - sample(plain)["temperature"]
    assert gained == pytest.approx(0.5, abs=0.1)


def test_a_shared_error_is_found_at_left_out_places(corrected):
    score = corrected.scores["temperature"]
    assert score["atlas_rmse"] == pytest.approx(np.sqrt(0.5**2 + 2 + 0.3**2), abs=0.05)
    assert 0.28 < score["corrected_rmse"] < 0.4  # No better than the simulated noise.


def test_chosen_months_get_the_mean_of_their_corrections(seasonal_stations):
    seabed = sea(months=(8, 9))
    before = sample(seabed)["temperature"]
    with pytest.warns(LobsterGISWarning, match="not used: they were made in Jan, Mar, too far"):
        correct(seabed, seasonal_stations)
    expected = 0.5 + 2 * summer(np.array([8, 9])).mean()
    assert sample(seabed)["temperature"] - before == pytest.approx(expected, abs=0.25)


def test_nothing_crosses_land_or_reaches_far_deeper_water(corrected, plain):
    assert change(corrected, plain, latitude=45.48).max() > 2
    assert not change(corrected, plain, latitude=45.52).any()
    assert not change(corrected, plain, depth=150.0).any()


def test_the_correction_fades_with_distance(corrected, plain):
    august = [change(corrected, plain, latitude=lat)[7] for lat in (44.4, 43.4, 43.05)]
    assert august[0] > august[1] + 0.3 > august[2] + 0.6 > 0.6


def test_the_sd_falls_only_where_there_are_measurements(corrected, plain):
    assert sample(corrected)["temperature_sd"] < 0.8 * sample(plain)["temperature_sd"]
    np.testing.assert_equal(sample(corrected, latitude=46.0), sample(plain, latitude=46.0))


def test_a_summer_survey_leaves_winter_alone(plain):
    seabed = sea()
    with pytest.warns(LobsterGISWarning, match="little or nothing to correct Jan, Feb"):
        correct(seabed, measure(plain, lambda table: 2, months=[7]))
    found = change(seabed, plain)
    assert found[6] == pytest.approx(2, abs=0.2)
    assert not found[[10, 11, 0, 1, 2]].any()


def test_the_correction_changes_with_depth(plain):
    seabed = sea()
    error = lambda table: 2 - table["depth"] / 25  # noqa: E731
    correct(seabed, measure(plain, error, places=80, months=[7], depths=(5, 110)))
    found = [change(seabed, plain, depth=depth)[6] for depth in (12.5, 50.0, 100.0)]
    assert found == pytest.approx([1.5, 0, -2], abs=0.3)


@pytest.mark.parametrize("method", [None, Constant()])
def test_loggers_with_purely_local_offsets_show_no_gain(plain, method):
    """Left out by year or by row, they would seem to predict themselves to within the noise."""
    offsets = np.random.default_rng(1).normal(0, 1.5, 25)
    seabed = sea()
    loggers = measure(plain, lambda table: offsets[table["station"]], months=(2, 5, 8, 11))
    correct(seabed, loggers, method)
    score = seabed.scores["temperature"]
    assert score["left_out"] == "places"
    assert score["corrected_rmse"] > 0.97 * score["atlas_rmse"]


def test_one_logger_corrects_its_own_water_and_claims_no_gain(plain):
    seabed, logger = sea(), measure(plain, lambda table: 2, places=1)
    correct(seabed, logger)
    left = residuals(seabed, "temperature", logger)["residual"].mean()
    assert abs(left) < 0.3
    score = seabed.scores["temperature"]
    assert score["corrected_rmse"] == score["atlas_rmse"]


def test_water_is_not_corrected_to_below_freezing():
    seabed = sea(winter=-1.0)
    correct(seabed, measure(seabed, lambda table: -2, months=[4, 5]))
    assert seabed.monthly("temperature", at()).min() == pytest.approx(-1.8, abs=0.05)


def test_one_variable_is_enough_and_may_be_seasonal():
    seabed = sea(name="salinity", winter=28, months=(7, 8, 9), periods=(13, 14, 15, 16))
    before = sample(seabed)
    assert np.isnan(before["temperature"])
    stations = measure(seabed, lambda table: -0.5, months=(7, 8, 9), name="salinity")
    with pytest.warns(LobsterGISWarning, match="no --temperature grid to correct"):
        correct(seabed, stations.assign(temperature=5.0))
    assert sample(seabed)["salinity"] - before["salinity"] == pytest.approx(-0.5, abs=0.1)
