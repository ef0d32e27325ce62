"""Downloads that are made once, and kept in the cache."""

import math
import shutil
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path

from lobstergis.errors import DownloadError, InputError, OutputError
from lobstergis.io.cache import cache_folder
from lobstergis.io.remote import services
from lobstergis.progress import Progress, silent
from lobstergis.spatial.plane import Bounds

Make = Callable[[Path, Path, services.Report], None]


def gebco_cut(bounds: Bounds, progress: Progress = silent) -> Path:
    """A NetCDF file of GEBCO's 15-second grid that covers the bounds.

    Its edges are whole half degrees, so that studies of much the same area share it.
    """
    west, south = (math.floor(2 * edge) / 2 for edge in bounds[:2])
    east, north = (math.ceil(2 * edge) / 2 for edge in bounds[2:])
    cut = west, south, east, north
    services.check_extent(cut)
    with folder_for(cut) as folder:
        path = folder / "gebco_cut.nc"
        try:
            keep(
                path, partial(services.fetch_bathymetry, bounds=cut), "Downloading GEBCO", progress
            )
        except DownloadError as error:
            raise DownloadError(
                f"--bathymetry gebco needs the internet once for each area, and the download "
                f"failed. {error} Try again, or download the area from gebco.net and give that "
                "file as --bathymetry, or leave the option out to use the bundled depths."
            ) from error
    return path


@contextmanager
def folder_for(area: Bounds) -> Iterator[Path]:
    """The cache's folder for an area, with a name such as 71W_41.5N_64W_46N."""
    signs = ("EW", "NS", "EW", "NS")
    name = "_".join(f"{abs(v):g}{sign[v < 0]}" for v, sign in zip(area, signs, strict=True))
    folder = cache_folder().resolve() / "downloads" / name
    try:
        folder.mkdir(parents=True, exist_ok=True)
        yield folder
    except DownloadError:
        raise
    except (OSError, RuntimeError) as error:  # NetCDF and GDAL report a full disk as the latter.
        raise OutputError(
            f"Cannot write in {folder}: {getattr(error, 'strerror', None) or error}. Free some "
            "space, or set LOBSTERGIS_CACHE to another folder."
        ) from error


def keep(path: Path, make: Make, step: str, progress: Progress) -> None:
    """The file appears only when it is whole; until then its pieces wait in a folder beside it."""
    if path.exists():
        return
    work = path.with_suffix(".unfinished")
    work.mkdir(exist_ok=True)
    staged = work / path.name
    staged.unlink(missing_ok=True)
    progress(step, 0)
    try:
        make(staged, work, partial(progress, step))
    except InputError as error:
        shutil.rmtree(work)  # Wrong data must not be resumed.
        raise DownloadError(str(error)) from error
    staged.replace(path)
    shutil.rmtree(work)
    progress(step, 1)
