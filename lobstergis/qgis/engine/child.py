"""A child process that inherits none of QGIS's libraries, reports as it goes and can be stopped."""

from __future__ import annotations

import os
import queue
import signal
import subprocess  # nosec B404
import sys
import threading
import time
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from typing import IO, Any

from qgis.core import QgsFeedback

from ..errors import Cancelled, LobsterGISError
from ..threads import keep_window_alive
from . import proxy
from .install import Run

# Each of these would point the child at QGIS's own Python, PROJ, GDAL or Qt.
_PREFIXES = ("PYTHON", "__PYVENV", "QT_", "QGIS_", "DYLD_", "GDAL_DRIVER", "GDAL_PYTHON")
_NAMES = ("PROJ_LIB", "PROJ_DATA", "GDAL_DATA", "GEOTIFF_CSV", "MPLBACKEND", "VIRTUAL_ENV")
_SECONDS_TO_TIDY_UP = 3

if sys.platform == "win32":
    _APART: dict[str, Any] = {"creationflags": subprocess.CREATE_NO_WINDOW}
else:
    _APART: dict[str, Any] = {"start_new_session": True}


def withheld(name: str) -> bool:
    """Whether an environment variable is kept from the child."""
    return name.upper().startswith(_PREFIXES) or name.upper() in _NAMES


def run(
    command: Sequence[object],
    feedback: QgsFeedback,
    *,
    on_output: Callable[[str], None],
    on_message: Callable[[str], None],
    variables: Mapping[str, str] | None = None,
) -> int:
    """Pass on each line of stdout and stderr as it comes, and return the exit status."""
    with proxy.variables() as through:
        return _follow(_start(command, through, variables or {}), feedback, on_output, on_message)


def _start(
    command: Sequence[object], through: Mapping[str, str], variables: Mapping[str, str]
) -> subprocess.Popen:
    environment = {name: value for name, value in os.environ.items() if not withheld(name)}
    environment.update(through)
    if sys.platform == "win32":  # There, names that differ only in case are one name.
        environment = {name.upper(): value for name, value in environment.items()}
    environment.update(PYTHONUTF8="1", PYTHONUNBUFFERED="1", PYTHONSAFEPATH="1", **variables)
    try:
        # Without a console QGIS has no standard streams, so the child may inherit none.
        return subprocess.Popen(  # nosec B603
            [str(word) for word in command],
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=subprocess.PIPE,
            env=environment,
            encoding="utf-8",
            errors="replace",
            **_APART,
        )
    except OSError as error:
        raise LobsterGISError(f"Cannot start {command[0]}: {error.strerror}.") from None


def _follow(
    process: subprocess.Popen,
    feedback: QgsFeedback,
    on_output: Callable[[str], None],
    on_message: Callable[[str], None],
) -> int:
    lines: queue.SimpleQueue = queue.SimpleQueue()
    for stream, listener in ((process.stdout, on_output), (process.stderr, on_message)):
        threading.Thread(target=_read, args=(stream, listener, lines), daemon=True).start()
    try:
        open_streams = 2
        while open_streams or process.poll() is None:
            keep_window_alive()
            if feedback.isCanceled():
                raise Cancelled
            with suppress(queue.Empty):
                listener, line = lines.get(timeout=0.03)
                if line is None:
                    open_streams -= 1
                else:
                    listener(line)
    except BaseException:
        _stop(process)
        raise
    return process.returncode


def runner(feedback: QgsFeedback, variables: Mapping[str, str] | None = None) -> Run:
    """`run` for the set-up, to which a program that cannot start is one more that fails."""

    def run_step(command: Sequence[object], on_line: Callable[[str], None]) -> int:
        try:
            return run(
                command, feedback, on_output=on_line, on_message=on_line, variables=variables
            )
        except Cancelled:
            raise
        except LobsterGISError as error:
            on_line(str(error))
            return 1

    return run_step


def _read(stream: IO[str], listener: Callable[[str], None], lines: queue.SimpleQueue) -> None:
    with stream:
        for line in stream:
            lines.put((listener, line.rstrip("\n")))
    lines.put((listener, None))


def _stop(process: subprocess.Popen) -> None:
    """End the child and its workers."""
    if sys.platform == "win32":
        command = ["taskkill", "/PID", str(process.pid), "/T", "/F"]
        subprocess.run(  # nosec B603
            command, stdin=subprocess.DEVNULL, capture_output=True, **_APART
        )
        process.kill()
    else:
        with suppress(ProcessLookupError, PermissionError):
            os.killpg(process.pid, signal.SIGTERM)
            deadline = time.monotonic() + _SECONDS_TO_TIDY_UP
            while process.poll() is None and time.monotonic() < deadline:
                keep_window_alive()
                time.sleep(0.03)
            os.killpg(process.pid, signal.SIGKILL)
    process.wait()
