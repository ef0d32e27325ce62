"""Fit once, then ask."""

from functools import partial

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely
import xarray as xr
from pyproj import CRS
from sklearn.linear_model import LinearRegression
from sklearn.model_selection import cross_val_predict
from sklearn.neighbors import KNeighborsRegressor

import lobstergis
from lobstergis import GrowthMap, InputError, LobsterGISWarning
from lobstergis.study.settings import Settings
from tests.study import ocean
from tests.study.ocean import Ocean, positions

SEA = Ocean()
FUNDY = (-67.5, 44.3, -65.5, 45.3)


def polygons(**shapes):
    return gpd.GeoDataFrame({"name": list(shapes)}, geometry=list(shapes.values()), crs=4326)


def test_the_object_gives_what_the_job_writes_and_writes_nothing(
    ocean_options, ocean_run, tmp_path, monkeypatch
):
    monkeypatch.chdir(tmp_path)
    growth = lobstergis.fit_map(**ocean_options)
    xr.testing.assert_identical(growth.grid().drop_vars("sex"), ocean_run.layers.drop_vars("sex"))
    bank = polygons(bank=shapely.box(10.2, 45, 12, 46.5))
    pd.testing.assert_frame_equal(
        growth.areas(bank), lobstergis.summarise_areas(bank, run=ocean_run)
    )
    pd.testing.assert_frame_equal(growth.coefficients, ocean_run.coefficients)
    assert list(tmp_path.iterdir()) == []


def test_a_saved_map_answers_as_it_did(bundled_map, tmp_path):
    points = pd.DataFrame({"latitude": [45.05, 46.45, 43], "longitude": [-66.7, -64.2, -68]})
    loaded = GrowthMap.load(bundled_map.save(tmp_path / "fit"))
    expected = bundled_map.predict(points, warming=1)
    pd.testing.assert_frame_equal(loaded.predict(points, warming=1), expected)
    pd.testing.assert_frame_equal(
        lobstergis.predict(points, run=tmp_path / "fit", warming=1), expected
    )
    assert loaded.save(tmp_path / "again").joinpath("model.json").read_text() == (
        (tmp_path / "fit/model.json").read_text()
    )
    assert "53 sites" in repr(loaded)
    speck = {"areas": polygons(a=shapely.box(-66.7, 45, -66.6, 45.03)), "focus": "all"}
    assert float(loaded.grid(**speck)["x"].diff("x")[0]) == 100


def test_asking_never_changes_the_fit(bundled_map):
    today = bundled_map.predict(at=(45.05, -66.7))
    warmer = bundled_map.predict(at=(45.05, -66.7), warming=2, legal_size=90).iloc[0]
    assert warmer["k_male"] == today["k_male"].item()
    assert warmer["age_male"] > today["age_male"].item() > warmer["age_male_projected"] - 1
    slope = bundled_map.coefficients.iloc[2]
    ends = slope["estimate"] + slope["se"] * np.array([0, -2.008, 2.008])  # t on 51 df
    change = warmer[["k_male_change", "k_male_change_lower", "k_male_change_upper"]]
    assert (change / warmer["k_male"]).tolist() == pytest.approx(np.expm1(2 * ends), abs=1e-3)
    assert "warming" not in bundled_map.predict(at=(45.05, -66.7))
    with pytest.raises(InputError, match="--months is part of the fit"):
        bundled_map.predict(at=(45.05, -66.7), months=7)


def test_the_steps_join_into_the_maps_own_fit(bundled_map):
    sites = lobstergis.published_sites()
    water = lobstergis.seabed(lobstergis.site_zones(sites))
    model = lobstergis.fit_model(water)
    pd.testing.assert_frame_equal(model.coefficients(), bundled_map.model.coefficients(), rtol=1e-5)
    assert water.crs == sites.crs == "EPSG:4326"
    by_hand = lobstergis.predict(at=(45.05, -66.7), model=model)
    assert by_hand["k_male"].item() == pytest.approx(
        bundled_map.point(45.05, -66.7)["k_male"], 1e-5
    )
    with pytest.warns(LobsterGISWarning, match=r"give seabed\(site_zones\(sites\)\)"):
        lobstergis.fit_model(lobstergis.seabed(sites))


def test_a_model_of_other_months_is_not_applied_in_silence(ocean_options, ocean_map):
    sea = {name: ocean_options[name] for name in ("temperature", "salinity", "bathymetry")}
    with pytest.warns(
        LobsterGISWarning, match=r"mean temperature 11\.\d, but this sea gives them 14"
    ):
        lobstergis.fit_map(model=ocean_map.model, months=8, **sea)


def test_a_fitted_glm_keeps_its_family_in_the_study_file(ocean_options, ocean_map, tmp_path):
    sea = {name: ocean_options[name] for name in ("temperature", "salinity", "bathymetry")}
    model = lobstergis.fit_model(ocean_map.sites, "k ~ temperature", family="gamma")
    folder = lobstergis.fit_map(model=model, **sea).save(tmp_path / "fit")
    assert Settings.of({}, folder / "study.toml").specification.name == model.name
    with pytest.raises(InputError, match="read from a run, and is only its curve"):
        lobstergis.fit_map(model=lobstergis.Run(folder).model, **sea)


def test_an_option_with_no_bearing_on_the_question_is_named(ocean_map):
    for name, value in {"resolution": 3, "areas": polygons(a=shapely.box(10, 44, 12, 46))}.items():
        for ask in (ocean_map.predict, partial(lobstergis.predict, run=ocean_map)):
            with pytest.warns(LobsterGISWarning, match=f"--{name} was not used"):
                ask(at=(45, 11), **{name: value})
    with pytest.warns(LobsterGISWarning, match="--area-label was not used"):
        ocean_map.grid(resolution=30, area_label="name")


def test_the_fits_table_options_are_not_those_of_the_points(ocean_options):
    growth = lobstergis.fit_map(**ocean_options, table_options={"where": {"sex": "male"}})
    points = pd.DataFrame({"lat": 45, "lon": 11, "sex": ["male", "female"]})
    assert len(growth.predict(points)) == 2


def test_bounds_that_cut_an_area_say_so_under_any_sea(ocean_map, ocean_run):
    wide = polygons(wide=shapely.box(10.2, 46, 11, 48), whole=shapely.box(10.2, 44, 11, 45))
    found = []
    for options in ({"run": ocean_run}, {"run": ocean_run, "warming": 1}, {"run": ocean_map}):
        with pytest.warns(LobsterGISWarning, match="bounds cut through wide, so"):
            found.append(lobstergis.summarise_areas(wide, **options)["k_male"][0])
    assert found == pytest.approx([found[0]] * 3)
    whole = ocean_map.areas(wide, bounds=(10, 43.5, 11.5, 48.1))
    assert whole["sea_km2"].tolist() == pytest.approx(whole["total_km2"].tolist(), rel=1e-3)


def test_a_change_known_in_a_corner_of_an_area_gives_it_no_projection(ocean_map):
    lon, lat = SEA.axes(0.1)
    warming = xr.DataArray(2.0, {"lat": lat[lat > 45.3], "lon": lon}, ("lat", "lon"), "change")
    areas = polygons(corner=shapely.box(10.2, 44.5, 11, 45.5), most=shapely.box(10.2, 45, 11, 46))
    with pytest.warns(LobsterGISWarning, match="Under a half, there is no projection"):
        found = ocean_map.areas(areas, warming=warming)
    assert found.filter(regex="_projected").notna().mean(axis=1).tolist() == [0, 1]


def test_layers_are_no_run(ocean_map):
    with pytest.raises(InputError, match="Dataset, which holds no fitted model"):
        lobstergis.summarise_areas(polygons(a=shapely.box(10, 44, 11, 45)), run=ocean_map.grid())


def test_maps_line_up_whatever_their_bounds(bundled_map, tmp_path):
    bay = polygons(bay=shapely.box(-66.8, 44.6, -64.5, 45.6)).to_crs(32620)
    bay.to_file(tmp_path / "bay.gpkg")
    first = bundled_map.grid(FUNDY, 4)
    for bounds in (bay, tmp_path / "bay.gpkg", shapely.box(-66.8, 44.6, -64.5, 45.6)):
        difference = first["k"] - bundled_map.grid(bounds, 4)["k"]
        assert difference.count() > 300
        assert float(abs(difference).max()) < 1e-7
    assert CRS(difference["crs"].attrs["crs_wkt"]).is_projected


def test_a_kriged_estimate_is_a_covariate(ocean_options):
    places = SEA.sites().drop_duplicates("site").assign(mud=lambda t: np.cos(3 * t["latitude"]))
    coast = polygons(land=shapely.box(8, 41, 10, 49))
    mud = lobstergis.krige(places, value="mud", coastline=coast, bounds=SEA.bounds, resolution=5)
    sites = SEA.sites().assign(k=lambda t: t["k"] * np.exp(0.3 * np.cos(3 * t["latitude"])))
    options = ocean_options | {"sites": sites, "covariate": {"mud": 2 * mud["estimate"]}}
    growth = lobstergis.fit_map(**options, model="log(k) ~ sex + temperature + mud")
    assert growth.model.coefficients()["estimate"].iloc[-1] == pytest.approx(0.15, rel=0.15)


def test_a_regressor_is_validated_on_the_same_folds(ocean_map):
    sites = ocean_map.sites
    x = np.c_[sites["sex"] == "male", sites["temperature"]]
    found = lobstergis.validate(sites, [KNeighborsRegressor(3), "mixed"]).set_index(
        ["model", "scheme"]
    )
    for scheme in ("site", "region"):
        cv = lobstergis.split_sites(sites, scheme)
        k = np.exp(cross_val_predict(KNeighborsRegressor(3), x, np.log(sites["k"]), cv=cv))
        expected = np.sqrt(np.mean((k - sites["k"]) ** 2))
        assert found["rmse"]["KNeighborsRegressor", scheme] == pytest.approx(expected)
    band = lobstergis.fit_model(sites, KNeighborsRegressor(3)).predict(sites[:1], "male").iloc[0]
    error = np.sqrt(np.mean(np.log(k / sites["k"]) ** 2))
    assert np.log(band["upper"] / band["k"]) == pytest.approx(2.069 * error, rel=1e-3)  # 23 df


def test_a_regressor_is_mapped_but_never_saved(ocean_options, tmp_path):
    growth = lobstergis.fit_map(
        model=LinearRegression(), covariates=["temperature", "depth"], **ocean_options
    )
    assert growth.point(45, 11)["k_male"] == pytest.approx(SEA.k(11, "male"), rel=0.02)
    mean = growth.areas(polygons(a=shapely.box(10.9, 44.9, 11.1, 45.1)), warming=1).iloc[0]
    assert mean["k_male_lower"] < SEA.k(11, "male") < mean["k_male_upper"]
    assert mean["k_male_change"] / mean["k_male"] == pytest.approx(np.expm1(ocean.PER_DEGREE), 0.05)
    wide = growth.areas(polygons(a=shapely.box(10.2, 43.5, 12, 46.5))).iloc[0]
    cells = growth.grid().sel(sex="male")
    narrowest = float((cells["k_upper"] / cells["k_lower"]).min())
    assert wide["k_male_upper"] / wide["k_male_lower"] >= narrowest
    with pytest.raises(InputError, match="LinearRegression cannot be saved"):
        growth.save(tmp_path / "fit")
    with pytest.raises(InputError, match="LinearRegression cannot be saved"):
        lobstergis.map_growth(tmp_path / "run", model=LinearRegression(), **ocean_options)
    assert list(tmp_path.iterdir()) == []


def on_rock_north_of_45():
    sites = SEA.sites()
    return sites.assign(k=sites["k"] * np.where(sites["latitude"] > 45, 1.3, 1))


@pytest.mark.filterwarnings("ignore:.*of the shelf is blank")
def test_polygons_with_words_are_classes_and_may_cover_some_sites(ocean_options, tmp_path):
    bottom = polygons(rock=shapely.box(9, 45, 14, 48), mud=shapely.box(9, 44, 14, 45))
    options = ocean_options | {"sites": on_rock_north_of_45(), "covariate": {"bottom": bottom}}
    with pytest.warns(LobsterGISWarning, match="Only 2. of the 24 sites have a value of bottom"):
        growth = lobstergis.fit_map(**options, model="log(k) ~ sex + temperature + bottom")
    terms = growth.model.coefficients().set_index("term")["estimate"]
    assert terms["C(bottom)[rock]"] == pytest.approx(np.log(1.3), abs=0.02)
    loaded = GrowthMap.load(growth.save(tmp_path / "fit"))
    with pytest.warns(LobsterGISWarning, match="1 of the 3 points have no answer"):
        found = loaded.predict(pd.DataFrame({"lat": [45.5, 44.5, 43.5], "lon": 11}))
    assert found["bottom"].tolist()[:2] == ["rock", "mud"]
    truth = SEA.k(SEA.temperature(np.array([45.5, 44.5]), 300), "male") * [1.3, 1]
    assert found["k_male"][:2].tolist() == pytest.approx(truth, rel=0.02)
    layers = loaded.grid()
    assert layers["k"].values[0][positions(layers)[1] < 43.95].size > 0
    assert np.isnan(layers["k"].values[0][positions(layers)[1] < 43.95]).all()


def test_a_column_of_the_sites_is_fitted_and_validated_but_not_mapped(ocean_options):
    sites = on_rock_north_of_45().assign(
        bottom=lambda t: np.where(t["latitude"] > 45, "rock", "mud")
    )
    options = ocean_options | {"sites": sites, "model": "log(k) ~ sex + temperature + bottom"}
    growth = lobstergis.fit_map(**options)
    errors = growth.validation.query("scheme == 'site'").set_index("model")["rmse"]
    assert errors[growth.model.name] < 0.3 * errors["mixed"]
    found = growth.predict(pd.DataFrame({"lat": 45, "lon": 11, "bottom": ["mud", "rock"]}))
    assert found["k_male"].tolist() == pytest.approx(SEA.k(11, "male") * np.array([1, 1.3]), 0.02)
    for ask in (growth.grid, lambda: growth.predict(at=(45, 11))):
        with pytest.raises(InputError, match="--covariate bottom=FILE"):
            ask()


def test_a_plot_takes_a_layer_an_extent_and_an_axis(bundled_map):
    from matplotlib.figure import Figure

    axes = Figure().subplots()
    figure = bundled_map.plot("k_change", "female", FUNDY, (0, 0.02), axes, warming=2, resolution=4)
    assert figure is axes.get_figure()
    assert any(
        "+2 °C" in text.get_text() for text in figure.findobj(lambda a: hasattr(a, "get_text"))
    )
