"""One pair over one stretch of time, in a model with surfaces. Compare `meeting.py`."""

from typing import NamedTuple

from ..boundaries import Contact, find_contact, flipped, missed, nearest
from ..events.queue import schedule, set_spots
from ..events.state import MEETING
from ..neighbors.prefilter import stay_seed
from ..pairs.laws import (
    Law,
    Move,
    encounter_outcome,
    encounter_probability,
    law_over,
    on_a_rung,
    reaction_delay,
)
from ..parameters import IN_VOLUME, MIXED, NONE, ON_SURFACE, Pair, ladder_of, share_of
from ..paths.knots import leg_between
from ..paths.reflections import reflect_off
from ..surfaces.billiards import freer_of, is_visible, posed
from ..surfaces.charts import (
    Chart,
    Leg,
    chart_of,
    eye_of,
    is_swapped,
    spot_beside,
    stretched,
    unfolded,
)
from ..surfaces.regions import is_allowed
from ..surfaces.spots import NOWHERE, Spot, turned, turned_back
from ..surfaces.weights import chances_at_wall, chances_in_volume, screen, weight_of_stay
from ..toolkit.compiler import compiled, inlined
from ..toolkit.randomness import direction
from ..toolkit.vectors import Vector, add, along, dot, norm, scaled, subtract
from ..world import MET, World, next_seed, next_uniform, tally
from .meeting import contact_points, has_tables, pair_of, reactivity, reacts
from .overlaps import queue_overlap_check

MOST_DIRECTIONS = 100


class Encounter(NamedTuple):
    contact: Contact  # its image is NONE if there was none
    law: Law
    move: Move  # reflected
    shift: Vector  # of the separation, in the chart
    h: float  # with which it has reacted, or 0


@compiled
def meet_in_chart(
    world: World, i: int, j: int, times: tuple[float, float], level: float, sampled: float
) -> None:
    """Test a pair for an encounter. If it had one, reflect it, and perhaps schedule a reaction."""
    rules, species, pair = world.rules, world.particles.species, pair_of(world, i, j)
    i, j = (j, i) if is_swapped(rules, species[i], species[j]) else (i, j)
    own, own_frame = leg_between(world, i, times[0], times[1])
    other, other_frame = leg_between(world, j, times[0], times[1])
    chart = chart_of(rules, pair, own, other)
    found = encounter(world, i, j, chart, other.start, times, level, sampled)
    if found.contact.image == NONE:
        return
    share = share_of(rules, own.species, other.species)
    if share > 0.0:
        shift = own_shift(pair, chart, found.shift, share)
        reflect_off(world, j, i, times[1], turned_back(own_frame, shift))
        queue_overlap_check(world, i)
    if share < 1.0:
        shift = flipped(scaled(found.shift, 1.0 - share), found.contact.image)
        reflect_off(world, i, j, times[1], turned_back(other_frame, shift))
        queue_overlap_check(world, j)
    tally(world, MET, 1)
    if found.h > 0.0:
        _schedule_reaction(world, i, j, times, (own, other), chart, found)


@inlined
def own_shift(pair: Pair, chart: Chart, shift: Vector, share: float) -> Vector:
    """The first member's share of a change in the separation. Across a surface, all is its own."""
    own = scaled(shift, -share)
    if pair.kind == MIXED:
        return along(own, chart.normal, dot(shift, chart.normal) * (share - 1.0 / pair.stretch))
    return unfolded(own, chart.normal, chart.own_normal) if pair.kind == ON_SURFACE else own


@compiled
def encounter(
    world: World,
    i: int,
    j: int,
    chart: Chart,
    base: Spot,
    times: tuple[float, float],
    level: float,
    sampled: float,
) -> Encounter:
    """Of a pair in the order of its chart. `base` is where the second starts."""
    rules, species, pair = world.rules, world.particles.species, pair_of(world, i, j)
    length, ladder = times[1] - times[0], ladder_of(rules, pair)
    weights = screen(
        rules, pair, pair.tau * length, chart, base, level, stay_seed(world, i, times[0])
    )
    none = Encounter(missed(), law_over(pair, 1.0), missed().move, NOWHERE, 0.0)
    if weights.most == 0.0:
        return none
    law = on_a_rung(law_over(pair, length), next_uniform(world))
    if not has_tables(world, pair, law):
        return none
    own, other, share = chart.own, chart.other, share_of(rules, species[i], species[j])
    contact = find_contact(rules, pair, law, own, other, share, level / weights.most, chart.flat)
    if contact.image == NONE:
        return none
    chance = encounter_probability(ladder, law, contact.move)
    weight = weight_of_stay(weights, chance)
    chances = _chances(world, i, j, chart, base, contact) if weights.hidden else 1
    if weight * chances < weights.most:
        if weight * chances == 0.0:
            return none
        contact = find_contact(
            rules, pair, law, own, other, share, level / (weight * chances), chart.flat
        )
        if contact.image == NONE:
            return none
    move, end = encounter_outcome(ladder, law, contact.move, contact.start, contact.end, 0)
    # One that stands in for a hidden partner was not itself in the way.
    shift = scaled(
        subtract(end, contact.end), pair.contact * (chances == 1 or level < weight * chance)
    )
    h = (
        reactivity(world, i, j, law, own, other)
        if _can_react(world, pair, base, chart.side)
        else 0.0
    )
    return Encounter(
        contact, law, move, shift, h if reacts(world, pair, law, h, contact, move, sampled) else 0.0
    )


@inlined
def _can_react(world: World, pair: Pair, base: Spot, side: int) -> bool:
    allowed = pair.h > 0.0 and not pair.confined
    for index in range(pair.first_channel, pair.last_channel if pair.confined else 0):
        allowed |= is_allowed(world.rules, index, base.domain, side)
    return allowed


@compiled
def _chances(world: World, i: int, j: int, chart: Chart, base: Spot, contact: Contact) -> int:
    """0 if a membrane lies between the two."""
    rules, species, pair = world.rules, world.particles.species, pair_of(world, i, j)
    offset = flipped(scaled(contact.start, -pair.contact), contact.image)
    distance, seed = norm(offset), next_seed(world)
    if pair.kind == IN_VOLUME:
        roamer = freer_of(rules, species[i], species[j])
        if not is_visible(rules, roamer, base, offset):
            return 0
        return chances_in_volume(rules, roamer, base, pair.contact, distance, seed) if pair.h else 1
    eye = eye_of(rules, species[i], base, chart.side, distance)
    # Just short of its start, which may lie on the surface.
    target = along(base.point, stretched(offset, chart.normal, 1.0 / pair.stretch), 1.0)
    if not is_visible(rules, species[i], eye, scaled(subtract(target, eye.point), 0.999)):
        return 0
    return (
        chances_at_wall(rules, species[i], eye, base.point, pair.contact, distance, seed)
        if pair.h
        else 1
    )


@compiled
def _schedule_reaction(
    world: World,
    i: int,
    j: int,
    times: tuple[float, float],
    legs: tuple[Leg, Leg],
    chart: Chart,
    found: Encounter,
) -> None:
    """The second is on its own path, and the first beside it."""
    rules, pair, (own, other) = world.rules, pair_of(world, i, j), legs
    contact, law, move, _, h = found
    delay = reaction_delay(ladder_of(rules, pair), law, h, move.start_place, next_uniform(world))
    share, plane = (
        share_of(rules, own.species, other.species),
        scaled(chart.normal, pair.kind == ON_SURFACE),
    )
    steps = chart.own, chart.other
    _, point, way = contact_points(world, pair, law, h, steps, share, contact, delay, plane)
    second, frame = posed(rules, other.species, other.start, subtract(point, other.start.point))
    way = turned(frame, flipped(scaled(way, -1.0), contact.image))
    for _ in range(MOST_DIRECTIONS):
        base = Leg(other.species, second, way)
        first, fits = spot_beside(rules, base, own.species, chart.side, pair.contact, 0.0)
        if fits:
            event = schedule(world, MEETING, times[0] + delay * (times[1] - times[0]), i, j)
            set_spots(event, near_to(world, first, own.start.point), second)
            return
        way = direction(next_seed(world), rules.dim)


@inlined
def near_to(world: World, spot: Spot, point: Vector) -> Spot:
    """A spot's copy on a point's own side of the periodic faces."""
    return Spot(add(point, nearest(world.rules, subtract(spot.point, point))), spot.domain)
