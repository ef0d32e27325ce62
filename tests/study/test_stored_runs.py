"""A run from someone else is only data, and a damaged one says so."""

import json
import shutil
from pathlib import Path

import geopandas as gpd
import pytest
import shapely

import lobstergis
from lobstergis import InputError
from lobstergis.io.results.study_file import checksum

RELEASED = Path(__file__).parents[1] / "project/released"
BOX = gpd.GeoDataFrame({"name": ["A"]}, geometry=[shapely.box(-67, 44, -66, 45)], crs=4326)


@pytest.fixture
def folder(bundled_run, tmp_path):
    return shutil.copytree(bundled_run.folder, tmp_path / "run")


def edit(path, old, new):
    assert old in path.read_text()
    path.write_text(path.read_text().replace(old, new))


@pytest.mark.parametrize(
    ("old", "new", "named"),
    [
        ("months = [1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12]", "months = [8]", "months"),
        ('surveys = "bundled"', 'surveys = "none"', "surveys"),
        ('rules = "0.3"', 'rules = "0.1"', "rules"),
        ("buffer =", 'observations = "../secret.csv"\nbuffer =', "observations"),
    ],
)
def test_an_edited_study_is_not_the_models(folder, old, new, named):
    edit(folder / "study.toml", old, new)
    with pytest.raises(InputError, match=f"has {named} = .* but the run's model was fitted with"):
        lobstergis.predict(at=(45.05, -66.7), run=folder)


def test_the_months_of_an_older_run_are_held_against_its_summary(tmp_path):
    folder = shutil.copytree(RELEASED / "format_2", tmp_path / "run")
    summary = {"mapped_km2": 1, "warnings": [], "months": "the year"}
    (folder / "summary.json").write_text(json.dumps(summary))
    with pytest.raises(InputError, match="has months = "):
        lobstergis.predict(at=(45.05, -66.7), run=folder)


def test_an_older_model_is_not_applied_under_newer_rules(tmp_path):
    folder = shutil.copytree(RELEASED / "format_2", tmp_path / "run")
    edit(folder / "study.toml", "format_version = 2", "format_version = 3")
    with pytest.raises(InputError, match=r"has rules = '0.3', but .* fitted with '0.1'"):
        lobstergis.predict(at=(45.05, -66.7), run=folder)


def test_a_site_off_the_earth_is_refused(folder):
    stored = json.loads((folder / "model.json").read_text())
    stored["local"]["places"][0] = [500, 500]
    (folder / "model.json").write_text(json.dumps(stored))
    with pytest.raises(InputError, match="impossible position"):
        lobstergis.Run(folder)


@pytest.mark.parametrize("option", ["observations", "coastline", "warming", "areas"])
@pytest.mark.parametrize("record", [None, {}])
def test_a_file_that_the_run_did_not_use_is_never_parsed(tmp_path, option, record):
    folder = shutil.copytree(RELEASED / "format_2", tmp_path / "run")
    (tmp_path / "outside.csv").write_text("private line\n1,2\n")
    size = '"size"' if option == "areas" else "82.5"
    edit(
        folder / "study.toml",
        "legal_size = 82.5",
        f'legal_size = {size}\n{option} = "../outside.csv"',
    )
    if record is not None:
        edit(folder / "model.json", '"inputs": {}', json.dumps({"inputs": {option: record}})[1:-1])
    with pytest.raises(InputError, match=r"The run's input .*outside\.csv") as refusal:
        lobstergis.predict(at=(45.05, -66.7), run=folder)
    assert "private" not in str(refusal.value)


@pytest.mark.parametrize("name", ["summary.json", "basemap.gpkg", "sites.gpkg", "layers.nc"])
def test_a_file_cut_short_is_named(folder, tmp_path, name):
    (folder / name).write_bytes((folder / name).read_bytes()[:300])
    with pytest.raises(InputError, match=f"{name}.*(repeat the run|Run the map again)"):
        lobstergis.summarise_areas(BOX, run=folder, out=tmp_path / "areas")
    assert not (tmp_path / "areas").exists()


def test_a_table_cut_short_is_named(folder):
    (folder / "validation.csv").write_bytes((folder / "validation.csv").read_bytes()[:40])
    with pytest.raises(InputError, match=r"validation\.csv is damaged"):
        len(lobstergis.Run(folder).validation)


def test_a_geopackage_that_is_text_is_not_followed(folder, tmp_path):
    BOX.to_file(tmp_path / "outside.geojson")
    source = (
        f"<SrcDataSource>{tmp_path}/outside.geojson</SrcDataSource><SrcLayer>outside</SrcLayer>"
    )
    text = f'<OGRVRTDataSource><OGRVRTLayer name="sites">{source}</OGRVRTLayer></OGRVRTDataSource>'
    (folder / "sites.gpkg").write_text(text)
    with pytest.raises(InputError, match=r"sites\.gpkg is damaged"):
        len(lobstergis.Run(folder).sites)


def test_a_study_nested_without_end(tmp_path):
    (tmp_path / "study.toml").write_text(f"months = {'[' * 5000}{']' * 5000}")
    with pytest.raises(InputError, match="nests its values deeper"):
        lobstergis.fit_map(config=tmp_path / "study.toml")


def test_a_folder_of_grids_is_known_by_its_files(tmp_path):
    (tmp_path / "1.nc").write_text("one")
    before = checksum(tmp_path)
    assert checksum(tmp_path / "*.nc") == before
    (tmp_path / "1.nc").write_text("another")
    assert checksum(tmp_path) != before
