"""The options of the fishery's jobs."""

from dataclasses import replace

from lobstergis.options.ages import MATURITY
from lobstergis.options.declare import Job, Option, output
from lobstergis.options.growth import LENGTH, PLOTS, SEED
from lobstergis.options.kinds import Choice, Input, Number, Numbers, Position, Switch
from lobstergis.options.tables import READING_OPTIONS, WHERE
from lobstergis.species import K_SD, LEGAL_SIZE, LINF, MAX_K, RANGE, SEASON_LEFT, SETTLER_LENGTH

MOST_CLASSES = 12
_SHARE = Number("SHARE", 0, 1, what="a share", fractions=True)
_K = Number("K", 0, MAX_K, above=True, what="a growth coefficient", unit="1/year", fractions=True)
_OUTPUT = (*output("DIR|F.csv", "Where to write the table, a plot and a summary."), PLOTS)

FORECAST = Job(
    "forecast",
    "workflows.fishery.forecast.forecast_landings",
    "Forecast landings from settlement, and test the forecast on past years.",
    subject=Option(
        "settlement", Input("TABLE"), "Settlement surveys: year and density.", required=True
    ),
    options=(
        Option("landings", Input("FILE"), "Year and landings.", unset="a column of the surveys"),
        *_OUTPUT,
        Option(
            "latitude",
            Number("LAT", RANGE[1], RANGE[3], what="a latitude", unit="degrees north"),
            "Take k from the published equations at this latitude.",
        ),
        Option("at", Position("LAT,LON"), "Take k from the map at this nursery."),
        Option(
            "depth",
            Number("M", 0, 11_000, what="a depth", unit="metres, positive down"),
            "The nursery's depth, for --at.",
            unset="the depth grid's",
        ),
        Option("run", Input("DIR", "run"), "The map that --at reads.", unset="the default model"),
        Option("k", Numbers("K|MALE,FEMALE", _K, (1, 2)), "Take k as given."),
        Option(
            "k_sd",
            replace(_K, metavar="SD", above=False, high=1, what="a standard deviation of k"),
            "Yearly variation in each lobster's k.",
            K_SD,
        ),
        Option(
            "linf",
            Numbers("MM|MALE,FEMALE", LENGTH, (1, 2)),
            "The Linf that --k was fitted with.",
            unset=f"{LINF:g}",
        ),
        Option(
            "age_model",
            Choice("moults|curve"),
            "How cohorts grow. By the moults that give a map's ages, or on the thesis's curve.",
            unset="moults with --maturity, or with --at on a map that has them; else curve",
        ),
        Option(
            "maturity",
            MATURITY,
            "Length at which half of females are mature.",
            unset="the map's at the nursery",
        ),
        Option(
            "legal_size",
            Number("MM|FILE", 41, 200, what="a legal length", unit="mm", otherwise=Input("FILE")),
            "Legal size, or a table of year and legal_size.",
            unset=f"a column of the tables, or {LEGAL_SIZE:g}",
        ),
        Option(
            "egg_bearing",
            replace(_SHARE, metavar="SHARE|FILE", otherwise=Input("FILE")),
            "Share of females held back a year, or a table by year.",
            unset="a column of the tables, or 0",
        ),
        Option(
            "start_length",
            Number("MM", 2, 40, what="a settler's length", unit="mm"),
            "Settlers' mean length.",
            unset=f"a column of the surveys, or {SETTLER_LENGTH:g}",
        ),
        Option(
            "season_left",
            _SHARE,
            "Share of the growing season that is left after the survey.",
            unset=f"a column of the surveys, or {SEASON_LEFT:g}",
        ),
        Option("same_year", Switch(), "Land lobsters in the year they reach legal size.", False),
        Option("fill_gaps", Switch(), "Interpolate the density of a missed survey.", False),
        Option(
            "fit",
            Choice("anchored|best|linear|power"),
            "Form of the fit. Anchored moves the last landings by the change in the index; best "
            "is the better of the thesis's line and power curve.",
            "anchored",
        ),
        Option(
            "simulate",
            Number("N", 1, 10**6, whole=True),
            "Simulate N animals per cohort and sex, as the thesis did.",
            unset="compute their distribution",
        ),
        Option("seed", SEED, "Seed of the simulation.", 0, needs=("simulate",)),
        WHERE,
    ),
    table_options=READING_OPTIONS,
)

ABUNDANCE = Job(
    "abundance",
    "workflows.fishery.abundance.estimate_abundance",
    "Estimate the standing stock from mark-recapture counts.",
    subject=Option(
        "samples", Input("TABLE"), "Year, sex, marked, examined and recaptured.", required=True
    ),
    options=(
        *_OUTPUT,
        Option(
            "tag_loss",
            replace(_SHARE, high=0.99),
            "Share of the tags that were lost: 0.017, 1.7% or 27/1558.",
        ),
        Option("survival", replace(_SHARE, low=0.01), "Yearly survival of prerecruits.", 0.9),
        Option(
            "limits",
            Choice("exact|normal"),
            "Kind of 95% limits. The normal ones of Ennis (1981) hold the stock less often.",
            unset="exact",
        ),
        Option("exact", Switch(), "The same as --limits exact.", False),
        Option("subtract_one", Switch(), "Take 1 from each estimate, as Chapman did.", False),
        WHERE,
    ),
    table_options=READING_OPTIONS,
)

MORTALITY = Job(
    "mortality",
    "workflows.fishery.mortality.estimate_mortality",
    "Estimate mortality from the size classes in a sample of lengths.",
    subject=Option(
        "lengths", Input("TABLE"), "Lengths in mm, one per row or with counts.", required=True
    ),
    options=(
        *_OUTPUT,
        Option(
            "classes",
            Number("N", 1, MOST_CLASSES, whole=True),
            "Number of size classes.",
            unset="chosen by BIC",
        ),
        Option("means", Numbers("MM,MM,...", LENGTH), "Rough class means to start from."),
        Option(
            "spread",
            Choice("best|proportional|equal|free"),
            "How the classes' SDs relate to each other.",
            "best",
        ),
        Option(
            "interval",
            Number("YEARS", 0.01, 20, what="a time", unit="years", fractions=True),
            "Time between successive classes.",
            1.0,
        ),
        Option(
            "bin_width",
            Number("MM", 0.1, 50, what="a width", unit="mm"),
            "Bin for the St. John study's class sizes.",
            5.0,
        ),
        Option(
            "weight",
            Numbers("A,B", Number("N", 1e-9, 4, fractions=True), (2,)),
            "Grams = A mm^B; adds a yardstick for natural mortality.",
        ),
        WHERE,
    ),
    table_options=READING_OPTIONS,
)
