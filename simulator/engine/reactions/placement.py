"""Where the products of a reaction land. They are placed as at the end of the step."""

import math

from ..boundaries import folded, nearest, wall_holds
from ..events.state import BIRTH, MEETING, Event
from ..neighbors.queries import are_overlapping, is_blocked
from ..pairs.laws import read_gap, read_line
from ..parameters import DISTANCE_NODES, NONE, Channel, Product, Rules, pair_index, share_of
from ..particles.columns import end_of, is_new, move_of
from ..toolkit.compiler import compiled, inlined
from ..toolkit.randomness import child, direction, normal_vector, uniform
from ..toolkit.vectors import Vector, add, along, dot, norm, scaled, subtract, unit
from ..world import World

_CLEAR = 1.0 + 1e-6  # of contact: survives the rounding of a kept particle's float32 move
_TRIES = 30


@inlined
def product_of(rules: Rules, channel: Channel, k: int) -> Product:
    return rules.products[channel.first_product + k]


@inlined
def site_of(world: World, k: int) -> Vector:
    site = world.reactions.sites[k]
    return site.x, site.y, site.z


@inlined
def _set_site(world: World, k: int, point: Vector) -> None:
    site = world.reactions.sites[k]
    site.x, site.y, site.z = point


@compiled
def reaction_centre(world: World, event: Event) -> Vector:
    """The reactants' centre of diffusion at the end of the step, or a birth's random place."""
    rules, species = world.rules, world.particles.species
    if event.kind == BIRTH:
        axes, seed = rules.axes, child(event.seed, 0)
        z = uniform(seed, 2) * axes[2].size * (rules.dim - 2)
        return uniform(seed, 0) * axes[0].size, uniform(seed, 1) * axes[1].size, z
    point = end_of(world, event.first)
    if event.second == NONE:
        return point
    other, share = (
        end_of(world, event.second),
        share_of(rules, species[event.first], species[event.second]),
    )
    # An immobile reactant's place passes to its product without rounding.
    return other if share == 1.0 else along(point, nearest(rules, subtract(other, point)), share)


@compiled
def place_in_time(world: World, event: Event, centre: Vector) -> Vector:
    """The centre, taken back along its move to the time of the event."""
    particles = world.particles
    move = (0.0, 0.0, 0.0) if event.first == NONE else move_of(particles, event.first)
    if event.second != NONE:
        species = particles.species
        share = share_of(world.rules, species[event.first], species[event.second])
        move = along(scaled(move, 1.0 - share), move_of(particles, event.second), share)
    return folded(world.rules, along(centre, move, event.time - 1.0))


@compiled
def find_sites(world: World, event: Event, channel: Channel, centre: Vector) -> bool:
    """Fill `reactions.sites`, and say whether the products fit between the walls."""
    if channel.product_count == 0:
        return True
    for attempt in range(_TRIES):
        seed = child(child(event.seed, 1), attempt)
        if _try_sites(world, event, channel, centre, seed):
            return True
        if channel.reversible:  # the reverse has no second try, so balance forbids one here
            break
    return False


@compiled
def _try_sites(world: World, event: Event, channel: Channel, centre: Vector, seed: int) -> bool:
    rules = world.rules
    leader = product_of(rules, channel, 0)
    if event.kind == BIRTH:
        spread = rules.species[leader.species].spread * math.sqrt(1.0 - event.time)
        centre = along(centre, normal_vector(child(seed, 0), rules.dim), spread)
    _set_site(world, 0, centre if leader.reactant == NONE else _kept_end(world, event, leader))
    if channel.product_count > 1:
        if event.kind == MEETING:
            _replace_pair(world, event, channel, centre)
        elif not _separate(world, event, channel, centre, child(seed, 1)):
            return False
    for k in range(2, channel.product_count):
        way = normal_vector(child(seed, k), rules.dim)
        spread = rules.species[product_of(rules, channel, k).species].spread * math.sqrt(
            1.0 - event.time
        )
        _find_gap(world, channel, k, along(centre, way, spread), unit(way))
    if channel.product_count > 2 and leader.reactant == NONE:
        _recentre(world, channel, centre)
    for k in range(channel.product_count):
        _set_site(world, k, folded(rules, site_of(world, k)))
        if _first_clash(world, channel, k, site_of(world, k)) != NONE:
            return False
    return True


@inlined
def _kept_end(world: World, event: Event, product: Product) -> Vector:
    return end_of(world, event.second if product.reactant else event.first)


@inlined
def _contact(rules: Rules, first: int, second: int) -> float:
    return rules.species[first].radius + rules.species[second].radius


@compiled
def _separate(world: World, event: Event, channel: Channel, centre: Vector, seed: int) -> bool:
    """Place two products that started in contact, and have had the rest of the step to part."""
    rules = world.rules
    first, second = product_of(rules, channel, 0), product_of(rules, channel, 1)
    share = 0.0 if first.reactant != NONE else share_of(rules, first.species, second.species)
    contact = _CLEAR * _contact(rules, first.species, second.species)
    offset = scaled(direction(child(seed, 0), rules.dim), contact)
    if channel.reversible and rules.reflecting:
        pair = rules.pairs[pair_index(rules, first.species, second.species)]
        if wall_holds(rules, pair, centre, offset, share, uniform(seed, 3)):
            return False
    if channel.distance == NONE:
        own, other = (
            rules.species[first.species].spread ** 2,
            rules.species[second.species].spread ** 2,
        )
        if first.reactant != NONE and not is_new(world, event.first):
            # An emitter's move is known, so it was on that move's bridge at the time.
            offset = along(offset, move_of(world.particles, event.first), event.time - 1.0)
            own *= event.time
        spread = math.sqrt((own + other) * (1.0 - event.time))
        offset = along(offset, normal_vector(child(seed, 1), rules.dim), spread)
    else:
        table = channel.distance + (0 if event.lifetime == 1.0 else DISTANCE_NODES)
        node = math.acos(1.0 - 2.0 * uniform(seed, 2)) / math.pi * (DISTANCE_NODES - 1)
        offset = scaled(offset, 1.0 + read_line(rules.tables, table, node, DISTANCE_NODES))
    _set_site(world, 0, along(centre, offset, -share))
    _set_site(world, 1, along(centre, offset, 1.0 - share))
    return True


@compiled
def _replace_pair(world: World, event: Event, channel: Channel, centre: Vector) -> None:
    """Two products of a pair take over its direction and the gap between its surfaces."""
    rules, species = world.rules, world.particles.species
    first, second = product_of(rules, channel, 0), product_of(rules, channel, 1)
    old_first, old_second = species[event.first], species[event.second]
    ends = end_of(world, event.first), end_of(world, event.second)
    offset = nearest(rules, subtract(ends[1], ends[0]))
    gap = max(norm(offset) - _contact(rules, old_first, old_second), 0.0)
    contact = _CLEAR * _contact(rules, first.species, second.species)
    share = share_of(rules, first.species, second.species)
    if channel.distance != NONE:
        pair = rules.pairs[pair_index(rules, old_first, old_second)]
        gap = contact * read_gap(rules, pair, channel.distance, gap / pair.contact)
    if first.reactant == NONE:
        _set_site(world, 0, along(centre, unit(offset), -share * (contact + gap)))
        _set_site(world, 1, along(centre, unit(offset), (1.0 - share) * (contact + gap)))
        return
    # Beside a catalyst the product takes the substrate's place, unless it has to part from it.
    own, other = ends[first.reactant], ends[1 - first.reactant]
    way, push = scaled(unit(offset), 1.0 - 2.0 * first.reactant), 0.0
    if channel.distance != NONE or are_overlapping(
        world, first.species, own, second.species, other
    ):
        push = contact + gap - norm(offset)
    _set_site(world, 0, along(own, way, -share * push))
    _set_site(world, 1, along(other, way, (1.0 - share) * push))


@compiled
def _first_clash(world: World, channel: Channel, k: int, point: Vector) -> int:
    """An earlier product that product `k` would overlap at `point`."""
    species = product_of(world.rules, channel, k).species
    for earlier in range(k):
        other = product_of(world.rules, channel, earlier).species
        if are_overlapping(world, species, point, other, site_of(world, earlier)):
            return earlier
    return NONE


@compiled
def _find_gap(world: World, channel: Channel, k: int, point: Vector, way: Vector) -> None:
    """A third or later product goes on from where it diffused to, until it clears the others."""
    rules = world.rules
    for _ in range(k):
        earlier = _first_clash(world, channel, k, point)
        if earlier == NONE:
            break
        own, other = product_of(rules, channel, k), product_of(rules, channel, earlier)
        contact = _CLEAR * _contact(rules, own.species, other.species)
        offset = nearest(rules, subtract(site_of(world, earlier), point))
        ahead = dot(offset, way)
        point = along(point, way, ahead + math.sqrt(ahead**2 + contact**2 - dot(offset, offset)))
    _set_site(world, k, point)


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
        _set_site(world, k, add(site_of(world, k), scaled(shift, 1.0 / total)))


@compiled
def sites_are_free(world: World, event: Event, channel: Channel) -> bool:
    """Whether no product would overlap a bystander."""
    for k in range(channel.product_count):
        species = product_of(world.rules, channel, k).species
        if is_blocked(world, species, site_of(world, k), event.first, event.second, 0):
            return False
    return True
