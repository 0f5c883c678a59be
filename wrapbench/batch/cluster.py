"""Running the tasks on a Dask cluster.

A Dask task cannot be stopped, and a crash in one takes its neighbours along. So each task only
hands its file to a process of the same kind as a local run uses.
"""

import logging
import os
import queue
import secrets
from collections.abc import Generator
from contextlib import suppress
from itertools import islice
from typing import Any

from wrapbench import __version__
from wrapbench.batch.processes import Pool, Task
from wrapbench.errors import InputError, WrapbenchError
from wrapbench.runtime.children import Message
from wrapbench.runtime.progress import thread_count

_CONNECT_SECONDS = 10
_SUBMITTED_AHEAD = 10_000
_pools: dict[str, Pool] = {}  # on a Dask worker, by run


def run_on_cluster(
    address: str, tasks: dict[str, Task], jobs: int | None, timeout: float | None
) -> Generator[tuple[str, Message], None, None]:
    """Each task's key and result, as they finish."""
    run, waiting = secrets.token_hex(8), iter(tasks.items())
    running: dict[Any, str] = {}
    finished: queue.SimpleQueue[Any] = queue.SimpleQueue()
    with _connect(address) as client:
        _check_workers(client)
        try:
            while True:
                for name, task in islice(waiting, (jobs or _SUBMITTED_AHEAD) - len(running)):
                    future = client.submit(_wrapbench_file, run, _Opaque(task), timeout, pure=False)
                    running[future] = name
                    future.add_done_callback(finished.put)
                if not running:
                    return
                with suppress(queue.Empty):
                    future = finished.get(timeout=0.25)
                    yield running.pop(future), _result_of(future, address)
                if client.status != "running":
                    raise _lost(address)
        finally:
            if client.status == "running":
                with suppress(Exception):  # what is missed here ends by itself when idle
                    client.cancel(list(running))
                    client.run(_close_pool, run, on_error="ignore")


class _Opaque:
    """Keeps Dask from searching the task for keys and nested tasks."""

    def __init__(self, task: Task) -> None:
        self.task = task


def _connect(address: str) -> Any:
    try:
        from distributed import Client
    except ImportError:
        raise InputError("--scheduler needs Dask: pip install 'dask[distributed]'") from None
    try:
        return Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"No Dask scheduler answers at {address}: {error}") from None


def _check_workers(client: Any) -> None:
    versions = client.run(_installed_version, on_error="return")
    for worker, version in versions.items():
        if version != __version__:
            raise InputError(
                f"The Dask worker {worker} needs wrapbench {__version__}, but gave: {version}"
            )
    if not versions:
        logging.getLogger("wrapbench").warning("The cluster has no workers yet; waiting for one.")


def _result_of(future: Any, address: str) -> Message:
    try:
        return future.result()
    except Exception as error:
        if future.cancelled() or future.client.status != "running":
            raise _lost(address) from None
        return {"ok": False, "error": f"Dask gave up on it: {type(error).__name__}: {error}"}


def _lost(address: str) -> WrapbenchError:
    return WrapbenchError(f"The scheduler at {address} dropped the run. Run it again to resume.")


def _installed_version() -> str:
    return __version__


def _wrapbench_file(run: str, opaque: _Opaque, timeout: float | None) -> Message:
    # Dask gives a worker a task for each of its cores.
    threads = thread_count() if os.environ.get("WRAPBENCH_THREADS") else 1
    return _pools.setdefault(run, Pool(threads)).run(opaque.task, timeout)


def _close_pool(run: str) -> None:
    if pool := _pools.pop(run, None):
        pool.close()
