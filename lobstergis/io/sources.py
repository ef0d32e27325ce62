"""Finding the file behind a source, and unpacking it if need be."""

import gzip
import os
import tempfile
import zipfile
import zlib
from collections.abc import Collection, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path, PurePosixPath
from typing import IO, Any

from lobstergis.errors import InputError

MAX_UNPACKED_BYTES = 2_000_000_000
_SIDECARS = (".shx", ".dbf", ".prj", ".cpg", ".hdr", ".tfw")
_COMPANIONS = {
    ".shp": _SIDECARS[:4],
    ".tab": (".map", ".dat", ".id"),
    ".mif": (".mid",),
    **dict.fromkeys([".asc", ".tif", ".tiff", ".bil", ".flt"], _SIDECARS[2:]),
}
_IN_WORKBOOKS = {"xl/workbook.xml", "xl/workbook.bin", "content.xml"}
_OLD_EXCEL = b"\xd0\xcf\x11\xe0"


@dataclass(frozen=True)
class Limit:
    """The most `bytes` that a file may unpack to, and what to do about more."""

    bytes: int
    advice: str

    def check(self, size: int, label: str, about: str = "") -> None:
        if size > self.bytes:
            raise InputError(
                f"{label} holds {about}{size / 1e6:,.0f} MB unpacked, and the limit is "
                f"{self.bytes / 1e6:,.0f} MB. {self.advice}"
            )


@dataclass(frozen=True)
class Source:
    """A plain file or an object in memory, with the words that name it in messages."""

    content: Any
    label: str
    name: str = ""
    part: str | None = None  # the variable, band or layer chosen with FILE#PART

    def choose(self, problem: str, parts: Collection[object]) -> InputError:
        """The refusal of a source in which the variable, band or layer is unclear."""
        listed = ", ".join(map(str, parts))
        if not self.name:
            return InputError(f"{self.label} {problem}. Pass one of these alone: {listed}.")
        return InputError(
            f"{self.label} {problem}. Choose from {listed} by adding it to the file's name, "
            f"as in {self.name}#{next(iter(parts))}"
        )


def user_path(text: str | os.PathLike) -> Path:
    """A path with its ~ expanded. Unlike Path.expanduser, it leaves ~$tags.xlsx as it is."""
    if "\0" in os.fspath(text):
        raise InputError(f"{os.fspath(text)!r} cannot be a file's name. Check the path.")
    return Path(os.path.expanduser(text))  # noqa: PTH111


def split_source(source: str | os.PathLike) -> tuple[Path, str | None]:
    """The file and the part of FILE#PART. A file that has # in its own name is left whole.

    >>> split_source("ocean.nc#bottomT")[1]
    'bottomT'
    """
    path = user_path(source)
    name, mark, part = path.name.rpartition("#")
    if mark and name and not os.path.exists(path):  # noqa: PTH110 (Path.exists can raise)
        return path.with_name(name), part
    return path, None


def companion_files(path: str | os.PathLike) -> list[Path]:
    """The file itself, then the files beside it that are part of it, such as a .dbf or .prj."""
    file, _ = split_source(path)
    if _is_geodatabase(file):
        return sorted(file.glob("*.gdbtabl?"))
    beside = [
        next(filter(Path.is_file, map(file.with_suffix, (ending, ending.upper()))), None)
        for ending in _COMPANIONS.get(file.suffix.lower(), ())
    ]
    return [file, *filter(None, beside)]


def misread_by_pyogrio(path: Path) -> str:
    """Why pyogrio would open another file than this one, if it would.

    It takes a path that has no drive letter for an address, in which these marks have meanings.
    """
    from pyogrio.util import vsi_path

    if path.suffix == ".zip" or vsi_path(str(path)) == str(path):
        return ""
    marks = " or ".join(mark for mark in "!;?" if mark in str(path)) or "that name"
    return f"the library for GeoPackages and Shapefiles cannot take a path with {marks} in it"


@contextmanager
def opened(source: Any, what: str, suffixes: Collection[str]) -> Iterator[list[Source]]:
    """The source as plain files: a zip archive gives each member that has one of `suffixes`."""
    if not isinstance(source, str | os.PathLike):
        yield [Source(source, f"The {what} {type(source).__name__}")]
        return
    advice = "Unpack it yourself and name the unpacked file, of which only the study area is read."
    label = f"The {what} file {split_source(source)[0]}"
    with unpacked(source, label, suffixes, Limit(MAX_UNPACKED_BYTES, advice)) as files:
        yield files


@contextmanager
def unpacked(
    source: str | os.PathLike, label: str, suffixes: Collection[str], limit: Limit
) -> Iterator[list[Source]]:
    path, part = split_source(source)
    start = b"" if ".gdb" in suffixes and _is_geodatabase(path) else _first_bytes(path, label)
    if not start.startswith((b"\x1f\x8b", b"PK\x03\x04")) or is_workbook(path):
        yield [Source(path, label, path.name, part)]
        return
    with tempfile.TemporaryDirectory(prefix="lobstergis-", ignore_cleanup_errors=True) as folder:
        try:
            if start.startswith(b"PK"):
                files = _unzip(path, Path(folder), label, suffixes, limit)
                found = [Source(f, f"{label} ({f.name})", path.name, part) for f in files]
            else:
                found = [Source(_gunzip(path, Path(folder), label, limit), label, path.name, part)]
        except (EOFError, zlib.error, zipfile.BadZipFile, gzip.BadGzipFile) as error:
            raise damaged(label, error) from error
        except (OSError, RuntimeError) as error:  # zipfile raises the latter for want of a password
            raise InputError(f"{label} cannot be unpacked: {error}") from error
        yield found


def damaged(label: str, cause: object) -> InputError:
    return InputError(f"{label} is damaged or cut short ({cause}). Download or copy it again.")


def is_workbook(path: Path) -> bool:
    with path.open("rb") as file, suppress(zipfile.BadZipFile, NotImplementedError, UnicodeError):
        start = file.read(4)
        names = zipfile.ZipFile(file).namelist() if start.startswith(b"PK") else []
        return start == _OLD_EXCEL or bool(_IN_WORKBOOKS.intersection(names))
    return False


def _is_geodatabase(path: Path) -> bool:
    return path.suffix.lower() == ".gdb" and (path / "a00000001.gdbtable").is_file()


def _first_bytes(path: Path, label: str) -> bytes:
    try:
        if path.is_dir():
            raise InputError(f"{label} is a folder. Name the files inside it.")
        with path.open("rb") as file:
            start = file.read(200)
    except FileNotFoundError:
        raise InputError(f"{label} does not exist. Check its name and folder.") from None
    except OSError as error:
        raise InputError(f"{label} cannot be opened: {error.strerror}.") from error
    if not start:
        raise InputError(f"{label} is empty. Download or copy it again.")
    if start.lstrip().lower().startswith((b"<!doctype html", b"<html")):
        raise InputError(
            f"{label} is a web page, not data. Download the file itself. If the page is the table, "
            "open it in a spreadsheet and save it as CSV."
        )
    return start


def _gunzip(path: Path, folder: Path, label: str, limit: Limit) -> Path:
    target = folder / (path.stem if path.suffix.lower() == ".gz" else path.name)
    # The size at the end of a gzip file is noise if the file is cut short, so unpack to find out.
    with gzip.open(path) as packed:
        _copy(packed, target, label, limit)
    for ending in (".prj", ".PRJ"):
        if (projection := path.with_name(target.stem + ending)).is_file():
            target.with_suffix(".prj").write_bytes(projection.read_bytes())
    return target


def _unzip(
    path: Path, folder: Path, label: str, suffixes: Collection[str], limit: Limit
) -> list[Path]:
    with zipfile.ZipFile(path) as archive:
        members = {}
        for member in archive.infolist():
            name = PurePosixPath(member.filename.replace("\\", "/"))
            ending = ".gdb" if name.suffix.startswith(".gdb") else name.suffix.lower()
            hidden = name.name.startswith(".") or member.is_dir()
            if ending in {*suffixes, *_SIDECARS} and not hidden:
                members[name] = member
        limit.check(sum(member.file_size for member in members.values()), label)
        # Folders are numbered, so that no name in the archive can point outside ours.
        parents = list(dict.fromkeys(name.parent for name in members))
        files = []
        for name, member in sorted(members.items(), key=lambda pair: pair[0]):
            inner = folder / str(parents.index(name.parent))
            inner = inner.with_suffix(".gdb") if name.suffix.startswith(".gdb") else inner
            inner.mkdir(exist_ok=True)
            with archive.open(member) as packed:
                _copy(packed, file := inner / name.name.replace(":", "_"), label, limit)
            files.append(inner if inner.suffix else file)
    if wanted := [file for file in dict.fromkeys(files) if file.suffix.lower() in suffixes]:
        return wanted
    raise InputError(f"{label} holds no file that ends in {', '.join(sorted(suffixes))}.")


def _copy(packed: IO[bytes] | gzip.GzipFile, target: Path, label: str, limit: Limit) -> None:
    with target.open("wb") as file:
        while block := packed.read(1 << 22):
            limit.check(file.tell() + len(block), label, "more than ")
            file.write(block)
