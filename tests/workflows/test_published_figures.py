"""The main job on real data, against the figures of Raper (2012) and real measurements."""

import numpy as np
import pandas as pd
import pytest
import shapely
import xarray as xr

import lobstergis
from tests.helpers import map_undrawn

AS_THE_PAPER = {"site_depth": "zone"}


def real_eez(reference):
    return [reference / "eez" / name for name in ("eez.shp", "eez_iho_union_v2.shp")]


def check_the_papers_findings(sites, coefficients):
    model_2 = coefficients.query("model == 'environment' and term == 'temperature'")
    model_2 = model_2.set_index("sex")
    assert model_2["estimate"]["male"] == pytest.approx(0.0036, abs=0.0006)
    assert model_2["estimate"]["female"] == pytest.approx(0.0023, abs=0.0006)
    assert (model_2["p_value"] < 0.05).all()
    places = sites.drop_duplicates("site")
    assert (len(places), len(sites)) == (53, 101)
    assert places["latitude"].corr(places["temperature"]) == pytest.approx(-0.87, abs=0.05)
    assert (places["depth"] > 0).all()


def test_zone_depths_on_the_plain_atlas_agree_with_the_paper():
    fit = lobstergis.fit_map(**AS_THE_PAPER)
    check_the_papers_findings(fit.sites, fit.coefficients)


def test_the_default_run_has_the_papers_latitude_equations(bundled_run):
    equations = bundled_run.coefficients.query("model == 'latitude'").set_index("sex")
    for sex, printed in {"male": (0.283, -0.0051), "female": (0.224, -0.0040)}.items():
        intercept, slope = equations["estimate"][sex]
        assert (round(intercept, 3), round(slope, 4)) == printed
    assert bundled_run.warnings == []


def test_the_published_recipe_agrees_with_the_paper(tmp_path):
    with pytest.warns(lobstergis.LobsterGISWarning):
        run = lobstergis.map_growth(tmp_path / "run", method="published", resolution=15)
    check_the_papers_findings(run.sites, run.coefficients)
    assert run.model.name == "environment"
    assert "North_America_Albers" in run.layers["crs"].attrs["crs_wkt"]


@pytest.mark.filterwarnings("ignore::lobstergis.LobsterGISWarning")
def test_so_does_it_with_the_real_eez(reference):
    fit = lobstergis.fit_map(eez=real_eez(reference), method="published")
    check_the_papers_findings(fit.sites, fit.coefficients)


def test_a_fine_grid_over_the_bundled_one_with_the_real_eez(tmp_path, reference, bundled_run):
    depths = [reference / "bathymetry" / "gulf_dem.nc", "bundled"]
    run = map_undrawn(
        tmp_path / "run", bathymetry=depths, eez=real_eez(reference), resolution=40, **AS_THE_PAPER
    )
    check_the_papers_findings(run.sites, run.coefficients)
    fine, coarse = (each.zones.set_index("site")["depth"] for each in (run, bundled_run))
    cells = xr.load_dataarray(depths[0]).to_series().rename("elevation").reset_index()
    for name, zone in run.zones.set_index("site").geometry[["Alma", "Victoria Beach"]].items():
        own = cells["elevation"][shapely.contains_xy(zone, cells["lon"], cells["lat"])]
        assert fine[name] == pytest.approx(-own.clip(upper=0).mean(), rel=0.02)
    assert fine["Chatham"] == pytest.approx(coarse["Chatham"], abs=1)  # south of the fine grid


def test_the_default_model_predicts_a_new_region(bundled_run):
    scores = bundled_run.validation.query("scheme == 'region'").set_index("model")
    assert scores["weighted_rmse"]["mixed"] <= 0.0095
    assert 0.90 <= scores["coverage"]["mixed"] <= 0.99
    assert scores["weighted_rmse"][["latitude", "mean"]].round(4).tolist() == [0.0109, 0.0156]


def test_a_real_warming_raster_covers_part_of_the_range(reference, bundled_run):
    raster = reference / "warming" / "RCP85_2075_dTbtm_ann.tif"
    points = pd.DataFrame({"latitude": [44.0, 36.0], "longitude": [-62.0, -75.2]})
    found = lobstergis.predict(points, run=bundled_run, warming=raster)
    assert found["k_male_change"][0] > 0
    assert np.isnan(found["k_male_change"][1])
    assert found["k_male"].notna().all()


def test_july_bottom_temperature_against_trawl_stations(reference):
    from benchmarks.accuracy.sea import trawl_errors

    found = trawl_errors(reference)["RMSE"]
    assert found["through water"] <= 2.30
    assert found["through water"] < found["straight line"]
    assert found["corrected by odd years, on even years"] <= 1.55
