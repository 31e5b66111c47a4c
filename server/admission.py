"""Admission control: bounded queues, so that overload is refused and not piled up."""

from collections.abc import AsyncIterator, Awaitable, Callable
from contextlib import asynccontextmanager
from typing import TypeVar

import anyio
from starlette.requests import ClientDisconnect, Request

from .limits import Limits
from .refusal import Refusal, busy

T = TypeVar("T")


class JobQueue:
    """Room for `slots` jobs at once, and for `backlog` more that wait at most `timeout` seconds."""

    def __init__(self, name: str, slots: int, backlog: int, timeout: float) -> None:
        self._name = name
        self._slots = anyio.Semaphore(slots)
        self._free = slots + backlog
        self._timeout = timeout

    @asynccontextmanager
    async def slot(self) -> AsyncIterator[None]:
        if self._free == 0:
            raise busy(self._name)
        self._free -= 1
        try:
            with anyio.move_on_after(self._timeout) as wait:
                await self._slots.acquire()
            if wait.cancelled_caught:
                raise busy(self._name)
            try:
                yield
            finally:
                self._slots.release()
        finally:
            self._free += 1


class Bodies:
    """Reads the bodies of requests, within limits on each one and on all that are held."""

    def __init__(self, limits: Limits) -> None:
        self._limits = limits
        self._held = 0

    @asynccontextmanager
    async def read(self, request: Request) -> AsyncIterator[bytes]:
        """The body, which counts as held until the block ends."""
        declared = request.headers.get("content-length", "")
        if declared.isdecimal():
            self._check_size(int(declared))
        pieces: list[bytes] = []
        size = 0
        try:
            with anyio.move_on_after(self._limits.upload_seconds) as upload:
                async for piece in request.stream():
                    pieces.append(piece)
                    size += len(piece)
                    self._held += len(piece)
                    self._check_size(size)
                    if size > self._limits.light_bytes and self._held > self._limits.held_bytes:
                        raise busy("large requests")
            if upload.cancelled_caught:
                detail = f"body: not complete after {self._limits.upload_seconds:g} s"
                raise Refusal(408, f"{detail}; send smaller batches", "body")
            body = b"".join(pieces)
            pieces.clear()
            yield body
        finally:
            self._held -= size

    def _check_size(self, size: int) -> None:
        if size > self._limits.body_bytes:
            detail = f"body: more than the limit of {self._limits.body_bytes:,} bytes"
            raise Refusal(413, f"{detail}; split the batch, or send it as .npz", "body")


async def while_connected(request: Request, job: Callable[[], Awaitable[T]]) -> T:
    """Await `job`, and cancel it if the client leaves. The body must have been read."""

    async def watch() -> None:
        while (await request.receive())["type"] != "http.disconnect":
            pass
        group.cancel_scope.cancel()

    failure: Exception = ClientDisconnect()
    async with anyio.create_task_group() as group:
        group.start_soon(watch)
        try:
            return await job()
        except Exception as error:
            # Raised in here, it would leave the task group inside an ExceptionGroup.
            failure = error
        finally:
            group.cancel_scope.cancel()
    raise failure
