"""Where a free move takes a particle, and what a particle can see."""

import math
from typing import NamedTuple

import numpy as np

from ..boundaries import flipped, folded, mirror_of, nearest
from ..parameters import ABSORBING, FACE, MESH, NONE, Passage, Rules
from ..toolkit.compiler import compiled, inlined
from ..toolkit.vectors import Vector, add, along, dot, reflected, scaled, subtract, unit
from .convex import holds, unit_axis
from .shapes import Hit, clearance_from, hit_on, laps_of, middle_of, no_hit, normal_at, walked
from .spots import NOWHERE, UNTURNED, Frame, Spot, mirrored_frame, surface_of

# A move ends where it is after so many. Only one that grazes a wall, to 1e-4, has them.
MOST_BOUNCES = 1000
_SHORT = 1.0 - 1e-9  # of the way to a wall, so that a bounce starts on its own side


class Bounce(NamedTuple):
    spot: Spot
    rest: Vector  # of the move, mirrored
    hit: Hit
    mirror: Vector  # the hit's normal, or zero if the move goes straight on


@inlined
def passage_of(rules: Rules, species: int, surface: int) -> Passage:
    return rules.passages[species * rules.surface_count + surface]


@inlined
def borders_of(rules: Rules, compartment: int) -> range:
    return range(rules.first_border[compartment], rules.first_border[compartment + 1])


@compiled
def clearance(rules: Rules, spot: Spot) -> float:
    """No closed surface is nearer than this to a spot in the volume."""
    least = math.inf
    for k in borders_of(rules, spot.domain):
        least = min(least, clearance_from(rules, rules.borders[k], spot.point))
    return least


@inlined
def _leaving_box(rules: Rules, point: Vector, move: Vector) -> tuple[Vector, Hit]:
    """The copy of the box that a move sets out through, and the face that it comes to."""
    laps, hit = NOWHERE, no_hit()
    for k in range(rules.dim):
        axis = rules.axes[k]
        lap = axis.period * np.floor((point[k] + 1e-9 * move[k]) * axis.frequency)
        laps = along(laps, unit_axis(k), lap)
        if move[k] != 0.0 and (axis.high if move[k] > 0.0 else axis.low) != ABSORBING:
            share = max((lap + axis.size * (move[k] > 0.0) - point[k]) / move[k], 0.0)
            if share < min(hit.share, 1.0):
                hit = Hit(share, NOWHERE if axis.period else unit_axis(k), NONE)
    return laps, hit


@compiled
def bounce(rules: Rules, species: int, spot: Spot, move: Vector) -> Bounce:
    """Go as far as the first surface or face of the box, or else to the end."""
    point, domain = spot
    if domain:
        laps, hit = laps_of(rules, rules.surfaces[domain - 1], point), no_hit()
    else:
        laps, hit = _leaving_box(rules, point, move)
    for k in borders_of(rules, domain):
        index = rules.borders[k]
        found = hit_on(rules, index, index == domain - 1, subtract(point, laps), move)
        hit = found if found.share <= hit.share else hit
    if hit.share > 1.0:
        return Bounce(Spot(add(point, move), domain), NOWHERE, hit, NOWHERE)
    mirror, share = hit.normal, hit.share
    if hit.domain != NONE and passage_of(rules, species, surface_of(hit.domain)).transparent:
        surface = rules.surfaces[surface_of(hit.domain)]
        domain, mirror = surface.inside + surface.outside - domain, NOWHERE
    elif hit.domain != NONE:
        share *= _SHORT
    rest = reflected(scaled(move, 1.0 - hit.share), mirror)
    return Bounce(Spot(along(point, move, share), domain), rest, hit, mirror)


@inlined
def is_free(rules: Rules, spot: Spot, move: Vector) -> bool:
    """A quick look, which passes most moves in the volume that meet no closed surface."""
    for k in borders_of(rules, spot.domain):
        index = rules.borders[k]
        surface = rules.surfaces[index]
        offset = subtract(spot.point, middle_of(surface))
        if index != spot.domain - 1:
            x, y, z = nearest(rules, offset)
            free = abs(x) - abs(move[0]) > surface.half_x
            free |= (abs(y) - abs(move[1]) > surface.half_y) | (
                abs(z) - abs(move[2]) > surface.half_z
            )
        else:
            free = surface.shape != MESH and holds(surface, add(offset, move))
            free = free and holds(surface, offset)  # and did not start in another copy
        if not free:
            return False
    return True


@compiled
def carried(rules: Rules, species: int, spot: Spot, move: Vector) -> Spot:
    if dot(move, move) == 0.0:
        return spot
    if rules.species[species].resident:
        return walked(rules, spot, move)
    if is_free(rules, spot, move):
        end = add(spot.point, move)
        return Spot(end if spot.domain else folded(rules, end), spot.domain)
    return _bounced(rules, species, spot, move)


@compiled
def _bounced(rules: Rules, species: int, spot: Spot, move: Vector) -> Spot:
    for _ in range(MOST_BOUNCES):
        spot, move, hit, _ = bounce(rules, species, spot, move)
        if hit.share > 1.0:
            break
    return spot


@compiled
def posed(rules: Rules, species: int, spot: Spot, move: Vector) -> tuple[Spot, Frame]:
    """Like `carried`, with the frame that turns the free moves to come."""
    frame, resident = UNTURNED, rules.species[species].resident != 0
    if dot(move, move) == 0.0:
        return spot, frame
    if resident and rules.surfaces[surface_of(spot.domain)].shape != FACE:
        end, normal = walked(rules, spot, move), normal_at(rules, spot)
        halfway = unit(add(normal, normal_at(rules, end)))
        return end, mirrored_frame(mirrored_frame(frame, normal), halfway)
    if resident or is_free(rules, spot, move):
        axes = mirror_of(rules, add(spot.point, move)) if resident or spot.domain == 0 else 0
        frame = flipped(frame[0], axes), flipped(frame[1], axes), flipped(frame[2], axes)
        return carried(rules, species, spot, move), frame
    for _ in range(MOST_BOUNCES):
        spot, move, hit, mirror = bounce(rules, species, spot, move)
        if hit.share > 1.0:
            break
        frame = mirrored_frame(frame, mirror)
    return spot, frame


@compiled
def sight(rules: Rules, species: int, spot: Spot, offset: Vector) -> tuple[Spot, float]:
    """How far a particle gets before a closed surface stops it, and that share of the way.

    It sees through the box's walls, to the mirror images beyond. The share is 1 if it gets there.
    """
    left = 1.0
    for _ in range(MOST_BOUNCES):
        spot, offset, hit, mirror = bounce(rules, species, spot, offset)
        if hit.share > 1.0:
            return spot, 1.0
        left *= 1.0 - hit.share
        if hit.domain != NONE and dot(mirror, mirror) > 0.0:
            break
    return spot, min(1.0 - left, _SHORT)


@inlined
def is_visible(rules: Rules, species: int, spot: Spot, offset: Vector) -> bool:
    return rules.closed_count == 0 or sight(rules, species, spot, offset)[1] == 1.0


@inlined
def freer_of(rules: Rules, first: int, second: int) -> int:
    """The species of a pair in the volume that more surfaces let through."""
    return first if rules.species[first].transparent > rules.species[second].transparent else second
