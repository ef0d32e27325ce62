"""The options of the jobs that ask a map about a point or some areas."""

from dataclasses import replace

from lobstergis.options.change import ChangeSettings
from lobstergis.options.declare import Option, options_of
from lobstergis.options.kinds import Input, Number, Position
from lobstergis.options.settings import SETTINGS

_ON_THE_MAP = ("at", "areas")
_CHANGE = options_of(ChangeSettings)
PLACE_OPTIONS = (
    Option("at", Position("LAT,LON"), "One position, such as 43.8,-69.5."),
    Option(
        "depth",
        Number("M", 0, 11_000, what="a depth", unit="metres"),
        "The depth at that position.",
        unset="the depth grid's",
        needs=("at",),
    ),
    Option("areas", Input("POLYGONS", "polygons"), "Areas, each weighted by habitat."),
    SETTINGS["area_label"],
    replace(SETTINGS["focus"], help="Only these of the areas.", needs=("areas",)),
    Option(
        "run",
        Input("DIR", "run"),
        "The folder of a map, whose k and change of sea are used.",
        unset="the default map",
        needs=_ON_THE_MAP,
    ),
    replace(SETTINGS["maturity"], unset="the run's, or the nearest published"),
    *(replace(option, needs=option.needs or _ON_THE_MAP) for option in _CHANGE),
)
ASKED_OF_THE_MAP = (
    "areas",
    "area_label",
    "focus",
    "legal_size",
    "maturity",
    *(o.name for o in _CHANGE),
)
