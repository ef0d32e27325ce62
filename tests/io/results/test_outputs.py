import csv
import json
import os
import shutil
import sqlite3
import subprocess
import sys
from contextlib import closing
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import rasterio

from lobstergis.errors import InputError, OutputError
from lobstergis.io.results.outputs import RECORD, staged_files, staged_folder, write_csv
from lobstergis.io.results.staging import mend_interrupted

posix_only = pytest.mark.skipif(sys.platform == "win32", reason="needs fork and resource limits")
OLD = {"a.tif": "old", "b.csv": "old", "inputs/gone.csv": "old"}
NEW = {"a.tif": "new", "b.csv": "new", "more/c.csv": "new"}


def publish(out, files, **options):
    with staged_folder(out, **options) as folder:
        for name, text in files.items():
            (folder / name).parent.mkdir(exist_ok=True)
            (folder / name).write_text(text)


def contents(folder):
    files = [path for path in folder.rglob("*") if path.is_file() and path.name != RECORD]
    return {path.relative_to(folder).as_posix(): path.read_text() for path in files}


def visible(folder):
    return {name: text for name, text in contents(folder).items() if not name.startswith(".")}


@pytest.fixture
def out(tmp_path):
    publish(tmp_path / "out", OLD)
    return tmp_path / "out"


def test_a_rerun_replaces_our_files_and_their_sidecars_only(out):
    for name in ("notes.txt", "a.qml", "a.tif.aux.xml", "a.tif.ovr"):
        (out / name).write_text("theirs")
    publish(out, NEW)
    assert contents(out) == NEW | {"notes.txt": "theirs", "a.qml": "theirs"}


def test_a_stale_file_that_the_user_edited_stays(out):
    (out / "inputs/gone.csv").write_text("edited")
    publish(out, NEW)
    assert contents(out) == NEW | {"inputs/gone.csv": "edited"}


def test_other_jobs_in_the_same_folder_leave_a_run_alone(out):
    publish(out, {"forecast.csv": "1"})
    publish(out, {"areas.csv": "1"}, inputs=[out])
    publish(out, {"areas.csv": "2"}, inputs=[out / "a.tif"])
    with staged_files([out / "points.csv"]) as (path,):
        path.write_text("1")
    assert contents(out) == OLD | {"forecast.csv": "1", "areas.csv": "2", "points.csv": "1"}
    publish(out, NEW)  # The areas were figures of the run that this one replaces.
    assert contents(out) == NEW | {"forecast.csv": "1", "points.csv": "1"}


@pytest.mark.parametrize(("name", "why"), [("b.csv", "has been changed"), ("x", "not written by")])
def test_someone_elses_file_needs_overwrite(out, name, why):
    (out / name).write_text("theirs")
    with pytest.raises(OutputError, match=f"{why}.*--overwrite"):
        publish(out, NEW | {name: "new"})
    assert contents(out) == OLD | {name: "theirs"}
    for early in (staged_folder(out, names=[name]), staged_files([out / name])):
        with pytest.raises(OutputError, match=why), early:
            pytest.fail("the clash should be found before the work")
    publish(out, {name: "new"}, overwrite=True)
    assert (out / name).read_text() == "new"


def test_an_input_is_never_replaced_under_any_name(out, tmp_path):
    os.link(out / "b.csv", tmp_path / "alias.csv")
    inputs = [pd.DataFrame(), None, "bundled", tmp_path / "alias.csv"]
    with pytest.raises(OutputError, match="is an input"):
        publish(out, NEW, inputs=inputs, overwrite=True)
    assert contents(out) == OLD


def test_a_run_repeats_from_its_own_settings_and_copies(tmp_path):
    run = {"study.toml": "1", "inputs/sites.csv": "same", "k.tif": "1"}
    publish(tmp_path, run | {"warm.tif": "1"})
    (tmp_path / "study.toml").write_text("edited")
    again = run | {"study.toml": "2", "k.tif": "2"}
    inputs = [tmp_path / "study.toml", tmp_path / "inputs/sites.csv"]
    publish(tmp_path, again, inputs=inputs, names=again)
    assert contents(tmp_path) == again
    with pytest.raises(OutputError, match="is an input"):
        publish(tmp_path, run | {"inputs/sites.csv": "other"}, inputs=inputs)


@pytest.mark.parametrize("edited", ["zones", "mine"])
def test_a_geopackage_stays_ours_when_opened_but_not_when_edited(tmp_path, edited):
    path, points = tmp_path / "zones.gpkg", gpd.GeoSeries.from_xy([1], [2], crs=4326)

    def write():
        with staged_files([path]) as (staged,):
            points.to_file(staged, layer="zones")

    write()
    before = path.read_bytes()
    with closing(sqlite3.connect(path)) as database:
        database.execute("PRAGMA journal_mode=WAL")
    assert path.read_bytes() != before
    Path(f"{path}-wal").touch()
    write()
    assert not Path(f"{path}-wal").exists()
    points.translate(1, 0).to_file(path, layer=edited)
    with pytest.raises(OutputError, match="has been changed"):
        write()


def test_a_failed_first_run_leaves_no_folder(tmp_path):
    with pytest.raises(KeyboardInterrupt), staged_folder(tmp_path / "a" / "b") as folder:
        (folder / "half").touch()
        raise KeyboardInterrupt
    assert not list(tmp_path.iterdir())


def test_places_that_cannot_take_results(out):
    with pytest.raises(OutputError, match="is a file, not a folder"):
        publish(out / "b.csv" / "deeper", NEW)
    with pytest.raises(OutputError, match="not a file"), staged_files([out], overwrite=True):
        pass
    with pytest.raises(InputError, match="Two results"), staged_files([out / "x", out / "x"]):
        pass


def test_the_record_cannot_reach_outside_its_folder_or_be_newer(out, tmp_path):
    (tmp_path / "outside").write_text("old")
    record = json.loads((out / RECORD).read_text())
    record["files"]["../outside"] = record["files"]["a.tif"]
    (out / RECORD).write_text(json.dumps(record))
    publish(out, NEW)
    assert (tmp_path / "outside").exists()
    (out / RECORD).write_text(json.dumps({"format_version": 2}))
    with pytest.raises(OutputError, match="newer lobstergis"):
        publish(out, NEW)


def test_a_locked_file_rolls_back_every_folder(out, tmp_path, monkeypatch):
    replace = Path.replace

    def as_on_windows(source, target):
        if source == out / "b.csv":
            raise PermissionError(13, "The file is in use", str(source), None, str(target))
        return replace(source, target)

    monkeypatch.setattr(Path, "replace", as_on_windows)
    paths = [tmp_path / "fresh" / "x.csv", out / "a.tif", out / "b.csv"]
    with pytest.raises(OutputError, match=r"b\.csv.*close it"), staged_files(paths) as staged:
        for path in staged:
            path.write_text("new")
    assert contents(out) == OLD
    assert list(tmp_path.iterdir()) == [out]


def test_a_run_in_progress_is_not_taken_for_a_dead_one(out):
    with staged_folder(out) as folder:
        (folder / "slow.csv").write_text("1")
        publish(out, NEW)
    assert contents(out) == NEW | {"slow.csv": "1"}


KILLED_AT_EACH_MOVE = f"""
import os, pathlib, signal, sys
from tests.io.results.test_outputs import publish
replace = pathlib.Path.replace
for fatal, out in enumerate(sys.argv[1:]):
    if os.fork() == 0:
        moves = iter(range(99))
        def move(source, target):
            if next(moves) == fatal:
                os.kill(os.getpid(), signal.SIGKILL)
            replace(source, target)
        pathlib.Path.replace = move
        publish(out, {NEW})
        os._exit(0)
    print(os.waitstatus_to_exitcode(os.wait()[1]))
"""


def run_script(script, *arguments):
    command = [sys.executable, "-B", "-c", script, *map(str, arguments)]
    root = Path(__file__).parents[3]
    return subprocess.run(command, cwd=root, capture_output=True, text=True, check=True).stdout


@posix_only
def test_a_kill_at_any_moment_never_mixes_runs_and_is_mended(tmp_path):
    folders = [tmp_path / str(move) for move in range(9)]
    for folder in folders:
        publish(folder, OLD)
    assert run_script(KILLED_AT_EACH_MOVE, *folders).split() == ["-9"] * 8 + ["0"]
    assert visible(folders[0]) == OLD
    assert contents(folders[-1]) == NEW
    for move, folder in enumerate(folders[:-1]):
        assert len(set(visible(folder).values())) <= 1
        mend_interrupted(folder)
        assert contents(folder) == (OLD if move < 5 else NEW)  # The fifth brings the record.
        publish(folder, NEW)  # So the record agrees with the files.


def leftover(out, files):
    """What a folder from someone else may hold."""
    stage = out / ".lobstergis-unfinished-1"
    for name, text in {"lock": "held", "journal.json": "[[], []]", **files}.items():
        (stage / name).parent.mkdir(parents=True, exist_ok=True)
        (stage / name).write_text(text)
    return stage


@pytest.fixture
def outside(out, tmp_path):
    """A folder of the user's, to which `out/link` leads."""
    (tmp_path / "outside").mkdir()
    (tmp_path / "outside/notes.csv").write_text("old")
    (out / "link").symlink_to(tmp_path / "outside")
    return tmp_path / "outside"


@posix_only
@pytest.mark.parametrize("side", ["old", "new"])
def test_a_forged_leftover_removes_replaces_and_plants_nothing(out, outside, side):
    (out / "mine.txt").write_text("mine")
    names = ["mine.txt", "link/notes.csv", "link/planted", "../outside/notes.csv"]
    files = {f"{side}/{name}": "forged" for name in names[:3]}
    files |= {f"new/{RECORD}": ""} if side == "old" else {}
    stage = leftover(out, files | {"journal.json": json.dumps([names, names])})
    (stage / side / "door").symlink_to(outside)
    publish(out, NEW)
    assert contents(outside) == {"notes.csv": "old"}
    assert contents(out) == NEW | {"mine.txt": "mine"} and not os.path.lexists(out / "door")


@posix_only
@pytest.mark.parametrize("part", ["new", "lock", "."])
def test_a_leftover_that_is_a_link_takes_nothing_from_outside(out, outside, part):
    stage = leftover(out, {"new/a.tif": "forged"})
    for name in ("lock", "journal.json"):
        shutil.copy(stage / name, outside)
    before = contents(outside)
    (stage / part).rename(out.with_name("away"))
    (stage / part).symlink_to(outside / "lock" if part == "lock" else outside)
    publish(out, NEW)
    assert contents(outside) == before and visible(out) == NEW


@posix_only
def test_a_link_leads_neither_the_record_nor_a_result_outside(out, outside):
    record = json.loads((out / RECORD).read_text())
    record["files"]["link/notes.csv"] = record["files"]["a.tif"]  # The checksum is right.
    record["files"]["b.csv"]["run"] = [1]
    (out / RECORD).write_text(json.dumps(record))
    publish(out, NEW)
    with pytest.raises(OutputError, match="link to another folder"):
        publish(out, {"link/notes.csv": "new"}, overwrite=True)
    assert contents(outside) == {"notes.csv": "old"}


def test_a_swap_that_cannot_be_mended_is_named(out):
    leftover(out, {"lock": ""})  # As on a disk without locks, where its job may be alive.
    with pytest.raises(InputError, match=r"partly in place.*unfinished-1"):
        mend_interrupted(out)


@posix_only
def test_a_first_run_appears_in_one_step(tmp_path):
    assert run_script(KILLED_AT_EACH_MOVE, tmp_path / "a", tmp_path / "b").split() == ["-9", "0"]
    assert list(tmp_path.iterdir()) == [tmp_path / "b"]
    assert contents(tmp_path / "b") == NEW


NO_ROOM = """
import resource, sys
from tests.io.results.test_outputs import OutputError, gpd, publish, staged_folder
resource.setrlimit(resource.RLIMIT_FSIZE, (50_000, 50_000))
for out in sys.argv[1:]:
    try:
        publish(out, {"a.tif": "new", "b.csv": "x" * 100_000})
    except OutputError as error:
        print(error)
try:
    with staged_folder(out) as folder:
        gpd.GeoSeries.from_xy([1], [2], crs=4326).to_file(folder / "points.gpkg")
except OutputError as error:
    print(error)
"""


@posix_only
def test_a_limit_on_the_size_of_files_is_named_and_changes_nothing(out, tmp_path):
    said = run_script(NO_ROOM, out, tmp_path / "first")
    assert said.count("limited to 50 kB") == 3 and "Free some" not in said
    assert contents(out) == OLD
    assert list(tmp_path.iterdir()) == [out]


@pytest.mark.parametrize(("free", "advice"), [(5e6, "5 MB free"), (5e10, "is damaged")])
def test_a_failure_inside_gdal_blames_the_disk_only_if_it_is_nearly_full(
    out, monkeypatch, free, advice
):
    usage = shutil.disk_usage(out)._replace(free=free)
    monkeypatch.setattr(shutil, "disk_usage", lambda path: usage)
    with pytest.raises(OutputError, match=rf"a\.tif.*{advice}"), staged_folder(out):
        rasterio.open(out / "a.tif")
    assert contents(out) == OLD


def test_a_geotiff_that_was_cut_short_is_not_published(tmp_path):
    def write(lost_bytes):
        grid = {"width": 600, "height": 600, "transform": rasterio.Affine.scale(2, -2)}
        with staged_files([tmp_path / "k.tif"]) as (path,):
            with rasterio.open(path, "w", "COG", count=1, dtype="float32", **grid) as raster:
                raster.write(np.random.default_rng(0).random((1, 600, 600), "float32"))
            os.truncate(path, path.stat().st_size - lost_bytes)

    write(0)
    whole = (tmp_path / "k.tif").read_bytes()
    with pytest.raises(OutputError, match="no room"):
        write(4096)
    assert (tmp_path / "k.tif").read_bytes() == whole


def test_text_cannot_run_in_a_spreadsheet(tmp_path):
    text = ["=1+1", "@SUM(A1)", "+a", "-2+3", "\t=1", "-65.5", "Gaspé"]
    frame = pd.DataFrame({"=a": text, "b": pd.Categorical(text), "c": -1.5})
    write_csv(frame, tmp_path / "t.csv")
    header, *rows = csv.reader((tmp_path / "t.csv").read_text("utf-8").splitlines())
    assert header == ["\ufeff'=a", "b", "c"]
    safe = [f"'{cell}" for cell in text[:5]] + text[5:]
    assert rows == [[cell, cell, "-1.5"] for cell in safe]
    assert frame["=a"].tolist() == text
