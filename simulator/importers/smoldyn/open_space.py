"""Stands in for transparent walls with ones so far out that no molecule gets there."""

import math
from dataclasses import replace

from ...model.fields import AXES
from .configuration import Configuration, Wall

# A path gets this many standard deviations out with a chance of 3e-12.
DEVIATIONS = 7.0


def enclosed(config: Configuration) -> Configuration:
    """A copy with reflecting walls for the transparent ones. It shares all else."""
    open_walls = {key: wall for key, wall in config.walls.items() if wall.kind == "transparent"}
    if not open_walls:
        return config
    wide = replace(config, walls=dict(config.walls), box_notes=list(config.box_notes))
    placed = [molecules for _, molecules in config.placements()]
    for (axis, side), wall in open_walls.items():
        sign = 2 * side - 1
        ends = [wall.position, *(ends[side] for one in placed if (ends := one.ranges[axis]))]
        position = sign * (max(sign * end for end in ends) + _reach(config, axis, sign))
        wide.walls[axis, side] = Wall(wall.place, position, "reflecting")
    axes = ", ".join(sorted({AXES[axis] for axis, _ in open_walls}))
    wide.box_notes.append(
        f"Smoldyn's walls along {axes} are transparent. These lie further out than any molecule "
        "gets within the duration, so for a longer run, import it again with a later time_stop."
    )
    return wide


def _reach(config: Configuration, axis: int, sign: int) -> float:
    duration = config.times["time_stop"] - config.times["time_start"]
    species = [one for one in config.species.values() if one.roams and not one.is_bound]
    spread = math.sqrt(2 * max(one.difc for one in species) * duration)
    drift = max([0.0, *(sign * one.drift[axis] for one in species if one.drift)])
    reach = DEVIATIONS * spread + drift * duration
    unit = 10.0 ** math.floor(math.log10(reach) - 1) if 0 < reach < math.inf else 1.0
    return math.ceil(reach / unit) * unit
