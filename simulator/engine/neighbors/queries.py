"""Who is near a point at the end of the step, new particles included."""

from ..boundaries import binned, nearest
from ..parameters import NONE, pair_index
from ..particles.columns import end_of
from ..particles.state import DEAD
from ..toolkit.compiler import compiled, inlined
from ..toolkit.intrinsics import lowest_bit
from ..toolkit.vectors import Vector, dot, subtract
from ..world import World
from .scanning import cell_range, scan, unpack, wrapped

# Particles given exactly at contact may lie this much closer, by rounding.
TOUCHING = 1.0 - 1e-12


@compiled
def gather_neighbours(world: World, species: int, point: Vector, gap: float, thread: int) -> range:
    """List the particles whose surfaces may be within `gap` of a species' at `point`.

    The list holds others too, and the dead. Returns its indices in `search.neighbours`.
    """
    rules, cell_list, search = world.rules, world.cell_list, world.search
    kind, place = rules.species[species], binned(rules, point)
    begin = hits = count = thread * search.hit_room
    widest = 0.0
    for index in range(rules.link_count):
        link = rules.links[index]
        if link.collides and (link.first == kind.group or link.second == kind.group):
            group = cell_list.groups[link.first + link.second - kind.group]
            radius = kind.radius + gap + group.extent + cell_list.slack
            hits = scan(world, group, place, radius, 0, 0, hits)
            widest = max(widest, radius)
    for hit in range(begin, hits):
        slot, _, mask = unpack(search.hits[hit])
        while mask:
            search.neighbours[count] = cell_list.members[slot + lowest_bit(mask)]
            mask &= mask - 1
            count += 1
    if world.new_cells.binned and widest > 0.0:
        count = _gather_new(world, point, widest, count)
    return range(begin, count)


@compiled
def _gather_new(world: World, point: Vector, radius: float, count: int) -> int:
    new_cells, axes, place = world.new_cells, world.rules.axes, binned(world.rules, point)
    nx, ny, nz = new_cells.nx, new_cells.ny, new_cells.nz
    x0, x1 = cell_range(place[0], radius, nx / axes[0].size, nx, axes[0].period > 0.0)
    y0, y1 = cell_range(place[1], radius, ny / axes[1].size, ny, axes[1].period > 0.0)
    z0, z1 = cell_range(place[2], radius, nz / axes[2].size, nz, axes[2].period > 0.0)
    for z in range(z0, z1 + 1):
        for y in range(y0, y1 + 1):
            for x in range(x0, x1 + 1):
                i = new_cells.heads[(wrapped(z, nz) * ny + wrapped(y, ny)) * nx + wrapped(x, nx)]
                while i != NONE:
                    world.search.neighbours[count] = i
                    count += 1
                    i = new_cells.following[i]
    return count


@inlined
def are_overlapping(world: World, species: int, point: Vector, other: int, place: Vector) -> bool:
    """Whether particles of two species at two points are inside their contact distance."""
    index = pair_index(world.rules, species, other)
    if index == NONE:
        return False
    offset = nearest(world.rules, subtract(place, point))
    return dot(offset, offset) < TOUCHING * world.rules.pairs[index].contact ** 2


@compiled
def is_blocked(
    world: World, species: int, point: Vector, first: int, second: int, thread: int
) -> bool:
    """Whether a species at `point` would overlap any living particle but the two given."""
    particles = world.particles
    for k in gather_neighbours(world, species, point, 0.0, thread):
        j = world.search.neighbours[k]
        if j == first or j == second or particles.marks[j] & DEAD:
            continue
        if are_overlapping(world, species, point, particles.species[j], end_of(world, j)):
            return True
    return False
