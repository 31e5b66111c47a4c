"""The linked cell list of the particles that a step has made."""

from ..boundaries import binned
from ..parameters import NONE
from ..particles.columns import start_of
from ..toolkit.compiler import compiled, inlined
from ..world import World


@compiled
def _cell_of(world: World, i: int) -> int:
    new_cells, axes = world.new_cells, world.rules.axes
    point = binned(world.rules, start_of(world.particles, i))
    x = min(int(point[0] * (new_cells.nx / axes[0].size)), new_cells.nx - 1)
    y = min(int(point[1] * (new_cells.ny / axes[1].size)), new_cells.ny - 1)
    z = min(int(point[2] * (new_cells.nz / axes[2].size)), new_cells.nz - 1)
    return (z * new_cells.ny + y) * new_cells.nx + x


@inlined
def _is_binned(world: World, i: int) -> bool:
    return world.rules.species[world.particles.species[i]].group != NONE


@compiled
def insert_new(world: World, i: int) -> None:
    new_cells = world.new_cells
    if _is_binned(world, i):
        cell = _cell_of(world, i)
        new_cells.following[i], new_cells.heads[cell] = new_cells.heads[cell], i
        new_cells.binned += 1


@compiled
def remove_new(world: World, i: int) -> None:
    new_cells = world.new_cells
    if not _is_binned(world, i):
        return
    new_cells.binned -= 1
    cell = _cell_of(world, i)
    before = new_cells.heads[cell]
    if before == i:
        new_cells.heads[cell] = new_cells.following[i]
        return
    while new_cells.following[before] != i:
        before = new_cells.following[before]
    new_cells.following[before] = new_cells.following[i]


@compiled
def clear_new_cells(world: World) -> None:
    for i in range(world.particles.count, world.particles.used):
        world.new_cells.heads[_cell_of(world, i)] = NONE
    world.new_cells.binned = 0
