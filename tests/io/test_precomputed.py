"""What ships ready made is what the code would make today. data/precompute.py remakes it."""

import numpy as np
import pandas as pd
import pytest

import lobstergis
from lobstergis.io import bundled
from lobstergis.io.results import layer_cache

pytestmark = pytest.mark.filterwarnings("ignore::lobstergis.LobsterGISWarning")


def seabed_and_steps_computed(cache, monkeypatch):
    monkeypatch.setenv("LOBSTERGIS_CACHE", str(cache))
    points = np.random.default_rng(0).uniform((-72, 40, 1), (-52, 52, 400), (3000, 3))
    found = lobstergis.seabed(pd.DataFrame(points, columns=["longitude", "latitude", "depth"]))
    return found, {path.stem for path in cache.rglob("*.npz")}


def test_the_default_sea_computes_nothing_and_a_damaged_file_is_done_without(tmp_path, monkeypatch):
    shipped, computed = seabed_and_steps_computed(tmp_path / "first", monkeypatch)
    steps = {name.split("-")[0] for name in np.load(bundled.PRECOMPUTED)}
    assert {"linked_pieces", "search", "first_arrivals", "_variograms"} <= steps - computed

    (tmp_path / "cut.npz").write_bytes(bundled.PRECOMPUTED.read_bytes()[:100_000])
    monkeypatch.setattr(bundled, "PRECOMPUTED", tmp_path / "cut.npz")
    rebuilt, computed = seabed_and_steps_computed(tmp_path / "second", monkeypatch)
    assert steps <= computed
    assert shipped["temperature"].count() > 1000
    pd.testing.assert_frame_equal(shipped, rebuilt, rtol=0, atol=1e-6)


def test_a_key_overlooks_the_last_digits_alone():
    places = np.random.default_rng(0).uniform(-900, 900, (50, 2))
    same, rounded, moved = (
        layer_cache.portable_key(len, [xy]) for xy in (places, places * (1 + 1e-14), places + 0.01)
    )
    assert same == rounded != moved
