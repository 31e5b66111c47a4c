"""A profile: the bins in which particles are counted, along an axis or away from a point."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from .region import Array, Region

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

    def bin_of(self, points: Array) -> NDArray[np.intp]:
        """-1 for a point that is in none."""
        if self.center is not None:
            values = self.region.distance_from(self.center, points)
        else:
            values = points[:, self.axis]
        counted = (values >= self.low) & (values <= self.high) & self.region.contains(points)
        return np.where(counted, np.searchsorted(self.edges[1:-1], values, side="right"), -1)

    @cached_property
    def volumes(self) -> Array:
        """Of each bin's part of the region."""
        region = self.region
        if self.axis is not None:
            tops = np.clip(self.edges, region.low[self.axis], region.high[self.axis])
            highs = ((*region.high[: self.axis], t, *region.high[self.axis + 1 :]) for t in tops)
            parts = [replace(region, high=high) for high in highs]
        elif region.is_box or region.center == self.center:
            radii = np.minimum(self.edges, region.radius or np.inf)
            parts = [replace(region, center=self.center, radius=radius) for radius in radii]
        else:
            return self._sampled_volumes()
        volumes = np.diff([part.volume for part in parts])
        return np.where(volumes > 1e-9 * volumes.max(), volumes, 0.0)

    def _sampled_volumes(self) -> Array:
        bins = self.bin_of(self.region.sample(np.random.default_rng(0), _SAMPLES))
        return np.bincount(bins + 1, minlength=self.bins + 1)[1:] * self.region.volume / _SAMPLES
