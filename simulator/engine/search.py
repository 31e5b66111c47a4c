"""Finding the pairs that may have met, or that pull on each other."""

import numpy as np
from numpy import float32 as f32

from .compiler import compiled, inlined
from .intrinsics import LANES, bit_count, lowest_bit, prefetch
from .rulebook import NONE
from .scanning import list_runs, periods, plan_runs, scan_listed, unpack
from .sieve import members_of, sieve
from .state import BATCH, FEWEST_QUERIES, NEEDS_PAIRS, QUERIES, Errand, World

_AHEAD = 32  # slots


@compiled
def plan_errands(world: World) -> int:
    """Cut the search into pieces. Each link is searched from its rarer group."""
    rules, grid, search = world.rules, world.grid, world.search
    count = 0
    for index in range(rules.link_count):
        link = rules.links[index]
        if not (link.force_range > 0.0 if search.for_forces else link.meets != 0):
            continue
        rare, common = link.first, link.second
        if grid.groups[rare].count > grid.groups[common].count:
            rare, common = common, rare
        begin = grid.starts[grid.groups[rare].base]
        end = begin + grid.groups[rare].count
        # An errand covers about as many particles, however rare its own are.
        size = max(QUERIES * (end - begin) // max(grid.groups[common].count, 1), FEWEST_QUERIES)
        for first in range(begin, end, size):
            errand = search.errands[count]
            errand.link, errand.group = index, common
            errand.first, errand.last, errand.found = first, min(first + size, end), 0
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
    first, period, within_group = errand.first, periods(world), link.first == link.second
    _choose_radii(world, errand, thread)
    plan_runs(world, group, first, errand.last, thread)
    runs = list_runs(world, first, errand.last, within_group, thread)
    begin = count = thread * world.search.hit_room
    for run in range(runs):
        count = scan_listed(world, group, run, first, within_group, period, thread, count)
        if count - begin >= BATCH or run == runs - 1:
            _expand_hits(world, index, thread, begin, count)
            count = begin


@compiled
def _choose_radii(world: World, errand: Errand, thread: int) -> None:
    """Two particles that end in contact are always found, however long their moves."""
    particles, grid, rules = world.particles, world.grid, world.rules
    radii, at = world.search.radii, thread * QUERIES - errand.first
    extent, slack = f32(grid.groups[errand.group].extent), f32(grid.slack)
    for slot in range(errand.first, errand.last):
        ahead = grid.members[min(slot + _AHEAD, errand.last - 1)]
        prefetch(particles.dx, ahead)
        prefetch(particles.dy, ahead)
        prefetch(particles.dz, ahead)
        prefetch(particles.species, ahead)
        i = grid.members[slot]
        species = np.uint32(particles.species[i])
        move = np.sqrt(particles.dx[i] ** 2 + particles.dy[i] ** 2 + particles.dz[i] ** 2)
        touching = f32(rules.kinds[species].radius) + f32(0.5) * move + extent
        reach = rules.reach_of[species * rules.group_count + errand.group]
        radii[at + slot] = max(reach, touching) + slack
    for slot in range(errand.first, errand.last if world.search.for_forces else 0):
        radii[at + slot] = rules.links[errand.link].force_range + slack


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
