"""Check an installation. This must run when the scientific libraries do not, so it loads none."""

import json
import os
import platform
import shutil
import subprocess  # nosec B404
import sys
import tempfile
import time
from dataclasses import dataclass, field
from importlib import import_module
from pathlib import Path

from lobstergis.errors import warn
from lobstergis.io.sources import user_path
from lobstergis.options import DOCTOR
from lobstergis.progress import Progress, silent
from lobstergis.version import __version__
from lobstergis.workflows.admin import qgis_plugin

_LIBRARIES = (
    *("numpy", "scipy", "pandas", "xarray", "netCDF4", "statsmodels", "sklearn"),
    *("shapely", "pyproj", "pyogrio", "geopandas", "rasterio", "matplotlib"),
)
_PATH_VARIABLES = ("PYTHONPATH", "PYTHONHOME", "PROJ_DATA", "PROJ_LIB", "GDAL_DATA")
_MAPPING = "Making a small map"
_SMALL_MAP = ("map", "--bounds=-70,43,-69,43.8", "--resolution=10")
_REINSTALL = (
    "Reinstall lobstergis in a new virtual environment (from QGIS: Plugins > lobstergis > Set up "
    "the engine)."
)


@dataclass(repr=False)
class Diagnosis:
    """What was found, under headings, and each problem with its remedy."""

    facts: dict[str, dict[str, str]] = field(default_factory=dict)
    problems: list[str] = field(default_factory=list)

    def __repr__(self) -> str:
        lines = []
        for heading, facts in self.facts.items():
            lines += [heading, *(f"  {name:<20}{value}" for name, value in facts.items()), ""]
        lines.append("Problems" if self.problems else "No problems found.")
        return "\n".join([*lines, *(f"  - {problem}" for problem in self.problems)])


@DOCTOR.documents
def doctor(
    *,
    profile: str | os.PathLike | None = None,
    engine_only: bool = False,
    progress: Progress = silent,
) -> Diagnosis:
    """Report versions and paths, make a small map, and say what to do about each problem.

    Returns:
        The `facts` under their headings, and the `problems`, each with its remedy.

    >>> doctor(engine_only=True).problems  # doctest: +SKIP
    []
    """
    if profile and engine_only:
        warn("--profile was not used: --engine-only leaves QGIS out.")
    found = Diagnosis()
    found.facts["Engine"] = {
        "lobstergis": f"{__version__} ({Path(__file__).parents[2]})",
        "Python": f"{platform.python_version()} ({sys.executable})",
        "system": platform.platform(),
        **{name: os.environ[name] for name in _PATH_VARIABLES if os.environ.get(name)},
    }
    _check_libraries(found)
    if not found.problems:
        _check_projections(found)
        _check_cache(found)
    if not found.problems:
        progress(_MAPPING, 0)
        _check_map(found)
        progress(_MAPPING, 1)
    if not engine_only:
        for each in [user_path(profile)] if profile else qgis_plugin.default_profiles():
            _check_plugin(found, each)
    return found


def _remedy(*suspects: str) -> str:
    if given := [name for name in suspects if os.environ.get(name)]:
        return f"Unset {' and '.join(given)}, which another program has set, and try again."
    return _REINSTALL


def _check_libraries(found: Diagnosis) -> None:
    versions = found.facts["Libraries"] = {}
    broken: dict[str, str] = {}
    for name in _LIBRARIES:
        try:
            versions[name] = import_module(name).__version__
        except Exception as error:  # A clash of binary libraries can raise anything.
            versions[name] = "does not load"
            broken[name] = str(error).strip().partition("\n")[0]
    if broken:
        # One library at the bottom takes the rest with it, so the first cause is the one to tell.
        first = next(iter(broken))
        remedy = _remedy("PYTHONPATH", "PYTHONHOME")
        found.problems.append(f"{first} does not load ({broken[first]}). {remedy}")


def _check_projections(found: Diagnosis) -> None:
    """Three libraries each bring their own PROJ, and a foreign database can break any of them."""
    import pyogrio
    import pyproj
    import rasterio

    import_module("lobstergis.io.raster_files")  # As in a job, it sets a foreign database aside.
    facts = found.facts["GDAL and PROJ"] = {
        "GDAL (rasters)": rasterio.__gdal_version__,
        "GDAL (vectors)": pyogrio.__gdal_version_string__,
        "GDAL data": str(pyogrio.get_gdal_data_path()),
        "PROJ": pyproj.proj_version_str,
    }
    try:
        facts["PROJ data"] = pyproj.datadir.get_data_dir()
        pyproj.CRS.from_epsg(32620)
        with rasterio.Env():
            rasterio.CRS.from_epsg(32620)
    except Exception as error:
        remedy = _remedy("PROJ_DATA", "PROJ_LIB")
        found.problems.append(f"PROJ cannot read its database ({error}). {remedy}")


def _check_cache(found: Diagnosis) -> None:
    from lobstergis.io.cache import cache_folder

    try:
        folder = cache_folder()
        found.facts["Engine"]["cache"] = str(folder)
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError as error:
        found.problems.append(
            f"The cache cannot be written ({error}). Set LOBSTERGIS_CACHE to a folder of yours."
        )


def _check_map(found: Diagnosis) -> None:
    """The main job itself, in a child so that a crash is told, and with nothing cached."""
    from lobstergis.io.cache import cache_folder

    started = time.monotonic()
    with tempfile.TemporaryDirectory(dir=cache_folder(), ignore_cleanup_errors=True) as folder:
        variables = {"LOBSTERGIS_CACHE": folder, "LOBSTERGIS_MESSAGES": "", "PYTHONIOENCODING": ""}
        ended = subprocess.run(  # nosec B603
            [sys.executable, "-m", "lobstergis", *_SMALL_MAP, "--out", Path(folder, "map")],
            env=os.environ | variables,
            stdin=subprocess.DEVNULL,
            capture_output=True,
            encoding="utf-8",
            errors="replace",
        )
    if ended.returncode == 0:
        found.facts["Engine"]["a small map"] = f"made in {time.monotonic() - started:.0f} s"
        return
    found.facts["Engine"]["a small map"] = "failed"
    last = ended.stderr.strip().rpartition("\n")[2]
    if ended.returncode not in (1, 2):  # Neither a traceback nor a refusal.
        last = f"it crashed with status {ended.returncode} after: {last}"
    found.problems.append(f"A small map cannot be made ({last}). {_remedy(*_PATH_VARIABLES)}")


def _check_plugin(found: Diagnosis, profile: Path) -> None:
    folder = qgis_plugin.plugin_folder(profile)
    version = qgis_plugin.read_setting(folder / "metadata.txt", "general", "version")
    facts = found.facts[f"QGIS profile {profile}"] = {
        "QGIS": shutil.which("qgis") or "not on the PATH",
        "plugin": version or "not installed; `lobstergis qgis install` adds it",
    }
    if version is None:
        return
    try:
        python = json.loads((folder / "engine.json").read_text(encoding="utf-8"))["python"]
        facts["plugin's engine"] = python
        command = [python, "-m", "lobstergis", "--version"]
        answer = subprocess.run(command, capture_output=True)  # nosec B603
        engine = answer.stdout.decode(errors="replace").removeprefix("lobstergis").strip()
    except (OSError, ValueError, KeyError, TypeError):
        engine = ""
    enabled = any(
        qgis_plugin.read_setting(settings, "PythonPlugins", qgis_plugin.FOLDER) == "true"
        for settings in qgis_plugin.settings_files(profile)
    )
    faults = {
        "is switched off": not enabled,
        "has no engine that starts": not engine,
        f"is version {version} but its engine is {engine}": engine not in ("", version),
    }
    remedy = f'Run `lobstergis qgis install --profile "{profile}"` and restart QGIS.'
    found.problems += [f"The plugin {fault}. {remedy}" for fault, holds in faults.items() if holds]
