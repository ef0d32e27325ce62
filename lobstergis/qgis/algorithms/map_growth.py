"""The main job."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from qgis.core import (
    QgsProcessingContext,
    QgsProcessingOutputFile,
    QgsProcessingOutputRasterLayer,
    QgsProcessingParameterFolderDestination,
)

from ..engine.jobs import Job
from ..engine.table import Option
from ..run import Run, open_run
from ..threads import on_main_thread
from . import parameters
from .base import Algorithm

_GEBCO = "Download finer depths (GEBCO), once for each area"
_RASTERS = {
    "K_MALE": ("k_male.tif", "k, males"),
    "K_FEMALE": ("k_female.tif", "k, females"),
    "HABITAT": ("habitat.tif", "Habitat"),
    "ENVIRONMENT": ("environment.tif", "Depth, temperature and salinity"),
}


class MapGrowth(Algorithm):
    """Maps the von Bertalanffy growth rate k (per year) of each sex, with 95% bounds and the age
    at legal size.

    It finds the depth, temperature and salinity of the seabed around each tagging site, fits k to
    them, and predicts k for every cell of sea. Hatching marks where the seabed is unlike that of
    any site, so that k there is an extrapolation. The maps are grey where there are few or no
    lobsters.

    Every input is optional: with none, it maps the published sites on the bundled grids. Sites
    need the columns site, sex and k, and n if known; a table without points also needs latitude
    and longitude.

    The output folder also gets a report, a printable map and study.toml, which repeats the run.
    """

    command, identifier, title = "map", "mapgrowth", "Map growth"
    front: Sequence[str] = (
        *("sites", "tags", "resolution", "bounds", "months", "year", "warming"),
        *("areas", "area_label", "focus", "legal_size"),
    )

    def destinations(self) -> list[parameters.Parameter]:
        return [
            parameters.advanced(parameters.switch("GEBCO", _GEBCO, on=False)),
            parameters.switch("LOAD", "Add the maps to the project", on=True),
            QgsProcessingParameterFolderDestination("OUTPUT", "Output folder"),
        ]

    def options(self, values: dict, context: QgsProcessingContext) -> dict[str, Any]:
        options = super().options(values, context)
        if self.parameterAsBoolean(values, "GEBCO", context):
            options["bathymetry"] = [*options.get("bathymetry", ()), "gebco"]
        return options

    def outputs(self) -> list:
        rasters = [QgsProcessingOutputRasterLayer(key, name) for key, (_, name) in _RASTERS.items()]
        return [*rasters, QgsProcessingOutputFile("REPORT", "Report")]

    def produce(self, job: Job, values: dict, context: QgsProcessingContext) -> dict[str, Any]:
        folder = job.write(self.parameterAsFileOutput(values, "OUTPUT", context))
        wanted = self.wants_layers(values, context)

        def show() -> None:
            # A group that is open already must not keep the earlier run's colour ramp.
            if wanted or Run(folder, job.project).layers:
                open_run(folder, job.project)

        on_main_thread(show)
        files = {name: folder / file for name, (file, _) in _RASTERS.items()}
        files.update(OUTPUT=folder, REPORT=folder / "report.html")
        return {name: str(path) for name, path in files.items() if path.exists()}


class MapArea(MapGrowth):
    """Maps the growth rate k (per year) and the age at legal size in your own fishing area, and
    gives the area's means with 95% bounds.

    Select the area on the map first, and tick Selected features only. Without an area, it maps the
    lobster's whole range.

    Your own data are optional. Tag records need site, sex, a position, release_length and
    recapture_length (mm), and the two dates. Sites need site, sex, k and a position; to join the
    published sites, also method and linf, as Growth from tags writes them. The map follows your
    data nearby, and its interval narrows there.

    Give a year or a warming to see how k changes too. The report opens from the Results Viewer
    panel. Map growth has every other option.
    """

    identifier, title = "maparea", "Map my area"
    front = ("areas", "area_label", "sites", "tags", "add_published", "year", "warming")
    labels: Mapping[str, str] = {
        "areas": "Your area",
        "area_label": "The field that names it",
        "sites": "Your sites, with k by sex",
        "tags": "Or your tag records",
        "add_published": "Use the published sites as well as yours",
        "year": "A year, such as 2012 or 2019-2023",
        "warming": "Or a warming, in °C",
        "legal_size": "Legal size in mm, or the field that holds it",
        "language": "Language of the figures",
    }

    def offered(self) -> dict[str, Option]:
        every = super().offered()
        options = {
            name: replace(every[name], label=text)
            for name, text in self.labels.items()
            if name in every
        }
        return options | {"add_published": replace(options["add_published"], on=True)}

    def options(self, values: dict, context: QgsProcessingContext) -> dict[str, Any]:
        options = super().options(values, context)
        has_own = "sites" in options or "tags" in options
        options["add_published"] = has_own and options.get("add_published", True)
        return options | ({"focus": "all"} if "areas" in options else {})
