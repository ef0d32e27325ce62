from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy.special import expit

from lobstergis.growth.maturity import Maturity
from lobstergis.growth.schedule import ByLength, MoultSchedule
from lobstergis.growth.transitions import (
    GULF_OF_MAINE,
    length_by_year,
    local_schedule,
    pace_of,
    pacing,
    transition_matrix,
)

EDGES = np.arange(53, 224, 5)
MALES = GULF_OF_MAINE["male"]


@pytest.mark.parametrize("pace", [0.01, 0.6, 1, 1.5, 5])
@pytest.mark.parametrize("edges", [EDGES, np.array([60, 100]), np.arange(20, 90, 0.5)])
def test_rows_sum_to_1_nothing_shrinks_and_the_last_bin_collects(pace, edges):
    matrix = transition_matrix(replace(MALES, pace=pace), edges)
    np.testing.assert_allclose(matrix.sum(axis=1), 1, atol=1e-12)
    assert (matrix >= 0).all()
    assert not np.tril(matrix, -1).any()
    assert matrix[-1, -1] == 1


def test_the_matrix_is_what_animals_followed_one_by_one_do():
    random = np.random.default_rng(0)
    before = random.uniform(53, 228, 1_000_000)
    once = random.random(before.size) < expit(MALES.first(before))
    twice = once & (random.random(before.size) < expit(MALES.second(before)))
    after = before.copy()
    for moulting in (once, twice):
        after += moulting * random.normal(MALES.increment(after), MALES.increment_sd)
    counts = np.histogram2d(before, after, [np.r_[EDGES, 999]] * 2)[0]
    matrix = transition_matrix(MALES, EDGES)
    np.testing.assert_allclose(matrix, counts / counts.sum(axis=1, keepdims=True), atol=0.012)
    assert matrix[0, 4:].sum() > 0.1  # Small animals moult twice,
    assert matrix[10, 16:].sum() < 0.002  # and large ones do not.


@pytest.mark.parametrize("pace", [0.3, 1.4])
def test_pace_multiplies_the_growth(pace):
    length = np.array([55.0, 80, 130])
    found = local_schedule(pace).yearly_growth(length)
    np.testing.assert_allclose(found, pace * MALES.yearly_growth(length), 0.04)


def test_the_sexes_grow_alike_until_females_mature_and_then_alternate():
    males, females = local_schedule(1.2), local_schedule(1.2, Maturity(80))
    assert females.yearly_growth(55) == pytest.approx(males.yearly_growth(55), rel=0.005)
    # Four in five moult every other year, and the fifth every year (Comeau and Savoie 2002).
    np.testing.assert_allclose(females.chances(105), [0.4, 0.8 / 2 + 0.2, 0], atol=0.005)
    assert females.gain(105) / males.gain(105) == pytest.approx(12.4 / 13.94, abs=0.005)


def test_slow_growth_has_the_increments_of_the_southern_gulf_and_few_skipped_or_second_moults():
    females = local_schedule(0.8, Maturity(71))
    assert 8 < females.gain(60) < 9  # Wilder 1953.
    assert females.gain(85) / 85 == pytest.approx(0.12, abs=0.005)  # Comeau and Savoie 2001.
    assert females.chances(60)[0] < 0.05
    assert local_schedule(0.8).chances(70)[2] < 0.002


@pytest.mark.parametrize(
    ("schedule", "error"), [(local_schedule(1), 0.02), (local_schedule(1.4, Maturity(80)), 0.07)]
)
def test_summer_and_then_autumn_give_the_years_growth(schedule, error):
    """Not exactly: in autumn a matrix cannot tell who moulted in summer."""
    year, summer, autumn = (
        transition_matrix(schedule, EDGES, s) for s in ("year", "summer", "autumn")
    )
    np.testing.assert_allclose(np.diag(summer), np.diag(year), atol=0.01)
    growth = [(matrix @ EDGES - EDGES)[:-5] for matrix in (summer @ autumn, year)]
    np.testing.assert_allclose(*growth, rtol=error)


def test_a_map_of_females_alone_gives_the_pace_that_its_males_would():
    both, alone = {"male": 0.06, "female": 0.05}, {"female": 0.05}
    linf = dict.fromkeys(both, 326)
    assert pace_of(*pacing(alone, linf)) == pytest.approx(pace_of(*pacing(both, linf)))


def test_a_fit_is_kept_within_its_lengths_and_follows_the_assessment_beyond():
    lines = [ByLength((70, 100), ends) for ends in [(2, 0), (-3, -4), (8, 9)]]
    own = MoultSchedule(*lines, 1.5)
    joined = own.continued_by(MALES)
    np.testing.assert_allclose(
        joined.yearly_growth([70, 85, 100]), own.yearly_growth([70, 85, 100])
    )
    assert joined.first(130) == pytest.approx(MALES.first(130) - MALES.first(100))
    assert joined.increment(53) == pytest.approx(8 + MALES.increment(53) - MALES.increment(70))


def test_length_by_year_follows_a_cohort_that_gains_a_bin_a_year():
    steps = np.eye(4, k=1)
    steps[-1, -1] = 1
    median = length_by_year(steps, np.array([50, 60, 70, 80]), 3)[1]
    np.testing.assert_allclose(median, [55, 65, 75, np.nan])


@pytest.mark.parametrize("sex", GULF_OF_MAINE)
def test_the_default_schedule_restates_the_assessment(reference, sex):
    table = pd.read_csv(reference / "moults" / "gulf_of_maine_2015.csv").query("sex == @sex")
    schedule = GULF_OF_MAINE[sex]
    np.testing.assert_allclose(schedule.increment(table["length"]), table["increment_mean"], 0.01)
    np.testing.assert_allclose(
        schedule.yearly_growth(table["length"]), table["yearly_growth"], 0.12
    )
