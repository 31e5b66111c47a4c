"""What adding, removing and converting would do to the particles. Nothing here changes them."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..errors import ModelError
from ..model.domain import Domain
from ..model.experiment import Add, Convert
from ..model.region import Array, Mask
from ..rules.pairs import Pairs
from ..rules.placement import Population, place, pushed_apart
from .datasets import wrapped
from .stepper import Stepper

Slots = NDArray[np.intp]

NO_SLOTS: Slots = np.zeros(0, np.intp)


class Change(NamedTuple):
    """Slots are those from before it. `shifts` are (particle, 3), for all that were there."""

    removed: Slots = NO_SLOTS
    converted: Slots = NO_SLOTS
    added: Array = np.zeros((0, 3))
    species: int = 0  # of the converted and the added
    shifts: Array | None = None

    def apply(self, stepper: Stepper) -> None:
        if len(self.converted) or self.shifts is not None:
            stepper.alter(self.converted, self.species, self.shifts)
        if len(self.removed):
            kept = np.ones(len(stepper.column("ids")), bool)
            kept[self.removed] = False
            stepper.keep(kept)
        if len(self.added):
            stepper.add((np.full(len(self.added), self.species, np.int32), self.added))


class Particles(NamedTuple):
    """A view of those in a stepper, in the order of their slots."""

    pairs: Pairs
    stepper: Stepper

    def slots_of(self, species: int) -> Slots:
        return np.flatnonzero(self.stepper.column("species") == species)

    def points(self, slots: Slots | Mask | slice = slice(None)) -> Array:
        """(n, dim), in the box."""
        model = self.pairs.model
        columns = [self.stepper.column(axis)[slots] for axis in "xyz"[: model.box.dim]]
        return wrapped(model, np.array(columns).T)

    def population(self, slots: Slots | Mask | slice = slice(None)) -> Population:
        return self.stepper.column("species")[slots].copy(), in_3d(self.points(slots))


def in_3d(points: Array) -> Array:
    padded = np.zeros((len(points), 3))
    padded[:, : points.shape[1]] = points
    return padded


def randomly_rounded(mean: float, rng: np.random.Generator) -> int:
    return math.floor(mean + rng.random())


def adding(particles: Particles, add: Add, rng: np.random.Generator) -> Change:
    """Where the particles cannot go in between the others, those that move are pushed aside."""
    pairs, present = particles.pairs, particles.population()
    wanted, seed = [(add.species, add.placement)], int(rng.integers(2**63))
    try:
        return Change(added=place(pairs, wanted, seed, present)[1], species=add.species)
    except ModelError:
        species, points = place(pairs, wanted, seed)
    everyone = np.r_[present[0], species], np.r_[present[1], points]
    movable = np.r_[pairs.D.diagonal()[present[0]] > 0, np.zeros(len(species), bool)]
    shifts = _shifts(pairs, everyone, movable)[: len(present[0])]
    return Change(added=points, species=add.species, shifts=shifts)


def converting(particles: Particles, convert: Convert, rng: np.random.Generator) -> Change:
    """A particle that grows pushes its neighbours aside, and gives way itself."""
    pairs, slots, to = particles.pairs, particles.slots_of(convert.species), convert.to
    if not convert.region.is_whole:
        domain = Domain(convert.region, pairs.model.species[convert.species].on)
        slots = slots[domain.contains(particles.points(slots))]
    count = len(slots) if convert.count is None else convert.count
    if convert.fraction is not None:
        count = randomly_rounded(convert.fraction * len(slots), rng)
    if count < len(slots):
        slots = rng.choice(slots, count, replace=False, shuffle=False)
    if to is None:
        return Change(removed=slots)
    excluded, shifts = pairs.contact * pairs.collides, None
    before = excluded[convert.species]
    grows = (excluded[to] > before).any() or excluded[to, to] > before[convert.species]
    if len(slots) and grows:
        species, points = particles.population()
        movable = pairs.D.diagonal()[species] > 0
        species[slots] = to
        shifts = _shifts(pairs, (species, points), movable | (pairs.D.diagonal()[species] > 0))
    return Change(converted=slots, species=to, shifts=shifts)


def _shifts(pairs: Pairs, population: Population, movable: Mask) -> Array:
    shifts = pushed_apart(pairs, population, movable) - population[1]
    for axis, period in enumerate(pairs.model.box.region.periods):
        if period:
            shifts[:, axis] -= period * np.rint(shifts[:, axis] / period)
    return shifts
