"""An option as a parameter. None has a default of its own: left empty, it takes the engine's."""

from __future__ import annotations

import textwrap
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsProcessing,
    QgsProcessingAlgorithm,
    QgsProcessingContext,
    QgsProcessingException,
    QgsProcessingParameterBoolean,
    QgsProcessingParameterCrs,
    QgsProcessingParameterEnum,
    QgsProcessingParameterExtent,
    QgsProcessingParameterFeatureSource,
    QgsProcessingParameterField,
    QgsProcessingParameterFile,
    QgsProcessingParameterMultipleLayers,
    QgsProcessingParameterNumber,
    QgsProcessingParameterPoint,
    QgsProcessingParameterRasterLayer,
    QgsProcessingParameterString,
    QgsProcessingUtils,
    QgsReferencedPointXY,
    QgsReferencedRectangle,
)
from qgis.core import QgsProcessingParameterDefinition as Parameter

from ..engine.table import Option
from ..layers.inputs import ATLASES

TABLE = QgsProcessing.SourceType.TypeVector
POLYGONS = QgsProcessing.SourceType.TypeVectorPolygon
_PLAIN = {
    "position": QgsProcessingParameterPoint,
    "box": QgsProcessingParameterExtent,
    "crs": QgsProcessingParameterCrs,
    "grid": QgsProcessingParameterRasterLayer,
}


def declare(option: Option, first_choices: Sequence[str] = ()) -> Parameter:
    """Scripts give a choice by its number, so `first_choices` keep their places in the list."""
    parameter = _widget(option, first_choices)
    command_line = f"{option.flag} {option.example}".rstrip()
    parameter.setHelp(f"{option.description} On the command line: {command_line}")
    return parameter


def _widget(option: Option, first_choices: Sequence[str]) -> Parameter:
    widget = option.widget
    named, shared = (option.name.upper(), _label(option)), {"optional": not option.required}
    if widget in ("table", "polygons"):
        kinds = [TABLE if widget == "table" else POLYGONS]
        return QgsProcessingParameterFeatureSource(*named, kinds, **shared)
    if widget == "grid" and option.repeatable:
        files, rasters = QgsProcessing.SourceType.TypeFile, QgsProcessing.SourceType.TypeRaster
        kind = files if option.name in ATLASES else rasters
        return QgsProcessingParameterMultipleLayers(*named, kind, **shared)
    if widget == "run":
        folder = QgsProcessingParameterFile.Behavior.Folder
        return QgsProcessingParameterFile(*named, folder, **shared)
    if widget == "any":
        return QgsProcessingParameterFile(*named, **shared)
    if widget == "study":
        return QgsProcessingParameterFile(*named, extension="toml", **shared)
    if widget == "choice":
        choices = list(dict.fromkeys([*first_choices, *option.choices]))
        return QgsProcessingParameterEnum(*named, choices, option.repeatable, **shared)
    if widget in ("number", "whole"):
        return _number(option)
    if widget == "switch":
        return switch(*named, on=option.on)
    if widget == "field":
        return QgsProcessingParameterField(*named, None, option.parent.upper(), **shared)
    if widget in _PLAIN:
        return _PLAIN[widget](*named, **shared)
    return QgsProcessingParameterString(*named, multiLine=widget == "lines", **shared)


def _label(option: Option) -> str:
    """QGIS never wraps a label, and a long one pushes every widget's buttons out of sight."""
    text = option.label
    if option.widget == "lines":
        text += f"; one {option.example} on each line"
    elif option.widget == "position":  # An example would be in the engine's order, not QGIS's.
        text = f"{text.partition(', such as')[0]}; pick it on the map, or type longitude,latitude"
    added_by_qgis = "" if option.required or option.widget == "switch" else " [optional]"
    wrapped = textwrap.fill(text + added_by_qgis, 48, break_on_hyphens=False)
    return wrapped.removesuffix("[optional]").rstrip(" ")


def _number(option: Option) -> Parameter:
    """The limits are left to the engine, whose refusal says what they are."""
    whole = option.widget == "whole"
    integer = QgsProcessingParameterNumber.Type.Integer
    parameter = QgsProcessingParameterNumber(
        option.name.upper(),
        _label(option),
        integer if whole else QgsProcessingParameterNumber.Type.Double,
        optional=not option.required,
        minValue=min(option.low, 0),
    )
    if not whole:
        parameter.setMetadata({"widget_wrapper": {"decimals": 3}})
    return parameter


def switch(name: str, label: str, *, on: bool) -> Parameter:
    return QgsProcessingParameterBoolean(name, label, on)


def other_options(command: str) -> Parameter:
    label = "Other options, as on the command line"
    parameter = QgsProcessingParameterString("EXTRA", label, optional=True)
    parameter.setHelp(
        f"Any option of `lobstergis {command}`, such as one that a message asks for: "
        '--decimal , --column "latitude=Lat N"'
    )
    return parameter


def advanced(parameter: Parameter) -> Parameter:
    parameter.setFlags(parameter.flags() | Parameter.Flag.FlagAdvanced)
    return parameter


def read(
    algorithm: QgsProcessingAlgorithm, option: Option, values: dict, context: QgsProcessingContext
) -> Any:
    """The value of an option's parameter, as the console's functions take it."""
    name, widget = option.name.upper(), option.widget
    given = values, name, context
    if widget in ("table", "polygons"):
        return _source(algorithm, *given)
    if widget == "grid" and option.name in ATLASES:
        return algorithm.parameterAsFileList(*given)
    if widget == "grid" and option.repeatable:
        return algorithm.parameterAsLayerList(*given)
    if widget == "box":
        box = algorithm.parameterAsExtent(*given)
        corners = box.xMinimum(), box.yMinimum(), box.xMaximum(), box.yMaximum()
        return QgsReferencedRectangle(box, _meant(algorithm.parameterAsExtentCrs(*given), *corners))
    if widget == "position":
        point = algorithm.parameterAsPoint(*given)
        crs = _meant(algorithm.parameterAsPointCrs(*given), point.x(), point.y())
        return QgsReferencedPointXY(point, crs)
    if widget == "choice":
        choices = algorithm.parameterDefinition(name).options()
        return [choices[number] for number in algorithm.parameterAsEnums(*given)] or None
    if widget in ("number", "whole"):
        number = algorithm.parameterAsDouble(*given)
        return int(number) if number.is_integer() else number
    if widget == "switch":
        return algorithm.parameterAsBoolean(*given)
    if widget == "crs":
        return algorithm.parameterAsCrs(*given)
    if widget == "grid":
        return algorithm.parameterAsRasterLayer(*given)
    if isinstance(values[name], (list, tuple)):
        return values[name]
    text = algorithm.parameterAsString(*given)
    if widget == "lines":
        return [line.strip() for line in text.splitlines() if line.strip()]
    return text or None


def _meant(crs: QgsCoordinateReferenceSystem, *numbers: float) -> QgsCoordinateReferenceSystem:
    """QGIS reads typed degrees in the project's CRS, as metres from the middle of our map."""
    typed_degrees = not crs.isGeographic() and all(abs(number) <= 180 for number in numbers)
    return QgsCoordinateReferenceSystem("EPSG:4326") if typed_degrees else crs


def _source(
    algorithm: QgsProcessingAlgorithm, values: dict, name: str, context: QgsProcessingContext
) -> Any:
    """A file that is not open goes as it is: the engine reads tables with more care."""
    value = values[name]
    if (
        isinstance(value, str)
        and QgsProcessingUtils.mapLayerFromString(value, context, False) is None
        and Path(value).is_file()
    ):
        return Path(value)
    source = algorithm.parameterAsSource(values, name, context)
    if source is None:
        raise QgsProcessingException(algorithm.invalidSourceError(values, name))
    return source
