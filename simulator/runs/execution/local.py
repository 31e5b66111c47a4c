"""Running members on this machine: in a thread, and in worker processes on the other cores.

The workers are plain subprocesses. Those of `multiprocessing` either import the caller's script
again, or are forked from a process with live threads; and they outlive a parent that is killed.
"""

import contextlib
import logging
import os
import pickle
import subprocess
import sys
import threading
from collections.abc import Iterator
from functools import partial
from typing import IO, Any

from ....client.machine import available_cores, available_memory
from ...errors import SimulationError
from ..result.segments import Segment
from .dispatch import POLL_SECONDS, ClosedError, Dispatcher
from .recording import Failure, Job, record

log = logging.getLogger("greenbd")

ATTEMPTS = 3
# A worker takes a second or two to start, so a run that is nearly done starts none.
_HEAD_START_SECONDS = 0.3
_WORKER_BYTES = 300e6
_PARTICLE_BYTES = 400


def work_locally(dispatcher: Dispatcher, threads: int | None, checkpoints: bool) -> None:
    """Run every job, on at most `threads` cores in all."""
    cores = min(threads or available_cores(), available_cores())
    each = _WORKER_BYTES + _PARTICLE_BYTES * dispatcher.plan.particles
    workers = min(cores, dispatcher.waiting, int(available_memory() / each))
    if workers > 1:
        threads = cores // workers
    compiled = threading.Event()
    for _ in range(workers - 1):
        dispatcher.start(partial(_supervise_worker, dispatcher, threads, compiled))
    while (job := dispatcher.take()) is not None:
        for report in record(
            dispatcher.plan, job, threads, dispatcher.stopping.is_set, checkpoints
        ):
            compiled.set()
            dispatcher.report(report)
        dispatcher.done()


def _supervise_worker(
    dispatcher: Dispatcher, threads: int | None, compiled: threading.Event
) -> None:
    """Feed one worker with jobs. It starts once the compiled engine is in the cache."""
    while not compiled.wait(POLL_SECONDS):
        if dispatcher.stopping.is_set():
            return
    if dispatcher.stopping.wait(_HEAD_START_SECONDS) or not dispatcher.waiting:
        return
    worker = _Worker(dispatcher, threads)
    try:
        worker.start()
    except _LostError:
        log.warning("A worker process did not start, so the run goes on with one core fewer.")
        return
    while (job := dispatcher.take()) is not None:
        worker.finish(job)
        dispatcher.done()
    worker.end()


class _LostError(Exception):
    """The worker process has died."""


class _Worker:
    """The parent's end of a `worker` process, which is replaced if it dies."""

    def __init__(self, dispatcher: Dispatcher, threads: int | None) -> None:
        self.dispatcher, self.threads = dispatcher, threads
        self.process: subprocess.Popen[bytes] | None = None
        self._sending = threading.Lock()
        dispatcher.on_close(self.end)
        dispatcher.start(self._forward_stop)

    def start(self) -> None:
        try:
            self.process = subprocess.Popen(
                [sys.executable, "-P", "-m", f"{__package__}.worker"],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                env={**os.environ, "PYTHONPATH": os.pathsep.join(filter(None, sys.path))},
                start_new_session=True,  # Ctrl-C is for the parent, which then asks for a stop.
            )
        except OSError as error:
            raise _LostError from error
        if self.dispatcher.closed.is_set():
            self.end()
        self._send((self.dispatcher.plan, self.threads))
        self._receive()

    def finish(self, job: Job) -> None:
        """Run `job`. If the process dies, a new one goes on from the last checkpoint."""
        losses = 0
        while not self.dispatcher.stopping.is_set():
            try:
                if self.process is None:
                    self.start()
                self._send(job)
                if self.dispatcher.stopping.is_set():
                    self._send(None)
                while (report := self._receive()) is not None:
                    self.dispatcher.report(report)
                    if isinstance(report, Segment) and report.checkpoint is not None:
                        job = Job(job.member, report.checkpoint)
                return
            except _LostError:
                losses += 1
            if losses == ATTEMPTS:
                message = f"its worker process died {ATTEMPTS} times. It may lack memory."
                return self.dispatcher.report(Failure(job.member, SimulationError(message)))
            label = self.dispatcher.plan.label(job.member)
            log.warning("%sa worker process died, and a new one takes over.", label)

    def _forward_stop(self) -> None:
        self.dispatcher.stopping.wait()
        with contextlib.suppress(_LostError):
            self._send(None)

    def _send(self, message: object) -> None:
        with self._sending, self._pipes() as (sink, _):
            pickle.dump(message, sink)
            sink.flush()

    def _receive(self) -> Any:
        with self._pipes() as (_, source):
            return pickle.load(source)

    @contextlib.contextmanager
    def _pipes(self) -> Iterator[tuple[IO[bytes], IO[bytes]]]:
        """The process's input and output. Any failure of theirs means that it is gone."""
        try:
            if (process := self.process) is None or not (process.stdin and process.stdout):
                raise EOFError
            yield process.stdin, process.stdout
        except (OSError, EOFError, ValueError, pickle.UnpicklingError):
            self.end()
            raise ClosedError if self.dispatcher.closed.is_set() else _LostError from None

    def end(self) -> None:
        process, self.process = self.process, None
        if process is not None:
            process.kill()
            with contextlib.suppress(OSError), process:
                pass  # Leaving the block closes the pipes and reaps the process.
