"""Binning particles in cells.

A particle is binned by the midpoint of its move. A Brownian path strays half as far from there
as from either end, so a search for encounters covers up to eight times less volume.
"""

import math

import numpy as np

from ..boundaries import bin_coordinate, binned, fold_coordinate, nearest, walls_of
from ..parameters import MEETINGS, NONE, OVERLAPS, Axis, needs_search, window_of
from ..particles.columns import end_of, mark, settle_move, write_move
from ..particles.moves import block_count, block_range
from ..particles.screening import flag_turned, is_turned
from ..particles.slots import permute
from ..particles.state import PUSHED
from ..toolkit.compiler import compiled, inlined
from ..toolkit.intrinsics import LANES
from ..toolkit.structs import F32, F64
from ..toolkit.vectors import Vector, norm, subtract
from ..world import COUNTS, World
from .state import CellList, Group

_PER_CELL, _PER_RUN = 2.0, 6.0


@compiled
def lay_out(world: World, search: int) -> None:
    """Size each group's cells for its present population, and a kind of search."""
    rules, groups = world.rules, world.cell_list.groups
    for g in range(rules.group_count):
        groups[g].count, groups[g].extent, groups[g].linked, groups[g].linked_x = 0, 0.0, 0, 0
    for species in range(rules.species_count):
        if rules.species[species].group != NONE:
            groups[rules.species[species].group].count += world.pending[COUNTS + species]
    cells = world.linked_cells.used = 0
    for g in range(rules.group_count):
        _shape_cells(world, g, usual_radius(world, g, search))
        groups[g].base = cells
        cells += groups[g].nx * groups[g].ny * groups[g].nz
    world.cell_list.cell_count, world.cell_list.search = cells, search


@compiled
def usual_radius(world: World, g: int, search: int) -> float:
    """The radius with which most searches will visit a group."""
    rules, groups = world.rules, world.cell_list.groups
    radius, most = 0.0, -1
    for index in range(rules.link_count):
        link = rules.links[index]
        if link.first == g or link.second == g:
            visitors = groups[link.first + link.second - g].count
            searched = visitors <= groups[g].count and needs_search(link.searches, search)
            if visitors * searched > most:
                most = visitors * searched
                radius = link.range if search == OVERLAPS else link.usual_radius
    return radius


@compiled
def _shape_cells(world: World, g: int, radius: float) -> None:
    group, (x, y, z) = world.cell_list.groups[g], window_of(world.rules, g)
    group.number, group.low_x, group.low_y, group.low_z = g, x.origin, y.origin, z.origin
    cells = max(group.count / _PER_CELL, 1.0)
    deep = world.rules.dim == 3
    # Rows are so wide that a search's run along one fills about half a vector, and at least a
    # diameter, so that it visits at most two on each axis. Only in a dense group do narrower pay.
    density = max(group.count, 1) / (x.size * y.size * (z.size if deep else 1.0))
    section = _PER_RUN / (density * 2.0 * radius)
    width = max(math.sqrt(section) if deep else section, 2.0 * radius)
    if density * (2.0 * radius) ** world.rules.dim > 3 * LANES:
        width = radius
    width = max(width, math.sqrt(y.size * z.size / cells) if deep else y.size / cells)
    group.ny = int(min(max(y.size / width, 1.0), cells))
    group.nz = int(min(max(z.size / width, 1.0), cells / group.ny)) if deep else 1
    group.nx = max(int(cells / (group.ny * group.nz)), 1)
    group.scale_x, group.scale_y = group.nx / x.size, group.ny / y.size
    group.scale_z = group.nz / z.size


@compiled
def locate(world: World, block: int) -> None:
    """Find the midpoint and the cell of each particle. One that meets nothing gets cell NONE."""
    particles, cell_list, rules = world.particles, world.cell_list, world.rules
    first, last = block_range(world, block)
    _midpoints(particles.x, particles.dx, cell_list.mid_x, rules.axes[0], first, last)
    _midpoints(particles.y, particles.dy, cell_list.mid_y, rules.axes[1], first, last)
    _midpoints(particles.z, particles.dz, cell_list.mid_z, rules.axes[2], first, last)
    for i in range(first, last):
        cell_list.cells[i] = -2 - rules.species[np.uint32(particles.species[i])].group
    traced = rules.surface_count != 0 and particles.block_extremes[block] > 0.0
    if traced:
        flag_turned(world, first, last)
    for i in range(first, last if traced else 0):
        if cell_list.cells[i] != NONE and is_turned(world, i):
            middle = settle_move(world, i)
            cell_list.mid_x[i], cell_list.mid_y[i], cell_list.mid_z[i] = binned(rules, middle)
    # A pass for each group vectorises better than looking up each particle's geometry.
    for g in range(rules.group_count):
        _number_cells(cell_list, cell_list.groups[g], -2 - g, first, last)


@compiled
def _midpoints(position: F64, move: F32, mid: F32, axis: Axis, first: int, last: int) -> None:
    size, period, frequency = axis.size, axis.period, axis.frequency
    walls = walls_of(axis)
    for i in range(first, last):
        value = fold_coordinate(position[i] + 0.5 * move[i], walls)
        mid[i] = bin_coordinate(value, size, period, frequency)


@inlined
def _cell_along(offset: np.float32, scale: np.float32, cells: np.int32) -> np.int32:
    return min(np.int32(max(offset, np.float32(0)) * scale), np.int32(cells - 1))


@compiled
def _number_cells(cell_list: CellList, group: Group, waiting: int, first: int, last: int) -> None:
    nx, ny, nz = np.int32(group.nx), np.int32(group.ny), np.int32(group.nz)
    sx, sy, sz = np.float32(group.scale_x), np.float32(group.scale_y), np.float32(group.scale_z)
    x0, y0, z0 = np.float32(group.low_x), np.float32(group.low_y), np.float32(group.low_z)
    base, marker, cells = np.int32(group.base), np.int32(waiting), cell_list.cells
    for i in range(first, last):
        x = _cell_along(cell_list.mid_x[i] - x0, sx, nx)
        y = _cell_along(cell_list.mid_y[i] - y0, sy, ny)
        z = _cell_along(cell_list.mid_z[i] - z0, sz, nz)
        cell = np.int32(base + (z * ny + y) * nx + x)
        cells[i] = cell if cells[i] == marker else cells[i]


@compiled
def sort_cells(world: World, part: int) -> None:
    """A stable counting sort of one thread's share of the cells."""
    cell_list, count, parts = world.cell_list, world.particles.count, world.pool.size
    low, high = cell_list.cell_count * part // parts, cell_list.cell_count * (part + 1) // parts
    cells, starts = cell_list.cells, cell_list.starts
    for cell in range(low, high):
        starts[cell] = 0
    slot = 0
    for i in range(count if part else 0):
        slot += int(np.uint32(cells[i]) < np.uint32(low))
    for i in range(count):
        if low <= cells[i] < high:
            starts[cells[i]] += 1
    for cell in range(low, high):
        slot += starts[cell]
        starts[cell] = slot
    if part == parts - 1:
        starts[high] = slot
    for i in range(count - 1, -1, -1):
        if low <= cells[i] < high:
            slot = starts[cells[i]] - 1
            starts[cells[i]], cell_list.members[slot] = slot, i
            cell_list.x[slot], cell_list.y[slot], cell_list.z[slot] = (
                cell_list.mid_x[i],
                cell_list.mid_y[i],
                cell_list.mid_z[i],
            )


@compiled
def bound_extents(world: World) -> None:
    extreme = 0.0
    for block in range(block_count(world)):
        extreme = max(extreme, world.particles.block_extremes[block])
    for species in range(world.rules.species_count):
        kind = world.rules.species[species]
        if kind.group != NONE:
            group = world.cell_list.groups[kind.group]
            group.extent = max(group.extent, kind.radius + 0.5 * extreme * kind.spread)


@compiled
def reorder(world: World) -> None:
    """Put the particles' own arrays in cell order, so that neighbours share cache lines."""
    particles, cell_list = world.particles, world.cell_list
    slot = cell_list.starts[cell_list.cell_count]
    for i in range(particles.count):
        if cell_list.cells[i] == NONE:
            cell_list.members[slot] = i
            slot += 1
    permute(world, cell_list.members)


@inlined
def binned_at(cell_list: CellList, i: int) -> Vector:
    x, y, z = cell_list.mid_x[i], cell_list.mid_y[i], cell_list.mid_z[i]
    return np.float64(x), np.float64(y), np.float64(z)


@inlined
def _ends_apart(world: World) -> bool:
    """Whether the ends will be binned afresh before any is looked for."""
    return needs_search(world.rules.searches, OVERLAPS) and world.cell_list.search == MEETINGS


@inlined
def set_move(world: World, i: int, move: Vector) -> None:
    """Change the move of a particle that is in the cell list, and keep it findable there."""
    write_move(world.particles, i, move)
    mark(world.particles, i, PUSHED)
    if world.rules.field_moves or not _ends_apart(world):
        _extend(world, i)


@compiled
def _extend(world: World, i: int) -> None:
    cell_list, kind = world.cell_list, world.rules.species[world.particles.species[i]]
    if kind.group != NONE:
        offset = nearest(world.rules, subtract(end_of(world, i), binned_at(cell_list, i)))
        extent = kind.radius + norm(offset)
        cell_list.groups[kind.group].extent = max(cell_list.groups[kind.group].extent, extent)
