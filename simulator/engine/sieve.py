"""A cheap upper bound on p_enc, which rules out most candidate pairs without a table."""

import numpy as np
from numpy import float32 as f32

from .compiler import inlined
from .randomness import quick_log

Triple = tuple[f32, f32, f32]


@inlined
def _dot(a: Triple, b: Triple) -> f32:
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]


@inlined
def log_bound(start: Triple, end: Triple, tau: f32, solid: bool, radial: bool) -> f32:
    """Bound log p_enc for a move between two separations, given in contact distances.

    Two bounds hold. A path that reaches the ball crosses any tangent plane first, and that
    chance is exp(-d0 d / tau). And it is at least R0 + R - 2 long, which in 3D (`solid`) gives
    (R0 + R - 1) / (R0 R) exp((move^2 - (R0 + R - 2)^2) / 4 tau).

    The result also covers an end that another encounter has since pushed closer.
    """
    one, zero = f32(1), f32(0)
    R0, R, overlap = np.sqrt(_dot(start, start)), np.sqrt(_dot(end, end)), _dot(start, end)
    overlap = R0 * R if radial else overlap
    push = min(np.sqrt(tau), one)
    twice_mid = np.sqrt(max(R0 * R0 + R * R + f32(2) * overlap, f32(1e-12)))
    height0 = max((R0 * R0 + overlap) / twice_mid - one, zero)
    height = max((R * R + overlap) / twice_mid - one - push, zero)
    plane = -height0 * height / tau
    far0, far = max(R0, one), max(R - push, one)
    dilution = (far0 + far - one) / (far0 * far) if solid & (not radial) else one
    path = (R0 + R - one - f32(0.5) * (R0 * R + overlap) + (far0 - one) * push) / tau
    bound = min(plane, path + quick_log(dilution) + f32(0.05))
    return bound if min(R0, R) > f32(1.001) else zero
