"""Temperature and salinity grids: the World Ocean Atlas, ocean models and bottom values."""

from collections.abc import Iterator, Sequence
from itertools import groupby
from typing import Any

import numpy as np
import xarray as xr

from lobstergis.errors import InputError
from lobstergis.io import bundled
from lobstergis.io.grids import quantities
from lobstergis.io.grids.files import GRID_SUFFIXES
from lobstergis.io.grids.periods import Step, Timeline, steps_of
from lobstergis.io.grids.stacks import Stack, check_match, open_stack
from lobstergis.io.grids.windows import check_size, has_values, outside
from lobstergis.io.ocean_models.folders import files_of, name_of
from lobstergis.io.sources import Source, opened
from lobstergis.spatial.plane import Bounds


def read_atlas(
    sources: Sequence[Any],
    variable: str,
    bounds: Bounds,
    *,
    max_depth: float | None = None,
    crs: str | None = None,
    one_month: bool = False,
    first_layer: bool = False,
) -> xr.DataArray:
    """The "temperature" or "salinity" around `bounds`, as (period, depth, lat, lon).

    Periods are 0 for the year, 1-12 for months and 13-16 for seasons; a series of dates is
    averaged into these, and its `years` are an attribute. Levels below the first one at or under
    `max_depth` are not read. A grid of bottom values has one level and the attribute `seabed`.
    A lone layer stands for the year, unless `one_month` is wanted. With `first_layer`, the others
    are described in the account but not read.
    """
    first, depths, credits, timeline = None, np.zeros(1), [], Timeline()
    sums: dict[int, tuple[Any, Any]] = {}  # A long series takes no more memory than one year.
    for file, alone in each_file(sources, variable):
        with open_stack(file, variable, bounds, crs, max_depth) as stack:
            steps = steps_of(stack.grid, stack.time, alone and not one_month)
            steps = timeline.add(steps, file.label)
            first = first or stack
            check_match(first.cells, stack.cells, dated=steps[0].date is not None)
            if stack.depths is not None and len(stack.depths) >= len(depths):
                depths = stack.depths
            steps = steps[: 0 if sums else 1] if first_layer else steps
            periods = sorted({*sums, *(step.period for step in steps)})
            check_size(file.label, (len(periods), len(depths), *stack.window.shape))
            for period, slab in _slabs(stack, steps):
                total, count = sums.get(period, (0, 0))
                known = np.isfinite(slab).sum(axis=0, dtype=np.uint16)
                sums[period] = total + np.nansum(slab, axis=0), count + known
            credits.append(stack.grid.credit)
    if first is None:
        raise InputError(f"No {variable} grid was given.")

    lat, lon, _ = first.window.in_degrees(np.zeros((1, *first.window.shape), np.float32))
    check_size(first.grid.label, shape := (len(periods), len(depths), len(lat), len(lon)))
    values = np.full(shape, np.nan, np.float32)
    for place, period in enumerate(periods):
        total, count = sums.pop(period)
        mean = np.where(count > 0, total / np.maximum(count, 1), np.nan)
        values[place, : len(mean)] = first.window.in_degrees(mean)[2]
    if not has_values(values):
        raise InputError(outside(first.grid, bounds))
    credits = list(dict.fromkeys(credits))
    attrs: dict[str, Any] = {"units": quantities.UNITS[variable], "seabed": first.depths is None}
    attrs["credit"] = ", ".join(credits[:2]) + (" and others" if len(credits) > 2 else "")
    if all(map(bundled.is_bundled, sources)):
        attrs["credit"] = bundled.CREDITS["atlas"]
    else:
        attrs["source"] = name_of(sources)
        first.give_account(variable, attrs["source"], timeline.steps)
    if years := sorted({step.year for step in timeline.steps if step.year}):
        attrs["years"] = years
    coords = {"period": periods, "depth": depths, "lat": lat, "lon": lon}
    return xr.DataArray(values, coords=coords, name=variable, attrs=attrs)


def each_file(sources: Sequence[Any], what: str) -> Iterator[tuple[Source, bool]]:
    """Each file of the folders, patterns and zips in turn, and whether it is the only one."""
    sources = files_of(sources, what)
    for source in sources:
        if bundled.is_bundled(source):
            yield Source(bundled.ATLAS, "The bundled atlas"), len(sources) == 1
            continue
        with opened(source, what, (*GRID_SUFFIXES, ".csv")) as files:
            for file in files:
                yield file, len(sources) == len(files) == 1


def _slabs(stack: Stack, steps: list[Step]) -> Iterator[tuple[int, np.ndarray]]:
    for (period, _), run in groupby(steps, lambda step: (step.period, step.year)):
        for slab in stack.read([step.position for step in run]):
            quantities.standardise(slab, stack.grid, stack.variable)
            yield period, slab
