"""The options of the size-transition matrices."""

from lobstergis.options.declare import Job, Option, output
from lobstergis.options.kinds import Input, Number, Numbers, Position
from lobstergis.options.study import SETTINGS
from lobstergis.options.tables import TABLE_OPTIONS

BINS = (53.0, 223.0, 5.0)
"""Those of the US assessment."""

TRANSITIONS = Job(
    "transitions",
    "workflows.transitions.job.transitions",
    "Give yearly size-transition matrices, at a point or for each area.",
    options=(
        Option("at", Position("LAT,LON"), "One position, such as 43.8,-69.5."),
        Option(
            "depth",
            Number("M", 0, 11_000, what="a depth", unit="metres"),
            "The depth at that position.",
            unset="the depth grid's",
            needs=("at",),
        ),
        Option("areas", Input("POLYGONS", "polygons"), "A matrix for each, weighted by habitat."),
        SETTINGS["area_label"],
        Option(
            "run",
            Input("DIR", "run"),
            "The folder of a map, whose k and warming are used.",
            unset="the default map",
            needs=("at", "areas"),
        ),
        Option(
            "moults",
            Input("F.csv"),
            "Your own moults: the table of `growth --method moult`.",
            unset="the US assessment's",
        ),
        Option(
            "bins",
            Numbers("FIRST,LAST,WIDTH", Number("MM", 0, 500, unit="mm", above=True), (3,)),
            "The lower edges of the first and the last size bin, and the bins' width.",
            BINS,
        ),
        *output("DIR", "The folder for transitions.csv, the square tables and the figure."),
    ),
    table_options=TABLE_OPTIONS,
)
JOBS = (TRANSITIONS,)
