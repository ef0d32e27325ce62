"""The jobs that write a folder of tables and figures."""

from __future__ import annotations

from typing import Any

from qgis.core import (
    QgsProcessingContext,
    QgsProcessingOutputFile,
    QgsProcessingOutputVectorLayer,
    QgsProcessingParameterFolderDestination,
)

from ..engine.jobs import Job
from ..engine.table import COMMANDS
from ..layers import tables
from . import parameters
from .base import Algorithm

_PLACES = ("at", "depth", "areas", "area_label", "run")


class Tabulate(Algorithm):
    """The output folder gets the tables and figures. The main table is added to the project, and
    the figures are listed in the Results Viewer panel, where a double click opens one.
    """

    def shortHelpString(self) -> str:
        own = COMMANDS[self.command].summary if self.__doc__ is None else super().shortHelpString()
        return f"{own}\n{' '.join(str(Tabulate.__doc__).split())}"

    def destinations(self) -> list[parameters.Parameter]:
        return [
            parameters.switch("LOAD", "Add the table to the project", on=True),
            QgsProcessingParameterFolderDestination("OUTPUT", "Output folder"),
        ]

    def outputs(self) -> list:
        return [
            QgsProcessingOutputVectorLayer("TABLE", "Table"),
            QgsProcessingOutputFile("FIGURE", "Figure"),
        ]

    def produce(self, job: Job, values: dict, context: QgsProcessingContext) -> dict[str, Any]:
        folder = self.parameterAsFileOutput(values, "OUTPUT", context)
        table = job.tabulate(folder)
        if self.wants_layers(values, context):
            # Opened as a file, its numbers would be text, and it could not be replaced on Windows.
            layer = tables.as_layer(table, self.displayName())
            context.temporaryLayerStore().addMapLayer(layer)
            self.load_later(layer.id(), self.displayName(), "TABLE", context)
        figures = [str(file) for file in job.written if file.suffix == ".png"]
        found = {"OUTPUT": str(table.parent), "TABLE": str(table)}
        return found | ({"FIGURE": min(figures, key=len)} if figures else {})


def plain_form(command: str) -> Tabulate:
    """The form of a job for which nothing more is written here."""
    return type(command.title(), (Tabulate,), {"command": command})()


class Forecast(Tabulate):
    """Grows each year's settlers to legal size, relates landings to their mass, and forecasts the
    years to come. The summary says how the same forecast would have done in past years.

    Give k in one way: by a latitude, by a nursery picked on the map, or as a number.
    """

    command = "forecast"
    front = ("settlement", "landings", "latitude", "at", "run", "k", "legal_size", "fit", "where")


class Abundance(Tabulate):
    """Estimates how many lobsters an area holds, with 95% limits, from one marking and one
    recapture sample for each year and sex.
    """

    command = "abundance"


class Mortality(Tabulate):
    """Splits a sample of lengths into size classes, takes them for year classes, and estimates
    mortality from the decline in their numbers. Read each row's status before using its rate.
    """

    command = "mortality"
    front = ("lengths", "classes", "means", "interval", "where")


class Transitions(Tabulate):
    """Gives the chance that a lobster of each size is of each other size a year later, by sex, as
    length-based assessments need it.

    Pick one place on the map, or give polygons for a matrix in each. With the folder of a map, it
    uses that map's k and any warming. Each matrix is also a square table in the folder matrices.
    """

    command, title = "transitions", "Size-transition matrices"
    front = (*_PLACES, "year", "warming", "bins", "format")


class PerRecruit(Tabulate):
    """Weighs management measures by the eggs and the catch that one recruit gives, against the
    rules of today.

    Pick one place on the map, or give areas. Write each measure on a line of its own: minimum=85,
    maximum=127, window=115-125 or notch=0.5. Commas join several rules into one measure.
    """

    command, title = "per-recruit", "Eggs and catch per recruit"
    front = (*_PLACES, "exploitation", "measure", "legal_size", "maturity")


class Series(Tabulate):
    """Gives the seabed's temperature and k for each year, with 95% bounds. The years come from the
    surveys, or from an ocean model's archive of yours.

    Pick one place on the map, or give areas. With the folder of a map, it uses that map's model.
    """

    command, title = "series", "k through the years"
    front = (*_PLACES, "year", "history")


class Plan(Tabulate):
    """Chooses the places in an area's habitat where new tags would most narrow the interval of its
    mean k. The table is a layer of points, the best first.

    Select the area on the map, and tick Selected features only. Give the folder of your map, so
    that the plan allows for the tags that you have.
    """

    command, title = "plan", "Where to tag next"
    front = ("areas", "area_label", "run", "count", "animals")
