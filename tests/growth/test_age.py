import numpy as np
import pandas as pd
import pytest
from scipy.integrate import solve_ivp

from lobstergis import age_at_legal_size
from lobstergis.fishery.cohorts import CohortModel, recruits
from lobstergis.growth.age import AGE_MODELS, AgeModel
from lobstergis.growth.maturity import Maturity
from lobstergis.growth.transitions import local_schedule, pace_of

MODEL = AgeModel(1.5, (1.2, 2.0))


def test_only_the_years_below_53_mm_are_stretched():
    def years(start, end):
        return np.log((326 - start) / (326 - end)) / 0.05

    assert MODEL.age(0.05, 82.5, 326) == pytest.approx(1.5 * years(9, 53) + years(53, 82.5))
    assert MODEL.age(0.05, 40, 326) == pytest.approx(1.5 * years(9, 40))


def test_the_curve_is_the_released_age_with_the_bounds_of_k():
    k = np.array([[0.05, np.nan], [0.06, np.nan], [0.04, np.nan]], "f4")
    ages = AGE_MODELS["curve"].with_bounds(k, 82.5, 326)
    np.testing.assert_array_equal(ages, age_at_legal_size(k), strict=True)


def test_the_bounds_match_draws_of_both_errors():
    random = np.random.default_rng(0)
    k, stretch = np.exp(random.normal(np.log([0.05, 1.5]), [0.12, 0.15], (200_000, 2))).T
    model = AgeModel(1.5, tuple(np.quantile(stretch, [0.025, 0.975])))
    rates = np.quantile(k, [0.5, 0.975, 0.025])
    draws = (stretch * np.log(317 / 273) + np.log(273 / 243.5)) / k
    expected = np.quantile(draws, [0.5, 0.025, 0.975])
    np.testing.assert_allclose(model.with_bounds(rates, 82.5, 326), expected, rtol=0.01)


@pytest.mark.parametrize("maturity", [None, 71, 96.5])
def test_an_animal_that_grows_as_the_schedule_says_has_its_length_at_its_age(maturity):
    model, k, sizes = (
        AGE_MODELS["moults"],
        np.array([0.025, 0.052, 0.09]),
        np.array([82.5, 72, 110]),
    )
    years = model.age(k, sizes, 326, maturity) - model.age(k, 53, 326, maturity)
    for pace, size, span in zip(pace_of(k, 326), sizes, years, strict=True):
        schedule = local_schedule(pace, maturity and Maturity(maturity))
        grown = solve_ivp(lambda _, mm, s=schedule: s.yearly_growth(mm), (0, span), [53], rtol=1e-6)
        assert grown.y[0, -1] == pytest.approx(size, abs=0.05)


def test_a_maps_cells_keep_their_precision_and_their_gaps():
    k = np.array([0.05, np.nan, -0.01, 0.05, 0.05], "f4") * np.array([[1], [1.3], [0.7]], "f4")
    sizes, maturities = (
        np.array([82.5, 82.5, 82.5, np.nan, 82.5]),
        np.array([71, 71, 71, 71, np.nan]),
    )
    ages = AGE_MODELS["moults"].with_bounds(k, sizes, 326, maturities)
    assert ages.dtype == np.float32
    assert ages[1, 0] < ages[0, 0] < ages[2, 0]
    assert np.isnan(ages[:, 1:]).all()


@pytest.mark.parametrize(("k", "maturity"), [(0.075, 80), (0.055, 87), (0.042, 71), (0.03, 74)])
def test_the_forecasts_cohorts_reach_legal_size_at_the_maps_ages(k, maturity):
    settlers = pd.DataFrame({"year": [2000], "length": 9.0, "season_left": 0.13})
    found = recruits(settlers, CohortModel({"male": k, "female": k / 1.2}, maturity=maturity))
    for sex, own in found.groupby("sex"):
        assert own["share"].sum() == pytest.approx(0.5)
        age = AGE_MODELS["moults"].age(k, 82.5, 326, maturity if sex == "female" else None)
        assert np.average(own["age"], weights=own["share"]) - 1.37 == pytest.approx(age, rel=0.025)
