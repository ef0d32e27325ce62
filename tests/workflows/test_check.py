"""The check of a file, and the account that each reader gives."""

import subprocess
import sys

import geopandas as gpd
import numpy as np
import pytest
import shapely

from lobstergis.accounts import noting_accounts
from lobstergis.io.bundled import SITES
from lobstergis.io.records.sites import read_sites
from lobstergis.workflows.check import check
from tests.io.grids.made_up_grids import write_raster
from tests.io.remedies import frame

pytestmark = pytest.mark.filterwarnings("ignore::lobstergis.LobsterGISWarning")


def test_the_command_says_what_became_of_each_column_and_row(tmp_path):
    rows = ["44;-66;13/07/2021;10;9,5;1;Anne", "45;-65;14/07/2021;20;8;4;", "45;-65;;20;8;1;"]
    (tmp_path / "t.csv").write_text("\n".join(["Lat;Long;Date;Prof (brasses);temp;qc;Qui", *rows]))
    command = [sys.executable, "-m", "lobstergis", "check", tmp_path / "t.csv"]
    done = subprocess.run([*command, "--as", "observations"], capture_output=True, text=True)
    assert "Read t.csv as the observations table." in done.stdout
    assert "Read t.csv" not in done.stderr
    assert "depth from 'Prof (brasses)' (18.288 to 36.576 metres, converted from fa" in done.stdout
    assert "(8 to 9.5 degrees C, assumed), 'qc' as quality flags" in done.stdout
    assert "1 of 3 kept. Left out: 1 flagged by qc; 1 with no usable date" in done.stdout
    assert "not used: Qui" in done.stdout
    assert done.stdout.split()[-5:] == ["44", "-66", "2021-07-13", "18.288", "9.5"]


@pytest.mark.parametrize(
    ("kind", "text", "column", "values"),
    [
        ("sites", "lat,lon,sexe,k\n44,-66,F,0.05", "sex", ["female"]),
        ("tags", "L1,L2,days\n80,90,1461", "years", [4]),
        ("lengths", "CL,n\n50-54,3", "count", [3]),
        ("series", "an,yoy,landings\n2020,1.5,30", "landings", [30]),
        ("series", "an,mls\n2020,82.5", "legal_size", [82.5]),
        ("mark-recapture", "marked,caught,recaps\n80,90,9", "examined", [90]),
        ("points", "y,x\n44,-66", "longitude", [-66]),
        ("areas", "lfa,lat,lon\nA,44,-66\nA,45,-66\nA,45,-65", "east", [-65]),
    ],
)
def test_every_kind_of_table(kind, text, column, values):
    checked = check(frame(text).assign(spare=""), kind)
    assert checked.table[column].tolist() == values
    assert "spare" in checked.accounts[0].facts["not used"]


def test_two_tag_tables_each_count_their_own_rows():
    releases = frame("tag,date,CL\n1,2020-06-01,80\n2,2020-06-01,70")
    recaptures = frame("tag,date,CL\n1,2021-06-01,90\n3,2021-06-01,90\n2,,80")
    accounts = check(releases, "tags", recaptures=recaptures).accounts
    assert [account.facts["rows"] for account in accounts] == [
        "1 of 2 kept. Left out: 1 never recaptured",
        "1 of 3 kept. Left out: 1 no release; 1 no date",
    ]


def test_a_tag_that_is_not_one_animals_is_named():
    table = frame("tag,date,CL\nB7,2020-06-01,90\nB7,2021-06-01,60\nB8,2020-06-01,70")
    assert "2 reused tag (B7)" in str(check(table, "tags"))


def test_each_option_is_used_or_said_not_to_be(tmp_path):
    assert check(frame("L1,L2,dt\n80,90,2"), "tags", time_unit="years").table["years"].item() == 2
    shapes = [shapely.box(-67, 43, -66, 44), shapely.box(-66, 43, -65, 44), None]
    areas = gpd.GeoDataFrame({"name": [*"abc"], "lfa": "34"}, geometry=shapes, crs=4326)
    checked = check(areas, "areas", area_label="lfa", time_unit="days")
    assert checked.accounts[0].facts["features"] == "2 of 3 kept"
    assert checked.accounts[0].facts["areas"] == "1 (34)"
    assert "was not used" in checked.warnings[0]
    grid = write_raster(tmp_path / "utm.tif", np.full((20, 20), 50.0), 5e5, 4.8e6, 3000, crs=None)
    own = {"grid_crs": "EPSG:32619", "bathymetry_positive": "down", "bounds": "-69,42.9,-68.5,43.3"}
    assert set(check(grid, "depth", **own).table["depth"]) == {50}


def test_the_packages_own_table_needs_no_account():
    with noting_accounts() as accounts:
        read_sites(SITES)
    assert not accounts
