"""Where the products of a reaction at a surface start. Residents come first among them."""

from ..events.queue import set_spots, spots_of
from ..events.state import DECAY, MEETING, TOUCH, Event
from ..motion.charted import MOST_DIRECTIONS
from ..parameters import NONE, Channel, Rules, share_of
from ..surfaces.charts import Leg, eye_of, separation, spot_beside
from ..surfaces.regions import is_active
from ..surfaces.shapes import walked
from ..surfaces.spots import Spot, surface_of
from ..toolkit.compiler import compiled, inlined
from ..toolkit.randomness import direction, normal_vector
from ..toolkit.vectors import Vector, norm, scaled
from ..world import World, next_seed, next_uniform
from .bystanders import surroundings
from .sites import contact_of, first_clash, product_of, set_site, site_spot

_HAIR = 1e-7  # of a surface's scale: the least height at which anything is let go
_TURNED = 0.85  # contact distances over the spread: that share, in a long piece
_MOST_STEPS_ASIDE = 10
_OUTWARD = 0.1  # contact distances, for each place that a later product finds taken


@inlined
def let_go(rules: Rules, species: int, wall: Spot, side: int, height: float) -> Spot:
    least = _HAIR * rules.surfaces[surface_of(wall.domain)].scale
    return eye_of(rules, species, wall, side, 3.0 * max(height, least))


@compiled
def is_shaded(world: World, event: Event) -> bool:
    """Whether a reactant from the volume overlaps a resident, where no release could put it.

    Residents have already turned away part of the touches, and all of them in a short piece. So
    that share of those that land in their shade is moved out of it.
    """
    rules, species, (first, second) = world.rules, world.particles.species, spots_of(event)
    if rules.species[species[event.first]].resident:
        return surroundings(world, event, species[event.second], second).shade > 0.0
    shade = surroundings(world, event, species[event.first], first).shade
    if (
        event.kind != TOUCH
        or next_uniform(world) * (event.spread + _TURNED * shade) <= event.spread
    ):
        return shade > 0.0
    for _ in range(_MOST_STEPS_ASIDE):
        wall = walked(rules, second, scaled(normal_vector(next_seed(world), 3), shade))
        spot = Spot(wall.point, first.domain)
        free = surroundings(world, event, species[event.first], spot).shade == 0.0
        if free and is_active(rules, event.channel, wall, rules.channels[event.channel].side):
            set_spots(event, spot, wall)
            return False
    return True


@compiled
def arrange_on_surface(
    world: World, event: Event, channel: Channel, gap: float, attempt: int
) -> bool:
    """Lay the products out, and say whether they fit."""
    rules, count = world.rules, channel.product_count
    base, way, residents = _scene(world, event)
    set_site(world, count, base)
    if count == 0:
        return True
    leader = product_of(rules, channel, 0)
    if not rules.species[leader.species].resident:
        height = gap if event.kind == DECAY and count == 1 else 0.0
        set_site(world, 0, let_go(rules, leader.species, base, leader.side, height))
        return _place_rest(world, channel, base, 1)
    if leader.reactant != NONE:
        base = spots_of(event)[leader.reactant]
        way = scaled(way, -1.0 if residents == 2 and leader.reactant == 0 else 1.0)
    set_site(world, 0, base)
    if count == 1:
        return True
    second = product_of(rules, channel, 1)
    if attempt or residents != 1 + rules.species[second.species].resident:
        way = direction(next_seed(world), 3)
    distance, share = contact_of(rules, leader.species, second.species) * (1.0 + gap), 0.0
    fits = True
    if rules.species[second.species].resident and leader.reactant == NONE:
        share = share_of(rules, leader.species, second.species)
        back = Leg(leader.species, base, scaled(way, -1.0))
        spot, fits = spot_beside(rules, back, leader.species, NONE, share * distance, 0.0)
        set_site(world, 0, spot)
    ahead = Leg(leader.species, base, way)
    spot, free = spot_beside(
        rules, ahead, second.species, second.side, (1.0 - share) * distance, channel.skirt
    )
    set_site(world, 1, spot)
    return fits and free and _place_rest(world, channel, base, 2)


@compiled
def _scene(world: World, event: Event) -> tuple[Spot, Vector, int]:
    """The spot of the surface. For a pair also its residents, and a direction: to the one in the
    volume, or else to the first."""
    rules, species, (first, second) = world.rules, world.particles.species, spots_of(event)
    if event.kind != MEETING:
        return second, first.point, 0
    own, other = species[event.first], species[event.second]
    way = separation(rules, own, first, other, second)
    if not norm(way) < 1e300:  # only rounding at a sharp edge can part them
        way = scaled(direction(next_seed(world), 3), contact_of(rules, own, other))
    if not rules.species[own].resident:
        return second, way, 1
    if not rules.species[other].resident:
        return first, scaled(way, -1.0), 1
    share = share_of(rules, own, other)
    return first if share == 0.0 else walked(rules, second, scaled(way, 1.0 - share)), way, 2


@compiled
def _place_rest(world: World, channel: Channel, base: Spot, first: int) -> bool:
    """Each touches the leader, or failing that lies a little farther out."""
    rules, leader = world.rules, product_of(world.rules, channel, 0)
    for k in range(first, channel.product_count):
        product, origin, fits = product_of(rules, channel, k), site_spot(world, 0), False
        distance = contact_of(rules, leader.species, product.species)
        if not rules.species[leader.species].resident and product.side != leader.side:
            origin = let_go(rules, product.species, base, product.side, 0.0)
            set_site(world, k, origin)
            fits = first_clash(world, channel, k, origin) == NONE
        for _ in range(0 if fits else MOST_DIRECTIONS):
            ahead = Leg(leader.species, origin, direction(next_seed(world), 3))
            spot, fits = spot_beside(rules, ahead, product.species, product.side, distance, 0.0)
            set_site(world, k, spot)
            if fits and first_clash(world, channel, k, spot) == NONE:
                break
            distance, fits = distance * (1.0 + _OUTWARD * fits), False
        if not fits:
            return False
    return True
