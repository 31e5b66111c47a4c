"""Giving particles slots in the columns, taking those back, and changing their order."""

from ..parameters import NONE
from ..surfaces.spots import Spot
from ..toolkit.compiler import compiled
from ..toolkit.structs import I32, Rows
from ..world import COUNTS, NEXT_ID, World, tally
from .columns import is_new, write_move, write_start
from .state import DEAD, MAY_OVERLAP, Particles

_FREE = 2**32  # keeps the link in a free slot from being any particle's id


@compiled
def allocate(world: World, species: int, spot: Spot) -> int:
    """Add a particle that starts at a spot, and return its slot."""
    particles = world.particles
    i = particles.free
    if i == NONE:
        i = particles.used
        particles.used += 1
        particles.marks[i] = 0
    else:
        particles.free = particles.ids[i] + _FREE
    particles.ids[i], particles.species[i] = world.pending[NEXT_ID], species
    particles.marks[i] &= MAY_OVERLAP  # the slot may still be in that queue
    particles.pushes[i] = 0
    write_start(particles, i, spot.point)
    if world.rules.surface_count:
        particles.domains[i] = spot.domain
    write_move(particles, i, (0.0, 0.0, 0.0))
    tally(world, NEXT_ID, 1)
    tally(world, COUNTS + species, 1)
    return i


@compiled
def deallocate(world: World, i: int) -> None:
    particles = world.particles
    particles.marks[i] |= DEAD
    tally(world, COUNTS + particles.species[i], -1)
    if is_new(world, i):
        particles.ids[i], particles.free = particles.free - _FREE, i
    else:
        particles.dead[particles.dead_count] = i
        particles.dead_count += 1


@compiled
def compact(world: World) -> None:
    """Fill the slots of the dead from the end of the arrays, where the new particles are."""
    particles = world.particles
    count = particles.used
    for entry in range(particles.dead_count + particles.used - particles.count):
        while count > 0 and particles.marks[count - 1] & DEAD:
            count -= 1
        old = entry < particles.dead_count
        hole = particles.dead[entry] if old else particles.count + entry - particles.dead_count
        if hole < count and particles.marks[hole] & DEAD:
            count -= 1
            particles.x[hole], particles.y[hole] = particles.x[count], particles.y[count]
            particles.z[hole], particles.ids[hole] = particles.z[count], particles.ids[count]
            particles.species[hole], particles.marks[hole] = particles.species[count], 0
            if world.rules.surface_count:
                particles.domains[hole] = particles.domains[count]
    particles.count = particles.used = count
    particles.dead_count, particles.free = 0, NONE


@compiled
def permute(world: World, order: I32) -> None:
    particles = world.particles
    # Ids and species are exact as doubles, so one spare array serves every column.
    _permute(particles, particles.x, order)
    _permute(particles, particles.y, order)
    _permute(particles, particles.z, order)
    _permute(particles, particles.ids, order)
    _permute(particles, particles.species, order)
    if world.rules.surface_count:
        _permute(particles, particles.domains, order)


@compiled
def _permute(particles: Particles, column: Rows, order: I32) -> None:
    for i in range(particles.count):
        particles.spare[i] = column[order[i]]
    for i in range(particles.count):
        column[i] = particles.spare[i]
