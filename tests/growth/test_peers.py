"""Against R's nls and lm, TropFishR and fishmethods, on real tag records."""

import json

import pandas as pd
import pytest

from lobstergis import estimate_growth
from tests.growth.simulation import loglik

pytestmark = pytest.mark.filterwarnings("ignore::lobstergis.LobsterGISWarning")

FOUR_DIGITS = 5e-5
SAMPLES = ["bonito", "trout", "blackisland", "nz_M", "nz_F"]
DESIGNS = [f"{name}/{terms}" for name in SAMPLES for terms in ("s", "s_nu", "s_nu_m", "s_nu_p")]
DESIGNS += ["bonito/s_nu_sea", "bonito/s_nu_m_p_sea"]


def peer(reference, name):
    return json.loads((reference / "peers" / f"{name}.json").read_text())


def fit(reference, data, **options):
    """Our fit to the peer's file as it stands, with every row."""
    path, _, sex = data.partition(", sex ")
    table = estimate_growth(
        reference / path, time_unit="years", min_increment=None, **options
    ).table
    return table.iloc[int(sex == "M")]


@pytest.mark.parametrize("sample", SAMPLES)
def test_fixed_linf_matches_nls(reference, sample):
    fits = peer(reference, "fabens")["fits"][sample]
    nls = fits["fabens_fixed"]
    ours = fit(reference, fits["data"], linf=nls["Linf_fixed"])
    assert [ours.n, ours.k, ours.k_se, ours.loglik] == pytest.approx(
        [nls["n"], nls["estimate"]["k"], nls["se"]["k"], nls["loglik"]], rel=FOUR_DIGITS
    )


@pytest.mark.parametrize("sample", SAMPLES[1:])
def test_free_fabens_matches_nls(reference, sample):
    fits = peer(reference, "fabens")["fits"][sample]
    nls, ours = fits["fabens_free"], fit(reference, fits["data"], method="fabens")
    theirs = [nls[part][name] for name in ("k", "Linf") for part in ("estimate", "se")]
    assert [ours.k, ours.k_se, ours.linf, ours.linf_se] == pytest.approx(theirs, rel=FOUR_DIGITS)
    assert (ours.n, ours.status) == (nls["n"], "ok")
    assert ours.loglik == pytest.approx(nls["loglik"], abs=1e-6)


def test_bonito_has_no_asymptote(reference):
    ours = fit(reference, "tags/bonito.csv", method="fabens")
    assert ours.status.startswith("no asymptote")
    assert ours[["k", "k_se", "linf", "linf_se", "t0"]].isna().all()


@pytest.mark.parametrize("sample", SAMPLES[1:])
def test_gulland_holt_matches_tropfishr(reference, sample):
    fits = peer(reference, "fabens")["fits"][sample]
    theirs, ours = fits["gulland_holt"], fit(reference, fits["data"], method="gulland-holt")
    assert [ours.k, ours.k_se, ours.linf, ours.k_lower, ours.k_upper] == pytest.approx(
        [theirs["k"], theirs["k_se"], theirs["Linf"], *theirs["k_ci95"]], rel=FOUR_DIGITS
    )


def test_ford_walford_matches_lm(reference):
    lm = peer(reference, "fabens")["ford_walford"]
    ours = fit(reference, lm["data"], method="ford-walford")
    k_se = lm["slope_se"] / lm["slope"] / lm["mean_dt"]
    assert [ours.k, ours.k_se, ours.linf] == pytest.approx(
        [lm["k"], k_se, lm["Linf"]], rel=FOUR_DIGITS
    )


def test_every_grotag_design_is_tested(reference):
    assert sorted(peer(reference, "grotag")["fits"]) == sorted(DESIGNS)


@pytest.mark.parametrize("design", DESIGNS)
def test_francis_climbs_as_high_as_fishmethods_unaided(reference, design):
    theirs = peer(reference, "grotag")["fits"][design]
    lengths = theirs["alpha"], theirs["beta"]
    terms = design.split("/")[1].replace("sea", "season").split("_")
    ours = fit(reference, theirs["data"], method="francis", terms=terms, reference_lengths=lengths)

    path, _, sex = theirs["data"].partition(", sex ")
    tags = pd.read_csv(reference / path)
    tags = tags[tags["sex"] == sex] if sex else tags
    data = tags["L1"], tags["L2"], tags.get("T1", 0), tags["dt"]
    assert ours.n == theirs["n"]
    assert ours.loglik == pytest.approx(loglik(*data, ours.dropna(), *lengths), abs=1e-5)

    # For an animal longer than Linf the expected increment mu is negative, and fishmethods then
    # puts nu for mu in the standard deviation, which Francis does not. With that rule we reproduce
    # its figure; so its estimates can be scored by Francis's likelihood, and compared with ours.
    quirky = loglik(*data, theirs["estimate"], *lengths, fishmethods=True)
    assert quirky == pytest.approx(theirs["loglik"], abs=1e-4)
    assert ours.loglik >= loglik(*data, theirs["estimate"], *lengths) - 0.001
    if design != "nz_M/s_nu_m":  # Here alone the rule is worth more than 0.01: it is 0.028.
        assert ours.loglik >= theirs["loglik"] - 0.01


def test_bonito_estimates_and_standard_errors_match_fishmethods(reference):
    theirs = peer(reference, "grotag")["fits"]["bonito/s_nu_sea"]
    ours = fit(
        reference, theirs["data"], method="francis", terms="nu,season", reference_lengths=(35, 55)
    )
    for name, estimate in theirs["estimate"].items():
        assert ours[name] == pytest.approx(estimate, rel=1e-3)
        assert ours[f"{name}_se"] == pytest.approx(theirs["se"][name], rel=1e-2)
