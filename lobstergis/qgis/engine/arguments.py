"""Python options, which may hold QGIS objects, as the engine's command-line arguments."""

from __future__ import annotations

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsCoordinateTransform,
    QgsCoordinateTransformContext,
    QgsCsException,
    QgsFeatureSource,
    QgsFeedback,
    QgsMapLayer,
    QgsPointXY,
    QgsRasterLayer,
    QgsRectangle,
    QgsReferencedPointXY,
    QgsReferencedRectangle,
)

from ..errors import LobsterGISError
from ..layers import inputs
from .table import Command


class Arguments:
    """Spells out options; layers that need a file get one in `folder`, and are in `copies`."""

    def __init__(self, command: Command, folder: Path, feedback: QgsFeedback) -> None:
        self._known = command.idle | command.offered
        self._folder = folder.resolve()
        self._feedback = feedback
        self.copies: dict[str, str] = {}

    def flags(self, options: Mapping[str, Any]) -> list[str]:
        """Each option as --name=value, so that no value can be taken for a flag.

        A name that the table lacks is passed on too, for the engine to suggest the right one.
        """
        words: list[str] = []
        for name, value in options.items():
            option = self._known.get(name)
            flag = option.flag if option else f"--{name.replace('_', '-')}"
            if value is None:
                continue
            if isinstance(value, bool):
                if value != (option is not None and option.on):
                    words.append(flag if value else f"--no-{flag[2:]}")
            elif name == "table_options":
                words += self.flags(value)
            else:
                repeated = option is None or option.repeatable
                words += [f"{flag}={text}" for text in self._values(name, value, repeated)]
        return words

    def _values(self, name: str, value: Any, repeated: bool) -> list[str]:
        if isinstance(value, Mapping):
            return [f"{key}={self.text(name, each)}" for key, each in value.items()]
        if isinstance(value, range) and value and value.step == 1 and name in ("year", "baseline"):
            return [f"{value[0]}-{value[-1]}"]
        if not isinstance(value, (list, tuple, range)):
            return [self.text(name, value)]
        texts = [self.text(name, each) for each in value]
        return texts if repeated else [",".join(texts) or "none"]

    def text(self, name: str, value: Any) -> str:
        """One value of the option `name`."""
        if name == "bounds" and isinstance(value, QgsMapLayer):
            value = QgsReferencedRectangle(value.extent(), value.crs())
        if isinstance(value, QgsRasterLayer):
            return str(inputs.raster_file(value, name, self._unused(name, ".tif")))
        if isinstance(value, QgsFeatureSource):
            path = str(inputs.write_vector(value, self._unused(name, ".gpkg"), self._feedback))
            self.copies[path] = repr(value.sourceName() or name)
            return path
        if isinstance(value, QgsCoordinateReferenceSystem):
            return _crs(name, value)
        if isinstance(value, (QgsRectangle, QgsPointXY)):
            return _degrees(name, value)
        if isinstance(value, os.PathLike):
            return os.fspath(value)
        if isinstance(value, (str, int)) or hasattr(value, "__float__"):
            return str(value)
        raise LobsterGISError(
            f"{name} cannot be a {type(value).__name__}. Give a file, a layer, a number or text."
        )

    def _unused(self, name: str, suffix: str) -> Path:
        earlier = len(list(self._folder.glob(f"{name}*{suffix}")))
        return self._folder / f"{name}{earlier + 1 if earlier else ''}{suffix}"


def _crs(name: str, crs: QgsCoordinateReferenceSystem) -> str:
    if not crs.isValid():
        raise LobsterGISError(f"{name} is not a valid CRS.")
    if crs.authid().startswith(("EPSG:", "ESRI:")):
        return crs.authid()
    return crs.toWkt(QgsCoordinateReferenceSystem.WktVariant.WKT_PREFERRED)


def _degrees(name: str, place: Any) -> str:
    """W,S,E,N or LAT,LON. A rectangle or point that names no CRS is in degrees already."""
    degrees = QgsCoordinateReferenceSystem("EPSG:4326")
    referenced = isinstance(place, (QgsReferencedRectangle, QgsReferencedPointXY))
    transform = QgsCoordinateTransform(
        place.crs() if referenced else degrees, degrees, QgsCoordinateTransformContext()
    )
    try:
        if isinstance(place, QgsPointXY):
            point = transform.transform(place)
            return f"{point.y():.7f},{point.x():.7f}"
        box = transform.transformBoundingBox(place)
    except QgsCsException:
        raise LobsterGISError(f"{name} lies outside the area that its CRS covers.") from None
    edges = box.xMinimum(), box.yMinimum(), box.xMaximum(), box.yMaximum()
    return ",".join(f"{edge:.6f}" for edge in edges)
