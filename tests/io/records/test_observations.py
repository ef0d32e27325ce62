import numpy as np
import pandas as pd
import pytest

from lobstergis.errors import InputError, LobsterGISWarning
from lobstergis.io.records.observations import read_measurements, read_observations

pytestmark = pytest.mark.filterwarnings("error::lobstergis.errors.LobsterGISWarning")


def stations(**changes):
    rows = {"lat": [44, 45, 46], "lon": -62, "date": "2020-07-01", "depth": 50, "temp": [4, 6, 8]}
    return pd.DataFrame(rows | changes)


def test_the_trawl_survey(reference):
    path = reference / "observations" / "dfo_rv_bottom_ts.csv.gz"
    found, plain = read_observations(path), pd.read_csv(path, parse_dates=["date"])
    assert len(found) == 14_723
    np.testing.assert_allclose(
        found.drop(columns="date"), plain[["lat", "lon", "depth_m", "bottom_temp", "bottom_sal"]]
    )
    assert (found["date"] == plain["date"]).all()


def test_salinity_may_be_absent():
    found = read_observations(stations())
    assert found["temperature"].tolist() == [4, 6, 8]
    assert found["salinity"].isna().all()


@pytest.mark.parametrize(
    ("changes", "lacking"),
    [
        ({"lat": [44, 99, 46]}, "position"),
        ({"lat": [44, 0, 46], "lon": [-62, 0, -62]}, "position"),
        ({"date": ["2020-07-01", "July", "2020-07-01"]}, "date"),
        ({"depth": [50, -99, 50]}, "depth"),
        ({"depth": [50, 9999, 50]}, "depth"),
        ({"temp": [4, 99.9, 8]}, "temperature or salinity"),
    ],
)
def test_unusable_rows_are_counted(changes, lacking):
    with pytest.warns(LobsterGISWarning, match=f"1 of 3 rows: 1 with no usable {lacking} .*row 2"):
        assert read_observations(stations(**changes))["latitude"].tolist() == [44, 46]


@pytest.mark.parametrize("code", [-999, 99.99, 0, "bad"])
def test_a_bad_salinity_does_not_cost_the_temperature(code):
    with pytest.warns(LobsterGISWarning, match="ignored 2 salinity"):
        found = read_observations(stations(sal=[code, code, 32]))
    assert found[["temperature", "salinity"]].count().tolist() == [3, 1]


@pytest.mark.parametrize(
    "headers",
    [
        ["Date d'échantillonnage", "Depth\nProfondeur", "Température de l'eau (°C)"],
        ["Date-Time (ADT)", "Depth (Profondeur)", "Ch: 1 - Temperature (°C)"],
        ["Date Heure - HAA", "depth_profondeur", "Temp, °C (LGR S/N: 1, LBL: fond (A))"],
    ],
)
def test_headers_of_loggers_and_in_two_languages(headers):
    found = read_observations(stations().set_axis(["lat", "lon", *headers], axis=1))
    pd.testing.assert_frame_equal(found, read_observations(stations()))


def test_a_conversion_is_told_once():
    with pytest.warns(LobsterGISWarning, match="from feet") as caught:
        read_observations(stations().rename(columns={"depth": "depth_ft"}))
    assert len(caught) == 1


def test_a_day_of_the_year_may_have_a_fraction():
    table = stations(année=2020, jour_julien=183.5).drop(columns="date")
    assert (read_observations(table)["date"] == "2020-07-01").all()


def test_elevations_become_depths():
    with pytest.warns(LobsterGISWarning, match="elevation"):
        assert read_observations(stations(depth=[-9, -50, -99]))["depth"].tolist() == [9, 50, 99]


@pytest.mark.parametrize(
    ("table", "message"),
    [
        (stations(temp=[277, 279, 281]), "kelvins"),
        (stations(temp=[39, 43, 46]), "Fahrenheit"),
        (stations(temp=[31, 32, 33], sal=[4, 6, 8]), "swapped"),
        (stations(depth=[4, 6, 8], temp=[50, 80, 120]), "swapped"),
        (stations().drop(columns="temp"), "neither temperature nor salinity"),
        (stations(date="summer"), "no usable row: 3 with no usable date .*: 'summer'"),
        (stations(lon="(62)"), r"no usable position \(first at row 1: '44', '\(62\)'\)"),
    ],
)
def test_refusals(table, message):
    with pytest.raises(InputError, match=message):
        read_observations(table)


def test_a_missing_value_code_is_blank_only_where_it_stands_apart():
    def measured(*values):
        return read_measurements(pd.DataFrame({"v": values, "lat": 44, "lon": -66}), "v")[
            "measured"
        ]

    with pytest.warns(LobsterGISWarning, match="-999 and 99.9 on 2 row.*first at row 2"):
        assert measured(4.1, -999, 8.5, 99.9).isna().tolist() == [False, True, False, True]
    assert measured(12, 99, 70, -9).tolist() == [12, 99, 70, -9]


@pytest.mark.parametrize(
    ("header", "values"),
    [
        ("temp (F)", [39.2, 42.8, 999]),
        ("Temp °F", [39.2, 42.8, -99]),
        ("temp (K)", [277.15, 279.15, 999]),
    ],
)
def test_a_temperature_in_a_stated_unit_is_converted(header, values):
    with pytest.warns(LobsterGISWarning, match="to degrees C|left out 1 of 3"):
        found = read_observations(stations(temp=values).rename(columns={"temp": header}))
    assert found["temperature"].tolist() == [4, 6]


@pytest.mark.parametrize(
    "text",
    [
        "time,latitude,longitude,depth,sea_water_temperature,sea_water_practical_salinity\n"
        "UTC,degrees_north,degrees_east,m,degree_C,1e-3\n2020-07-01T00:00:00Z,44,-62,50,4,32",
        "time (UTC),latitude (degrees_north),longitude (degrees_east),depth (m),"
        "sea_water_temperature (degree_C),sea_water_salinity (1e-3)\n2020-07-01,44,-62,50,4,32",
        "time,lat,lon,depth,temp,sal\ndays since 2020-06-01,°N,°W,(m),°C,PSU\n30,44,62,50,4,32",
        "year,month,day,time,lat,lon,depth,temp,sal\n2020,7,1,14:30,44,-62,50 m,4 °C,32 psu",
        "EST_YEAR,EST_MONTH,EST_DAY,lat,lon,depth,temp,sal\n2020.0,7.0,1.0,44,-62,50,4,32",
        "yyyy-mm-ddThh:mm:ss.sss;Longitude [degrees_east];Latitude [degrees_north];Depth [m];QF;"
        "Temperature [°C];QF;Salinity [psu];QF\n2020-07-01T00:00:00;-62;44;50;0;4;0;32;0",
        "jour;mois;année;lat;lon;prof;temp;sal\n1;juillet;2020;44;-62;50;4;32",
    ],
)
def test_layouts_of_servers_and_agencies(tmp_path, text):
    (tmp_path / "t.csv").write_text(text, encoding="utf-8")
    found = read_observations(tmp_path / "t.csv").iloc[0].tolist()
    assert found == [44, -62, pd.Timestamp("2020-07-01"), 50, 4, 32]
