"""Scheduling the reactions of order zero and one. A particle's path runs up to its next one."""

import math

from ..boundaries import wall_boost
from ..events.queue import schedule
from ..events.state import BIRTH, DECAY, NEXT_PIECE
from ..motion.depletion import depletion_gain
from ..parameters import NONE, Channel, Rules, Species
from ..particles.columns import start_spot
from ..particles.moves import in_fields
from ..paths.knots import restart
from ..surfaces.spots import Spot
from ..toolkit.compiler import compiled, inlined
from ..toolkit.randomness import child, normal_vector, uniform
from ..toolkit.vectors import Vector, scaled
from ..world import DECAYS, World, next_seed, next_uniform


@compiled
def schedule_births(world: World) -> None:
    for index in range(world.rules.birth_count):
        schedule_birth(world, index, 0.0)


@compiled
def schedule_birth(world: World, index: int, now: float) -> None:
    """Queue the next event of a Poisson process, if it falls within the step."""
    time = now - math.log(next_uniform(world)) / world.rules.channels[index].rate
    if time < 1.0:
        schedule(world, BIRTH, time, NONE, NONE).channel = index


@compiled
def schedule_decays(world: World) -> None:
    """A particle's tag gives the leading bits of its level, and so rules most particles out."""
    particles, rules, stream = world.particles, world.rules, child(world.step_seed, DECAYS)
    limit = rules.decay_tags
    for i in range(particles.count if limit else 0):
        if particles.tags[i] < limit:
            level = (particles.tags[i] + uniform(stream, particles.ids[i])) * 2.0**-32
            kind = rules.species[particles.species[i]]
            if level < kind.decay_chance:
                _decay_within_step(world, i, kind, level)


@compiled
def _decay_within_step(world: World, i: int, kind: Species, level: float) -> None:
    spot = start_spot(world, i)
    time = -math.log1p(-level) / _total_rate(world, kind, spot.point)
    if time < 1.0:
        _draw_path(world, i, spot, (0.0, 0.0 if world.rules.literal else time))
        if looks_around(world.rules, kind):
            schedule(world, NEXT_PIECE, 0.0, i, NONE)


@inlined
def looks_around(rules: Rules, kind: Species) -> bool:
    """Whether there is anything that a species' path could meet."""
    return (
        kind.group != NONE
        or (rules.absorbing | kind.paced) != 0
        or kind.first_touch < kind.last_touch
    )


@compiled
def begin_path(world: World, i: int, spot: Spot, now: float) -> None:
    """Set a particle off from a spot, until it reacts alone or the step ends."""
    rules, kind, until = world.rules, world.rules.species[world.particles.species[i]], 1.0
    if kind.first_channel < kind.last_channel and not rules.literal:
        until = min(now - math.log(next_uniform(world)) / _total_rate(world, kind, spot.point), 1.0)
    _draw_path(world, i, spot, (now, until))


@compiled
def _draw_path(world: World, i: int, spot: Spot, times: tuple[float, float]) -> None:
    rules, kind = world.rules, world.rules.species[world.particles.species[i]]
    point, length = spot.point, times[1] - times[0]
    move = scaled(normal_vector(next_seed(world), rules.dim), kind.spread * math.sqrt(length))
    if kind.forced and rules.field_moves:
        move = in_fields(rules, kind, point, move, length, next_seed(world))
    restart(world, i, times, spot, move)
    if times[1] < 1.0:
        event = schedule(world, DECAY, times[1], i, NONE)
        left = next_uniform(world) * _total_rate(world, kind, point)
        for index in range(kind.first_channel, kind.last_channel):
            event.channel = index if left > 0.0 else event.channel
            left -= _rate(world, rules.channels[index], point)


@inlined
def _rate(world: World, channel: Channel, point: Vector) -> float:
    """A wall's boost raises both intrinsic rates, and a crowd's gain only that of binding."""
    rules, boost, gain = world.rules, 1.0, 1.0
    if channel.boosted != NONE:
        pair = rules.pairs[channel.boosted]
        boost = wall_boost(rules, point, pair.contact, pair.stated)
    if channel.released != NONE:
        pair = rules.pairs[channel.released]
        gain = depletion_gain(world, pair, pair.tau, channel.first_reactant, NONE)
    return channel.rate * boost / (1.0 + channel.rebinding * (boost * gain - 1.0))


@compiled
def _total_rate(world: World, kind: Species, point: Vector) -> float:
    total = 0.0
    for index in range(kind.first_channel, kind.last_channel):
        total += _rate(world, world.rules.channels[index], point)
    return total
