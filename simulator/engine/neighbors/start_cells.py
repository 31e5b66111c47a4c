"""The particles by where they start the step, in a hash table with a cell size for each species."""

import numpy as np
from numpy import float32 as f32

from ..boundaries import binned
from ..parameters import MOST_START_CELLS, NONE, Axis
from ..particles.state import DEAD, TRACKED
from ..toolkit.compiler import compiled, inlined
from ..toolkit.vectors import Vector
from ..world import World
from .scanning import cell_range, wrapped

_SCATTER = np.uint64(0x9E3779B97F4A7C15)


@inlined
def _key(species: int, x: int, y: int, z: int) -> int:
    return ((species * MOST_START_CELLS + z) * MOST_START_CELLS + y) * MOST_START_CELLS + x


@inlined
def _bucket(world: World, key: int) -> int:
    """Cells that follow each other along x share a cache line."""
    row = np.uint64(key // MOST_START_CELLS) * _SCATTER >> np.uint64(32)
    return (np.int64(row) + key) & world.start_cells.mask  # type: ignore[return-value]


@inlined
def _cell_along(axis: Axis, cells: int, inverse: float, value: float) -> int:
    share = value * inverse
    return min(int((share - np.floor(share) if axis.period else share) * cells), cells - 1)


@compiled
def bin_starts(world: World) -> None:
    """Enter the untracked particles of every species that has a kernel."""
    cells, particles, rules = world.start_cells, world.particles, world.rules
    for bucket in range(cells.mask + 1):
        cells.heads[bucket] = NONE
    x, y, z = rules.axes[0], rules.axes[1], rules.axes[2]
    per_x, per_y, per_z = 1.0 / x.size, 1.0 / y.size, 1.0 / z.size
    for i in range(particles.count):
        kind = rules.species[particles.species[i]]
        if kind.kernel > 0.0 and not particles.marks[i] & TRACKED:
            key = _key(
                particles.species[i],
                _cell_along(x, kind.cells_x, per_x, particles.x[i]),
                _cell_along(y, kind.cells_y, per_y, particles.y[i]),
                _cell_along(z, kind.cells_z, per_z, particles.z[i]),
            )
            bucket = _bucket(world, key)
            cells.keys[i], cells.following[i], cells.heads[bucket] = key, cells.heads[bucket], i


@inlined
def _range_along(axis: Axis, cells: int, value: f32, radius: float) -> tuple[int, int, int]:
    low, high = cell_range(value, radius, cells / axis.size, cells, axis.period > 0.0)
    return low, high + 1, cells


@compiled
def list_starts(world: World, species: int, point: Vector, radius: float) -> int:
    """List those of a species, still untracked, that may start near a point, and count them."""
    cells, axes, count = world.start_cells, world.rules.axes, 0
    kind, place = world.rules.species[species], binned(world.rules, point)
    x0, x1, nx = _range_along(axes[0], kind.cells_x, place[0], radius)
    y0, y1, ny = _range_along(axes[1], kind.cells_y, place[1], radius)
    z0, z1, nz = _range_along(axes[2], kind.cells_z, place[2], radius)
    for z in range(z0, z1):
        for y in range(y0, y1):
            for x in range(x0, x1):
                key = _key(species, wrapped(x, nx), wrapped(y, ny), wrapped(z, nz))
                i = cells.heads[_bucket(world, key)]
                while i != NONE:
                    world.search.neighbours[count] = i
                    free = world.particles.marks[i] & (DEAD | TRACKED) == 0
                    count += (cells.keys[i] == key) & free
                    i = cells.following[i]
    return count
