"""The queue of a step's events, earliest first."""

from .compiler import compiled, inlined
from .rulebook import NONE
from .state import CONTESTED, DEAD, NEEDS_EVENTS, SCHEDULED, Event, World


@compiled
def schedule(world: World, kind: int, time: float, first: int, second: int, seed: int) -> Event:
    """Queue an event of up to two particles, and return it for the caller to complete."""
    agenda, events = world.agenda, world.agenda.events
    if agenda.count + 1 < agenda.room:
        agenda.count += 1
    else:
        world.status = NEEDS_EVENTS
    place = agenda.count
    while place > 1 and events[place // 2].time > time:
        events[place] = events[place // 2]
        place //= 2
    event = events[place]
    event.time, event.kind, event.seed = time, kind, seed
    event.first, event.first_id = first, _enlist(world, first)
    event.second, event.second_id = second, _enlist(world, second)
    event.channel, event.refined, event.lifetime = NONE, NONE, 1.0
    return event


@inlined
def _enlist(world: World, i: int) -> int:
    if i == NONE:
        return NONE
    marks = world.particles.marks
    marks[i] |= CONTESTED if marks[i] & SCHEDULED else SCHEDULED
    return world.particles.ids[i]


@compiled
def take_earliest(world: World) -> Event:
    agenda, events = world.agenda, world.agenda.events
    events[0] = events[1]
    last = agenda.count
    agenda.count -= 1
    place = 1
    while 2 * place < last:
        below = 2 * place
        below += below + 1 < last and events[below + 1].time < events[below].time
        if events[below].time >= events[last].time:
            break
        events[place] = events[below]
        place = below
    events[place] = events[last]
    return events[0]


@inlined
def is_gone(world: World, i: int, identity: int) -> bool:
    """Whether an earlier event has consumed a particle. Its slot may have a new tenant."""
    particles = world.particles
    return i != NONE and (particles.marks[i] & DEAD != 0 or particles.ids[i] != identity)
