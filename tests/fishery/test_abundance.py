import json

import numpy as np
import pandas as pd
import pytest
from scipy.stats import hypergeom

from benchmarks.accuracy.fishery import coverage
from lobstergis.fishery.abundance import exact_limits, petersen, standing_stock


def sample(marked, examined, recaptured):
    return pd.DataFrame({"marked": [marked], "examined": [examined], "recaptured": [recaptured]})


def test_estimates_and_limits_agree_with_fsa(reference):
    for peer in json.loads((reference / "peers/chapman.json").read_text())["fits"].values():
        counts = sample(peer["M"], peer["n"], peer["m"])
        ours = petersen(counts, subtract_one=True).iloc[0]
        assert ours["estimate"] == pytest.approx(peer["N_unrounded"])
        assert ours["se"] == pytest.approx(peer["SE_printed"], abs=0.05)
        assert petersen(counts)["estimate"][0] == pytest.approx(peer["N_unrounded"] + 1)
        if peer["m"]:
            # FSA gives the first stock that is rejected as too large, and we the last that is not.
            limits = [float(limit) for limit in peer["ci95"]["hypergeometric"]]
            assert [ours["lower"], ours["upper"] + 1] == limits


@pytest.mark.parametrize("counts", [(50, 40, 0), (50, 40, 1), (1, 1, 1), (12, 12, 11), (50, 3, 3)])
def test_limits_enclose_the_estimate_and_allow_for_every_animal_seen(counts):
    marked, examined, recaptured = counts
    row = petersen(sample(*counts)).iloc[0]
    assert marked + examined - recaptured <= row["lower"] <= row["estimate"] <= row["upper"]
    assert np.isinf(row["upper"]) == (recaptured == 0)


@pytest.mark.parametrize(("marked", "least"), [(25, 0.94), (400, 0.92)])
def test_summed_limits_hold_a_known_stock(marked, least):
    surveys = 150
    recaptured = np.random.default_rng(0).hypergeometric(marked, 2000 - marked, 300, 2 * surveys)
    samples = pd.DataFrame(
        {"year": np.repeat(range(surveys), 2), "sex": ["male", "female"] * surveys}
    ).assign(marked=marked, examined=300, recaptured=recaptured)
    table = standing_stock(samples, by=["year"])
    assert ((table["lower"] <= 4000) & (table["upper"] >= 4000)).mean() >= least
    assert table["estimate"].mean() == pytest.approx(4000, rel=0.08)


@pytest.mark.parametrize("counts", [(150, 150, 10), (370, 3890, 136), (12, 40, 12), (900, 5000, 1)])
def test_exact_limits_are_the_last_stocks_that_scipy_accepts(counts):
    marked, examined, recaptured = counts
    lower, upper = exact_limits(*counts)
    if recaptured < marked:
        below, at = hypergeom.cdf(recaptured, [lower - 1, lower], marked, examined)
        assert below < 0.025 <= at
    assert hypergeom.sf(recaptured - 1, upper, marked, examined) == pytest.approx(0.025, rel=0.3)
    assert hypergeom.sf(recaptured - 1, upper * 1.00001 // 1 + 1, marked, examined) < 0.025


def test_limits_of_a_huge_stock_are_those_of_the_binomial():
    lower, upper = exact_limits(10**7, 10**7, 1)
    # Poisson's exact limits for one event are 0.025318 and 5.5716.
    assert [lower, upper] == pytest.approx([1e14 / 5.5716, 1e14 / 0.025318], rel=1e-4)


@pytest.mark.parametrize("counts", [(150, 150), (100, 1500)])
def test_the_default_limits_hold_95_percent_and_the_normal_do_not(counts):
    cases = [[(*counts, expected)] for expected in np.arange(6, 60.1, 0.5)]
    assert min(coverage(case, exact=True) for case in cases) >= 0.95
    assert min(coverage(case, exact=False) for case in cases) < 0.85


def test_the_limits_of_both_sexes_hold_95_percent_of_their_sum():
    expected = [3, 6, 10, 25, 60]
    cases = [[(150, 150, male), (100, 1500, female)] for male in expected for female in expected]
    assert min(coverage(case, exact=True) for case in cases) >= 0.95


def test_the_upper_limit_falls_smoothly_with_the_recaptures():
    counts = pd.DataFrame({"marked": 150, "examined": 150, "recaptured": range(1, 61)})
    steps = -np.diff(np.log(petersen(counts)["upper"]))
    assert (steps > 0).all()
    assert (np.diff(steps) < 0.003).all()
