"""The meeting point of the thread that writes a result and the threads that compute it."""

import queue
import threading
from collections import deque
from collections.abc import Callable, Iterable

from ..setup.plan import Plan
from .recording import Job, Report

POLL_SECONDS = 0.02


class ClosedError(Exception):
    """The run has ended, and nobody is left to report to."""


class Dispatcher:
    """Hands out members, and carries their reports back through a short queue.

    A slow disk therefore holds up the simulations instead of filling the memory.
    """

    def __init__(self, plan: Plan, members: Iterable[int], job: Callable[[int], Job]) -> None:
        self.plan = plan
        self.stopping = threading.Event()
        self.closed = threading.Event()
        self._job = job
        self._waiting = deque(members)
        self._running = 0
        self._lock = threading.Lock()
        self._reports: queue.Queue[Report | BaseException | None] = queue.Queue(maxsize=4)
        self._cleanups: list[Callable[[], object]] = []

    @property
    def waiting(self) -> int:
        return len(self._waiting)

    def start(self, work: Callable[[], None]) -> None:
        """Run `work` in a thread whose failure ends the run.

        It is a daemon: compilation cannot be interrupted, and must not hold up an exit.
        """

        def guarded() -> None:
            try:
                try:
                    work()
                except ClosedError:
                    raise
                except BaseException as error:
                    self.report(error)
            except ClosedError:
                pass

        threading.Thread(target=guarded, name="greenbd-run", daemon=True).start()

    def take(self) -> Job | None:
        """The next job, to be handed back with `done`, or None if there is none left."""
        with self._lock:
            if not self._waiting:
                return None
            member = self._waiting.popleft()
            self._running += 1
        return self._job(member)

    def done(self) -> None:
        self.report(None)

    def report(self, report: Report | BaseException | None) -> None:
        while not self.closed.is_set():
            try:
                return self._reports.put(report, timeout=POLL_SECONDS)
            except queue.Full:
                pass
        raise ClosedError

    def receive(self) -> Report | None:
        """The next report, or None after a short wait for one."""
        try:
            report = self._reports.get(timeout=POLL_SECONDS)
        except queue.Empty:
            return None
        if isinstance(report, BaseException):
            raise report
        if report is None:
            with self._lock:
                self._running -= 1
        return report

    def settled(self) -> bool:
        with self._lock:
            return not self._waiting and not self._running

    def skip_point(self, point: int) -> None:
        """Start no more replicates of this point of the sweep."""
        with self._lock:
            self._waiting = deque(m for m in self._waiting if self.plan.point(m) != point)

    def stop(self) -> None:
        """Start no more jobs, and ask the running ones for a checkpoint."""
        with self._lock:
            self._waiting.clear()
        self.stopping.set()

    def on_close(self, cleanup: Callable[[], object]) -> None:
        with self._lock:
            if not self.closed.is_set():
                return self._cleanups.append(cleanup)
        cleanup()

    def close(self) -> None:
        self.stop()
        with self._lock:
            self.closed.set()
        for cleanup in self._cleanups:
            cleanup()
