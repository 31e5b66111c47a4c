"""Renewing a held region, so that to all around it it is a reservoir that never runs down.

Since the last renewal particles have diffused by a deviation s along each axis. Those within 2 s
inside the edge are replaced by an even scatter. Deeper in, only their number is put right, which
leaves the neighbourhoods of reaction partners as they were.

Paths that left the region, or touched it, in the meantime have also spoilt its surroundings. Let
the concentration differ from the held one by g z at z deviations outside. Free diffusion turns that
into g (z + t), with t = phi(z) - z (1 - Phi(z)). So replacing the share t / (z + t) of the
particles there by the reservoir's gives g z again, whatever s is.
"""

import math
from functools import partial

import numpy as np
from scipy.special import ndtr

from ..model.domain import Domain
from ..model.experiment import Hold
from ..model.region import Array, Mask
from ..model.sampling import Test, by_rejection
from ..rules.placement import Sampler, clear_of
from .effects import NO_SLOTS, Change, Particles, Slots, in_3d, randomly_rounded

_SKIN, REACH = 2.0, 3.0  # deviations, inside and outside the edge


def replaced_share(z: Array) -> Array:
    tail = np.exp(-z * z / 2) / math.sqrt(2 * math.pi) - z * ndtr(-z)
    return tail / (z + tail)


def renewing(
    particles: Particles, hold: Hold, elapsed: float, lasts: bool, rng: np.random.Generator
) -> Change:
    """Only a hold that lasts reaches outside its region, and never through a surface."""
    pairs, number = particles.pairs, _number(hold, particles.pairs.tolerance, rng)
    domain = Domain(hold.region, pairs.model.species[hold.species].on)
    spread = math.sqrt(pairs.D[hold.species, hold.species] * elapsed) if domain.has_edge else 0.0
    slots, replaced = particles.slots_of(hold.species), NO_SLOTS
    batches: list[tuple[Array, Sampler]] = []

    def sampler(accepts: Test | None) -> Sampler:
        return partial(domain.sample, rng, accepts=accepts)

    def in_core(points: Array) -> Mask:
        return domain.distance(points) < -_SKIN * spread if spread else domain.contains(points)

    def in_skin(points: Array) -> Mask:
        return domain.contains(points) & ~in_core(points)

    def in_reach(points: Array) -> Mask:
        z = domain.distance(points) / spread
        near = (z > 0) & (z < REACH)
        near[near] = rng.random(np.count_nonzero(near)) < replaced_share(z[near])
        return near

    if not hold.region.is_whole:
        points = particles.points(slots)
        core = in_core(points)
        replaced = slots[domain.contains(points) & ~core]
        if spread and lasts:
            replaced = np.r_[replaced, slots[in_reach(points)]]
        slots = slots[core]
    if spread:
        fresh = domain.sample(rng, number)
        batches.append((fresh[~in_core(fresh)], sampler(in_skin)))
        number -= len(batches[0][0])
    if spread and lasts:
        size, scatter = domain.around(REACH * spread)
        bath = scatter(rng, rng.poisson(hold.number / domain.size * size))
        redraw = partial(by_rejection, partial(scatter, rng), in_reach, dim=pairs.model.box.dim)
        batches.append((bath[in_reach(bath)], redraw))
    if number < len(slots):
        replaced = np.r_[replaced, rng.choice(slots, len(slots) - number, False, shuffle=False)]
    elif number > len(slots):
        draw = sampler(in_core if spread else None)
        batches.append((draw(number - len(slots)), draw))
    return Change(replaced, added=_placed(particles, hold, batches, replaced), species=hold.species)


def haste(particles: Particles, hold: Hold, elapsed: float) -> float:
    """About how much a renewal speeds up a reaction, by refilling the holes around its partners."""
    pairs, own, worst = particles.pairs, hold.species, 0.0
    species = pairs.model.species
    domain = Domain(hold.region, species[own].on)
    if not domain.has_edge or not (spread := math.sqrt(pairs.D[own, own] * elapsed)):
        return 0.0
    for partner in np.flatnonzero(pairs.h[own]).tolist():
        points = particles.points(particles.slots_of(partner))
        z = domain.distance_of(species[partner].on, points) / spread
        share = np.count_nonzero((z > -_SKIN) & (z < 0.5)) / max(len(z), 1)
        tau = pairs.tau(elapsed)[own, partner]
        is_flat = pairs.model.box.dim == 2 or (species[own].on and species[partner].on)
        transient = 0.5 if is_flat else min(2 / math.sqrt(math.pi * tau), 1)
        worst = max(worst, float(share * transient / (1 + 1 / pairs.h[own, partner])))
    return worst


def _number(hold: Hold, tolerance: float, rng: np.random.Generator) -> int:
    """Where rounding would show, it is random, so that the mean is right."""
    nearest = round(hold.number)
    if abs(nearest - hold.number) <= tolerance / 2 * hold.number:
        return nearest
    return randomly_rounded(hold.number, rng)


def _placed(
    particles: Particles, hold: Hold, batches: list[tuple[Array, Sampler]], replaced: Slots
) -> Array:
    if not any(len(points) for points, _ in batches):
        return np.zeros((0, 3))
    obstacles = particles.pairs.collides[hold.species]
    if not obstacles.any():
        return in_3d(np.concatenate([points for points, _ in batches]))
    in_the_way = obstacles[particles.stepper.column("species")]
    in_the_way[replaced] = False
    return clear_of(particles.pairs, hold.species, batches, particles.population(in_the_way))
