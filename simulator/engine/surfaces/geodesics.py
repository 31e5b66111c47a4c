"""Straight paths over a sphere, a capsule, a cylinder or a cuboid, about its own middle."""

import math

from ..parameters import CAPSULE, CUBOID, CYLINDER, Surface
from ..toolkit.compiler import compiled, inlined
from ..toolkit.vectors import (
    Vector,
    add,
    along,
    cross,
    dot,
    flattened,
    norm,
    scaled,
    subtract,
    unit,
)
from .convex import axis_of, ball_span, halves_of, height_above_box, unit_axis

_MOST_SEAMS = 1000  # that one move crosses


@compiled
def geodesic(surface: Surface, point: Vector, move: Vector) -> Vector:
    """The end of a move along the surface, less its normal part."""
    if surface.shape == CUBOID:
        return _over_cuboid(halves_of(surface), point, move)
    beyond = abs(dot(point, axis_of(surface))) - surface.half_length
    capped = beyond >= 0.0
    if surface.shape == CYLINDER:
        radial = flattened(point, axis_of(surface))
        capped = dot(radial, radial) < (surface.radius + beyond) * abs(surface.radius + beyond)
    for _ in range(_MOST_SEAMS):
        if not capped:
            point, move = _over_tube(surface, point, move)
        elif surface.shape == CYLINDER:
            point, move = _over_disc(surface, point, move)
        else:
            point, move = _over_dome(surface, point, move)
        if dot(move, move) == 0.0:
            break
        capped = not capped
    return point


@inlined
def _rotated(out: Vector, way: Vector, angle: float) -> tuple[Vector, Vector]:
    t = angle * angle
    if t < 0.04:  # to 1e-13
        sine = angle * (1.0 - t * (1 / 6 - t * (1 / 120 - t * (1 / 5040 - t * (1 / 362880)))))
        cosine = 1.0 - t * (1 / 2 - t * (1 / 24 - t * (1 / 720 - t * (1 / 40320))))
    else:
        sine, cosine = math.sin(angle), math.cos(angle)
    return along(scaled(out, cosine), way, sine), along(scaled(way, cosine), out, -sine)


@inlined
def _over_tube(surface: Surface, point: Vector, move: Vector) -> tuple[Vector, Vector]:
    """Like the two below, this goes as far as its seam, and returns what is left of the move."""
    axis, radius, half = axis_of(surface), surface.radius, surface.half_length
    z, rise, out = dot(point, axis), dot(move, axis), unit(flattened(point, axis))
    way, share = cross(axis, out), 1.0
    if abs(z + rise) > half and rise != 0.0:
        share = min(max((math.copysign(half, rise) - z) / rise, 0.0), 1.0)
    speed = dot(move, way)
    out, way = _rotated(out, way, share * speed / radius)
    onward = scaled(out, -abs(rise)) if surface.shape == CYLINDER else scaled(axis, rise)
    rest = scaled(along(onward, way, speed), 1.0 - share)
    return along(scaled(axis, z + share * rise), out, radius), rest


@inlined
def _over_disc(surface: Surface, point: Vector, move: Vector) -> tuple[Vector, Vector]:
    axis = scaled(axis_of(surface), math.copysign(1.0, dot(point, axis_of(surface))))
    radial, move = flattened(point, axis), flattened(move, axis)
    share = min(max(ball_span(radial, move, surface.radius)[1], 0.0), 1.0)
    radial = along(radial, move, share)
    out = unit(radial)
    rest = scaled(along(move, add(out, axis), -dot(move, out)), 1.0 - share)
    return along(radial, axis, surface.half_length), rest


@inlined
def _over_dome(surface: Surface, point: Vector, move: Vector) -> tuple[Vector, Vector]:
    axis = scaled(axis_of(surface), math.copysign(1.0, dot(point, axis_of(surface))))
    centre, radius = scaled(axis, surface.half_length), surface.radius
    out = unit(subtract(point, centre))
    move = flattened(move, out)
    way, whole = unit(move), norm(move) / radius
    angle = whole
    if surface.shape == CAPSULE and dot(out, axis) < whole:
        angle = min(math.atan2(max(dot(out, axis), 1e-300), -dot(way, axis)), whole)
    out, way = _rotated(out, way, angle)
    return along(centre, out, radius), scaled(way, (whole - angle) * radius)


@inlined
def _over_cuboid(halves: Vector, point: Vector, move: Vector) -> Vector:
    height, normal = height_above_box(halves, point)
    point, most = along(point, normal, -height), 0
    for k in range(3):  # on an edge, either face will do
        most = k if abs(normal[k]) > abs(normal[most]) else most
    normal = scaled(unit_axis(most), math.copysign(1.0, normal[most]))
    move = flattened(move, normal)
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
