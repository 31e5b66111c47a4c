"""Removing the overlaps that encounters and forces leave behind."""

from .box import end_of, nearest, pair_index, set_move, share_of, start_of
from .compiler import compiled, inlined
from .neighbours import are_overlapping, gather_neighbours, is_blocked
from .rulebook import NONE
from .state import PINNED, REVERTED, SUSPECT, World
from .vectors import Vector, along, norm, subtract, unit

_MOST_PUSHES = 200
_SUSPECTS_PER_PIECE = 64


@inlined
def suspect(world: World, i: int) -> None:
    """Queue a particle to be checked for overlaps."""
    particles = world.particles
    if not particles.marks[i] & SUSPECT:
        particles.marks[i] |= SUSPECT
        particles.queue[particles.queued % particles.capacity] = i
        particles.queued += 1


@inlined
def screening_pieces(world: World) -> int:
    waiting = world.particles.queued - world.search.first_suspect
    return (waiting + _SUSPECTS_PER_PIECE - 1) // _SUSPECTS_PER_PIECE


@compiled
def screen_suspects(world: World, piece: int, thread: int) -> None:
    """Flag the latest suspects that overlap nothing, by complementing them in the queue."""
    particles = world.particles
    first = world.search.first_suspect + piece * _SUSPECTS_PER_PIECE
    for k in range(first, min(first + _SUSPECTS_PER_PIECE, particles.queued)):
        i = particles.queue[k]
        if not is_blocked(world, particles.species[i], end_of(world, i), i, NONE, thread):
            particles.queue[k] = ~i


@compiled
def release_cleared(world: World) -> None:
    particles = world.particles
    kept = world.search.first_suspect
    for k in range(kept, particles.queued):
        i = particles.queue[k]
        if i < 0:
            particles.marks[~i] &= ~SUSPECT
        else:
            particles.queue[kept] = i
            kept += 1
    particles.queued = kept


@compiled
def remove_overlaps(world: World) -> None:
    """Mirror each overlap about the contact distance, until none is left.

    A particle that has been pushed too often goes back to its start and stays there. The starts
    are free of overlaps, so this ends.
    """
    particles = world.particles
    done = 0
    while done < particles.queued:
        i = particles.queue[done % particles.capacity]
        done += 1
        particles.marks[i] &= ~SUSPECT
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
    particles.queued = 0


@inlined
def _is_fixed(world: World, i: int) -> bool:
    immobile = world.rules.kinds[world.particles.species[i]].spread == 0.0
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
    suspect(world, i)
    if amount == 0.0:
        return
    if world.rules.published or particles.pushes[i] >= _MOST_PUSHES:
        set_move(world, i, (0.0, 0.0, 0.0))
        particles.marks[i] |= PINNED
        world.pending[REVERTED] += 1
    else:
        particles.pushes[i] += 1
        set_move(world, i, subtract(along(end_of(world, i), way, amount), start_of(particles, i)))
