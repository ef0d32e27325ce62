"""The options of eggs and yield per recruit."""

from dataclasses import replace

from lobstergis.options.declare import Job, Option, output
from lobstergis.options.growth import PLOTS
from lobstergis.options.kinds import Kind, Number, Numbers
from lobstergis.options.places import PLACE_OPTIONS
from lobstergis.options.settings import SETTINGS
from lobstergis.options.study import LANGUAGE
from lobstergis.options.tables import TABLE_OPTIONS
from lobstergis.species import CLUTCHES, LARGE_FEMALE, LEGAL_SIZE, MATURITY_SLOPE, WEIGHT_LAWS

SIZE = Number("MM", 60, 220, what="a carapace length", unit="mm")
SHARE = Number("SHARE", 0, 1, what="a share, such as 0.5 or 50%", fractions=True)
EXPLOITATION = replace(SHARE, high=0.99, above=True, what="a share, such as 0.68 or 68%")
_MORTALITY = Number("M", 0.02, 1, what="a rate per year", fractions=True)
_RULES = Kind("RULE", repeatable=True)
_COEFFICIENT = Number("N", 0, 10, above=True)

_SOURCED = {
    Option(
        "natural_mortality", _MORTALITY, "Natural mortality per year.", 0.15
    ): "DFO's framework for LFAs 34 to 38, and the US assessment",
    Option(
        "mortality_range",
        Numbers("LEAST,MOST", _MORTALITY, (2,)),
        "The natural mortalities that give the bounds.",
        unset="a third less and a third more",
    ): "a third either way, which reaches the 0.10 of DFO's bio.lobster",
    Option(
        "maturity_slope",
        Number("B", 0.02, 2, what="a slope per mm"),
        "Steepness of the maturity ogive. It is the rise in log odds per mm.",
        MATURITY_SLOPE,
    ): "about the median of DFO's and the US ogives",
    Option(
        "clutches",
        Numbers("SMALL,LARGE", replace(SHARE, above=True, what="a number a year"), (2,)),
        f"A mature female's clutches a year. They are for below and above {LARGE_FEMALE:g} mm.",
        CLUTCHES,
    ): "DFO's bio.lobster and the ASMFC",
    Option(
        "fecundity",
        Numbers("A,B", _COEFFICIENT, (2,)),
        "Eggs in a clutch = A mm^B.",
        (0.00256, 3.409),
    ): "Campbell and Robinson 1983, as DFO quotes them",
    Option(
        "weight",
        Numbers("A,B[,A,B]", _COEFFICIENT, (2, 4)),
        "Grams = A mm^B. Give one pair, or the males' and then the females'.",
        (*WEIGHT_LAWS["male"], *WEIGHT_LAWS["female"]),
    ): "Mallet et al. 2006",
    Option(
        "notch_moults", Number("N", 1, 4, whole=True), "Moults that a v-notch lasts.", 2
    ): "2 to 3 in Coughlan et al. 2023",
}
BIOLOGY = {option.name: option for option in _SOURCED}
SOURCES = {option.name: source for option, source in _SOURCED.items()}

PER_RECRUIT = Job(
    "per-recruit",
    "workflows.per_recruit.per_recruit",
    "Weigh size limits and v-notching by eggs and catch per recruit.",
    options=(
        *PLACE_OPTIONS,
        Option(
            "exploitation",
            EXPLOITATION,
            "Share of the legal lobsters caught in a year. It is 1 - exp(-F).",
            required=True,
        ),
        Option(
            "measure",
            _RULES,
            "A measure to weigh. It is minimum=85, minimum=+2, maximum=127, window=115-125, "
            "female-maximum=127, female-window=115-125, notch=0.5, exploitation=0.6 or "
            "exploitation=-20%; or several together, between commas.",
            (),
        ),
        replace(
            SETTINGS["legal_size"],
            help="Today's minimum size, or a column of the areas that holds it.",
            default=None,
            unset=f"the run's, or {LEGAL_SIZE:g}",
        ),
        Option("today", _RULES, "A further rule in force today. Write it as a measure.", ()),
        *BIOLOGY.values(),
        *output("DIR|F.csv", "Where to write the tables and the page."),
        PLOTS,
        LANGUAGE,
    ),
    table_options=TABLE_OPTIONS,
)
