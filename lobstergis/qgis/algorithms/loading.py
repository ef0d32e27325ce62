"""What happens to a result once Processing has added it to the project."""

from __future__ import annotations

from collections.abc import Callable

from qgis.core import (
    QgsMapLayer,
    QgsProcessingContext,
    QgsProcessingFeedback,
    QgsProcessingLayerPostProcessorInterface,
    QgsProject,
)
from qgis.PyQt.QtCore import QTimer

from ..layers import styles

Style = Callable[[QgsMapLayer], object]


class _Showing(QgsProcessingLayerPostProcessorInterface):
    def __init__(self, style: Style) -> None:
        super().__init__()
        self._style = style

    def postProcessLayer(
        self, layer: QgsMapLayer, context: QgsProcessingContext, feedback: QgsProcessingFeedback
    ) -> None:
        self._style(layer)
        identifier = layer.id()
        QTimer.singleShot(0, lambda: _raise(identifier))  # It may not be in the tree yet.


# QGIS calls these after the algorithm is gone, and keeps no reference to their Python half.
_waiting: list[_Showing] = []


def show_on_top(
    source: str, context: QgsProcessingContext, style: Style = styles.with_ranks
) -> None:
    """QGIS would put it beside the active layer, which is often under a map of ours."""
    if context.willLoadLayerOnCompletion(source):
        _waiting.append(_Showing(style))
        context.layerToLoadOnCompletionDetails(source).setPostProcessor(_waiting[-1])


def _raise(identifier: str) -> None:
    root = QgsProject.instance().layerTreeRoot()
    node = root.findLayer(identifier)
    if node is not None and node.layer().isSpatial() and node is not root.children()[0]:
        root.insertChildNode(0, node.clone())
        node.parent().removeChildNode(node)
