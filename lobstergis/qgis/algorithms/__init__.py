"""The Processing provider."""

from __future__ import annotations

from qgis.core import QgsProcessingProvider
from qgis.PyQt.QtGui import QIcon

from ..engine.table import COMMANDS
from ..results import ICON
from .areas import SummariseAreas
from .check import Check
from .fetch import Fetch
from .growth import EstimateGrowth
from .krige import Krige
from .map_growth import MapArea, MapGrowth
from .predict import Predict
from .seabed import Seabed
from .tables import (
    Abundance,
    Forecast,
    Mortality,
    PerRecruit,
    Plan,
    Series,
    Transitions,
    plain_form,
)
from .zones import SiteZones

_FORMS = (
    *(MapArea, MapGrowth, Predict, EstimateGrowth, SummariseAreas, SiteZones, Seabed, Krige),
    *(Plan, Series, PerRecruit, Transitions, Forecast, Abundance, Mortality, Check, Fetch),
)


class Provider(QgsProcessingProvider):
    def id(self) -> str:
        return "lobstergis"

    def name(self) -> str:
        return "lobstergis"

    def icon(self) -> QIcon:
        return QIcon(ICON)

    def loadAlgorithms(self) -> None:
        for form in _FORMS:
            self.addAlgorithm(form())
        for command in COMMANDS.keys() - {form.command for form in _FORMS}:
            self.addAlgorithm(plain_form(command))
