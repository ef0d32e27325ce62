"""The options of the size-transition matrices, and the jobs that rest on the local moults."""

from lobstergis.options.declare import Job, Option, output
from lobstergis.options.growth import PLOTS
from lobstergis.options.kinds import Choice, Input, Number, Numbers, Switch
from lobstergis.options.per_recruit import PER_RECRUIT
from lobstergis.options.places import PLACE_OPTIONS
from lobstergis.options.tables import TABLE_OPTIONS

BINS = (53.0, 223.0, 5.0)
"""Those of the US assessment."""

TRANSITIONS = Job(
    "transitions",
    "workflows.transitions.job.transitions",
    "Give yearly size-transition matrices, at a point or for each area.",
    options=(
        *PLACE_OPTIONS,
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
        Option(
            "format",
            Choice("gmacs|asmfc", repeatable=True),
            "Also write the matrices as this assessment model reads them.",
            (),
            needs=("out",),
        ),
        *output("DIR", "The folder for transitions.csv, the square tables and the figure."),
        PLOTS,
        Option(
            "pages", Switch(), "Also draw a PDF with a page for each area.", False, needs=("out",)
        ),
    ),
    table_options=TABLE_OPTIONS,
)
JOBS = (TRANSITIONS, PER_RECRUIT)
