"""K_ν(z) and I_ν(z) K_ν(z) for complex order ν = iμ, which scipy lacks. Re μ ≥ 0, Re z > 0.

Debye's expansion (DLMF 10.41) serves away from the turning point z = μ. Nearer, it starts a
Taylor integration of Bessel's equation, in the direction in which K grows.
"""

import cmath

import numpy as np
from numpy.polynomial import Polynomial

from ..quantities import Floats
from .compiling import compiled
from .kernel import Complexes

TERMS = 20
# The expansion's least term is exp(−2 ξ), where ξ is the phase from the turning point.
LEAST_PHASE = 17.0


def _debye_polynomials() -> Floats:
    """Coefficients of U_k(p)/p^k and V_k(p)/p^k in p², of shape (2, TERMS, TERMS)."""
    p = Polynomial([0, 1])
    u = v = Polynomial([1])
    table = np.zeros((2, TERMS, TERMS))
    for k in range(TERMS):
        table[:, k, : k + 1] = u.coef[k::2], v.coef[k::2]
        following = p**2 * (1 - p**2) * u.deriv() / 2 + ((1 - 5 * p**2) * u).integ() / 8
        u, v = following, following - p * (1 - p**2) * (u / 2 + p * u.deriv())
    return table


POLYNOMIALS = _debye_polynomials()


@compiled
def bessel(mu: Complexes, z: Complexes, side: Floats) -> tuple[Complexes, Complexes, Complexes]:
    """ln(exp(z) K(z)), −z K'(z)/K(z) and I(z) K(z), for 1-D arrays.

    I has order i·side·μ, with side = ±1. Where side is 0 the product is not computed.
    """
    logarithm, slope, product = np.empty_like(z), np.empty_like(z), np.zeros_like(z)
    for i in range(z.size):
        if _debye_holds(mu[i], z[i]):
            logarithm[i], slope[i], product[i] = _debye(mu[i], z[i])
            continue
        width = abs(mu[i]) ** (1 / 3)
        start = mu[i] + 6.9 * width + LEAST_PHASE / (1 + width / 2)
        first, first_slope, _ = _debye(mu[i], start)
        growth, slope[i] = _integrate(mu[i], start, z[i], first_slope)
        logarithm[i] = first + growth + (z[i] - start)
        if side[i] != 0:
            product[i] = 1 / (slope[i] + _i_slope(1j * side[i] * mu[i], z[i]))
    return logarithm, slope, product


@compiled
def _debye_holds(mu: complex, z: complex) -> bool:
    gap = z.real - mu.real
    if gap > 3 * LEAST_PHASE and gap**3 > 2 * LEAST_PHASE**2 * _size(mu):
        return True
    w = cmath.sqrt(z - mu) * cmath.sqrt(z + mu)
    phase = w + 1j * mu * cmath.log((mu + 1j * w) / z)
    # Past the turning point K is a sum of two exponentials, and one must be negligible.
    if abs(w) < LEAST_PHASE or abs(phase) < LEAST_PHASE:
        return False
    return z.real > mu.real or phase.real < -LEAST_PHASE


@compiled
def _debye(mu: complex, z: complex) -> tuple[complex, complex, complex]:
    w = cmath.sqrt(z - mu) * cmath.sqrt(z + mu)
    inverse = 1 / w
    square = -(mu * inverse) * (mu * inverse)
    k_sum = slope_sum = i_sum = power = 1 + 0j
    for k in range(1, TERMS):
        power *= -inverse
        u = v = 0j
        for j in range(k, -1, -1):
            u = u * square + POLYNOMIALS[0, k, j]
            v = v * square + POLYNOMIALS[1, k, j]
        u, v = u * power, v * power
        k_sum, slope_sum, i_sum = k_sum + u, slope_sum + v, i_sum + (-u if k % 2 else u)
        if _size(u) + _size(v) < 1e-16:
            break
    # (w + iμ)(w − iμ) = z², so either factor gives the angle; the larger has not cancelled.
    sign = 1j if _size(w + 1j * mu) > _size(w - 1j * mu) else -1j
    exponent = mu * mu / (z + w) + sign * mu * cmath.log((w + sign * mu) / z)
    logarithm = exponent + cmath.log(k_sum * cmath.sqrt(np.pi / 2 * inverse))
    return logarithm, w * slope_sum / k_sum, k_sum * i_sum * inverse / 2


@compiled
def _integrate(
    mu: complex, start: complex, end: complex, slope: complex
) -> tuple[complex, complex]:
    """ln K(end)/K(start) and the slope at the end, by Taylor steps along a straight line."""
    z, value, growth = start, 1 + 0j, 0j
    while z != end:
        square = (z - mu) * (z + mu)
        reach = abs(z) * min(0.4, 5 / (abs(square) ** 0.5 + abs(z) ** (2 / 3)))
        distance = abs(end - z)
        following = z + (end - z) * (reach / distance) if distance > reach else end
        factor, slope = _taylor_step(z, square, (following - z) / z, slope)
        z, value = following, value * factor
        if not 1e-100 < _size(value) < 1e100:
            growth, value = growth + cmath.log(value), 1 + 0j
    return growth + cmath.log(value), slope


@compiled
def _taylor_step(
    z: complex, square: complex, s: complex, slope: complex
) -> tuple[complex, complex]:
    """K(z + sz)/K(z) and the slope there, from z²K'' + zK' = (z² − μ²) K."""
    s2 = s * s
    level, cubic, quartic = square * s2, 2 * z * z * s2 * s, z * z * s2 * s2
    a, b, c, d = 0j, 0j, 1 + 0j, -slope * s
    value, derivative = c + d, d
    for k in range(80):
        term = (level - k * k * s2) * c + cubic * b + quartic * a - (k + 1) * (2 * k + 1) * s * d
        a, b, c, d = b, c, d, term * (1 / ((k + 1) * (k + 2)))
        value, derivative = value + d, derivative + (k + 2) * d
        if _size(b) + _size(c) + _size(d) < 1e-16 * _size(derivative):
            break
    return value, -(1 + s) * derivative / (s * value)


@compiled
def _i_slope(nu: complex, z: complex) -> complex:
    """z I'(z)/I(z), from the continued fraction for I_(ν+1)/I_ν by Steed's algorithm."""
    inverse = 2 / z
    total = change = d = 1 / ((nu + 1) * inverse)
    k = 1
    while _size(change) > 1e-16 * _size(total):
        k += 1
        following = 1 / ((nu + k) * inverse + d)
        change *= -d * following
        total, d = total + change, following
    return nu + z * total


@compiled
def _size(z: complex) -> float:
    return abs(z.real) + abs(z.imag)
