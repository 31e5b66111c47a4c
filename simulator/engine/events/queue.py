"""The queue of a step's events, earliest first."""

from ..parameters import NONE
from ..particles.columns import mark
from ..particles.state import CONTESTED, DEAD, SCHEDULED
from ..toolkit.compiler import compiled, inlined
from ..world import NEEDS_EVENTS, World, stop
from .state import Event


@compiled
def schedule(world: World, kind: int, time: float, first: int, second: int, seed: int) -> Event:
    """Queue an event of up to two particles, and return it for the caller to complete."""
    queue, events = world.queue, world.queue.events
    if queue.count + 1 < queue.room:
        queue.count += 1
    else:
        stop(world, NEEDS_EVENTS)
    place = queue.count
    while place > 1 and events[place // 2].time > time:
        events[place] = events[place // 2]
        place //= 2
    event = events[place]
    event.time, event.kind, event.seed = time, kind, seed
    event.first, event.first_id = first, _register(world, first)
    event.second, event.second_id = second, _register(world, second)
    event.channel, event.refined, event.lifetime = NONE, NONE, 1.0
    return event


@inlined
def _register(world: World, i: int) -> int:
    if i == NONE:
        return NONE
    mark(world.particles, i, CONTESTED if world.particles.marks[i] & SCHEDULED else SCHEDULED)
    return world.particles.ids[i]


@compiled
def take_earliest(world: World) -> Event:
    queue, events = world.queue, world.queue.events
    events[0] = events[1]
    last = queue.count
    queue.count -= 1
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
    """Whether an earlier event has consumed a particle. Its slot may hold another by now."""
    particles = world.particles
    return i != NONE and (particles.marks[i] & DEAD != 0 or particles.ids[i] != identity)
