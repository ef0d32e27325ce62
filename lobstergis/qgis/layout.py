"""An A4 print layout of one or two of a run's maps, made of ordinary items that can be edited."""

from __future__ import annotations

import textwrap
from collections.abc import Mapping, Sequence
from itertools import count
from typing import Any

from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsLayoutItem,
    QgsLayoutItemLabel,
    QgsLayoutItemLegend,
    QgsLayoutItemMap,
    QgsLayoutItemMapGrid,
    QgsLayoutItemScaleBar,
    QgsLayoutMeasurement,
    QgsLayoutPoint,
    QgsLayoutSize,
    QgsLegendRenderer,
    QgsLegendStyle,
    QgsMapLayer,
    QgsMapLayerLegendUtils,
    QgsPrintLayout,
    QgsProject,
    QgsScaleBarSettings,
    QgsTextFormat,
    QgsUnitTypes,
    QgsVectorLayer,
)
from qgis.PyQt.QtCore import QSizeF
from qgis.PyQt.QtGui import QColor, QFont

Box = tuple[float, float, float, float]  # Left, top, width and height, in mm.
_LEFT, _MAPS_WIDTH, _GAP = 17, 226, 12
_TOP, _MAPS_HEIGHT = 29, 152
_LEGEND_LEFT = 246


def build(
    project: QgsProject,
    layers: Mapping[str, QgsMapLayer],
    names: Sequence[str],
    summary: Mapping[str, Any],
    title: str | None,
    pages: QgsVectorLayer | None,
) -> QgsPrintLayout:
    """Add a new layout to the project; one that the user may have edited is never replaced."""
    title = summary["title"] if title is None else title
    layout = QgsPrintLayout(project)
    layout.initializeDefaults()
    manager = project.layoutManager()
    candidates = (f"{title or 'Map'}{f' ({n})' if n > 1 else ''}" for n in count(1))
    layout.setName(next(name for name in candidates if manager.layoutByName(name) is None))
    heading = _literal(title)
    if pages is not None:
        layout.atlas().setCoverageLayer(pages)
        layout.atlas().setPageNameExpression('"area"')
        layout.atlas().setEnabled(True)
        heading += ": [% @atlas_pagename %]"
    _label(layout, "title", heading, (_LEFT, 9, 270, 11), 16)

    def present(*keys: str) -> list[QgsMapLayer]:
        return [layers[key] for key in keys if key in layers]

    outlines = [pages] if pages is not None else present("areas")
    width = (_MAPS_WIDTH + _GAP) / len(names) - _GAP
    for position, name in enumerate(names):
        left = _LEFT + position * (width + _GAP)
        stack = [*present("sites"), *outlines, *present("land", f"{name}_hatching", name)]
        frame = _map(layout, name, stack, (left, _TOP, width, _MAPS_HEIGHT))
        frame.setAtlasDriven(pages is not None)
        frame.setAtlasScalingMode(QgsLayoutItemMap.AtlasScalingMode.Auto)
        caption = _literal(layers[name].name())
        _label(layout, f"{name} caption", caption, (left, _TOP - 6, width, 6), 10)

    hatching = present(*(f"{name}_hatching" for name in names))[:1]
    _legend(layout, frame, present(*names), [*hatching, *present("sites"), *outlines])
    _scale_bar(layout, frame)
    _label(layout, "credits", _literal(_credits(summary)), (_LEFT, 188, 270, 18), 6.5)
    manager.addLayout(layout)
    return layout


def _credits(summary: Mapping[str, Any]) -> str:
    sources = " ".join(f"{credit.rstrip('.')}." for credit in summary["credits"])
    return f"Model: {summary['model']}. Made with lobstergis. Not for navigation.\n{sources}"


def _literal(text: str) -> str:
    """A label would run whatever stands between [% and %]."""
    return text.replace("[%", "[\u200b%")


def _text(size: float) -> QgsTextFormat:
    style = QgsTextFormat()
    style.setFont(QFont("Arial"))
    style.setSize(size)
    style.setColor(QColor("#2b2b2b"))
    return style


def _font(size: float) -> QFont:
    font = QFont("Arial")
    font.setPointSizeF(size)
    return font


def _add(layout: QgsPrintLayout, item: QgsLayoutItem, name: str, box: Box) -> None:
    item.setId(name)
    layout.addLayoutItem(item)
    item.attemptMove(QgsLayoutPoint(*box[:2]))
    item.attemptResize(QgsLayoutSize(*box[2:]))


def _label(layout: QgsPrintLayout, name: str, text: str, box: Box, size: float) -> None:
    label = QgsLayoutItemLabel(layout)
    label.setText(text)
    if hasattr(label, "setTextFormat"):  # From QGIS 3.24.
        label.setTextFormat(_text(size))
    else:
        label.setFont(_font(size))
    _add(layout, label, name, box)


def _map(layout: QgsPrintLayout, name: str, stack: list[QgsMapLayer], box: Box) -> QgsLayoutItemMap:
    frame = QgsLayoutItemMap(layout)
    _add(layout, frame, name, box)
    frame.setCrs(stack[-1].crs())
    frame.setLayers(stack)
    frame.setKeepLayerSet(True)
    frame.zoomToExtent(stack[-1].extent())
    frame.setFrameEnabled(True)
    frame.setFrameStrokeWidth(QgsLayoutMeasurement(0.2))
    _graticule(frame.grid())
    return frame


def _graticule(grid: QgsLayoutItemMapGrid) -> None:
    kind = QgsLayoutItemMapGrid
    grid.setName("Graticule")
    grid.setEnabled(True)
    grid.setCrs(QgsCoordinateReferenceSystem("EPSG:4326"))
    # The spacing follows the scale, which differs from one area's page to the next.
    grid.setUnits(kind.GridUnit.DynamicPageSizeBased)
    grid.setMinimumIntervalWidth(22)
    grid.setMaximumIntervalWidth(55)
    grid.setGridLineColor(QColor(90, 90, 90, 90))
    grid.setGridLineWidth(0.1)
    grid.setAnnotationEnabled(True)
    grid.setAnnotationTextFormat(_text(7))
    grid.setAnnotationFormat(kind.AnnotationFormat.CustomFormat)
    grid.setAnnotationExpression(
        "round(abs(@grid_number), 3) || '°' || "
        "if(@grid_axis = 'x', if(@grid_number < 0, 'W', 'E'), if(@grid_number < 0, 'S', 'N'))"
    )
    for side, shown in (
        (kind.BorderSide.Left, kind.DisplayMode.LatitudeOnly),
        (kind.BorderSide.Bottom, kind.DisplayMode.LongitudeOnly),
        (kind.BorderSide.Right, kind.DisplayMode.HideAll),
        (kind.BorderSide.Top, kind.DisplayMode.HideAll),
    ):
        grid.setAnnotationDisplay(shown, side)


def _legend(
    layout: QgsPrintLayout,
    frame: QgsLayoutItemMap,
    rasters: Sequence[QgsMapLayer],
    others: Sequence[QgsMapLayer],
) -> None:
    legend = QgsLayoutItemLegend(layout)
    legend.setAutoUpdateModel(False)
    legend.setLinkedMap(frame)
    legend.setWrapString("\n")
    root = legend.model().rootGroup()
    root.clear()
    # The sexes share a ramp, and so one entry.
    quantities = [
        layer.name().removesuffix(", males").removesuffix(", females") for layer in rasters
    ]
    for quantity, layer in dict(zip(quantities, rasters)).items():
        node = root.addLayer(layer)
        node.setCustomProperty("legend/title-label", _wrapped(quantity))
        node.setPatchSize(QSizeF(6, 42))
        # Only the ramp, without the band's name above it.
        ramp = len(legend.model().layerOriginalLegendNodes(node)) - 1
        QgsMapLayerLegendUtils.setLegendNodeOrder(node, [ramp])
        legend.model().refreshLayerLegend(node)
    for layer in others:
        node = root.addLayer(layer)
        QgsLegendRenderer.setNodeLegendStyle(node, QgsLegendStyle.Style.Hidden)
        node.setCustomProperty("legend/title-label", _wrapped(layer.name()))
    for part, size in ((QgsLegendStyle.Style.Subgroup, 9), (QgsLegendStyle.Style.SymbolLabel, 8)):
        style = legend.rstyle(part)
        if hasattr(style, "setTextFormat"):  # From QGIS 3.30.
            style.setTextFormat(_text(size))
        else:
            style.setFont(_font(size))
    _add(layout, legend, "legend", (_LEGEND_LEFT, _TOP - 2, 45, 100))


def _wrapped(text: str) -> str:
    return textwrap.fill(text, 22)


def _scale_bar(layout: QgsPrintLayout, frame: QgsLayoutItemMap) -> None:
    bar = QgsLayoutItemScaleBar(layout)
    bar.setStyle("Line Ticks Up")
    bar.setLinkedMap(frame)
    bar.setUnits(QgsUnitTypes.DistanceUnit.DistanceKilometers)
    bar.setUnitLabel("km")
    bar.setNumberOfSegmentsLeft(0)
    bar.setNumberOfSegments(2)
    bar.setSegmentSizeMode(QgsScaleBarSettings.SegmentSizeMode.SegmentSizeFitWidth)
    bar.setMinimumBarWidth(18)
    bar.setMaximumBarWidth(36)
    bar.setHeight(1.5)
    bar.setLabelBarSpace(1)
    bar.setTextFormat(_text(7))
    _add(layout, bar, "scale bar", (_LEGEND_LEFT + 1, _TOP + _MAPS_HEIGHT - 7, 42, 8))
