"""The encounters of the particles that take the step whole."""

import math

from ..boundaries import find_contact, has_one_image
from ..events.queue import rewind, schedule, take_earliest
from ..events.state import MEETING
from ..neighbors.prefilter import members_of, needs_chart
from ..pairs.laws import encounter_probability, whole_law
from ..parameters import NONE, Pair, share_of
from ..particles.columns import mark, prefetch_particle, step_of
from ..particles.state import PAIRED, TRACKED
from ..toolkit.compiler import compiled, inlined
from ..toolkit.randomness import child, shuffle, uniform
from ..world import ORDER, RUNNING, World, next_uniform
from .batches import run_batch
from .charted import meet_in_chart
from .meeting import has_tables, level_of, meet, pair_of
from .overlaps import queue_overlap_check
from .state import BATCH_PAIRS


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
        for k in range(found):
            prefetch_particle(world.particles, members_of(motion.order[k])[0])
            prefetch_particle(world.particles, members_of(motion.order[k])[1])
        while found:
            found = _take_turns(world, found, sampled)


@inlined
def _take_turns(world: World, found: int, sampled: float) -> int:
    """Visit the listed pairs, but leave in the list those with a member in the batch at hand."""
    motion, particles, rules = world.motion, world.particles, world.rules
    left = count = 0
    for k in range(found):
        i, j = members_of(motion.order[k])
        pair, marks = pair_of(world, i, j), particles.marks[i] | particles.marks[j]
        if marks & PAIRED:
            motion.order[left] = motion.order[k]
            left += 1
        elif marks & TRACKED or not _is_in_sample(world, pair, sampled):
            continue
        elif rules.surface_count and needs_chart(world, pair, i, j):
            meet_in_chart(world, i, j, (0.0, 1.0), level_of(world, i, j), pair.sampling)
        elif rules.ladder.redraws or not (
            has_one_image(rules, pair, step_of(particles, i), step_of(particles, j))
        ):
            _visit(world, i, j)
        else:
            mark(particles, i, PAIRED)
            mark(particles, j, PAIRED)
            motion.batch[count] = motion.order[k]
            count += 1
            if count == BATCH_PAIRS:
                run_batch(world, count)
                count = 0
    run_batch(world, count)
    return left


@inlined
def _is_tracked(world: World, i: int, j: int) -> bool:
    return (world.particles.marks[i] | world.particles.marks[j]) & TRACKED != 0


@inlined
def _is_in_sample(world: World, pair: Pair, sampled: float) -> bool:
    """`sampled` is the chance that the search had of finding the pair."""
    return pair.sampling >= sampled or next_uniform(world) * sampled < pair.sampling


@inlined
def _visit(world: World, i: int, j: int) -> bool:
    pair = pair_of(world, i, j)
    return meet(world, i, j, (0.0, 1.0), whole_law(pair), level_of(world, i, j), pair.sampling)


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
            law = whole_law(pair)
            if _is_tracked(world, i, j) or not has_tables(world, pair, law):
                continue
            own, other = step_of(particles, i), step_of(particles, j)
            share = share_of(rules, particles.species[i], particles.species[j])
            contact = find_contact(rules, pair, law, own, other, share, level_of(world, i, j), 0)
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
        elif _visit(world, i, j):
            mark(world.particles, i, PAIRED)
            mark(world.particles, j, PAIRED)
