"""A part of the box: which points lie in it, how far the others are, and how large it is."""

import itertools
import math
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..geometry.nesting import ROUNDING, bounds_of, closed, compartments_of, enclosing, is_inside
from ..geometry.surface import Surface
from ..geometry.window import Window
from .ball import ball_in_box
from .cuts import Piece, volume_within, window_volume
from .sampling import Test, by_rejection, mixture

Array = NDArray[np.float64]
Mask = NDArray[np.bool_]

_NOISE = 1e-7  # of the volumes of which a compartment's is the difference


class Enclosure(NamedTuple):
    """Bounds on where some particles can go, and whether periodic faces are open to them."""

    low: Array
    high: Array
    wraps: bool


@dataclass(frozen=True)
class Region:
    """The points from `low` to `high` that are also within `radius` of `center`, if it has one.

    It includes its edge, and is flat along an axis where `low` equals `high`. A ball reaches across
    periodic faces. Points are (n, dim), and lie in the box.

    It may also lie `inside` any of some closed surfaces, and `outside` all of some others. A point
    on a surface is on both of its sides. `compartments` are those that these two allow.
    """

    low: tuple[float, ...]
    high: tuple[float, ...]
    center: tuple[float, ...] | None = None
    radius: float | None = None
    # Of the box. The period of an axis between walls is 0.
    size: tuple[float, ...] = field(default=(), compare=False, repr=False)
    periods: tuple[float, ...] = field(default=(), compare=False, repr=False)
    inside: tuple[Surface, ...] | None = None
    outside: tuple[Surface, ...] | None = None
    compartments: frozenset[int] | None = field(default=None, compare=False, repr=False)
    surfaces: tuple[Surface, ...] = field(default=(), compare=False, repr=False)  # the model's

    @property
    def is_box(self) -> bool:
        """Whether its limits say all about it."""
        return self.center is None and self.compartments is None

    @property
    def has_edge(self) -> bool:
        """Whether anything but walls and surfaces bounds it."""
        return self.center is not None or bool(self.limited)

    @property
    def slack(self) -> float:
        """Points on a surface are only there to rounding, so its edges give by this much."""
        return ROUNDING * max(self.size) if self.surfaces else 0.0

    @cached_property
    def limited(self) -> tuple[int, ...]:
        """The axes along which its limits leave out some of the box."""
        ends = enumerate(zip(self.low, self.high, self.size, strict=True))
        return tuple(axis for axis, (low, high, size) in ends if low > 0 or high < size)

    @property
    def is_whole(self) -> bool:
        return self.is_box and not self.limited

    @property
    def everything(self) -> "Region":
        """The whole of its box."""
        origin = (0.0,) * len(self.size)
        return Region(
            origin, self.size, size=self.size, periods=self.periods, surfaces=self.surfaces
        )

    def contains(self, points: Array) -> Mask:
        return self._has(points, self.slack)

    def holds(self, points: Array) -> Mask:
        """The same for particles in the volume, which are on one side however near a surface."""
        return self._has(points, 0.0)

    def counts(self, points: Array, on_surfaces: Mask) -> Mask:
        """The same for particles of both kinds."""
        if not on_surfaces.any():
            return self.holds(points)
        found = np.empty(len(points), bool)
        found[on_surfaces] = self.contains(points[on_surfaces])
        found[~on_surfaces] = self.holds(points[~on_surfaces])
        return found

    def _has(self, points: Array, slack: float) -> Mask:
        inside = np.ones(len(points), bool)
        for axis in self.limited:
            low, high = self.low[axis], self.high[axis]
            if (
                low == self.periods[axis] > 0 and not slack
            ):  # the upper periodic face is the lower one
                low = high = 0.0
            inside &= (points[:, axis] >= low - slack) & (points[:, axis] <= high + slack)
        if self.center and self.radius is not None:
            inside &= self.distance_from(self.center, points) <= self.radius + slack
        if self.compartments is not None:
            inside[inside] = self._allows(points[inside], slack)
        return inside

    def _allows(self, points: Array, slack: float) -> Mask:
        allowed = np.full(len(points), self.inside is None)
        for surface in self.inside or ():
            allowed |= is_inside(surface.shape, points, slack)
        for surface in self.outside or ():
            allowed &= ~is_inside(surface.shape, points, -slack)
        return allowed

    def distance_from(self, center: tuple[float, ...], points: Array) -> Array:
        """To the nearest periodic copy of a point."""
        return np.sqrt(sum(self._offsets(points, k, at) ** 2 for k, at in enumerate(center)))

    def distance(self, points: Array) -> Array:
        """To the edge across which particles come and go, and negative inside. No wall is one.

        Nor is a surface: a point in a compartment of which it has no part is infinitely far.
        """
        distances = self.distance_to_edge(points, *self.enclosure)
        if len(self.occupied) <= len(closed(self.surfaces)):
            apart = ~np.isin(compartments_of(self.surfaces, points), list(self.occupied))
            distances[apart] = np.inf
        return distances

    @cached_property
    def enclosure(self) -> Enclosure:
        """Of the compartments of which it has a part."""
        if 0 in self.occupied or not self.occupied:
            return Enclosure(np.zeros(len(self.size)), np.array(self.size), wraps=True)
        return Enclosure(*bounds_of(self.surfaces[k - 1] for k in self.occupied), wraps=False)

    def distance_to_edge(self, points: Array, first: Array, last: Array, wraps: bool) -> Array:
        """To that of its limits and its ball, for particles that cannot leave an enclosure."""
        gaps, slack = [np.full(len(points), -np.inf)], self.slack
        for axis in self.limited:
            low, high = self.low[axis], self.high[axis]
            if self.periods[axis] and wraps:
                gaps.append(abs(self._offsets(points, axis, (low + high) / 2)) - (high - low) / 2)
                continue
            gaps += [low - points[:, axis]] if low > first[axis] + slack else []
            gaps += [points[:, axis] - high] if high < last[axis] - slack else []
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
        if self.inside is not None:
            low, high = np.clip(bounds_of(self.inside), low, high)
            return replace(self, low=tuple(low), high=tuple(high), inside=None)._bounds
        if self.center is None or self.radius is None or self._ball_misses:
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
    def _ball_misses(self) -> bool:
        return self.radius is not None and math.hypot(*self._gaps) >= self.radius

    @property
    def is_empty(self) -> bool:
        """Whether it has no part of any compartment, nor of any surface."""
        if self._ball_misses or self.compartments is None:
            return self._ball_misses
        return not self.occupied and not any(map(self.area_on, self.surfaces))

    @cached_property
    def volume(self) -> float:
        if self.compartments is not None:
            return math.fsum(self.volumes.values())
        if self.radius is None:
            return float(np.prod(np.subtract(self.high, self.low)))
        if self._ball_misses:
            return 0.0
        parts = itertools.product(*(_within(spans, self.radius) for spans in self._spans))
        return sum(ball_in_box(self.radius, part) for part in parts)

    @cached_property
    def _windows(self) -> list[Window]:
        """What its limits and its ball leave, with one for each periodic copy of the ball."""
        limits = Window(np.array(self.low, float), np.array(self.high, float))
        if self.center is None or self.radius is None:
            return [limits]
        reach = np.array([min(self.radius, period / 2 or math.inf) for period in self.periods])
        shifts = itertools.product(*((-p, 0.0, p) if p else (0.0,) for p in self.periods))
        windows = (
            replace(limits, center=at, radius=self.radius).narrowed(at - reach, at + reach)
            for at in (np.add(self.center, shift) for shift in shifts)
        )
        flat = limits.low == limits.high
        return [
            one for one in windows if np.where(flat, one.low == one.high, one.low < one.high).all()
        ]

    @cached_property
    def volumes(self) -> dict[int, float]:
        """Its volume in each compartment in which it has any."""
        allowed, surfaces = self.compartments, closed(self.surfaces)
        terms: dict[int, list[float]] = {
            k: [] for k in (range(len(surfaces) + 1) if allowed is None else allowed)
        }
        terms.get(0, []).append(math.fsum(map(window_volume, self._windows)))
        for surface in surfaces:
            if surface.borders & terms.keys():
                volume = math.fsum(volume_within(surface.shape, one) for one in self._windows)
                terms.get(surface.inside, []).append(volume)
                terms.get(surface.outside or 0, []).append(-volume)
        sums = ((k, math.fsum(terms[k])) for k in sorted(terms))
        return {k: volume for k, volume in sums if volume > _NOISE * max(map(abs, terms[k]))}

    @cached_property
    def occupied(self) -> frozenset[int]:
        """The compartments of which it has a part, even a flat one."""
        if not closed(self.surfaces):
            return frozenset({0})
        if not (flat := np.equal(self.low, self.high)).any():
            return frozenset(self.volumes)
        low = np.maximum(self.low - flat * self.slack, 0).tolist()
        high = np.minimum(self.high + flat * self.slack, self.size).tolist()
        return replace(self, low=tuple(low), high=tuple(high)).occupied

    @cached_property
    def _pieces(self) -> dict[str, list[Piece]]:
        return {}

    def pieces_of(self, surface: Surface) -> list[Piece]:
        """The parts of a surface that lie in it."""
        if surface.name not in self._pieces:
            allowed = self.compartments is None or surface.borders & self.compartments
            windows = self._windows if allowed else []
            pieces = (Piece.of(surface.shape, one, self.slack) for one in windows)
            self._pieces[surface.name] = [piece for piece in pieces if piece.area > 0]
        return self._pieces[surface.name]

    def area_on(self, surface: Surface) -> float:
        return math.fsum(piece.area for piece in self.pieces_of(surface))

    @cached_property
    def _islands(self) -> list["Region"]:
        """Its part in each of the outermost surfaces that it is inside."""
        names = {surface.name for surface in self.inside or ()}
        islands: dict[Surface, set[int]] = {}
        for compartment in self.volumes if len(names) > 1 else ():
            around = [one for one in enclosing(self.surfaces, compartment) if one.name in names]
            islands.setdefault(around[-1], set()).add(compartment)
        return [
            replace(self, inside=(surface,), compartments=frozenset(compartments))
            for surface, compartments in islands.items()
        ]

    @cached_property
    def _widened(self) -> dict[float, "Region"]:
        return {}

    def widened(self, margin: float) -> "Region":
        """One whose limits and ball hold all that is within a margin of its own."""
        if margin not in self._widened:
            low, high = np.subtract(self.low, margin), np.add(self.high, margin)
            wraps = np.greater(self.periods, 0) & ((low < 0) | (high > self.size))
            self._widened[margin] = replace(
                self,
                low=tuple(np.where(wraps, 0, np.maximum(low, 0)).tolist()),
                high=tuple(np.where(wraps, self.size, np.minimum(high, self.size)).tolist()),
                radius=self.radius and self.radius + margin,
            )
        return self._widened[margin]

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
        accepts: Test | None = None,
        margin: float = 0.0,
    ) -> Array:
        """Uniform points in it, or else those within a margin of it that pass a test."""
        if self._islands and accepts is None:
            return mixture(rng, count, [(one.volume, one.sample) for one in self._islands])
        draw = partial(self.scatter, rng, margin=margin)
        return by_rejection(draw, accepts or self.holds, count, len(self.low))


def _within(spans: list[tuple[float, float]], reach: float) -> list[tuple[float, float]]:
    return [(max(a, -reach), min(b, reach)) for a, b in spans if a <= reach and b >= -reach]
