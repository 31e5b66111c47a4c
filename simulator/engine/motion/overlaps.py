"""Removing the overlaps that encounters and forces leave behind."""

from ..boundaries import nearest
from ..neighbors.cell_list import set_move
from ..neighbors.queries import are_overlapping, gather_neighbours, is_blocked
from ..parameters import NONE, pair_index, share_of
from ..particles.columns import count_push, end_of, mark, start_of, unmark
from ..particles.state import MAY_OVERLAP, PINNED
from ..toolkit.compiler import compiled, inlined
from ..toolkit.vectors import Vector, along, norm, subtract, unit
from ..world import REVERTED, World, tally

_MOST_PUSHES = 200
_CHECKS_PER_PIECE = 64


@inlined
def queue_overlap_check(world: World, i: int) -> None:
    """Queue a particle to be checked for overlaps."""
    particles, motion = world.particles, world.motion
    if not particles.marks[i] & MAY_OVERLAP:
        mark(particles, i, MAY_OVERLAP)
        motion.queue[motion.queued % particles.capacity] = i
        motion.queued += 1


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
        if not is_blocked(world, particles.species[i], end_of(world, i), i, NONE, thread):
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
    are free of overlaps, so this ends.
    """
    particles, motion = world.particles, world.motion
    done = 0
    while done < motion.queued:
        i = motion.queue[done % particles.capacity]
        done += 1
        unmark(particles, i, MAY_OVERLAP)
        species, point = particles.species[i], end_of(world, i)
        for k in gather_neighbours(world, species, point, 0.0, 0):
            j = world.search.neighbours[k]
            other, place = particles.species[j], end_of(world, j)
            if (
                j != i
                and are_overlapping(world, species, point, other, place)
                and _part(world, i, j)
            ):
                break
    motion.queued = motion.first_unscreened = 0


@inlined
def _is_fixed(world: World, i: int) -> bool:
    immobile = world.rules.species[world.particles.species[i]].spread == 0.0
    return immobile or world.particles.marks[i] & PINNED != 0


@compiled
def _part(world: World, i: int, j: int) -> bool:
    """Push an overlapping pair apart, and say whether either could move."""
    rules, species = world.rules, world.particles.species
    if _is_fixed(world, i) and _is_fixed(world, j):
        return False
    offset = nearest(rules, subtract(end_of(world, j), end_of(world, i)))
    contact = rules.pairs[pair_index(rules, species[i], species[j])].contact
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
    if world.rules.published or particles.pushes[i] >= _MOST_PUSHES:
        set_move(world, i, (0.0, 0.0, 0.0))
        mark(particles, i, PINNED)
        tally(world, REVERTED, 1)
    else:
        count_push(particles, i)
        set_move(world, i, subtract(along(end_of(world, i), way, amount), start_of(particles, i)))
