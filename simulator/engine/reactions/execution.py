"""Carrying out the step's events in order of time, so that the earliest wins a contest."""

from ..boundaries import folded, nearest
from ..events.queue import is_cancelled, places_of, schedule, set_spots, spots_of, take_earliest
from ..events.state import BIRTH, DECAY, EXIT, MEETING, NEXT_PIECE, TOUCH, Event
from ..motion.charted import near_to
from ..motion.overlaps import queue_overlap_check
from ..motion.pieces import begin_piece
from ..parameters import NONE, Channel
from ..particles.columns import prefetch_particle
from ..particles.slots import allocate
from ..paths.knots import destroy, place_at, spot_at
from ..paths.reflections import undo_reflection
from ..surfaces.regions import is_active
from ..surfaces.spots import Spot
from ..toolkit.compiler import compiled, inlined
from ..toolkit.vectors import add, subtract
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
    next_uniform,
    species_total,
    stop,
    tally,
)
from .bystanders import settle_bystanders
from .channels import ANY_PRODUCT, choose_channel
from .placement import (
    AT_WALL,
    BLOCKED,
    PLACED,
    find_sites,
    keeps_path,
)
from .restarts import go_on, look_around, part_again
from .sites import product_of, site_of, site_spot
from .surface_placement import let_go
from .unimolecular import begin_path, schedule_birth

_EVENTS_BETWEEN_PAUSES = 20_000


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
            begin_piece(world, event.first, event.time, True, False)
        elif event.kind == EXIT:
            destroy(world, event.first)
            tally(world, ABSORBED, 1)
        elif event.kind == MEETING and not _orient(world, event):
            _undo_encounters(world, event, NONE)
            part_again(world, event)
        else:
            _react(world, event, world.rules.channels[event.channel])
    stop(world, PAUSED)


@inlined
def _prefetch_next(world: World) -> None:
    if world.queue.count:
        prefetch_particle(world.particles, max(world.queue.events[1].first, 0))
        prefetch_particle(world.particles, max(world.queue.events[1].second, 0))


@compiled
def _orient(world: World, event: Event) -> bool:
    """Choose a pair's channel, if any happens there, and put it in the order of its reactants."""
    rules, species = world.rules, world.particles.species
    if event.channel == NONE:
        event.channel = choose_channel(
            world, event.first, event.second, spots_of(event), ANY_PRODUCT
        )
        if event.channel == NONE:
            return False
    first, second = species[event.first], species[event.second]
    by_coin = first == second and next_uniform(world) < 0.5
    if by_coin or first != rules.channels[event.channel].first_reactant:
        event.first, event.second = event.second, event.first
        own, other = spots_of(event)
        set_spots(event, other, own)
    return True


@compiled
def _react(world: World, event: Event, channel: Channel) -> None:
    particles = world.particles
    if particles.used + channel.product_count > particles.capacity:
        stop(world, NEEDS_PARTICLES)
        return
    if event.kind == BIRTH:
        schedule_birth(world, event.channel, event.time)
    elif event.kind == DECAY:
        spot = spot_at(world, event.first, event.time)
        set_spots(event, spot, spot)
        if not is_active(world.rules, event.channel, spot, NONE):
            go_on(world, event, event.first, spot)
            return
    elif event.kind == MEETING:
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
        go_on(world, event, event.first, spots_of(event)[0])
    elif event.kind == TOUCH:
        species, wall = particles.species[event.first], spots_of(event)[1]
        go_on(
            world, event, event.first, let_go(world.rules, species, wall, channel.side, channel.gap)
        )
    elif event.kind == MEETING:
        part_again(world, event)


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
    if going_on != NONE and channel.product_count > 1 and not rules.surface_count:
        places = places_of(event)
        own = place_at(world, _reactant(event, going_on), event.time)
        offset = nearest(rules, subtract(places[1 - going_on], places[going_on]))
        other = folded(rules, add(own, offset))
        first, second = (other, own) if going_on else (own, other)
        set_spots(event, Spot(first, 0), Spot(second, 0))
    if exposed:
        _undo_encounters(world, event, going_on)


@compiled
def _undo_encounters(world: World, event: Event, going_on: int) -> None:
    """Those of a pair's members whose paths end here."""
    for which in range(2):
        while which != going_on:
            moved = undo_reflection(world, _reactant(event, which), event.time)
            if moved == NONE:
                break
            queue_overlap_check(world, moved)
    for which in range(2):
        if which != going_on:
            settle_bystanders(world, event, _reactant(event, which), places_of(event)[which])


@compiled
def _carry_out(world: World, event: Event, channel: Channel) -> None:
    rules, sites, kept = world.rules, world.reactions.sites, 0
    tally(world, REACTED, channel.label != NONE)
    if rules.logging and channel.label != NONE:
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
            sites[k].particle = allocate(world, product.species, site_spot(world, k))
        site = site_spot(world, k)
        if product.reactant != NONE:  # stays on its own side of a periodic face
            site = near_to(world, site, places_of(event)[product.reactant])
        if sites[k].starts:
            begin_path(world, sites[k].particle, site, event.time)
    for k in range(channel.product_count):
        if sites[k].starts:
            look_around(world, sites[k].particle, event)


@compiled
def _react_again(world: World, event: Event, channel: Channel) -> None:
    """Two products that do not get as far as their gap, nor give back their parent."""
    i, j = world.reactions.sites[0].particle, world.reactions.sites[1].particle
    spots = site_spot(world, 0), site_spot(world, 1)
    other = choose_channel(world, i, j, spots, channel.first_reactant)
    if other != NONE:
        following = schedule(world, MEETING, event.time, i, j)
        following.channel = other
        set_spots(following, spots[0], spots[1])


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
