"""How finely each pair of species is followed."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..engine.pairs.laws import LARGEST_TAU
from ..engine.parameters import LONG_TAU
from .gaps import Array
from .pairs import Pairs

# Of p_reac, in units of the efficiency. Over a long time in 3D, only a move that both starts and
# ends within a few contact distances passes it, and such moves are rare.
P_REAC_BOUND = {2: 3.0, 3: 1.3}
_SHORTEST_SAMPLED = 3.0  # tau, below which a pair has too few collisions to be worth leaving out


@dataclass(frozen=True)
class Resolution:
    """What a review of the run has found. The matrices are over (species, partner)."""

    counts: Array  # that are expected
    longest: Array  # the longest time in which a path may come near the partner
    dilute: NDArray[np.bool_]  # their collisions change nothing, to within the tolerance

    @classmethod
    def plain(cls, pairs: Pairs) -> "Resolution":
        counts = np.array([one.count for one in pairs.model.species], float)
        return cls(counts, np.full(pairs.D.shape, np.inf), np.zeros(pairs.D.shape, bool))

    def close(self, pairs: Pairs, dt: Any) -> NDArray[np.bool_]:
        """The pairs that need a finer time than the step."""
        return (self.longest < dt) | (dt > self.longest.T) | (pairs.force_time < dt)

    def sampling(self, pairs: Pairs, dt: Any) -> Array:
        """The share of each kind of pair that is tested for an encounter: a bound on its p_reac."""
        tau, reactive = pairs.tau(dt), pairs.h > 0
        turning = np.minimum(np.add.outer(pairs.conversion, pairs.conversion) * dt, 1)
        needed = LONG_TAU * 0.01 / pairs.tolerance * np.where(reactive, 1, turning)
        sampled = self.dilute & (tau >= np.maximum(needed, _SHORTEST_SAMPLED))
        sampled &= ~self.close(pairs, dt) & (pairs.force_range == 0) & (pairs.stated == 0)
        sampled |= (tau > LARGEST_TAU) & ~reactive  # a collision then shifts a path by nothing
        bound = P_REAC_BOUND[pairs.model.box.dim] * pairs.efficiency(dt)
        return np.where(sampled & (bound < 0.7), bound, 1.0)
