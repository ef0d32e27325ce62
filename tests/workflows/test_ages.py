from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely

import lobstergis
from lobstergis.growth.age import AGE_MODELS
from lobstergis.study.settings import Settings
from tests.helpers import boxes

FORMAT_1 = Path(__file__).parents[1] / "project" / "released" / "format_1"


def test_the_maps_ages_follow_the_moults_and_have_wider_bounds_than_k_gives(ocean_run):
    layers = ocean_run.layers.to_dataframe().dropna(subset="k")
    males, females = (layers.xs(sex, level="sex") for sex in ("male", "female"))
    age, model = males["age_at_legal_size"], AGE_MODELS["moults"]
    np.testing.assert_allclose(age, model.age(males["k"], 82.5, 326), rtol=1e-5)
    # The nearest published size at maturity is Newfoundland's.
    expected = model.age(males["k"], 82.5, 326, 73.5)
    np.testing.assert_allclose(females["age_at_legal_size"], expected, rtol=1e-5)
    assert (males["age_at_legal_size_upper"] > 1.01 * age * males["k"] / males["k_lower"]).all()
    assert (males["age_at_legal_size_lower"] < 0.99 * age * males["k"] / males["k_upper"]).all()
    assert "calibrated, not" in (ocean_run.folder / "report.html").read_text("utf-8")
    assert any("--age-model curve" in warning for warning in ocean_run.warnings)


def test_females_lag_only_where_they_mature_below_legal_size(bundled_map):
    places = pd.DataFrame({"latitude": [43.6, 43.78, 46.65], "longitude": [-66.1, -69.6, -63.6]})
    found = lobstergis.predict(places.assign(depth=20), run=bundled_map)
    lfa_34, maine, lfa_24 = found["age_female"] / found["age_male"]
    assert 1 < lfa_34 < maine < 1.02 < 1.04 < lfa_24 < 1.1


def test_a_column_of_maturity_holds_within_the_areas_and_the_published_size_outside(ocean_map):
    areas = boxes({"Late": (10.5, 44.5, 11.5, 45.5)}).assign(l50=100)
    places = pd.DataFrame({"latitude": [45, 46], "longitude": [11, 11]})
    column, late, usual = (
        lobstergis.predict(places, run=ocean_map, **options)["age_female"]
        for options in ({"areas": areas, "maturity": "l50"}, {"maturity": 100}, {})
    )
    assert column.tolist() == [late[0], usual[1]]
    assert (late < usual).all()


def test_maturity_has_no_part_in_the_curve_and_says_so(ocean_map):
    with pytest.warns(lobstergis.LobsterGISWarning, match="--maturity was not used"):
        lobstergis.predict(at=(45, 11), run=ocean_map, age_model="curve", maturity=90)


def test_format_2_keeps_its_stages(tmp_path):
    point = lobstergis.predict(at=(44.6, -66.6), run=FORMAT_1.with_name("format_2")).iloc[0]
    years = 1.64 * np.log(317 / 273) + np.log(273 / 243.5)
    assert point["age_female"] == pytest.approx(years / point["k_female"])
    (config := tmp_path / "study.toml").write_text("format_version = 2")
    assert Settings.of({}, config).age_model == "stages"


@pytest.mark.parametrize("model", AGE_MODELS)
def test_a_point_and_a_speck_of_an_area_have_one_age(ocean_map, model):
    point = lobstergis.predict(at=(45, 11), run=ocean_map, age_model=model).iloc[0]
    speck = gpd.GeoDataFrame(geometry=[shapely.box(11, 45, 11.001, 45.001)], crs=4326)
    area = lobstergis.summarise_areas(speck, run=ocean_map, age_model=model).iloc[0]
    names = ["age_male", "age_male_lower", "age_male_upper", "age_female"]
    assert area[names].tolist() == pytest.approx(point[names].tolist(), rel=0.02)


def test_a_format_1_run_and_the_published_method_keep_the_curve():
    point = lobstergis.predict(at=(44.6, -66.6), run=FORMAT_1).iloc[0]
    for age, k in [("", ""), ("_lower", "_upper"), ("_upper", "_lower")]:
        size = 326 - 317 * np.exp(-point[f"k_male{k}"] * point[f"age_male{age}"])
        assert size == pytest.approx(Settings.of({}, FORMAT_1 / "study.toml").legal_size)
    assert Settings.of({"method": "published"}).age_model == "curve"


def test_the_default_ages_are_within_0_7_years_of_those_they_were_calibrated_to(bundled_map):
    """No validation: this fails when the default k has moved and the calibration has not."""
    for place, size, published in [
        ((41.35, -71.4), 82.5, 5.5),
        ((43.78, -69.6), 82.5, 7.5),
        ((46.2, -63.7), 85, 8.25),
    ]:
        point = pd.DataFrame([[*place, 15]], columns=["latitude", "longitude", "depth"])
        found = lobstergis.predict(point, run=bundled_map, legal_size=size).iloc[0]
        assert found[["age_male", "age_female"]].mean() == pytest.approx(published - 0.125, abs=0.7)
