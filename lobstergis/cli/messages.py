"""Progress, warnings and errors on stderr, for people or for a parent program.

With LOBSTERGIS_MESSAGES=json each is one JSON object on a line: {"step": ..., "done": 0.5},
{"input": ...}, {"warning": ...} or {"error": ...}. The QGIS plugin reads these.
"""

import io
import json
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from lobstergis.accounts import Account
from lobstergis.progress import Progress


def carry_any_letter() -> None:
    """Redirected output is UTF-8. Windows would use a code page, which lacks most letters."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            settled = stream.isatty() or os.environ.get("PYTHONIOENCODING")
            stream.reconfigure(encoding=None if settled else "utf-8", errors="backslashreplace")


def _for_a_program() -> bool:
    return os.environ.get("LOBSTERGIS_MESSAGES") == "json"


def _write(line: str) -> None:
    if sys.stderr is not None:
        print(line, file=sys.stderr, flush=True)


def tell(kind: str, message: str) -> None:
    """Show one "warning" or "error"."""
    _write(json.dumps({kind: message}) if _for_a_program() else f"{kind.title()}: {message}")


def show_account(account: Account) -> None:
    _write(json.dumps({"input": str(account)}) if _for_a_program() else str(account))


def show_warning(message: Warning | str, *_: Any, **__: Any) -> None:
    """Stand in for `warnings.showwarning`, leaving out the file and line."""
    tell("warning", str(message))


@contextmanager
def progress_display() -> Iterator[Progress]:
    """Yield a progress callback: bars on a terminal, a line per step elsewhere."""
    if _for_a_program():
        yield lambda step, done: _write(json.dumps({"step": step, "done": done}))
    elif sys.stderr is not None and sys.stderr.isatty():
        with _bars() as show:
            yield show
    else:
        seen: set[str] = set()

        def announce(step: str, done: float) -> None:
            if step not in seen:
                seen.add(step)
                _write(f"{step} ...")

        yield announce


@contextmanager
def _bars() -> Iterator[Progress]:
    import rich.console
    import rich.progress

    tasks: dict[str, rich.progress.TaskID] = {}
    with rich.progress.Progress(
        rich.progress.TextColumn("{task.description}", markup=False),
        rich.progress.BarColumn(),
        rich.progress.TimeRemainingColumn(elapsed_when_finished=True),
        console=rich.console.Console(stderr=True),
    ) as bars:

        def show(step: str, done: float) -> None:
            if step not in tasks:
                for earlier in tasks.values():
                    bars.update(earlier, completed=1)
                tasks[step] = bars.add_task(step, total=1)
            bars.update(tasks[step], completed=done)

        yield show
        for task in tasks.values():
            bars.update(task, completed=1)
