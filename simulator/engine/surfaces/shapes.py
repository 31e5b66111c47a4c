"""One surface of any shape, by its number. Points may lie in any periodic copy of the box."""

import math
from typing import NamedTuple

from ..boundaries import folded, nearest
from ..meshes import (
    mesh_cast,
    mesh_clearance,
    mesh_contains,
    mesh_nearest,
    mesh_normal,
    mesh_scale,
    mesh_walk,
)
from ..parameters import FACE, MESH, NONE, Rules, Surface
from ..toolkit.compiler import compiled, inlined
from ..toolkit.randomness import child, direction, normal_vector, uniform
from ..toolkit.vectors import Vector, add, along, dot, flattened, norm, scaled, subtract, unit
from .convex import axis_of, chord, halves_of, height_above, holds
from .geodesics import geodesic
from .spots import NOWHERE, Spot, domain_on, facet_of, surface_of

_BEYOND = 1e-9  # of a move: tells the face that it crosses from one that it only lies on


class Hit(NamedTuple):
    share: float  # of the move, or infinite
    normal: Vector  # outward
    domain: int  # as a resident's there, or NONE at the box


@inlined
def no_hit() -> Hit:
    return Hit(math.inf, NOWHERE, NONE)


@inlined
def middle_of(surface: Surface) -> Vector:
    return surface.x, surface.y, surface.z


@inlined
def laps_of(rules: Rules, surface: Surface, point: Vector) -> Vector:
    """From a closed surface to its copy nearest a point. One that spans the box keeps both ends."""
    offset = scaled(subtract(point, middle_of(surface)), 1.0 - 1e-12)
    return subtract(offset, nearest(rules, offset))


@compiled
def clearance_from(rules: Rules, index: int, point: Vector) -> float:
    """No more than the distance."""
    surface = rules.surfaces[index]
    if surface.shape == FACE:
        return abs(dot(subtract(point, middle_of(surface)), axis_of(surface)))
    point = subtract(point, laps_of(rules, surface, point))
    offset = subtract(point, middle_of(surface))
    if surface.shape == MESH:
        least = mesh_clearance(rules.meshes, surface.mesh, point)
    else:
        least = abs(height_above(surface, offset)[0])
    for k in range(3):  # the next copy is no nearer than the box around it
        if rules.axes[k].period > 0.0:
            least = min(least, rules.axes[k].period - abs(offset[k]) - halves_of(surface)[k])
    return least


@compiled
def foot_on(rules: Rules, index: int, point: Vector) -> Spot:
    """The nearest spot of a surface."""
    surface = rules.surfaces[index]
    if surface.shape == FACE:
        height = dot(subtract(point, middle_of(surface)), axis_of(surface))
        return Spot(folded(rules, along(point, axis_of(surface), -height)), index)
    laps = laps_of(rules, surface, point)
    if surface.shape == MESH:
        foot, facet = mesh_nearest(rules.meshes, surface.mesh, subtract(point, laps))
        return Spot(add(foot, laps), domain_on(index, facet))
    height, normal = height_above(surface, subtract(subtract(point, laps), middle_of(surface)))
    return Spot(along(point, normal, -height), index)


@compiled
def normal_at(rules: Rules, spot: Spot) -> Vector:
    """Outward."""
    surface = rules.surfaces[surface_of(spot.domain)]
    if surface.shape == FACE:
        return axis_of(surface)
    if surface.shape == MESH:
        return mesh_normal(rules.meshes, facet_of(spot.domain))
    point = subtract(spot.point, laps_of(rules, surface, spot.point))
    return height_above(surface, subtract(point, middle_of(surface)))[1]


@inlined
def feature_size(rules: Rules, index: int, point: Vector) -> float:
    surface = rules.surfaces[index]
    if surface.shape != MESH:
        return surface.scale
    return mesh_scale(rules.meshes, surface.mesh, subtract(point, laps_of(rules, surface, point)))


@compiled
def hit_on(rules: Rules, index: int, inside: bool, origin: Vector, move: Vector) -> Hit:
    """Where a move from a known side meets a closed surface itself, and not a copy."""
    surface = rules.surfaces[index]
    if surface.shape == MESH:
        share, facet = mesh_cast(rules.meshes, surface.mesh, inside, origin, move)
        if share > 1.0:
            return no_hit()
        return Hit(share, mesh_normal(rules.meshes, facet), domain_on(index, facet))
    origin = subtract(origin, middle_of(surface))
    if inside and holds(surface, add(origin, move)):
        return no_hit()
    first, last = chord(surface, origin, move)
    # An origin that rounding has put inside enters if it has more than half the chord ahead.
    if not (inside or (first <= 1.0 and first + last > 0.0)):
        return no_hit()
    share = min(max(last if inside else first, 0.0), 1.0)
    outside = along(origin, move, share + (_BEYOND if inside else -_BEYOND))
    return Hit(share, height_above(surface, outside)[1], index)


@compiled
def walked(rules: Rules, spot: Spot, move: Vector) -> Spot:
    """A resident after a free move, of which the normal part is dropped."""
    index = surface_of(spot.domain)
    surface = rules.surfaces[index]
    if surface.shape == FACE:
        return Spot(folded(rules, add(spot.point, flattened(move, axis_of(surface)))), index)
    laps = laps_of(rules, surface, spot.point)
    point = subtract(spot.point, laps)
    if surface.shape == MESH:
        point, facet = mesh_walk(rules.meshes, facet_of(spot.domain), point, move)
        return Spot(add(point, laps), domain_on(index, facet))
    point = geodesic(surface, subtract(point, middle_of(surface)), move)
    return Spot(add(add(point, middle_of(surface)), laps), index)


@compiled
def compartment_at(rules: Rules, point: Vector) -> int:
    """Of a point in the box, by going inward from the outermost."""
    compartment, k = 0, 0
    while k < rules.first_border[compartment + 1] if rules.closed_count else False:
        surface = rules.surfaces[rules.borders[k]]
        k += 1
        if surface.outside == compartment and _encloses(rules, surface, point):
            compartment = surface.inside
            k = rules.first_border[compartment]
    return compartment


@inlined
def _encloses(rules: Rules, surface: Surface, point: Vector) -> bool:
    if surface.shape == MESH:
        return mesh_contains(rules.meshes, surface.mesh, point)
    return holds(surface, subtract(point, middle_of(surface)))


@compiled
def random_spot(rules: Rules, index: int, seed: int) -> Spot:
    """Uniform on a surface."""
    surface = rules.surfaces[index]
    middle, halves = middle_of(surface), halves_of(surface)
    u, v, w = uniform(seed, 0), uniform(seed, 1), uniform(seed, 2)
    if surface.shape == FACE:
        x, y, z = (2.0 * u - 1.0, 2.0 * v - 1.0, 2.0 * w - 1.0)
        return Spot(add(middle, (x * halves[0], y * halves[1], z * halves[2])), index)
    if surface.shape == MESH:
        low, high = surface.first_facet, surface.last_facet - 1
        while low < high:
            half = (low + high) // 2
            low, high = (half + 1, high) if rules.facet_shares[half] < w else (low, half)
        u, v = (u, v) if u + v <= 1.0 else (1.0 - u, 1.0 - v)
        return Spot(_in_facet(rules, low, (1.0 - u - v, u, v)), domain_on(index, low))
    while True:  # random lines enter a convex body uniformly
        seed = child(seed, 3)
        way = direction(child(seed, 0), 3)
        aside = unit(flattened(normal_vector(child(seed, 1), 3), way))
        origin = scaled(aside, norm(halves) * math.sqrt(uniform(seed, 2)))
        first, last = chord(surface, origin, way)
        if first < last:
            return Spot(add(middle, along(origin, way, first)), index)


@inlined
def _in_facet(rules: Rules, facet: int, weights: Vector) -> Vector:
    point, vertices = NOWHERE, rules.meshes.vertices
    for k in range(3):
        at = 3 * rules.meshes.corners[3 * facet + k]
        point = along(point, (vertices[at], vertices[at + 1], vertices[at + 2]), weights[k])
    return point
