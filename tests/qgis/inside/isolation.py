"""QGIS and the engine stay apart."""

import sys
import time
from contextlib import chdir
from pathlib import Path
from unittest.mock import patch

import lobstergis_qgis as lg
from lobstergis_qgis.engine import child, commands, pythons
from qgis.PyQt.QtCore import QTimer
from support import GULF_OF_MAINE, RESOLUTION, Listener, children, refused, variables


def check_qgis_and_the_engine_see_nothing_of_each_other(folder):
    """As on Windows, where sys.executable is QGIS, there is no stdout, and QGIS sets paths."""
    (folder / "numpy.py").write_text("raise ImportError('this is the NumPy of QGIS')")
    (folder / "proj.db").write_text("the database of another PROJ")
    names = ["GDAL_DATA", "PROJ_DATA", "PROJ_LIB", "PYTHONHOME", "PYTHONPATH"]
    as_on_windows = patch.multiple(sys, executable="/usr/bin/qgis", stdout=None, stderr=None)
    with variables(**dict.fromkeys(names, folder)), as_on_windows:
        qgis_side, _, engine_side = lg.doctor().partition("\nEngine\n")
        candidates = pythons.installed()
    assert "No problems found" in engine_side and str(folder) not in engine_side
    assert all(name in qgis_side for name in names)
    assert candidates and Path("/usr/bin/qgis") not in candidates

    engine_folder = str(commands.locate()[0].parents[1])
    assert not [entry for entry in sys.path if engine_folder in entry or "engine_source" in entry]
    assert not {"lobstergis", "geopandas", "xarray", "rasterio"} & set(sys.modules)


def check_a_missing_engine_says_how_to_set_one_up(folder):
    python, _ = commands.locate()
    try:
        commands.RECORD.unlink()
        with refused("not set up yet", "set_up()"):
            lg.map_growth(out=folder / "new")
        commands.remember(folder / "python")
        assert "is gone" in lg.doctor()
        commands.remember(Path(sys.executable))
        with refused("stopped unexpectedly", "No module named"):
            lg.map_growth(out=folder / "new")
    finally:
        commands.remember(python)
    assert not list(folder.iterdir())


def check_cancel_ends_a_stubborn_child_and_its_workers():
    program = (
        "import os, signal, time; signal.signal(signal.SIGTERM, signal.SIG_IGN);"
        "worker = os.fork(); worker and print(worker); time.sleep(300)"
    )
    feedback, workers, ticks = Listener(), [], []
    timer = QTimer(interval=20, timeout=lambda: ticks.append(1))
    timer.start()

    def cancel(line):
        workers.append(Path("/proc", line, "stat"))
        feedback.cancel()

    with refused("Cancelled", kind=lg.Cancelled):
        child.run([sys.executable, "-c", program], feedback, on_output=cancel, on_message=print)
    timer.stop()
    time.sleep(0.5)
    assert not children() and ticks
    assert not workers[0].exists() or workers[0].read_text().split()[2] == "Z"


def check_a_relative_path_means_after_a_run_what_it_meant_before(folder):
    (folder / "points.csv").write_text("latitude,longitude\n43.5,-66.5\n")
    with chdir(folder):
        run = lg.map_growth(out="run", resolution=RESOLUTION, bounds=GULF_OF_MAINE, plots=False)
        run.export_layout("k.pdf", dpi=30)
        lg.predict("points.csv", run="run", out="~k.csv")
    assert {"run", "k.pdf", "~k.csv"} <= {path.name for path in folder.iterdir()}


def check_every_function_is_called_by_some_check():
    """The host holds each check to leaving the working directory, variables and sys.path alone."""
    checks = "".join(path.read_text("utf-8") for path in Path(__file__).parent.glob("*.py"))
    assert not [name for name in lg.__all__ if name.islower() and f"lg.{name}(" not in checks]
