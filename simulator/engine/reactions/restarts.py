"""Setting particles off again after an event, whether or not its reaction came about."""

from ..boundaries import folded, is_beyond_walls, nearest
from ..events.queue import places_of, spots_of
from ..events.state import MEETING, Event
from ..motion.charted import MOST_DIRECTIONS, near_to
from ..motion.meeting import pair_of
from ..motion.pieces import begin_piece
from ..parameters import NONE, share_of
from ..particles.columns import species_of
from ..surfaces.charts import Leg, is_swapped, separation, spot_beside
from ..surfaces.spots import Spot
from ..toolkit.compiler import compiled, inlined
from ..toolkit.randomness import direction
from ..toolkit.vectors import add, along, subtract, unit
from ..world import (
    World,
    next_seed,
)
from .channels import side_of
from .placement import (
    reaction_centre,
)
from .sites import CLEAR
from .unimolecular import begin_path, looks_around


@compiled
def go_on(world: World, event: Event, i: int, spot: Spot) -> None:
    begin_path(world, i, spot, event.time)
    look_around(world, i, event)


@compiled
def look_around(world: World, i: int, event: Event) -> None:
    rules = world.rules
    if looks_around(rules, rules.species[world.particles.species[i]]):
        at_surface = event.channel != NONE and rules.channels[event.channel].on_surface != 0
        begin_piece(world, i, event.time, not (rules.literal and event.kind == MEETING), at_surface)


@compiled
def part_again(world: World, event: Event) -> None:
    """A pair that could not react goes on as if it had been released."""
    rules, species, i, j = world.rules, world.particles.species, event.first, event.second
    pair, share = pair_of(world, i, j), share_of(rules, species[i], species[j])
    distance = CLEAR * pair.contact * (1.0 + pair.gap)
    if rules.surface_count:
        first, second = _apart_by_surfaces(world, event, distance)
    else:
        first, second = _apart(world, event, share, distance)
    if share > 0.0:
        begin_path(world, i, first, event.time)
    if share < 1.0:
        begin_path(world, j, second, event.time)
    if share > 0.0:
        look_around(world, i, event)
    if share < 1.0:
        look_around(world, j, event)


@inlined
def _apart(world: World, event: Event, share: float, distance: float) -> tuple[Spot, Spot]:
    rules, centre, (own, other) = world.rules, reaction_centre(world, event), places_of(event)
    way, first, second = unit(nearest(rules, subtract(other, own))), centre, centre
    for _ in range(MOST_DIRECTIONS):
        first, second = (
            along(centre, way, -share * distance),
            along(centre, way, (1.0 - share) * distance),
        )
        if not (is_beyond_walls(rules, first) or is_beyond_walls(rules, second)):
            break
        way = direction(next_seed(world), rules.dim)
    # Each stays on its own side of a periodic face.
    first = folded(rules, add(own, nearest(rules, subtract(first, own))))
    return Spot(first, 0), Spot(
        folded(rules, add(other, nearest(rules, subtract(second, other)))), 0
    )


@compiled
def _apart_by_surfaces(world: World, event: Event, distance: float) -> tuple[Spot, Spot]:
    """The resident or the slower stays where it is."""
    rules, species, spots = world.rules, world.particles.species, spots_of(event)
    swapped = is_swapped(rules, species[event.first], species[event.second])
    moving, staying = (event.second, event.first) if swapped else (event.first, event.second)
    own, base = (spots[1], spots[0]) if swapped else spots
    way = separation(rules, species[moving], own, species[staying], base)
    side = side_of(rules, own, base) if rules.species[species[staying]].resident else NONE
    for attempt in range(MOST_DIRECTIONS):
        way = direction(next_seed(world), rules.dim) if attempt or way[0] > 1e300 else way
        ahead = Leg(species_of(world.particles, staying), base, way)
        spot, fits = spot_beside(rules, ahead, species[moving], side, distance, 0.0)
        if fits:
            own = near_to(world, spot, own.point)
            break
    return (base, own) if swapped else (own, base)
