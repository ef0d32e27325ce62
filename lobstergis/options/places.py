"""The options of the jobs that ask a map about a point or some areas."""

from dataclasses import replace

from lobstergis.options.change import ChangeSettings
from lobstergis.options.declare import Option, options_of
from lobstergis.options.kinds import Input, Number, Position
from lobstergis.options.settings import SETTINGS

WHERE_OPTIONS = (
    Option("at", Position("LAT,LON"), "One position, such as 43.8,-69.5."),
    Option(
        "depth",
        Number("M", 0, 11_000, what="a depth", unit="metres"),
        "The depth at that position.",
        unset="the depth grid's",
        needs=("at",),
    ),
    Option(
        "areas",
        Input("POLYGONS", "polygons"),
        "Areas, each weighted by habitat.",
        unset="the run's",
    ),
    SETTINGS["area_label"],
    replace(SETTINGS["focus"], help="Only these of the areas."),
    Option("run", Input("DIR", "run"), "The folder of a map.", unset="the default map"),
)
PLACE_OPTIONS = (
    *WHERE_OPTIONS,
    replace(SETTINGS["maturity"], unset="the run's, or the nearest published"),
    *options_of(ChangeSettings),
)
