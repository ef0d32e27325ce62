"""The change of sea that the settings ask for."""

import os
from pathlib import Path

import numpy as np

from lobstergis.errors import InputError, warn
from lobstergis.io.grids.rasters import read_raster
from lobstergis.options.change import LARGEST_WARMING
from lobstergis.progress import Progress
from lobstergis.spatial.change import Change, Warming
from lobstergis.spatial.surface import Surface
from lobstergis.study.geography import Geography
from lobstergis.study.settings import Settings


def read_change(settings: Settings, geography: Geography, progress: Progress) -> Change | None:
    given = settings.warming
    if given is None:
        return None
    if isinstance(given, float):
        return Warming(given, f"{given:+g} °C".replace("-", "−"))
    surface = Surface(read_raster(given, geography.window, what="warming", crs=settings.grid_crs))
    if (largest := np.nanmax(np.abs(surface.values))) > LARGEST_WARMING:
        raise InputError(
            f"The --warming raster holds a change of {largest:g} degrees C. Give the change in "
            "temperature, not the future temperature, and check its nodata value."
        )
    if (typical := np.nanmedian(surface.values)) < 0:
        warn(
            f"The --warming raster is mostly negative (median {typical:.2g}), so it cools the "
            "sea. Check that it holds the change in temperature, not in salinity."
        )
    is_file = isinstance(given, str | os.PathLike)
    return Warming(surface, Path(given).name if is_file else f"≈ {typical:+.1f} °C")
