"""Newton's method on the log-odds of a CDF, which is nearly straight in both tails."""

import math

from .jit import subroutine

MAX_STEPS = 100
# A draw this deep in a tail takes the fine contour, whatever accuracy was asked for.
TAIL = 1e-3


@subroutine
def log_odds(u: float) -> float:
    return math.log(u / (1 - u))


@subroutine
def newton_step(
    x: float, cdf: float, slope: float, target: float, low: float, high: float, rough: bool
) -> tuple[float, float, float, bool]:
    """The next x, the narrowed bracket, and whether that x is the answer.

    `target` is the log-odds sought. The last step squares the miss that allows it.
    """
    if 0 < cdf < 1:
        miss = log_odds(cdf) - target
        following = x - miss * cdf * (1 - cdf) / slope if slope > 0 else math.nan
        if abs(miss) < (2e-3 if rough else 1e-6) and low <= following <= high:
            return following, low, high, True
    else:
        miss = cdf - 0.5
        following = x - 2 * miss
    low, high = (x, high) if miss < 0 else (low, x)
    if not low < following < high:
        following = (low + high) / 2
    return following, low, high, not low < following < high


@subroutine
def normal_quantile(u: float) -> float:
    """To a percent or two, by Tukey's lambda distribution: enough to start a search."""
    return 4.91 * (u**0.14 - (1 - u) ** 0.14)
