"""Even grids in stretched coordinates, and cubic interpolation on them, as `greenbd.h` does it."""

import itertools
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import special

from ..functions.rays import bisect
from ..quantities import Floats

# The axis u runs over log-odds up to this, so a draw's tails end at 6e-6.
LOG_ODDS = 12.0


class Axis(NamedTuple):
    """How an argument follows from a coordinate x, which runs from 0 to 1.

    R, R0   x = [ln(1 + g/scale)/ln(1 + span/scale) + g/span]/2, where g = R − 1
    theta   x = θ/span
    u       x = (1 + ln[u/(1 − u)]/span)/2
    """

    name: str
    span: float
    scale: float = 1.0

    def at(self, x: Floats) -> Floats:
        if self.name == "theta":
            return x * self.span
        if self.name == "u":
            return special.expit((2 * x - 1) * self.span)
        top = np.log1p(self.span / self.scale)

        def below(y: Floats) -> NDArray[np.bool_]:
            return y / top + self.scale * np.expm1(y) / self.span < 2 * x

        gap = self.scale * np.expm1(bisect(below, np.zeros_like(x), np.full_like(x, top)))
        return 1 + np.where(x == 0, 0, np.minimum(gap, self.span))


def interpolate(values: NDArray[np.floating], coordinates: Floats) -> Floats:
    """The cubic through the four nearest nodes of each axis. `coordinates` is (axis, point)."""
    firsts, weights = [], []
    for count, x in zip(values.shape, coordinates, strict=True):
        first = np.clip((x * (count - 1)).astype(int) - 1, 0, count - 4)
        a, b, c, d = x * (count - 1) - first - np.arange(4)[:, None]
        firsts.append(first)
        weights.append([-b * c * d / 6, a * c * d / 2, -a * b * d / 2, a * b * c / 6])
    total = np.zeros(coordinates.shape[1])
    for steps in itertools.product(range(4), repeat=values.ndim):
        term = values[tuple(first + step for first, step in zip(firsts, steps, strict=True))]
        total += term * np.prod([w[step] for w, step in zip(weights, steps, strict=True)], axis=0)
    return total
