"""Whether two particles met, in any of their periodic and mirror images."""

import math
from typing import NamedTuple

from numpy import float32 as f32

from ..pairs.estimates import Triple, log_bound
from ..pairs.laws import Law, Move, describe, encounter_probability
from ..parameters import NONE, REFLECTING, Axis, Ladder, Pair, Rules, ladder_of
from ..toolkit.compiler import compiled, inlined
from ..toolkit.intrinsics import bit_count
from ..toolkit.randomness import quick_log, uniform
from ..toolkit.vectors import Vector, dot, scaled
from .images import Step, image_move, midpoint, nearest_step, reach_along, shifted, walls_beside
from .wall_encounters import choose_image

_REACH = 3.5  # of an image's midpoint past contact, in sqrt(D t)
_NOWHERE = (0.0, 0.0, 0.0)


class Contact(NamedTuple):
    image: int  # the axes along which the second particle is mirrored, or NONE if they did not meet
    images: float  # how many images the encounter stands for
    start: Vector  # the separation, in contact distances
    end: Vector
    move: Move


@inlined
def missed() -> Contact:
    return Contact(NONE, 1.0, _NOWHERE, _NOWHERE, Move(0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0))


@compiled
def find_contact(
    rules: Rules,
    pair: Pair,
    law: Law,
    own: Step,
    other: Step,
    share: float,
    level: float,
    flat: int,
) -> Contact:
    """Test a uniform `level` against p_enc. `share` is the first particle's share of D.

    `flat` has a bit for each axis along which the pair has no mirror images.
    """
    other, travel = nearest_step(rules, own, other), _REACH * pair.contact * math.sqrt(law.tau)
    if pair.wide:
        return _in_any_box(rules, pair, law, own, other, share, travel, int(level * 2.0**52))
    walls, axes = _NOWHERE, 0
    if rules.reflecting:
        walls, axes = walls_beside(rules, pair.contact, travel, own, other)
    ladder = ladder_of(rules, pair)
    return _in_one_box(ladder, pair.contact, law, own, other, share, walls, axes & ~flat, level)


@compiled
def _in_one_box(
    ladder: Ladder,
    contact: float,
    law: Law,
    own: Step,
    other: Step,
    share: float,
    walls: Vector,
    axes: int,
    level: float,
) -> Contact:
    image, images = 0, 1.0
    if axes:
        image, images = choose_image(ladder, law, contact, own, other, share, walls, axes, level)
        if image == NONE:
            return missed()
    start, end = image_move(own, other, walls, image, contact)
    move = describe(law, start, end)
    if not axes and level >= encounter_probability(ladder, law, move):
        return missed()
    return Contact(image, images, start, end, move)


class _Images(NamedTuple):
    """Along one axis: where the midpoints of the images lie, as the faster particle is shifted."""

    direct: float
    mirror: float  # infinite without a wall
    wall: float
    period: float
    reach: float
    most: int  # periods either way


@compiled
def _images(axis: Axis, slow: float, fast: float, reach: float) -> _Images:
    low, high = axis.low == REFLECTING, axis.high == REFLECTING
    wall = axis.size if high and (not low or 2.0 * slow > axis.size) else 0.0
    mirror = fast + slow - 2.0 * wall if low or high else math.inf
    period = 2.0 * axis.size if low and high else axis.period
    farthest = max(abs(fast - slow), abs(mirror) if low and high else 0.0)
    most = int((reach + farthest) / period) if period > 0.0 else 0
    return _Images(fast - slow, mirror, wall, period, reach, most)


@inlined
def _in_reach(images: _Images, n: int) -> tuple[float, int]:
    """The distance of the nearer of two images, and 1 if the mirrored one is within reach."""
    mirror = abs(images.mirror + n * images.period)
    return min(abs(images.direct + n * images.period), mirror), int(mirror < images.reach)


@compiled
def _in_any_box(
    rules: Rules,
    pair: Pair,
    law: Law,
    own: Step,
    other: Step,
    share: float,
    travel: float,
    seed: int,
) -> Contact:
    """Each copy of the box has its own test, as the copies lie many contact distances apart."""
    own_is_fast, a, axes = share > 0.5, pair.contact, rules.axes
    slow, fast = midpoint(other if own_is_fast else own), midpoint(own if own_is_fast else other)
    xs = _images(axes[0], slow[0], fast[0], reach_along(a, travel, own, other, 0))
    ys = _images(axes[1], slow[1], fast[1], reach_along(a, travel, own, other, 1))
    zs = _images(axes[2], slow[2], fast[2], reach_along(a, travel, own, other, 2))
    walls, limit = (xs.wall, ys.wall, zs.wall), max(xs.reach, ys.reach, zs.reach) ** 2
    limit *= 1.0 if limit == (a + travel) ** 2 else 3.0
    draw, ladder = 0, rules.ladder
    for i in range(-xs.most, xs.most + 1):
        x, x_bit = _in_reach(xs, i)
        for j in range(-ys.most, ys.most + 1 if x < xs.reach else -ys.most):
            y, y_bit = _in_reach(ys, j)
            for k in range(-zs.most, zs.most + 1 if y < ys.reach else -zs.most):
                z, z_bit = _in_reach(zs, k)
                if z >= zs.reach or x * x + y * y + z * z >= limit:
                    continue
                shift = i * xs.period, j * ys.period, k * zs.period
                first = shifted(own, scaled(shift, 1.0 if own_is_fast else 0.0))
                second = shifted(other, scaled(shift, 0.0 if own_is_fast else 1.0))
                bits, level = x_bit + 2 * y_bit + 4 * z_bit, uniform(seed, draw)
                draw += 1
                if _may_meet(ladder, a, law.tau, first, second, walls, bits, level):
                    found = _in_one_box(ladder, a, law, first, second, share, walls, bits, level)
                    if found.image != NONE:
                        return found
    return missed()


@inlined
def _single(vector: Vector) -> Triple:
    return f32(vector[0]), f32(vector[1]), f32(vector[2])


@inlined
def _may_meet(
    ladder: Ladder,
    contact: float,
    tau: float,
    own: Step,
    other: Step,
    walls: Vector,
    axes: int,
    level: float,
) -> bool:
    solid, radial = ladder.dim == 3, ladder.radial != 0
    level /= 1 << bit_count(axes)
    for image in range(axes + 1):
        if image & axes == image:
            start, end = image_move(own, other, walls, image, contact)
            # p_enc is under 1 / R0 + 1 / R, which rules out most long moves without a root.
            if solid and not radial and level * level * min(dot(start, start), dot(end, end)) > 4.5:
                continue
            bound = log_bound(_single(start), _single(end), f32(tau), f32(1e-5), solid, radial)
            if bound > quick_log(f32(level)):
                return True
    return False


@compiled
def may_meet(
    rules: Rules, pair: Pair, tau: float, own: Step, other: Step, level: float, flat: int
) -> bool:
    """Whether a bound on p_enc leaves `find_contact` a chance at a level."""
    if pair.wide:
        return True
    other, travel = nearest_step(rules, own, other), _REACH * pair.contact * math.sqrt(tau)
    walls, axes = _NOWHERE, 0
    if rules.reflecting:
        walls, axes = walls_beside(rules, pair.contact, travel, own, other)
    return _may_meet(
        ladder_of(rules, pair), pair.contact, tau, own, other, walls, axes & ~flat, level
    )


@inlined
def has_one_image(rules: Rules, pair: Pair, own: Step, other: Step) -> bool:
    """Whether a whole step of a pair can meet only in its nearest periodic image."""
    if pair.wide or not rules.reflecting:
        return not pair.wide
    travel = _REACH * pair.contact * math.sqrt(pair.tau)
    return walls_beside(rules, pair.contact, travel, own, other)[1] == 0
