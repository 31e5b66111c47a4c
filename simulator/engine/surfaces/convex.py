"""Spheres, capsules, cylinders and cuboids, about their own middles."""

import math

from ..parameters import CAPSULE, CUBOID, CYLINDER, SPHERE, Surface
from ..toolkit.compiler import compiled, inlined
from ..toolkit.vectors import Vector, add, along, dot, flattened, norm, scaled, subtract, unit

Span = tuple[float, float]  # the shares of a move between which it is inside

_EMPTY = (math.inf, -math.inf)
_WHOLE = (-math.inf, math.inf)
_MOST_SEAMS = 1000  # that one move along a surface crosses


@inlined
def axis_of(surface: Surface) -> Vector:
    return surface.axis_x, surface.axis_y, surface.axis_z


@inlined
def halves_of(surface: Surface) -> Vector:
    return surface.half_x, surface.half_y, surface.half_z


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
def _ball(origin: Vector, move: Vector, radius: float) -> Span:
    a, b, c = dot(move, move), dot(origin, move), dot(origin, origin) - radius * radius
    if a == 0.0 or b * b < a * c:
        return _WHOLE if c <= 0.0 else _EMPTY
    root = math.sqrt(b * b - a * c)
    return (-b - root) / a, (root - b) / a


@compiled
def _in_slab(span: Span, origin: float, move: float, half: float) -> Span:
    if move == 0.0:
        return span if abs(origin) <= half else _EMPTY
    half = math.copysign(half, move)
    first, last = max(span[0], (-half - origin) / move), min(span[1], (half - origin) / move)
    return (first, last) if first <= last else _EMPTY


@compiled
def chord(surface: Surface, origin: Vector, move: Vector) -> Span:
    if surface.shape == SPHERE:
        return _ball(origin, move, surface.radius)
    span, axis, half = _WHOLE, axis_of(surface), surface.half_length
    if surface.shape == CUBOID:
        for k in range(3):
            span = _in_slab(span, origin[k], move[k], halves_of(surface)[k])
        return span
    span = _ball(flattened(origin, axis), flattened(move, axis), surface.radius)
    span = _in_slab(span, dot(origin, axis), dot(move, axis), half)
    for end in range(2 * (surface.shape == CAPSULE)):
        first, last = _ball(along(origin, axis, half * (1 - 2 * end)), move, surface.radius)
        span = min(span[0], first), max(span[1], last)
    return span


@compiled
def geodesic(surface: Surface, point: Vector, move: Vector) -> Vector:
    """The end of a move along the surface, less its normal part."""
    height, normal = height_above(surface, point)
    point, move = along(point, normal, -height), flattened(move, normal)
    if surface.shape == CUBOID:
        return _over_cuboid(halves_of(surface), point, normal, move)
    axis, half = axis_of(surface), surface.half_length
    z = dot(point, axis)
    capped = abs(dot(normal, axis)) > 0.5 if surface.shape == CYLINDER else abs(z) >= half
    for _ in range(_MOST_SEAMS):
        if dot(move, move) == 0.0:
            break
        if not capped:
            point, move = _over_tube(surface, point, move)
        elif surface.shape == CYLINDER:
            point, move = _over_disc(surface, point, move)
        else:
            point, move = _over_dome(surface, point, move)
        capped = not capped
    return point


@inlined
def _over_tube(surface: Surface, point: Vector, move: Vector) -> tuple[Vector, Vector]:
    """Like the two below, this goes as far as its seam, and returns what is left of the move."""
    axis, radius = axis_of(surface), surface.radius
    z, rise, out = dot(point, axis), dot(move, axis), unit(flattened(point, axis))
    share = min(max(_in_slab(_WHOLE, z, rise, surface.half_length)[1], 0.0), 1.0) if rise else 1.0
    around = flattened(move, axis)
    speed, way = norm(around), unit(around)
    cosine, sine = math.cos(share * speed / radius), math.sin(share * speed / radius)
    out, way = along(scaled(out, cosine), way, sine), along(scaled(way, cosine), out, -sine)
    onward = scaled(out, -abs(rise)) if surface.shape == CYLINDER else scaled(axis, rise)
    rest = scaled(along(onward, way, speed), 1.0 - share)
    return along(scaled(axis, z + share * rise), out, radius), rest


@inlined
def _over_disc(surface: Surface, point: Vector, move: Vector) -> tuple[Vector, Vector]:
    axis = scaled(axis_of(surface), math.copysign(1.0, dot(point, axis_of(surface))))
    share = min(max(_ball(flattened(point, axis), move, surface.radius)[1], 0.0), 1.0)
    point = along(point, move, share)
    out = unit(flattened(point, axis))
    return point, scaled(along(move, add(out, axis), -dot(move, out)), 1.0 - share)


@inlined
def _over_dome(surface: Surface, point: Vector, move: Vector) -> tuple[Vector, Vector]:
    axis = scaled(axis_of(surface), math.copysign(1.0, dot(point, axis_of(surface))))
    centre, radius = scaled(axis, surface.half_length), surface.radius
    out, way, whole = unit(subtract(point, centre)), unit(move), norm(move) / radius
    angle = whole
    if surface.shape == CAPSULE:
        angle = min(math.atan2(max(dot(out, axis), 1e-300), -dot(way, axis)), whole)
    cosine, sine = math.cos(angle), math.sin(angle)
    out, way = along(scaled(out, cosine), way, sine), along(scaled(way, cosine), out, -sine)
    return along(centre, out, radius), scaled(way, (whole - angle) * radius)


@inlined
def _over_cuboid(halves: Vector, point: Vector, normal: Vector, move: Vector) -> Vector:
    for _ in range(_MOST_SEAMS):
        share, edge = 1.0, -1
        for k in range(3):
            if move[k] != 0.0:
                reached = (math.copysign(halves[k], move[k]) - point[k]) / move[k]
                share, edge = (max(reached, 0.0), k) if reached < share else (share, edge)
        point = along(point, move, share)
        if edge < 0:
            break
        out = scaled(unit_axis(edge), math.copysign(1.0, move[edge]))
        move, normal = scaled(along(move, add(out, normal), -abs(move[edge])), 1.0 - share), out
    return point
