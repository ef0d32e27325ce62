"""Depth grids, of either sign, as metres below sea level."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cache
from typing import Any

import numpy as np
import pyproj
import xarray as xr

from lobstergis.errors import InputError, warn
from lobstergis.io import bundled
from lobstergis.io.grids.files import GRID_SUFFIXES, open_grid
from lobstergis.io.grids.open_grid import DEGREES, OpenGrid, describe, words
from lobstergis.io.grids.rasters import MARGIN_CELLS, labelled
from lobstergis.io.grids.windows import Window, give_grid_account, has_values, outside, window_of
from lobstergis.io.ocean_models.folders import name_of
from lobstergis.io.sources import opened
from lobstergis.spatial.plane import Bounds

_METRES = {
    r"|m|met(er|re)s?( .*)?|m .*|user \w+ unit|unknown|none": 1.0,
    r"(us survey )?(ft|feet|foot)": 0.3048,
    r"fm|fathoms?": 1.8288,
    r"km|kilomet(er|re)s?": 1000.0,
    r"cm|centimet(er|re)s?": 0.01,
}
_HEIGHT = r"\b(elev\w*|height|altitude|topo\w*)\b"
_DEPTH = r"\b(depths?|deptho|profondeur)\b"
_SOURCE_CODES = r"\b(tid|sid|(type|source) identifier)\b"
_FARTHEST_M = 11_500
_MEANINGS = {"up": "elevations, negative at sea", "down": "depths, positive at sea"}


def read_bathymetry(
    sources: Sequence[Any], bounds: Bounds, *, positive: str | None = None, crs: str | None = None
) -> list[xr.DataArray]:
    """A (y, x) grid of depth, positive down, for each source or tile that reaches `bounds`.

    `positive` ("up" or "down") and `crs` settle what a grid leaves unclear.
    """
    if positive not in (None, *_MEANINGS):
        raise InputError(f"--bathymetry-positive must be up or down, not {positive!r}.")
    own = sum(not bundled.is_bundled(source) for source in sources)
    grids, misses = [], []
    for source in sources:
        ours = bundled.is_bundled(source)
        with opened(bundled.BATHYMETRY if ours else source, "bathymetry", GRID_SUFFIXES) as files:
            # A GEBCO download comes with a grid that codes the source of each cell.
            depths = [f for f in files if not re.search(_SOURCE_CODES, words(f.content))]
            for file in depths if len(files) > 1 and depths else files:
                file = replace(file, label="The bundled bathymetry") if ours else file
                with open_grid(file, bounds, preference) as grid:
                    scale, index = _metres_per_unit(grid), grid.one_layer()
                    window = window_of(grid, bounds, crs, MARGIN_CELLS)
                    if window is None or not has_values(values := window.read(index)):
                        misses.append(outside(grid, bounds) + bundled.ELSEWHERE * ours)
                        continue
                values *= scale
                if ours:
                    grid.attrs["credit"] = bundled.CREDITS["bathymetry"]
                alone = own == len(files) == 1
                direction = "up" if ours else _direction(values, window, positive, alone)
                if direction == "up":
                    np.negative(values, out=values)
                if not ours:
                    name = name_of([source]) + f" ({grid.file_name})" * (len(files) > 1)
                    deepest = np.fmax.reduce(values, axis=None)
                    held = f"{_MEANINGS[direction]}; {deepest:,.0f} m at the deepest place read"
                    give_grid_account(window, "depth", name, "metres", depths=held)
                grids.append(labelled(values, window).rename("depth"))
                grids[-1].attrs |= {"units": "m", "positive": "down"}
    if not grids:
        raise InputError(" ".join(misses) or "No bathymetry was given.")
    for miss in misses:
        warn(miss)
    return grids


def preference(name: str, attrs: Mapping[Any, Any]) -> int:
    if name.lower() in {"elevation", "z", "depth", "deptho", "bathymetry", "topo"}:
        return 2
    return bool(re.search(f"{_HEIGHT}|{_DEPTH}|bathy", describe(name, attrs)))


def _metres_per_unit(grid: OpenGrid) -> float:
    if re.search(_SOURCE_CODES, words(grid.name or grid.file_name)):
        raise InputError(
            f"{grid.label} is GEBCO's grid of source codes, not of depths. Give the file without "
            "'tid' or 'sid' in its name."
        )
    for pattern, metres in _METRES.items():
        if re.fullmatch(pattern, grid.units):
            return metres
    raise InputError(
        f"{grid.label} holds {grid.name or 'values'} in {grid.attrs['units']}, which are not "
        "depths. Check which file goes with --bathymetry."
    )


def _direction(values: np.ndarray, window: Window, given: str | None, alone: bool) -> str:
    """Whether values are positive "up" or "down". With several grids, `given` is a last resort."""
    grid = window.grid
    low, high = np.fmin.reduce(values, axis=None), np.fmax.reduce(values, axis=None)
    if max(-low, high) > _FARTHEST_M:
        raise InputError(
            f"{grid.label} runs from {low:,.0f} to {high:,.0f}, which cannot be metres. If one of "
            "these means no data, declare it in the file (gdal_translate -a_nodata)."
        )
    step = max(1, int(np.sqrt(values.size / 100_000)))
    sample = values[::step, ::step]
    signed = sample[np.abs(sample) > 0]
    negative = float(np.mean(signed < 0)) if signed.size else 0.5

    stated, seen = _stated_direction(grid), _direction_against_bundled(sample, window, step)
    if stated == "down" and negative > 0.95:
        seen = seen or "up"
    if stated and seen and stated != seen and not given:
        raise InputError(
            f"{grid.label} says that it holds {_MEANINGS[stated]}, yet its values look like "
            f"{_MEANINGS[seen]}. Settle it with --bathymetry-positive {seen}."
        )
    known = seen or stated or ("up" if negative > 0.95 else None)
    if given and known and given != known:
        warn(
            f"{grid.label} seems to hold {_MEANINGS[known]}. --bathymetry-positive {given} "
            + ("overrules that." if alone else "is applied only to the other grids.")
        )
    if settled := (given or known if alone else known or given):
        return settled
    if hinted := _hinted_direction(grid, negative):
        return hinted
    if negative < 0.01 and alone:
        warn(
            f"{grid.label} has next to no negative values, so they are taken as depths. If they "
            "are heights of land, the grid holds no sea. --bathymetry-positive down confirms it."
        )
        return "down"
    raise InputError(
        f"{grid.label} runs from {low:,.0f} to {high:,.0f} m and does not say which way is down. "
        "Add --bathymetry-positive up if the sea is negative, as in GEBCO, or "
        "--bathymetry-positive down if the sea is positive."
    )


def _stated_direction(grid: OpenGrid) -> str | None:
    if (positive := words(grid.attrs.get("positive"))) in _MEANINGS:
        return positive
    standard_name = words(grid.attrs.get("standard_name"))
    if re.search(_HEIGHT, standard_name):
        return "up"
    return "down" if re.search(_DEPTH, standard_name) else None


def _hinted_direction(grid: OpenGrid, negative: float) -> str | None:
    """Names are weaker evidence: many a grid called depth is negative at sea."""
    names = f"{grid.description} {words(grid.file_name)}"
    if re.search(_DEPTH, names):
        return "down" if negative < 0.05 else None
    origin = words(f"{names} {grid.title} {grid.file_attrs.get('history', '')}")
    return "up" if re.search(_HEIGHT, names) or re.search("gebco|etopo", origin) else None


def _direction_against_bundled(sample: np.ndarray, window: Window, step: int) -> str | None:
    """The sign of the values where the bundled grid has open sea, if the two overlap."""
    lon, lat = np.meshgrid(window.x.centres[::step], window.y.centres[::step])
    if not window.crs.is_geographic:
        to_degrees = pyproj.Transformer.from_crs(window.crs, DEGREES, always_xy=True)
        lon, lat = to_degrees.transform(lon, lat)
    west, south, east, north = bundled.BOUNDS
    with np.errstate(invalid="ignore"):
        lon = (lon + 180) % 360 - 180
    shared = (lon > west) & (lon < east) & (lat > south) & (lat < north) & (np.abs(sample) > 0)
    if not shared.any():
        return None
    places = {"lon": xr.Variable("cell", lon[shared]), "lat": xr.Variable("cell", lat[shared])}
    depth = -bundled_elevation().sel(places, method="nearest").values
    ratio = sample[shared][depth > 30] / depth[depth > 30]
    # A grid of land has values along the shore too, where the coarse grid has sea.
    if ratio.size < max(10, 0.1 * depth.size) or 0.2 < np.mean(ratio < 0) < 0.8:
        return None
    typical = float(np.median(ratio))
    if np.unique(depth[depth > 30]).size >= 20 and not 0.65 < abs(typical) < 1.5:
        warn(
            f"{window.grid.label} is typically {abs(typical):.2g} times as deep as GEBCO in the "
            "same places. Check that it is in metres, not feet or fathoms, and check its CRS."
        )
    return "up" if typical < 0 else "down"


@cache
def bundled_elevation() -> xr.DataArray:
    return xr.load_dataarray(bundled.BATHYMETRY)
