"""The coordinates in which the pair functions are smooth. Each runs from 0 to 1.

    t          position of ln(1 + 10√τ) within a band of τ
    z, z0      ln R / ln R_max, and the same for R0
    fraction   θ / θ_max
    eta        h / (h + λ)

Arguments are arrays that broadcast, or scalars.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np

from ..quantities import Floats

REACH = 10.0
"""The tables end at R = 1 + REACH √τ."""

CONE_WIDTH = 8.5
"""A cone of angles ends where the density has fallen by about exp(−CONE_WIDTH²/4)."""

AXES = ("t", "z", "z0", "fraction", "eta")

Angles = Literal["all", "arc", "chord"]


def chebyshev_nodes(count: int) -> Floats:
    """The extrema of a Chebyshev polynomial, ascending from 0 to 1."""
    return np.sin(np.linspace(0, np.pi / 2, count)) ** 2


def log_reach(tau: Floats | float) -> Floats:
    """ln(1 + 10√τ)."""
    return np.log1p(REACH * np.sqrt(tau))


def h_scale(dim: int, tau: Floats | float) -> Floats:
    """λ, the h at which about half of the encounters react."""
    root = np.sqrt(tau)
    return 3 / root + (1 if dim == 3 else 1 / np.log(2 + root))


def eta_of(h: Floats | float, scale: Floats) -> Floats:
    """η = h/(h + λ), for any h from 0 to infinity."""
    small = np.minimum(h, 1.0)
    return small / (small + scale / np.maximum(h, 1.0))


def angle_scale(tau: Floats | float) -> Floats:
    """The order of the angle that a pair at contact turns through."""
    root = np.sqrt(tau)
    return root / (1 + root)


def soft_minimum(y: Floats) -> Floats:
    """A smooth stand-in for min(y, 1)."""
    return y / np.sqrt(np.sqrt(1 + (y * y) ** 2))


def theta_max(angles: Angles, R: Floats, R0: Floats, tau: Floats | float) -> Floats | float:
    """The widest angle that a table holds. Past a cone the waves cancel to their rounding error.

    A reflected path goes round the boundary, so its weight falls with the arc θ. A free path
    goes through, and its weight falls with the chord 2 sin(θ/2).
    """
    if angles == "all":
        return np.pi
    width = CONE_WIDTH * np.sqrt(tau) * np.sqrt((R + R0) / (R * R + R0 * R0))
    if angles == "arc":
        return np.pi * soft_minimum(width / np.pi)
    return 2 * np.arcsin(soft_minimum(width / 2))


@dataclass(frozen=True)
class Band:
    """The range of one chunk: an interval of τ, and ln R_max at its two ends."""

    tau_low: float
    tau_high: float
    log_R_low: float
    log_R_high: float

    @cached_property
    def _ends(self) -> tuple[float, float]:
        return float(log_reach(self.tau_low)), float(log_reach(self.tau_high))

    def t_of(self, tau: Floats | float) -> Floats:
        low, high = self._ends
        return (log_reach(tau) - low) / (high - low)

    def tau_of(self, t: Floats) -> Floats:
        low, high = self._ends
        tau = (np.expm1(low + t * (high - low)) / REACH) ** 2
        return np.clip(tau, self.tau_low, self.tau_high)

    def log_R_max(self, t: Floats) -> Floats:
        return self.log_R_low + t * (self.log_R_high - self.log_R_low)
