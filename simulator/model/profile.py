"""A profile: the bins in which particles are counted, along an axis or away from a point."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from .domain import Domain
from .region import Array, Mask, Region

_SAMPLES = 1 << 20


@dataclass(frozen=True)
class Profile:
    """Equal bins from `low` to `high`, of a coordinate or else of the distance from `center`.

    Only the particles in `region` count. A bin includes its lower edge, and the last one both.
    """

    name: str
    axis: int | None
    center: tuple[float, ...] | None
    bins: int
    low: float
    high: float
    region: Region

    @property
    def along(self) -> str:
        return "radius" if self.axis is None else "xyz"[self.axis]

    @cached_property
    def edges(self) -> Array:
        return np.linspace(self.low, self.high, self.bins + 1)

    @property
    def middles(self) -> Array:
        return self.low + (self.high - self.low) * (2 * np.arange(self.bins) + 1) / (2 * self.bins)

    def bin_of(self, points: Array, on_surfaces: Mask | None = None) -> NDArray[np.intp]:
        """-1 for a point that is in none. A mask may say which lie on a surface."""
        if self.center is not None:
            values = self.region.distance_from(self.center, points)
        else:
            values = points[:, self.axis]
        slack = self.region.slack
        counted = (values >= self.low - slack) & (values <= self.high + slack)
        bins = np.searchsorted(self.edges[1:-1] - slack, values, side="right")
        region = self.region
        within = (
            region.contains(points) if on_surfaces is None else region.counts(points, on_surfaces)
        )
        return np.where(counted & within, bins, -1)

    @cached_property
    def volumes(self) -> Array:
        """Of each bin's part of the region."""
        return self.sizes(None)

    def sizes(self, on: tuple[int, ...] | None) -> Array:
        """The room in each bin for a species with this `on`: a volume, or else an area."""
        region, edges = self.region, self.edges.copy()
        if on is not None:  # a flat piece that lies on an edge belongs to the bin above it
            edges[:-1] -= 2 * region.slack
        if self.axis is not None:
            tops = np.clip(edges, region.low[self.axis], region.high[self.axis])
            highs = ((*region.high[: self.axis], t, *region.high[self.axis + 1 :]) for t in tops)
            parts = [replace(region, high=high) for high in highs]
            begun = edges >= region.low[self.axis]
        elif region.center in (None, self.center):
            radii = np.minimum(edges, region.radius or np.inf)
            parts = [replace(region, center=self.center, radius=radius) for radius in radii]
            begun = radii > 0
        else:
            return self._sampled(Domain(region, on))
        totals = [Domain(part, on).size if b else 0.0 for part, b in zip(parts, begun, strict=True)]
        sizes = np.diff(totals)
        return np.where(sizes > 1e-9 * sizes.max(), sizes, 0.0)

    def _sampled(self, domain: Domain) -> Array:
        if not domain.size:
            return np.zeros(self.bins)
        points = domain.sample(np.random.default_rng(0), _SAMPLES)
        bins = self.bin_of(points, np.full(_SAMPLES, domain.on is not None))
        return np.bincount(bins + 1, minlength=self.bins + 1)[1:] * domain.size / _SAMPLES
