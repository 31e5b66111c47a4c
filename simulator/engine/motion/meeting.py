"""One pair over one stretch of time: whether it met, where it ends, and whether it reacts."""

import math

import numpy as np

from ..boundaries import Contact, Step, find_contact, flipped, folded, wall_boost
from ..events.queue import schedule, set_spots
from ..events.state import MEETING
from ..pairs.estimates import contact_direction
from ..pairs.laws import (
    COLLIDES,
    REACTS,
    Law,
    Move,
    efficiency,
    encounter_outcome,
    missing_rung,
    on_a_rung,
    placed,
    reaction_delay,
    reaction_probability,
)
from ..parameters import NONE, Pair, ladder_of, pair_index, share_of
from ..particles.columns import start_spot
from ..paths.knots import step_between
from ..paths.reflections import reflect_off
from ..surfaces.spots import NOWHERE, Spot
from ..toolkit.compiler import compiled, inlined
from ..toolkit.randomness import normal_vector, pair_uniform
from ..toolkit.vectors import Vector, add, along, flattened, scaled, subtract
from ..world import MET, World, ask_for_tables, next_seed, next_uniform, tally
from .depletion import depletion_gain
from .overlaps import queue_overlap_check


@inlined
def pair_of(world: World, i: int, j: int) -> Pair:
    species = world.particles.species
    return world.rules.pairs[pair_index(world.rules, species[i], species[j])]


@inlined
def level_of(world: World, i: int, j: int) -> float:
    """The pair's uniform number for a whole step, which the prefilter has used too."""
    return float(pair_uniform(np.uint32(world.particles.tags[i] + world.particles.tags[j])))


@inlined
def has_tables(world: World, pair: Pair, law: Law) -> bool:
    """Whether the ladder is ready for a law. If not, the step will be repeated once it is."""
    need, ladder = REACTS if pair.h > 0.0 else COLLIDES, ladder_of(world.rules, pair)
    rung = missing_rung(ladder, law, need)
    if rung != NONE:
        ask_for_tables(world, ladder.dim, rung, need)
    return rung == NONE


@inlined
def reactivity(world: World, i: int, j: int, law: Law, own: Step, other: Step) -> float:
    pair, species = pair_of(world, i, j), world.particles.species
    h, first, second = pair.h, int(species[i]), int(species[j])
    if pair.first_crowder < pair.last_crowder and h < math.inf:
        h *= depletion_gain(world, pair, law.tau, first, second)
    if pair.stated == 0.0:
        return h
    site = own.start if share_of(world.rules, first, second) == 0.0 else other.start
    return h * wall_boost(world.rules, site, pair.contact, pair.stated)


@compiled
def reacts(
    world: World, pair: Pair, law: Law, h: float, contact: Contact, move: Move, sampled: float
) -> bool:
    """Draw whether an encounter reacts. One of a sample stands for those that were left out."""
    if h == 0.0:
        return False
    chance = reaction_probability(ladder_of(world.rules, pair), law, h, placed(law, move))
    images = contact.images
    return next_uniform(world) * sampled * (1.0 + (images - 1.0) * chance) < images * chance


@compiled
def meet(
    world: World, i: int, j: int, times: tuple[float, float], law: Law, level: float, sampled: float
) -> bool:
    """Test a pair for an encounter. If it had one, reflect it, and perhaps schedule a reaction."""
    rules, species, pair = world.rules, world.particles.species, pair_of(world, i, j)
    law = on_a_rung(law, next_uniform(world))
    if not has_tables(world, pair, law):
        return False
    own, own_mirror = step_between(world, i, times[0], times[1])
    other, other_mirror = step_between(world, j, times[0], times[1])
    share = share_of(rules, species[i], species[j])
    contact = find_contact(rules, pair, law, own, other, share, level, 0)
    if contact.image == NONE:
        return False
    if pair.cutoff < contact.move.R0 - 1.0 and contact.move.R >= 1.0:
        queue_overlap_check(world, i)
        return False
    seed = next_seed(world)
    outcome = encounter_outcome(rules.ladder, law, contact.move, contact.start, contact.end, seed)
    steps = (own, own_mirror), (other, other_mirror)
    conclude(world, i, j, times, law, steps, contact, outcome, sampled)
    return True


@inlined
def conclude(
    world: World,
    i: int,
    j: int,
    times: tuple[float, float],
    law: Law,
    steps: tuple[tuple[Step, int], tuple[Step, int]],
    contact: Contact,
    outcome: tuple[Move, Vector],
    sampled: float,
) -> None:
    """Give a pair that met its reflected move and end, and perhaps schedule a reaction."""
    rules, species, pair = world.rules, world.particles.species, pair_of(world, i, j)
    ((own, own_mirror), (other, other_mirror)), (move, end) = steps, outcome
    shift = scaled(subtract(end, contact.end), pair.contact)
    share = share_of(rules, species[i], species[j])
    if share > 0.0:
        reflect_off(world, j, i, times[1], flipped(scaled(shift, -share), own_mirror))
        queue_overlap_check(world, i)
    if share < 1.0:
        mirror = other_mirror ^ contact.image
        reflect_off(world, i, j, times[1], flipped(scaled(shift, 1.0 - share), mirror))
        queue_overlap_check(world, j)
    tally(world, MET, 1)
    if pair.h == 0.0:
        return
    h = reactivity(world, i, j, law, own, other)
    if reacts(world, pair, law, h, contact, move, sampled):
        delay = reaction_delay(rules.ladder, law, h, move.start_place, next_uniform(world))
        event = schedule(world, MEETING, times[0] + delay * (times[1] - times[0]), i, j)
        first, second, _ = contact_points(
            world, pair, law, h, (own, other), share, contact, delay, NOWHERE
        )
        domain = start_spot(world, i).domain  # no closed surface is within their reach
        set_spots(event, Spot(folded(rules, first), domain), Spot(folded(rules, second), domain))


@compiled
def contact_points(
    world: World,
    pair: Pair,
    law: Law,
    h: float,
    steps: tuple[Step, Step],
    share: float,
    contact: Contact,
    delay: float,
    normal: Vector,
) -> tuple[Vector, Vector, Vector]:
    """Where two free paths are when they react, and the direction from the first to the second.

    Their centre of diffusion keeps to its bridge. `normal` is that of their plane, or 0.
    """
    (own, other), dim, a = steps, ladder_of(world.rules, pair).dim, pair.contact
    noise = flattened(normal_vector(next_seed(world), world.rules.dim), normal)
    reacting = efficiency(dim, law.tau, h)
    way = contact_direction(dim, contact.start, law.tau * delay, reacting, noise)
    straight = along(scaled(contact.start, 1.0 - delay), contact.end, delay)
    closing = scaled(subtract(way, straight), a)
    spread = a * math.sqrt(2.0 * law.tau * share * (1.0 - share) * delay * (1.0 - delay))
    wander = scaled(normal_vector(next_seed(world), world.rules.dim), spread)
    first = add(along(own.start, own.move, delay), along(wander, closing, -share))
    second = flipped(along(wander, closing, 1.0 - share), contact.image)
    second = add(along(other.start, other.move, delay), second)
    return first, second, way
