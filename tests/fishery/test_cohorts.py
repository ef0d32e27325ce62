import math

import numpy as np
import pandas as pd
import pytest

from lobstergis.fishery.biomass_index import ages_at_recruitment, biomass_index, survey_series
from lobstergis.fishery.cohorts import CohortModel, k_at_latitude, recruits
from lobstergis.fishery.legal_size import age_at_legal_size

K = k_at_latitude(45.06)


def surveys(densities, length=9.0, season_left=0.13):
    table = pd.DataFrame({"year": 2000 + np.arange(len(densities)), "density": densities})
    return survey_series(table.assign(length=length, season_left=season_left), interpolate=False)


def mean_ages(model, **options):
    ages = ages_at_recruitment(surveys([1.0], **options), model)
    return (ages.index @ ages).tolist()


@pytest.mark.parametrize("simulate", [None, 20_000])
@pytest.mark.parametrize(
    ("latitude", "published"), [(45.06, [6.3, 7.3, 6.85]), (47.80, [8.12, 9.47, 8.78])]
)
def test_mean_ages_are_the_thesis_ages(latitude, published, simulate):
    model = CohortModel(k_at_latitude(latitude), simulate=simulate)
    assert mean_ages(model) == pytest.approx(published, abs=0.15)


@pytest.mark.parametrize("season_left", [0, 0.13, 0.9])
def test_direct_and_simulated_cohorts_agree_within_sampling_error(season_left):
    animals = 200_000
    rules = {"legal_size": {2000: 76, 2006: 84, 2008: 72}, "egg_bearing": {2000: 0.1, 2007: 0.3}}
    direct, simulated = (
        recruits(
            surveys([1.0], 12.0, season_left), CohortModel(K, simulate=simulate, **rules)
        ).set_index(["sex", "age"])[["share", "mass"]]
        for simulate in (None, animals)
    )
    error = direct.sub(simulated, fill_value=0).abs().max()
    largest_se = 0.5 * math.sqrt(0.25 / animals)
    assert error["share"] < 4 * largest_se
    assert error["mass"] < 4 * largest_se * 600
    assert direct["share"].sum() == pytest.approx(1, abs=1e-5)
    assert direct["mass"].sum() == pytest.approx(simulated["mass"].sum(), rel=1e-3)


def test_the_seed_fixes_the_simulation():
    first, again, other = (
        recruits(surveys([1.0]), CohortModel(K, simulate=500, seed=seed)) for seed in (1, 1, 2)
    )
    assert first.equals(again)
    assert not first.equals(other)


def test_fixed_k_matches_a_lobster_grown_by_hand():
    length = 9 + 0.13 * 317 * (1 - math.exp(-0.05))
    length = 326 - (326 - length) * math.exp(-0.05 * 6)
    table = recruits(surveys([1.0]), CohortModel({"male": 0.05, "female": 0.05}, k_sd=0))
    assert table[["age", "year", "share"]].to_numpy().tolist() == [[7, 2007, 0.5]] * 2
    assert table["mass"].tolist() == pytest.approx(
        [0.5 * 0.0010 * length**2.9504, 0.5 * 0.0015 * length**2.857]
    )


@pytest.mark.parametrize("left", [0.13, 0.6])
def test_whole_year_ages_follow_from_the_age_at_legal_size(left):
    for k in np.linspace(0.025, 0.07, 12):
        years, both = age_at_legal_size(k), {"male": k, "female": k}
        first_season = -math.log(1 - left * (1 - math.exp(-k))) / k
        assert first_season == pytest.approx(left, abs=0.01)
        fixed = mean_ages(CohortModel(both, k_sd=0), season_left=left)[0]
        assert fixed == 1 + math.ceil(years - first_season)
        varying = mean_ages(CohortModel(both), season_left=left)[0]
        assert varying == pytest.approx(years + 1.5 - left, abs=0.15)


def test_egg_bearing_females_are_landed_a_year_later():
    male, female, _ = mean_ages(CohortModel(K))
    held = mean_ages(CohortModel(K, egg_bearing=0.25))
    assert held[:2] == pytest.approx([male, female + 0.25], abs=1e-3)


def test_a_rise_in_legal_size_lowers_that_years_index_and_no_earlier_one():
    series = surveys([1.0] * 20)
    steady = biomass_index(series, CohortModel(K))["index"]
    raised = biomass_index(series, CohortModel(K, legal_size={1990: 82.5, 2014: 88}))["index"]
    assert raised.loc[:2013].tolist() == pytest.approx(steady.loc[:2013].tolist())
    assert raised[2014] < 0.8 * steady[2014]
    assert raised[2018] > 1.1 * steady[2018]


@pytest.mark.parametrize(("same_year", "first"), [(False, 2007), (True, 2006)])
def test_with_fixed_k_the_complete_years_are_the_surveys_shifted(same_year, first):
    model = CohortModel({"male": 0.05, "female": 0.05}, k_sd=0, same_year=same_year)
    table = biomass_index(surveys([1.0, 2.0, np.nan, 4.0]), model)
    assert table["complete"].to_dict() == {first + step: step != 2 for step in range(4)}
    assert (table["index"] / table["index"][first]).tolist() == pytest.approx([1, 2, 0, 4])


def test_coverage_is_the_share_of_a_steady_index():
    table = biomass_index(surveys([1.0] * 15), CohortModel(K))
    assert table["coverage"].tolist() == pytest.approx(table["index"] / table["index"].max(), 1e-4)


def test_a_gap_is_filled_only_on_request_and_only_between_surveys():
    table = pd.DataFrame({"year": [2000, 2001, 2004, 2005], "density": [np.nan, 1, 4, np.nan]})
    table = table.assign(length=9.0, season_left=0.1)
    assert survey_series(table, interpolate=False)["density"].isna().sum() == 2
    filled = survey_series(table, interpolate=True)
    assert filled["density"].tolist() == [1, 2, 3, 4]
    assert filled["filled"].tolist() == [False, True, True, False]
