"""What a reader makes of a file: its species, formulas and events, in the file's own numbers."""

from dataclasses import dataclass, field
from typing import Any

# A number, a name, or (operator, *operands). A function of the file is ("call", name, *operands).
Formula = float | str | tuple[Any, ...]

# No file can give this name to anything else.
TIME = "<time>"


@dataclass(frozen=True)
class Species:
    """A species' name stands for its amount or its concentration, as the file has it.

    A value of 1 is `molecules` molecules. A rate law of 1 makes `per_extent` of them in unit time.
    Reactions do not change one that is `fixed`.
    """

    molecules: float
    per_extent: float
    fixed: bool = False
    label: str = ""


@dataclass(frozen=True)
class Reaction:
    """`changes` pairs species with their stoichiometry, which is negative for reactants."""

    place: str
    changes: list[tuple[str, Formula]]
    law: Formula
    text: str
    reversible: bool = False


@dataclass(frozen=True)
class Event:
    """As in SBML: it fires when `trigger` turns true, and takes effect after `delay`."""

    place: str
    trigger: Formula
    text: str
    assignments: dict[str, Formula]
    delay: Formula = 0.0
    priority: Formula | None = None
    true_before_start: bool = True
    persistent: bool = True
    values_from_trigger: bool = True


@dataclass
class Network:
    """`initial` gives values at the start, and `rules` at all times.

    `steady` names the values that must not change, and says what each is. `volume`, in um^3, is
    that which holds the molecules, if the file gives one. A `counted` network keeps its numbers of
    molecules in any volume, and another keeps its concentrations. Its unit of time is `seconds`.
    """

    origin: str
    species: dict[str, Species] = field(default_factory=dict)
    reactions: list[Reaction] = field(default_factory=list)
    events: list[Event] = field(default_factory=list)
    initial: dict[str, Formula] = field(default_factory=dict)
    rules: dict[str, Formula] = field(default_factory=dict)
    functions: dict[str, tuple[list[str], Formula]] = field(default_factory=dict)
    steady: dict[str, str] = field(default_factory=dict)
    volume: float | None = None
    counted: bool = True
    seconds: float = 1.0
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    def is_particle(self, name: str) -> bool:
        return name in self.species and not self.species[name].fixed


def listed(names: list[str], most: int = 6) -> str:
    more = f" and {len(names) - most} more" if len(names) > most else ""
    return ", ".join(names[:most]) + more
