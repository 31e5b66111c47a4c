"""What a configuration says of its surfaces and compartments, and the model's terms for a place."""

import math
from collections import Counter
from dataclasses import dataclass, field

from ....geometry.surface import Side

Point = tuple[float, ...]
Ranges = tuple[tuple[float, float] | None, ...]

FACES = ("front", "back")
OTHER_FACE = {"front": "back", "back": "front"}
OTHER_SIDE: dict[Side, Side] = {"inside": "outside", "outside": "inside"}


@dataclass(eq=False)
class Panel:
    """`points` are its corners (the lowest and highest, for a rectangle), ends or centre.

    `direction` is the front of a flat panel, and points out of a hemisphere's opening. A curved
    panel has its front on the concave side if `radius` is negative.
    """

    place: str
    surface: str
    shape: str
    name: str
    points: tuple[Point, ...]
    radius: float = 0.0
    direction: Point = ()
    neighbors: list["Panel"] = field(default_factory=list, repr=False)
    jumps: dict[str, tuple["Panel", str]] = field(default_factory=dict, repr=False)

    @property
    def axis(self) -> int:
        """That which a rectangle faces along."""
        return max(range(len(self.direction)), key=lambda axis: abs(self.direction[axis]))

    @property
    def label(self) -> str:
        return f"{self.surface}:{self.name}"


@dataclass(frozen=True)
class Action:
    """What a face does to a molecule that hits it. It may turn that `into` another species."""

    place: str
    kind: str
    into: str | None = None


@dataclass(frozen=True)
class Rate:
    """`into` is the species that comes out, or None if the molecule is absorbed."""

    place: str
    value: float
    into: str | None


@dataclass
class SmoldynSurface:
    """Both tables are by species and face, which is None for what a bound molecule does alone.

    Each entry of `rates` is by the state that results: front or back solution, or a bound one.
    """

    place: str
    panels: dict[str, Panel] = field(default_factory=dict)
    shapes: Counter[str] = field(default_factory=Counter)
    actions: dict[tuple[str, str | None], Action] = field(default_factory=dict)
    rates: dict[tuple[str, str | None], dict[str, Rate]] = field(default_factory=dict)

    def action(self, species: str, face: str | None) -> Action:
        return self.actions.get((species, face), Action(self.place, "transmit"))

    def rates_of(self, species: str, face: str | None) -> dict[str, Rate]:
        in_force = self.action(species, face).kind == "multiple"
        rates = self.rates.get((species, face), {}) if in_force else {}
        return {state: rate for state, rate in rates.items() if rate.value}

    def crossing(self, species: str, face: str) -> Rate:
        """The rate at which a species in solution gets through from one face."""
        action = self.action(species, face)
        if action.kind == "transmit":
            return Rate(action.place, math.inf, action.into or species)
        beyond = "bsoln" if face == "front" else "solution"
        return self.rates_of(species, face).get(beyond, Rate(action.place, 0.0, species))


@dataclass
class Compartment:
    """All that a point sees past none of the surfaces, then combined with other compartments."""

    place: str
    surfaces: list[str] = field(default_factory=list)
    points: list[Point] = field(default_factory=list)
    logic: list[tuple[str, str]] = field(default_factory=list)


@dataclass(frozen=True)
class Zone:
    """A region of the model, in Smoldyn's coordinates."""

    inside: tuple[str, ...] = ()
    outside: tuple[str, ...] = ()
    ranges: Ranges = ()


@dataclass(frozen=True)
class Site:
    """Where a reaction happens: `on` surfaces of the model, with a side for each volume species."""

    on: tuple[str, ...] = ()
    sides: tuple[tuple[str, Side], ...] = ()
    zone: Zone = Zone()


def overlap(first: Ranges, second: Ranges) -> Ranges:
    if not (first and second):
        return first or second
    return tuple(
        (max(a[0], b[0]), min(a[1], b[1])) if a and b else a or b
        for a, b in zip(first, second, strict=True)
    )
