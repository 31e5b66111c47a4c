"""Carrying out the step's events in order of time, so that the earliest wins a contest."""

from .agenda import is_gone, take_earliest
from .box import end_of, pair_index, set_move, start_of, summon
from .compiler import compiled, inlined
from .decays import schedule_birth
from .landing import find_sites, place_in_time, product_of, reaction_centre, site_of, sites_are_free
from .nursery import create, destroy, is_new, move_out, settle_in
from .randomness import child, uniform
from .rulebook import NONE, Channel
from .sequels import (
    ANY_PRODUCT,
    choose_channel,
    follow_bystanders,
    follow_exit,
    follow_siblings,
    follow_single,
    inherit_exit,
)
from .state import (
    ABSORBED,
    BIRTH,
    CONTESTED,
    DECAY,
    DOOMED,
    EXIT,
    LOGGED,
    MEETING,
    NEEDS_LOG,
    NEEDS_PARTICLES,
    NEXT_ID,
    PAUSED,
    REACTED,
    REFUSED,
    RUNNING,
    Event,
    World,
)
from .vectors import Vector, norm, subtract

_EVENTS_BETWEEN_PAUSES = 200_000


@compiled
def run_agenda(world: World) -> None:
    for _ in range(_EVENTS_BETWEEN_PAUSES):
        if world.agenda.count == 0 or world.status != RUNNING:
            return
        event = take_earliest(world)
        _summon_next(world)
        if is_gone(world, event.first, event.first_id):
            continue
        if event.kind == EXIT:
            destroy(world, event.first)
            world.pending[ABSORBED] += 1
        elif not is_gone(world, event.second, event.second_id):
            if event.kind == MEETING:
                _orient(world, event)
            _react(world, event, world.rules.channels[event.channel])
    if world.status == RUNNING:
        world.status = PAUSED


@inlined
def _summon_next(world: World) -> None:
    if world.agenda.count:
        summon(world.particles, max(world.agenda.events[1].first, 0))
        summon(world.particles, max(world.agenda.events[1].second, 0))


@compiled
def _orient(world: World, event: Event) -> None:
    """Choose a pair's channel, and put the pair in the order of its reactants."""
    rules, species = world.rules, world.particles.species
    first, second = species[event.first], species[event.second]
    if event.channel == NONE:
        pair = rules.pairs[pair_index(rules, first, second)]
        event.channel = choose_channel(rules, pair, ANY_PRODUCT, uniform(event.seed, 2))
    by_coin = first == second and uniform(event.seed, 3) < 0.5
    if by_coin or first != rules.channels[event.channel].first_reactant:
        event.first, event.second = event.second, event.first
        event.first_id, event.second_id = event.second_id, event.first_id


@compiled
def _react(world: World, event: Event, channel: Channel) -> None:
    particles = world.particles
    if particles.used + channel.product_count > particles.capacity:
        world.status = NEEDS_PARTICLES
        return
    if event.kind == BIRTH:
        schedule_birth(world, event.channel, event.time, child(event.seed, 4))
    centre = reaction_centre(world, event)
    fits = find_sites(world, event, channel, centre)
    if fits and sites_are_free(world, event, channel):
        _carry_out(world, event, channel, place_in_time(world, event, centre))
    elif fits or not channel.reversible:  # a wall that undoes a release is rebinding, not refusal
        world.pending[REFUSED] += 1
    if event.kind == DECAY and not is_gone(world, event.first, event.first_id):
        follow_single(world, event.first, event.time, event.lifetime, child(event.seed, 5))


@compiled
def _carry_out(world: World, event: Event, channel: Channel, place: Vector) -> None:
    world.pending[REACTED] += 1
    if world.rules.logging:
        _log(world, event, channel, place)
    marks, queued = (
        (_marks_of(world, event.first), _marks_of(world, event.second)),
        world.agenda.count,
    )
    _replace_reactants(world, event, channel)
    _follow_products(world, event, channel)
    if world.rules.absorbing:
        _follow_exits(world, event, channel, place, marks)
    # A bisected time is only logged where no other event's order depends on it.
    alone = world.agenda.count == queued and not (marks[0] | marks[1]) & CONTESTED
    if alone and event.refined != NONE and world.status == RUNNING:
        world.agenda.log[world.pending[LOGGED] - 1].time = _clock(world, event.refined)


@inlined
def _marks_of(world: World, i: int) -> int:
    return 0 if i == NONE else world.particles.marks[i]


@compiled
def _replace_reactants(world: World, event: Event, channel: Channel) -> None:
    kept = 0
    for k in range(channel.product_count):
        reactant = product_of(world.rules, channel, k).reactant
        if reactant != NONE:
            kept |= 1 << reactant
            i = world.agenda.sites[k].particle = event.second if reactant else event.first
            _relocate(world, i, site_of(world, k))
    if event.first != NONE and not kept & 1:
        destroy(world, event.first)
    if event.second != NONE and not kept & 2:
        destroy(world, event.second)
    for k in range(channel.product_count):
        product = product_of(world.rules, channel, k)
        if product.reactant == NONE:
            world.agenda.sites[k].particle = create(world, product.species, site_of(world, k))


@compiled
def _relocate(world: World, i: int, point: Vector) -> None:
    if is_new(world, i):
        move_out(world, i)
        settle_in(world, i, point)
    elif norm(subtract(point, end_of(world, i))) > 0.0:
        set_move(world, i, subtract(point, start_of(world.particles, i)))


@compiled
def _follow_products(world: World, event: Event, channel: Channel) -> None:
    sites, seed = world.agenda.sites, child(event.seed, 6)
    for k in range(channel.product_count):
        if product_of(world.rules, channel, k).reactant == NONE:
            i, own = sites[k].particle, child(seed, k)
            sibling = sites[0].particle if k == 1 else NONE
            follow_single(world, i, event.time, 1.0 - event.time, child(own, 0))
            follow_bystanders(world, i, event.time, sibling, child(own, 1))
    if channel.product_count > 1:
        follow_siblings(world, event, channel, child(event.seed, 7))


@compiled
def _follow_exits(
    world: World, event: Event, channel: Channel, place: Vector, marks: tuple[int, int]
) -> None:
    for k in range(channel.product_count):
        i, seed = world.agenda.sites[k].particle, child(child(event.seed, 8), k)
        catalyst = product_of(world.rules, channel, 0).reactant
        if product_of(world.rules, channel, k).reactant != NONE:
            inherit_exit(world, i, event.time, False, seed)  # it may have been pushed out
        elif event.kind == DECAY and channel.product_count == 1:
            inherit_exit(world, i, event.time, marks[0] & DOOMED != 0, seed)
        elif event.kind == MEETING and catalyst != NONE and k == 1:
            inherit_exit(world, i, event.time, marks[1 - catalyst] & DOOMED != 0, seed)
        else:
            follow_exit(world, i, event.time, place, seed)


@inlined
def _clock(world: World, time: float) -> float:
    return world.anchor_time + (world.steps - world.anchor_step + time) * world.rules.dt


@compiled
def _log(world: World, event: Event, channel: Channel, place: Vector) -> None:
    if world.pending[LOGGED] == world.agenda.log_room:
        world.status = NEEDS_LOG
        return
    entry = world.agenda.log[world.pending[LOGGED]]
    world.pending[LOGGED] += 1
    entry.time, entry.channel = _clock(world, event.time), channel.label
    entry.first_id, entry.second_id = event.first_id, event.second_id
    entry.new_id = world.pending[NEXT_ID]
    entry.x, entry.y, entry.z = place
