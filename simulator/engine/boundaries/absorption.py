"""Absorbing walls. A path that crossed one and came back is absorbed too."""

import math

from ..pairs.passage import flat_passage
from ..parameters import ABSORBING, Axis, Rules
from ..toolkit.compiler import compiled, inlined
from ..toolkit.randomness import child, uniform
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
    return flat_passage(before, after, variance, child(seed, 6 + face))
