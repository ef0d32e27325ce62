import geopandas as gpd
import pandas as pd
import pytest

from lobstergis import estimate_growth
from lobstergis.errors import InputError, LobsterGISWarning
from lobstergis.io.bundled import SITES as BUNDLED
from lobstergis.io.records.sites import read_positions, read_sites
from tests.io.remedies import said

pytestmark = pytest.mark.filterwarnings("error::lobstergis.errors.LobsterGISWarning")

STANDARD = ["site", "sex", "latitude", "longitude", "k", "n", "region"]


def two_rows(**changes):
    rows = {"site": "Alma", "sex": ["M", "F"], "latitude": 45.6, "longitude": -64.95, "k": 0.05}
    return pd.DataFrame(rows | changes)


def test_the_bundled_table():
    sites = read_sites(BUNDLED)
    assert (len(sites), sites["site"].nunique()) == (101, 53)
    plain = pd.read_csv(BUNDLED)
    pd.testing.assert_frame_equal(sites[STANDARD], plain[STANDARD], check_dtype=False)
    assert sites["longitude_source"].tolist() == plain["longitude_source"].tolist()


def save_in_french(frame, path):
    frame = frame.assign(sex=frame["sex"].map({"male": "Mâle", "female": "Femelle"}))
    frame.columns = ["Lieu", "SEXE", "Lat.", "Long.", "K", "Effectif", "Région"]
    text = "Croissance du homard\r\n\r\n" + frame.to_csv(sep=";", decimal=",", index=False)
    path.write_bytes(text.encode("cp1252"))


def save_as_points(frame, path):
    geometry = gpd.points_from_xy(frame.pop("longitude"), frame.pop("latitude"), crs=4326)
    gpd.GeoDataFrame(frame, geometry=geometry).to_file(path)


SAVERS = {
    "french.csv": save_in_french,
    "points.gpkg": save_as_points,
    "unicode.txt": lambda frame, path: frame.to_csv(path, sep="\t", encoding="utf-16"),
    "book.xlsx": lambda frame, path: frame.to_excel(path, startrow=2, startcol=1, index=False),
    "packed.csv.gz": lambda frame, path: frame.to_csv(path),
    "packed.csv.zip": lambda frame, path: frame.to_csv(path),
    "west.csv": lambda frame, path: frame.assign(
        longitude=[f"{-degrees}° W" for degrees in frame["longitude"]]
    ).to_csv(path),
}


@pytest.mark.parametrize("name", SAVERS)
def test_copies_saved_differently_are_identical(tmp_path, name):
    SAVERS[name](pd.read_csv(BUNDLED)[STANDARD], tmp_path / name)
    copy = read_sites(tmp_path / name, options={"encoding": "cp1252"})
    pd.testing.assert_frame_equal(copy[STANDARD], read_sites(BUNDLED)[STANDARD], check_exact=True)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"k": [0.05, 0]}, "row 2: k '0' is not a growth coefficient"),
        ({"k": [5.2, 4.1]}, "k '5.2' is not a growth coefficient"),
        ({"k": [0.05, None]}, "row 2: k .empty. is missing"),
        ({"k": [0.05, None], "status": "ok"}, "row 2: k .empty. is missing"),
        ({"k": None, "status": "too few"}, "no usable k at all"),
        ({"n": [3, 0]}, "n '0' must be above 0"),
        ({"n": [3, None]}, "n .empty. is missing"),
        ({"k_se": [0.01, -1]}, "k_se '-1' must be above 0"),
        ({"sex": ["M", "male"]}, "'Alma' appears twice"),
        ({"sex": ["M", None]}, "Each k needs a sex"),
        ({"site": ["Alma", ""]}, "Name the site"),
        ({"longitude": [-64.95, None]}, "longitude is missing"),
        ({"latitude": [45.6, 46.6]}, "'Alma' at two places 111 km apart"),
        ({"sex": ["M", "M"], "method": ["fabens", "fixed-linf"]}, "several methods"),
        (
            {"site": ["a", "b"], "sex": "M", "method": "fixed-linf", "linf": [326, 250]},
            "fixed Linf",
        ),
        ({"n": [3, 1.204]}, "n '1.204' is not a whole number"),
    ],
)
def test_refusals(changes, message):
    with pytest.raises(InputError, match=message):
        read_sites(two_rows(**changes))


def test_failed_and_doubtful_fits_are_named():
    with pytest.warns(LobsterGISWarning, match=r"left out.*Alma, female \(too few\)"):
        sites = read_sites(two_rows(k=[0.05, None], n=[9, 0], status=["ok", "too few"]))
    assert sites["sex"].tolist() == ["male"]
    with pytest.warns(LobsterGISWarning, match=r"doubtful.*Alma, female \(at a bound\)"):
        assert len(read_sites(two_rows(status=["ok", "at a bound"]))) == 2


@pytest.mark.parametrize("k", [-0.24, 0, 100])
def test_a_fit_that_ran_away_is_left_out_by_name(k):
    with pytest.warns(LobsterGISWarning, match=r"left out.*Alma, female \(no asymptote\)"):
        assert read_sites(two_rows(k=[0.05, k], status=["ok", "no asymptote"]))["k"].item() == 0.05


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"site": ["a", "b"], "sex": "M", "linf": [150, 250]}, "Linf runs from 150 to 250"),
        ({"method": "fixed-linf", "linf": [326, 250]}, "each sex has its own Linf"),
        ({"min_increment": [3, "none"]}, r"different --min-increment \(3, none\)"),
        ({"method": ["fabens", None]}, "1 row.* no method"),
        ({"method": "fixed-linf", "linf": [326, None]}, "1 row.* no linf"),
    ],
)
def test_values_that_may_not_be_comparable_are_not_pooled_in_silence(changes, message):
    with pytest.warns(LobsterGISWarning, match=message):
        assert len(read_sites(two_rows(**changes))) == 2


@pytest.mark.parametrize("column", ["site", "region"])
def test_two_spellings_of_a_name_do_not_split_it(column):
    with pytest.warns(LobsterGISWarning, match="read 'L’ILE VERTE.' as"):
        sites = read_sites(two_rows(**{column: ["L'Île Verte", "L’ILE VERTE."]}))
    assert sites[column].tolist() == ["L'Île Verte"] * 2
    assert read_sites(two_rows(**{column: ["Gaspé", "Gaspe\u0301"]}))[column].nunique() == 1
    assert read_sites(two_rows(**{column: ["1.1", "11"]}))[column].nunique() == 2


def test_what_growth_writes_is_a_site_table(tmp_path):
    increments = {"many": range(8, 20), "alike": [12, 12], "lone": [12]}
    tags = pd.DataFrame(
        {"site": site, "recapture_length": 80 + grown}
        for site, animals in increments.items()
        for grown in animals
    ).assign(sex="F", latitude=45, longitude=-66, release_length=80, days_at_large=365)
    out = tmp_path / "growth.csv"
    fitted = estimate_growth(tags, out=out, plots=False).table.set_index("site")
    with pytest.warns(LobsterGISWarning) as warned:
        sites = read_sites(out).set_index("site")
    left_out, doubtful = (str(warning.message) for warning in warned)
    assert "left out for want of a usable k: lone, female (too few" in left_out
    assert "doubtful: alike, female" in doubtful
    assert sites["k"].to_dict() == fitted["k"].drop("lone").to_dict()
    assert sites["k_se"].dropna().to_dict() == {"many": fitted["k_se"]["many"]}

    both = pd.concat([pd.read_csv(out), pd.read_csv(out).assign(method="francis")])
    with pytest.raises(InputError, match=r"several methods \(fixed-linf, francis\)"):
        said(lambda: read_sites(both))


def test_a_site_astride_180_degrees_is_one_place():
    assert len(read_sites(two_rows(longitude=[179.99, -179.99]))) == 2


def test_positions_are_one_per_site_and_numbered_if_unnamed():
    assert len(read_positions(BUNDLED)) == 53
    unnamed = read_positions(pd.DataFrame({"lat": [45, 44, 45], "lon": -66}))
    assert unnamed.values.tolist() == [["1", 45, -66], ["2", 44, -66]]


@pytest.mark.parametrize(
    "column", [{"depth": 36.576}, {"Profondeur (brasses)": 20}, {"water_depth_ft": "-120"}]
)
def test_a_sites_own_depth_is_in_metres(column):
    assert said(lambda: read_sites(two_rows(**column)))[0]["depth"].tolist() == [36.576] * 2


def test_a_depth_that_cannot_be_read_does_not_stop_the_table():
    with pytest.warns(LobsterGISWarning, match="no depth from 0 to 700 m in 1 row.*row 2"):
        assert read_sites(two_rows(depth=["12", "10-20"]))["depth"].count() == 1


def test_other_columns_are_numbers_only_if_they_hold_nothing_else():
    sites = read_sites(two_rows(mud=["0,5", ""], lfa=["25", "26A"], boat=["007", "12"], traps="3"))
    assert sites.loc[0, ["mud", "lfa", "boat", "traps"]].tolist() == [0.5, "25", "007", 3]
