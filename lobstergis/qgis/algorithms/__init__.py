"""The Processing provider."""

from __future__ import annotations

from qgis.core import QgsProcessingProvider
from qgis.PyQt.QtGui import QIcon

from .areas import SummariseAreas
from .base import ICON
from .growth import EstimateGrowth
from .krige import Krige
from .map_growth import MapGrowth
from .predict import Predict
from .seabed import Seabed
from .zones import SiteZones


class Provider(QgsProcessingProvider):
    def id(self) -> str:
        return "lobstergis"

    def name(self) -> str:
        return "lobstergis"

    def icon(self) -> QIcon:
        return QIcon(ICON)

    def loadAlgorithms(self) -> None:
        for kind in (MapGrowth, Predict, EstimateGrowth, SummariseAreas, SiteZones, Seabed, Krige):
            self.addAlgorithm(kind())
