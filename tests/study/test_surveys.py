"""The shipped correction: where it applies, where it must not, and what it does to the real sea."""

import numpy as np
import pandas as pd
import pytest
from scipy.spatial import KDTree

import lobstergis
from lobstergis import InputError, LobsterGISWarning
from lobstergis.io import bundled
from lobstergis.io.grids.atlas import read_atlas
from lobstergis.progress import silent
from lobstergis.spatial.plane import Plane, equal_area_crs
from lobstergis.species import RANGE
from lobstergis.study.geography import Extent
from lobstergis.study.settings import Settings
from lobstergis.study.study import Study
from tests.study.ocean import Ocean

PLACES = pd.DataFrame(
    [
        ("Prince 5", -66.85, 44.93, 50),
        ("off Virginia", -75.5, 37.0, 25),
        ("Georges Bank", -67.7, 41.5, 40),
        ("Port aux Basques", -59.15, 47.55, 20),
        ("St. George's Bay", -59.0, 48.3, 20),
        ("Placentia Bay", -54.4, 47.2, 20),
        ("Anticosti", -62.8, 49.1, 20),
        ("Sept-Iles", -66.4, 50.1, 20),
        ("Labrador", -55.5, 52.3, 20),
    ],
    columns=["name", "longitude", "latitude", "depth"],
).set_index("name")


def study(config=None, **options):
    return Study(Settings.of(options, config), Extent(RANGE, RANGE), silent)


@pytest.fixture(scope="module")
def seas():
    """The layers and the twelve months at PLACES, without the correction and with it."""

    def read(seabed):
        layers = pd.DataFrame(seabed.sample(*PLACES.to_numpy(float).T), PLACES.index)
        return layers, pd.DataFrame(seabed.monthly("temperature", PLACES), PLACES.index)

    return read(study(surveys="none").seabed), read(study().seabed)


def test_the_field_is_small_and_holds_only_a_lattice():
    assert bundled.SURVEY_CORRECTION.stat().st_size < 2e6
    correction = bundled.survey_correction()
    assert correction.spacing >= 16
    assert np.isfinite(correction.offsets).all()
    # A knot is the middle of its square's water, so no two crowd together as stations do.
    xy = Plane(equal_area_crs(RANGE), -62).xy(correction.longitude, correction.latitude)
    apart = KDTree(xy).query(xy, k=2)[0][:, 1]
    assert np.mean(np.abs(apart - correction.spacing) < 0.1) > 0.6
    assert np.unique(xy // correction.spacing, axis=0, return_counts=True)[1].mean() < 1.2


def test_the_bay_of_fundy_gets_its_seasons(seas):
    """Prince 5 has a mean of 7.5 degrees at 50 m, and a range of 9.2."""
    (_, atlas), (_, corrected) = seas
    assert atlas.loc["Prince 5"].mean() < 6
    assert corrected.loc["Prince 5"].mean() == pytest.approx(7.5, abs=0.5)
    assert np.ptp(corrected.loc["Prince 5"]) == pytest.approx(9.2, abs=1)


def test_the_layers_follow_from_the_corrected_months(seas):
    (atlas, _), (layers, months) = seas
    assert layers["temperature"].tolist() == pytest.approx(months.mean(axis=1).tolist(), abs=1e-4)
    assert layers["degree_days"]["Prince 5"] > 1.5 * atlas["degree_days"]["Prince 5"]
    assert (layers["temperature_sd"][:3] < 0.6 * atlas["temperature_sd"][:3]).all()
    assert layers["salinity"].equals(atlas["salinity"])


def test_newfoundland_labrador_and_the_northern_gulf_are_uncorrected(seas):
    (atlas, _), (layers, _) = seas
    pd.testing.assert_frame_equal(layers[3:], atlas[3:], check_exact=True)


def test_it_is_credited_and_keys_the_cache():
    corrected, plain = study(), study(surveys="none")
    assert "NEFSC" in corrected.credits["Temperature correction"]
    assert "Temperature correction" not in plain.credits
    assert plain.surveys is None
    assert corrected.cache.folder != plain.cache.folder


def test_it_is_never_added_to_a_users_grid():
    own = read_atlas(["bundled"], "temperature", bundled.BOUNDS)
    assert not Settings.of({"temperature": own}).uses_surveys
    with pytest.warns(LobsterGISWarning, match="--surveys was not used"):
        assert not Settings.of({"temperature": own, "surveys": "bundled"}).uses_surveys


def test_it_is_no_part_of_the_published_method():
    assert study(method="published").surveys is None
    with pytest.raises(InputError, match="Give --surveys none"):
        Settings.of({"method": "published", "surveys": "bundled"})


def test_surveys_that_took_no_part_in_the_fit(reference):
    """The figures of docs/evidence.md."""
    from benchmarks.accuracy.sea import survey_errors

    found = survey_errors(reference)["corrected RMSE"]
    assert found.tolist() == pytest.approx([1.98, 1.33, 2.21, 1.76], abs=0.02)


def test_a_format_1_study_with_observations_gives_the_releases_k(ocean_options, tmp_path):
    ocean, random = Ocean(), np.random.default_rng(0)
    lat, lon = random.uniform(44, 45.5, 120), random.uniform(10.2, 11.2, 120)
    measured = ocean.temperature(lat, ocean.depth(lon), 7) + lat - 44 + random.normal(0, 0.3, 120)
    dates = [f"{2001 + i % 4}-07-15" for i in range(120)]
    stations = pd.DataFrame({"latitude": lat, "longitude": lon, "date": dates})
    stations.assign(depth=ocean.depth(lon), temperature=measured).to_csv(tmp_path / "casts.csv")
    files = ("sites", "temperature", "salinity", "bathymetry")
    lines = ["format_version = 1", "observations = 'casts.csv'"]
    lines += [f"{name} = '{ocean_options[name]}'" for name in files]
    (config := tmp_path / "study.toml").write_text("\n".join(lines), encoding="utf-8")
    with pytest.warns(LobsterGISWarning, match="errs alike in every season"):
        found = lobstergis.predict(at=(45.2, 10.6), config=config)
    assert found["temperature"].item() == pytest.approx(12.966623, rel=1e-6)
    assert found["k_male"].item() == pytest.approx(0.07922253, rel=1e-5)
