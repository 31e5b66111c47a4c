"""Compiled K of the lowest order, and the complex arithmetic that lets loops vectorise."""

import cmath
import math

import numba
import numpy as np

from .compiling import compiled

_STEP = 0.27
_SQUARES = (_STEP * (np.arange(24) + 0.5)) ** 2
_GAUSSIAN = 2 * _STEP / np.sqrt(np.pi) * np.exp(-_SQUARES)


@compiled
def lowest_wave(dim: int, z: complex) -> tuple[complex, complex]:
    """√(2z/π) exp(z) K_ν(z) and K_(ν+1)(z)/K_ν(z) at n = 0, for |arg z| up to 73°."""
    if dim == 3:
        return 1 + 0j, 1 + over(z)
    k0, k1 = _k_series(z) if z.real**2 + z.imag**2 < 4 else _k_integral(z)
    return k0, k1 * over(k0)


@compiled
def _k_series(z: complex) -> tuple[complex, complex]:
    """Scaled K_0 and K_1 by the ascending series (DLMF 10.31), for |z| ≤ 2."""
    square, harmonic = z * z * 0.25, -cmath.log(z * 0.5) - np.euler_gamma
    term, k0, slope = 1 + 0j, harmonic, 1 + 0j
    for k in range(1, 14):
        term, harmonic = term * times(1 / (k * k), square), harmonic + 1 / k
        k0 += term * harmonic
        slope += term * (1 - times(2.0 * k, harmonic))
    scale = root(2 / np.pi * z) * cmath.exp(z)
    return scale * k0, scale * slope * over(z)


# Left as a call, its sums are ordered one way when just compiled and another when read from the
# cache, and the last bit of a value would depend on which.
@numba.njit(forceinline=True, error_model="numpy", fastmath={"contract", "reassoc"})
def _k_integral(z: complex) -> tuple[complex, complex]:
    """Scaled K_0 and K_1 as Gaussian means of 1/r and 2t²r, r = √(1 + t²/2z) (DLMF 10.32.8)."""
    inverse = over(2 * z)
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
def over(z: complex) -> complex:
    """1/z. numba's complex division branches, and would keep the loops from vectorising."""
    return times(1 / (z.real * z.real + z.imag * z.imag), z.conjugate())


@compiled
def times(factor: float, z: complex) -> complex:
    return complex(factor * z.real, factor * z.imag)


@compiled
def root(z: complex) -> complex:
    """√z, away from the negative axis."""
    real = math.sqrt((math.sqrt(z.real * z.real + z.imag * z.imag) + z.real) / 2)
    return complex(real, z.imag / (2 * real))
