"""Cloud-optimised GeoTIFFs, written a tile at a time."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from concurrent.futures import Executor, Future, ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np
import rasterio
import rasterio.shutil
from rasterio.windows import Window

from lobstergis.layers import LAYERS
from lobstergis.spatial.grid import TILE, Grid, Tile

Bands = Mapping[str, tuple[str, str]]
"""Each band's name, with the column that fills it and its unit."""
_GDAL_CACHE_MB = 48
_UNITS = {"year-1": "1/year", "degree_Celsius": "degC", "K": "degC", "1e-3": "", "1": ""}


def bands_by_file(sexes: Sequence[str]) -> dict[str, Bands]:
    """Every GeoTIFF that a map can have."""
    files: dict[str, Any] = defaultdict(dict)
    for sex, layer in product(sexes, (layer for layer in LAYERS.values() if layer.file)):
        unit = _UNITS.get(layer.unit, layer.unit)
        files[layer.file.format(sex)][layer.band] = layer.column.format(sex), unit
    return files


class GeoTiffs:
    """Several open files that take the same tiles."""

    def __init__(self, drafts: dict[Path, tuple[Any, Bands]], pool: Executor) -> None:
        self._drafts, self._pool = drafts, pool
        self._finishing: list[Future] = []

    def write(self, tile: Tile, cells: np.ndarray, columns: Mapping[str, np.ndarray]) -> None:
        window = Window(tile.column, tile.row, tile.width, tile.height)
        for file, bands in self._drafts.values():
            block = np.stack([tile.filled(cells, columns[column]) for column, _ in bands.values()])
            file.write(block, window=window)

    def start_finishing(self) -> list[Future]:
        for path in list(self._drafts):
            self._drafts.pop(path)[0].close()
            self._finishing.append(self._pool.submit(_finish, path))
        return self._finishing


@contextmanager
def geotiffs(
    files: Mapping[Path, Bands], grid: Grid, tags: Mapping[str, str], workers: int = 1
) -> Iterator[GeoTiffs]:
    """Tiles go to sparse drafts: a cloud-optimised file can only be laid out once it is whole.

    The files are whole on leaving. `start_finishing` lets that work run beside other work.
    """
    with (
        rasterio.Env(GDAL_CACHEMAX=_GDAL_CACHE_MB * 2**20),
        ThreadPoolExecutor(workers) as pool,
        ExitStack() as stack,
    ):
        drafts = {}
        for path, bands in files.items():
            draft = rasterio.open(
                _draft(path), "w", driver="GTiff", width=grid.width, height=grid.height,
                count=len(bands), dtype="float32", nodata=np.nan, crs=grid.crs,
                transform=grid.transform, tiled=True, blockxsize=TILE, blockysize=TILE,
                interleave="band", sparse_ok=True, bigtiff="yes",
            )  # fmt: skip
            stack.enter_context(draft)
            draft.descriptions = tuple(bands)
            draft.units = tuple(unit for _, unit in bands.values())
            draft.update_tags(**tags)
            drafts[path] = draft, bands
        yield (opened := GeoTiffs(drafts, pool))
        for finishing in opened.start_finishing():
            finishing.result()


def _draft(path: Path) -> Path:
    return path.with_name(f"{path.name}.draft")


def _finish(path: Path) -> None:
    with rasterio.Env(COG_TMP_COMPRESSION="PACKBITS"):
        rasterio.shutil.copy(
            _draft(path), path, driver="COG", compress="DEFLATE", level=1, blocksize=TILE,
            resampling="NEAREST", bigtiff="IF_SAFER",
        )  # fmt: skip
    _draft(path).unlink()
