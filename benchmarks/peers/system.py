"""A periodic model, in terms that every simulator can be given."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Self

EXAMPLES, MODELS = Path(__file__).parents[2] / "examples", Path(__file__).with_name("models")


@dataclass(frozen=True)
class Species:
    name: str
    radius: float
    D: float
    count: int = 0


@dataclass(frozen=True)
class Reaction:
    """Second-order rates are effective ones in 3D, and intrinsic ones in 2D."""

    reactants: tuple[str, ...]
    products: tuple[str, ...]
    forward: float
    back: float | None = None

    @property
    def koff(self) -> float:
        if self.back is None:
            raise ValueError(f"{self.equation} is not reversible")
        return self.back

    @property
    def equation(self) -> str:
        arrow = "->" if self.back is None else "<->"
        return f"{' + '.join(self.reactants)} {arrow} {' + '.join(self.products) or 0}"


@dataclass(frozen=True)
class System:
    """A run settles until `start`, untimed, and then takes `samples` counts, `every` apart."""

    edge: float
    species: tuple[Species, ...]
    reactions: tuple[Reaction, ...]
    dt: float | None  # None leaves the choice to the simulator
    every: float
    samples: int = 1
    start: float = 0.0
    dim: int = 3
    exclusion: str = "reactive"
    apart: bool = False  # point-particle simulators must also start with no reactants in contact
    usual_count: int = 0  # of the particles, where that is far from the start's
    # A model with surfaces is a file for each simulator. `species` then only names what is counted.
    files: dict[str, Path] = field(default_factory=dict)

    def __getitem__(self, name: str) -> Species:
        return next(one for one in self.species if one.name == name)

    @property
    def particles(self) -> int:
        return sum(one.count for one in self.species)

    @property
    def spacing(self) -> float:
        """The edge of the cube that holds one particle on average."""
        return float(self.edge / (self.usual_count or self.particles) ** (1 / self.dim))

    @property
    def times(self) -> list[float]:
        return [self.start + (k + 1) * self.every for k in range(self.samples)]

    def contact(self, reaction: Reaction) -> float:
        return sum(self[name].radius for name in reaction.reactants)

    def relative_D(self, reaction: Reaction) -> float:
        return sum(self[name].D for name in reaction.reactants)

    def diffusion_limit(self, reaction: Reaction) -> float:
        return 4 * math.pi * self.contact(reaction) * self.relative_D(reaction)

    def intrinsic(self, reaction: Reaction) -> tuple[float, float | None]:
        """ka and kd in 3D: kon and koff, over the chance that a pair in contact escapes."""
        escape = 1 - reaction.forward / self.diffusion_limit(reaction)
        if math.isclose(escape, 0, abs_tol=1e-12):
            return math.inf, None
        return reaction.forward / escape, reaction.back and reaction.back / escape

    def lasting(self, stretch: float) -> Self:
        """The same system, timed over another stretch."""
        return replace(self, every=stretch, samples=1)


def edge_for(species: Iterable[Species], fraction: float, dim: int = 3) -> float:
    """The edge of the box of which these particles fill a fraction."""
    ball = math.pi * (4 / 3 if dim == 3 else 1)
    filled = sum(one.count * ball * one.radius**dim for one in species)
    return float((filled / fraction) ** (1 / dim))


def binding(particles: int, steps: int, fraction: float = 0.01, dim: int = 3) -> System:
    """A + B <-> C at h = 1 and tau = 0.1, which most workloads vary. Four steps settle it."""
    half = particles // 2
    species = Species("A", 0.5, 0.5, half), Species("B", 0.5, 0.5, half), Species("C", 0.5, 0.5)
    reaction = Reaction(("A", "B"), ("C",), 2 * math.pi, 0.03)
    edge = edge_for(species, fraction, dim)
    return System(edge, species, (reaction,), dt=0.1, every=0.1 * steps, start=0.4, dim=dim)
