"""study.toml: every setting of a run, and the record of the files that it read."""

import hashlib
import json
import os
import re
import tomllib
from collections.abc import Callable, Iterator, Mapping
from numbers import Real
from pathlib import Path
from typing import Any

import geopandas as gpd
import pandas as pd
import shapely
import tomli_w
import xarray as xr

from lobstergis.errors import InputError, warn
from lobstergis.formats import FORMAT_VERSION, GEOPACKAGE
from lobstergis.io.netcdf_files import write_netcdf
from lobstergis.io.ocean_models.folders import files_of
from lobstergis.io.sources import companion_files, split_source, user_path
from lobstergis.options.settings import SETTINGS, is_word

_ADDED: dict[int, dict[str, Any]] = {
    2: {
        "site_depth": "zone",
        "standard_error": "plain",
        "surveys": "none",
        "observation_fit": "constant",
        "age_model": "curve",
    },
    3: {"rules": "0.1", "site_effects": "none"},
}
"""What each format added, with the values that give the formats before it their meaning."""
_LARGEST_HASHED = 500_000_000
_SHORT_LIST = re.compile(r'\[\n((?: +(?:[-+.\de]+|"bundled"),\n)+)\]')
_HEADER = "# Repeat this run with: lobstergis map --config study.toml --out FOLDER\n"


def check_version(stored: Any, newest: int, path: Path) -> None:
    """Refuse a file that a later lobstergis wrote."""
    if type(stored) is not int or stored < 1:
        raise InputError(f"{path} has format_version {stored!r}. It should be {newest}.")
    if stored > newest:
        raise InputError(
            f"{path} has format version {stored}, and this lobstergis reads up to {newest}. "
            "Upgrade lobstergis."
        )


def read_study(path: str | os.PathLike) -> dict[str, Any]:
    """The options in a study.toml, its paths taken from the folder that it is in."""
    file = user_path(path)
    try:
        options = tomllib.loads(file.read_text(encoding="utf-8-sig"))
    except OSError as error:
        raise InputError(f"Cannot read {file}: {error.strerror}. Check the path.") from None
    except RecursionError:
        raise InputError(f"{file} nests its values deeper than any setting does.") from None
    except ValueError as error:
        raise InputError(
            f"{file} is not valid TOML: {error}. Text goes in quotes, and paths use /."
        ) from None
    options = _migrated({key.replace("-", "_"): value for key, value in options.items()}, file)

    def located(name: str, source: Any) -> Any:
        if not isinstance(source, str):
            raise InputError(f"{file}: {name} is {source!r}. Give a file's path, in quotes.")
        return Path(os.path.normpath(file.resolve().parent / user_path(source)))

    return with_sources(options, located)


def _migrated(options: dict[str, Any], file: Path) -> dict[str, Any]:
    """The options in the newest format. A file with no version shows its age by its settings."""
    version = options.pop("format_version", None)
    if version is None:
        version = max((n for n, added in _ADDED.items() if options.keys() & added), default=1)
        if version < FORMAT_VERSION:
            whose = "the first release's methods, which are poor inshore"
            warn(
                f"{file} has no format_version, so it keeps "
                f"{whose if version == 1 else 'the methods of format 2, with no local effects'}. "
                f"Begin it with format_version = {FORMAT_VERSION} for today's, or with "
                f"format_version = {version} to keep these."
            )
    check_version(version, FORMAT_VERSION, file)
    for added in (added for number, added in _ADDED.items() if number > version):
        options = added | options
    return options


def write_study(options: Mapping[str, Any], staged: Path, out: Path) -> dict[str, dict[str, Any]]:
    """Write study.toml for a run that will lie in `out`; return each input's size and checksum.

    Inputs that were in memory are saved under inputs/, so that the run can be repeated.
    """
    checksums = {}

    def stored(name: str, source: Any) -> str:
        if isinstance(source, str | os.PathLike):
            path = user_path(source).resolve()
            text = _portable(path, user_path(out).resolve())
        else:
            path = _save(source, staged / "inputs" / name)
            text = path.relative_to(staged).as_posix()
        checksums[name] = {"path": text} | checksum(path)
        return f"./{text}" if text in ("bundled", "gebco") else text

    given = {
        name: value
        for name, value in with_sources(options, stored).items()
        # An empty list stays where it says that a study has no such grid, not even the bundled one.
        if value not in (None, (), {}) or (value == () and SETTINGS[name].default)
    }
    text = _HEADER + tomli_w.dumps({"format_version": FORMAT_VERSION} | given)
    text = _SHORT_LIST.sub(lambda rows: f"[{' '.join(rows[1].split()).rstrip(',')}]", text)
    (staged / "study.toml").write_text(text, encoding="utf-8")
    return checksums


def input_files(options: Mapping[str, Any]) -> Iterator[tuple[str, Path]]:
    """Each file that the options name, under the name that its checksum has."""
    sources: dict[str, Any] = {}
    with_sources(options, sources.setdefault)
    for name, source in sources.items():
        if isinstance(source, str | os.PathLike):
            yield name, user_path(source)


def protected(options: Mapping[str, Any]) -> list[Path]:
    """The files that no result may replace."""
    files = [file for _, path in input_files(options) for file in {path, *_files_in(path)}]
    return [part for file in files for part in [file, *companion_files(file)]]


def _files_in(path: Path) -> list[Path]:
    """Those of a folder or a pattern."""
    if path.suffix.lower() == ".gdb":
        return companion_files(path)[1:]
    try:
        return [split_source(file)[0] for file in files_of([path], "input")]
    except InputError:
        return []


def checksum(path: Path) -> dict[str, Any]:
    """A global grid, of which a run reads one corner, is known by its size; so are a folder's."""
    if not split_source(path)[0].is_file():
        sizes = [(file.name, file.stat().st_size) for file in _files_in(path) if file.is_file()]
        digest = hashlib.sha256(json.dumps(sizes).encode()).hexdigest()
        return {"files": len(sizes), "sha256": digest} if sizes else {}
    path = split_source(path)[0]
    size = path.stat().st_size
    if size > _LARGEST_HASHED:
        return {"bytes": size}
    with path.open("rb") as file:
        return {"bytes": size, "sha256": hashlib.file_digest(file, "sha256").hexdigest()}


def with_sources(options: Mapping[str, Any], change: Callable[[str, Any], Any]) -> dict[str, Any]:
    """The options, with each file or in-memory input passed through `change`."""

    def changed(name: str, value: Any) -> Any:
        if isinstance(value, list | tuple):
            return tuple(changed(f"{name}_{i}", item) for i, item in enumerate(value, 1))
        if isinstance(value, dict):
            return {key: changed(f"{name}_{key}", item) for key, item in value.items()}
        if value is None or is_word(value) or (name == "warming" and isinstance(value, Real)):
            return value
        return (
            value
            if name.startswith("bathymetry") and is_word(value, "gebco")
            else change(name, value)
        )

    files = {name for name, option in SETTINGS.items() if option.kind.reads}
    return {n: changed(n, value) if n in files else value for n, value in options.items()}


def _portable(path: Path, out: Path) -> str:
    """Relative if the input lies near the run, so that the two can be moved together."""
    near = any(path.is_relative_to(folder) for folder in [out, *out.parents[:-2][:2]])
    return Path(os.path.relpath(path, out) if near else path).as_posix()


def _save(source: Any, stem: Path) -> Path:
    stem.parent.mkdir(exist_ok=True)
    if isinstance(source, shapely.Geometry):
        source = gpd.GeoSeries([source], crs=4326)
    if isinstance(source, gpd.GeoDataFrame | gpd.GeoSeries):
        source.to_file(path := stem.with_suffix(".gpkg"), **GEOPACKAGE)
    elif isinstance(source, pd.DataFrame):
        source.to_csv(path := stem.with_suffix(".csv"), index=False)
    elif isinstance(source, xr.DataArray | xr.Dataset):
        write_netcdf(source, path := stem.with_suffix(".nc"))
    else:
        raise InputError(f"Give {stem.name} as a file, not as a {type(source).__name__}.")
    return path
