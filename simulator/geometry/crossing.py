"""Whether two closed shapes keep clear of each other, and where they meet if not."""

import numpy as np

from .mesh import Mesh
from .mesh_crossings import meshes_cross
from .shapes import Capsule, Cuboid, Round, Sphere, skeleton
from .surface import Array, Shape
from .tiles import bisected, dot, norm

_LEAST_GAP = 1e-6  # of the smaller shape's size
_MOST_TRIANGLES = 2_000_000


def is_convex(shape: Shape) -> bool:
    return isinstance(shape, Round | Cuboid)


def meeting_point(first: Shape, second: Shape) -> Array | None:
    """A point at which the surfaces cross or touch, or None."""
    if isinstance(first, Mesh) and isinstance(second, Mesh):
        return meshes_cross(first, second)
    gap = _least_gap(first, second)
    if _holds(first, second, gap) or _holds(second, first, gap):
        return None
    # The second must be convex, and the first is best one that its skeleton describes exactly.
    if not is_convex(second) or (is_convex(first) and isinstance(second, Sphere | Capsule)):
        first, second = second, first
    touched = _touches(first, second, gap)
    return None if touched is None else _common_point(first, second, touched)


def coincide(first: Shape, second: Shape) -> bool:
    gap, rng = 1e3 * _least_gap(first, second), np.random.default_rng(0)
    pairs = (first, second), (second, first)
    return all((abs(other.distance(one.sample(rng, 256))) < gap).all() for one, other in pairs)


def _least_gap(*shapes: Shape) -> float:
    return _LEAST_GAP * min(float(np.ptp(shape.bounds, axis=0).min()) for shape in shapes)


def _holds(outer: Shape, inner: Shape, gap: float) -> bool:
    """Told only of a convex shape, which holds all that lies between points in it."""
    (low, high), (inner_low, inner_high) = outer.bounds, inner.bounds
    if not is_convex(outer) or (inner_low < low).any() or (inner_high > high).any():
        return False
    corners, padding = skeleton(inner)
    return bool(outer.distance(corners.reshape(-1, len(low))).max() < -padding - gap)


def _touches(shape: Shape, convex: Shape, gap: float) -> Array | None:
    """Halve the skeleton's triangles until a tangent plane of the convex shape clears each."""
    corners, padding = skeleton(shape)
    while len(corners):
        middles = corners.sum(axis=1) / 3
        distances = convex.distance(middles)
        if distances.min() <= padding + 2 * gap or len(corners) > _MOST_TRIANGLES:
            return middles[distances.argmin()]
        feet = convex.nearest(middles)
        normals = (middles - feet) / distances[:, None]
        clearances = dot(corners - feet[:, None], normals[:, None]).min(axis=1)
        corners = bisected(corners[clearances <= padding + gap])
    return None


def _common_point(first: Shape, second: Shape, near: Array) -> Array:
    points = np.concatenate([near[None], first.sample(np.random.default_rng(0), 63)])
    for _ in range(40):
        points = second.nearest(first.nearest(points))
    return points[norm(first.nearest(points) - points).argmin()]
