"""A force towards or away from a wall.

Splitting the drift from the diffusion leaves the density at a reflecting wall low by
F sqrt(D dt / pi). So on an axis with walls the drift joins the move, and the wall pushes the
path back by as much as it went through (Skorokhod's reflection). That is exact at any step.
"""

import math

from ..parameters import REFLECTING, Axis, Rules
from ..toolkit.compiler import compiled
from ..toolkit.randomness import child, uniform
from ..toolkit.vectors import Vector

_NEGLIGIBLE = 20.0  # half an exponent


@compiled
def drifted(
    rules: Rules, start: Vector, move: Vector, drift: Vector, variance: float, seed: int
) -> Vector:
    """A free move with a drift added, and pushed back by the walls that it went through."""
    return (
        _along_axis(rules.axes[0], start[0], move[0], drift[0], variance, child(seed, 0)),
        _along_axis(rules.axes[1], start[1], move[1], drift[1], variance, child(seed, 1)),
        _along_axis(rules.axes[2], start[2], move[2], drift[2], variance, child(seed, 2)),
    )


@compiled
def _along_axis(
    axis: Axis, start: float, move: float, drift: float, variance: float, seed: int
) -> float:
    if drift == 0.0:
        return move
    end, size = start + move + drift, axis.size
    if start + end < size:
        return (_reflected(start, end, variance, seed) if axis.low == REFLECTING else end) - start
    if axis.high == REFLECTING:
        end = size - _reflected(size - start, size - end, variance, seed)
    return end - start


@compiled
def _reflected(before: float, after: float, variance: float, seed: int) -> float:
    """The end's height above a wall. Half the paths that touched are left unfolded, beyond it."""
    if before * after > _NEGLIGIBLE * variance:
        return after
    swing = math.sqrt((after - before) ** 2 - 2.0 * variance * math.log(uniform(seed, 0)))
    lowest = 0.5 * (before + after - swing)
    return after if lowest > 0.0 else math.copysign(after - lowest, uniform(seed, 1) - 0.5)
