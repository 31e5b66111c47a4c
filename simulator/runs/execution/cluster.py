"""Running members on a Dask cluster.

A member is a chain of tasks of a few seconds each. A task gets the plan and a checkpoint, and
returns its segments and the next checkpoint. Workers therefore need no disk, and Dask can repeat
any task whose worker is lost.
"""

import logging
import math
import pickle
import queue
import uuid
import warnings
from contextlib import suppress
from functools import partial
from importlib.metadata import version
from importlib.util import find_spec
from time import monotonic
from typing import Any

from ...errors import SimulationError
from ..errors import RunError
from ..result.segments import Segment
from .dispatch import POLL_SECONDS, Dispatcher
from .recording import CHECKPOINT_SECONDS, SEGMENT_BYTES, Failure, Job, Report, record

log = logging.getLogger("greenbd")

CONNECT_SECONDS = 10
_FIRST_TASK_SECONDS = 2.0
_STOP_POLL_SECONDS = 0.1
_DOWNLOADS = 2


def check_installed() -> None:
    if find_spec("distributed") is None:
        raise RunError('A scheduler needs Dask. Install the extra: pip install ".[dask]".')


def work_on_cluster(dispatcher: Dispatcher, scheduler: Any, threads: int | None) -> None:
    """Run every job through `scheduler`, an address or a `distributed.Client`."""
    from distributed import Client

    if isinstance(scheduler, Client):
        return _Cluster(dispatcher, scheduler, threads or 1).work()
    try:
        client = Client(scheduler, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError, TypeError) as error:
        raise RunError(
            f"Cannot reach a Dask scheduler at {scheduler} ({error}). Give the address that "
            "`dask scheduler` prints, such as tcp://127.0.0.1:8786."
        ) from None
    dispatcher.on_close(partial(_close_quietly, client))
    _Cluster(dispatcher, client, threads or 1).work()


def _close_quietly(client: Any) -> None:
    """Dask logs a traceback if it is closed while it tries to reach a lost scheduler."""
    logger = logging.getLogger("distributed.client")
    disabled, logger.disabled = logger.disabled, True
    try:
        client.close()
    finally:
        logger.disabled = disabled


class _Cluster:
    """Keeps the cluster's threads busy, with one task in flight for each running member."""

    def __init__(self, dispatcher: Dispatcher, client: Any, threads: int) -> None:
        from distributed import Event

        self.dispatcher, self.client, self.threads = dispatcher, client, threads
        self.name = f"greenbd-{uuid.uuid4().hex}"
        self.stop = Event(self.name, client)
        self.members: dict[Any, int] = {}
        self.returned: queue.SimpleQueue[Any] = queue.SimpleQueue()
        self.downloaded: queue.Queue[tuple[Any, list[Report]]] = queue.Queue(maxsize=1)
        self.capacity, self.counted_at = 0, -math.inf
        # Scattered data dies with its worker. The argument of a task stays on the scheduler.
        self.plan = self._submit(bytes, pickle.dumps(dispatcher.plan), key=f"{self.name}-plan")

    def _submit(self, *call: Any, **options: Any) -> Any:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Sending large graph")
            return self.client.submit(*call, pure=False, **options)

    def work(self) -> None:
        for _ in range(_DOWNLOADS):
            self.dispatcher.start(self._download_all)
        told = False
        while self.members or self.dispatcher.waiting:
            if self.dispatcher.stopping.is_set() and not told:
                self.stop.set()
                told = True
            if self.dispatcher.closed.is_set():
                return
            while len(self.members) < self._room() and (job := self.dispatcher.take()) is not None:
                self._start(job, _FIRST_TASK_SECONDS)
            try:
                self._collect(*self.downloaded.get(timeout=POLL_SECONDS))
            except queue.Empty:
                continue

    def _room(self) -> int:
        """How many members to keep in flight: two for each of the cluster's threads."""
        if monotonic() - self.counted_at > 2:
            try:
                capacity = sum(self.client.nthreads().values())
            except Exception as error:
                raise self._lost(error) from None
            if capacity == 0 and (self.capacity or self.counted_at < 0):
                log.warning("The cluster has no workers. The run waits for one.")
            self.capacity, self.counted_at = capacity, monotonic()
        return max(1, 2 * self.capacity)

    def _start(self, job: Job, seconds: float) -> None:
        # Pickled here, or Dask would search the checkpoint for futures and rebuild its tuples.
        call = (self.plan, pickle.dumps(job), self.threads, seconds, self.name, version("greenbd"))
        future = self._submit(advance, *call, priority=-job.member)
        self.members[future] = job.member
        future.add_done_callback(self.returned.put)

    def _download_all(self) -> None:
        waiting = None
        while not self.dispatcher.closed.is_set():
            with suppress(queue.Empty, queue.Full):
                waiting = waiting or self._download(self.returned.get(timeout=POLL_SECONDS))
                self.downloaded.put(waiting, timeout=POLL_SECONDS)
                waiting = None

    def _download(self, future: Any) -> tuple[Any, list[Report]]:
        """With no timeout, which would start the transfer again. Dask repeats a lost task."""
        from distributed import KilledWorker

        try:
            return future, future.result()
        except KilledWorker:
            message = "every Dask worker that ran it died. The workers may lack memory."
            return future, [Failure(self.members[future], SimulationError(message))]
        except RunError:
            raise
        except Exception as error:
            raise self._lost(error) from error

    def _collect(self, future: Any, reports: list[Report]) -> None:
        member = self.members.pop(future)
        future.release()
        last = reports[-1] if reports else None
        checkpoint = last.checkpoint if isinstance(last, Segment) else None
        if goes_on := checkpoint is not None and not self.dispatcher.stopping.is_set():
            self._start(Job(member, checkpoint), CHECKPOINT_SECONDS)
        for report in reports:
            self.dispatcher.report(report)
        if not goes_on:
            self.dispatcher.done()

    @staticmethod
    def _lost(error: Exception) -> RunError:
        return RunError(
            f"The Dask cluster failed ({type(error).__name__}: {error}). Check that it is up and "
            "that its scheduler and workers have greenbd, then continue with --resume."
        )


def advance(
    plan: bytes, job: bytes, threads: int, seconds: float, stop_name: str, wanted: str
) -> list[Report]:
    """The task: step for about `seconds`. Only the last segment keeps a checkpoint."""
    from distributed import Event

    if version("greenbd") != wanted:
        raise RunError(
            f"A Dask worker has greenbd {version('greenbd')}, and this machine has {wanted}. "
            "Install the same version everywhere."
        )
    stop = Event(stop_name)
    reports: list[Report] = []
    size, deadline, asked_at = 0, math.inf, -math.inf

    def stopping() -> bool:
        nonlocal asked_at
        if monotonic() > deadline or size > SEGMENT_BYTES:
            return True
        if monotonic() - asked_at < _STOP_POLL_SECONDS:
            return False
        asked_at = monotonic()
        return bool(stop.is_set())

    for report in record(pickle.loads(plan), pickle.loads(job), threads, stopping, True):
        if reports and isinstance(reports[-1], Segment):
            reports[-1].checkpoint = None
        reports.append(report)
        size += report.nbytes if isinstance(report, Segment) else 0
        deadline = min(deadline, monotonic() + seconds)
    return reports
