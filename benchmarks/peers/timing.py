"""Timing simulators against each other, each at its best cell size."""

import os
import time
from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np

from .isolation import Failure, isolated
from .simulators import NAMES, set_up
from .system import System

TIME_LIMIT = 240  # seconds for one process, which is several times what a quiet machine needs
BOXES = tuple(round(2 ** (k / 3), 2) for k in range(-6, 7))  # each has twice the last one's volume


@dataclass(frozen=True)
class Effort:
    quick: bool = False
    repeats: int = 3
    cpu_time: bool = False

    def size(self, full: int, quick: int) -> int:
        return quick if self.quick else full


@dataclass(frozen=True)
class Entry:
    """A simulator on a system, with the options of its `Run`."""

    simulator: str
    system: System
    options: dict[str, float | None] = field(default_factory=dict)

    @property
    def name(self) -> str:
        return NAMES[self.simulator]

    def using(self, **options: float | None) -> "Entry":
        return replace(self, options=self.options | options)


@dataclass(frozen=True)
class Trial:
    seconds: float
    steps: int
    counts: list[list[int]]  # (time, species)


@dataclass
class Outcome:
    """The trials of one entry, or why they stopped."""

    entry: Entry
    trials: list[Trial] = field(default_factory=list)
    failure: str | None = None

    def _finished(self) -> list[Trial]:
        if self.failure:
            raise Failure(f"{self.entry.name}: {self.failure}")
        return self.trials

    @property
    def seconds(self) -> float:
        """The best time: other work on the machine can only add to it."""
        return min(trial.seconds for trial in self._finished())

    @property
    def steps(self) -> int:
        return self._finished()[0].steps

    @property
    def nanoseconds(self) -> float:
        """The best time, for each step and each particle that the run started with."""
        return 1e9 * self.seconds / (self.steps * self.entry.system.particles)

    def counts(self, species: str) -> np.ndarray:
        """An array (trial, time)."""
        system = self.entry.system
        column = system.species.index(system[species])
        return np.array([trial.counts for trial in self._finished()])[..., column]


def run_trials(entry: Entry, seeds: range, cpu_time: bool) -> list[Trial]:
    """Run in this process. The clock covers neither the set-up nor the counting."""
    clock, trials = time.process_time if cpu_time else time.perf_counter, []
    for seed in seeds:
        run = set_up(entry.simulator, entry.system, seed, entry.options)
        if entry.system.start:
            run.advance_to(entry.system.start)
        seconds, first, counts = 0.0, run.steps, []
        for moment in entry.system.times:
            began = clock()
            run.advance_to(moment)
            seconds += clock() - began
            counts.append(run.counts())
        trials.append(Trial(seconds, run.steps - first, counts))
    return trials


def extend(outcome: Outcome, effort: Effort, trials: int = 1) -> Outcome:
    """Add trials with the next seeds, from one fresh process."""
    if outcome.failure is None:
        entry, seed = outcome.entry, len(outcome.trials) + 1
        call = partial(run_trials, entry, range(seed, seed + trials), effort.cpu_time)
        try:
            outcome.trials += isolated(call, TIME_LIMIT, preloaded=entry.simulator == "greenbd")
        except Failure as failure:
            outcome.failure = str(failure)
    return outcome


def race(effort: Effort, *entries: Entry) -> list[Outcome]:
    """Time the entries in turns, so that a slow spell of the machine hits them all."""
    outcomes = [Outcome(entry) for entry in entries]
    for _ in range(effort.repeats):
        for outcome in outcomes:
            extend(outcome, effort)
    return outcomes


def tuned(effort: Effort, entry: Entry, stretch: float) -> Entry:
    """The entry with its fastest cells, from short runs that go on until the best has a slower
    size on either side. A size at which the peer fails is passed over."""
    short = replace(entry, system=entry.system.lasting(stretch))
    seconds: dict[int, float] = {}
    best = BOXES.index(0.79)
    while untried := [k for k in (best, best - 1, best + 1) if _is_new(k, seconds)]:
        for k in untried:
            outcome = extend(Outcome(short.using(box=BOXES[k])), effort, effort.size(2, 1))
            seconds[k] = np.inf if outcome.failure else outcome.seconds
        best = min(seconds, key=seconds.__getitem__)
    return entry.using(box=BOXES[best])


def _is_new(k: int, seconds: dict[int, float]) -> bool:
    return 0 <= k < len(BOXES) and k not in seconds


def limit_library_threads() -> None:
    """Keep the idle threads of linear algebra libraries off the cores, in every child."""
    os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1", MKL_NUM_THREADS="1")
