"""The shipped year effects: what they say, and where they say nothing."""

import numpy as np
import pytest

from lobstergis.io.year_effects import YEAR_EFFECTS, year_effects
from lobstergis.spatial.atlas import YEAR

MAINE, FUNDY, NEW_JERSEY = (-69.4, 43.7, 50), (-66.0, 45.0, 50), (-73.8, 39.6, 30)
MAGDALEN_SHALLOWS = (-63.0, 47.3, 60)


def at(place, years, months=YEAR):
    change, sd = year_effects().mean_of(years, months).at(*np.array([place], float).T)
    return change.item(), sd.item()


def test_the_gulf_of_maine_was_cold_in_2004_and_warm_in_2012_and_2021():
    cold, usual, warm, warmer = (
        at(MAINE, years)[0] for years in ([2004], range(2005, 2024), [2012], [2021])
    )
    assert cold < -1
    assert abs(usual) < 0.3
    assert min(warm, warmer) > 0.8


@pytest.mark.parametrize(
    ("place", "year", "months"),
    [
        ((-54.4, 47.2, 20), 2012, YEAR),  # Placentia Bay
        ((-59.15, 47.55, 20), 2012, YEAR),  # Port aux Basques, beside the Cabot Strait section
        ((-66.4, 50.1, 20), 2012, YEAR),  # Sept-Iles
        ((10.0, 45.0, 20), 2012, YEAR),
        (MAGDALEN_SHALLOWS, 1995, YEAR),
        (MAGDALEN_SHALLOWS, 2012, (2,)),
        (NEW_JERSEY, 1971, YEAR),
    ],
)
def test_where_and_when_no_survey_ran_there_is_no_value(place, year, months):
    assert np.isnan(at(place, [year], months)).all()


def test_the_sd_follows_the_surveys():
    assert at(FUNDY, [2012])[1] < 0.7 * at(FUNDY, [1971])[1]
    assert at(MAINE, range(2010, 2020))[1] < at(MAINE, [2012])[1] < at(MAINE, [2012], (8,))[1]


def test_the_file_holds_a_coarse_lattice_of_seasons_and_no_station():
    with np.load(YEAR_EFFECTS) as stored:
        assert set(np.diff(stored["latitude"])) == {0.5}
        assert set(np.diff(stored["longitude"])) == {0.75}
        assert stored["change"].shape == (54, 4, stored["kept"].sum(), 5)
