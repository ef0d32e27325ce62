"""The options of the yearly series."""

from dataclasses import replace

from lobstergis.options.declare import Job, Option, output
from lobstergis.options.growth import PLOTS
from lobstergis.options.kinds import Text
from lobstergis.options.places import PLACE_OPTIONS
from lobstergis.options.settings import SETTINGS
from lobstergis.options.study import LANGUAGE, RUN
from lobstergis.options.tables import TABLE_OPTIONS

_WHERE = ("at", "depth", "areas", "area_label")
SERIES = Job(
    "series",
    "workflows.series.series",
    "Give temperature and k for every year, at a point or by area.",
    options=(
        *(option for option in PLACE_OPTIONS if option.name in _WHERE),
        replace(SETTINGS["focus"], help="Only these of the areas."),
        replace(RUN, unset="the default map"),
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
