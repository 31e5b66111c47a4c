"""The reactions of pairs that are points on the scale of a step, at a cost for each reaction.

Such a pair reacts at kon times the density of its separation at zero, which is a Gaussian about the
separation at the start. That Gaussian is split in two. One particle draws the wide part, as the
trials of a Poisson process. The narrow part, the kernel, weighs the partners that start near there.
"""

import math

from ..boundaries import flipped, folded, is_beyond_walls, mirror_of, nearest, wall_images
from ..events.queue import schedule, set_spots
from ..events.state import MEETING
from ..neighbors.queries import is_in_obstacle, share_in_obstacles
from ..neighbors.start_cells import bin_starts, list_starts
from ..parameters import KERNEL_REACH, NONE, Pair, pair_index, share_of
from ..particles.columns import start_of, start_spot
from ..particles.state import TRACKED
from ..surfaces.billiards import carried, clearance, freer_of, is_visible, sight
from ..surfaces.charts import is_swapped
from ..surfaces.spots import Spot
from ..toolkit.compiler import compiled, inlined
from ..toolkit.randomness import direction, normal_vector
from ..toolkit.vectors import Vector, add, along, dot, scaled, subtract
from ..world import COUNTS, MISSED, World, next_seed, next_uniform, species_total, tally
from .charted import near_to

_WITHIN_REACH = 0.9967  # of a kernel's weight
_NARROWEST = 0.4  # variance, in squared contact distances: no partner starts closer than that sees
_MIRRORED = 2.0  # times the trials, where a wall or an obstacle can double a kernel
_LEAST_OPEN = 0.1  # share of a kernel, below which its partners are too few to stand for it
_MOST_DIRECTIONS = 100
_OPEN_PROBES, _MOST_PROBES = 4, 64


@compiled
def seek_all(world: World) -> None:
    """Schedule the reactions among the particles that take the step whole."""
    particles, rules = world.particles, world.rules
    bin_starts(world)
    for i in range(particles.count):
        kind = rules.species[particles.species[i]]
        for k in range(kind.first_partner, kind.last_partner):
            partner = rules.point_partners[k]
            if partner.share > 0.0 and not particles.marks[i] & TRACKED:
                _seek(world, i, partner.species, start_spot(world, i), (0.0, 1.0), partner.share)


@inlined
def seek_in_piece(world: World, i: int, origin: Spot, times: tuple[float, float]) -> None:
    """Schedule those of a piece of a tracked path, with partners that are not tracked."""
    kind = world.rules.species[world.particles.species[i]]
    for k in range(kind.first_partner, kind.last_partner):
        _seek(world, i, world.rules.point_partners[k].species, origin, times, 1.0)


@inlined
def _oversampling(world: World) -> float:
    rules = world.rules
    return _MIRRORED if rules.reflecting or rules.obstacles or rules.closed_count else 1.0


@inlined
def _next_variance(variance: float, widest: float, wait: float) -> float:
    """Go on by a wait, at the density min(variance, widest) ** -1.5."""
    if variance < widest:
        left = 1.0 / math.sqrt(variance) - 0.5 * wait
        if left > 1.0 / math.sqrt(widest):
            return 1.0 / (left * left)
        variance, wait = widest, 2.0 * (1.0 / math.sqrt(widest) - left)
    return variance + wait * widest * math.sqrt(widest)


@compiled
def _seek(
    world: World, i: int, other: int, origin: Spot, times: tuple[float, float], share: float
) -> None:
    """Time is counted by the variance of the separation, along one axis."""
    rules, species = world.rules, world.particles.species[i]
    if world.totals[COUNTS + other] == 0:
        return
    pair, widest = rules.pairs[pair_index(rules, species, other)], rules.species[other].kernel ** 2
    own_rate, other_rate = rules.species[species].spread ** 2, rules.species[other].spread ** 2
    first = other_rate * times[0]
    last = first + (own_rate + other_rate) * (times[1] - times[0])
    spacing = math.sqrt(2.0 * math.pi) * _WITHIN_REACH / (share * pair.capture)
    spacing /= _oversampling(world)
    variance = max(first, _NARROWEST * pair.contact**2)
    while True:
        variance = _next_variance(variance, widest, -spacing * math.log(next_uniform(world)))
        if variance >= last:
            return
        kernel = min(variance, widest)
        point = along(
            origin.point, normal_vector(next_seed(world), 3), math.sqrt(variance - kernel)
        )
        spot = Spot(folded(rules, point), 0)
        if rules.closed_count:
            spot = carried(
                rules, freer_of(rules, species, other), origin, subtract(point, origin.point)
            )
        # Staying put, as Metropolis does, keeps an even density even.
        if is_in_obstacle(world, other, spot.point):
            point, spot = origin.point, origin
        length = (variance - first) / (own_rate + other_rate)
        moved = min(own_rate * length / variance, 1.0)
        j = _pick(world, i, other, spot, kernel)
        if j != NONE:
            _schedule(
                world,
                i,
                j,
                pair,
                (origin.point, point, spot.point),
                times[0] + length,
                (variance, moved),
            )


@compiled
def _pick(world: World, i: int, species: int, spot: Spot, kernel: float) -> int:
    """One partner, each with the kernel's value for its chance, or NONE."""
    rules, chosen, total, level = world.rules, NONE, 0.0, next_uniform(world)
    point, width, scale = spot.point, math.sqrt(kernel), 1.0 / _oversampling(world)
    if rules.obstacles:  # partners are only in the rest of the kernel
        scale /= max(1.0 - share_in_obstacles(world, species, point, width), _LEAST_OPEN)
    for k in range(list_starts(world, species, point, KERNEL_REACH * width)):
        j = world.search.neighbours[k]
        start = start_of(world.particles, j)
        offset = nearest(rules, subtract(start, point))
        if dot(offset, offset) < KERNEL_REACH**2 * kernel and j != i:
            weight = scale * math.exp(-0.5 * dot(offset, offset) / kernel)
            if rules.reflecting and spot.domain == 0:
                weight *= wall_images(rules, point, start, kernel)
            if rules.closed_count:
                roamer = freer_of(rules, world.particles.species[i], species)
                weight *= _among_surfaces(world, roamer, start_spot(world, j), offset, width)
            total += weight
            chosen = j if chosen == NONE and total > level else chosen
    if total > 1.0 + level:
        tally(world, species_total(world, MISSED, species), int(total - level))
    return chosen


@compiled
def _among_surfaces(
    world: World, species: int, partner: Spot, offset: Vector, width: float
) -> float:
    """0 if a trial is hidden from a partner, or on average 1 over its kernel's open share."""
    rules = world.rules
    if clearance(rules, partner) > KERNEL_REACH * width:
        return 1.0
    if not is_visible(rules, species, partner, scaled(offset, -1.0)):
        return 0.0
    probes = seen = 0
    while seen < _OPEN_PROBES and probes < _MOST_PROBES:
        probe = scaled(normal_vector(next_seed(world), 3), width)
        probes, seen = probes + 1, seen + is_visible(rules, species, partner, probe)
    return probes / _OPEN_PROBES


@compiled
def _schedule(
    world: World,
    i: int,
    j: int,
    pair: Pair,
    trial: tuple[Vector, Vector, Vector],
    time: float,
    spread: tuple[float, float],
) -> None:
    """They meet on the bridge from one's origin to the other's start. `spread` is its variance,
    and the first particle's share of that."""
    rules, species, (origin, point, landing) = world.rules, world.particles.species, trial
    start, (variance, moved) = start_of(world.particles, j), spread
    offset = nearest(rules, subtract(start, landing))
    image = add(point, flipped(offset, mirror_of(rules, point)))
    noise, width = normal_vector(next_seed(world), 3), math.sqrt(variance * moved * (1.0 - moved))
    centre = along(along(origin, subtract(image, origin), moved), noise, width)
    laps = subtract(subtract(start, image), nearest(rules, subtract(start, image)))
    if rules.closed_count:
        _schedule_by_surfaces(
            world, i, j, time, (subtract(centre, origin), subtract(centre, image))
        )
        return
    centre = folded(rules, centre)
    if is_in_obstacle(world, species[i], centre):
        centre = origin
    share = share_of(rules, species[i], species[j])
    if share == 1.0:
        centre = subtract(start, laps)
    # A wall hides some directions of contact, unless the rate is stated and makes up for that.
    for _ in range(_MOST_DIRECTIONS if pair.stated > 0.0 else 1):
        way = direction(next_seed(world), 3)
        first = along(centre, way, -share * pair.contact)
        second = along(add(centre, laps), way, (1.0 - share) * pair.contact)
        if not (is_beyond_walls(rules, first) or is_beyond_walls(rules, second)):
            event = schedule(world, MEETING, time, i, j)
            set_spots(event, Spot(first, 0), Spot(start if share == 1.0 else second, 0))
            return


@compiled
def _schedule_by_surfaces(
    world: World, i: int, j: int, time: float, moves: tuple[Vector, Vector]
) -> None:
    """They meet where the last in their chart has moved to, if no membrane hides the contact."""
    rules, species, move = world.rules, world.particles.species, moves[1]
    if is_swapped(rules, species[i], species[j]):
        i, j, move = j, i, moves[0]
    start, pair = start_spot(world, j), rules.pairs[pair_index(rules, species[i], species[j])]
    second = carried(rules, species[j], start, move) if rules.species[species[j]].spread else start
    second = start if is_in_obstacle(world, species[j], second.point) else second
    offset = scaled(direction(next_seed(world), 3), pair.contact)
    first, seen = sight(rules, species[i], second, offset)
    if seen == 1.0:
        event = schedule(world, MEETING, time, i, j)
        set_spots(event, near_to(world, first, start_of(world.particles, i)), second)
