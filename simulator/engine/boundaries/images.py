"""A pair's relative move, and its mirror images in reflecting walls.

A reflected path is a free path, folded. So two particles beside a wall meet if one's free path
meets either the other's or its mirror image. An image is a bit for each axis that is mirrored.
"""

import math
from typing import NamedTuple

from ..parameters import REFLECTING, Axis, Pair, Rules
from ..toolkit.compiler import compiled, inlined
from ..toolkit.vectors import Vector, add, along, scaled, subtract
from .box import nearest

_REACH = 3.5  # of an image's midpoint past contact, in sqrt(D dt)


class Step(NamedTuple):
    """One particle's start, in the box, and its move from there, not folded."""

    start: Vector
    move: Vector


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
def walls_beside(rules: Rules, pair: Pair, own: Step, other: Step) -> tuple[Vector, int]:
    """The walls whose images are within reach, one for each axis, and the bits of those axes."""
    axes, starts = rules.axes, add(own.start, other.start)
    x = _wall_beside(axes[0], pair, starts[0], own.move[0], other.move[0])
    y = _wall_beside(axes[1], pair, starts[1], own.move[1], other.move[1])
    z = _wall_beside(axes[2], pair, starts[2], own.move[2], other.move[2])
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
    rules: Rules, own: Step, other: Step, walls: Vector, image: int, contact: float
) -> tuple[Vector, Vector]:
    """The separation at both ends of a step, in contact distances, by the nearest midpoint."""
    change = subtract(flipped(other.move, image), own.move)
    offset = subtract(mirrored(other.start, walls, image), own.start)
    mid, inverse = nearest(rules, along(offset, change, 0.5)), 1.0 / contact
    return scaled(along(mid, change, -0.5), inverse), scaled(along(mid, change, 0.5), inverse)
