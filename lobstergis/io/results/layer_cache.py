"""Layers and other costly arrays, kept between runs under a key made of what gave them.

Anything here can be computed again, so an entry that is missing, damaged or unwritable is no error.
"""

import hashlib
import json
import os
import shutil
import uuid
import zipfile
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import is_dataclass
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyproj
import shapely
import xarray as xr
from scipy.sparse import csr_array

from lobstergis.io import bundled
from lobstergis.io.cache import cache_folder
from lobstergis.spatial.correction.survey import Survey
from lobstergis.spatial.plane import Plane
from lobstergis.spatial.recall import Arrays
from lobstergis.spatial.surface import Surface
from lobstergis.version import __version__

_MOST_BYTES = 2_000_000_000


def fingerprint(*things: Any) -> str:
    """A digest of arrays, tables, geometries and plain values, by their content."""
    digest = hashlib.sha256()

    def add(thing: Any) -> None:
        if isinstance(thing, np.ndarray) and thing.dtype == object:
            add(thing.tolist())
        elif isinstance(thing, np.ndarray):
            digest.update(f"{thing.dtype}{thing.shape}".encode())
            digest.update(np.ascontiguousarray(thing).ravel().view(np.uint8).data)
        elif isinstance(thing, xr.DataArray):
            add(
                [
                    thing.values,
                    [thing[name].values for name in thing.dims],
                    thing.attrs.get("seabed"),
                ]
            )
        elif isinstance(thing, pd.DataFrame):
            add([(name, _hashable(column)) for name, column in thing.items()])
        elif isinstance(thing, shapely.Geometry):
            digest.update(thing.wkb)
        elif isinstance(thing, csr_array):
            add([thing.data, thing.indices, thing.indptr])
        elif isinstance(thing, Survey):
            add(vars(thing))
        elif isinstance(thing, Surface) or is_dataclass(thing):
            add([(name, value) for name, value in vars(thing).items() if name[0] != "_"])
        elif isinstance(thing, Mapping | list | tuple):
            digest.update(b"[")
            for part in thing.items() if isinstance(thing, Mapping) else thing:
                add(part)
            digest.update(b"]")
        else:
            digest.update(f"{thing!r},".encode())

    add(things)
    return digest.hexdigest()[:24]


def _hashable(column: pd.Series) -> np.ndarray:
    if isinstance(column.dtype, np.dtype) and column.dtype.kind in "fiu":
        return column.to_numpy()
    return pd.util.hash_pandas_object(column, index=False).to_numpy()


@cache
def _method() -> str:
    """The release, its code and its libraries, so that no correction meets a stale layer."""
    package = Path(__file__).parents[2]
    parts = ("spatial", "legacy", "study")
    sources = [path for part in parts for path in (package / part).rglob("*.py")]
    code = [np.frombuffer(source.read_bytes(), np.uint8) for source in sorted(sources)]
    libraries = np.__version__, shapely.geos_version, pyproj.proj_version_str
    return fingerprint(__version__, code, libraries)


def recalled(step: Callable[..., Arrays], *inputs: Any, **how: Any) -> Arrays:
    """The `Recall` that keeps a step's arrays between runs."""
    if shipped := precomputed(step, inputs):
        return shipped
    entry = LayerCache(step.__module__, step.__name__, inputs)
    if (found := entry.get(step.__name__)) is not None:
        return tuple(found.values())
    arrays = step(*inputs, **how)
    entry.put(step.__name__, {str(number): array for number, array in enumerate(arrays)})
    entry.tidy()
    return arrays


def precomputed(step: Callable[..., Arrays], inputs: Sequence[Any]) -> Arrays:
    """The step's arrays if they ship with the package, as those of the default sea do."""
    with suppress(Exception), zipfile.ZipFile(bundled.PRECOMPUTED) as archive:
        names = [name.removesuffix(".npy") for name in archive.namelist()]
        if any(name.startswith(step.__name__) for name in names):
            key = portable_key(step, inputs)
            return tuple(_summed(_read(archive, name)) for name in names if name.startswith(key))
    return ()


def portable_key(step: Callable[..., Arrays], inputs: Sequence[Any]) -> str:
    """A key that is the same on every machine, though their last digits and their PROJ differ."""

    def rough(thing: Any) -> Any:
        if isinstance(thing, Plane):
            thing = thing.lonlat(np.array([[1000.0, 1000.0]]))
        if isinstance(thing, float | tuple) or getattr(thing, "dtype", None) == np.float64:
            return np.asarray(thing, np.float32)
        return thing

    return f"{step.__name__}-{fingerprint([rough(thing) for thing in inputs])}"


def as_changes(array: np.ndarray) -> np.ndarray:
    """Whole numbers ship as their changes from row to row, which compress far better."""
    return np.diff(array, axis=0, prepend=array[:1] * 0) if array.dtype.kind == "i" else array


def _summed(array: np.ndarray) -> np.ndarray:
    return array.cumsum(axis=0, out=array) if array.dtype.kind == "i" else array


class LayerCache:
    """Named sets of arrays that follow from these `inputs`."""

    def __init__(self, *inputs: Any) -> None:
        self.folder = cache_folder() / "layers" / fingerprint(_method(), inputs)
        with suppress(OSError):
            os.utime(self.folder)

    def get(self, name: str) -> dict[str, np.ndarray] | None:
        with (
            suppress(Exception),  # Damage shows as errors of many kinds.
            zipfile.ZipFile(self.folder / f"{name}.npz") as archive,
        ):
            keys = json.loads(archive.comment)  # A zip's own list of members has no checksum.
            if archive.namelist() == [f"{key}.npy" for key in keys]:
                return {key: _read(archive, key) for key in keys}
        return None

    def put(self, name: str, arrays: Mapping[str, Any]) -> None:
        unfinished = self.folder / f"{uuid.uuid4().hex}.part"
        with suppress(OSError):
            try:
                self.folder.mkdir(parents=True, exist_ok=True)
                with unfinished.open("wb") as file, zipfile.ZipFile(file, "w") as archive:
                    archive.comment = json.dumps(list(arrays)).encode()
                    for key, values in arrays.items():
                        with archive.open(f"{key}.npy", "w") as member:
                            np.save(member, values, allow_pickle=False)
                unfinished.replace(self.folder / f"{name}.npz")
            finally:
                unfinished.unlink(missing_ok=True)

    def tidy(self) -> None:
        """Forget the entries that were used longest ago, once the cache is over its size."""
        entries, total = [], 0
        for entry in _listed(self.folder.parent):
            with suppress(OSError):  # It may be a stray file, or another run may be removing it.
                size = sum(file.stat().st_size for file in entry.iterdir())
                entries.append((entry.stat().st_mtime, size, entry))
        for _, size, entry in sorted(entries, reverse=True):
            total += size
            if total > _MOST_BYTES and entry != self.folder:
                shutil.rmtree(entry, ignore_errors=True)


def _listed(folder: Path) -> list[Path]:
    with suppress(OSError):
        return list(folder.iterdir())
    return []


def _read(archive: zipfile.ZipFile, key: str) -> np.ndarray:
    with archive.open(f"{key}.npy") as member:
        array = np.lib.format.read_array(member, allow_pickle=False)
        member.read()  # A member's checksum is checked only at its end.
    return array
