"""QGIS layers as files that the engine can read, holding just what the user sees."""

from __future__ import annotations

from collections.abc import Iterator
from pathlib import Path
from typing import Any

from qgis.core import (
    QgsCoordinateTransformContext,
    QgsFeature,
    QgsFeatureRequest,
    QgsFeedback,
    QgsMapLayer,
    QgsProcessingFeatureSource,
    QgsProviderRegistry,
    QgsRasterFileWriter,
    QgsRasterLayer,
    QgsRasterNuller,
    QgsRasterPipe,
    QgsVectorFileWriter,
    QgsVectorLayer,
    QgsWkbTypes,
)

from ..errors import Cancelled, LobsterGISError
from ..threads import keep_window_alive, on_main_thread

ATLASES = ("temperature", "salinity", "history")
"""Grids with depths or times, which QGIS cannot open as one raster."""


def selected(layer: QgsVectorLayer) -> QgsVectorLayer:
    """Only the selected features of a layer: `map_growth(sites=selected(layer))`."""
    if not layer.selectedFeatureCount():
        raise LobsterGISError(f"Nothing is selected in the layer {layer.name()!r}.")
    return layer.materialize(QgsFeatureRequest().setFilterFids(layer.selectedFeatureIds()))


def features(source: Any) -> Iterator[QgsFeature]:
    """Every feature. Processing would stop at an invalid polygon, or skip it; we repair it."""
    if isinstance(source, QgsProcessingFeatureSource):
        unchecked = QgsProcessingFeatureSource.Flag.FlagSkipGeometryValidityChecks
        return source.getFeatures(QgsFeatureRequest(), unchecked)
    return source.getFeatures()


def is_spatial(source: Any) -> bool:
    """Whether the features have geometries."""
    return source.wkbType() != QgsWkbTypes.Type.NoGeometry


def file_of(layer: QgsMapLayer) -> Path | None:
    """The file behind a layer, if there is one."""
    parts = QgsProviderRegistry.instance().decodeUri(layer.providerType(), layer.source())
    return Path(parts["path"]).absolute() if parts.get("path") else None


def check_usable(source: Any) -> None:
    """Refuse a layer that is broken, or whose place on the Earth is unknown."""
    raster = isinstance(source, QgsRasterLayer)
    name = source.name() if raster else source.sourceName()
    if isinstance(source, QgsMapLayer) and not source.isValid():
        raise LobsterGISError(f"The layer {name!r} cannot be read. Has its file moved?")
    if not raster and is_spatial(source) and not source.sourceCrs().isValid():
        raise LobsterGISError(f"The layer {name!r} has no CRS. Set one in its properties.")


def write_vector(source: Any, path: Path, feedback: QgsFeedback) -> Path:
    """Write a GeoPackage, with unsaved edits, filters, joins and virtual fields applied."""
    check_usable(source)
    if not any(True for _ in features(source)):
        raise LobsterGISError(
            f"The layer {source.sourceName()!r} has no features. Check its filter and selection."
        )
    options = QgsVectorFileWriter.SaveVectorOptions()
    options.driverName = "GPKG"
    # Under their usual names these two would claim any field called "fid" or "geom".
    options.layerOptions = ["FID=lobstergis_fid", "GEOMETRY_NAME=lobstergis_geometry"]
    path.parent.mkdir(parents=True, exist_ok=True)
    writer = QgsVectorFileWriter.create(
        str(path),
        source.fields(),
        source.wkbType(),
        source.sourceCrs(),
        QgsCoordinateTransformContext(),
        options,
    )
    try:
        for count, feature in enumerate(features(source)):
            if writer.hasError() or not writer.addFeature(feature):
                raise LobsterGISError(
                    f"Cannot copy the layer {source.sourceName()!r}: {writer.errorMessage()}"
                )
            if count % 500 == 0:
                keep_window_alive()
                if feedback.isCanceled():
                    raise Cancelled
    finally:
        del writer  # The only way to close it.
    return path


def raster_file(layer: QgsRasterLayer, option: str, path: Path) -> Path:
    """The layer's own file where that says it all, or else a GeoTIFF copy at `path`."""
    check_usable(layer)
    own, provider = file_of(layer), layer.dataProvider()
    if layer.providerType() == "gdal" and own is not None and own.is_file():
        as_stored = layer.crs() == provider.crs() and not provider.userNoDataValues(1)
        # Only for a covariate does it matter which of a file's variables the layer shows.
        whole = option == "bathymetry" or Path(layer.source()).absolute() == own
        if option in ATLASES or (as_stored and whole):
            return own
    if option in ATLASES or not provider.xSize():
        raise LobsterGISError(
            f"The layer {layer.name()!r} cannot serve as {option}. Give a grid that is in a file."
        )
    pipe = QgsRasterPipe()
    pipe.set(on_main_thread(provider.clone))
    if missing := provider.userNoDataValues(1):
        pipe.insert(1, _without(missing))
    path.parent.mkdir(parents=True, exist_ok=True)
    size = provider.xSize(), provider.ySize()
    failed = QgsRasterFileWriter(str(path)).writeRaster(
        pipe, *size, provider.extent(), layer.crs(), QgsCoordinateTransformContext()
    )
    if failed:
        raise LobsterGISError(f"Cannot copy the layer {layer.name()!r} to {path}.")
    return path


def _without(values: list) -> QgsRasterNuller:
    nuller = QgsRasterNuller()
    nuller.setNoData(1, values)
    return nuller
