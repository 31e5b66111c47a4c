"""Asymptotic series in 1/q, and their inverse transforms (arXiv:1107.0270, section 4.2).

A series is an array of shape (order + 1, point). It holds the coefficients of (q̄/q)^k, where
q̄ = (1 + u)/√τ, with u = x/2√τ, is the size of q that matters. So no power overflows.
"""

import math

import numpy as np

from ..quantities import Floats
from .erfc import erfc_ratios


def hankel(nu: int, inverse: Floats, order: int) -> Floats:
    """Σ a_k(ν) inverse^k: K_ν(z) without its leading factor if inverse = 1/z, and I_ν if −1/z."""
    k = np.arange(1, order + 1)[:, None]
    steps = (4 * nu**2 - (2 * k - 1) ** 2) / (8 * k) * inverse
    return np.cumprod(np.vstack([np.ones_like(inverse), steps]), axis=0, dtype=np.float64)


def multiply(a: Floats, b: Floats) -> Floats:
    return np.array([(a[: k + 1] * b[k::-1]).sum(axis=0) for k in range(len(a))])


def divide(a: Floats, b: Floats) -> Floats:
    quotient = np.empty_like(a)
    for k in range(len(a)):
        quotient[k] = (a[k] - (quotient[:k] * b[k:0:-1]).sum(axis=0)) / b[0]
    return quotient


def moments(u: Floats, first: int, count: int) -> Floats:
    """m_k, for `count` powers from k = first, such that with z = q/q̄

        exp(−qx) z^(−k)  inverts to  q̄² exp(−u²) m_k,        m_k = (2 + 2u)^(k−2) e_(k−2)(u).

    For k < 1 the recurrence of the e_n runs on downward, into Hermite polynomials.
    """
    width = 2 + 2 * u
    steps = width * erfc_ratios(u, max(first + count - 2, 1))
    values = list(np.cumprod(np.vstack([2 / (math.sqrt(math.pi) * width), steps]), axis=0))
    for k in range(0, first - 1, -1):
        values.insert(0, 2 * u / width * values[0] + 2 * k / width**2 * values[1])
    start = max(first - 1, 0)
    return np.array(values[start : start + count])


def invert(series: Floats, power: int, u: Floats) -> Floats:
    """The inverse of exp(−qx) z^(−power) series, over q̄² exp(−u²)."""
    return (series * moments(u, power, len(series))).sum(axis=0)


# The three functions below invert exp(−qx) z^(−power) series / (g + z·ratio) in the same units.
# With g = h/q̄ and the series ratio = K_1(q)/K_0(q), that denominator is (h + Λ_0)/q̄.


def invert_small_h(series: Floats, power: int, u: Floats, g: Floats, ratio: Floats) -> Floats:
    """Expand in powers of 1/q. These are the paper's coefficients γ_k."""
    denominator = ratio.copy()
    denominator[1:2] += g
    return invert(divide(series, denominator), power + 1, u)


def invert_large_h(series: Floats, power: int, u: Floats, g: Floats, ratio: Floats) -> Floats:
    """Expand in powers of Λ/h."""
    count = len(series)
    table = moments(u, power - count + 1, 2 * count - 1)
    total, series = np.zeros_like(u), series / g
    for j in range(count):
        total += (series * table[count - 1 - j : 2 * count - 1 - j]).sum(axis=0)
        series = -multiply(series, ratio) / g
    return total


def invert_any_h(series: Floats, power: int, u: Floats, g: Floats, ratio: Floats) -> Floats:
    """Expand in powers of (Λ − q)/(h + q), for the h between the paper's two forms.

    The inverse t[j, k] of z^(−k) (g + z)^(−j) follows from partial fractions,
    t[j, k] = (t[j − 1, k] − t[j, k − 1])/g, which loses digits unless g is about 1 or more.
    """
    count = len(series)
    rest = np.vstack([ratio[1:], np.zeros_like(u)])
    row = moments(u, 0, power + count)
    total = np.zeros_like(u)
    for j, pole in enumerate(_pole_moments(u, g, count)):
        row[0] = pole
        for k in range(1, power + count - j):
            row[k] = (row[k] - row[k - 1]) / g
        total += (series[: count - j] * row[power : power + count - j]).sum(axis=0)
        series = -multiply(series, rest)
    return total


def _pole_moments(u: Floats, g: Floats, count: int) -> Floats:
    """The inverses of (g + z)^(−j) for j from 1 to count: derivatives of the first in g."""
    width = 2 + 2 * u
    steps = width * erfc_ratios(u + g * (1 + u), count + 1)
    scaled = 2 / (math.sqrt(math.pi) * width) * np.cumprod(steps, axis=0)
    j = np.arange(1, count + 1)[:, None]
    return 2 * u / width * scaled[:-1] + 2 * j / width**2 * scaled[1:]
