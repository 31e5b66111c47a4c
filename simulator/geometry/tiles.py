"""A surface laid out as flat triangles, which can be cut, measured and sampled.

Areas go into fingerprints, so nothing here uses a routine that numpy picks by processor.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from .surface import Array
from .window import Window

_ENOUGH, _MOST = 20_000, 300_000  # tiles along a curved cut
_FINENESS = 64  # of those tiles, against the radius of the cut or of the surface


def dot(a: Array, b: Array) -> Array:
    """Along the last axis, which is too short for `sum` to be quick."""
    total = a[..., 0] * b[..., 0]
    for axis in range(1, a.shape[-1]):
        total = total + a[..., axis] * b[..., axis]
    return total


def norm(vectors: Array) -> Array:
    return np.sqrt(dot(vectors, vectors))


def area_vectors(corners: Array) -> Array:
    return np.cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0]) / 2


def bisected(corners: Array) -> Array:
    """Each triangle (n, 3, dim) as two, across its longest edge."""
    longest = norm(np.roll(corners, -1, axis=1) - corners).argmax(axis=1)
    a, b, c = _rotated(corners, longest)
    middle = (a + b) / 2
    return np.concatenate([np.stack([a, middle, c], 1), np.stack([middle, b, c], 1)])


def split(corners: Array, values: Array) -> tuple[Array, Array]:
    """The parts where a linear function, given at the corners, is at most 0, and is above it."""
    below = (values <= 0).all(axis=1)
    above = (values >= 0).all(axis=1) & ~below
    cut = ~(below | above)
    positive = values[cut] > 0
    tip_is_above = positive.sum(axis=1) == 1
    tip = (positive == tip_is_above[:, None]).argmax(axis=1)
    a, b, c = _rotated(corners[cut], tip)
    at_a, at_b, at_c = _rotated(values[cut][:, :, None], tip)
    p, q = a + (b - a) * (at_a / (at_a - at_b)), a + (c - a) * (at_a / (at_a - at_c))
    tips, *bases = (np.stack(one, 1) for one in ([a, p, q], [p, b, c], [p, c, q]))
    return (
        np.concatenate([corners[below], tips[~tip_is_above], *(b[tip_is_above] for b in bases)]),
        np.concatenate([corners[above], tips[tip_is_above], *(b[~tip_is_above] for b in bases)]),
    )


def _rotated(corners: Array, first: np.ndarray) -> list[Array]:
    rows = np.arange(len(corners))
    return [corners[rows, (first + k) % 3] for k in range(3)]


@dataclass(frozen=True, eq=False)
class Tiles:
    """Triangles (n, 3, 3) that `lift` takes to a surface without stretching them.

    `density` is the surface's area for a unit of theirs, and `bend` its least radius of curvature.
    A line in 2D is laid out as a strip, whose width `lift` ignores.
    """

    corners: Array
    lift: Callable[[Array], Array]
    density: Callable[[Array], Array]
    bend: float = math.inf

    @classmethod
    def flat(cls, corners: Array) -> "Tiles":
        """Of triangles (n, 3, 3), or of segments (n, 2, 2)."""
        if corners.shape[1] == 3:
            return cls(corners, np.asarray, _Flat(1.0).density)
        strip = _Flat(float(norm(corners[:, 1] - corners[:, 0]).max()))
        low, high = (np.insert(corners, 2, z, axis=2) for z in (0.0, strip.width))
        halves = np.concatenate([low, high[:, 1:]], 1), np.concatenate([high, low[:, :1]], 1)
        return cls(np.concatenate(halves), strip.lift, strip.density)

    @cached_property
    def _flat_areas(self) -> Array:
        return norm(area_vectors(self.corners))

    @cached_property
    def area(self) -> float:
        middles = (self.corners + np.roll(self.corners, 1, axis=1)) / 2
        densities = self.density(middles.reshape(-1, 3)).reshape(-1, 3)
        return math.fsum(self._flat_areas * densities.sum(axis=1) / 3)

    @cached_property
    def _lottery(self) -> tuple[Array, Array]:
        """A bound on each tile's density, and the running sum of its area at that density."""
        tops = self.density(self.corners.reshape(-1, 3)).reshape(-1, 3).max(axis=1)
        return tops, np.cumsum(tops * self._flat_areas)

    def sample(self, rng: np.random.Generator, count: int) -> Array:
        (tops, sums), found = self._lottery, [np.zeros((0, 3))]
        while count:
            which, u, v, kept = rng.random((4, count + count // 16 + 4))
            tiles = np.searchsorted(sums[:-1], which * sums[-1], side="right")
            u, v = np.where(u + v > 1, [1 - u, 1 - v], [u, v])[:, :, None]
            a, b, c = self.corners[tiles].swapaxes(0, 1)
            points = a + u * (b - a) + v * (c - a)
            found.append(points[kept * tops[tiles] < self.density(points)][:count])
            count -= len(found[-1])
        return self.lift(np.concatenate(found))

    def within(self, window: Window, slack: float) -> "Tiles":
        """The part in a window. A flat piece within `slack` of a limit counts as lying in it."""
        corners, whole = self.corners, self.corners[:0]
        if math.isinf(self.bend):
            corners = self._clipped(corners, window.planes, slack)
        if math.isfinite(self.bend) or window.radius is not None:
            whole, corners = self._refined(corners, window, slack)
            corners = self._clipped(corners, window.limits, slack)
        return replace(self, corners=np.concatenate([whole, corners]))

    def _clipped(
        self, corners: Array, limits: list[Callable[[Array], Array]], slack: float
    ) -> Array:
        for excess in limits:
            values = excess(self.lift(corners.reshape(-1, 3))).reshape(-1, 3)
            corners = split(corners, np.where(abs(values) <= slack, 0.0, values))[0]
        return corners

    def _refined(self, corners: Array, window: Window, slack: float) -> tuple[Array, Array]:
        """Those that lie wholly within, and small ones along the edge."""
        limits = window.limits[-1 if math.isinf(self.bend) else 0 :]
        fine, whole = min(self.bend, window.radius or math.inf) / _FINENESS, []
        while True:
            middles = corners.sum(axis=1) / 3
            reach, points = norm(corners - middles[:, None]).max(axis=1), self.lift(middles)
            excess = np.maximum.reduce([limit(points) for limit in limits])
            whole.append(corners[excess < -reach])
            on_edge = abs(excess) <= reach
            corners, largest = corners[on_edge], reach[on_edge].max(initial=0.0)
            if largest <= slack or len(corners) > (_MOST if largest > fine else _ENOUGH):
                return np.concatenate(whole), corners
            corners = bisected(corners)


@dataclass(frozen=True)
class _Flat:
    width: float

    def lift(self, points: Array) -> Array:
        return points[:, :2]

    def density(self, points: Array) -> Array:
        return np.full(len(points), 1 / self.width)
