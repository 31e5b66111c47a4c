"""The time over which a path can be tested against each partner by itself.

A path that meets a target goes on to meet the target's neighbours, and tests of one pair at a time
miss that. So near a target, paths are cut until it is rare for them to reach a neighbour too.
"""

from collections import Counter
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.sparse.csgraph import connected_components
from scipy.special import erfc

from ..engine.pairs.estimates import disturbance, hit_chance
from ..engine.pairs.laws import efficiency
from ..rules.gaps import Array
from ..rules.pairs import Pairs
from ..rules.passages import reactivities
from .census import Census, is_slow

# The disturbance that is allowed, over the tolerance, around a target that reacts or does not.
_REACTIVE, _INERT = 4.0, 12.0
_FINEST = 20.0  # tau, over the tolerance squared: spheres then merge into one surface
# How much a wall counts. Most of what a mirror image does is already allowed for.
_MIRROR, _SINK = 0.12, 0.5
_MEMBRANE = 1.5  # which has no images
_NECK = 18.0  # the squared half width of a neck between obstacles, over D t
_HALVINGS = 2.0 ** -np.arange(44)


class Families:
    """Slow species that turn into each other stand in the same places, so each counts for all."""

    def __init__(self, pairs: Pairs) -> None:
        self.pairs, slow = pairs, is_slow(pairs)
        related = np.eye(len(slow), dtype=bool)
        for channel in pairs.model.channels:
            before, after = Counter(channel.reactants), Counter(channel.products)
            related[np.ix_(list(before - after), list(after - before))] = True
        self.labels = connected_components(related & slow & slow[:, None], directed=False)[1]
        self.same = self.labels == self.labels[:, None]

    def most(self, matrix: NDArray[Any]) -> NDArray[Any]:
        """Over (species, partner): the largest value among the partner's family."""
        largest = np.zeros((len(matrix), self.labels.max() + 1), matrix.dtype)
        np.maximum.at(largest.T, self.labels, matrix.T)
        return largest[:, self.labels]

    @cached_property
    def contact(self) -> Array:
        return self.most(self.pairs.contact * self.pairs.meets)

    @cached_property
    def h(self) -> Array:
        return self.most(self.pairs.h)

    @cached_property
    def watched(self) -> NDArray[np.bool_]:
        """The species whose places matter."""
        return (self.contact + self.pairs.range).max(axis=0) > 0


def resolve(families: Families, census: Census, time: float) -> tuple[Array, NDArray[np.bool_]]:
    """Over (species, target): the longest time, if under `time`, and whether collisions matter."""
    pairs = families.pairs
    times, tolerance = time * _HALVINGS, pairs.tolerance
    totals: dict[int, Array] = {}  # by target, over (species, time)
    matters = np.zeros(pairs.D.shape, bool)
    for (target, neighbour), counts in census.excess.items():
        distances = census.gaps[counts > 0] + pairs.contact[target, neighbour]
        upset = _disturbance(families, target, neighbour, distances, times) @ counts[counts > 0]
        totals[target] = totals.get(target, 0) + upset
        matters[:, [target, neighbour]] |= upset[:, :1] > tolerance
    for pair, counts in census.paired.items():
        if pairs.meets[pair]:
            R0 = 1 + census.gaps / pairs.contact[pair]
            meeting = hit_chance(pairs.dims[pair], R0, pairs.tau(time)[pair]) @ counts
            matters[pair] |= meeting > tolerance
    for (target, face), heights in census.heights.items():
        if families.h[:, target].any():
            totals[target] = totals.get(target, 0) + _wall(families, target, face, heights, times)

    longest = np.full(pairs.D.shape, np.inf)
    for target, total in totals.items():
        allowed = tolerance * np.where(families.h[:, target] > 0, _REACTIVE, _INERT)
        over = (total > allowed[:, None]).sum(axis=1)
        longest[over > 0, target] = time / 2.0 ** over[over > 0]
    for (target, neighbour), counts in census.excess.items():
        if pairs.D[target, neighbour] == 0 and counts.sum() > 1:
            gap = census.gaps[np.argmax(counts.cumsum() > 1)]
            sealing = _sealing_time(pairs, target, neighbour, gap, census.gaps[1])
            longest[:, target] = np.minimum(longest[:, target], sealing)
    squares = _FINEST * (tolerance * families.contact) ** 2
    longest = np.maximum(longest, squares / np.where(pairs.D > 0, pairs.D, 1))
    longest[(longest >= time) | (families.contact == 0)] = np.inf
    with np.errstate(divide="ignore"):
        longest = np.where(pairs.meets, 1 / families.most(1 / longest), np.inf)
    return longest, families.most(matters)


def _sealing_time(pairs: Pairs, first: int, second: int, gap: float, blur: float) -> Array:
    """By species: the time in which it cannot jump the neck where two obstacles' spheres cut."""
    reach = (pairs.contact[:, first] + pairs.contact[:, second]) / 2
    half = (pairs.contact[first, second] + gap) / 2
    sealed = pairs.meets[:, first] & pairs.meets[:, second] & (reach >= half)
    neck = np.maximum(reach**2 - (half + (gap / 8 or blur) / 2) ** 2, 0)
    return np.where(sealed, neck / _NECK / np.where(sealed, pairs.D[:, first], 1), np.inf)


def _disturbance(
    families: Families, target: int, other: int, distances: Array, times: Array
) -> Array:
    """Over (species, time, distance): by a neighbour of the target that a path has met."""
    pairs = families.pairs
    upset = np.zeros((len(pairs.D), len(times), len(distances)))
    own = np.where(families.h[:, target] > 0, families.contact[:, target], np.inf)
    for dim in np.unique(pairs.dims[:, other]).tolist():
        moving = (families.contact[:, other] > 0) & (pairs.mobility[:, other] > 0)
        moving &= (pairs.dims[:, other] == dim) & pairs.together[:, other]
        columns = families.contact, pairs.D, families.h, pairs.mobility
        contact, D, h, share = (matrix[moving, other][:, None, None] for matrix in columns)
        tau = D * times[:, None] / contact**2
        with np.errstate(divide="ignore"):
            reacting = efficiency(dim, tau, h)
        larger = np.maximum(contact / own[moving, None, None], 1)
        R0 = np.maximum(distances / contact, 1)
        upset[moving] = share * disturbance(dim, R0, tau, reacting, larger)
    return upset


def _wall(families: Families, target: int, face: str, heights: Array, times: Array) -> Array:
    pairs, reactive = families.pairs, (families.h[:, target] > 0)[:, None]
    spread = 2 * np.sqrt(pairs.D[:, target, None] * times)
    if face in ("absorbing", "reactive"):
        reaching = erfc(heights / np.maximum(spread, 1e-100)[..., None]).mean(axis=-1)
        if face == "reactive":  # of those, about kappa sqrt(t / D) are taken
            kappa, D = (
                reactivities(pairs).max(axis=(1, 2))[:, None],
                pairs.D.diagonal()[:, None] / 2,
            )
            reaching *= np.minimum(kappa * np.sqrt(times / np.maximum(D, 1e-300)), 1)
        return _SINK * reactive * pairs.mobility[:, target, None] * reaching
    contact = np.maximum(families.contact[:, target, None], 1e-100)
    # A sphere that cuts its image errs only in the crease between them.
    crease = (
        np.minimum(spread / contact, 1)[..., None] * np.minimum(4 * heights / contact, 1)[:, None]
    )
    upset = _disturbance(families, target, target, 2 * heights, times)
    return (
        (_MEMBRANE if face == "membrane" else _MIRROR) * reactive * (upset * crease).mean(axis=-1)
    )
