"""A hidden work folder whose files are swapped into place together, or not at all.

No file system renames several files at once. So every old file is moved out before any new one
is moved in, and two runs are never mixed. A swap that was killed is mended by filling gaps alone:
with the old files if no new one had arrived, and otherwise with the rest of the new. Nothing is
removed or replaced, and no list of names is believed, since the folder may come from anyone.
"""

import os
import shutil
import sys
import uuid
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path, PureWindowsPath
from typing import IO

from lobstergis.errors import InputError

RECORD = ".lobstergis.json"
"""The list of our files in a folder. It is the first to move in."""
_PREFIX = ".lobstergis-unfinished-"
_SWAPPING = "journal.json"  # Only its presence counts.


def stays_inside(name: str | Path, folder: Path) -> bool:
    """Whether a relative path lies below the folder, on any system, once links are followed."""
    path = PureWindowsPath(name)
    if not path.parts or path.anchor or ".." in path.parts:
        return False
    return Path(os.path.realpath(folder / name)).is_relative_to(os.path.realpath(folder))


def mend_interrupted(folder: Path) -> None:
    """Call this before reading a run: it may have been killed while its files were being moved."""
    _clear_abandoned(folder)
    for marker in folder.glob(f"{_PREFIX}*/{_SWAPPING}"):
        raise InputError(
            f"The results in {folder} are only partly in place, and the rest are in "
            f"{marker.parent.name}. If a job is writing there, wait for it. Otherwise copy the "
            "folder to a disk where you may write, or delete that subfolder and repeat the job."
        )


class Stage:
    """The work folder inside `root`. Its folder `new` mirrors `root`."""

    def __init__(self, folder: Path) -> None:
        self.folder, self.root = folder, folder.parent
        self.new, self._old = folder / "new", folder / "old"
        self._swapping = folder / _SWAPPING
        self._moves: list[tuple[Path, Path]] = []

    def swap(self, outgoing: Sequence[Path], incoming: Sequence[Path]) -> None:
        """Move files out of `root` and others in from `new`, all named relative to `root`."""
        for path in self.new.rglob("*"):
            if path.is_file():
                with path.open("rb+") as file:
                    os.fsync(file)
        with self._swapping.open("wb") as marker:
            os.fsync(marker)
        moves = [(self.root / name, self._old / name) for name in outgoing]
        moves += [(self.new / name, self.root / name) for name in incoming]
        for source, target in moves:
            self._moves.append((source, target))
            _move(source, target)

    def keep(self) -> None:
        """Make the swap final."""
        self._moves.clear()
        self._swapping.unlink()

    def undo(self) -> None:
        """Reverse this process's own swap, if it was not kept."""
        for source, target in reversed(self._moves):
            if not os.path.lexists(source):
                _move(target, source)
        self._swapping.unlink(missing_ok=True)

    def mend(self) -> None:
        """Fill the gaps that a killed swap left. This is safe to interrupt and to repeat."""
        if not self._swapping.exists():
            return
        side = self._old if any(self.new.rglob(RECORD)) else self.new
        for path in sorted(side.rglob("*")):
            name = path.relative_to(side)
            staged = stays_inside(path.relative_to(self.folder), self.folder)
            vacant = stays_inside(name, self.root) and not os.path.lexists(self.root / name)
            if staged and vacant and path.is_file() and not path.is_symlink():
                _move(path, self.root / name)
        self._swapping.unlink()

    def has_room(self) -> bool:
        """Whether the disk takes more data. GDAL may leave a file short without saying so."""
        try:
            with (self.folder / "probe").open("wb") as probe:
                probe.write(os.urandom(16_384))
                probe.flush()
                os.fsync(probe)
            (self.folder / "probe").unlink()
        except OSError:
            return False
        return True


@contextmanager
def open_stage(folder: Path) -> Iterator[Stage]:
    """A stage on the disk of `folder`, which need not exist yet and is not created."""
    root = next(path for path in (folder, *folder.parents) if path.exists())
    _clear_abandoned(root)
    stage = Stage(root / f"{_PREFIX}{uuid.uuid4().hex[:8]}")
    stage.folder.mkdir()
    try:
        with (stage.folder / "lock").open("wb", buffering=0) as lock:
            if _try_lock(lock):
                lock.write(b"held")
            (stage.new / folder.relative_to(root)).mkdir(parents=True)
            try:
                yield stage
            finally:
                stage.undo()
    finally:
        if not stage._swapping.exists():  # Otherwise it still holds the earlier results.
            shutil.rmtree(stage.folder, ignore_errors=True)


def _clear_abandoned(root: Path) -> None:
    """Mend and remove the stages of killed runs, whose locks died with them."""
    for folder in root.glob(f"{_PREFIX}*"):
        path = folder / "lock"
        with suppress(OSError):
            is_linked = Path(os.path.realpath(path)) != root.resolve() / folder.name / path.name
            if is_linked or not path.is_file():
                continue
            with path.open("rb+", buffering=0) as lock:
                if not (_try_lock(lock) and lock.read(1)):
                    continue
                Stage(folder).mend()
            shutil.rmtree(folder)


def _try_lock(file: IO[bytes]) -> bool:
    try:
        if sys.platform == "win32":
            import msvcrt

            msvcrt.locking(file.fileno(), msvcrt.LK_NBLCK, 1)
        else:
            import fcntl

            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except OSError:
        return False
    return True


def _move(source: Path, target: Path) -> None:
    target.parent.mkdir(parents=True, exist_ok=True)
    source.replace(target)
