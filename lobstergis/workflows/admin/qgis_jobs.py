"""The table of options as plain data, from which the plugin makes its forms and functions.

The plugin cannot import lobstergis, so this goes into its zip as jobs.json.
"""

import json
import re
from typing import Any

from lobstergis.formats import FORMAT_VERSION
from lobstergis.options import FETCH, JOBS
from lobstergis.options.declare import Job, Option
from lobstergis.options.kinds import (
    Box,
    Choice,
    Crs,
    Input,
    Number,
    Numbers,
    Position,
    Switch,
    Text,
)

_PLAIN_WIDGETS = {Switch: "switch", Position: "position", Box: "box", Crs: "crs"}
_IN_CAPITALS = {"crs": "CRS", "eez": "EEZ", "sd": "SD"}


def jobs_json() -> str:
    """Every command that gives a user results, and the newest format of a run."""
    offered = [
        job for job in JOBS if job is FETCH or (job.command and ".admin." not in job.function)
    ]
    table = {"run_format": FORMAT_VERSION, "commands": [_job(job) for job in offered]}
    return json.dumps(table, indent=1)


def _job(job: Job) -> dict[str, Any]:
    return {
        "command": job.command,
        "function": job.function.rpartition(".")[2],
        "summary": job.summary,
        "subject": job.subject.name if job.subject else None,
        "options": [_option(each, job) for each in job.parameters.values() if each.name != "out"],
        "table_options": [_option(each, job) for each in job.table_options],
        "idle": [_option(each, job) for each in job.idle],
    }


def _option(option: Option, job: Job) -> dict[str, Any]:
    kind = option.kind
    return {
        "name": option.name,
        "flag": option.flag,
        "label": _label(option),
        "description": option.description,
        "example": kind.metavar,
        "required": option.required,
        "repeatable": kind.repeatable,
        "on": option.default is True,
        **_widget(option, job),
    }


def _widget(option: Option, job: Job) -> dict[str, Any]:
    """What to ask for the option with. A kind that is new here is asked for as text."""
    kind = option.kind
    if isinstance(kind, Input):
        return {"widget": kind.holds}
    if isinstance(kind, Choice) or (
        isinstance(kind, Text) and re.fullmatch(r"[a-z_]+(\|[a-z_]+)+", kind.metavar)
    ):
        return {"widget": "choice", "choices": kind.metavar.split("|")}
    if isinstance(kind, Number) and not (kind.words or kind.otherwise or kind.fractions):
        return {"widget": "whole" if kind.whole else "number", "low": kind.low}
    if isinstance(kind, Text) and kind.metavar == "COLUMN":
        layers = [*option.needs, *([job.subject.name] if job.subject else [])]
        parent = job.parameters.get(layers[0]) if layers else None
        if parent and parent.kind.reads in ("table", "polygons"):
            return {"widget": "field", "parent": parent.name}
    if kind.repeatable and not isinstance(kind, Numbers):
        return {"widget": "lines"}
    return {"widget": _PLAIN_WIDGETS.get(type(kind), "text")}


def _label(option: Option) -> str:
    """The name that messages use, the first sentence of the help, the unit and the default."""
    name = " ".join(_IN_CAPITALS.get(word, word) for word in option.name.split("_"))
    if option.name.partition("_")[0] != "k":
        name = name[0].upper() + name[1:]
    kind = option.kind.each if isinstance(option.kind, Numbers) else option.kind
    sentence = re.split(r"(?<!St)\.(?: |$)", option.help)[0]
    unit = f", in {kind.unit}" if kind.unit and f"in {kind.unit}" not in sentence else ""
    default = "" if isinstance(option.default, bool) else option.default_in_words
    unset = f" (default: {default})" if default else ""
    says_it = re.match(rf"(the )?{name}\b", sentence, re.IGNORECASE)
    return f"{'' if says_it else f'{name}: '}{sentence}{unit}{unset}"
