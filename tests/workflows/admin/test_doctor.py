import json
import os
import sys

import pyproj
import pytest
import rasterio

import lobstergis
from lobstergis.workflows.admin import doctor, qgis_plugin
from tests.helpers import run_cli


@pytest.fixture(autouse=True)
def no_map_in_this_process(monkeypatch):
    """It takes a while, and the tests that run the command line make it."""
    monkeypatch.setattr(doctor, "_check_map", lambda found: None)


@pytest.mark.slow
def test_a_sound_installation_shows_its_versions_and_paths(tmp_path):
    qgis_plugin.install(tmp_path)
    result = run_cli("doctor", "--profile", tmp_path)
    assert result.returncode == 0 and "No problems found" in result.stdout
    for fact in (
        sys.executable,
        rasterio.__gdal_version__,
        "PROJ data",
        "plugin's engine",
        "made in",
    ):
        assert fact in result.stdout


@pytest.mark.slow
@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("raise ImportError('DLL load failed in Łódź')", "ImportError: DLL load failed in Łódź"),
        ("import os; os._exit(77)", "crashed with status 77"),
    ],
)
def test_it_fails_where_only_the_map_would(tmp_path, content, cause):
    (tmp_path / "jinja2.py").write_text(content, encoding="utf-8")
    result = run_cli("doctor", "--engine-only", env=os.environ | {"PYTHONPATH": str(tmp_path)})
    assert result.returncode == 1 and "A small map cannot be made" in result.stdout
    assert cause in result.stdout


def test_a_foreign_library_on_the_path_is_named_with_its_remedy(tmp_path):
    (tmp_path / "numpy.py").write_text("raise RuntimeError('built for another Python')")
    result = run_cli("doctor", "--engine-only", env=os.environ | {"PYTHONPATH": str(tmp_path)})
    assert result.returncode == 1 and result.stdout.count("Unset") == 1
    assert "numpy does not load (built for another Python). Unset PYTHONPATH" in result.stdout


def test_a_proj_database_that_cannot_be_read_is_named_with_its_remedy(tmp_path, monkeypatch):
    """Wheels bring their own database and use no other, so the fault is imitated."""
    lobstergis.doctor(engine_only=True)
    monkeypatch.setenv("PROJ_DATA", str(tmp_path))
    monkeypatch.setattr(pyproj.CRS, "from_epsg", lambda _: pyproj.CRS("no database"))
    (problem,) = lobstergis.doctor(engine_only=True).problems
    assert "PROJ cannot read its database" in problem and "Unset PROJ_DATA" in problem


def test_a_cache_that_cannot_be_written(tmp_path, monkeypatch):
    (tmp_path / "file").touch()
    monkeypatch.setenv("LOBSTERGIS_CACHE", str(tmp_path / "file" / "cache"))
    (problem,) = lobstergis.doctor(engine_only=True).problems
    assert "LOBSTERGIS_CACHE" in problem


def test_no_plugin_is_no_problem(tmp_path):
    found = lobstergis.doctor(profile=tmp_path)
    assert not found.problems and "lobstergis qgis install" in str(found)


@pytest.mark.parametrize(
    ("file", "content", "fault"),
    [
        ("engine.json", json.dumps({"python": "gone"}), "has no engine that starts"),
        ("engine.json", "{", "has no engine that starts"),
        ("metadata.txt", "[general]\nversion=0.0.1", "is version 0.0.1 but its engine is"),
        (None, "[PythonPlugins]\nlobstergis_qgis=false", "is switched off"),
    ],
)
def test_each_fault_of_the_plugin_has_a_remedy(tmp_path, file, content, fault):
    (folder,) = qgis_plugin.install(tmp_path)
    (folder / file if file else qgis_plugin.settings_files(tmp_path)[0]).write_text(content)
    (problem,) = lobstergis.doctor(profile=tmp_path).problems
    assert fault in problem and "lobstergis qgis install" in problem
