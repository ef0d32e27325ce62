"""The default map where lobsters live: the site depth, habitat and the flags."""

import shutil
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import rasterio
import shapely

import lobstergis
from benchmarks.accuracy import maps
from lobstergis import InputError, LobsterGISWarning
from lobstergis.progress import silent
from lobstergis.study.settings import Settings
from lobstergis.workflows.study_sites import study_sites
from tests.study import ocean
from tests.study.ocean import Ocean, positions

SEA = Ocean()
TAGS = Path(__file__).parents[2] / "data/example_tags_simulated.csv"


def fit(options, **more):
    return lobstergis.fit_map(**options | more).fit


def slope(found):
    return found.predictor.model.coefficients().set_index("term")["estimate"]["temperature"]


@pytest.fixture(scope="module")
def shallow_sites():
    """Lobsters that grew at 20 m, in zones whose mean depth is 90 to 360 m."""
    sites = SEA.sites().drop(columns="tagging_depth")
    return sites.assign(k=SEA.k(SEA.temperature(sites["latitude"], 20), sites["sex"]))


def test_shallow_lobsters_are_predicted_rightly_unless_read_at_the_zones_depth(
    ocean_options, shallow_sites
):
    default = fit(ocean_options, sites=shallow_sites)
    zone = fit(ocean_options, sites=shallow_sites, site_depth="zone")
    inshore, truth = pd.DataFrame({"temperature": [13.8]}), SEA.k(13.8, "male")
    assert default.predictor.model.predict(inshore, "male")["k"][0] == pytest.approx(truth, 0.005)
    assert zone.predictor.model.predict(inshore, "male")["k"][0] > 1.08 * truth
    assert set(default.sites["site_depth"]) == {20}
    assert default.sites["zone_depth"].equals(zone.sites["site_depth"])
    trials = default.tables["site_depth.csv"]
    assert trials["site_depth"].tolist() == [10, 20, 30]
    assert trials["estimate"].tolist() == pytest.approx([ocean.PER_DEGREE] * 3, abs=0.001)


def test_a_sites_own_depth_comes_before_the_option(ocean_options):
    sites = SEA.sites()
    sites.loc[sites["site"] == "S0", "tagging_depth"] = np.nan
    found = fit(ocean_options, sites=sites, site_depth=35).sites
    expected = sites["tagging_depth"].fillna(35)
    np.testing.assert_allclose(found["site_depth"], expected)
    np.testing.assert_allclose(
        found["temperature"], SEA.temperature(sites["latitude"], expected), atol=0.03
    )
    with pytest.warns(LobsterGISWarning, match="tagging_depth was not used"):
        fit(ocean_options, site_depth="zone")


def test_tags_bring_their_depth_and_their_robust_error():
    tags = pd.read_csv(TAGS).assign(tagging_depth=lambda t: t["latitude"].round())
    sites, tables = study_sites(Settings.of({"tags": tags}), silent)
    np.testing.assert_allclose(sites["tagging_depth"], sites["latitude"].round())
    growth = tables["growth.csv"]
    np.testing.assert_allclose(sites["k_se"], growth["k_se_robust"])
    plain, _ = study_sites(Settings.of({"tags": tags, "standard_error": "plain"}), silent)
    np.testing.assert_allclose(plain["k_se"], growth["k_se"])


def test_a_zone_gives_its_mean_and_validation_reads_the_sites_own_position(ocean_options):
    """Salinity rises with the square of the distance from the coast, so the two differ."""
    atlas, radius = SEA.atlas("salinity"), 30
    fine = atlas.isel(month=0, drop=True).interp(lon=np.arange(10.03, 14, 0.06), method="nearest")
    curved = fine * 0 + 20 + 1.5 * (fine["lon"] - 10) ** 2
    sites = SEA.sites().query("longitude > 10.6")
    at_centre = 20 + 1.5 * (sites["longitude"] - 10) ** 2
    km_per_degree = 111.3 * np.cos(np.radians(sites["latitude"]))
    excess = 1.5 * (radius / km_per_degree) ** 2 / 4  # The mean of x squared over a disc.
    sites = sites.assign(k=0.05 + 0.01 * (at_centre + excess - 20))
    found = fit(
        ocean_options, sites=sites, buffer=radius, salinity=curved.sel(lat=slice(43, 47)),
        model="k ~ salinity", max_depth=500,
    )  # fmt: skip
    np.testing.assert_allclose(found.sites["salinity"], at_centre + excess, atol=0.02)
    assert excess.min() > 0.05
    error = found.validation.set_index(["model", "scheme"])["rmse"]["k ~ salinity", "site"]
    assert error == pytest.approx(0.01 * excess.mean(), rel=0.3)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"site_depth": -20}, "--site-depth is -20. Give a depth in metres.*or zone"),
        ({"site_depth": "deep"}, "--site-depth is 'deep'"),
        ({"site_depth": 20, "method": "published"}, "Give --site-depth zone"),
    ],
)
def test_a_bad_site_depth_is_refused(tmp_path, options, message):
    with pytest.raises(InputError, match=message):
        lobstergis.map_growth(tmp_path / "run", **options)


def test_the_method_brings_its_own_site_depth(bundled_run):
    config = bundled_run.folder / "study.toml"
    assert Settings.of({}, config).site_depth == 20
    assert Settings.of({"method": "published"}, config).site_depth == "zone"


def test_k_in_shallow_water_at_the_published_sites():
    """Without local effects, which would follow these very sites. Every region has its bound."""
    sites = maps.at_the_sites(lobstergis.fit_map(site_effects="none"))
    errors = maps.errors(sites)
    assert errors["weighted_rmse"]["all"] <= 0.0090
    bounds = pd.Series(0.15, errors.index)
    bounds[["Buzzards Bay", "Maine"]] = 0.19, 0.26  # The two worst: 18% high, and 25% low.
    assert (errors["weighted_bias"].abs() <= bounds).all()
    assert sites["habitat"].min() > 0.1


def test_habitat_is_low_in_seas_without_lobsters(bundled_run):
    assert maps.in_empty_seas(bundled_run)["mean"].max() < 0.15


def test_habitat_on_tows_that_it_was_not_fitted_to(bundled_run, reference):
    assert maps.sentinel_auc(bundled_run, reference) >= 0.85


def test_habitat_is_a_layer_that_no_season_changes(bundled_run):
    layers = bundled_run.layers
    index = layers["habitat"].values
    with rasterio.open(bundled_run.folder / "habitat.tif") as raster:
        np.testing.assert_array_equal(raster.read(1), index)
    np.testing.assert_array_equal(np.isfinite(index), layers["temperature"].notnull())
    assert 0 <= np.nanmin(index) < 0.05 and 0.5 < np.nanmax(index) <= 1
    lon, lat = positions(layers)
    cell = np.unravel_index(np.nanargmax(index), index.shape)
    summer = lobstergis.predict(at=(lat[cell], lon[cell]), months="6-9")
    assert summer["habitat"].item() == pytest.approx(index[cell], abs=1e-3)


def test_a_model_that_loses_to_latitude_is_warned_of(ocean_options):
    sites = SEA.sites().assign(k=lambda table: 0.05 - 0.01 * (table["latitude"] - 45))
    with pytest.warns(LobsterGISWarning, match="worse than latitude alone"):
        fit(ocean_options, sites=sites)


def test_another_coast_has_no_habitat_and_says_why(ocean_run):
    assert "habitat" not in ocean_run.layers
    assert not (ocean_run.folder / "habitat.tif").exists()
    assert "northwest Atlantic" in repr(ocean_run)
    assert "northwest Atlantic" in (ocean_run.folder / "report.html").read_text("utf-8")


def test_an_area_is_also_averaged_over_its_habitat(bundled_run, tmp_path):
    box = shapely.box(-65, 45.5, -60, 49).segmentize(0.1)
    gulf = gpd.GeoDataFrame({"name": ["Gulf"]}, geometry=[box], crs=4326)
    found = lobstergis.summarise_areas(gulf, run=bundled_run).iloc[0]
    layers = bundled_run.layers.sel(sex="male")
    inside = shapely.contains_xy(box, *positions(layers)) & layers["k"].notnull().values
    k, index = layers["k"].values[inside], (layers["habitat"] * layers["sea_share"]).values[inside]
    assert found["habitat_km2"] == pytest.approx(index.sum() * 8**2, rel=0.02)
    ratio = np.average(k, weights=index) / np.average(k, weights=layers["sea_share"].values[inside])
    assert found["k_male_habitat"] / found["k_male"] == pytest.approx(ratio, rel=0.01)
    assert ratio > 1.1
    assert found["k_male_habitat_lower"] < found["k_male_habitat"] < found["k_male_habitat_upper"]
    without = shutil.copytree(bundled_run.folder, tmp_path / "run")
    (without / "habitat.tif").unlink()
    assert "habitat_km2" not in lobstergis.summarise_areas(gulf, run=without)


def test_applicable_water_is_about_as_deep_and_as_warm_as_the_sites(bundled_run):
    sites, layers = (
        bundled_run.sites,
        bundled_run.layers.where(bundled_run.layers["applicable"] == 1),
    )
    assert 58 < layers["depth"].max() <= 60
    assert 0.4 < sites["temperature"].min() - layers["temperature"].min() <= 0.5
    assert 0 < layers["temperature"].max() - sites["temperature"].max() <= 0.5
