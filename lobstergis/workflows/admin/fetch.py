"""Download full-resolution grids and zones for a study area."""

import hashlib
import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import tomli_w

from lobstergis.errors import DownloadError, warn
from lobstergis.formats import FORMAT_VERSION
from lobstergis.io import bundled
from lobstergis.io.polygons.shapes import LOBSTER_ZONES, in_lobster_range, read_eez
from lobstergis.io.remote import services
from lobstergis.io.remote.kept import Make, folder_for, keep
from lobstergis.options import FETCH
from lobstergis.progress import Progress, silent
from lobstergis.spatial import plane
from lobstergis.spatial.plane import Bounds
from lobstergis.species import RANGE

# A run reads beyond its bounds: kriging draws on distant water, and zones surround the sites.
_WIDE_MARGIN_KM = 600
_DEPTH_MARGIN_KM = 130
_HEADER = "# Written anew by each `lobstergis fetch` of this area. Change a copy, not this file.\n"
_OTHER_WAYS = {
    "atlas": "If NOAA's subsetting service stays down, add --whole-files (up to 1 GB a file).",
    "bathymetry": "Or download the area from gebco.net and give it as --bathymetry.",
    "eez": "Or download the zones from marineregions.org and give them as --eez.",
}


@dataclass(frozen=True)
class Fetched:
    """`config` is a study.toml that uses the `files`; `credits` must go with any use of them."""

    config: Path
    files: dict[str, Path]
    credits: list[str]

    def __str__(self) -> str:
        credits = "\n".join(f"  {credit}" for credit in self.credits)
        settings = self.config.read_text(encoding="utf-8").removeprefix(_HEADER)
        return (
            f"Credit these sources:\n{credits}\n\n{self.config} holds:\n\n{settings}\n"
            f'Use it with:\n  lobstergis map --config "{self.config}" --out FOLDER'
        )


@dataclass(frozen=True)
class _Item:
    """One file of the cache; `option` is the setting that it serves."""

    service: str
    option: str
    step: str
    path: Path
    make: Make


@FETCH.documents
def fetch(
    *,
    bounds: Bounds | str | None = None,
    only: str | Sequence[str] | None = None,
    annual: bool = False,
    eez_zone: str | Sequence[str] | None = None,
    whole_files: bool = False,
    progress: Progress = silent,
) -> Fetched:
    """Download WOA23, GEBCO and the exclusive economic zones into the cache.

    Files that are there already are kept, and an interrupted download is resumed.

    Returns:
        The `files`, their `credits`, and a `config` that `map_growth` takes.

    >>> fetch(bounds=(-68, 44, -64, 46), only="eez").config.name
    'study.toml'
    """
    options = FETCH.check(
        bounds=bounds, only=only, annual=annual, eez_zone=eez_zone, whole_files=whole_files
    )
    annual, whole_files = options["annual"], options["whole_files"]
    wanted = options["only"] or list(_OTHER_WAYS)
    for name, service in [("annual", "atlas"), ("whole_files", "atlas"), ("eez_zone", "eez")]:
        if options[name] and service not in wanted:
            warn(f"{FETCH.parameters[name].flag} downloads nothing without --only {service}.")
    study = {"bounds": options["bounds"], "eez_zone": tuple(map(str, options["eez_zone"]))}
    study = {name: value for name, value in study.items() if value}
    area, zones = study.get("bounds", RANGE), study.get("eez_zone", ())
    if "bathymetry" in wanted:
        services.check_extent(_widened(area, _DEPTH_MARGIN_KM))

    failures: dict[str, str] = {}
    with folder_for(area) as folder:
        items = _plan(folder, area, zones, annual, whole_files)
        for item in items:
            if item.service in wanted and item.service not in failures:
                try:
                    keep(item.path, item.make, item.step, progress)
                except DownloadError as error:
                    failures[item.service] = f"{item.step} failed. {error}"
        ready = [item for item in items if item.path.exists() and item.service not in failures]
        files = {item.option: item.path for item in ready}
        if failures:
            raise DownloadError(_explain(failures, ready))
        if zones and "eez" in files:  # A misspelt zone is better met now than by the next map.
            read_eez([files["eez"]], zones=zones, bounds=_widened(area, _WIDE_MARGIN_KM))
        config = _write_config(folder, study, files, area)
    if "temperature" in files:
        warn(
            "The downloaded atlas is the mean of 1955 to 2022, an older sea than the bundled one "
            "of 2005 to 2017. Maps made from the two differ for that reason too."
        )
    credits = list(dict.fromkeys(services.credit_for(item.path) for item in ready))
    return Fetched(config, files, credits)


def _plan(
    folder: Path, area: Bounds, zones: Sequence[str], annual: bool, whole_files: bool
) -> list[_Item]:
    wide = _widened(area, _WIDE_MARGIN_KM)
    if in_lobster_range(area):  # The published sites need these wherever the map is.
        wide = plane.enclosing(wide, bundled.BOUNDS)
        # Only here is a code one zone: Alaska and Hawaii have MRGIDs of their own.
        zones = [LOBSTER_ZONES.get(zone.lower(), zone) for zone in zones or LOBSTER_ZONES]
    # The service is asked by MRGID, as names change; other zones are chosen when they are read.
    mrgids = sorted(set(zones))
    mrgids = mrgids if all(mrgid.isdecimal() for mrgid in mrgids) else []
    chosen = hashlib.sha256(" ".join(mrgids).encode()).hexdigest()[:8]

    items = []
    for variable in ("temperature", "salinity"):
        make = partial(
            services.fetch_atlas,
            variable=variable,
            periods=[0] if annual else range(1, 13),
            bounds=wide,
            whole_files=whole_files,
        )
        path = folder / f"woa23_{variable}_{'annual' if annual else 'monthly'}.nc"
        items.append(_Item("atlas", variable, f"Downloading WOA23 {variable}", path, make))
    depths = partial(services.fetch_bathymetry, bounds=_widened(area, _DEPTH_MARGIN_KM))
    gebco = next(folder.glob("gebco_20*.nc"), folder / "gebco.nc")  # Earlier releases' name
    polygons = partial(services.fetch_eez, mrgids=mrgids, bounds=wide)
    return [
        *items,
        _Item("bathymetry", "bathymetry", "Downloading GEBCO", gebco, depths),
        _Item("eez", "eez", "Downloading the EEZs", folder / f"eez_{chosen}.gpkg", polygons),
    ]


def _explain(failures: dict[str, str], ready: Sequence[_Item]) -> str:
    lines = [f"{failure} {_OTHER_WAYS[service]}" for service, failure in failures.items()]
    lines.append("Run the same command again to go on from where it stopped.")
    if whole := " ".join(dict.fromkeys(f"--only {item.service}" for item in ready)):
        lines.append(f"To use just what has arrived, add {whole}.")
    return "\n".join(lines)


def _write_config(
    folder: Path, study: dict[str, Any], files: dict[str, Path], area: Bounds
) -> Path:
    """Paths are absolute, so that the file can be copied to a study's own folder."""
    settings: dict[str, Any] = {option: [path.as_posix()] for option, path in files.items()}
    if "bathymetry" in files and "bounds" in study and in_lobster_range(area):
        settings["bathymetry"].append("bundled")  # For published sites beyond the bounds.
    settings |= {name: value for name, value in study.items() if name == "bounds" or "eez" in files}
    staged = folder / "study.part"
    text = _HEADER + tomli_w.dumps({"format_version": FORMAT_VERSION} | settings)
    staged.write_text(text, encoding="utf-8")
    return staged.replace(folder / "study.toml")


def _widened(area: Bounds, km: float) -> Bounds:
    up = km / plane.KM_PER_DEGREE
    return plane.padded(area, up / max(math.cos(math.radians(plane.centre_of(area)[1])), 0.2), up)
