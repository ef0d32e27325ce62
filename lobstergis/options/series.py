"""The options of the yearly series."""

from dataclasses import replace

from lobstergis.options.declare import Job, Option, output
from lobstergis.options.growth import PLOTS
from lobstergis.options.kinds import Input, Number, Position, Text
from lobstergis.options.settings import SETTINGS
from lobstergis.options.study import LANGUAGE, RUN
from lobstergis.options.tables import TABLE_OPTIONS

SERIES = Job(
    "series",
    "workflows.series.series",
    "Give temperature and k for every year, at a point or by area.",
    options=(
        Option("at", Position("LAT,LON"), "One position, such as 43.7,-69.4."),
        Option(
            "depth",
            Number("M", 0, 11_000, what="a depth", unit="metres"),
            "The depth at that position.",
            unset="the depth grid's",
            needs=("at",),
        ),
        Option("areas", Input("POLYGONS", "polygons"), "A series for each, weighted by habitat."),
        SETTINGS["area_label"],
        replace(SETTINGS["focus"], help="Only these of the areas."),
        replace(RUN, unset="the default map"),
        replace(SETTINGS["year"], help="Only these years.", unset="all"),
        replace(SETTINGS["history"], unset="the run's, or else the surveys' years"),
        replace(SETTINGS["baseline"], needs=()),
        Option("scheduler", Text("ADDRESS"), "A Dask scheduler on which to read the archive."),
        *output("DIR", "The folder for series.csv and its figure."),
        PLOTS,
        LANGUAGE,
    ),
    table_options=TABLE_OPTIONS,
)
JOBS = (SERIES,)
