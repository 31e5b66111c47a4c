"""What `evaluate` and `cost` ask of a method."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np
from numpy.typing import NDArray

from ..quantities import ArgumentError, Floats
from .points import Points

# Distances and times beyond this factor from 1 would overflow somewhere.
EXTENT = 1e30
USE_DIRECT = 'Use method="direct"'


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


def check_extent(p: Points, subject: str) -> None:
    remedy = "Check the units: R is in contact distances a, and tau is D t/a²"
    p.require_tau(1 / EXTENT, EXTENT, subject, remedy)
    p.require_distances(EXTENT, f"{subject} needs distances up to {EXTENT:g}", remedy)


def check_count(field: str, value: object, low: int, high: int) -> None:
    if (
        isinstance(value, bool)
        or not isinstance(value, int | np.integer)
        or not low <= value <= high
    ):
        raise ArgumentError(field, f"{field} must be a whole number from {low} to {high}")
