"""The shortest path between two points that touches the unit sphere.

Far out in angle a boundary term falls as exp(−L²/4τ), where L is that path's length. If the
points see each other the path is a reflected ray. If not, it creeps round the sphere.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..quantities import Floats
from .kernel import spread


class Move(NamedTuple):
    """1-D arrays of equal length."""

    R: Floats
    R0: Floats
    tau: Floats
    theta: Floats

    def slack(self, b: Floats) -> Floats:
        """θ less the angle spanned by the reflected ray whose impact parameter is b ≤ 1."""
        return self.theta - np.arccos(b / self.R) - np.arccos(b / self.R0) + 2 * np.arccos(b)

    def action(self, b: NDArray[Any], reflected: bool = True) -> Floats:
        """E(b), up to a constant, where the wave of order iqb contributes exp(−q E(b))."""
        total = b * self.theta + _phase(b, self.R) + _phase(b, self.R0)
        return (total - 2 * _phase(b, 1.0) if reflected else total).real


class Ray(NamedTuple):
    impact: Floats  # the ray's least distance from the centre, were it not reflected
    excess: Floats  # L − x, where x = R + R0 − 2
    depth: Floats  # (L² − x²)/4τ: how far a boundary term has fallen from its value at θ = 0
    detour: Floats  # (L² − d²)/4τ, where d is the straight distance
    shadow: NDArray[np.bool_]  # whether the straight line crosses the sphere

    def select(self, chosen: NDArray[Any]) -> "Ray":
        return Ray._make(values[chosen] for values in self)


def shortest_ray(move: Move) -> Ray:
    R, R0, tau, theta = move
    b = bisect(lambda b: move.slack(b) > 0, np.zeros_like(R), np.ones_like(R))
    excess = np.maximum(move.action(b), 0)
    rise = excess * (2 * (R + R0 - 2) + excess)
    # Two forms of one difference. Each cancels where the other does not.
    facing = rise + 4 * (R - 1) * (R0 - 1) - 4 * R * R0 * np.sin(theta / 2) ** 2
    opposite = 4 * R * R0 * np.cos(theta / 2) ** 2 - (2 - excess) * (2 * (R + R0 - 1) + excess)
    detour = np.where(theta < np.pi / 2, facing, opposite) / (4 * tau)
    return Ray(b, excess, rise / (4 * tau), detour, move.slack(np.ones_like(R)) > 0)


def depth_bound(move: Move) -> Floats:
    """A quick upper estimate of `Ray.depth`, exact at small angles."""
    R, R0, tau, theta = move
    x = R + R0 - 2
    return np.minimum(spread(R, R0) * theta**2, theta * (2 * x + theta)) / (4 * tau)


def bisect(below: Callable[[Floats], NDArray[np.bool_]], low: Floats, high: Floats) -> Floats:
    """The point between low and high at which `below` turns false, or the nearer end."""
    for _ in range(50):
        middle = (low + high) / 2
        under = below(middle)
        low, high = np.where(under, middle, low), np.where(under, high, middle)
    return (low + high) / 2


def _phase(b: NDArray[Any], R: Floats | float) -> NDArray[np.complex128]:
    """√(R² − b²) − b acos(b/R) − R, the exponent of K in Debye's expansion over its argument."""
    b = b + 0j
    return -b * (b / (R + np.sqrt(R - b) * np.sqrt(R + b)) + np.arccos(b / R))
