"""What the user states wins, headers and dates of other kinds, and workbooks that are too large."""

import zipfile
from functools import partial

import openpyxl
import pandas as pd
import pytest

from lobstergis import InputError
from lobstergis.io.polygons.shapes import read_polygons
from lobstergis.io.records.lengths import read_lengths
from lobstergis.io.records.observations import read_observations
from lobstergis.io.records.sites import read_sites
from lobstergis.io.records.tags import read_tags
from lobstergis.io.records.yearly_series import read_yearly_series
from lobstergis.io.tables import cells
from lobstergis.io.tables.options import reading_tables
from lobstergis.study.points import Points
from tests.io.remedies import as_table_options, frame, offered, remedy, said

pytestmark = pytest.mark.filterwarnings("error::lobstergis.LobsterGISWarning")
LOGGER = "lat,lon,date,depth,temp\n44,-66,2021-07-15,12,10"


def lengths(table, **options):
    rows, _ = said(lambda: read_tags(table, options=options))
    return rows[["release_length", "recapture_length"]].values.tolist()


def test_a_stated_unit_of_length_is_never_set_aside():
    assert lengths(frame("L1,L2,days\n44,56,300"), length_unit="cm") == [[440, 560]]
    read = partial(lengths, frame("L1,L2,days\n80,9.5,300"), length_unit="cm")
    assert read(**remedy(read, "in mm already")) == [[80, 95]]
    read = partial(lengths, frame("L1_mm,L2_cm,days\n8,9.5,300"), length_unit="cm")
    assert read(**remedy(read, "in mm, but you said cm")) == [[80, 95]]


def test_a_stated_count_is_one_though_it_looks_like_row_numbers():
    table = pd.DataFrame({"length": range(50, 70), "n": range(1, 21)})
    assert read_lengths(table, options={"columns": {"count": "n"}}).counts.sum() == 210


@pytest.mark.parametrize(("value", "match"), [(50, "Fahrenheit"), (283.15, "kelvins")])
def test_the_unit_of_one_column_can_be_stated(value, match):
    read = partial(read_observations, frame(LOGGER).assign(temp=value))
    assert said(partial(read, options=remedy(read, match)))[0]["temperature"].tolist() == [10]


def job(points, **columns):
    """The depths of the observations and of the points."""
    options = {"columns": columns}
    with reading_tables(options):
        asked = Points.read(frame(points), None, options).places["depth"].fillna(0)
        read_sites(frame("lat,lon,sex,k\n44,-66,M,0.05"), options=options)
        table = frame(LOGGER.replace("depth", "z"))
        return read_observations(table, options=options)["depth"].item(), asked.item()


def test_a_column_is_not_demanded_of_a_table_that_does_not_need_it():
    assert job("lat,lon\n44,-66", depth="z") == (12, 0)
    assert job("lat,lon,z\n44,-66,7", depth="z") == (12, 7)


def test_a_column_can_be_aimed_at_one_input():
    assert job("lat,lon,z\n44,-66,7", **{"observations.depth": "z"}) == (12, 0)
    assert job("lat,lon,z,w\n44,-66,7,8", **{"depth": "z", "points.depth": "w"}) == (12, 8)
    with pytest.raises(InputError, match="point table has no column 'v'"):
        job("lat,lon\n44,-66", **{"depth": "z", "points.depth": "v"})


def two_tables(table, options=None):
    return read_tags(frame("a,b,date,CL\nXY,1,2020-06-01,80"), recaptures=table, options=options)


@pytest.mark.parametrize(
    ("read", "text", "words"),
    [
        (read_tags, "L1,L2,x\n80,90,365", {"NAME": "x"}),
        (read_tags, "L1,x,days\n80,90,365", {"NAME": "x"}),
        (read_tags, "tag,CL,x\n1,80,2020-06-01", {"NAME": "x"}),
        (read_sites, "lat,lon,sex,x\n44,-66,M,0.05", {"NAME": "x"}),
        (read_lengths, "length,x\n50,3\n51,9\n52,1\n53,4\n54,2", {"NAME": "x"}),
        (read_observations, LOGGER.replace("temp", "q2"), {"NAME": "q2"}),
        (read_observations, LOGGER.replace("2021-07-15", "01/02/2021"), {}),
        (two_tables, "tag,date,CL\nXY1,2021-06-01,90", {"NAME": "a+b"}),
        (
            lambda table, options=None: read_yearly_series({"density": table}, options=options),
            "zone,year,yoy\nA,2020,1\nB,2020,2\nA,2021,1\nB,2021,2",
            {"VALUE": "A"},
        ),
        (
            partial(read_polygons, what="areas"),
            "x2,lat,lon\n1,44,-66\n3,45,-65\n2,45,-66\n4,44,-65",
            {"NAME": "x2"},
        ),
    ],
)
def test_a_refused_table_is_read_once_its_remedy_is_filled_in(read, text, words):
    with pytest.raises(InputError) as refusal:
        read(frame(text))
    flag, value = next(own for own in offered(refusal.value) if own[0] != "--recaptures")
    for blank, word in words.items():
        value = value.replace(blank, word)
    assert read(frame(text), options=as_table_options([flag, value])) is not None


@pytest.mark.parametrize(
    ("header", "row"),
    [
        ("lat__lat,longitude__longitude,date__date,depth_m__prof_m,temp_f__temp_f", "50"),
        ("Latitude,Longitude,Date,Profondeur / Depth (m),Température / Temperature (°C)", "10"),
        ('lat,lon,"Date Time, GMT-04:00",depth,"Temp, °F (LGR S/N: 104, SEN S/N: 104)"', "50"),
        ('lat,lon,"Date Heure, GMT-05:00",prof,"Temp., °C (LGR S/N: 9, LBL: fond)"', "10"),
        ("lat,lon,Date-Time (UTC),depth,Temp (°F) #2041", "50"),
    ],
)
def test_bilingual_and_logger_headers(header, row):
    found, _ = said(lambda: read_observations(frame(f"{header}\n44,-66,2021-07-15,12,{row}")))
    assert found.iloc[0, :5].tolist() == [44, -66, pd.Timestamp("2021-07-15"), 12, 10]


def test_a_ratio_is_not_a_name_in_two_languages():
    with pytest.raises(InputError, match="no length column"):
        read_lengths(frame("length/weight\n80"))


@pytest.mark.parametrize(
    ("header", "cell"),
    [
        *(("date", cell) for cell in ("2021-07", "07/2021", "juillet 2021", "202107", "2021-196")),
        ("date", "2021196"),
        ("année,mois", "2021,7"),
        ("year,month,DOY", "2021,1,196"),
        ("year__année,month__mois,julian_day__jour_julien", "2021,1,196"),
        ("an,jour julien,time", "2021,196,14:30"),
    ],
)
def test_dates_without_a_day_of_the_month(header, cell):
    table = frame(f"lat,lon,depth,temp,{header}\n44,-66,12,10,{cell}")
    found, warned = said(lambda: read_observations(table))
    assert found["date"].item() == pd.Timestamp("2021-07-15")
    assert ("15th" in warned) == ("196" not in cell)


def test_months_serve_tags_only_for_want_of_days_at_large():
    table = frame("L1,L2,rel_year,rel_month,date2,days\n80,90,2019,7,2023-07,1450")
    assert read_tags(table)["years"].item() == 1450 / 365.25
    assert said(lambda: read_tags(table.drop(columns="days")))[0]["years"].item() == 4


@pytest.mark.parametrize("label", ["Total", "TOTAL général", "Total 2019-2021", "Moyenne"])
def test_a_total_under_the_years(label):
    table = frame(f"année,débarquements\n2019,1\n2020,2\n2021,3\n{label},6")
    found, warned = said(lambda: read_yearly_series({"landings": table}))
    assert found["landings"].values["landings"].tolist() == [1, 2, 3]
    assert label in warned


def test_packed_positions_near_the_equator():
    table = frame("lat,lon,depth\n0610.5N,14010.5E,1\n0710.5N,14010.5E,1\n0045.0S,14010.5E,1")
    assert Points.read(table, None, {"points_crs": "ddmm"}).places["latitude"][2] == -0.75


def test_a_dataframes_numbers_and_dates_never_become_text(monkeypatch):
    table = frame(LOGGER).astype(dict.fromkeys(["lat", "lon", "depth"], "Int64") | {"temp": "f4"})
    table["date"] = pd.Timestamp("2021-07-15 23:00", tz="America/Halifax")
    monkeypatch.delattr(cells, "_as_texts")
    found = read_observations(table).iloc[0, :5].tolist()
    assert found == [44, -66, pd.Timestamp("2021-07-15 23:00"), 12, 10]


@pytest.mark.parametrize(
    ("row", "message"),
    [
        (
            '<c:table-cell c:number-columns-repeated="900" c:value-type="float"/>',
            "90,000,000 cells",
        ),
        ('<c:table-cell><c:p><c:s c:c="2000000000"/></c:p></c:table-cell>', "2,000 MB"),
    ],
)
def test_an_ods_that_repeats_without_end(tmp_path, row, message):
    with zipfile.ZipFile(tmp_path / "t.ods", "w") as book:
        rows = f'<c:table-row c:number-rows-repeated="100000">{row}</c:table-row>'
        book.writestr("content.xml", f'<c:table xmlns:c="c">{rows}</c:table>')
    with pytest.raises(InputError, match=f"{message}.*the limit is"):
        read_lengths(tmp_path / "t.ods")


def test_an_xlsx_is_counted_before_it_is_parsed(tmp_path, monkeypatch):
    pd.DataFrame({"length": range(200)}).to_excel(tmp_path / "t.xlsx", index=False)
    monkeypatch.setattr(cells, "MAX_CELLS", 100)
    monkeypatch.delattr(openpyxl, "load_workbook")
    with pytest.raises(InputError, match="about 201 cells, and the limit is 100"):
        read_lengths(tmp_path / "t.xlsx")
