"""Growth from tags."""

from __future__ import annotations

from typing import Any

from qgis.core import QgsProcessingContext, QgsProcessingParameterFeatureSink

from .. import tables
from ..jobs import Job, temporary
from . import parameters as declare
from .base import Algorithm

_METHODS = ("fixed-linf", "fabens", "ford-walford", "gulland-holt", "francis", "all")


class EstimateGrowth(Algorithm):
    """Estimates the von Bertalanffy growth rate k (per year) by site and sex from tag records.

    The records need release_length and recapture_length (mm), and either release_date and
    recapture_date, days_at_large or years_at_large. With site, sex and positions, the result can
    be the sites of Map growth.

    Read each row's status before using its k. The log says which records were left out, and why.
    Values of k from different methods, or from different fixed Linf, are not comparable.
    """

    identifier, title, command, subject = "growth", "Growth from tags", "growth", "tags"

    def declared(self) -> list[declare.Parameter]:
        return [
            declare.source("TAGS", "Tag records", optional=False),
            declare.choice("METHOD", "Method (fixed-linf if not set)", _METHODS),
            declare.text("LINF", "Fixed Linf in mm (326 if not set)"),
            declare.text(
                "MIN_INCREMENT", "Growth in mm that marks a moult, or none (3 if not set)"
            ),
            declare.text("BY", "Columns to group by, or none (site,sex if not set)"),
            *declare.advanced(declare.text("TERMS", "Terms of Francis's model: nu,m,p,season")),
            QgsProcessingParameterFeatureSink("OUTPUT", "Growth from tags", declare.TABLE),
        ]

    def produce(self, job: Job, values: dict, context: QgsProcessingContext) -> dict[str, Any]:
        layer = tables.as_layer(job.write(temporary("growth.csv")), self.title)
        return self.fill_sink(layer, values, context)
