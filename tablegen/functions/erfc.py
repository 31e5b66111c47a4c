"""The repeated integrals of erfc, scaled: e_n(u) = exp(u²) iⁿerfc(u), for u ≥ 0."""

import numpy as np
from scipy import special

from ..quantities import Floats

# The recurrence 2n e_n = e_(n−2) − 2u e_(n−1) is stable upward only for small u.
_UPWARD_BELOW = 1.5
_NODES, _WEIGHTS = special.roots_sh_legendre(4)


def erfc_ratios(u: Floats, count: int) -> Floats:
    """e_n / e_(n−1) for n < count, where e_(−1) = 2/√π: shape (count, *u.shape)."""
    ratios = np.empty((count, *u.shape))
    low = u < _UPWARD_BELOW
    if low.any():
        ratios[:, low] = _upward(u[low], count)
    if not low.all():
        ratios[:, ~low] = _downward(u[~low], count)
    return ratios


def scaled_ierfc(n: int, u: Floats) -> Floats:
    """e_n(u)."""
    return special.erfcx(u) * erfc_ratios(u, n + 1)[1:].prod(axis=0) if n else special.erfcx(u)


def ierfc_drop(n: int, u: Floats, shift: Floats) -> Floats:
    """e_n(u) − e_n(u + shift), accurate however small the shift. u and shift are 1-D."""
    drop = scaled_ierfc(n, u) - scaled_ierfc(n, u + shift)
    near = shift < 0.01 * (1 + u)
    slope = 2 * (n + 1) * scaled_ierfc(n + 1, u[near, None] + shift[near, None] * _NODES)
    drop[near] = shift[near] * (slope * _WEIGHTS).sum(axis=1)
    return drop


def _upward(u: Floats, count: int) -> Floats:
    ratios = np.empty((count, u.size))
    ratios[0] = np.sqrt(np.pi) / 2 * special.erfcx(u)
    for n in range(1, count):
        ratios[n] = (1 / ratios[n - 1] - 2 * u) / (2 * n)
    return ratios


def _downward(u: Floats, count: int) -> Floats:
    """An error at order N reaches order n damped by exp(−2u (√2N − √2n))."""
    ratios, ratio = np.empty((count, u.size)), np.zeros_like(u)
    for n in range(int((np.sqrt(2 * count) + 19 / _UPWARD_BELOW) ** 2 / 2), -1, -1):
        ratio = 0.5 / (u + (n + 1) * ratio)
        if n < count:
            ratios[n] = ratio
    return ratios
