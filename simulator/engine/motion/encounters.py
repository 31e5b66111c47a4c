"""The encounters of the particles that take the step whole."""

import math

import numpy as np

from ..boundaries import find_contact
from ..events.queue import rewind, schedule, take_earliest
from ..events.state import MEETING
from ..neighbors.prefilter import members_of
from ..pairs.laws import encounter_probability, law_over
from ..parameters import NONE, share_of
from ..particles.columns import mark, prefetch_particle, step_of
from ..particles.state import PAIRED, TRACKED
from ..toolkit.compiler import compiled, inlined
from ..toolkit.randomness import child, pair_uniform, shuffle, uniform
from ..world import ORDER, RUNNING, World, next_uniform
from .meeting import has_tables, meet, pair_of
from .overlaps import queue_overlap_check

_AHEAD = 3  # pairs that are on their way from memory


@compiled
def resolve_encounters(world: World, first: int, last: int) -> None:
    """Visit the pairs of some tasks in random order, each on its ends as they then stand."""
    search, motion, seed = world.search, world.motion, child(world.step_seed, ORDER)
    if world.rules.published:
        _pick_one_each(world, seed)
        return
    for index in range(first, last):
        motion.turns[index] = index
    shuffle(motion.turns, first, last - first, child(seed, 2 * first))
    for turn in range(first, last):
        index = motion.turns[turn]
        begin, found = index * search.room, search.tasks[index].found
        sampled = world.rules.links[search.tasks[index].link].sampling
        for k in range(found):
            motion.order[k] = search.pairs[begin + k]
        shuffle(motion.order, 0, found, child(seed, 2 * index + 1))
        for k in range(-_AHEAD, found):
            if k + _AHEAD < found:
                i, j = members_of(motion.order[k + _AHEAD])
                prefetch_particle(world.particles, i)
                prefetch_particle(world.particles, j)
            if k >= 0:
                i, j = members_of(motion.order[k])
                _visit(world, i, j, sampled)


@inlined
def _level(world: World, i: int, j: int) -> float:
    return float(pair_uniform(np.uint32(world.particles.tags[i] + world.particles.tags[j])))


@inlined
def _is_tracked(world: World, i: int, j: int) -> bool:
    return (world.particles.marks[i] | world.particles.marks[j]) & TRACKED != 0


@inlined
def _visit(world: World, i: int, j: int, sampled: float) -> bool:
    """`sampled` is the chance that the search had of finding the pair."""
    pair = pair_of(world, i, j)
    if _is_tracked(world, i, j):
        return False
    if pair.sampling < sampled and next_uniform(world) * sampled >= pair.sampling:
        return False
    return meet(world, i, j, (0.0, 1.0), law_over(pair, 1.0), _level(world, i, j), pair.sampling)


@inlined
def _rank(chance: float, level: float) -> float:
    """A negative number that rises with an exponential wait of rate `chance`."""
    return chance / math.log(level) - 1.0


@compiled
def _pick_one_each(world: World, seed: int) -> None:
    """The paper's rule: a particle has one encounter, picked among those it had by their p_enc.

    Each candidate waits an exponential time of rate p_enc, and the earliest goes first.
    """
    rules, search, particles = world.rules, world.search, world.particles
    marks, count = particles.marks, 0
    for index in range(search.task_count):
        for k in range(search.tasks[index].found):
            i, j = members_of(search.pairs[index * search.room + k])
            pair = pair_of(world, i, j)
            law = law_over(pair, 1.0)
            if _is_tracked(world, i, j) or not has_tables(world, pair, law):
                continue
            own, other = step_of(particles, i), step_of(particles, j)
            share = share_of(rules, particles.species[i], particles.species[j])
            contact = find_contact(rules, pair, law, own, other, share, _level(world, i, j))
            if contact.image != NONE:
                chance = encounter_probability(rules.ladder, law, contact.move)
                # The queue serves as a sorter: these come before every true event.
                schedule(world, MEETING, _rank(chance, uniform(seed, count)), i, j)
                count += 1
    if world.status != RUNNING:
        return
    order = world.motion.order
    for k in range(count):
        event = take_earliest(world)
        order[k] = event.first << 32 | event.second
    rewind(world)
    for k in range(count):
        i, j = members_of(order[k])
        if (marks[i] | marks[j]) & PAIRED:
            queue_overlap_check(world, i)
        elif _visit(world, i, j, 1.0):
            mark(world.particles, i, PAIRED)
            mark(world.particles, j, PAIRED)
