"""The contour kernel: partial waves in the Laplace domain, and their inversion.

With s = q² and ν = n + d/2 − 1, every boundary term is built from

    φ_n(R) = R^(1−d/2) K_ν(qR) / K_ν(q)        Λ_n = q K_(ν+1)(q) / K_ν(q) − n

    G_rad − G_abs     φ_n(R) φ_n(R0) / (h + Λ_n)
    G_ref − G_rad     φ_n(R) φ_n(R0) h / (Λ_n (h + Λ_n))
    G_free − G_abs    φ_n(R) φ_n(R0) I_ν(q) K_ν(q)

Here φ is scaled by exp(q (R − 1)), and an inverse by exp(x²/4τ) with x = R + R0 − 2, so that
nothing underflows. Arguments broadcast. Waves run along the first axis, nodes along the last:

    path = contour(R + R0 - 2, tau)                                    # q: (..., nodes)
    waves = Waves(dim, path.q, wave_count(R, R0, tau).max())
    both = waves.phi(R[..., None]) * waves.phi(R0[..., None])          # (n, ..., nodes)
    amplitude = path.invert(both / waves.Lambda)                       # (n, ...)
    scaled = (amplitude * angular_weights(dim, theta, waves.count)).sum(axis=0)
"""

from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import special

from ..quantities import Floats

Complexes = NDArray[np.complex128]
Reals = Floats | float

# In units of 1/√τ: the least distance of the path from the singularities, and its length.
# The midpoint rule errs by exp(−2π CLEARANCE / step), the cut by exp(CLEARANCE² − REACH²).
CLEARANCE = 2.0
REACH = 6.4
NODES = 20

SOLID_ANGLE = {2: 2 * np.pi, 3: 4 * np.pi}


class Contour(NamedTuple):
    """Nodes and weights, of shape (..., nodes), on the upper half of a line q = c + iy."""

    q: Complexes
    weights: Complexes

    def invert(self, transform: Complexes) -> Floats:
        """exp(x²/4τ) f(τ), from exp(qx) F(q) at the nodes."""
        return np.einsum("...k,...k->...", transform, self.weights).real


def contour(x: Reals, tau: Reals, nodes: int = NODES, clearance: Reals = CLEARANCE) -> Contour:
    """The midpoint rule for f(τ) = (2/π) Re ∫ q F(q) exp(τq²) dy, where F falls as exp(−qx).

    The line passes through the saddle q = x/2τ, unless that is too near the origin.
    """
    root = np.sqrt(np.asarray(tau, dtype=float))[..., None]
    saddle = np.asarray(x, dtype=float)[..., None] / (2 * root)
    step = REACH / nodes
    offset = np.maximum(clearance - saddle, 0) + 1j * step * (np.arange(nodes) + 0.5)
    q = (saddle + offset) / root
    return Contour(q, 2 / np.pi * step / root * q * np.exp(offset**2))


def spread(R: Reals, R0: Reals) -> Floats:
    """A ≤ R R0, such that a boundary term falls as exp(−Aθ²/4τ) and its waves as exp(−n²τ/A)."""
    gap, gap0 = np.asarray(R) - 1 + 1e-200, np.asarray(R0) - 1 + 1e-200
    return (gap + gap0) / (gap / R + gap0 / R0)


def wave_count(R: Reals, R0: Reals, tau: Reals) -> NDArray[np.int64]:
    """Waves that bring a boundary term to rounding error."""
    return np.minimum(6.5 * np.sqrt(spread(R, R0) / tau) + 24, 2.0**62).astype(np.int64)


def scaled_k(order: int, z: Complexes) -> Complexes:
    """√(2z/π) exp(z) K(z) of order 0 or 1, for Re z > 0. scipy gives NaN past |z| = 1e9."""
    far = np.abs(z) > 1e6
    near, mu = np.where(far, 1, z), 4 * order**2
    inverse = 1 / (8 * np.where(far, z, 1))
    series = 1 + (mu - 1) * inverse * (1 + (mu - 9) * inverse / 2)
    return np.where(far, series, np.sqrt(2 / np.pi * near) * special.kve(order, near))


def k_ratios(dim: int, z: Complexes, count: int) -> Complexes:
    """K_(ν+1)(z) / K_ν(z) for n < count, by the upward recurrence: shape (count, *z.shape)."""
    ratios = np.empty((count, *z.shape), dtype=complex)
    inverse = 1 / z
    ratios[0] = scaled_k(1, z) / scaled_k(0, z) if dim == 2 else 1 + inverse
    for n in range(1, count):
        ratios[n] = 1 / ratios[n - 1] + (2 * n + dim - 2) * inverse
    return ratios


def phi0(dim: int, q: Complexes, R: Reals) -> Complexes:
    """exp(q (R − 1)) φ_0(R)."""
    if dim == 3:
        return np.ones_like(q) / R
    return scaled_k(0, q * R) / (scaled_k(0, q) * np.sqrt(R))


def reactive_share(h: Reals, Lambda: Complexes) -> Complexes:
    """h / (h + Λ), for any h from 0 to infinity."""
    small = np.minimum(h, 1.0)
    return small / (small + Lambda / np.maximum(h, 1.0))


def compliance(h: Reals, Lambda: Complexes) -> Complexes:
    """1 / (h + Λ), for any h from 0 to infinity."""
    inverse = 1 / np.maximum(h, 1.0)
    return inverse / (np.minimum(h, 1.0) + Lambda * inverse)


class Waves:
    """The first `count` partial waves at the nodes q. Arrays have shape (count, *q.shape)."""

    def __init__(self, dim: int, q: Complexes, count: int) -> None:
        self.dim, self.q, self.count = dim, q, int(count)
        self.ratios = k_ratios(dim, q, self.count)

    @cached_property
    def Lambda(self) -> Complexes:
        """Λ_n = −φ_n'(1)."""
        return self.q * self.ratios - np.arange(self.count).reshape(-1, *[1] * self.q.ndim)

    @cached_property
    def ik(self) -> Complexes:
        """I_ν(q) K_ν(q), from the Wronskian. It needs `count` to be at least `wave_count`.

        The downward recurrence for I_(ν+1)/I_ν starts from an estimate, whose error has died
        out before it reaches a wave that matters.
        """
        ratios = np.empty_like(self.ratios)
        inverse, top = 1 / self.q, self.count + self.dim / 2 - 1
        ratios[-1] = self.q / (top - 0.5 + np.sqrt(self.q**2 + (top + 0.5) ** 2))
        for n in range(self.count - 1, 0, -1):
            ratios[n - 1] = 1 / (ratios[n] + (2 * n + self.dim - 2) * inverse)
        return inverse / (ratios + self.ratios)

    def phi(self, R: Reals) -> Complexes:
        """exp(q (R − 1)) φ_n(R). R broadcasts against q, and has no more axes than q."""
        factors = k_ratios(self.dim, self.q * R, self.count)
        factors[1:] = factors[:-1] / self.ratios[:-1]
        factors[0] = phi0(self.dim, self.q, R)
        return np.cumprod(factors, axis=0, out=factors)


def angular_weights(dim: int, theta: Reals, count: int) -> Floats:
    """(2n+1) P_n(cos θ)/4π, or (1, 2, 2, …) cos(nθ)/2π: shape (count, *theta.shape)."""
    theta = np.asarray(theta, dtype=float)
    n = np.arange(count).reshape(-1, *[1] * theta.ndim)
    if dim == 2:
        return np.where(n == 0, 1, 2) * np.cos(n * theta) / SOLID_ANGLE[2]
    return (2 * n + 1) * _legendre(theta, count)[0] / SOLID_ANGLE[3]


def angular_integrals(dim: int, theta: Reals, count: int) -> Floats:
    """`angular_weights` integrated over directions within θ. At π they are (1, 0, 0, …)."""
    theta = np.asarray(theta, dtype=float)
    if dim == 2:
        n = np.arange(count).reshape(-1, *[1] * theta.ndim)
        return np.where(n == 0, theta, 2 * np.sin(n * theta) / np.maximum(n, 1)) / np.pi
    steps = _legendre(theta, count + 1)[1]
    return -(steps[:-1] + steps[1:]) / 2


def _legendre(theta: Floats, count: int) -> tuple[Floats, Floats]:
    """P_n(cos θ) and P_n − P_(n−1), the latter being 0 at n = 0.

    The recurrence runs on differences, since cos θ itself rounds away a small angle.
    """
    versine = 2 * np.sin(theta / 2) ** 2
    values, steps = np.ones((count, *theta.shape)), np.zeros((count, *theta.shape))
    for n in range(1, count):
        steps[n] = ((n - 1) * steps[n - 1] - (2 * n - 1) * versine * values[n - 1]) / n
        values[n] = values[n - 1] + steps[n]
    return values, steps
