"""Angle-dependent boundary terms, summed over partial waves point by point.

This is the compiled form of `kernel.Waves`. There a grid shares its waves; here each point has
its own count, and its few kilobytes of work stay in the cache.
"""

import cmath
import math

import numpy as np
from numpy.typing import NDArray

from ..quantities import Floats
from .compiling import compiled
from .kernel import Complexes

MOVED, REACTED, RETURNED, MET = range(4)
"""G_ref − G_abs, G_ref − G_rad, G_rad − G_abs and G_free − G_abs."""

_STEP = 0.27
_SQUARES = (_STEP * (np.arange(24) + 0.5)) ** 2
_GAUSSIAN = 2 * _STEP / np.sqrt(np.pi) * np.exp(-_SQUARES)


@compiled
def wave_sums(
    dim: int,
    q: Complexes,
    weights: Complexes,
    points: Floats,
    counts: NDArray[np.int64],
    terms: NDArray[np.int64],
    cumulative: bool,
) -> tuple[Floats, Floats]:
    """Each of `terms` times exp(x²/4τ), and its largest value over θ: both (term, point).

    q and weights are a contour's, and the rows of `points` are (R, R0, h, θ). With `cumulative`
    the terms are integrated over the directions within θ.
    """
    sums, peaks = np.empty((terms.size, counts.size)), np.empty((terms.size, counts.size))
    ratios = np.empty((counts.max(), q.shape[1]), dtype=np.complex128)
    both, amplitudes = np.empty_like(ratios), np.empty((terms.size, counts.max()))
    for i, count in enumerate(counts):
        R, R0, h, theta = points[i]
        if i == 0 or q[i, 0] != q[i - 1, 0] or (points[i, :3] != points[i - 1, :3]).any():
            _fill_waves(dim, q[i], weights[i], R, R0, ratios[:count], both[:count])
            for j, term in enumerate(terms):
                if term == MET:
                    _invert_met(dim, q[i], ratios, both, amplitudes[j, :count])
                else:
                    _invert_contact(term, h, q[i], ratios, both, amplitudes[j, :count])
        for j in range(terms.size):
            sums[j, i], peaks[j, i] = _sum_over_waves(dim, theta, amplitudes[j, :count], cumulative)
    return sums, peaks


@compiled
def _fill_waves(
    dim: int,
    q: Complexes,
    weights: Complexes,
    R: float,
    R0: float,
    ratios: Complexes,
    both: Complexes,
) -> None:
    """K_(ν+1)(q)/K_ν(q), and φ_n(R) φ_n(R0) times the contour's weight: both (wave, node)."""
    inverse, end, start = np.empty_like(q), np.empty_like(q), np.empty_like(q)
    for k in range(q.size):
        inverse[k] = _over(q[k])
        at_contact, ratios[0, k] = _lowest_wave(dim, q[k])
        at_end, end[k] = _lowest_wave(dim, q[k] * R)
        at_start, start[k] = _lowest_wave(dim, q[k] * R0)
        both[0, k] = weights[k] * at_end * at_start * _over(at_contact * at_contact)
    both[0] *= (R * R0) ** ((1 - dim) / 2)
    for n in range(1, len(ratios)):
        order = 2.0 * n + dim - 2
        end_order, start_order = order / R, order / R0
        for k in range(q.size):
            back = _over(ratios[n - 1, k])
            both[n, k] = both[n - 1, k] * (end[k] * back) * (start[k] * back)
            ratios[n, k] = back + _times(order, inverse[k])
            end[k] = _over(end[k]) + _times(end_order, inverse[k])
            start[k] = _over(start[k]) + _times(start_order, inverse[k])


@compiled
def _invert_contact(
    term: int, h: float, q: Complexes, ratios: Complexes, both: Complexes, amplitudes: Floats
) -> None:
    """The terms that depend on Λ. Writing h = a/b with a, b ≤ 1 admits h = ∞."""
    a, b = (0.0, 1.0) if term == MOVED else (min(h, 1.0), 1 / max(h, 1.0))
    for n in range(amplitudes.size):
        total = 0.0
        for k in range(q.size):
            Lambda = q[k] * ratios[n, k] - n
            denominator = (_times(b, Lambda) + a) * (Lambda if term == REACTED else 1 + 0j)
            total += (both[n, k] * _over(denominator)).real
        amplitudes[n] = total * (a if term == REACTED else b)


@compiled
def _invert_met(
    dim: int, q: Complexes, ratios: Complexes, both: Complexes, amplitudes: Floats
) -> None:
    """The term in I_ν K_ν. I_(ν+1)/I_ν recurs downward from an estimate, as in `Waves.ik`."""
    top = amplitudes.size + dim / 2 - 1
    inverse, i_ratio = np.empty_like(q), np.empty_like(q)
    for k in range(q.size):
        inverse[k] = _over(q[k])
        i_ratio[k] = q[k] * _over(top - 0.5 + cmath.sqrt(q[k] * q[k] + (top + 0.5) ** 2))
    for n in range(amplitudes.size - 1, -1, -1):
        total, order = 0.0, 2.0 * n + dim - 2
        for k in range(q.size):
            total += (both[n, k] * inverse[k] * _over(i_ratio[k] + ratios[n, k])).real
            i_ratio[k] = _over(i_ratio[k] + _times(order, inverse[k]))
        amplitudes[n] = total


@compiled
def _sum_over_waves(
    dim: int, theta: float, amplitudes: Floats, cumulative: bool
) -> tuple[float, float]:
    """The sum at θ, and the sum of magnitudes at θ = 0 (at π if cumulative).

    cos nθ and P_n(cos θ) both recur on their differences, which keeps small angles accurate.
    """
    versine = 2 * math.sin(theta / 2) ** 2
    value, step, total, peak = 1.0, versine if dim == 2 else 0.0, 0.0, 0.0
    for n, amplitude in enumerate(amplitudes):
        if dim == 2:
            following = step - 2 * versine * value
            weight = (2 if n else 1) / (2 * np.pi)
            integral = 2 * math.sin(n * theta) / (n * np.pi) if cumulative and n else theta / np.pi
        else:
            following = (n * step - (2 * n + 1) * versine * value) / (n + 1)
            weight = (2 * n + 1) / (4 * np.pi)
            integral = -(step + following) / 2
        total += amplitude * (integral if cumulative else weight * value)
        peak += abs(amplitude) * weight
        value, step = value + following, following
    return total, amplitudes[0] if cumulative else peak


@compiled
def _lowest_wave(dim: int, z: complex) -> tuple[complex, complex]:
    """√(2z/π) exp(z) K_ν(z) and K_(ν+1)(z)/K_ν(z) at n = 0, for |arg z| up to 73°."""
    if dim == 3:
        return 1 + 0j, 1 + _over(z)
    k0, k1 = _k_series(z) if z.real**2 + z.imag**2 < 4 else _k_integral(z)
    return k0, k1 * _over(k0)


@compiled
def _k_series(z: complex) -> tuple[complex, complex]:
    """Scaled K_0 and K_1 by the ascending series (DLMF 10.31), for |z| ≤ 2."""
    square, harmonic = z * z * 0.25, -cmath.log(z * 0.5) - np.euler_gamma
    term, k0, slope = 1 + 0j, harmonic, 1 + 0j
    for k in range(1, 14):
        term, harmonic = term * _times(1 / (k * k), square), harmonic + 1 / k
        k0 += term * harmonic
        slope += term * (1 - _times(2.0 * k, harmonic))
    scale = cmath.sqrt(2 / np.pi * z) * cmath.exp(z)
    return scale * k0, scale * slope * _over(z)


@compiled
def _k_integral(z: complex) -> tuple[complex, complex]:
    """Scaled K_0 and K_1 as Gaussian means of 1/r and 2t²r, r = √(1 + t²/2z) (DLMF 10.32.8)."""
    inverse = _over(2 * z)
    real0 = imag0 = real1 = imag1 = 0.0
    for k in range(_SQUARES.size):
        x, y = 1 + _SQUARES[k] * inverse.real, _SQUARES[k] * inverse.imag
        modulus = math.sqrt(x * x + y * y)
        real = math.sqrt((modulus + x) / 2)
        weight0, weight1 = _GAUSSIAN[k] / (modulus * real), 2 * _GAUSSIAN[k] * _SQUARES[k]
        real0, imag0 = real0 + weight0 * real * real, imag0 - weight0 * y / 2
        real1, imag1 = real1 + weight1 * real, imag1 + weight0 * modulus * _SQUARES[k] * y
    return complex(real0, imag0), complex(real1, imag1)


@compiled
def _over(z: complex) -> complex:
    """1/z. numba's complex division branches, and would keep the loops from vectorising."""
    return _times(1 / (z.real * z.real + z.imag * z.imag), z.conjugate())


@compiled
def _times(factor: float, z: complex) -> complex:
    return complex(factor * z.real, factor * z.imag)
