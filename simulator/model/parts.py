"""The checked parts of a model. Every number is in the model's own units, and energies in kT."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from ..geometry.surface import Side, Surface
from .profile import Profile
from .region import Region

Boundary = Literal["periodic", "reflecting", "absorbing"]

DEFAULT_TOLERANCE = 0.01


@dataclass(frozen=True)
class Units:
    """The units of bare numbers, and of everything that a simulation returns."""

    length: str
    time: str


@dataclass(frozen=True)
class Box:
    """Runs from the origin to `size`. `faces` holds (low, high) for each axis."""

    size: tuple[float, ...]
    faces: tuple[tuple[Boundary, Boundary], ...]
    surfaces: tuple[Surface, ...] = field(default=(), compare=False, repr=False)  # for its regions

    @property
    def dim(self) -> int:
        return len(self.size)

    @property
    def volume(self) -> float:
        return float(np.prod(self.size))

    @cached_property
    def region(self) -> Region:
        """All of it."""
        sides = zip(self.size, self.faces, strict=True)
        periods = tuple(size if low == "periodic" else 0.0 for size, (low, _) in sides)
        return Region(
            (0.0,) * self.dim, self.size, size=self.size, periods=periods, surfaces=self.surfaces
        )


@dataclass(frozen=True, eq=False)
class Placement:
    """`count` particles: at `positions` (count, dim), or else at random in `region` or the box."""

    count: int
    positions: NDArray[np.float64] | None = None
    region: Region | None = None


@dataclass(frozen=True)
class Species:
    """`on` holds the surfaces that it may live on, and is None for a species in the volume."""

    name: str
    radius: float
    D: float
    placements: tuple[Placement, ...] = ()
    on: tuple[int, ...] | None = None

    @property
    def count(self) -> int:
        return sum(placement.count for placement in self.placements)


@dataclass(frozen=True)
class Channel:
    """One direction of a reaction. Species are indices into the model's list.

    `rate` is the intrinsic mass-action constant, so that one A + A pair reacts with twice it.
    It is infinite for an absorbing pair, and for the dissociation that reverses one. That
    dissociation is then set by `Kd`, the limit of kd / ka. `effective` says that it was written as
    kon or koff.

    `on` holds the surfaces at which it happens, and is None for a channel in the volume. There
    `sides` has an entry for each reactant and then each product, which is None for a surface
    species. The rate is then per area at order 0, and a length over a time for a lone volume
    reactant.
    """

    reaction: int
    reverse: bool
    equation: str
    reactants: tuple[int, ...]
    products: tuple[int, ...]
    rate: float
    Kd: float | None = None
    effective: bool = field(default=False, compare=False)
    on: tuple[int, ...] | None = None
    sides: tuple[Side | None, ...] | None = None
    region: Region | None = None


@dataclass(frozen=True)
class Transport:
    """A volume species' permeabilities through a closed surface, as lengths over a time."""

    species: int
    surface: int
    inward: float
    outward: float


@dataclass(frozen=True)
class ConstantForce:
    species: tuple[int, ...]
    force: tuple[float, ...]


@dataclass(frozen=True)
class HarmonicForce:
    """U = sum over the axes of stiffness (x - center)^2 / 2."""

    species: tuple[int, ...]
    center: tuple[float, ...]
    stiffness: tuple[float, ...]


@dataclass(frozen=True, eq=False)
class PairForce:
    """A potential between two species, sampled at increasing distances `r`.

    `force` is -dU/dr, so positive values repel. It is zero beyond `r[-1]`. `r[0]` is at most the
    contact distance if the pair collides, and below `r[0]` the force keeps its first value.
    """

    species: tuple[int, int]
    r: NDArray[np.float64]
    energy: NDArray[np.float64]
    force: NDArray[np.float64]


Force = ConstantForce | HarmonicForce | PairForce


@dataclass(frozen=True)
class RunSettings:
    """`dt` is None for "auto", and `seed` and `tolerance` where the model gives none."""

    duration: float
    dt: float | None
    seed: int | None
    exclusion: Literal["all", "reactive"]
    probabilities: Literal["full", "radial"]
    scheme: Literal["balanced", "published"]
    tolerance: float | None = None


@dataclass(frozen=True)
class OutputSettings:
    """`event_depth` has no effect, and is kept for the models that give it."""

    every: float
    positions_every: float | None
    events: bool
    event_depth: int
    regions: tuple[tuple[str, Region], ...] | None = None
    profiles: tuple[Profile, ...] | None = None
