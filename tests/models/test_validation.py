import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from statsmodels.formula.api import ols

from lobstergis.errors import InputError
from lobstergis.models import validation
from lobstergis.models.fit import fit_model
from lobstergis.models.folds import folds
from lobstergis.models.validation import baseline_warning, validate
from tests.models.simulation import simulate, with_standard_errors

pytestmark = pytest.mark.filterwarnings("error")


def scores(sites, *models):
    return validate(sites, [fit_model(sites, model) for model in models])


def places(longitude, **columns):
    sites = pd.DataFrame({"site": range(len(longitude)), "longitude": longitude, **columns})
    return sites.assign(latitude=-45).merge(pd.Series(["male", "female"], name="sex"), how="cross")


def groups(sites):
    return sorted(sorted(set(names)) for _, names in sites["site"].groupby(folds(sites, "region")))


def test_the_published_sites_by_region(published):
    table = scores(published, "latitude", "mean").query("scheme == 'region'")
    assert table["weighted_rmse"].round(4).tolist() == [0.0109, 0.0156]
    assert table[["rows", "folds", "failed_folds"]].values.tolist() == [[101, 7, 0]] * 2


def test_leaving_out_a_site_matches_the_closed_form():
    sites = simulate(0, 20)
    errors = pd.concat(
        pd.Series(ols("k ~ temperature", rows).fit().get_influence().resid_press, rows.index)
        for _, rows in sites.groupby("sex")
    ).sort_index()
    found = scores(sites, "k ~ temperature").set_index("scheme").loc["site"]
    assert found["rmse"] == pytest.approx(np.mean(errors**2) ** 0.5)
    assert found["weighted_rmse"] == pytest.approx(np.average(errors**2, weights=sites.n) ** 0.5)


def test_the_sexes_of_a_site_leave_together():
    sites = simulate(0, 15)
    predicted = [
        fit_model(sites[sites["site"] != row.site]).predict(sites.loc[[row.Index]], row.sex)
        for row in sites.itertuples()
    ]
    errors = pd.concat(predicted)["k"] - sites["k"]
    assert_allclose(scores(sites, "mixed")["rmse"][0], np.mean(errors**2) ** 0.5)


@pytest.mark.parametrize("errors", [False, True])
def test_coverage_allows_for_each_rows_own_sampling_error(errors):
    tables = [simulate(seed, 40) for seed in range(8)]
    tables = map(with_standard_errors, tables) if errors else tables
    assert 0.925 < np.mean([scores(sites, "mixed")["coverage"] for sites in tables]) < 0.975


@pytest.mark.parametrize("region", [None, "", "all one"])
def test_without_regions_the_folds_are_blocks_even_across_180_degrees(region):
    sites = places([179.9, -179.9, 170, 170.2, 160, 160.1, -170, -170.1, 150], region=region)
    assert groups(sites) == [[0, 1], [2, 3], [4, 5], [6, 7], [8]]


def test_a_site_with_no_region_joins_a_near_one_or_starts_a_block():
    sites = places([170, 175, 170.5, 160], region=["a", "b", None, None])
    assert groups(sites) == [[0, 2], [1], [3]]


def test_a_model_that_loses_to_the_mean_is_reported():
    table = scores(simulate(0, 50), "mixed", "k ~ bs(salinity, df=8)", "mean")
    assert baseline_warning(table, "mixed") is None
    assert baseline_warning(table, "mean") is None
    warning = baseline_warning(table, "k ~ bs(salinity, df=8)")
    assert "worse than the plain mean" in warning
    assert "left-out site" in warning and "left-out region" in warning


def test_folds_that_cannot_be_fitted_are_counted_and_reported():
    sites = simulate(0, 12).assign(region=["big"] * 20 + ["small"] * 4)
    table = scores(sites, "environment", "mean")
    found = table.set_index(["model", "scheme"]).loc["environment", "region"]
    assert found[["rows", "unscored_rows", "failed_folds"]].tolist() == [4, 20, 1]
    assert "Without big" in found["note"] and "too few sites" in found["note"]
    assert "could not be tested on 1 of 2 left-out regions" in baseline_warning(
        table, "environment"
    )


def test_a_k_below_zero_counts_as_the_error_that_it_is():
    sites = places([0, 1, 2, 3, 4], k=[0.05, 0.04, 0.03, 0.02, 0.02], depth=[1, 2, 3, 4, 10])
    found = scores(sites, "k ~ depth").iloc[0]
    assert found["unscored_rows"] == 0
    assert found["rmse"] > 0.06 / 5**0.5  # The first four put the fifth at -0.04.


def test_an_unknown_scheme():
    with pytest.raises(InputError, match="Choose from site, region"):
        folds(places([0]), "year")


@pytest.mark.parametrize(
    ("model", "within"), [("environment", 1e-9), ("latitude", 1e-9), ("mixed", 2e-3)]
)
def test_among_many_sites_updating_one_fit_gives_what_refitting_does(model, within, monkeypatch):
    sites = simulate(0, 105)
    updated = scores(sites, model).iloc[0]
    monkeypatch.setattr(validation, "_MANY_SITES", 1000)
    refitted = scores(sites, model).iloc[0]
    for name in ("rmse", "weighted_rmse"):
        assert updated[name] == pytest.approx(refitted[name], rel=within)
    for name in ("coverage", "printed_coverage"):
        assert updated[name] == pytest.approx(refitted[name], abs=10 * within)
