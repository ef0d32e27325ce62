"""The options of `plan`."""

from lobstergis.options.declare import Job, Option, output
from lobstergis.options.growth import PLOTS
from lobstergis.options.kinds import Number
from lobstergis.options.settings import FITTED, SETTINGS
from lobstergis.options.study import CONFIG, LANGUAGE, RUN, taking

PLAN = Job(
    "plan",
    "workflows.plan.plan",
    "Choose where to tag next, to narrow an area's mean k.",
    **taking(
        *(SETTINGS[name] for name in ("areas", "area_label", "focus")),
        Option("count", Number("N", 1, 50, whole=True), "Places to choose in each area.", 5),
        Option(
            "animals",
            Number("N", 2, 100_000, whole=True),
            "Recaptures that grew, at each place. Both sexes count.",
            200,
        ),
        RUN,
        *output("DIR", "The folder for plan.csv, a GeoPackage and a map."),
        PLOTS,
        LANGUAGE,
        CONFIG,
        *FITTED,
    ),
)
