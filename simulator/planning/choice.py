"""The automatic step: the cheapest one that keeps the error within the tolerance."""

import math

import numpy as np

from ..rules.gaps import Array
from .accuracy import heaviest, loads
from .cost import seconds_per_step
from .estimate import Estimate
from .limits import Limit, longest_step, rounded_down

_OCTAVES = 12  # that are tried at once
_FINE = 2 ** (np.arange(-7, 8) / 8)


def longest_allowed(estimate: Estimate, ceiling: float = math.inf) -> Limit:
    """The limits that do not depend on the tolerance."""
    pairs, model = estimate.pairs, estimate.pairs.model
    every = min(model.output.every, model.output.positions_every or math.inf, model.run.duration)
    limit = min(Limit(every, "an output would be missed"), Limit(ceiling, "more would be unknown"))
    # Pairs that are not tested set no limit, as long as that step leaves them so.
    hard = min(limit, longest_step(pairs, estimate.resolution.sampling(pairs, limit.dt) > 0))
    return min(hard, longest_step(pairs, estimate.resolution.sampling(pairs, hard.dt) > 0))


def choose_step(estimate: Estimate, ceiling: float = math.inf) -> Limit:
    """The step, and what keeps it from being longer. It divides the output interval."""
    model, limit = estimate.pairs.model, longest_allowed(estimate, ceiling)
    best, steps = math.inf, limit.dt * 2.0 ** -np.arange(_OCTAVES)
    while (rates := _cost_rates(estimate, steps)).min() < best or math.isinf(best):
        best, dt = rates.min(), steps[rates.argmin()]
        if rates.argmin() < _OCTAVES - 1 and math.isfinite(best):
            break
        steps = steps / 2**_OCTAVES
    steps = np.minimum(dt * _FINE, limit.dt)
    rates = _cost_rates(estimate, steps)
    dt = float(steps[rates <= 1.03 * rates.min()].max())
    if dt < limit.dt:
        share, cause = heaviest(estimate, min(1.1 * dt, limit.dt))
        limit = Limit(dt, cause if share > 1 else "there would be too many neighbours to test")
    # A round count of steps keeps the last digits of the estimates from changing the result.
    every = min(model.output.every, model.output.positions_every or math.inf, model.run.duration)
    needed = every / dt * (1 - 1e-9)
    count = math.ceil(needed) if needed < 100 else rounded_down(1.1 * needed, 2)
    return Limit(every / count, limit.cause)


def _cost_rates(estimate: Estimate, steps: Array) -> Array:
    """The cost of a unit of time. It is infinite for a step that errs too much."""
    dt = steps[:, None, None]
    accurate = np.all([load.shares.max(axis=-1) <= 1 for load in loads(estimate, dt)], axis=0)
    return np.where(accurate, seconds_per_step(estimate, dt) / steps, np.inf)
