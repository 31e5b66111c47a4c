"""Adding and removing particles within a step."""

from .box import filed, start_of
from .compiler import compiled, inlined
from .rulebook import NONE
from .state import COUNTS, DEAD, NEXT_ID, World
from .vectors import Vector


@inlined
def is_new(world: World, i: int) -> bool:
    return i >= world.particles.count


@compiled
def _cell_of(world: World, i: int) -> int:
    nursery, axes = world.nursery, world.rules.axes
    point = filed(world.rules, start_of(world.particles, i))
    x = min(int(point[0] * (nursery.nx / axes[0].size)), nursery.nx - 1)
    y = min(int(point[1] * (nursery.ny / axes[1].size)), nursery.ny - 1)
    z = min(int(point[2] * (nursery.nz / axes[2].size)), nursery.nz - 1)
    return (z * nursery.ny + y) * nursery.nx + x


@inlined
def _is_filed(world: World, i: int) -> bool:
    return world.rules.kinds[world.particles.species[i]].group != NONE


@compiled
def settle_in(world: World, i: int, point: Vector) -> None:
    particles, nursery = world.particles, world.nursery
    particles.x[i], particles.y[i], particles.z[i] = point
    if _is_filed(world, i):
        cell = _cell_of(world, i)
        nursery.following[i], nursery.heads[cell] = nursery.heads[cell], i
        nursery.filed += 1


@compiled
def move_out(world: World, i: int) -> None:
    nursery = world.nursery
    if not _is_filed(world, i):
        return
    nursery.filed -= 1
    cell = _cell_of(world, i)
    before = nursery.heads[cell]
    if before == i:
        nursery.heads[cell] = nursery.following[i]
        return
    while nursery.following[before] != i:
        before = nursery.following[before]
    nursery.following[before] = nursery.following[i]


@compiled
def create(world: World, species: int, point: Vector) -> int:
    """Add a particle that ends the step at `point`, and return its slot."""
    particles, nursery = world.particles, world.nursery
    i = nursery.free
    if i == NONE:
        i = particles.used
        particles.used += 1
    else:
        nursery.free = nursery.following[i]
    particles.ids[i], particles.species[i], particles.marks[i] = world.pending[NEXT_ID], species, 0
    particles.dx[i] = particles.dy[i] = particles.dz[i] = 0.0
    world.pending[NEXT_ID] += 1
    world.pending[COUNTS + species] += 1
    settle_in(world, i, point)
    return i


@compiled
def destroy(world: World, i: int) -> None:
    particles, nursery = world.particles, world.nursery
    particles.marks[i] |= DEAD
    world.pending[COUNTS + particles.species[i]] -= 1
    if is_new(world, i):
        move_out(world, i)
        nursery.following[i], nursery.free = nursery.free, i
    else:
        particles.queue[particles.queued] = i
        particles.queued += 1


@compiled
def empty_nursery(world: World) -> None:
    for i in range(world.particles.count, world.particles.used):
        world.nursery.heads[_cell_of(world, i)] = NONE
    world.nursery.free, world.nursery.filed = NONE, 0
