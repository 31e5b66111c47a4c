"""Where chunks are computed: on this machine's cores, or on a Dask cluster."""

import concurrent.futures
import contextlib
import functools
import multiprocessing
import os
import signal
import threading
from collections.abc import Callable, Generator, Iterator
from multiprocessing.connection import Connection
from typing import Any

from ..machine import available_cores, available_memory
from .chunks import Chunk, compute_chunk
from .errors import TableError
from .recipe import REVISION, Table

Job = tuple[Table, int, float]
"""The arguments of `compute_chunk`."""

Compute = Callable[[list[Job]], Generator[Chunk, None, None]]
"""Yields the chunks as they finish. Closing it abandons the rest."""

CONNECT_SECONDS = 10
WORKER_SECONDS = 60
_WORKER_BYTES = 300e6


@contextlib.contextmanager
def on_cores(workers: int | None) -> Iterator[Compute]:
    """Up to `workers` processes, or as many as memory holds, and no more than there are cores."""
    wanted = workers or int(available_memory() / _WORKER_BYTES)
    yield functools.partial(_in_processes, min(wanted, available_cores()))


@contextlib.contextmanager
def on_cluster(address: str) -> Iterator[Compute]:
    """Workers send the bytes back, so they need no shared disk."""
    try:
        import distributed
    except ImportError:
        raise TableError("a scheduler needs Dask: install greenbd with its 'dask' extra") from None
    if not address.strip():
        raise TableError("the scheduler's address is empty; give it as tcp://HOST:PORT")
    try:
        client = distributed.Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError, TypeError, RuntimeError) as error:
        raise TableError(f"cannot reach a Dask scheduler at {address}: {error}") from None
    with client:
        yield functools.partial(_on_dask, client, address)


def _in_processes(workers: int, jobs: list[Job]) -> Generator[Chunk, None, None]:
    workers = min(workers, len(jobs))
    if workers <= 1:
        yield from (compute_chunk(*job) for job in jobs)
        return
    context = multiprocessing.get_context("spawn")
    stopped, stop = context.Pipe(duplex=False)
    pool = concurrent.futures.ProcessPoolExecutor(workers, context, _follow_parent, (stopped,))
    try:
        futures = (pool.submit(compute_chunk, *job) for job in jobs)
        for future in concurrent.futures.as_completed(futures):
            yield future.result()
    except concurrent.futures.BrokenExecutor:
        raise TableError(
            "a worker process died, perhaps for lack of memory; run the build again, with fewer "
            "workers, and it goes on from here"
        ) from None
    except BaseException:
        stop.close()
        raise
    finally:
        pool.shutdown(cancel_futures=True)


def _follow_parent(stopped: Connection) -> None:
    """End this worker when the parent closes its end of the pipe, as it does even if killed."""

    def watch() -> None:
        with contextlib.suppress(OSError):
            stopped.poll(None)
        os._exit(0)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=watch, daemon=True).start()


def _on_dask(client: Any, address: str, jobs: list[Job]) -> Generator[Chunk, None, None]:
    import distributed

    try:
        client.wait_for_workers(1, timeout=WORKER_SECONDS)
        futures = (client.submit(_compute_as, REVISION, job, pure=False) for job in jobs)
        for future in distributed.as_completed(futures, loop=client.loop):
            yield future.result()
    except TableError:
        raise
    except Exception as error:
        raise TableError(
            f"the cluster at {address} failed: {error}. It needs workers with this release of "
            "greenbd. Run the build again, and it goes on from here"
        ) from error


def _compute_as(revision: int, job: Job) -> Chunk:
    if revision != REVISION:
        raise TableError("a worker has another release of greenbd; install the same on them all")
    return compute_chunk(*job)
