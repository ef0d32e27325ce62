"""A grid that is open but not yet read, whatever its format."""

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
import pyproj
import xarray as xr

from lobstergis.errors import InputError, warn
from lobstergis.io.sources import Source

Index = Mapping[str, int | slice]
DEGREES = pyproj.CRS(4326)
LONGEST_AXIS = 5_000_000


@dataclass
class OpenGrid:
    """One variable. `x` and `y` are cell centres in the file's own order.

    A curvilinear grid has an `x` and a `y` for each cell, and a mesh is one row of such cells.

    `axes` are the other dimensions. `read(index, rows, columns)` takes a position or a slice on
    each of them, and gives (..., rows, columns) in float32, unpacked, with NaN for no data.
    """

    source: Source
    name: str
    x: np.ndarray
    y: np.ndarray
    read: Callable[[Index, slice, slice], np.ndarray]
    crs: pyproj.CRS | None = None
    axes: dict[str, xr.Variable] = field(default_factory=dict)
    attrs: dict[str, Any] = field(default_factory=dict)
    file_attrs: dict[str, Any] = field(default_factory=dict)
    time_bounds: xr.Variable | None = None
    triangles: np.ndarray | None = None
    land: np.ndarray | None = None

    @property
    def label(self) -> str:
        return self.source.label

    @property
    def extent(self) -> tuple[float, float, float, float]:
        return np.nanmin(self.x), np.nanmin(self.y), np.nanmax(self.x), np.nanmax(self.y)

    @property
    def title(self) -> str:
        return str(self.file_attrs.get("title", "")).strip()

    @property
    def file_name(self) -> str:
        """The name of the file, or of the member of an archive."""
        return self.source.content.name if isinstance(self.source.content, Path) else ""

    @property
    def units(self) -> str:
        return words(self.attrs.get("units", ""))

    @property
    def description(self) -> str:
        """What the file says that the variable is."""
        return describe(self.name, self.attrs)

    @property
    def credit(self) -> str:
        """A short line for the map's margin."""
        if stated := self.attrs.get("credit") or self.file_attrs.get("credit"):
            return str(stated)
        text = f"{self.title} {self.file_name}"
        if found := re.search(
            r"(?:World Ocean Atlas |WOA)(?:20)?(\d\d)\b", text.replace("_", " "), re.I
        ):
            return f"World Ocean Atlas 20{found[1]} (NOAA NCEI)"
        if found := re.search(r"GEBCO[_ ](?:20)?(\d\d)(?!\d)", text, re.I):
            return f"GEBCO 20{found[1]} Grid; not for navigation"
        if found := re.search(r"ETOPO[_ ]?\d+", text, re.I):
            return f"{found[0].upper().replace('_', ' ')} (NOAA NCEI)"
        return self.source.name or "a grid of the user's own"

    def one_layer(self) -> Index:
        """The index of the only layer, for uses that have no place for depths or times."""
        for name, axis in self.axes.items():
            if axis.size > 1 and name == "band":
                raise self.source.choose(f"has {axis.size} bands", axis.values[:20].tolist())
            if axis.size > 1:
                raise InputError(
                    f"{self.label} has {axis.size} layers along {name!r}, where one is needed. "
                    "Save the layer that you want, or the mean, as a file of its own."
                )
        return dict.fromkeys(self.axes, 0)


def check_length(label: str, count: int, limit: int = LONGEST_AXIS) -> None:
    """Positions are read whole, so a small file could otherwise ask for any amount of memory."""
    if count > limit:
        raise InputError(
            f"{label} has {count:,} positions along its axes, and the limit is {limit:,}. "
            "Cut it to the study area, or check that it is not damaged."
        )


def words(text: object) -> str:
    """Lower-case words without punctuation, to be searched for meaning.

    >>> words("Sea_Water_Temperature (°C)")
    'sea water temperature °c'
    """
    return " ".join(re.findall(r"(?:[^\W_]|°)+", str(text).lower()))


def describe(name: object, attrs: Mapping[Any, Any]) -> str:
    return words(f"{name} {attrs.get('standard_name', '')} {attrs.get('long_name', '')}")


def looks_like_degrees(west: float, south: float, east: float, north: float) -> bool:
    return west >= -360.5 and east <= 540 and south >= -90.5 and north <= 90.5


def settle_crs(grid: OpenGrid, given: str | None) -> pyproj.CRS:
    """The grid's own CRS, or degrees if it plainly is in degrees, or else the one given."""
    degrees = looks_like_degrees(*grid.extent)
    try:
        chosen = pyproj.CRS(given) if given else None
    except pyproj.exceptions.CRSError:
        raise InputError(f"--grid-crs {given} is not a CRS. Give a code like EPSG:32620.") from None
    crs = grid.crs
    if crs is None or not (crs.is_projected or (crs.is_geographic and degrees)):
        crs = DEGREES if degrees else chosen
    if crs is None or not (crs.is_projected or degrees):
        raise InputError(
            f"{grid.label} names no CRS that fits its coordinates, such as {grid.x[0]:.0f}, "
            f"{grid.y[0]:.0f}, which are not degrees. Name it with --grid-crs, as in "
            "--grid-crs EPSG:32620."
        )
    crs = crs.to_2d()
    if chosen and crs.is_projected and crs != chosen.to_2d():
        warn(
            f"--grid-crs {given} was not used for {grid.label}, which names its own CRS, "
            f"{crs.name}. If that is wrong, assign the right one to the file in QGIS."
        )
    if crs.is_geographic and (crs.is_derived or crs.prime_meridian.longitude):  # type: ignore[union-attr]
        raise InputError(
            f"{grid.label} has a rotated pole or meridian. Warp it to EPSG:4326 first, "
            "with QGIS or gdalwarp."
        )
    return crs
