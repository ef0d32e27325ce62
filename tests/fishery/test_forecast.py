from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from scipy.optimize import curve_fit

from lobstergis.fishery.cohorts import CohortModel, k_at_latitude
from lobstergis.fishery.forecast import Forecaster, score
from lobstergis.fishery.landings_fit import fit_landings


@pytest.fixture
def forecaster():
    """Landings that are the density of seven years before, with 3% noise."""
    random = np.random.default_rng(0)
    years, density = np.arange(1995, 2021), random.lognormal(0, 0.5, 26)
    settlement = pd.DataFrame({"year": years, "density": density, "length": 9, "season_left": 0.13})
    landings = pd.Series(1000 * density * random.normal(1, 0.03, 26), years + 7).loc[:2020]
    return Forecaster(settlement, landings, CohortModel(k_at_latitude(45)))


def test_the_line_and_its_limits_match_statsmodels():
    random = np.random.default_rng(1)
    index = pd.Series(random.uniform(100, 500, 12))
    landings = 5e7 + 1e5 * index + random.normal(0, 5e6, 12)
    ours = fit_landings(index, landings)["linear"]
    peer = sm.OLS(landings, sm.add_constant(index)).fit()
    limits = peer.get_prediction([[1, 50], [1, 300]]).summary_frame()
    assert ours.predict(pd.Series([50, 300])).to_numpy() == pytest.approx(
        limits[["mean", "obs_ci_lower", "obs_ci_upper"]].to_numpy()
    )
    found = ours.statistics()
    assert [found["r2"], found["p_value"], found["rse"]] == pytest.approx(
        [peer.rsquared, peer.pvalues.iloc[1], peer.scale**0.5]
    )


def test_the_power_curve_matches_scipy_and_its_limits_hold_95_percent():
    random = np.random.default_rng(2)
    held = []
    for _ in range(300):
        index = pd.Series(random.uniform(50, 900, 14))
        landings = 300 * index**0.5 + random.normal(0, 300, 14)
        fit = fit_landings(index[:12], landings)["power"]
        limits = fit.predict(index[12:])
        held += landings[12:].between(limits["lower"], limits["upper"]).tolist()
    peer, _ = curve_fit(lambda x, a, b: a * x**b, index[:12], landings[:12], [300, 0.5])
    assert [fit.a, fit.b] == pytest.approx(peer, rel=1e-4)
    assert np.mean(held) == pytest.approx(0.95, abs=0.025)


def test_an_index_of_zero_rules_out_the_power_curve_and_a_flat_one_both():
    landings = pd.Series([1.0, 2, 3, 5, 4])
    assert list(fit_landings(pd.Series([0.0, 1, 2, 3, 4]), landings)) == ["linear"]
    assert fit_landings(pd.Series([2.0] * 5), landings) == {}


def test_the_comparison_finds_the_true_lag_on_shared_years(forecaster):
    table = forecaster.comparison()
    assert set(table["predictor"]) == {"varying k", "fixed k", *(f"lag {n}" for n in range(5, 11))}
    assert set(table["first_year"]) == {2005}
    assert table.set_index("predictor")["rse"].idxmin() == "lag 7"


def test_trials_see_nothing_after_their_origin(forecaster):
    settlement = forecaster.settlement.copy()
    settlement.loc[settlement["year"] == 2012, "density"] = np.nan
    settlement.loc[settlement["year"] == 2005, "length"] = np.nan
    before = replace(forecaster, settlement=settlement, interpolate=True)

    settlement, landings = settlement.copy(), forecaster.landings.copy()
    settlement.loc[settlement["year"] > 2012, ["density", "length"]] *= 3
    landings.loc[2013:] *= 5
    model = replace(before.model, legal_size={0: 82.5, 2013: 90}, egg_bearing={0: 0, 2013: 0.5})
    after = replace(before, settlement=settlement, landings=landings, model=model)

    old, new = (case.trials().drop(columns="landings") for case in (before, after))
    assert old["origin"].min() < 2012 < old["origin"].max()
    pd.testing.assert_frame_equal(old.query("origin <= 2012"), new.query("origin <= 2012"))
    assert not old.query("origin == 2013").equals(new.query("origin == 2013"))


def test_scores_are_mean_absolute_percent_errors():
    trials = pd.DataFrame(
        [[1, 100, 110, 105, 115, 80], [1, 200, 160, 100, 220, 240], [2, 100, 150, 0, 300, 95]],
        columns=["horizon", "landings", "estimate", "lower", "upper", "carried_forward"],
    )
    table = score(trials).set_index("horizon")
    assert table.loc[1].tolist() == [2, 15, 20, 0.5, True]
    assert table.loc["all"].tolist() == pytest.approx([3, 80 / 3, 15, 2 / 3, False])
