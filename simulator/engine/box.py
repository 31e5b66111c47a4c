"""The geometry of the box, and where a particle is in it."""

import numpy as np

from .compiler import compiled, inlined
from .intrinsics import prefetch
from .rulebook import NONE, REFLECTING, Axis, Rules
from .state import PUSHED, Particles, World
from .vectors import Vector, add, norm, subtract


@inlined
def nearest_offset(offset: float, axis: Axis) -> float:
    return offset - axis.period * np.rint(offset * axis.frequency)


@inlined
def nearest(rules: Rules, offset: Vector) -> Vector:
    """The shortest periodic image of an offset."""
    axes = rules.axes
    return (
        nearest_offset(offset[0], axes[0]),
        nearest_offset(offset[1], axes[1]),
        nearest_offset(offset[2], axes[2]),
    )


@inlined
def fold_coordinate(value: float, size: float, low: bool, high: bool) -> float:
    """Reflect a coordinate at those of its two walls that reflect."""
    if low & high:
        value -= 2.0 * size * np.rint(value * (0.5 / size))
    value = abs(value) if low else value
    return 2.0 * size - value if high & (value > size) else value


@compiled
def _fold(rules: Rules, point: Vector) -> Vector:
    x, y, z = rules.axes[0], rules.axes[1], rules.axes[2]
    return (
        fold_coordinate(point[0], x.size, x.low == REFLECTING, x.high == REFLECTING),
        fold_coordinate(point[1], y.size, y.low == REFLECTING, y.high == REFLECTING),
        fold_coordinate(point[2], z.size, z.low == REFLECTING, z.high == REFLECTING),
    )


@inlined
def folded(rules: Rules, point: Vector) -> Vector:
    return _fold(rules, point) if rules.reflecting else point


@inlined
def file_coordinate(value: float, size: float, period: float, frequency: float) -> np.float32:
    """Bring a folded coordinate into the box. Past an absorbing wall, it stays at the wall."""
    return np.float32(min(max(value - period * np.floor(value * frequency), 0.0), size))


@inlined
def filed(rules: Rules, point: Vector) -> tuple[np.float32, np.float32, np.float32]:
    x, y, z = rules.axes[0], rules.axes[1], rules.axes[2]
    return (
        file_coordinate(point[0], x.size, x.period, x.frequency),
        file_coordinate(point[1], y.size, y.period, y.frequency),
        file_coordinate(point[2], z.size, z.period, z.frequency),
    )


@inlined
def start_of(particles: Particles, i: int) -> Vector:
    return particles.x[i], particles.y[i], particles.z[i]


@inlined
def summon(particles: Particles, i: int) -> None:
    """Start loading a particle, whose columns lie in as many cache lines."""
    prefetch(particles.x, i)
    prefetch(particles.y, i)
    prefetch(particles.z, i)
    prefetch(particles.dx, i)
    prefetch(particles.dy, i)
    prefetch(particles.dz, i)
    prefetch(particles.ids, i)
    prefetch(particles.species, i)
    prefetch(particles.marks, i)


@inlined
def move_of(particles: Particles, i: int) -> Vector:
    return np.float64(particles.dx[i]), np.float64(particles.dy[i]), np.float64(particles.dz[i])


@inlined
def end_of(world: World, i: int) -> Vector:
    return folded(world.rules, add(start_of(world.particles, i), move_of(world.particles, i)))


@compiled
def set_move(world: World, i: int, move: Vector) -> None:
    """Change the move of a particle that is in the grid, and keep it findable there."""
    particles, grid, rules = world.particles, world.grid, world.rules
    particles.dx[i], particles.dy[i], particles.dz[i] = move
    particles.marks[i] |= PUSHED
    kind = rules.kinds[particles.species[i]]
    if kind.group != NONE:
        mid = np.float64(grid.mid_x[i]), np.float64(grid.mid_y[i]), np.float64(grid.mid_z[i])
        extent = kind.radius + norm(nearest(rules, subtract(end_of(world, i), mid)))
        grid.groups[kind.group].extent = max(grid.groups[kind.group].extent, extent)


@inlined
def pair_index(rules: Rules, first_species: int, second_species: int) -> int:
    return rules.pair_of[first_species * rules.species_count + second_species]


@inlined
def share_of(rules: Rules, species: int, partner: int) -> float:
    """D / (D + D of the partner): how much of a change in their separation a species makes."""
    own, other = rules.kinds[species].spread ** 2, rules.kinds[partner].spread ** 2
    return own / (own + other) if own + other > 0.0 else 0.5
