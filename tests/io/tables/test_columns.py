"""Units, sexes, packed positions and dates, as files write them."""

from functools import partial

import pandas as pd
import pytest

from lobstergis import InputError
from tests.io.remedies import as_table_options, frame, offered, read_table, remedy, said

pytestmark = pytest.mark.filterwarnings("error::lobstergis.LobsterGISWarning")

COLUMNS = dict.fromkeys(["site", "sex", "latitude", "longitude", "depth", "date", "length"], ())


def read(text, required=(), **options):
    return read_table(frame(text), what="t", columns=COLUMNS, required=required, options=options)


@pytest.mark.parametrize(
    ("text", "options"),
    [
        ("site,depth\n,fathoms\nA,20", {}),
        ("site,depth\n(text),[ft]\nA,120", {}),
        ("depth\n20 fm", {}),
        ("depth\n120'\n12 m", {}),
        ("depth_m\n20fms.\n12", {}),
        ("depth,depth units\n20,FM", {}),
        ("Depth in fathoms\n20", {}),
        ("FATHOMS\n20", {}),
        ("set_ft_start\n120", {"columns": {"depth": "set_ft_start"}}),
    ],
)
def test_a_unit_is_heeded_wherever_it_stands(text, options):
    depths, warned = said(lambda: read(text, **options).numbers("depth"))
    assert depths.tolist() == [36.576, 12][: len(depths)]
    assert "to metres" in warned


def test_our_own_unit_needs_no_word():
    assert len(read("site,depth\n,-\nA,12")) == 1
    assert read("site,depth\n,m\nA,12 m\nB,13").numbers("depth").tolist() == [12, 13]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("depth\n20 fm\n30", "row 2: depth '30' has no unit, where other rows are in fathoms"),
        ("depth,length\nleagues,mm\n3,80", "'leagues', which is not one of its units"),
        ("depth\n20 kg", "is not a number"),
    ],
)
def test_a_unit_in_doubt_is_refused(text, message):
    with pytest.raises(InputError, match=message):
        read(text).numbers("depth")


def test_a_first_row_without_numbers_is_not_taken_for_units():
    assert len(read("site,sex,length\nAlma,M,NA\nAlma,F,80")) == 2


def sexes(cells, strict=True, **options):
    table = read("sex\n" + "\n".join(cells), **options)
    return "".join(table.sexes(strict=strict).fillna("?").str[0])


def test_egg_bearing_females_in_words():
    words = ["Berried", "ovigerous", "F (eggs)", "egg-bearing", "BF", "gravid", "V-notched"]
    words += ["femelle œuvée", "oeuvée", "ovigère", "grainée", "femelle avec oeufs", "♀"]
    assert sexes(words) == "f" * len(words)


@pytest.mark.parametrize(("cells", "options"), [("123", {"sex_codes": "1=male"}), ("MFB", {})])
def test_a_code_for_eggs_is_a_female_until_the_user_says_otherwise(cells, options):
    found, warned = said(lambda: sexes(cells, **options))
    confirm, deny = map(as_table_options, offered(warned))
    assert (found, sexes(cells, **confirm), sexes(cells, **deny)) == ("mff", "mff", "mf?")


@pytest.mark.parametrize(
    "codes", ["0=M,1=F,X=berried,9=unknown", {0: "male", 1: "female", "x": "F", 9: "U"}]
)
def test_any_code_can_be_mapped(codes):
    assert sexes("01X9", sex_codes=codes) == "mff?"


def test_an_unknown_code_is_named_with_a_remedy_that_works():
    read_them = partial(sexes, "124", sex_codes="1=male")
    assert read_them(**remedy(read_them, "'4' is not a sex")) == "mff"
    found, warned = said(lambda: read_them(strict=False))
    assert (found, read_them(**as_table_options(*offered(warned)))) == ("mf?", "mff")
    assert sexes("01", **remedy(lambda: sexes("01"), "either sex")) == "fm"


@pytest.mark.parametrize("codes", ["male", "1=cat", "1=male,1=female", "=male"])
def test_codes_that_say_nothing_clear(codes):
    with pytest.raises(InputError, match="--sex-codes must"):
        sexes("1", sex_codes=codes)


@pytest.mark.parametrize(
    "cells",
    [
        "4330.50,-6948.25",
        "4330.50N,06948.25W",
        "N4330.50,W 06948.25",
        "4330.50' N,6948.25' O",
        '"4330,50","6948,25"',
        '"4,330.50","6,948.25"',
        "433030,694815",
        "433030.0N,0694815.0W",
        "4330'30,6948'15",
        "43.30.30,69.48.15",
        "43N30.5,069W48.25",
        "43 30.5,69 48.25",
        "43°30'30 N,69°48'15 W",
        "43-30-30,69-48-15",
    ],
)
def test_packed_positions(cells):
    table = read(f"lat,lon\n{cells}", points_crs="ddmm", longitudes="west")
    assert table.positions().iloc[0].tolist() == pytest.approx([43 + 30.5 / 60, -69 - 48.25 / 60])


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("lat,lon\n4330,12030", [43.5, 120.5]),
        ("lat,lon\n433000,12030", [43.5, 1 + 20.5 / 60]),
        ("lat,lon\n5030,-30", [50.5, -0.5]),
        ("lat,ns,lon,ew\n4330,S,17230,E", [-43.5, 172.5]),
    ],
)
def test_the_latitudes_show_how_longitudes_are_packed(text, expected):
    assert read(text, points_crs="ddmm").positions().iloc[0].tolist() == pytest.approx(expected)


def test_endings_beyond_59_are_hundredths_of_a_minute():
    found, warned = said(read("lat,lon\n433075,-694890", points_crs="ddmm").positions)
    assert found.iloc[0].tolist() == pytest.approx([43.5125, -69.815])
    assert "hundredths" in warned


@pytest.mark.parametrize("cells", ["4375.0,6900", "4330,6900\n4331,6900\n43.5,69"])
def test_a_bad_packed_position_is_not_told_to_add_the_option_given(cells):
    with pytest.raises(InputError) as refusal:
        read(f"lat,lon\n{cells}", points_crs="ddmm").positions()
    assert "--points-crs" not in str(refusal.value)


def test_a_position_given_twice_over_is_read_where_it_is_filled_in():
    table = read("LAT_DEGREE,LAT_MINUTE,LON_DEGREE,LON_MINUTE,LAT_DD,LON_DD\n44,30,-66,15,,")
    assert table.positions().values.tolist() == [[44.5, -66.25]]


@pytest.mark.parametrize(
    ("text", "options"),
    [
        ("DAY,MONTH,YEAR\n1,2,2021\n,,", {"date_order": "mdy"}),
        ("yy,mm,dd\n21,02,01\nNA,NA,NA", {}),
        ("DAY,MONTH,YEAR\n1,2,2021\n,,", {"columns": {"date": "DAY"}}),
        ("a,b,c\n1,2,2021\n,,", {"columns": {"date": "c+b+a"}}),
        ("site,date\n,dd/mm/yyyy\nA,01/02/2021\nB,", {}),
    ],
)
def test_dates_in_parts(text, options):
    assert read(text, **options).dates("date").tolist() == [pd.Timestamp("2021-02-01"), pd.NaT]


def test_no_part_of_a_split_date_is_invented():
    with pytest.raises(InputError, match=r"day\+month\+year '2 2021' is not a date"):
        read("day,month,year\n,2,2021").dates("date")


@pytest.mark.parametrize(
    "text", ["Depth (sounder)\n12", "depth,DEPTH\n12,13", "prof,water depth\n12,13"]
)
def test_the_column_that_a_refusal_offers_can_be_pasted(text):
    options = remedy(lambda: read(text, ["depth"]), "depth")
    assert read(text, ["depth"], **options).numbers("depth").tolist() == [12]
