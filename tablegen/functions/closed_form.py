"""The radial functions in 3D (arXiv:1107.0270, section 4.1), free of overflow and cancellation.

With u = (R + R0 − 2)/2√τ, κ = 1 + h, and e_n the scaled integrals of erfc,

    G_rad − G_abs = exp(−u²) [e_1(u + κ√τ) + u e_0(u + κ√τ)] / (4π R R0 √τ)
"""

import numpy as np
from scipy import special

from ..quantities import Floats
from .erfc import ierfc_drop, scaled_ierfc
from .points import Points

# Stands in for h = ∞, from which it differs by less than rounding at any admitted τ and R.
_ABSORBING = 1e100


def met(p: Points) -> Floats:
    """exp(u²) (G_free − G_abs)."""
    return -np.expm1(-(p.R + p.R0 - 1) / p.tau) / (8 * np.pi * p.R * p.R0 * np.sqrt(np.pi * p.tau))


def returned(p: Points) -> Floats:
    """exp(u²) (G_rad − G_abs)."""
    u, root, h = _scaled(p)
    bracket = np.where(np.isinf(p.h), 0, _bracket(u, u + (1 + h) * root))
    return bracket / (4 * np.pi * p.R * p.R0 * root)


def p_reac(p: Points) -> Floats:
    u, root, h = _scaled(p)
    drop = ierfc_drop(1, u + root, h * root) + u * ierfc_drop(0, u + root, h * root)
    return drop / _bracket(u, u + root)


def reacted(p: Points) -> Floats:
    u, root, h = _scaled(p)
    return h / (1 + h) / p.R0 * np.exp(-(u**2)) * ierfc_drop(0, u, (1 + h) * root)


def rate(p: Points) -> Floats:
    _, root, h = _scaled(p)
    return 4 * np.pi * h / (1 + h) * (1 + h * special.erfcx((1 + h) * root))


def _scaled(p: Points) -> tuple[Floats, Floats, Floats]:
    root = np.sqrt(p.tau)
    return p.x / (2 * root), root, np.minimum(p.h, _ABSORBING)


def _bracket(u: Floats, v: Floats) -> Floats:
    return scaled_ierfc(1, v) + u * special.erfcx(v)
