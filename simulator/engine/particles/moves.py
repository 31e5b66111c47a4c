"""The passes over every particle: proposing free moves, and making them final."""

import math

import numpy as np

from ..boundaries import drifted, fold_coordinate, nearest, walls_of
from ..parameters import Axis, Rules, Species
from ..toolkit.compiler import compiled, inlined
from ..toolkit.intrinsics import bits_float, float_bits
from ..toolkit.randomness import child, folded_words, normal_pair
from ..toolkit.structs import F32, F64
from ..toolkit.vectors import Vector, add, norm, subtract
from ..world import FIELDS, MOVES, World
from .columns import end_spot, move_of, start_of, write_move, write_start
from .screening import flag_turned, is_turned
from .state import BLOCK, DEAD, HAS_PATH


@inlined
def block_count(world: World) -> int:
    return (world.particles.count + BLOCK - 1) // BLOCK


@inlined
def block_range(world: World, block: int) -> tuple[int, int]:
    return block * BLOCK, min((block + 1) * BLOCK, world.particles.count)


@compiled
def propose(world: World, block: int) -> None:
    """Draw each particle's Gaussian move and its tag, and clear its marks."""
    particles, kinds = world.particles, world.rules.species
    first, last = block_range(world, block)
    ids, tags, dx, dy, dz = particles.ids, particles.tags, particles.dx, particles.dy, particles.dz
    for i in range(first, last):
        dx[i] = kinds[np.uint32(particles.species[i])].spread
    stream, depth = child(world.step_seed, MOVES), np.float32(world.rules.dim - 2)
    extreme = np.int32(0)
    for i in range(first, last):
        plane, height = child(stream, 2 * ids[i]), child(stream, 2 * ids[i] + 1)
        x, y = normal_pair(plane)
        z = normal_pair(height)[0] * depth
        spread = dx[i]
        dx[i], dy[i], dz[i] = spread * x, spread * y, spread * z
        tags[i] = folded_words(plane, height)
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


@inlined
def apply_moves(world: World, block: int) -> None:
    first, last = block_range(world, block)
    _apply_range(world, first, last)


@inlined
def apply_new_moves(world: World) -> None:
    _apply_range(world, world.particles.count, world.particles.used)


@compiled
def _apply_range(world: World, first: int, last: int) -> None:
    particles, axes = world.particles, world.rules.axes
    if world.rules.surface_count:
        _trace_range(world, first, last)
    _advance(particles.x, particles.dx, axes[0], first, last)
    _advance(particles.y, particles.dy, axes[1], first, last)
    if world.rules.dim == 3:
        _advance(particles.z, particles.dz, axes[2], first, last)


@inlined
def _trace_range(world: World, first: int, last: int) -> None:
    """Put those that a surface may have turned at their ends, and leave them no move to make."""
    particles = world.particles
    flag_turned(world, first, last)
    for i in range(first, last):
        marks = particles.marks[i]
        if (is_turned(world, i) or marks & HAS_PATH) and not marks & DEAD:
            point, particles.domains[i] = end_spot(world, i)
            write_start(particles, i, point)
            write_move(particles, i, (0.0, 0.0, 0.0))


@compiled
def _advance(position: F64, move: F32, axis: Axis, first: int, last: int) -> None:
    walls = walls_of(axis)
    for i in range(first, last):
        position[i] = fold_coordinate(position[i] + move[i], walls)


@inlined
def _relaxed(rate: float) -> float:
    """The mean of exp(-rate t) over t from 0 to 1."""
    return 1.0 if rate == 0.0 else -math.expm1(-rate) / rate


@inlined
def field_velocity(rules: Rules, kind: Species, point: Vector) -> Vector:
    x, y, z = nearest(rules, subtract(point, (kind.centre_x, kind.centre_y, kind.centre_z)))
    return (
        kind.drift_x - kind.pull_x * x,
        kind.drift_y - kind.pull_y * y,
        kind.drift_z - kind.pull_z * z,
    )


@compiled
def in_fields(
    rules: Rules, kind: Species, start: Vector, move: Vector, length: float, seed: int
) -> Vector:
    """Turn a free move into one under the constant and harmonic forces, which is exact."""
    x, y, z = field_velocity(rules, kind, start)
    px, py, pz = kind.pull_x * length, kind.pull_y * length, kind.pull_z * length
    drift = length * x * _relaxed(px), length * y * _relaxed(py), length * z * _relaxed(pz)
    move = (
        move[0] * math.sqrt(_relaxed(2.0 * px)),
        move[1] * math.sqrt(_relaxed(2.0 * py)),
        move[2] * math.sqrt(_relaxed(2.0 * pz)),
    )
    if not rules.reflecting:
        return add(move, drift)
    return drifted(rules, start, move, drift, kind.spread**2 * length, seed)


@compiled
def add_fields(world: World, block: int) -> None:
    particles, rules, stream = world.particles, world.rules, child(world.step_seed, FIELDS)
    first, last = block_range(world, block)
    for i in range(first, last):
        kind, seed = rules.species[particles.species[i]], child(stream, particles.ids[i])
        if kind.forced:
            start, move = start_of(particles, i), move_of(particles, i)
            write_move(particles, i, in_fields(rules, kind, start, move, 1.0, seed))
            length = norm(move_of(particles, i)) / kind.spread
            particles.block_extremes[block] = max(particles.block_extremes[block], length)
