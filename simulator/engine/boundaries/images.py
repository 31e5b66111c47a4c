"""A pair's relative move, and its mirror images in reflecting walls.

A reflected path is a free path, folded. So two particles beside a wall meet if one's free path
meets either the other's or its mirror image. An image is a bit for each axis that is mirrored.
"""

import math
from typing import NamedTuple

from ..parameters import REFLECTING, Axis, Rules
from ..toolkit.compiler import compiled, inlined
from ..toolkit.vectors import Vector, add, along, scaled, subtract
from .box import nearest


class Step(NamedTuple):
    """One particle's start, in the box, and its move from there, not folded."""

    start: Vector
    move: Vector


@inlined
def midpoint(step: Step) -> Vector:
    return along(step.start, step.move, 0.5)


@inlined
def shifted(step: Step, shift: Vector) -> Step:
    return Step(add(step.start, shift), step.move)


@inlined
def nearest_step(rules: Rules, own: Step, other: Step) -> Step:
    """The periodic image of `other` whose midpoint is nearest."""
    offset = subtract(midpoint(other), midpoint(own))
    return shifted(other, subtract(nearest(rules, offset), offset))


@inlined
def _wall_beside(axis: Axis, reach: float, heights: float) -> float:
    """The wall on one axis whose image a pair could meet, or -1. `heights` is their sum."""
    reach = min(reach, axis.size)
    if axis.low == REFLECTING and heights < reach:
        return 0.0
    if axis.high == REFLECTING and 2.0 * axis.size - heights < reach:
        return axis.size
    return -1.0


@inlined
def reach_along(contact: float, travel: float, own: Step, other: Step, axis: int) -> float:
    """How far apart on an axis two midpoints can be, if the pair meets or ends overlapping."""
    return contact + max(travel, 0.5 * (abs(own.move[axis]) + abs(other.move[axis])))


@compiled
def walls_beside(
    rules: Rules, contact: float, travel: float, own: Step, other: Step
) -> tuple[Vector, int]:
    """The walls whose images are within reach, one for each axis, and the bits of those axes."""
    axes, heights = rules.axes, add(midpoint(own), midpoint(other))
    x = _wall_beside(axes[0], reach_along(contact, travel, own, other, 0), heights[0])
    y = _wall_beside(axes[1], reach_along(contact, travel, own, other, 1), heights[1])
    z = _wall_beside(axes[2], reach_along(contact, travel, own, other, 2), heights[2])
    return (x, y, z), (x >= 0.0) + 2 * (y >= 0.0) + 4 * (z >= 0.0)


@inlined
def flipped(vector: Vector, image: int) -> Vector:
    x, y, z = vector
    return -x if image & 1 else x, -y if image & 2 else y, -z if image & 4 else z


@inlined
def mirrored(point: Vector, walls: Vector, image: int) -> Vector:
    return add(flipped(point, image), subtract(walls, flipped(walls, image)))


@inlined
def image_move(
    own: Step, other: Step, walls: Vector, image: int, contact: float
) -> tuple[Vector, Vector]:
    """The separation at both ends of a step, in contact distances."""
    start = subtract(mirrored(other.start, walls, image), own.start)
    end = add(start, subtract(flipped(other.move, image), own.move))
    return scaled(start, 1.0 / contact), scaled(end, 1.0 / contact)


@inlined
def nearest_move(rules: Rules, own: Step, other: Step, contact: float) -> tuple[Vector, Vector]:
    """The same for the nearest periodic image, where no wall is within reach."""
    return image_move(own, nearest_step(rules, own, other), (0.0, 0.0, 0.0), 0, contact)


@compiled
def wall_images(rules: Rules, first: Vector, second: Vector, variance: float) -> float:
    """The factor by which mirror images raise a narrow Gaussian between two points."""
    factor = 1.0
    for index in range(3):
        axis = rules.axes[index]
        if axis.low == REFLECTING:
            factor *= 1.0 + math.exp(-2.0 * first[index] * second[index] / variance)
        if axis.high == REFLECTING:
            heights = (axis.size - first[index]) * (axis.size - second[index])
            factor *= 1.0 + math.exp(-2.0 * heights / variance)
    return factor
