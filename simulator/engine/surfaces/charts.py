"""The flat space in which a pair near a surface moves freely, so that the tables hold.

Two residents are unfolded into one tangent plane. A volume particle and a resident diffuse apart
more slowly across the surface than along it, so the normal is stretched. Their contact is a sphere
in that space, with the capacitance of the true one, and the resident is its own mirror image.
"""

import math
from typing import NamedTuple

from ..boundaries import Step, is_beyond_walls, nearest
from ..parameters import FACE, IN_VOLUME, INSIDE, MIXED, NONE, OUTSIDE, Pair, Rules, pair_index
from ..toolkit.compiler import compiled, inlined
from ..toolkit.vectors import Vector, add, along, dot, flattened, scaled, subtract, unit
from .billiards import carried, freer_of, is_visible, sight
from .shapes import normal_at, walked
from .spots import NOWHERE, Spot, compartment_beside, surface_of

_NO_IMAGES = 7
_FACING = -0.8  # the cosine between two normals, past which they belong to different sheets
_EYE = 1.0 / 3.0  # of a distance: the height from which a resident looks that far


class Leg(NamedTuple):
    """A particle over some time: its species, where it starts, and its free move."""

    species: int
    start: Spot
    move: Vector


class Chart(NamedTuple):
    """The second member of a MIXED pair is the resident."""

    usable: bool  # they can meet
    own: Step
    other: Step
    own_normal: Vector
    normal: Vector  # at the second member, if it is a resident
    side: int  # on which a first member in the volume is
    flat: int  # a bit for each axis along which the box gives them no mirror images


@inlined
def unfolded(vector: Vector, normal: Vector, onto: Vector) -> Vector:
    """Turn a vector from one tangent plane into another, about the line in which they cut."""
    return along(vector, add(normal, onto), -dot(vector, onto) / (1.0 + dot(normal, onto)))


@inlined
def stretched(vector: Vector, normal: Vector, factor: float) -> Vector:
    return along(vector, normal, (factor - 1.0) * dot(vector, normal))


@compiled
def chart_of(rules: Rules, pair: Pair, own: Leg, other: Leg) -> Chart:
    first, second = Step(own.start.point, own.move), Step(other.start.point, other.move)
    domain, roams = own.start.domain, rules.species[own.species].transparent != 0
    if pair.kind == IN_VOLUME:
        roams |= rules.species[other.species].transparent != 0
        flat = _NO_IMAGES if domain | other.start.domain else 0
        return Chart(
            roams or domain == other.start.domain, first, second, NOWHERE, NOWHERE, 0, flat
        )
    surface = rules.surfaces[surface_of(other.start.domain)]
    normal = own_normal = normal_at(rules, other.start)
    offset, side, flat = nearest(rules, subtract(first.start, second.start)), INSIDE, _NO_IMAGES
    if surface.shape == FACE:
        flat = (normal[0] != 0.0) + 2 * (normal[1] != 0.0) + 4 * (normal[2] != 0.0)
    if pair.kind == MIXED:
        usable = domain == surface.inside or domain == surface.outside
        side = (
            OUTSIDE if (domain == surface.outside if usable else dot(offset, normal) > 0) else side
        )
        usable |= roams
        offset, move = (
            stretched(offset, normal, pair.stretch),
            stretched(own.move, normal, pair.stretch),
        )
    else:
        own_normal = normal_at(rules, own.start)
        usable = surface_of(domain) == surface_of(other.start.domain)
        usable &= dot(normal, own_normal) > _FACING
        way, move = unfolded(offset, own_normal, normal), flattened(own.move, own_normal)
        # No way along the surface is shorter than the chord.
        offset = scaled(way, max(math.sqrt(dot(offset, offset) / max(dot(way, way), 1e-300)), 1.0))
        usable &= dot(way, way) > 0.0 or dot(offset, offset) == 0.0
        move = unfolded(move, own_normal, normal)
    first = Step(add(second.start, offset), move)
    second = Step(second.start, flattened(other.move, normal))
    return Chart(usable, first, second, own_normal, normal, side, flat)


@inlined
def is_swapped(rules: Rules, first: int, second: int) -> bool:
    """Whether a chart wants two species the other way round.

    It has last a resident, or else the one that more surfaces hold, or else the slower.
    """
    own, other = rules.species[first], rules.species[second]
    if own.resident != other.resident:
        return own.resident > other.resident
    if own.transparent != other.transparent:
        return own.transparent < other.transparent
    return own.spread < other.spread


@compiled
def separation(rules: Rules, species: int, spot: Spot, other: int, place: Spot) -> Vector:
    """From the second of a colliding pair to the first in its chart. Infinite past a membrane."""
    pair, swapped = (
        rules.pairs[pair_index(rules, species, other)],
        is_swapped(rules, species, other),
    )
    first, second = Leg(species, spot, NOWHERE), Leg(other, place, NOWHERE)
    first, second = (second, first) if swapped else (first, second)
    chart = chart_of(rules, pair, first, second)
    offset, usable = nearest(rules, subtract(chart.own.start, chart.other.start)), chart.usable
    if usable and pair.kind == IN_VOLUME:
        usable = is_visible(rules, freer_of(rules, species, other), second.start, offset)
    return scaled(offset, -1.0 if swapped else 1.0) if usable else (math.inf, 0.0, 0.0)


@inlined
def towards_side(normal: Vector, side: int) -> Vector:
    return scaled(normal, -1.0 if side == INSIDE else 1.0)


@compiled
def eye_of(rules: Rules, species: int, wall: Spot, side: int, distance: float) -> Spot:
    """A spot in the volume that sees the surface around a resident, on a convex side too."""
    up = towards_side(normal_at(rules, wall), side)
    start = Spot(wall.point, compartment_beside(rules, wall.domain, side))
    return carried(rules, species, start, scaled(up, _EYE * distance))


@compiled
def spot_beside(
    rules: Rules, base: Leg, species: int, side: int, distance: float, skirt: float
) -> tuple[Spot, bool]:
    """For a particle at a distance from another, and whether it can be there.

    `base.move` gives the direction. The base is a resident if the particle is. From a resident, a
    direction into the volume is turned to the side, and spread down as far as `skirt`.
    """
    eye, way = base.start, unit(base.move)
    if rules.species[base.species].resident:
        up = towards_side(normal_at(rules, eye), side)
        sine, way = abs(dot(way, up)) * (1.0 + skirt) - skirt, unit(flattened(way, up))
        if rules.species[species].resident:
            on_face = rules.surfaces[surface_of(eye.domain)].shape == FACE
            walled = on_face and is_beyond_walls(rules, along(eye.point, way, distance))
            return walked(rules, eye, scaled(way, distance)), not walled
        index = pair_index(rules, base.species, species)
        stretch = 1.0 if index == NONE else rules.pairs[index].stretch
        way = along(scaled(way, math.sqrt(max(1.0 - sine * sine, 0.0))), up, sine / stretch)
        eye = eye_of(rules, species, eye, side, distance)
    target = along(base.start.point, way, distance)
    spot, share = sight(rules, species, eye, subtract(target, eye.point))
    return spot, share == 1.0 and not (spot.domain == 0 and is_beyond_walls(rules, target))
