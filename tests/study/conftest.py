import pytest


@pytest.fixture(scope="package")
def cluster():
    """Two workers on this computer. One that is killed is replaced."""
    from distributed import LocalCluster

    with LocalCluster(
        n_workers=2, threads_per_worker=1, dashboard_address=None, host="127.0.0.1"
    ) as local:
        yield local
