"""A run's layers.qlr. The run may come from anyone, so the file is checked before QGIS sees it."""

from __future__ import annotations

import re
from pathlib import Path

from qgis.core import (
    QgsLayerDefinition,
    QgsLayerTreeGroup,
    QgsPathResolver,
    QgsProject,
    QgsReadWriteContext,
)
from qgis.PyQt.QtXml import QDomDocument

from ..errors import LobsterGISError

_SOURCE = re.compile(r"\./(\w+\.(?:tif|gpkg))(\|layername=\w+(\|subset=[^|]*)?)?")
# GDAL goes by a file's content, and some kinds of text would lead it to other files and addresses.
_STARTS = {"gdal": (b"II*\0", b"II+\0"), "ogr": (b"SQLite format 3\0",)}
_PROGRAMS = ("editforminit", "attributeactions", "mapTip")


def load(path: Path, project: QgsProject, group: QgsLayerTreeGroup) -> None:
    """By its text: given its path, QGIS would make its folder the working directory."""
    document, context = QDomDocument(), QgsReadWriteContext()
    try:
        if not document.setContent(path.read_text(encoding="utf-8"))[0]:
            raise ValueError("it is damaged")
        _check(document, path.parent)
        context.setPathResolver(QgsPathResolver(str(path)))
        context.setProjectTranslator(project)
        loaded, why = QgsLayerDefinition.loadLayerDefinition(document, project, group, context)
        if not (loaded and group.children()):
            raise ValueError(why or "it is damaged")
    except (OSError, ValueError) as error:
        raise LobsterGISError(f"Cannot open {path}: {error}. Make the map again.") from None


def _check(document: QDomDocument, folder: Path) -> None:
    if any(document.elementsByTagName(tag).count() for tag in _PROGRAMS):
        raise ValueError("it holds a program, which lobstergis never writes")
    layers = document.elementsByTagName("maplayer")
    for layer in map(layers.at, range(layers.count())):
        source, provider = (
            layer.namedItem(tag).toElement().text() for tag in ("datasource", "provider")
        )
        found = _SOURCE.fullmatch(source)
        if not found or provider not in _STARTS or (folder / found[1]).is_symlink():
            raise ValueError(f"it names {source!r}, which is not a file of this run")
        with (folder / found[1]).open("rb") as file:
            if not file.read(16).startswith(_STARTS[provider]):
                raise ValueError(f"{found[1]} is not the kind of file that its name says")
