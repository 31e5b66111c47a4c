"""What `evaluate` and `cost` ask of a method."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np
from numpy.typing import NDArray

from ..quantities import ArgumentError, Floats
from .points import Mask, MethodRangeError, Points

# Distances and times beyond this factor from 1 would overflow somewhere.
EXTENT = 1e30
USE_DIRECT = 'Use method="direct"'
# The quantities of a whole step, reactions and all. Only direct and mpmath give them.
SURVIVORS = ("survivor_radial_cdf", "survivor_angular_cdf", "draw_distance", "draw_angle")
WHOLE_STEP = (*SURVIVORS, "draw_time", "bound")
ANGLES = ("survivor_angular_cdf", "draw_angle")


@dataclass(frozen=True)
class Method(ABC):
    """One quantity in one dimension. A subclass's further fields are the method's options."""

    name: str
    dim: int

    batch: ClassVar[int] = 4096
    # How far rounding or truncation may carry a probability past 0 or 1.
    overshoot: ClassVar[float] = 1e-8

    @abstractmethod
    def check(self, p: Points) -> None:
        """Raise MethodRangeError if a point is out of range. Nothing is evaluated."""

    @abstractmethod
    def seconds(self, p: Points) -> Floats:
        """The CPU time of each value, roughly. None of the points is an exact limit."""

    @abstractmethod
    def compute(self, p: Points) -> NDArray[Any]:
        """The values at checked points, none of which is an exact limit."""

    @property
    def dtype(self) -> type:
        return float


def within_extent(p: Points) -> Mask:
    """The points that `check_extent` admits."""
    near = (np.maximum(p.R, p.R0) <= EXTENT) & (p.delta <= EXTENT**2)
    return near & p.has_tau(1 / EXTENT, EXTENT)


def check_extent(p: Points, subject: str) -> None:
    remedy = "Check the units: R is in contact distances a, and tau is D t/a²"
    p.require_tau(1 / EXTENT, EXTENT, subject, remedy)
    p.require_distances(EXTENT, f"{subject} needs distances up to {EXTENT:g}", remedy)
    p.require(p.delta <= EXTENT**2, "delta", f"{subject} needs delta up to {EXTENT**2:g}", remedy)


def refuse_whole_step(name: str, subject: str) -> None:
    if name in WHOLE_STEP:
        raise MethodRangeError("method", f"{subject} does not give {name}. {USE_DIRECT}")


def check_count(field: str, value: object, low: int, high: int) -> None:
    if (
        isinstance(value, bool)
        or not isinstance(value, int | np.integer)
        or not low <= value <= high
    ):
        raise ArgumentError(field, f"{field} must be a whole number from {low} to {high}")
