"""What a Smoldyn configuration says, in its own terms, with the line that says each thing."""

import fnmatch
import math
import re
from dataclasses import dataclass, field
from typing import Any

from ...model.equations import spell
from ...model.parts import Units
from ...model.problems import shown, suggestion
from ...model.units import NUMBER, Dimension, convert
from .expressions import evaluate, nearest
from .preprocessor import Statement
from .units import SI, read_units

IN_SOLUTION = ("solution", "soln", "fsoln", "aq", "all")


@dataclass(frozen=True)
class Wall:
    place: str
    position: float
    kind: str


@dataclass(frozen=True)
class Molecules:
    """A `mol` statement. Each axis has (low, high), or None for the whole box."""

    place: str
    count: int
    ranges: tuple[tuple[float, float] | None, ...]


@dataclass
class SmoldynSpecies:
    place: str
    difc: float = 0.0
    drift: tuple[float, ...] = ()
    drift_place: str = ""
    molecules: list[Molecules] = field(default_factory=list)
    added: int = 0

    @property
    def count(self) -> int:
        """Those at the start, and those that commands add."""
        return sum(molecules.count for molecules in self.molecules) + self.added


@dataclass
class Effect:
    """The `keys` of an action of this `kind`. `molecules` has its number and its region."""

    kind: str
    keys: dict[str, Any]
    molecules: Molecules | None = None


@dataclass
class Command:
    """A command that changes the system. It is timed `by_clock`, or else in steps."""

    statement: Statement
    times: dict[str, float]
    effects: list[Effect]
    by_clock: bool


@dataclass(eq=False)
class Step:
    """One direction of a reaction. `method` and `parameter` are its product placement."""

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
    refused_features: set[str] = field(default_factory=set)

    @property
    def dt(self) -> float:
        return self.times["time_step"]

    @property
    def origin(self) -> list[float]:
        return [self.walls[axis, 0].position for axis in range(self.dim)]

    @property
    def size(self) -> list[float]:
        return [self.walls[axis, 1].position - low for axis, low in enumerate(self.origin)]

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

    def one_species(self, word: str) -> str:
        name, state = split_state(word)
        if state not in IN_SOLUTION:
            raise ValueError(f"{shown(word)} is bound to a surface, which has no equivalent yet")
        if name in self.groups or re.search(r"[*?|&\[{$]", name) or name == "all":
            raise ValueError(
                f"wildcards and groups, as in {shown(word)}, have no equivalent here; write out "
                "each species"
            )
        if name not in self.species:
            raise ValueError(f"unknown species {shown(name)}; {suggestion(name, self.species)}")
        return name

    def matching(self, word: str) -> list[str]:
        """The species, of those declared so far, that a name, group or wildcard stands for."""
        pattern, state = split_state(word)
        if state not in IN_SOLUTION:
            return []
        if pattern in self.groups:
            return self.groups[pattern]
        if re.search(r"[&{]", pattern):
            raise ValueError(f"& and braces, as in {shown(word)}, are not read; list the species")
        if pattern != "all" and not re.search(r"[*?|\[]", pattern):
            return [self.one_species(pattern)]
        choices = ["*"] if pattern == "all" else pattern.split("|")
        return [name for name in self.species if any(fnmatch.fnmatchcase(name, c) for c in choices)]


def split_state(word: str) -> tuple[str, str]:
    match = re.fullmatch(r"(.+)\((\w+)\)", word)
    return (match[1], match[2]) if match else (word, "solution")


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
