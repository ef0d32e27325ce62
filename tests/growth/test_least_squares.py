import runpy
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from scipy.optimize import curve_fit

from lobstergis.growth import least_squares as fit
from tests.growth.simulation import curve_records

ESTIMATORS = {
    "fixed-linf": lambda records: fit.fixed_linf(records, 160),
    "binned": lambda records: fit.binned(records, 160),
    "fabens": fit.fabens,
    "ford-walford": fit.ford_walford,
    "gulland-holt": fit.gulland_holt,
}


def records(first, second, years=1.0):
    return pd.DataFrame({"release_length": first, "recapture_length": second, "years": years})


@pytest.mark.parametrize("method", ESTIMATORS)
def test_intervals_cover_the_true_k_95_times_in_100(method):
    # The two straight lines assume near-equal times, so they are given them.
    years = (0.98, 1.02) if "-" in method and method != "fixed-linf" else (0.5, 2.5)
    fits = [ESTIMATORS[method](curve_records(seed, years=years)) for seed in range(400)]
    coverage = np.mean([one.k_lower <= 0.2 <= one.k_upper for one in fits])
    print(f"{method}: {coverage:.3f}")
    assert coverage == pytest.approx(0.95, abs=0.033)  # Three standard errors.
    assert np.mean([one.k for one in fits]) == pytest.approx(0.2, rel=0.02)
    if not np.isnan(fits[0].linf_se):
        held = np.mean([abs(one.linf - 160) <= 2 * one.linf_se for one in fits])
        assert held == pytest.approx(0.95, abs=0.033)


def test_the_fixed_linf_interval_allows_for_growth_by_moults():
    script = runpy.run_path(str(Path(__file__).parents[2] / "data" / "simulate_example_tags.py"))

    def estimate(seed, n):
        tags = script["recaptures"](0.05, n, np.random.default_rng(seed))
        tags["years"] = (tags["recapture_date"] - tags["release_date"]).dt.days / 365.25
        return fit.fixed_linf(tags.query("recapture_length - release_length > 3"), 326)

    # Skipped moults keep k a little under 0.05; the interval is for what a vast study would find.
    limit, fits = estimate(0, 50_000).k, [estimate(seed, 50) for seed in range(1, 401)]
    held = np.mean([one.k_lower <= limit <= one.k_upper for one in fits])
    plain = np.mean([abs(one.k - limit) <= 2.02 * one.k_se for one in fits])
    print(f"by moults: k tends to {limit:.4f}; interval {held:.3f}, from k_se alone {plain:.3f}")
    assert held == pytest.approx(0.95, abs=0.033)


def test_the_robust_error_agrees_with_statsmodels():
    data = curve_records(1)
    ours = fit.fixed_linf(data, 160)
    slopes = (160 - data["release_length"]) * data["years"] * np.exp(-ours.k * data["years"])
    errors = data["recapture_length"] - data["release_length"] - ours.expected
    theirs = sm.OLS(errors, slopes).fit().HC3_se.item()
    assert ours.details["k_se_robust"] == pytest.approx(theirs, rel=1e-6)


def test_fabens_agrees_with_scipy():
    data = curve_records(1)

    def second(x, k, linf):
        return linf * (1 - np.exp(-k * x[1])) + x[0] * np.exp(-k * x[1])

    x = data["release_length"], data["years"]
    best, covariance = curve_fit(second, x, data["recapture_length"], (0.1, 200))
    ours = fit.fabens(data)
    assert [ours.k, ours.linf] == pytest.approx(best, rel=1e-6)
    assert [ours.k_se, ours.linf_se] == pytest.approx(np.sqrt(np.diag(covariance)), rel=1e-4)


@pytest.mark.parametrize("k", [0.003, 0.05, 0.9, 3.0])
def test_no_start_value_is_needed(k):
    assert fit.fabens(curve_records(0, k=k, sd=1e-3)).k == pytest.approx(k, rel=0.01)


def test_the_straight_lines_on_exact_growth():
    exact = curve_records(0, sd=0, years=(1, 1))
    walford, holt = fit.ford_walford(exact), fit.gulland_holt(exact)
    assert [walford.k, walford.linf, holt.linf] == pytest.approx([0.2, 160, 160])
    assert holt.k == pytest.approx(2 * np.tanh(0.1))  # The method's known shortfall.
    assert np.isnan(walford.k_se)
    assert walford.status.startswith("no standard error")


def test_binned_weights_each_bin_by_its_count():
    # Bins at 70 (three animals, mean 82) and 90 (one, 99); the share grown is a weighted slope.
    binned = fit.binned(records([69, 70, 72, 91], [80, 82, 84, 99]), 326)
    share = (3 * 256 * 12 + 236 * 9) / (3 * 256**2 + 236**2)
    assert binned.k == pytest.approx(-np.log(1 - share))


@pytest.mark.parametrize("method", ["fabens", "ford-walford", "gulland-holt"])
def test_growth_that_quickens_with_length_has_no_asymptote(method):
    first = np.arange(60.0, 100)
    estimate = ESTIMATORS[method](records(first, 1.15 * first + np.sin(first)))
    assert estimate.status.startswith("no asymptote")
    assert np.isnan([estimate.k, estimate.linf]).all()


def test_a_narrow_range_of_lengths_leaves_the_asymptote_unknown():
    first = np.tile([80.0, 81.0], 6)
    estimate = fit.fabens(records(first, first + np.repeat([9, 12, 15], 4) - 0.05 * (first - 80)))
    assert estimate.status.startswith("no identifiable asymptote")


@pytest.mark.parametrize(
    ("method", "data", "status"),
    [
        ("fixed-linf", records([80], [90]), "too few"),
        ("fixed-linf", records([80, 82], [79, 80]), "no growth"),
        ("fixed-linf", records([80, 82], [160, 160]), "did not converge"),
        ("fixed-linf", records([80, 82], [81, 83], 0.0), "did not converge"),
        ("binned", records([80, 81], [90, 92]), "every release length"),
        ("fabens", records([80, 80, 80], [90, 91, 92]), "no identifiable"),
        ("ford-walford", records([80, 85, 90], [99, 97, 96]), "recapture length does not"),
    ],
)
def test_a_failed_fit_shows_no_number(method, data, status):
    estimate = ESTIMATORS[method](data)
    assert estimate.status.startswith(status)
    assert np.isnan([estimate.k, estimate.k_se, estimate.linf, estimate.loglik]).all()
