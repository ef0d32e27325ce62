"""The tutorial's commands work in order, and print what the page shows."""

import re
import shlex
import shutil
from pathlib import Path

import pytest

import lobstergis
from lobstergis.cli import build_app

CHECKOUT = Path(__file__).parents[2]
TUTORIAL = (CHECKOUT / "docs/tutorial.md").read_text("utf-8")
BLOCKS = re.findall(r"^```(\w+)\n(.*?)^```", TUTORIAL, re.M | re.S)


@pytest.mark.slow
def test_the_commands_print_what_is_shown(tmp_path, monkeypatch, capsys):
    shutil.copytree(CHECKOUT / "data", tmp_path / "data")
    monkeypatch.chdir(tmp_path)
    for kind, text in BLOCKS:
        if kind == "sh":
            program, *arguments = shlex.split(text)
            build_app()(arguments, prog_name=program, standalone_mode=False)
            printed = capsys.readouterr().out.splitlines()
        elif kind == "text":
            assert [line for line in text.splitlines() if line not in [*printed, "..."]] == []
    assert [len(lobstergis.Run(folder).zones) for folder in ("before", "mine")] == [53, 53 + 5]


def test_the_sample_begins_as_shown():
    (shown,) = [text for kind, text in BLOCKS if kind == "csv"]
    assert (
        (CHECKOUT / "data/example_strait_tags_simulated.csv").read_text("utf-8").startswith(shown)
    )
