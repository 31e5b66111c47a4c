"""Stepping one member through the schedule, and cutting what it records into segments."""

import math
from collections.abc import Callable, Iterator
from time import monotonic
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ....client import GreenbdError
from ...simulation import Simulation
from ...simulation.datasets import wrapped
from ...simulation.readouts import row_size
from ..result.segments import Arrays, Checkpoint, Cursor, Segment
from ..setup.plan import Plan, slot_bytes

SLICE_SECONDS = 0.05
SEGMENT_SECONDS = 1.0
SEGMENT_BYTES = 16 << 20
CHECKPOINT_SECONDS = 10.0
# A small state is cheap enough to save with every segment.
_CHECKPOINT_SECONDS_PER_PARTICLE = 1e-5


class Job(NamedTuple):
    """A member to run to the end, from a checkpoint or else from the start."""

    member: int
    checkpoint: Checkpoint | None = None


class Failure(NamedTuple):
    """A member that could not start."""

    member: int
    error: GreenbdError


Report = Segment | Failure


def record(
    plan: Plan, job: Job, threads: int | None, stopping: Callable[[], bool], checkpoints: bool
) -> Iterator[Report]:
    """Run `job` until it ends, fails, or `stopping()` is true, yielding about once a second.

    Nothing comes before the first step, so a first segment means that the engine is compiled.
    With `checkpoints`, some segments carry one, and the one cut by `stopping` always does.
    """
    try:
        recorder = _Recorder(plan, job, threads)
    except GreenbdError as error:
        yield Failure(job.member, error)
        return
    if stopping():
        return
    cut_at, saved_at = -math.inf, -math.inf
    while True:
        try:
            recorder.advance(SLICE_SECONDS)
        except GreenbdError as error:
            segment = recorder.cut()
            segment.error = error
            yield segment
            return
        if recorder.finished:
            yield recorder.cut()
            return
        stop, now = stopping(), monotonic()
        if stop or recorder.full or now - cut_at >= SEGMENT_SECONDS:
            segment, cut_at = recorder.cut(), now
            if checkpoints and (stop or now - saved_at >= recorder.checkpoint_interval()):
                segment.checkpoint, saved_at = recorder.checkpoint(), now
            yield segment
        if stop:
            return


class _Recorder:
    """A simulation, and what it has recorded since the last cut."""

    def __init__(self, plan: Plan, job: Job, threads: int | None) -> None:
        point, replicate = divmod(job.member, plan.replicates)
        self.model, self.member = plan.models[point], job.member
        if job.checkpoint is None:
            self.sim = Simulation(self.model, plan.seed, plan.tables, threads, replicate)
            self.start = Cursor()
        else:
            self.sim = Simulation.restore(self.model, job.checkpoint.state, plan.tables, threads)
            self.start = job.checkpoint.cursor
        self.times, self.frame_times = plan.schedule.times, plan.schedule.frame_times
        self.rows: list[NDArray[np.int64]] = []
        self.readouts: list[Arrays] = []
        self.row_bytes = 8 * row_size(self.model)
        self.frames: list[Arrays] = []
        self.slots = 0
        self.slices = 0
        self.slice_seconds = 0.0

    @property
    def finished(self) -> bool:
        return self.start.row + len(self.rows) == len(self.times)

    @property
    def full(self) -> bool:
        rows = len(self.rows) * self.row_bytes
        return rows + len(self.frames) * self.slots * slot_bytes(self.model) > SEGMENT_BYTES

    def advance(self, seconds: float) -> None:
        """Step for about `seconds` of wall time, recording at each scheduled time."""
        began = monotonic()
        left = seconds
        while left > 0 and not self.finished:
            row_time, frame_time = self._next_times()
            time = min(row_time, frame_time)
            if time > 0 and not self.sim.advance_to(time, seconds=left):
                break
            if time == row_time:
                self.rows.append(self.sim.counts())
                self.readouts += filter(None, [self.sim.readouts()])
            if time == frame_time:
                self._take_frame()
            if (time == frame_time or self.readouts) and self.full:
                break
            if time > 0:
                left = began + seconds - monotonic()
        self.slices += 1
        if self.slices > 1:  # The first may have included compilation.
            self.slice_seconds = monotonic() - began

    def _next_times(self) -> tuple[float, float]:
        frame = self.start.frame + len(self.frames)
        frame_time = self.frame_times.item(frame) if frame < len(self.frame_times) else math.inf
        return self.times.item(self.start.row + len(self.rows)), frame_time

    def _take_frame(self) -> None:
        # Species by species, since `particles()` spends longer on its Dataset than on a small run.
        counts = self.sim.counts()
        present = np.flatnonzero(counts) if counts.any() else np.zeros(1, np.intp)
        names = [self.model.names[index] for index in present]
        ids = np.concatenate([self.sim.ids(name) for name in names])
        order = np.argsort(ids, kind="stable")
        unwrapped = np.concatenate([self.sim.positions(name, unwrap=True) for name in names])[order]
        position = wrapped(self.model, unwrapped.copy())
        self.slots = max(self.slots, len(ids))
        self.frames.append(
            {
                "particle_id": ids[order],
                "particle_species": np.repeat(present.astype(np.int32), counts[present])[order],
                "position": position,
                "image": np.rint((unwrapped - position) / self.model.box.size).astype(np.int32),
            }
        )

    def cut(self) -> Segment:
        """Hand over everything recorded since the last cut."""
        events = self._take_events()
        logged = len(events.get("event_time", ()))
        start, finished, names = self.start, self.finished, next(iter(self.readouts), {})
        end = Cursor(
            start.row + len(self.rows), start.frame + len(self.frames), start.event + logged
        )
        segment = Segment(
            member=self.member,
            start=start,
            time=self.sim.time,
            counts=np.array(self.rows, np.int64).reshape(len(self.rows), len(self.model.species)),
            readouts={name: np.array([row[name] for row in self.readouts]) for name in names},
            frames=_stacked(self.frames, self.slots),
            events=events,
            scalars=self._scalars(end),
            warnings=list(self.sim.warnings()),
            finished=finished,
            latency=2 * self.slice_seconds + 1e-6 * self._population(),
        )
        self.start, self.rows, self.readouts, self.frames, self.slots = end, [], [], [], 0
        return segment

    def _take_events(self) -> Arrays:
        if not self.model.output.events:
            return {}
        events = self.sim.events(clear=True)
        names = ("time", "reaction", "reverse", "position", "reactants", "products")
        return {f"event_{name}": events[name].values for name in names}

    def _scalars(self, end: Cursor) -> dict[str, float]:
        recorded = [*self.times[: end.row][-1:], *self.frame_times[: end.frame][-1:]]
        scalars = {**self.sim.diagnostics(), "dt": self.sim.dt, "steps": self.sim.steps}
        if self.model.output.events:
            scalars["events_logged"] = end.event
        return {**scalars, "reached": max(recorded, default=math.nan)}

    def _population(self) -> int:
        return int(self.sim.counts().sum())

    def checkpoint_interval(self) -> float:
        return min(CHECKPOINT_SECONDS, self._population() * _CHECKPOINT_SECONDS_PER_PARTICLE)

    def checkpoint(self) -> Checkpoint:
        """The state to go on from. It is valid only straight after a cut."""
        return Checkpoint(self.start, self.sim.state())


def _stacked(frames: list[Arrays], slots: int) -> Arrays:
    """Frames of different populations as (frame, slot, ...) blocks, padded as in a result."""
    blocks: Arrays = {}
    for name, first in (frames[0] if frames else {}).items():
        pad = {"position": np.nan, "image": 0}.get(name, -1)
        blocks[name] = np.full((len(frames), slots, *first.shape[1:]), pad, first.dtype)
        for block, frame in zip(blocks[name], frames, strict=True):
            block[: len(frame[name])] = frame[name]
    return blocks
