"""From tag records to a map in one command, on the simulated example."""

import runpy
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from lobstergis import (
    InputError,
    LobsterGISWarning,
    estimate_growth,
    fit_map,
    map_growth,
    predict,
)
from lobstergis.progress import silent
from lobstergis.study.settings import Settings
from lobstergis.workflows.study_sites import open_study
from tests.helpers import map_undrawn

pytestmark = pytest.mark.filterwarnings("ignore::lobstergis.LobsterGISWarning")

DATA = Path(__file__).parents[3] / "data"
SIX = "Buzzards|Cape Cod|Casco|Lobster|Manan|Placentia"  # Unlike enough to have their own slope.
SMALL = {"resolution": 20, "bounds": "-71,42,-66,45", "workers": 1}


@pytest.fixture(scope="module")
def tags():
    table = pd.read_csv(DATA / "example_tags_simulated.csv")
    return table[table["site"].str.contains(SIX)].reset_index(drop=True)


@pytest.fixture(scope="module")
def run(tags, tmp_path_factory):
    """Time is in a column that does not name its unit."""
    folder = tmp_path_factory.mktemp("from_tags")
    dates = tags[["release_date", "recapture_date"]].apply(pd.to_datetime)
    days = (dates["recapture_date"] - dates["release_date"]).dt.days
    tags.drop(columns=dates.columns).assign(dt=days).to_csv(folder / "tags.csv", index=False)
    tags = folder / "tags.csv"
    return map_undrawn(folder / "map", tags=tags, time_unit="days", min_increment=4, **SMALL)


def sites_of(config=None, **options):
    return open_study(Settings.of(options, config), silent)[1]


def test_the_run_keeps_the_estimates_and_accounts_for_every_record(run, tags):
    kept, alone = pd.read_csv(run.folder / "growth.csv"), estimate_growth(tags, min_increment=4)
    np.testing.assert_allclose(kept[["n", "k", "k_se"]], alone.table[["n", "k", "k_se"]], rtol=1e-5)
    assert kept["n"].sum() + len(pd.read_csv(run.folder / "growth_excluded.csv")) == len(tags)
    assert any("no moult" in warning for warning in run.warnings)


def test_the_map_gives_back_the_simulated_k(run):
    truth = runpy.run_path(str(DATA / "simulate_example_tags.py"))["SITES"]
    sites = run.sites
    k = sites["site"].map(lambda site: truth[site][2]) * np.where(sites["sex"] == "male", 1, 0.85)
    assert (sites["fitted"] / k).mean() == pytest.approx(1, abs=0.05)
    males, females = (run.layers["k"].sel(sex=sex) for sex in ("male", "female"))
    assert float((females / males).mean()) == pytest.approx(0.85, abs=0.05)


def test_the_sites_are_weighted_by_their_standard_errors(run):
    sites, ours = pd.DataFrame(run.sites), run.model.equation("male").beta
    plain = ["site", "sex", "latitude", "longitude", "k"]
    by_se, by_n = (
        fit_map(sites[[*plain, weight]]).model.equation("male").beta for weight in ("k_se", "n")
    )
    assert ours == pytest.approx(by_se, rel=1e-4)
    assert ours != pytest.approx(by_n, rel=1e-3)
    assert "latitude_inverse_variance" in set(run.coefficients["model"])


def test_the_output_of_growth_gives_the_same_map_as_its_tags(run, tags, tmp_path):
    estimate_growth(tags, min_increment=4, out=tmp_path / "growth.csv", plots=False)
    config = run.folder / "study.toml"
    again = map_undrawn(tmp_path / "map", config=config, sites=tmp_path / "growth.csv", workers=1)
    np.testing.assert_allclose(again.layers["k"], run.layers["k"], rtol=1e-4)


def test_the_study_file_repeats_the_choices(run):
    np.testing.assert_allclose(sites_of(run.folder / "study.toml")["k"], run.sites["k"])


def test_a_fitted_run_takes_no_new_choice_about_its_tags(run):
    with pytest.raises(InputError, match="--min-increment is part of the fit"):
        predict(at="43.5,-70", run=run, min_increment=3)


def test_own_tags_join_the_published_sites(tags):
    sites = sites_of(tags=tags, add_published=True)
    assert sites["source"].value_counts().to_dict() == {"published": 101, "own": 12}
    assert (sites["k_se"].notna() == (sites["source"] == "own")).all()


def test_tags_with_no_site_are_one_site(tags):
    one = tags[tags["site"] == "Sim Casco Bay"].drop(columns="site")
    with pytest.warns(LobsterGISWarning, match="count as one site"):
        assert sites_of(tags=one)["site"].tolist() == ["Tags", "Tags"]


@pytest.mark.parametrize(
    ("options", "fix"),
    [
        ({"linf": 250}, "--linf 326"),
        ({"min_increment": "none"}, "--min-increment 3"),
        ({"min_increment": 0}, "--min-increment 3"),
    ],
)
def test_tags_fitted_another_way_do_not_join_the_published_sites(tags, tmp_path, options, fix):
    with pytest.raises(InputError, match=f"not comparable. Fit yours with {fix}"):
        map_growth(tmp_path / "map", tags=tags, add_published=True, **options)
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("method", "message"), [("gulland-holt", "method gulland-holt"), ("all", "several methods")]
)
def test_the_output_of_another_method_does_not_either(tags, tmp_path, method, message):
    estimate_growth(tags[:190], method=method, out=tmp_path / "g.csv", plots=False)
    with pytest.raises(InputError, match=f"{message}.*not comparable"):
        sites_of(sites=tmp_path / "g.csv", add_published=True)


def test_a_site_that_cannot_be_fitted_is_named_and_stops_no_other(tags):
    lone = tags[:1].assign(site="Lone", tag="X1")
    with pytest.warns(LobsterGISWarning, match="left out for want of a usable k: Lone, male"):
        assert len(sites_of(tags=pd.concat([tags, lone]))) == 12


@pytest.mark.parametrize("column", ["latitude", "longitude", "sex"])
def test_a_missing_column_is_named(tags, column):
    with pytest.raises(InputError, match=f"tag records have no {column}.*--column {column}=NAME"):
        sites_of(tags=tags.drop(columns=column))


def test_a_site_with_no_position_is_named(tags):
    latitude = tags["latitude"].mask(tags["site"] == "Sim Casco Bay")
    with pytest.raises(InputError, match="No tag record of Sim Casco Bay has a position"):
        sites_of(tags=tags.assign(latitude=latitude))


@pytest.mark.parametrize(
    "option", [{"time_unit": "days"}, {"min_increment": 0}, {"repeats": "longest"}]
)
def test_an_option_for_tags_is_not_ignored_without_them(option):
    with pytest.raises(InputError, match="Give --tags too"):
        Settings.of(option)
