"""Which of a pair's mirror images it met, if any."""

import math

from ..pairs.laws import describe, encounter_probability, reacted_within_step
from ..parameters import NONE, REFLECTING, Pair, Rules
from ..toolkit.compiler import compiled
from ..toolkit.vectors import Vector, along, norm, scaled, subtract, unit
from .images import Step, flipped, image_move


@compiled
def choose_image(
    rules: Rules,
    pair: Pair,
    first: Step,
    second: Step,
    share: float,
    walls: Vector,
    axes: int,
    level: float,
) -> tuple[int, float]:
    """Test a uniform `level` against the chance of meeting any image.

    Returns the image, or NONE, and how many images one encounter stands for.

    The chances add, less the paths that meet two images. The sum is exact for a particle on the
    wall and for a pair well away from it. In between it follows the capacitance of two spheres.
    """
    total, likeliest, best, height = 0.0, 0.0, 0, 0.0
    for image in range(8):
        if image & axes == image:
            chance, exposed, distance = _image_chance(
                rules, pair, first, second, share, walls, axes, image
            )
            total += chance * exposed
            if chance > likeliest:
                likeliest, best, height = chance, image, distance
    union = max(total / (1.0 + shielding(rules, pair, height)), likeliest)
    if level >= union:
        return NONE, 1.0
    left = level / union * total
    for image in range(8):
        if image & axes == image:
            chance, exposed, _ = _image_chance(
                rules, pair, first, second, share, walls, axes, image
            )
            left -= chance * exposed
            if left < 0.0:
                return image, max(total / union, 1.0)
    return best, 1.0


@compiled
def shielding(rules: Rules, pair: Pair, height: float) -> float:
    """The chance that a path that meets a sphere this far from a wall also meets its image."""
    apart = (2.0 * max(height, 1.0), 0.0, 0.0)
    round_trip = encounter_probability(rules, pair, describe(pair, apart, apart))
    return (1.0 - math.sqrt(1.0 - round_trip)) * min(height, 1.0)


@compiled
def _image_chance(
    rules: Rules,
    pair: Pair,
    first: Step,
    second: Step,
    share: float,
    walls: Vector,
    axes: int,
    image: int,
) -> tuple[float, bool, float]:
    """p_enc for one image, whether its likely point of contact is real, and that point's height.

    A contact with the direct image is real if both free paths are on the same side of the wall,
    and one with the mirror image if they are on opposite sides.
    """
    start, end = image_move(rules, first, second, walls, image, pair.contact)
    chance = encounter_probability(rules, pair, describe(pair, start, end))
    before, after = abs(norm(start) - 1.0), abs(norm(end) - 1.0)
    time = before / max(before + after, 1e-300)
    normal = scaled(unit(along(scaled(unit(start), 1.0 - time), unit(end), time)), pair.contact)
    own = subtract(along(first.start, first.move, time), walls)
    other = flipped(subtract(along(second.start, second.move, time), walls), image)
    centre = along(scaled(own, 1.0 - share), other, share)
    own, other = along(centre, normal, -share), flipped(along(centre, normal, 1.0 - share), image)
    exposed, height = True, math.inf
    for axis in range(3):
        if axes >> axis & 1:
            opposite = (own[axis] < 0.0) != (other[axis] < 0.0)
            exposed &= opposite == (image >> axis & 1 == 1)
            height = min(height, abs(centre[axis]) / pair.contact)
    return chance, exposed, height


@compiled
def wall_holds(
    rules: Rules, pair: Pair, centre: Vector, offset: Vector, share: float, level: float
) -> bool:
    """Whether a wall undoes a release in contact, along `offset` about `centre`.

    These are the two ways in which a wall slows binding, so the equilibrium stays the bulk's:
    no contact has a centre beyond the wall, and the mirror image takes paths from the real one.
    """
    lowest, height = math.inf, math.inf
    for index in range(3):
        axis, step = rules.axes[index], offset[index]
        if axis.low == REFLECTING:
            low = centre[index]
            lowest = min(lowest, low - share * step, low + (1.0 - share) * step)
            height = min(height, low)
        if axis.high == REFLECTING:
            high = axis.size - centre[index]
            lowest = min(lowest, high + share * step, high - (1.0 - share) * step)
            height = min(height, high)
    if lowest < 0.0:
        return True
    caught = shielding(rules, pair, height / pair.contact)
    caught *= reacted_within_step(rules, pair, 0.0)
    return level * (1.0 + caught) < caught
