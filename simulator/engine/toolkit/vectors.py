"""Vectors as triples. A 2D model keeps z at zero, so both dimensions share all code."""

import math

from .compiler import inlined

Vector = tuple[float, float, float]


@inlined
def add(a: Vector, b: Vector) -> Vector:
    return a[0] + b[0], a[1] + b[1], a[2] + b[2]


@inlined
def subtract(a: Vector, b: Vector) -> Vector:
    return a[0] - b[0], a[1] - b[1], a[2] - b[2]


@inlined
def scaled(a: Vector, factor: float) -> Vector:
    return a[0] * factor, a[1] * factor, a[2] * factor


@inlined
def along(origin: Vector, way: Vector, amount: float) -> Vector:
    """origin + amount * way"""
    return origin[0] + amount * way[0], origin[1] + amount * way[1], origin[2] + amount * way[2]


@inlined
def dot(a: Vector, b: Vector) -> float:
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]


@inlined
def cross(a: Vector, b: Vector) -> Vector:
    return a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]


@inlined
def norm(a: Vector) -> float:
    return math.sqrt(a[0] * a[0] + a[1] * a[1] + a[2] * a[2])


@inlined
def unit(a: Vector) -> Vector:
    """The direction of `a`, or the x axis if it has none."""
    length = norm(a)
    return scaled(a, 1.0 / length) if length > 0.0 else (1.0, 0.0, 0.0)


@inlined
def flattened(a: Vector, normal: Vector) -> Vector:
    """The part of `a` that lies in the plane of a unit normal."""
    return along(a, normal, -dot(a, normal))


@inlined
def reflected(a: Vector, normal: Vector) -> Vector:
    """The mirror image in that plane. A normal of zero leaves it as it is."""
    return along(a, normal, -2.0 * dot(a, normal))
