"""Where a move first meets a mesh.

A ray jumps through the empty balls of the cells that it meets, and tests facets only in the leaves
of the octrees between them. A facet is a thin prism, which reaches a `skin` past its edges and
beyond its plane. The prisms overlap, so that no ray finds a gap, and a point that rounding has put
beyond the surface cannot go deeper. They start a little short of the plane, so that rounding
errors do not add up from one bounce to the next.
"""

import math

from ..toolkit.compiler import compiled, inlined
from ..toolkit.vectors import Vector, along, dot, norm, scaled, subtract
from .facets import facing, height
from .grid import RIM, ball_of, cell_of, clamped, depth_in_ball, place_of
from .layout import NO_FACET, OVERSHOOT, Meshes

NO_EDGE = (-1, -1)
ASKEW = (0.5410382716, 0.6893147205, 0.4817724385)  # along no edge that a person would draw

_SHORT = 2e-3  # of the skin
_GRAZING = 4e-15  # at a smaller angle, a mirror might leave a move as it was


@inlined
def _entry(
    meshes: Meshes, facet: int, origin: Vector, move: Vector, span: tuple[float, float], skin: float
) -> float:
    """The first share within a span at which a ray is within all of a facet's edges, or inf."""
    first, last = span
    for plane in range(4 * facet + 1, 4 * facet + 4):
        room, rate = height(meshes, plane, origin) + skin, dot(facing(meshes, plane), move)
        early, late = room + first * rate, room + last * rate
        if max(early, late) < 0.0:
            return math.inf
        if early < 0.0:
            first = min(-room / rate, last)
        elif late < 0.0:
            last = max(-room / rate, first)
    return first


@inlined
def _touches(meshes: Meshes, facet: int, edge: tuple[int, int]) -> bool:
    found = False
    for at in range(3 * facet, 3 * facet + 3):
        found |= (meshes.corners[at] == edge[0]) | (meshes.corners[at] == edge[1])
    return found


@inlined
def _leaf(meshes: Meshes, cell: int, place: Vector) -> tuple[int, Vector, float]:
    """The list of the leaf at a place, the place from the leaf's centre, and half its side."""
    node, half = meshes.roots[cell], 0.5
    x, y, z = place
    x, y, z = x - int(x) - half, y - int(y) - half, z - int(z) - half
    while node < 0:
        i, j, k = x > 0.0, y > 0.0, z > 0.0
        node = meshes.nodes[4 * i + 2 * j + k - node]
        x, y, z = x - (i - 0.5) * half, y - (j - 0.5) * half, z - (k - 0.5) * half
        half *= 0.5
    return node, (x, y, z), half


@inlined
def _reach(offset: float, half: float, way: float) -> float:
    """How much of `way` takes a coordinate out of [-half, half]."""
    return (half - offset * math.copysign(1.0, way)) / max(abs(way), 1e-300)


@compiled
def first_hit(
    meshes: Meshes, m: int, inside: bool, origin: Vector, move: Vector, edge: tuple[int, int]
) -> tuple[float, int]:
    """`mesh_cast`, but blind to the facets at either of two vertices."""
    row = meshes.rows[m]
    start, way = place_of(row, origin), scaled(move, row.per_cell)
    sign, least_rate = 1.0 if inside else -1.0, _GRAZING * norm(move)
    share, stop, best, hit = 0.0, 1.0, math.inf, NO_FACET
    for at, step, count in (
        (start[0], way[0], row.nx),
        (start[1], way[1], row.ny),
        (start[2], way[2], row.nz),
    ):
        share = max(share, -_reach(at - 0.5 * count, 0.5 * count, -step if step else -1e-300))
        stop = min(stop, _reach(at - 0.5 * count, 0.5 * count, step if step else 1e-300))
    while share <= stop and least_rate > 0.0:
        place = clamped(row, along(start, way, share), RIM)
        centre, radius = ball_of(meshes, cell_of(row, place), inside)
        offset = subtract(place, centre)
        room = radius * radius - dot(offset, offset)
        if room > 0.0:
            ahead, square = dot(offset, way), dot(way, way)
            share += (math.sqrt(ahead * ahead + square * room) - ahead) / square
            if not share <= stop:
                break
            place = clamped(row, along(start, way, share), RIM)
        first, offset, half = _leaf(meshes, cell_of(row, place), place)
        for at in range(first + 1, first + 1 + meshes.lists[first]):
            facet = meshes.lists[at]
            rate = sign * dot(facing(meshes, 4 * facet), move)
            if rate > least_rate:
                beyond = sign * height(meshes, 4 * facet, origin)
                early = max((-_SHORT * row.skin - beyond) / rate, 0.0)
                late = min((row.skin - beyond) / rate, 1.0)
                if early <= late:
                    entry = _entry(meshes, facet, origin, move, (early, late), row.skin)
                    if entry < best and not (edge[0] >= 0 and _touches(meshes, facet, edge)):
                        best, hit, stop = entry, facet, min(stop, entry)
        half += OVERSHOOT
        x, y = _reach(offset[0], half, way[0]), _reach(offset[1], half, way[1])
        share += max(min(x, y, _reach(offset[2], half, way[2])), 4e-16 * share, 1e-300)
    return best, hit


@compiled
def mesh_cast(
    meshes: Meshes, m: int, inside: bool, origin: Vector, move: Vector
) -> tuple[float, int]:
    """The share of a move at which it first leaves its side of mesh m, and through which facet.

    (inf, -1) if it does not.
    """
    row = meshes.rows[m]
    start = place_of(row, origin)
    centre, radius = ball_of(meshes, cell_of(row, clamped(row, start, RIM)), inside)
    first = subtract(start, centre)
    last = along(first, move, row.per_cell)
    if max(dot(first, first), dot(last, last)) < radius * radius:
        return math.inf, NO_FACET
    return first_hit(meshes, m, inside, origin, move, NO_EDGE)


@compiled
def mesh_contains(meshes: Meshes, m: int, point: Vector) -> bool:
    """Whether a point is inside mesh m. Within its skin the answer may be either."""
    row = meshes.rows[m]
    place = place_of(row, point)
    cell = cell_of(row, clamped(row, place, RIM))
    for inside in (False, True):
        if depth_in_ball(meshes, cell, inside, place) > 0.0:
            return inside
    ray = scaled(ASKEW, 3.0 * max(row.nx, row.ny, row.nz) * row.cell)
    leaving = first_hit(meshes, m, True, point, ray, NO_EDGE)[0]
    return leaving < math.inf and leaving <= first_hit(meshes, m, False, point, ray, NO_EDGE)[0]
