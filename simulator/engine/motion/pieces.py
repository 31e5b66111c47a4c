"""The encounters of a tracked particle, which takes the step in pieces.

A piece is halved until it is simple: it keeps away from the partners that need a finer time, and
is unlikely to meet two. A pair is tested where their pieces overlap in time, by whichever particle
begins its piece last. So every pair is tested once at every time.
"""

import math

from ..boundaries import flipped, folded, may_meet, nearest
from ..events.queue import schedule
from ..events.state import NEXT_PIECE
from ..neighbors.prefilter import members_of
from ..neighbors.queries import STRAY, gather_on_path
from ..pairs.estimates import disturbance
from ..pairs.interpolation import read_line
from ..pairs.laws import LARGEST_TAU, efficiency, law_over
from ..parameters import (
    LONG_TAU,
    MIXED,
    NONE,
    Pair,
    Potential,
    ladder_of,
    pair_index,
    potential_index,
    share_of,
)
from ..particles.columns import anchor_of, move_of, spot_of, start_of, start_spot
from ..particles.state import TRACKED
from ..paths.knots import (
    bridge_at,
    drop_anchor,
    leg_between,
    next_knot,
    place_at,
    point_at,
    push,
    step_between,
    tested_until,
    track,
)
from ..surfaces.pace import widest_spread
from ..surfaces.spots import turned_back
from ..toolkit.compiler import compiled, inlined
from ..toolkit.vectors import Vector, add, along, norm, scaled, subtract
from ..world import World, next_seed, next_uniform
from .charted import meet_in_chart
from .exits import schedule_exit, schedule_touch
from .forces import pair_force, potential_node
from .meeting import meet
from .overlaps import queue_overlap_check
from .point_pairs import seek_in_piece
from .state import Partner

FAR = 2.0 * STRAY  # standard deviations, past which a particle is taken not to be
_AHEAD = 3.5  # spreads: how far a partner may come within a piece
_SHORTEST = 2.0**-44  # of a step, which leaves a time its last few bits
_SMALLEST_TAU = 1e-4  # below which a partner is a plane, and disturbs no other
_GRAZING = 0.35  # of the usual spread, since too many moves from a bent surface skim along it
_RELATED = 10.0  # contact distances, within which two tracked particles are always tested


@compiled
def track_close(world: World) -> None:
    """Track those of the pairs just found that need a finer time than the step."""
    search = world.search
    for index in range(search.task_count):
        for k in range(search.tasks[index].found):
            i, j = members_of(search.pairs[index * search.room + k])
            _track_if_needed(world, i, j)
            _track_if_needed(world, j, i)


@compiled
def _track_if_needed(world: World, i: int, j: int) -> None:
    rules, particles = world.rules, world.particles
    species, other = particles.species[i], particles.species[j]
    if particles.marks[i] & TRACKED or rules.species[species].spread == 0.0:
        return
    index = potential_index(rules, species, other)
    pulled = index != NONE and rules.potentials[index].local != 0
    if pulled or rules.resolution[species * rules.species_count + other] < 1.0:
        _track_from_start(world, i)


@compiled
def track_near_surfaces(world: World) -> None:
    """Track those for whom a step is too coarse beside a bend, a neck or the rim of a patch."""
    rules, particles = world.rules, world.particles
    for i in range(particles.count):
        species = particles.species[i]
        if rules.species[species].paced and not particles.marks[i] & TRACKED:
            widest = widest_spread(rules, species, start_spot(world, i))
            if widest < rules.species[species].spread:
                _track_from_start(world, i)


@compiled
def _track_from_start(world: World, i: int) -> None:
    middle = along(start_of(world.particles, i), move_of(world.particles, i), 0.5)
    track(world, i, 0.0, spot_of(world, i, middle).point)
    schedule(world, NEXT_PIECE, 0.0, i, NONE)


@compiled
def begin_piece(world: World, i: int, now: float, meeting: bool, let_go: bool) -> None:
    """Choose a particle's next piece, and find what it meets there: walls, and perhaps others.

    `let_go` says that it starts on a surface.
    """
    rules, kind = world.rules, world.rules.species[world.particles.species[i]]
    until, last = next_knot(world, i, now)
    if until <= now:
        return
    if rules.surface_count:
        drop_anchor(world, i, now)
    if kind.paced:
        widest = widest_spread(rules, world.particles.species[i], anchor_of(world, i))
        widest *= _GRAZING if let_go and kind.first_touch < kind.last_touch else 1.0
        parts = math.ceil((until - now) * (kind.spread / widest) ** 2 - 1e-9)
        until, last = (now + (until - now) / parts, False) if parts > 1 else (until, last)
    origin, count = point_at(world, i, now), 0
    if kind.group != NONE and meeting:
        count = _list_partners(world, i, origin, now, until)
    middle = _midpoint(world, i, origin, until)
    while (
        count
        and until - now > _SHORTEST
        and not _is_simple(world, i, origin, middle, until - now, count)
    ):
        until, last = 0.5 * (now + until), False
        middle = _midpoint(world, i, origin, until)
    track(world, i, until, middle)

    partners = world.motion.partners
    for k in range(count):  # in random order
        pick = k + int(next_uniform(world) * (count - k)) if count > 1 else k
        j, sampled = partners[pick].particle, partners[pick].sampled
        partners[pick] = partners[k]
        _test(world, i, j, now, min(until, tested_until(world, j)), sampled)
    if rules.seeks:
        seek_in_piece(world, i, spot_of(world, i, origin), (now, until))
    if rules.absorbing:
        start, end = folded(rules, origin), place_at(world, i, until)
        schedule_exit(world, i, (now, until), start, end, next_seed(world))
    if kind.first_touch < kind.last_touch:
        move = subtract(point_at(world, i, until), origin)
        schedule_touch(world, i, (now, until), move, next_seed(world))
    if not last:
        schedule(world, NEXT_PIECE, until, i, NONE)


@inlined
def _midpoint(world: World, i: int, origin: Vector, until: float) -> Vector:
    return spot_of(world, i, scaled(add(origin, point_at(world, i, until)), 0.5)).point


@inlined
def _distance(world: World, first: Vector, second: Vector) -> float:
    return norm(nearest(world.rules, subtract(second, first)))


@inlined
def _place(partner: Partner) -> Vector:
    return partner.x, partner.y, partner.z


@compiled
def _list_partners(world: World, i: int, origin: Vector, now: float, until: float) -> int:
    rules, particles, search = world.rules, world.particles, world.search
    species, length = particles.species[i], until - now
    variance, middle = (
        rules.species[species].spread ** 2 * length,
        _midpoint(world, i, origin, until),
    )
    half = 0.5 * norm(subtract(point_at(world, i, until), origin)) if rules.field_moves else 0.0
    count = 0
    for k in range(gather_on_path(world, species, middle, variance, half, length)):
        j, sampled = search.neighbours[k], float(search.sampled[k])
        other = particles.species[j]
        index, force = pair_index(rules, species, other), potential_index(rules, species, other)
        pulled = force != NONE and rules.potentials[force].local != 0
        if j == i or not (pulled or (index != NONE and _is_tested(world, rules.pairs[index], j))):
            continue
        reach = rules.potentials[force].end if pulled else 0.0
        reach = max(reach, 0.0 if index == NONE else rules.pairs[index].contact)
        bridge = bridge_at(world, j, now)
        place = spot_of(world, j, bridge.mean).point
        spread = math.sqrt(
            0.25 * variance + bridge.variance + rules.species[other].spread ** 2 * length
        )
        if _distance(world, middle, place) > reach + half + FAR * spread:
            continue
        if not pulled:
            apart = _distance(world, folded(rules, origin), place) - FAR * math.sqrt(
                bridge.variance
            )
            wanted = _sampling(world, rules.pairs[index], j, length, apart)
            if wanted < sampled and next_uniform(world) * sampled >= wanted:
                continue
            sampled = min(sampled, wanted)
        partner = world.motion.partners[count]
        partner.particle, partner.sampled = j, sampled
        partner.x, partner.y, partner.z = place_at(world, j, now)
        count += 1
    return count


@inlined
def _is_tested(world: World, pair: Pair, j: int) -> bool:
    tracked = world.particles.marks[j] & TRACKED != 0
    return pair.tau > 0.0 and pair.followed != 0 and (pair.capture == 0.0 or tracked)


@inlined
def _sampling(world: World, pair: Pair, j: int, length: float, apart: float) -> float:
    """The share of such pairs to test. Short times and pairs just born need their collisions."""
    related = world.particles.marks[j] & TRACKED != 0 and apart < _RELATED * pair.contact
    return 1.0 if related or length < min(LONG_TAU / pair.tau, 1.0) else pair.sampling


@compiled
def _is_simple(
    world: World, i: int, origin: Vector, middle: Vector, length: float, count: int
) -> bool:
    rules, species, root = world.rules, world.particles.species[i], math.sqrt(length)
    start, total, squares = folded(rules, origin), 0.0, 0.0
    for k in range(count):
        partner = world.motion.partners[k]
        other = world.particles.species[partner.particle]
        index, force = pair_index(rules, species, other), potential_index(rules, species, other)
        own, coming = STRAY * rules.species[species].spread, _AHEAD * rules.species[other].spread
        travel = math.sqrt(own * own + coming * coming)
        closest = _distance(world, middle, _place(partner)) - travel * root
        if force != NONE and length > _longest(world, rules.potentials[force], closest):
            return False
        if index == NONE or closest > rules.pairs[index].contact:
            continue
        if length > rules.resolution[species * rules.species_count + other]:
            return False
        pair = rules.pairs[index]
        tau = pair.tau * length
        if count > 1 and partner.sampled == 1.0 and tau > _SMALLEST_TAU:
            dim = ladder_of(rules, pair).dim
            R0 = max(_distance(world, start, _place(partner)) / pair.contact, 1.0)
            if pair.kind == MIXED and pair.carpet_reach < R0:
                continue
            reacting = efficiency(dim, tau, pair.h) if pair.h > 0.0 else 0.0
            upset = disturbance(dim, R0, tau, reacting, 1.0)
            weight = share_of(rules, species, other) * upset
            total, squares = total + weight, squares + weight * weight
    return total * total - squares <= rules.three_body


@inlined
def _longest(world: World, potential: Potential, distance: float) -> float:
    if distance >= potential.end or not potential.local:
        return math.inf
    node = math.floor(potential_node(potential, distance))
    return read_line(world.rules.potential_tables, potential.longest, node, potential.nodes)


@compiled
def _test(world: World, i: int, j: int, now: float, until: float, sampled: float) -> None:
    if until <= now:
        return
    rules, species = world.rules, world.particles.species
    force = potential_index(rules, species[i], species[j])
    if force != NONE and rules.potentials[force].local:
        _pull(world, i, j, rules.potentials[force], now, until)
    index = pair_index(rules, species[i], species[j])
    # Only a pair that cannot react is followed for longer than the tables reach.
    if index == NONE or rules.pairs[index].tau * (until - now) > 2.0 * LARGEST_TAU:
        return
    pair, level = rules.pairs[index], next_uniform(world)
    if rules.surface_count:
        meet_in_chart(world, i, j, (now, until), level, sampled)
        return
    own, other = step_between(world, i, now, until)[0], step_between(world, j, now, until)[0]
    if may_meet(rules, pair, pair.tau * (until - now), own, other, level, 0):
        meet(world, i, j, (now, until), law_over(pair, until - now), level, sampled)


@compiled
def _pull(world: World, i: int, j: int, potential: Potential, now: float, until: float) -> None:
    """Shift both paths, from their start, by the drift of the pair's force.

    Added to the ends alone, it would be mirrored along with the move, and leave the density at
    contact low by F sqrt(D t / pi).
    """
    rules, species = world.rules, world.particles.species
    offset = subtract(place_at(world, j, now), place_at(world, i, now))
    impulse = scaled(pair_force(rules, potential, nearest(rules, offset)), 0.5 * (until - now))
    _drift(world, i, (now, until), scaled(impulse, -(rules.species[species[i]].spread ** 2)))
    _drift(world, j, (now, until), scaled(impulse, rules.species[species[j]].spread ** 2))
    queue_overlap_check(world, j)


@compiled
def _drift(world: World, i: int, times: tuple[float, float], shift: Vector) -> None:
    if world.rules.surface_count:
        shift = turned_back(leg_between(world, i, times[0], times[1])[1], shift)
    else:
        shift = flipped(shift, step_between(world, i, times[0], times[1])[1])
    push(world, i, times[0], shift)
