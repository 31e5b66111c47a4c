"""Closed forms that bound or approximate a pair's laws, for choices that need no exact value."""

import math

import numpy as np
from numpy import float32 as f32

from ..toolkit.compiler import compiled, inlined
from ..toolkit.randomness import quick_log
from ..toolkit.vectors import Vector, along, norm, unit
from .laws import Number

Triple = tuple[f32, f32, f32]


@inlined
def _dot(a: Triple, b: Triple) -> f32:
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]


@inlined
def log_bound(start: Triple, end: Triple, tau: f32, blur: f32, solid: bool, radial: bool) -> f32:
    """Bound log p_enc for a move between two separations, given in contact distances.

    Two bounds hold. A path that reaches the ball crosses any tangent plane first, and that
    chance is exp(-d0 d / tau). And it is at least R0 + R - 2 long, which in 3D (`solid`) gives
    (R0 + R - 1) / (R0 R) exp((move^2 - (R0 + R - 2)^2) / 4 tau).

    The ball is widened by `blur`, for rounding. The result also covers an end that another
    encounter later pushes closer.
    """
    one, zero, ball = f32(1), f32(0), f32(1) + blur
    R0, R, overlap = np.sqrt(_dot(start, start)), np.sqrt(_dot(end, end)), _dot(start, end)
    overlap = R0 * R if radial else overlap
    push = min(np.sqrt(tau), one)
    inverse = one / np.sqrt(max(R0 * R0 + R * R + f32(2) * overlap, f32(1e-12)))
    height0 = max((R0 * R0 + overlap) * inverse - ball, zero)
    height = max((R * R + overlap) * inverse - ball - push, zero)
    far0, far = max(R0 - blur, one), max(R - blur - push, one)
    dilution = (far0 + far - one) / (far0 * far) if solid & (not radial) else one
    path = ball * (R0 + R - ball) - f32(0.5) * (R0 * R + overlap) + (far0 - one) * push
    rate = one / tau
    bound = min(-height0 * height * rate, path * rate + quick_log(dilution) + f32(0.05))
    return bound if min(R0, R) > ball else zero


@inlined
def hit_chance(dim: int, R0: Number, tau: Number) -> Number:
    """About the chance that a pair touches within tau, from a distance of 1 or more."""
    reach = 2.0 * np.sqrt(tau)
    x = (R0 - 1.0) / reach
    erfc = np.exp(-x * (1.1 + 0.76 * x))
    return erfc / R0 if dim == 3 else erfc * np.log1p(reach / R0) / np.log1p(reach)


@inlined
def disturbance(dim: int, R0: Number, tau: Number, reacting: Number, larger: Number) -> Number:
    """How much a partner at R0 upsets a path's other encounters, from 0 to 1.

    A reaction ends the path. A collision only displaces it, which matters once that is by the size
    of what else it meets. The partner is `larger` times that size.
    """
    displacing = np.minimum(2.0 * larger * np.sqrt(tau), 1.0) / R0 ** (dim - 1)
    return hit_chance(dim, R0, tau) * (reacting + (1.0 - reacting) * displacing)


@inlined
def share_in_ball(distance: float, radius: float, width: float) -> float:
    """Of a Gaussian in 3D with this standard deviation, centred at a distance from the ball's."""
    near, far = (distance - radius) / width, (distance + radius) / width
    slab = 0.5 * (math.erfc(near / math.sqrt(2.0)) - math.erfc(far / math.sqrt(2.0)))
    rim = (math.exp(-0.5 * near * near) - math.exp(-0.5 * far * far)) / math.sqrt(2.0 * math.pi)
    return slab - rim * width / distance


@compiled
def contact_direction(
    dim: int, start: Vector, tau: float, reacting: float, noise: Vector
) -> Vector:
    """Where on the contact sphere a pair from `start` is when it reacts, at the time tau.

    A free pair would follow von Mises and Fisher's law, with kappa = R0 / 2 tau. The sphere
    raises that, at long times by the factor of its dipole. A projected Gaussian has the same mean.
    """
    dipole = 2.0 if dim == 2 else 1.5 + 1.5 * reacting
    kappa = norm(start) / (2.0 * tau) * (1.0 + (dipole - 1.0) * tau / (1.0 + tau))
    kappa = min(kappa, 1e30)
    pull = kappa / math.sqrt(kappa + (2.5 if dim == 3 else 1.6))
    return unit(along(noise, unit(start), pull))
