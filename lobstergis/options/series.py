"""The options of the yearly series."""

from dataclasses import replace

from lobstergis.options.declare import Job, Option, output
from lobstergis.options.growth import PLOTS
from lobstergis.options.kinds import Text
from lobstergis.options.places import WHERE_OPTIONS
from lobstergis.options.settings import SETTINGS
from lobstergis.options.study import LANGUAGE
from lobstergis.options.tables import TABLE_OPTIONS

SERIES = Job(
    "series",
    "workflows.series.series",
    "Give temperature and k for every year, at a point or by area.",
    options=(
        *WHERE_OPTIONS,
        replace(SETTINGS["year"], help="Only these years.", unset="all"),
        replace(SETTINGS["history"], unset="the run's, or else the surveys' years"),
        SETTINGS["baseline"],
        Option("scheduler", Text("ADDRESS"), "A Dask scheduler on which to read the archive."),
        *output("DIR", "The folder for series.csv and its figure."),
        PLOTS,
        LANGUAGE,
    ),
    table_options=TABLE_OPTIONS,
)
JOBS = (SERIES,)
