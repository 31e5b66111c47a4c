"""The angle of a pair that has not reacted, given its distance.

Given the distance's path, the direction diffuses for the time T = ∫ dτ/R², so wave n over wave 0
is the mean of exp(−n(n + d − 2) T). In a short step T hardly varies. Its mean and variance then
follow from a few waves, and give the law to 4e-5 where the sum would need hundreds.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...quantities import Floats
from .amplitudes import KEPT, WORK, fill_amplitudes
from .contours import Contour
from .jit import compiled, subroutine
from .roots import MAX_STEPS, TAIL, log_odds, newton_step, normal_quantile
from .routes import FREE, MOMENT_WAVES, MOMENTS, WAVES

# From this R R0/2τ on, the free law in 2D is a series in its inverse.
_CONCENTRATED = 30.0
# Below this T the boundary's effect is under 2e-5, and would be lost in rounding.
_NO_BOUNDARY = 1e-9


class _Law(NamedTuple):
    route: int
    T: float  # its mean for MOMENTS, τ/(R R0) for FREE, and a rough value for WAVES
    variance: float  # of T over its mean
    waves: int


@compiled
def angles(
    path: Contour,
    given: Floats,
    R: Floats,
    R0: Floats,
    tau: Floats,
    h: Floats,
    routes: NDArray[np.int64],
    counts: NDArray[np.int64],
    draw: bool,
    rough: bool,
) -> Floats:
    """The CDF at the angles `given` or, with `draw`, its inverse at those probabilities."""
    dim, most = 3 if path.nu else 2, max(counts.max(), 80)
    work, waves, amplitudes = np.empty(WORK), np.empty((most, KEPT)), np.empty(most)
    result, law, held = np.empty(given.size), _Law(FREE, 1.0, 0.0, 0), (0.0, 0.0, 0.0, 0.0, 0.0)
    for i in range(given.size):
        coarse = rough and (routes[i] == MOMENTS or (draw and TAIL < given[i] < 1 - TAIL))
        point = (min(R[i], R0[i]), max(R[i], R0[i]), tau[i], h[i], 1.0 if coarse else 0.0)
        if point != held:
            law, held = _prepare(path, routes[i], counts[i], point, work, waves, amplitudes), point
        if draw:
            result[i] = _search(dim, law, amplitudes, given[i], coarse)
        else:
            result[i] = _cdf(dim, law, amplitudes, given[i])[0]
    return result


@subroutine
def _prepare(
    path: Contour,
    route: int,
    count: int,
    point: tuple[float, float, float, float, float],
    work: Floats,
    waves: Floats,
    amplitudes: Floats,
) -> _Law:
    lesser, greater, tau, h, coarse = point
    dim, T, root = 3 if path.nu else 2, tau / (lesser * greater), math.sqrt(tau)
    if route == FREE or (route == MOMENTS and T < _NO_BOUNDARY):
        if dim == 3 or 2 * T * _CONCENTRATED < 1:
            return _Law(FREE, T, 0.0, 0)
        return _Law(WAVES, T, 0.0, _free_amplitudes(1 / (2 * T), amplitudes))
    # Close to contact on the scale of √τ, most of a transform is a constant that inverts to 0.
    cancels = greater - 1 + 1 / max(h, 1.0) < 0.1 * root
    quick, depth = coarse > 0 and not cancels, 20 if route == MOMENTS else 6
    fill_amplitudes(path, quick, lesser, greater, root, h, depth, work, waves, amplitudes[:count])
    scale = 1 / amplitudes[0]
    for n in range(count):
        amplitudes[n] *= scale
    if route == WAVES:
        return _Law(WAVES, -math.log(max(amplitudes[1], 1e-9)) / (dim - 1), 0.0, count)
    n, m = MOMENT_WAVES // 2, MOMENT_WAVES - 1
    low, high = n * (n + dim - 2), m * (m + dim - 2)
    early, late = -math.log(amplitudes[n]) / low, -math.log(amplitudes[m]) / high
    # The true variance lies well within these bounds. At the least T, rounding error does not.
    variance = min(max(2 * (early - late) / (high - low), 1e-12 * T * T), T**3)
    mean = early + variance * low / 2
    return _Law(MOMENTS, mean, variance / mean**2, 0)


@subroutine
def _free_amplitudes(z: float, amplitudes: Floats) -> int:
    """I_n(z)/I_0(z), and their number."""
    count, ratio = int(8 * math.sqrt(z)) + 14, 0.0
    for n in range(count, 0, -1):
        ratio = z / (2 * n + z * ratio)
        amplitudes[n] = ratio
    amplitudes[0] = 1.0
    for n in range(1, count):
        amplitudes[n] *= amplitudes[n - 1]
    return count


@subroutine
def _search(dim: int, law: _Law, amplitudes: Floats, u: float, rough: bool) -> float:
    """The search runs in the log-odds of θ/π."""
    if dim == 2:
        flat = math.sqrt(2 * law.T) * max(normal_quantile((1 + u) / 2), u)
        guess = min(flat / np.pi, u)
    else:
        guess = min(math.sqrt(-4 * law.T * math.log1p(-u)), 2 * math.asin(math.sqrt(u))) / np.pi
    low, high, target = -700.0, 37.0, log_odds(u)
    x = min(max(log_odds(guess), low), high)
    for _ in range(MAX_STEPS):
        theta = np.pi / (1 + math.exp(-x))
        cdf, density = _cdf(dim, law, amplitudes, theta)
        slope = density * theta * (1 - theta / np.pi)
        following, low, high, found = newton_step(x, cdf, slope, target, low, high, rough)
        x = min(max(following, x - 3), x + 3) if x > -40 else following
        if found:
            break
    return np.pi / (1 + math.exp(-x))


@subroutine
def _cdf(dim: int, law: _Law, amplitudes: Floats, theta: float) -> tuple[float, float]:
    """The CDF, and its derivative."""
    if law.route == WAVES:
        if dim == 2:
            return _fourier_sum(amplitudes, law.waves, theta)
        return _legendre_sum(amplitudes, law.waves, theta)
    if law.route == MOMENTS:
        return _by_moments(dim, law.T, law.variance, theta)
    if dim == 2:
        return _concentrated(law.T, theta)
    y, whole = math.sin(theta / 2) ** 2 / law.T, -math.expm1(-1 / law.T)
    return -math.expm1(-y) / whole, math.exp(-y) * math.sin(theta) / (2 * law.T * whole)


@subroutine
def _fourier_sum(amplitudes: Floats, count: int, theta: float) -> tuple[float, float]:
    versine, sine = 2 * math.sin(theta / 2) ** 2, math.sin(theta)
    cos_n, sin_n, cdf, density = 1.0, 0.0, theta / 2, 0.5
    for n in range(1, count):
        cos_n, sin_n = (
            cos_n - (versine * cos_n + sine * sin_n),
            sin_n - (versine * sin_n - sine * cos_n),
        )
        cdf += amplitudes[n] / n * sin_n
        density += amplitudes[n] * cos_n
    return 2 / np.pi * cdf, 2 / np.pi * density


@subroutine
def _legendre_sum(amplitudes: Floats, count: int, theta: float) -> tuple[float, float]:
    """P_n recurs on its differences, as in `kernel`."""
    versine = 2 * math.sin(theta / 2) ** 2
    value, step, cdf, density = 1.0, 0.0, 0.0, 0.0
    for n in range(count):
        share = 1 / (n + 1)
        following = n * share * step - (2 * n + 1) * share * versine * value
        cdf -= amplitudes[n] * (step + following)
        density += amplitudes[n] * (2 * n + 1) * value
        value, step = value + following, following
    return cdf / 2, density * math.sin(theta) / 2


@subroutine
def _by_moments(dim: int, T: float, variance: float, theta: float) -> tuple[float, float]:
    """Diffusion in a plane or on a line, to first order in T's variance and in the curvature."""
    y = theta * theta / (4 * T)
    stretch = 1 + variance * (dim + 1) / 4 + (dim - 2) * T / 3
    exponent = stretch * math.log1p(variance * y) / variance
    density = math.exp(-exponent) * stretch * theta / (2 * T * (1 + variance * y))
    if dim == 3:
        return -math.expm1(-exponent), density
    return math.erf(math.sqrt(exponent)), density / math.sqrt(np.pi * exponent)


@subroutine
def _concentrated(T: float, theta: float) -> tuple[float, float]:
    """Von Mises's law, whose density in s = sin(θ/2)/√T is exp(−s²)/√(1 − T s²)."""
    s = math.sin(theta / 2) / math.sqrt(T)
    gaussian = math.exp(-s * s)
    part, whole, edge = math.erf(s), 1.0, s * gaussian / math.sqrt(np.pi)
    cdf, total, factor = part, whole, 1.0
    for k in range(1, 12):
        part, whole, edge = (k - 0.5) * part - edge, (k - 0.5) * whole, edge * s * s
        factor *= T * (k - 0.5) / k
        cdf, total = cdf + factor * part, total + factor * whole
    return cdf / total, gaussian / (math.sqrt(np.pi * T) * total)
