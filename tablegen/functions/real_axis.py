"""The eigenfunctions of arXiv:1107.0270, section 4.1, on the nodes of a Gauss rule in x.

    C_n(R, x) = R^(1−d/2) [J_ν(Rx) b − Y_ν(Rx) a] / √(a² + b²)

Here a = x J_ν'(x) − (h + d/2 − 1) J_ν(x), and b is the same with Y. Arrays have shape (wave, node).
"""

import functools
from typing import NamedTuple

import numpy as np
from scipy import special

from ..quantities import Floats

# The rule starts here. Below, the integrands are either negligible or integrated in closed form.
X_MIN = 1e-9
PANEL_NODES = 16
_NODES, _WEIGHTS = special.roots_sh_legendre(PANEL_NODES)
# Where Y_ν passes this, its wave is zero to 300 digits.
_HUGE = 1e150


class Cylinder(NamedTuple):
    """J_ν and Y_ν, for one order more than there are waves."""

    J: Floats
    Y: Floats


class Rule(NamedTuple):
    x: Floats
    weights: Floats
    contact: Cylinder


@functools.lru_cache(maxsize=4)
def rule(dim: int, width: float, end: float, waves: int) -> Rule:
    """Gauss panels that triple in width up to `width`, with the Bessel values at their nodes."""
    edges = [X_MIN]
    while (edge := edges[-1]) < end:
        # Wave n has a pole 0.7 n^(1/3) from the axis, near x = n.
        clear = 0.9 * edge ** (1 / 3) if waves > 1 else width
        edges.append(edge + min(2 * edge, width, clear))
    widths = np.diff(edges)[:, None]
    x = (np.array(edges[:-1])[:, None] + widths * _NODES).ravel()
    return Rule(x, (widths * _WEIGHTS).ravel(), cylinder(dim, x, waves))


def cylinder(dim: int, x: Floats, waves: int) -> Cylinder:
    """Y by the three-term recurrence upward, and J by the same downward.

    J recurs as the ratio J_(ν+1)/J_ν, which cannot underflow, and the Wronskian sets its scale.
    """
    order = dim / 2 - 1
    lowest = order + np.arange(2)[:, None]
    if waves == 1:
        return Cylinder(special.jv(lowest, x), special.yv(lowest, x))
    Y, ratios, inverse = np.empty((waves + 2, x.size)), np.empty((waves + 1, x.size)), 2 / x
    Y[:2] = special.yv(lowest, x)
    for n in range(1, waves + 1):
        Y[n + 1] = np.maximum((order + n) * inverse * Y[n] - Y[n - 1], -_HUGE)
    ratio = np.zeros_like(x)
    for n in range(max(waves, turning_order(x.max())), -1, -1):
        ratio = 1 / ((order + n + 1) * inverse - ratio)
        if n <= waves:
            ratios[n] = ratio
    return Cylinder(inverse / (np.pi * (ratios * Y[:-1] - Y[1:])), Y[:-1])


def turning_order(x: float) -> int:
    """An order past which J_ν(x)² is negligible."""
    return int(x + 8 * x ** (1 / 3) + 8)


class Boundary(NamedTuple):
    """a and b over √(a² + b²), and the slope ∂C/∂R at contact."""

    a: Floats
    b: Floats
    slope: Floats

    @classmethod
    def of(cls, rule: Rule, h: float) -> "Boundary":
        n = np.arange(len(rule.contact.J) - 1)[:, None]
        value, derivative = min(h, 1), 1 / max(h, 1)
        a, b = (
            (derivative * n - value) * f[:-1] - derivative * rule.x * f[1:] for f in rule.contact
        )
        norm = np.hypot(a, b)
        return cls(a / norm, b / norm, 2 / np.pi * value / norm)

    def combine(self, at: Cylinder, shift: int = 0) -> Floats:
        """R^(d/2−1) C_n, or with shift = 1 the same combination of the next order."""
        orders = slice(shift, len(self.a) + shift)
        return at.J[orders] * self.b - at.Y[orders] * self.a
