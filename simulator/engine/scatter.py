"""Placing particles without overlaps, before a run or between its steps.

Each particle is listed in every cell that its bounding box touches. So the cells can suit the
many small particles, whatever the size of a few large ones.
"""

import math
from collections.abc import Callable
from typing import Annotated

from .box import nearest
from .compiler import compiled, entry_point, inlined, source_digest
from .randomness import child, uniform
from .rulebook import NONE, Rules
from .scanning import cell_range, wrapped
from .structs import F64, I32, I64, U8, Record, Rows, Struct, caster
from .vectors import Vector, along, dot, subtract, unit

# What to do with a run of particles.
KEEP, CHECK, DRAW, LOOSEN = range(4)

_TRIES = 3000
_TOLERANCE = 1e-9  # of the contact distance, for positions that were given at contact


class Patch(Record):
    """Where a run of particles may lie."""

    low_x: float
    low_y: float
    low_z: float
    high_x: float
    high_y: float
    high_z: float


class Scatter(Struct):
    rules: Rules  # only the box, the radii, and which pairs collide
    patches: Annotated[Rows, Patch]
    points: F64  # (particle, 3)
    species: I32
    patch_of: I32  # NONE for a particle whose position is given
    solid: U8  # by species: whether it collides with any
    cells: I64  # along each axis
    heads: I32
    following: I32
    owners: I32
    entries: int
    seed: int
    overlap: float  # the sum of the squared relative overlaps that LOOSEN has met
    rival: int  # whom the particle at which a pass stopped overlaps


_as_scatter = caster(Scatter)


@inlined
def _point(scatter: Scatter, i: int) -> Vector:
    return scatter.points[3 * i], scatter.points[3 * i + 1], scatter.points[3 * i + 2]


@compiled
def _put(scatter: Scatter, i: int, point: Vector) -> None:
    """Move a particle to the nearest place in its patch."""
    if scatter.patch_of[i] == NONE:
        return
    patch = scatter.patches[scatter.patch_of[i]]
    low, high = (patch.low_x, patch.low_y, patch.low_z), (patch.high_x, patch.high_y, patch.high_z)
    for axis in range(3):
        value, period = point[axis], scatter.rules.axes[axis].period
        if high[axis] - low[axis] == period > 0.0:
            value %= period
        scatter.points[3 * i + axis] = min(max(value, low[axis]), high[axis])


@compiled
def _draw(scatter: Scatter, i: int, seed: int) -> None:
    patch = scatter.patches[scatter.patch_of[i]]
    x = patch.low_x + uniform(seed, 0) * (patch.high_x - patch.low_x)
    y = patch.low_y + uniform(seed, 1) * (patch.high_y - patch.low_y)
    _put(scatter, i, (x, y, patch.low_z + uniform(seed, 2) * (patch.high_z - patch.low_z)))


@compiled
def _span(scatter: Scatter, i: int, axis: int) -> range:
    side, cells = scatter.rules.axes[axis], scatter.cells[axis]
    radius, centre = scatter.rules.kinds[scatter.species[i]].radius, scatter.points[3 * i + axis]
    low, high = cell_range(centre, radius, cells / side.size, cells, side.period > 0.0)
    return range(low, high + 1)


@compiled
def _visit_cells(scatter: Scatter, i: int, enter: bool, loosen: bool) -> int:
    """Enter a particle in its cells, or else look there for one that it overlaps."""
    nx, ny, nz = scatter.cells[0], scatter.cells[1], scatter.cells[2]
    if not scatter.solid[scatter.species[i]]:
        return NONE
    for z in _span(scatter, i, 2):
        for y in _span(scatter, i, 1):
            for x in _span(scatter, i, 0):
                cell = (wrapped(z, nz) * ny + wrapped(y, ny)) * nx + wrapped(x, nx)
                entry = scatter.heads[cell]
                if enter:
                    scatter.following[scatter.entries], scatter.owners[scatter.entries] = entry, i
                    scatter.heads[cell] = scatter.entries
                    scatter.entries += 1
                while entry != NONE and not enter:
                    if _overlaps(scatter, i, scatter.owners[entry], loosen) and not loosen:
                        return scatter.owners[entry]
                    entry = scatter.following[entry]
    return NONE


@inlined
def _overlaps(scatter: Scatter, i: int, j: int, loosen: bool) -> bool:
    rules, first, second = scatter.rules, scatter.species[i], scatter.species[j]
    if rules.pair_of[first * rules.species_count + second] == NONE:
        return False
    contact = rules.kinds[first].radius + rules.kinds[second].radius
    offset = nearest(rules, subtract(_point(scatter, j), _point(scatter, i)))
    given = scatter.patch_of[i] == NONE and scatter.patch_of[j] == NONE
    if dot(offset, offset) >= (contact * (1.0 - _TOLERANCE * given)) ** 2:
        return False
    if loosen and not given:
        depth = contact - math.sqrt(dot(offset, offset))
        push = 0.75 * depth + 1e-3 * contact
        scatter.overlap += (depth / contact) ** 2 + 1e-12
        _put(scatter, i, along(_point(scatter, i), unit(offset), -push))
        _put(scatter, j, along(_point(scatter, j), unit(offset), push))
    return True


@compiled
def _place(scatter: Scatter, task: int, i: int) -> bool:
    for attempt in range(0 if task == KEEP else _TRIES if task == DRAW else 1):
        if task == DRAW:
            _draw(scatter, i, child(child(scatter.seed, i), attempt))
        scatter.rival = _visit_cells(scatter, i, False, task == LOOSEN)
        if scatter.rival == NONE:
            break
    if task != KEEP and scatter.rival != NONE:
        return False
    _visit_cells(scatter, i, True, False)
    return True


def _make_entry(digest: int) -> Callable[[int, int, int, int], tuple[int, int]]:
    @entry_point
    def scatter_run(address: int, task: int, first: int, last: int) -> tuple[int, int]:
        """Apply a task to a run of particles. Return the first that failed, or `last`."""
        scatter = _as_scatter(address)
        while first < last and _place(scatter, task, first):
            first += 1
        return first, digest

    return scatter_run


scatter_run = _make_entry(source_digest())
