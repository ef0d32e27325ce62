"""One function over many tasks, on this machine's cores or on a Dask cluster."""

import uuid
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from functools import partial
from typing import Any

from lobstergis.errors import InputError, LobsterGISError
from lobstergis.version import __version__

_CONNECT_SECONDS = 10
_WAIT_FOR_WORKERS_SECONDS = 120


def in_parallel(
    work: Callable[..., Any], tasks: Iterable[tuple], workers: int, scheduler: str | None
) -> Iterator[tuple[tuple, Any]]:
    """Each task with `work(*task)`, in order. Few are under way at once, to bound memory."""
    with _cluster(work, scheduler) if scheduler else _threads(work, workers) as (start, width):
        pending: deque[tuple[tuple, Callable[[], Any]]] = deque()
        for task in tasks:
            pending.append((task, start(*task)))
            if len(pending) > 2 * width:
                done, result = pending.popleft()
                yield done, result()
        for done, result in pending:
            yield done, result()


@contextmanager
def _threads(work: Callable[..., Any], workers: int) -> Iterator[tuple[Callable, int]]:
    pool = ThreadPoolExecutor(workers)
    try:
        yield (lambda *task: pool.submit(work, *task).result), workers
    finally:
        pool.shutdown(cancel_futures=True)


@contextmanager
def _cluster(work: Callable[..., Any], address: str) -> Iterator[tuple[Callable, int]]:
    with connect(address) as client:
        from distributed import KilledWorker, WorkerPlugin

        # The scheduler hands a plugin to every worker, also to one that replaces a dead one.
        carrier, name = WorkerPlugin(), f"lobstergis-{uuid.uuid4().hex}"
        carrier.work, carrier.idempotent = work, False  # type: ignore[attr-defined]
        client.register_plugin(carrier, name=name)

        def start(*task: Any) -> Callable[[], Any]:
            future = client.submit(_on_worker, name, [_Opaque(task)], pure=False)
            return partial(_collect, client, future)

        try:
            yield start, sum(client.nthreads().values()) or 1
        except KilledWorker:
            raise LobsterGISError(
                f"Workers of the cluster at {address} keep dying on one task. Give each about "
                "1 GB of memory, or leave out --scheduler."
            ) from None
        finally:
            if client.status == "running":
                client.unregister_worker_plugin(name)


class _Opaque:
    """Keeps Dask from taking a task's arguments apart."""

    def __init__(self, task: tuple) -> None:
        self.task = task


def _on_worker(name: str, wrapped: list[_Opaque]) -> Any:
    from distributed import get_worker

    return get_worker().plugins[name].work(*wrapped[0].task)  # type: ignore[attr-defined]


def _collect(client: Any, future: Any) -> Any:
    while True:
        try:
            return future.result(timeout=5)
        except TimeoutError:
            _await_workers(client)
        except Exception as error:
            if client.status == "running" and not future.cancelled():
                raise
            raise LobsterGISError(
                "The connection to the Dask scheduler was lost. Nothing was written; run again."
            ) from error


def _await_workers(client: Any) -> None:
    try:
        client.wait_for_workers(1, timeout=_WAIT_FOR_WORKERS_SECONDS)
    except TimeoutError:
        raise LobsterGISError(
            f"The Dask cluster has had no worker for {_WAIT_FOR_WORKERS_SECONDS} seconds. Start "
            "one, or leave out --scheduler."
        ) from None


@contextmanager
def connect(address: str) -> Iterator[Any]:
    """A client of the cluster, whose workers all have this version of lobstergis."""
    try:
        from distributed import Client
    except ImportError:
        raise InputError("--scheduler needs Dask: pip install 'lobstergis[dask]'.") from None
    try:
        client = Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(
            f"No Dask scheduler answers at {address!r} ({error}). Give its address, such as "
            "tcp://HOST:8786."
        ) from None

    def version() -> str:  # local, so that it reaches a worker that cannot import this module
        try:
            return __import__("lobstergis").__version__
        except ImportError:
            return "none"

    with client:
        _await_workers(client)
        for worker, found in client.run(version, on_error="ignore").items():
            if found != __version__:
                raise InputError(
                    f"The Dask worker {worker} has lobstergis version: {found}. Install "
                    f"{__version__} on every worker."
                )
        yield client
