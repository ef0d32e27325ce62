"""Flags as Python spells them, so that one message serves the command line and a script."""

import re
from collections.abc import Iterable
from functools import partial

from lobstergis.errors import KEYWORDS
from lobstergis.options.declare import Job, Option
from lobstergis.options.kinds import Choice, Conditions, Number, Pairs, Switch

_NUMBER = r"-?\d+(\.\d+)?"
_PLAINLY_A_VALUE = r"[-+]?\d.*|[A-Z]{2}.*|[A-Z]|.*[=_:/].*|\w+\.\w+|bundled|gebco|mixed|ddmm"


def register_keywords(jobs: Iterable[Job]) -> None:
    for job in jobs:
        for option in (*job.parameters.values(), *job.table_options):
            spell = partial(_keyword, option, option in job.table_options)
            KEYWORDS.setdefault(option.flag, spell)
            if isinstance(option.kind, Switch) and option.default:
                off = f"{option.name}=False", False
                KEYWORDS[f"--no-{option.flag[2:]}"] = lambda _, off=off: off  # type: ignore[misc]


def _keyword(option: Option, of_tables: bool, word: str) -> tuple[str, bool]:
    kind, name = option.kind, option.name
    words = kind.words if isinstance(kind, Choice | Number) else ()
    if isinstance(kind, Switch):
        return f"{name}=True", False
    if quoted := re.fullmatch(r'"(.+)"', word):
        word = quoted[1]
    elif not (word in words or re.fullmatch(_PLAINLY_A_VALUE, word)) or word[0] in "'\"":
        return f"table_options[{name!r}]" if of_tables else f"`{name}`", False
    value = word if re.fullmatch(_NUMBER, word) else repr(word)
    if isinstance(kind, Pairs | Conditions) and "=" in word:
        value = repr(dict([word.split("=", 1)]))
    return f"table_options={{{name!r}: {value}}}" if of_tables else f"{name}={value}", True
