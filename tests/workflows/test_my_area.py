"""A biologist with one fishing area and a few sites. The sites' k are made up."""

import json

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely
import xarray as xr

import lobstergis
from benchmarks.accuracy import maps
from lobstergis import InputError, LobsterGISWarning
from lobstergis.io import bundled
from lobstergis.spatial.zones import area_km2
from lobstergis.study.settings import Settings
from tests.helpers import map_undrawn
from tests.study.ocean import positions

STRAIT = shapely.Polygon(
    [(-65, 47), (-64.1, 47.1), (-64.2, 46.6), (-63.5, 46.2), (-64, 45.9), (-65, 46.2)]
)
AREAS = gpd.GeoDataFrame(
    {"name": ["25", "26A"]}, geometry=[STRAIT, shapely.box(-63.4, 45.6, -62, 46.3)], crs=4326
)
FIVE = pd.DataFrame(
    {
        "site": list("abcde"),
        "latitude": [46.25, 46.35, 46.55, 46.75, 46.9],
        "longitude": [-63.95, -64.3, -64.5, -64.6, -64.4],
        "sex": "male",
        "k": [0.05, 0.047, 0.048, 0.042, 0.046],
        "n": 60,
    }
)
borrows = pytest.mark.filterwarnings("ignore:.*slope is borrowed")


def test_the_left_out_errors_meet_their_targets(bundled_map):
    errors = bundled_map.validation.query("model == 'mixed'")["weighted_rmse"]
    assert errors.max() <= 0.0092
    assert maps.one_sex_left_out(bundled_map) <= 0.0067


def test_400_tags_move_the_map_there_and_narrow_it(bundled_map):
    found = maps.with_400_tags(bundled_map, 46.2, -64.2)
    assert found["moved"] >= 0.25
    assert found["width"] <= 0.75
    assert abs(found["moved_in_maine"]) < 0.03


def test_a_site_acts_through_water_and_not_far_away(bundled_map):
    """Malpeque is 17 km from the strait by land, and 150 km by sea."""
    points = pd.DataFrame({"latitude": [46.55, 46.33, 44.0], "longitude": [-63.7, -63.72, -60.0]})
    sites = lobstergis.published_sites()
    sites.loc[sites["site"].str.contains("Malpeque"), "k"] *= 1.5
    moved = lobstergis.fit_map(sites).predict(points)["local_effect"]
    moved -= bundled_map.predict(points)["local_effect"]
    assert moved[0] > 0.2 and abs(moved[1]) < 0.01
    local, plain = (
        m.predict(points[2:]).iloc[0]
        for m in (bundled_map, lobstergis.fit_map(site_effects="none"))
    )
    assert (local["k_male"], local["local_share"]) == (plain["k_male"], 0)
    assert local["k_male_upper"] == pytest.approx(plain["k_male_upper"], rel=0.02)


@pytest.mark.parametrize("count", [1, 5])
def test_few_sites_borrow_the_slope_and_keep_their_level(bundled_map, count):
    with pytest.warns(LobsterGISWarning, match=r"slope is borrowed .*\(10% per degree\)"):
        growth = lobstergis.fit_map(FIVE[:count])
    slope, published = (m.model.coefficients().iloc[-1] for m in (growth, bundled_map))
    assert slope[["estimate", "se"]].tolist() == pytest.approx(
        published[["estimate", "se"]].tolist(), 0.01
    )
    at_sites = growth.predict(FIVE[:count][["latitude", "longitude"]].assign(depth=20))
    assert at_sites["k_male"].tolist() == pytest.approx(FIVE["k"][:count].tolist(), rel=0.05)
    assert float(growth.grid(resolution=40)["k"].max()) < 0.3


@pytest.mark.filterwarnings("ignore::lobstergis.LobsterGISWarning")
def test_few_sites_under_another_formula_borrow_or_are_warned_of():
    model = lobstergis.fit_map(FIVE, "log(k) ~ temperature + sex").model
    assert model.coefficients()["estimate"].iloc[-1] == pytest.approx(0.096, abs=0.005)
    for formula in ("log(k) ~ sex + degree_days", "latitude"):
        with pytest.warns(LobsterGISWarning, match="5 sites are too few or too alike"):
            lobstergis.fit_map(FIVE, formula)


@borrows
def test_two_sites_at_one_place_each_of_one_sex():
    sites = FIVE[:2].assign(latitude=46.35, longitude=-64.3, sex=["male", "female"])
    found = lobstergis.fit_map(sites).point(46.35, -64.3, 20)
    assert found[["k_male", "k_female"]].tolist() == pytest.approx([0.05, 0.047], rel=0.05)


@borrows
def test_a_focus_maps_that_area_alone_from_five_sites(tmp_path):
    run = lobstergis.map_growth(tmp_path / "run", sites=FIVE, areas=AREAS, focus="25", warming=2)
    layers = run.layers.sel(sex="male")
    lon, lat = (axis[layers["k"].notnull()] for axis in positions(layers))
    assert shapely.distance(STRAIT, shapely.points(lon, lat)).max() < 0.006
    assert float(layers["x"].diff("x")[0]) == 500
    assert run.areas["area"].tolist() == ["25"]
    assert 0.042 < run.areas["k_male_habitat"].item() < 0.056
    assert run.areas["applicable_male_habitat"].item() > 0.8
    assert "Mean k in 25" in repr(run)
    assert f"°C: {run.areas['k_male_habitat_projected'].item():.3f}" in repr(run)
    assert "borrowed" in (run.folder / "report.html").read_text("utf-8")
    assert "area 25" in json.loads((run.folder / "summary.json").read_text())["title"]
    elsewhere = run.growth_map.areas(focus="26a")
    assert elsewhere["local_share"].item() < run.areas["local_share"].item() / 5
    # The run's own cells hold only a sliver of a neighbour.
    beside = AREAS[:1].set_geometry([shapely.box(-64, 45.9, -63, 46.2) - STRAIT])
    assert lobstergis.summarise_areas(beside, run=run)["sea_km2"].item() == pytest.approx(
        area_km2(beside.geometry[0].segmentize(0.02) - bundled.land()), rel=0.01
    )
    assert Settings.of({"areas": beside}, run.folder / "study.toml").focus == ("25",)
    with pytest.raises(InputError, match="--focus names '27', but the areas are 25, 26A"):
        run.growth_map.areas(focus=27)


@borrows
def test_a_sites_depth_is_used_or_said_not_to_be():
    sites = FIVE.assign(depth=[8, 8, 10, 12, np.nan])
    assert lobstergis.fit_map(sites).sites["site_depth"].tolist() == [8, 8, 10, 12, 20]
    with pytest.warns(LobsterGISWarning, match="depth was not used.* name it tagging_depth"):
        assert set(lobstergis.fit_map(sites, site_depth=15).sites["site_depth"]) == {15}


@pytest.mark.parametrize("resolution", [2, 8])
def test_every_cell_with_sea_has_a_value_and_areas_stay_true(bundled_map, resolution):
    layers = bundled_map.grid(STRAIT, resolution, areas=AREAS, focus="25").sel(sex="male")
    sea = STRAIT.segmentize(0.02).difference(bundled.land())
    flat = gpd.GeoSeries([sea], crs=4326).to_crs(layers["crs"].attrs["crs_wkt"])[0]
    x, y = np.meshgrid(layers["x"], layers["y"])
    half = resolution * 499
    shapely.prepare(flat)
    wet = shapely.intersects(flat, shapely.box(x - half, y - half, x + half, y + half))
    assert (layers["k"].notnull().values != wet).sum() <= 0.01 * wet.sum()
    assert float(layers["sea_share"].sum()) * resolution**2 == pytest.approx(
        area_km2(sea), rel=0.01
    )
    found = bundled_map.areas(AREAS[:1], resolution=resolution)
    assert found["sea_km2"].item() == pytest.approx(area_km2(sea), rel=1e-3)


def test_a_regional_depth_grid_falls_back_to_the_bundled_one(bundled_map):
    lat, lon = np.arange(46, 47, 0.01), np.arange(-65, -64, 0.01)
    ashore = shapely.contains_xy(bundled.land(), *np.meshgrid(lon, lat))
    own = xr.DataArray(np.where(ashore, 5.0, -33.0), {"lat": lat, "lon": lon}, name="elevation")
    with pytest.warns(LobsterGISWarning, match="Beyond your --bathymetry, depths are the bundled"):
        growth = lobstergis.fit_map(bathymetry=own)
    assert growth.point(46.6, -64.55)["depth"] == 33
    assert growth.point(43, -68)["depth"] == bundled_map.point(43, -68)["depth"]


@pytest.mark.filterwarnings("ignore::lobstergis.LobsterGISWarning")
def test_gebco_is_downloaded_once_for_the_focus(mirror, tmp_path):
    """The local server's made-up depths are all over 1,000 m."""
    bank = AREAS[:1].set_geometry([shapely.box(-60.4, 43.6, -60.1, 43.9)])
    options = {"areas": bank, "focus": "all", "bathymetry": "gebco", "max_depth": 9000}
    run = map_undrawn(tmp_path / "run", resolution=4, **options)
    assert float(run.layers["depth"].min()) > 1000
    assert 'bathymetry = [\n    "gebco"' in (run.folder / "study.toml").read_text()
    mirror.shutdown()
    mirror.server_close()
    found = lobstergis.predict(pd.DataFrame({"lat": [43.7, 45], "lon": [-60.2, -66.5]}), run=run)
    assert found["depth"][0] > 1000 > found["depth"][1]
    with pytest.raises(lobstergis.LobsterGISError, match="needs the internet"):
        lobstergis.fit_map(bathymetry="gebco", bounds=(-67, 44.5, -66, 45))
    with pytest.raises(InputError, match="Give --focus or --bounds"):
        lobstergis.fit_map(bathymetry="gebco")


def test_unsure_temperatures_widen_the_interval(bundled_map):
    predictor, place = bundled_map.predictor, pd.DataFrame({"longitude": [-60.0], "latitude": 44.0})
    place = place.assign(depth=20.0, temperature=6.0)

    def log_width(sd):
        found = bundled_map.answer(place.assign(temperature_sd=sd))
        return np.log(found["k_male_upper"] / found["k_male"]).item()

    assert log_width(0.0) == log_width(predictor.site_sd)
    added = np.sqrt(log_width(np.hypot(predictor.site_sd, 2)) ** 2 - log_width(0.0) ** 2)
    assert added == pytest.approx(2.008 * 2 * bundled_map.coefficients["estimate"][2], rel=1e-3)
