"""The jobs that take the settings of a study."""

from dataclasses import replace

from lobstergis.options.ages import AgeSettings
from lobstergis.options.change import ChangeSettings
from lobstergis.options.declare import Job, Option, options_of, output
from lobstergis.options.growth import PLOTS
from lobstergis.options.kinds import Choice, Input, Labels, Number, Position, Switch, Text
from lobstergis.options.settings import (
    SETTINGS,
    CoastSettings,
    MethodSettings,
    SiteSettings,
    WaterSettings,
)
from lobstergis.options.tables import TABLE_OPTIONS

LANGUAGE = Option("language", Choice("en|fr"), "Language of the figures.", "en")
RUN = Option("run", Input("DIR", "run"), "Reuse the model and data of this map.")
CONFIG = Option("config", Input("FILE", "study"), "A study.toml, which other options override.")
_POINTS = Option("points", Input("POINTS"), "A table of latitude, longitude and, if known, depth.")
_AT = Option("at", Position("LAT,LON"), "One position, in place of a table.")
_TABLE_OUT = output("F.csv", "Write the table here.")


def taking(*options: Option) -> dict:
    """A job's options. The other settings of a study are idle in it."""
    names = {option.name for option in options}
    idle = tuple(option for option in SETTINGS.values() if option.name not in names)
    return {"options": options, "idle": idle, "table_options": TABLE_OPTIONS}


def _but(*names: str, among: tuple[Option, ...] = tuple(SETTINGS.values())) -> list[Option]:
    return [option for option in among if option.name not in names]


FIT = Job(
    None,
    "workflows.fit_map.fit_map",
    "Fit the map of k.",
    **taking(
        CONFIG,
        *SETTINGS.values(),
        Option(
            "covariates", Labels("NAMES"), "The covariates of a regressor.", unset="temperature"
        ),
    ),
)
MAP = Job(
    "map",
    "workflows.map_growth.map_growth",
    "Map the growth rate k: layers, a map and a report.",
    **taking(
        *output("DIR", "The folder for the results.", required=True),
        CONFIG,
        *SETTINGS.values(),
        replace(PLOTS, help="Draw the maps and the report."),
        LANGUAGE,
        Option("workers", Number("N", 1, 256, whole=True), "Cores to use.", unset="all, up to 8"),
        Option("scheduler", Text("ADDRESS"), "A Dask scheduler for the tiles and the archive."),
    ),
)
PREDICT = Job(
    "predict",
    "workflows.predict.predict",
    "Give k, with its bounds, at your own sites.",
    subject=_POINTS,
    **taking(
        _AT,
        *_TABLE_OUT,
        RUN,
        CONFIG,
        *_but("focus", "resolution", "crs"),
    ),
)
SEABED = Job(
    "seabed",
    "workflows.steps.seabed",
    "Give the seabed's depth, temperature and salinity at points.",
    subject=_POINTS,
    **taking(
        _AT,
        *_TABLE_OUT,
        CONFIG,
        replace(
            SETTINGS["site_depth"],
            help="Depth of the points that have none.",
            unset="the depth grid's; in zones, 20",
        ),
        *options_of(WaterSettings, ChangeSettings, CoastSettings, MethodSettings),
        SETTINGS["bounds"],
    ),
)
ZONES = Job(
    "zones",
    "workflows.steps.site_zones",
    "Draw the water around each site, with its area and mean depth.",
    only_writes=True,
    **taking(
        *output("F.gpkg", "Write the zones here."),
        CONFIG,
        *_but("standard_error", "linf", "site_depth", among=options_of(SiteSettings)),
        *options_of(CoastSettings, MethodSettings),
    ),
)
SEA_MASK = Job(
    None,
    "workflows.steps.sea_mask",
    "The sea to sample.",
    **taking(*options_of(CoastSettings), SETTINGS["bounds"]),
)
BUFFER_SITES = Job(
    None,
    "workflows.steps.buffer_sites",
    "A circle around each site.",
    options=(replace(SETTINGS["sites"], help="Table of sites' positions."), SETTINGS["buffer"]),
    table_options=TABLE_OPTIONS,
)
AREAS = Job(
    "areas",
    "workflows.areas.summarise_areas",
    "Summarise a finished map by management area.",
    subject=Option(
        "areas", Input("POLYGONS", "polygons"), "The areas.", required=True, spelling="polygons"
    ),
    options=(
        Option("run", Input("DIR", "run"), "The folder of a map.", required=True),
        *output("DIR", "The folder for areas.csv, a GeoPackage and a map."),
        *(replace(option, default=None, unset="the run's") for option in options_of(AgeSettings)),
        *(replace(option, unset="the run's") for option in options_of(ChangeSettings)),
        SETTINGS["area_label"],
        PLOTS,
        LANGUAGE,
    ),
    table_options=TABLE_OPTIONS,
)
KRIGE = Job(
    "krige",
    "workflows.krige.krige",
    "Interpolate your own measurements over the sea.",
    only_writes=True,
    subject=Option("points", Input("POINTS"), "Positions and values.", required=True),
    options=(
        Option("value", Text("COLUMN"), "The column to interpolate.", required=True),
        *output("F.tif", "Write the estimate and its SD here."),
        Option(
            "variogram",
            Choice("auto|spherical|exponential|gaussian|matern"),
            "The variogram's model; auto chooses by cross-validation.",
            "auto",
        ),
        Option("neighbors", Number("N", 1, 100), "Points used for each cell.", 24),
        Option("straight_line", Switch(), "Let neighbours lie across land.", False),
        replace(SETTINGS["coastline"], unset="bundled"),
        replace(SETTINGS["bounds"], unset="around the points"),
        replace(SETTINGS["resolution"], default=2.0, unset=""),
        SETTINGS["crs"],
    ),
    table_options=TABLE_OPTIONS,
)
