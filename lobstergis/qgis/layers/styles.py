"""The little styling that the engine's own .qml files leave to the plugin."""

from __future__ import annotations

from qgis.core import (
    QgsGradientColorRamp,
    QgsGradientStop,
    QgsMapLayer,
    QgsMapLayerStyle,
    QgsMarkerSymbol,
    QgsPalLayerSettings,
    QgsRasterLayer,
    QgsSingleBandPseudoColorRenderer,
    QgsVectorLayer,
    QgsVectorLayerSimpleLabeling,
)
from qgis.PyQt.QtGui import QColor

_VIRIDIS = ("#440154", "#3b528b", "#21918c", "#5ec962", "#fde725")


def copy(source: QgsMapLayer, target: QgsMapLayer) -> None:
    """Give `target` the style of `source`."""
    style = QgsMapLayerStyle()
    style.readFromLayer(source)
    style.writeToLayer(target)
    target.triggerRepaint()


def with_ramp(layer: QgsRasterLayer) -> QgsRasterLayer:
    """Draw the first band in viridis. QGIS would take two bands for red and green."""
    if layer.isValid():
        first, *between, last = map(QColor, _VIRIDIS)
        stops = [QgsGradientStop(n / 4, colour) for n, colour in enumerate(between, 1)]
        values = layer.dataProvider().bandStatistics(1)
        renderer = QgsSingleBandPseudoColorRenderer(layer.dataProvider(), 1)
        renderer.setClassificationMin(values.minimumValue)
        renderer.setClassificationMax(values.maximumValue)
        renderer.createShader(QgsGradientColorRamp(first, last, False, stops))
        layer.setRenderer(renderer)
    return layer


def with_ranks(layer: QgsVectorLayer) -> QgsVectorLayer:
    """Draw the places of a plan as numbered stars. Any other layer is left as it is."""
    if layer.isSpatial() and {"rank", "width_after"} <= set(layer.fields().names()):
        star = {"name": "star", "size": "5", "color": "#e8452c", "outline_color": "white"}
        layer.renderer().setSymbol(QgsMarkerSymbol.createSimple(star))
        labels = QgsPalLayerSettings()
        labels.fieldName, labels.dist, text = "rank", 1.5, labels.format()
        text.buffer().setEnabled(True)
        labels.setFormat(text)
        layer.setLabeling(QgsVectorLayerSimpleLabeling(labels))
        layer.setLabelsEnabled(True)
    return layer
