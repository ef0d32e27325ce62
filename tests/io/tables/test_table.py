import csv
import gzip
import io
import zipfile
from datetime import datetime

import geopandas as gpd
import numpy as np
import openpyxl
import pandas as pd
import pytest
import shapely
from hypothesis import given, settings
from hypothesis import strategies as st

from lobstergis.errors import InputError, LobsterGISWarning
from lobstergis.io.results.outputs import write_csv
from lobstergis.io.sources import Limit
from lobstergis.io.tables import files as table_files
from lobstergis.io.tables import workbooks
from tests.io.remedies import read_table

pytestmark = pytest.mark.filterwarnings("error::lobstergis.errors.LobsterGISWarning")

COLUMNS = dict.fromkeys(["site", "sex", "latitude", "longitude", "depth", "date", "end"], ())
COLUMNS["length"] = ("cl",)


def read(source, required=(), **options):
    return read_table(source, what="table", columns=COLUMNS, required=required, options=options)


@pytest.fixture
def typed(tmp_path):
    def save_and_read(text, required=(), **options):
        path = tmp_path / "t.csv"
        path.write_bytes(text if isinstance(text, bytes) else text.encode())
        return read(path, required, **options)

    return save_and_read


names = st.text("aé7 0,;\t\"'=+-@#\n$NA", min_size=1, max_size=8).map(str.strip).filter(bool)


@settings(derandomize=True, deadline=None, database=None, max_examples=40)
@given(
    st.lists(st.tuples(names, st.integers(1, 30_000)), min_size=1, max_size=4),
    st.sampled_from(",;\t|"),
    st.sampled_from(".,"),
    st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252"]),
    st.sampled_from(["\n", "\r\n"]),
    st.sampled_from(["", "Survey, 2021; by site\n\n", "sep=;\n"]),
)
def test_a_table_is_read_however_it_was_saved(
    tmp_path_factory, rows, delimiter, mark, encoding, ending, title
):
    rows = [("x" + name, hundredths / 100) for name, hundredths in rows]
    text = io.StringIO(newline="")
    text.write(title)
    writer = csv.writer(text, delimiter=delimiter, lineterminator=ending)
    writer.writerows([[" LIEU", "CL (mm)"], ["", ""]])
    writer.writerows([name, f"{length:.2f}".replace(".", mark)] for name, length in rows)
    path = tmp_path_factory.getbasetemp() / "saved.csv"
    path.write_bytes(text.getvalue().encode(encoding))
    table = read(path, encoding="cp1252")
    assert list(zip(table.text("site"), table.numbers("length"), strict=True)) == rows


@settings(derandomize=True, deadline=None, database=None, max_examples=40)
@given(st.lists(names | st.sampled_from(["007", "NA", "=1+1", "'=1", "a\r=b"]), min_size=1))
def test_text_survives_writing_and_reading(tmp_path_factory, sites):
    path = tmp_path_factory.getbasetemp() / "written.csv"
    write_csv(pd.DataFrame({"site": sites, "=depth": -1.5}), path)
    assert read(path).original.to_dict("list") == {"site": sites, "=depth": ["-1.5"] * len(sites)}


@pytest.mark.parametrize("encoding", ["cp1252", "mac_roman", "cp850"])
def test_a_code_page_is_read_and_named(typed, encoding):
    with pytest.warns(LobsterGISWarning, match=f"{encoding}.*Gaspé.*--encoding"):
        table = typed("site;cl\nGaspé;1\nÎle à Pêche;2\n".encode(encoding))
    assert table.text("site").tolist() == ["Gaspé", "Île à Pêche"]


def test_a_stray_letter_does_not_spoil_the_utf_8_around_it(typed):
    with pytest.warns(LobsterGISWarning, match="UTF-8 but for 1 letter"):
        table = typed("site\nÎle à Pêche\n".encode() + "Gaspé".encode("cp1252"))
    assert table.text("site").tolist() == ["Île à Pêche", "Gaspé"]


def test_lines_count_titles_blanks_comments_and_line_breaks(typed):
    table = typed('Title\n\nsite,cl\n"a\nb",1\n\n# a note\nsite,cl\n#2,x\n')
    assert table.lines.tolist() == [4, 9]
    with pytest.raises(InputError, match="line 9: cl 'x' is not a number"):
        table.numbers("length")
    np.testing.assert_array_equal(table.numbers("length", strict=False), [1, np.nan])


@pytest.mark.parametrize(
    ("text", "options", "expected"),
    [
        ("cl\n12,5\n1,234", {}, [12.5, 1.234]),
        ('site,cl\na,"1,234"\nb,"1,234,567"', {}, [1234, 1234567]),
        ("site,cl\na,1.234", {}, [1.234]),
        ("depth;cl\n0,5;1,234", {}, [1.234]),
        ("site;cl\na;1.234", {"decimal": ","}, [1234]),
        ("site;cl\na;1,234", {"decimal": "."}, [1234]),
        ("site,cl\na,NA\nb,\nc,−1e2", {}, [np.nan, np.nan, -100]),
        ("site   cl\na   12.5", {}, [12.5]),
    ],
)
def test_numbers(typed, text, options, expected):
    np.testing.assert_array_equal(typed(text, **options).numbers("length"), expected)


@pytest.mark.parametrize("text", ["site;cl\na;1,234", "site;cl\na;1.234", "depth;cl\n0,5;1.234"])
def test_an_ambiguous_number_is_refused_even_when_lenient(typed, text):
    with pytest.raises(InputError, match=r"line 2.*--decimal"):
        typed(text).numbers("length", strict=False)


@pytest.mark.parametrize(
    ("text", "options", "expected"),
    [
        ("date\n01/02/2020\n13/02/2020", {}, "2020-02-01"),
        ("date\n01/02/20\n2/13/20", {}, "2020-01-02"),
        ("date,end\n01/02/2020,02/13/2020", {}, "2020-01-02"),
        ("Date (JJ/MM/AAAA)\n01/02/2020", {}, "2020-02-01"),
        ("date\n01/02/2020", {"date_order": "mdy"}, "2020-01-02"),
        ("date\n15-06-12", {"date_order": "ymd"}, "2015-06-12"),
        ("date\n02/02/2020\n2020-03-04", {}, "2020-02-02"),
    ],
)
def test_the_order_of_a_date_is_settled(typed, text, options, expected):
    assert typed(text, **options).dates("date")[0] == pd.Timestamp(expected)


@pytest.mark.parametrize("cells", ["01/02/2020", "15-06-12", "13/01/2020\n01/13/2020"])
def test_an_ambiguous_date_is_refused_even_when_lenient(typed, cells):
    with pytest.raises(InputError, match=r"line 2.*--date-order"):
        typed(f"date\n{cells}").dates("date", strict=False)


def test_a_date_against_the_stated_order_is_not_turned_round(typed):
    with pytest.raises(InputError, match="line 3"):
        typed("date\n01/02/2020\n01/13/2020", date_order="dmy").dates("date")


def test_sexes(typed):
    sexes = typed("Sexe\nM\nmâle\nFEMELLE\nf.\nU").sexes()
    assert sexes.fillna("").tolist() == ["male", "male", "female", "female", ""]
    with pytest.warns(LobsterGISWarning, match="--sex-codes"):
        assert typed("sex\n1\n2.0").sexes().tolist() == ["male", "female"]
    assert typed("sex\n1\n2", sex_codes="1=female").sexes().tolist() == ["female", "male"]
    with pytest.raises(InputError, match="line 3: sex '0'"):
        typed("sex\n1\n0").sexes(strict=False)


@pytest.mark.parametrize(
    ("text", "options"),
    [
        ("X,Lat,Long\n1,44.5,-66.25", {}),
        ("Y;X\n44,500;-66,250", {}),
        ("lat,lon\n44.5,293.75", {}),
        ("lat,lon\n44.5,293.75", {"longitudes": "west"}),
        ("lat,lon\n44.5,66.25\n44.5,-66.25", {"longitudes": "west"}),
        ("Latitude (°N),Longitude (°W)\n44.5,66.25", {}),
        ("lat,lon\n44°30'00\"N,66°15'00\"W", {}),
        ("lat_deg,lat_min,lon_deg,lon_min\n44,30,-66,15", {}),
        ("lat,lon,lon_hem\n44.5,66.25,W", {}),
        ("lat,lon\n4430.00,6615.00", {"points_crs": "ddmm", "longitudes": "west"}),
        ("latitude,longitude\ndegrees_north,degrees_east\n44.5,-66.25", {}),
        ("a,b,lat\n44.5,-66.25,0", {"columns": {"Latitude": "A", "longitude": "b"}}),
    ],
)
def test_positions(typed, text, options):
    assert typed(text, **options).positions().drop_duplicates().values.tolist() == [[44.5, -66.25]]


def test_projected_positions_need_their_crs(typed):
    text = "easting,northing\n500000,4982950.4"  # 45° N on the central meridian of UTM zone 20
    with pytest.raises(InputError, match=r"not in degrees.*--points-crs"):
        typed(text).positions(strict=False)
    found = typed(text, points_crs="EPSG:32620").positions()
    assert found.iloc[0].tolist() == pytest.approx([45, -63], abs=1e-6)
    with pytest.warns(LobsterGISWarning, match="holds degrees"):
        assert typed("lat,lon\n45,-63", points_crs="EPSG:32620").positions().latitude[0] == 45


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("a,44,-66\nb,47,-63\nTotal,91,-129", "line 4.*looks like a total"),
        ("a,-123,48", r"not swapped\.$"),
    ],
)
def test_a_row_of_totals_is_called_that(typed, rows, message):
    with pytest.raises(InputError, match=message):
        typed(f"site,lat,lon\n{rows}").positions()


def test_a_bad_position_can_keep_its_row(typed):
    table = typed("lat,lon\n44,-66\n95,-66\nabc,-66\n44,\n44,400")
    assert table.positions(strict=False).notna().sum(axis=1).tolist() == [2, 0, 0, 0, 0]
    with pytest.raises(InputError, match="line 4: lat 'abc'"):
        table.positions()


def test_units_in_headers_are_never_ignored(typed):
    with pytest.warns(LobsterGISWarning, match="converted from fathoms to metres"):
        assert typed("Depth (fathoms)\n10").numbers("depth")[0] == pytest.approx(18.288)
    with pytest.warns(LobsterGISWarning, match=r"'CL \(cubits\)' was not read as length"):
        assert "length" not in typed("site,CL (cubits)\na,8")


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        ("", {}, "is empty"),
        ("site,cl\n", {}, "no rows"),
        ("site,size\na,1", {}, "no length column.*site, size.*--column length="),
        ("site,cl\na,b,1", {}, "line 2 has 3 values"),
        ('site,cl\na,1\n"b,2\nc,3', {}, "line 3: a quotation mark"),
        ("cl,CL\n1,2", {}, "two columns that could be length"),
        ("cl\n1", {"columns": {"site": "port"}}, "no column 'port'"),
        ("cl\n1", {"decimal": ";"}, "--decimal is ';'. Give"),
        ("cl\n1", {"encoding": "klingon"}, "--encoding 'klingon'"),
        ("cl\n1", {"separator": ";"}, "no option 'separator'"),
        ("<!DOCTYPE html><p>Not found", {}, "ave it as CSV"),
        (b"site,cl\r\na,1\r\nb\0,2\r\n", {}, "line 3 holds a NUL"),
        (b"\xd0\xcf\x11\xe0" + bytes(600), {}, "ave it as CSV"),
        (gzip.compress(b"cl\n1\n" * 99, mtime=0)[:-9], {}, "cut short"),
        (b"PK\x03\x04 and no more", {}, "cut short"),
    ],
)
def test_refusals(typed, content, options, message):
    with pytest.raises(InputError, match=message):
        typed(content, required=["length"], **options)


def test_a_missing_file_and_a_cut_line(typed, tmp_path):
    with pytest.raises(InputError, match="does not exist"):
        read(tmp_path / "absent.csv")
    with pytest.warns(LobsterGISWarning, match="line 3.*cut off"):
        typed("cl,site\n81,a\n8")


def test_limits_apply_to_the_unpacked_size(typed, tmp_path, monkeypatch):
    with pytest.raises(InputError, match="about 10,000,002 cells"):
        typed("cl,site\n" + "1,a\n" * 5_000_000)
    monkeypatch.setattr(table_files, "LIMIT", Limit(1_000_000, ""))
    monkeypatch.setattr(workbooks, "LIMIT", table_files.LIMIT)
    content = b"cl\n" + b"1\n" * 1_500_000
    with pytest.raises(InputError, match="more than 3 MB unpacked, and the limit is 1 MB"):
        typed(gzip.compress(content))
    with zipfile.ZipFile(tmp_path / "t.xlsx", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/workbook.xml", content)
    with pytest.raises(InputError, match="holds 3 MB unpacked"):
        read(tmp_path / "t.xlsx")


def test_a_workbook(tmp_path):
    book, path = openpyxl.Workbook(), tmp_path / "t.xlsx"
    book.active.append(["Read me first"])
    page = book.create_sheet("2021")
    for row in [["Title"], [], ["site", "cl", "date"], ["007", 1.234, datetime(2021, 2, 1)], [8]]:
        page.append(row)
    book.save(path)
    table = read(path, decimal=",", date_order="mdy")
    assert table.text("site").tolist() == ["007", "8"]
    assert table.numbers("length")[0] == 1.234
    assert table.dates("date")[0] == pd.Timestamp("2021-02-01")
    assert table.place(0) == "row 4"

    book.copy_worksheet(page)["A4"] = "other"
    book.save(path)
    with pytest.raises(InputError, match=r"several sheets.*--sheet"):
        read(path)
    assert read(path, sheet="2021 copy").text("site")[0] == "other"


@pytest.fixture
def points():
    geometry = [shapely.Point(500_000, 4_982_950.4), None]
    return gpd.GeoDataFrame({"site": ["007", "b"]}, geometry=geometry, crs=32620, index=[9, 3])


@pytest.mark.parametrize("name", [None, "p.gpkg", "p.shp", "p.geojson", "p.shp.zip"])
def test_a_point_layer(points, tmp_path, name):
    if name:
        points.to_file(tmp_path / name, index=False)
    table = read(tmp_path / name if name else points, required=["latitude", "longitude"])
    assert table.text("site").tolist() == ["007", "b"]
    np.testing.assert_allclose(table.positions(), [[45, -63], [np.nan, np.nan]], atol=1e-6)


def test_layers_that_mislead(points):
    with pytest.warns(LobsterGISWarning, match="disagree with the column 'lat'"):
        assert read(points.assign(lat=40)).positions().latitude[0] == pytest.approx(45)
    with pytest.raises(InputError, match="Polygon, not a single point"):
        read(points.set_geometry(points.buffer(10)))
    with pytest.raises(InputError, match="--points-crs"):
        read(points.set_crs(None, allow_override=True)).positions()


def test_a_dataframe_keeps_every_row_and_digit():
    frame = pd.DataFrame({"cl": [0.1 + 0.2, np.nan, 1e-7], "date": pd.NaT}, index=[5, 5, 2])
    table = read(frame)
    np.testing.assert_array_equal(table.numbers("length"), frame["cl"])
    assert table.dates("date").isna().all()
