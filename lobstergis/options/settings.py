"""The settings of a study, which study.toml stores, in the groups that its steps take.

A new one is a field here, and a line of `study.keywords` for editors and type checkers.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

from lobstergis.options.ages import AgeSettings
from lobstergis.options.change import ChangeSettings
from lobstergis.options.declare import like, options_of, setting
from lobstergis.options.growth import LENGTH, TAG_OPTIONS
from lobstergis.options.kinds import (
    Box,
    Choice,
    Crs,
    Input,
    Kind,
    Labels,
    Months,
    Number,
    Pairs,
    Switch,
    Text,
)
from lobstergis.species import LINF, SITE_DEPTH

_GRID = Input("FILE", "grid")
_GRIDS = replace(_GRID, repeatable=True)
_POLYGONS = Input("FILE", "polygons")
_BUNDLED = ("bundled",)
_OF_TAGS = {o.name: replace(o, default=None, unset=o.default_in_words) for o in TAG_OPTIONS}
TAG_SETTINGS = tuple(_OF_TAGS)
USUAL_RESOLUTION = 2.0


def is_word(source: Any, word: str = "bundled") -> bool:
    """Whether this word stands in the place of a file."""
    return isinstance(source, str) and source == word


@dataclass(frozen=True, kw_only=True)
class SiteSettings:
    sites: Any = setting(Input("FILE"), "Table of k by site and sex.", unset="the published one")
    tags: Any = setting(
        Input("FILE"), "Tag records with positions, from which to estimate k first."
    )
    recaptures: Any = like(_OF_TAGS["recaptures"])
    time_unit: str | None = like(_OF_TAGS["time_unit"])
    min_increment: float | str | None = like(_OF_TAGS["min_increment"])
    repeats: str | None = like(_OF_TAGS["repeats"])
    standard_error: str = setting(
        Choice("robust|plain"),
        "Which standard error weights k from tags: k_se_robust, or k_se.",
        "robust",
    )
    add_published: bool = setting(Switch(), "Add the published sites to yours.", False)
    linf: float | None = setting(
        LENGTH, "The fixed Linf that goes with k.", unset=f"the table's, or {LINF:g}"
    )
    buffer: float = setting(Number("KM", 0.1, 300, unit="km"), "Radius of a site's zone.", 15.0)
    site_depth: float | str = setting(
        Number("M|zone", 0, 700, what="a depth", unit="metres, positive down", words=("zone",)),
        "Depth at which a site's water is read. It overrides a site's depth, but not its "
        "tagging_depth; 'zone' is the zone's mean depth, as in the paper.",
        unset=f"the site's own, or {SITE_DEPTH:g}; zone for the published method",
    )

    @property
    def has_own_sites(self) -> bool:
        return self.tags is not None or not (self.sites is None or is_word(self.sites))


@dataclass(frozen=True, kw_only=True)
class WaterSettings:
    temperature: tuple[Any, ...] = setting(
        _GRIDS,
        "Temperature grid, or one for each month or season. Add 'bundled' to fill its gaps.",
        _BUNDLED,
    )
    salinity: tuple[Any, ...] = setting(
        _GRIDS, "Salinity grid, or one for each month or season.", _BUNDLED
    )
    months: tuple[int, ...] = setting(Months("6-9"), "Months to average.", "1-12")
    surveys: str = setting(
        Choice("bundled|none"),
        "The shipped correction of the bundled temperatures.",
        unset="bundled; none for the published method",
    )
    observations: Any = setting(Input("FILE"), "Your bottom measurements, to correct the atlas.")
    observation_fit: str = setting(
        Choice("seasonal|constant"),
        "Whether their correction changes with the month.",
        "seasonal",
        needs=("observations",),
    )
    covariate: Mapping[str, Any] = setting(
        Pairs("NAME=FILE", _GRID, "slope=slope.tif"),
        "A raster of yours, or polygons with the attribute NAME, for use in --model.",
        {},
        unset="none",
    )
    max_depth: float = setting(
        Number("M", 2, 11_000, what="a depth", unit="metres, positive down"),
        "Deepest seabed to cover.",
        700.0,
    )

    @property
    def has_own_temperature(self) -> bool:
        return not all(map(is_word, self.temperature))


@dataclass(frozen=True, kw_only=True)
class CoastSettings:
    bathymetry: tuple[Any, ...] = setting(
        _GRIDS,
        "Depth grids; the first with data wins. 'gebco' downloads the 15-second grid of --focus "
        "or --bounds once.",
        _BUNDLED,
    )
    bathymetry_positive: str | None = setting(
        Choice("up|down"), "Direction of a depth grid that does not say.", needs=("bathymetry",)
    )
    grid_crs: str | None = setting(
        Crs("CRS"),
        "CRS of any grid that names none.",
        needs=("bathymetry", "temperature", "salinity", "covariate", "warming", "history"),
    )
    eez: tuple[Any, ...] = setting(
        replace(_POLYGONS, repeatable=True),
        "Polygons of the sea to use.",
        (),
        unset="the sea within 200 miles",
    )
    eez_zone: tuple[str, ...] = setting(
        Kind("ZONE", repeatable=True), "A zone by MRGID, ISO code or name.", ()
    )
    coastline: Any = setting(_POLYGONS, "Land polygons.", unset="bundled, or the depth grid's")


@dataclass(frozen=True, kw_only=True)
class MethodSettings:
    method: str = setting(
        Choice("land-aware|published"), "'published' is the paper's recipe.", "land-aware"
    )
    rules: str = setting(
        Choice("0.3|0.1"),
        "The release whose fixed rules to follow. A study stored by 0.1 keeps its own.",
        "0.3",
    )

    @property
    def published(self) -> bool:
        return self.method == "published"

    @property
    def old_rules(self) -> bool:
        """docs/conventions.md lists what this keeps as it was."""
        return self.rules == "0.1"


@dataclass(frozen=True, kw_only=True)
class ModelSettings:
    model: str = setting(
        Text("NAME|FORMULA"),
        "mixed, environment, full, latitude, or a formula. In Python, also a fitted model or a "
        "scikit-learn regressor.",
        unset="mixed; environment for the published method",
    )
    family: str | None = setting(
        Text("gaussian|gamma|inverse_gaussian"), "A GLM's family.", unset="gaussian"
    )
    link: str | None = setting(
        Text("identity|log|inverse|sqrt"), "A GLM's link.", unset="the family's"
    )
    site_effects: str = setting(
        Choice("local|none"),
        "Whether a mixed model's map follows the sites nearby.",
        unset="local; none for the published method",
    )


@dataclass(frozen=True, kw_only=True)
class CellSettings:
    areas: Any = setting(_POLYGONS, "Management areas.")
    area_label: str | None = setting(
        Text("COLUMN"),
        "The column that names the areas. Polygons with one name are joined.",
        needs=("areas",),
    )
    focus: tuple[str, ...] = setting(
        Labels("NAMES|all"), "Map these areas alone, cut to their outlines.", (), unset="none"
    )
    bounds: tuple[float, float, float, float] | None = setting(
        Box("W,S,E,N"), "Area in degrees.", unset="the range, or your sites'"
    )
    resolution: float | None = setting(
        Number("KM", 0.001, 200, unit="km"), "Size of a cell.", unset="2; finer with --focus"
    )
    crs: str | None = setting(Crs("CRS"), "CRS of the layers.", unset="equal-area")


FITTED = options_of(SiteSettings, WaterSettings, CoastSettings, MethodSettings, ModelSettings)
ASKED = options_of(ChangeSettings, AgeSettings, CellSettings)
"""These never change the fit."""
SETTINGS = {option.name: option for option in (*FITTED, *ASKED)}
