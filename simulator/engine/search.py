"""Finding the pairs that may have met, or that pull on each other."""

import numpy as np
from numpy import float32 as f32

from .compiler import compiled, inlined
from .intrinsics import LANES, bit_count, lowest_bit
from .rulebook import NONE
from .scanning import periods, plan_runs, scan_planned, unpack
from .sieve import members_of, sieve
from .state import BATCH, NEEDS_PAIRS, QUERIES, Errand, World


@compiled
def plan_errands(world: World) -> int:
    """Cut the search into pieces. Each link is searched from its rarer group."""
    rules, grid, search = world.rules, world.grid, world.search
    count = 0
    for index in range(rules.link_count):
        link = rules.links[index]
        if (link.force_range if search.for_forces else link.reach) == 0.0:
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
def check_room(world: World, first: int, last: int) -> None:
    for index in range(first, last):
        if world.search.errands[index].found > world.search.room:
            world.status = NEEDS_PAIRS


@compiled
def run_errand(world: World, index: int, thread: int) -> None:
    errand = world.search.errands[index]
    link, group = world.rules.links[errand.link], world.grid.groups[errand.group]
    first, queries = errand.first, errand.last - errand.first
    _choose_radii(world, errand, thread)
    plan_runs(world, group, first, errand.last, thread)
    period, within_group = periods(world), link.first == link.second
    begin = count = thread * world.search.hit_room
    for k in range(queries):
        least = first + k + 1 if within_group else 0
        count = scan_planned(world, group, first + k, k, least, period, thread, count)
        if count - begin >= BATCH or k == queries - 1:
            _expand_hits(world, index, thread, begin, count)
            count = begin


@compiled
def _choose_radii(world: World, errand: Errand, thread: int) -> None:
    """Two particles that end in contact are always found, however long their moves."""
    particles, grid, radii = world.particles, world.grid, world.search.radii
    link, at = world.rules.links[errand.link], thread * QUERIES
    least = f32((link.force_range if world.search.for_forces else link.reach) + grid.slack)
    touching = f32(link.moving_contact + grid.groups[errand.group].stray + grid.slack)
    for k in range(errand.last - errand.first):
        i = grid.members[errand.first + k]
        radii[at + k] = particles.dx[i] ** 2 + particles.dy[i] ** 2 + particles.dz[i] ** 2
    for k in range(errand.last - errand.first):
        radii[at + k] = max(least, touching + f32(0.5) * np.sqrt(radii[at + k]))


@compiled
def _expand_hits(world: World, index: int, thread: int, begin: int, end: int) -> None:
    """Turn hits into pairs of slots, and pass them on in batches."""
    hits, candidates = world.search.hits, world.search.candidates
    first, base, count = world.search.errands[index].first, thread * BATCH, 0
    for hit in range(begin, end):
        slot, owner, mask = unpack(hits[hit])
        pair, at = (first + owner) << 32 | slot, base + count
        count += bit_count(mask)
        while mask:
            # Writing four, wanted or not, is cheaper than mispredicting how many there are.
            for _ in range(4):
                candidates[at] = pair + lowest_bit(mask)
                mask, at = mask & (mask - 1), at + 1
        if count > BATCH - LANES or hit == end - 1:
            _keep(world, index, thread, _interacting(world, thread, count))
            count = 0


@inlined
def _interacting(world: World, thread: int, count: int) -> int:
    """Replace the slots of each candidate by its particles, and keep the pairs that interact."""
    rules, members, species = world.rules, world.grid.members, world.particles.species
    interaction = rules.potential_of if world.search.for_forces else rules.pair_of
    candidates, base, kinds = world.search.candidates, thread * BATCH, rules.species_count
    kept = 0
    for k in range(count):
        own, other = members_of(candidates[base + k])
        i, j = np.int64(members[own]), np.int64(members[other])
        candidates[base + kept] = i << 32 | j
        kept += interaction[species[i] * kinds + species[j]] != NONE
    return kept if world.search.for_forces else sieve(world, thread, kept)


@inlined
def _keep(world: World, index: int, thread: int, count: int) -> None:
    search = world.search
    errand = search.errands[index]
    at = index * search.room + errand.found
    for k in range(min(count, search.room - errand.found)):
        search.pairs[at + k] = search.candidates[thread * BATCH + k]
    errand.found += count
