"""Whether a lone particle reacts at a surface or crosses it, and when and where.

At a flat wall of reactivity kappa, take a path whose ends are d0 and d from it, and x = d0 + d.
Twice the chance that a path that has touched the wall is taken is

    B = 2 kappa sqrt(pi t / D) erfcx(x / sqrt(4 D t) + kappa sqrt(t / D)).

As many paths touch and return as end beyond the wall. So the law of the survivors is exact if a
move that bounces is taken with the chance min(B, 1), and any other with (B - 1) exp(-d0 d / D t).
Billiards hit every part of any shape at the same rate. So while B is under 1, which it is unless
the wall nearly absorbs, the flux is right at bends and edges too.
"""

import math
from typing import NamedTuple

from ..boundaries import NEVER, passage_time
from ..parameters import INSIDE, NONE, OUTSIDE, Rules
from ..toolkit.compiler import compiled, inlined
from ..toolkit.elementary import erfcx
from ..toolkit.randomness import child, normal_vector, uniform
from ..toolkit.vectors import Vector, along, dot, norm, reflected, scaled, subtract
from .billiards import MOST_BOUNCES, borders_of, bounce, carried, is_free, passage_of
from .regions import is_active
from .shapes import clearance_from, foot_on, walked
from .spots import NOWHERE, Spot, surface_of

_NEGLIGIBLE = 16.0  # an exponent


class Piece(NamedTuple):
    species: int
    length: float  # in steps
    travel: float  # D t


class Touch(NamedTuple):
    share: float  # of the piece's time, or NEVER
    spot: Spot  # on the surface
    channel: int


@compiled
def first_touch(rules: Rules, piece: Piece, start: Spot, move: Vector, seed: int) -> Touch:
    """Of a piece of a free path, the first touch that takes."""
    spot, rest, way, left, struck = start, move, move, 1.0, NONE
    free = is_free(rules, start, move)
    if free:
        spot = carried(rules, piece.species, start, move)
    for bounces in range(0 if free else MOST_BOUNCES):
        domain = spot.domain
        spot, rest, hit, mirror = bounce(rules, piece.species, spot, rest)
        if hit.share > 1.0:
            break
        left *= 1.0 - hit.share
        if hit.domain != NONE:
            struck, across = surface_of(hit.domain), abs(dot(way, hit.normal))
            wall, heights = Spot(spot.point, hit.domain), ((1.0 - left) * across, left * across)
            side = INSIDE if struck == domain - 1 else OUTSIDE
            slide = scaled(way, left - 1.0), way
            touch = _take(
                rules, piece, wall, side, heights, (1.0, 0.0), slide, child(seed, bounces)
            )
            if touch.share != NEVER:
                return touch
        way = reflected(way, mirror)
    touch = Touch(NEVER, start, NONE)
    for k in borders_of(rules, start.domain):
        if rules.borders[k] != struck:
            touch = _graze(rules, piece, rules.borders[k], start, spot, move, seed, touch)
    for index in range(rules.closed_count, rules.surface_count * (start.domain == 0)):
        touch = _graze(rules, piece, index, start, spot, move, seed, touch)
    return touch


@compiled
def _graze(
    rules: Rules,
    piece: Piece,
    index: int,
    start: Spot,
    end: Spot,
    move: Vector,
    seed: int,
    earlier: Touch,
) -> Touch:
    """Test a move that has not bounced off a closed surface, or any move beside a face."""
    passage, is_face = passage_of(rules, piece.species, index), index >= rules.closed_count
    side = INSIDE if is_face or index == start.domain - 1 else OUTSIDE
    if not passage.reactive >> side & 1 or not (is_face or 2.0 * piece.travel > passage.weak**2):
        return earlier
    least = clearance_from(rules, index, start.point) * clearance_from(rules, index, end.point)
    if least > _NEGLIGIBLE * piece.travel:
        return earlier
    first, last = foot_on(rules, index, start.point), foot_on(rules, index, end.point)
    before, after = norm(subtract(first.point, start.point)), norm(subtract(last.point, end.point))
    touching = math.exp(-before * after / piece.travel)
    odds = (touching / (1.0 + touching), 0.0) if is_face else (touching, 1.0)
    wall, slide = (first, NOWHERE) if is_face or before < after else (last, scaled(move, -1.0))
    touch = _take(
        rules, piece, wall, side, (before, after), odds, (slide, move), child(seed, ~index)
    )
    return touch if touch.share < earlier.share else earlier


@inlined
def _reactivity(rules: Rules, species: int, wall: Spot, side: int) -> float:
    kind, total = rules.species[species], 0.0
    for index in range(kind.first_touch, kind.last_touch):
        total += rules.channels[index].rate if is_active(rules, index, wall, side) else 0.0
    return total


@compiled
def _take(
    rules: Rules,
    piece: Piece,
    wall: Spot,
    side: int,
    heights: tuple[float, float],
    odds: tuple[float, float],
    slide: tuple[Vector, Vector],
    seed: int,
) -> Touch:
    """The chance is odds[0] (B - odds[1]). `slide` leads from `wall` to the start, and on."""
    total, root = _reactivity(rules, piece.species, wall, side), math.sqrt(piece.travel)
    x, kappa = 0.5 * (heights[0] + heights[1]) / root, total * piece.length / root
    level = uniform(seed, 0) / odds[0] + odds[1]
    most = 2.0 * math.sqrt(math.pi) * kappa
    if level >= most or level >= most * erfcx(x + kappa):
        return Touch(NEVER, wall, NONE)
    depth = 2.0 * root * _local_time(x + kappa, child(seed, 1))
    share = passage_time(heights[0] + depth, heights[1], 2.0 * piece.travel, child(seed, 2))
    spread = math.sqrt(2.0 * piece.travel * share * (1.0 - share))
    aside = along(
        along(slide[0], slide[1], share), normal_vector(child(seed, 3), rules.dim), spread
    )
    kind, left, chosen = rules.species[piece.species], uniform(seed, 4) * total, NONE
    for index in range(kind.first_touch, kind.last_touch):
        if left > 0.0 and is_active(rules, index, wall, side):
            left, chosen = left - rules.channels[index].rate, index
    spot = walked(rules, wall, aside)
    return Touch(share, spot if is_active(rules, chosen, spot, side) else wall, chosen)


@inlined
def _local_time(x: float, seed: int) -> float:
    """At which a path is taken, over sqrt(4 D t). Its density is exp(-y^2 - 2 x y)."""
    rate, draw = x + math.sqrt(x * x + 2.0), 0
    while True:
        y = -math.log(uniform(seed, draw)) / rate
        if uniform(seed, draw + 1) < math.exp(-((y - 1.0 / rate) ** 2)):
            return y
        draw += 2
