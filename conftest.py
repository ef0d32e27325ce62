"""Fixtures that the tests share with the examples in the docstrings."""

import os
import threading

import pytest

from lobstergis import errors
from lobstergis.io.remote import downloads
from tests.io.remote.mirror import Mirror


@pytest.fixture(scope="session", autouse=True)
def private_cache(tmp_path_factory):
    """Keep the tests out of the user's own cache, and let their workers share one."""
    with pytest.MonkeyPatch.context() as patch:
        shared = tmp_path_factory.getbasetemp()
        if "PYTEST_XDIST_WORKER" in os.environ:
            shared = shared.parent
        patch.setenv("LOBSTERGIS_CACHE", os.environ.get("LOBSTERGIS_TEST_CACHE", f"{shared}/cache"))
        yield


@pytest.fixture(scope="session", autouse=True)
def messages_name_flags():
    """Tests read messages as they are written. tests/options/test_keywords.py has Python's form."""
    errors.speaks_in_flags = True


@pytest.fixture
def mirror(monkeypatch, tmp_path):
    """A server on this computer, in place of the data services."""
    with Mirror() as server:
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        monkeypatch.setenv("LOBSTERGIS_MIRROR", server.url)
        monkeypatch.setenv("LOBSTERGIS_CACHE", str(tmp_path / "cache"))
        monkeypatch.setenv("no_proxy", "127.0.0.1")
        monkeypatch.setattr(downloads, "PAUSES_S", (0, 0, 0))
        yield server
        server.closing.set()
        server.shutdown()


@pytest.fixture(autouse=True)
def examples_run_apart(request):
    """An example writes in an empty folder, and downloads from the mirror."""
    if isinstance(request.node, pytest.DoctestItem):
        request.getfixturevalue("monkeypatch").chdir(request.getfixturevalue("tmp_path"))
        if request.node.name.endswith(".fetch"):
            request.getfixturevalue("mirror")
