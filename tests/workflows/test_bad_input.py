"""Each slip gets one message that names it, and costs no earlier result."""

import json
import shutil

import pandas as pd
import pytest

import lobstergis
from lobstergis import InputError
from lobstergis.io import bundled
from tests.helpers import run_cli
from tests.study.ocean import flags

SITES = pd.read_csv(bundled.SITES)


def with_alma_at(latitude, longitude):
    sites = SITES.copy()
    sites.loc[sites["site"] == "Alma", ["latitude", "longitude"]] = latitude, longitude
    return sites


@pytest.mark.parametrize(
    ("sites", "message"),
    [
        (None, "sites.csv"),
        (SITES.drop(columns="k"), "k"),
        (with_alma_at(46.5, -67), "'Alma'.* inland"),
        (with_alma_at(10, -30), "'Alma'.* outside the bundled grids"),
        (SITES.rename(columns={"latitude": "longitude", "longitude": "latitude"}), "swapped"),
        (SITES.assign(longitude=-SITES["longitude"]), "--longitudes west"),
    ],
    ids=["no file", "no column", "inland", "off the grids", "swapped", "unsigned"],
)
def test_a_bad_site_table(tmp_path, sites, message):
    if sites is not None:
        sites.to_csv(tmp_path / "sites.csv", index=False)
    with pytest.raises(InputError, match=message):
        lobstergis.map_growth(tmp_path / "run", sites=tmp_path / "sites.csv")
    assert [path.name for path in tmp_path.iterdir()] == ["sites.csv"] * (sites is not None)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"resolution": 0}, "--resolution is 0"),
        ({"resolution": 0.01}, "million cells; the limit"),
        ({"months": "June"}, "--months is 'June'"),
        ({"bounds": "-64,41,-71,46"}, "order is west, south, east, north"),
        ({"max_depth": -700}, "positive down"),
        ({"crs": "UTM"}, "is not a CRS"),
        ({"method": "paper"}, "land-aware or published"),
        ({"model": "k ~ oxygen"}, "--covariate oxygen=FILE"),
        ({"model": "latitude", "warming": 2}, "has no temperature"),
        ({"legal_size": 400}, "400"),
        ({"workers": 0}, "--workers is 0"),
        ({"bounds": (8.5, 44, 9.5, 45)}, "No cell of the map has a k"),
    ],
)
def test_a_bad_option(tmp_path, ocean_options, options, message):
    with pytest.raises(InputError, match=message):
        lobstergis.map_growth(tmp_path / "run", **ocean_options | options)
    assert list(tmp_path.iterdir()) == []


def test_a_failed_run_leaves_the_earlier_one_whole(tmp_path, ocean_run, ocean_options):
    folder = shutil.copytree(ocean_run.folder, tmp_path / "run")
    before = {path.name: path.read_bytes() for path in folder.iterdir()}
    ended = run_cli("map", "--out", folder, *flags(ocean_options | {"bounds": (8.5, 44, 9.5, 45)}))
    assert ended.returncode == 2
    assert ended.stderr.splitlines()[-1].startswith("Error: No cell of the map has a k")
    assert "Traceback" not in ended.stderr
    assert {path.name: path.read_bytes() for path in folder.iterdir()} == before


def test_an_input_is_never_overwritten(tmp_path, ocean_options):
    sites = shutil.copy(ocean_options["sites"], tmp_path / "sites.csv")
    with pytest.raises(lobstergis.LobsterGISError, match=r"sites\.csv"):
        lobstergis.map_growth(tmp_path, overwrite=True, **ocean_options | {"sites": sites})
    assert sites.read_bytes() == ocean_options["sites"].read_bytes()


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("format_version = 99", "Upgrade lobstergis"),
        ("resolutoin = 2", "Did you mean 'resolution'"),
        ("model = mixed", "not valid TOML"),
        ("sites = 3", "Give a file's path"),
        ("""model = "k ~ open('made', 'w').write('x')" """, "open"),
    ],
)
def test_a_bad_study_file(tmp_path, monkeypatch, text, message):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "study.toml").write_text(text)
    with pytest.raises(InputError, match=message):
        lobstergis.map_growth("run", config="study.toml")
    assert [path.name for path in tmp_path.iterdir()] == ["study.toml"]


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda text: json.dumps(json.loads(text) | {"format_version": 99}), "Upgrade lobstergis"),
        (lambda text: text[:500], "model"),
        (lambda text: text.replace("+ temperature", "+ open('made', 'w')"), "open"),
    ],
)
def test_a_bad_model_file(tmp_path, monkeypatch, ocean_run, change, message):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "model.json").write_text(change((ocean_run.folder / "model.json").read_text()))
    with pytest.raises(InputError, match=message):
        lobstergis.predict(at=(45, 11), run=tmp_path)
    assert not (tmp_path / "made").exists()
