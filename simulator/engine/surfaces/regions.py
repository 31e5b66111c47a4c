"""Where a channel can happen, and where a birth does."""

import math

import numpy as np

from ..boundaries import nearest
from ..parameters import NONE, Channel, Region, Rules
from ..toolkit.compiler import compiled, inlined
from ..toolkit.randomness import child, uniform
from ..toolkit.vectors import Vector, along, norm, subtract
from .convex import unit_axis
from .shapes import compartment_at, random_spot
from .spots import NOWHERE, Spot, surface_of

_ROUNDING = 1e-9  # of the box: a point that near a region's edge is in it


@inlined
def _corners(region: Region) -> tuple[Vector, Vector]:
    return (region.low_x, region.low_y, region.low_z), (region.high_x, region.high_y, region.high_z)


@compiled
def distance_to_region(rules: Rules, index: int, point: Vector) -> float:
    """About the distance from its edge, negative inside. No face of the box is an edge."""
    region = rules.regions[index]
    low, high = _corners(region)
    most = norm(nearest(rules, subtract(point, (region.x, region.y, region.z)))) - region.radius
    for k in range(rules.dim):
        axis, offset = rules.axes[k], point[k] - 0.5 * (low[k] + high[k])
        offset -= axis.period * np.rint(offset * axis.frequency)
        limited = high[k] < axis.size if offset > 0.0 else low[k] > 0.0
        if limited or (axis.period > 0.0 and high[k] - low[k] < axis.size):
            most = max(most, abs(offset) - 0.5 * (high[k] - low[k]))
    return most


@inlined
def _weight(rules: Rules, channel: int, place: int) -> float:
    return rules.channel_places[channel * (rules.surface_count + 1) + place]


@inlined
def is_allowed(rules: Rules, index: int, domain: int, side: int) -> bool:
    """Whether a channel can happen somewhere in a compartment, or on one side of a surface."""
    own = rules.channels[index].side
    return _weight(rules, index, surface_of(domain)) > 0.0 and (own == NONE or own == side)


@compiled
def is_active(rules: Rules, index: int, spot: Spot, side: int) -> bool:
    region = rules.channels[index].region
    return is_allowed(rules, index, spot.domain, side) and (
        region == NONE
        or distance_to_region(rules, region, spot.point) <= _ROUNDING * rules.axes[0].size
    )


@compiled
def birthplace(rules: Rules, index: int, seed: int) -> Spot:
    """Uniform over where a channel of order 0 happens, which the model has checked is somewhere."""
    channel, surface = rules.channels[index], 0
    left = uniform(seed, 0) - _weight(rules, index, 0)
    while channel.on_surface and left > 1e-12:
        surface += 1
        left -= _weight(rules, index, surface)
    while True:
        seed = child(seed, 4)
        if channel.on_surface:
            spot = random_spot(rules, surface, seed)
        else:
            point = _random_point(rules, channel, seed)
            spot = Spot(point, compartment_at(rules, point))
        if is_active(rules, index, spot, NONE):
            return spot


@inlined
def _random_point(rules: Rules, channel: Channel, seed: int) -> Vector:
    point = NOWHERE
    for k in range(rules.dim):
        axis = rules.axes[k]
        low, high = 0.0, axis.size
        if channel.region != NONE:
            corners = _corners(rules.regions[channel.region + 1])
            low, high = corners[0][k], corners[1][k]
        value = low + (high - low) * uniform(seed, k)
        point = along(point, unit_axis(k), value - axis.period * math.floor(value * axis.frequency))
    return point
