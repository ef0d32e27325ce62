"""Results that appear whole or not at all, and never in place of someone else's file.

A hidden record in each output folder lists the files that lobstergis wrote there, with their
checksums. That is how a rerun tells its own earlier results from the user's work.
"""

import errno
import filecmp
import hashlib
import json
import os
import re
import shutil
import sqlite3
import sys
import uuid
from collections.abc import Iterable, Iterator, Sequence
from contextlib import ExitStack, closing, contextmanager, suppress
from pathlib import Path, PurePath
from typing import Any
from urllib.parse import quote

import pandas as pd

from lobstergis.errors import InputError, LobsterGISError, OutputError
from lobstergis.io.results.staging import RECORD, Stage, open_stage, stays_inside
from lobstergis.io.sources import misread_by_pyogrio, user_path
from lobstergis.io.tables.delimited import FORMULA_START

_FORMAT_VERSION = 1
_SETTINGS = "study.toml"
_COPIED_INPUTS = "inputs/"
_SIDECARS = (".aux.xml", ".ovr", "-wal", "-shm", "-journal")
_NO_ROOM = (errno.ENOSPC, errno.EFBIG, errno.EDQUOT)
_GDAL = ("rasterio", "pyogrio")
_AMPLE_BYTES = 2_000_000_000
_PLAIN_NUMBER = re.compile(r"[+-]?(\d+[.,]?\d*|[.,]\d+)([eE][+-]?\d+)?|-")


@contextmanager
def staged_folder(
    out: str | os.PathLike,
    *,
    inputs: Iterable[object] = (),
    overwrite: bool = False,
    names: Iterable[str] = (),
    derived: Sequence[str] = (),
) -> Iterator[Path]:
    """Yield an empty folder whose files move into `out` together when the block succeeds.

    Files of the run that this one replaces are removed. `inputs` are never replaced (entries that
    are not paths are ignored), and other people's files only with `overwrite`. `names` lists
    files that are sure to be written, so that a clash is refused before the work begins. `derived`
    lists files that a later job may have made from the earlier run, which go with it.
    """
    target = _Destination(Path(out), inputs, overwrite)
    with _publishing([target]):
        target.check(names)
        yield target.staged
        target.swap(replaces_run=True, derived=derived)


@contextmanager
def staged_files(
    paths: Sequence[str | os.PathLike], *, inputs: Iterable[object] = (), overwrite: bool = False
) -> Iterator[list[Path]]:
    """Yield a temporary path for each of `paths`; as `staged_folder`, but nothing is removed."""
    files = [user_path(path) for path in paths]
    files = [file.parent.resolve() / file.name for file in files]
    if twice := [file for file in files if files.count(file) > 1]:
        raise InputError(f"Two results would both be written to {twice[0]}. Choose another name.")
    inputs = list(inputs)
    targets = {file.parent: _Destination(file.parent, inputs, overwrite) for file in files}
    with _publishing(list(targets.values())):
        for file in files:
            targets[file.parent].check([file.name])
        yield [targets[file.parent].staged / file.name for file in files]
        for target in targets.values():
            target.swap(replaces_run=False)


def write_csv(frame: pd.DataFrame, path: str | os.PathLike) -> None:
    """Write UTF-8 CSV in which no text can run as a spreadsheet formula."""
    text = csv_text(frame)
    # Excel needs the byte-order mark to show accents; plain files are spared it.
    Path(path).write_bytes(text.encode("utf-8" if text.isascii() else "utf-8-sig"))


def csv_text(frame: pd.DataFrame) -> str:
    """What `write_csv` writes, for output that the user may redirect to a file."""
    safe = pd.DataFrame(frame).rename(columns=_guarded)
    for position, dtype in enumerate(safe.dtypes):
        if dtype.kind == "O":
            safe.isetitem(position, safe.iloc[:, position].astype(object).map(_guarded))
    text = safe.to_csv(index=False, lineterminator="\n")
    if "\r" in text:  # A cell's carriage return is quoted only if lines end with one.
        text = safe.to_csv(index=False, lineterminator="\r\n")
    return text


def _guarded(value: Any) -> Any:
    risky = isinstance(value, str) and FORMULA_START.match(value)
    return f"'{value}" if risky and not _PLAIN_NUMBER.fullmatch(value) else value


@contextmanager
def _publishing(targets: Sequence["_Destination"]) -> Iterator[None]:
    """Give each destination a stage, and keep their swaps only if all of them succeed."""
    with ExitStack() as stack:
        for target in targets:
            with _as_output_error(target.folder):
                target.stage = stack.enter_context(open_stage(target.folder))
        try:
            yield
        except LobsterGISError:
            raise
        except Exception as error:
            # Each library has its own way to report a full disk, so ask the disk as well.
            for target in targets:
                if getattr(error, "errno", None) in _NO_ROOM or not target.stage.has_room():
                    raise _no_room(target.folder, error) from error
                if isinstance(error, OSError) and target.stage.folder.name in str(error):
                    raise _cannot_write(target.folder, error) from error
            # netCDF4 reports a failed write as a RuntimeError.
            if targets and (type(error).__module__.startswith(_GDAL) or "NetCDF:" in str(error)):
                raise _library_failed(targets[0], error) from error
            raise
        for target in targets:
            target.stage.keep()


def _no_room(folder: Path, error: Exception | None = None) -> OutputError:
    limit, code = _size_limit(), getattr(error, "errno", None)
    if code == errno.EFBIG or (limit and code not in _NO_ROOM):
        cause = limit or "A file would be larger than that disk allows. Choose another --out."
        return OutputError(f"Cannot write the results in {folder}. {cause} Nothing was changed.")
    return OutputError(
        f"There is no room for the results in {folder}. Free some disk space or choose another "
        "--out. Nothing was changed."
    )


def _size_limit() -> str:
    """What to say of a limit on the size of this process's files, if there is one."""
    if sys.platform == "win32":
        return ""
    import resource

    limit = resource.getrlimit(resource.RLIMIT_FSIZE)[0]
    if not 0 <= limit < _AMPLE_BYTES:
        return ""
    return f"Files are limited to {limit / 1e3:,.0f} kB here. Raise that limit (ulimit -f)."


def _library_failed(target: "_Destination", error: Exception) -> OutputError:
    """GDAL deletes a file that it could not finish, and so hides that the disk was full."""
    free = shutil.disk_usage(target.stage.root).free
    if free < _AMPLE_BYTES:
        advice = f"Its disk has {free / 1e6:,.0f} MB free. Free some space or choose another --out."
    else:
        advice = "If that names a file of an earlier run, the file is damaged: repeat that run."
    return OutputError(
        f"Cannot make the results in {target.folder}: {str(error).rstrip('.')}. "
        f"{_size_limit() or advice} Nothing was changed."
    )


def _cannot_write(folder: Path, error: OSError) -> OutputError:
    if error.errno in _NO_ROOM:
        return _no_room(folder, error)
    culprit = Path(error.filename).name if error.filename2 else "the results"
    return OutputError(
        f"Cannot write {culprit} in {folder}: {error.strerror or error}. If a file there is open "
        "in QGIS, Excel or another program, close it; or choose another --out. Nothing was changed."
    )


@contextmanager
def _as_output_error(folder: Path) -> Iterator[None]:
    try:
        yield
    except LobsterGISError:
        raise
    except OSError as error:
        raise _cannot_write(folder, error) from error


class _Destination:
    """One output folder: what in it is ours, and what must be left alone."""

    stage: Stage

    def __init__(self, folder: Path, inputs: Iterable[object], overwrite: bool) -> None:
        self.folder = user_path(folder).resolve()
        self._overwrite = overwrite
        self._inputs = [user_path(p) for p in inputs if isinstance(p, str | os.PathLike)]
        with _as_output_error(self.folder):
            for path in (self.folder, *self.folder.parents):
                if path.exists() and not path.is_dir():
                    raise OutputError(f"{path} is a file, not a folder. Choose another --out.")

    @property
    def staged(self) -> Path:
        return self.stage.new / self.folder.relative_to(self.stage.root)

    def check(self, names: Iterable[str]) -> None:
        """Refuse if writing these files would destroy something."""
        with _as_output_error(self.folder):
            record = self._read_record()
            for name in names:
                self._check_one(name, record)

    def swap(self, *, replaces_run: bool, derived: Sequence[str] = ()) -> None:
        """Put the staged files in place, until the stage is kept or undone."""
        with _as_output_error(self.folder):
            files = sorted(path for path in self.staged.rglob("*") if path.is_file())
            names = [path.relative_to(self.staged).as_posix() for path in files]
            self.check(names)
            if not self.stage.has_room() or any(map(_is_cut_short, files)):
                raise _no_room(self.folder)
            record = self._read_record()
            run, stale = self._succeed(names, record, derived) if replaces_run else (None, [])
            record = {n: entry for n, entry in record.items() if n not in stale and self._has(n)}
            record |= {n: {"checksum": _checksum(self.staged / n), "run": run} for n in names}
            content = {"format_version": _FORMAT_VERSION, "files": record}
            (self.staged / RECORD).write_text(json.dumps(content, indent=1), encoding="utf-8")
            sidecars = [name + ending for name in [*names, *stale] for ending in _SIDECARS]
            sidecars = [name for name in sidecars if not self._is_input(name)]
            outgoing = filter(self._has, dict.fromkeys([*names, *stale, *sidecars, RECORD]))
            incoming = [self._first_missing(name) for name in [RECORD, *names]]
            self.stage.swap(
                [(self.folder / name).relative_to(self.stage.root) for name in outgoing],
                list(dict.fromkeys(incoming)),
            )

    def _check_one(self, name: str, record: dict[str, dict]) -> None:
        path, new = self.folder / name, self.staged / name
        if name.endswith(".gpkg") and (trouble := misread_by_pyogrio(path)):
            raise OutputError(f"Cannot write {path}: {trouble}. Choose another --out.")
        if "/" in name and not stays_inside(Path(name).parent, self.folder):
            raise OutputError(f"{path.parent} is a link to another folder. Choose another --out.")
        if not self._has(name):
            return
        if not path.is_file():
            raise OutputError(f"{path} is a folder or a link, not a file. Choose another --out.")
        if self._is_input(name):
            # A run may repeat itself from its own settings and its own copies of the inputs.
            same = new.is_file() and filecmp.cmp(path, new, shallow=False)
            pending = name.startswith(_COPIED_INPUTS) and not new.exists()
            if not (same or pending or (name == _SETTINGS and (name in record or self._overwrite))):
                raise OutputError(f"{path} is an input and would be lost. Choose another --out.")
        elif not self._overwrite and not self._is_ours(name, record):
            why = "has been changed since lobstergis wrote it"
            why = why if name in record else "exists and was not written by lobstergis"
            raise OutputError(f"{path} {why}. Choose another --out, or add --overwrite.")

    def _succeed(
        self, names: list[str], record: dict[str, dict], derived: Sequence[str]
    ) -> tuple[str, list[str]]:
        """This run's id, and what is left over from the earlier runs that wrote the same files."""
        results = {name: entry["run"] for name, entry in record.items() if entry["run"]}
        for name, run in results.items():
            repeats = name == _SETTINGS or name.startswith(_COPIED_INPUTS)
            if self._is_input(".") or (self._is_input(name) and not repeats):
                return run, []  # A job that reads a run's results adds to that run.
        replaced = {results[name] for name in names if name in results}
        left = [name for name, run in results.items() if run in replaced and name not in names]
        left += [name for name in derived if name in record and name not in [*names, *left]]
        stale = [name for name in left if self._is_ours(name, record) and not self._is_input(name)]
        return min(replaced, default=uuid.uuid4().hex[:8]), stale

    def _first_missing(self, name: str) -> Path:
        """The file, or the outermost new folder above it, which can move in with one rename."""
        path = self.folder / name
        while not path.parent.exists():
            path = path.parent
        return path.relative_to(self.stage.root)

    def _has(self, name: str) -> bool:
        return os.path.lexists(self.folder / name)

    def _is_input(self, name: str) -> bool:
        for path in self._inputs:
            with suppress(OSError):
                if path.samefile(self.folder / name):
                    return True
        return False

    def _is_ours(self, name: str, record: dict[str, dict]) -> bool:
        path = self.folder / name
        if name not in record or not path.is_file():
            return False
        # A record may hold the checksum of a GeoPackage's bytes, if its layers could not be read.
        return any(record[name]["checksum"] == way(path) for way in (_checksum, _bytes_checksum))

    def _read_record(self) -> dict[str, dict]:
        try:
            content = json.loads((self.folder / RECORD).read_text(encoding="utf-8"))
            if content["format_version"] > _FORMAT_VERSION:
                raise OutputError(
                    f"{self.folder} holds results of a newer lobstergis. Upgrade, or choose "
                    "another --out."
                )
            return {
                name: {"checksum": entry["checksum"], "run": entry["run"] and str(entry["run"])}
                for name, entry in content["files"].items()
                if stays_inside(name, self.folder)
            }
        except (FileNotFoundError, ValueError, KeyError, TypeError, AttributeError, RecursionError):
            return {}  # Without a readable record, nothing here counts as ours.


def _is_cut_short(path: Path) -> bool:
    """GDAL may run out of room on a GeoTIFF's last tile, clear its scratch file and say nothing."""
    with path.open("rb") as file:
        if file.read(4) not in (b"II*\0", b"II+\0"):
            return False
    import rasterio

    try:
        with rasterio.open(path, driver="GTiff") as raster:
            rows, columns = raster.shape
            raster.read(window=((rows - 1, rows), (columns - 1, columns)))
    except rasterio.errors.RasterioIOError:
        return True
    return False


def _checksum(path: Path) -> str:
    if path.suffix.lower() == ".gpkg":
        with suppress(sqlite3.Error):
            return _features_checksum(path)
    return _bytes_checksum(path)


def _bytes_checksum(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def _features_checksum(path: Path) -> str:
    """QGIS changes a GeoPackage's bytes merely by opening it, so go by what its layers hold."""
    digest = hashlib.sha256()
    with suppress(FileNotFoundError):
        if Path(f"{path}-wal").stat().st_size:  # saved edits that are not yet in the file itself
            digest.update(b"edited")
    layers = "SELECT table_name FROM gpkg_contents WHERE table_name != 'layer_styles' ORDER BY 1"
    with closing(sqlite3.connect(f"{_sqlite_address(path)}?immutable=1", uri=True)) as database:
        for (layer,) in database.execute(layers).fetchall():
            digest.update(layer.encode())
            quoted = layer.replace('"', '""')
            for row in database.execute(f'SELECT * FROM "{quoted}"'):  # nosec B608
                digest.update(ascii(row).encode())
    return digest.hexdigest()


def _sqlite_address(path: PurePath) -> str:
    r"""SQLite refuses an address with a host, so a network share's server goes into the path.

    >>> from pathlib import PureWindowsPath
    >>> _sqlite_address(PureWindowsPath(r"\\server\maps\Gaspé #2.gpkg"))
    'file:////server/maps/Gasp%C3%A9%20%232.gpkg'
    """
    name = path.as_posix()
    return "file://" + quote(os.fsencode(name if name.startswith("/") else f"/{name}"), safe="/:")
