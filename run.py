#!/usr/bin/env python3
"""Run lobstergis from a checkout, first setting up a private environment in .venv.

python3 run.py map --out results    any lobstergis command
python3 run.py test                 the quick tests, side by side; further arguments go to pytest
python3 run.py test-slow            the rest: QGIS, browsers, notebooks, installs and R
python3 run.py manual               the manual as a site, in build/manual
"""

from __future__ import annotations

import hashlib
import importlib.util
import os
import shutil
import subprocess
import sys
from pathlib import Path

CHECKOUT = Path(__file__).resolve().parent
ENVIRONMENT = CHECKOUT / ".venv"
PYTHON = ENVIRONMENT / ("Scripts/python.exe" if os.name == "nt" else "bin/python")
OLDEST_PYTHON = (3, 11)
SUITES = {"test": "not slow", "test-slow": "slow"}
MOST_TEST_WORKERS = 4  # Each makes the shared runs afresh.
ONE_THREAD = dict.fromkeys(("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS"), "1")


def succeeds(*command: str | Path) -> bool:
    """Run a step of the set-up, keeping standard output for the job's own results."""
    try:
        return subprocess.run(command, stdout=sys.stderr, check=False).returncode == 0
    except OSError:
        return False


def make_environment() -> None:
    if sys.version_info < OLDEST_PYTHON:
        sys.exit(f"lobstergis needs Python 3.11 or newer. This is {sys.version.split()[0]}.")
    if importlib.util.find_spec("ensurepip") is None:  # Debian and Ubuntu ship it apart
        can_install = shutil.which("apt-get") and os.geteuid() == 0
        apt = ["apt-get", "-qq", "-y"]
        if not (
            can_install and succeeds(*apt, "update") and succeeds(*apt, "install", "python3-venv")
        ):
            sys.exit("Python's venv module is missing. Install it: sudo apt install python3-venv")
    if not succeeds(sys.executable, "-m", "venv", ENVIRONMENT):
        sys.exit(f"Cannot make {ENVIRONMENT}. Delete it, and check that you may write there.")


def set_up(extra: str) -> None:
    """Install the locked libraries, unless this lock is installed already."""
    lock = CHECKOUT / "requirements.lock"
    wanted = lock.read_bytes() + (CHECKOUT / "pyproject.toml").read_bytes() + bytes(CHECKOUT)
    digest = hashlib.sha256(wanted).hexdigest()[:12]
    stamp, everything = (ENVIRONMENT / f"installed{each}-{digest}" for each in (extra, "[dev]"))
    if (stamp.exists() or everything.exists()) and PYTHON.exists():
        return
    print("Setting up .venv, once. This takes a few minutes.", file=sys.stderr, flush=True)
    if not (PYTHON.exists() and succeeds(PYTHON, "-c", "import pip")):
        make_environment()
    pip = [PYTHON, "-m", "pip", "install", "--quiet", "--disable-pip-version-check"]
    pip += ["--only-binary", ":all:"]
    # pip splits the lock's path at spaces when it hands it on, unless it is an address.
    if not succeeds(*pip, "--constraint", lock.as_uri(), "--editable", f"{CHECKOUT}{extra}"):
        sys.exit(
            "The libraries could not be installed. If pip could not connect, check the network. "
            "If it found no matching version, delete .venv and use Python 3.11 to 3.13, which "
            "have libraries for every machine in docs/platforms.md."
        )
    point_to_checkout()
    stamp.touch()


def point_to_checkout() -> None:
    """By a relative path: before 3.12.4, Python on Windows misreads an accent in a .pth file."""
    for pattern in ("lib/*/site-packages/*lobstergis.pth", "Lib/site-packages/*lobstergis.pth"):
        for pointer in ENVIRONMENT.glob(pattern):
            pointer.write_text(os.path.relpath(CHECKOUT, pointer.parent), encoding="ascii")


def test(arguments: list[str], marks: str) -> int:
    """Tests that are named run on one core, whatever their marks.

    A whole suite is shared out by file, so that a file's tests share their fixtures.
    """
    named = any((CHECKOUT / word.split("::")[0]).exists() for word in arguments)
    alone = named or any(word.startswith(("-k", "-n", "--pdb", "--lf")) for word in arguments)
    command = [PYTHON, "-m", "pytest", *([] if named else ["-m", marks])]
    if not alone:
        command += ["-n", "auto", "--maxprocesses", str(MOST_TEST_WORKERS), "--dist", "loadfile"]
    variables = os.environ | ({} if alone else ONE_THREAD)
    return subprocess.call([*command, *arguments], cwd=CHECKOUT, env=variables)


def main(arguments: list[str]) -> int:
    first, rest = arguments[0] if arguments else "", arguments[1:]
    if first in SUITES:
        set_up("[dev]")
        return test(rest, SUITES[first])
    if first == "manual":
        set_up("[docs]")
        build = [PYTHON, "-m", "sphinx", "-W", "-c", "docs", ".", "build/manual"]
        return subprocess.call([*build, *rest], cwd=CHECKOUT)
    set_up("")
    return subprocess.call([PYTHON, "-m", "lobstergis", *arguments])


if __name__ == "__main__":
    try:
        sys.exit(main(sys.argv[1:]))
    except KeyboardInterrupt:
        sys.exit(130)
