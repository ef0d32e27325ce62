import re
import runpy
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from lobstergis import InputError, LobsterGISError, LobsterGISWarning, estimate_growth
from lobstergis.io.records.sites import read_sites
from lobstergis.options.growth import METHODS
from tests.growth.simulation import as_table, curve_records
from tests.helpers import printed_by

pytestmark = pytest.mark.filterwarnings("ignore::lobstergis.LobsterGISWarning")

DATA = Path(__file__).parents[3] / "data"
EXAMPLE = DATA / "example_tags_simulated.csv"


def lobsters(seed=0, n=30, k=0.05, **columns):
    return as_table(curve_records(seed, n, k, 326, 1, (0.9, 1.1)), **columns)


def with_rows(tags, *rows):
    return pd.concat([tags, pd.DataFrame(rows, columns=tags.columns)], ignore_index=True)


@pytest.fixture(scope="module")
def two_sites():
    tags = pd.read_csv(EXAMPLE, dtype={"tag": str})
    return tags[tags["site"].isin(["Sim Buzzards Bay", "Sim Cape Cod Bay"])]


def test_the_example_is_what_its_script_makes_and_gives_back_its_k():
    script = runpy.run_path(str(DATA / "simulate_example_tags.py"))
    assert script["simulate"]().to_csv(index=False).splitlines() == EXAMPLE.read_text().splitlines()
    sites = read_sites(estimate_growth(EXAMPLE).table)
    truth = pd.DataFrame(script["SITES"], ["latitude", "longitude", "k", "n"]).T.loc[sites["site"]]
    assert len(sites) == 24
    np.testing.assert_allclose(sites[["latitude", "longitude"]], truth[["latitude", "longitude"]])
    # Two-year animals that skipped a moult pass the 3 mm rule, and lower k a little.
    ratio = sites["k"] / (truth["k"].to_numpy() * np.where(sites["sex"] == "male", 1, 0.85))
    assert ratio.mean() == pytest.approx(1, abs=0.05)


def test_each_method_accounts_for_every_row():
    odd = [(80.4, 83.4, 1), (80, 78, 1), (80, 81, 0), (80, 330, 1), (80, 100, 2), (80, -9999, 1)]
    with pytest.warns(LobsterGISWarning, match="left out"):
        result = estimate_growth(with_rows(lobsters(), *odd), method="all")
    least_squares = ", ".join(METHODS[:-1])
    assert result.excluded[["reason", "method"]].to_numpy().tolist() == [
        ["no moult", least_squares],
        ["shrinkage", least_squares],
        ["zero days at large", least_squares],
        ["length beyond Linf", "fixed-linf, binned"],
        ["time at large unlike the rest", "ford-walford"],
        ["missing-value code", ", ".join(METHODS)],
    ]
    for row in result.table.itertuples():
        assert row.n + result.excluded["method"].str.contains(row.method).sum() == 36
        assert (result.residuals["method"] == row.method).sum() == row.n


def test_min_increment_none_keeps_every_row_and_says_which_are_odd():
    tags = with_rows(lobsters(), (80, 78, 1), (80, 81, 0), (330, 331, 1))
    with pytest.warns(LobsterGISWarning, match="longer than the fixed Linf"):
        result = estimate_growth(tags, min_increment="none")
    assert (result.table["n"].item(), len(result.excluded)) == (33, 0)


def test_a_slip_of_the_pen_is_pointed_out(tmp_path):
    with_rows(lobsters(), (80, 192, 1)).to_csv(tmp_path / "tags.csv", index=False)
    with pytest.warns(LobsterGISWarning, match="far from the curve.* line 32 "):
        estimate_growth(tmp_path / "tags.csv")


@pytest.mark.parametrize("method", ["fixed-linf", "binned"])
def test_a_mistyped_year_that_drags_k_along_shows_in_the_status(method):
    clean = estimate_growth(lobsters(), method=method).table.iloc[0]
    slipped = estimate_growth(with_rows(lobsters(), (80, 92, 11)), method=method).table.iloc[0]
    assert slipped["k"] < 0.7 * clean["k"]
    assert slipped["status"].endswith(f"may be a slip: without it k is {clean['k']:.4f}")
    on_the_curve = with_rows(lobsters(), (80, 326 - 246 * np.exp(-11 * clean["k"]), 11))
    assert estimate_growth(on_the_curve, method=method).table["status"].item() == "ok"


def test_one_bad_group_stops_no_other_and_is_not_mapped_in_silence():
    place = {"sex": "M", "latitude": 45, "longitude": -66}
    groups = [lobsters(site="good"), lobsters(n=4, site="few"), lobsters(n=1, site="one")]
    groups += [lobsters(k=0, site="still"), lobsters(site="coded", release_length=-9999)]
    result = estimate_growth(pd.concat(groups).assign(**place))
    assert result.table.set_index("site")["status"].to_dict() == {
        "coded": "no usable records",
        "few": "rests on only 4 animals",
        "good": "ok",
        "one": "too few usable records: 1, and the method needs 2",
        "still": "no usable records",
    }
    with pytest.warns(LobsterGISWarning, match="left out(?=.*coded, )(?=.*one, )(?=.*still, )"):
        assert read_sites(result.table)["site"].tolist() == ["few", "good"]


def test_many_recaptures_of_a_few_animals_are_still_a_handful():
    rows = [(tag, f"{2010 + i}-06-01", 60 + 11 * i + i % 2) for tag in "abc" for i in range(5)]
    table = estimate_growth(pd.DataFrame(rows, columns=["tag", "date", "length"])).table
    assert table[["n", "status"]].to_numpy().tolist() == [[12, "rests on only 3 animals"]]


def test_several_methods_are_never_mapped_together(two_sites):
    with pytest.raises(InputError, match="several methods"):
        read_sites(estimate_growth(two_sites, method="all", terms="none").table)


@pytest.mark.filterwarnings("error::RuntimeWarning")
@pytest.mark.parametrize("seed", range(3))
def test_tiny_and_degenerate_groups_get_a_status_and_no_absurd_number(seed):
    random = np.random.default_rng(seed)
    first = random.choice([70, 80, 80, 81, 120], 150)
    tags = pd.DataFrame({"site": random.geometric(0.12, 150), "L1": first})
    tags["L2"] = first + random.choice([-2, 0, 0, 10, 10, 11, 40], 150)
    tags["days"] = random.choice([0, 1, 365, 365, 3000], 150)
    result = estimate_growth(tags, method="all", min_increment=[3, None, 0][seed], bootstrap=10)
    fitted = result.table["k"].notna()
    assert (result.table.loc[fitted, ["k", "linf"]] > 0).all(axis=None)
    assert (result.table.loc[~fitted, "status"] != "ok").all()


def test_the_summary_says_what_was_pooled_and_how_repeats_count():
    assert "not split by site or sex" in repr(estimate_growth(lobsters()))
    history = pd.DataFrame({"tag": list("aaabb"), "site": "A", "sex": "M"})
    history = history.assign(length=[70, 82, 95, 80, 91], years_at_large=[0, 1, 2, 0, 1])
    assert "not split" not in repr(estimate_growth(history))
    assert "--repeats longest" in repr(estimate_growth(history))
    assert "--repeats longest" not in repr(estimate_growth(history, repeats="longest"))


def test_an_anchor_beyond_linf_gives_no_age_and_says_why():
    result = estimate_growth(lobsters(), anchor=(400, 6), at_length=82.5)
    assert result.table[["t0", "age_at_82.5"]].isna().all(axis=None)
    assert "give another --anchor" in repr(result)
    assert "--anchor" not in repr(estimate_growth(lobsters()))


def test_groups_by_any_column_or_none():
    tags = pd.concat([lobsters(1, k=0.03, Area="007"), lobsters(2, k=0.06, Area="12")])
    table = estimate_growth(tags, by="area").table
    assert table["area"].tolist() == ["007", "12"]
    assert table["k"].tolist() == pytest.approx([0.03, 0.06], abs=0.002)
    assert estimate_growth(tags.assign(sex="M"), by="none").table.columns[0] == "method"


def test_both_sexes_share_a_place_even_across_180_degrees():
    males = lobsters(sex="M", longitude=179.99)
    females = lobsters(1, sex="F", longitude=-179.97)
    table = estimate_growth(pd.concat([males, females]).assign(site="A", latitude=-44)).table
    assert table["longitude"].tolist() == [-179.99, -179.99]


def test_scattered_releases_are_not_made_one_site_in_silence():
    with pytest.warns(LobsterGISWarning, match="km from their median position"):
        estimate_growth(lobsters(latitude=np.linspace(43, 47, 30), longitude=-66))


def test_the_two_other_rules_for_linf():
    sizes = {43: 12, 45: 40, 46: 20, 49: 25}
    tags = pd.concat([lobsters(y, n, site=str(y), latitude=y) for y, n in sizes.items()])
    largest = tags.groupby("site")["recapture_length"].max().to_numpy()
    assert estimate_growth(tags, linf="largest").table["linf"].tolist() == pytest.approx(largest)
    latitudes, counts = list(sizes), list(sizes.values())
    line = np.polyfit(np.repeat(latitudes, counts), np.repeat(largest, counts), 1)
    by_latitude = estimate_growth(tags, linf="latitude").table
    assert by_latitude["linf"].tolist() == pytest.approx(np.polyval(line, latitudes))


def test_ages_lengths_and_weights_follow_the_anchored_curve():
    result = estimate_growth(lobsters(sex="F"), at_age=[6, 25], at_length="81,400")
    row = result.table.iloc[0]
    assert row["t0"] == pytest.approx(6 + np.log(1 - 81 / 326) / row["k"])
    assert row["longevity"] == pytest.approx(row["t0"] - np.log(0.05) / row["k"])
    assert [row["length_at_age_6"], row["age_at_81"]] == pytest.approx([81, 6])
    assert row["weight_at_age_6"] == pytest.approx(0.0015 * 81**2.857)
    assert row["growth_at_81"] == pytest.approx(245 * (1 - np.exp(-row["k"])))
    assert row[["age_at_400", "growth_at_400"]].isna().all()
    assert result.curve().length_at(25) == pytest.approx(row["length_at_age_25"])
    assert estimate_growth(lobsters(), anchor="0,0").table["t0"].item() == 0


def test_the_bias_of_own_records_comes_from_their_spread_of_k():
    random = np.random.default_rng(0)
    k, first = random.gamma(9, 0.05 / 9, 3000), random.uniform(60, 110, 3000)
    tags = pd.DataFrame({"L1": first, "L2": 326 - (326 - first) * np.exp(-k), "years_at_large": 1})
    row = estimate_growth(tags, at_age=25, min_increment=None).table.iloc[0]
    bias = (1 - np.exp(-25 * k.mean())) / np.mean(1 - np.exp(-25 * k))
    assert row["bias_at_age_25"] == pytest.approx(bias, abs=0.003)
    assert row["corrected_k_at_age_25"] == pytest.approx(row["k"] * bias, rel=0.003)


def test_comparing_sexes_within_each_site():
    ks = {("A", "M"): 0.05, ("A", "F"): 0.05, ("B", "M"): 0.06, ("B", "F"): 0.04}
    tags = pd.concat(
        [lobsters(i, k=k, site=site, sex=sex) for i, ((site, sex), k) in enumerate(ks.items())]
    )
    tests = estimate_growth(tags, method="francis", terms="none", compare="sex").tests
    assert tests[["site", "df"]].to_numpy().tolist() == [["A", 3], ["B", 3]]
    assert tests["p_value"][0] > 0.05 > 1e-6 > tests["p_value"][1]


def as_history(tags):
    shared = ["tag", "site", "latitude", "longitude", "sex"]
    ends = [
        tags[shared].assign(date=tags[f"{end}_date"], CL=tags[f"{end}_length"])
        for end in ("recapture", "release")
    ]
    return pd.concat(ends)


def save_in_french(tags, path):
    french = tags.assign(sex=tags["sex"].map({"M": "Mâle", "F": "Femelle"}))
    for name in ("release_date", "recapture_date"):
        french[name] = pd.to_datetime(tags[name]).dt.strftime("%d/%m/%Y")
    french.columns = [
        *["Étiquette", "Lieu", "Lat", "Long", "Sexe", "Date de marquage", "LC au marquage (mm)"],
        *["Date de recapture", "LC à la recapture (mm)", "Origine"],
    ]
    text = french.to_csv(sep=";", decimal=",", index=False, lineterminator="\r\n")
    path.write_bytes(f"Marquage simulé;;\r\n\r\n{text};;;\r\n".encode("cp1252"))


def save_as_workbook(tags, path):
    dated = tags.astype({"release_date": "datetime64[ns]", "recapture_date": "datetime64[ns]"})
    dated.rename(columns=str.upper).to_excel(path, index=False, startrow=2)


def save_with_us_dates(tags, path):
    dated = tags.astype({"release_date": "datetime64[ns]", "recapture_date": "datetime64[ns]"})
    coded = dated.assign(sex=tags["sex"].map({"M": 1, "F": 2}))
    coded.assign(longitude=[f"{-x} W" for x in tags["longitude"]]).to_csv(
        path, index=False, date_format="%m/%d/%y", encoding="utf-8-sig"
    )


def save_as_layer(tags, path):
    import geopandas

    points = geopandas.points_from_xy(tags["longitude"], tags["latitude"], crs=4326)
    geopandas.GeoDataFrame(tags.drop(columns=["latitude", "longitude"]), geometry=points).to_file(
        path
    )


COPIES = {
    "french.csv": save_in_french,
    "workbook.xlsx": save_as_workbook,
    "american.csv": save_with_us_dates,
    "layer.gpkg": save_as_layer,
    "unicode.txt": lambda tags, path: tags.to_csv(path, sep="\t", encoding="utf-16", index=False),
    "shuffled.csv": lambda tags, path: (
        tags.sample(frac=1, random_state=0).iloc[:, ::-1].to_csv(path)
    ),
    "history.csv": lambda tags, path: as_history(tags).to_csv(path, index=False),
}


@pytest.mark.parametrize("name", COPIES)
def test_saved_differently_copies_give_identical_results(two_sites, tmp_path, name):
    # With no event column, a capture history cannot show a recapture before its release.
    tags = two_sites[two_sites["recapture_date"] >= two_sites["release_date"]]
    tags = tags.assign(release_length=tags["release_length"] + 0.5)
    tags.to_csv(tmp_path / "clean.csv", index=False)
    COPIES[name](tags, tmp_path / name)
    clean, copy = (
        estimate_growth(tmp_path / file, method="all", terms="season", bootstrap=20).table
        for file in ("clean.csv", name)
    )
    assert clean["k"].notna().sum() >= 20
    pd.testing.assert_frame_equal(copy, clean, check_exact=True)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"method": "best"}, "--method is .* Give"),
        ({"linf": -3}, "--linf is .* Give"),
        ({"linf": "nan"}, "--linf is .* Give"),
        ({"linf": 20}, "No row .* length beyond Linf 30"),
        ({"linf": "latitude"}, "three latitudes"),
        ({"min_increment": "lots"}, "--min-increment is .* Give"),
        ({"by": "sex"}, "no column 'sex'"),
        ({"by": "method"}, "--by cannot take"),
        ({"anchor": 81}, "MM,AGE"),
        ({"terms": "nu"}, "needs --method francis"),
        ({"method": "francis", "terms": "mu"}, "not 'mu'"),
        ({"method": "francis", "terms": "season"}, "needs the dates"),
        ({"method": "francis", "bootstrap": -1}, "whole number"),
        ({"method": "francis", "compare": "sex"}, "form the groups"),
        ({"repeats": "all"}, "--repeats is .* Give"),
        ({"time_unit": "moons"}, "--time-unit is 'moons'. Give"),
        ({"out": "growth.xlsx"}, "must name a .csv file"),
    ],
)
def test_bad_options_name_the_fix(options, message):
    with pytest.raises(InputError, match=message):
        estimate_growth(lobsters(), **options)


def test_the_tag_table_is_never_overwritten(tmp_path):
    path = tmp_path / "tags.csv"
    lobsters().to_csv(path, index=False)
    with pytest.raises(LobsterGISError, match="is an input"):
        estimate_growth(path, out=path, overwrite=True)
    assert [file.name for file in tmp_path.iterdir()] == ["tags.csv"]


def test_plots_show_the_records_and_keep_names_as_text(tmp_path):
    name = "=$\\frac$ <b>"
    tags = pd.concat([lobsters(site=name), lobsters(n=1, site="lone")])
    result = estimate_growth(tags, out=tmp_path / "g.csv")
    assert "<b>" not in result._repr_html_()
    assert (tmp_path / "g.csv").read_text().splitlines()[1].startswith("'=")

    curve, by_length, _ = result.plot_fits(site=name).axes
    dots, line = curve.lines
    increments = (tags["recapture_length"] - tags["release_length"])[:30]
    assert sorted(dots.get_ydata()) == pytest.approx(sorted(increments))
    x = line.get_xdata()
    assert line.get_ydata() == pytest.approx((326 - x) * (1 - np.exp(-0.05)), rel=0.05)
    assert np.std(by_length.lines[1].get_ydata()) == pytest.approx(1, abs=0.01)
    assert [text.get_text() for text in result.plot().axes[0].texts] == ["no estimate"]
    with pytest.raises(InputError, match="lone has no curve: too few"):
        result.curve(site="lone")


def test_a_notebook_can_show_the_figures_without_pyplot():
    result = estimate_growth(lobsters())
    for figure in (result.plot(), result.plot_fits()):
        assert figure._repr_png_().startswith(b"\x89PNG")


def test_methods_are_drawn_on_one_scale_that_no_wild_fit_stretches():
    tags = pd.concat([lobsters(site="sound"), lobsters(n=4, k=0.9, site="wild")])
    result = estimate_growth(tags, method="all")
    panels = result.plot().axes
    (limits,) = {axes.get_xlim() for axes in panels}
    assert 0.05 < limits[1] < 0.15
    wild = result.curve(site="wild", method="fixed-linf").k
    assert [text.get_text() for text in panels[0].texts] == [f"{wild:.2f}"]


def test_the_command_writes_a_site_table_with_its_companions(two_sites, tmp_path):
    two_sites.to_csv(tmp_path / "tags.csv", index=False)
    with pytest.warns(LobsterGISWarning, match="Rows of the tag table left out: no moult"):
        printed = printed_by(
            "growth", tmp_path / "tags.csv", "--out", tmp_path / "g.csv", "--at-age", 8
        )
    assert re.search(r"Sim Buzzards Bay +male +fixed-linf +32 +0\.07", printed)
    header = "site,sex,method,n,k,k_se,linf,linf_se,t0,loglik,status,latitude,longitude"
    assert (tmp_path / "g.csv").read_text().startswith(header)
    sites = read_sites(tmp_path / "g.csv")
    assert sites["n"].sum() + len(pd.read_csv(tmp_path / "g_excluded.csv")) == len(two_sites)
    assert (tmp_path / "g.png").read_bytes().startswith(b"\x89PNG")
    assert (tmp_path / "g_fits.pdf").read_bytes().startswith(b"%PDF")


def test_the_unit_of_time_is_asked_for_and_nothing_is_written(tmp_path):
    (tmp_path / "tags.csv").write_text("L1,L2,dt\n80,90,1\n")
    with pytest.raises(InputError, match="--time-unit"):
        estimate_growth(tmp_path / "tags.csv", out=tmp_path / "g.csv")
    assert [file.name for file in tmp_path.iterdir()] == ["tags.csv"]


def test_a_site_has_the_mean_depth_of_its_tags_unless_depth_forms_the_groups():
    tags = pd.DataFrame({"release_length": [70, 75, 80, 85], "days_at_large": 365})
    tags = tags.assign(recapture_length=[82, 88, 91, 97], depth=[10, 10, 10, 50])
    assert estimate_growth(tags).table["depth"].tolist() == [20]
    assert estimate_growth(tags, by="depth").table["depth"].tolist() == ["10", "50"]
