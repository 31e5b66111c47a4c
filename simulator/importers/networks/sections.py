"""Writes a network as the sections of a model file, with a comment for each choice."""

import math
from collections import Counter
from collections.abc import Iterator
from typing import Any

from ..writer import Section
from .laws import Step
from .network import Network
from .options import MOLAR
from .review import particles
from .space import Space
from .timeline import Dose, Timeline

TIME_UNITS = {"s": 1, "min": 60, "hour": 3600, "day": 86400, "ms": 1e-3, "us": 1e-6, "ns": 1e-9}
# A fixed species is shown in the counts if that takes no more particles than this.
MOST_SHOWN = 1000


class Writer:
    def __init__(self, network: Network, timeline: Timeline, space: Space):
        self.network, self.timeline, self.space = network, timeline, space
        named = (n for n, size in TIME_UNITS.items() if math.isclose(size, network.seconds))
        self.unit = next(named, "s")
        self.stretch = network.seconds / TIME_UNITS[self.unit]
        self.entries = self._entries()
        self.names = [name for name in network.species if self._is_written(name)]
        self.order = {name: index for index, name in enumerate(network.species)}

    def sections(self, duration: float, why: str) -> list[Section]:
        mixing = "As in a well-mixed model, pairs that do not react pass through each other."
        return [
            self._units(),
            Section(
                ("box",),
                {"size": [self.space.volume ** (1 / 3)] * 3, "boundary": "periodic"},
                [self.space.volume_note, "The box is a cube with no walls."],
            ),
            *map(self._species, self.names),
            *map(self._reaction, self.entries),
            *self._actions(),
            Section(
                ("run",),
                {"duration": duration * self.stretch, "dt": "auto", "exclusion": "reactive"},
                [why, mixing],
            ),
        ]

    def fixed_notes(self) -> Iterator[str]:
        for name, species in self.network.species.items():
            if species.fixed and name in self.timeline.start:
                value = self.timeline.start[name] / species.molecules
                yield (
                    f"{name} is fixed at {value:.6g} in the file's units. Rates that depend on it "
                    "include that value, and no equation has it."
                )

    def places(self, index: int) -> list[str]:
        """The file's reactions behind one of the model's."""
        steps = self.entries[index].values()
        return list(dict.fromkeys(place for step in steps for place in self.timeline.sources[step]))

    def _entries(self) -> list[dict[str, Step]]:
        """The steps of each [[reactions]] by their keys. Two that undo each other make one."""
        entries, done = [], set()
        for step in self.timeline.sources:
            if step in done:
                continue
            if step.reverse not in self.timeline.sources:
                entries.append({"kon" if len(step.reactants) == 2 else "k": step})
                continue
            done.add(step.reverse)
            step = max(step, step.reverse, key=lambda one: len(one.reactants) == 2)
            keys = ("kon", "koff") if len(step.reactants) == 2 else ("kf", "kr")
            entries.append(dict(zip(keys, (step, step.reverse), strict=True)))
        return entries

    def _is_written(self, name: str) -> bool:
        if self.network.is_particle(name):
            return True
        doses = (dose for stage in self.timeline.stages for dose in stage.doses)
        amounts = [
            self.timeline.start.get(name, -1),
            *(d.added for d in doses if d.species == name),
        ]
        counts = [amount * self.space.scale for amount in amounts]
        return all(0 <= n <= MOST_SHOWN and math.isclose(n, round(n)) for n in counts)

    def _units(self) -> Section:
        notes = [f"The file's unit of time is {self.network.seconds:g} s."] * (self.stretch != 1)
        return Section(("units",), {"length": "um", "time": self.unit}, notes)

    def _species(self, name: str) -> Section:
        space, species = self.space, self.network.species[name]
        molecules = self.timeline.start[name]
        notes = [f"{species.label}."] if species.label else []
        values: dict[str, Any] = {"radius": 0, "D": 0}
        if species.fixed:
            notes.append("It is fixed, and these particles only show it in the counts.")
        else:
            radius = "as given" if name in space.given_radii else space.radius_note
            D = "as given" if name in space.given_D else "the default"
            notes.append(f"Radius: {radius}. D: {D}.")
            values["radius"] = f"{1000 * space.radii[name]:.12g} nm"
            values["D"] = f"{space.D[name]:.12g} um^2/s"
        if not math.isclose(molecules / species.molecules, particles(molecules, space)):
            notes.append(
                f"The file's {molecules / species.molecules:.6g} is "
                f"{molecules * space.scale:.6g} particles."
            )
        return Section(("species", name), values | self._amount(molecules), notes)

    def _amount(self, molecules: float) -> dict[str, Any]:
        count = particles(molecules, self.space)
        if self.network.counted or self.network.volume is None or molecules * self.space.scale < 1:
            return {"count": count}
        return {"concentration": f"{1e6 * molecules / self.network.volume / MOLAR:.12g} uM"}

    def _reaction(self, entry: dict[str, Step]) -> Section:
        forward = next(iter(entry.values()))
        arrow = "<->" if len(entry) == 2 else "->"
        values = {"equation": f" {arrow} ".join(map(self._side, forward))}
        values |= {key: self._rate(step, 0) for key, step in entry.items()}
        sources: dict[str, str] = {}
        for step in entry.values():
            sources |= self.timeline.sources[step]
        notes = [f"From {place}: {text}" for place, text in sources.items()]
        if kept := Counter(forward.reactants) & Counter(forward.products):
            notes.append(f"The rate has {' and '.join(kept)} as a factor that is not used up.")
        for step in (step for step in entry.values() if len(step.reactants) == 2):
            if len(set(step.reactants)) == 1:
                notes.append("Among n like particles, the rate goes as n (n - 1).")
            rate = self.space.rate(step, self.timeline.fastest(step))
            share = 100 * rate / self.space.limit(step.reactants)
            notes.append(f"{self._side(step.reactants)}: {share:.2g}% of the diffusion limit.")
        return Section(("reactions",), values, notes, repeated=True)

    def _side(self, names: tuple[str, ...]) -> str:
        counts = Counter(sorted(names, key=self.order.__getitem__))
        return " + ".join(f"{n} {name}" if n > 1 else name for name, n in counts.items()) or "0"

    def _rate(self, step: Step, stage: int) -> str:
        order = len(step.reactants)
        rate = self.space.rate(step, self.timeline.stages[stage].constants.get(step, 0.0))
        value = rate * (MOLAR / 1e6) ** (order - 1) / self.stretch
        return f"{value:.12g} {('uM', '', '/uM')[order]}/{self.unit}"

    def _actions(self) -> Iterator[Section]:
        stages = self.timeline.stages
        for index, stage in enumerate(stages):
            actions = [
                (dose.cause, action)
                for dose in stage.doses
                if dose.species in self.names
                for action in self._dose(dose)
            ]
            changes = {
                f"reactions.{number}.{key}": self._rate(step, index)
                for number, entry in enumerate(self.entries)
                for key, step in entry.items()
                if index and stage.constants.get(step) != stages[index - 1].constants.get(step)
            }
            if changes:
                actions.append((", ".join(stage.causes) or "a switch in time", {"set": changes}))
            for cause, action in actions:
                values = {"time": stage.time * self.stretch, **action}
                yield Section(("actions",), values, [f"From {cause}."], repeated=True)
            if stage.causes and not actions:
                effect = "only sets the starting rates" if not index else "changes no count or rate"
                yield Section((), {}, [f"At {stage.time:g}, {', '.join(stage.causes)} {effect}."])

    def _dose(self, dose: Dose) -> Iterator[dict[str, Any]]:
        if dose.kept < 1:
            share = {"fraction": 1 - dose.kept} if dose.kept else {}
            yield {"remove": {"species": dose.species, **share}}
        if particles(dose.added, self.space):
            yield {"add": {"species": dose.species, **self._amount(dose.added)}}
