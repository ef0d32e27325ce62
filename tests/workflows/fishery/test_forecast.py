from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import lobstergis
from lobstergis import InputError, forecast_landings
from tests.helpers import printed_by

DATA = Path(__file__).parents[3] / "data"
SETTLEMENT, LANDINGS = (
    pd.read_csv(DATA / f"simulated_{name}.csv") for name in ("settlement", "landings")
)
RECENT = LANDINGS[-7:]
"""Each year of landings costs a trial forecast."""

pytestmark = pytest.mark.filterwarnings("ignore::lobstergis.LobsterGISWarning")


def forecast(settlement=SETTLEMENT, landings=RECENT, **options):
    if not options.keys() & {"k", "at"}:
        options.setdefault("latitude", 45.06)
    return forecast_landings(settlement, landings, **options)


def index(settlement=SETTLEMENT, **options):
    return forecast(settlement, None, **options).table.set_index("year")["index"]


def warned(result, text):
    return any(text in warning for warning in result.warnings)


def test_the_command_recovers_the_simulated_fishery(tmp_path):
    printed = printed_by(
        *("forecast", DATA / "simulated_settlement.csv", "--latitude", 45.06, "--out", tmp_path),
        *("--landings", DATA / "simulated_landings.csv"),
    )
    assert "the forecast beats carrying the last landings forward" in printed
    table = pd.read_csv(tmp_path / "forecast.csv")
    ahead = table.query("period == 'forecast'")
    assert ahead["year"].tolist() == list(range(2025, 2031))
    truth = 400 + 5 * ahead["index"]
    assert ((ahead["lower"] < truth) & (truth < ahead["upper"])).all()
    assert table.query("period == 'incomplete'")["estimate"].isna().all()
    line = pd.read_csv(tmp_path / "forecast_fits.csv", index_col="form").loc["linear"]
    assert line[["b", "rse"]].tolist() == pytest.approx([5, 150], rel=0.15)
    comparison = pd.read_csv(tmp_path / "forecast_comparison.csv", index_col="predictor")
    assert comparison["rse"].idxmin() == "varying k"
    for name in ("ages", "validation", "trials"):
        assert len(pd.read_csv(tmp_path / f"forecast_{name}.csv"))
    assert (tmp_path / "forecast.png").read_bytes().startswith(b"\x89PNG")
    assert printed.partition("Wrote")[0] in (tmp_path / "forecast_summary.txt").read_text()


def test_a_forecast_that_loses_says_so_in_its_text_and_its_figure():
    result = forecast(landings=LANDINGS.assign(landings_t=1000 * 1.03 ** np.arange(25)), fit="best")
    assert "does not beat carrying the last landings forward" in " ".join(result.summary.split())
    assert "does not beat" in result.plot().get_suptitle()
    assert warned(result, "does not beat")


def test_the_default_starts_from_the_last_landings_and_the_thesiss_fits_do_not():
    raised = LANDINGS.assign(landings_t=LANDINGS["landings_t"] * np.r_[[1] * 21, [2] * 4])
    anchored, best = (forecast(landings=raised, **options) for options in ({}, {"fit": "best"}))
    assert anchored.fits.query("chosen")["form"].item() == "anchored"
    assert best.fits["form"].tolist() == ["linear", "power"]
    truth = 2 * (400 + 5 * anchored.table.set_index("year")["index"][2025])
    estimates = [each.table.set_index("year")["estimate"][2025] for each in (anchored, best)]
    assert estimates[0] == pytest.approx(truth, rel=0.1)
    assert estimates[1] < 0.8 * truth


def test_a_forecast_that_cannot_start_from_the_last_landings_says_so():
    gap = SETTLEMENT.query("year != 2017")
    assert warned(
        forecast(gap, LANDINGS[-9:]), "starts from the landings of 2022, not those of 2024"
    )
    assert "those of 2024" in " ".join(forecast(gap, LANDINGS[-9:], fill_gaps=True).summary.split())


def test_an_index_of_zero_gets_the_line_and_a_warning():
    barren = SETTLEMENT.assign(density=SETTLEMENT["density"].mask(SETTLEMENT["year"] < 2000, 0))
    default, line = (
        forecast(barren, LANDINGS[:12], k_sd=0, **options) for options in ({}, {"fit": "linear"})
    )
    assert warned(default, "Say --fit linear")
    assert not warned(line, "Say --fit linear")
    assert default.table.equals(line.table)


@pytest.mark.parametrize("fit", ["anchored", "linear"])
def test_a_new_legal_size_acts_in_full(fit):
    same, raised = (
        forecast(landings=LANDINGS[-6:], legal_size=s, fit=fit)
        for s in (82.5, {2000: 82.5, 2026: 84.5})
    )
    names = ["index", "estimate", "lower", "upper"]
    ratios = raised.table.set_index("year")[names] / same.table.set_index("year")[names]
    assert ratios["index"][2026] < 0.93
    np.testing.assert_allclose(ratios.loc[2020:2029], np.tile(ratios.loc[2020:2029, ["index"]], 4))
    assert "acts in full" in " ".join(raised.summary.split())


def test_a_past_change_of_legal_size_is_not_taken_for_one_of_recruitment():
    sizes = {2000: 76, 2020: 79, 2024: 82.5}
    ratio = index(legal_size=sizes) / index()
    moved = LANDINGS.assign(landings_t=LANDINGS["landings_t"] * LANDINGS["year"].map(ratio))
    plain, changed = (
        forecast(landings=LANDINGS[-7:]),
        forecast(landings=moved[-7:], legal_size=sizes),
    )
    assert changed.fits["b"].iloc[-1] == pytest.approx(plain.fits["b"].iloc[-1])
    estimates = [each.table.set_index("year")["estimate"][2025] for each in (plain, changed)]
    assert estimates[1] / estimates[0] == pytest.approx(ratio[2025])


def test_each_sex_grows_to_its_own_linf():
    both, male, female = (
        forecast(landings=None, k=0.07, linf=linf) for linf in ("300,220", 300, 220)
    )
    for sex, alone in [("male", male), ("female", female)]:
        assert both.ages["age"] @ both.ages[sex] == pytest.approx(
            alone.ages["age"] @ alone.ages[sex],
            abs=0.001,  # The table leaves out the rarest ages.
        )
    assert "300 mm for males and 220 mm for females" in " ".join(both.summary.split())
    assert forecast(landings=None, k=0.07, linf=both.linf).table.equals(both.table)


def test_the_age_is_also_given_in_years_since_settlement():
    years = lobstergis.age_at_legal_size(0.05)
    assert f"about {years:.1f} years since" in " ".join(
        forecast(landings=None, k=0.05).summary.split()
    )


@pytest.mark.parametrize(
    ("options", "flag"),
    [
        ({"fit": "power"}, "--fit"),
        ({"k_sd": 0, "simulate": 10}, "--simulate"),
        ({"fill_gaps": True}, "--fill-gaps"),
        (
            {"start_length": 10, "table_options": {"columns": {"length": "own"}}},
            "--column length=own",
        ),
        ({"table_options": {"points_crs": "ddmm"}}, "--points-crs"),
        (
            {"legal_size": 80, "table_options": {"columns": {"legal_size": "a"}}},
            "--column legal_size=a",
        ),
    ],
)
def test_an_option_with_nothing_to_do_is_pointed_out(options, flag):
    with pytest.warns(lobstergis.LobsterGISWarning, match=f"{flag} was not used"):
        forecast(SETTLEMENT[:3].assign(own=12), None, **options)
    assert not warned(forecast(SETTLEMENT[:3], None), "was not used")


def test_a_trial_is_the_forecast_that_a_user_would_have_got_that_year():
    trial = forecast().trials.query("origin == 2022")
    then = forecast(SETTLEMENT.query("year <= 2022"), RECENT.query("year <= 2022")).table
    columns = ["year", "estimate", "lower", "upper"]
    assert trial[columns].to_numpy() == pytest.approx(
        then.query("period == 'forecast' and year <= 2024")[columns].to_numpy()
    )
    assert set(trial["carried_forward"]) == set(LANDINGS.query("year == 2022")["landings_t"])


def test_the_simulated_index_agrees_with_the_direct_one():
    short = SETTLEMENT[:10]
    direct, simulated = index(short), index(short, simulate=20_000, seed=3)
    assert simulated.loc[2003:2010].tolist() == pytest.approx(direct.loc[2003:2010].tolist(), 0.02)
    assert not simulated.equals(direct)


def test_each_way_to_give_k_agrees():
    expected = index()
    for k in ("0.053194,0.04376", {"female": 0.04376, "male": 0.053194}):
        assert index(k=k).tolist() == pytest.approx(expected.tolist())
    assert forecast(landings=None, k=0.05).k == {"male": 0.05, "female": 0.05}


def test_rules_may_be_options_tables_or_columns(tmp_path):
    sizes = {1990: 76, 2012: 82.5}
    expected = index(legal_size=sizes, egg_bearing=0.2, start_length=12, season_left=0.5)
    assert not expected.equals(index(egg_bearing=0.2, start_length=12, season_left=0.5))
    (file := tmp_path / "mls.csv").write_text("Année;MLS (mm)\n1990;76\n2012;82,5\n", "utf-8")
    columns = SETTLEMENT.assign(mean_cl=12, season_left=0.5, ovigerous=0.2)
    assert index(columns, legal_size=file).equals(expected)
    assert index(columns.assign(mls=np.where(columns["year"] < 2012, 76, 82.5))).equals(expected)


def test_one_table_may_hold_the_landings_too():
    both = SETTLEMENT.merge(RECENT.rename(columns={"landings_t": "Total"}), how="outer")
    together = forecast(both, None, table_options={"columns": {"landings": "Total"}})
    assert together.table.equals(forecast().table)


def test_where_picks_each_tables_rows():
    settlement = pd.concat([SETTLEMENT.assign(area=511), SETTLEMENT.assign(area=512, density=1)])
    landings = pd.concat([RECENT.assign(zone="A"), RECENT.assign(zone="B", landings_t=1)])
    assert forecast(settlement, landings, where=["area=511", "zone=a"]).table.equals(
        forecast().table
    )
    with pytest.raises(InputError, match=r"Pick one zone \(A, B\) with --where zone=VALUE"):
        forecast(settlement, landings, where={"area": 511})
    with pytest.raises(InputError, match="these values of area: 511, 512"):
        forecast(settlement, landings, where={"area": 513})


@pytest.mark.parametrize("gap", ["absent", "blank"])
def test_a_missed_survey_is_reported_and_filled_only_on_request(gap):
    surveyed = SETTLEMENT["year"] != 2005
    blank = SETTLEMENT.assign(density=SETTLEMENT["density"].where(surveyed))
    settlement = blank if gap == "blank" else SETTLEMENT[surveyed]
    left = forecast(settlement)
    assert warned(left, "No survey in 2005. Nothing was filled in")
    lost = left.table.query("2003 <= year <= 2030 and not complete")
    assert lost["year"].tolist() == [2011, 2012, 2013]
    filled = forecast(settlement, fill_gaps=True)
    assert warned(filled, "No survey in 2005: filled in on the straight line")
    by_hand = index(blank.interpolate())
    assert filled.table["index"].tolist() == pytest.approx(by_hand.tolist())


@pytest.mark.parametrize(
    ("settlement", "landings", "verdict"),
    [
        (SETTLEMENT, None, "no forecast"),
        (SETTLEMENT[:1], LANDINGS, "no forecast"),
        (SETTLEMENT, LANDINGS[:6], "no forecast"),
        (SETTLEMENT.assign(density=1), LANDINGS[6:], "no forecast"),
        (SETTLEMENT, LANDINGS[-5:], "untested"),
    ],
)
def test_too_little_data_gives_what_it_can_and_says_what_it_lacks(
    settlement, landings, verdict, tmp_path
):
    result = forecast(settlement, landings, out=tmp_path / "thin.csv", plots=landings is None)
    assert verdict in result.verdict
    assert result.table["index"].max() > 0
    assert result.table["estimate"].notna().any() == (verdict == "untested")
    assert pd.read_csv(tmp_path / "thin_validation.csv").empty


@pytest.mark.parametrize(
    ("options", "text"),
    [
        ({"latitude": 40}, "extrapolation"),
        ({"k": 0.25}, "very fast for Linf"),
        ({"landings": LANDINGS.assign(landings_t=9000 - LANDINGS["landings_t"])}, "Landings fall"),
        ({"landings": LANDINGS.drop(index=10)}, "No landings in 2010"),
        ({"settlement": SETTLEMENT.assign(length=[None] + [9] * 29)}, "No length in 1995"),
    ],
)
def test_doubts_are_raised(options, text):
    assert warned(forecast(**{"landings": LANDINGS[-8:]} | options), text)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"latitude": None}, "exactly one of"),
        ({"latitude": 45, "k": 0.05}, "exactly one of"),
        ({"latitude": -66.7}, "--latitude is -66.7. Give"),
        ({"run": "results"}, "--run needs --at"),
        ({"depth": 8}, "--depth needs --at"),
        ({"linf": 200}, "fitted with Linf at 326 mm"),
        ({"at": "45,-66.7", "depth": -8}, "--depth is -8. Give a depth"),
        ({"k": 5.3}, "--k is 5.3. Give"),
        ({"k": float("nan")}, "--k is nan. Give"),
        ({"k": 0.005}, "over 30 years"),
        ({"k_sd": 0.075}, "as large as k"),
        ({"legal_size": 3.25}, "--legal-size is 3.25. Give a legal length in mm"),
        ({"legal_size": {2000: 825}}, "'825' is not a legal"),
        ({"egg_bearing": 16}, "--egg-bearing is 16. Give a share"),
        ({"simulate": 0}, "--simulate is 0"),
        ({"fit": "cubic"}, "--fit is 'cubic'. Give"),
        ({"settlement": SETTLEMENT.assign(density=-999)}, "'-999' is not a density"),
        ({"settlement": SETTLEMENT.assign(density=0)}, "every density is 0"),
        ({"landings": LANDINGS.assign(year="2010-11")}, "'2010-11' is not a year"),
        ({"table_options": {"columns": {"densty": "density"}}}, "not 'densty'"),
    ],
)
def test_bad_input_is_refused(options, message):
    with pytest.raises(InputError, match=message):
        forecast(**options)


def test_the_map_gives_the_nursery_its_k_and_its_ages(bundled_map):
    result, point = forecast(landings=None, at="43.8,-69.5"), bundled_map.predict(at=(43.8, -69.5))
    assert result.k == {sex: point[f"k_{sex}"].item() for sex in ("male", "female")}
    assert result.table["index"].tolist() == index(k=result.k, maturity=87.2).tolist()
    for sex in result.k:
        since_settlement = result.ages["age"] @ result.ages[sex] - 1.37
        assert since_settlement == pytest.approx(point[f"age_{sex}"].item(), abs=0.3)


def test_a_blank_legal_size_is_reported_and_the_one_before_holds():
    with pytest.warns(lobstergis.LobsterGISWarning, match="no legal_size in 2010"):
        blank = index(legal_size={2000: 81, 2010: None, 2015: 84})
    assert blank.tolist() == index(legal_size={2000: 81, 2015: 84}).tolist()


def test_maines_baseline_is_plain_arithmetic_on_its_landings(reference):
    folder = reference / "settlement"
    files = folder / "maine_alsi_yoy.csv", folder / "maine_landings_state.csv"
    result = forecast(*files, latitude=44, where={"stat_area": "511-513"})
    landed = pd.read_csv(files[1], index_col="year")["landings_lb"]
    scores = result.validation.set_index("horizon")
    year_on_year = (landed.shift() / landed - 1).abs().loc[2012:]
    assert scores["carry_forward_mape"][1] == pytest.approx(100 * year_on_year.mean())
    assert "ties with" in result.verdict
    assert scores["mape"]["all"] <= scores["carry_forward_mape"]["all"]
    assert scores["within_limits"]["all"] >= 0.9
    thesis = forecast(*files, latitude=44, where={"stat_area": "511-513"}, fit="best").validation
    assert thesis["mape"].iloc[-1] == pytest.approx(29.4, abs=0.05)
    figures = "| {mape:.1f}% | {carry_forward_mape:.1f}% |".format(**scores.loc["all"])
    assert figures in (DATA.parent / "docs/evidence.md").read_text("utf-8")


def test_the_gulfs_legal_sizes_are_read(reference):
    sizes = reference / "settlement/sgsl_minimum_legal_size.csv"
    result = forecast(landings=None, legal_size=sizes, where={"lfa": 24})
    published = pd.read_csv(sizes, dtype={"lfa": str}).query("lfa == '24'")
    by_hand = index(legal_size=published.set_index("year")["mls_mm"])
    assert result.table["index"].tolist() == by_hand.tolist()


def test_nines_far_above_the_other_years_are_taken_for_a_code():
    coded = SETTLEMENT.assign(density=SETTLEMENT["density"].mask(SETTLEMENT["year"] == 2019, 999))
    with pytest.raises(InputError, match="code for a missing value"):
        index(coded)
    assert index(coded.assign(density=(500 * SETTLEMENT["density"]).clip(upper=999))).max() > 0
