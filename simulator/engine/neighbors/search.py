"""Finding the pairs that may have met, or that pull on each other."""

import numpy as np
from numpy import float32 as f32

from ..parameters import NONE
from ..toolkit.compiler import compiled, inlined
from ..toolkit.intrinsics import LANES, bit_count, lowest_bit, prefetch
from ..world import NEEDS_PAIRS, World, stop
from .prefilter import members_of, prefilter
from .scanning import list_runs, periods, plan_runs, scan_listed, unpack
from .state import BATCH, FEWEST_QUERIES, QUERIES, SearchTask

_AHEAD = 32  # slots


@compiled
def plan_tasks(world: World, for_forces: bool) -> int:
    """Cut the search into pieces. Each link is searched from its rarer group."""
    rules, cell_list, search = world.rules, world.cell_list, world.search
    search.for_forces, count = for_forces, 0
    for index in range(rules.link_count):
        link = rules.links[index]
        if not (link.force_range > 0.0 if search.for_forces else link.meets != 0):
            continue
        rare, common = link.first, link.second
        if cell_list.groups[rare].count > cell_list.groups[common].count:
            rare, common = common, rare
        begin = cell_list.starts[cell_list.groups[rare].base]
        end = begin + cell_list.groups[rare].count
        # A task covers about as many particles, however rare its own are.
        size = max(
            QUERIES * (end - begin) // max(cell_list.groups[common].count, 1), FEWEST_QUERIES
        )
        for first in range(begin, end, size):
            task = search.tasks[count]
            task.link, task.group = index, common
            task.first, task.last, task.found = first, min(first + size, end), 0
            count += 1
    search.task_count = count
    return count


@compiled
def check_room(world: World, first: int, last: int) -> None:
    for index in range(first, last):
        if world.search.tasks[index].found > world.search.room:
            stop(world, NEEDS_PAIRS)


@compiled
def run_task(world: World, index: int, thread: int) -> None:
    task = world.search.tasks[index]
    link, group = world.rules.links[task.link], world.cell_list.groups[task.group]
    first, period, within_group = task.first, periods(world), link.first == link.second
    _choose_radii(world, task, thread)
    plan_runs(world, group, first, task.last, thread)
    runs = list_runs(world, first, task.last, within_group, thread)
    begin = count = thread * world.search.hit_room
    for run in range(runs):
        count = scan_listed(world, group, run, first, within_group, period, thread, count)
        if count - begin >= BATCH or run == runs - 1:
            _expand_hits(world, index, thread, begin, count)
            count = begin


@compiled
def _choose_radii(world: World, task: SearchTask, thread: int) -> None:
    """Two particles that end in contact are always found, however long their moves."""
    particles, cell_list, rules = world.particles, world.cell_list, world.rules
    radii, at = world.search.radii, thread * QUERIES - task.first
    extent, slack = f32(cell_list.groups[task.group].extent), f32(cell_list.slack)
    for slot in range(task.first, task.last):
        ahead = cell_list.members[min(slot + _AHEAD, task.last - 1)]
        prefetch(particles.dx, ahead)
        prefetch(particles.dy, ahead)
        prefetch(particles.dz, ahead)
        prefetch(particles.species, ahead)
        i = cell_list.members[slot]
        species = np.uint32(particles.species[i])
        move = np.sqrt(particles.dx[i] ** 2 + particles.dy[i] ** 2 + particles.dz[i] ** 2)
        touching = f32(rules.species[species].radius) + f32(0.5) * move + extent
        reach = rules.reach_of[species * rules.group_count + task.group]
        radii[at + slot] = max(reach, touching) + slack
    for slot in range(task.first, task.last if world.search.for_forces else 0):
        radii[at + slot] = rules.links[task.link].force_range + slack


@compiled
def _expand_hits(world: World, index: int, thread: int, begin: int, end: int) -> None:
    """Turn hits into pairs of slots, and pass them on in batches."""
    hits, candidates = world.search.hits, world.search.candidates
    first, base, count = world.search.tasks[index].first, thread * BATCH, 0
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
    rules, members, species = world.rules, world.cell_list.members, world.particles.species
    interaction = rules.potential_of if world.search.for_forces else rules.pair_of
    candidates, base, kinds = world.search.candidates, thread * BATCH, rules.species_count
    kept = 0
    for k in range(count):
        own, other = members_of(candidates[base + k])
        i, j = np.int64(members[own]), np.int64(members[other])
        candidates[base + kept] = i << 32 | j
        kept += interaction[species[i] * kinds + species[j]] != NONE
    return kept if world.search.for_forces else prefilter(world, thread, kept)


@inlined
def _keep(world: World, index: int, thread: int, count: int) -> None:
    search = world.search
    task = search.tasks[index]
    at = index * search.room + task.found
    for k in range(min(count, search.room - task.found)):
        search.pairs[at + k] = search.candidates[thread * BATCH + k]
    task.found += count
