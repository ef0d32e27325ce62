"""Parameters. None has a default of its own: one that is left empty takes the engine's."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from qgis.core import (
    QgsProcessing,
    QgsProcessingParameterBoolean,
    QgsProcessingParameterCrs,
    QgsProcessingParameterEnum,
    QgsProcessingParameterExtent,
    QgsProcessingParameterFeatureSource,
    QgsProcessingParameterField,
    QgsProcessingParameterFile,
    QgsProcessingParameterMultipleLayers,
    QgsProcessingParameterNumber,
    QgsProcessingParameterString,
)
from qgis.core import QgsProcessingParameterDefinition as Parameter

TABLE = QgsProcessing.SourceType.TypeVector
POLYGONS = QgsProcessing.SourceType.TypeVectorPolygon
ATLASES = ("TEMPERATURE", "SALINITY")


def advanced(*parameters: Parameter) -> list[Parameter]:
    for parameter in parameters:
        parameter.setFlags(parameter.flags() | Parameter.Flag.FlagAdvanced)
    return list(parameters)


def source(name: str, label: str, kind: Any = TABLE, *, optional: bool = True) -> Parameter:
    return QgsProcessingParameterFeatureSource(name, label, [kind], optional=optional)


def number(name: str, label: str) -> Parameter:
    kind = QgsProcessingParameterNumber.Type.Double
    parameter = QgsProcessingParameterNumber(name, label, kind, optional=True, minValue=0)
    parameter.setMetadata({"widget_wrapper": {"decimals": 2}})
    return parameter


def text(name: str, label: str) -> Parameter:
    return QgsProcessingParameterString(name, label, optional=True)


def choice(name: str, label: str, options: Sequence[str]) -> Parameter:
    return QgsProcessingParameterEnum(name, label, list(options), optional=True)


def switch(name: str, label: str, *, on: bool = False) -> Parameter:
    return QgsProcessingParameterBoolean(name, label, on, optional=True)


def field(name: str, label: str, parent: str, *, optional: bool = True) -> Parameter:
    return QgsProcessingParameterField(name, label, None, parent, optional=optional)


def run_folder(label: str, *, optional: bool) -> Parameter:
    folder = QgsProcessingParameterFile.Behavior.Folder
    return QgsProcessingParameterFile("RUN", label, folder, optional=optional)


def sites() -> Parameter:
    return source("SITES", "Sites with k by sex (the published sites if not set)")


def buffer() -> Parameter:
    return number("BUFFER", "Radius of a site's zone in km (15 if not set)")


def resolution() -> Parameter:
    return number("RESOLUTION", "Cell size in km (2 if not set)")


def bounds(
    label: str = "Extent (the species' range, or around your sites, if not set)",
) -> Parameter:
    return QgsProcessingParameterExtent("BOUNDS", label, optional=True)


def crs() -> Parameter:
    return QgsProcessingParameterCrs("CRS", "CRS (equal-area if not set)", optional=True)


def coastline() -> Parameter:
    return source("COASTLINE", "Land polygons (bundled if not set)", POLYGONS)


def model() -> list[Parameter]:
    return [
        text("MODEL", "Model, by name or as a formula (mixed if not set)"),
        text("WARMING", "Warming in °C, or a raster file of it"),
        switch("ADD_PUBLISHED", "Add the published sites to these"),
        number("LINF", "Linf in mm that goes with the sites' k (theirs, or 326, if not set)"),
        buffer(),
    ]


def tag_records() -> list[Parameter]:
    return [
        text("MIN_INCREMENT", "Growth in mm that marks a moult, or none (3 if not set)"),
        choice("TIME_UNIT", "Unit of time at large", ["days", "weeks", "months", "years"]),
        choice("REPEATS", "Intervals of an animal caught repeatedly", ["successive", "longest"]),
    ]


def months() -> Parameter:
    return text("MONTHS", "Months, such as 6-9 (the whole year if not set)")


def overwrite() -> Parameter:
    return switch("OVERWRITE", "Overwrite files that lobstergis did not write")


def sea() -> list[Parameter]:
    rasters = QgsProcessing.SourceType.TypeRaster
    label = "Bathymetry, the best grid first (bundled if not set)"
    return [
        QgsProcessingParameterMultipleLayers("BATHYMETRY", label, rasters, optional=True),
        source("EEZ", "Exclusive economic zones (sea within 200 nm if not set)", POLYGONS),
        coastline(),
        choice("METHOD", "Method (land-aware if not set)", ["land-aware", "published"]),
    ]


def seabed() -> list[Parameter]:
    files = QgsProcessing.SourceType.TypeFile
    atlases = [
        QgsProcessingParameterMultipleLayers(
            name, f"World Ocean Atlas {name.lower()} (bundled if not set)", files, optional=True
        )
        for name in ATLASES
    ]
    return [
        *atlases,
        source("OBSERVATIONS", "Measured bottom temperature and salinity"),
        number("MAX_DEPTH", "Greatest depth in m (700 if not set)"),
        *sea(),
    ]


def extra(command: str) -> Parameter:
    parameter = text("EXTRA", "Other options, as on the command line")
    parameter.setHelp(
        f"Any option of `lobstergis {command}`, such as one that a message asks for: "
        '--decimal , --column "latitude=Lat N"'
    )
    return advanced(parameter)[0]
