"""What the products of a reaction go on to do in the rest of the step.

Without this, a product would sit out half a step on average, and rates and equilibria would be
off at first order in the step.
"""

import math

from .agenda import schedule
from .box import end_of, nearest, pair_index
from .compiler import compiled
from .decays import schedule_decay
from .exits import NEVER, doom, exit_time
from .laws import node_of, reacted_within_step, reaction_delay, read_line
from .neighbours import gather_neighbours
from .randomness import child, uniform
from .rulebook import NONE, TIME_NODES, Channel, Pair, Rules
from .state import DEAD, DECAY, MEETING, Event, World
from .vectors import Vector, norm, subtract

LATE_REACH = 4.5  # past contact, in sqrt(D t). Farther partners carry under 0.3% of the rate


@compiled
def choose_channel(rules: Rules, pair: Pair, barred_product: int, level: float) -> int:
    """Pick among a pair's channels by their shares, but for those that give just one species."""
    total = 0.0
    for index in range(pair.first_channel, pair.last_channel):
        if rules.channels[index].sole_product != barred_product:
            total += rules.channels[index].rate
    left, chosen = level * total, NONE
    for index in range(pair.first_channel, pair.last_channel):
        if rules.channels[index].sole_product != barred_product and left > 0.0:
            left, chosen = left - rules.channels[index].rate, index
    return chosen


@compiled
def follow_single(world: World, i: int, now: float, lifetime: float, seed: int) -> None:
    kind = world.rules.kinds[world.particles.species[i]]
    if kind.first_channel < kind.last_channel and not world.rules.published:
        schedule_decay(world, i, now, lifetime, uniform(seed, 0), child(seed, 1))


@compiled
def follow_exit(world: World, i: int, now: float, origin: Vector, doomed: bool, seed: int) -> None:
    """A product is absorbed if its parent was about to be, or on its own way from `origin`."""
    rules = world.rules
    spread, end = rules.kinds[world.particles.species[i]].spread, end_of(world, i)
    # The path that a product shares with its parent has been tested already.
    variance = spread**2 * (1.0 - now) if norm(subtract(end, origin)) > 0.0 else 0.0
    share = uniform(seed, 1) if doomed else exit_time(rules, origin, end, variance, child(seed, 0))
    if share != NEVER:
        doom(world, i, now + share * (1.0 - now))


@compiled
def follow_bystanders(world: World, i: int, now: float, sibling: int, seed: int) -> None:
    """A new particle reacts with one at distance r with probability 1 - S(time left | r)."""
    rules, particles = world.rules, world.particles
    species, point = particles.species[i], end_of(world, i)
    if rules.kinds[species].reach == 0.0 or rules.published:
        return
    for k in gather_neighbours(world, species, point, rules.kinds[species].reach, 0):
        j = world.search.neighbours[k]
        index = pair_index(rules, species, particles.species[j])
        if index == NONE or j == i or j == sibling or particles.marks[j] & DEAD:
            continue
        pair = rules.pairs[index]
        gap = norm(nearest(rules, subtract(end_of(world, j), point))) / pair.contact - 1.0
        if gap < LATE_REACH * math.sqrt(pair.tau * (1.0 - now)):
            _meet_from(world, pair, i, j, max(gap, 0.0), now, child(seed, particles.ids[j]))


@compiled
def _meet_from(world: World, pair: Pair, i: int, j: int, gap: float, now: float, seed: int) -> None:
    if pair.reacted == NONE or uniform(seed, 0) >= reacted_within_step(world.rules, pair, gap):
        return
    time = now + reaction_delay(world.rules, pair, node_of(pair, gap), uniform(seed, 1))
    if time < 1.0:
        schedule(world, MEETING, time, i, j, child(seed, 2))


@compiled
def follow_siblings(world: World, event: Event, channel: Channel, parent: int, seed: int) -> None:
    """The first two products start in contact, and may react with each other at once."""
    rules, species = world.rules, world.particles.species
    i, j = world.agenda.sites[0].particle, world.agenda.sites[1].particle
    index = pair_index(rules, species[i], species[j])
    if index == NONE:
        return
    pair = rules.pairs[index]
    if event.kind != DECAY:
        if not rules.published:
            _meet_from(world, pair, i, j, 0.0, event.time, seed)
        return
    # A dissociation's hazard already leaves out the returns to its parent.
    node = math.sqrt(event.lifetime) * (TIME_NODES - 1)
    if uniform(seed, 0) > read_line(rules.tables, channel.escape, node, TIME_NODES):
        other = choose_channel(rules, pair, parent, uniform(seed, 1))
        if other != NONE:
            schedule(world, MEETING, event.time, i, j, child(seed, 2)).channel = other
