"""All that the rest of the engine knows of the box's faces.

These are functions of the rules and of vectors alone. They hold no state and read no particle.
"""

from .absorption import NEVER, exit_time
from .box import bin_coordinate, binned, fold_coordinate, folded, nearest, walls_of
from .images import Step, flipped, image_move, walls_beside
from .wall_drift import drifted
from .wall_encounters import choose_image, wall_holds

__all__ = [
    "NEVER",
    "Step",
    "bin_coordinate",
    "binned",
    "choose_image",
    "drifted",
    "exit_time",
    "flipped",
    "fold_coordinate",
    "folded",
    "image_move",
    "nearest",
    "wall_holds",
    "walls_beside",
    "walls_of",
]
