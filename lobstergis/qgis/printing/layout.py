"""An A4 print layout of one or two of a run's maps, made of ordinary items that can be edited."""

from __future__ import annotations

import textwrap
from collections.abc import Mapping, Sequence
from itertools import count, product
from typing import Any

from qgis.core import (
    Qgis,
    QgsCoordinateReferenceSystem,
    QgsLayoutItem,
    QgsLayoutItemLabel,
    QgsLayoutItemLegend,
    QgsLayoutItemMap,
    QgsLayoutItemMapGrid,
    QgsLayoutItemScaleBar,
    QgsLayoutMeasurement,
    QgsLayoutObject,
    QgsLayoutPoint,
    QgsLayoutSize,
    QgsLegendRenderer,
    QgsLegendStyle,
    QgsMapLayer,
    QgsMapLayerLegendUtils,
    QgsPrintLayout,
    QgsProject,
    QgsProperty,
    QgsRectangle,
    QgsScaleBarSettings,
    QgsTextFormat,
    QgsUnitTypes,
    QgsVectorLayer,
)
from qgis.PyQt.QtGui import QColor, QFont

Box = tuple[float, float, float, float]  # Left, top, width and height, in mm.
_LEFT, _TOP, _GAP = 17, 29, 14
_LEGEND_WIDTH, _FOOT = 48, 29


def build(
    project: QgsProject,
    layers: Mapping[str, QgsMapLayer],
    names: Sequence[str],
    summary: Mapping[str, Any],
    title: str | None,
    pages: QgsVectorLayer | None,
) -> QgsPrintLayout:
    """Add a new layout to the project; one that the user may have edited is never replaced."""
    rasters = [layers[name] for name in names]
    if title is None:
        only_k = set(names) <= {"k_male", "k_female"}
        title = summary["title"] if only_k else " and ".join(_by_quantity(rasters))
    layout = QgsPrintLayout(project)
    layout.initializeDefaults()
    manager = project.layoutManager()
    candidates = (f"{title or 'Map'}{f' ({n})' if n > 1 else ''}" for n in count(1))
    layout.setName(next(name for name in candidates if manager.layoutByName(name) is None))
    heading = literal(title)
    if pages is not None:
        layout.atlas().setCoverageLayer(pages)
        layout.atlas().setPageNameExpression('"area"')
        layout.atlas().setEnabled(True)
        # A bare number beside the title would read as a value of k.
        word = "if(regexp_match(@atlas_pagename, '^[0-9]'), 'Area ', '')"
        heading = f"[% {word} || @atlas_pagename %]{': ' if title else ''}{heading}"
    page_width, page_height, boxes = _arrangement(len(names), rasters[0].extent(), pages is None)
    layout.pageCollection().page(0).setPageSize(QgsLayoutSize(page_width, page_height))
    text_width = page_width - _LEFT - 10
    add_label(layout, "title", heading, (_LEFT, 9, text_width, 13), 15)

    def present(*keys: str) -> list[QgsMapLayer]:
        return [layers[key] for key in keys if key in layers]

    outlines = [pages] if pages is not None else present("areas")
    towns = present("towns") if _is_local(rasters[0]) else []
    for name, box in zip(names, boxes):
        sea = present(f"{name}_fading", f"{name}_hatching", name)
        stack = [*present("sites"), *towns, *outlines, *present("land"), *sea]
        frame = add_map(layout, name, stack, box, stack[-1].extent())
        frame.setAtlasDriven(pages is not None)
        frame.setAtlasScalingMode(QgsLayoutItemMap.AtlasScalingMode.Auto)
        caption = literal(layers[name].name())
        add_label(layout, f"{name} caption", caption, (box[0], box[1] - 5.5, box[2], 5), 10)

    hatching = present(*(f"{name}_hatching" for name in names))[:1]
    fading = present(*(f"{name}_fading" for name in names))[:1]
    side = box[0] + box[2] + 3
    others = [*hatching, *fading, *present("sites"), *outlines]
    add_legend(layout, "legend", frame, rasters, others, (side, _TOP - 2))
    add_scale_bar(layout, "scale bar", frame, (side + 1, page_height - _FOOT - 8, 40, 8))
    foot = (_LEFT, page_height - _FOOT + 7, text_width, 16)
    credits = _credits(summary, rasters[0]) + (" Towns: GeoNames (CC BY 4.0)." if towns else "")
    # At 6.5 points the foot holds about three characters for each mm of its width.
    size = 6.5 * min(1, 3 * text_width / len(credits)) ** 0.5
    add_label(layout, "credits", literal(credits), foot, size)
    manager.addLayout(layout)
    return layout


def _arrangement(maps: int, extent: QgsRectangle, trim: bool) -> tuple[float, float, list[Box]]:
    """The page's width and height, and the frames: upright or not, whichever draws larger."""

    def on_page(width: float, height: float) -> tuple[float, float, list[Box]]:
        across, down = (maps, 1) if width > height else (1, maps)
        step_x = (width - _LEFT - _LEGEND_WIDTH - 3 + _GAP) / across
        step_y = (height - _TOP - _FOOT + _GAP) / down
        if trim:  # The land ends not far beyond the grid.
            needed = (step_y - _GAP) * extent.width() / extent.height()
            step_x = min(step_x, max(needed, 70) + _GAP)
        corners = product(range(across), range(down))
        size = step_x - _GAP, step_y - _GAP
        return width, height, [(_LEFT + i * step_x, _TOP + j * step_y, *size) for i, j in corners]

    return min(on_page(297, 210), on_page(210, 297), key=lambda page: _scale(extent, page[2][0]))


def _is_local(raster: QgsMapLayer) -> bool:
    """On a wider map, the towns' names would hide the coast, which is what is fished."""
    unit = QgsUnitTypes.DistanceUnit.DistanceKilometers
    km = QgsUnitTypes.fromUnitToUnitFactor(raster.crs().mapUnits(), unit)
    return raster.extent().width() * km < 600


def _scale(extent: QgsRectangle, box: Box) -> float:
    """Map units per mm, for the extent to fit the box."""
    return max(extent.width() / box[2], extent.height() / box[3])


def _credits(summary: Mapping[str, Any], raster: QgsMapLayer) -> str:
    sources = " ".join(f"{credit.rstrip('.')}." for credit in summary["credits"])
    return f"{raster.metadata().abstract()} Made with lobstergis.\n{sources}"


def _by_quantity(rasters: Sequence[QgsMapLayer]) -> dict[str, QgsMapLayer]:
    """One layer for each thing that is mapped: the sexes share a ramp."""
    return {each.name().removesuffix(", males").removesuffix(", females"): each for each in rasters}


def literal(text: str) -> str:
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


def add_label(layout: QgsPrintLayout, name: str, text: str, box: Box, size: float) -> None:
    label = QgsLayoutItemLabel(layout)
    label.setText(text)
    if hasattr(label, "setTextFormat"):  # From QGIS 3.24.
        label.setTextFormat(_text(size))
    else:
        label.setFont(_font(size))
    _add(layout, label, name, box)


def add_map(
    layout: QgsPrintLayout,
    name: str,
    stack: list[QgsMapLayer],
    box: Box,
    extent: QgsRectangle,
    latitudes: bool = True,
) -> QgsLayoutItemMap:
    frame = QgsLayoutItemMap(layout)
    _add(layout, frame, name, box)
    frame.setCrs(stack[-1].crs())
    frame.setLayers(stack)
    frame.setKeepLayerSet(True)
    # In the frame's own proportions: setExtent would reshape the frame to any others.
    scale = _scale(extent, box)
    frame.setExtent(QgsRectangle.fromCenterAndSize(extent.center(), box[2] * scale, box[3] * scale))
    frame.setFrameEnabled(True)
    frame.setFrameStrokeWidth(QgsLayoutMeasurement(0.2))
    _graticule(frame.grid(), latitudes)
    return frame


def _graticule(grid: QgsLayoutItemMapGrid, latitudes: bool) -> None:
    # QGIS 4 has moved these three.
    formats = getattr(Qgis, "MapGridAnnotationFormat", None) or type(grid).AnnotationFormat
    sides = getattr(Qgis, "MapGridBorderSide", None) or type(grid).BorderSide
    modes = getattr(Qgis, "MapGridComponentVisibility", None) or type(grid).DisplayMode
    grid.setName("Graticule")
    grid.setEnabled(True)
    grid.setCrs(QgsCoordinateReferenceSystem("EPSG:4326"))
    # The spacing follows the scale, which differs from one area's page to the next.
    spacing = QgsProperty.fromExpression(
        "array_last(array_filter(array(30, 10, 5, 2, 1, 0.5, 0.2, 0.1, 0.05, 0.02, 0.01), "
        "@element = 30 or @element * 111e6 / @map_scale >= 22))"  # Parallels 22 mm apart or more.
    )
    for axis in (
        QgsLayoutObject.DataDefinedProperty.MapGridIntervalX,
        QgsLayoutObject.DataDefinedProperty.MapGridIntervalY,
    ):
        grid.dataDefinedProperties().setProperty(axis, spacing)
    grid.setGridLineColor(QColor(90, 90, 90, 90))
    grid.setGridLineWidth(0.1)
    grid.setAnnotationEnabled(True)
    grid.setAnnotationTextFormat(_text(7))
    grid.setAnnotationFormat(formats.CustomFormat)
    grid.setAnnotationExpression(
        "round(abs(@grid_number), 3) || '°' || "
        "if(@grid_axis = 'x', if(@grid_number < 0, 'W', 'E'), if(@grid_number < 0, 'S', 'N'))"
    )
    for side, shown in (
        (sides.Left, modes.LatitudeOnly if latitudes else modes.HideAll),
        (sides.Bottom, modes.LongitudeOnly),
        (sides.Right, modes.HideAll),
        (sides.Top, modes.HideAll),
    ):
        grid.setAnnotationDisplay(shown, side)
    grid.refresh()


def add_legend(
    layout: QgsPrintLayout,
    name: str,
    frame: QgsLayoutItemMap,
    rasters: Sequence[QgsMapLayer],
    others: Sequence[QgsMapLayer],
    corner: tuple[float, float],
) -> None:
    legend = QgsLayoutItemLegend(layout)
    legend.setAutoUpdateModel(False)
    legend.setLinkedMap(frame)
    legend.setWrapString("\n")
    root = legend.model().rootGroup()
    root.clear()
    for quantity, layer in _by_quantity(rasters).items():
        node = root.addLayer(layer)
        node.setCustomProperty("legend/title-label", _wrapped(quantity))
        # The highest value on top, and without the band's name.
        entries = len(legend.model().layerOriginalLegendNodes(node))
        QgsMapLayerLegendUtils.setLegendNodeOrder(node, list(range(entries - 1, 0, -1)))
        legend.model().refreshLayerLegend(node)
    for layer in others:
        node = root.addLayer(layer)
        QgsLegendRenderer.setNodeLegendStyle(node, QgsLegendStyle.Style.Hidden)
        node.setCustomProperty("legend/title-label", _wrapped(layer.name()))
        if layer.providerType() == "gdal":  # The fading: its first colour stands for it.
            QgsMapLayerLegendUtils.setLegendNodeOrder(node, [1])
            QgsMapLayerLegendUtils.setLegendNodeUserLabel(node, 1, _wrapped(layer.name()))
        legend.model().refreshLayerLegend(node)
    legend.setDrawRasterStroke(False)
    legend.rstyle(QgsLegendStyle.Style.Symbol).setMargin(QgsLegendStyle.Side.Top, 1)
    legend.rstyle(QgsLegendStyle.Style.Hidden).setMargin(QgsLegendStyle.Side.Top, 3)
    for part, size in ((QgsLegendStyle.Style.Subgroup, 9), (QgsLegendStyle.Style.SymbolLabel, 8)):
        style = legend.rstyle(part)
        if hasattr(style, "setTextFormat"):  # From QGIS 3.30.
            style.setTextFormat(_text(size))
        else:
            style.setFont(_font(size))
    _add(layout, legend, name, (*corner, _LEGEND_WIDTH - 4, 100))


def _wrapped(text: str) -> str:
    return textwrap.fill(text, 22)


def add_scale_bar(
    layout: QgsPrintLayout, name: str, frame: QgsLayoutItemMap, box: Box
) -> QgsLayoutItemScaleBar:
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
    _add(layout, bar, name, box)
    return bar
