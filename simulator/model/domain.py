"""The part of a region that is open to one species: its volume, or the surfaces in it."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ..geometry.nesting import nearest_surfaces, projected
from ..geometry.tiles import norm
from .region import Array, Mask, Region
from .sampling import Test, by_rejection, mixture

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

    def sample(self, rng: np.random.Generator, count: int, accepts: Test | None = None) -> Array:
        """Uniform points in it, or else those of them that pass a test."""
        if self.on is None:
            return self.region.sample(rng, count, accepts)
        surfaces = (self.region.surfaces[k] for k in self.on)
        parts = [(one.area, one.sample) for s in surfaces for one in self.region.pieces_of(s)]
        return by_rejection(
            lambda n: mixture(rng, n, parts),
            accepts or self.region.contains,
            count,
            len(self.region.low),
        )

    def surroundings(self, margin: float) -> "Domain":
        """On surfaces, a domain that holds all of its own within a margin of it."""
        region = self.region
        low, high = np.subtract(region.low, margin), np.add(region.high, margin)
        wraps = np.greater(region.periods, 0) & ((low < 0) | (high > region.size))
        wider = replace(
            region,
            low=tuple(np.where(wraps, 0, np.maximum(low, 0)).tolist()),
            high=tuple(np.where(wraps, region.size, np.minimum(high, region.size)).tolist()),
            radius=region.radius and region.radius + margin,
        )
        return Domain(wider, tuple(sorted(self.places)))

    def distance(self, points: Array) -> Array:
        """To its edge, and negative inside. On a surface that is along it, to first order."""
        region = self.region
        if self.on is None:
            return region.distance(points)
        places = nearest_surfaces(region.surfaces, self.on, points)
        distances = region.distance_to_edge(points)
        if region.has_edge:
            step = _NUDGE * region.slack
            nudged = (region.distance_to_edge(points + step * e) for e in np.eye(points.shape[1]))
            uphill = projected(
                region.surfaces, places, points + (np.array(list(nudged)) - distances).T
            )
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
