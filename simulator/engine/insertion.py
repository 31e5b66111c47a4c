"""Placing particles without overlaps, before a run or between its steps.

Each particle is listed in every cell that its bounding box touches. So the cells can suit the
many small particles, whatever the size of a few large ones. Where most cells would be empty, as
around a membrane, several share one list.
"""

import math
from collections.abc import Callable
from typing import Annotated

from .boundaries import nearest
from .neighbors.scanning import cell_range, wrapped
from .parameters import NONE, Rules
from .toolkit.compiler import compiled, entry_point, inlined, source_digest
from .toolkit.randomness import child, uniform
from .toolkit.structs import F64, I32, I64, U8, Record, Rows, Struct, caster
from .toolkit.vectors import Vector, along, dot, subtract, unit

# What to do with a run of particles.
KEEP, CHECK, DRAW, REPLACE, LOOSEN = range(5)

TRIES = 3000
_TOLERANCE = 1e-9  # of the contact distance, for positions that were given at contact


class Patch(Record):
    """Where a run of particles may lie."""

    low_x: float
    low_y: float
    low_z: float
    high_x: float
    high_y: float
    high_z: float


class Insertion(Struct):
    rules: Rules  # only the box, the radii, and which pairs collide
    patches: Annotated[Rows, Patch]
    points: F64  # (particle, 3)
    species: I32
    # (particle, 2): the compartment, twice, or those on the two sides of the particle's surface
    sides: I32
    patch_of: I32  # NONE for a particle whose position is given
    solid: U8  # by species: whether it collides with any
    cells: I64  # along each axis
    heads: I32
    head_count: int
    following: I32
    owners: I32
    entries: int
    # Points and their sides, which REPLACE takes in turn for a particle that overlaps another.
    spares: F64
    spare_sides: I32
    spare_count: int
    spares_taken: int
    tries: int  # the spares that the present particle has had
    seed: int
    overlap: float  # the sum of the squared relative overlaps that LOOSEN has met
    blocker: int  # whom the particle at which a pass stopped overlaps


_as_insertion = caster(Insertion)


@inlined
def _point(insertion: Insertion, i: int) -> Vector:
    return insertion.points[3 * i], insertion.points[3 * i + 1], insertion.points[3 * i + 2]


@compiled
def _put(insertion: Insertion, i: int, point: Vector) -> None:
    """Move a particle to the nearest place in its patch."""
    if insertion.patch_of[i] == NONE:
        return
    patch = insertion.patches[insertion.patch_of[i]]
    low, high = (patch.low_x, patch.low_y, patch.low_z), (patch.high_x, patch.high_y, patch.high_z)
    for axis in range(3):
        value, period = point[axis], insertion.rules.axes[axis].period
        if high[axis] - low[axis] == period > 0.0:
            value %= period
        insertion.points[3 * i + axis] = min(max(value, low[axis]), high[axis])


@compiled
def _draw(insertion: Insertion, i: int, seed: int) -> None:
    patch = insertion.patches[insertion.patch_of[i]]
    x = patch.low_x + uniform(seed, 0) * (patch.high_x - patch.low_x)
    y = patch.low_y + uniform(seed, 1) * (patch.high_y - patch.low_y)
    _put(insertion, i, (x, y, patch.low_z + uniform(seed, 2) * (patch.high_z - patch.low_z)))


@compiled
def _span(insertion: Insertion, i: int, axis: int) -> range:
    side, cells = insertion.rules.axes[axis], insertion.cells[axis]
    radius, centre = (
        insertion.rules.species[insertion.species[i]].radius,
        insertion.points[3 * i + axis],
    )
    low, high = cell_range(centre, radius, cells / side.size, cells, side.period > 0.0)
    return range(low, high + 1)


@compiled
def _visit_cells(insertion: Insertion, i: int, enter: bool, loosen: bool) -> int:
    """Enter a particle in its cells, or else look there for one that it overlaps."""
    nx, ny, nz = insertion.cells[0], insertion.cells[1], insertion.cells[2]
    if not insertion.solid[insertion.species[i]]:
        return NONE
    for z in _span(insertion, i, 2):
        for y in _span(insertion, i, 1):
            for x in _span(insertion, i, 0):
                cell = (wrapped(z, nz) * ny + wrapped(y, ny)) * nx + wrapped(x, nx)
                cell = cell if cell < insertion.head_count else cell % insertion.head_count
                entry = insertion.heads[cell]
                if enter:
                    insertion.following[insertion.entries], insertion.owners[insertion.entries] = (
                        entry,
                        i,
                    )
                    insertion.heads[cell] = insertion.entries
                    insertion.entries += 1
                while entry != NONE and not enter:
                    if _overlaps(insertion, i, insertion.owners[entry], loosen) and not loosen:
                        return insertion.owners[entry]
                    entry = insertion.following[entry]
    return NONE


@inlined
def _can_touch(insertion: Insertion, i: int, j: int) -> bool:
    """Whether they share a compartment or a surface, or one is on a surface beside the other."""
    a, b = insertion.sides[2 * i], insertion.sides[2 * i + 1]
    c, d = insertion.sides[2 * j], insertion.sides[2 * j + 1]
    if a == b:
        return a == c or a == d
    return c == a or c == b if c == d else a == c and b == d


@inlined
def _overlaps(insertion: Insertion, i: int, j: int, loosen: bool) -> bool:
    rules, first, second = insertion.rules, insertion.species[i], insertion.species[j]
    if rules.pair_of[first * rules.species_count + second] == NONE:
        return False
    contact = rules.species[first].radius + rules.species[second].radius
    offset = nearest(rules, subtract(_point(insertion, j), _point(insertion, i)))
    given = insertion.patch_of[i] == NONE and insertion.patch_of[j] == NONE
    if dot(offset, offset) >= (contact * (1.0 - _TOLERANCE * given)) ** 2:
        return False
    if not _can_touch(insertion, i, j):
        return False
    if insertion.sides[2 * i] and insertion.sides[2 * j]:  # no periodic face lies between them
        direct = subtract(_point(insertion, j), _point(insertion, i))
        if dot(direct, direct) >= contact**2:
            return False
    if loosen and not given:
        depth = contact - math.sqrt(dot(offset, offset))
        push = 0.75 * depth + 1e-3 * contact
        insertion.overlap += (depth / contact) ** 2 + 1e-12
        _put(insertion, i, along(_point(insertion, i), unit(offset), -push))
        _put(insertion, j, along(_point(insertion, j), unit(offset), push))
    return True


@compiled
def _place(insertion: Insertion, task: int, i: int) -> bool:
    for attempt in range(0 if task == KEEP else TRIES if task == DRAW else 1):
        if task == DRAW:
            _draw(insertion, i, child(child(insertion.seed, i), attempt))
        insertion.blocker = _visit_cells(insertion, i, False, task == LOOSEN)
        if insertion.blocker == NONE:
            break
    if task != KEEP and insertion.blocker != NONE:
        return False
    _visit_cells(insertion, i, True, False)
    return True


@compiled
def _replace(insertion: Insertion, i: int) -> bool:
    """Fails if the spares run out, or after too many."""
    while not _place(insertion, CHECK, i):
        spare = insertion.spares_taken
        if spare == insertion.spare_count or insertion.tries == TRIES:
            return False
        for axis in range(3):
            insertion.points[3 * i + axis] = insertion.spares[3 * spare + axis]
        for side in range(2):
            insertion.sides[2 * i + side] = insertion.spare_sides[2 * spare + side]
        insertion.spares_taken += 1
        insertion.tries += 1
    insertion.tries = 0
    return True


def _make_entry(digest: int) -> Callable[[int, int, int, int], tuple[int, int]]:
    @entry_point
    def insert_run(address: int, task: int, first: int, last: int) -> tuple[int, int]:
        """Apply a task to a run of particles. Return the first that failed, or `last`."""
        insertion = _as_insertion(address)
        while first < last and (
            _replace(insertion, first) if task == REPLACE else _place(insertion, task, first)
        ):
            first += 1
        return first, digest

    return insert_run


insert_run = _make_entry(source_digest())
