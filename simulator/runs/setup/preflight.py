"""Checking each point of a plan without particles, before any time is spent on it."""

from collections.abc import Callable, Mapping

import numpy as np

from ...errors import ModelError
from ...planning.choice import choose_step
from ...planning.estimate import Estimate
from ...planning.limits import check_step
from ...rules.assembly import assemble_rules
from ...rules.pairs import Pairs
from ...simulation.clock import Leg
from .plan import Plan
from .schedule import Schedule
from .sweep import describe, points


def check_points(
    plan: Plan, steps: Mapping[int, set[float]], stopping: Callable[[], bool], read_tables: bool
) -> None:
    """Refuse a point of the sweep whose step cannot work.

    `steps` has the points that are left to run, each with the steps of its checkpoints. Those
    from another version of greenbd need not be the step that this one chooses.

    With `read_tables`, also read every slice that the run needs, so that the tables carry them
    to workers that cannot reach their source.
    """
    settings = points(plan.sweep)
    for index, in_use in steps.items():
        point, model = settings[index], plan.models[index]
        if stopping():
            return
        try:
            pairs, dt = Pairs.of(model), model.run.dt
            if dt is not None:
                check_step(pairs, plan.tables, dt)
            if read_tables:
                dt = dt or choose_step(Estimate(pairs, plan.tables)).dt
                for longest in {dt, *in_use}:
                    for step in _step_lengths(plan.schedule, longest):
                        assemble_rules(pairs, step, plan.tables)
        except ModelError as error:
            raise ModelError(f"with {describe(point)}: {error}") if point else error from None


def _step_lengths(schedule: Schedule, dt: float) -> list[float]:
    """`dt` and the shorter steps that land on the outputs: the ends of each tenth of a decade."""
    gaps = np.unique(np.diff(np.union1d(schedule.times, schedule.frame_times)))
    steps = np.unique([dt, *(Leg(0, 0.0, dt).towards(0, gap, dt).dt for gap in gaps.tolist())])
    starts = np.flatnonzero(np.diff(np.floor(10 * np.log10(steps)))) + 1
    return steps[np.unique([0, *starts, *(starts - 1), len(steps) - 1])].tolist()
