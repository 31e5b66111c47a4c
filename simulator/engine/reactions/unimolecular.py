"""Scheduling the reactions of order zero and one."""

import math

from ..events.queue import schedule
from ..events.state import BIRTH, DECAY
from ..pairs.laws import read_line
from ..parameters import NONE, TIME_NODES, Channel, Rules
from ..toolkit.compiler import compiled
from ..toolkit.randomness import child, uniform
from ..world import BIRTHS, DECAYS, World


@compiled
def schedule_births(world: World) -> None:
    for index in range(world.rules.birth_count):
        schedule_birth(world, index, 0.0, child(child(world.step_seed, BIRTHS), index))


@compiled
def schedule_birth(world: World, index: int, now: float, seed: int) -> None:
    """Queue the next event of a Poisson process, if it falls within the step."""
    time = now - math.log(uniform(seed, 0)) / world.rules.channels[index].rate
    if time < 1.0:
        schedule(world, BIRTH, time, NONE, NONE, child(seed, 1)).channel = index


@compiled
def schedule_decays(world: World) -> None:
    """A particle's tag gives the leading bits of its level, and so rules most particles out."""
    particles, rules, stream = world.particles, world.rules, child(world.step_seed, DECAYS)
    limit = rules.decay_tags
    for i in range(particles.count if limit else 0):
        if particles.tags[i] < limit:
            seed = child(stream, particles.ids[i])
            level = (particles.tags[i] + uniform(seed, 0)) * 2.0**-32
            if level < rules.species[particles.species[i]].decay_chance:
                schedule_decay(world, i, 0.0, 1.0, level, child(seed, 1))


@compiled
def _rate(rules: Rules, channel: Channel, lifetime: float) -> float:
    """The even rate that gives a channel its hazard over the time that a particle has."""
    root = math.sqrt(lifetime)
    return read_line(rules.tables, channel.hazard, root * (TIME_NODES - 1), TIME_NODES) / root


@compiled
def schedule_decay(
    world: World, i: int, now: float, lifetime: float, level: float, seed: int
) -> None:
    """Queue a particle's next first-order reaction, if it falls within the step."""
    rules = world.rules
    kind = rules.species[world.particles.species[i]]
    total = 0.0
    for index in range(kind.first_channel, kind.last_channel):
        total += _rate(rules, rules.channels[index], lifetime)
    time = now - math.log1p(-level) / total
    if not time < 1.0:
        return
    event = schedule(world, DECAY, time, i, NONE, child(seed, 1))
    event.lifetime = lifetime
    left = uniform(seed, 0) * total
    for index in range(kind.first_channel, kind.last_channel):
        if left > 0.0:
            event.channel = index
        left -= _rate(rules, rules.channels[index], lifetime)
