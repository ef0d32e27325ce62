import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.spatial.distance import cdist

from lobstergis.models.applicability import Applicability
from lobstergis.models.fit import fit_model
from lobstergis.models.folds import folds
from tests.models.simulation import simulate

pytestmark = pytest.mark.filterwarnings("error")


def area(sites, model):
    return Applicability.fit(sites, fit_model(sites, model))


def males(temperature, regions):
    sites = pd.DataFrame({"temperature": temperature, "region": list(regions), "sex": "male"})
    sites["k"] = 0.03 + 0.002 * sites["temperature"] + 0.001 * (sites.index % 2)
    return sites.assign(site=sites.index, latitude=45, longitude=-60)


def test_a_case_worked_by_hand():
    # The ten distances between sites sum to 48. To the other region they are 5, 4, 3, 3 and 8,
    # with quartiles 3 and 5, so the threshold is 5 + 1.5 * 2 = 8 degrees.
    found = area(males([0, 1, 2, 5, 10], "aaabb"), "k ~ temperature")
    places = pd.DataFrame({"temperature": [2, 3, 7.5, -7.9, 18.1, np.nan]})
    assert_allclose(found.index(places, "male"), np.array([0, 1, 2.5, 7.9, 8.1, np.nan]) / 4.8)
    assert found.threshold("male") == pytest.approx(8 / 4.8)
    assert found.applicable(places, "male").tolist() == [1, 1, 1, 1, 0, 0]


def test_one_odd_site_does_not_stretch_the_threshold():
    found = area(males([0, 1, 2, 3, 30], "ababa"), "k ~ temperature")
    places = pd.DataFrame({"temperature": [-0.99, -1.01]})
    assert found.applicable(places, "male").tolist() == [True, False]


def test_several_covariates_follow_the_definition_on_the_folds_of_the_validation():
    sites, places = simulate(3, 30).drop(index=range(0, 30, 2)), simulate(4, 20)
    model = fit_model(sites, "environment")
    found, blocks = Applicability.fit(sites, model), folds(sites, "region")
    for sex, own in sites.groupby("sex"):
        # Standardised, then weighted by the standardised coefficient: the SDs cancel.
        weights = model.coefficients().query("sex == @sex")["estimate"].abs().to_numpy()[1:]
        known, new = (frame[model.covariates] * weights for frame in (own, places))
        between = cdist(known, known)
        mean = between.sum() / (len(own) * (len(own) - 1))
        assert_allclose(found.index(places, sex), cdist(new, known).min(axis=1) / mean)
        fold = blocks[own.index].to_numpy()
        left_out = np.where(fold[:, None] == fold, np.inf, between).min(axis=1) / mean
        first, third = np.percentile(left_out, [25, 75])
        assert found.threshold(sex) == pytest.approx(min(2.5 * third - 1.5 * first, max(left_out)))


def test_warming_moves_places_out():
    sites = simulate(0)
    found = area(sites, "mixed")
    assert found.applicable(sites, "female").all()
    warm = sites.assign(temperature=sites["temperature"] + 5)
    assert not found.applicable(warm, "female")[warm["temperature"] > 11].any()


def test_a_class_that_no_site_has_is_outside(sites):
    sites["longitude"] = -60
    found = area(sites, "k ~ C(substrate) + temperature")
    assert not found.applicable(sites.assign(substrate=9), "male").any()


def test_the_mean_applies_everywhere():
    assert area(simulate(0), "mean").applicable(pd.DataFrame(index=[1, 2]), "male").all()
