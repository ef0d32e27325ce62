import os
from pathlib import Path

import pytest


@pytest.fixture(scope="session")
def reference():
    """The folder of other people's data and peers' results, which the project may not ship."""
    folder = os.environ.get("LOBSTERGIS_REFERENCE_DATA")
    if not folder:
        pytest.skip("LOBSTERGIS_REFERENCE_DATA is unset, so the reference data is not at hand")
    return Path(folder).resolve()


@pytest.fixture(scope="session", autouse=True)
def private_cache(tmp_path_factory):
    """Keep the tests out of the user's own cache."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("LOBSTERGIS_CACHE", str(tmp_path_factory.mktemp("cache")))
        yield
