"""What the algorithms share: each parameter is the engine's option of that name, in capitals."""

from __future__ import annotations

import inspect
import shlex
from collections.abc import Mapping, Sequence
from typing import Any

from qgis.core import (
    QgsProcessingAlgorithm,
    QgsProcessingContext,
    QgsProcessingException,
    QgsProcessingFeedback,
    QgsProcessingOutputDefinition,
    QgsProcessingParameterDefinition,
    QgsProject,
    QgsVectorLayer,
)
from qgis.PyQt.QtGui import QIcon

from ..engine.jobs import Job
from ..engine.table import COMMANDS, Option
from ..errors import Cancelled, LobsterGISError
from ..results import ICON
from . import loading, parameters


class Algorithm(QgsProcessingAlgorithm):
    """The form of one `command`. A subclass's docstring is its help.

    The options named in `front` come first, and the rest are under Advanced. `first_choices` holds
    the order of each list whose numbers scripts may rely on.
    """

    command: str
    identifier = title = ""
    front: Sequence[str] = ()
    first_choices: Mapping[str, Sequence[str]] = {}

    def offered(self) -> dict[str, Option]:
        """The options that have a parameter."""
        return COMMANDS[self.command].offered

    def options(self, values: dict, context: QgsProcessingContext) -> dict[str, Any]:
        """The options that were given, as the console's functions take them."""
        return {
            name: parameters.read(self, option, values, context)
            for name, option in self.offered().items()
            if values.get(name.upper()) not in (None, "")
        }

    def destinations(self) -> list[QgsProcessingParameterDefinition]:
        """The parameters that say where the results go."""
        return []

    def outputs(self) -> list[QgsProcessingOutputDefinition]:
        """The results that have no parameter of their own."""
        return []

    def produce(self, job: Job, values: dict, context: QgsProcessingContext) -> dict[str, Any]:
        """Run the job and return the outputs."""
        raise NotImplementedError

    def name(self) -> str:
        return self.identifier or self.command.replace("-", "")

    def displayName(self) -> str:
        return self.title or COMMANDS[self.command].title

    def icon(self) -> QIcon:
        return QIcon(ICON)

    def shortDescription(self) -> str:
        return COMMANDS[self.command].summary

    def shortHelpString(self) -> str:
        paragraphs = inspect.cleandoc(self.__doc__ or "").split("\n\n")
        return "\n".join(paragraph.replace("\n", " ") for paragraph in paragraphs)

    def createInstance(self) -> Algorithm:
        return type(self)()

    def initAlgorithm(self, configuration: dict | None = None) -> None:
        offered = self.offered()
        usual = [name for name in COMMANDS[self.command].options if name != "overwrite"]
        front = [name for name in self.front or usual if name in offered]
        for name in dict.fromkeys([*front, *offered]):
            option = offered[name]
            parameter = parameters.declare(option, self.first_choices.get(name, ()))
            in_view = name in front or option.required
            self.addParameter(parameter if in_view else parameters.advanced(parameter))
        for parameter in (
            parameters.advanced(parameters.other_options(self.command)),
            *self.destinations(),
        ):
            self.addParameter(parameter)
        for output in self.outputs():
            self.addOutput(output)

    def processAlgorithm(
        self, values: dict, context: QgsProcessingContext, feedback: QgsProcessingFeedback | None
    ) -> dict[str, Any]:
        project = QgsProject.instance() if context.project() is None else context.project()
        feedback = QgsProcessingFeedback() if feedback is None else feedback
        try:
            typed = _words(self.parameterAsString(values, "EXTRA", context))
            job = Job(self.command, self.options(values, context), feedback, typed, project)
            return self.produce(job, values, context)
        except Cancelled:
            return {}
        except LobsterGISError as error:
            raise QgsProcessingException(str(error)) from None

    def wants_layers(self, values: dict, context: QgsProcessingContext) -> bool:
        """Whether LOAD is ticked, and there is a project to load into."""
        return context.project() is not None and self.parameterAsBoolean(values, "LOAD", context)

    def load_later(
        self, source: str, name: str, output: str, context: QgsProcessingContext
    ) -> None:
        """Have QGIS add a result to the project when the algorithm has finished."""
        details = QgsProcessingContext.LayerDetails(name, context.project(), output)
        details.forceName = True
        context.addLayerToLoadOnCompletion(source, details)
        loading.show_on_top(source, context)

    def fill_sink(
        self, layer: QgsVectorLayer, values: dict, context: QgsProcessingContext
    ) -> dict[str, Any]:
        """Copy a layer to OUTPUT, in whatever format the user chose."""
        sink, identifier = self.parameterAsSink(
            values, "OUTPUT", context, layer.fields(), layer.wkbType(), layer.crs()
        )
        if sink is None or not sink.addFeatures(layer.getFeatures()):
            raise LobsterGISError(self.invalidSinkError(values, "OUTPUT"))
        loading.show_on_top(identifier, context)
        return {"OUTPUT": identifier}


def _words(text: str) -> list[str]:
    """Split at spaces outside double quotes; backslashes and apostrophes belong to paths."""
    lexer = shlex.shlex(text, posix=True)
    lexer.whitespace_split, lexer.escape, lexer.commenters, lexer.quotes = True, "", "", '"'
    try:
        return list(lexer)
    except ValueError:
        raise LobsterGISError(f"A quotation mark is not closed in: {text}") from None
