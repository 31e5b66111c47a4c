"""The closest point of a mesh, by its tree of oriented boxes."""

import math

from ..toolkit.compiler import compiled, inlined
from ..toolkit.intrinsics import prefetch
from ..toolkit.vectors import Vector, dot, subtract
from .facets import closest_on, fetch_planes, height, inset
from .layout import Meshes

_SLACK = 0.01


@inlined
def _squared_gap(meshes: Meshes, box: int, point: Vector) -> float:
    boxes, total = meshes.boxes, 0.0
    for axis in range(3):
        at = 16 * box + 5 * axis
        offset = boxes[at] * point[0] + boxes[at + 1] * point[1] + boxes[at + 2] * point[2]
        gap = max(abs(offset - boxes[at + 3]) - boxes[at + 4], 0.0)
        total += gap * gap
    return total


@compiled
def nearest_within(meshes: Meshes, m: int, point: Vector, slack: float) -> tuple[Vector, int]:
    """A point of mesh m, and its facet, at most 1 + slack times as far as the closest."""
    row = meshes.rows[m]
    foot, found, least, limit = point, row.first_facet, math.inf, math.inf
    # In place of a stack, a bit for each level says whether the sibling there is still to visit.
    node, pending = 1, 0
    while True:
        if node < row.leaves:
            for ahead in range(4):
                prefetch(meshes.boxes, 16 * (row.first_box + 4 * node + ahead))
            left = _squared_gap(meshes, row.first_box + 2 * node, point)
            right = _squared_gap(meshes, row.first_box + 2 * node + 1, point)
            if min(left, right) < limit:
                node, pending = 2 * node + (right < left), 2 * pending + (max(left, right) < limit)
                continue
        else:
            first = row.first_member + (node - row.leaves) * row.per_leaf
            for at in range(first, first + row.per_leaf):
                fetch_planes(meshes, meshes.members[at])
                prefetch(meshes.corners, 3 * meshes.members[at])
            for at in range(first, first + row.per_leaf):
                facet = meshes.members[at]
                above, beside = height(meshes, 4 * facet, point), inset(meshes, facet, point)
                if above * above + min(beside, 0.0) ** 2 < limit:
                    candidate = closest_on(meshes, facet, point)
                    offset = subtract(point, candidate)
                    if dot(offset, offset) < least:
                        foot, found, least = candidate, facet, dot(offset, offset)
                        limit = least / (1.0 + slack) ** 2
        while True:
            if pending == 0:
                return foot, found
            if pending & 1:
                node, pending = node ^ 1, pending ^ 1
                if _squared_gap(meshes, row.first_box + node, point) < limit:
                    break
            node, pending = node >> 1, pending >> 1


@inlined
def mesh_nearest(meshes: Meshes, m: int, point: Vector) -> tuple[Vector, int]:
    """A point of mesh m whose distance is within 1% of the least, and its facet."""
    return nearest_within(meshes, m, point, _SLACK)
