"""How much of a shape lies in a window: by a formula where there is one, and else by a sum."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ..geometry.crossing import is_convex
from ..geometry.lathe import Lathe
from ..geometry.shapes import Cuboid, Round, Sphere, farthest, tiles_of
from ..geometry.surface import Array, Shape
from ..geometry.tiles import Tiles, area_vectors, norm, split
from ..geometry.window import Window
from .ball import ball_in_box
from .columns import share_by_columns


@dataclass(frozen=True, eq=False)
class Piece:
    """The part of a surface in a window that has only the limits that cut it."""

    shape: Shape
    window: Window
    slack: float

    @classmethod
    def of(cls, shape: Shape, window: Window, slack: float) -> "Piece":
        return cls(shape, _cutting(shape, window, slack), slack)

    @cached_property
    def area(self) -> float:
        shape, window, (low, high) = self.shape, self.window, self.shape.bounds
        if not window.limits:
            return shape.area
        if (window.low > high + self.slack).any() or (window.high < low - self.slack).any():
            return 0.0
        area = _zone(shape, window, self.slack) if isinstance(shape, Round) else None
        return self._tiles.area if area is None else area

    @cached_property
    def _tiles(self) -> Tiles:
        return tiles_of(self.shape).within(self.window, self.slack)

    def __getstate__(self) -> dict[str, object]:
        return {key: value for key, value in vars(self).items() if key != "_tiles"}

    def sample(self, rng: np.random.Generator, count: int) -> Array:
        """Uniform points. A few may lie just past a curved edge."""
        return (self._tiles if self.window.limits else self.shape).sample(rng, count)


def window_volume(window: Window) -> float:
    if window.center is None or window.radius is None:
        return math.prod(np.maximum(window.high - window.low, 0).tolist())
    return _ball(window.radius, window.low - window.center, window.high - window.center)


def volume_within(shape: Shape, window: Window) -> float:
    cutting, window = _cutting(shape, window, 0.0), window.narrowed(*shape.bounds)
    if not cutting.limits:
        return shape.volume
    if (window.low >= window.high).any():
        return 0.0
    if isinstance(shape, Cuboid) or _covers(shape, window):
        return window_volume(window)
    if cutting.center is not None and cutting.radius is not None:
        if shape.distance(cutting.center[None])[0] >= cutting.radius:
            return 0.0
        if isinstance(shape, Sphere) and (lens := _lens(shape, window)) is not None:
            return lens
    elif isinstance(shape, Sphere):
        return _ball(shape.radius, cutting.low - shape.center, cutting.high - shape.center)
    elif not isinstance(shape, Round):
        return _polyhedron(tiles_of(shape).corners, window)
    elif np.count_nonzero(shape.lathe.axis) == 1:
        return _aligned(shape.lathe, cutting)
    return share_by_columns(shape, window) * window_volume(window)


def _cutting(shape: Shape, window: Window, slack: float) -> Window:
    """The window without those of its limits that leave out none of the shape."""
    low, high = shape.bounds
    low = np.where(window.low <= low + slack, -np.inf, window.low)
    high = np.where(window.high >= high - slack, np.inf, window.high)
    if window.center is None or window.radius is None:
        return Window(low, high)
    if farthest(shape, window.center) <= window.radius + slack:
        return Window(low, high)
    low = np.where(low <= window.center - window.radius, -np.inf, low)
    return replace(
        window, low=low, high=np.where(high >= window.center + window.radius, np.inf, high)
    )


def _covers(shape: Shape, window: Window) -> bool:
    if window.center is not None and shape.distance(window.center[None])[0] <= -(
        window.radius or 0
    ):
        return True
    return is_convex(shape) and bool((shape.distance(window.corners) <= 0).all())


def _ball(radius: float, low: Array, high: Array) -> float:
    """Of a ball at the origin, in any dimension up to 3. A slab of it is exact."""
    low, high = np.maximum(low, -radius), np.minimum(high, radius)
    if (low >= high).any() or norm(np.clip(0, low, high)) >= radius:
        return 0.0
    if len(low) == 1:
        return float(high[0] - low[0])
    spans = sorted(
        zip(low.tolist(), high.tolist(), strict=True), key=lambda span: span[0] - span[1]
    )
    return ball_in_box(radius, tuple(spans))


def _lens(sphere: Sphere, window: Window) -> float | None:
    """What it shares with the window's ball, unless the limits cut that."""
    assert window.center is not None and window.radius is not None
    (low, high), r, R = sphere.bounds, window.radius, sphere.radius
    low, high = np.maximum(low, window.center - r), np.minimum(high, window.center + r)
    if (window.low > low).any() or (window.high < high).any():
        return None
    d = math.dist(sphere.center, window.center)
    plane, free = (d * d + R * R - r * r) / (2 * d), np.full(len(low), np.inf)
    caps = (R, plane), (r, d - plane)
    return sum(_ball(radius, np.r_[-free[1:], at], free) for radius, at in caps)


def _aligned(lathe: Lathe, window: Window) -> float:
    """A tube along an axis of the box, and its caps."""
    axis, R = int(abs(lathe.axis).argmax()), lathe.radius
    first, last = sorted((lathe.start, lathe.end), key=lambda end: end[axis])
    low, high, L = window.low - first, window.high - first, lathe.length
    section = _ball(R, np.delete(low, axis), np.delete(high, axis))
    volume = section * max(min(high[axis], L) - max(low[axis], 0), 0)
    if lathe.rounded:
        half = np.where(np.arange(lathe.dim) == axis, 0, np.inf)
        volume += _ball(R, low, np.minimum(high, half))
        volume += _ball(R, np.maximum(window.low - last, -half), window.high - last)
    return float(volume)


def _polyhedron(corners: Array, window: Window) -> float:
    """By the divergence theorem, with a field along z that vanishes from the window's top up."""
    sides = replace(window, low=np.r_[window.low[:2], -np.inf], radius=None)
    for beyond in sides.planes:
        corners = split(corners, beyond(corners.reshape(-1, 3)).reshape(-1, 3))[0]
    corners = np.concatenate(split(corners, corners[:, :, 2] - window.low[2]))
    depths = (np.maximum(corners[:, :, 2], window.low[2]) - window.high[2]).sum(axis=1) / 3
    terms = area_vectors(corners)[:, 2] * depths
    volume = math.fsum(terms)
    return volume if volume > 1e-6 * math.fsum(abs(terms)) else 0.0


def _zone(shape: Round, window: Window, slack: float) -> float | None:
    """The area between two planes across its axis, or of a sphere's cap. None for any other."""
    lathe, R = shape.lathe, shape.radius
    axes = np.flatnonzero(np.isfinite(window.low) | np.isfinite(window.high))
    if lathe.dim == 3 and window.center is not None and not len(axes) and not lathe.length:
        d, r = math.dist(lathe.start, window.center), window.radius or 0.0
        return math.pi * R * (r * r - (R - d) ** 2) / d if abs(R - d) < r else 0.0
    if lathe.dim == 2 or window.center is not None or len(axes) != 1:
        return None
    if lathe.length and np.delete(lathe.axis, axes[0]).any():
        return None
    first, last = (corner[axes[0]] for corner in shape.bounds)
    low, high = window.low[axes[0]], window.high[axes[0]]
    width = min(high, last) - max(low, first)
    ends = 0 if lathe.rounded else sum(low - slack <= at <= high + slack for at in (first, last))
    return float(math.tau * R * width * (width > slack) + ends * math.pi * R * R)
