"""What QGIS loads: the Processing provider and, where there is a window, a menu."""

from __future__ import annotations

from collections.abc import Callable
from html import escape
from pathlib import Path
from typing import Any

from qgis.core import (
    QgsApplication,
    QgsProcessingFeatureSourceDefinition,
    QgsProject,
    QgsVectorLayer,
    QgsWkbTypes,
)
from qgis.PyQt.QtCore import Qt
from qgis.PyQt.QtWidgets import QAction, QFileDialog, QMessageBox, QPushButton

from .algorithms import Provider
from .console import set_up
from .engine import commands, environment
from .engine.checkup import doctor
from .errors import Cancelled, LobsterGISError
from .run import on_show, open_run

_NAME = "lobstergis"


class Plugin:
    """The plugin. Under qgis_process, `iface` is None and only `initProcessing` is called."""

    def __init__(self, iface: Any) -> None:
        self._iface = iface
        self._provider: Provider | None = None
        self._actions: list[QAction] = []

    def initProcessing(self) -> None:
        if self._provider is None:
            self._provider = Provider()
            QgsApplication.processingRegistry().addProvider(self._provider)

    def initGui(self) -> None:
        self.initProcessing()
        for text, work in (
            ("Map my area…", self._open_short_form),
            ("Map growth…", lambda: _open_form("mapgrowth", {})),
            ("Open an earlier map…", self._open_map),
            ("Print the map…", self._print_map),
            ("Set up the engine…", self._ask_and_set_up),
            ("Check the installation", self._check),
        ):
            action = QAction(text, self._iface.mainWindow())
            action.triggered.connect(lambda _, work=work: self._attempt(work))
            self._iface.addPluginToMenu(_NAME, action)
            self._actions.append(action)
        try:
            commands.locate()
        except LobsterGISError:
            text = "The engine must be set up once before the first job."
            self._offer(text, "Set up…", self._ask_and_set_up)

    def unload(self) -> None:
        for action in self._actions:
            self._iface.removePluginMenu(_NAME, action)
        self._actions.clear()
        if self._provider is not None:
            QgsApplication.processingRegistry().removeProvider(_NAME)
            self._provider = None

    def _attempt(self, work: Callable[[], None]) -> None:
        try:
            work()
        except Cancelled:
            return
        except LobsterGISError as error:
            QMessageBox.warning(self._iface.mainWindow(), _NAME, str(error))

    def _open_short_form(self) -> None:
        """With the polygons that are selected, in the active layer or else the topmost."""
        layers = [self._iface.activeLayer(), *QgsProject.instance().layerTreeRoot().layerOrder()]
        values = {}
        if (layer := next(filter(_has_selected_polygons, layers), None)) is not None:
            values["AREAS"] = QgsProcessingFeatureSourceDefinition(layer.id(), True)
        _open_form("maparea", values)

    def _open_map(self) -> None:
        if folder := QFileDialog.getExistingDirectory(self._iface.mainWindow(), "A map's folder"):
            open_run(folder)

    def _print_map(self) -> None:
        run, maps = on_show(QgsProject.instance())
        path, kind = QFileDialog.getSaveFileName(
            self._iface.mainWindow(),
            "Print the map",
            str(Path.home() / "lobster growth"),
            "PDF (*.pdf);;PNG (*.png)",
        )
        if not path:
            return
        if not path.lower().endswith((".pdf", ".png")):
            path += f".{kind[:3].lower()}"
            if Path(path).exists():  # The dialog did not ask about this name.
                raise LobsterGISError(f"{path} exists. To replace it, choose it by its full name.")
        layout = run.export_layout(path, maps=maps)
        self._iface.messageBar().pushSuccess(_NAME, f"Wrote {escape(path)}")
        self._iface.openLayoutDesigner(layout)

    def _offer(self, text: str, label: str, work: Callable[[], None]) -> None:
        """A message that stays, with a button for the next step."""
        bar = self._iface.messageBar()
        message = bar.createMessage(_NAME, text)
        button = QPushButton(label)
        button.clicked.connect(lambda: bar.popWidget(message))
        button.clicked.connect(lambda: self._attempt(work), Qt.ConnectionType.QueuedConnection)
        message.layout().addWidget(button)
        bar.pushWidget(message, duration=0)

    def _ask_and_set_up(self) -> None:
        window = self._iface.mainWindow()
        question = (
            "Download the scientific libraries that lobstergis needs, and a Python for them if "
            f"none here will do, and install them in {environment.home()}?\n\n"
            "This takes a few minutes and about 1.2 GB of disk. QGIS's own Python is not changed."
        )
        if QMessageBox.question(window, _NAME, question) == QMessageBox.StandardButton.Yes:
            set_up()
            self._offer("The engine is ready.", "Map my area…", self._open_short_form)

    def _check(self) -> None:
        shown = f'<pre style="white-space: pre-wrap">{escape(doctor())}</pre>'
        QMessageBox.information(self._iface.mainWindow(), _NAME, shown)


def _has_selected_polygons(layer: object) -> bool:
    return (
        isinstance(layer, QgsVectorLayer)
        and layer.geometryType() == QgsWkbTypes.GeometryType.PolygonGeometry
        and layer.selectedFeatureCount() > 0
    )


def _open_form(name: str, values: dict[str, Any]) -> None:
    from qgis import processing

    processing.execAlgorithmDialog(f"{_NAME}:{name}", values)
