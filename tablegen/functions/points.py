"""A batch of points, and how a method refuses the ones outside its range."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..quantities import ArgumentError, Floats
from .rays import Move

Mask = NDArray[np.bool_]


class MethodRangeError(ArgumentError):
    """Valid arguments at which the chosen method cannot keep its accuracy."""


class Points(NamedTuple):
    """1-D arrays of equal length. Where a quantity takes none, h, u and delta are 0, the rest 1."""

    R: Floats
    R0: Floats
    tau: Floats
    h: Floats
    theta: Floats | None
    u: Floats
    delta: Floats
    starts_bound: bool

    @classmethod
    def of(cls, values: dict[str, Floats]) -> "Points":
        one = np.ones_like(next(iter(values.values())))
        zero = np.zeros_like(one)
        R, R0, tau = (values.get(name, one) for name in ("R", "R0", "tau"))
        h, u, delta = (values.get(name, zero) for name in ("h", "u", "delta"))
        return cls(R, R0, tau, h, values.get("theta"), u, delta, "R0" not in values)

    def select(self, chosen: NDArray[Any] | slice) -> "Points":
        return Points._make(x[chosen] if isinstance(x, np.ndarray) else x for x in self)

    @property
    def size(self) -> int:
        return self.tau.size

    @property
    def x(self) -> Floats:
        """R + R0 − 2, the length of the shortest path that touches the boundary at θ = 0."""
        return (self.R - 1) + (self.R0 - 1)

    @property
    def escapes(self) -> Mask:
        """Where u is at least the chance that a pair in 3D ever reacts."""
        return self.u * self.R0 >= 1 - 1 / (1 + self.h)

    @property
    def shares_waves(self) -> Mask:
        """Where only the angle or u differs from the point before, whose waves serve again."""
        same = np.zeros(self.size, dtype=bool)
        same[1:] = np.all([x[1:] == x[:-1] for x in (self.R, self.R0, self.tau, self.h)], axis=0)
        return same

    @property
    def move(self) -> Move:
        theta = np.zeros_like(self.tau) if self.theta is None else self.theta
        return Move(self.R, self.R0, self.tau, theta)

    def require(self, valid: Mask, field: str, rule: str, remedy: str) -> None:
        """Raise unless every point is valid, quoting `field` at the first that is not."""
        if not valid.all():
            value = float(getattr(self, field)[~valid][0])
            raise MethodRangeError(field, f"{rule}, and here {field} = {value!r}. {remedy}")

    def has_tau(self, low: float, high: float) -> Mask:
        # The margin admits an end point that np.logspace has rounded outward.
        return (self.tau >= low * (1 - 1e-12)) & (self.tau <= high * (1 + 1e-12))

    def require_tau(self, low: float, high: float, subject: str, remedy: str) -> None:
        rule = f"{subject} needs tau from {low:g} to {high:g}"
        self.require(self.has_tau(low, high), "tau", rule, remedy)

    def require_distances(self, limit: Floats | float, rule: str, remedy: str) -> None:
        self.require(limit >= self.R0, "R0", rule, remedy)
        self.require(limit >= self.R, "R", rule, remedy)
