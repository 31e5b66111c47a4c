"""How finely each pair of species is followed."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..engine.pairs.laws import LARGEST_TAU
from ..engine.parameters import LONG_TAU, MIXED
from .gaps import Array
from .pairs import Pairs

# Of p_reac, in units of the efficiency. Over a long time in 3D, only a move that both starts and
# ends within a few contact distances passes it, and such moves are rare.
P_REAC_BOUND = {2: 3.0, 3: 1.3}
_SHORTEST_SAMPLED = 3.0  # tau, below which a pair has too few collisions to be worth leaving out
_SOONER_AT_WALL = 1 / 3  # where a step within a cell is seldom longer
_MOST_BOOST = 10.0  # that a wall gives a stated rate
_DEPLETION = 2.0  # of a point pair's partners, efficiency / sqrt(tau), over the tolerance
_ROUND_TRIPS = 1e3  # contact times: a sibling that changes later than that finds nothing changed


@dataclass(frozen=True)
class Resolution:
    """What a review of the run has found. The matrices are over (species, partner)."""

    counts: Array  # that are expected
    longest: Array  # the longest time in which a path may come near the partner
    dilute: NDArray[np.bool_]  # their collisions change nothing, to within the tolerance
    pointlike: Array  # the longest step in which they may react as points, or 0
    densest: Array  # by species: its greatest density

    @classmethod
    def plain(cls, pairs: Pairs) -> "Resolution":
        counts = np.array([one.count for one in pairs.model.species], float)
        never = np.zeros(pairs.D.shape)
        return cls(counts, never + np.inf, never > 0, never, counts / pairs.rooms)

    def close(self, pairs: Pairs, dt: Any) -> NDArray[np.bool_]:
        """The pairs that need a finer time than the step."""
        return (self.longest < dt) | (dt > self.longest.T) | (pairs.force_time < dt)

    def _sampled(self, pairs: Pairs, dt: Any) -> NDArray[np.bool_]:
        tau, reactive = pairs.tau(dt), pairs.h > 0
        turning = np.minimum(np.add.outer(pairs.conversion, pairs.conversion) * dt, 1)
        needed = LONG_TAU * 0.01 / pairs.tolerance * np.where(reactive, 1, turning)
        needed = needed * np.where(pairs.kind == MIXED, _SOONER_AT_WALL, 1)
        sampled = self.dilute & (tau >= np.maximum(needed, _SHORTEST_SAMPLED))
        sampled &= ~self.close(pairs, dt) & (pairs.force_range == 0)
        return (
            sampled | (tau > LARGEST_TAU) & ~reactive
        )  # a collision then shifts a path by nothing

    def sampling(self, pairs: Pairs, dt: Any) -> Array:
        """The share of each kind of pair that is tested for an encounter: a bound on its p_reac."""
        bound = pairs.by_dim(P_REAC_BOUND.__getitem__) * pairs.efficiency(dt)
        bound = bound * np.where(pairs.stated > 0, _MOST_BOOST, 1)
        return np.where(self._sampled(pairs, dt) & (bound < 0.7), bound, 1.0)

    def as_points(self, pairs: Pairs, dt: Any) -> NDArray[np.bool_]:
        """The pairs whose reactions are drawn from where they start, whatever their moves."""
        if not self.pointlike.any():
            return np.zeros(np.shape(pairs.tau(dt)), bool)
        mixed = 2 * pairs.D * dt > (max(pairs.model.box.size) / 2) ** 2
        brief = (dt <= self.pointlike) | (mixed & (self.pointlike > 0))
        even = pairs.efficiency(dt) <= _DEPLETION * pairs.tolerance * np.sqrt(pairs.tau(dt))
        return brief & even & self._sampled(pairs, dt)

    def followed(self, pairs: Pairs, dt: Any) -> NDArray[np.bool_]:
        """The pairs that are tested if they are made side by side."""
        changing = np.add.outer(pairs.conversion, pairs.conversion) * _ROUND_TRIPS
        idle = (pairs.tau(dt) > pairs.tolerance**-2) & (changing < pairs.tau(1.0) * pairs.tolerance)
        return ~(idle & (self.sampling(pairs, dt) == 0))
