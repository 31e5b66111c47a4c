"""Fill a store: on this machine's cores, or on a Dask cluster."""

import concurrent.futures
import contextlib
import math
import multiprocessing
import os
import signal
import threading
from collections.abc import Callable, Generator

from ..quantities import ArgumentError
from .chunks import Chunk, compute_chunk
from .errors import TableError
from .manifest import Manifest
from .recipe import DEFAULT_ACCURACY, REVISION, TAU_MAX, ChunkKey, Table
from .store import LocalStore, absolute, cache_store_path

Job = tuple[Table, int, float]
Progress = Callable[[int, int], None]
"""Told how many chunks are done, and of how many."""

CONNECT_SECONDS = 10
WORKER_SECONDS = 60


def build_tables(
    path: str | os.PathLike[str] | None = None,
    *,
    dim: int | None = None,
    tau_min: float = 0.0,
    tau_max: float = TAU_MAX,
    accuracy: float | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: Progress = lambda done, total: None,
) -> tuple[LocalStore, int]:
    """Build what is missing or damaged in a range. Returns the store and the chunks computed.

    Without a path it fills the user's cache. Without an accuracy, an existing store keeps its own.
    """
    _check_request(dim, tau_min, tau_max, workers, scheduler)
    store = _store_for(path, accuracy)
    keys = store.manifest.chunks((2, 3) if dim is None else (dim,), tau_min, tau_max)
    store.plan(keys)
    store.repair()
    jobs = _jobs(store.manifest, [key for key in keys if not store.has(key)])
    done = len(keys) - len(jobs)
    progress(done, len(keys))
    chunks = _on_cluster(jobs, scheduler) if scheduler else _on_cores(jobs, workers or _cores())
    with contextlib.closing(chunks):
        for count, chunk in enumerate(chunks, start=done + 1):
            store.put(*chunk)
            progress(count, len(keys))
    return store, len(jobs)


def _check_request(
    dim: int | None, tau_min: float, tau_max: float, workers: int | None, scheduler: str | None
) -> None:
    if dim not in (None, 2, 3):
        raise ArgumentError("dim", f"dim must be 2 or 3, not {dim!r}")
    if not 0 < tau_max <= TAU_MAX:
        raise ArgumentError(
            "tau_max", f"the largest tau must be above 0 and at most {TAU_MAX:g}, not {tau_max!r}"
        )
    if not 0 <= tau_min <= tau_max:
        raise ArgumentError(
            "tau_min", f"the least tau must be from 0 to the largest, {tau_max:g}, not {tau_min!r}"
        )
    if workers is not None and workers < 1:
        raise ArgumentError("workers", f"workers must be at least 1, not {workers!r}")
    if workers is not None and scheduler:
        raise ArgumentError("workers", "give workers or a scheduler: a cluster has its own workers")


def _store_for(path: str | os.PathLike[str] | None, accuracy: float | None) -> LocalStore:
    wanted = Manifest.new(DEFAULT_ACCURACY if accuracy is None else accuracy)
    folder = cache_store_path() if path is None else absolute(path)
    if folder == cache_store_path() and wanted.accuracy != DEFAULT_ACCURACY:
        raise ArgumentError(
            "accuracy",
            f"the cache holds tables of accuracy {DEFAULT_ACCURACY:g}; give a folder for others, "
            "and name it in GREENBD_TABLES to use them by default",
        )
    store = LocalStore.create(folder, wanted)
    if accuracy is not None and store.manifest.accuracy != accuracy:
        raise TableError(
            f"{folder} holds tables of accuracy {store.manifest.accuracy:g}, not {accuracy:g}; "
            "choose another folder, or delete that one"
        )
    store.check_extendable()
    return store


def _jobs(manifest: Manifest, keys: list[ChunkKey]) -> list[Job]:
    """The slowest first, so that no worker is left with one at the end."""

    def cost(job: Job) -> tuple[bool, int]:
        table, band, _ = job
        return table.angles != "all" and band == 0, math.prod(table.shape)

    jobs = [(manifest.tables[key.table], key.band, manifest.accuracy) for key in keys]
    return sorted(jobs, key=cost, reverse=True)


def _cores() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def _on_cores(jobs: list[Job], workers: int) -> Generator[Chunk, None, None]:
    workers = min(workers, len(jobs), _cores())
    if workers <= 1:
        yield from (compute_chunk(*job) for job in jobs)
        return
    context = multiprocessing.get_context("spawn")
    stopped, stop = context.Pipe(duplex=False)
    pool = concurrent.futures.ProcessPoolExecutor(workers, context, _follow_parent, (stopped,))
    try:
        for future in concurrent.futures.as_completed(
            pool.submit(compute_chunk, *job) for job in jobs
        ):
            yield future.result()
    except concurrent.futures.BrokenExecutor:
        raise TableError(
            "a worker process died, perhaps for lack of memory; run the build again, with fewer "
            "workers, and it goes on from here"
        ) from None
    finally:
        stop.close()
        pool.shutdown(cancel_futures=True)


def _follow_parent(stopped: "multiprocessing.connection.Connection") -> None:
    """End this worker when the parent closes its end of the pipe, as it does even if killed."""

    def watch() -> None:
        stopped.poll(None)
        os._exit(0)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=watch, daemon=True).start()


def _on_cluster(jobs: list[Job], address: str) -> Generator[Chunk, None, None]:
    """Workers send the bytes back, so they need no shared disk."""
    try:
        import distributed
    except ImportError:
        raise TableError("a scheduler needs Dask: install greenbd with its 'dask' extra") from None
    try:
        client = distributed.Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError, TypeError) as error:
        raise TableError(f"cannot reach a Dask scheduler at {address}: {error}") from None
    with client:
        try:
            client.wait_for_workers(1, timeout=WORKER_SECONDS)
            futures = (client.submit(_compute_as, REVISION, job, pure=False) for job in jobs)
            for future in distributed.as_completed(futures, loop=client.loop):
                yield future.result()
        except TableError:
            raise
        except (Exception, concurrent.futures.CancelledError) as error:
            raise TableError(
                f"the cluster at {address} failed: {error}. It needs workers with this release "
                "of greenbd. Run the build again, and it goes on from here"
            ) from error


def _compute_as(revision: int, job: Job) -> Chunk:
    if revision != REVISION:
        raise TableError("a worker has another release of greenbd; install the same on them all")
    return compute_chunk(*job)
