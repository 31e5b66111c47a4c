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
from .facets import facing, fetch_planes, height
from .grid import RIM, ball_of, cell_of, clamped, depth_in_ball, place_of
from .layout import NO_FACET, OVERSHOOT, Meshes

NO_EDGE = (-1, -1)
ASKEW = (0.5410382716, 0.6893147205, 0.4817724385)  # along no edge that a person would draw

_WORTH_A_JUMP = 2e-3  # in cells, of depth in a ball
_SHORT = 2e-3  # of the skin
_GRAZING = 4e-15  # at a smaller angle, a mirror might leave a move as it was


@inlined
def _entry(
    meshes: Meshes, facet: int, origin: Vector, move: Vector, span: tuple[float, float], skin: float
) -> float:
    """The first share within a span at which a ray is within all of a facet's edges, or inf."""
    first, last = span
    early, late = along(origin, move, first), along(origin, move, last)
    least = math.inf
    for plane in range(4 * facet + 1, 4 * facet + 4):
        least = min(least, max(height(meshes, plane, early), height(meshes, plane, late)))
    if least < -skin:
        return math.inf
    for plane in range(4 * facet + 1, 4 * facet + 4):
        room, rate = height(meshes, plane, origin) + skin, dot(facing(meshes, plane), move)
        if room + first * rate < 0.0:
            first = -room / rate if rate > 0.0 else math.inf
        elif room + last * rate < 0.0:
            last = -room / rate
    return first if first <= last else math.inf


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
def _exit(offset: Vector, half: Vector, pace: Vector) -> float:
    """The share at which a ray leaves a box. `pace` is the share for each cell that it moves."""
    x = half[0] * abs(pace[0]) - offset[0] * pace[0]
    y = half[1] * abs(pace[1]) - offset[1] * pace[1]
    return min(x, y, half[2] * abs(pace[2]) - offset[2] * pace[2])


@inlined
def _inverse(value: float) -> float:
    return math.copysign(1.0 / max(abs(value), 1e-100), value)


@compiled
def first_hit(
    meshes: Meshes, m: int, inside: bool, origin: Vector, move: Vector, edge: tuple[int, int]
) -> tuple[float, int]:
    """`mesh_cast`, but blind to the facets at either of two vertices."""
    row = meshes.rows[m]
    start, way = place_of(row, origin), scaled(move, row.per_cell)
    pace, square = (_inverse(way[0]), _inverse(way[1]), _inverse(way[2])), dot(way, way)
    sign, least_rate = 1.0 if inside else -1.0, _GRAZING * norm(move)
    middle = 0.5 * row.nx, 0.5 * row.ny, 0.5 * row.nz
    share = max(0.0, -_exit(subtract(middle, start), middle, pace))
    stop = min(1.0, _exit(subtract(start, middle), middle, pace))
    best, hit, skin, jumps = math.inf, NO_FACET, row.skin, 0
    while share <= stop and least_rate > 0.0:
        place = clamped(row, along(start, way, share), RIM)
        cell = cell_of(row, place)
        centre, radius = ball_of(meshes, cell, inside)
        offset = subtract(place, centre)
        room = radius * radius - dot(offset, offset)
        if room > 2.0 * _WORTH_A_JUMP * radius and jumps < 3:
            ahead = dot(offset, way)
            share += (math.sqrt(ahead * ahead + square * room) - ahead) / square
            jumps += 1
            continue
        first, offset, half = _leaf(meshes, cell, place)
        last = first + meshes.lists[first]
        for at in range(first + 1, last + 1):
            fetch_planes(meshes, meshes.lists[at])
        half += OVERSHOOT
        share += max(_exit(offset, (half, half, half), pace), 4e-16 * share, 1e-300)
        jumps = 0
        for at in range(first + 1, last + 1):
            facet = meshes.lists[at]
            rate = sign * dot(facing(meshes, 4 * facet), move)
            beyond = sign * height(meshes, 4 * facet, origin)
            if (rate > least_rate) & (beyond <= skin) & (beyond + rate >= -_SHORT * skin):
                span = max((-_SHORT * skin - beyond) / rate, 0.0), min((skin - beyond) / rate, 1.0)
                entry = _entry(meshes, facet, origin, move, span, skin)
                if entry < best and not (edge[0] >= 0 and _touches(meshes, facet, edge)):
                    best, hit, stop = entry, facet, min(stop, entry)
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
