"""The bundled year effects, as data/fit_years.py packs them."""

import io
from functools import cache
from pathlib import Path

import numpy as np

from lobstergis.io.bundled import FOLDER
from lobstergis.spatial.years import YearEffects

YEAR_EFFECTS = FOLDER / "year_effects.npz"
STEP = 0.05
"""Degrees C in one stored unit."""


@cache
def year_effects(path: Path = YEAR_EFFECTS) -> YearEffects:
    with np.load(io.BytesIO(path.read_bytes())) as file:
        stored = dict(file)
    kept = stored.pop("kept")
    for name in ("change", "sd"):
        packed = np.cumsum(stored[name], axis=2)
        stored[name] = np.full((*packed.shape[:2], *kept.shape, packed.shape[-1]), np.nan, "f4")
        stored[name][:, :, kept] = STEP * packed
    return YearEffects(stored.pop("years").tolist(), shared=stored.pop("shared").item(), **stored)
