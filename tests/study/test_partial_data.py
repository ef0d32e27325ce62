"""Data that covers part of a study, and results left from another, never pass for the whole."""

import shutil

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import lobstergis
from lobstergis import InputError, LobsterGISWarning
from lobstergis.study.settings import Settings
from tests.helpers import map_undrawn
from tests.study.ocean import Ocean, positions
from tests.workflows.test_areas import NORTH, SOUTH, areas_of

SEA = Ocean()


def temperature_north_of(latitude):
    atlas = SEA.atlas("temperature")
    return {"temperature": atlas.where(atlas["lat"] > latitude)}


def uniform(value, south):
    lon, lat = SEA.axes(0.1)
    return xr.DataArray(value, {"lat": lat[lat > south], "lon": lon}, ("lat", "lon"), "values")


def test_sites_far_past_a_models_edge_are_refused(tmp_path, ocean_options):
    with pytest.raises(InputError, match="--temperature has no value for site 'S0'"):
        lobstergis.map_growth(tmp_path / "run", **ocean_options | temperature_north_of(45.9))


def test_sites_and_cells_a_little_past_it_are_warned_of(tmp_path, ocean_options):
    with pytest.warns(LobsterGISWarning):
        run = map_undrawn(tmp_path / "run", **ocean_options | temperature_north_of(44.5))
    assert "no data near site 'S0'" in run.warnings[0]
    assert "far from any cell of the temperature grid" in run.warnings[-1]
    assert np.isnan(run.layers["k"].values[:, positions(run.layers)[1] < 43.2]).all()
    with pytest.warns(LobsterGISWarning, match="1 of the 2 points"):
        found = lobstergis.predict(pd.DataFrame({"lat": [43.7, 45], "lon": 11}), run=run)
    assert ["extrapolated" in note for note in found["note"]] == [True, False]


def test_an_area_says_how_much_of_it_has_a_k(ocean_options):
    mud = uniform(1.0, south=44.3).pipe(lambda ones: ones * np.cos(3 * ones["lat"]))
    options = {"sites": SEA.sites().query("latitude > 44.5"), "covariate": {"mud": mud.rename("m")}}
    options |= {"model": "mixed: sex + temperature + mud", "areas": areas_of(n=NORTH, s=SOUTH)}
    with pytest.warns(LobsterGISWarning, match="of the rest alone, in: s[.]"):
        areas = lobstergis.fit_map(**ocean_options | options).areas()
    np.testing.assert_allclose(areas["k_male_share"], [1, 0.7 / 1.5], atol=0.02)
    assert (areas["applicable_male"] <= areas["k_male_share"]).all()
    np.testing.assert_allclose(areas["sea_km2"], areas["total_km2"], rtol=1e-4)


def test_a_summary_does_not_outlive_its_run(tmp_path, ocean_run, ocean_options):
    folder = shutil.copytree(ocean_run.folder, tmp_path / "run")
    lobstergis.summarise_areas(areas_of(north=NORTH), run=folder, out=folder)
    assert len(lobstergis.Run(folder).areas) == 1
    map_undrawn(folder, months=7, **ocean_options)
    assert list(folder.glob("areas.*")) == []


def test_each_sex_ages_by_its_own_linf(ocean_options):
    linf = {"male": 280, "female": 120}
    sites = SEA.sites().assign(linf=lambda table: table["sex"].map(linf))
    with pytest.warns(LobsterGISWarning, match="own Linf"):
        run = lobstergis.fit_map(**ocean_options | {"sites": sites})
    found = lobstergis.predict(at=(45, 11), run=run, age_model="curve").iloc[0]
    for sex, length in linf.items():
        expected = np.log((length - 9) / (length - 82.5)) / found[f"k_{sex}"]
        assert found[f"age_{sex}"] == pytest.approx(expected)


def test_a_doubtful_or_absent_warming_is_noted(ocean_run):
    with pytest.warns(LobsterGISWarning, match="mostly negative"):
        found = lobstergis.predict(at=(44, 11), run=ocean_run, warming=uniform(-0.4, south=45))
    assert "no projection" in found["note"][0]


def test_one_dated_layer_serves_its_month(ocean_options):
    july = SEA.atlas("temperature").sel(month=7, drop=True)
    july = july.expand_dims(time=pd.to_datetime(["2015-07-15"]))
    grids = {name: ocean_options[name] for name in ("salinity", "bathymetry")}
    found = lobstergis.seabed(at=(45, 11), months=7, temperature=july, **grids)
    assert found["temperature"][0] == pytest.approx(SEA.temperature(45, 300, 7), abs=0.02)
    with pytest.raises(InputError, match="holds Jul, which gives no mean for Aug"):
        lobstergis.seabed(at=(45, 11), months=8, temperature=july, **grids)


@pytest.mark.parametrize(
    ("stored", "method", "model"),
    [
        ('model = "latitude"', "land-aware", "latitude"),
        ('model = "latitude"', "published", "latitude"),
        ('model = "mixed"', "published", "environment"),
        ('model = "mixed"\nmethod = "published"', "published", "mixed"),
    ],
)
def test_a_method_replaces_only_a_model_that_nobody_chose(tmp_path, stored, method, model):
    (tmp_path / "study.toml").write_text(f'crs = "EPSG:32620"\n{stored}')
    settings = Settings.of({"method": method}, tmp_path / "study.toml")
    assert (settings.model, settings.crs) == (model, "EPSG:32620")
