"""The exact kinetics of an isolated reversible pair.

With δ = kd a²/D, P(bound) has the transforms

    φ_0(R0) h / (s (h + Λ_0) + δ Λ_0)        from R0
    (h + Λ_0) / (s (h + Λ_0) + δ Λ_0)        from the bound state

Diffusion with reversible binding is self-adjoint, so their singularities lie on the negative s
axis, and the kernel's contour serves.
"""

import numpy as np
from numpy.typing import ArrayLike

from ..quantities import ArgumentError, Floats, check_arguments
from . import kernel
from .points import Points


def bound(dim: int, p: Points) -> Floats:
    start = None if p.starts_bound else p.R0
    return bound_probability(dim, tau=p.tau, h=p.h, delta=p.delta, R0=start)


def bound_probability(
    dim: int,
    *,
    tau: ArrayLike,
    h: ArrayLike,
    delta: ArrayLike | None = None,
    delta_over_h: ArrayLike | None = None,
    R0: ArrayLike | None = None,
) -> Floats:
    """P(bound at τ), from the distance R0 or, without it, from the bound state.

    Give either `delta` or `delta_over_h`. The ratio stays finite as h and δ grow together, and
    is the only way to let a pair with h = ∞ dissociate. Arguments broadcast.
    """
    if (delta is None) == (delta_over_h is None):
        raise ArgumentError("delta", "give exactly one of delta and delta_over_h")
    release = np.asarray(delta_over_h if delta is None else delta, dtype=float)[..., None]
    if not np.all(np.isfinite(release) & (release >= 0)):
        raise ArgumentError("delta", "delta and delta_over_h must be finite and at least 0")
    call = check_arguments("reacted", dim, R0=1 if R0 is None else R0, tau=tau, h=h)
    start, times, reactivity = np.broadcast_arrays(*(call.values[k] for k in ("R0", "tau", "h")))
    path = kernel.contour(start - 1, times)
    Lambda = kernel.Waves(dim, path.q, 1).Lambda[0]
    share = kernel.reactive_share(reactivity[..., None], Lambda)
    escape = share if delta is None else kernel.compliance(reactivity[..., None], Lambda)
    transform = 1 / (path.q**2 + release * Lambda * escape)
    if R0 is not None:
        transform = transform * share * kernel.phi0(dim, path.q, start[..., None])
    return np.clip(np.exp(-((start - 1) ** 2) / (4 * times)) * path.invert(transform), 0, 1)
