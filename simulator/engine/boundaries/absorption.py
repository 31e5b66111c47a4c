"""Absorbing walls. A path that crossed one and came back is absorbed too."""

import math

from ..parameters import ABSORBING, Axis, Rules
from ..toolkit.compiler import compiled, inlined
from ..toolkit.randomness import child, normal_vector, uniform
from ..toolkit.vectors import Vector

NEVER = 2.0
_NEGLIGIBLE = 40.0  # an exponent


@compiled
def exit_time(rules: Rules, start: Vector, end: Vector, variance: float, seed: int) -> float:
    """The share of a move after which it is absorbed, or NEVER."""
    x = _on_axis(rules.axes[0], start[0], end[0], variance, seed, 0)
    y = _on_axis(rules.axes[1], start[1], end[1], variance, seed, 2)
    return min(x, y, _on_axis(rules.axes[2], start[2], end[2], variance, seed, 4))


@inlined
def _on_axis(axis: Axis, start: float, end: float, variance: float, seed: int, face: int) -> float:
    time, size = NEVER, axis.size
    if axis.low == ABSORBING:
        time = _at_face(start, end, variance, seed, face)
    if axis.high == ABSORBING:
        time = min(time, _at_face(size - start, size - end, variance, seed, face + 1))
    return time


@inlined
def _at_face(before: float, after: float, variance: float, seed: int, face: int) -> float:
    """A Brownian bridge reaches a plane with probability exp(-2 before after / variance)."""
    if variance == 0.0:
        return 0.0 if after < 0.0 else NEVER
    exponent = 2.0 * max(before, 0.0) * after
    if exponent > _NEGLIGIBLE * variance or uniform(seed, face) > math.exp(-exponent / variance):
        return NEVER
    return passage_time(before, after, variance, child(seed, 6 + face))


@compiled
def passage_time(before: float, after: float, variance: float, seed: int) -> float:
    """The share of its time that a Brownian bridge takes to reach a plane.

    `before` and `after` are its ends' distances from the plane. The odds t / (1 - t) are
    inverse Gaussian, and are drawn by the method of Michael, Schucany and Haas.
    """
    if before <= 0.0:
        return 0.0
    mean = before / max(abs(after), 1e-12 * before)
    half = 0.5 * mean * normal_vector(child(seed, 0), 2)[0] ** 2 * variance / before**2
    root = 1.0 + half + math.sqrt(half * (half + 2.0))
    odds = mean / root if uniform(seed, 1) * (root + 1.0) < root else mean * root
    return odds / (1.0 + odds)


@inlined
def is_absorbed(rules: Rules, point: Vector) -> bool:
    """Whether a point lies beyond an absorbing wall."""
    return rules.absorbing != 0 and exit_time(rules, point, point, 0.0, 0) != NEVER
