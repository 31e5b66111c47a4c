"""The calling thread's part in a run: writing what arrives, and answering signals."""

import logging
import math
from time import monotonic

import numpy as np

from ....client import GreenbdError
from ...errors import SimulationError
from ..execution.dispatch import Dispatcher
from ..execution.recording import Failure
from ..result.segments import Segment
from ..result.writer import Writer
from .progress import ProgressDisplay
from .signals import DeferredSignals

log = logging.getLogger("greenbd")

COMMIT_SECONDS = 0.5
# How long a stop waits for checkpoints, beyond the latency that the simulations have reported.
# One that is still compiling has nothing to save, and is left behind.
GRACE_SECONDS = 0.4


class Collector:
    """Writes reports until the run has settled. `space` bounds the bytes of a result in memory."""

    def __init__(
        self, dispatcher: Dispatcher, writer: Writer, display: ProgressDisplay, space: float
    ) -> None:
        self.dispatcher, self.writer, self.display, self.space = dispatcher, writer, display, space
        self.plan = dispatcher.plan
        self.failures: dict[int, GreenbdError] = {}
        self.times = np.full(self.plan.members, self.plan.duration)
        unfinished = writer.unfinished()
        reached = writer.scalars.get("reached", np.zeros(self.plan.members))
        self.times[unfinished] = np.nan_to_num(reached.ravel()[unfinished])
        self.latencies = np.zeros(self.plan.members)

    def collect(self, signals: DeferredSignals) -> None:
        deadline, committed_at = math.inf, -math.inf
        while not self.dispatcher.settled() and len(signals.received) < 2:
            if signals.received and deadline == math.inf:
                deadline = self._ask_to_stop()
            report = self.dispatcher.receive()
            if report is None and monotonic() > deadline:
                return
            if isinstance(report, Segment):
                self._write(report)
            if report is not None and report.error is not None:
                self._fail(Failure(report.member, report.error))
            if self.writer.store is not None and monotonic() - committed_at > COMMIT_SECONDS:
                self.writer.commit()
                self._show()
                committed_at = monotonic()

    def _ask_to_stop(self) -> float:
        self.dispatcher.stop()
        latency = float(self.latencies.max())
        if latency > GRACE_SECONDS:
            log.warning("Stopping after this step. Interrupt again to stop without a checkpoint.")
        return monotonic() + GRACE_SECONDS + latency

    def _write(self, segment: Segment) -> None:
        self.writer.add(segment)
        self.times[segment.member] = segment.time
        self.latencies[segment.member] = 0 if segment.finished else segment.latency
        self.space -= segment.nbytes
        if self.space < 0 and not self.dispatcher.stopping.is_set():
            message = "the result has outgrown the memory. Give an output, so that it goes to disk."
            self.failures[segment.member] = SimulationError(message)
            self.dispatcher.stop()

    def _fail(self, failure: Failure) -> None:
        """The other points of a sweep go on: one bad value should not cost all the rest."""
        self.failures[failure.member] = failure.error
        self.dispatcher.skip_point(self.plan.point(failure.member))
        if self.dispatcher.waiting:
            log.warning("%s%s", self.plan.label(failure.member), failure.error)

    def _show(self) -> None:
        plan = self.plan
        if plan.members == 1:
            where = f"t = {self.times[0]:.6g} of {plan.duration:g} {plan.models[0].units.time}"
        else:
            where = f"{np.sum(self.times == plan.duration)} of {plan.members} simulations done"
        self.display.update(self.times.mean() / plan.duration if plan.duration else 1.0, where)
