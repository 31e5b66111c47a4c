"""Who is near a point: at the end of the step, or at some time within it."""

import math

import numpy as np

from ..boundaries import binned, nearest
from ..pairs.estimates import share_in_ball
from ..parameters import KERNEL_REACH, MIDPOINT_REACH, NONE, pair_index
from ..particles.columns import end_spot, start_of
from ..particles.state import DEAD, TRACKED
from ..surfaces.charts import separation
from ..surfaces.spots import Spot
from ..toolkit.compiler import compiled, inlined
from ..toolkit.intrinsics import lowest_bit
from ..toolkit.vectors import Vector, dot, norm, subtract
from ..world import World, next_uniform
from .linked_cells import list_linked
from .scanning import EVERY, scan, unpack

# Particles given exactly at contact may lie this much closer, by rounding.
TOUCHING = 1.0 - 1e-12

# In units of a spread: how far a path strays from the midpoint of its ends.
STRAY = MIDPOINT_REACH / math.sqrt(2.0)


@compiled
def _list_group(
    world: World,
    g: int,
    point: Vector,
    radius: float,
    sample: tuple[float, float],
    thread: int,
    count: int,
) -> int:
    """Append a group's living particles that are binned near a point. Only the untracked are
    sampled."""
    cell_list, search, marks = world.cell_list, world.search, world.particles.marks
    group, place, begin = cell_list.groups[g], binned(world.rules, point), thread * search.hit_room
    radius += cell_list.slack
    if group.count and sample[0] > 0.0:
        for hit in range(begin, scan(world, group, place, radius, sample, 0, 0, begin)):
            slot, _, mask = unpack(search.hits[hit])
            while mask:
                i = search.neighbours[count] = cell_list.members[slot + lowest_bit(mask)]
                mask &= mask - 1
                count += marks[i] & (DEAD | TRACKED) == 0
    if group.linked:
        centre = np.float64(place[0]), np.float64(place[1]), np.float64(place[2])
        count = list_linked(world, g, centre, radius, count)
    return count


@compiled
def gather_at_end(world: World, species: int, point: Vector, thread: int) -> range:
    """List those that may end in contact with a species at `point`, in `search.neighbours`."""
    rules, kind = world.rules, world.rules.species[species]
    begin = count = thread * world.search.hit_room
    for index in range(rules.link_count):
        link = rules.links[index]
        if link.contact > 0.0 and (link.first == kind.group or link.second == kind.group):
            g = link.first + link.second - kind.group
            radius = kind.radius + world.cell_list.groups[g].extent + rules.widening
            count = _list_group(world, g, point, radius, EVERY, thread, count)
    return range(begin, count)


@compiled
def gather_on_path(
    world: World, species: int, point: Vector, variance: float, drift: float, length: float
) -> int:
    """List those that may interact with a piece of a path about a midpoint, and count them.

    They go in `search.neighbours`. Over a long time, a dilute link gives only a sample of them.
    """
    rules, search, kind = world.rules, world.search, world.rules.species[species]
    count = 0
    for index in range(rules.link_count):
        link = rules.links[index]
        if not link.followed or (link.first != kind.group and link.second != kind.group):
            continue
        g = link.first + link.second - kind.group
        group = world.cell_list.groups[g]
        if group.count + group.linked == 0:
            continue
        radius = link.range + STRAY * math.sqrt(variance + rules.group_spreads[g] ** 2)
        if rules.field_moves:
            radius += drift + group.extent
        chance, first = link.sampling if length >= link.long_time else 1.0, count
        sample = (chance, next_uniform(world)) if chance < 1.0 else EVERY
        count = _list_group(world, g, point, radius, sample, 0, count)
        for k in range(first, count):
            tracked = world.particles.marks[search.neighbours[k]] & TRACKED
            search.sampled[k] = 1.0 if tracked else chance
    return count


@inlined
def _are_within_contact(
    world: World, species: int, point: Vector, other: int, place: Vector
) -> bool:
    """Whether particles of two species at two points are inside their contact distance."""
    index = pair_index(world.rules, species, other)
    if index == NONE:
        return False
    offset = nearest(world.rules, subtract(place, point))
    return dot(offset, offset) < TOUCHING * world.rules.pairs[index].contact ** 2


@inlined
def are_overlapping(world: World, species: int, spot: Spot, other: int, place: Spot) -> bool:
    """The same, but for a membrane between them."""
    rules, within = world.rules, _are_within_contact(world, species, spot.point, other, place.point)
    if not (within and rules.surface_count):
        return within
    offset = separation(rules, species, spot, other, place)
    return (
        dot(offset, offset) < TOUCHING * rules.pairs[pair_index(rules, species, other)].contact ** 2
    )


@compiled
def is_blocked(world: World, i: int, spot: Spot, thread: int) -> bool:
    """Whether a particle would overlap another, if it ended the step at a spot."""
    species = world.particles.species
    for k in gather_at_end(world, species[i], spot.point, thread):
        j = world.search.neighbours[k]
        if j != i and are_overlapping(world, species[i], spot, species[j], end_spot(world, j)):
            return True
    return False


@inlined
def is_in_obstacle(world: World, species: int, point: Vector) -> bool:
    """Whether a particle at a point would overlap a large one, as that starts the step."""
    return world.rules.obstacles != 0 and share_in_obstacles(world, species, point, 0.0) > 0.0


@compiled
def share_in_obstacles(world: World, species: int, point: Vector, width: float) -> float:
    """Of a Gaussian about a point, or of the point alone: where a particle would overlap them."""
    rules, particles, kind = world.rules, world.particles, world.rules.species[species]
    share = 0.0
    for index in range(rules.link_count):
        link = rules.links[index]
        if link.obstacle and (link.first == kind.group or link.second == kind.group):
            g = link.first + link.second - kind.group
            radius = kind.radius + world.cell_list.groups[g].extent + KERNEL_REACH * width
            for k in range(_list_group(world, g, point, radius, EVERY, 0, 0)):
                j = world.search.neighbours[k]
                other, centre = particles.species[j], start_of(particles, j)
                if rules.species[other].radius <= kind.radius:
                    continue
                if width == 0.0:
                    share += _are_within_contact(world, species, point, other, centre)
                elif _are_within_contact(world, species, centre, other, centre):
                    distance = norm(nearest(rules, subtract(centre, point)))
                    contact = kind.radius + rules.species[other].radius
                    share += share_in_ball(max(distance, 1e-6 * width), contact, width)
    return share
