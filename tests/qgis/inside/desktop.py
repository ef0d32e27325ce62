"""Run by `qgis --code`: install the zip, then use the console, the dialog and batch mode."""

import json
import os
import shutil
import sys
import time
import traceback
from pathlib import Path
from unittest.mock import patch

import pyplugin_installer
import qgis.utils
from qgis import processing
from qgis.core import QgsApplication, QgsNewsFeedParser, QgsProcessingModelAlgorithm, QgsProject
from qgis.PyQt.QtCore import QObject, QTimer, QUrl, pyqtSlot
from qgis.PyQt.QtGui import QDesktopServices
from qgis.PyQt.QtWidgets import (
    QApplication,
    QDialogButtonBox,
    QFileDialog,
    QProgressDialog,
    QPushButton,
)
from qgis.utils import iface

FOLDER = Path(os.environ["DESKTOP_FOLDER"])
sys.path.append(os.environ["DESKTOP_CHECKS"])
seen = {}


def wait(until):
    while not until():
        QApplication.processEvents()
        time.sleep(0.02)


def menu():
    return next(each.menu() for each in iface.pluginMenu().actions() if each.text() == "lobstergis")


def install():
    pyplugin_installer.instance().installFromZipFile(os.environ["DESKTOP_ZIP"])
    seen["offer"] = [button.text() for button in iface.messageBar().findChildren(QPushButton)]
    seen["menu"] = [action.text() for action in menu().actions()]
    from lobstergis_qgis.engine import commands

    commands.remember(Path(os.environ["DESKTOP_ENGINE"]))


def console():
    import lobstergis_qgis as lg

    steps = set()

    def look():
        if isinstance(dialog := QApplication.activeModalWidget(), QProgressDialog):
            steps.add(dialog.labelText())

    timer = QTimer(interval=20, timeout=look)
    timer.start()
    run = lg.map_growth(resolution=25, plots=False, out=FOLDER / "run")
    timer.stop()
    canvas, start = iface.mapCanvas(), time.monotonic()
    wait(lambda: time.monotonic() > start + 1 and not canvas.isDrawing())
    seen["steps shown"] = len(steps)
    seen["drawn"] = run["k_male"] in canvas.layers() and run["k_female"] not in canvas.layers()
    seen["in view"] = canvas.extent().buffered(1000).contains(run["k_male"].extent())
    seen["crs"] = canvas.mapSettings().destinationCrs() == run["k_male"].crs()
    for sex in ("male", "female"):
        shutil.copy(run[f"k_{sex}"].source(), FOLDER)
    run.export_layout(FOLDER / "map.pdf")
    seen["width"] = run["k_male"].width()
    return run


def in_dialog(name, values):
    complete(processing.createAlgorithmDialog(f"lobstergis:{name}", values))
    seen["opened"].append(opened())


def complete(window):
    window.show()
    window.runAlgorithm()
    close = window.buttonBox().button(QDialogButtonBox.StandardButton.Close)
    wait(lambda: window.wasExecuted() and close.isEnabled())
    window.close()


def short_form(run):
    """From the menu, for the area that is selected, into the folder whose layers are on show."""
    from support import fishing_areas

    areas = QgsProject.instance().addMapLayer(fishing_areas())
    areas.selectByIds([2])
    iface.setActiveLayer(run["k_male"])
    (action,) = (each for each in menu().actions() if each.text() == "Map my area…")

    def fill_in(name, values):
        values = {**values, "EXTRA": "--resolution 10", "OUTPUT": str(run.folder)}
        complete(processing.createAlgorithmDialog(name, values))

    with patch.object(processing, "execAlgorithmDialog", fill_in):
        action.trigger()
    seen["opened"] = [opened()]
    seen["areas mapped"] = [feature["area"] for feature in run["areas"].getFeatures()]
    seen["width after the dialog"] = run["k_male"].width()
    seen["groups"] = len(QgsProject.instance().layerTreeRoot().findGroups())


def opened():
    """The file that a double click on the newest result asks the system to open."""
    asked = []

    class Browser(QObject):
        @pyqtSlot(QUrl)
        def show(self, url):
            asked.append(url.toLocalFile())

    browser = Browser()
    QDesktopServices.setUrlHandler("file", browser, "show")
    results = qgis.utils.plugins["processing"].resultsDock.treeResults
    results.itemDoubleClicked.emit(results.topLevelItem(0), 0)
    QDesktopServices.unsetUrlHandler("file")
    return asked[0]


def transitions():
    values = {"AT": "-66.5,43.5 [EPSG:4326]", "RUN": str(FOLDER / "run")}
    in_dialog("transitions", {**values, "OUTPUT": str(FOLDER / "matrices")})
    (table,) = QgsProject.instance().mapLayersByName("Size-transition matrices")
    seen["transitions"] = table.fields().names()


def points_on_top(run):
    iface.setActiveLayer(run["k_male"])
    values = {"AT": "-66.5,43.5 [EPSG:4326]", "RUN": str(FOLDER / "run")}
    complete(processing.createAlgorithmDialog("lobstergis:predict", values))
    start = time.monotonic()
    wait(lambda: time.monotonic() > start + 0.5)
    seen["on top"] = QgsProject.instance().layerTreeRoot().children()[0].name()


def print_from_the_menu():
    (action,) = (each for each in menu().actions() if each.text() == "Print the map…")
    chosen = str(FOLDER / "printed"), "PDF (*.pdf)"
    with patch.object(QFileDialog, "getSaveFileName", lambda *_: chosen):
        action.trigger()
    (designer,) = iface.openLayoutDesigners()
    designer.close()


def batch():
    from processing.gui.BatchAlgorithmDialog import BatchAlgorithmDialog
    from processing.tools.dataobjects import createContext

    algorithm = QgsApplication.processingRegistry().createAlgorithmById("lobstergis:mapgrowth")
    window = BatchAlgorithmDialog(algorithm, parent=iface.mainWindow())
    panel, context = window.mainWidget(), createContext()
    panel.addRow(2 - panel.batchRowCount())
    for row, size in enumerate(("-1", "90")):
        values = {"RESOLUTION": 50, "LEGAL_SIZE": size, "PLOTS": False}
        for wrapper in filter(None, panel.wrappers[row]):
            if (name := wrapper.parameterDefinition().name()) in values:
                wrapper.setParameterValue(values[name], context)
        output = panel.tblParameters.cellWidget(row + 1, panel.parameter_to_column["OUTPUT"])
        output.setValue(str(FOLDER / f"size {size}"))
    window.show()
    window.runAlgorithm()
    # Later versions of QGIS run the rows in the background.
    wait(window.runButton().isEnabled)
    window.close()


def model_builder():
    """Each algorithm's form opens there, and gives a step that the model accepts."""
    from processing.modeler.ModelerParametersDialog import ModelerParametersDialog

    model = QgsProcessingModelAlgorithm("mine")
    for algorithm in QgsApplication.processingRegistry().providerById("lobstergis").algorithms():
        window = ModelerParametersDialog(algorithm, model)
        model.addChildAlgorithm(window.createAlgorithm())
    seen["steps of the model"] = len(model.childAlgorithms())


def main():
    seen["news feeds"] = len(iface.mainWindow().findChildren(QgsNewsFeedParser))
    logged = seen["logged"] = []
    QgsApplication.messageLog().messageReceived.connect(lambda text, *_: logged.append(text))
    try:
        install()
        run = console()
        short_form(run)
        points_on_top(run)
        print_from_the_menu()
        transitions()
        batch()
        model_builder()
        qgis.utils.unloadPlugin("lobstergis_qgis")
        seen["unloaded"] = QgsApplication.processingRegistry().providerById("lobstergis") is None
    except Exception:
        seen["error"] = traceback.format_exc()
    (FOLDER / "seen.json").write_text(json.dumps(seen))
    os._exit(0)


QTimer.singleShot(500, main)
