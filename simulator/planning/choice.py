"""The automatic step: the cheapest one that keeps the error near 1%."""

import math

import numpy as np

from .accuracy import accuracy_limits
from .estimate import Estimate
from .limits import Limit, longest_step, rounded_down


def choose_step(estimate: Estimate) -> Limit:
    """The step, and what keeps it from being longer. It divides the output interval."""
    model = estimate.pairs.model
    every = min(model.output.every, model.output.positions_every or math.inf, model.run.duration)
    hard = longest_step(estimate.pairs, estimate.tables)
    limit = min(Limit(every, "an output would be missed"), hard, *accuracy_limits(estimate))
    steps = limit.dt * np.geomspace(1e-4, 1, 49)
    costs = np.array([estimate.seconds_per_step(dt) / dt for dt in steps])
    if costs[-1] > 1.05 * costs.min():
        limit = Limit(float(steps[costs.argmin()]), "there would be too many neighbours to test")
    # A round count of steps keeps the last digits of the estimates from changing the result.
    needed = every / limit.dt * (1 - 1e-9)
    count = math.ceil(needed) if needed < 100 else rounded_down(1.1 * needed, 2)
    return Limit(every / count, limit.cause)
