"""A constant force towards or away from a wall.

Splitting the drift from the diffusion leaves the density at a reflecting wall low by
F sqrt(D dt / pi). So on an axis with walls the drift joins the move, and the wall pushes the
path back by as much as it went through (Skorokhod's reflection). That is exact at any step.
"""

import math

from .box import move_of
from .compiler import compiled
from .moves import block_range
from .randomness import LEANING, child, uniform
from .rulebook import REFLECTING, Axis
from .state import World
from .vectors import norm

_NEGLIGIBLE = 20.0  # half an exponent


@compiled
def lean(world: World, block: int) -> None:
    particles, rules, stream = world.particles, world.rules, child(world.step_seed, LEANING)
    first, last = block_range(world, block)
    for i in range(first, last):
        kind, seed = rules.kinds[particles.species[i]], child(stream, particles.ids[i])
        variance, axes = kind.spread**2, rules.axes
        if variance == 0.0:
            continue
        x, y, z = move_of(particles, i)
        particles.dx[i] = _leaned(axes[0], particles.x[i], x, kind.lean_x, variance, child(seed, 0))
        particles.dy[i] = _leaned(axes[1], particles.y[i], y, kind.lean_y, variance, child(seed, 1))
        particles.dz[i] = _leaned(axes[2], particles.z[i], z, kind.lean_z, variance, child(seed, 2))
        length = norm(move_of(particles, i)) / kind.spread
        particles.block_extremes[block] = max(particles.block_extremes[block], length)


@compiled
def _leaned(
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
