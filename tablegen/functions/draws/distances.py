"""The distance of a pair that has not reacted.

With u and v the decaying and the growing solution of wave 0, G has the transform

    u(R>) [v(R<) − β u(R<)],        β = (h v − v')/(h u − u') at contact,

and by Bessel's equation its integral over a shell is a difference of fluxes, over q².
"""

import math
from typing import NamedTuple

import numpy as np

from ...quantities import Floats
from ..bessel import over, times
from ..kernel import Complexes
from .contours import DECAYING, GROWING, Contour, at_node, exponentials, near_contact, solution
from .jit import compiled, subroutine
from .roots import MAX_STEPS, TAIL, log_odds, newton_step, normal_quantile

# Where R0 − 1 + 1/h is below this share of min(√τ, 1), so few survive that v − βu would cancel.
_FEW_SURVIVE = 0.01
# Stands in for 1/h = 0, which gives the limit of the law where none survives.
LEAST_LENGTH = 1e-100
# In √τ. Less than 1e-17 of the mass lies farther from R0.
_REACH = 13.0
_GAUSS = ((0.5 - 0.15**0.5, 5 / 18), (0.5, 8 / 18), (0.5 + 0.15**0.5, 5 / 18))


class _Work(NamedTuple):
    """Three solutions, and the weighted coefficients of u and v that do not depend on R."""

    u: Floats
    v: Floats
    start: Floats
    outer: Complexes  # of u, where R ≥ R0
    inner: Complexes  # of v where R < R0; of the Taylor series instead, if few survive
    image: Complexes  # of −u where R < R0


class _Law(NamedTuple):
    R0: float
    root: float
    length: float  # 1/h if few survive, and otherwise 0
    reacted: float
    survival: float


@compiled
def distances(
    usual: Contour, fine: Contour, given: Floats, R0: Floats, tau: Floats, h: Floats, draw: bool
) -> Floats:
    """The CDF at the distances `given` or, with `draw`, its inverse at those probabilities."""
    real, parts = np.empty((3, 4 * fine.p.size)), np.empty((3, fine.p.size), np.complex128)
    work = _Work(real[0], real[1], real[2], parts[0], parts[1], parts[2])
    result = np.empty(given.size)
    for i in range(given.size):
        rough = draw and TAIL < given[i] < 1 - TAIL and usual.p.size < fine.p.size
        path = usual if rough else fine
        law = _prepare(path, work, R0[i], math.sqrt(tau[i]), h[i])
        if draw:
            result[i] = 1 + _search(path, work, law, given[i], rough)
        else:
            result[i] = _cdf(path, work, law, given[i] - 1)[0]
    return result


@subroutine
def _prepare(path: Contour, work: _Work, R0: float, root: float, h: float) -> _Law:
    a, b, gap, count = min(h, 1.0), 1 / max(h, 1.0), R0 - 1, path.p.size
    few = gap + b < _FEW_SURVIVE * min(root, 1.0)
    length = max(b, LEAST_LENGTH) if few else 0.0
    solution(path, DECAYING, 1.0, root, work.u)
    solution(path, GROWING, 1.0, root, work.v)
    solution(path, DECAYING, R0, root, work.start)
    decay, ratio = exponentials(path.p[0], gap / root)
    reacted = whole = 0.0
    for k in range(count):
        (u, u_flux), (v, v_flux) = at_node(work.u, count, k), at_node(work.v, count, k)
        wall, weight = over(times(a, u) + times(b, u_flux)), path.weights[k]
        work.inner[k] = weight * at_node(work.start, count, k)[0]
        work.image[k] = work.inner[k] * (times(a, v) - times(b, v_flux)) * wall
        work.outer[k] = -work.image[k] * decay * decay
        reacted += a * (work.inner[k] * wall * decay).real
        whole += weight.real
        if few:
            start = _regular(path.nu, times(1 / root, path.p[k]), length, gap)
            work.outer[k] = weight * start * wall * decay
            work.inner[k] *= wall * decay
        decay *= ratio
    if few:
        law = _Law(R0, root, length, reacted, 1.0)
        survival = _within_few(path, work, law, gap)[0] + _beyond(path, work, law, gap)[0]
        return _Law(R0, root, length, reacted, survival)
    solution(path, GROWING, R0, root, work.v)
    for k in range(count):
        work.outer[k] += path.weights[k] * at_node(work.v, count, k)[0]
    return _Law(R0, root, length, reacted, whole - reacted)


@subroutine
def _search(path: Contour, work: _Work, law: _Law, u: float, rough: bool) -> float:
    """R − 1. The search runs in its logarithm."""
    start, root, target = law.R0 - 1, law.root, log_odds(u)
    centre = math.sqrt(start * start + (2.2 + 3 * path.nu * root / (1 + root)) * root * root)
    spread = (1.4 - 0.5 * root / centre) * root / centre
    low = math.log(max(start - _REACH * root, 1e-17) / centre)
    high = math.log((start + _REACH * root) / centre)
    x = min(max(math.log(max(1 + spread * normal_quantile(u), u)), low), high)
    for _ in range(MAX_STEPS):
        gap = centre * math.exp(x)
        cdf, density = _cdf(path, work, law, gap)
        x, low, high, found = newton_step(x, cdf, density * gap, target, low, high, rough)
        if found:
            break
    return centre * math.exp(x)


@subroutine
def _cdf(path: Contour, work: _Work, law: _Law, gap: float) -> tuple[float, float]:
    """The CDF at R = 1 + gap, and its derivative."""
    if gap >= law.R0 - 1:
        mass, density = _beyond(path, work, law, gap)
        mass = law.survival - mass
    elif law.length:
        mass, density = _within_few(path, work, law, gap)
    else:
        mass, density = _within(path, work, law, gap)
    return mass / law.survival, density / law.survival


@subroutine
def _beyond(path: Contour, work: _Work, law: _Law, gap: float) -> tuple[float, float]:
    count = path.p.size
    solution(path, DECAYING, 1 + gap, law.root, work.u)
    decay, ratio = exponentials(path.p[0], (gap - (law.R0 - 1)) / law.root)
    mass = density = 0.0
    for k in range(count):
        (u, flux), factor = at_node(work.u, count, k), work.outer[k] * decay
        mass += (factor * flux).real
        density += (factor * u * path.p[k] * path.p[k]).real
        decay *= ratio
    return mass, density * _shell(path.nu, gap, law.root)


@subroutine
def _within(path: Contour, work: _Work, law: _Law, gap: float) -> tuple[float, float]:
    count, start = path.p.size, law.R0 - 1
    solution(path, DECAYING, 1 + gap, law.root, work.u)
    solution(path, GROWING, 1 + gap, law.root, work.v)
    decay, ratio = exponentials(path.p[0], (start - gap) / law.root)
    image_decay, image_ratio = exponentials(path.p[0], (start + gap) / law.root)
    mass = density = 0.0
    for k in range(count):
        (u, u_flux), (v, v_flux) = at_node(work.u, count, k), at_node(work.v, count, k)
        direct, image = work.inner[k] * decay, work.image[k] * image_decay
        mass += (direct * v_flux + image * u_flux).real
        density += ((direct * v - image * u) * path.p[k] * path.p[k]).real
        decay, image_decay = decay * ratio, image_decay * image_ratio
    return mass - law.reacted, density * _shell(path.nu, gap, law.root)


@subroutine
def _within_few(path: Contour, work: _Work, law: _Law, gap: float) -> tuple[float, float]:
    """The shell is so thin that Gauss's rule integrates it."""
    mass = 0.0
    if gap > 0:
        for node, weight in _GAUSS:
            mass += weight * gap * _density_few(path, work, law, node * gap)
    return mass, _density_few(path, work, law, gap)


@subroutine
def _density_few(path: Contour, work: _Work, law: _Law, gap: float) -> float:
    density = 0.0
    for k, p in enumerate(path.p):
        regular = _regular(path.nu, times(1 / law.root, p), law.length, gap)
        density += (work.inner[k] * regular * p * p).real
    return density * _shell(path.nu, gap, law.root)


@subroutine
def _regular(nu: float, q: complex, length: float, gap: float) -> complex:
    """The solution that meets the boundary condition, with the slope 1 at contact."""
    return times((1 + gap) ** -nu, near_contact(q, nu, length, 1 + nu * length, gap))


@subroutine
def _shell(nu: float, gap: float, root: float) -> float:
    """R^(d−1)/τ."""
    return (1 + gap) * (1 + gap if nu else 1.0) / (root * root)
