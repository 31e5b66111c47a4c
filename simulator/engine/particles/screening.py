"""Telling, many at a time, the moves that no closed surface can have turned."""

import numpy as np

from ..parameters import CUBOID, CYLINDER, MESH, Surface
from ..surfaces.convex import axis_of, halves_of
from ..surfaces.shapes import middle_of
from ..toolkit.compiler import compiled, inlined
from ..toolkit.vectors import Vector, add, along, dot, subtract
from ..world import World
from .columns import move_of, start_of

_MOST_SURFACES = 12  # past which it is quicker for each particle to look at its own


@compiled
def flag_turned(world: World, first: int, last: int) -> None:
    """Leave flags in `particles.spare`."""
    rules, many = world.rules, world.rules.closed_count > _MOST_SURFACES
    for i in range(first, last):
        world.particles.spare[i] = many
    for index in range(0 if many else rules.closed_count):
        _flag_near(world, rules.surfaces[index], first, last)
        _flag_leaving(world, rules.surfaces[index], first, last)


@inlined
def is_turned(world: World, i: int) -> bool:
    particles = world.particles
    return particles.spare[i] != 0.0 or world.rules.species[particles.species[i]].resident != 0


@compiled
def _flag_near(world: World, surface: Surface, first: int, last: int) -> None:
    """Those outside it, whose moves can reach the box around it."""
    particles, axes, outside = world.particles, world.rules.axes, surface.outside
    middle, halves = middle_of(surface), halves_of(surface)
    periods = axes[0].period, axes[1].period, axes[2].period
    rates = axes[0].frequency, axes[1].frequency, axes[2].frequency
    for i in range(first, last):
        offset, move = subtract(start_of(particles, i), middle), move_of(particles, i)
        near = particles.domains[i] == outside
        for k in range(3):
            apart = abs(offset[k] - periods[k] * np.rint(offset[k] * rates[k]))
            near &= apart - abs(move[k]) <= halves[k]
        particles.spare[i] += near


@compiled
def _flag_leaving(world: World, surface: Surface, first: int, last: int) -> None:
    """Those inside it, unless it is convex and holds both of their ends."""
    particles, inside, middle, axis = (
        world.particles,
        surface.inside,
        middle_of(surface),
        axis_of(surface),
    )
    halves, half = halves_of(surface), surface.half_length
    square = (
        np.inf if surface.shape == CUBOID else -1.0 if surface.shape == MESH else surface.radius**2
    )
    length = half if surface.shape == CYLINDER else np.inf
    for i in range(first, last):
        start = subtract(start_of(particles, i), middle)
        held = _holds(start, halves, axis, (half, square, length))
        held &= _holds(add(start, move_of(particles, i)), halves, axis, (half, square, length))
        particles.spare[i] += (particles.domains[i] == inside) & (not held)


@inlined
def _holds(point: Vector, halves: Vector, axis: Vector, sizes: Vector) -> bool:
    """Any convex shape at once: in a box, in a capsule, and between two planes."""
    (half, square, length), z = sizes, dot(point, axis)
    radial = along(point, axis, -min(max(z, -half), half))
    boxed = (
        (abs(point[0]) <= halves[0]) & (abs(point[1]) <= halves[1]) & (abs(point[2]) <= halves[2])
    )
    return boxed & (dot(radial, radial) <= square) & (abs(z) <= length)
