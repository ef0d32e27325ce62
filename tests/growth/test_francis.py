import numpy as np
import pandas as pd
import pytest
from scipy import optimize

from lobstergis.growth import francis as module
from lobstergis.growth.francis import compare, fit_terms, francis, refit, select_terms
from lobstergis.growth.likelihood import TERMS, Likelihood
from lobstergis.growth.newton import maximise
from tests.growth.simulation import (
    ALPHA,
    BETA,
    FULL_TRUTH,
    TRUTH,
    expected_increment,
    francis_records,
    loglik,
)

LENGTHS = (ALPHA, BETA)
TRUE_K = -np.log(1 - 12 / 60)


def coverage(fits, truth):
    shares = {"k": np.mean([fit.k_lower <= TRUE_K <= fit.k_upper for fit in fits])}
    for name, value in truth.items():
        limits = [(fit.details[f"{name}_lower"], fit.details[f"{name}_upper"]) for fit in fits]
        shares[name] = np.mean([lower <= value <= upper for lower, upper in limits])
    print({name: round(float(share), 3) for name, share in shares.items()})
    return shares


def test_the_peak_is_that_of_the_printed_likelihood():
    records = francis_records(0, FULL_TRUTH)
    data = records[["release_length", "recapture_length", "release_time", "years"]].to_numpy().T
    ours = francis(records, terms=TERMS, reference_lengths=LENGTHS)
    best = optimize.minimize(
        lambda x: -loglik(*data, dict(zip(FULL_TRUTH, x, strict=True))),
        list(FULL_TRUTH.values()),
        method="Nelder-Mead",
        options={"maxfev": 5000, "xatol": 1e-6, "fatol": 1e-8},
    )
    assert ours.loglik == pytest.approx(-best.fun, abs=1e-5)
    assert [ours.details[name] for name in FULL_TRUTH] == pytest.approx(best.x, rel=1e-3)


def test_the_gradient_is_the_slope_of_the_likelihood():
    model = Likelihood(francis_records(0, FULL_TRUTH), TERMS)
    x = np.array([0.9, 0.3, -1.5, 0.05, 0.1, 0.07, 0.4, 0.55])
    slopes = optimize.approx_fprime(x, lambda x: model(x[None])[0][0])
    assert model(x[None])[1][0] == pytest.approx(slopes, rel=1e-4, abs=1e-3)


def test_intervals_from_the_curvature_cover_every_parameter(monkeypatch):
    for name in ("s", "nu", "p"):  # Three starts find these samples' peaks, as all 24 do.
        monkeypatch.setitem(module._STARTS, name, module._STARTS[name][-1:])
    samples = [francis_records(seed, FULL_TRUTH) for seed in range(150)]
    fits = [francis(records, terms=TERMS, reference_lengths=LENGTHS) for records in samples]
    for name, share in coverage(fits, FULL_TRUTH).items():
        assert share == pytest.approx(0.95, abs=0.054), name  # Three standard errors.


def test_bootstrap_intervals_cover():
    truth = TRUTH | {"nu": 0.2}
    fits = [
        francis(
            francis_records(seed, truth, 150),
            terms=["nu"],
            reference_lengths=LENGTHS,
            bootstrap=200,
            seed=seed,
        )
        for seed in range(150)
    ]
    for name, share in coverage(fits, truth).items():
        assert share == pytest.approx(0.95, abs=0.054), name


def test_a_refit_is_the_fit_to_the_resampled_records():
    records = francis_records(3, TRUTH | {"nu": 0.2}, 80)
    fit = fit_terms(records, ["nu"])
    counts = np.random.default_rng(5).multinomial(80, np.full(80, 1 / 80))
    afresh = francis(records.loc[records.index.repeat(counts)], terms=["nu"])
    assert fit.model.parameters(refit(fit, 1, 5))["k"] == pytest.approx([afresh.k], rel=1e-3)


def test_failed_refits_are_counted_and_reported(monkeypatch):
    monkeypatch.setattr(module, "refit", lambda *arguments: refit(*arguments)[:80])
    estimate = francis(francis_records(0, TRUTH), terms=(), bootstrap=100)
    assert estimate.details["failed_refits"] == 20
    assert estimate.status == "20 of 100 bootstrap refits failed"


def test_a_climb_with_no_top_is_not_called_converged():
    def objective(x, rows):
        bend = rows[:, None]  # The first problem is a slope without end; the second peaks at 1.
        return (x - bend * x**2 / 2)[:, 0], 1 - bend * x

    peaks = maximise(objective, np.zeros((2, 1)), np.array([-np.inf]), np.array([np.inf]))
    assert peaks.converged.tolist() == [False, True]
    assert peaks.x[1] == pytest.approx([1])


def test_the_seed_decides_the_bootstrap():
    records = francis_records(0, TRUTH, 60)
    lower = [francis(records, terms=(), bootstrap=50, seed=seed).k_lower for seed in (1, 1, 2)]
    assert lower[0] == lower[1] != lower[2]


def test_k_does_not_depend_on_the_reference_lengths():
    records = francis_records(0, FULL_TRUTH)
    one, other = (francis(records, reference_lengths=pair) for pair in [(60, 120), (5, 400)])
    assert (one.k, one.k_se, one.loglik) == (other.k, other.k_se, other.loglik)
    assert one.details["g_alpha"] != other.details["g_alpha"]


@pytest.mark.parametrize(
    ("alpha", "beta", "g_alpha", "g_beta", "length", "printed"),
    [(75, 145, 15.85, 1.06, 110, 8.46), (70, 135, 15.84, 0.41, 100, 8.72)],
)
def test_growth_at_kure_atoll(alpha, beta, g_alpha, g_beta, length, printed):
    """O'Malley and MacDonald (2009), from records simulated along their curves."""
    first, at = np.linspace(alpha, beta, 200), {"g_alpha": g_alpha, "g_beta": g_beta}
    second = first + expected_increment(first, 0, 1, at, alpha, beta) + np.tile([0.05, -0.05], 100)
    records = pd.DataFrame({"release_length": first, "recapture_length": second, "years": 1.0})
    estimate = francis(records, terms=(), lengths=[length])
    assert estimate.details[f"growth_at_{length}"] == pytest.approx(printed, abs=0.006)


def test_stepwise_selection_finds_the_terms_that_are_there():
    assert select_terms(francis_records(0, FULL_TRUTH, 800)).model.terms == tuple(TERMS)
    chosen = [select_terms(francis_records(seed, TRUTH, 100)).model.terms for seed in range(30)]
    assert chosen.count(()) >= 22  # Four tests at 5% each leave about 85% alone.


def test_a_term_must_gain_what_the_paper_asks():
    assert module._p_value(1.92, 1) == pytest.approx(0.05, abs=1e-3)
    assert module._p_value(3.0, 2) == pytest.approx(0.05, abs=1e-3)


def test_the_test_between_groups_has_its_size_and_some_power():
    def p_value(seed, other):
        groups = {
            "a": francis_records(seed, TRUTH, 80),
            "b": francis_records(~seed % 999, other, 80),
        }
        return compare(groups, ())["p_value"]

    false_alarms = np.mean([p_value(seed, TRUTH) < 0.05 for seed in range(200)])
    print(f"false alarms: {false_alarms:.3f}")
    assert false_alarms == pytest.approx(0.05, abs=0.046)
    assert p_value(0, TRUTH | {"g_alpha": 17.0}) < 1e-6


def test_a_group_too_small_to_compare_is_named():
    test = compare({"a": francis_records(0, TRUTH), "b": francis_records(1, TRUTH, 3)}, ())
    assert np.isnan(test["p_value"])
    assert test["status"].startswith("b cannot be fitted")


def test_a_parameter_on_its_bound_says_so_and_has_no_standard_error():
    records = francis_records(0, TRUTH, 60)
    mu = expected_increment(records["release_length"], 0, records["years"], TRUTH)
    records["recapture_length"] = records["release_length"] + mu + np.tile([1, -1], 30)
    estimate = francis(records, terms=["p"])
    assert estimate.status.startswith("p is at a bound: the records show no outliers")
    assert np.isnan(estimate.details["p_se"])


def test_too_many_outliers_are_not_mistaken_for_none():
    estimate = francis(francis_records(0, TRUTH | {"p": 0.4}), terms=["p"])
    assert estimate.status.startswith("p is at a bound: 25% of the records or more")


def test_without_an_asymptote_growth_is_given_but_k_is_not():
    truth = {"g_alpha": 8.0, "g_beta": 14.0, "s": 1.0}
    estimate = francis(francis_records(0, truth), terms=(), reference_lengths=LENGTHS)
    assert estimate.status.startswith("no asymptote")
    assert np.isnan([estimate.k, estimate.linf, estimate.k_upper]).all()
    assert estimate.details["g_beta"] == pytest.approx(14, abs=0.4)


def test_skipped_moults_are_not_written_off_as_outliers_in_silence():
    records = francis_records(0, TRUTH, 200).query("years > 0.7").reset_index(drop=True)
    slips, skipped = records.copy(), records.copy()
    slips.loc[:7, "recapture_length"] += 20
    skipped.loc[:7, "recapture_length"] = skipped["release_length"]
    assert francis(slips, terms=["p"]).status == "ok"
    assert francis(skipped, terms=["p"]).status.startswith("8 records with no growth count as")


@pytest.mark.parametrize(("n", "status"), [(8, "a group has only 8 records"), (30, "ok")])
def test_a_test_between_small_groups_is_doubted(n, status):
    groups = {"a": francis_records(0, TRUTH, n), "b": francis_records(1, TRUTH, 80)}
    assert compare(groups, ())["status"].startswith(status)
