"""The queue of a step's events, earliest first."""

from ..parameters import NONE
from ..particles.state import DEAD
from ..paths.knots import stamp_of
from ..surfaces.spots import Spot
from ..toolkit.compiler import compiled, inlined
from ..toolkit.vectors import Vector
from ..world import NEEDS_EVENTS, World, stop
from .state import Event


@compiled
def schedule(world: World, kind: int, time: float, first: int, second: int) -> Event:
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
    event.time, event.kind, event.channel = time, kind, NONE
    event.first, event.first_stamp = first, 0 if first == NONE else stamp_of(world, first)
    event.second, event.second_stamp = second, 0 if second == NONE else stamp_of(world, second)
    return event


@inlined
def places_of(event: Event) -> tuple[Vector, Vector]:
    first = event.first_x, event.first_y, event.first_z
    return first, (event.second_x, event.second_y, event.second_z)


@inlined
def spots_of(event: Event) -> tuple[Spot, Spot]:
    first, second = places_of(event)
    return Spot(first, event.first_domain), Spot(second, event.second_domain)


@inlined
def set_spots(event: Event, first: Spot, second: Spot) -> None:
    (event.first_x, event.first_y, event.first_z), event.first_domain = first
    (event.second_x, event.second_y, event.second_z), event.second_domain = second


@compiled
def take_earliest(world: World) -> Event:
    queue, events = world.queue, world.queue.events
    events[0] = events[1]
    queue.now = events[0].time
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
def rewind(world: World) -> None:
    world.queue.now = 0.0


@inlined
def _has_changed(world: World, i: int, stamp: int) -> bool:
    return i != NONE and (world.particles.marks[i] & DEAD != 0 or stamp_of(world, i) != stamp)


@inlined
def is_cancelled(world: World, event: Event) -> bool:
    """Whether an earlier event has consumed one of its particles, or given it a new path."""
    first = _has_changed(world, event.first, event.first_stamp)
    return first or _has_changed(world, event.second, event.second_stamp)
