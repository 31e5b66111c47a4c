"""All that the rest of the engine knows of the box's faces.

These are functions of the rules and of vectors alone. They hold no state and read no particle.
"""

from .absorption import NEVER, exit_time, is_absorbed, passage_time
from .box import (
    bin_coordinate,
    binned,
    fold_coordinate,
    folded,
    is_beyond_walls,
    mirror_of,
    nearest,
    walls_of,
)
from .contacts import Contact, find_contact, has_one_image, may_meet, missed
from .images import Step, flipped, nearest_move, wall_images
from .wall_drift import drifted
from .wall_rates import MOST_OF_LIMIT, boost_for, wall_boost, wall_hindrance

__all__ = [
    "MOST_OF_LIMIT",
    "NEVER",
    "Contact",
    "Step",
    "bin_coordinate",
    "binned",
    "boost_for",
    "drifted",
    "exit_time",
    "find_contact",
    "flipped",
    "fold_coordinate",
    "folded",
    "has_one_image",
    "is_absorbed",
    "is_beyond_walls",
    "may_meet",
    "mirror_of",
    "missed",
    "nearest",
    "nearest_move",
    "passage_time",
    "wall_boost",
    "wall_hindrance",
    "wall_images",
    "walls_of",
]
