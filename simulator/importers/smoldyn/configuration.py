"""What a Smoldyn configuration says, in its own terms, with the line that says each thing."""

import fnmatch
import math
import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any, Literal

from ...model.equations import spell
from ...model.parts import Units
from ...model.problems import shown, suggestion
from ...model.units import NUMBER, Dimension, convert
from .expressions import evaluate, nearest
from .preprocessor import Statement
from .surfaces.declarations import Compartment, Panel, Ranges, Site, SmoldynSurface, Zone
from .units import SI, read_units

BOUND = ("front", "back", "up", "down")
STATES = ("solution", *BOUND)


@dataclass(frozen=True)
class Wall:
    place: str
    position: float
    kind: str


@dataclass(frozen=True)
class Molecules:
    """A statement that places molecules. Each axis has (low, high), or None for the whole box.

    They may be on `panels` or in a `compartment`. In the model's terms that becomes the surface
    that they are `on`, or a `zone`, and `room` is its area or volume.
    """

    place: str
    count: int
    ranges: Ranges
    panels: tuple[Panel, ...] = ()
    compartment: str | None = None
    on: str | None = None
    zone: Zone = field(default_factory=Zone)
    room: float | None = None

    @property
    def point(self) -> list[float] | None:
        point = [ends[0] for ends in self.ranges if ends and ends[0] == ends[1]]
        return point if len(point) == len(self.ranges) else None


@dataclass
class SmoldynSpecies:
    """One `state` of the species that Smoldyn calls `base`.

    It gets to the model's surfaces in `on`, and to a volume or an area of `room`. It `roams` if it
    gets outside every closed surface.
    """

    place: str
    base: str
    state: str = "solution"
    difc: float = 0.0
    drift: tuple[float, ...] = ()
    drift_place: str = ""
    molecules: list[Molecules] = field(default_factory=list)
    added: int = 0
    on: tuple[str, ...] = ()
    room: float = 0.0
    roams: bool = True
    notes: list[str] = field(default_factory=list)

    @property
    def is_bound(self) -> bool:
        return self.state != "solution"

    @property
    def count(self) -> int:
        """Those at the start, and those that commands add."""
        return sum(molecules.count for molecules in self.molecules) + self.added


@dataclass
class Effect:
    """The `keys` of an action of this `kind`. `molecules` has its number and its region.

    A conversion that only `renames` a species stands for a change to its coefficient.
    """

    kind: str
    keys: dict[str, Any]
    molecules: Molecules | None = None
    renames: bool = False


@dataclass
class Command:
    """A command that changes the system. It is timed `by_clock`, or else in steps."""

    statement: Statement
    times: dict[str, float]
    effects: list[Effect]
    by_clock: bool


@dataclass(frozen=True)
class Sizing:
    """Smoldyn sizes a pair for this many times its stated rate, and this sum of coefficients."""

    doubling: int
    mobility: float


@dataclass(eq=False)
class Step:
    """One direction of a reaction. `method` and `parameter` are its product placement.

    `faces` has an entry for each reactant and then each product: the face of the surface that one
    in solution is at, or else None. A step `by_surface` is an action or a rate of its `surface`.
    Two steps of a pair compete where their `arena` is the same. A reaction has a step for each
    state of its reactants, and all have one `sizing`.
    """

    place: str
    name: str
    reactants: tuple[str, ...]
    products: tuple[str, ...]
    rate: float | None = None
    multiplicity: int = 1
    binding_radius: float | None = None
    probability: float | None = None
    chi: float | None = None
    method: str | None = None
    parameter: float = -1.0
    method_place: str = ""
    faces: tuple[str | None, ...] = ()
    surface: str | None = None
    compartment: str | None = None
    by_surface: bool = False
    sites: tuple[Site, ...] = (Site(),)
    arena: frozenset[object] = frozenset({None})
    room: float = 0.0
    sizing: Sizing | None = None
    panel_size: float = math.inf  # the width of the smallest panels where it happens
    leaky: bool = False  # its reactant in solution passes freely through the surface
    notes: list[str] = field(default_factory=list)

    @property
    def left(self) -> list[tuple[str, str]]:
        """The reactants with their faces, in an order that compares."""
        return sorted(zip(self.reactants, (face or "" for face in self.faces), strict=False))

    @property
    def right(self) -> list[tuple[str, str]]:
        faces = self.faces[len(self.reactants) :]
        return sorted(zip(self.products, (face or "" for face in faces), strict=True))

    @property
    def equation(self) -> str:
        return spell(self.reactants, self.products)


@dataclass
class Configuration:
    """`units` label every number here. `working` are Smoldyn's own, if the file names any."""

    units: Units
    working: Units | None = None
    warnings: list[str] = field(default_factory=list)
    accuracy: tuple[str, float] | None = None
    boxsize: tuple[str, float] | None = None
    dim: int = 0
    walls: dict[tuple[int, int], Wall] = field(default_factory=dict)
    species: dict[str, SmoldynSpecies] = field(default_factory=dict)
    groups: dict[str, list[str]] = field(default_factory=dict)
    surfaces: dict[str, SmoldynSurface] = field(default_factory=dict)
    compartments: dict[str, Compartment] = field(default_factory=dict)
    steps: dict[str, Step] = field(default_factory=dict)
    variables: dict[str, float] = field(default_factory=dict)
    times: dict[str, float] = field(default_factory=lambda: {"time_start": 0.0})
    seed: int | None = None
    count_commands: list[tuple[str, float]] = field(default_factory=list)
    ignored_commands: list[Statement] = field(default_factory=list)
    changing_commands: list[Statement] = field(default_factory=list)
    commands: list[Command] = field(default_factory=list)
    box_notes: list[str] = field(default_factory=list)
    refused_names: set[str] = field(default_factory=set)
    omissions: list[str] = field(default_factory=list)

    @property
    def dt(self) -> float:
        return self.times["time_step"]

    @property
    def origin(self) -> list[float]:
        return [self.walls[axis, 0].position for axis in range(self.dim)]

    @property
    def size(self) -> list[float]:
        return [self.walls[axis, 1].position - low for axis, low in enumerate(self.origin)]

    def meeting(self, pair: tuple[str, ...]) -> Literal["volume", "half", "flat"]:
        """Where two species meet: in 3D, in the half of it beside a surface, or in 2D."""
        bound = sum(self.species[name].is_bound for name in pair)
        return "flat" if self.dim == 2 or bound == 2 else "half" if bound else "volume"

    def placements(self) -> Iterator[tuple[str, Molecules]]:
        """Each species with molecules that it starts with, or that a command adds."""
        for name, kind in self.species.items():
            yield from ((name, molecules) for molecules in kind.molecules)
        for effect in (effect for command in self.commands for effect in command.effects):
            if effect.kind in ("add", "hold") and effect.molecules:
                yield effect.keys["species"], effect.molecules

    def warn(self, place: str, message: str) -> None:
        self.warnings.append(f"{place}: {message}")

    def number(self, statement: Statement, word: str, dimension: Dimension = NUMBER) -> float:
        """Smoldyn's value of an expression, which may end in |unit."""
        expression, _, unit = word.partition("|")
        value, usual = evaluate(expression, self.variables)
        if not math.isclose(value, usual, rel_tol=1e-9):
            self.warn(
                statement.place,
                f"Smoldyn reads {shown(expression)} as {value:.6g}, and so does the model. By "
                f"precedence and from the left it is {usual:.6g}; brackets settle it",
            )
        if self.working is None:
            if unit:
                raise ValueError(
                    f"{shown(word)} has a unit, but no `units` statement comes before it"
                )
            return value
        local = read_units(statement.units[-1], SI) if statement.units else self.working
        inherited = read_units(sum(statement.units, ()), self.units)
        value, usual = (
            _in_units(value, unit, dimension, *units)
            for units in ((local, self.working), (inherited, self.units))
        )
        if not math.isclose(value, usual, rel_tol=1e-9):
            self.warn(
                statement.place,
                f"a `units` line that leaves a unit out stands for the metre or the second. So "
                f"Smoldyn reads {shown(word)} as {value:.6g}, and so does the model. With "
                f"{inherited.length} and {inherited.time} it would be {usual:.6g}; name both units",
            )
        return value

    def size_of(self, statement: Statement, word: str, dimension: Dimension = NUMBER) -> float:
        value = self.number(statement, word, dimension)
        if value < 0:
            raise ValueError(f"{shown(word)} must not be negative")
        return value

    def whole(self, statement: Statement, word: str) -> int:
        return nearest(self.size_of(statement, word))

    def surface(self, name: str) -> str:
        if name not in self.surfaces:
            raise ValueError(f"unknown surface {shown(name)}; {suggestion(name, self.surfaces)}")
        return name

    def compartment(self, name: str) -> str:
        if name not in self.compartments:
            hint = suggestion(name, self.compartments)
            raise ValueError(f"unknown compartment {shown(name)}; {hint}")
        return name

    def with_parts(self, compartment: str) -> set[str]:
        """A compartment, and all those that its logic draws on."""
        found, new = set[str](), {compartment}
        while new:
            found |= new
            new = {other for name in new for _, other in self.compartments[name].logic} - found
        return found

    def in_state(self, base: str, state: str) -> str:
        """The model's name for a state of a species. Those that stay unused are dropped later."""
        if state not in BOUND:
            return base
        name = f"{base}({state})"
        self.species.setdefault(name, SmoldynSpecies(self.species[base].place, base, state))
        return name

    def one_species(self, word: str) -> str:
        name, state = split_state(word)
        if name in self.groups or re.search(r"[*?|&\[{$]", name) or name == "all":
            raise ValueError(
                f"wildcards and groups, as in {shown(word)}, have no equivalent here; write out "
                "each species"
            )
        if name not in self.species or self.species[name].is_bound:
            raise ValueError(f"unknown species {shown(name)}; {suggestion(name, self.species)}")
        return self.in_state(name, state)

    def in_solution(self, word: str) -> str:
        if self.species[name := self.one_species(word)].is_bound:
            raise ValueError(f"{shown(word)} is bound to a surface, and must be in solution here")
        return name

    def matching(self, word: str) -> list[str]:
        """The species, of those declared so far, that a name, group or wildcard stands for."""
        pattern, state = split_state(word)
        states = STATES if state == "all" else (state,)
        return [self.in_state(base, one) for base in self._bases(pattern) for one in states]

    def _bases(self, pattern: str) -> list[str]:
        if pattern in self.groups:
            return self.groups[pattern]
        if re.search(r"[&{]", pattern):
            raise ValueError(
                f"& and braces, as in {shown(pattern)}, are not read; list the species"
            )
        if pattern != "all" and not re.search(r"[*?|\[]", pattern):
            return [self.one_species(pattern)]
        choices = ["*"] if pattern == "all" else pattern.split("|")
        names = [name for name, kind in self.species.items() if name == kind.base]
        return [name for name in names if any(fnmatch.fnmatchcase(name, c) for c in choices)]


def split_state(word: str) -> tuple[str, str]:
    match = re.fullmatch(r"(.+)\((\w+)\)", word)
    return (match[1], state_named(match[2])) if match else (word, "solution")


def state_named(word: str) -> str:
    """One of `STATES`, or bsoln for solution behind a surface, or all."""
    if word in ("soln", "fsoln", "aq"):
        return "solution"
    if word not in (known := (*STATES, "bsoln", "all")):
        raise ValueError(f"unknown state {shown(word)}; {suggestion(word, known)}")
    return word


def _in_units(value: float, unit: str, dimension: Dimension, local: Units, wanted: Units) -> float:
    if not unit and dimension != NUMBER and local != wanted:
        unit = f"{local.length}^{dimension.length} {local.time}^{dimension.time}"
    return convert(f"{value!r} {unit}", dimension, wanted)


def arguments(statement: Statement, usage: str) -> tuple[str, ...]:
    """The words after the keyword, if there are as many as in `usage`. [These] are optional."""
    given, most = statement.words[1:], len(usage.split())
    if not most - usage.count("[") <= len(given) <= most:
        raise ValueError(f"expected `{statement.keyword} {usage}`, not {shown(statement.text)}")
    return given
