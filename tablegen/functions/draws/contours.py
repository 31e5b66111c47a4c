"""Two fixed contours, and the lowest wave's Bessel functions along them.

The nodes are q = p/√τ with p fixed, so K(qR) and I(qR) depend on the one real number x = R/√τ.
They are kept as piecewise polynomials in ln x, which makes a step of a root search cheap.
"""

import cmath
import math
from functools import cache
from typing import NamedTuple

import numpy as np
from scipy import special

from ...quantities import Floats
from ..bessel import times
from ..kernel import Complexes
from .jit import subroutine

BLOCK = 8
# Nodes, their spacing and the line's distance from the origin, as in `kernel.contour`.
COARSE = (BLOCK, 0.52, 1.55)  # errs by 1e-6
FINE = (2 * BLOCK, 0.385, 1.7)  # errs by 1e-12

DECAYING, GROWING = range(2)

# Beyond |ln x| = _SPAN the scaled functions are constant, except that K_0 grows as −ln x.
_SPAN, _WIDTH, _TERMS = 30.0, 0.25, 12


class Contour(NamedTuple):
    """f(τ) = Re Σ weights q² F(q), for an F that is bounded to the right of the line."""

    nu: float  # d/2 − 1
    p: Complexes
    weights: Complexes
    polynomials: Floats  # (DECAYING or GROWING, piece, power, parts of two functions at each node)


@cache
def contour(dim: int, rule: tuple[int, float, float]) -> Contour:
    count, step, clearance = rule
    nu, p = dim / 2 - 1, np.asarray(clearance + 1j * step * (np.arange(count) + 0.5), complex)
    local = np.cos(np.pi * (np.arange(_TERMS) + 0.5) / _TERMS)
    centres = np.arange(-_SPAN, _SPAN, _WIDTH) + _WIDTH / 2
    x = np.exp(centres[:, None] + local * _WIDTH / 2)[..., None]
    values = [
        np.concatenate([_scaled(sign, nu, x, p), p * _scaled(sign, nu + 1, x, p)], axis=-1)
        for sign in (1, -1)
    ]
    powers = np.linalg.solve(np.vander(local), np.array(values).view(float))
    return Contour(nu, p, 2 / np.pi * step * np.exp(p * p) / p, np.ascontiguousarray(powers))


def _scaled(sign: int, order: float, x: Floats, p: Complexes) -> Complexes:
    """K (sign 1) or I (sign −1) of xp, without its exponential and its powers of x."""
    z = x * p
    far = np.abs(z) > 100
    values = np.empty_like(z)
    term = total = np.ones_like(z[far])
    for k in range(1, 12):
        term = term * sign * (4 * order**2 - (2 * k - 1) ** 2) / (8 * k * z[far])
        total = total + term
    values[far] = total * np.sqrt(np.pi**sign / (2 * z[far]))
    near = z[~far]
    if sign == 1:
        values[~far] = special.kve(order, near)
    else:
        values[~far] = special.ive(order, near) * np.exp(-1j * near.imag)
    return values * (x / (1 + x)) ** (sign * order) * np.sqrt(1 + x)


@subroutine
def solution(path: Contour, kind: int, R: float, root: float, out: Floats) -> None:
    """R^−ν K_ν(qR) exp(qR) or R^−ν I_ν(qR) exp(−qR), where `root` is √τ. Read it by `at_node`."""
    x = R / root
    log_x = math.log(x)
    place = (min(max(log_x, -_SPAN), _SPAN - 1e-9) + _SPAN) / _WIDTH
    piece, polynomials, half = int(place), path.polynomials, 2 * path.p.size
    local = 2 * (place - piece) - 1
    share = x / (1 + x)
    scale = 1 / math.sqrt(1 + x)
    if path.nu:
        scale *= math.sqrt(1 / (R * share) if kind == DECAYING else share / R)
    flux = scale * (R if path.nu else 1.0) * (1 + x if kind == DECAYING else x * share)
    for i in range(2 * half):
        total = 0.0
        for power in range(_TERMS):
            total = total * local + polynomials[kind, piece, power, i]
        out[i] = total * (scale if i < half else flux)
    if log_x < -_SPAN and kind == DECAYING and not path.nu:
        for i in range(0, half, 2):
            out[i] -= log_x + _SPAN


@subroutine
def at_node(values: Floats, count: int, k: int) -> tuple[complex, complex]:
    """A solution at node k of `count`, and its flux R^(d−1) |∂/∂R| without the sign."""
    at, flux = 2 * k, 2 * (count + k)
    return complex(values[at], values[at + 1]), complex(values[flux], values[flux + 1])


@subroutine
def exponentials(first: complex, distance: float) -> tuple[complex, complex]:
    """exp(−p distance) at the first node, and its ratio from each node to the next."""
    turn = cmath.exp(-1j * (first.imag * distance))
    return times(math.exp(-first.real * distance), turn), turn * turn


@subroutine
def near_contact(q: complex, nu: float, value: float, slope: float, gap: float) -> complex:
    """The solution of Bessel's equation at R = 1 + gap, from its value and slope at R = 1.

    Its Taylor series serves where a difference of I and K would cancel. It needs gap ≤ 0.25.
    """
    square = times(gap * gap, q * q)
    third, second, first, last = 0j, 0j, complex(value), complex(slope * gap)
    total = first + last
    for j in range(40):
        following = square * (first + times(2 * gap, second) + times(gap * gap, third))
        following -= times((j * j - nu * nu) * gap * gap, first)
        following -= times((j + 1) * (2 * j + 1) * gap, last)
        third, second, first, last = second, first, last, times(1 / ((j + 1) * (j + 2)), following)
        total += last
        size = abs(first.real) + abs(first.imag) + abs(last.real) + abs(last.imag)
        if size < 1e-15 * (value + slope * gap):
            break
    return total
