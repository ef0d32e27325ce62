"""Pythons from which to make the engine: those on this computer, and one that uv downloads."""

from __future__ import annotations

import os
import shutil
import sys
import tempfile
import zipfile
from importlib.util import find_spec
from pathlib import Path

from qgis.core import QgsProcessingFeedback

from . import child
from .install import PIP_OPTIONS, VERSIONS, Progress, Run, Unsuitable, attempt

BROUGHT = "3.13"
"""The newest for which every system has the libraries: Intel Macs lack some for 3.14."""
_UV = "uv==0.13.15"
# A program started from the macOS Finder does not have these on its PATH.
_MAC_FOLDERS = (
    "/opt/homebrew/bin",
    "/usr/local/bin",
    *(f"/Library/Frameworks/Python.framework/Versions/{version}/bin" for version in VERSIONS),
)


def installed() -> list[Path]:
    """QGIS's own Python first, and then the others, the oldest first."""
    path = os.environ.get("PATH", "")
    if sys.platform == "darwin":
        path = os.pathsep.join([path, *_MAC_FOLDERS])
    names = [*(f"python{version}" for version in VERSIONS), "python3", "python", "py"]
    found = filter(None, (shutil.which(name, path=path) for name in names))
    unique = {each.resolve(): each for each in [*_of_qgis(), *map(Path, found)]}
    return [each for each in unique.values() if not _is_trap(each)]


def _of_qgis() -> list[Path]:
    """Never sys.executable itself: on Windows and macOS that is QGIS."""
    version = f"{sys.version_info.major}.{sys.version_info.minor}"
    base, beside = Path(sys.base_prefix), Path(sys.executable).parent
    paths = [base / "python.exe", base / "bin" / f"python{version}", base / "bin" / "python3"]
    if _in_qgis_app(beside):
        paths += [beside / f"python{version}", beside / "python"]
    return [path for path in paths if path.is_file()]


def _in_qgis_app(path: Path) -> bool:
    return any(part.lower().startswith("qgis") and part.endswith(".app") for part in path.parts)


def _is_trap(python: Path) -> bool:
    """On macOS, environments made from QGIS's Python do not start, and Apple's asks for Xcode."""
    return _in_qgis_app(python) or (sys.platform == "darwin" and python.parent == Path("/usr/bin"))


def bring(home: Path, feedback: QgsProcessingFeedback, progress: Progress) -> Path:
    """A Python of our own below `home`, downloaded once. Nothing outside `home` is changed."""
    folder = home / "python"
    if not _brought(folder):
        # QGIS 4 copies a profile without its links, and uv would take what is left for whole.
        shutil.rmtree(folder, ignore_errors=True)
        with tempfile.TemporaryDirectory(prefix="uv-", dir=home) as scratch:
            progress("Downloading uv, which fetches a Python", 0)
            uv = _download_uv(Path(scratch), feedback)
            progress(f"Downloading Python {BROUGHT}", 0.01)
            command = [uv, "python", "install", BROUGHT, "--install-dir", folder, "--no-cache"]
            command += ["--no-bin", "--no-registry", "--system-certs"]
            attempt(command, child.runner(feedback), "uv could not install it.")
    if not _brought(folder):
        raise Unsuitable(f"uv left none in {folder}.")
    return _brought(folder)[0]


def _brought(folder: Path) -> list[Path]:
    program = "python.exe" if sys.platform == "win32" else "bin/python3"
    return sorted(folder.glob(f"cpython-{BROUGHT}.*/{program}"))


def _download_uv(folder: Path, feedback: QgsProcessingFeedback) -> Path:
    """Any Python that has pip can do this, however old."""
    python, run = _with_pip(feedback)
    command = [python, "-m", "pip", "download", *PIP_OPTIONS, "--no-deps", "--dest", folder, _UV]
    attempt(command, run, "uv, which fetches it, could not be downloaded.")
    uv = folder / ("uv.exe" if sys.platform == "win32" else "uv")
    with zipfile.ZipFile(next(folder.glob("uv-*.whl"))) as wheel:
        name = next(name for name in wheel.namelist() if name.endswith(f"/scripts/{uv.name}"))
        uv.write_bytes(wheel.read(name))
    uv.chmod(0o755)
    return uv


def _with_pip(feedback: QgsProcessingFeedback) -> tuple[Path, Run]:
    plain = child.runner(feedback)
    ways = [(python, plain) for python in [*installed(), *filter(_in_qgis_app, _of_qgis())]]
    if (pip := find_spec("pip")) and pip.origin:
        # The Python in QGIS for macOS may start only when told where its library is.
        libraries = str(Path(pip.origin).parents[1])
        told = child.runner(feedback, {"PYTHONHOME": sys.base_prefix, "PYTHONPATH": libraries})
        ways += [(python, told) for python in _of_qgis()]
    for python, run in ways:
        if run([python, "-m", "pip", "--version"], lambda _: None) == 0:
            return python, run
    raise Unsuitable("No Python here has pip, which the download needs.")
