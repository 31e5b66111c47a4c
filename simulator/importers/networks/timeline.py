"""Follows a network's events and switches through time, which needs no count of any species."""

import math
from collections import defaultdict
from dataclasses import dataclass, field
from typing import NamedTuple

from ...model.problems import Problems
from .algebra import Ratio
from .formulas import Instant, Moment, Scope, Varies, same_time, spoken
from .laws import Step, net_change, shortened, steps_of
from .network import Event, Formula, Network

MOST_EVENTS = 1000


class Dose(NamedTuple):
    """A species keeps the share `kept` of its molecules, and then gains `added`."""

    species: str
    kept: float
    added: float
    cause: str


@dataclass
class Stage:
    """What is done at `time`, and the constants (see `steps_of`) that hold from then on."""

    time: float
    constants: dict[Step, float]
    doses: list[Dose]
    causes: list[str]


@dataclass
class Timeline:
    """`start` has the molecules of each species, and `sources` the reactions behind each step."""

    start: dict[str, float] = field(default_factory=dict)
    stages: list[Stage] = field(default_factory=list)
    sources: dict[Step, dict[str, str]] = field(default_factory=lambda: defaultdict(dict))

    def fastest(self, step: Step) -> float:
        return max(stage.constants.get(step, 0.0) for stage in self.stages)


def follow(network: Network, until: float | None, problems: Problems) -> Timeline:
    """`until` ends events that would go on for ever."""
    start, timeline = Scope(network), Timeline()
    for name, species in network.species.items():
        with problems.at(f"species {name}"):
            if species.fixed and name not in network.initial:
                continue
            value = start.number(name)
            if not (species.fixed or 0 <= value < math.inf):
                raise ValueError(f"it starts at {value:g}, which is no number of particles")
            timeline.start[name] = value * species.molecules
    events, time = _Events(start, problems), 0.0
    while time < math.inf:
        doses, causes = events.carry_out(time)
        moment = Moment(start, events.changed, time, after=True)
        doses += _fixed_doses(timeline, moment, causes)
        timeline.stages.append(Stage(time, _constants(moment, timeline, problems), doses, causes))
        if problems.found:
            return timeline
        time = min([*moment.turns, *events.upcoming()], default=math.inf)
        if len(timeline.stages) > MOST_EVENTS:
            _cut_short(timeline, until, network, problems)
            return timeline
    _note_idle(timeline, events, start)
    return timeline


def _constants(moment: Moment, timeline: Timeline, problems: Problems) -> dict[Step, float]:
    for name, what in moment.network.steady.items():
        with problems.at(what):
            if moment.value(name).number != moment.start.number(name):
                raise ValueError("it changes during the run, which a box cannot; make it constant")
    constants: dict[Step, float] = defaultdict(float)
    when = f", from time {moment.time:g}" if moment.time else ""
    for reaction in moment.network.reactions:
        with problems.at(reaction.place + when):
            for step, constant in steps_of(reaction, moment).items():
                constants[step] += constant
                timeline.sources[step][reaction.place] = shortened(reaction.text)
    return dict(constants)


def _fixed_doses(timeline: Timeline, moment: Moment, causes: list[str]) -> list[Dose]:
    """The fixed species that events have just set."""
    before = dict(timeline.start)
    before |= {dose.species: dose.added for stage in timeline.stages for dose in stage.doses}
    species = moment.network.species
    now = {n: value * species[n].molecules for n, value in moment.changed.items() if n in species}
    return [Dose(n, 0.0, now[n], ", ".join(causes)) for n in now if now[n] != before.get(n)]


def _cut_short(
    timeline: Timeline, until: float | None, network: Network, problems: Problems
) -> None:
    last = timeline.stages[-1]
    if until is None or until >= last.time:
        problems.add(
            ", ".join(last.causes) or "the rates",
            f"there are over {MOST_EVENTS} timed changes by time {last.time:g}, which is the "
            "limit; give a --duration shorter than that",
        )
        return
    timeline.stages = [stage for stage in timeline.stages if stage.time <= until]
    network.warnings.append(
        "the events go on past the duration, and only those within it are written. For a longer "
        "run, import again with --duration"
    )


def _note_idle(timeline: Timeline, events: "_Events", start: Scope) -> None:
    network = start.network
    active = {place for places in timeline.sources.values() for place in places}
    for reaction in network.reactions:
        if reaction.place not in active:
            why = "its rate is 0" if net_change(reaction, start) else "it changes no particle"
            network.notes.append(f"Left out, as {why}: {reaction.place}.")
    for index, event in enumerate(network.events):
        if index not in events.fired:
            network.notes.append(
                f"Left out, as its trigger {shortened(event.text)} never turns true after the "
                f"start: {event.place}."
            )


class _Due(NamedTuple):
    time: float
    number: int
    triggered: float
    values: dict[str, Ratio] | None


class _Events:
    """Carries out events by the rules of SBML."""

    def __init__(self, start: Scope, problems: Problems):
        self.start, self.problems, self.network = start, problems, start.network
        self.changed: dict[str, float] = {}
        self.true = [event.true_before_start for event in self.network.events]
        self.pending: list[_Due] = []
        self.fired: set[int] = set()
        self.turns: set[float] = set()

    def upcoming(self) -> list[float]:
        return [*self.turns, *(due.time for due in self.pending)]

    def carry_out(self, time: float) -> tuple[list[Dose], list[str]]:
        """The changes to particles at this time, and the events that took effect."""
        doses: list[Dose] = []
        done: list[Event] = []
        for after in (False, True):
            while (due := self._next(time, after)) is not None and not self.problems.found:
                event = self.network.events[due.number]
                with self.problems.at(event.place):
                    if len(done) == MOST_EVENTS:
                        raise ValueError(f"events fire each other without end at time {time:g}")
                    self._assign(event, due, time, doses)
                self.fired.add(due.number)
                done.append(event)
        return doses, list(dict.fromkeys(event.place for event in done))

    def _next(self, time: float, after: bool) -> _Due | None:
        moment = Moment(self.start, self.changed, time, after)
        for index, event in enumerate(self.network.events):
            with self.problems.at(event.place):
                self._watch(index, event, moment)
        self.turns = moment.turns
        ready = [due for due in self.pending if same_time(due.time, time)]
        if not ready:
            return None
        ranks = [self._priority(self.network.events[due.number], time) for due in ready]
        first, *tied = (due for due, rank in zip(ready, ranks, strict=True) if rank == max(ranks))
        event = self.network.events[first.number]
        for other in (self.network.events[due.number] for due in tied):
            shared = event.assignments.keys() & other.assignments.keys()
            if any(event.assignments[name] != other.assignments[name] for name in shared):
                self.network.warnings.append(
                    f"{event.place} and {other.place} both set {min(shared)} at time {time:g}, in "
                    "no stated order. They act in the order of the file"
                )
        self.pending.remove(first)
        return first

    def _watch(self, index: int, event: Event, moment: Moment) -> None:
        try:
            true = bool(moment.number(event.trigger))
        except Varies as fault:
            raise ValueError(
                f"its trigger, {shortened(event.text)}, is not a fixed time: {fault}. Only timed "
                "events convert; remove it, and step a Simulation from Python"
            ) from None
        if true and not self.true[index]:
            delay = self._number(event.delay, "delay", moment.time)
            if delay < 0:
                raise ValueError(f"its delay, {delay:g}, is negative")
            values = self._values(event, moment.time) if event.values_from_trigger else None
            self.pending.append(_Due(moment.time + delay, index, moment.time, values))
        if not true and not event.persistent:
            self.pending = [due for due in self.pending if due.number != index]
        self.true[index] = true

    def _priority(self, event: Event, time: float) -> float:
        if event.priority is not None:
            with self.problems.at(event.place):
                return self._number(event.priority, "priority", time)
        return -math.inf

    def _number(self, formula: Formula, what: str, time: float) -> float:
        try:
            return Instant(self.start, self.changed, time, after=False).number(formula)
        except Varies as fault:
            raise ValueError(f"its {what} is not known beforehand: {fault}") from None

    def _values(self, event: Event, time: float) -> dict[str, Ratio]:
        instant = Instant(self.start, self.changed, time, after=False)
        try:
            return {name: instant.value(formula) for name, formula in event.assignments.items()}
        except Varies as fault:
            raise ValueError(f"what it assigns is not known beforehand: {fault}") from None

    def _assign(self, event: Event, due: _Due, time: float, doses: list[Dose]) -> None:
        values = self._values(event, time) if due.values is None else due.values
        for name, value in values.items():
            if not self.network.is_particle(name):
                if value.number is None:
                    raise ValueError(f"it sets {name} from {spoken(value)}, which no action can")
                self.changed[name] = value.number
                continue
            kept, added = value.line(name) or (math.nan, math.nan)
            if not (0 <= kept <= 1 and 0 <= added < math.inf):
                raise ValueError(
                    f"no action can give {name} that value. An event may set a species to a number "
                    "that is not negative, add to it, or keep a fraction of it"
                )
            stale = due.triggered < time or any(dose.species == name for dose in doses)
            if kept and due.values is not None and stale:
                raise ValueError(
                    f"it sets {name} from an earlier count, which no action remembers; set "
                    "useValuesFromTriggerTime to false"
                )
            molecules = self.network.species[name].molecules
            doses.append(Dose(name, kept, added * molecules, event.place))
