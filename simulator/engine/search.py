"""Finding the pairs that may have met, or that pull on each other."""

import numpy as np
from numpy import float32 as f32

from .box import move_of, pair_index, start_of
from .compiler import compiled, inlined
from .grid import scan, unpack
from .images import image_move, relative_move, walls_beside
from .intrinsics import lowest_bit
from .randomness import pair_uniform, quick_log
from .rulebook import NONE
from .sieve import Triple, log_bound
from .state import BATCH, NEEDS_PAIRS, QUERIES, SIEVE_ROWS, Errand, World
from .vectors import Vector, norm


@inlined
def members_of(pair: int) -> tuple[int, int]:
    return pair >> 32, pair & 0xFFFFFFFF


@compiled
def plan_errands(world: World) -> int:
    """Cut the search into pieces. Each link is searched from its rarer group."""
    rules, grid, search = world.rules, world.grid, world.search
    count = 0
    for index in range(rules.link_count):
        link = rules.links[index]
        if (link.force_range if search.for_forces else link.reach - link.contact) == 0.0:
            continue
        rare, common = link.first, link.second
        if grid.groups[rare].count > grid.groups[common].count:
            rare, common = common, rare
        begin = grid.starts[grid.groups[rare].base]
        end = begin + grid.groups[rare].count
        for first in range(begin, end, QUERIES):
            errand = search.errands[count]
            errand.link, errand.group = index, common
            errand.first, errand.last, errand.found = first, min(first + QUERIES, end), 0
            count += 1
    search.errand_count = count
    return count


@compiled
def check_room(world: World) -> None:
    for index in range(world.search.errand_count):
        if world.search.errands[index].found > world.search.room:
            world.status = NEEDS_PAIRS


@compiled
def run_errand(world: World, index: int, thread: int) -> None:
    grid, search = world.grid, world.search
    errand = search.errands[index]
    link, group = world.rules.links[errand.link], grid.groups[errand.group]
    begin = count = thread * search.hit_room
    for slot in range(errand.first, errand.last):
        # Two particles that end in contact are always found, however long their moves.
        half_move = 0.5 * norm(move_of(world.particles, grid.members[slot]))
        radius = max(link.reach, link.contact + half_move + group.stray)
        radius = link.force_range if search.for_forces else radius
        least = slot + 1 if link.first == link.second else 0
        point = grid.x[slot], grid.y[slot], grid.z[slot]
        count = scan(world, group, point, radius, least, search.hits, count, slot - errand.first)
        if count - begin >= BATCH or slot == errand.last - 1:
            _expand_hits(world, index, thread, begin, count)
            count = begin


@compiled
def _expand_hits(world: World, index: int, thread: int, begin: int, end: int) -> None:
    """Turn hits into pairs of particles that interact, and pass them on in batches."""
    search, members, species = world.search, world.grid.members, world.particles.species
    rules, errand = world.rules, search.errands[index]
    interaction = rules.potential_of if search.for_forces else rules.pair_of
    base, count = thread * 2 * BATCH, 0
    for hit in range(begin, end):
        slot, owner, mask = unpack(search.hits[hit])
        i = np.int64(members[errand.first + owner])
        row = species[i] * rules.species_count
        while mask:
            j = members[slot + lowest_bit(mask)]
            mask &= mask - 1
            search.candidates[base + count] = i << 32 | j
            count += interaction[row + species[j]] != NONE
        if count > BATCH - 16 or hit == end - 1:
            if not search.for_forces:
                count = _sieve(world, thread, count)
            _keep(world, errand, index, base, count)
            count = 0


@inlined
def _keep(world: World, errand: Errand, index: int, base: int, count: int) -> None:
    search = world.search
    for k in range(min(count, search.room - errand.found)):
        search.pairs[index * search.room + errand.found + k] = search.candidates[base + k]
    errand.found += count


@compiled
def _sieve(world: World, thread: int, count: int) -> int:
    """Keep the candidates whose random number lies under their bound, and count them."""
    candidates, rows = world.search.candidates, world.search.sieve
    base, row = thread * 2 * BATCH, thread * SIEVE_ROWS * BATCH
    _gather(world, thread, count)
    _margins(world, thread, count)
    if world.rules.reflecting:
        for k in range(count):
            rows[row + 7 * BATCH + k] = _margin_by_wall(world, thread, k)
    kept = 0
    for k in range(count):
        candidates[base + kept] = candidates[base + k]
        kept += rows[row + 7 * BATCH + k] >= 0.0
    return kept


@compiled
def _gather(world: World, thread: int, count: int) -> None:
    """Lay a batch out in rows: the start (0-2), the end (3-5) and tau (6)."""
    particles, rules, search = world.particles, world.rules, world.search
    rows = search.sieve
    for k in range(count):
        i, j = members_of(search.candidates[thread * 2 * BATCH + k])
        pair = rules.pairs[np.uint32(pair_index(rules, particles.species[i], particles.species[j]))]
        origin, move = start_of(particles, i), move_of(particles, i)
        start, end = relative_move(
            rules, origin, move, start_of(particles, j), move_of(particles, j), pair.contact
        )
        at = thread * SIEVE_ROWS * BATCH + k
        rows[at], rows[at + BATCH], rows[at + 2 * BATCH] = start
        rows[at + 3 * BATCH], rows[at + 4 * BATCH], rows[at + 5 * BATCH] = end
        rows[at + 6 * BATCH] = pair.tau
        search.tags[thread * BATCH + k] = particles.tags[i] + particles.tags[j]


@compiled
def _margins(world: World, thread: int, count: int) -> None:
    """Fill row 7 with the logarithm of each pair's bound over its random number."""
    rows, tags = world.search.sieve, world.search.tags
    solid, radial = world.rules.dim == 3, world.rules.radial != 0
    for k in range(count):
        at = thread * SIEVE_ROWS * BATCH + k
        start = rows[at], rows[at + BATCH], rows[at + 2 * BATCH]
        end = rows[at + 3 * BATCH], rows[at + 4 * BATCH], rows[at + 5 * BATCH]
        bound = log_bound(start, end, rows[at + 6 * BATCH], solid, radial)
        rows[at + 7 * BATCH] = bound - quick_log(pair_uniform(tags[thread * BATCH + k]))


@inlined
def _single(vector: Vector) -> Triple:
    return f32(vector[0]), f32(vector[1]), f32(vector[2])


@compiled
def _margin_by_wall(world: World, thread: int, k: int) -> f32:
    """The margin of a pair, with the bounds of its mirror images added in."""
    rules, search, species = world.rules, world.search, world.particles.species
    i, j = members_of(search.candidates[thread * 2 * BATCH + k])
    pair = rules.pairs[pair_index(rules, species[i], species[j])]
    margin = search.sieve[(thread * SIEVE_ROWS + 7) * BATCH + k]
    walls, axes = walls_beside(world, pair, i, j)
    if axes == 0:
        return margin
    level, images = quick_log(pair_uniform(search.tags[thread * BATCH + k])), f32(1)
    for image in range(1, 8):
        if image & axes == image:
            start, end = image_move(world, i, j, walls, image, pair.contact)
            solid, radial = rules.dim == 3, rules.radial != 0
            bound = log_bound(_single(start), _single(end), f32(pair.tau), solid, radial)
            margin, images = max(margin, bound - level), images + f32(1)
    return margin + quick_log(images)
