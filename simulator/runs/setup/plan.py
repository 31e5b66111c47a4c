"""Everything that decides a run's numbers, and the limits on its size."""

import math
import operator
from dataclasses import dataclass
from typing import Any

import numpy as np

from ....client import Tables
from ...model import Model
from ...simulation.readouts import row_size
from ..errors import RunError
from .schedule import Schedule
from .sweep import Sweep, describe, points

MAX_MEMBERS = 100_000


@dataclass(frozen=True, eq=False)
class Plan:
    """A run. A *member* is one replicate of one point of the sweep, numbered point by point.

    `model` is the model as given, and `models` holds the one of each point.
    """

    model: Model
    sweep: Sweep
    models: tuple[Model, ...]
    replicates: int
    seed: int
    tables: Tables
    schedule: Schedule

    @property
    def members(self) -> int:
        return len(self.models) * self.replicates

    @property
    def shape(self) -> tuple[int, ...]:
        """The lengths of the leading axes of a result: each swept key, then `replicate`."""
        return (*map(len, self.sweep.values()), self.replicates)

    @property
    def duration(self) -> float:
        return float(self.schedule.times[-1])

    @property
    def particles(self) -> int:
        """The largest initial population."""
        return max(sum(species.count for species in model.species) for model in self.models)

    def point(self, member: int) -> int:
        return member // self.replicates

    def index(self, member: int) -> tuple[int, ...]:
        return tuple(map(int, np.unravel_index(member, self.shape)))

    def label(self, member: int) -> str:
        """What to put before a message about this member. Nothing, if it is the only one."""
        point, replicate = divmod(member, self.replicates)
        parts = [describe(points(self.sweep)[point])] if self.sweep else []
        if self.replicates > 1:
            parts.append(f"replicate {replicate}")
        return ", ".join(parts) + ": " if parts else ""


def whole_number(name: str, value: Any, least: int) -> int:
    """`value` as an int from `least` to 2^64 - 1."""
    try:
        if not isinstance(value, bool) and least <= operator.index(value) < 2**64:
            return operator.index(value)
    except TypeError:
        pass
    raise RunError(f"{name} must be a whole number from {least} to 2^64 - 1, not {value!r}.")


def check_members(sweep: Sweep, replicates: int) -> None:
    members = replicates * math.prod(map(len, sweep.values()))
    if members > MAX_MEMBERS:
        raise RunError(
            f"The replicates and the sweep make {members:,} simulations, and the limit for one "
            f"run is {MAX_MEMBERS:,}. Split it into runs with different seeds or values."
        )


def check_space(plan: Plan, space: float, where: str) -> None:
    """Refuse a run whose counts and positions, at the initial population, exceed `space` bytes."""
    model, schedule = plan.models[0], plan.schedule
    sizes = {
        "output.every": len(schedule.times) * row_size(model) * 8,
        "output.positions_every": len(schedule.frame_times) * plan.particles * slot_bytes(model),
    }
    size = plan.members * sum(sizes.values())
    if size > space:
        raise RunError(
            f"The result would take about {size / 1e9:.3g} GB, and there is room for "
            f"{space / 1e9:.3g} GB {where}. Lengthen {max(sizes, key=sizes.__getitem__)}, run "
            "fewer replicates, or choose an output on a disk with more room."
        )


def slot_bytes(model: Model) -> int:
    """The size of one particle in a frame: id, species, and position and image on each axis."""
    return 12 + 12 * model.box.dim
