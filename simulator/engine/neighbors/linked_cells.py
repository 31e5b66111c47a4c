"""The cells of the tracked particles, which come, move and go during a step.

The cells are hashed, so they cost nothing where they are empty. Particles of one cell keep their
order whatever the size of the table, and so results do not depend on it.
"""

import math

from numpy import float32 as f32

from ..boundaries import binned, nearest
from ..parameters import MEETINGS, NONE, Axis
from ..particles.columns import mark
from ..particles.state import TRACKED
from ..toolkit.compiler import compiled, inlined
from ..toolkit.randomness import child
from ..toolkit.vectors import Vector, dot, subtract
from ..world import World
from .cell_list import binned_at, usual_radius
from .scanning import cell_range, wrapped

_MOST_CELLS = 1024  # along an axis, so that a key has 30 bits
_RADII_PER_CELL = 3.0


@inlined
def _cell_along(axis: Axis, cells: int, value: f32) -> int:
    return min(int(value * (cells / axis.size)), cells - 1)


@inlined
def _range_along(axis: Axis, cells: int, value: float, radius: float) -> tuple[int, int, int]:
    low, high = cell_range(value, radius, cells / axis.size, cells, axis.period > 0.0)
    return low, high + 1, cells


@inlined
def _key(x: int, y: int, z: int) -> int:
    return (z * _MOST_CELLS + y) * _MOST_CELLS + x


@inlined
def _bucket(world: World, g: int, key: int) -> int:
    return child(g, key) & world.linked_cells.mask


@inlined
def _group_of(world: World, i: int) -> int:
    return world.rules.species[world.particles.species[i]].group


@compiled
def _size_cells(world: World, g: int) -> None:
    """No search should visit many more cells than it finds particles."""
    axes, dim, group = world.rules.axes, world.rules.dim, world.cell_list.groups[g]
    tracked = world.rules.tracked_share * world.particles.count
    volume = axes[0].size * axes[1].size * axes[2].size / (tracked + 8.0)
    edge = max(_RADII_PER_CELL * usual_radius(world, g, MEETINGS), math.pow(volume, 1.0 / dim))
    group.linked_x = min(max(int(axes[0].size / edge), 1), _MOST_CELLS)
    group.linked_y = min(max(int(axes[1].size / edge), 1), _MOST_CELLS)
    group.linked_z = min(max(int(axes[2].size / edge), 1), _MOST_CELLS) if dim == 3 else 1


@compiled
def link(world: World, i: int, point: Vector) -> None:
    """Track a particle, or go on doing so, and bin it at a point in the box."""
    cells, cell_list, axes = world.linked_cells, world.cell_list, world.rules.axes
    was_tracked, g = world.particles.marks[i] & TRACKED, _group_of(world, i)
    if g != NONE:
        group = cell_list.groups[g]
        if group.linked_x == 0:
            _size_cells(world, g)
        x, y, z = binned(world.rules, point)
        cell_list.mid_x[i], cell_list.mid_y[i], cell_list.mid_z[i] = x, y, z
        key = _key(
            _cell_along(axes[0], group.linked_x, x),
            _cell_along(axes[1], group.linked_y, y),
            _cell_along(axes[2], group.linked_z, z),
        )
        if was_tracked and key == cells.keys[i]:
            return
        unlink(world, i)
        bucket = _bucket(world, g, key)
        cells.keys[i], cells.following[i], cells.heads[bucket] = key, cells.heads[bucket], i
        group.linked += 1
        cells.used = 1
    mark(world.particles, i, TRACKED)


@compiled
def unlink(world: World, i: int) -> None:
    cells, g = world.linked_cells, _group_of(world, i)
    if g == NONE or not world.particles.marks[i] & TRACKED:
        return
    world.cell_list.groups[g].linked -= 1
    bucket = _bucket(world, g, cells.keys[i])
    before = cells.heads[bucket]
    if before == i:
        cells.heads[bucket] = cells.following[i]
        return
    while cells.following[before] != i:
        before = cells.following[before]
    cells.following[before] = cells.following[i]


@compiled
def list_linked(world: World, g: int, point: Vector, radius: float, count: int) -> int:
    """Append a group's tracked particles near a point in the box to `search.neighbours`."""
    cells, group, axes = world.linked_cells, world.cell_list.groups[g], world.rules.axes
    x0, x1, nx = _range_along(axes[0], group.linked_x, point[0], radius)
    y0, y1, ny = _range_along(axes[1], group.linked_y, point[1], radius)
    z0, z1, nz = _range_along(axes[2], group.linked_z, point[2], radius)
    for z in range(z0, z1):
        for y in range(y0, y1):
            for x in range(x0, x1):
                key = _key(wrapped(x, nx), wrapped(y, ny), wrapped(z, nz))
                i = cells.heads[_bucket(world, g, key)]
                while i != NONE:
                    if cells.keys[i] == key and _group_of(world, i) == g:
                        offset = nearest(
                            world.rules, subtract(binned_at(world.cell_list, i), point)
                        )
                        world.search.neighbours[count] = i
                        count += dot(offset, offset) < radius * radius
                    i = cells.following[i]
    return count


@compiled
def clear_linked(world: World) -> None:
    cells = world.linked_cells
    for bucket in range(cells.mask + 1 if cells.used else 0):
        cells.heads[bucket] = NONE
    cells.used = 0
