"""What spheres, capsules and cylinders share: an outline that is turned about an axis."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from .surface import Array
from .tiles import Tiles, dot, norm

Drawing = tuple[Array, NDArray[np.intp]]  # vertices, and triangles of them, or segments in 2D


def _cos_and_sin(angles: Array) -> tuple[Array, Array]:
    """From 0 to 2 pi, by arithmetic alone, since numpy's own round otherwise on some processors."""
    x = (angles - math.pi) / 2
    square, cos, sin = x * x, np.ones_like(x), np.ones_like(x)
    for n in range(20, 0, -2):
        cos, sin = 1 - cos * square / (n * (n - 1)), 1 - sin * square / (n * (n + 1))
    sin *= x
    return (sin - cos) * (sin + cos), -2 * sin * cos


@dataclass(frozen=True, eq=False)
class Lathe:
    """A tube from `start` along the unit vector `axis`, with ends that are flat or `rounded`."""

    start: Array
    axis: Array
    length: float
    radius: float
    rounded: bool

    @classmethod
    def between(
        cls, start: tuple[float, ...], end: tuple[float, ...], radius: float, rounded: bool
    ) -> "Lathe":
        length = math.dist(start, end)
        axis = np.subtract(end, start) / length if length else np.eye(len(start))[-1]
        return cls(np.array(start, float), axis, length, radius, rounded)

    @property
    def dim(self) -> int:
        return len(self.start)

    @property
    def end(self) -> Array:
        return self.start + self.length * self.axis

    @cached_property
    def across(self) -> Array:
        """Unit vectors at right angles to the axis and each other."""
        if self.dim == 2:
            return np.array([[self.axis[1], -self.axis[0]]])
        first = np.cross(np.eye(3)[abs(self.axis).argmin()], self.axis)
        first /= norm(first)
        return np.array([first, np.cross(self.axis, first)])

    @property
    def area(self) -> float:
        R, L = self.radius, self.length
        if self.dim == 2:
            return math.tau * R + 2 * L
        return math.tau * R * (L + (2 * R if self.rounded else R))

    @property
    def volume(self) -> float:
        R, L = self.radius, self.length
        if self.dim == 2:
            return R * (math.pi * R + 2 * L)
        return math.pi * R * R * (L + (4 * R / 3 if self.rounded else 0))

    def _coordinates(self, points: Array) -> tuple[Array, Array]:
        """The height along the axis, and the offset (n, dim - 1) from it along `across`."""
        offsets = points - self.start
        return dot(offsets, self.axis), np.stack([dot(offsets, e) for e in self.across], axis=1)

    def _point(self, height: Array, offset: Array) -> Array:
        aside = sum(offset[:, k, None] * e for k, e in enumerate(self.across))
        return self.start + height[:, None] * self.axis + aside

    def distance(self, points: Array) -> Array:
        if not self.length:
            return norm(points - self.start) - self.radius
        height, offset = self._coordinates(points)
        past_end, from_axis = np.maximum(-height, height - self.length), norm(offset)
        if self.rounded:
            return np.sqrt(np.maximum(past_end, 0) ** 2 + from_axis**2) - self.radius
        past_side = from_axis - self.radius
        outside = np.sqrt(np.maximum(past_end, 0) ** 2 + np.maximum(past_side, 0) ** 2)
        return outside + np.minimum(np.maximum(past_end, past_side), 0)

    def nearest(self, points: Array) -> Array:
        height, offset = self._coordinates(points)
        foot = np.clip(height, 0, self.length)
        rise = (height - foot) * self.rounded
        gap = np.sqrt(rise**2 + dot(offset, offset))
        outward = np.where(gap[:, None] > 0, offset, np.eye(self.dim - 1)[0])
        scale = self.radius / np.where(gap > 0, gap, 1)
        height_on_side, on_side = foot + rise * scale, outward * scale[:, None]
        if self.rounded:
            return self._point(height_on_side, on_side)
        to_end = np.minimum(foot, self.length - foot) < self.radius - gap
        end = np.where(foot < self.length / 2, 0, self.length)
        return self._point(np.where(to_end, end, foot), np.where(to_end[:, None], offset, on_side))

    def chords(self, feet: Array) -> tuple[Array, Array]:
        """Where lines along the last axis enter and leave it. `feet` are (n, dim - 1)."""
        offsets = np.insert(feet, self.dim - 1, 0.0, axis=1) - self.start
        height, slope = dot(offsets, self.axis), self.axis[-1]
        aside = dot(offsets, offsets) - height**2 - self.radius**2
        enter, leave = _below_zero(1 - slope**2, offsets[:, -1] - height * slope, aside)
        ends = _below_zero(
            slope**2, slope * (height - self.length / 2), height * (height - self.length)
        )
        enter, leave = np.maximum(enter, ends[0]), np.minimum(leave, ends[1])
        enter, leave = np.where(enter < leave, [enter, leave], [[np.inf], [-np.inf]])
        for cap in (offsets, offsets - self.length * self.axis) if self.rounded else ():
            first, last = _below_zero(1.0, cap[:, -1], dot(cap, cap) - self.radius**2)
            enter, leave = np.minimum(enter, first), np.maximum(leave, last)
        return enter, leave

    @property
    def _cap(self) -> float:
        """The length of the outline from a pole to the tube."""
        return self.radius * (math.pi / 2 if self.rounded else 1)

    def _outline(self, arc: Array) -> tuple[Array, Array]:
        """The height and the distance from the axis, at a length along it from the first pole."""
        along = np.clip(arc - self._cap, 0, self.length)
        if not self.rounded:
            return along, self.radius - abs(arc - along - self.radius)
        cos, sin = _cos_and_sin((arc - along) / self.radius)
        return along - self.radius * cos, self.radius * sin

    def _stations(self, per_cap: int) -> Array:
        cap = np.linspace(0, self._cap, per_cap + 1)
        return np.r_[cap, (cap + self._cap + self.length)[0 if self.length else 1 :]]

    def _lift(self, flat: Array) -> Array:
        """From the length along the outline, and that around the tube."""
        height, ring = self._outline(flat[:, 0])
        if self.dim == 2:
            return self._point(height, np.where(flat[:, 2] > 0, -ring, ring)[:, None])
        around = np.stack(_cos_and_sin(flat[:, 1] / self.radius), axis=1)
        return self._point(height, ring[:, None] * around)

    def _density(self, flat: Array) -> Array:
        if self.dim == 2:
            return np.full(len(flat), 1 / self.radius)
        return abs(self._outline(flat[:, 0])[1]) / self.radius

    def _grid(self, per_cap: int, around: Array) -> Drawing:
        arcs, width = self._stations(per_cap), len(around)
        flat = np.stack(np.broadcast_arrays(arcs[:, None], around, 0.0), axis=-1).reshape(-1, 3)
        first = (np.arange(len(arcs) - 1)[:, None] * width + np.arange(width - 1)).reshape(-1, 1)
        halves = np.array([(0, 1, width + 1), (0, width + 1, width)])
        return flat, (first[:, None] + halves).reshape(-1, 3)

    @cached_property
    def tiles(self) -> Tiles:
        if self.dim == 3:
            flat, triangles = self._grid(32, np.linspace(0, math.tau * self.radius, 17))
            return Tiles(flat[triangles], self._lift, self._density, self.radius)
        flat, triangles = self._grid(8, np.array([0, self.radius]))
        halves = np.concatenate([flat[triangles], flat[triangles] + (0, 0, 1)])
        return Tiles(halves, self._lift, self._density, self.radius)

    def drawing(self, sides: int) -> Drawing:
        """Closed, and facing outward, with so many sides around the axis."""
        per_cap = sides // 4 if self.rounded else 1
        if self.dim == 2:
            arcs = self._stations(per_cap)
            flat = np.zeros((2 * len(arcs) - 2, 3))
            flat[:, 0], flat[len(arcs) :, 2] = np.r_[arcs, arcs[-2:0:-1]], 1
            order = np.arange(len(flat))
            return self._lift(flat), np.stack([order, np.roll(order, -1)], axis=1)
        flat, triangles = self._grid(per_cap, np.linspace(0, math.tau * self.radius, sides + 1))
        same = np.arange(len(flat)).reshape(-1, sides + 1)
        same[:, -1], same[0], same[-1] = same[:, 0], 0, same[-1, 0]
        kept, renumbered = np.unique(same.ravel(), return_inverse=True)
        triangles = renumbered[triangles]
        proper = (triangles != np.roll(triangles, 1, axis=1)).all(axis=1)
        return self._lift(flat[kept]), triangles[proper]


def _below_zero(a: float, b: Array, c: Array) -> tuple[Array, Array]:
    """The range of t in which a t^2 + 2 b t + c < 0. An empty one runs from inf to -inf."""
    if a < 1e-14:
        return np.where(c < 0, -np.inf, np.inf), np.where(c < 0, np.inf, -np.inf)
    square = b * b - a * c
    root = np.where(square > 0, np.sqrt(abs(square)), -np.inf)
    return (-b - root) / a, (-b + root) / a
