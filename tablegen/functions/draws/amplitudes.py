"""The partial waves of G itself, up to a factor that they share.

With R< and R> the lesser and the greater of R and R0, and P(z) = I_ν(z) K_ν(z), wave n is

    K_ν(qR>)/K_ν(qR<) [P(qR<) + (K_ν(qR<)/K_ν(q))² (1/(h + Λ_n) − P(q))]

The bracket cancels where R< is near a contact that nearly absorbs. There it is written with ψ, the
solution that meets the boundary condition, as a Taylor series. If R> is that near too, all that
survives the inversion is −ψ(R<) ψ(R>) Λ_n/(h + Λ_n).
"""

import cmath
import math

import numpy as np

from ...quantities import Floats
from ..bessel import lowest_wave, over, times
from .contours import (
    BLOCK,
    COARSE,
    DECAYING,
    FINE,
    Contour,
    at_node,
    exponentials,
    near_contact,
    solution,
)
from .distances import LEAST_LENGTH
from .jit import subroutine

# The fields of the work array, laid out as in `wave_sum`. The first four are kept for each wave:
# K_(ν+1)/K_ν at q and at qR<, the weight times K_ν(qR>)/K_ν(qR<), and K_ν(qR<)/K_ν(q).
_RATIO, _LESSER, _OUTER, _INNER, _GREATER, _Q, _INVERSE, _I_RATIO, _I_LESSER, _WEIGHT = np.arange(
    0, 20 * BLOCK, 2 * BLOCK
)
KEPT, _VALUES, WORK = 8 * BLOCK, 20 * BLOCK, 32 * BLOCK


@subroutine
def fill_amplitudes(
    path: Contour,
    coarse: bool,
    lesser: float,
    greater: float,
    root: float,
    h: float,
    depth: int,
    work: Floats,
    waves: Floats,
    amplitudes: Floats,
) -> None:
    """`path` is the coarse contour, `root` is √τ, and `depth` is for `_start_i_ratios`."""
    nu, (nodes, step, clearance) = path.nu, COARSE if coarse else FINE
    saddle = (greater - lesser) / (2 * root)
    shift, count = max(clearance - saddle, 0.0), amplitudes.size
    length = max(1 / (h + nu), LEAST_LENGTH) if h + nu > 0 else math.inf
    scale = 1 / max(4.0, count + (saddle + 3) / root)
    amplitudes[:] = 0
    for first in range(0, nodes, BLOCK):
        if coarse and shift > 0:
            _start_on_contour(path, lesser, greater, root, work)
        else:
            for k in range(BLOCK):
                offset = complex(shift, step * (first + k + 0.5))
                p, weight = saddle + offset, cmath.exp(offset * offset)
                _start_at_node(nu, k, times(1 / root, p), p * weight, lesser, greater, work)
        _fill_waves(nu, lesser, greater, work, waves, count)
        if max(length, greater - 1) < scale:
            _add_near(nu, lesser - 1, greater - 1, length, True, work, waves, amplitudes)
        elif max(length, lesser - 1) < 0.05 * scale:
            _add_near(nu, lesser - 1, greater - 1, length, False, work, waves, amplitudes)
        else:
            _start_i_ratios(nu + count, lesser, depth, work)
            _add_apart(nu, lesser, h, work, waves, amplitudes)


@subroutine
def _start_on_contour(
    path: Contour, lesser: float, greater: float, root: float, work: Floats
) -> None:
    """Wave 0 from the coarse contour's polynomials."""
    values, size = work[_VALUES:], 4 * BLOCK
    contact, near, far = values[:size], values[size : 2 * size], values[2 * size :]
    solution(path, DECAYING, 1.0, root, contact)
    solution(path, DECAYING, lesser, root, near)
    solution(path, DECAYING, greater, root, far)
    outer, outer_ratio = exponentials(path.p[0], (greater - lesser) / root)
    inner, inner_ratio = exponentials(path.p[0], (lesser - 1) / root)
    near_area, far_area = (lesser * lesser, greater * greater) if path.nu else (lesser, greater)
    if path.nu:
        inner = times(math.sqrt(lesser), inner)
    for k in range(BLOCK):
        p, (u, flux) = path.p[k], at_node(contact, BLOCK, k)
        (near_u, near_flux), (far_u, far_flux) = at_node(near, BLOCK, k), at_node(far, BLOCK, k)
        inverse, back, near_back = times(root, over(p)), over(u), over(near_u)
        weight = path.weights[k] * p * p * outer
        _put(work, _Q, k, times(1 / root, p))
        _put(work, _INVERSE, k, inverse)
        _put(work, _WEIGHT, k, weight)
        _put(work, _RATIO, k, flux * back * inverse)
        _put(work, _LESSER, k, times(1 / near_area, near_flux * near_back * inverse))
        _put(work, _GREATER, k, times(1 / far_area, far_flux * over(far_u) * inverse))
        _put(work, _OUTER, k, weight * far_u * near_back)
        _put(work, _INNER, k, inner * near_u * back)
        outer, inner = outer * outer_ratio, inner * inner_ratio


@subroutine
def _start_at_node(
    nu: float, k: int, q: complex, weight: complex, lesser: float, greater: float, work: Floats
) -> None:
    dim = 3 if nu else 2
    at_contact, ratio = lowest_wave(dim, q)
    at_lesser, lesser_ratio = lowest_wave(dim, times(lesser, q))
    at_greater, greater_ratio = lowest_wave(dim, times(greater, q))
    decay = times(1 / math.sqrt(lesser), cmath.exp(times(1 - lesser, q)))
    _put(work, _Q, k, q)
    _put(work, _INVERSE, k, over(q))
    _put(work, _WEIGHT, k, weight)
    _put(work, _RATIO, k, ratio)
    _put(work, _LESSER, k, lesser_ratio)
    _put(work, _GREATER, k, greater_ratio)
    _put(work, _OUTER, k, weight * at_greater * over(at_lesser))
    _put(work, _INNER, k, decay * at_lesser * over(at_contact))


@subroutine
def _fill_waves(
    nu: float, lesser: float, greater: float, work: Floats, waves: Floats, count: int
) -> None:
    for n in range(count):
        for k in range(KEPT):
            waves[n, k] = work[k]
        order = 2 * (nu + n + 1)
        lesser_order, greater_order = order / lesser, order / greater
        for k in range(BLOCK):
            inverse, near, far = (
                _get(work, _INVERSE, k),
                _get(work, _LESSER, k),
                _get(work, _GREATER, k),
            )
            back, near_back = over(_get(work, _RATIO, k)), over(near)
            _put(work, _OUTER, k, _get(work, _OUTER, k) * (far * near_back))
            _put(work, _INNER, k, _get(work, _INNER, k) * (near * back))
            _put(work, _RATIO, k, back + times(order, inverse))
            _put(work, _LESSER, k, near_back + times(lesser_order, inverse))
            _put(work, _GREATER, k, over(far) + times(greater_order, inverse))


@subroutine
def _start_i_ratios(order: float, lesser: float, depth: int, work: Floats) -> None:
    """I_order/I_(order−1) at q and at qR<, by Perron's continued fraction."""
    for k in range(BLOCK):
        _put(work, _I_RATIO, k, 0j)
        _put(work, _I_LESSER, k, 0j)
    for j in range(depth, -1, -1):
        above, below, twice = (2 * (order + j) - 1 if j else 1.0), 2 * order + j, 2.0 if j else 1.0
        for k in range(BLOCK):
            q = _get(work, _Q, k)
            z = times(lesser, q)
            ratio = times(above, q) * over(below + times(twice, q) - _get(work, _I_RATIO, k))
            near = times(above, z) * over(below + times(twice, z) - _get(work, _I_LESSER, k))
            _put(work, _I_RATIO, k, ratio)
            _put(work, _I_LESSER, k, near)


@subroutine
def _add_apart(
    nu: float, lesser: float, h: float, work: Floats, waves: Floats, amplitudes: Floats
) -> None:
    a, b, shrink = min(h, 1.0), 1 / max(h, 1.0), 1 / lesser
    for n in range(amplitudes.size - 1, -1, -1):
        for k in range(KEPT):
            work[k] = waves[n, k]
        total, order = 0.0, 2 * (nu + n)
        for k in range(BLOCK):
            ratio, inverse = _get(work, _RATIO, k), _get(work, _INVERSE, k)
            i_ratio, i_near = _get(work, _I_RATIO, k), _get(work, _I_LESSER, k)
            near_inverse, inner = times(shrink, inverse), _get(work, _INNER, k)
            returned = times(b, over(times(b, _get(work, _Q, k) * ratio - n) + a))
            bracket = near_inverse * over(i_near + _get(work, _LESSER, k))
            bracket += inner * inner * (returned - inverse * over(i_ratio + ratio))
            total += (_get(work, _OUTER, k) * bracket).real
            _put(work, _I_RATIO, k, over(i_ratio + times(order, inverse)))
            _put(work, _I_LESSER, k, over(i_near + times(order, near_inverse)))
        amplitudes[n] += total


@subroutine
def _add_near(
    nu: float,
    gap: float,
    far_gap: float,
    length: float,
    both: bool,
    work: Floats,
    waves: Floats,
    amplitudes: Floats,
) -> None:
    """`length` is 1/(h + d/2 − 1), since ψ and Λ here lack the factor R^(1−d/2)."""
    for k in range(BLOCK):
        q = _get(work, _Q, k)
        weight = -_get(work, _WEIGHT, k) * cmath.exp(times(far_gap - gap, q)) if both else 0j
        for n in range(amplitudes.size):
            wave, order = waves[n], nu + n
            Lambda = q * _get(wave, _RATIO, k) - order
            term = over(1 + times(length, Lambda))
            if gap > 0:
                term *= times(1 / (length + gap), near_contact(q, order, length, 1.0, gap))
            if both:
                far = times(1 / (length + far_gap), near_contact(q, order, length, 1.0, far_gap))
                term *= weight * Lambda * far
            else:
                term *= _get(wave, _OUTER, k) * _get(wave, _INNER, k)
            amplitudes[n] += term.real


@subroutine
def _get(work: Floats, field: np.integer, k: int) -> complex:
    return complex(work[field + k], work[field + BLOCK + k])


@subroutine
def _put(work: Floats, field: np.integer, k: int, value: complex) -> None:
    work[field + k], work[field + BLOCK + k] = value.real, value.imag
