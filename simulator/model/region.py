"""A part of the box: which points lie in it, how far the others are, and how large it is."""

import itertools
import math
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from .elementary import arcsin

Array = NDArray[np.float64]
Mask = NDArray[np.bool_]

_MOST_MISSES = 10**7  # candidates in a row
_BATCH = 1 << 20


@dataclass(frozen=True)
class Region:
    """The points from `low` to `high` that are also within `radius` of `center`, if it has one.

    It includes its edge, and is flat along an axis where `low` equals `high`. A ball reaches across
    periodic faces. Points are (n, dim), and lie in the box.
    """

    low: tuple[float, ...]
    high: tuple[float, ...]
    center: tuple[float, ...] | None = None
    radius: float | None = None
    # Of the box. The period of an axis between walls is 0.
    size: tuple[float, ...] = field(default=(), compare=False, repr=False)
    periods: tuple[float, ...] = field(default=(), compare=False, repr=False)

    @property
    def is_box(self) -> bool:
        """Whether its limits say all about it."""
        return self.center is None

    @cached_property
    def limited(self) -> tuple[int, ...]:
        """The axes along which its limits leave out some of the box."""
        ends = enumerate(zip(self.low, self.high, self.size, strict=True))
        return tuple(axis for axis, (low, high, size) in ends if low > 0 or high < size)

    @property
    def is_whole(self) -> bool:
        return self.is_box and not self.limited

    def contains(self, points: Array) -> Mask:
        inside = np.ones(len(points), bool)
        for axis in self.limited:
            low, high = self.low[axis], self.high[axis]
            if low == self.periods[axis] > 0:  # the upper periodic face is the lower one
                low = high = 0.0
            inside &= (points[:, axis] >= low) & (points[:, axis] <= high)
        if self.center and self.radius is not None:
            inside &= self.distance_from(self.center, points) <= self.radius
        return inside

    def distance_from(self, center: tuple[float, ...], points: Array) -> Array:
        """To the nearest periodic copy of a point."""
        return np.sqrt(sum(self._offsets(points, k, at) ** 2 for k, at in enumerate(center)))

    def distance(self, points: Array) -> Array:
        """To the edge across which particles come and go, and negative inside. No wall is one."""
        gaps = [np.full(len(points), -np.inf)]
        for axis in self.limited:
            low, high = self.low[axis], self.high[axis]
            if self.periods[axis]:
                gaps.append(abs(self._offsets(points, axis, (low + high) / 2)) - (high - low) / 2)
                continue
            gaps += [low - points[:, axis]] if low > 0 else []
            gaps += [points[:, axis] - high] if high < self.size[axis] else []
        if self.center and self.radius is not None:
            gaps.append(self.distance_from(self.center, points) - self.radius)
        if len(gaps) <= 2:
            return gaps[-1]
        largest = np.maximum.reduce(gaps)
        return np.where(largest > 0, np.sqrt(sum(np.maximum(g, 0) ** 2 for g in gaps)), largest)

    def _offsets(self, points: Array, axis: int, origin: float) -> Array:
        offsets, period = points[:, axis] - origin, self.periods[axis]
        return offsets - period * np.rint(offsets / period) if period else offsets

    def bounds(self, margin: float = 0.0) -> tuple[Array, Array]:
        """The corners of a box around all within a margin of it. They may pass a periodic face."""
        (low, high), size = self._bounds, np.array(self.size)
        if not margin:
            return low, high
        low, high = low - margin, high + margin
        clipped = (np.array(self.periods) == 0) | (high - low >= size)
        spans = clipped & (np.array(self.periods) > 0)
        low = np.where(spans, 0, np.where(clipped, np.maximum(low, 0), low))
        return low, np.where(spans, size, np.where(clipped, np.minimum(high, size), high))

    @cached_property
    def _bounds(self) -> tuple[Array, Array]:
        low, high = np.array(self.low, float), np.array(self.high, float)
        if self.center is None or self.radius is None or self.is_empty:
            return low, high
        spare = self.radius**2 - (self._gaps**2).sum()
        for axis in np.flatnonzero(high > low):
            reach = math.sqrt(spare + self._gaps[axis] ** 2)
            spans = _within(self._spans[axis], reach)
            low[axis], high[axis] = np.add(self.center[axis], [spans[0][0], spans[-1][1]])
        return low, high

    @cached_property
    def _spans(self) -> list[list[tuple[float, float]]]:
        """For each axis, the offsets from the centre that lie within the limits."""
        assert self.center is not None
        spans = []
        for low, high, at, period in zip(
            self.low, self.high, self.center, self.periods, strict=True
        ):
            shifts = (-period, 0.0, period) if period else (0.0,)
            copies = [(low - at + shift, high - at + shift) for shift in shifts]
            spans.append(_within(copies, period / 2 or math.inf))
        return spans

    @cached_property
    def _gaps(self) -> Array:
        """Along each axis, from the centre to the limits."""
        return np.array([min(max(a, -b, 0.0) for a, b in spans) for spans in self._spans])

    @property
    def is_empty(self) -> bool:
        return self.radius is not None and math.hypot(*self._gaps) >= self.radius

    @cached_property
    def volume(self) -> float:
        if self.radius is None:
            return float(np.prod(np.subtract(self.high, self.low)))
        if self.is_empty:
            return 0.0
        parts = itertools.product(*(_within(spans, self.radius) for spans in self._spans))
        return sum(_ball_in_box(self.radius, part) for part in parts)

    def scatter(self, rng: np.random.Generator, count: int, margin: float = 0.0) -> Array:
        """Points that are uniform in `bounds(margin)`, brought into the box."""
        low, high = self.bounds(margin)
        points = low + (high - low) * rng.random((count, len(low)))
        for axis, period in enumerate(self.periods):
            if period and (low[axis] < 0 or high[axis] >= period):
                points[:, axis] %= period
        return points

    def sample(
        self,
        rng: np.random.Generator,
        count: int,
        accepts: Callable[[Array], Mask] | None = None,
        margin: float = 0.0,
    ) -> Array:
        """Uniform points in it, or else those within a margin of it that pass a test."""
        found, missing, misses = [np.zeros((0, len(self.low)))], count, 0
        while missing:
            points = self.scatter(
                rng, min(max(missing, misses) + missing // 8 + 16, _BATCH), margin
            )
            found.append(points[(accepts or self.contains)(points)][:missing])
            missing -= len(found[-1])
            misses += len(points) - len(found[-1])
            if misses > _MOST_MISSES and missing == count:
                raise ValueError("the region is too thin a part of the box around it; widen it")
        return np.concatenate(found)


def _within(spans: list[tuple[float, float]], reach: float) -> list[tuple[float, float]]:
    return [(max(a, -reach), min(b, reach)) for a, b in spans if a <= reach and b >= -reach]


def _ball_in_box(radius: float, spans: tuple[tuple[float, float], ...]) -> float:
    """The ball is at the origin. In 3D its slices are summed, to about 1e-7 of its volume."""
    radii, weights = np.array([radius]), np.ones(1)
    if len(spans) == 3:
        nodes, shares = np.polynomial.legendre.leggauss(4)
        edges, width = np.linspace(*spans[2], 256, endpoint=False, retstep=True)
        heights = (edges[:, None] + width * (nodes + 1) / 2).ravel()
        radii = np.sqrt(np.maximum(radius**2 - heights**2, 1e-30 * radius**2))
        weights = np.tile(shares * width / 2, len(edges))
    corners = itertools.product(enumerate(spans[0]), enumerate(spans[1]))
    areas = sum((-1) ** (i + j) * _corner_area(x, y, radii) for (i, x), (j, y) in corners)
    return math.fsum(weights * areas)


def _corner_area(x: float, y: float, radii: Array) -> Array:
    """The signed area that discs at the origin share with the rectangle from there to (x, y)."""
    width, height = np.minimum(abs(x) / radii, 1), np.minimum(abs(y) / radii, 1)
    full = np.minimum(width, np.sqrt(1 - height**2))

    def under_arc(end: Array) -> Array:
        return (end * np.sqrt(1 - end**2) + arcsin(end)) / 2

    return np.sign(x * y) * radii**2 * (full * height + under_arc(width) - under_arc(full))
