"""The time of reaction: the τ at which 1 − S = u."""

import math

import numpy as np

from ...quantities import Floats
from ..bessel import over, times
from .contours import DECAYING, Contour, at_node, exponentials, solution
from .jit import compiled, subroutine
from .roots import MAX_STEPS, TAIL, log_odds, newton_step

# ln τ over the range of a double. In 2D, S falls as 1/ln τ, so the upper end is reached.
_EARLIEST, _LATEST = -744.0, 709.0
# Past this (R0 − 1)/2√τ, 1 − S nears the contour's error, and its saddle point is used.
_DISTANT = 4.5


@compiled
def draw_times(usual: Contour, fine: Contour, u: Floats, R0: Floats, h: Floats) -> Floats:
    """0 < u < 1 and h > 0."""
    result, work = np.empty(u.size), np.empty(8 * fine.p.size)
    contact, start = work[: work.size // 2], work[work.size // 2 :]
    for i in range(u.size):
        ever = 1 / ((1 + 1 / h[i]) * R0[i]) if fine.nu else 1.0
        share = u[i] / ever
        if share >= 1:
            result[i] = math.inf
        elif TAIL < share < 1 - TAIL and usual.p.size < fine.p.size:
            result[i] = _search(usual, share, ever, R0[i], h[i], True, contact, start)
        else:
            result[i] = _search(fine, share, ever, R0[i], h[i], False, contact, start)
    return result


@subroutine
def _search(
    path: Contour,
    share: float,
    ever: float,
    R0: float,
    h: float,
    rough: bool,
    contact: Floats,
    start: Floats,
) -> float:
    """The τ by which `share` of the pairs that ever react have done so."""
    gap, odds = R0 - 1, share / (1 - share)
    # Both guesses become exact as share nears 1.
    if path.nu:
        root = 0.56 * (gap + 1 / (1 + h)) * odds
    else:
        root = 0.67 * R0 * math.expm1(min((math.log(R0) + 1 / h) * odds, _LATEST / 2))
    root += 0.5 * gap / math.sqrt(1 - math.log(share))
    low, high, target = _EARLIEST, _LATEST, log_odds(share)
    if gap > 0:
        low = math.log(gap * gap / (-4 * math.log(share))) - 1e-3
    x = min(max(2 * math.log(root), low), high)
    for _ in range(MAX_STEPS):
        reacted, slope = _reacted(path, math.exp(x / 2), R0, h, contact, start)
        x, low, high, found = newton_step(x, reacted / ever, slope / ever, target, low, high, rough)
        if found:
            break
    return math.inf if x > _LATEST - 1e-9 else math.exp(x)


@subroutine
def _reacted(
    path: Contour, root: float, R0: float, h: float, contact: Floats, start: Floats
) -> tuple[float, float]:
    """1 − S at τ = root², and its derivative by ln τ."""
    a, b, distance, count = min(h, 1.0), 1 / max(h, 1.0), (R0 - 1) / root, path.p.size
    if distance > 2 * _DISTANT:
        share = a / (a + b * (distance / (2 * root) + path.nu + 0.5))
        value = share * math.erfc(distance / 2) / R0 ** (path.nu + 0.5)
        return value, value * (distance * distance / 4 + 0.5)
    solution(path, DECAYING, 1.0, root, contact)
    solution(path, DECAYING, R0, root, start)
    decay, ratio = exponentials(path.p[0], distance)
    value = slope = 0.0
    for k in range(count):
        at_contact, flux = at_node(contact, count, k)
        term = at_node(start, count, k)[0] * over(times(a, at_contact) + times(b, flux))
        term *= path.weights[k] * decay
        value += term.real
        slope += (term * path.p[k] * path.p[k]).real
        decay *= ratio
    return a * value, a * slope
