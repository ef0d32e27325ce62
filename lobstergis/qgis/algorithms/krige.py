"""Kriging a point layer."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

from qgis.core import (
    QgsProcessingContext,
    QgsProcessingParameterRasterDestination,
)

from ..engine.jobs import Job
from ..layers import styles
from . import loading, parameters
from .base import Algorithm

_VARIOGRAMS = ("exponential", "spherical", "gaussian", "matern")


class Krige(Algorithm):
    """Interpolates a field of a point layer over the sea, by ordinary kriging.

    The variogram is fitted to the points. Neighbours are chosen by distance through water, so that
    values do not leak across a peninsula. Outside the north-west Atlantic, give land polygons.

    The result is a GeoTIFF: band 1 is the estimate and band 2 its standard deviation.
    """

    command, title = "krige", "Krige points"
    front = ("points", "value", "resolution", "bounds")
    first_choices: Mapping[str, Sequence[str]] = {"variogram": _VARIOGRAMS}

    def destinations(self) -> list[parameters.Parameter]:
        return [QgsProcessingParameterRasterDestination("OUTPUT", "Kriged")]

    def produce(self, job: Job, values: dict, context: QgsProcessingContext) -> dict[str, Any]:
        path = self.parameterAsOutputLayer(values, "OUTPUT", context)
        job.write(path)
        loading.show_on_top(path, context, styles.with_ramp)
        return {"OUTPUT": path}
