"""How long a piece of a path may be, near the bends, necks and patches of the surfaces."""

import math

import numpy as np

from ..pairs.laws import Number
from ..parameters import NONE, Rules
from ..toolkit.compiler import compiled, inlined
from .billiards import borders_of, passage_of
from .regions import distance_to_region
from .shapes import clearance_from, feature_size
from .spots import Spot, surface_of

OUT_OF_REACH = 3.0  # spreads: one piece in 400 gets that far


@inlined
def spread_beside(coarse: Number, fine: Number, weak: Number) -> Number:
    """At a bend, a weak surface errs by kappa t / R, and a strong one by spread / R."""
    return np.minimum(coarse, np.sqrt(fine * np.maximum(fine, 0.67 * weak)))


@compiled
def widest_spread(rules: Rules, species: int, spot: Spot) -> float:
    """Of a piece that starts at a spot."""
    if rules.species[species].resident:
        index = surface_of(spot.domain)
        return passage_of(rules, species, index).coarse * feature_size(rules, index, spot.point)
    widest = math.inf
    for k in borders_of(rules, spot.domain):
        widest = min(widest, _beside(rules, species, rules.borders[k], spot))
    for index in range(rules.closed_count, rules.surface_count * (spot.domain == 0)):
        widest = min(widest, _beside(rules, species, index, spot))
    return widest


@inlined
def _beside(rules: Rules, species: int, index: int, spot: Spot) -> float:
    passage, kind = passage_of(rules, species, index), rules.species[species]
    distant = clearance_from(rules, index, spot.point) / OUT_OF_REACH
    if distant >= kind.spread:
        return distant
    size = feature_size(rules, index, spot.point)
    near = spread_beside(passage.coarse * size, passage.fine * size, passage.weak)
    for channel in range(kind.first_touch, kind.last_touch if passage.rim else 0):
        region = rules.channels[channel].region
        if region != NONE:
            rim = abs(distance_to_region(rules, region, spot.point)) / OUT_OF_REACH
            near = min(near, max(rim, passage.rim))
    return max(near, distant)
