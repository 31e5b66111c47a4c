"""Removing the overlaps that encounters and forces leave behind."""

import math

from ..boundaries import folded, is_absorbed, nearest
from ..neighbors.cell_list import set_move
from ..neighbors.prefilter import members_of
from ..neighbors.queries import are_overlapping, gather_at_end, is_blocked
from ..neighbors.state import LEAST_ROOM
from ..parameters import pair_index, share_of
from ..particles.columns import count_push, end_of, end_spot, mark, move_of, start_of, unmark
from ..particles.state import DEAD, MAY_OVERLAP, PINNED, TRACKED
from ..paths.knots import destroy
from ..surfaces.charts import separation
from ..toolkit.compiler import compiled, inlined
from ..toolkit.randomness import normal_vector
from ..toolkit.vectors import Vector, along, norm, subtract, unit
from ..world import ABSORBED, JAMMED, REVERTED, RUNNING, World, next_seed, stop, tally

_MOST_PUSHES = 200
_MOST_PLACES = 100_000  # that are tried for a particle with no way back
_CHECKS_PER_PIECE = 64


@inlined
def queue_overlap_check(world: World, i: int) -> None:
    """Queue a particle to be checked for overlaps."""
    particles, motion = world.particles, world.motion
    if not particles.marks[i] & MAY_OVERLAP:
        mark(particles, i, MAY_OVERLAP)
        motion.queue[motion.queued % particles.capacity] = i
        motion.queued += 1


@compiled
def queue_tracked(world: World) -> None:
    particles, paths = world.particles, world.paths
    for k in range(paths.tracked_count + particles.used - particles.count):
        i = (
            paths.tracked[k]
            if k < paths.tracked_count
            else particles.count + k - paths.tracked_count
        )
        if not particles.marks[i] & DEAD:
            set_move(world, i, move_of(particles, i))
            queue_overlap_check(world, i)


@compiled
def part_found(world: World) -> None:
    """Part the pairs that a search for overlaps has found, and queue them to be checked again."""
    search, species = world.search, world.particles.species
    for index in range(search.task_count):
        task = search.tasks[index]
        for k in range(task.found if task.found <= LEAST_ROOM else 0):
            i, j = members_of(search.pairs[index * search.room + k])
            if are_overlapping(
                world, species[i], end_spot(world, i), species[j], end_spot(world, j)
            ):
                _part(world, i, j)
        for slot in range(task.first, task.last if task.found > LEAST_ROOM else 0):
            queue_overlap_check(world, world.cell_list.members[slot])


@compiled
def _is_gone(world: World, i: int) -> bool:
    """Whether a particle is dead, or has been pushed through an absorbing wall and so dies."""
    if not world.particles.marks[i] & DEAD and is_absorbed(world.rules, end_of(world, i)):
        destroy(world, i)
        tally(world, ABSORBED, 1)
    return world.particles.marks[i] & DEAD != 0


@compiled
def drop_queue(world: World) -> None:
    """Empty the queue, where all particles will be searched for overlaps anyway."""
    motion = world.motion
    for k in range(motion.queued if world.rules.absorbing else 0):
        _is_gone(world, motion.queue[k])
    motion.queued = motion.first_unscreened = 0


@inlined
def screening_pieces(world: World) -> int:
    waiting = world.motion.queued - world.motion.first_unscreened
    return (waiting + _CHECKS_PER_PIECE - 1) // _CHECKS_PER_PIECE


@compiled
def screen_overlaps(world: World, piece: int, thread: int) -> None:
    """Flag the newly queued that overlap nothing, by complementing them in the queue."""
    particles, motion = world.particles, world.motion
    first = motion.first_unscreened + piece * _CHECKS_PER_PIECE
    for k in range(first, min(first + _CHECKS_PER_PIECE, motion.queued)):
        i = motion.queue[k]
        spot = end_spot(world, i)
        if particles.marks[i] & DEAD or not (
            is_blocked(world, i, spot, thread) or is_absorbed(world.rules, spot.point)
        ):
            motion.queue[k] = ~i


@compiled
def release_cleared(world: World) -> None:
    particles, motion = world.particles, world.motion
    kept = motion.first_unscreened
    for k in range(kept, motion.queued):
        i = motion.queue[k]
        if i < 0:
            unmark(particles, ~i, MAY_OVERLAP)
        else:
            motion.queue[kept] = i
            kept += 1
    motion.queued = motion.first_unscreened = kept


@compiled
def remove_overlaps(world: World) -> None:
    """Mirror each overlap about the contact distance, until none is left.

    A particle that has been pushed too often goes back to its start and stays there. The starts
    of old particles are free of overlaps, and any other is given a free place, so this ends.
    """
    particles, motion = world.particles, world.motion
    done = 0
    while done < motion.queued and world.status == RUNNING:
        i = motion.queue[done % particles.capacity]
        done += 1
        unmark(particles, i, MAY_OVERLAP)
        if _is_gone(world, i):
            continue
        species, spot = particles.species[i], end_spot(world, i)
        for k in gather_at_end(world, species, spot.point, 0):
            j = world.search.neighbours[k]
            other, place = particles.species[j], end_spot(world, j)
            if (
                j != i
                and are_overlapping(world, species, spot, other, place)
                and _part(world, i, j)
            ):
                break
    motion.queued = motion.first_unscreened = 0


@inlined
def _is_immobile(world: World, i: int) -> bool:
    return world.rules.species[world.particles.species[i]].spread == 0.0


@inlined
def _is_fixed(world: World, i: int) -> bool:
    return _is_immobile(world, i) or world.particles.marks[i] & PINNED != 0


@compiled
def _find_free_place(world: World, i: int, size: float) -> None:
    """Try places ever farther from a particle's end."""
    rules, origin = world.rules, end_of(world, i)
    for attempt in range(_MOST_PLACES):
        noise = normal_vector(next_seed(world), rules.dim)
        point = folded(rules, along(origin, noise, 0.1 * size * math.sqrt(attempt + 1.0)))
        set_move(world, i, subtract(point, start_of(world.particles, i)))
        if not (is_blocked(world, i, end_spot(world, i), 0) or is_absorbed(rules, point)):
            return
    stop(world, JAMMED)


@compiled
def _part(world: World, i: int, j: int) -> bool:
    """Push an overlapping pair apart, and say whether either could move."""
    rules, species = world.rules, world.particles.species
    contact = rules.pairs[pair_index(rules, species[i], species[j])].contact
    if _is_fixed(world, i) and _is_fixed(world, j):
        younger = world.particles.ids[i] > world.particles.ids[j]
        mover = i if _is_immobile(world, j) or (younger and not _is_immobile(world, i)) else j
        if _is_immobile(world, mover):
            return False
        _find_free_place(world, mover, contact)
        queue_overlap_check(world, i)
        return True
    own, other = end_spot(world, i), end_spot(world, j)
    offset = nearest(rules, subtract(other.point, own.point))
    if rules.surface_count:
        offset = separation(rules, species[j], other, species[i], own)
    # Moves are float32, and a push must not vanish in their rounding.
    push = max(2.0 * (contact - norm(offset)), 1e-4 * contact)
    share = share_of(rules, species[i], species[j])
    share = 0.0 if _is_fixed(world, i) else 1.0 if _is_fixed(world, j) else share
    _push(world, i, unit(offset), -share * push)
    _push(world, j, unit(offset), (1.0 - share) * push)
    return True


@compiled
def _push(world: World, i: int, way: Vector, amount: float) -> None:
    particles = world.particles
    queue_overlap_check(world, i)
    if amount == 0.0:
        return
    paper = world.rules.published and not particles.marks[i] & TRACKED
    if paper or particles.pushes[i] >= _MOST_PUSHES:
        set_move(world, i, (0.0, 0.0, 0.0))
        mark(particles, i, PINNED)
        tally(world, REVERTED, 1)
    else:
        count_push(particles, i)
        set_move(world, i, subtract(along(end_of(world, i), way, amount), start_of(particles, i)))
