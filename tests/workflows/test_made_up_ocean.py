"""The main job, end to end, where the truth is known."""

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely
import xarray as xr

import lobstergis
from lobstergis import InputError, LobsterGISWarning
from tests.helpers import boxes, map_undrawn
from tests.io.grids.made_up_grids import write_raster
from tests.study import ocean
from tests.study.ocean import Ocean, positions, where_read

SEA = Ocean()


def check_recovery(run, sea):
    fitted = run.coefficients.query("model == 'mixed'").set_index("term")["estimate"]
    assert fitted["temperature"] == pytest.approx(ocean.PER_DEGREE, abs=0.003)
    assert fitted["sex[male]"] == pytest.approx(ocean.MALE, abs=0.01)
    layers = run.layers
    lon, lat = where_read(layers)
    depth, mapped = sea.depth(lon), layers["depth"].notnull().values
    expected = (depth > 0) & (depth <= 700) & (np.abs(lat - sea.middle) < 2)
    assert (mapped != expected).sum() < 0.01 * expected.sum()
    offshore = mapped & (depth > 10)
    np.testing.assert_allclose(layers["depth"].values[offshore], depth[offshore], atol=0.01)
    water = sea.temperature(lat, depth)[mapped]
    np.testing.assert_allclose(layers["temperature"].values[mapped], water, atol=0.1)
    for sex in ("male", "female"):
        k = layers["k"].sel(sex=sex).values[mapped]
        np.testing.assert_allclose(k, sea.k(water, sex), rtol=0.025)


def test_a_known_relation_is_recovered(ocean_run):
    check_recovery(ocean_run, SEA)
    sites = ocean_run.sites
    np.testing.assert_allclose(sites["zone_depth"], SEA.depth(sites["longitude"]), atol=0.05)


@pytest.mark.parametrize("sea", [Ocean(-70, -45), Ocean(179.3, -40)], ids=["south", "across 180"])
def test_any_coast(tmp_path, sea):
    # Only the sea across 180 degrees asks anything new of the figures.
    run = lobstergis.map_growth(tmp_path / "run", plots=sea.coast > 0, **sea.write(tmp_path))
    check_recovery(run, sea)
    assert run.sites["longitude"].abs().max() <= 180
    found = lobstergis.predict(at=(sea.middle, sea.bounds[2] - 2), run=run).iloc[0]
    assert found["k_male"] == pytest.approx(sea.k(11, "male"), rel=0.02)
    east = sea.bounds[2]
    bank = boxes({"bank": (east - 2, sea.middle - 0.1, east - 1.8, sea.middle + 0.1)})
    k = run.growth_map.grid(areas=bank, focus="all", resolution=4)["k"].sel(sex="male")
    assert float(k.mean()) == pytest.approx(sea.k(10.7, "male"), rel=0.02)


def test_another_coast_needs_only_the_grids_of_its_model(tmp_path, ocean_options, ocean_run):
    options = {name: value for name, value in ocean_options.items() if name != "salinity"}
    run = map_undrawn(tmp_path / "run", **options)
    xr.testing.assert_identical(run.layers["k"], ocean_run.layers["k"])
    assert run.layers["salinity"].isnull().all()
    assert run.warnings == ocean_run.warnings
    found = lobstergis.predict(at=(45, 11), run=run).iloc[0]
    assert found["k_male"] == pytest.approx(SEA.k(11, "male"), rel=0.02)
    grids = {name: options[name] for name in ("temperature", "bathymetry")}
    assert lobstergis.seabed(at=(45, 11), **grids)["temperature"].item() == pytest.approx(11, 1e-3)
    for given in (options, {"config": run.folder / "study.toml"}):
        with pytest.raises(InputError, match=r"[gG]ive --salinity"):
            lobstergis.map_growth(tmp_path / "salty", model="environment", **given)


def test_a_model_of_latitude_needs_no_atlas(tmp_path, ocean_options):
    options = {name: ocean_options[name] for name in ("sites", "bathymetry", "bounds")}
    run = lobstergis.map_growth(tmp_path / "run", model="latitude", resolution=10, **options)
    assert run.layers["k"].count() > 1000
    assert lobstergis.predict(at=(45, 11), run=run)["reason"].item() == ""


def test_months_and_seasonal_covariates(ocean_options):
    grids = {name: ocean_options[name] for name in ("temperature", "salinity", "bathymetry")}
    found = lobstergis.seabed(at=(45, 11), months="7-9", **grids).iloc[0]
    year = SEA.temperature(45, 300, np.arange(1, 13))
    days = pd.date_range("2001-01", periods=12, freq="MS").days_in_month
    assert found["temperature"] == pytest.approx(year[6:9].mean(), abs=0.02)
    assert found["season_temperature"] == pytest.approx(year[5:11].mean(), abs=0.02)
    assert found["degree_days"] == pytest.approx(np.maximum(year - 5, 0) @ days, rel=0.01)


def test_water_unlike_the_sites_is_not_applicable(ocean_run):
    layers, seen = ocean_run.layers.sel(sex="male"), ocean_run.sites["temperature"]
    water, applicable = layers["temperature"].values, layers["applicable"].values
    assert set(applicable[water < seen.min() - 2.5]) == {0}
    deep = layers["depth"].values > ocean_run.sites["zone_depth"].max() + 0.1
    shallow = layers["depth"].values < ocean_run.sites["zone_depth"].max()
    alike = (water > seen.min()) & (water < seen.max())
    assert (set(applicable[alike & shallow]), set(applicable[alike & deep])) == ({1}, {0})


def test_uniform_warming_moves_k_and_its_applicability(tmp_path, ocean_options):
    run = lobstergis.map_growth(tmp_path / "run", warming=3, **ocean_options)
    layers = run.layers.sel(sex="female")
    ratio = (layers["k_projected"] / layers["k"]).values[layers["k"].notnull()]
    np.testing.assert_allclose(ratio, np.exp(3 * ocean.PER_DEGREE), rtol=0.01)
    xr.testing.assert_allclose(layers["k_change"], layers["k_projected"] - layers["k"], atol=1e-7)
    hot = layers["temperature"].values > run.sites["temperature"].max() - 0.5
    assert layers["applicable"].values[hot].mean() > 0.5
    assert set(layers["applicable_projected"].values[hot]) == {0}
    assert "substitutes space for time" in (run.folder / "report.html").read_text("utf-8")


def test_cells_beyond_a_warming_raster_are_blank(tmp_path, ocean_map):
    north = write_raster(tmp_path / "north.tif", np.full((30, 50), 2.0), 9, 48, 0.1, crs=4326)
    layers = ocean_map.grid(warming=north)
    change, mapped = layers["k_change"].values[0], layers["depth"].notnull().values
    lat = positions(layers)[1]
    assert (change[mapped & (lat > 45.01)] > 0).all()
    assert np.isnan(change[lat < 44.99]).all()


def test_a_users_raster_enters_the_model_and_the_map(tmp_path, ocean_options):
    def mud(lat):
        return np.cos(3 * lat)

    lon, lat = SEA.axes(0.02)
    raster = xr.DataArray(np.tile(mud(lat)[:, None], len(lon)), {"lat": lat, "lon": lon}, name="m")
    sites = SEA.sites()
    sites["k"] *= np.exp(0.3 * mud(sites["latitude"]))
    options = ocean_options | {"sites": sites, "covariate": {"mud": raster}}
    run = map_undrawn(tmp_path / "run", model="mixed: sex + temperature + mud", **options)
    assert run.coefficients.query("term == 'mud'")["estimate"].iloc[0] == pytest.approx(0.3, 0.05)
    found = lobstergis.predict(at=(45.5, 11), run=run).iloc[0]
    truth = SEA.k(SEA.temperature(45.5, 300), "male") * np.exp(0.3 * mud(45.5))
    assert found["k_male"] == pytest.approx(truth, rel=0.02)


def test_a_straight_line_that_falls_to_zero_leaves_cells_blank(ocean_options):
    sites = SEA.sites()
    sites["k"] = (sites["k"] - 0.95 * sites["k"].min()) * 2
    options = ocean_options | {"sites": sites, "model": "k ~ temperature"}
    with pytest.warns(LobsterGISWarning, match="no positive k"):
        layers = lobstergis.fit_map(**options).grid()
    assert min(layers[name].min() for name in ("k", "k_lower", "k_upper")) > 0


def test_a_model_that_loses_to_the_mean_is_warned_of(tmp_path, ocean_options):
    sites = SEA.sites().assign(k=lambda t: 0.05 + 0.01 * np.cos(np.pi * (t["latitude"] - 45) / 1.5))
    with pytest.warns(LobsterGISWarning, match="mean"):
        run = map_undrawn(tmp_path / "run", **ocean_options | {"sites": sites})
    assert any("mean" in warning for warning in run.warnings)


def test_one_sex_alone_is_mapped(tmp_path, ocean_options):
    options = ocean_options | {"sites": SEA.sites().query("sex == 'female'")}
    run = lobstergis.map_growth(tmp_path / "run", **options)
    assert [path.name for path in run.folder.glob("k_*.tif")] == ["k_female.tif"]


def test_the_mask_limits_the_map(ocean_options):
    eez = gpd.GeoDataFrame(geometry=[shapely.box(10, 42, 11.6, 48)], crs=4326)
    layers = lobstergis.fit_map(eez=eez, crs=4326, **ocean_options).grid()
    east = layers["x"][layers["depth"].notnull().any("y")].max()
    assert float(east) == pytest.approx(11.6, abs=4 / 111)


def test_observations_remove_a_local_bias_and_nothing_else(ocean_options):
    random = np.random.default_rng(0)
    lat, lon = random.uniform(43, 43.8, 300), random.uniform(10.2, 11.2, 300)
    month = random.choice([7, 8], 300)
    measured = SEA.temperature(lat, SEA.depth(lon), month) + 1.5 + random.normal(0, 0.3, 300)
    dates = [f"{2001 + i % 5}-{m:02}-15" for i, m in enumerate(month)]
    stations = pd.DataFrame({"latitude": lat, "longitude": lon, "date": dates})
    stations = stations.assign(depth=SEA.depth(lon), temperature=measured)
    options = {name: ocean_options[name] for name in ("temperature", "salinity", "bathymetry")}
    options |= {"months": "7-8", "points": pd.DataFrame({"lat": [43.4, 46.5], "lon": 10.7})}
    change = (
        lobstergis.seabed(observations=stations, **options)["temperature"]
        - lobstergis.seabed(**options)["temperature"]
    )
    assert change[0] == pytest.approx(1.5, abs=0.15)
    assert change[1] == 0

    def read(table):
        return lobstergis.seabed(observations=table, **options)["temperature"][0]

    # The fit is kept in the cache, and must serve these observations alone.
    assert read(stations) - read(None) == change[0]
    colder = stations.assign(temperature=measured - 1)
    assert read(stations) - read(colder) == pytest.approx(1, abs=0.1)
    with pytest.raises(InputError, match="Only 5 observations"):
        lobstergis.seabed(observations=stations.head(), **options)
