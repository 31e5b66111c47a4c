"""Keeping the effective rates of an immobile particle beside a reflecting wall.

The wall hides part of its contact sphere, and lowers its diffusion limit to that of a sphere beside
its mirror image. One factor on both intrinsic rates makes up for that, and keeps their ratio.
"""

import math

from ..parameters import REFLECTING, Rules
from ..toolkit.compiler import compiled, inlined
from ..toolkit.vectors import Vector

MOST_OF_LIMIT = 0.99  # the share of its diffusion limit that a boost may bring a pair to


@inlined
def wall_hindrance(height: float) -> tuple[float, float]:
    """The shares of the contact area and of the limit that are left, at a height over contact.

    The second is exact on the wall and far from it, and within 1.5% in between.
    """
    return 0.5 * (1.0 + min(height, 1.0)), 1.0 / (1.0 + 1.0 / math.sqrt(1.0 + 4.0 * height**2))


@inlined
def boost_for(stated: float, area: float, limit: float) -> float:
    """The factor that keeps kon = `stated` kD, or comes as close as the lowered limit allows."""
    wanted = min(stated, MOST_OF_LIMIT * limit)
    return max(wanted / (1.0 - wanted / limit) * (1.0 - stated) / (stated * area), 1.0)


@compiled
def wall_boost(rules: Rules, point: Vector, contact: float, stated: float) -> float:
    area = limit = 1.0
    for index in range(3):
        axis, height = rules.axes[index], math.inf
        if axis.low == REFLECTING:
            height = point[index]
        if axis.high == REFLECTING:
            height = min(height, axis.size - point[index])
        shares = wall_hindrance(height / contact)
        area, limit = area * shares[0], limit * shares[1]
    return boost_for(stated, area, limit)
