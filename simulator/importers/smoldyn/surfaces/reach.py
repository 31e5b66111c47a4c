"""Follows each species to the cells and surfaces that it can get to, and each step to its sites."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass

from ....geometry.surface import Side
from ....model.problems import Problems
from ..configuration import Configuration, Effect, Step
from .bodies import Body
from .compartments import Compartments
from .declarations import FACES, OTHER_SIDE, Site, Zone
from .interactions import is_two_faced, permeability
from .layout import Layout
from .patches import Patch, patches

Place = int | Body


@dataclass(frozen=True)
class Meeting:
    """A step at one patch of a surface. Each reactant and then each product has a side or None."""

    body: Body
    patch: Patch
    sides: tuple[Side | None, ...]


class Reach:
    def __init__(self, config: Configuration, layout: Layout, compartments: Compartments) -> None:
        self.config, self.layout, self.compartments = config, layout, compartments
        self.places: dict[str, set[Place]] = defaultdict(set)

    def follow(self, steps: Sequence[Step], problems: Problems) -> None:
        """From the places where molecules are put."""
        count = -1
        while count < (count := sum(map(len, self.places.values()))) and not problems.found:
            for command in self.config.commands:
                with problems.at(command.statement.place):
                    for effect in command.effects:
                        self._act(effect)
            for body in self.layout.closed:
                with problems.at(body.first.place):
                    self._cross(body)
            for step in steps:
                with problems.at(step.place):
                    self._react(step)

    def visitors(self, body: Body) -> list[str]:
        """The species that can hit a surface from solution."""
        beside = self._beside(body)
        species = self.config.species.items()
        return [name for name, kind in species if kind.difc and self.places[name] & beside]

    def permeabilities(self, body: Body, name: str) -> dict[Side, float]:
        """By the side that a molecule comes from."""
        surface = self.config.surfaces[body.first.surface]
        front, back = (permeability(surface, name, face) for face in FACES)
        if front == back:
            return {"inside": front, "outside": front}
        patch, *others = patches(body)
        if others:
            raise ValueError(
                "surfaces whose panels face both ways have no equivalent where the side matters; "
                f"turn the fronts of {body.first.surface} all inward or all outward"
            )
        return {patch.front: front, OTHER_SIDE[patch.front]: back}

    def cells(self, step: Step) -> set[int]:
        """Those in which a step in solution is allowed."""
        if step.compartment is None:
            whole = set(self.layout.cells)
            return whole if step.reactants else self.layout.cells_in(self.layout.system)
        if step.reactants:
            return self.compartments.cells(step.compartment)
        return self.compartments.cells_to_fill(step.compartment)

    def is_at_surface(self, step: Step) -> bool:
        bound = any(self.config.species[name].is_bound for name in step.reactants)
        return bound or step.surface is not None

    def meetings(self, step: Step) -> Iterator[Meeting]:
        species, count = self.config.species, len(step.reactants)
        bound = [name for name in step.reactants if species[name].is_bound]
        free = [name for name in step.reactants if name not in bound]
        if free and not bound and not (step.by_surface and species[free[0]].difc):
            return
        for body in self.layout.bodies:
            if step.surface not in (None, body.first.surface):
                continue
            if any(body not in self.places[name] for name in bound):
                continue
            if any(not self.places[name] & self._beside(body) for name in free):
                continue
            for patch in self._patches(step, body):
                by_face = {"front": patch.front, "back": OTHER_SIDE[patch.front]}
                meeting = Meeting(body, patch, tuple(by_face.get(f or "") for f in step.faces))
                pairs = zip(step.reactants, self._places(meeting)[:count], strict=True)
                present = all(place in self.places[name] for name, place in pairs)
                if present and self._is_allowed(step, meeting):
                    yield meeting

    def _beside(self, body: Body) -> set[Place]:
        cells = (self.layout.cell(body, side) for side in OTHER_SIDE)
        return {cell for cell in cells if cell is not None}

    def _patches(self, step: Step, body: Body) -> list[Patch]:
        surface = self.config.surfaces[body.first.surface]
        if step.by_surface and step.faces[0] and not is_two_faced(surface, step.reactants[0]):
            return [Patch("outside")]
        return patches(body) if any(step.faces) or step.compartment else [Patch("outside")]

    def _places(self, meeting: Meeting) -> list[Place | None]:
        body = meeting.body
        return [self.layout.cell(body, side) if side else body for side in meeting.sides]

    def _is_allowed(self, step: Step, meeting: Meeting) -> bool:
        """Smoldyn keeps a molecule in the state front or back just on that side."""
        if step.compartment is None:
            return True
        if not step.reactants:
            raise ValueError("sources in a compartment and on a surface at once have no equivalent")
        cells, front = self.compartments.cells(step.compartment), meeting.patch.front
        by_state = {"front": [front], "back": [OTHER_SIDE[front]]}
        for name, side in zip(step.reactants, meeting.sides, strict=False):
            state = self.config.species[name].state
            sides = [side] if side else by_state.get(state, list(OTHER_SIDE))
            within = {self.layout.cell(meeting.body, one) in cells for one in sides}
            if len(within) > 1:
                raise ValueError(
                    f"compartment reactions of molecules on its very edge ({name}) have no "
                    "equivalent; keep the reaction to a surface"
                )
            if within == {False}:
                return False
        return True

    def _act(self, effect: Effect) -> None:
        name, where = effect.keys.get("species", ""), effect.molecules
        if effect.kind not in ("remove", "convert") or not self.places[name]:
            return
        bound = self.config.species[name].is_bound
        if bound and where and (where.compartment or where.panels):
            raise ValueError(
                f"commands on bound molecules in a compartment ({name}) have no equivalent"
            )
        if "to" in effect.keys:
            if bound != self.config.species[effect.keys["to"]].is_bound:
                raise ValueError("commands that bind or release molecules have no equivalent")
            places = self.places[name]
            if where and where.compartment:
                places = places & self.compartments.cells(where.compartment)
            elif where and not bound:
                places = places & self.layout.cells_in(self.layout.corners(where.ranges))
            self.places[effect.keys["to"]] |= places

    def _cross(self, body: Body) -> None:
        surface = self.config.surfaces[body.first.surface]
        for name in self.visitors(body):
            if any(surface.action(name, face).kind == "jump" for face in FACES):
                raise ValueError("jumps that are not periodic walls have no equivalent")
            for side, rate in self.permeabilities(body, name).items():
                here, there = (self.layout.cell(body, one) for one in (side, OTHER_SIDE[side]))
                if rate and here in self.places[name] and there is not None:
                    self.places[name].add(there)

    def _react(self, step: Step) -> None:
        if not self.is_at_surface(step):
            cells = self.cells(step).intersection(*(self.places[name] for name in step.reactants))
            for name in step.products:
                if self.config.species[name].is_bound:
                    raise ValueError(f"{name} is bound, but there is no surface for it to be on")
                self.places[name] |= cells
            return
        for meeting in list(self.meetings(step)):
            places = self._places(meeting)[len(step.reactants) :]
            for name, place in zip(step.products, places, strict=True):
                if place is None:
                    raise ValueError(f"products beyond the walls ({name}) have no equivalent")
                self.places[name].add(place)


def sites_of(step: Step, meetings: Iterable[Meeting]) -> tuple[Site, ...]:
    """Those that differ only in their surface are one."""
    found: dict[tuple[tuple[tuple[str, Side], ...], Zone], list[str]] = defaultdict(list)
    for meeting in meetings:
        pairs = zip(step.reactants + step.products, meeting.sides, strict=True)
        sides = tuple(sorted({(name, side) for name, side in pairs if side}))
        if len(dict(sides)) < len(sides):
            raise ValueError(
                "reactions with one species on both sides of a surface have no equivalent; give "
                "it a name for each side"
            )
        found[sides, Zone(ranges=meeting.patch.ranges)].append(meeting.body.name)
    return tuple(Site(tuple(on), sides, zone) for (sides, zone), on in found.items())
