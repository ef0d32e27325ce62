"""--where, and options that bear on no table."""

import pytest

from lobstergis import InputError
from lobstergis.io.tables.options import reading_tables
from tests.io.remedies import frame, read_table, said

TEXT = "Port,Sexe,date,depth\nÎle,M,13/01/2020,1\nîle,berried,01/02/2021,2\nAlma,F,01/03/2021,3"


def read(text=TEXT, **options):
    columns = dict.fromkeys(["site", "sex", "date", "depth"], ())
    with reading_tables(options):
        table = read_table(frame(text), what="table", columns=columns, options=options)
        return table, table.numbers("depth").tolist()


@pytest.mark.parametrize(
    ("where", "depths"),
    [
        ("site=ile", [1, 2]),
        ({"Port": ["Alma", "Île"], "sex": "female"}, [2, 3]),
        ("sexe=berried", [2]),
        ({"year": 2021}, [2, 3]),
        (["month=2", "month=1"], [1, 2]),
    ],
)
def test_rows_are_picked_by_meaning(where, depths):
    assert read(where=where)[1] == depths


def test_rows_left_out_still_show_how_the_file_is_written_and_keep_their_lines():
    table, _ = read(where="site=Alma")
    assert (table.dates("date")[0].month, table.place(0)) == (3, "row 3")


@pytest.mark.parametrize(
    ("where", "message"),
    [
        ("site=Digby", "values of Port: Île, île, Alma"),
        ("zone=A", "--where zone=A matches no row.*Port, Sexe"),
        (["site=Alma", "site=Almaa"], "site=Almaa matches no row"),
        ("site", "Give COLUMN=VALUE"),
    ],
)
def test_a_misprint_is_refused(where, message):
    with pytest.raises(InputError, match=message):
        read(where=where)


@pytest.mark.parametrize(
    ("name", "value"),
    {
        "sheet": "2021",
        "encoding": "cp1252",
        "decimal": ",",
        "date_order": "dmy",
        "points_crs": "ddmm",
        "longitudes": "west",
        "sex_codes": "1=male",
        "length_unit": "cm",
        "good_flags": "1",
        "columns": {"k": "depth"},
    }.items(),
)
def test_an_option_that_bore_on_nothing_is_said_to(name, value):
    _, warned = said(lambda: read("depth\n1", **{name: value}))
    assert warned.startswith("--" + name.replace("_", "-").replace("columns", "column"))
    assert "was not used" in warned


def test_an_option_need_bear_on_only_one_table_of_a_job():
    options = {"decimal": ",", "where": "site=Alma"}

    def job():
        with reading_tables(options):
            return read('depth\n"1,5"', **options)[1] + read(**options)[1]

    assert said(job) == ([1.5, 3], "")
