"""Stands in for transparent walls with ones so far out that no molecule gets there."""

import copy
import math
from dataclasses import replace

from ...model.fields import AXES
from ...model.problems import Problems
from .configuration import Configuration, Molecules, Wall

# A path gets this many standard deviations out with a chance of 3e-12.
DEVIATIONS = 7.0


def enclosed(config: Configuration, problems: Problems) -> Configuration:
    """A copy with reflecting walls for the transparent ones. It shares the list of warnings."""
    open_walls = {key: wall for key, wall in config.walls.items() if wall.kind == "transparent"}
    if not open_walls:
        return config
    _refuse_filling(config, problems)
    wide = copy.deepcopy(config)
    wide.warnings = config.warnings
    box = [(low, low + size) for low, size in zip(config.origin, config.size, strict=True)]
    placed: list[Molecules] = []

    def pinned(molecules: Molecules) -> Molecules:
        ranges = tuple(ends or whole for ends, whole in zip(molecules.ranges, box, strict=True))
        placed.append(replace(molecules, ranges=ranges))
        return placed[-1]

    for species in wide.species.values():
        species.molecules = list(map(pinned, species.molecules))
    for effect in (effect for command in wide.commands for effect in command.effects):
        if effect.kind == "add" and effect.molecules:
            effect.molecules = pinned(effect.molecules)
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
    species = config.species.values()
    spread = math.sqrt(2 * max(one.difc for one in species) * duration)
    drift = max([0.0, *(sign * one.drift[axis] for one in species if one.drift)])
    reach = DEVIATIONS * spread + drift * duration
    unit = 10.0 ** math.floor(math.log10(reach) - 1) if 0 < reach < math.inf else 1.0
    return math.ceil(reach / unit) * unit


def _refuse_filling(config: Configuration, problems: Problems) -> None:
    places = [step.place for step in config.steps.values() if not step.reactants]
    places += [c.statement.place for c in config.commands for e in c.effects if e.kind == "hold"]
    for place in places:
        problems.add(
            place,
            "sources within transparent walls, the default, have no equivalent; give the walls the "
            "type r, p or a",
        )
