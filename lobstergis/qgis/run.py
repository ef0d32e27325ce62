"""A finished map run as a styled group in the project."""

from __future__ import annotations

import json
import os
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

import qgis.utils
from qgis.core import (
    QgsCsException,
    QgsLayerTreeGroup,
    QgsMapLayer,
    QgsPrintLayout,
    QgsProject,
    QgsReferencedRectangle,
)
from qgis.PyQt.QtCore import QTimer

from .engine.table import RUN_FORMAT
from .errors import LobsterGISError
from .layers import definition, styles
from .layers.inputs import file_of
from .paths import user_path
from .printing import export, layout, pages, regions
from .waiting import say, waiting

_KEY = "lobstergis/key"
_OVERLAYS = ("_hatching", "_fading")


class Run:
    """The `folder` of a run and its `summary`; `run["k_male"]` is one of its `layers`."""

    def __init__(self, folder: Path, project: QgsProject) -> None:
        self.folder = folder
        self.project = project

    @property
    def summary(self) -> dict[str, Any]:
        """The run's title, model, credits, warnings and ranges."""
        path = self.folder / "summary.json"
        try:
            summary = json.loads(path.read_text(encoding="utf-8"))
            is_newer = summary["format_version"] > RUN_FORMAT
        except OSError:
            raise LobsterGISError(f"{self.folder} does not hold the results of a map.") from None
        except (ValueError, KeyError, TypeError):
            raise LobsterGISError(f"{path} is damaged. Make the map again.") from None
        if is_newer:
            raise LobsterGISError(f"{self.folder} is from a newer lobstergis. Upgrade the plugin.")
        return summary

    @property
    def layers(self) -> dict[str, QgsMapLayer]:
        """The run's layers in the project, by short name."""
        return {
            layer.customProperty(_KEY): layer
            for layer in self.project.mapLayers().values()
            if layer.customProperty(_KEY)
            and (file := file_of(layer))
            and file.parent.resolve() == self.folder.resolve()
        }

    def __getitem__(self, name: str) -> QgsMapLayer:
        layers = self.layers
        if not layers:
            raise LobsterGISError(
                f"This run is not in the project: open_run({str(self.folder)!r})."
            )
        if name not in layers:
            known = ", ".join(sorted(key for key in layers if not key.endswith(_OVERLAYS)))
            raise LobsterGISError(f"This run has no layer {name!r}. It has: {known}.")
        return layers[name]

    def __repr__(self) -> str:
        return f"<lobstergis run in {self.folder}>"

    def export_layout(
        self,
        path: str | os.PathLike,
        areas: Any = None,
        *,
        area_label: str | None = None,
        maps: str | Sequence[str] | None = None,
        title: str | None = None,
        dpi: int = 300,
    ) -> QgsPrintLayout:
        """Add a print layout to the project, and export it to `path`, a .pdf or a .png.

        `maps` names one or two layers, by default k of each sex. With `areas`, a polygon layer or
        file, there is a page for each value of its field `area_label`. Without, a second page has
        the run's regional panels, if it has any.
        """
        target = export.checked(path, dpi)
        if maps is None:
            maps = [name for name in ("k_male", "k_female") if name in self.layers] or "k_male"
        names = [maps] if isinstance(maps, str) else list(maps)
        rasters = [self[name] for name in names]
        if not 1 <= len(names) <= 2 or any(layer.providerType() != "gdal" for layer in rasters):
            raise LobsterGISError(f"maps takes one or two raster layers' names, not {maps!r}.")
        with waiting() as feedback:
            coverage = None
            if areas is not None:
                coverage = pages.outlines(areas, area_label, rasters[0], self.folder, feedback)
                self.project.addMapLayer(coverage, False)
            sheet = layout.build(self.project, self.layers, names, self.summary, title, coverage)
            if coverage is None and self.summary.get("regions"):
                regions.add_page(sheet, names, self.summary["regions"])
            written = export.write(sheet, target, dpi, feedback)
        say(f"Wrote {written[0]}" + (f" and {len(written) - 1} more" if written[1:] else ""))
        return sheet


def open_run(folder: str | os.PathLike, project: QgsProject | None = None) -> Run:
    """Add a run's folder to the project as a styled group, or bring its group up to date."""
    project = QgsProject.instance() if project is None else project
    run = Run(user_path(folder).absolute(), project)
    if any(run.folder.glob(".lobstergis-unfinished-*/journal.json")):
        raise LobsterGISError(
            f"A job was stopped while it put its results in {run.folder}. Make the map again."
        )
    title, earlier, was_empty = run.summary["title"], run.layers, not project.count()
    holder = QgsLayerTreeGroup()
    definition.load(run.folder / "layers.qlr", project, holder)
    group = holder.children()[0].clone()
    del holder
    _reuse(earlier, group, project)
    _place(group, earlier, project)
    project.removeMapLayers(
        [layer.id() for layer in earlier.values() if group.findLayer(layer.id()) is None]
    )
    if sum(other.name() == title for other in project.layerTreeRoot().findGroups()) > 1:
        group.setName(f"{title} ({run.folder.name})")
    mapped = next(each for each in run.layers.values() if each.providerType() == "gdal")
    if was_empty:
        project.setCrs(mapped.crs())
    if not earlier and qgis.utils.iface is not None and project is QgsProject.instance():
        _look_at(mapped, in_its_crs=was_empty)
    return run


def on_show(project: QgsProject) -> tuple[Run, list[str]]:
    """The run of the topmost map that is ticked, and that map's name for each sex."""
    for layer in project.layerTreeRoot().checkedLayers():
        key, file = layer.customProperty(_KEY) or "", file_of(layer)
        if key and file and layer.providerType() == "gdal" and not key.endswith(_OVERLAYS):
            run = Run(file.parent, project)
            quantity = key.removesuffix("_male").removesuffix("_female")
            names = [quantity, f"{quantity}_male", f"{quantity}_female"]
            return run, [name for name in names if name in run.layers]
    raise LobsterGISError("No map is on show. Make one with Map growth, or tick one in its group.")


def _reuse(earlier: dict[str, QgsMapLayer], group: QgsLayerTreeGroup, project: QgsProject) -> None:
    """Restyle the layers already there instead of replacing them, since layouts point at them."""
    for node in group.findLayers():
        new = project.mapLayer(node.layerId())
        old = earlier.get(new.customProperty(_KEY))
        if old is not None and old.isValid():
            styles.copy(new, old)
            old.setMetadata(new.metadata())
            node.parent().insertLayer(node.parent().children().index(node), old)
            node.parent().removeChildNode(node)
            project.removeMapLayer(new.id())


def _place(group: QgsLayerTreeGroup, earlier: dict[str, QgsMapLayer], project: QgsProject) -> None:
    """Put the group where the earlier one was, sparing any layers that the user put in that."""
    root = project.layerTreeRoot()
    old_nodes = [node for node in root.findLayers() if node.layer() in earlier.values()]
    top = old_nodes[0].parent() if old_nodes else root
    if top is root or top.parent() is None:
        root.insertChildNode(0, group)
    else:
        top.parent().insertChildNode(top.parent().children().index(top), group)
    for node in old_nodes:
        while node.parent() is not root and len(node.parent().children()) == 1:
            node = node.parent()
        node.parent().removeChildNode(node)


def _look_at(layer: QgsMapLayer, *, in_its_crs: bool) -> None:
    canvas = qgis.utils.iface.mapCanvas()
    view = QgsReferencedRectangle(layer.extent(), layer.crs())

    def zoom() -> None:
        if in_its_crs:
            QgsProject.instance().setCrs(view.crs())
        with suppress(QgsCsException):
            canvas.setReferencedExtent(view)
        canvas.refresh()

    # Afterwards, because QGIS first takes the CRS and extent of an empty project's topmost layer.
    QTimer.singleShot(0, zoom)
