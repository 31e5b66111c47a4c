"""Deciding which pairs met during the step, where they end, and whether they react."""

import math

import numpy as np

from ..boundaries import choose_image, flipped, image_move, walls_beside
from ..events.queue import schedule, take_earliest
from ..events.state import MEETING
from ..neighbors.cell_list import set_move
from ..neighbors.prefilter import members_of
from ..pairs.laws import (
    describe,
    encounter_outcome,
    encounter_probability,
    reaction_delay,
    reaction_probability,
)
from ..pairs.passage import bisect_passage
from ..parameters import NONE, Pair, pair_index, share_of
from ..particles.columns import mark, move_of, prefetch_particle, step_of
from ..particles.state import PAIRED
from ..toolkit.compiler import compiled, inlined
from ..toolkit.randomness import child, pair_uniform, shuffle, uniform
from ..toolkit.vectors import along, subtract
from ..world import ENCOUNTERS, MET, ORDER, RUNNING, World, tally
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
                _visit(world, i, j)


@inlined
def _pair_of(world: World, i: int, j: int) -> Pair:
    species = world.particles.species
    return world.rules.pairs[pair_index(world.rules, species[i], species[j])]


@compiled
def _visit(world: World, i: int, j: int) -> bool:
    """Test a pair for an encounter. If it had one, reflect it, and perhaps schedule a reaction."""
    rules, particles, pair = world.rules, world.particles, _pair_of(world, i, j)
    if pair.tau == 0.0:
        return False
    level = float(pair_uniform(np.uint32(particles.tags[i] + particles.tags[j])))
    own, other = step_of(particles, i), step_of(particles, j)
    share = share_of(rules, particles.species[i], particles.species[j])
    walls, axes, image, images = (0.0, 0.0, 0.0), 0, 0, 1.0
    if rules.reflecting:
        walls, axes = walls_beside(rules, pair, own, other)
        if axes:
            image, images = choose_image(rules, pair, own, other, share, walls, axes, level)
    if image == NONE:
        return False
    start, end = image_move(rules, own, other, walls, image, pair.contact)
    move = describe(pair, start, end)
    if pair.cutoff < move.R0 - 1.0 and move.R >= 1.0:
        if axes:
            queue_overlap_check(world, i)  # another image may overlap
        return False
    if not axes and level >= encounter_probability(rules, pair, move):
        return False

    seed = child(child(child(world.step_seed, ENCOUNTERS), particles.ids[i]), particles.ids[j])
    move, reflected = encounter_outcome(rules, pair, move, start, end, child(seed, 0))
    push = subtract(reflected, end)
    set_move(world, i, along(move_of(particles, i), push, -share * pair.contact))
    set_move(
        world, j, along(move_of(particles, j), flipped(push, image), (1.0 - share) * pair.contact)
    )
    queue_overlap_check(world, i)
    queue_overlap_check(world, j)
    tally(world, MET, 1)

    if pair.first_channel < pair.last_channel:
        chance = reaction_probability(rules, pair, move)
        if uniform(seed, 1) * (1.0 + (images - 1.0) * chance) < images * chance:
            time = reaction_delay(rules, pair, move.start_node, uniform(seed, 2))
            event = schedule(world, MEETING, time, i, j, child(seed, 3))
            if pair.half != NONE:
                event.refined = bisect_passage(rules, pair, start, end, child(seed, 4))
    return True


@compiled
def _pick_one_each(world: World, seed: int) -> None:
    """The paper's rule: a particle has one encounter, picked among those it had by their p_enc.

    Each candidate waits an exponential time of rate p_enc, and the earliest goes first.
    """
    search, marks = world.search, world.particles.marks
    count = 0
    for index in range(search.task_count):
        for k in range(search.tasks[index].found):
            members = search.pairs[index * search.room + k]
            i, j = members_of(members)
            pair = _pair_of(world, i, j)
            if pair.tau == 0.0:
                continue
            own, other = step_of(world.particles, i), step_of(world.particles, j)
            start, end = image_move(world.rules, own, other, (0.0, 0.0, 0.0), 0, pair.contact)
            chance = encounter_probability(world.rules, pair, describe(pair, start, end))
            wait = -math.log(uniform(seed, count)) / chance if chance > 0.0 else math.inf
            schedule(world, MEETING, wait, NONE, NONE, members)  # the queue serves as a sorter
            count += 1
    if world.status != RUNNING:
        return
    order = world.motion.order
    for k in range(count):
        order[k] = take_earliest(world).seed
    for k in range(count):
        i, j = members_of(order[k])
        if (marks[i] | marks[j]) & PAIRED:
            queue_overlap_check(world, i)
        elif _visit(world, i, j):
            mark(world.particles, i, PAIRED)
            mark(world.particles, j, PAIRED)
