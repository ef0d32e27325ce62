import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.optimize import minimize
from scipy.stats import t

from lobstergis.errors import LobsterGISWarning
from lobstergis.models.fit import fit_model, fit_table, specify
from tests.models.interval_coverage import TEMPERATURES, coverage
from tests.models.simulation import INTERCEPT, MALE, SLOPE, simulate

pytestmark = pytest.mark.filterwarnings("error")


def test_the_published_sites_match_nlme(published):
    model = fit_model(published, "log(k) ~ sex + latitude")
    table, fit = model.coefficients(), model.equation("male")
    assert table["term"].tolist() == ["intercept", "sex[male]", "latitude"]
    assert_allclose(table["estimate"], [0.402483, 0.185803, -0.080383], rtol=5e-5)
    assert_allclose(table["se"][1:], [0.018868, 0.014838], rtol=5e-5)
    assert_allclose([fit.site_variance, fit.residual_variance], [0.052871, 0.746498], rtol=5e-5)


def test_simulated_sites_match_nlme(sites, r):
    sites = sites.drop(columns="k_se")
    model, expected = fit_model(sites), r["by_n"]
    table, fit = model.coefficients(), model.equation("male")
    assert_allclose(table[["estimate", "se"]].T, [expected["estimate"], expected["se"]], rtol=1e-5)
    assert_allclose(table["p_value"][1:], expected["p_value"], rtol=1e-3)
    assert_allclose([fit.site_variance, fit.residual_variance], expected["variances"], rtol=1e-4)
    crossed = fit_model(sites, "log(k) ~ sex * temperature").coefficients()
    assert_allclose(crossed["f"][1:], r["crossed"], rtol=1e-4)


def assert_matches_metafor(model, r, case):
    fit, expected = model.equation("male"), dict(r[case])
    variances = [*expected.pop("variances"), 0][:2]
    assert_allclose([fit.site_variance, fit.sex_variance], variances, rtol=1e-4)
    found = {**model.coefficients(), **model.predict(pd.DataFrame(r["places"]), "male")}
    # The packages count degrees of freedom differently. Ours are 30 sites less 2 coefficients.
    found["log_sd"] = np.log(found["upper"] / found["k"]) / t.ppf(0.975, 28)
    for column, values in expected.items():
        assert_allclose(found[column], values, rtol=1e-4, err_msg=column)


def test_standard_errors_set_the_sampling_variance_as_in_metafor(sites, r):
    assert_matches_metafor(fit_model(sites), r, "known")
    assert_matches_metafor(fit_model(sites.drop(columns="n")), r, "known")


def test_sexes_that_differ_beyond_their_errors_get_an_effect_of_their_own(sites, r):
    with pytest.warns(LobsterGISWarning, match="sex within site"):
        model = fit_model(sites.assign(k_se=sites["k_se"] / 2))
    assert_matches_metafor(model, r, "understated")


def test_a_model_that_is_only_compared_is_the_same_fit_with_no_warning(sites, r):
    assert_matches_metafor(
        fit_table(specify("mixed"), sites.assign(k_se=sites["k_se"] / 2), rival=True),
        r,
        "understated",
    )


def test_rows_without_a_standard_error_fall_back_on_n(sites):
    sites["k_se"] = sites["k_se"][::3]
    x = np.column_stack([np.ones(len(sites)), sites["sex"] == "male", sites["temperature"]])
    y, same_site = np.log(sites["k"]), np.equal.outer(*[sites["site"].to_numpy()] * 2)

    def textbook_reml(sds):
        sampling = ((sites["k_se"] / sites["k"]) ** 2).fillna(sds[1] ** 2 / sites["n"])
        precision = np.linalg.inv(sds[0] ** 2 * same_site + np.diag(sampling))
        information = x.T @ precision @ x
        residual = y - x @ np.linalg.solve(information, x.T @ precision @ y)
        logs = np.linalg.slogdet(information)[1] - np.linalg.slogdet(precision)[1]
        return logs + residual @ precision @ residual

    best = minimize(textbook_reml, [0.1, 1], method="Nelder-Mead", tol=1e-7)
    fit = fit_model(sites).equation("male")
    assert_allclose([fit.site_variance, fit.residual_variance], best.x**2, rtol=1e-4)


def test_a_vanishing_standard_error_does_no_harm(sites):
    usual = fit_model(sites).predict(TEMPERATURES, "male")
    sites.loc[[0, 1], "k_se"] = 1e-17
    with pytest.warns(LobsterGISWarning, match="sex within site"):
        assert_allclose(fit_model(sites).predict(TEMPERATURES, "male"), usual, rtol=0.15)


def test_neither_row_order_nor_units_change_the_fit(sites):
    usual = fit_model(sites).predict(TEMPERATURES, "female")
    other = fit_model(sites[::-1], "log(k) ~ I(1000 * (temperature + 273.15)) + sex")
    assert_allclose(other.predict(TEMPERATURES, "female"), usual, rtol=1e-6)


def test_sexes_tagged_a_little_apart_still_test_temperature_among_sites(sites):
    lone = sites.drop_duplicates("site", keep="last")
    sites = pd.concat([lone, sites.drop(lone.index)[:4]])
    together = fit_model(sites).coefficients()["p_value"]
    sites["temperature"] += 1e-6 * (sites["sex"] == "male")
    assert_allclose(fit_model(sites).coefficients()["p_value"], together, rtol=1e-3)


@pytest.mark.parametrize(
    ("count", "errors", "sex_sd", "least"),
    [(50, False, 0, 0.94), (50, True, 0, 0.94), (50, True, 0.15, 0.94), (8, False, 0, 0.92)],
)
def test_the_interval_holds_the_true_k_of_new_places(count, errors, sex_sd, least):
    held, estimates = coverage(count, errors=errors, sex_sd=sex_sd, tables=200)
    assert least < held < 0.96
    bias = np.mean(estimates, axis=0) - [INTERCEPT, MALE, SLOPE]
    assert (abs(bias) < 3 * np.std(estimates, axis=0) / np.sqrt(200)).all()


@pytest.mark.parametrize(
    ("family", "link"), [("gaussian", "log"), ("gamma", "log"), ("inverse_gaussian", "sqrt")]
)
def test_a_glm_interval_holds_new_measurements(family, link):
    random, held = np.random.default_rng(0), []
    for _ in range(60):
        temperature = random.uniform(0, 10, 550)
        mean = (
            np.exp(-3.4 + 0.07 * temperature) if link == "log" else (0.18 + temperature / 120) ** 2
        )
        k = {
            "gaussian": random.normal(mean, 0.005),
            "gamma": random.gamma(16, mean / 16),
            "inverse_gaussian": random.wald(mean, 0.8),
        }[family]
        rows = pd.DataFrame({"site": range(550), "sex": "male", "k": k, "temperature": temperature})
        model = fit_model(rows[:50], "k ~ temperature", family=family, link=link)
        limits = model.predict(rows[50:], "male")
        held.append(rows["k"][50:].between(limits["lower"], limits["upper"]))
    assert 0.93 < np.mean(held) < 0.965


def test_the_parts_of_the_uncertainty_add_up_to_the_interval(sites):
    model = fit_model(sites)
    k, _, upper = model.predict(TEMPERATURES, "male").to_numpy().T
    slopes = model.gradient(TEMPERATURES, "male")
    variance = np.diag(slopes @ model.covariance("male") @ slopes.T) + model.place_variance(
        "male", k
    )
    assert_allclose(np.log(upper / k), model.critical_value("male") * np.sqrt(variance) / k)


def test_one_row_per_site_and_no_weights_is_least_squares():
    males = simulate(0, sexes=["male"]).drop(columns="n")
    with pytest.warns(LobsterGISWarning, match="intervals include both"):
        model = fit_model(males)
    line = np.polyfit(males["temperature"], np.log(males["k"]), 1)
    assert_allclose(model.coefficients()["estimate"], line[::-1])


def test_intervals_that_may_be_too_narrow_are_said_to_be():
    with pytest.warns(LobsterGISWarning, match="12 sites of one row each"):
        fit_model(simulate(1, 12, sexes=["male"]))
    sites = simulate(0)
    with pytest.warns(LobsterGISWarning, match="all the scatter among sites down to sampling"):
        fit_model(sites.assign(k_se=sites["k"]))
