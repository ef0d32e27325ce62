"""The engine's jobs and their options, from the jobs.json that is written with the plugin's zip."""

from __future__ import annotations

import json
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any


@dataclass(frozen=True)
class Option:
    """A switch is `on` by default; a number starts at `low`; a field is one of `parent`'s."""

    name: str
    flag: str
    label: str
    description: str
    example: str
    required: bool
    repeatable: bool
    on: bool
    widget: str
    choices: Sequence[str] = ()
    low: float = 0
    parent: str = ""


@dataclass(frozen=True)
class Command:
    """`subject` is the option that takes no flag. The `idle` ones are accepted with a warning."""

    command: str
    function: str
    summary: str
    subject: str | None
    options: dict[str, Option]
    table_options: dict[str, Option]
    idle: dict[str, Option]

    @property
    def title(self) -> str:
        return self.function.replace("_", " ").capitalize()

    @property
    def offered(self) -> dict[str, Option]:
        return self.options | self.table_options


def _command(entry: dict[str, Any]) -> Command:
    groups: dict[str, Any] = {
        group: {option["name"]: Option(**option) for option in entry[group]}
        for group in ("options", "table_options", "idle")
    }
    return Command(**entry | groups)


_TABLE = json.loads((Path(__file__).parents[1] / "jobs.json").read_text(encoding="utf-8"))
COMMANDS = {entry["command"]: _command(entry) for entry in _TABLE["commands"]}
RUN_FORMAT: int = _TABLE["run_format"]
