"""The nodes of a pair's small tables."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ..engine.pairs.laws import FINER, law_at

Array = NDArray[np.float64]


@dataclass(frozen=True)
class GapAxis:
    """Gaps R - 1 from 0 to `span`. They resolve both the contact distance and sqrt(tau)."""

    nodes: int
    scale: float
    bend: float
    slope: float
    span: float

    @classmethod
    def at(cls, tau: float) -> "GapAxis":
        _, scale, bend, slope, span, _ = law_at(tau)
        nodes = round(24 + 5 * math.log1p(bend * span))
        return cls(nodes, (nodes - 1) * scale, bend, slope, span)

    def gaps(self, nodes: Array) -> Array:
        gap = np.zeros_like(nodes)
        for _ in range(16):
            reached = self.scale * (np.log1p(self.bend * gap) + self.slope * gap)
            gap += (nodes - reached) / self.nodes_per_gap(gap)
        return gap

    def nodes_per_gap(self, gap: Array) -> Array:
        return self.scale * (self.bend / (1 + self.bend * gap) + self.slope)

    def node_of(self, gap: Array) -> Array:
        return self.scale * (np.log1p(self.bend * gap) + self.slope * gap)

    @property
    def plain(self) -> Array:
        return self.gaps(np.arange(self.nodes, dtype=float))

    @property
    def fine(self) -> Array:
        return self.gaps(np.arange(FINER * (self.nodes - 1) + 1) / FINER)

    def quantiles(self, cdf: Array, levels: Array) -> Array:
        return self.gaps(inverse(cdf, levels) / FINER)


def cumulative(density: Array) -> Array:
    """Integrate along the last axis, over evenly spaced nodes, to fourth order."""
    beyond = 3 * density[..., [0, -1]] - 3 * density[..., [1, -2]] + density[..., [2, -3]]
    padded = np.concatenate([beyond[..., :1], density, beyond[..., 1:]], axis=-1)
    pieces = 13 * (padded[..., 1:-2] + padded[..., 2:-1]) - padded[..., :-3] - padded[..., 3:]
    total = np.zeros(density.shape)
    np.cumsum(np.maximum(pieces, 0) / 24, axis=-1, out=total[..., 1:])
    return total


def inverse(cdf: Array, levels: Array) -> Array:
    """The fractional nodes at which rows (..., n) rising from 0 to 1 reach `levels` (..., m)."""
    count = cdf.shape[-1]
    rows = np.maximum.accumulate(np.clip(cdf, 0, 1), axis=-1).reshape(-1, count)
    lift = 2.0 * np.arange(len(rows))[:, None]  # keeps the rows apart in one long search
    wanted = np.broadcast_to(levels, (*cdf.shape[:-1], levels.shape[-1])).reshape(len(rows), -1)
    wanted = np.clip(wanted, rows[:, :1], rows[:, -1:])
    nodes = np.tile(np.arange(count, dtype=float), len(rows))
    found = np.interp(wanted + lift, (rows + lift).ravel(), nodes)
    return found.reshape(*cdf.shape[:-1], -1)
