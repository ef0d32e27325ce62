"""Make the engine's environment from a given Python.

This file imports neither QGIS nor the rest of the plugin, so that it can be tried wherever there
is a Python:

    python install.py BASE_PYTHON NEW_FOLDER SOURCE
"""

from __future__ import annotations

import json
import os
import re
import subprocess  # nosec B404
import sys
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import NamedTuple

Run = Callable[[Sequence[object], Callable[[str], None]], int]
"""Runs a command, passes on each line that it prints, and returns its exit status."""
Progress = Callable[[str, float], None]

VERSIONS = ("3.11", "3.12", "3.13", "3.14")
"""Those for which requirements.lock has ready-made libraries."""
PIP_OPTIONS = ("--no-input", "--disable-pip-version-check", "--only-binary=:all:")

_ABOUT_THIS_MANY_LIBRARIES = 55
_PROBE = """
import json, os, platform, sys, sysconfig
lacks, dlls = [], None
for name in ("venv", "ensurepip", "ssl", "sqlite3", "ctypes"):
    try:
        __import__(name)
    except ImportError:
        lacks.append(name)
if sys.platform == "win32" and not lacks:
    import _winapi, ctypes
    dlls = os.path.dirname(_winapi.GetModuleFileName(ctypes.WinDLL("sqlite3.dll")._handle))
usual = platform.python_implementation() == "CPython" and sys.maxsize > 2 ** 32
usual = usual and not sysconfig.get_config_var("Py_GIL_DISABLED")
version = "%d.%d" % sys.version_info[:2]
home = os.path.dirname(os.__file__)
print(json.dumps([version, home, sysconfig.get_platform(), usual, lacks, dlls]))
"""
_PROXY_SETTINGS = "Settings > Options > Network"
# What pip and uv print, and what it means. No other Python would get past any of these.
_OBSTACLES = {
    r"No space left|not enough space|Disk quota": "The disk is full. The engine needs 1.2 GB.",
    r"Long Path support": "A path is too long for Windows. Turn on its long paths.",
    r"\b407 |[Pp]roxy [Aa]uth": f"The proxy wants a user and a password: see {_PROXY_SETTINGS}.",
    r"ProxyError|connect to proxy|tunnel error": f"The proxy fails: see {_PROXY_SETTINGS}.",
    r"CERTIFICATE_VERIFY_FAILED|invalid peer certificate": (
        "The server's certificate is not trusted, as happens where a network inspects its "
        "traffic. Ask for that network's certificate file, and name it in the environment "
        "variables PIP_CERT and SSL_CERT_FILE (Settings > Options > System)."
    ),
    r"NewConnectionError|NameResolution|Timeout|timed out|Connection (reset|aborted|refused)"
    r"|dns error|error sending request": (
        "The download server cannot be reached. Check the internet connection, and any "
        f"proxy in {_PROXY_SETTINGS}."
    ),
    # It is the first to be asked for, and suits every Python.
    r"No matching distribution found for hatchling": (
        "The package index gives nothing. A firewall may be blocking it, or pip's settings may "
        "name a mirror that does not work."
    ),
}
_NO_WHEEL = r"No matching distribution found for (\S+)|user requested \(constraint\) (\S+)"
# After a failure pip prints enough of these to push the cause out of sight.
_PIP_FRAMING = ("×", "│", "╰", "note:", "hint:", "[end of output]", "error: subprocess")


class Unsuitable(Exception):
    """This Python cannot be the engine's, though another may."""


class Blocked(Exception):
    """The network or the disk is in the way, whatever the Python."""


class Python(NamedTuple):
    """`home` is its library; `dlls` is where, on Windows, it finds SQLite and OpenSSL."""

    path: Path
    home: str
    version: str
    platform: str
    dlls: str | None


def examine(path: Path, run: Run) -> Python:
    """What kind of Python this is, if it is one that can work."""
    lines: list[str] = []
    status = run([path, "-c", _PROBE], lines.append)
    answers = [line for line in lines if line.startswith('["')]
    if status or not answers:
        raise Unsuitable("It does not start as a Python.")
    version, home, platform, usual, lacks, dlls = json.loads(answers[-1])
    if version not in VERSIONS:
        raise Unsuitable(f"It is Python {version}.")
    if not usual:
        raise Unsuitable("It is not the usual 64-bit build of Python.")
    if lacks:
        hint = " (on Debian and Ubuntu, the package python3-venv)" if "ensurepip" in lacks else ""
        raise Unsuitable(f"It lacks {' and '.join(lacks)}{hint}.")
    return Python(path, home, version, platform, dlls)


def install(base: Python, folder: Path, source: Path, run: Run, progress: Progress) -> Path:
    """Install the project in `source` into a new environment, try it, and return its Python."""
    python = folder / ("Scripts/python.exe" if sys.platform == "win32" else "bin/python")
    progress(f"Making a private environment from Python {base.version}", 0.02)
    making = "It cannot make an environment."
    attempt([base.path, "-m", "venv", "--without-pip", folder], run, making)
    if base.dlls:
        _show_dlls(folder, base.dlls)
    attempt([python, "-m", "ensurepip"], run, making)
    _install_libraries(python, base, source, run, progress)
    progress("Trying the engine on a small map", 0.85)
    check = [python, "-m", "lobstergis", "doctor", "--engine-only"]
    attempt(check, run, "The engine made from it fails its check.")
    return python


def _show_dlls(folder: Path, dlls: str) -> None:
    """QGIS's Python finds these through its sitecustomize.py, which an environment never loads."""
    line = f"import os; os.path.isdir({dlls!a}) and os.add_dll_directory({dlls!a})\n"
    (folder / "Lib" / "site-packages" / "base_dlls.pth").write_text(line, encoding="ascii")


def _install_libraries(
    python: Path, base: Python, source: Path, run: Run, progress: Progress
) -> None:
    collected: list[str] = []

    def follow(line: str) -> None:
        if found := re.match(r"Collecting ([\w.-]+)", line):
            collected.append(found[1])
            share = min(1, len(collected) / _ABOUT_THIS_MANY_LIBRARIES)
            progress("Downloading the libraries", 0.05 + 0.5 * share)
        elif line.startswith("Installing collected"):
            progress("Installing the libraries, which takes a few minutes", 0.6)

    progress("Downloading the libraries", 0.05)
    lock = source.absolute() / "requirements.lock"
    # pip splits the lock's path at spaces when it hands it on, unless it is an address.
    pinned = ["--constraint", lock.as_uri()]
    command = [python, "-m", "pip", "install", *PIP_OPTIONS, *pinned, source.absolute()]
    attempt(command, run, f"The libraries cannot be installed for {base.platform}.", follow)


def attempt(
    command: Sequence[object], run: Run, failure: str, follow: Callable[[str], None] | None = None
) -> None:
    """Run one step. If it fails, raise the cause that it printed, or else `failure`."""
    lines: list[str] = []

    def read(line: str) -> None:
        if line.strip() and not line.lstrip().startswith(_PIP_FRAMING):
            lines.append(re.sub(r"://[^/\s]*@", "://", line.strip()))  # A proxy's password.
        if follow:
            follow(line)

    if run(command, read) == 0:
        return
    for pattern, cause in _OBSTACLES.items():
        if telling := [line for line in lines if re.search(pattern, line)]:
            raise Blocked(f"{cause}\n\n{telling[-1]}")
    if missing := re.search(_NO_WHEEL, "\n".join(lines)):
        name = missing[1] or missing[2]
        raise Unsuitable(f"{failure} The package index has no ready-made {name} for it.")
    raise Unsuitable("\n".join([failure, *lines[-4:]]))


def _run_in_terminal(command: Sequence[object], on_line: Callable[[str], None]) -> int:
    done = subprocess.run(  # nosec B603
        [str(word) for word in command],
        stdin=subprocess.DEVNULL,
        capture_output=True,
        env=os.environ | {"PYTHONUTF8": "1"},  # As in QGIS. pip cannot print Ł in a code page.
    )
    for line in (done.stdout + done.stderr).decode("utf-8", "replace").splitlines():
        on_line(line)
    return done.returncode


def main(base: str, folder: str, source: str) -> None:
    """Print the new engine's interpreter, or exit with the reason why there is none."""
    for stream in (sys.stdout, sys.stderr):  # Redirected on Windows, they lack most letters.
        stream.reconfigure(encoding="utf-8", errors="backslashreplace")  # type: ignore[union-attr]
    try:
        python = examine(Path(base), _run_in_terminal)
        print(install(python, Path(folder), Path(source), _run_in_terminal, lambda *_: None))
    except (Unsuitable, Blocked) as error:
        sys.exit(f"{base}: {error}")


if __name__ == "__main__":
    main(*sys.argv[1:])
