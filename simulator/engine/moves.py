"""The passes over every particle: proposing free moves, and making them final."""

import math

import numpy as np

from .box import fold_coordinate
from .compiler import compiled, inlined
from .intrinsics import bits_float, float_bits
from .randomness import MOVES, child, normal_pair
from .rulebook import REFLECTING, Axis
from .state import BLOCK, DEAD, World
from .structs import F32, F64


@inlined
def block_count(world: World) -> int:
    return (world.particles.count + BLOCK - 1) // BLOCK


@inlined
def block_range(world: World, block: int) -> tuple[int, int]:
    return block * BLOCK, min((block + 1) * BLOCK, world.particles.count)


@compiled
def propose(world: World, block: int) -> None:
    """Draw each particle's Gaussian move and its tag, and clear its marks."""
    particles, kinds = world.particles, world.rules.kinds
    first, last = block_range(world, block)
    ids, tags, dx, dy, dz = particles.ids, particles.tags, particles.dx, particles.dy, particles.dz
    for i in range(first, last):
        dx[i] = kinds[np.uint32(particles.species[i])].spread
    stream, depth = child(world.step_seed, MOVES), np.float32(world.rules.dim - 2)
    extreme = np.int32(0)
    for i in range(first, last):
        seed = child(stream, ids[i])
        x, y = normal_pair(child(seed, 0))
        z = normal_pair(child(seed, 1))[0] * depth
        spread = dx[i]
        dx[i], dy[i], dz[i] = spread * x, spread * y, spread * z
        tags[i] = np.uint32(seed)
        extreme = max(extreme, float_bits(x * x + y * y + z * z))
    particles.block_extremes[block] = math.sqrt(bits_float(extreme))
    _clear_marks(world, first, last)


@compiled
def stand_still(world: World, block: int) -> None:
    particles = world.particles
    first, last = block_range(world, block)
    for i in range(first, last):
        particles.dx[i] = particles.dy[i] = particles.dz[i] = 0.0
    particles.block_extremes[block] = 0.0
    _clear_marks(world, first, last)


@compiled
def _clear_marks(world: World, first: int, last: int) -> None:
    for i in range(first, last):
        world.particles.marks[i] = 0
    for i in range(first, last):
        world.particles.pushes[i] = 0


@compiled
def apply_moves(world: World, block: int) -> None:
    particles, axes = world.particles, world.rules.axes
    first, last = block_range(world, block)
    _advance(particles.x, particles.dx, axes[0], first, last)
    _advance(particles.y, particles.dy, axes[1], first, last)
    if world.rules.dim == 3:
        _advance(particles.z, particles.dz, axes[2], first, last)


@compiled
def _advance(position: F64, move: F32, axis: Axis, first: int, last: int) -> None:
    size, low, high = axis.size, axis.low == REFLECTING, axis.high == REFLECTING
    for i in range(first, last):
        position[i] = fold_coordinate(position[i] + move[i], size, low, high)


@compiled
def close_ranks(world: World) -> None:
    """Fill the slots of the dead from the end of the arrays, where the new particles are."""
    particles = world.particles
    count = particles.used
    for entry in range(particles.queued + particles.used - particles.count):
        while count > 0 and particles.marks[count - 1] & DEAD:
            count -= 1
        old = entry < particles.queued
        hole = particles.queue[entry] if old else particles.count + entry - particles.queued
        if hole < count and particles.marks[hole] & DEAD:
            count -= 1
            particles.x[hole], particles.y[hole] = particles.x[count], particles.y[count]
            particles.z[hole], particles.ids[hole] = particles.z[count], particles.ids[count]
            particles.species[hole], particles.marks[hole] = particles.species[count], 0
    particles.count = particles.used = count
