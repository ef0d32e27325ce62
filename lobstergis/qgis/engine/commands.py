"""The engine: where it is, and one of its commands run with progress and plain errors."""

from __future__ import annotations

import json
import re
from collections import deque
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from qgis.core import QgsProcessingFeedback

from ..errors import LobsterGISError
from . import child

RECORD = Path(__file__).parents[1] / "engine.json"
HOW_TO_SET_UP = (
    "Choose Plugins > lobstergis > Set up the engine, call lobstergis_qgis.set_up() in the Python "
    "console, or run `lobstergis qgis install` in a terminal where lobstergis is installed."
)


def locate() -> tuple[Path, dict[str, str]]:
    """The engine's interpreter, and the environment variables that it needs."""
    try:
        record = json.loads(RECORD.read_text(encoding="utf-8"))
        python = Path(record["python"])
    except (OSError, ValueError, KeyError, TypeError):
        raise LobsterGISError(f"The lobstergis engine is not set up yet. {HOW_TO_SET_UP}") from None
    if not python.exists():
        raise LobsterGISError(f"The engine's Python, {python}, is gone. {HOW_TO_SET_UP}")
    if (base := _base_of(python)) and not base.exists():
        raise LobsterGISError(
            f"The engine was made from the Python in {base}, which is gone, as happens when QGIS "
            f"is upgraded. {HOW_TO_SET_UP}"
        )
    return python, record.get("variables", {})


def _base_of(python: Path) -> Path | None:
    """The folder of the Python from which an environment was made."""
    try:
        settings = (python.parents[1] / "pyvenv.cfg").read_text(encoding="utf-8")
    except (OSError, ValueError, IndexError):
        return None
    found = re.search(r"(?m)^home *= *(.+)$", settings)
    return Path(found[1].strip()) if found else None


def remember(python: Path) -> None:
    """Make this interpreter the engine."""
    RECORD.write_text(json.dumps({"format_version": 1, "python": str(python)}), encoding="utf-8")


def call(
    arguments: Sequence[str],
    feedback: QgsProcessingFeedback,
    copies: Mapping[str, str] | None = None,
) -> str:
    """Run `lobstergis ARGUMENTS` and return what it printed.

    `copies` gives the layer behind each temporary file, for messages to name in its place.
    """
    python, variables = locate()
    printed: list[str] = []
    messages = _Messages(feedback, copies or {})
    messages.begin("Starting the engine")
    status = child.run(
        [python, "-m", "lobstergis", *arguments],
        feedback,
        on_output=printed.append,
        on_message=messages.read,
        variables={**variables, "LOBSTERGIS_MESSAGES": "json"},
    )
    if status:
        raise LobsterGISError(messages.failure(status))
    return messages.naming_layers("\n".join(printed))


class _Messages:
    """The engine's stderr: JSON lines, among whatever its libraries print."""

    def __init__(self, feedback: QgsProcessingFeedback, copies: Mapping[str, str]) -> None:
        self._feedback = feedback
        self._copies = copies
        self._step = ""
        self._error = ""
        self._other: deque[str] = deque(maxlen=15)

    def begin(self, step: str) -> None:
        if step != self._step:
            self._step = step
            self._feedback.setProgressText(step)

    def read(self, line: str) -> None:
        message = _parsed(line)
        if "step" in message:
            self.begin(message["step"])
            self._feedback.setProgress(100 * message["done"])
        elif "input" in message:
            self._feedback.pushInfo(self.naming_layers(message["input"]))
        elif "warning" in message:
            self._feedback.pushWarning(self.naming_layers(message["warning"]))
        elif "error" in message:
            self._error = self.naming_layers(message["error"])
        elif line.startswith("Error: "):  # The argument parser does not speak JSON.
            self._error = line.removeprefix("Error: ")
        else:
            self._other.append(line)

    def naming_layers(self, text: str) -> str:
        for path, layer in self._copies.items():
            text = text.replace(path, layer).replace(f"Read {Path(path).name}", f"Read {layer}")
        return text

    def failure(self, status: int) -> str:
        opening = (
            f"The engine stopped unexpectedly (exit status {status}). "
            "Plugins > lobstergis > Check the installation may show why."
        )
        return self._error or "\n".join([opening, *self._other])


def _parsed(line: str) -> dict[str, Any]:
    try:
        return json.loads(line) if line.startswith("{") else {}
    except ValueError:
        return {}
