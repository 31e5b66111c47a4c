"""What the products of a reaction go on to do in the rest of the step.

Without this, a product would sit out half a step on average, and rates and equilibria would be
off at first order in the step.
"""

import math

from ..boundaries import NEVER, exit_time, nearest
from ..events.queue import schedule
from ..events.state import DECAY, MEETING, Event
from ..neighbors.queries import gather_neighbours
from ..pairs.laws import node_of, reacted_within_step, reaction_delay, read_line
from ..parameters import NONE, TIME_NODES, Channel, Pair, Rules, pair_index
from ..particles.columns import end_of
from ..particles.state import DEAD
from ..toolkit.compiler import compiled
from ..toolkit.randomness import child, uniform
from ..toolkit.vectors import Vector, norm, subtract
from ..world import World
from .absorption import schedule_absorption
from .unimolecular import schedule_decay

LATE_REACH = 4.5  # past contact, in sqrt(D t). Farther partners carry under 0.3% of the rate
ANY_PRODUCT = -2  # bars none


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
def schedule_next_decay(world: World, i: int, now: float, lifetime: float, seed: int) -> None:
    kind = world.rules.species[world.particles.species[i]]
    if kind.first_channel < kind.last_channel and not world.rules.published:
        schedule_decay(world, i, now, lifetime, uniform(seed, 0), child(seed, 1))


@compiled
def follow_exit(world: World, i: int, now: float, origin: Vector, seed: int) -> None:
    """Test a product's own way from `origin` for absorption."""
    variance = world.rules.species[world.particles.species[i]].spread ** 2 * (1.0 - now)
    share = exit_time(world.rules, origin, end_of(world, i), variance, seed)
    if share != NEVER:
        schedule_absorption(world, i, now + share * (1.0 - now))


@compiled
def inherit_exit(world: World, i: int, now: float, absorbed: bool, seed: int) -> None:
    """A product that goes on along a reactant's path, which has been tested, shares its fate."""
    end = end_of(world, i)
    absorbed &= world.rules.species[world.particles.species[i]].spread > 0.0
    if absorbed or exit_time(world.rules, end, end, 0.0, seed) != NEVER:
        schedule_absorption(world, i, now + uniform(seed, 0) * (1.0 - now))


@compiled
def test_bystanders(world: World, i: int, now: float, sibling: int, seed: int) -> None:
    """A new particle reacts with one at distance r with probability 1 - S(time left | r)."""
    rules, particles = world.rules, world.particles
    species, point = particles.species[i], end_of(world, i)
    if rules.species[species].reach == 0.0 or rules.published:
        return
    reach = rules.species[species].reach * math.sqrt(1.0 - now)
    for k in gather_neighbours(world, species, point, reach, 0):
        j = world.search.neighbours[k]
        index = pair_index(rules, species, particles.species[j])
        # Ids from its own on are those of its siblings, which test it in their turn.
        later = particles.ids[j] >= particles.ids[i]
        if index == NONE or later or j == sibling or particles.marks[j] & DEAD:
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
def test_siblings(world: World, event: Event, channel: Channel, seed: int) -> None:
    """The first two products start in contact, and may react with each other at once."""
    rules, species = world.rules, world.particles.species
    i, j = world.reactions.sites[0].particle, world.reactions.sites[1].particle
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
        parent = channel.first_reactant if channel.product_count == 2 else ANY_PRODUCT
        other = choose_channel(rules, pair, parent, uniform(seed, 1))
        if other != NONE:
            schedule(world, MEETING, event.time, i, j, child(seed, 2)).channel = other
