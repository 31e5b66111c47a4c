"""A convex part of space that a shape is cut to: limits along the axes, and perhaps a ball."""

import itertools
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from .surface import Array


@dataclass(frozen=True, eq=False)
class Window:
    """A limit may be infinite."""

    low: Array
    high: Array
    center: Array | None = None
    radius: float | None = None

    @property
    def planes(self) -> list[Callable[[Array], Array]]:
        """For each finite limit, how far points lie beyond it."""
        sides = ((-1.0, self.low), (1.0, self.high))
        limits = ((axis, sign, at) for sign, corner in sides for axis, at in enumerate(corner))
        return [partial(_beyond, *limit) for limit in limits if np.isfinite(limit[2])]

    @property
    def limits(self) -> list[Callable[[Array], Array]]:
        """The planes, and then the same for the ball."""
        return self.planes + ([] if self.radius is None else [self.beyond_ball])

    @property
    def corners(self) -> Array:
        return np.array(list(itertools.product(*zip(self.low, self.high, strict=True))))

    def beyond_ball(self, points: Array) -> Array:
        assert self.center is not None and self.radius is not None
        return np.sqrt(((points - self.center) ** 2).sum(axis=-1)) - self.radius

    def narrowed(self, low: Array, high: Array) -> "Window":
        return replace(self, low=np.maximum(self.low, low), high=np.minimum(self.high, high))


def _beyond(axis: int, sign: float, at: float, points: Array) -> Array:
    return sign * (points[:, axis] - at)
