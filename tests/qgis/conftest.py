"""Real QGIS for the tests: PyQGIS in a child process, qgis_process, and the desktop under Xvfb."""

import json
import os
import re
import shutil
import socket
import subprocess
import sys
from pathlib import Path

import pytest

import lobstergis
from tests.helpers import run_cli

INSIDE = Path(__file__).with_name("inside")
RESOLUTION = 25
PREFIX = Path(os.environ.get("LOBSTERGIS_QGIS_PREFIX", "/usr"))  # Or a conda environment's.
collect_ignore = ["inside"]


def require(found, what):
    if not found:
        reason = f"{what} is not installed: see docs/qgis.md"
        if os.environ.get("LOBSTERGIS_REQUIRE_QGIS") == "1":
            pytest.fail(reason, pytrace=False)
        pytest.skip(reason)
    return found


def program(name):
    # Debian 12's wrapper of qgis_process passes an option that its own binary rejects.
    return shutil.which(f"{PREFIX}/bin/{name}.bin") or shutil.which(f"{PREFIX}/bin/{name}")


@pytest.fixture(scope="session")
def home(tmp_path_factory):
    """Everything happens below a name with spaces and accents."""
    folder = tmp_path_factory.mktemp("qgis") / "Données de l'été"
    folder.mkdir()
    return folder


@pytest.fixture(scope="session")
def environment(home):
    """The variables for QGIS, which must not see this virtual environment."""
    kept = {k: v for k, v in os.environ.items() if not k.startswith(("PYTHON", "VIRTUAL_ENV"))}
    (home / "runtime").mkdir(mode=0o700)
    if (PREFIX / "conda-meta").exists():  # What its activation sets.
        kept |= {
            "PYTHONPATH": f"{PREFIX}/share/qgis/python:{PREFIX}/share/qgis/python/plugins",
            "QGIS_PREFIX_PATH": str(PREFIX),
            "QT_PLUGIN_PATH": f"{PREFIX}/plugins",
            "PROJ_DATA": f"{PREFIX}/share/proj",
            "GDAL_DATA": f"{PREFIX}/share/gdal",
            "GDAL_DRIVER_PATH": f"{PREFIX}/lib/gdalplugins",
        }
    return kept | {
        "PATH": f"{PREFIX}/bin:/usr/bin:/bin",
        "LC_ALL": "C.UTF-8",
        "QT_QPA_PLATFORM": "offscreen",
        "XDG_RUNTIME_DIR": str(home / "runtime"),
        "XDG_DATA_HOME": str(home / "data"),
        "XDG_CONFIG_HOME": str(home / "config"),
        "PYTHONDONTWRITEBYTECODE": "1",
    }


@pytest.fixture(scope="session")
def pyqgis(environment):
    """The Python that has QGIS."""
    python = program("python3")
    check = [python, "-c", "import qgis.core"]
    works = python and not subprocess.run(check, env=environment, capture_output=True).returncode
    require(works, "QGIS")
    return python


@pytest.fixture(scope="session")
def qgis_process(pyqgis):
    return require(program("qgis_process"), "qgis_process")


@pytest.fixture(scope="session")
def desktop(pyqgis):
    """The command that starts the desktop program on a screen of its own."""
    screen = [require(shutil.which("xvfb-run"), "Xvfb"), "-a", "-s", "-screen 0 1500x950x24"]
    return [*screen, require(program("qgis"), "The QGIS desktop"), "--nologo", "--noversioncheck"]


@pytest.fixture(scope="session")
def plugin_zip(home):
    made = run_cli("qgis", "package", "--out", home / "plugin.zip")
    assert made.returncode == 0, made.stderr
    return home / "plugin.zip"


@pytest.fixture(scope="session")
def uv_wheels(pyqgis, tmp_path_factory):
    """A folder that holds the wheel of the uv that the plugin asks for."""
    folder = tmp_path_factory.mktemp("uv")
    source = Path(lobstergis.__file__).with_name("qgis") / "engine" / "pythons.py"
    wanted = re.search(r"uv==[\d.]+", source.read_text("utf-8"))[0]
    subprocess.run([pyqgis, "-m", "venv", folder / "pip"], check=True)
    command = [folder / "pip/bin/pip", "download", "--quiet", "--no-deps", "--dest", folder, wanted]
    if subprocess.run(command).returncode:
        pytest.skip("uv cannot be downloaded")
    return folder


@pytest.fixture
def mirror_address(mirror, tmp_path):
    """A file that holds the address of the stand-in for the download services."""
    (tmp_path / "address").write_text(mirror.url)
    return tmp_path / "address"


@pytest.fixture
def socks_port(tmp_path):
    """A file that holds the port of a real SOCKS proxy."""
    with socket.create_server(("127.0.0.1", 0)) as free:
        port = str(free.getsockname()[1])
    (tmp_path / "port").write_text(port)
    command = [require(shutil.which("microsocks"), "microsocks"), "-i", "127.0.0.1", "-p", port]
    with subprocess.Popen([*command, "-u", "marie", "-P", "p@ss", "-b", "127.0.0.2"]) as proxy:
        yield tmp_path / "port"
        proxy.terminate()


@pytest.fixture(scope="session")
def command_line_run(pyqgis, home):
    """The main job without QGIS, to compare with."""
    made = run_cli("map", "--resolution", RESOLUTION, "--no-plots", "--out", home / "command line")
    assert made.returncode == 0, made.stderr
    return home / "command line"


@pytest.fixture(scope="session")
def installed(pyqgis, home, environment):
    """The variables for a QGIS whose profile was made by `lobstergis qgis install`."""
    made = run_cli("qgis", "install", "--profile", home / "installed/profiles/default")
    assert made.returncode == 0, made.stderr
    return environment | {"QGIS_CUSTOM_CONFIG_PATH": str(home / "installed")}


@pytest.fixture(scope="session")
def inside(pyqgis, home, environment, plugin_zip):
    """Call a function of tests/qgis/inside in one long-lived QGIS, and fail as it fails."""
    log = home / "qgis.log"
    command = [pyqgis, INSIDE / "host.py", home / "host", plugin_zip, sys.executable]
    hosts = []

    def call(module, function, **fixtures):
        if not hosts or hosts[-1].poll() is not None:
            with log.open("w") as errors:
                pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "stderr": errors}
                hosts.append(subprocess.Popen(command, env=environment, text=True, **pipes))
        print(
            json.dumps([module, function, fixtures], default=str), file=hosts[-1].stdin, flush=True
        )
        answer = hosts[-1].stdout.readline()
        if not answer:
            pytest.fail(f"QGIS ended with {hosts[-1].wait()}:\n{log.read_text()[-4000:]}", False)
        if failure := json.loads(answer):
            pytest.fail(failure, pytrace=False)

    yield call
    for host in hosts:
        host.communicate(timeout=60)


@pytest.fixture(scope="session")
def regional_run(home):
    """A run that is fine enough to have regional panels."""
    return lobstergis.map_growth(home / "regional", resolution=8, plots=False).folder
