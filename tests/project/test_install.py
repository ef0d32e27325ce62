"""The package as users get it: outside the checkout, and with no network."""

import os
import subprocess
import sys
import sysconfig
import zipfile
from pathlib import Path

import pytest

import lobstergis

CHECKOUT = Path(__file__).parents[2]
SCIENTIFIC = {"numpy", "pandas", "scipy", "matplotlib", "shapely", "numba", "xarray", "rasterio"}
OFFLINE = """
import sys
def refuse(event, arguments):
    if event in ("socket.connect", "socket.getaddrinfo"):
        raise RuntimeError("the run reached for the network")
sys.addaudithook(refuse)
"""


def run(*command, **options):
    ended = subprocess.run(command, capture_output=True, text=True, **options)
    assert ended.returncode == 0, ended.stderr
    return ended


@pytest.fixture(scope="module")
def wheel(tmp_path_factory):
    folder = tmp_path_factory.mktemp("dist")
    run(sys.executable, "-m", "build", "--wheel", "--no-isolation", "--outdir", folder, CHECKOUT)
    return next(folder.glob("*.whl"))


@pytest.mark.slow
@pytest.mark.parametrize("source", ["wheel", "git"])
def test_an_installed_copy_maps_offline(tmp_path, wheel, source):
    """The libraries are borrowed from this environment; the package is only the installed one."""
    if source == "git" and not (CHECKOUT / ".git").exists():
        pytest.skip("this copy is not a git repository")
    package = wheel if source == "wheel" else f"git+{CHECKOUT.as_uri()}"
    pip = [
        sys.executable,
        "-m",
        "pip",
        "install",
        "--no-deps",
        "--no-build-isolation",
        "--no-index",
    ]
    run(*pip, "--target", tmp_path / "site", package)
    (tmp_path / "site" / "sitecustomize.py").write_text(OFFLINE)
    path = os.pathsep.join([str(tmp_path / "site"), sysconfig.get_path("purelib")])
    options = {"cwd": tmp_path, "env": os.environ | {"PYTHONPATH": path}}
    where = run(sys.executable, "-c", "import lobstergis; print(lobstergis.__file__)", **options)
    assert Path(where.stdout.strip()).is_relative_to(tmp_path)
    program = tmp_path / "site" / "bin" / "lobstergis"
    assert (
        "53 sites" in run(program, "map", "--out", "results", "--resolution=20", **options).stdout
    )
    assert (tmp_path / "results" / "report.html").exists()


@pytest.mark.slow
def test_the_wheel_holds_the_data_with_its_notices(wheel):
    with zipfile.ZipFile(wheel) as archive:
        sizes = {
            Path(f.filename).name: f.file_size for f in archive.filelist if "bundled/" in f.filename
        }
    assert {"NOTICE.md", "COPYING.LESSER", "woa18_monthly.nc"} <= set(sizes)
    assert sum(sizes.values()) < 10_000_000


@pytest.mark.parametrize(
    "arguments",
    [
        ["-c", "import lobstergis"],
        ["-m", "lobstergis", "--help"],
        ["-m", "lobstergis", "map", "--help"],
    ],
)
def test_starting_loads_no_scientific_library(arguments):
    lines = run(sys.executable, "-X", "importtime", *arguments).stderr.splitlines()
    loaded = {line.split("|")[-1].strip().split(".")[0] for line in lines}
    assert "lobstergis" in loaded
    assert not loaded & SCIENTIFIC


@pytest.mark.parametrize("name", lobstergis.__all__)
def test_every_public_name_is_documented(name):
    assert getattr(lobstergis, name).__doc__
    assert f"`{name}`" in (CHECKOUT / "docs" / "python.md").read_text("utf-8")


def test_the_lock_names_no_host():
    assert "://" not in (CHECKOUT / "requirements.lock").read_text()
