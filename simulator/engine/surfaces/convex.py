"""Spheres, capsules, cylinders and cuboids, about their own middles."""

import math

from ..parameters import CAPSULE, CUBOID, CYLINDER, SPHERE, Surface
from ..toolkit.compiler import compiled, inlined
from ..toolkit.vectors import Vector, along, dot, flattened, norm, scaled, unit

Span = tuple[float, float]  # the shares of a move between which it is inside

_EMPTY = (math.inf, -math.inf)
WHOLE = (-math.inf, math.inf)


@inlined
def axis_of(surface: Surface) -> Vector:
    return surface.axis_x, surface.axis_y, surface.axis_z


@inlined
def halves_of(surface: Surface) -> Vector:
    return surface.half_x, surface.half_y, surface.half_z


@inlined
def holds(surface: Surface, point: Vector) -> bool:
    if surface.shape == CUBOID:
        x, y, z = halves_of(surface)
        return (abs(point[0]) <= x) & (abs(point[1]) <= y) & (abs(point[2]) <= z)
    z, half = dot(point, axis_of(surface)), surface.half_length
    radial = along(point, axis_of(surface), -min(max(z, -half), half))
    return (dot(radial, radial) <= surface.radius**2) & (
        (surface.shape != CYLINDER) | (abs(z) <= half)
    )


@compiled
def height_above(surface: Surface, point: Vector) -> tuple[float, Vector]:
    """The distance, negative inside, and the outward normal at the nearest point."""
    if surface.shape == CUBOID:
        return height_above_box(halves_of(surface), point)
    axis, half = axis_of(surface), surface.half_length
    z = dot(point, axis)
    radial = along(point, axis, -(z if surface.shape == CYLINDER else min(max(z, -half), half)))
    side, end = norm(radial) - surface.radius, abs(z) - half
    if surface.shape != CYLINDER or (end <= 0.0 and end <= side):
        return side, unit(radial)
    cap = scaled(axis, math.copysign(1.0, z))
    if side <= 0.0:
        return end, cap
    corner = along(scaled(cap, end), unit(radial), side)
    return norm(corner), unit(corner)


@compiled
def height_above_box(halves: Vector, point: Vector) -> tuple[float, Vector]:
    x, y, z = abs(point[0]) - halves[0], abs(point[1]) - halves[1], abs(point[2]) - halves[2]
    most = max(x, y, z)
    if most > 0.0:
        x, y, z = max(x, 0.0), max(y, 0.0), max(z, 0.0)
        most = norm((x, y, z))
    else:
        x, y, z = unit_axis(0 if x == most else 1 if y == most else 2)
    way = math.copysign(x, point[0]), math.copysign(y, point[1]), math.copysign(z, point[2])
    return most, unit(way)


@inlined
def unit_axis(index: int) -> Vector:
    return 1.0 * (index == 0), 1.0 * (index == 1), 1.0 * (index == 2)


@compiled
def ball_span(origin: Vector, move: Vector, radius: float) -> Span:
    a, b, c = dot(move, move), dot(origin, move), dot(origin, origin) - radius * radius
    if a == 0.0 or b * b < a * c:
        return WHOLE if c <= 0.0 else _EMPTY
    root = math.sqrt(b * b - a * c)
    return (-b - root) / a, (root - b) / a


@compiled
def slab_span(span: Span, origin: float, move: float, half: float) -> Span:
    if move == 0.0:
        return span if abs(origin) <= half else _EMPTY
    half = math.copysign(half, move)
    first, last = max(span[0], (-half - origin) / move), min(span[1], (half - origin) / move)
    return (first, last) if first <= last else _EMPTY


@compiled
def chord(surface: Surface, origin: Vector, move: Vector) -> Span:
    if surface.shape == SPHERE:
        return ball_span(origin, move, surface.radius)
    span, axis, half = WHOLE, axis_of(surface), surface.half_length
    if surface.shape == CUBOID:
        for k in range(3):
            span = slab_span(span, origin[k], move[k], halves_of(surface)[k])
        return span
    span = ball_span(flattened(origin, axis), flattened(move, axis), surface.radius)
    span = slab_span(span, dot(origin, axis), dot(move, axis), half)
    for end in range(2 * (surface.shape == CAPSULE)):
        first, last = ball_span(along(origin, axis, half * (1 - 2 * end)), move, surface.radius)
        span = min(span[0], first), max(span[1], last)
    return span
