"""The options that describe a study, shared by the commands that take them."""

import functools
import inspect
from collections.abc import Callable
from typing import Annotated, Any

import typer

from lobstergis.cli.table_options import keyword_option, named_values

Overwrite = Annotated[
    bool,
    typer.Option("--overwrite", help="Replace files in the way that lobstergis did not write."),
]
_MANY = list[str] | None
_TEXT = str | None
_NUMBER = float | None

# name: (type, placeholder, help)
_OPTIONS: dict[str, tuple[Any, str, str]] = {
    "config": (_TEXT, "FILE", "A study.toml of settings; options given here override it."),
    "sites": (_TEXT, "FILE", "Table of k by site and sex. Default: the published one."),
    "tags": (_TEXT, "FILE", "Tag records with positions, from which to estimate k first."),
    "time_unit": (_TEXT, "UNIT", "For --tags: days, weeks, months or years, if it does not say."),
    "min_increment": (_TEXT, "MM|none", "For --tags: increments up to this are not moults (3)."),
    "repeats": (_TEXT, "successive|longest", "For --tags: the intervals of a repeated recapture."),
    "add_published": (bool | None, "", "Add the published sites to yours."),
    "linf": (_NUMBER, "MM", "The fixed Linf that goes with k. Default: the table's, or 326."),
    "buffer": (_NUMBER, "KM", "Radius of a site's zone. Default: 15."),
    "temperature": (_MANY, "FILE", "Temperature grid. Repeat it for monthly or seasonal files."),
    "salinity": (_MANY, "FILE", "Salinity grid, likewise."),
    "months": (_TEXT, "6-9", "Months to average. Default: the year."),
    "observations": (
        _TEXT,
        "FILE",
        "Your bottom temperatures or salinities, to correct the atlas.",
    ),
    "covariate": (_MANY, "NAME=FILE", "A raster of yours, for use in --model. Repeatable."),
    "max_depth": (_NUMBER, "M", "Deepest seabed to cover. Default: 700."),
    "bathymetry": (
        _MANY,
        "FILE",
        "Depth grid, or 'bundled'. Repeatable; the first with data wins.",
    ),
    "bathymetry_positive": (_TEXT, "up|down", "Direction of a depth grid that does not say."),
    "grid_crs": (_TEXT, "CRS", "CRS of any grid that names none."),
    "eez": (_MANY, "FILE", "Polygons of the sea to use. Repeatable. Default: within 200 miles."),
    "eez_zone": (_MANY, "ZONE", "A zone of --eez, by MRGID, ISO code or name. Repeatable."),
    "coastline": (_TEXT, "FILE", "Land polygons. Default: the bundled coast, or the depth grid's."),
    "bounds": (_TEXT, "W,S,E,N", "Area in degrees. Default: the range, or around your sites."),
    "method": (_TEXT, "land-aware|published", "'published' follows the paper's recipe."),
    "model": (_TEXT, "NAME|FORMULA", "mixed (default), environment, full, latitude, or a formula."),
    "family": (_TEXT, "NAME", "A GLM's family: gaussian (default), gamma or inverse_gaussian."),
    "link": (_TEXT, "NAME", "A GLM's link: identity, log, inverse or sqrt."),
    "warming": (_TEXT, "C|FILE", "A change in temperature, or a raster of it, to project k for."),
    "legal_size": (_TEXT, "MM|COLUMN", "Legal size, or a column of the areas. Default: 82.5."),
    "area_label": (_TEXT, "COLUMN", "The column that names the areas."),
    "areas": (_TEXT, "FILE", "Management areas to summarise by."),
    "resolution": (_NUMBER, "KM", "Size of a cell. Default: 2."),
    "crs": (_TEXT, "CRS", "CRS of the layers. Default: equal-area, centred on the study."),
    "workers": (int | None, "N", "Cores to use. Default: all, up to 8."),
    "scheduler": (_TEXT, "ADDRESS", "A Dask scheduler on which to compute the tiles."),
}
EVERY_OPTION = tuple(_OPTIONS)
SEA = ("bathymetry", "bathymetry_positive", "grid_crs", "eez", "eez_zone", "coastline", "method")
WATER = ("temperature", "salinity", "months", "observations", "covariate", "max_depth", "bounds")


def with_study_options(*names: str) -> Callable[[Callable[..., None]], Callable[..., None]]:
    """Add these options to a command, which receives those given as `options`."""

    def add_to(command: Callable[..., None]) -> Callable[..., None]:
        @functools.wraps(command)
        def run(**arguments: Any) -> None:
            given = {name: arguments.pop(name) for name in names}
            if given.get("covariate"):
                given["covariate"] = named_values(
                    "--covariate", "slope=slope.tif", given["covariate"]
                )
            command(**arguments, options={n: v for n, v in given.items() if v not in (None, [])})

        own = inspect.signature(command, eval_str=True).parameters
        parameters = [
            *(parameter for name, parameter in own.items() if name != "options"),
            *(keyword_option(name, *_OPTIONS[name]) for name in _OPTIONS if name in names),
        ]
        run.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
        run.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
        return run

    return add_to
