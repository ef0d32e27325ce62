"""The options of growth from tags."""

from dataclasses import replace

from lobstergis.options.declare import Job, Option, output
from lobstergis.options.kinds import Choice, Input, Names, Number, Numbers, Switch, Text
from lobstergis.options.tables import TABLE_OPTIONS
from lobstergis.species import ANCHOR_AGE, ANCHOR_LENGTH, LINF, MIN_INCREMENT

METHODS = ("fixed-linf", "binned", "fabens", "ford-walford", "gulland-holt", "francis")
LENGTH = Number("MM", what="a length", unit="mm", above=True)
SEED = Number("N", 0, 2**63, whole=True)
PLOTS = Option("plots", Switch(), "Draw the figures.", True)

TAG_OPTIONS = (
    Option("recaptures", Input("FILE"), "The recaptures, if the tag records hold only releases."),
    Option(
        "time_unit",
        Choice("days|weeks|months|years"),
        "Unit of time at large, for a column such as dt whose name does not say.",
    ),
    Option(
        "min_increment",
        Number("MM|none", what="a length", unit="mm", words=("none",)),
        "Increments up to this are not moults, and are left out.",
        MIN_INCREMENT,
    ),
    Option(
        "repeats",
        Choice("successive|longest"),
        "Which intervals count for an animal that was caught repeatedly.",
        "successive",
    ),
)
"""Those that `map --tags` takes too."""

GROWTH = Job(
    "growth",
    "workflows.growth.estimate.estimate_growth",
    "Estimate growth by site and sex from tag records.",
    subject=Option(
        "tags",
        Input("TAGS"),
        "Tag records: a row for each recapture, or for each capture.",
        required=True,
    ),
    options=(
        *output("F.csv", "Write the table here, with the excluded rows and plots beside it."),
        Option(
            "method",
            Choice("|".join([*METHODS, "all", "moult"])),
            "The estimator. all is the six curves; moult fits the chance and size of a moult.",
            "fixed-linf",
        ),
        Option(
            "linf",
            replace(LENGTH, metavar="MM|largest|latitude", words=("largest", "latitude")),
            "The fixed Linf; or each group's largest animal; or a regression of that on latitude.",
            LINF,
        ),
        *TAG_OPTIONS,
        Option("by", Names("COLUMNS|none"), "The groups that are fitted apart.", "site,sex"),
        Option(
            "anchor",
            Numbers("MM,AGE", Number("N"), (2,)),
            "A length in mm and its age in years, which set t0.",
            (ANCHOR_LENGTH, ANCHOR_AGE),
        ),
        Option(
            "at_length",
            Numbers("MM,...", LENGTH, repeatable=True),
            "Report age and yearly growth at these lengths.",
            (),
        ),
        Option(
            "at_age",
            Numbers("AGE,...", Number("AGE", unit="years", above=True), repeatable=True),
            "Report length, weight and Sainsbury's bias at these ages.",
            (),
        ),
        Option("terms", Names("nu,m,p,season|none"), "Francis's terms.", unset="chosen stepwise"),
        Option(
            "reference_lengths",
            Numbers("MM,MM", LENGTH, (2,)),
            "The lengths of Francis's g_alpha and g_beta.",
            unset="from each group's lengths",
        ),
        Option(
            "bootstrap",
            Number("N", 0, 100_000, whole=True),
            "Refits for Francis's intervals; 1000 is usual. With 0 they come from the curvature.",
            0,
        ),
        Option("seed", SEED, "Seed of the bootstrap.", 0, needs=("bootstrap",)),
        Option("compare", Text("site|sex"), "Test whether Francis's model differs between these."),
        PLOTS,
    ),
    table_options=TABLE_OPTIONS,
)
