"""Sainsbury's bias, and the figures of Raper (2012) that the bundled table must give back."""

import numpy as np
import pandas as pd
import pytest

from lobstergis import InputError, LobsterGISWarning, corrected_k
from lobstergis.growth.bias import BiasByLatitude, length_bias, variance_from_bias
from lobstergis.io import bundled

SITES = pd.read_csv(bundled.SITES)


def test_the_formula_is_the_mean_of_simulated_animals():
    k = np.random.default_rng(0).gamma(4, 0.05 / 4, 400_000)
    ratio = (1 - np.exp(-0.05 * 25)) / np.mean(1 - np.exp(-k * 25))
    assert length_bias(0.05, 0.05**2 / 4, 25) == pytest.approx(ratio, rel=1e-3)
    assert length_bias(0.05, 0, 25) == pytest.approx(1)


def test_the_bias_at_25_gives_back_the_bias_at_8():
    variance = [variance_from_bias(row.k, row.bias_age_25, 25) for row in SITES.itertuples()]
    assert np.abs(length_bias(SITES["k"], variance, 8) - SITES["bias_age_8"]).max() < 0.0075


@pytest.mark.parametrize(
    ("sex", "age", "intercept", "slope"),
    [
        ("male", 8, 1.27, -0.0053),
        ("male", 25, 1.37, -0.0071),
        ("female", 8, 1.28, -0.0055),
        ("female", 25, 1.46, -0.0089),
    ],
)
def test_bias_by_latitude_follows_the_published_lines(sex, age, intercept, slope):
    sites = SITES[SITES["sex"] == sex]
    line = np.polyfit(sites["latitude"], sites[f"bias_age_{age}"], 1, w=np.sqrt(sites["n"]))
    assert line[0] == pytest.approx(slope, abs=1e-4)
    assert line[1] == pytest.approx(intercept, abs=0.01)
    latitudes = np.array([42, 46, 50])
    assert BiasByLatitude.fit(sites)(latitudes, age) == pytest.approx(
        np.polyval(line, latitudes), abs=0.005
    )


@pytest.mark.parametrize(
    ("sex", "printed", "intercept", "slope"),
    [
        ("male", 1.27 - 45 * 0.0053, 0.28315, -0.00513),
        ("female", 1.28 - 45 * 0.0055, 0.22405, -0.00403),
    ],
)
def test_the_correction_is_a_few_percent_and_not_the_misprinted_one(sex, printed, intercept, slope):
    bias = corrected_k(45, 8, sex, k=1)
    assert bias == pytest.approx(printed, abs=0.01)
    assert corrected_k(45, 8, sex) / bias == pytest.approx(intercept + 45 * slope, abs=3e-4)


def test_corrected_k_knows_its_limits():
    assert corrected_k([[43], [47]], [5, 10, 20], "male").shape == (2, 3)
    with pytest.warns(LobsterGISWarning, match="extrapolated"):
        assert np.isnan(corrected_k(60, 8, "male"))
    with pytest.raises(InputError, match="age 1 to 30"):
        corrected_k(45, 50, "male")
    with pytest.raises(InputError, match="'M'"):
        corrected_k(45, 8, "M")
