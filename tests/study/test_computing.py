"""Tiles, threads, a cluster and the cache: none of them changes a result."""

import os
import signal
from contextlib import ExitStack

import pytest
import xarray as xr
from distributed import LocalCluster

import lobstergis
from lobstergis import InputError
from lobstergis.study.tiles import Computing
from lobstergis.workflows.map_growth import write_layers
from tests.study.ocean import Ocean

KRIGING_STEP = "Measuring distances through water"


@pytest.fixture
def empty_cache(tmp_path, monkeypatch):
    monkeypatch.setenv("LOBSTERGIS_CACHE", str(tmp_path / "cache"))
    return tmp_path / "cache"


def layers_from(folder, options, computing, progress=lambda *_: None):
    folder.mkdir()
    with ExitStack() as files:
        write_layers(lobstergis.fit_map(**options, progress=progress), folder, computing, files)
    return xr.load_dataset(folder / "layers.nc", decode_coords="all", decode_timedelta=False)


def test_tile_size_and_workers_on_a_real_coast(bundled_run, tmp_path, empty_cache):
    found = layers_from(tmp_path / "run", {"resolution": 8}, Computing(workers=3, tile_size=37))
    xr.testing.assert_identical(found, bundled_run.layers)


def test_a_cluster_whose_worker_dies(ocean_run, ocean_options, tmp_path, empty_cache):
    cluster = LocalCluster(
        n_workers=2, threads_per_worker=1, dashboard_address=None, host="127.0.0.1"
    )
    with cluster, cluster.get_client() as client:
        first, killed = client.run(os.getpid), []

        def kill_one(step, share):
            if step == "Mapping k" and share > 0.2 and not killed:
                killed.append(min(first.values()))
                os.kill(killed[0], signal.SIGKILL)

        computing = Computing(1, cluster.scheduler_address, tile_size=8)
        found = layers_from(tmp_path / "run", ocean_options, computing, kill_one)
        assert killed[0] not in client.run(os.getpid).values()
        assert max(client.run(lambda dask_worker: dask_worker.state.executed_count).values()) > 10
    xr.testing.assert_identical(found, ocean_run.layers)


def test_a_scheduler_address_that_is_none(tmp_path):
    with pytest.raises(InputError, match="No Dask scheduler answers"):
        lobstergis.map_growth(tmp_path / "run", scheduler="nonsense://127.0.0.1")


def test_the_cache_follows_content_and_settings(ocean_options, tmp_path, empty_cache):
    def kriges(name, **changes):
        steps = set()
        options = ocean_options | changes
        layers = layers_from(tmp_path / name, options, Computing(1), lambda s, _: steps.add(s))
        return KRIGING_STEP in steps, layers["temperature"]

    atlas = tmp_path / "temperature.nc"
    Ocean().atlas("temperature").to_netcdf(atlas)
    kriged, first = kriges("first")
    assert kriged
    kriged, recalled = kriges(
        "another model, a copied file", model="environment", temperature=atlas
    )
    assert not kriged
    xr.testing.assert_identical(recalled, first)
    assert kriges("other months", months=7)[0]

    (Ocean().atlas("temperature") + 1).to_netcdf(atlas)
    xr.testing.assert_allclose(kriges("changed file", temperature=atlas)[1], first + 1, atol=1e-3)
    for entry in empty_cache.rglob("*-0-0.npz"):
        entry.write_bytes(entry.read_bytes()[:200])
    kriged, mended = kriges("damaged cache")
    assert kriged
    xr.testing.assert_identical(mended, first)
