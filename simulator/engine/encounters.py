"""Deciding which pairs met during the step, where they end, and whether they react."""

import math

import numpy as np

from .agenda import schedule, take_earliest
from .beside_walls import choose_image
from .box import move_of, pair_index, set_move, share_of, summon
from .compiler import compiled, inlined
from .images import flipped, image_move, walls_beside
from .laws import (
    describe,
    encounter_outcome,
    encounter_probability,
    reaction_delay,
    reaction_probability,
)
from .overlaps import suspect
from .passage import bisect_passage
from .randomness import ENCOUNTERS, ORDER, child, pair_uniform, shuffle, uniform
from .rulebook import NONE, Pair
from .sieve import members_of
from .state import MEETING, MET, PAIRED, RUNNING, World
from .vectors import along, subtract

_AHEAD = 3  # pairs that are on their way from memory


@compiled
def resolve_encounters(world: World, first: int, last: int) -> None:
    """Visit the pairs of some errands in random order, each on its ends as they then stand."""
    search, seed = world.search, child(world.step_seed, ORDER)
    if world.rules.published:
        _pick_one_each(world, seed)
        return
    for index in range(first, last):
        search.turns[index] = index
    shuffle(search.turns, first, last - first, child(seed, 2 * first))
    for turn in range(first, last):
        index = search.turns[turn]
        begin, found = index * search.room, search.errands[index].found
        shuffle(search.pairs, begin, found, child(seed, 2 * index + 1))
        for k in range(begin - _AHEAD, begin + found):
            if k + _AHEAD < begin + found:
                i, j = members_of(search.pairs[k + _AHEAD])
                summon(world.particles, i)
                summon(world.particles, j)
            if k >= begin:
                i, j = members_of(search.pairs[k])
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
    walls, axes, image, images = (0.0, 0.0, 0.0), 0, 0, 1.0
    if rules.reflecting:
        walls, axes = walls_beside(world, pair, i, j)
        if axes:
            image, images = choose_image(world, pair, i, j, walls, axes, level)
    if image == NONE:
        return False
    start, end = image_move(world, i, j, walls, image, pair.contact)
    move = describe(pair, start, end)
    if pair.cutoff < move.R0 - 1.0 and move.R >= 1.0:
        if axes:
            suspect(world, i)  # another image may overlap
        return False
    if not axes and level >= encounter_probability(rules, pair, move):
        return False

    seed = child(child(child(world.step_seed, ENCOUNTERS), particles.ids[i]), particles.ids[j])
    move, reflected = encounter_outcome(rules, pair, move, start, end, child(seed, 0))
    push, share = (
        subtract(reflected, end),
        share_of(rules, particles.species[i], particles.species[j]),
    )
    set_move(world, i, along(move_of(particles, i), push, -share * pair.contact))
    set_move(
        world, j, along(move_of(particles, j), flipped(push, image), (1.0 - share) * pair.contact)
    )
    suspect(world, i)
    suspect(world, j)
    world.pending[MET] += 1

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
    for index in range(search.errand_count):
        for k in range(search.errands[index].found):
            members = search.pairs[index * search.room + k]
            i, j = members_of(members)
            pair = _pair_of(world, i, j)
            if pair.tau == 0.0:
                continue
            start, end = image_move(world, i, j, (0.0, 0.0, 0.0), 0, pair.contact)
            chance = encounter_probability(world.rules, pair, describe(pair, start, end))
            wait = -math.log(uniform(seed, count)) / chance if chance > 0.0 else math.inf
            schedule(world, MEETING, wait, NONE, NONE, members)  # the agenda serves as a sorter
            count += 1
    if world.status != RUNNING:
        return
    for k in range(count):
        search.pairs[k] = take_earliest(world).seed
    for k in range(count):
        i, j = members_of(search.pairs[k])
        if (marks[i] | marks[j]) & PAIRED:
            suspect(world, i)
        elif _visit(world, i, j):
            marks[i] |= PAIRED
            marks[j] |= PAIRED
