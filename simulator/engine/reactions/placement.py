"""Where the products of a reaction start."""

import math

from ..boundaries import folded, is_beyond_walls, nearest
from ..events.queue import places_of, set_spots, spots_of
from ..events.state import BIRTH, MEETING, Event
from ..parameters import NONE, Channel, share_of
from ..surfaces.billiards import sight
from ..surfaces.charts import is_swapped
from ..surfaces.regions import birthplace
from ..surfaces.spots import Spot
from ..toolkit.compiler import compiled, inlined
from ..toolkit.randomness import direction, normal_vector
from ..toolkit.vectors import Vector, add, along, dot, norm, scaled, subtract, unit
from ..world import COUNTS, World, next_seed, next_uniform
from .bystanders import surroundings
from .sites import contact_of, first_clash, product_of, set_site, site_of, site_spot
from .surface_placement import arrange_on_surface, is_shaded

# What comes of looking for room.
PLACED, BLOCKED, AT_WALL, UPHILL = range(4)

_SLOW_SHARE = 0.1  # of a pair's D
_TRIES = 30
_FULLEST = 0.75, 0.55  # the packing, in 2D and 3D, up to which a crowd makes room


@compiled
def reaction_centre(world: World, event: Event) -> Vector:
    """The reactants' centre of diffusion."""
    rules, species, (first, second) = world.rules, world.particles.species, places_of(event)
    if event.second == NONE:
        return first
    share = share_of(rules, species[event.first], species[event.second])
    # An immobile reactant's place passes to its product without rounding.
    return second if share == 1.0 else along(first, nearest(rules, subtract(second, first)), share)


@inlined
def _draw_birthplace(world: World, event: Event, channel: Channel) -> None:
    rules = world.rules
    if rules.surface_count or channel.region != NONE:
        spot = birthplace(rules, event.channel, next_seed(world))
    else:
        x, y = next_uniform(world) * rules.axes[0].size, next_uniform(world) * rules.axes[1].size
        spot = Spot((x, y, next_uniform(world) * rules.axes[2].size * (rules.dim - 2)), 0)
    set_spots(event, spot, spot)


@compiled
def find_sites(world: World, event: Event, channel: Channel, gap: float) -> int:
    """Fill `reactions.sites`, whose element after the last product's is the reaction's centre."""
    if not channel.reversible:
        return _find_room(world, event, channel, gap)
    if channel.side != NONE and is_shaded(world, event):
        return BLOCKED
    # The way back has no second try, so balance forbids one here.
    if not _arrange(world, event, channel, gap, 0):
        return AT_WALL
    movable, fixed, energy = _surroundings(world, event, channel)
    if movable + fixed:
        return BLOCKED
    if world.rules.potentials_count:
        species, (first, second) = world.particles.species, spots_of(event)
        if event.first != NONE:
            energy -= surroundings(world, event, species[event.first], first).energy
        if event.second != NONE:
            energy -= surroundings(world, event, species[event.second], second).energy
    return PLACED if energy <= 0.0 or next_uniform(world) < math.exp(-energy) else UPHILL


@compiled
def _find_room(world: World, event: Event, channel: Channel, gap: float) -> int:
    """Try for a free place, and failing that take one whose overlaps the step's end will remove."""
    has_choice = event.kind == BIRTH or (event.kind != MEETING and channel.product_count > 1)
    for attempt in range(2 * _TRIES):
        if _arrange(world, event, channel, gap, attempt):
            movable, fixed, _ = _surroundings(world, event, channel)
            if movable + fixed == 0:
                return PLACED
            if fixed == 0 and (attempt >= _TRIES or not has_choice):
                return BLOCKED if channel.swells and _is_full(world, channel) else PLACED
    return BLOCKED


@compiled
def _is_full(world: World, channel: Channel) -> bool:
    rules = world.rules
    for k in range(channel.product_count):
        own, packing = rules.species[product_of(rules, channel, k).species], 0.0
        for species in range(rules.species_count):
            kind = rules.species[species]
            packing += world.pending[COUNTS + species] * kind.packing * (kind.crowd == own.crowd)
        if packing > _FULLEST[0 if own.resident else rules.dim - 2]:
            return True
    return False


@compiled
def _surroundings(world: World, event: Event, channel: Channel) -> tuple[int, int, float]:
    movable, fixed, energy = 0, 0, 0.0
    for k in range(channel.product_count):
        product = product_of(world.rules, channel, k)
        if product.reactant == NONE or channel.reversible:
            found = surroundings(world, event, product.species, site_spot(world, k))
            movable, fixed = movable + found.movable, fixed + found.fixed
            energy += found.energy
    return movable, fixed, energy


@compiled
def _arrange(world: World, event: Event, channel: Channel, gap: float, attempt: int) -> bool:
    """Lay the products out, and say whether they fit between the walls."""
    rules, count = world.rules, channel.product_count
    if event.kind == BIRTH:
        _draw_birthplace(world, event, channel)
    if channel.on_surface:
        return arrange_on_surface(world, event, channel, gap, attempt)
    centre, origin = reaction_centre(world, event), _origin(world, event)
    for k in range(count + 1):
        set_site(world, k, Spot(centre, origin.domain))
    if count == 0:
        return True
    leader = product_of(rules, channel, 0)
    if leader.reactant != NONE:
        centre = places_of(event)[leader.reactant]
    elif attempt and _is_adrift(world, event):
        shift = 0.05 * attempt * rules.species[leader.species].radius
        centre = along(centre, normal_vector(next_seed(world), rules.dim), shift)
    _move_site(world, 0, centre)
    if count > 1 and not _place_two(world, event, channel, centre, gap, attempt):
        return False
    for k in range(2, count):
        _find_gap(world, channel, k, site_of(world, count), direction(next_seed(world), rules.dim))
    if count > 2 and leader.reactant == NONE:
        _recentre(world, channel, centre)
    for k in range(count):
        spot, seen = Spot(folded(rules, site_of(world, k)), 0), 1.0
        if rules.closed_count:
            offset = nearest(rules, subtract(site_of(world, k), origin.point))
            found, seen = sight(rules, product_of(rules, channel, k).species, origin, offset)
            spot = Spot(spot.point, found.domain)
        set_site(world, k, spot)
        if seen < 1.0 or first_clash(world, channel, k, spot) != NONE:
            return False
    return True


@inlined
def _origin(world: World, event: Event) -> Spot:
    """The reactant whose compartment the products are in."""
    species, (first, second) = world.particles.species, spots_of(event)
    if event.second == NONE or is_swapped(world.rules, species[event.first], species[event.second]):
        return first
    return second


@inlined
def _move_site(world: World, k: int, point: Vector) -> None:
    set_site(world, k, Spot(point, site_spot(world, k).domain))


@inlined
def _is_adrift(world: World, event: Event) -> bool:
    """Whether the products may start a little way off: they take no immobile reactant's place."""
    kinds, species = world.rules.species, world.particles.species
    if event.kind == BIRTH or kinds[species[event.first]].spread == 0.0:
        return False
    return event.second == NONE or kinds[species[event.second]].spread > 0.0


@compiled
def _place_two(
    world: World, event: Event, channel: Channel, centre: Vector, gap: float, attempt: int
) -> bool:
    """Place the first two products in contact. Those of a pair take over its direction."""
    rules = world.rules
    first, second = product_of(rules, channel, 0), product_of(rules, channel, 1)
    contact = contact_of(rules, first.species, second.species)
    share = share_of(rules, first.species, second.species)
    way = direction(next_seed(world), rules.dim)
    if event.kind == MEETING:
        species, (own, other) = world.particles.species, places_of(event)
        offset = nearest(rules, subtract(other, own))
        if rules.species[first.species].spread == 0.0:
            share = 0.0
        # A catalyst stays on its side. Otherwise the faster product takes the faster one's.
        before = share_of(rules, species[event.first], species[event.second])
        swapped = (
            first.reactant == 1 if first.reactant != NONE else (before - 0.5) * (share - 0.5) < 0.0
        )
        way = way if attempt else scaled(unit(offset), -1.0 if swapped else 1.0)
        if first.reactant != NONE and not attempt:
            # Beside a catalyst the product takes the substrate's place, if it is of its size.
            share = 0.0 if keeps_path(world, event, channel, first.reactant) else share
            centre = along(centre, way, share * norm(offset))
            if share == 1.0:
                centre = own if swapped else other
    if first.reactant != NONE and (event.kind != MEETING or attempt):
        share = 0.0
    if channel.reversible and rules.reflecting:
        # No contact has a centre beyond the wall, so no release has.
        behind = is_beyond_walls(rules, along(centre, way, -share * contact))
        if behind or is_beyond_walls(rules, along(centre, way, (1.0 - share) * contact)):
            return False
    _move_site(world, 0, along(centre, way, -share * contact * (1.0 + gap)))
    _move_site(world, 1, along(centre, way, (1.0 - share) * contact * (1.0 + gap)))
    return True


@compiled
def keeps_path(world: World, event: Event, channel: Channel, reactant: int) -> bool:
    """Whether a reactant that comes out of a pair's reaction can go on as if there had been none.

    It can if it leaves nothing beside it that it could meet again. It also can if it hardly moves,
    unless it has point partners, which would take it to be anywhere along its path.
    """
    species = world.particles.species
    share = share_of(world.rules, species[event.first], species[event.second])
    kind = world.rules.species[species[event.second if reactant else event.first]]
    slow = (1.0 - share if reactant else share) < _SLOW_SHARE
    if world.rules.surface_count:  # its partner could not be moved along with it
        slow = kind.spread == 0.0
    return channel.product_count == 1 or (slow and kind.first_partner == kind.last_partner)


@compiled
def _find_gap(world: World, channel: Channel, k: int, point: Vector, way: Vector) -> None:
    """A third or later product moves out from the centre until it clears the others."""
    rules = world.rules
    for _ in range(k):
        earlier = first_clash(world, channel, k, Spot(point, site_spot(world, k).domain))
        if earlier == NONE:
            break
        own, other = product_of(rules, channel, k), product_of(rules, channel, earlier)
        contact = contact_of(rules, own.species, other.species)
        offset = nearest(rules, subtract(site_of(world, earlier), point))
        ahead = dot(offset, way)
        point = along(point, way, ahead + math.sqrt(ahead**2 + contact**2 - dot(offset, offset)))
    _move_site(world, k, point)


@compiled
def _recentre(world: World, channel: Channel, centre: Vector) -> None:
    """Shift mobile products so that their centre of diffusion is the reactants'."""
    shift, total = (0.0, 0.0, 0.0), 0.0
    for k in range(channel.product_count):
        spread = world.rules.species[product_of(world.rules, channel, k).species].spread
        if spread == 0.0:
            return
        shift = along(shift, subtract(centre, site_of(world, k)), spread**-2)
        total += spread**-2
    for k in range(channel.product_count):
        _move_site(world, k, add(site_of(world, k), scaled(shift, 1.0 / total)))
