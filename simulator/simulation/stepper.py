"""Drives the compiled step: in short calls, with helper threads, growing its arrays on demand."""

import math
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

import numpy as np

from ...client.machine import available_cores, available_memory
from ..engine.neighbors.state import LEAST_ROOM
from ..engine.parameters import Rules
from ..engine.reactions.state import Entry
from ..engine.step import enter
from ..engine.storage import (
    BYTES_PER_SLOT,
    abandon_step,
    fit_rules,
    lasting_columns,
    reserve_knots,
    reserve_pairs,
    reserve_particles,
    reserve_scratch,
)
from ..engine.threads import COUNTER_WORDS, DISMISSED
from ..engine.toolkit.structs import Rows
from ..engine.world import (
    BY_SPECIES,
    COUNTS,
    JAMMED,
    LOGGED,
    NEEDS_EVENTS,
    NEEDS_KNOTS,
    NEEDS_PAIRS,
    NEEDS_PARTICLES,
    NEEDS_TABLES,
    NEXT_ID,
    PAUSED,
    REACTING,
    RUNNING,
    World,
)
from ..errors import SimulationError
from ..rules.placement import Population

MOST_PARTICLES = 2**30
_SURELY_FREE = 2**24  # bytes, for which the machine is not asked
_CALL_SECONDS = 0.05  # Python handles signals between calls
_THREADS_PAY_AFTER = 0.001  # seconds in one call
_PARTICLES_PER_THREAD = 3000
_MOST_DEFAULT_THREADS = 8


def default_threads() -> int:
    return min(available_cores(), _MOST_DEFAULT_THREADS)


class Stepper:
    """Owns a `World`. Nothing that it decides changes a result.

    `locate` gives the domains of particles from their species and their points.
    """

    def __init__(
        self,
        rules: Rules,
        seed: int,
        threads: int,
        prepare_rung: Callable[[int, int, int], None],
        locate: Callable[[Rows, Rows], Rows],
    ) -> None:
        self.world = world = World(rules=rules, seed=seed)
        self.threads, self._prepare_rung, self._locate = threads, prepare_rung, locate
        self.lasting = lasting_columns(world)
        self._seconds_per_step = math.inf
        self._lock = threading.Lock()
        world.totals = np.zeros(COUNTS + BY_SPECIES * rules.species_count, np.int64)
        world.ceilings = np.zeros(rules.species_count, np.int64)
        world.pending = world.totals.copy()
        world.pool.counters = np.zeros(COUNTER_WORDS, np.int64)
        world.search.room, world.reactions.log_room = LEAST_ROOM, 512
        world.reactions.reserve(world.reactions.log_room, "log")
        reserve_particles(world, 1024)
        reserve_scratch(world, threads)
        abandon_step(world)
        enter(world.address, 0)  # compiles, or loads

    def use(self, rules: Rules) -> None:
        if rules is not self.world.rules:
            abandon_step(self.world)
            self.world.rules = rules
            fit_rules(self.world, self.world.particles.capacity)
            self._seconds_per_step = math.inf

    @property
    def counts(self) -> Rows:
        return self.world.totals[COUNTS : COUNTS + self.world.rules.species_count]

    @property
    def outgrown(self) -> bool:
        return bool((self.counts > self.world.ceilings).any())

    def column(self, name: str) -> Rows:
        particles = self.world.particles
        return getattr(particles, name)[: particles.count]

    def add(self, population: Population) -> Rows:
        """Append particles, and return their ids."""
        species, points = population
        ids = self.world.totals[NEXT_ID] + np.arange(len(species))
        columns = (
            *points.T,
            ids,
            species,
            *([self._locate(species, points)] if "domains" in self.lasting else []),
        )
        self.extend(dict(zip(self.lasting, columns, strict=True)))
        self.world.totals[NEXT_ID] += len(ids)
        return ids

    def sort(self) -> None:
        """Put newly placed particles in cell order. Results depend on when this is done."""
        self.world.unsorted = 1
        self._call(self.world.steps, 0.0)

    def extend(self, columns: dict[str, Rows]) -> None:
        particles = self.world.particles
        count = particles.count + len(columns["ids"])
        abandon_step(self.world)
        if count > particles.capacity:
            self._grow_particles(count + count // 8)
        for name in self.lasting:
            getattr(particles, name)[particles.count : count] = columns[name]
        self._recount(count)

    def keep(self, kept: Rows) -> None:
        """Drop the particles whose entry in a mask is false."""
        abandon_step(self.world)
        count = int(kept.sum())
        for name in self.lasting:
            self.column(name)[:count] = self.column(name)[kept]
        self._recount(count)

    def alter(self, slots: Rows, species: int, shifts: Rows | None) -> None:
        """Give some particles another species, and shift all by (particle, 3)."""
        abandon_step(self.world)
        self.column("species")[slots] = species
        for axis, shift in zip("xyz", shifts.T, strict=True) if shifts is not None else ():
            self.column(axis)[:] += shift
        if shifts is not None and "domains" in self.lasting:
            moved = np.flatnonzero(shifts.any(axis=1))
            points = np.stack([self.column(axis)[moved] for axis in "xyz"], axis=1)
            self.column("domains")[moved] = self._locate(self.column("species")[moved], points)
        self._recount(self.world.particles.count)

    def _recount(self, count: int) -> None:
        world = self.world
        world.particles.count = world.particles.used = count
        counts = np.bincount(self.column("species"), minlength=world.rules.species_count)
        self.counts[:] = counts
        self._seconds_per_step = math.inf

    def take_log(self) -> Rows:
        """Remove and return the reactions logged since the last time."""
        world = self.world
        entries = world.reactions.log[: world.totals[LOGGED]].copy()
        if len(entries):
            if world.stage == REACTING:
                abandon_step(world)
            world.totals[LOGGED] = 0
        return entries

    def run_until(self, last_step: int, deadline: float = math.inf) -> bool:
        """Step up to a count of steps, or until a count passes its ceiling.

        Returns False if the monotonic clock passes a deadline first.
        """
        world = self.world
        while (first := world.steps) < last_step:
            began = time.monotonic()
            steps = max(1, min(last_step - first, int(_CALL_SECONDS / self._seconds_per_step)))
            self._call(first + steps, steps * self._seconds_per_step)
            ended = time.monotonic()
            # A first estimate is cautious, since a population can grow quickly.
            measured = (ended - began) / max(world.steps - first, 1)
            self._seconds_per_step = max(measured, _CALL_SECONDS / (4 * steps + 60))
            if self.outgrown:
                break
            if ended > deadline and world.steps < last_step:
                return False
        return True

    def _call(self, last_step: int, seconds: float) -> None:
        if not self._lock.acquire(blocking=False):
            raise SimulationError("another thread is stepping this simulation; give each its own")
        try:
            self.world.last_step = last_step
            if self.world.status > PAUSED:
                self._make_room()
            self.world.status = RUNNING
            threads = min(self.threads, self.world.particles.count // _PARTICLES_PER_THREAD)
            if threads > 1 and seconds > _THREADS_PAY_AFTER:
                self._call_with_pool(threads)
            else:
                self.world.pool.size = 1
                enter(self.world.address, 0)
        finally:
            self._lock.release()

    def _call_with_pool(self, threads: int) -> None:
        world, helpers = self.world, []
        world.pool.size, world.pool.counters[DISMISSED] = threads, 0
        try:
            for thread in range(1, threads):
                # The lambda keeps the world alive, should an interrupt cut the join short.
                helpers.append(threading.Thread(target=lambda t=thread: enter(world.address, t)))
                helpers[-1].start()
            enter(world.address, 0)
        finally:
            world.pool.counters[DISMISSED] = 1
            for helper in helpers:
                if helper.is_alive():
                    helper.join()

    def _make_room(self) -> None:
        world = self.world
        search, queue, reactions = world.search, world.queue, world.reactions
        status = world.status
        abandon_step(world)
        if status == JAMMED:
            raise SimulationError(
                f"after {world.steps} steps a new particle finds no room anywhere near; lower the "
                "radii or the rate at which particles are made, or enlarge the box"
            )
        if status == NEEDS_TABLES:
            self._prepare_rung(world.missing_dim, world.missing_rung, world.missing_need)
        elif status == NEEDS_KNOTS:
            with _affording(self, 4 * world.paths.knots.nbytes, "paths within one step"):
                reserve_knots(world, 4 * world.paths.room)
        elif status == NEEDS_PARTICLES:
            self._grow_particles(2 * world.particles.capacity)
        elif status == NEEDS_PAIRS:
            room = 3 * int(search.tasks["found"][: search.task_count].max()) // 2
            with _affording(self, 8 * room * search.task_count, "pairs of neighbours"):
                reserve_pairs(world, room)
        elif status == NEEDS_EVENTS:
            with _affording(self, 4 * queue.events.nbytes, "reactions in one step"):
                queue.reserve(4 * queue.room, "events")
            queue.room *= 4
        else:
            with _affording(self, 2 * reactions.log.nbytes, "logged events"):
                reactions.log = np.concatenate(
                    [reactions.log, np.empty(reactions.log_room, Entry.dtype())]
                )
            reactions.log_room *= 2

    def _grow_particles(self, capacity: int) -> None:
        needed = math.inf if capacity > MOST_PARTICLES else capacity * BYTES_PER_SLOT
        with _affording(self, needed, "particles"):
            reserve_particles(self.world, capacity)


@contextmanager
def _affording(stepper: Stepper, size: float, what: str) -> Iterator[None]:
    """Refuse an allocation that the machine could only grant on paper."""
    try:
        if size > _SURELY_FREE and size > 0.8 * available_memory():
            raise MemoryError
        yield
    except MemoryError:
        world = stepper.world
        raise SimulationError(
            f"the {what} have outgrown the memory after {world.steps} steps, with "
            f"{world.particles.count:,} particles; check the model for unbounded growth, shrink "
            "the box, or shorten the run"
        ) from None
