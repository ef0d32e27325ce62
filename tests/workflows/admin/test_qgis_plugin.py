import configparser
import json
import os
import re
import subprocess
import sys
import tomllib
import zipfile
from pathlib import Path

import pytest

from lobstergis import InputError, __version__
from lobstergis.errors import OutputError
from lobstergis.workflows.admin import qgis_plugin
from tests.helpers import run_cli

CHECKOUT = Path(__file__).parents[3]
linux_only = pytest.mark.skipif(sys.platform != "linux", reason="QGIS's folders differ by system")


@pytest.fixture(scope="module")
def archive(tmp_path_factory):
    folder = tmp_path_factory.mktemp("zip")
    path = qgis_plugin.package(folder, repository="https://example.org/l", email="a@example.org")
    with zipfile.ZipFile(path) as opened:
        yield opened


def test_zip_has_the_metadata_that_the_repository_asks_for(archive):
    parser = configparser.ConfigParser()
    parser.read_string(archive.read("lobstergis_qgis/metadata.txt").decode())
    general = parser["general"]
    assert (general["qgisMinimumVersion"], general["qgisMaximumVersion"]) == ("3.22", "4.99")
    assert (general["hasProcessingProvider"], general["version"]) == ("yes", __version__)
    required = ("name", "description", "about", "author", "email", "repository", "tracker")
    assert all(general[key] for key in required)
    assert f"lobstergis_qgis/{general['icon']}" in archive.namelist()
    assert b"MIT" in archive.read("lobstergis_qgis/LICENSE")


def test_zip_is_small_and_holds_no_program_but_plain_source(archive):
    names = archive.namelist()
    assert sum(entry.compress_size for entry in archive.infolist()) < 25e6
    assert {name.partition("/")[0] for name in names} == {"lobstergis_qgis"}
    assert [name for name in names if name.endswith("metadata.txt")] == [
        "lobstergis_qgis/metadata.txt"
    ]
    assert not [n for n in names if re.search(r"/\.|__pycache__|\.(pyc|pyd|so|dll|exe|nb.)$", n)]
    assert not [n for n in names if archive.read(n).startswith((b"\x7fELF", b"MZ"))]
    banned = re.compile(rb"(import|from) pickle|(?<![\w.])(eval|exec)\(|shell=True")
    assert not [n for n in names if n.endswith(".py") and banned.search(archive.read(n))]


def test_zip_carries_an_engine_that_runs_and_names_its_libraries(archive, tmp_path):
    archive.extractall(tmp_path)
    source = tmp_path / "lobstergis_qgis" / "engine_source"
    code = "import lobstergis.cli as c; c.build_app(); print(c.__file__)"
    found = subprocess.check_output([sys.executable, "-c", code], cwd=source, text=True)
    assert found.startswith(str(source))
    assert (source / "lobstergis" / "bundled" / "woa18_monthly.nc").stat().st_size > 100_000
    project = tomllib.loads((source / "pyproject.toml").read_text())["project"]
    assert any(each.startswith("rasterio") for each in project["dependencies"])


@pytest.mark.slow
def test_a_copy_that_pip_installed_makes_the_same_engine(archive, tmp_path):
    """From the checkout, and in turn from the source in a zip, as the plugin's own engine is."""
    archive.extractall(tmp_path)
    pip = [sys.executable, "-m", "pip", "install", "--no-deps", "--no-build-isolation"]
    for source in (CHECKOUT, tmp_path / "lobstergis_qgis" / "engine_source"):
        site = tmp_path / f"from {source.name}"
        subprocess.run([*pip, "--no-index", "--no-compile", "--target", site, source], check=True)
        made = run_cli("qgis", "package", "--out", "plugin.zip", cwd=site)
        assert made.returncode == 0, made.stderr
        with zipfile.ZipFile(site / "plugin.zip") as packaged:
            assert packaged.namelist() == archive.namelist()
            lock = packaged.read("lobstergis_qgis/engine_source/requirements.lock")
            project = packaged.read("lobstergis_qgis/engine_source/pyproject.toml")
        assert lock == (CHECKOUT / "requirements.lock").read_bytes()
        assert b"rasterio" in project and b"pytest" not in project


def test_package_spares_someone_elses_file(tmp_path):
    (tmp_path / "mine.zip").write_text("mine")
    result = run_cli("qgis", "package", "--out", tmp_path / "mine.zip")
    assert result.returncode == 2 and "--overwrite" in result.stderr
    assert (tmp_path / "mine.zip").read_text() == "mine"


def test_install_records_this_interpreter_and_clears_old_modules(tmp_path):
    profile = tmp_path / "mon profil é"
    (folder,) = qgis_plugin.install(profile)
    (folder / "retired.py").touch()
    assert run_cli("qgis", "install", "--profile", profile).returncode == 0
    assert json.loads((folder / "engine.json").read_text())["python"] == sys.executable
    assert (folder / "__init__.py").exists() and not (folder / "retired.py").exists()
    assert [path.name for path in (profile / "python").iterdir()] == ["plugins"]


@pytest.mark.parametrize(
    ("before", "after"),
    [
        (b"", b"[PythonPlugins]\nlobstergis_qgis=true\n"),
        (b"[UI]\na=%\xe9", b"[UI]\na=%\xe9\n[PythonPlugins]\nlobstergis_qgis=true\n"),
        (
            b"[PythonPlugins]\r\nb=true\r\nlobstergis_qgis=false\r\n[UI]\r\nA\\b=@Byte(\\0)\r\n",
            b"[PythonPlugins]\r\nlobstergis_qgis=true\r\nb=true\r\n[UI]\r\nA\\b=@Byte(\\0)\r\n",
        ),
    ],
)
def test_install_changes_one_line_of_the_settings(tmp_path, before, after):
    settings = tmp_path / "QGIS" / "QGIS3.ini"
    settings.parent.mkdir()
    settings.write_bytes(before)
    settings.chmod(0o600)
    mode = settings.stat().st_mode
    for _ in range(2):
        qgis_plugin.install(tmp_path)
        assert settings.read_bytes() == after and settings.stat().st_mode == mode


@linux_only
def test_install_finds_the_default_profile_of_each_qgis(tmp_path):
    three, four = (tmp_path / "QGIS" / name / "profiles" for name in ("QGIS3", "QGIS4"))
    three.mkdir(parents=True)
    four.mkdir(parents=True)
    (three / "profiles.ini").write_text("[core]\ndefaultProfile=field work\n")
    variables = os.environ | {"XDG_DATA_HOME": str(tmp_path), "QGIS_CUSTOM_CONFIG_PATH": ""}
    assert run_cli("qgis", "install", env=variables).returncode == 0
    assert "lobstergis_qgis=true" in (three / "field work/QGIS/QGIS3.ini").read_text()
    assert "lobstergis_qgis=true" in (four / "default/QGIS/QGIS4.ini").read_text()


@pytest.mark.parametrize(
    ("settings", "opened"),
    [
        ("lastProfile=survey", "survey"),
        ("lastProfile=survey\nselectionPolicy=1", "default"),
        ("lastProfile=survey\nselectionPolicy=2\ndefaultProfile=other", "survey"),
        ("lastProfile=deleted\ndefaultProfile=survey", "survey"),
        (r'lastProfile="Donn\xe9\x65s, \x141\x65\x62\x61"', "Données, Łeba"),  # As Qt 5 writes it.
        ('lastProfile="Données, Łeba"', "Données, Łeba"),
    ],
)
def test_install_goes_to_the_profile_that_qgis_will_open(tmp_path, monkeypatch, settings, opened):
    profiles = tmp_path / "profiles"
    for name in ("survey", "Données, Łeba"):
        (profiles / name).mkdir(parents=True)
    (profiles / "profiles.ini").write_text(f"[core]\n{settings}\n", encoding="utf-8")
    monkeypatch.setenv("QGIS_CUSTOM_CONFIG_PATH", str(tmp_path))
    assert qgis_plugin.default_profiles() == [profiles / opened]


def test_install_refuses_what_is_not_a_profile(tmp_path):
    (tmp_path / "profiles").mkdir()
    with pytest.raises(InputError, match="Open Active Profile Folder"):
        qgis_plugin.install(tmp_path)
    (tmp_path / "file").touch()
    with pytest.raises(OutputError, match="another --profile"):
        qgis_plugin.install(tmp_path / "file")
