"""Workbooks of other kinds, and what R writes."""

from pathlib import Path

import pandas as pd
import pytest

from lobstergis import InputError
from tests.io.remedies import read_table

pytestmark = pytest.mark.filterwarnings("error::lobstergis.LobsterGISWarning")

BOOKS = Path(__file__).parent / "workbooks"


def read(path, **options):
    columns = dict.fromkeys(["site", "length", "date"], ())
    return read_table(path, what="table", columns=columns, options=options)


@pytest.mark.parametrize("name", ["made_up.xls", "made_up.ods"])
def test_xls_and_ods(name):
    table = read(BOOKS / name, decimal=",", date_order="mdy")
    assert table.text("site").tolist() == ["007", "Gaspé"]
    assert table.numbers("length").tolist() == [1.234, 82]
    assert table.dates("date")[0] == pd.Timestamp("2021-02-01")
    assert table.place(0) == "row 4"
    assert read(f"{BOOKS / name}#Notes").original.shape == (1, 1)


@pytest.mark.parametrize("name", ["made_up.xls", "made_up.ods"])
def test_a_workbook_cut_short(name, tmp_path):
    (tmp_path / name).write_bytes((BOOKS / name).read_bytes()[:900])
    with pytest.raises(InputError, match="damaged"):
        read(tmp_path / name)


@pytest.mark.parametrize(
    ("text", "site"),
    [
        ('"site","length"\n"a \\"lost\\", b",82\n', 'a "lost", b'),
        ('"length","site"\n82,"C:\\data 5\\""\n', 'C:\\data 5"'),
        ('"site","length"\n"C:\\data\\",82\n', "C:\\data\\"),
        ('"site" "length"\n"1" "a \\"b\\"" 82\n', 'a "b"'),
        ('"site","length"\n"1","a",82\n', "a"),
        ("site\tlength\n1\ta\t82\n", "a"),
    ],
)
def test_what_write_table_writes(tmp_path, text, site):
    (tmp_path / "t.csv").write_text(text)
    table = read(tmp_path / "t.csv")
    assert (table.text("site")[0], table.numbers("length")[0]) == (site, 82)


def test_half_a_number_is_not_taken_for_a_row_name(tmp_path):
    (tmp_path / "t.csv").write_text("site,length\n1,82,5\n2,83,5\n")
    with pytest.raises(InputError, match="3 values under 2"):
        read(tmp_path / "t.csv")
