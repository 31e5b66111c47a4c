"""The particles around a reaction, at its time."""

import math
from typing import NamedTuple

from ..boundaries import find_contact, flipped, nearest
from ..events.queue import spots_of
from ..events.state import Event
from ..motion.charted import encounter, own_shift
from ..motion.forces import potential_node
from ..motion.meeting import has_tables, pair_of, reactivity, reacts
from ..motion.overlaps import queue_overlap_check
from ..motion.pieces import FAR
from ..neighbors.queries import are_overlapping, gather_on_path
from ..pairs.interpolation import read_line
from ..pairs.laws import encounter_outcome, law_over, on_a_rung
from ..parameters import MIXED, NONE, pair_index, potential_index, share_of
from ..particles.columns import species_of, spot_of
from ..paths.knots import (
    Bridge,
    bridge_at,
    draw_from,
    fix_point,
    folded_step,
    leg_from,
    place_at,
    push,
    spot_at,
)
from ..surfaces.billiards import carried
from ..surfaces.charts import Leg, chart_of, is_swapped
from ..surfaces.spots import Spot, turned_back
from ..toolkit.compiler import compiled, inlined
from ..toolkit.vectors import Vector, along, norm, scaled, subtract
from ..world import World, next_seed, next_uniform

_MOST_DRAWS = 8
_DEPLETED = 3.0  # spreads of a pair, past contact


class Surroundings(NamedTuple):
    """What a particle would find at some place."""

    movable: int  # overlaps that a push can remove
    fixed: int  # overlaps between immobile particles
    energy: float
    shade: float  # the contact distance of a resident that it would overlap, or 0


@inlined
def _is_reactant(event: Event, j: int) -> bool:
    return j == event.first or j == event.second


@compiled
def surroundings(world: World, event: Event, species: int, spot: Spot) -> Surroundings:
    rules, particles, kind = world.rules, world.particles, world.rules.species[species]
    point, movable, fixed, energy, shade = spot.point, 0, 0, 0.0, 0.0
    # At a surface, both directions of a reaction must see the residents that a step only samples.
    channel = rules.channels[event.channel]
    length = 0.0 if channel.on_surface and channel.reversible else 1.0
    for k in range(
        gather_on_path(world, species, point, 0.0, 0.0, length) if kind.group != NONE else 0
    ):
        j = world.search.neighbours[k]
        other = particles.species[j]
        index, force = pair_index(rules, species, other), potential_index(rules, species, other)
        solid = index != NONE and rules.pairs[index].followed != 0
        reach = rules.pairs[index].contact if solid else 0.0
        reach = max(reach, 0.0 if force == NONE else rules.potentials[force].end)
        if reach == 0.0 or _is_reactant(event, j):
            continue
        bridge = bridge_at(world, j, event.time)
        distance = norm(nearest(rules, subtract(spot_of(world, j, bridge.mean).point, point)))
        if distance >= reach + FAR * math.sqrt(bridge.variance):
            continue
        place = spot_at(world, j, event.time)
        if are_overlapping(world, species, spot, other, place):
            immobile = kind.spread + rules.species[other].spread == 0.0
            fixed += immobile
            shade = rules.pairs[index].contact if rules.species[other].resident else shade
            movable += not (immobile or _was_overlapping(world, event, other, place))
        distance = norm(nearest(rules, subtract(place.point, point)))
        if force != NONE and distance < rules.potentials[force].end:
            potential = rules.potentials[force]
            node = potential_node(potential, distance)
            energy += read_line(rules.potential_tables, potential.energy, node, potential.nodes)
    return Surroundings(movable, fixed, energy, shade)


@compiled
def _was_overlapping(world: World, event: Event, other: int, place: Spot) -> bool:
    """Whether a bystander overlaps a reactant. It is then not truly there, and blocks nothing."""
    species, (first, second) = world.particles.species, spots_of(event)
    kinds = world.rules.species
    for i, spot in ((event.first, first), (event.second, second)):
        # A long path from the volume comes to a surface as if no resident were in its way.
        if (
            i != NONE
            and kinds[species[i]].resident >= kinds[other].resident
            and are_overlapping(world, species[i], spot, other, place)
        ):
            return True
    return False


@compiled
def settle_bystanders(world: World, event: Event, i: int, site: Vector) -> None:
    """Draw where the neighbours of a reactant are, given that they have not reacted with it.

    They were tested over a longer time, whose reflections have been undone, and so are tested
    again up to now. A bridge alone would refill the hole that the reactant has made around itself.
    """
    rules, particles, now = world.rules, world.particles, event.time
    species = particles.species[i]
    length = now - bridge_at(world, i, now).since
    variance = 4.0 * rules.species[species].spread ** 2 * length
    for k in range(gather_on_path(world, species, site, variance, 0.0, 1.0)):
        j = world.search.neighbours[k]
        index = pair_index(rules, species, particles.species[j])
        if index == NONE or _is_reactant(event, j):
            continue
        pair = rules.pairs[index]
        if pair.sampling < 0.1 or pair.capture > 0.0:
            continue
        if pair.kind == MIXED and not rules.species[species].resident:  # the hole was its own doing
            continue
        bridge = bridge_at(world, j, now)
        tau = pair.tau * (now - max(bridge.since, now - length))
        if bridge.variance == 0.0:
            continue
        distance = norm(nearest(rules, subtract(spot_of(world, j, bridge.mean).point, site)))
        hole = pair.contact * (1.0 + _DEPLETED * math.sqrt(tau))
        if distance < hole + _DEPLETED * math.sqrt(bridge.variance):
            _settle(world, event, j, bridge)


@compiled
def _settle(world: World, event: Event, j: int, bridge: Bridge) -> None:
    first, second = spots_of(event)
    drawn = point = bridge.mean
    for _ in range(_MOST_DRAWS):
        drawn = draw_from(world, bridge)
        point, survived = _pass_by(world, event.first, first, j, drawn, bridge.since, event.time)
        if survived:
            point, survived = _pass_by(
                world, event.second, second, j, point, bridge.since, event.time
            )
        if survived:
            break
    fix_point(world, j, event.time, bridge, drawn)
    if norm(subtract(point, drawn)) > 0.0:
        push(world, j, event.time, subtract(point, drawn))
        queue_overlap_check(world, j)


@compiled
def _pass_by(
    world: World, i: int, spot: Spot, j: int, point: Vector, since: float, now: float
) -> tuple[Vector, bool]:
    """Test a neighbour's way to `point` against a reactant's way to a spot.

    Returns where the neighbour is after any reflection, and whether it has not reacted.
    """
    rules, species = world.rules, world.particles.species
    index, own_bridge = pair_index(rules, species[i], species[j]), bridge_at(world, i, now)
    since = max(since, own_bridge.since)
    if index == NONE or since >= now:
        return point, True
    pair = rules.pairs[index]
    law = on_a_rung(law_over(pair, now - since), next_uniform(world))
    if not has_tables(world, pair, law):
        return point, True
    site, start = spot.point, place_at(world, i, own_bridge.since)
    way, past = (
        nearest(rules, subtract(site, start)),
        (since - own_bridge.since) / (now - own_bridge.since),
    )
    rate = rules.species[species[i]].spread ** 2
    start = draw_from(
        world, Bridge(along(start, way, past), rate * past * (now - since), 0.0, NONE)
    )
    if rules.surface_count:
        origin = carried(rules, species[i], spot, nearest(rules, subtract(start, site)))
        leg = Leg(
            species_of(world.particles, i), origin, nearest(rules, subtract(site, origin.point))
        )
        return _pass_in_chart(world, i, leg, j, point, (since, now))
    own = folded_step(world, start, along(start, nearest(rules, subtract(site, start)), 1.0))[0]
    earlier = bridge_at(world, j, since)
    other, mirror = folded_step(world, draw_from(world, earlier), point)
    share = share_of(rules, species[i], species[j])
    contact = find_contact(rules, pair, law, own, other, share, next_uniform(world), 0)
    if contact.image == NONE:
        return point, True
    seed = next_seed(world)
    move, end = encounter_outcome(rules.ladder, law, contact.move, contact.start, contact.end, seed)
    shift = flipped(scaled(subtract(end, contact.end), pair.contact), mirror ^ contact.image)
    h = reactivity(world, i, j, law, own, other)
    return along(point, shift, 1.0), not reacts(world, pair, law, h, contact, move, 1.0)


@compiled
def _pass_in_chart(
    world: World, i: int, leg: Leg, j: int, point: Vector, times: tuple[float, float]
) -> tuple[Vector, bool]:
    pair = pair_of(world, i, j)
    passing, frame = leg_from(world, j, draw_from(world, bridge_at(world, j, times[0])), point)
    swapped = is_swapped(world.rules, leg.species, passing.species)
    own, other = (passing, leg) if swapped else (leg, passing)
    chart, (i, j) = chart_of(world.rules, pair, own, other), (j, i) if swapped else (i, j)
    found = encounter(world, i, j, chart, other.start, times, next_uniform(world), 1.0)
    shift = (
        own_shift(pair, chart, found.shift, 1.0)
        if swapped
        else flipped(found.shift, found.contact.image)
    )
    return along(point, turned_back(frame, shift), 1.0), found.h == 0.0
