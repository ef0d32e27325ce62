from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from lobstergis import InputError, LobsterGISError, LobsterGISWarning, estimate_abundance
from tests.helpers import printed_by

COMFORT_COVE = Path(__file__).parents[3] / "data/comfort_cove_mark_recapture.csv"

pytestmark = pytest.mark.filterwarnings("error::lobstergis.LobsterGISWarning")


def sample(**columns):
    return pd.DataFrame(
        {"year": [2020], "marked": 200, "examined": 300, "recaptured": 30} | columns
    )


def test_the_command_gives_the_figures_of_ennis(tmp_path):
    out = tmp_path / "stock.csv"
    printed = printed_by("abundance", COMFORT_COVE, "--limits", "normal", "--out", out)
    assert "11,227" in printed
    table = pd.read_csv(tmp_path / "stock.csv", index_col="year")
    assert table.columns[:3].tolist() == ["estimate", "lower", "upper"]
    assert table["estimate"][[1972, 1978]].round().tolist() == [11_227, 22_587]
    assert table["exploitation_rate"].round(3).tolist() == [
        *(0.779, 0.839, 0.935, 0.915, 0.913, 0.849, 0.891)
    ]
    widths = (100 * (table["upper"] / table["estimate"] - 1)).round()
    assert (widths.min(), widths.max()) == (13, 27)
    assert (table["estimate_male"] + table["estimate_female"]).tolist() == pytest.approx(
        table["estimate"].tolist()
    )
    assert (tmp_path / "stock.png").read_bytes().startswith(b"\x89PNG")
    assert printed.partition("Wrote")[0] in (tmp_path / "stock_summary.txt").read_text()


@pytest.mark.parametrize("loss", [0.017, "1.7%"])
def test_tag_loss_turns_the_tagged_into_the_papers_marked_counts(loss):
    published = estimate_abundance(COMFORT_COVE).table["marked"]
    tagged_only = pd.read_csv(COMFORT_COVE).drop(columns="marked")
    for source in (tagged_only, COMFORT_COVE):
        marked = estimate_abundance(source, tag_loss=loss).table["marked"]
        assert (marked - published).abs().max() <= 1


def test_the_limits_are_exact_unless_the_normal_are_asked_for():
    counts = sample(marked=150, examined=150, recaptured=10)
    default, exact, normal = (
        estimate_abundance(counts, **options)
        for options in ({}, {"exact": True}, {"limits": "normal"})
    )
    assert default.table.equals(exact.table)
    assert default.table["limits"].item() == "exact"
    assert default.table["upper"].item() > 4000
    assert round(normal.table["upper"].item()) == 3160
    assert "as little as 81%" in " ".join(normal.summary.split())


@pytest.mark.parametrize(
    ("options", "flag"),
    [
        ({"survival": 0.5}, "--survival"),
        ({"table_options": {"longitudes": "west"}}, "--longitudes"),
        ({"table_options": {"sex_codes": "1=male"}}, "--sex-codes"),
    ],
)
def test_an_option_with_nothing_to_do_is_pointed_out(options, flag):
    with pytest.warns(LobsterGISWarning, match=f"{flag} was not used"):
        table = estimate_abundance(sample(), **options).table
    assert table.equals(estimate_abundance(sample()).table)


def test_recruits_and_last_years_prerecruits():
    counts = sample(marked=199, examined=299, recaptured=29, returned=150)
    shares = counts.assign(recruit_share=0.9, molting_share=0.8)
    row = estimate_abundance(shares).table.iloc[0]
    assert row[["recruits", "prerecruits"]].tolist() == pytest.approx([1800, 1800 / 0.72])
    assert row["exploitation_rate"] == 150 / 199
    assert estimate_abundance(shares, survival=0.5).table["prerecruits"][0] == pytest.approx(4500)


@pytest.mark.parametrize(("recaptured", "text"), [(0, "No recaptures"), (3, "Fewer than 10")])
def test_few_recaptures_get_a_warning_and_a_positive_limit(recaptured, text, tmp_path):
    with pytest.warns(LobsterGISWarning, match=text):
        estimate_abundance(sample(marked=50, examined=40, recaptured=recaptured), out=tmp_path)
    row = pd.read_csv(tmp_path / "abundance.csv").iloc[0]
    assert 90 - recaptured <= row["lower"] < row["estimate"] < row["upper"]
    assert np.isinf(row["upper"]) == (recaptured == 0)
    assert text in (tmp_path / "abundance_summary.txt").read_text()


def test_a_year_with_one_sex_is_pointed_out():
    counts = pd.read_csv(COMFORT_COVE).drop(index=1, columns="returned_both_sexes")
    with pytest.warns(LobsterGISWarning, match="Only one sex was sampled in 1972 male"):
        estimate_abundance(counts)


@pytest.mark.parametrize("returned", [150, 350])
def test_the_returns_of_both_sexes_are_not_set_against_the_marks_of_one(returned):
    counts = sample(year=2020, sex=["M", "F"], returned_both_sexes=returned)
    with pytest.warns(LobsterGISWarning) as caught:
        table = estimate_abundance(counts, where="sex=male").table
    assert "gets no exploitation rate" in str(caught[0].message)
    assert table["estimate"].item() == pytest.approx(201 * 301 / 31)
    assert table["exploitation_rate"].isna().all()


def test_a_site_in_two_spellings_is_one_site():
    with pytest.warns(LobsterGISWarning, match="read 'ALMA' as 'Alma'"):
        table = estimate_abundance(sample(year=2020, sex=["M", "F"], site=["Alma", "ALMA"])).table
    assert table["marked"].tolist() == [400]


def test_sites_and_named_seasons_stay_apart_and_stay_text():
    counts = sample(site=[f"0{n} $a^$" for n in range(8)], year="2020-21", marked=range(200, 208))
    result = estimate_abundance(counts)
    assert result.table[["site", "year"]].to_numpy().tolist()[1] == ["01 $a^$", "2020-21"]
    assert result.table["estimate"].is_monotonic_increasing
    assert "data:image/png" in result._repr_html_()


def test_the_textbook_letters_can_be_named():
    counts = pd.DataFrame({"M": [199], "n": 299, "m": 29, "sex": "both"})
    names = {"marked": "M", "examined": "n", "recaptured": "m"}
    result = estimate_abundance(counts, subtract_one=True, table_options={"columns": names})
    assert result.table["estimate"].tolist() == [1999]


@pytest.mark.parametrize(
    ("counts", "options", "message"),
    [
        (sample(recaptured=201), {}, "'201' is more than the animals marked"),
        (sample(examined=20), {}, "'30' is more than the animals examined"),
        (sample(recaptured=195), {"tag_loss": 0.1}, "marked after tag loss"),
        (sample(marked=-1), {}, "'-1' is not a count"),
        (sample(examined=2.5), {}, "'2.5' is not a count"),
        (sample(recaptured=np.nan), {}, r"\(empty\) is not a count"),
        (sample(returned=250), {}, "returned_both_sexes"),
        (sample(recruit_share=85), {}, "Write 85% as 0.85"),
        (sample(year=[2020, 2020]), {}, "appears more than once"),
        (sample(year=2020, sex=["M", "F", "total"]), {}, "'total' is not M or F"),
        (sample(year=2020, sex=["M", "F"], returned_both_sexes=[9, 8]), {}, "differs between"),
        (sample().drop(columns="marked"), {}, "no marked column"),
        (sample(), {"tag_loss": 1.7}, "--tag-loss is 1.7. Give a share"),
        (sample(), {"exact": True, "limits": "normal"}, "ask for different limits"),
        (sample(), {"out": "stock.xlsx"}, "ends in .csv"),
    ],
)
def test_impossible_counts_are_refused(counts, options, message):
    with pytest.raises(InputError, match=message):
        estimate_abundance(counts, **options)


def test_more_recaptures_than_marks_writes_nothing(tmp_path):
    with pytest.raises(InputError, match="201"):
        estimate_abundance(sample(recaptured=201), out=tmp_path / "out")
    assert not (tmp_path / "out").exists()


def test_the_input_is_never_replaced(tmp_path):
    sample().to_csv(source := tmp_path / "abundance.csv", index=False)
    with pytest.raises(LobsterGISError, match="is an input"):
        estimate_abundance(source, out=tmp_path, overwrite=True)
    assert list(tmp_path.iterdir()) == [source]
