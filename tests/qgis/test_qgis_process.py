"""The headless program, with the plugin as `lobstergis qgis install` leaves it."""

import subprocess

import pytest

from tests.qgis.comparing import assert_same_k

pytestmark = pytest.mark.slow


@pytest.fixture
def process(qgis_process, installed):
    def run(*arguments):
        command = [qgis_process, *arguments]
        return subprocess.run(command, env=installed, capture_output=True, text=True, timeout=400)

    return run


def test_its_k_equals_the_command_lines(process, home, command_line_run):
    out = home / "qgis_process"
    result = process(
        "run", "lobstergis:mapgrowth", "--", "RESOLUTION=25", "PLOTS=false", f"OUTPUT={out}"
    )
    assert result.returncode == 0, result.stderr
    assert str(out / "k_male.tif") in result.stdout
    assert_same_k(out, command_line_run)


def test_an_error_is_its_plain_message(process, home):
    result = process("run", "lobstergis:mapgrowth", "--", "MONTHS=13", f"OUTPUT={home / 'none'}")
    assert result.returncode != 0 and "Traceback" not in result.stdout + result.stderr
    assert "--months is '13'" in result.stderr
