"""The data that ships in the package, so that the main job runs offline."""

import gzip
import io
from functools import cache
from pathlib import Path

import numpy as np
import shapely

from lobstergis.options.settings import is_word
from lobstergis.spatial.correction.field import Correction

FOLDER = Path(__file__).parents[1] / "bundled"
BOUNDS = (-82.0, 31.0, -44.0, 59.0)
SITES = FOLDER / "site_growth.csv"
ATLAS = FOLDER / "woa18_monthly.nc"
BATHYMETRY = FOLDER / "gebco_2025_6min.nc"
HABITAT = FOLDER / "habitat.csv"
SURVEY_CORRECTION = FOLDER / "survey_correction.npz"
PRECOMPUTED = FOLDER / "precomputed.npz"

CREDITS = {
    "atlas": "World Ocean Atlas 2018 (NOAA NCEI), 1 degree",
    "surveys": (
        "fitted to NOAA NEFSC's bottom trawl and EcoMon surveys, and to Fisheries and Oceans "
        "Canada's Maritimes research vessel survey, southern Gulf snow crab survey and Atlantic "
        "Zone Monitoring Program"
    ),
    "bathymetry": "GEBCO Compilation Group (2025), sampled at 6 arc-minutes; not for navigation",
    "habitat": "fitted to survey tows of NOAA NEFSC and Fisheries and Oceans Canada",
    "coastline": "GSHHG 2.3.6 (Wessel and Smith)",
    "mask": "Sea within 200 nautical miles of the GSHHG coastline (not a legal EEZ)",
}
ELSEWHERE = (
    " The bundled data covers the northwest Atlantic only; `lobstergis fetch --bounds W,S,E,N` "
    "downloads data for any coast."
)


def is_bundled(source: object) -> bool:
    """Whether a source is the word that stands for the bundled data."""
    return is_word(source, "bundled")


def land() -> shapely.MultiPolygon:
    """The land inside BOUNDS, lakes included, in longitude and latitude."""
    return _shape("land")


def sea_mask() -> shapely.MultiPolygon:
    """The sea inside BOUNDS that lies within 200 nautical miles of any land."""
    return _shape("sea_200nm")


def survey_correction(path: Path = SURVEY_CORRECTION) -> Correction:
    """The correction of the bundled atlas's temperature, as data/fit_surveys.py packs it."""
    with np.load(io.BytesIO(path.read_bytes())) as stored:
        # Each month is stored as its change from the one before, which compresses better.
        offsets, roots = (
            np.cumsum(stored[name], axis=0, dtype="f4").T * stored[f"{name}_step"]
            for name in ("offsets", "root_precision")
        )
        return Correction(
            stored["longitude"].astype(float), stored["latitude"].astype(float),
            float(stored["spacing"]), stored["levels"], offsets, roots**2,
        )  # fmt: skip


@cache
def _shape(name: str) -> shapely.MultiPolygon:
    return shapely.from_wkb(gzip.decompress((FOLDER / f"{name}.wkb.gz").read_bytes()))
