import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from lobstergis.errors import InputError, LobsterGISWarning
from lobstergis.models.diagnostics import correlations, inflation_factors, latitude_regressions
from lobstergis.models.fit import fit_model, fit_table, specify
from lobstergis.models.formula import NAMED_MODELS

pytestmark = pytest.mark.filterwarnings("error")


def of_males(table):
    return table[table["sex"] == "male"]


@pytest.mark.parametrize(
    ("weights", "model", "sex", "expected"),
    [
        ("n", "latitude", "male", (0.28315, -0.00513, 0.448)),
        ("n", "latitude", "female", (0.22405, -0.00403, 0.538)),
        ("none", "latitude_unweighted", "male", (0.22515, -0.00387, 0.304)),
        ("none", "latitude_unweighted", "female", (0.16486, -0.00272, 0.201)),
    ],
)
def test_the_latitude_equations(published, weights, model, sex, expected):
    published["latitude"] = published["latitude"].round(3)  # as these figures were worked out
    row = latitude_regressions(published).set_index(["weights", "sex"]).loc[weights, sex]
    assert (round(row["intercept"], 5), round(row["slope"], 5), round(row["r2"], 3)) == expected
    estimates = fit_model(published, model).coefficients().set_index("sex").loc[sex, "estimate"]
    assert tuple(estimates.round(5)) == expected[:2]


def test_the_latitude_equations_from_unrounded_latitudes_match_r(published):
    by_n = latitude_regressions(published).query("weights == 'n'")[["intercept", "slope"]]
    # lm(k ~ latitude, weights = n), for males and then females
    assert_allclose(by_n, [[0.2831253671, -0.0051258593], [0.2240429638, -0.0040344363]], rtol=1e-7)


def test_a_covariate_in_large_units_gives_the_same_fit(sites):
    usual, large = (fit_model(sites, f"k ~ I(({unit} * temperature)^4)") for unit in (1, 10_000))
    assert_allclose(large.predict(sites, "male"), usual.predict(sites, "male"))


def test_each_weighting_appears_only_where_the_table_allows_it(sites, r):
    table = of_males(latitude_regressions(sites)).set_index("weights")
    found = table.loc["inverse_variance", ["intercept", "slope"]].tolist()
    assert_allclose(found, r["linear"]["latitude_inverse_variance"]["estimate"])
    assert set(latitude_regressions(sites.drop(columns=["n", "k_se"]))["weights"]) == {"none"}
    with pytest.raises(InputError, match="needs k_se in every row"):
        fit_model(sites.drop(columns="k_se"), "latitude_inverse_variance")


def test_linear_models_their_type_iii_tests_and_intervals_match_r(sites, r):
    assert len(r["linear"]) == 5
    for name, expected in r["linear"].items():
        model = fit_model(sites, name)
        found = {**of_males(model.coefficients())}
        found |= {**model.predict(pd.DataFrame(r["places"]), "male")}
        for column, values in expected.items():
            assert_allclose(found[column], values, rtol=1e-6, err_msg=f"{name}: {column}")


@pytest.mark.parametrize("link", ["identity", "log", "inverse", "sqrt"])
@pytest.mark.parametrize("family", ["gaussian", "Gamma", "inverse.gaussian"])
def test_every_family_and_link_matches_r(sites, r, family, link):
    model = fit_model(sites, "k ~ temperature + depth", family=family, link=link)
    found = {**of_males(model.coefficients()), **model.predict(pd.DataFrame(r["places"]), "male")}
    for column, values in r["general"][f"{family} {link}"].items():
        assert_allclose(found[column], values, rtol=1e-4, err_msg=column)


def test_type_iii_tests_of_a_class_and_its_interaction_match_r(sites, r):
    table = of_males(fit_model(sites, "k ~ C(substrate) * temperature").coefficients())
    assert_allclose(table["f"][1:], np.repeat(r["classes"], [2, 1, 2]), rtol=1e-6)


def test_splines_match_r_and_go_on_straight(sites, r):
    assert len(r["curves"]) == 2
    for formula, expected in r["curves"].items():
        model = fit_model(sites, formula)
        assert_allclose(model.predict(pd.DataFrame(r["places"]), "male")["k"], expected, rtol=1e-6)
        beyond = model.predict(pd.DataFrame({"temperature": [10, 10.1, 10.2]}), "male")["k"]
        assert np.diff(beyond, 2) == pytest.approx(0, abs=1e-12)


def test_inflation_factors_and_correlations_match_r(sites, r):
    factors = of_males(inflation_factors(sites))
    assert_allclose(factors["vif"], r["vif"]["full"] + r["vif"]["environment"], rtol=1e-6)
    pair = correlations(sites).set_index(["first", "second"]).loc["latitude", "depth"]
    assert_allclose(pair[["r", "p_value"]], list(r["correlation"].values()), rtol=1e-6)


def test_a_collinear_covariate_inflates_the_rest_no_more_than_a_constant_one(sites):
    collinear, constant = (
        inflation_factors(sites.assign(salinity=salinity)).query("term == 'temperature'")["vif"]
        for salinity in (30 + sites["depth"] / 100, 32.1)
    )
    assert_allclose(collinear, constant, rtol=1e-9)


def test_a_covariate_that_adds_nothing_is_named(sites):
    sites["salinity"] = 30 + sites["depth"] / 100
    assert np.isinf(inflation_factors(sites).query("term == 'salinity'")["vif"]).all()
    with pytest.raises(InputError, match="salinity is constant over the sites, or collinear"):
        fit_model(sites, "environment")


@pytest.mark.parametrize("model", [*NAMED_MODELS, "k ~ cr(depth, df=3)", "mixed: center(depth)"])
@pytest.mark.parametrize("count", [1, 2])
def test_too_few_sites_get_one_message_with_the_number_needed(sites, model, count):
    both = sites[sites.duplicated("site", keep=False)]
    with pytest.raises(InputError, match=rf"too few sites \({count}\); it needs at least \d"):
        fit_model(both[: 2 * count], model)


@pytest.mark.parametrize(("model", "needed"), [("mixed", 4), ("full", 7), ("mean", 3)])
def test_the_number_of_sites_asked_for_is_enough(sites, model, needed):
    both = sites[sites.duplicated("site", keep=False)]
    with pytest.raises(InputError, match=f"at least {needed}"):
        fit_model(both[: 2 * needed - 2], model)
    fitted = fit_table(specify(model), both[: 2 * needed])
    assert fitted.predict(sites, "male")["k"].notna().any()


@pytest.mark.parametrize(
    "choice",
    [
        {"model": "mixed"},
        *(
            {"model": "k ~ temperature", "family": family, "link": link}
            for family in ("gaussian", "gamma", "inverse_gaussian")
            for link in ("identity", "log", "inverse", "sqrt")
        ),
    ],
    ids=str,
)
def test_no_k_or_bound_is_zero_or_less(sites, choice):
    temperature = [*np.linspace(-100, 100, 2001), -1e6, 1e6, np.inf, np.nan]
    found = fit_model(sites, **choice).predict(pd.DataFrame({"temperature": temperature}), "male")
    assert found.isna().sum(axis=1).isin([0, 3]).all()
    assert found[-2:].isna().all(axis=None)
    assert found[1000:1100].notna().all(axis=None)  # 0 to 10 degrees
    k, lower, upper = found.dropna().to_numpy(dtype="float32").T
    assert ((lower > 0) & (lower <= k) & (k <= upper) & np.isfinite(upper)).all()


def test_a_line_that_falls_below_zero_gives_no_prediction(published):
    north = pd.DataFrame({"latitude": [55.1, 55.3]})  # 0.28315 / 0.00513 is 55.2
    assert fit_model(published, "latitude").predict(north, "male")["k"].isna().tolist() == [0, 1]


def test_a_blank_n_is_weighted_as_the_median_and_said_so(sites):
    sites.loc[0, "n"] = np.nan
    with pytest.warns(LobsterGISWarning, match="1 of the site table's rows have no n"):
        found = fit_model(sites, "latitude")
    assert found.to_dict() == fit_model(sites.fillna(sites["n"].median()), "latitude").to_dict()


@pytest.mark.parametrize(
    ("changes", "choice", "message"),
    [
        ({"k": 0}, {}, "k = 0; it must be a number above zero"),
        ({"temperature": np.nan}, {}, "'site 0' has temperature = nan"),
        ({"sex": "M"}, {}, "the sex 'M'"),
        ({}, {"model": "k ~ oxygen"}, "needs oxygen, but the columns at hand are"),
        ({}, {"model": "k ~ log(temperature - 5)"}, "has no value at site"),
        ({}, {"family": "gamma"}, "mixed model takes no family"),
        ({}, {"model": "mean", "family": "poisson"}, "Unknown family 'poisson'"),
        ({}, {"model": "mean", "link": "logit"}, "Unknown link 'logit'"),
    ],
)
def test_refusals(sites, changes, choice, message):
    with pytest.raises(InputError, match=message):
        fit_model(sites.assign(**changes), **choice)
