"""Where each request runs, so that no kind of work holds up a cheaper one.

event loop      a few lookups in chunks that are in memory
light lane      threads: jobs of some milliseconds
wide lane       a thread: the estimate for a large broadcast, which is itself some work
file lane       threads: reading and checking the store
heavy lane      processes: large bodies, long jobs and all of mpmath
build lane      processes: chunks that are not built yet
"""

from collections import defaultdict
from collections.abc import AsyncIterator, Callable
from contextlib import asynccontextmanager, suppress
from functools import partial
from typing import TypeVar

import anyio
import anyio.to_thread

from ..tablegen.tables.recipe import ChunkKey
from .admission import Bodies, Lane
from .jobs import Answer, Job, Question, answer, warm_up
from .limits import Limits
from .parsing import unpacked_size
from .refusal import Refusal
from .shelf import Edition, NotLoaded, Shelf, build_chunk
from .workers import Workers

T = TypeVar("T")

_INLINE_VALUES = 16
_WIDE_VALUES = 2048
_THREADS = 4
# Stock zarr readers do not retry, so requests for files wait long rather than get a 503.
_FILE_QUEUE, _FILE_PATIENCE = 512, 120.0


class _NotWarm(Exception):
    """A light job would have to compile, and so hold a thread for seconds."""


class Service:
    """The state of one server process."""

    def __init__(self, shelf: Shelf, limits: Limits) -> None:
        self.shelf, self.limits = shelf, limits
        self.bodies = Bodies(limits)
        self._workers = Workers()
        self._warm: anyio.Event | None = None
        patience, slots = limits.queue_seconds, limits.heavy_slots
        self._light = Lane("requests", _THREADS, limits.light_queue, patience)
        self._wide = Lane("large batches", 1, limits.light_queue, patience)
        self._heavy = Lane("heavy requests", slots, limits.heavy_queue, patience)
        self._files = Lane("downloads", _THREADS, _FILE_QUEUE, _FILE_PATIENCE)
        self._builds = Lane("slices to build", slots, _FILE_QUEUE, _FILE_PATIENCE)
        self._building: dict[ChunkKey, Lane] = defaultdict(
            partial(Lane, "requests for this slice", 1, _FILE_QUEUE, _FILE_PATIENCE)
        )

    @asynccontextmanager
    async def running(self) -> AsyncIterator[None]:
        """The life of the process. It warms up while it already answers."""
        self._warm = anyio.Event()
        try:
            async with anyio.create_task_group() as group:
                group.start_soon(self._warm_up, self._warm)
                yield
                group.cancel_scope.cancel()
        finally:
            self._workers.close()

    async def answer_lightly(self, question: Question) -> Answer | None:
        """The answer, or None if the question is heavy. A bad one is refused without queueing."""
        body, most = question.body or b"", self.limits.light_bytes
        if len(body) > most or unpacked_size(body) > most:
            return None
        job = Job.of(question, self.limits)
        if job.method == "table":
            return await self._look_up_lightly(job)
        with suppress(_NotWarm):
            return await self._attempt(job, None)
        if self._warm is not None:
            await self._warm.wait()
        return await self._attempt(job, None)

    async def _look_up_lightly(self, job: Job) -> Answer | None:
        edition = await self.edition()
        while True:
            try:
                if 0 < job.call.size <= _INLINE_VALUES:
                    return job.run(edition)
                return await self._attempt(job, edition)
            except NotLoaded as missing:
                await self._load(edition, missing.key)

    async def answer_heavily(self, question: Question) -> Answer:
        async with self._heavy.slot():
            with anyio.move_on_after(self.limits.deadline_seconds):
                return await self._workers.run(answer, question, self.shelf, self.limits)
        detail = f"method: stopped at the limit of {self.limits.deadline_seconds:g} s"
        raise Refusal(413, f"{detail}; split the batch, or use a cheaper method", "method")

    async def edition(self) -> Edition:
        return await self.read(self.shelf.current) if self.shelf.stale else self.shelf.edition

    async def read(self, function: Callable[[], T]) -> T:
        """Run a function that reads the store."""
        return await _in_thread(self._files, function)

    async def ensure_built(self, edition: Edition, key: ChunkKey) -> None:
        """Build a chunk once, however many ask for it, if the store builds on demand."""
        is_built = partial(edition.store.has, key)
        if not self.shelf.on_demand or await self.read(is_built):
            return
        async with self._building[key].slot():
            if not await self.read(is_built):
                async with self._builds.slot():
                    await self._workers.run(build_chunk, self.shelf, key)

    async def _load(self, edition: Edition, key: ChunkKey) -> None:
        await self.ensure_built(edition, key)
        await self.read(partial(edition.load, key))

    async def _attempt(self, job: Job, edition: Edition | None) -> Answer | None:
        lane = self._wide if job.call.size > _WIDE_VALUES else self._light
        return await _in_thread(lane, partial(self._run_if_light, job, edition))

    def _run_if_light(self, job: Job, edition: Edition | None) -> Answer | None:
        # mpmath keeps its precision in a global, which threads would change under each other.
        heavy = job.seconds(self.limits) > self.limits.light_seconds or job.method == "mpmath"
        if heavy:
            return None
        if job.compiled and self._warm is not None and not self._warm.is_set():
            raise _NotWarm
        return job.run(edition)

    async def _warm_up(self, done: anyio.Event) -> None:
        try:
            with suppress(Refusal):
                await self._workers.run(warm_up)
            await anyio.to_thread.run_sync(warm_up, abandon_on_cancel=True)
        finally:
            done.set()


async def _in_thread(lane: Lane, function: Callable[[], T]) -> T:
    async with lane.slot():
        return await anyio.to_thread.run_sync(function)
