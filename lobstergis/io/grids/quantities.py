"""Making sure that a grid given as temperature or salinity really is that."""

import re
from collections.abc import Mapping
from typing import Any

import numpy as np

from lobstergis.errors import InputError, warn
from lobstergis.io.grids.open_grid import OpenGrid, describe, words

_QUANTITIES = {
    "temperature": r"\b(t an|t mn|temp|temp[eé]rature|thetao?|votemper|bottomt|tob|tbtm|sbt|sst)\b",
    "salinity": r"\b(s an|s mn|sal|salt|salinity|salinit[eé]|so|vosaline|sob|sbtm|psal|sss)\b",
    "nitrate": r"\b(n an|n mn|nitrate)\b",
    "phosphate": r"\b(p an|p mn|phosphate)\b",
    "silicate": r"\b(i an|i mn|silicate)\b",
    "oxygen": r"\b(o an|o mn|oxygen)\b",
    "density": r"\b(density|sigma)\b",
    "conductivity": r"\bconductivity\b",
    "chlorophyll": r"\bchl(orophyll)?\b",
    "depths": r"^(elevation|depth|bathymetry)\b(?! \d)",
}
_NOT_A_MEAN = (
    r"standard (deviation|error)|number of \w+( \w+)?|anomal\w+|\bminus\b|difference|\bchange\b"
    r"|[eé]cart type|\btendance\b|\btrend\b|^slope$|\b[ts] (sd|se|dd|ma|oa|gp|sdo|sea)\b"
)
_CHANGE = (
    r"\b(d[ts](btm|bot\w*|emp\w*|al\w*)?|delta\w*|anom\w*|diff\w*|change|warming|trend|tendance)\b"
)
_LARGEST_CHANGE = 6
_SURFACE = r"\b(sea surface|de surface|sst|sss|tos|sos)\b"
_NOT_OF_SEABED = r"\b(surf|surface|sst|sss|tsm|air|sd|std|stdev|[eé]cart type|oxyg\w+)\b"
_OF_SEABED = r"\b(bot|btm|bottom|fond|seabed|floor|benthic)"
_PER_TIME = r".*\b(days?|jours?|weeks?|semaines?|months?|mois|years?|yr|an|decade|century)\b.*"
_DEGREES = r"(deg(r[eé]e?s?)? ?|°)?"
_KELVIN = rf"{_DEGREES}k(elvin)?"
_FAHRENHEIT = rf"{_DEGREES}f(ahrenheit)?"
_UNITS = {
    "temperature": rf"{_DEGREES}c(elsius)?|{_KELVIN}|{_FAHRENHEIT}",
    "salinity": r"psu|pss( 78)?|ppt|1e 3|0 001|g kg( 1)?",
    "a concentration": r".*mol.*|ml l",
    "depths": r"m|met(er|re)s?",
}
_POSSIBLE = {"temperature": (-3.5, 40), "salinity": (0, 45)}
UNITS = {"temperature": "degC", "salinity": "1e-3"}


def preference(variable: str, name: str, attrs: Mapping[Any, Any]) -> int:
    """How well one of a file's variables fits; the atlas's analysed mean fits best."""
    text = describe(name, attrs)
    if name == f"{variable[0]}_an":
        return 5
    if re.search(_NOT_A_MEAN, text):
        return 0
    if re.search(_QUANTITIES[variable], text):
        if re.search(r"\b(m2|m|meter2?|second|s|watt|w)\b", words(attrs.get("units"))):
            return 2  # a model's flux or mixing of it
        return 3 if re.search(_SURFACE, text) else 4
    return 2 if re.fullmatch(r"\w_an", name) else 1


def check_description(grid: OpenGrid, variable: str) -> None:
    """Refuse a grid that says that it is something else."""
    if (held := _stated_quantity(grid)) not in (None, variable):
        raise InputError(
            f"{grid.label} holds {held}, not {variable}. Check which file goes with --{variable}."
        )
    coded = re.search(r"_[ts]\d\d(sd|se|dd|ma|oa|gp|sdo|sea)\w\w\.", grid.file_name)
    analysed = grid.name == f"{variable[0]}_an"
    if not analysed and (found := re.search(_NOT_A_MEAN, grid.description) or coded):
        raise InputError(
            f"{grid.label} holds a statistic ({found[0].strip('_.')}), not the {variable} itself. "
            "From the World Ocean Atlas take the objectively analyzed mean, 'an'."
        )
    if re.search(_SURFACE, grid.description):
        raise surface_only(grid, variable)
    if re.fullmatch(_PER_TIME, grid.units):
        raise InputError(
            f"{grid.label} is in {grid.attrs['units']}, so it does not hold the {variable} itself. "
            f"Check which file goes with --{variable}."
        )


def check_name(grid: OpenGrid, variable: str) -> None:
    """A grid without levels is taken for the seabed's, though its name may say otherwise."""
    name = words(f"{grid.file_name} {grid.description}")
    if (found := re.search(_NOT_OF_SEABED, name)) and not re.search(_OF_SEABED, name):
        warn(f"{grid.label} is named {found[0]!r}, but is taken for the {variable} on the seabed.")


def surface_only(grid: OpenGrid, variable: str) -> InputError:
    return InputError(
        f"{grid.label} holds {variable} at the surface only, and lobsters live on the seabed. "
        "Give a grid with depth levels or of bottom values, or add this one with --covariate."
    )


def standardise(values: np.ndarray, grid: OpenGrid, variable: str) -> None:
    """Convert to degrees C in place, and refuse values that cannot be what they are given as."""
    known = values[np.isfinite(values)]
    if not known.size:
        return
    # Ocean models often write 0 on land.
    zeros = int(np.count_nonzero(known == 0))
    near_zero = int(np.count_nonzero(np.abs(known) <= 0.5)) - zeros
    if zeros > max(0.02 * known.size, 2 * near_zero) and (known % 1).any():
        warn(f"{grid.label} is exactly 0 in many cells, which are taken to be land.")
        values[values == 0] = np.nan
        known = known[known != 0]
    if variable == "temperature":
        unstated_kelvin = not grid.units and 265 < np.median(known) < 315
        if unstated_kelvin:
            warn(f"{grid.label} names no unit. Its values are taken as Kelvin.")
        for array in (values, known):
            if unstated_kelvin or re.fullmatch(_KELVIN, grid.units):
                array -= 273.15
            elif re.fullmatch(_FAHRENHEIT, grid.units):
                array -= 32
                array /= 1.8
    _check_plausible(known, grid, variable)
    low, high = _POSSIBLE[variable]
    if (impossible := (values < low) | (values > high)).any():
        warn(f"{grid.label} has a few values outside {low} to {high}, which are left out.")
        values[impossible] = np.nan


def _check_plausible(known: np.ndarray, grid: OpenGrid, variable: str) -> None:
    least, middle, most = np.percentile(known[:: known.size // 500_000 | 1], [1, 50, 99])
    span = f"{grid.label} has values from {least:.3g} to {most:.3g}"
    named = _stated_quantity(grid) or re.search(_QUANTITIES[variable], words(grid.file_name))
    if middle < _LARGEST_CHANGE and re.search(_CHANGE, words(f"{grid.file_name} {grid.name}")):
        raise InputError(
            f"{span}, and its name suggests a change in {variable}, not the {variable} itself. "
            + ("Give it as --warming. " if variable == "temperature" else "")
            + "If it is not a change, rename it."
        )
    if variable == "temperature":
        other, suspect = "salinity", most < 45 and middle > (33 if named else 28)
    else:
        other, suspect = "temperature", -3.5 < least < 0 or (middle < 25 and not named)
    if suspect:
        raise InputError(
            f"{span}, which look like {other}, not {variable}. Check which file goes with "
            f"--{variable}." + ("" if named else f" If it is right, put '{variable}' in its name.")
        )
    low, high = _POSSIBLE[variable]
    if least < low or most > high:
        raise InputError(
            f"{span}, and the {variable} of the sea lies between {low} and {high}. Check the "
            "file's units, its scale factor and its no-data value."
        )


def _stated_quantity(grid: OpenGrid) -> str | None:
    # Each in turn, as a long name may mention other things ("salinity, from conductivity").
    for text in (grid.attrs.get("standard_name", ""), grid.name, grid.attrs.get("long_name", "")):
        found = {q: m.start() for q, p in _QUANTITIES.items() if (m := re.search(p, words(text)))}
        if found:
            return min(found, key=found.__getitem__)
    return next((q for q, pattern in _UNITS.items() if re.fullmatch(pattern, grid.units)), None)
