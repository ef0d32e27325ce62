"""All that a map shows. Figures, styles and the report are handed this, and read no run's files."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
import xarray as xr

from lobstergis.report.cells import Cells, has_habitat
from lobstergis.report.looks import LOOKS, Span, is_changed, look_of, span_of
from lobstergis.report.regions import choose_regions
from lobstergis.report.view import TOWNS_CREDIT, View
from lobstergis.report.words import Words
from lobstergis.spatial.plane import Bounds

_PIXELS_TO_DRAW = 2000


@dataclass(frozen=True, eq=False)
class Sheet:
    """Shapes and positions are in longitude and latitude.

    Attributes:
        layers: Shaped like layers.nc. It may be lazy, and larger than memory.
        sites: With site, sex, k, n, longitude and latitude. Rows where `published` is false are
            the user's own.
        areas: With the columns of areas.csv.
        focus: The areas that the map is cut to, each named in `area`.
        change: The name of the change of sea, such as "+2 °C".
        credits: Each as "What: source".
    """

    layers: xr.Dataset
    land: shapely.Geometry
    sites: pd.DataFrame
    zones: gpd.GeoDataFrame | None = None
    areas: gpd.GeoDataFrame | None = None
    focus: gpd.GeoDataFrame | None = None
    change: str = ""
    language: str = "en"
    credits: Sequence[str] = ()
    model: str = "mixed"
    months: str = "the year"
    _cells: dict[tuple, Cells] = field(default_factory=dict, init=False, repr=False)

    def has(self, name: str) -> bool:
        return has_habitat(self.layers) if name == "habitat" else name in self.layers

    def sexes_of(self, name: str) -> list[Any]:
        """[None] for a layer that the sexes share."""
        return self.layers["sex"].values.tolist() if "sex" in self.layers[name].dims else [None]

    @property
    def say(self) -> Words:
        return Words(self.language)

    def place(self, language: str = "en") -> str:
        """The focus in a few words, or nothing."""
        names = [] if self.focus is None else self.focus["area"].astype(str).tolist()
        if not names or len(listed := ", ".join(names)) > 70:
            return ""
        word = Words(language)("Areas" if len(names) > 1 else "Area")
        return f"{word} {listed}" if listed[:1].isdigit() else listed  # A number is not a place.

    @property
    def is_own(self) -> np.ndarray:
        """For each row of the sites."""
        return ~np.broadcast_to(self.sites.get("published", True), len(self.sites)).astype(bool)

    @cached_property
    def cell_size(self) -> float:
        steps = np.concatenate([np.diff(self.layers[axis][:2]) for axis in "xy"])
        return float(abs(steps[0])) if len(steps) else 1000.0

    def cells(self, view: View | None = None, pixels: int = _PIXELS_TO_DRAW) -> Cells:
        """Those in view, thinned to at most `pixels` along either side."""
        window = [slice(0, self.layers.sizes[axis]) for axis in "yx"]
        if view is not None and view is not self.view:
            west, south, east, north = view.bounds
            y, x = (self.layers[axis].values for axis in "yx")
            window = [_between(-y, -north, -south), _between(x, west, east)]
        step = math.ceil(max(part.stop - part.start for part in window) / pixels)
        key = (*((part.start, part.stop) for part in window), step)
        if key not in self._cells:
            if len(self._cells) > 1:  # The first is the whole map's. Of the rest, one is kept.
                self._cells.popitem()
            part = self.layers.isel(y=window[0], x=window[1])
            self._cells[key] = Cells(part, self.cell_size, step)
        return self._cells[key]

    @cached_property
    def view(self) -> View:
        """The whole map."""
        mapping = self.layers["crs" if "crs" in self.layers.variables else "spatial_ref"]
        box: Bounds = self.cells().bounds_of_values
        return View(mapping.attrs["crs_wkt"], box, self.land).around(box)

    @property
    def sources(self) -> list[str]:
        return [*self.credits, TOWNS_CREDIT] if len(self.view.towns) else list(self.credits)

    @cached_property
    def outlines(self) -> pd.Series:
        """The boundaries to draw, by name and in the map's CRS: the focus's, or else the areas'."""
        areas = self.areas if self.focus is None else self.focus
        if areas is None:
            return pd.Series([], dtype=object)
        return pd.Series(self.view.flatten(areas.geometry), areas["area"].astype(str))

    @cached_property
    def regions(self) -> list[dict[str, Any]]:
        """The close views of a wide map. A focus is one already."""
        return choose_regions(self.cells(), self.view, self.sites) if self.focus is None else []

    def span(self, names: Sequence[str], cells: Cells) -> Span:
        """The values of these layers that a colour scale should cover; the sexes share it."""
        name = names[0]
        if name in ("habitat", "local_share") and self.has(name):
            return 0.0, 1.0
        values = np.array([cells.values(n, sex) for n in names for sex in self.sexes_of(n)])
        if name in ("depth", "local_effect", "warming"):  # Their extremes are the point.
            return span_of(values, (0, 100))
        telling = cells.telling if self.focus is None else ~cells.thin  # All of a focus matters.
        if "sex" in self.layers[name].dims and np.isfinite(values[:, telling]).any():
            values = values[:, telling]
        return span_of(values)

    @cached_property
    def ranges(self) -> dict[str, Span]:
        """The ends of each colour scale on the whole map."""
        scales: dict[str, list[str]] = {}
        for name in filter(self.has, LOOKS):
            scales.setdefault(LOOKS[name].scale, []).append(name)
        return {scale: self.span(names, self.cells()) for scale, names in scales.items()}

    def label(self, name: str) -> str:
        """The layer's title and unit, with the change of sea if it shows one."""
        label = look_of(name).label
        return f"{label}, {self.change}" if is_changed(name) and self.change else label

    def limits(self, name: str) -> Span:
        look = look_of(name)
        return look.limits(self.ranges.get(look.scale) or self.span([name], self.cells()))

    @property
    def summary(self) -> dict[str, Any]:
        """What summary.json tells the QGIS plugin."""
        return {"ranges": self.ranges, "regions": self.regions}


def _between(rising: np.ndarray, low: float, high: float) -> slice:
    """One more at each end, and never empty."""
    start, stop = np.searchsorted(rising, [low, high]).tolist()
    return slice(max(start - 1, 0), min(stop + 1, len(rising)))
