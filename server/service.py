"""Where each request runs, so that no kind of work holds up a cheaper one.

event loop      a few lookups in chunks that are in memory
light queue     threads: jobs of some milliseconds
wide queue      a thread: the estimate for a large broadcast, which is itself some work
file queue      threads: reading and checking the store
heavy queue     processes: large bodies, long jobs and all of mpmath
build queue     processes: chunks that are not built yet
"""

from collections import defaultdict
from collections.abc import AsyncIterator, Callable
from contextlib import asynccontextmanager, suppress
from functools import partial
from typing import TypeVar

import anyio
import anyio.abc
import anyio.to_thread

from ..tablegen.tables.recipe import ChunkKey
from .admission import Bodies, JobQueue
from .jobs import Answer, Job, RawRequest, answer, warm_up
from .limits import Limits
from .parsing import unpacked_size
from .refusal import Refusal
from .table_cache import LoadedTables, NotLoaded, TableCache, build_chunk
from .workers import Workers

T = TypeVar("T")

_INLINE_VALUES = 16
_WIDE_VALUES = 2048
_THREADS = 4
# Stock zarr readers do not retry, so requests for files wait long rather than get a 503.
_FILE_QUEUE, _FILE_TIMEOUT = 512, 120.0


class Service:
    """The state of one server process."""

    def __init__(self, table_cache: TableCache, limits: Limits) -> None:
        self.table_cache, self.limits = table_cache, limits
        self.bodies = Bodies(limits)
        self._workers = Workers()
        self._background: anyio.abc.TaskGroup | None = None
        self._warm: dict[Callable[[], None], anyio.Event] = {}
        timeout, slots = limits.queue_seconds, limits.heavy_slots
        self._light = JobQueue("requests", _THREADS, limits.light_queue, timeout)
        self._wide = JobQueue("large batches", 1, limits.light_queue, timeout)
        self._heavy = JobQueue("heavy requests", slots, limits.heavy_queue, timeout)
        self._files = JobQueue("downloads", _THREADS, _FILE_QUEUE, _FILE_TIMEOUT)
        self._builds = JobQueue("slices to build", slots, _FILE_QUEUE, _FILE_TIMEOUT)
        self._building: dict[ChunkKey, JobQueue] = defaultdict(
            partial(JobQueue, "requests for this slice", 1, _FILE_QUEUE, _FILE_TIMEOUT)
        )

    @asynccontextmanager
    async def running(self) -> AsyncIterator[None]:
        """The life of the process. It warms up while it already answers."""
        try:
            async with anyio.create_task_group() as group:
                self._background = group
                self._warming(warm_up)
                yield
                group.cancel_scope.cancel()
        finally:
            self._background = None
            self._warm.clear()
            self._workers.close()

    async def answer_lightly(self, raw: RawRequest) -> Answer | None:
        """The answer, or None if the request is heavy. A bad one is refused without queueing."""
        body, most = raw.body or b"", self.limits.light_bytes
        if len(body) > most or unpacked_size(body) > most:
            return None
        job = Job.of(raw, self.limits)
        # Compiling would hold a thread, or the event loop, for seconds.
        if job.warm_up is not None and (done := self._warming(job.warm_up)) is not None:
            await done.wait()
        if job.method == "table":
            return await self._look_up_lightly(job)
        return await self._attempt(job, None)

    async def _look_up_lightly(self, job: Job) -> Answer | None:
        loaded = await self.current_tables()
        while True:
            try:
                if 0 < job.size <= _INLINE_VALUES:
                    return job.run(loaded)
                return await self._attempt(job, loaded)
            except NotLoaded as missing:
                await self._load(loaded, missing.key)

    async def answer_heavily(self, raw: RawRequest) -> Answer:
        if found := await self.run_heavily(answer, raw, self.table_cache, self.limits):
            return found
        detail = f"method: stopped at the limit of {self.limits.deadline_seconds:g} s"
        raise Refusal(413, f"{detail}; split the batch, or use a cheaper method", "method")

    async def run_heavily(self, function: Callable[..., T], *arguments: object) -> T | None:
        """In a process. None if it was stopped at the deadline."""
        async with self._heavy.slot():
            with anyio.move_on_after(self.limits.deadline_seconds):
                return await self._workers.run(function, *arguments)
        return None

    async def current_tables(self) -> LoadedTables:
        return (
            await self.read(self.table_cache.current)
            if self.table_cache.stale
            else self.table_cache.loaded
        )

    async def read(self, function: Callable[[], T]) -> T:
        """Run a function that reads the store."""
        return await _in_thread(self._files, function)

    async def ensure_built(self, loaded: LoadedTables, key: ChunkKey) -> None:
        """Build a chunk once, however many ask for it, if the store builds on demand."""
        is_built = partial(loaded.store.has, key)
        if not self.table_cache.on_demand or await self.read(is_built):
            return
        async with self._building[key].slot():
            if not await self.read(is_built):
                async with self._builds.slot():
                    await self._workers.run(build_chunk, self.table_cache, key)

    async def _load(self, loaded: LoadedTables, key: ChunkKey) -> None:
        await self.ensure_built(loaded, key)
        await self.read(partial(loaded.load, key))

    async def _attempt(self, job: Job, loaded: LoadedTables | None) -> Answer | None:
        queue = self._wide if job.size > _WIDE_VALUES else self._light
        return await _in_thread(queue, partial(self._run_if_light, job, loaded))

    def _run_if_light(self, job: Job, loaded: LoadedTables | None) -> Answer | None:
        # mpmath keeps its precision in a global, which threads would change under each other.
        heavy = job.seconds(self.limits) > self.limits.light_seconds or job.method == "mpmath"
        return None if heavy else job.run(loaded)

    def _warming(self, function: Callable[[], None]) -> anyio.Event | None:
        """Start a warm-up, once. The event is set when it is over."""
        if self._background is not None and function not in self._warm:
            self._warm[function] = anyio.Event()
            self._background.start_soon(self._warm_up, function, self._warm[function])
        return self._warm.get(function)

    async def _warm_up(self, function: Callable[[], None], done: anyio.Event) -> None:
        try:
            with suppress(Refusal):
                await self._workers.run(function)
            await anyio.to_thread.run_sync(function, abandon_on_cancel=True)
        finally:
            done.set()


async def _in_thread(queue: JobQueue, function: Callable[[], T]) -> T:
    async with queue.slot():
        return await anyio.to_thread.run_sync(function)
