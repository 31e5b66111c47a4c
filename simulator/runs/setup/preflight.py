"""Checking each point of a plan without particles, before any time is spent on it."""

from collections.abc import Callable, Iterable

import numpy as np

from ...engine.pairs.laws import COLLIDES, REACTS
from ...errors import ModelError
from ...planning.limits import check_step, longest_step
from ...planning.preflight import check_actions
from ...rules.ladder import ladder_for
from ...rules.pairs import Pairs
from .plan import Plan
from .sweep import describe, points


def check_points(
    plan: Plan, indices: Iterable[int], stopping: Callable[[], bool], read_tables: bool
) -> None:
    """Refuse a point of the sweep, among those that are left to run, whose step cannot work.

    With `read_tables`, also read every slice that the run may need, so that the tables carry them
    to workers that cannot reach their source.
    """
    settings = points(plan.sweep)
    for index in indices:
        point, model = settings[index], plan.models[index]
        if stopping():
            return
        try:
            pairs = Pairs.of(model)
            dt = model.run.dt or longest_step(pairs).dt
            check_step(pairs, dt)
            check_actions(pairs)
        except ModelError as error:
            raise ModelError(f"with {describe(point)}: {error}") if point else error from None
        if read_tables and pairs.meets.any():
            tau, need = (
                pairs.tau(min(dt, model.run.duration)).max(),
                REACTS if any(len(c.reactants) == 2 for c in model.channels) else COLLIDES,
            )
            for dim in np.unique(pairs.dims[pairs.meets]).tolist():
                ladder_for(model, plan.tables, dim).read_sources(plan.tables, tau, need)
