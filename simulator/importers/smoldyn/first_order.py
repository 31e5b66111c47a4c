"""The first-order reactions of one species, which Smoldyn tries in turn in each step."""

import math

from .configuration import Configuration, Step

# A rate that Smoldyn misses by more than this share draws a warning.
NOTICEABLE = 0.02


def first_order_rates(config: Configuration, steps: list[Step]) -> dict[Step, float]:
    """Stated rates are kept. Beside a probability, all are those that Smoldyn achieves."""
    stated = {step: step.rate * step.multiplicity for step in steps if step.rate is not None}
    shares = _shares(config.dt, steps, stated)
    achieved = _rates(config.dt, shares)
    if len(stated) == len(steps):
        for step, rate in stated.items():
            if not math.isclose(achieved[step], rate, rel_tol=NOTICEABLE):
                config.warn(
                    step.place,
                    f"{step.name} gets its stated rate of {rate:.4g} here, whereas Smoldyn's long "
                    f"steps achieve {achieved[step]:.4g}",
                )
        return stated
    if math.inf in achieved.values():
        raise ValueError("a first-order reaction with probability 1 has no finite rate; give one")
    for step in steps:
        if step in stated:
            alone = stated[step]
        else:
            alone = _rates(config.dt, {step: step.probability or 0.0})[step]
        if not math.isclose(achieved[step], alone, rel_tol=NOTICEABLE):
            config.warn(
                step.place,
                f"Smoldyn tries the reactions of {step.reactants[0]} in turn, so {step.name} takes "
                f"{shares[step]:.4g} of them in a step. The model has that rate, "
                f"{achieved[step]:.4g}, and not the {alone:.4g} that it would have alone",
            )
    return achieved


def _shares(dt: float, steps: list[Step], stated: dict[Step, float]) -> dict[Step, float]:
    """The share of the molecules that take each reaction in one step."""
    total = sum(stated.values())
    shares, left, allowed_for = {}, 1.0, 1.0
    for step in steps:
        if step not in stated:
            chance = step.probability or 0.0
        elif stated[step] and allowed_for:
            chance = min(-math.expm1(-total * dt) * stated[step] / total / allowed_for, 1.0)
        else:
            chance = 0.0
        shares[step] = left * chance
        left *= 1 - chance
        # Smoldyn's own allowance for the reactions before, which is exact only for one of them.
        allowed_for *= 1 - chance * allowed_for
    return shares


def _rates(dt: float, shares: dict[Step, float]) -> dict[Step, float]:
    """The rates that give the same mean numbers at the end of each step."""
    growth = sum(p * (step.products.count(step.reactants[0]) - 1) for step, p in shares.items())
    if growth <= -1 + 1e-15:
        return {step: math.inf if share else 0.0 for step, share in shares.items()}
    scale = math.log1p(growth) / growth if growth else 1.0
    return {step: share * scale / dt for step, share in shares.items()}
