"""The jobs as functions for the Python console.

Options have the names that they have in the engine, and take QGIS layers wherever they take
files. Without `out`, results go to a folder that QGIS clears when it closes.
"""

from __future__ import annotations

import inspect
import os
import textwrap
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, TypeVar

from qgis.core import QgsMapLayer, QgsProcessingFeedback, QgsProject, QgsRasterLayer, QgsVectorLayer

from .engine import environment
from .engine.jobs import Job, temporary
from .engine.table import COMMANDS, Command
from .errors import LobsterGISError
from .layers import styles, tables
from .run import Run, open_run
from .waiting import say, waiting

_Function = TypeVar("_Function", bound=Callable[..., Any])
FUNCTIONS: dict[str, Callable[..., Any]] = {}
"""The function for each of the engine's commands."""


def _for(command: str) -> Callable[[_Function], _Function]:
    """Make a function the command's, and list the options in its help."""

    def register(function: _Function) -> _Function:
        options = [
            textwrap.fill(f"{name}: {option.description}", 92, subsequent_indent="    ")
            for name, option in COMMANDS[command].offered.items()
        ]
        function.__doc__ = "\n".join([inspect.cleandoc(function.__doc__ or ""), "", *options])
        FUNCTIONS[command] = function
        return function

    return register


@_for("map")
def map_growth(*, out: Any = None, **options: Any) -> Run:
    """Map k for each sex, and add the maps to the project as a styled group.

    `focus=layer` maps only that layer's selected polygons.
    """
    with _job("map", options) as job:
        folder = job.write(out or temporary("lobstergis"))
    if not out:
        say("These files last until QGIS closes. To keep them, give a folder: map_growth(out=...).")
    return open_run(folder)


@_for("zones")
def site_zones(sites: Any = None, *, out: Any = None, **options: Any) -> QgsVectorLayer:
    """Add the sea within `buffer` km of each site, as polygons. `out` is a GeoPackage."""
    with _job("zones", options, sites=sites) as job:
        path = job.write(out or temporary("zones.gpkg"))
    return _show(QgsVectorLayer(f"{path}|layername=zones", "Site zones"))


@_for("seabed")
def seabed(points: Any = None, *, out: Any = None, **options: Any) -> QgsVectorLayer:
    """Add a copy of the points with the seabed's depth, temperature and salinity at each."""
    with _job("seabed", options, points=points) as job:
        return _show(job.at_points(out or temporary("seabed.csv"), "Seabed at points"))


@_for("predict")
def predict(points: Any = None, *, out: Any = None, **options: Any) -> QgsVectorLayer:
    """Add a copy of the points with k and its bounds at each; or of one, `at=(lat, lon)`.

    `run`, a run or its folder, reuses that model and its data.
    """
    with _job("predict", options, points=points) as job:
        return _show(job.at_points(out or temporary("k.csv"), "k at points"))


@_for("krige")
def krige(points: Any, *, value: str, out: Any = None, **options: Any) -> QgsRasterLayer:
    """Add a raster of the field `value`, kriged over the sea; its second band is the SD."""
    with _job("krige", options, points=points, value=value) as job:
        path = job.write(out or temporary("kriged.tif"))
    return _show(styles.with_ramp(QgsRasterLayer(str(path), f"Kriged {value}")))


@_for("growth")
def estimate_growth(tags: Any, *, out: Any = None, **options: Any) -> QgsVectorLayer:
    """Add a table of k by site and sex from tag records. It can be the `sites` of a map."""
    with _job("growth", options, tags=tags) as job:
        path = job.write(out or temporary("growth.csv"))
    return _show(tables.as_layer(path, "Growth from tags"))


@_for("areas")
def summarise_areas(areas: Any, *, run: Any, out: Any = None, **options: Any) -> QgsVectorLayer:
    """Add the polygons with a run's mean k, temperature and age at legal size in each."""
    with _job("areas", options, areas=areas, run=run) as job:
        folder = job.write(out or temporary("areas"))
    return _show(QgsVectorLayer(f"{folder / 'areas.gpkg'}|layername=areas", "k by area"))


@_for("check")
def check(file: Any, kind: str, **options: Any) -> None:
    """Print how a file or a layer is read, and its first rows as understood."""
    with _job("check", options, file=file, kind=kind) as job:
        job.printed()


@_for("fetch")
def fetch(**options: Any) -> Path:
    """Download full-resolution data, and return a study.toml to give to a map as its `config`."""
    with _job("fetch", options) as job:
        return job.fetch()


def _add_table_function(command: Command) -> None:
    """The function of a job that writes a folder of tables and figures."""

    def tabulate(subject: Any = None, /, *, out: Any = None, **options: Any) -> QgsVectorLayer:
        if subject is not None and (command.subject is None or command.subject in options):
            raise LobsterGISError(f"Give each option of {command.function} once, by its name.")
        named = {command.subject: subject} if command.subject else {}
        with _job(command.command, options, **named) as job:
            table = job.tabulate(out or temporary(command.command))
        say(f"The tables and figures are in {table.parent}")
        return _show(styles.with_ranks(tables.as_layer(table, command.title)))

    tabulate.__name__ = tabulate.__qualname__ = command.function
    first = f" `{command.subject}` may come first, without its name." if command.subject else ""
    tabulate.__doc__ = (
        f"{command.summary}\n\nAdds the main table to the project, and lists the figures in the "
        f"Results Viewer panel.\n`out` is the folder for them.{first}"
    )
    _for(command.command)(tabulate)


for _command in COMMANDS.values():
    if _command.command not in FUNCTIONS:
        _add_table_function(_command)


def set_up(
    python: str | os.PathLike | None = None, *, feedback: QgsProcessingFeedback | None = None
) -> Path:
    """Download the engine's libraries into a private environment, and return its interpreter.

    `python` is the Python (3.11 to 3.14) to make it from. Without it, the plugin tries those on
    this computer, and downloads one if none will do.
    """
    with waiting(feedback) as feedback:
        return environment.create(feedback, python)


@contextmanager
def _job(command: str, options: dict[str, Any], /, **named: Any) -> Iterator[Job]:
    options = {**named, **options}
    if isinstance(options.get("run"), Run):
        options["run"] = options["run"].folder
    with waiting(options.pop("feedback", None)) as feedback:
        yield Job(command, options, feedback)


def _show(layer: QgsMapLayer) -> Any:
    """Add the layer on top; a repeated job restyles the layer that already shows its file."""
    if not layer.isValid():
        raise LobsterGISError(f"QGIS cannot open {layer.source()}.")
    project = QgsProject.instance()
    for other in project.mapLayers().values():
        if (other.source(), other.name()) == (layer.source(), layer.name()):
            styles.copy(layer, other)
            return other
    project.addMapLayer(layer, False)
    project.layerTreeRoot().insertLayer(0, layer)
    return layer
