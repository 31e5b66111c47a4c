"""Which of a pair's mirror images it met, if any."""

import math

from ..pairs.laws import Law, describe, encounter_probability
from ..parameters import NONE, Ladder
from ..toolkit.compiler import compiled
from ..toolkit.vectors import Vector, along, norm, scaled, subtract, unit
from .images import Step, flipped, image_move

_SHIELDING = 1.25  # fitted to the rates and equilibria that far shorter steps give beside a wall


@compiled
def choose_image(
    ladder: Ladder,
    law: Law,
    contact: float,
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
                ladder, law, contact, first, second, share, walls, axes, image
            )
            total += chance * exposed
            if chance > likeliest:
                likeliest, best, height = chance, image, distance
    union = max(total / (1.0 + _shielding(ladder, law, height)), likeliest)
    if level >= union:
        return NONE, 1.0
    left = level / union * total
    for image in range(8):
        if image & axes == image:
            chance, exposed, _ = _image_chance(
                ladder, law, contact, first, second, share, walls, axes, image
            )
            left -= chance * exposed
            if left < 0.0:
                return image, max(total / union, 1.0)
    return best, 1.0


@compiled
def _shielding(ladder: Ladder, law: Law, height: float) -> float:
    """The chance that a path that meets a sphere this far from a wall also meets its image."""
    apart = (2.0 * max(height, 1.0), 0.0, 0.0)
    round_trip = encounter_probability(ladder, law, describe(law, apart, apart))
    return _SHIELDING * (1.0 - math.sqrt(1.0 - round_trip)) * min(height, 1.0)


@compiled
def _image_chance(
    ladder: Ladder,
    law: Law,
    contact: float,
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
    start, end = image_move(first, second, walls, image, contact)
    chance = encounter_probability(ladder, law, describe(law, start, end))
    before, after = abs(norm(start) - 1.0), abs(norm(end) - 1.0)
    time = before / max(before + after, 1e-300)
    normal = scaled(unit(along(scaled(unit(start), 1.0 - time), unit(end), time)), contact)
    own = subtract(along(first.start, first.move, time), walls)
    other = flipped(subtract(along(second.start, second.move, time), walls), image)
    centre = along(scaled(own, 1.0 - share), other, share)
    own, other = along(centre, normal, -share), flipped(along(centre, normal, 1.0 - share), image)
    exposed, height = True, math.inf
    for axis in range(3):
        if axes >> axis & 1:
            opposite = (own[axis] < 0.0) != (other[axis] < 0.0)
            exposed &= opposite == (image >> axis & 1 == 1)
            height = min(height, abs(centre[axis]) / contact)
    return chance, exposed, height
