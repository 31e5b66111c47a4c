"""Processes for heavy work.

A thread would not do: mpmath and JSON parsing hold the interpreter's lock, and a thread cannot
be stopped when its client leaves or its time is up. The standard pools cannot stop one task
either, and they import the embedding program's main module again.
"""

import contextlib
import os
import pickle
import subprocess
import sys
import traceback
from collections.abc import Callable
from typing import Any, TypeVar

import anyio.to_thread

from ..tablegen import GreenbdError
from .refusal import Refusal

T = TypeVar("T")

_START = f"import sys; sys.path[:] = sys.argv[1:]; from {__name__} import work; work()"
_ONE_THREAD = {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1", "MKL_NUM_THREADS": "1"}
_NICENESS = 5


class _Worker:
    def __init__(self) -> None:
        # In its own session a worker misses the terminal's Ctrl-C, and ends when its pipe does.
        self._process = subprocess.Popen(
            [sys.executable, "-c", _START, *sys.path],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env=os.environ | _ONE_THREAD,
            start_new_session=True,
        )

    @property
    def alive(self) -> bool:
        return self._process.poll() is None

    def exchange(self, call: object) -> tuple[Any, Exception | None]:
        """Send a call and wait for its result or its error."""
        assert self._process.stdin is not None and self._process.stdout is not None
        try:
            pickle.dump(call, self._process.stdin, pickle.HIGHEST_PROTOCOL)
            self._process.stdin.flush()
            return pickle.load(self._process.stdout)
        except (OSError, EOFError, ValueError, pickle.UnpicklingError):
            raise Refusal(503, "the process that worked on this request ended; try again") from None

    def kill(self) -> None:
        self._process.kill()
        with contextlib.suppress(OSError), self._process:
            pass


class Workers:
    """A pool that grows on demand. Its callers bound how many calls run at once."""

    def __init__(self) -> None:
        self._idle: list[_Worker] = []

    async def run(self, function: Callable[..., T], *arguments: object) -> T:
        """Call `function` in a process. Cancelling the call kills that process."""
        worker = self._take()
        try:
            result, error = await anyio.to_thread.run_sync(
                worker.exchange, (function, arguments), abandon_on_cancel=True
            )
        except BaseException:
            worker.kill()
            raise
        self._idle.append(worker)
        if error is not None:
            raise error
        return result

    def close(self) -> None:
        while self._idle:
            self._idle.pop().kill()

    def _take(self) -> _Worker:
        while self._idle:
            worker = self._idle.pop()
            if worker.alive:
                return worker
            worker.kill()
        return _Worker()


def work() -> None:
    """A worker's life: answer the calls on standard input until it closes."""
    if hasattr(os, "nice"):
        os.nice(_NICENESS)
    calls, answers = sys.stdin.buffer, os.fdopen(os.dup(sys.stdout.fileno()), "wb")
    os.dup2(sys.stderr.fileno(), sys.stdout.fileno())
    with contextlib.suppress(EOFError, BrokenPipeError), answers:
        while True:
            pickle.dump(_attempt(*pickle.load(calls)), answers, pickle.HIGHEST_PROTOCOL)
            answers.flush()


def _attempt(function: Callable[..., T], arguments: tuple) -> tuple[T | None, Exception | None]:
    try:
        return function(*arguments), None
    except GreenbdError as error:
        return None, error
    except Exception:
        return None, RuntimeError(f"a worker failed:\n{traceback.format_exc()}")
