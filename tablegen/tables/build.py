"""Fill a store with the chunks of a range. Workers compute them, and only this process writes."""

import contextlib
import math
import os
from collections.abc import Callable

from ..quantities import ArgumentError
from .errors import TableError
from .files import absolute, writing_to
from .manifest import Manifest
from .recipe import DEFAULT_ACCURACY, TAU_MAX, ChunkKey
from .store import LocalStore, cache_store_path
from .workers import Job, on_cluster, on_cores

Progress = Callable[[int, int], None]
"""Told how many chunks are done, and of how many."""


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
    # Connect first, so that a mistyped address leaves the store as it was.
    with on_cluster(scheduler) if scheduler is not None else on_cores(workers) as compute:
        store = _store_for(path, accuracy)
        keys = store.manifest.chunks((2, 3) if dim is None else (dim,), tau_min, tau_max)
        store.plan(keys)
        store.repair()
        jobs = _jobs(store.manifest, [key for key in keys if not store.has(key)])
        done = len(keys) - len(jobs)
        progress(done, len(keys))
        with writing_to(store.path), contextlib.closing(compute(jobs)) as chunks:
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
    if workers is not None and scheduler is not None:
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
