import os
from pathlib import Path

import pytest

import lobstergis
from tests.study.ocean import Ocean


@pytest.fixture(scope="session")
def reference():
    """The folder of other people's data and peers' results, which the project may not ship."""
    folder = os.environ.get("LOBSTERGIS_REFERENCE_DATA")
    if not folder:
        pytest.skip("LOBSTERGIS_REFERENCE_DATA is unset, so the reference data is not at hand")
    return Path(folder).resolve()


@pytest.fixture(scope="session")
def bundled_run(tmp_path_factory, private_cache):
    """The main job on the bundled data, in coarse cells."""
    return lobstergis.map_growth(tmp_path_factory.mktemp("bundled") / "run", resolution=8)


@pytest.fixture(scope="session")
def bundled_map(private_cache):
    return lobstergis.fit_map()


@pytest.fixture(scope="session")
def ocean_map(ocean_options, private_cache):
    return lobstergis.fit_map(**ocean_options)


@pytest.fixture(scope="session")
def ocean_options(tmp_path_factory):
    return Ocean().write(tmp_path_factory.mktemp("ocean"))


@pytest.fixture(scope="session")
def ocean_run(tmp_path_factory, ocean_options, private_cache):
    """The main job on a made-up ocean."""
    return lobstergis.map_growth(tmp_path_factory.mktemp("made_up") / "run", **ocean_options)
