"""An archive of the sea, of any size, reduced to each year's bottom temperature.

Every file is opened once to list its dates. Each month is then a task of its own, which reads
only the study area and the levels that are the bottom somewhere in it.
"""

import json
import os
import platform
import threading
import warnings
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager, ExitStack
from contextvars import Context
from dataclasses import asdict, dataclass, replace
from functools import partial
from itertools import groupby
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from lobstergis.accounts import Account, give_account, noting_accounts
from lobstergis.errors import InputError, noting_warnings, warn
from lobstergis.io.grids import quantities
from lobstergis.io.grids.files import GRID_SUFFIXES
from lobstergis.io.grids.periods import DAY, Step, Timeline, steps_of
from lobstergis.io.grids.stacks import Cells, Stack, check_match, open_stack
from lobstergis.io.grids.windows import check_size, outside
from lobstergis.io.ocean_models.folders import files_of, name_of, statics_of
from lobstergis.io.results.layer_cache import LayerCache
from lobstergis.io.sources import Source, companion_files, opened, split_source
from lobstergis.progress import Progress, silent
from lobstergis.spatial.atlas import YEAR, name_months, periods_for
from lobstergis.spatial.plane import Bounds
from lobstergis.study.parallel import in_parallel

_LONGEST_GAP_DAYS = 4.6
"""Between steps: a month may lack three days running, and no more."""
_DAYS = (31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31)
_one_reader = threading.Lock()
"""The NetCDF library cannot serve two threads of a worker."""

Parts = list[tuple[Source, list[Step]]]
"""The files that hold a month, each with its steps in that month."""


def read_history(
    sources: Sequence[Any],
    bounds: Bounds,
    months: Sequence[int] = YEAR,
    *,
    crs: str | None = None,
    max_depth: float = 700,
    scheduler: str | None = None,
    progress: Progress = silent,
) -> xr.DataArray:
    """The mean bottom temperature of `months`, in degrees C, as (year, lat, lon).

    Years that lack any of these months are left out, with a warning. Where the seabed is deeper
    than `max_depth`, a model on fixed levels gives its first level under that depth.
    """
    name, names = name_of(sources), files_of(sources, "history")
    stamps = [_stamp(source) for source in names]
    beside = {path.parent: path for path in _paths(names)}.values()
    stamps += [_stamp(static) for path in beside for static in statics_of(path)]
    cache = LayerCache("history", name, stamps, bounds, tuple(months), crs, max_depth)
    if (kept := cache.get("years") if all(stamps) else None) is None:
        with noting_warnings() as warned, noting_accounts() as accounts, ExitStack() as unpacked:
            files = [
                file
                for source in names
                for file in unpacked.enter_context(
                    opened(source, "history", (*GRID_SUFFIXES, ".csv"))
                )
            ]
            if scheduler and not (all(stamps) and [f.content for f in files] == _paths(names)):
                warn(f"{name} is read on this computer: --scheduler takes only unzipped files.")
                scheduler = None
            if scheduler:  # A worker has another working folder.
                files = [replace(file, content=file.content.absolute()) for file in files]
            archive = _Archive(name, bounds, crs, max_depth, scheduler, progress)
            kept = archive.reduce(files, months)
        kept["notes"] = np.array(json.dumps([warned, *map(asdict, accounts)]))
        if all(stamps):
            cache.put("years", kept)
            cache.tidy()
    else:
        warned, account = json.loads(kept["notes"].item())
        for message in warned:
            warn(message)
        give_account(Account(**account))
    return xr.DataArray(
        kept["values"],
        coords={axis: kept[axis] for axis in ("year", "lat", "lon")},
        name="temperature",
        attrs={"units": "degC", "credit": kept["credit"].item(), "source": name},
    )


def _paths(names: Sequence[Any]) -> list[Path]:
    return [split_source(name)[0] for name in names if isinstance(name, str | os.PathLike)]


def _stamp(source: Any) -> list[Any] | None:
    """What shows that a file has changed, without reading it. None for an object in memory."""
    try:
        facts = [(path.resolve(), path.stat()) for path in companion_files(source)]
    except (OSError, TypeError):
        return None
    return [str(source), *((path, fact.st_size, fact.st_mtime_ns) for path, fact in facts)]


@dataclass(frozen=True)
class _Archive:
    name: str
    bounds: Bounds
    crs: str | None
    max_depth: float
    scheduler: str | None
    progress: Progress

    def reduce(self, files: list[Source], months: Sequence[int]) -> dict[str, np.ndarray]:
        reader = _Reader(self.bounds, self.crs, self.max_depth)
        timeline, held = self._list(reader, files)
        dates = np.unique([step.date for step in timeline.steps])
        usual = float(np.median(np.diff(dates))) if len(dates) > 1 else 1
        years: dict[int, dict[int, Parts]] = {year: {} for year, _ in sorted(held)}
        for (year, period), parts in held.items():
            if _covers([step for _, steps in parts for step in steps], usual):
                years[year][period] = parts
        lacking = {year: list(months) for year in range(min(years), max(years) + 1)}
        tasks = []
        for year, whole in years.items():
            lacking[year] = [month for month in months if month not in whole]
            tasks += [(year, p, whole[p]) for p in periods_for(months, list(whole)) or ()]
        if not tasks:
            raise self._no_year(lacking, months)

        with reader.open(tasks[0][2][0][0]) as first:
            reader = replace(reader, bottom=_bottom_levels(first, tasks[0][2][0][1]), usual=usual)
        lat, lon, _ = first.window.in_degrees(np.zeros((1, *first.window.shape), np.float32))
        check_size(first.grid.label, shape := (len({t[0] for t in tasks}), len(lat), len(lon)))
        values = np.empty(shape, np.float32)
        kept: list[int] = []
        done = self._run("Reading the archive", reader.mean, tasks)
        for year, results in groupby(done, lambda pair: pair[0][0]):
            means = {task[1]: mean for task, mean in results}
            if blank := [period for period, mean in means.items() if mean is None]:
                lacking[year] = blank
                continue
            mean = np.mean(list(means.values()), axis=0)
            values[len(kept)] = first.window.in_degrees(mean[None])[2][0]
            kept.append(year)
            del lacking[year]
        if not kept:
            raise self._no_year(lacking, months)
        if lacking:
            warn(f"{self.name} lacks part of some years, which are left out: {_name(lacking)}.")
        self._warn_of_holes(kept, values[: len(kept)])
        years_read = f"{len(kept)} means of {name_months(months)}, from {kept[0]} to {kept[-1]}"
        first.give_account("history", self.name, timeline.steps, years=years_read)
        found = {"values": values[: len(kept)], "year": kept, "lat": lat, "lon": lon}
        credit = first.grid.credit if len(files) == 1 else Path(self.name).name
        return {key: np.asarray(value) for key, value in (found | {"credit": credit}).items()}

    def _list(
        self, reader: "_Reader", files: list[Source]
    ) -> tuple[Timeline, dict[tuple[int, int], Parts]]:
        """All the steps, and the parts of each year and period."""
        timeline, first = Timeline(), None
        held: dict[tuple[int, int], Parts] = defaultdict(list)
        tasks = [(file,) for file in files]
        for (file,), (cells, steps) in self._run(
            "Listing the archive's dates", reader.dates, tasks
        ):
            check_match(first := first or cells, cells, dated=True)
            if any(step.year is None for step in steps):
                raise InputError(
                    f"{file.label} has no dates of real years, as a climatology has none. "
                    "--history takes a series: a time axis, or names such as bottom_2012_07.tif."
                )
            for when, own in groupby(timeline.add(steps, file.label), lambda s: (s.year, s.period)):
                held[when].append((file, list(own)))
        return timeline, held

    def _run(self, name: str, work: Callable, tasks: list) -> Iterator[tuple[tuple, Any]]:
        self.progress(name, 0)
        work = partial(_noting, work)
        results: Iterator = ((task, work(*task)) for task in tasks)
        if self.scheduler:
            results = in_parallel(work, tasks, 1, self.scheduler)
        for number, (task, (result, warned)) in enumerate(results, 1):
            for message in warned:  # One for the archive, not one for each file.
                label = task[0].label if len(task) == 1 else task[2][0][0].label
                warn(message.replace(label, f"The history {self.name}"))
            self.progress(name, number / len(tasks))
            yield task, result

    def _no_year(self, lacking: dict[int, list[int]], months: Sequence[int]) -> InputError:
        return InputError(
            f"{self.name} has no year with all of {name_months(months)}. It lacks "
            f"{_name(lacking)}. Add the files that are missing, or change --months."
        )

    def _warn_of_holes(self, years: list[int], values: np.ndarray) -> None:
        cells = np.array([np.isfinite(layer).sum() for layer in values])
        if holed := np.array(years)[cells < 0.95 * cells.max()].tolist():
            warn(
                f"{self.name} has blank cells in {', '.join(map(str, holed))} that other years "
                "fill. Check those years' files."
            )


@dataclass(frozen=True)
class _Reader:
    """What a worker needs. `bottom` is each cell's level, and `usual` the months between steps."""

    bounds: Bounds
    crs: str | None
    max_depth: float
    bottom: np.ndarray | None = None
    usual: float = 1

    def open(self, file: Source) -> AbstractContextManager[Stack]:
        if isinstance(file.content, Path) and not file.content.is_file():
            raise InputError(
                f"{file.label} is not found on {platform.node()}. With --scheduler, every worker "
                f"must see it at {file.content}."
            )
        return open_stack(file, "temperature", self.bounds, self.crs, self.max_depth)

    def dates(self, file: Source) -> tuple[Cells, list[Step]]:
        with self.open(file) as stack:
            return stack.cells, steps_of(stack.grid, stack.time, alone=False)

    def mean(self, year: int, period: int, parts: Parts) -> np.ndarray | None:
        """In the model's own cells. None if blank layers leave a gap in the month."""
        total: Any = 0.0
        count: Any = 0
        filled: list[Step] = []
        for file, steps in parts:
            with self.open(file) as stack:
                for step, layer in zip(steps, self._bottoms(stack, steps), strict=True):
                    if (known := np.isfinite(layer)).any():
                        total, count = (
                            total + np.where(known, layer, 0).astype(float),
                            count + known,
                        )
                        filled.append(step)
        if not _covers(filled, self.usual):
            return None
        mean = np.where(count >= 0.9 * len(filled), total / np.maximum(count, 1), np.nan)
        return mean.astype(np.float32)

    def _bottoms(self, stack: Stack, steps: list[Step]) -> Iterator[np.ndarray]:
        bottom = np.zeros(stack.window.shape, int) if self.bottom is None else self.bottom
        top = bottom[bottom >= 0].min()
        for slab in stack.read([step.position for step in steps], slice(top, bottom.max() + 1)):
            layers = np.take_along_axis(slab, np.maximum(bottom - top, 0)[None, None], 1)[:, 0]
            layers[:, bottom < 0] = np.nan
            layers[~(np.abs(layers) > 0).any(axis=(1, 2))] = np.nan  # Zeros: never written.
            quantities.standardise(layers, stack.grid, "temperature")
            yield from layers


def _bottom_levels(stack: Stack, steps: list[Step]) -> np.ndarray | None:
    """Each cell's deepest level with a value, or -1. Fixed once, so that no hole can move it."""
    if stack.depths is None:
        return None
    for step in steps:
        (values,) = next(stack.read([step.position]))
        # Some models write 0 under the seabed, and a real 0 has a value under it or is rare.
        known = np.abs(values) > 0
        if known.any():
            break
    else:
        raise InputError(outside(stack.grid, stack.window.bounds))
    if (deepest := stack.depths[-1]) < 100 and known[-1].sum() > 0.2 * known[0].sum():
        warn(f"{stack.grid.label} ends at {deepest:g} m, which stands for all deeper seabed.")
    return np.where(known.any(axis=0), len(known) - 1 - known[::-1].argmax(axis=0), -1)


def _noting(work: Callable, *task: Any) -> tuple[Any, list[str]]:
    """The result, and the warnings that went with it, as a worker has no one to show them to."""

    def noted() -> tuple[Any, list[str]]:
        with _one_reader, warnings.catch_warnings(action="ignore"), noting_warnings() as warned:
            return work(*task), warned

    return Context().run(noted)


def _covers(steps: list[Step], usual: float) -> bool:
    """Whether the steps of a period leave no gap in it. A day is no month's mean."""
    if not steps or steps[0].period not in YEAR:
        return bool(steps)
    days = np.sort([(step.date + 1e-3) % 1 / DAY for step in steps if step.date])
    gaps = np.diff([-0.5, *days, _DAYS[steps[0].period - 1] + 0.5])
    apart = min(step.length or usual for step in steps) / DAY
    return gaps.max() <= max(1.5 * apart, _LONGEST_GAP_DAYS)


def _name(lacking: dict[int, list[int]]) -> str:
    """As "Jan, Feb of 2020; all of 2021"."""
    named = [
        f"{name_months(periods) if set(periods) < set(YEAR) else 'all'} of {year}"
        for year, periods in lacking.items()
    ]
    return "; ".join(named[:6]) + f"; and {len(named) - 6} more years" * (len(named) > 6)
