"""NetCDF files at any path. Nothing else in the package hands a path to the NetCDF library.

On Windows that library reads a path in the system's code page, while netCDF4 writes it in UTF-8,
so one accent in a folder's name hides the file (Unidata/netcdf4-python#1482).
"""

import ctypes
import errno
import os
import shutil
import sys
import tempfile
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, Literal

import netCDF4
import xarray as xr

Mode = Literal["r", "w"]
_ENCODING = "mbcs" if sys.platform == "win32" else sys.getfilesystemencoding()


class _File(netCDF4.Dataset):
    def filepath(self, encoding: str | None = None) -> str:
        """xarray asks for this, and names no encoding."""
        return super().filepath(encoding or _ENCODING)


@contextmanager
def netcdf_file(path: Path, mode: Mode = "r") -> Iterator[netCDF4.Dataset]:
    with _reachable(path.absolute(), mode) as name, _File(name, mode, encoding=_ENCODING) as file:
        yield file


@contextmanager
def netcdf_dataset(path: Path, **decoding: Any) -> Iterator[xr.Dataset]:
    """A lazy dataset. `decoding` goes to `xarray.open_dataset`."""
    with netcdf_file(path) as file:
        yield lazy_dataset(file, **decoding)


def lazy_dataset(file: netCDF4.Dataset, **decoding: Any) -> xr.Dataset:
    return xr.open_dataset(xr.backends.NetCDF4DataStore(file), **decoding)


def write_netcdf(
    data: xr.Dataset | xr.DataArray, path: Path, encoding: Mapping[Any, Any] | None = None
) -> None:
    if isinstance(data, xr.DataArray):
        data = data.to_dataset(name=data.name or "values")
    with netcdf_file(path, "w") as file:
        store = xr.backends.NetCDF4DataStore(file, mode="w")
        data.compute().dump_to_store(store, encoding=encoding)


@contextmanager
def _reachable(path: Path, mode: Mode) -> Iterator[Path]:
    """The file by a name that the library can spell or, failing that, a stand-in for it."""
    if mode == "w":
        path.touch()  # Only a file that exists has a short name.
    if name := _spelled(path):
        yield name
        return
    with _scratch_folder(path) as folder:
        stand_in = Path(folder, "stand_in.nc")
        if mode == "r":
            shutil.copyfile(path, stand_in)
        yield stand_in
        if mode == "w":
            shutil.copyfile(stand_in, path)  # Moved, it would stay private to this user.


def _spelled(path: Path) -> Path | None:
    for name in (path, _short_name(path)):
        with suppress(UnicodeEncodeError):
            str(name).encode(_ENCODING)
            return name
    return None


def _short_name(path: Path) -> Path:
    """Such as C:\\Users\\UKASZ~1. Windows keeps these on its own disk, and seldom on others."""
    if sys.platform == "win32":
        name = ctypes.create_unicode_buffer(32_768)
        if ctypes.windll.kernel32.GetShortPathNameW(str(path), name, len(name)):
            return Path(name.value)
    return path


def _scratch_folder(path: Path) -> tempfile.TemporaryDirectory[str]:
    """The usual place for one has the user's name in it, which may be the very trouble."""
    for place in (tempfile.gettempdir(), os.environ.get("PROGRAMDATA"), os.environ.get("PUBLIC")):
        if place and (name := _spelled(Path(place))) and name.is_dir():
            return tempfile.TemporaryDirectory(
                prefix="lobstergis-", dir=name, ignore_cleanup_errors=True
            )
    reason = "NetCDF cannot spell this path here; use names without accents"
    raise OSError(errno.EILSEQ, reason, str(path))
