"""A pair's relative move, and its mirror images in reflecting walls.

A reflected path is a free path, folded. So two particles beside a wall meet if one's free path
meets either the other's or its mirror image. An image is a bit for each axis that is mirrored.
"""

import math

from .box import move_of, nearest, start_of
from .compiler import compiled, inlined
from .rulebook import REFLECTING, Axis, Pair, Rules
from .state import World
from .vectors import Vector, add, along, scaled, subtract

_REACH = 3.5  # of an image's midpoint past contact, in sqrt(D dt)


@inlined
def relative_move(
    rules: Rules,
    start: Vector,
    move: Vector,
    other_start: Vector,
    other_move: Vector,
    contact: float,
) -> tuple[Vector, Vector]:
    """The separation at both ends of a step, in contact distances, by the nearest midpoint."""
    change = subtract(other_move, move)
    mid = nearest(rules, along(subtract(other_start, start), change, 0.5))
    inverse = 1.0 / contact
    return scaled(along(mid, change, -0.5), inverse), scaled(along(mid, change, 0.5), inverse)


@inlined
def _wall_beside(axis: Axis, pair: Pair, starts: float, move: float, other_move: float) -> float:
    """The wall on one axis whose image a pair could meet, or -1. `starts` is their sum."""
    heights = starts + 0.5 * (move + other_move)
    travel = max(_REACH * pair.contact * math.sqrt(pair.tau), 0.5 * (abs(move) + abs(other_move)))
    reach = min(pair.contact + travel, axis.size)
    if axis.low == REFLECTING and heights < reach:
        return 0.0
    if axis.high == REFLECTING and 2.0 * axis.size - heights < reach:
        return axis.size
    return -1.0


@compiled
def walls_beside(world: World, pair: Pair, i: int, j: int) -> tuple[Vector, int]:
    """The walls whose images are within reach, one for each axis, and the bits of those axes."""
    particles, axes = world.particles, world.rules.axes
    starts = add(start_of(particles, i), start_of(particles, j))
    move, other_move = move_of(particles, i), move_of(particles, j)
    x = _wall_beside(axes[0], pair, starts[0], move[0], other_move[0])
    y = _wall_beside(axes[1], pair, starts[1], move[1], other_move[1])
    z = _wall_beside(axes[2], pair, starts[2], move[2], other_move[2])
    return (x, y, z), (x >= 0.0) + 2 * (y >= 0.0) + 4 * (z >= 0.0)


@inlined
def flipped(vector: Vector, image: int) -> Vector:
    x, y, z = vector
    return -x if image & 1 else x, -y if image & 2 else y, -z if image & 4 else z


@inlined
def mirrored(point: Vector, walls: Vector, image: int) -> Vector:
    return add(flipped(point, image), subtract(walls, flipped(walls, image)))


@compiled
def image_move(
    world: World, i: int, j: int, walls: Vector, image: int, contact: float
) -> tuple[Vector, Vector]:
    particles = world.particles
    other_start = mirrored(start_of(particles, j), walls, image)
    other_move = flipped(move_of(particles, j), image)
    start, move = start_of(particles, i), move_of(particles, i)
    return relative_move(world.rules, start, move, other_start, other_move, contact)
