"""Carrying out the step's events in order of time, so that the earliest wins a contest."""

from ..events.queue import is_gone, take_earliest
from ..events.state import BIRTH, DECAY, EXIT, MEETING, Event
from ..neighbors.cell_list import set_move
from ..neighbors.new_cells import insert_new, remove_new
from ..parameters import NONE, Channel, pair_index
from ..particles.columns import end_of, is_new, prefetch_particle, start_of, write_start
from ..particles.slots import allocate, deallocate
from ..particles.state import CONTESTED, EXITING
from ..toolkit.compiler import compiled, inlined
from ..toolkit.randomness import child, uniform
from ..toolkit.vectors import Vector, norm, subtract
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
    World,
    stop,
    tally,
)
from .placement import (
    find_sites,
    place_in_time,
    product_of,
    reaction_centre,
    site_of,
    sites_are_free,
)
from .secondary import (
    ANY_PRODUCT,
    choose_channel,
    follow_exit,
    inherit_exit,
    schedule_next_decay,
    test_bystanders,
    test_siblings,
)
from .unimolecular import schedule_birth

_EVENTS_BETWEEN_PAUSES = 200_000


@compiled
def run_events(world: World) -> None:
    for _ in range(_EVENTS_BETWEEN_PAUSES):
        if world.queue.count == 0 or world.status != RUNNING:
            return
        event = take_earliest(world)
        _prefetch_next(world)
        if is_gone(world, event.first, event.first_id):
            continue
        if event.kind == EXIT:
            _destroy(world, event.first)
            tally(world, ABSORBED, 1)
        elif not is_gone(world, event.second, event.second_id):
            if event.kind == MEETING:
                _orient(world, event)
            _react(world, event, world.rules.channels[event.channel])
    if world.status == RUNNING:
        stop(world, PAUSED)


@inlined
def _prefetch_next(world: World) -> None:
    if world.queue.count:
        prefetch_particle(world.particles, max(world.queue.events[1].first, 0))
        prefetch_particle(world.particles, max(world.queue.events[1].second, 0))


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
        stop(world, NEEDS_PARTICLES)
        return
    if event.kind == BIRTH:
        schedule_birth(world, event.channel, event.time, child(event.seed, 4))
    centre = reaction_centre(world, event)
    fits = find_sites(world, event, channel, centre)
    if fits and sites_are_free(world, event, channel):
        _carry_out(world, event, channel, place_in_time(world, event, centre))
    elif fits or not channel.reversible:  # a wall that undoes a release is rebinding, not refusal
        tally(world, REFUSED, 1)
    if event.kind == DECAY and not is_gone(world, event.first, event.first_id):
        schedule_next_decay(world, event.first, event.time, event.lifetime, child(event.seed, 5))


@compiled
def _carry_out(world: World, event: Event, channel: Channel, place: Vector) -> None:
    tally(world, REACTED, 1)
    if world.rules.logging:
        _log(world, event, channel, place)
    marks, queued = (
        (_marks_of(world, event.first), _marks_of(world, event.second)),
        world.queue.count,
    )
    _replace_reactants(world, event, channel)
    _follow_products(world, event, channel)
    if world.rules.absorbing:
        _follow_exits(world, event, channel, place, marks)
    # A bisected time is only logged where no other event's order depends on it.
    alone = world.queue.count == queued and not (marks[0] | marks[1]) & CONTESTED
    if alone and event.refined != NONE and world.status == RUNNING:
        world.reactions.log[world.pending[LOGGED] - 1].time = _clock(world, event.refined)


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
            i = world.reactions.sites[k].particle = event.second if reactant else event.first
            _relocate(world, i, site_of(world, k))
    if event.first != NONE and not kept & 1:
        _destroy(world, event.first)
    if event.second != NONE and not kept & 2:
        _destroy(world, event.second)
    for k in range(channel.product_count):
        product = product_of(world.rules, channel, k)
        if product.reactant == NONE:
            i = world.reactions.sites[k].particle = allocate(
                world, product.species, site_of(world, k)
            )
            insert_new(world, i)


@compiled
def _destroy(world: World, i: int) -> None:
    if is_new(world, i):
        remove_new(world, i)
    deallocate(world, i)


@compiled
def _relocate(world: World, i: int, point: Vector) -> None:
    if is_new(world, i):
        remove_new(world, i)
        write_start(world.particles, i, point)
        insert_new(world, i)
    elif norm(subtract(point, end_of(world, i))) > 0.0:
        set_move(world, i, subtract(point, start_of(world.particles, i)))


@compiled
def _follow_products(world: World, event: Event, channel: Channel) -> None:
    sites, seed = world.reactions.sites, child(event.seed, 6)
    for k in range(channel.product_count):
        if product_of(world.rules, channel, k).reactant == NONE:
            i, own = sites[k].particle, child(seed, k)
            sibling = sites[0].particle if k == 1 else NONE
            schedule_next_decay(world, i, event.time, 1.0 - event.time, child(own, 0))
            test_bystanders(world, i, event.time, sibling, child(own, 1))
    if channel.product_count > 1:
        test_siblings(world, event, channel, child(event.seed, 7))


@compiled
def _follow_exits(
    world: World, event: Event, channel: Channel, place: Vector, marks: tuple[int, int]
) -> None:
    for k in range(channel.product_count):
        i, seed = world.reactions.sites[k].particle, child(child(event.seed, 8), k)
        catalyst = product_of(world.rules, channel, 0).reactant
        if product_of(world.rules, channel, k).reactant != NONE:
            inherit_exit(world, i, event.time, False, seed)  # it may have been pushed out
        elif event.kind == DECAY and channel.product_count == 1:
            inherit_exit(world, i, event.time, marks[0] & EXITING != 0, seed)
        elif event.kind == MEETING and catalyst != NONE and k == 1:
            inherit_exit(world, i, event.time, marks[1 - catalyst] & EXITING != 0, seed)
        else:
            follow_exit(world, i, event.time, place, seed)


@inlined
def _clock(world: World, time: float) -> float:
    return world.anchor_time + (world.steps - world.anchor_step + time) * world.rules.dt


@compiled
def _log(world: World, event: Event, channel: Channel, place: Vector) -> None:
    if world.pending[LOGGED] == world.reactions.log_room:
        stop(world, NEEDS_LOG)
        return
    entry = world.reactions.log[world.pending[LOGGED]]
    tally(world, LOGGED, 1)
    entry.time, entry.channel = _clock(world, event.time), channel.label
    entry.first_id, entry.second_id = event.first_id, event.second_id
    entry.new_id = world.pending[NEXT_ID]
    entry.x, entry.y, entry.z = place
