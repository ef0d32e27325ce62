"""The desktop program under Xvfb."""

import json
import os
import signal
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest

from lobstergis.workflows.admin.qgis_jobs import jobs_json
from tests.qgis.comparing import assert_same_k

pytestmark = pytest.mark.slow


def test_from_the_zip_to_the_console_the_dialog_batch_mode_and_the_model_builder(
    desktop, environment, home, plugin_zip, command_line_run
):
    folder = home / "desktop"
    settings = folder / "profiles" / "default" / "QGIS" / "QGIS3.ini"
    settings.parent.mkdir(parents=True)
    # No news feed, fonts or look for updates, under any version's keys: stay off the network.
    settings.write_text(
        "[core]\nNewsFeed\\httpsfeedqgisorg\\disabled=true\nhttpsfeedqgisorg\\disabled=true\n"
        "[fonts]\ndownloadMissingFonts=false\n"
        "[app]\nnews-feed\\items\\httpsfeedqgisorg\\disabled=true\n"
        "plugin_installer\\checkOnStart=false\n"
        "[plugin-manager]\nautomatically-check-for-updates=false\n"
    )
    script = Path(__file__).with_name("inside") / "desktop.py"
    variables = environment | {
        "QT_QPA_PLATFORM": "xcb",
        "DESKTOP_FOLDER": str(folder),
        "DESKTOP_CHECKS": str(script.parent),
        "DESKTOP_ZIP": str(plugin_zip),
        "DESKTOP_ENGINE": sys.executable,
    }
    command = [*desktop, "--profiles-path", folder, "--code", script]
    with subprocess.Popen(command, env=variables, start_new_session=True) as program:
        try:
            program.wait(timeout=900)
        except subprocess.TimeoutExpired:
            os.killpg(program.pid, signal.SIGKILL)
            raise

    seen = json.loads((folder / "seen.json").read_text())
    assert "error" not in seen, seen["error"]
    assert not [text for text in seen["logged"] if "Traceback" in text and "lobstergis" in text]
    assert not seen["news feeds"]
    assert "Set up…" in seen["offer"] and "Map growth…" in seen["menu"]
    assert seen["steps shown"] > 2 and seen["drawn"] and seen["in view"] and seen["crs"]
    assert_same_k(folder, command_line_run)
    assert (folder / "map.pdf").read_bytes().startswith(b"%PDF")
    assert seen["width after the dialog"] < 0.6 * seen["width"] and seen["groups"] == 1
    assert seen["areas mapped"] == ["Côte 10"] and seen["on top"] == "k at points"
    opened = [folder / "run" / "report.html", folder / "matrices" / "transitions.png"]
    assert list(map(Path, seen["opened"])) == opened and "probability" in seen["transitions"]
    assert (folder / "printed.pdf").read_bytes().startswith(b"%PDF")
    batch = tomllib.loads((folder / "size 90" / "study.toml").read_text("utf-8"))
    assert batch["legal_size"] == 90 and "bounds" not in batch and not (folder / "size -1").exists()
    assert (
        seen["steps of the model"] == 1 + len(json.loads(jobs_json())["commands"])
        and seen["unloaded"]
    )
