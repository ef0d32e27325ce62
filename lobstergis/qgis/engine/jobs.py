"""One job of the engine, from options to files. The console and the toolbox both come here."""

from __future__ import annotations

import re
import shutil
import tempfile
import uuid
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from html import escape
from pathlib import Path
from typing import Any

from qgis.core import QgsProcessingFeedback, QgsProcessingUtils, QgsProject, QgsVectorLayer

from .. import results
from ..errors import LobsterGISError
from ..layers import tables
from ..layers.inputs import selected
from ..layers.open_files import recorded, released
from ..paths import user_path
from ..threads import on_main_thread
from . import commands
from .arguments import Arguments
from .table import COMMANDS

_KEPT_LAYERS = "layers_from_qgis"
_LAYER_FILES = (".gpkg", ".shp", ".geojson", ".fgb")
_REREADS_POSITIONS = ("--longitudes", "--points-crs", "--column")


def temporary(name: str) -> Path:
    """A path in QGIS's own temporary folder, which lasts until QGIS closes."""
    return Path(QgsProcessingUtils.generateTempFilename(name))


@dataclass
class Job:
    """`lobstergis COMMAND OPTIONS`, with any words that were `typed`, and the files `written`."""

    command: str
    options: Mapping[str, Any]
    feedback: QgsProcessingFeedback
    typed: Sequence[str] = ()
    project: QgsProject = field(default_factory=QgsProject.instance)
    written: list[Path] = field(default_factory=list)

    def write(self, out: Any) -> Path:
        """Run the job and return the full path of its result."""
        out = user_path(out).absolute()
        before = _times(out)
        try:
            with _kept_with(out) if self.command == "map" else _scratch() as folder:
                words, copies = self._words(folder, f"--out={out}")
                with released(out, self.project):
                    self._call(words, copies)
        except OSError as error:
            raise LobsterGISError(f"Cannot write {error.filename}: {error.strerror}.") from None
        self.written = [file for file, time in _times(out).items() if time != before.get(file)]
        on_main_thread(lambda: results.offer(COMMANDS[self.command].title, self.written))
        return out

    def tabulate(self, out: Any) -> Path:
        """Run a job whose `out` is its main table, or that table's folder, and return the table."""
        out = self.write(out)
        return out / f"{self.command.replace('-', '_')}.csv" if out.is_dir() else out

    def printed(self) -> str:
        """Run a job that has no `out`, and return what it prints."""
        with _scratch() as folder:
            return self._call(*self._words(folder))

    def fetch(self) -> Path:
        """Run the download, and return the study.toml that it names."""
        return Path(re.findall(r'--config "(.+)" --out', self.printed())[-1])

    def _words(self, folder: Path, *last: str) -> tuple[list[str], dict[str, str]]:
        command, options = COMMANDS[self.command], _with_focus(self.options)
        subject = options.pop(command.subject or "", None)
        arguments = Arguments(command, folder, self.feedback)
        words = [self.command, *arguments.flags(options), *self.typed, *last]
        if command.subject and subject is not None:
            words += ["--", arguments.text(command.subject, subject)]
        return words, arguments.copies

    def _call(self, words: Sequence[str], copies: Mapping[str, str]) -> str:
        printed = commands.call(words, self.feedback, copies)
        # A dialog's log would close up a table's columns. From QGIS 3.36 it can be told not to.
        is_log = type(self.feedback) is QgsProcessingFeedback
        if "   " in printed and is_log and hasattr(self.feedback, "pushFormattedMessage"):
            unwrapped = f"<table><tr><td><pre>{escape(printed)}</pre></td></tr></table>"
            self.feedback.pushFormattedMessage(unwrapped, printed)
        elif printed:
            self.feedback.pushInfo(printed)
        return printed

    def at_points(self, out: Any, name: str) -> QgsVectorLayer:
        """Run a job that adds columns to its points, and return the points with those columns."""
        points = self.options.get("points")
        if isinstance(points, (str, Path)) and Path(points).suffix.lower() in _LAYER_FILES:
            points = QgsVectorLayer(str(user_path(points)))
            points = points if len(points.dataProvider().subLayers()) == 1 else None
        elif isinstance(points, (str, Path)):
            points = None
        return tables.as_layer(self.write(out), name, points, locate=self.has_plain_positions)

    @property
    def has_plain_positions(self) -> bool:
        """Whether the engine takes a table's latitudes and longitudes as they are written."""
        given = [name for name, value in self.options.items() if value is not None]
        given += self.options.get("table_options") or ()
        words = [*(f"--{option.replace('_', '-')}" for option in given), *self.typed]
        return not any(word.startswith(_REREADS_POSITIONS) for word in words)


def _with_focus(options: Mapping[str, Any]) -> dict[str, Any]:
    """A layer as `focus` stands for its selected polygons, or for all if none is selected."""
    layer = options.get("focus")
    if not isinstance(layer, QgsVectorLayer):
        return dict(options)
    if options.get("areas") not in (None, layer):
        raise LobsterGISError("A layer given as focus is also the areas, so leave areas out.")
    areas = selected(layer) if layer.selectedFeatureCount() else layer
    return {**options, "areas": areas, "focus": "all"}


def _times(out: Path) -> dict[Path, int]:
    """When each of the engine's files in or beside `out` was written."""
    folder = out if out.is_dir() else out.parent
    files = [file for file in recorded(folder) if file.parent == folder and file.is_file()]
    return {file: file.stat().st_mtime_ns for file in files}


@contextmanager
def _scratch() -> Iterator[Path]:
    with tempfile.TemporaryDirectory(prefix="lobstergis-") as folder:
        yield Path(folder)


@contextmanager
def _kept_with(run: Path) -> Iterator[Path]:
    """A map keeps its copies of layers, or its study.toml could not repeat it."""
    folder = run / _KEPT_LAYERS / uuid.uuid4().hex[:8]
    if folder.parent.resolve().parent != run.resolve():  # Old copies in it are to be deleted.
        raise LobsterGISError(
            f"{folder.parent} is a link to another folder. Choose another output."
        )
    new_folders = [parent for parent in folder.parents if not parent.exists()]
    try:
        yield folder
    except BaseException:
        shutil.rmtree(folder, ignore_errors=True)
        for parent in new_folders:
            with suppress(OSError):
                parent.rmdir()
        raise
    settings = "".join(path.read_text("utf-8", "replace") for path in run.glob("*.toml"))
    for copies in folder.parent.glob("[0-9a-f]" * 8):
        if copies.name not in settings:
            shutil.rmtree(copies, ignore_errors=True)
    with suppress(OSError):
        folder.parent.rmdir()
