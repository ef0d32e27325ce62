"""Remake lobstergis/bundled/precomputed.npz: the costly steps that rest on bundled data alone.

python data/precompute.py

Run it after changing the bundled data or one of those steps. tests/io/test_precomputed.py fails
until you do.
"""

import os
import tempfile
from unittest import mock

import numpy as np

import lobstergis
from lobstergis.io import bundled
from lobstergis.io.results import layer_cache


def computed_afresh() -> dict[str, np.ndarray]:
    """The arrays of every step that the default sea recalls, named and packed for shipping."""
    packed = {}

    def record(step, inputs):
        arrays, key = step(*inputs), layer_cache.portable_key(step, inputs)
        packed.update({f"{key}-{i}": layer_cache.as_changes(one) for i, one in enumerate(arrays)})
        return arrays

    with (
        tempfile.TemporaryDirectory() as empty,
        mock.patch.dict(os.environ, LOBSTERGIS_CACHE=empty),
        mock.patch.object(layer_cache, "precomputed", record),
    ):
        lobstergis.seabed(at=(43, -68))
    return packed


if __name__ == "__main__":
    np.savez_compressed(bundled.PRECOMPUTED, allow_pickle=False, **computed_afresh())
    print(f"{bundled.PRECOMPUTED}: {bundled.PRECOMPUTED.stat().st_size:,} bytes")
