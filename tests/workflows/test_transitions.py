import numpy as np
import pandas as pd
import pytest

import lobstergis
from lobstergis import InputError, LobsterGISWarning
from tests.growth.simulation import as_table, moult_records, moult_truth
from tests.helpers import boxes, printed_by
from tests.study.ocean import Ocean

pytestmark = pytest.mark.filterwarnings("ignore::lobstergis.LobsterGISWarning")

SEA = Ocean()
# The US assessment's mean growth in mm a year in the Gulf of Maine (ASMFC 2015).
ASSESSMENT = {
    "male": {60: 11.2, 85: 10.9, 100: 10.0, 130: 4.6},
    "female": {60: 11.2, 85: 10.6, 100: 8.9, 130: 4.1},
}


def mean_growth(matrix, length):
    """From the square table alone."""
    edges = matrix.index.to_numpy()
    return np.interp(length, edges + (edges[1] - edges[0]) / 2, matrix.to_numpy() @ edges - edges)


@pytest.fixture(scope="module")
def moult_fit():
    records = moult_records(0, 600, days=(350, 380))
    tags = as_table(records, site="Reef", sex="M", latitude=45, longitude=10.5)
    return lobstergis.estimate_growth(tags, method="moult")


def test_growth_on_the_coast_of_maine_is_near_the_assessments(bundled_map):
    result = lobstergis.transitions(at=(43.78, -69.6), depth=20, run=bundled_map)
    for sex, growth in ASSESSMENT.items():
        found = mean_growth(result.matrix(sex), list(growth))
        np.testing.assert_allclose(found, list(growth.values()), rtol=0.12)


def test_an_area_is_weighted_by_its_habitat(bundled_run):
    """The box runs from Nova Scotia's shore to the empty Laurentian Channel."""
    area = boxes({"Sydney Bight": (-60.3, 46, -58.5, 47.3)})
    means = lobstergis.summarise_areas(area, run=bundled_run).iloc[0]
    summary = lobstergis.transitions(areas=area, run=bundled_run).summary.set_index("sex")
    assert summary["k"]["male"] == pytest.approx(means["k_male_habitat"])
    assert summary["k"]["male"] != pytest.approx(means["k_male"], rel=0.01)
    assert summary["applicable"]["male"] == means["applicable_male_habitat"]
    assert summary["applicable"]["male"] > means["applicable_male"]
    assert summary["linf"].tolist() == [326, 326]
    assert "LFA 27" in summary["maturity_source"]["female"]


def test_areas_without_a_run_take_the_default_map(bundled_run):
    area = boxes({"Casco": (-70.2, 43.4, -69.8, 43.7)})
    alone, of_run = (lobstergis.transitions(areas=area, run=run) for run in (None, bundled_run))
    np.testing.assert_allclose(alone.summary["k"], of_run.summary["k"], rtol=0.03)
    with pytest.raises(InputError, match="None of the areas holds any mapped sea"):
        lobstergis.transitions(areas=boxes({"Inland": (-72, 45, -71.5, 45.5)}))


def test_growth_follows_the_true_k_with_depth_and_warming(ocean_run):
    shallow, deep = (
        lobstergis.transitions(at="45,10.5", depth=depth, run=ocean_run, warming=2)
        for depth in (20, 220)
    )
    assert shallow.plot().get_suptitle().endswith("+2 °C")
    today = mean_growth(shallow.matrix("male"), 100)
    ratio = SEA.k(16, "male") / SEA.k(14, "male")
    assert today / mean_growth(deep.matrix("male"), 100) == pytest.approx(ratio, rel=0.02)
    warmed = mean_growth(shallow.matrix("male", projected=True), 100)
    assert warmed / today == pytest.approx(ratio, rel=0.02)


def test_the_files_of_several_areas(ocean_run, tmp_path):
    named = {"A/1": (10.2, 45, 11, 46), "a:1": (10.2, 44, 11, 45), "Dry": (8, 44, 9, 45)}
    boxes(named).to_file(tmp_path / "areas.gpkg")
    out = tmp_path / "out"
    with pytest.warns(LobsterGISWarning, match=r"No matrix for Dry \(no mapped sea\)"):
        printed = printed_by(
            "transitions", "--areas", tmp_path / "areas.gpkg", "--run", ocean_run.folder,
            "--warming", 2, "--bins", "50,150,10", "--format", "gmacs", "--pages", "--out", out,
        )  # fmt: skip
    assert "for +2 °C" in printed
    table = pd.read_csv(out / "transitions.csv")
    assert list(table) == ["area", "sex", "from_length", "to_length", "probability"]
    for rows in (table, pd.read_csv(out / "transitions_projected.csv")):
        sums = rows.groupby(["area", "sex", "from_length"])["probability"].sum()
        np.testing.assert_allclose(sums, np.ones(2 * 2 * 11), atol=1e-12)
    square = pd.read_csv(out / "matrices" / "a_1_2_female.csv", index_col=0)
    own = table.query("area == 'a:1' and sex == 'female'")["probability"]
    np.testing.assert_array_equal(square.to_numpy().ravel(), own)
    summary = pd.read_csv(out / "transitions_summary.csv").set_index("area")
    assert set(summary.loc["A/1", "projected"]) == {"for +2 °C"}
    assert summary.loc["Dry", "pace"].isna().all()
    assert set(summary.loc["Dry", "reason"]) == {"no mapped sea"}

    assert (out / "transitions.pdf").read_bytes().count(b"/Type /Page ") == 2
    assert (out / "gmacs" / "A_1_projected.dat").exists()

    lobstergis.transitions(at=(45, 10.5), run=ocean_run, out=out, plots=False)
    left = {path.name for path in out.rglob("*.*") if not path.name.startswith(".")}
    assert left == {
        "transitions.csv", "transitions_summary.csv", "transitions_growth.csv",
        "45_10.5_male.csv", "45_10.5_female.csv",
    }  # fmt: skip


def test_the_formats_of_assessment_models(ocean_run, tmp_path):
    result = lobstergis.transitions(
        at=(45, 10.5), run=ocean_run, format=["gmacs", "asmfc"], out=tmp_path, plots=False
    )
    assert "GMACS has not been run" in " ".join(repr(result).split())
    # GMACS reads each sex's numbers in order, with the size before running fastest.
    read = np.loadtxt(tmp_path / "gmacs" / "45_10.5.dat").reshape(2, 35, 35)
    for sex, numbers in zip(("male", "female"), read, strict=True):
        np.testing.assert_array_equal(numbers.T, result.matrix(sex))
        assert not np.triu(numbers, 1).any()
    files = (tmp_path / "asmfc" / f"45_10.5_male_g{quarter}Q.csv" for quarter in (1, 2, 3, 4))
    winter, spring, summer, autumn = (pd.read_csv(file, index_col=0).to_numpy() for file in files)
    np.testing.assert_array_equal([winter, spring], [np.eye(35)] * 2)
    assert np.trace(autumn) > np.trace(summer)
    year = pd.DataFrame(summer @ autumn, result.matrix("male").index)
    lengths = [60, 85, 130]
    np.testing.assert_allclose(
        mean_growth(year, lengths), mean_growth(result.matrix("male"), lengths), 0.02
    )


def test_a_moult_fit_gives_the_true_growth_and_the_map_scales_it(moult_fit, ocean_run, tmp_path):
    moult_fit.table.to_csv(tmp_path / "fit.csv", index=False)
    alone = lobstergis.transitions(moults=tmp_path / "fit.csv").matrix("male", "Reef")
    lengths = np.array([75, 95, 115])
    np.testing.assert_allclose(mean_growth(alone, lengths), moult_truth(lengths)["growth"], 0.12)

    with pytest.warns(LobsterGISWarning, match="no result for females"):
        there = lobstergis.transitions(at=(45, 10.5), depth=20, run=ocean_run, moults=moult_fit)
    np.testing.assert_allclose(there.matrix("male"), alone, atol=1e-9)
    north = lobstergis.transitions(at=(46, 10.5), depth=20, run=ocean_run, moults=moult_fit)
    ratio = mean_growth(north.matrix("male"), 95) / mean_growth(alone, 95)
    assert ratio == pytest.approx(SEA.k(12.5, "male") / SEA.k(14, "male"), rel=0.02)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"bins": "53,223"}, "--bins is '53,223'"),
        ({"bins": "223,53,5"}, "which is larger"),
        ({"bins": "53,223,0"}, "--bins is"),
        ({"bins": "53,220,5"}, "no edge at 220. End at 223"),
        ({"bins": "53,223,0.01"}, "over 400 bins"),
        ({"at": (45, 9.8)}, "no k at 45, 9.8: on land"),
        ({"depth": -20}, "--depth is -20"),
        ({"at": None}, "This map has no areas"),
        ({"focus": "A"}, "--at or --focus, not both"),
        ({"areas": "areas.gpkg"}, "not both"),
        ({"at": None, "areas": boxes({"Dry": (8, 44, 9, 45)})}, "any mapped sea"),
        ({"moults": pd.DataFrame({"site": ["A"], "k": [0.05]})}, "holds no fitted moults"),
    ],
)
def test_bad_input_gets_one_error_and_no_files(ocean_run, tmp_path, options, message):
    with pytest.raises(InputError, match=message):
        lobstergis.transitions(**{"at": (45, 10.5)} | options, run=ocean_run, out=tmp_path / "out")
    assert not list(tmp_path.iterdir())


def test_a_moult_fit_that_a_map_cannot_scale(moult_fit, ocean_run):
    fit = moult_fit.table
    for table, message in [
        (fit.drop(columns="latitude"), "has no position"),
        (pd.concat([fit, fit.assign(site="Ledge")]), "several sites"),
        (pd.concat([fit, fit]), "several rows for one site and sex"),
        (fit.assign(small_chance=95), "is not a chance"),
    ]:
        with pytest.raises(InputError, match=message):
            lobstergis.transitions(at=(45, 10.5), run=ocean_run, moults=table)


def test_a_moult_fit_alone_has_no_use_for_the_map(moult_fit):
    with pytest.warns(LobsterGISWarning, match="--warming was not used"):
        assert lobstergis.transitions(moults=moult_fit, warming=2).projected is None


def test_where_chooses_one_site_of_a_moult_fit(moult_fit):
    both = pd.concat([moult_fit.table, moult_fit.table.assign(site="Ledge")])
    result = lobstergis.transitions(moults=both, table_options={"where": "site=Ledge"})
    assert set(result.table["area"]) == {"Ledge"}
