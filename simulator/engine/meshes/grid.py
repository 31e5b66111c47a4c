"""What a mesh's grid tells at once: empty space, and the size of nearby features.

A `place` is a point measured in cells from the grid's low corner.
"""

import math

from ..toolkit.compiler import compiled, inlined
from ..toolkit.vectors import Vector, dot, norm, scaled, subtract
from .layout import Meshes, MeshRow

RIM = 1e-6  # keeps a clamped place in the last cell


@inlined
def place_of(row: MeshRow, point: Vector) -> Vector:
    return scaled(subtract(point, (row.low_x, row.low_y, row.low_z)), row.per_cell)


@inlined
def _within(value: float, low: float, high: float) -> float:
    """Unlike min and max, this turns NaN into a number that can index an array."""
    value = value if value > low else low
    return value if value < high else high


@inlined
def clamped(row: MeshRow, place: Vector, rim: float) -> Vector:
    x, y = _within(place[0], rim, row.nx - rim), _within(place[1], rim, row.ny - rim)
    return x, y, _within(place[2], rim, row.nz - rim)


@inlined
def cell_of(row: MeshRow, place: Vector) -> int:
    return row.first_cell + (int(place[0]) * row.ny + int(place[1])) * row.nz + int(place[2])


@inlined
def ball_of(meshes: Meshes, cell: int, inside: bool) -> tuple[Vector, float]:
    balls, at = meshes.balls, 8 * cell + 4 * inside
    return (balls[at] + 0.0, balls[at + 1] + 0.0, balls[at + 2] + 0.0), balls[at + 3] + 0.0


@inlined
def depth_in_ball(meshes: Meshes, cell: int, inside: bool, place: Vector) -> float:
    centre, radius = ball_of(meshes, cell, inside)
    return radius - norm(subtract(place, centre))


@compiled
def mesh_clearance(meshes: Meshes, m: int, point: Vector) -> float:
    """A lower bound on the distance to mesh m, which is never negative."""
    row = meshes.rows[m]
    given = place_of(row, point)
    place = clamped(row, given, RIM)
    cell, beyond = cell_of(row, place), subtract(given, place)
    outer = depth_in_ball(meshes, cell, False, place)
    depth = max(outer, depth_in_ball(meshes, cell, True, place), 0.0)
    if dot(beyond, beyond) > 0.0:
        # The grid is convex, so the way to it and the way on make an obtuse angle.
        depth = math.sqrt(depth * depth + dot(beyond, beyond))
    return depth * row.cell


@compiled
def mesh_scale(meshes: Meshes, m: int, point: Vector) -> float:
    """The size of the features of mesh m near a point. Its slope is at most 1."""
    row = meshes.rows[m]
    x, y, z = subtract(clamped(row, place_of(row, point), 0.5 + RIM), (0.5, 0.5, 0.5))
    cell, total = cell_of(row, (x, y, z)), 0.0
    x, y, z = x - int(x), y - int(y), z - int(z)
    for corner in range(4):
        i, j = corner >> 1, corner & 1
        at = cell + (i * row.ny + j) * row.nz
        weight = (x if i else 1.0 - x) * (y if j else 1.0 - y)
        total += weight * ((1.0 - z) * meshes.scales[at] + z * meshes.scales[at + 1])
    return total
