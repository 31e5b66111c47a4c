"""The cells of the tracked particles, which come, move and go during a step."""

import math

from numpy import float32 as f32

from ..boundaries import binned, nearest
from ..parameters import MEETINGS, NONE, Axis, window_of
from ..particles.columns import mark
from ..particles.state import TRACKED
from ..toolkit.compiler import compiled, inlined
from ..toolkit.vectors import Vector, dot, subtract
from ..world import World
from .cell_list import binned_at, usual_radius
from .scanning import cell_range, wrapped
from .state import FEWEST_LINKED, Group

_RADII_PER_CELL = 3.0


@inlined
def _cell_along(axis: Axis, cells: int, value: f32) -> int:
    return min(int(max(float(value - axis.origin), 0.0) * (cells / axis.size)), cells - 1)


@inlined
def _range_along(axis: Axis, cells: int, value: float, radius: float) -> tuple[int, int, int]:
    low, high = cell_range(value - axis.origin, radius, cells / axis.size, cells, axis.period > 0.0)
    return low, high + 1, cells


@inlined
def _key(group: Group, x: int, y: int, z: int) -> int:
    return group.linked_base + (z * group.linked_y + y) * group.linked_x + x


@inlined
def _group_of(world: World, i: int) -> int:
    return world.rules.species[world.particles.species[i]].group


@compiled
def _size_cells(world: World, g: int) -> None:
    """No search should visit many more cells than it finds particles."""
    rules, group, cells = world.rules, world.cell_list.groups[g], world.linked_cells
    axes = window_of(rules, g)
    x, y, z = axes[0].size, axes[1].size, axes[2].size
    count = min(max(group.count, world.particles.count // rules.group_count), world.particles.count)
    most = rules.tracked_share * count + FEWEST_LINKED
    edge = math.pow(x * y * z / most, 1.0 / rules.dim)
    edge = max(_RADII_PER_CELL * usual_radius(world, g, MEETINGS), edge)
    group.linked_z = int(min(max(z / edge, 1.0), most)) if rules.dim == 3 else 1
    group.linked_y = int(min(max(y / edge, 1.0), most / group.linked_z))
    group.linked_x = int(min(max(x / edge, 1.0), most / (group.linked_y * group.linked_z)))
    group.linked_base = cells.used
    cells.used += group.linked_x * group.linked_y * group.linked_z
    for key in range(group.linked_base, cells.used):
        cells.heads[key] = NONE


@compiled
def link(world: World, i: int, point: Vector) -> None:
    """Track a particle, or go on doing so, and bin it at a point in the box."""
    cells, cell_list = world.linked_cells, world.cell_list
    was_tracked, g = world.particles.marks[i] & TRACKED, _group_of(world, i)
    if g != NONE:
        group, axes = cell_list.groups[g], window_of(world.rules, g)
        if group.linked_x == 0:
            _size_cells(world, g)
        x, y, z = binned(world.rules, point)
        cell_list.mid_x[i], cell_list.mid_y[i], cell_list.mid_z[i] = x, y, z
        key = _key(
            group,
            _cell_along(axes[0], group.linked_x, x),
            _cell_along(axes[1], group.linked_y, y),
            _cell_along(axes[2], group.linked_z, z),
        )
        if was_tracked and key == cells.keys[i]:
            return
        unlink(world, i)
        cells.keys[i], cells.following[i], cells.heads[key] = key, cells.heads[key], i
        group.linked += 1
    mark(world.particles, i, TRACKED)


@compiled
def unlink(world: World, i: int) -> None:
    cells, g = world.linked_cells, _group_of(world, i)
    if g == NONE or not world.particles.marks[i] & TRACKED:
        return
    world.cell_list.groups[g].linked -= 1
    before = cells.heads[cells.keys[i]]
    if before == i:
        cells.heads[cells.keys[i]] = cells.following[i]
        return
    while cells.following[before] != i:
        before = cells.following[before]
    cells.following[before] = cells.following[i]


@compiled
def list_linked(world: World, g: int, point: Vector, radius: float, count: int) -> int:
    """Append a group's tracked particles near a point in the box to `search.neighbours`."""
    cells, group, axes = world.linked_cells, world.cell_list.groups[g], window_of(world.rules, g)
    x0, x1, nx = _range_along(axes[0], group.linked_x, point[0], radius)
    y0, y1, ny = _range_along(axes[1], group.linked_y, point[1], radius)
    z0, z1, nz = _range_along(axes[2], group.linked_z, point[2], radius)
    for z in range(z0, z1):
        for y in range(y0, y1):
            for x in range(x0, x1):
                i = cells.heads[_key(group, wrapped(x, nx), wrapped(y, ny), wrapped(z, nz))]
                while i != NONE:
                    offset = nearest(world.rules, subtract(binned_at(world.cell_list, i), point))
                    world.search.neighbours[count] = i
                    count += dot(offset, offset) < radius * radius
                    i = cells.following[i]
    return count
