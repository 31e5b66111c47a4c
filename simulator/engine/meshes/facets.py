"""Single facets, and straight paths from one to the next."""

import math

from ..toolkit.compiler import compiled, inlined
from ..toolkit.intrinsics import prefetch
from ..toolkit.vectors import Vector, add, along, dot, norm, subtract, unit
from .layout import Meshes

_MOST_CROSSINGS = 10_000_000


@inlined
def fetch_planes(meshes: Meshes, facet: int) -> None:
    """A large mesh is not in the cache, and its facets are best waited for all at once."""
    prefetch(meshes.planes, 16 * facet)
    prefetch(meshes.planes, 16 * facet + 8)


@inlined
def facing(meshes: Meshes, plane: int) -> Vector:
    return meshes.planes[4 * plane], meshes.planes[4 * plane + 1], meshes.planes[4 * plane + 2]


@inlined
def height(meshes: Meshes, plane: int, point: Vector) -> float:
    return dot(facing(meshes, plane), point) - meshes.planes[4 * plane + 3]


@inlined
def mesh_normal(meshes: Meshes, facet: int) -> Vector:
    """The outward unit normal."""
    return facing(meshes, 4 * facet)


@inlined
def inset(meshes: Meshes, facet: int, point: Vector) -> float:
    """How far a point is within the nearest of a facet's edges. Negative beside the facet."""
    first, second = height(meshes, 4 * facet + 1, point), height(meshes, 4 * facet + 2, point)
    return min(first, second, height(meshes, 4 * facet + 3, point))


@inlined
def _corner(meshes: Meshes, facet: int, k: int) -> Vector:
    at = 3 * meshes.corners[3 * facet + k]
    return meshes.vertices[at], meshes.vertices[at + 1], meshes.vertices[at + 2]


@compiled
def closest_on(meshes: Meshes, facet: int, point: Vector) -> Vector:
    foot = along(point, mesh_normal(meshes, facet), -height(meshes, 4 * facet, point))
    if inset(meshes, facet, point) >= 0.0:
        return foot
    least, start = math.inf, _corner(meshes, facet, 2)
    for k in range(3):
        end = _corner(meshes, facet, k)
        edge = subtract(end, start)
        share = dot(subtract(point, start), edge) / dot(edge, edge)
        on_edge = along(start, edge, min(max(share, 0.0), 1.0))
        offset = subtract(point, on_edge)
        if dot(offset, offset) < least:
            least, foot = dot(offset, offset), on_edge
        start = end
    return foot


@compiled
def mesh_walk(meshes: Meshes, facet: int, point: Vector, move: Vector) -> tuple[Vector, int]:
    """Follow the geodesic that starts along the move's tangential part, for that part's length."""
    normal = mesh_normal(meshes, facet)
    move = along(move, normal, -dot(move, normal))
    left, way, entry = norm(move), unit(move), -1
    for _ in range(_MOST_CROSSINGS):
        run, edge = left, -1
        for k in range(3):
            fetch_planes(meshes, meshes.twins[3 * facet + k] // 3)
            prefetch(meshes.twins, meshes.twins[3 * facet + k])
            rate = -dot(facing(meshes, 4 * facet + 1 + k), way)
            room = max(height(meshes, 4 * facet + 1 + k, point), 0.0)
            # Never turning back, a path that meets a vertex goes round it until it can leave.
            if room < run * rate and k != entry:
                run, edge = room / rate, k
        point, left = along(point, way, run), left - run
        if edge < 0:
            break
        behind, twin = facing(meshes, 4 * facet + 1 + edge), meshes.twins[3 * facet + edge]
        facet, entry = twin // 3, twin % 3
        way = along(way, add(behind, facing(meshes, 4 * facet + 1 + entry)), -dot(way, behind))
    return closest_on(meshes, facet, point), facet
