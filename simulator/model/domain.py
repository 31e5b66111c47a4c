"""The part of a region that is open to one species: its volume, or the surfaces in it."""

import math
from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np

from ..geometry.nesting import bounds_of, nearest_surfaces, projected
from ..geometry.tiles import norm
from .region import Array, Enclosure, Mask, Region
from .sampling import Source, Test, by_rejection, mixture

_PROBES = 2000
_NUDGE = 1e3  # times a region's slack, for the slope of its edge


@dataclass(frozen=True)
class Domain:
    """`on` is as in a `Species`. Sizes are then areas, and points lie on those surfaces."""

    region: Region
    on: tuple[int, ...] | None = None

    @cached_property
    def size(self) -> float:
        if self.on is None:
            return self.region.volume
        return math.fsum(self.region.area_on(self.region.surfaces[k]) for k in self.on)

    @cached_property
    def places(self) -> frozenset[int]:
        """The compartments, or the surfaces, of which it has a part."""
        if self.on is None:
            return self.region.occupied
        return frozenset(k for k in self.on if self.region.pieces_of(self.region.surfaces[k]))

    @cached_property
    def enclosure(self) -> Enclosure:
        if self.on is None or not self.places:
            return self.region.enclosure
        surfaces = [self.region.surfaces[k] for k in self.places]
        return Enclosure(*bounds_of(surfaces), wraps=not all(s.is_closed for s in surfaces))

    @property
    def bounds(self) -> tuple[Array, Array]:
        """The corners of a box around it. They may pass a periodic face."""
        (low, high), (first, last, wraps) = self.region.bounds(), self.enclosure
        free = np.greater(self.region.periods, 0) & wraps
        return np.where(free, low, np.clip(low, first, last)), np.where(
            free, high, np.clip(high, first, last)
        )

    @cached_property
    def has_edge(self) -> bool:
        """Whether particles can come and go other than through a surface or a wall."""
        return bool(np.isfinite(self.distance_to_edge(np.zeros((1, len(self.region.low))))[0]))

    def contains(self, points: Array) -> Mask:
        """Of particles of its species."""
        return self.region.holds(points) if self.on is None else self.region.contains(points)

    def sample(self, rng: np.random.Generator, count: int, accepts: Test | None = None) -> Array:
        """Uniform points in it, or else those of them that pass a test."""
        if self.on is None:
            return self.region.sample(rng, count, accepts)
        surfaces = (self.region.surfaces[k] for k in self.on)
        parts = [(one.area, one.sample) for s in surfaces for one in self.region.pieces_of(s)]
        # Which side of other surfaces each lies on has been settled by the choice of parts.
        accepts = accepts or replace(self.region, compartments=None).contains
        return by_rejection(
            partial(mixture, rng, parts=parts), accepts, count, len(self.region.low)
        )

    def surroundings(self, margin: float) -> "Domain":
        """On surfaces, a domain that holds all of its own within a margin of it."""
        return Domain(self.region.widened(margin), tuple(sorted(self.places)))

    def around(self, margin: float) -> tuple[float, Source]:
        """The size of some space that holds all within a margin of it, and its uniform points."""
        if self.on is None:
            low, high = self.region.bounds(margin)
            return float(np.prod(high - low)), partial(self.region.scatter, margin=margin)
        # Cutting a surface takes time, so a few margins serve for all.
        wider = self.surroundings(2.0 ** math.ceil(math.log2(margin)) if margin else 0.0)
        return wider.size, wider.sample

    def distance_of(self, on: tuple[int, ...] | None, points: Array) -> Array:
        """As `distance`, for particles of any species. One of another kind sees only the edge."""
        return self.distance(points) if on == self.on else self.distance_to_edge(points)

    def distance_to_edge(self, points: Array) -> Array:
        """In a straight line, whatever lies between."""
        return self.region.distance_to_edge(points, *self.enclosure)

    def distance(self, points: Array) -> Array:
        """To its edge, and negative inside. On a surface that is along it, to first order."""
        region = self.region
        if self.on is None:
            return region.distance(points)
        places = nearest_surfaces(region.surfaces, self.on, points)
        distances = self.distance_to_edge(points)
        if self.has_edge:
            step = _NUDGE * region.slack
            nudged = [self.distance_to_edge(points + step * e) for e in np.eye(points.shape[1])]
            uphill = projected(region.surfaces, places, points + (nudged - distances).T)
            distances = (distances - region.slack) / np.maximum(norm(uphill - points) / step, 1e-15)
        return np.where(np.isin(places, list(self.places)), distances, np.inf)

    def overlaps(self, other: Region) -> bool:
        """Whether they share more than an edge. A sliver between two balls may be missed."""
        low, high = np.maximum(self.region.low, other.low), np.minimum(self.region.high, other.high)
        if (low > high).any():
            return False
        own, other = (replace(r, low=tuple(low), high=tuple(high)) for r in (self.region, other))
        first, second = Domain(own, self.on), Domain(other, self.on)
        if not (first.size and second.size):
            return False
        return bool(first._probes_in(other).any() or second._probes_in(own).any())

    def lies_in(self, other: Region) -> bool:
        """As far as some thousands of points can tell."""
        return other.is_whole or other == self.region or bool(self._probes_in(other).all())

    def _probes_in(self, other: Region) -> Mask:
        return other.contains(self.sample(np.random.default_rng(0), _PROBES))
