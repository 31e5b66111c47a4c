"""The shapes that a formula describes, in 3D and in 2D. Each meets `Shape`."""

import itertools
import math
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from .lathe import Drawing, Lathe
from .surface import Array, Shape
from .tiles import Tiles, norm

Point = tuple[float, ...]

_SIDES_DRAWN = 48
_SIDES_OF_A_HULL = 4096  # which stays within 3e-7 of a cylinder's radius
# The corners of a box are numbered in binary, with x as the highest digit.
_QUADS = ((0, 1, 3, 2), (4, 6, 7, 5), (0, 4, 5, 1), (2, 3, 7, 6), (0, 2, 6, 4), (1, 5, 7, 3))


class Round:
    """A shape that is the same all around an axis."""

    radius: float

    @cached_property
    def lathe(self) -> Lathe:
        raise NotImplementedError

    @property
    def area(self) -> float:
        return self.lathe.area

    @property
    def volume(self) -> float:
        return self.lathe.volume

    @property
    def bounds(self) -> tuple[Array, Array]:
        lathe = self.lathe
        reach = self.radius * (1.0 if lathe.rounded else norm(lathe.across.T))
        return np.minimum(lathe.start, lathe.end) - reach, np.maximum(
            lathe.start, lathe.end
        ) + reach

    def distance(self, points: Array) -> Array:
        return self.lathe.distance(points)

    def nearest(self, points: Array) -> Array:
        return self.lathe.nearest(points)

    def sample(self, rng: np.random.Generator, count: int) -> Array:
        return self.lathe.tiles.sample(rng, count)

    def triangles_to_draw(self) -> Drawing:
        return self.lathe.drawing(_SIDES_DRAWN)


@dataclass(frozen=True)
class Sphere(Round):
    center: Point
    radius: float

    @cached_property
    def lathe(self) -> Lathe:
        return Lathe.between(self.center, self.center, self.radius, rounded=True)

    def sample(self, rng: np.random.Generator, count: int) -> Array:
        directions = rng.standard_normal((count, len(self.center)))
        return self.center + self.radius * directions / norm(directions)[:, None]


@dataclass(frozen=True)
class Capsule(Round):
    """`ends` are the centres of its caps."""

    ends: tuple[Point, Point]
    radius: float

    @cached_property
    def lathe(self) -> Lathe:
        return Lathe.between(*self.ends, self.radius, rounded=True)


@dataclass(frozen=True)
class Cylinder(Round):
    """Only in 3D. A fingerprint sees fields and not classes, so `flat` tells it from a capsule."""

    ends: tuple[Point, Point]
    radius: float
    flat: bool = field(default=True, init=False, repr=False)

    @cached_property
    def lathe(self) -> Lathe:
        return Lathe.between(*self.ends, self.radius, rounded=False)


@dataclass(frozen=True)
class Cuboid:
    low: Point
    high: Point

    @property
    def area(self) -> float:
        sides = np.subtract(self.high, self.low).tolist()
        return 2 * sum(map(math.prod, itertools.combinations(sides, len(sides) - 1)))

    @property
    def volume(self) -> float:
        return math.prod(np.subtract(self.high, self.low).tolist())

    @property
    def bounds(self) -> tuple[Array, Array]:
        return np.array(self.low, float), np.array(self.high, float)

    def distance(self, points: Array) -> Array:
        beyond = np.maximum(self.low - points, points - self.high)
        return norm(np.maximum(beyond, 0)) + np.minimum(beyond.max(axis=1), 0)

    def nearest(self, points: Array) -> Array:
        low, high = self.bounds
        nearest, rows = np.clip(points, low, high), np.arange(len(points))
        axis = np.minimum(nearest - low, high - nearest).argmin(axis=1)
        nearest[rows, axis] = np.where(nearest - low < high - nearest, low, high)[rows, axis]
        return nearest

    def sample(self, rng: np.random.Generator, count: int) -> Array:
        return tiles_of(self).sample(rng, count)

    def triangles_to_draw(self) -> Drawing:
        corners = np.array(list(itertools.product(*zip(self.low, self.high, strict=True))), float)
        if len(self.low) == 2:
            return corners, np.array([(0, 2), (2, 3), (3, 1), (1, 0)])
        return corners, np.array(_QUADS)[:, [(0, 1, 2), (0, 2, 3)]].reshape(-1, 3)


@dataclass(frozen=True)
class Face:
    """A reflecting face of a box of this `size`. The box is its inside, and it encloses nothing."""

    axis: int
    high: bool
    size: Point

    @property
    def level(self) -> float:
        """Its coordinate along its axis."""
        return self.size[self.axis] if self.high else 0.0

    @property
    def area(self) -> float:
        return math.prod(side for axis, side in enumerate(self.size) if axis != self.axis)

    @property
    def volume(self) -> float:
        return 0.0

    @property
    def bounds(self) -> tuple[Array, Array]:
        low, high = np.zeros(len(self.size)), np.array(self.size, float)
        low[self.axis] = high[self.axis] = self.level
        return low, high

    def distance(self, points: Array) -> Array:
        return (points[:, self.axis] - self.level) * (1 if self.high else -1)

    def nearest(self, points: Array) -> Array:
        return np.clip(points, *self.bounds)

    def sample(self, rng: np.random.Generator, count: int) -> Array:
        low, high = self.bounds
        return low + (high - low) * rng.random((count, len(low)))

    def triangles_to_draw(self) -> Drawing:
        corners, cells = Cuboid((0.0,) * len(self.size), self.size).triangles_to_draw()
        cells = cells[(corners[cells, self.axis] == self.level).all(axis=1)]
        used, renumbered = np.unique(cells.ravel(), return_inverse=True)
        return corners[used], renumbered.reshape(cells.shape)


def tiles_of(shape: Shape) -> Tiles:
    if isinstance(shape, Round):
        return shape.lathe.tiles
    vertices, cells = shape.triangles_to_draw()
    return Tiles.flat(vertices[cells])


def skeleton(shape: Shape) -> tuple[Array, float]:
    """Triangles (n, 3, dim), perhaps as thin as a line, and how far around them the shape lies."""
    if isinstance(shape, Sphere | Capsule):
        return np.array([[shape.lathe.start, shape.lathe.end, shape.lathe.end]]), shape.radius
    if isinstance(shape, Cylinder):
        vertices, cells = shape.lathe.drawing(_SIDES_OF_A_HULL)
    else:
        vertices, cells = shape.triangles_to_draw()
    return vertices[cells[:, [0, 1, -1]]], 0.0


def farthest(shape: Shape, point: Array) -> float:
    """The greatest distance from a point to any of a shape's."""
    corners, padding = skeleton(shape)
    return float(norm(corners - point).max()) + padding
