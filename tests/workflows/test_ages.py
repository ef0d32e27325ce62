from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely

import lobstergis
from lobstergis.growth.age import AGE_MODELS
from lobstergis.study.settings import Settings

FORMAT_1 = Path(__file__).parents[1] / "project" / "released" / "format_1"
STRETCH = AGE_MODELS["stages"].stretch


def test_the_maps_age_has_the_juvenile_stage_and_wider_bounds_than_k_gives(ocean_run):
    layers = ocean_run.layers.to_dataframe().dropna(subset="k")
    age = layers["age_at_legal_size"]
    expected = (STRETCH * np.log(317 / 273) + np.log(273 / 243.5)) / layers["k"]
    np.testing.assert_allclose(age, expected, rtol=1e-5)
    assert (layers["age_at_legal_size_upper"] > 1.01 * age * layers["k"] / layers["k_lower"]).all()
    assert (layers["age_at_legal_size_lower"] < 0.99 * age * layers["k"] / layers["k_upper"]).all()
    assert "calibrated, not" in (ocean_run.folder / "report.html").read_text("utf-8")
    assert any("--age-model curve" in warning for warning in ocean_run.warnings)


@pytest.mark.parametrize("model", ["stages", "curve"])
def test_a_point_and_a_speck_of_an_area_have_one_age(ocean_run, model):
    point = lobstergis.predict(at=(45, 11), run=ocean_run, age_model=model).iloc[0]
    speck = gpd.GeoDataFrame(geometry=[shapely.box(11, 45, 11.001, 45.001)], crs=4326)
    area = lobstergis.summarise_areas(speck, run=ocean_run, age_model=model).iloc[0]
    names = ["age_male", "age_male_lower", "age_male_upper"]
    assert area[names].tolist() == pytest.approx(point[names].tolist(), rel=0.02)


def test_a_format_1_run_and_the_published_method_keep_the_curve():
    point = lobstergis.predict(at=(44.6, -66.6), run=FORMAT_1).iloc[0]
    for age, k in [("", ""), ("_lower", "_upper"), ("_upper", "_lower")]:
        size = 326 - 317 * np.exp(-point[f"k_male{k}"] * point[f"age_male{age}"])
        assert size == pytest.approx(Settings.of({}, FORMAT_1 / "study.toml").legal_size)
    assert Settings.of({"method": "published"}).age_model == "curve"


def test_the_default_ages_are_within_a_year_of_those_they_were_calibrated_to(bundled_run):
    """No validation: this fails when the default k has moved and the calibration has not."""
    for place, size, published in [
        ((41.35, -71.4), 82.5, 5.5),
        ((43.78, -69.6), 82.5, 7.5),
        ((46.2, -63.7), 85, 8.25),
    ]:
        point = pd.DataFrame([[*place, 15]], columns=["latitude", "longitude", "depth"])
        found = lobstergis.predict(point, run=bundled_run, legal_size=size).iloc[0]
        assert found[["age_male", "age_female"]].mean() == pytest.approx(published, abs=1)
