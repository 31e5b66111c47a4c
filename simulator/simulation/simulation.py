"""A running model, stepped from Python."""

import copy
import json
import math
import os
import secrets
from collections.abc import Mapping
from dataclasses import asdict, replace
from numbers import Integral
from time import monotonic
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike, NDArray

from ...client import Tables
from ..engine.parameters import Rules
from ..engine.reactions.state import Entry
from ..engine.world import DRIFTED, NEXT_ID
from ..errors import ModelError
from ..model import Model
from ..model.changes import placement_in, region_in, with_arrivals, with_rates
from ..model.domain import Domain
from ..model.model import has_fingerprint
from ..model.parts import Placement
from ..planning.limits import check_step
from ..planning.preflight import check_actions
from ..planning.review import Plan, Snapshot, first_plan, review
from ..rules.assembly import assemble_rules
from ..rules.ladder import ladder_for
from ..rules.pairs import Pairs
from ..rules.placement import place, placements_of
from ..rules.resolution import Resolution
from ..rules.streams import stream
from ..rules.surfaces import domains_of
from .clock import Leg
from .datasets import event_dataset, particle_dataset, wrapped
from .diagnostics import diagnose, tally_warnings
from .effects import Particles
from .experiment import Experiment, Progress
from .readouts import take_readouts
from .stepper import Stepper, default_threads
from .tables import tables_for_run

STATE_VERSION = 2
_CACHED_RULES = 8
_MOST_THREADS = 1024
_SAME_STEP = 1e-7  # of a step: times this close are one


class Simulation:
    """One realisation of a model. All numbers are in the model's units.

    The same model, seed and replicate give the same result on any number of threads. Without a
    seed, the model's is used, or else a random one. `tables` is what `open_tables` takes or gives.
    """

    def __init__(
        self,
        model: Model,
        seed: int | None = None,
        tables: Tables | str | os.PathLike[str] | None = None,
        threads: int | None = None,
        replicate: int = 0,
    ) -> None:
        self._set_up(model, seed, tables, threads, replicate)
        check_step(self._pairs, model.run.dt or 0.0)
        check_actions(self._pairs)
        species, points = place(self._pairs, placements_of(model), self._stream("placement"))
        snapshot = Snapshot(species, tuple(points.T), 0, self._census_seed(0))
        self._start(first_plan(self._pairs, snapshot), Progress.at_start(model))
        self._stepper.add((species, points))
        self._stepper.sort()
        self._act()

    def _set_up(self, model: Model, seed: Any, tables: Any, threads: Any, replicate: Any) -> None:
        if not isinstance(model, Model):
            raise ModelError("expected a Model; make one with load_model or Model.from_dict")
        seed = model.run.seed if seed is None else seed
        self.seed = secrets.randbits(63) if seed is None else _whole("seed", seed, 0, 2**64 - 1)
        self.replicate = _whole("replicate", replicate, 0, 2**32 - 1)
        threads = default_threads() if threads is None else threads
        self._threads = _whole("threads", threads, 1, _MOST_THREADS)
        self.tables = tables_for_run(tables)
        self._origin, self._pairs = model, Pairs.of(model)
        self._log = [np.zeros(0, Entry.dtype())]

    def _start(self, plan: Plan, progress: Progress) -> None:
        self._plan, self._leg = plan, Leg(0, 0.0, plan.dt)
        self._rules: dict[float, Rules] = {}
        model, tables = self.model, self.tables

        def prepare(dim: int, rung: int, need: int) -> None:
            ladder_for(model, tables, dim).prepare(tables, rung, need)

        def locate(species: NDArray[np.int32], points: NDArray[np.float64]) -> NDArray[np.int64]:
            return domains_of(model, species, wrapped(model, points.copy()))

        rules = self._rules_at(plan.dt)
        self._stepper = Stepper(rules, self._stream("steps"), self._threads, prepare, locate)
        self._stepper.world.ceilings = plan.ceilings
        seed = self._stream("actions") % 2**63
        self._experiment = Experiment(self._pairs, self._stepper, progress, seed)

    def _stream(self, name: str, *labels: int) -> int:
        return stream(self.seed, self.replicate, name, *labels)

    def _census_seed(self, step: int) -> int:
        return self._stream("census", *divmod(step, 2**32)) % 2**63

    def _review(self, pairs: Pairs) -> None:
        """Plan the steps to come, by the particles as they now lie."""
        column, last = self._stepper.column, self._plan
        columns, seed = tuple(map(column, "xyz")), self._census_seed(self.steps)
        plan = review(pairs, Snapshot(column("species"), columns, self.steps, seed), last)
        changed = plan.resolution is not last.resolution or pairs is not self._pairs
        rules = (
            {plan.dt: assemble_rules(pairs, plan.dt, self.tables, plan.resolution)}
            if changed
            else self._rules
        )
        self._plan, self._pairs, self._rules = plan, pairs, rules
        self._stepper.world.ceilings = plan.ceilings
        self._experiment.note_review(pairs, changed)
        self._follow(self._leg if plan.dt == last.dt else Leg(self.steps, self.time, plan.dt))

    def _act(self) -> None:
        """Carry out the actions that are due, and review the step if they call for it."""
        experiment = self._experiment
        try:
            experiment.carry_out(self.time)
        finally:
            if experiment.unreviewed or experiment.pairs is not self._pairs:
                self._review(experiment.pairs)

    @property
    def model(self) -> Model:
        """The model, with any rates that `set_rate` or an action has changed."""
        return self._pairs.model

    @property
    def dt(self) -> float:
        """The longest step. An automatic one changes as the run goes on."""
        return self._plan.dt

    @property
    def steps(self) -> int:
        return self._stepper.world.steps

    @property
    def time(self) -> float:
        return self._leg.time(self.steps)

    def step(self, count: int = 1) -> None:
        """Take `count` steps of `dt`. One that holds an action is cut in parts there."""
        left, experiment = _whole("the number of steps", count, 0, 2**62), self._experiment
        while left > 0:
            first, ahead = self.steps, (experiment.next_time - self.time) / self.dt
            if experiment.holds or ahead <= 1 + _SAME_STEP:
                on_action = abs(ahead - 1) <= _SAME_STEP
                self.advance_to(experiment.next_time if on_action else self.time + self.dt)
                left -= 1
            else:
                self._follow(self._leg.onward(first, self.dt))
                clear = max(math.ceil(min(ahead, 2**62) - 1.5), 1)
                self._run_until(first + min(left, clear), math.inf)
                left -= self.steps - first

    def advance_to(self, time: float | str, seconds: float | None = None) -> bool:
        """Go exactly to a time, in steps no longer than `dt`, and carry out the actions due.

        With `seconds`, return False if that much wall time runs out first. Calling again with
        the same time then goes on as if there had been no break.
        """
        if not (isinstance(time, float) and math.isfinite(time)):
            time = self.model.quantity(time, "time")
        if not self.time - _SAME_STEP * self.dt <= time < self.time + 2**62 * self.dt:
            raise ModelError(f"cannot go from time {self.time:g} to {time:g}; give a later one")
        deadline = math.inf if seconds is None else monotonic() + seconds
        while True:
            stop = min(max(self._experiment.next_stop(time), self.time), time)
            if not self._reach(stop, deadline):
                return False
            self._act()
            if stop == time:
                return True
            if monotonic() > deadline:
                return False

    def _reach(self, time: float, deadline: float) -> bool:
        """In equal steps."""
        while True:
            self._follow(self._leg.towards(self.steps, time, self.dt))
            last_step = self._leg.last_step
            in_time = self._run_until(last_step, deadline)
            if self.steps == last_step:
                return True
            if not in_time or monotonic() > deadline:
                return False

    def _run_until(self, last_step: int, deadline: float) -> bool:
        """Step as far as the next review, and hold it."""
        if self._is_due():  # one that an interrupt cut short
            self._review(self._pairs)
            return True
        in_time = self._stepper.run_until(min(last_step, self._plan.next_review), deadline)
        if self._is_due():
            self._review(self._pairs)
        return in_time

    def _is_due(self) -> bool:
        return self.steps >= self._plan.next_review or self._stepper.outgrown

    def _follow(self, leg: Leg) -> None:
        world = self._stepper.world
        self._stepper.use(self._rules_at(leg.dt))
        if leg is not self._leg:
            self._leg, world.anchor_step, world.anchor_time = leg, leg.first_step, leg.start

    def _rules_at(self, dt: float) -> Rules:
        if dt not in self._rules:
            if len(self._rules) == _CACHED_RULES:
                self._rules.popitem()
            self._rules[dt] = assemble_rules(self._pairs, dt, self.tables, self._plan.resolution)
        return self._rules[dt]

    def count(self, species: str, region: Mapping[str, Any] | str | None = None) -> int:
        """In the box, or in a region: as a model file gives one, or by its name there."""
        index = self.model.index(species)
        if region is None:
            return int(self._stepper.counts[index])
        particles = Particles(self._pairs, self._stepper)
        points = particles.points(particles.slots_of(index))
        domain = Domain(region_in(self.model, region), self.model.species[index].on)
        return int(np.count_nonzero(domain.contains(points)))

    def counts(self) -> NDArray[np.int64]:
        """The count of every species, in the model's order."""
        return self._stepper.counts.copy()

    def readouts(self) -> dict[str, NDArray[np.int64]]:
        """The counts (place, species) in the regions and profiles, named as in a result."""
        return take_readouts(Particles(self._pairs, self._stepper))

    def positions(self, species: str, unwrap: bool = False) -> NDArray[np.float64]:
        """Positions (n, dim) in order of id. `unwrap` undoes the crossings of periodic faces."""
        return self._points(self._slots(species), unwrap)

    def ids(self, species: str) -> NDArray[np.int64]:
        """The ids that go with `positions`."""
        return self._stepper.column("ids")[self._slots(species)]

    def particles(self, unwrap: bool = False) -> xr.Dataset:
        """Every particle's id, species (as an index) and position, in order of id."""
        column, slots = self._stepper.column, self._slots(None)
        points = self._points(slots, unwrap)
        return particle_dataset(self.model, column("ids")[slots], column("species")[slots], points)

    def _slots(self, species: str | None) -> NDArray[np.intp]:
        ids = self._stepper.column("ids")
        if species is None:
            return np.argsort(ids)
        slots = np.flatnonzero(self._stepper.column("species") == self.model.index(species))
        return slots[np.argsort(ids[slots])]

    def _points(self, slots: NDArray[np.intp], unwrap: bool) -> NDArray[np.float64]:
        axes = "xyz"[: self.model.box.dim]
        points = np.stack([self._stepper.column(axis)[slots] for axis in axes], axis=1)
        return points if unwrap else wrapped(self.model, points)

    def events(self, clear: bool = False) -> xr.Dataset:
        """The reactions so far, in order of time. `clear` forgets them once they are returned."""
        if not self.model.output.events:
            raise ModelError("this model logs no events; set events = true in its [output]")
        log = self._whole_log()
        self._log = [log[:0].copy() if clear else log]
        return event_dataset(self._pairs, log)

    def _whole_log(self) -> NDArray[Any]:
        self._log = [np.concatenate([*self._log, self._stepper.take_log()])]
        return self._log[0]

    def diagnostics(self) -> dict[str, float]:
        """Encounters per particle and step, and the totals of reactions, refusals and so on."""
        return diagnose(self._stepper.world.totals)

    def warnings(self) -> list[str]:
        """The signs, if any, that the run has missed its tolerance."""
        tallies = tally_warnings(self._stepper.world.totals, self._pairs)
        return [*self._plan.warnings, *tallies, *self._experiment.warnings()]

    def add(
        self,
        species: str,
        count: int | None = None,
        *,
        positions: ArrayLike | None = None,
        region: Mapping[str, Any] | str | None = None,
    ) -> NDArray[np.int64]:
        """Add particles, as a model file gives them, and return their ids."""
        index = self.model.index(species)
        given = {"count": count, "positions": positions, "region": region}
        if count is None and positions is None:
            raise ModelError("give the count or the positions of the particles to add")
        added = placement_in(self.model, index, given)
        counts = self.counts()
        counts[index] += added.count
        if self.count(species) < 2:  # until now its particles could not meet each other
            check_step(Pairs.of(_populated(self.model, counts)), self.model.run.dt or 0.0)
        present = Particles(self._pairs, self._stepper).population()
        seed = self._stream("placement", int(self._stepper.world.totals[NEXT_ID]))
        population = place(self._pairs, [(index, added)], seed, present)
        places = np.unique(self.model.places_of(index, population[1])).tolist()
        model = with_arrivals(self.model, [(index, one) for one in places])
        ids = self._stepper.add(population)
        self._review(self._pairs if model is self.model else Pairs.of(model))
        self._experiment.choose_pace()
        return ids

    def remove(self, ids: ArrayLike) -> None:
        """Remove the particles with these ids."""
        wanted, present = np.ravel(ids), self._stepper.column("ids")
        if wanted.size and wanted.dtype.kind not in "iu":
            raise ModelError("expected the ids of particles; `ids(species)` gives them")
        if (unknown := np.setdiff1d(wanted, present)).size:
            raise ModelError(f"no particle has the id {unknown[0]}; nothing was removed")
        self._stepper.keep(~np.isin(present, wanted))

    def set_rate(self, reaction: int, **rates: float | str) -> None:
        """Change a reaction, given by its place in the model: `set_rate(0, kd="2 /s")`."""
        last = max((channel.reaction for channel in self.model.channels), default=-1)
        if last < 0 or not rates or "equation" in rates:
            raise ModelError("expected a reaction of the model and new rates: set_rate(0, k=2.0)")
        reaction = _whole("reaction", reaction, 0, last)
        changes = {f"reactions.{reaction}.{key}": value for key, value in rates.items()}
        pairs = Pairs.of(with_rates(self.model, changes))
        check_step(Pairs.of(_populated(pairs.model, self.counts())), self.model.run.dt or 0.0)
        self._review(pairs)
        self._experiment.choose_pace()

    def state(self) -> dict[str, NDArray[Any]]:
        """Everything that `restore` needs, as arrays for `numpy.savez`."""
        world, log = self._stepper.world, self._whole_log()
        changed = {} if self.model is self._origin else self.model.to_dict()
        header = {
            "version": STATE_VERSION,
            "model": self._origin.fingerprint(),
            "reactions": changed.get("reactions"),
            "transport": changed.get("transport"),
            "arrivals": self.model._arrivals,
            "seed": self.seed,
            "replicate": self.replicate,
            "dt": self.dt,
            "leg": self._leg,
            "steps": self.steps,
            "stage": min(world.stage, DRIFTED),
            "actions": asdict(self._experiment.progress),
        }
        columns = {name: self._stepper.column(name).copy() for name in self._stepper.lasting}
        text = np.frombuffer(json.dumps(header).encode(), np.uint8)
        return {
            "header": text,
            "totals": world.totals.copy(),
            "log": log,
            **columns,
            **self._plan.arrays(),
        }

    @classmethod
    def restore(
        cls,
        model: Model,
        state: Mapping[str, NDArray[Any]],
        tables: Tables | str | os.PathLike[str] | None = None,
        threads: int | None = None,
    ) -> "Simulation":
        """Go on from a `state` of the same model, exactly as the original would have."""
        header = json.loads(state["header"].tobytes())
        if header["version"] > STATE_VERSION:
            raise ModelError("this state is from a newer greenbd; upgrade to restore it")
        if not has_fingerprint(model, header["model"]):
            raise ModelError("this state is of a different model; restore it with its own")
        self = cls.__new__(cls)
        self._set_up(model, header["seed"], tables, threads, header["replicate"])
        rates = {key: header[key] for key in ("reactions", "transport") if header.get(key)}
        changed = with_rates(model, rates) if rates else model
        self._pairs = Pairs.of(with_arrivals(changed, header.get("arrivals", ())))
        self._log = [np.array(state["log"])]
        self._start(
            Plan.from_arrays(state)
            if header["version"] > 1
            else _unreviewed(self._pairs, header["dt"]),
            Progress(**header["actions"]) if "actions" in header else Progress.at_start(model),
        )
        self._stepper.extend({name: state[name] for name in self._stepper.lasting})
        world = self._stepper.world
        world.totals[: len(state["totals"])] = state["totals"]
        world.steps, world.stage = header["steps"], header["stage"]
        self._follow(Leg(*header["leg"]))
        return self

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self).restore, (self._origin, self.state(), self.tables, self._threads)

    def __deepcopy__(self, memo: dict[int, Any]) -> "Simulation":
        return copy.copy(self)  # shares only the model and the tables, which never change

    def __repr__(self) -> str:
        unit, particles = self.model.units.time, self.counts().sum()
        return f"<Simulation at {self.time:g} {unit}: {particles:,} particles, seed {self.seed}>"


def _unreviewed(pairs: Pairs, dt: float) -> Plan:
    """For a state of version 1, which has no plan: one whose review is due."""
    return Plan(dt, Resolution.plain(pairs), np.zeros(len(pairs.D), np.int64), 0, 0.0, ())


def _whole(name: str, value: Any, least: int, most: int) -> int:
    if (
        isinstance(value, bool)
        or not isinstance(value, Integral)
        or not least <= int(value) <= most
    ):
        raise ModelError(f"{name} must be a whole number from {least} to {most}, not {value!r}")
    return int(value)


def _populated(model: Model, counts: NDArray[np.int64]) -> Model:
    """The model, had it started with these counts."""
    placed = zip(model.species, counts.tolist(), strict=True)
    species = tuple(replace(one, placements=(Placement(count),)) for one, count in placed)
    return replace(model, species=species)
