"""Carrying out the step's events in order of time, so that the earliest wins a contest."""

from ..boundaries import folded, is_beyond_walls, nearest
from ..events.queue import is_cancelled, places_of, schedule, set_places, take_earliest
from ..events.state import BIRTH, DECAY, EXIT, MEETING, NEXT_PIECE, Event
from ..motion.meeting import pair_of
from ..motion.overlaps import queue_overlap_check
from ..motion.pieces import begin_piece
from ..parameters import NONE, Channel, Pair, Rules, share_of
from ..particles.columns import prefetch_particle
from ..particles.slots import allocate
from ..paths.knots import destroy, place_at
from ..paths.reflections import undo_reflection
from ..toolkit.compiler import compiled, inlined
from ..toolkit.randomness import direction
from ..toolkit.vectors import add, along, subtract, unit
from ..world import (
    ABSORBED,
    LOGGED,
    NEEDS_LOG,
    NEEDS_PARTICLES,
    NEXT_ID,
    PAUSED,
    REACTED,
    REFUSED,
    RUNNING,
    UNPLACED,
    World,
    next_seed,
    next_uniform,
    species_total,
    stop,
    tally,
)
from .bystanders import settle_bystanders
from .placement import (
    AT_WALL,
    BLOCKED,
    CLEAR,
    PLACED,
    find_sites,
    keeps_path,
    product_of,
    reaction_centre,
    site_of,
)
from .unimolecular import begin_path, looks_around, schedule_birth

_EVENTS_BETWEEN_PAUSES = 20_000
_ANY_PRODUCT = -2  # bars none
_MOST_DIRECTIONS = 100


@compiled
def run_events(world: World) -> None:
    for _ in range(_EVENTS_BETWEEN_PAUSES):
        if world.queue.count == 0 or world.status != RUNNING:
            return
        event = take_earliest(world)
        _prefetch_next(world)
        if is_cancelled(world, event):
            continue
        if event.kind == NEXT_PIECE:
            begin_piece(world, event.first, event.time, True)
        elif event.kind == EXIT:
            destroy(world, event.first)
            tally(world, ABSORBED, 1)
        else:
            if event.kind == MEETING:
                _orient(world, event)
            _react(world, event, world.rules.channels[event.channel])
    stop(world, PAUSED)


@inlined
def _prefetch_next(world: World) -> None:
    if world.queue.count:
        prefetch_particle(world.particles, max(world.queue.events[1].first, 0))
        prefetch_particle(world.particles, max(world.queue.events[1].second, 0))


@compiled
def _choose_channel(rules: Rules, pair: Pair, barred_product: int, level: float) -> int:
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
def _orient(world: World, event: Event) -> None:
    """Choose a pair's channel, and put the pair in the order of its reactants."""
    rules, species = world.rules, world.particles.species
    if event.channel == NONE:
        pair = pair_of(world, event.first, event.second)
        event.channel = _choose_channel(rules, pair, _ANY_PRODUCT, next_uniform(world))
    first, second = species[event.first], species[event.second]
    by_coin = first == second and next_uniform(world) < 0.5
    if by_coin or first != rules.channels[event.channel].first_reactant:
        event.first, event.second = event.second, event.first
        own, other = places_of(event)
        set_places(event, other, own)


@compiled
def _react(world: World, event: Event, channel: Channel) -> None:
    particles = world.particles
    if particles.used + channel.product_count > particles.capacity:
        stop(world, NEEDS_PARTICLES)
        return
    if event.kind == BIRTH:
        schedule_birth(world, event.channel, event.time)
    elif event.kind == DECAY:
        point = place_at(world, event.first, event.time)
        set_places(event, point, point)
    else:
        _prepare_pair(world, event, channel)
    escapes = channel.escape == 1.0 or next_uniform(world) < channel.escape
    outcome = find_sites(world, event, channel, channel.gap if escapes else 0.0)
    if outcome == PLACED:
        _carry_out(world, event, channel)
        if not escapes:
            _react_again(world, event, channel)
        return
    tally(world, REFUSED, outcome != AT_WALL)  # a release into a wall is only a rate that is lower
    if outcome == BLOCKED and not channel.reversible:
        species = product_of(world.rules, channel, channel.product_count - 1).species
        tally(world, species_total(world, UNPLACED, species), 1)
    if event.kind == DECAY:
        begin_path(world, event.first, places_of(event)[0], event.time)
        _look_around(world, event.first, event)
    elif event.kind == MEETING:
        _part_again(world, event)


@inlined
def _reactant(event: Event, which: int) -> int:
    return event.second if which else event.first


@inlined
def _goes_on(world: World, event: Event, channel: Channel, k: int) -> bool:
    """Whether a product is a reactant that keeps its path."""
    which = product_of(world.rules, channel, k).reactant
    return event.kind == MEETING and which != NONE and keeps_path(world, event, channel, which)


@compiled
def _prepare_pair(world: World, event: Event, channel: Channel) -> None:
    """Put a reaction on the path of a catalyst that keeps it, and settle those around it."""
    rules, going_on, exposed = world.rules, NONE, False
    for k in range(channel.product_count):
        product = product_of(rules, channel, k)
        if _goes_on(world, event, channel, k):
            going_on = product.reactant
        else:
            exposed |= rules.species[product.species].group != NONE
    if going_on != NONE and channel.product_count > 1:
        places = places_of(event)
        own = place_at(world, _reactant(event, going_on), event.time)
        offset = nearest(rules, subtract(places[1 - going_on], places[going_on]))
        other = folded(rules, add(own, offset))
        set_places(event, other if going_on else own, own if going_on else other)
    for which in range(2 if exposed else 0):
        while which != going_on:
            moved = undo_reflection(world, _reactant(event, which), event.time)
            if moved == NONE:
                break
            queue_overlap_check(world, moved)
    for which in range(2 if exposed else 0):
        if which != going_on:
            settle_bystanders(world, event, _reactant(event, which), places_of(event)[which])


@compiled
def _carry_out(world: World, event: Event, channel: Channel) -> None:
    rules, sites, kept = world.rules, world.reactions.sites, 0
    tally(world, REACTED, 1)
    if rules.logging:
        _log(world, event, channel)
    for k in range(channel.product_count):
        which = product_of(rules, channel, k).reactant
        sites[k].starts = not _goes_on(world, event, channel, k)
        if which != NONE:
            kept |= 1 << which
            sites[k].particle = _reactant(event, which)
    for which in range(2):
        if _reactant(event, which) != NONE and not kept >> which & 1:
            destroy(world, _reactant(event, which))
    for k in range(channel.product_count):
        product = product_of(rules, channel, k)
        if product.reactant == NONE:
            sites[k].particle = allocate(world, product.species, site_of(world, k))
        site = site_of(world, k)
        if product.reactant != NONE:  # stays on its own side of a periodic face
            own = places_of(event)[product.reactant]
            site = add(own, nearest(rules, subtract(site, own)))
        if sites[k].starts:
            begin_path(world, sites[k].particle, site, event.time)
    for k in range(channel.product_count):
        if sites[k].starts:
            _look_around(world, sites[k].particle, event)


@compiled
def _look_around(world: World, i: int, event: Event) -> None:
    rules = world.rules
    if looks_around(rules, rules.species[world.particles.species[i]]):
        begin_piece(world, i, event.time, not (rules.literal and event.kind == MEETING))


@compiled
def _react_again(world: World, event: Event, channel: Channel) -> None:
    """Two products that do not get as far as their gap, nor give back their parent."""
    i, j = world.reactions.sites[0].particle, world.reactions.sites[1].particle
    pair = pair_of(world, i, j)
    other = _choose_channel(world.rules, pair, channel.first_reactant, next_uniform(world))
    if other != NONE:
        following = schedule(world, MEETING, event.time, i, j)
        following.channel = other
        set_places(following, site_of(world, 0), site_of(world, 1))


@compiled
def _part_again(world: World, event: Event) -> None:
    """A pair that could not react goes on as if it had been released."""
    rules, species, (own, other) = world.rules, world.particles.species, places_of(event)
    i, j, pair = event.first, event.second, pair_of(world, event.first, event.second)
    share, centre = share_of(rules, species[i], species[j]), reaction_centre(world, event)
    way, distance = (
        unit(nearest(rules, subtract(other, own))),
        CLEAR * pair.contact * (1.0 + pair.gap),
    )
    first = second = centre
    for _ in range(_MOST_DIRECTIONS):
        first, second = (
            along(centre, way, -share * distance),
            along(centre, way, (1.0 - share) * distance),
        )
        if not (is_beyond_walls(rules, first) or is_beyond_walls(rules, second)):
            break
        way = direction(next_seed(world), rules.dim)
    # Each stays on its own side of a periodic face.
    first = folded(rules, add(own, nearest(rules, subtract(first, own))))
    second = folded(rules, add(other, nearest(rules, subtract(second, other))))
    if share > 0.0:
        begin_path(world, i, first, event.time)
    if share < 1.0:
        begin_path(world, j, second, event.time)
    if share > 0.0:
        _look_around(world, i, event)
    if share < 1.0:
        _look_around(world, j, event)


@inlined
def _id_of(world: World, i: int) -> int:
    return NONE if i == NONE else world.particles.ids[i]


@compiled
def _log(world: World, event: Event, channel: Channel) -> None:
    if world.pending[LOGGED] == world.reactions.log_room:
        stop(world, NEEDS_LOG)
        return
    entry = world.reactions.log[world.pending[LOGGED]]
    tally(world, LOGGED, 1)
    entry.time = world.anchor_time + (world.steps - world.anchor_step + event.time) * world.rules.dt
    entry.channel, entry.new_id = channel.label, world.pending[NEXT_ID]
    entry.first_id, entry.second_id = _id_of(world, event.first), _id_of(world, event.second)
    entry.x, entry.y, entry.z = site_of(world, channel.product_count)
