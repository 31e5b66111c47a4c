"""A path is a list of knots, joined by Brownian bridges that are drawn only where they are read.

A particle without knots has the bridge from its start to the end of its move. The path of one that
is due to react alone ends at that time.
"""

import math
from typing import NamedTuple

from ..boundaries import Step, flipped, folded, mirror_of
from ..neighbors.cell_list import set_move
from ..neighbors.linked_cells import link, unlink
from ..parameters import NONE
from ..particles.columns import (
    anchor_of,
    is_new,
    mark,
    move_of,
    species_of,
    spot_of,
    start_of,
    start_spot,
    step_of,
    write_move,
)
from ..particles.slots import deallocate
from ..particles.state import HAS_PATH, TRACKED
from ..surfaces.billiards import posed
from ..surfaces.charts import Leg
from ..surfaces.spots import Frame, Spot, turned
from ..toolkit.compiler import compiled, inlined
from ..toolkit.randomness import normal_vector
from ..toolkit.vectors import Vector, add, along, scaled, subtract
from ..world import NEEDS_KNOTS, RUNNING, World, next_seed, stop
from .state import Knot

SPARE_KNOTS = 2  # take the writes of a step that has run out, until it returns


class Bridge(NamedTuple):
    """The law of a particle's place at some time: a Gaussian, not folded at walls."""

    mean: Vector
    variance: float
    since: float  # the time of the last knot up to then
    knot: int  # that knot, or NONE


@inlined
def _has_path(world: World, i: int) -> bool:
    return world.particles.marks[i] & HAS_PATH != 0


@inlined
def tested_until(world: World, i: int) -> float:
    return world.paths.tested[i] if _has_path(world, i) else 1.0


@inlined
def stamp_of(world: World, i: int) -> int:
    return world.paths.stamps[i] if _has_path(world, i) else 0


@inlined
def _offset(knot: Knot) -> Vector:
    return knot.x, knot.y, knot.z


@compiled
def _new_knot(world: World, time: float, offset: Vector, following: int) -> int:
    paths = world.paths
    k = paths.free
    if k != NONE:
        paths.free = paths.knots[k].next
    elif paths.used < paths.room:
        k = paths.used
        paths.used += 1
    else:
        stop(world, NEEDS_KNOTS)
        k = paths.room + (following != NONE)
    knot = paths.knots[k]
    knot.time, knot.next = time, following
    knot.x, knot.y, knot.z = offset
    return k


@inlined
def _release(world: World, k: int) -> int:
    """Free a knot, and return the next."""
    paths = world.paths
    following = paths.knots[k].next
    if world.status == RUNNING:
        paths.knots[k].next, paths.free = paths.free, k
    return following


@compiled
def _lay(world: World, i: int, times: tuple[float, float], first: Vector, last: Vector) -> None:
    paths = world.paths
    k = paths.first[i] if _has_path(world, i) else NONE
    while k != NONE:
        k = _release(world, k)
    paths.first[i] = _new_knot(world, times[0], first, _new_knot(world, times[1], last, NONE))
    mark(world.particles, i, HAS_PATH)


@compiled
def _open(world: World, i: int) -> None:
    if not _has_path(world, i):
        _lay(world, i, (0.0, 1.0), (0.0, 0.0, 0.0), move_of(world.particles, i))
        world.paths.tested[i], world.paths.stamps[i] = 1.0, 0
        _set_anchor(world, i, start_spot(world, i))


@inlined
def _set_anchor(world: World, i: int, spot: Spot) -> None:
    if world.rules.surface_count:
        anchor = world.paths.anchors[i]
        (anchor.x, anchor.y, anchor.z), anchor.domain = spot


@compiled
def bridge_at(world: World, i: int, time: float) -> Bridge:
    particles, paths, knots = world.particles, world.paths, world.paths.knots
    start, rate = start_of(particles, i), world.rules.species[particles.species[i]].spread ** 2
    if not _has_path(world, i):
        mean = along(start, move_of(particles, i), time)
        return Bridge(mean, rate * time * (1.0 - time), 0.0, NONE)
    k = paths.first[i]
    while knots[k].next != NONE and knots[knots[k].next].time < world.queue.now:
        k = paths.first[i] = _release(world, k)
    while knots[k].next != NONE and knots[knots[k].next].time <= time:
        k = knots[k].next
    before = knots[k]
    if before.next == NONE or before.time >= time:
        return Bridge(add(start, _offset(before)), 0.0, before.time, k)
    after = knots[before.next]
    share = (time - before.time) / (after.time - before.time)
    offset = along(scaled(_offset(before), 1.0 - share), _offset(after), share)
    return Bridge(add(start, offset), rate * share * (after.time - time), before.time, k)


@inlined
def draw_from(world: World, bridge: Bridge) -> Vector:
    noise = normal_vector(next_seed(world), world.rules.dim)
    return along(bridge.mean, noise, math.sqrt(bridge.variance))


@compiled
def fix_point(world: World, i: int, time: float, bridge: Bridge, point: Vector) -> None:
    """Make a point of a bridge a knot."""
    _open(world, i)
    before = world.paths.knots[world.paths.first[i] if bridge.knot == NONE else bridge.knot]
    k = _new_knot(world, time, subtract(point, start_of(world.particles, i)), before.next)
    if k < world.paths.room:
        before.next = k


@compiled
def point_at(world: World, i: int, time: float) -> Vector:
    """Where a particle is, not folded. Every later reader finds it there."""
    bridge = bridge_at(world, i, time)
    if bridge.variance == 0.0:
        return bridge.mean
    point = draw_from(world, bridge)
    fix_point(world, i, time, bridge, point)
    return point


@inlined
def spot_at(world: World, i: int, time: float) -> Spot:
    return spot_of(world, i, point_at(world, i, time))


@inlined
def place_at(world: World, i: int, time: float) -> Vector:
    return spot_at(world, i, time).point


@compiled
def leg_from(world: World, i: int, start: Vector, end: Vector) -> tuple[Leg, Frame]:
    """With surfaces: part of a free path as its particle takes it, and the frame that turns it."""
    species, anchor = species_of(world.particles, i), anchor_of(world, i)
    spot, frame = posed(world.rules, species, anchor, subtract(start, anchor.point))
    return Leg(species, spot, turned(frame, subtract(end, start))), frame


@inlined
def leg_between(world: World, i: int, now: float, until: float) -> tuple[Leg, Frame]:
    return leg_from(world, i, point_at(world, i, now), point_at(world, i, until))


@compiled
def drop_anchor(world: World, i: int, now: float) -> None:
    """Bring the rest of a tracked path to where its particle is, to trace each piece alone."""
    knots, start = world.paths.knots, start_of(world.particles, i)
    point = point_at(world, i, now)
    leg, frame = leg_from(world, i, point, point)
    before, after = subtract(point, start), subtract(leg.start.point, start)
    k, move = bridge_at(world, i, now).knot, after
    while k != NONE and world.status == RUNNING:
        knot = knots[k]
        knot.x, knot.y, knot.z = move = add(after, turned(frame, subtract(_offset(knot), before)))
        k = knot.next
    write_move(world.particles, i, move)
    _set_anchor(world, i, leg.start)


@compiled
def folded_step(world: World, start: Vector, end: Vector) -> tuple[Step, int]:
    """A piece of a path, turned so that it starts in the box, and the axes that were turned."""
    if not world.rules.reflecting:
        return Step(start, subtract(end, start)), 0
    mirror = mirror_of(world.rules, start)
    return Step(folded(world.rules, start), flipped(subtract(end, start), mirror)), mirror


@inlined
def step_between(world: World, i: int, now: float, until: float) -> tuple[Step, int]:
    if until - now == 1.0 and not _has_path(world, i):
        return step_of(world.particles, i), 0
    return folded_step(world, point_at(world, i, now), point_at(world, i, until))


@compiled
def next_knot(world: World, i: int, now: float) -> tuple[float, bool]:
    """The time of a tracked particle's first knot after `now`, and whether its path ends there."""
    knots = world.paths.knots
    k = bridge_at(world, i, now).knot
    k = k if knots[k].next == NONE else knots[k].next
    return knots[k].time, knots[k].next == NONE


@compiled
def push(world: World, i: int, time: float, shift: Vector) -> None:
    """Move a path from one of its knots on."""
    particles, knots = world.particles, world.paths.knots
    k = world.paths.first[i] if _has_path(world, i) else NONE
    move = add(move_of(particles, i), shift)
    while k != NONE:
        knot = knots[k]
        if knot.time >= time:
            knot.x, knot.y, knot.z = move = add(_offset(knot), shift)
        k = knot.next
    if particles.marks[i] & TRACKED:
        write_move(particles, i, move)
    else:
        set_move(world, i, move)


@compiled
def track(world: World, i: int, now: float, midpoint: Vector) -> None:
    """From `now` on, have a particle look for its own encounters. The midpoint is in the box."""
    paths = world.paths
    _open(world, i)
    if not (is_new(world, i) or world.particles.marks[i] & TRACKED):
        paths.tracked[paths.tracked_count] = i
        paths.tracked_count += 1
    paths.tested[i] = now
    link(world, i, midpoint)


@compiled
def restart(world: World, i: int, times: tuple[float, float], spot: Spot, move: Vector) -> None:
    """Give a particle a new path between two times."""
    paths, offset = world.paths, subtract(spot.point, start_of(world.particles, i))
    _lay(world, i, times, offset, add(offset, move))
    write_move(world.particles, i, add(offset, move))
    paths.restarts += 1
    paths.stamps[i] = paths.restarts
    _set_anchor(world, i, spot)
    track(world, i, times[0], spot_of(world, i, along(spot.point, move, 0.5)).point)


@compiled
def destroy(world: World, i: int) -> None:
    k = world.paths.first[i] if _has_path(world, i) else NONE
    while k != NONE:
        k = _release(world, k)
    unlink(world, i)
    deallocate(world, i)


@inlined
def forget_paths(world: World) -> None:
    paths = world.paths
    paths.used = paths.restarts = paths.tracked_count = paths.reflection_count = 0
    paths.free = NONE
