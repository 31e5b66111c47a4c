"""Angle-dependent boundary terms, summed over partial waves point by point.

This is the compiled form of `kernel.Waves`. There a grid shares its waves; here each point has
its own count, and its few kilobytes of work stay in the cache.
"""

import math

import numpy as np
from numpy.typing import NDArray

from ..quantities import Floats
from .bessel import lowest_wave, over, root, times
from .compiling import compiled
from .kernel import NODES, Complexes

MOVED, REACTED, RETURNED, MET = range(4)
"""G_ref − G_abs, G_ref − G_rad, G_rad − G_abs and G_free − G_abs."""

# The fields of a work array, each NODES real parts and then NODES imaginary parts. Interleaved
# parts, or separate arrays that might overlap, would keep the loops from vectorising.
# _RATIO, _END and _START are K_(ν+1)/K_ν at q, qR and qR0, and _BOTH is φ_n(R) φ_n(R0) times the
# contour's weight.
_RATIO, _BOTH, _END, _START, _Q, _INVERSE, _I_RATIO = np.arange(0, 14 * NODES, 2 * NODES)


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
    waves, work = np.empty((counts.max(), 4 * NODES)), np.empty(14 * NODES)
    amplitudes = np.empty((terms.size, counts.max()))
    for i, count in enumerate(counts):
        R, R0, h, theta = points[i, 0], points[i, 1], points[i, 2], points[i, 3]
        same = i > 0 and points[i - 1, 0] == R and points[i - 1, 1] == R0 and points[i - 1, 2] == h
        if not (same and q[i, 0] == q[i - 1, 0]):
            _start_waves(dim, q[i], weights[i], R, R0, work)
            _fill_waves(dim, R, R0, work, waves[:count])
            for j, term in enumerate(terms):
                if term == MET:
                    _invert_met(dim, work, waves, amplitudes[j, :count])
                else:
                    _invert_contact(term, h, work, waves, amplitudes[j, :count])
        for j in range(terms.size):
            sums[j, i], peaks[j, i] = _sum_over_waves(dim, theta, amplitudes[j, :count], cumulative)
    return sums, peaks


@compiled
def _start_waves(
    dim: int, q: Complexes, weights: Complexes, R: float, R0: float, work: Floats
) -> None:
    scale = (R * R0) ** ((1 - dim) / 2)
    for k in range(NODES):
        at_contact, ratio = lowest_wave(dim, q[k])
        at_end, end = lowest_wave(dim, times(R, q[k]))
        at_start, start = lowest_wave(dim, times(R0, q[k]))
        _put(work, _Q, k, q[k])
        _put(work, _INVERSE, k, over(q[k]))
        _put(work, _RATIO, k, ratio)
        _put(work, _END, k, end)
        _put(work, _START, k, start)
        _put(work, _BOTH, k, scale * weights[k] * at_end * at_start * over(at_contact * at_contact))


@compiled
def _fill_waves(dim: int, R: float, R0: float, work: Floats, waves: Floats) -> None:
    """Run the upward recurrence, and keep _RATIO and _BOTH of each wave."""
    for n in range(len(waves)):
        for k in range(4 * NODES):
            waves[n, k] = work[k]
        order = 2.0 * n + dim
        end_order, start_order = order / R, order / R0
        for k in range(NODES):
            end, start, inverse = (
                _get(work, _END, k),
                _get(work, _START, k),
                _get(work, _INVERSE, k),
            )
            back = over(_get(work, _RATIO, k))
            _put(work, _BOTH, k, _get(work, _BOTH, k) * (end * back) * (start * back))
            _put(work, _RATIO, k, back + times(order, inverse))
            _put(work, _END, k, over(end) + times(end_order, inverse))
            _put(work, _START, k, over(start) + times(start_order, inverse))


@compiled
def _invert_contact(term: int, h: float, work: Floats, waves: Floats, amplitudes: Floats) -> None:
    """The terms that depend on Λ. Writing h = a/b with a, b ≤ 1 admits h = ∞."""
    a, b = (0.0, 1.0) if term == MOVED else (min(h, 1.0), 1 / max(h, 1.0))
    for n in range(amplitudes.size):
        total, wave = 0.0, waves[n]
        for k in range(NODES):
            Lambda = _get(work, _Q, k) * _get(wave, _RATIO, k) - n
            denominator = (times(b, Lambda) + a) * (Lambda if term == REACTED else 1 + 0j)
            total += (_get(wave, _BOTH, k) * over(denominator)).real
        amplitudes[n] = total * (a if term == REACTED else b)


@compiled
def _invert_met(dim: int, work: Floats, waves: Floats, amplitudes: Floats) -> None:
    """The term in I_ν K_ν. I_(ν+1)/I_ν recurs downward from an estimate, as in `Waves.ik`."""
    top = amplitudes.size + dim / 2 - 1
    for k in range(NODES):
        q = _get(work, _Q, k)
        _put(work, _I_RATIO, k, q * over(top - 0.5 + root(q * q + (top + 0.5) ** 2)))
    for n in range(amplitudes.size - 1, -1, -1):
        total, wave, order = 0.0, waves[n], 2.0 * n + dim - 2
        for k in range(NODES):
            i_ratio, inverse = _get(work, _I_RATIO, k), _get(work, _INVERSE, k)
            total += (_get(wave, _BOTH, k) * inverse * over(i_ratio + _get(wave, _RATIO, k))).real
            _put(work, _I_RATIO, k, over(i_ratio + times(order, inverse)))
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
def _get(work: Floats, field: int, k: int) -> complex:
    return complex(work[field + k], work[field + NODES + k])


@compiled
def _put(work: Floats, field: int, k: int, value: complex) -> None:
    work[field + k], work[field + NODES + k] = value.real, value.imag
