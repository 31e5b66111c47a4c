"""Finding the pairs that lie within some reach of each other."""

import numpy as np
from numpy import float32 as f32

from ..parameters import CLOSE, MEETINGS, OVERLAPS, needs_search
from ..toolkit.compiler import compiled, inlined
from ..toolkit.intrinsics import LANES, bit_count, lowest_bit, prefetch
from ..toolkit.randomness import child, uniform
from ..world import NEEDS_PAIRS, SAMPLES, World, stop
from .prefilter import members_of, prefilter
from .scanning import list_runs, periods, plan_runs, scan, scan_listed, unpack
from .state import BATCH, FEWEST_QUERIES, QUERIES, SearchTask

_AHEAD = 32  # slots


@compiled
def plan_tasks(world: World, kind: int) -> int:
    """Cut the search into pieces. Each link is searched from its rarer group."""
    rules, cell_list, search = world.rules, world.cell_list, world.search
    search.kind, count = kind, 0
    for index in range(rules.link_count):
        link = rules.links[index]
        if not needs_search(link.searches, kind):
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
    sampled = world.search.kind == MEETINGS and link.sampling < 1.0
    runs = task.last - first
    if not sampled:
        plan_runs(world, group, first, task.last, thread)
        runs = list_runs(world, first, task.last, within_group, thread)
    begin = count = thread * world.search.hit_room
    for run in range(runs):
        if sampled:
            count = _scan_sample(world, task, run, within_group, thread, count)
        else:
            count = scan_listed(world, group, run, first, within_group, period, thread, count)
        if count - begin >= BATCH or run == runs - 1:
            _expand_hits(world, index, thread, begin, count)
            count = begin


@inlined
def _scan_sample(
    world: World, task: SearchTask, k: int, upwards: bool, thread: int, count: int
) -> int:
    cell_list, slot = world.cell_list, task.first + k
    point = cell_list.x[slot], cell_list.y[slot], cell_list.z[slot]
    seed = child(child(world.step_seed, SAMPLES), task.link)
    sample = world.rules.links[task.link].sampling, uniform(seed, slot)
    group, radius = cell_list.groups[task.group], world.search.radii[thread * QUERIES + k]
    return scan(world, group, point, radius, sample, slot + 1 if upwards else 0, k, count)


@compiled
def _choose_radii(world: World, task: SearchTask, thread: int) -> None:
    """Two particles that end in contact are found, however long their moves, now or later."""
    particles, cell_list, rules = world.particles, world.cell_list, world.rules
    radii, at = world.search.radii, thread * QUERIES - task.first
    extent, slack = f32(cell_list.groups[task.group].extent), f32(cell_list.slack)
    kind, reaches = world.search.kind, world.search.kind * rules.species_count
    if not (kind == CLOSE or (kind == MEETINGS and not needs_search(rules.searches, OVERLAPS))):
        for slot in range(task.first, task.last):
            species = np.uint32(particles.species[cell_list.members[slot]])
            radii[at + slot] = rules.reach_of[(reaches + species) * rules.group_count + task.group]
            radii[at + slot] += slack
        return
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
        reach = rules.reach_of[(reaches + species) * rules.group_count + task.group]
        radii[at + slot] = max(reach, touching) + slack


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
    candidates, base, kinds = world.search.candidates, thread * BATCH, rules.species_count
    kept, sought = 0, world.search.kind * kinds
    for k in range(count):
        own, other = members_of(candidates[base + k])
        i, j = np.int64(members[own]), np.int64(members[other])
        candidates[base + kept] = i << 32 | j
        kept += rules.sought[(sought + species[i]) * kinds + species[j]]
    return prefilter(world, thread, kept) if world.search.kind == MEETINGS else kept


@inlined
def _keep(world: World, index: int, thread: int, count: int) -> None:
    search = world.search
    task = search.tasks[index]
    at = index * search.room + task.found
    for k in range(min(count, search.room - task.found)):
        search.pairs[at + k] = search.candidates[thread * BATCH + k]
    task.found += count
