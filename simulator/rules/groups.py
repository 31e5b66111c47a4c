"""Sorting species into groups, each with its own cells.

Groups keep a few large particles from setting the search radius of many small ones, and keep
abundant species that ignore each other from being searched against each other.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..engine.parameters import LONG_TAU, MEETINGS, MIDPOINT_REACH, NONE, OVERLAPS, SEARCHES, Link
from ..engine.toolkit.structs import Rows
from .gaps import Array
from .pairs import Pairs, ball_volume, solid_angle
from .resolution import Resolution

_RADIAL_MIDPOINT_REACH = 3.5  # the radial p_enc ignores the angle, and reaches farther
_LONG_MOVE, _LONGEST_MOVE = 2.0, 5.3  # in standard deviations
_SIZE_RATIO = 2.5  # of the largest species in a group to the smallest
_BUSY = 0.2  # encounters per particle and step
_LOOSE = {2: 0.55, 3: 0.4}  # the packing up to which no push needs a way back to the start
_MOST_COLOURS = 3
_MOST_ALONE = 6  # species that may each have a group to themselves
_LOOKS_AROUND = 0.15  # the searches that a particle's pushes and reactions cost, for each link
_CANDIDATES_PER_SEARCH = 8  # that cost as much as one particle's search
_CANDIDATES_PER_LINK = 40  # that cost as much as a link does in each step, by being there


def search_reach(pairs: Pairs, dt: Any) -> Array:
    radial = pairs.model.run.probabilities == "radial"
    travel = (_RADIAL_MIDPOINT_REACH if radial else MIDPOINT_REACH) * np.sqrt(pairs.D * dt)
    return np.where(pairs.meets, pairs.contact + travel, 0)


def is_busy(pairs: Pairs, dt: Any, counts: Array) -> Any:
    """Whether so many particles are reflected that all are best searched for overlaps afresh."""
    box, tau = pairs.model.box, pairs.tau(dt)
    if pairs.model.surfaces:  # a bounce can end in an overlap that no test has seen
        return np.broadcast_to(pairs.meets.any(), np.shape(dt)[:-2])
    swept = solid_angle(box.dim) * pairs.contact**box.dim * (tau + np.sqrt(tau)) * pairs.meets
    encounters = (swept @ counts) @ counts / box.volume / (counts.sum() + 1)
    loose = pairs.packing @ counts < _LOOSE[box.dim] and pairs.model.run.scheme != "published"
    return loose & (encounters > _BUSY)


@dataclass(frozen=True)
class Searches:
    """What each pair of species asks of the searches, at one step."""

    pairs: Pairs
    dt: float
    sampling: Array
    points: NDArray[np.bool_]
    followed: NDArray[np.bool_]
    reach: Array  # (search, species, species): 0 where the search does not keep such pairs
    usual: Array  # the radius that few searches for encounters pass

    @classmethod
    def of(cls, pairs: Pairs, dt: float, resolution: Resolution) -> "Searches":
        sampling, meeting = resolution.sampling(pairs, dt), search_reach(pairs, dt)
        farthest = pairs.range + MIDPOINT_REACH * np.sqrt(pairs.D * dt)
        points = resolution.as_points(pairs, dt)
        afresh = (pairs.meets & (sampling < 1) | points).any() or is_busy(
            pairs, dt, resolution.counts
        )
        reach = [
            meeting * (sampling > 0) * ~points,
            pairs.force_range * (pairs.force_time >= dt),
            farthest * resolution.close(pairs, dt),
            pairs.contact * pairs.meets * afresh,
        ]
        # A search also covers half of its own particle's move, and half the longest of any other.
        spread = np.sqrt(pairs.D.diagonal() * dt)
        touching = pairs.contact + np.add.outer(_LONG_MOVE * spread, _LONGEST_MOVE * spread) / 2
        usual = np.maximum.reduce(
            [meeting, np.maximum(touching, touching.T) * (not afresh), pairs.range]
        )
        return cls(
            pairs, dt, sampling, points, resolution.followed(pairs, dt), np.array(reach), usual
        )

    def group_reach(self, groups: NDArray[np.int64]) -> Array:
        """Over (search, species, group)."""
        reach = [self.reach[..., groups == g].max(axis=-1) for g in range(groups.max() + 1)]
        return np.stack(reach, axis=-1) if reach else np.zeros(0)

    def links(self, groups: NDArray[np.int64]) -> Rows:
        pairs, links = self.pairs, []
        members = [np.flatnonzero(groups == g) for g in range(groups.max() + 1)]
        tau, sampling = pairs.tau(self.dt), self.sampling * ~self.points
        taus = np.where((sampling < 1) & self.followed & ~self.points, tau, np.inf)
        large = pairs.collides & (sampling == 1) & (tau < LONG_TAU) & self.points.any(axis=1)
        for second, others in enumerate(members):
            for first, ones in enumerate(members[: second + 1]):
                block = ones[:, None], others
                if not (interacting := pairs.range[block] > 0).any():
                    continue
                needed = self.reach[:, *block].any(axis=(1, 2))
                links.append(
                    {
                        "first": first,
                        "second": second,
                        "searches": needed @ (1 << np.arange(SEARCHES)),
                        "contact": (pairs.contact[block] * pairs.collides[block]).max(),
                        "range": pairs.range[block].max(),
                        "usual_radius": self.usual[block].max(),
                        "sampling": sampling[block][interacting].max(),
                        "long_time": min(LONG_TAU / taus[block].min(), 1),
                        "followed": self.followed[block][interacting].any(),
                        "obstacle": (large | large.T)[block].any(),
                    }
                )
        return Link.rows(links)


def assign_groups(searches: Searches, counts: Array) -> NDArray[np.int64]:
    """Each species' group, or NONE if it interacts with nothing."""
    pairs, dt = searches.pairs, searches.dt
    species = pairs.model.species
    size = np.array([one.radius + MIDPOINT_REACH * np.sqrt(one.D * dt / 2) for one in species])
    size = np.maximum(size, pairs.force_range.max(axis=1, initial=0) / 2)
    # A long step makes all moves alike, but overlaps are still sought by the radii.
    spacing = (pairs.model.box.volume / (counts.sum() + 1)) ** (1 / pairs.model.box.dim)
    bulky, classes = pairs.contact.diagonal() > spacing, list[list[int]]()
    for i in sorted(np.flatnonzero(pairs.range.any(axis=1)), key=lambda i: (bulky[i], size[i])):
        first = classes[-1][0] if classes else i
        if not classes or size[i] > _SIZE_RATIO * size[first] or bulky[i] != bulky[first]:
            classes.append([])
        classes[-1].append(int(i))

    searched = searches.reach[:OVERLAPS].max(axis=0) > 0
    counts = counts + 0.02 * counts.mean() + 1  # species that do not exist yet count for a little
    choices = [_colour(classes, searched, counts, most) for most in range(1, _MOST_COLOURS + 1)]
    choices.append(_colour(classes, searched, counts, _MOST_COLOURS, searched.sum(axis=1) == 0))
    if np.count_nonzero(reacting := searched.sum(axis=1) > 0) <= _MOST_ALONE:
        alone = np.where(reacting, len(counts) * 5 + np.arange(len(counts)), choices[0])
        choices.append(_numbered(alone))
    distinct = {choice.tobytes(): choice for choice in choices}
    return min(distinct.values(), key=lambda groups: _search_cost(searches, groups, counts))


def _colour(
    classes: list[list[int]],
    searched: NDArray[np.bool_],
    counts: Array,
    most: int,
    apart: NDArray[np.bool_] | None = None,
) -> NDArray[np.int64]:
    """Split each class into groups whose species ignore each other. The last takes the rest."""
    groups = np.full(len(counts), NONE)
    for members in classes:
        first = groups.max() + 1
        for i in sorted(members, key=lambda i: (searched[i, i], -counts[i])):
            taken = set(groups[searched[i]] - first)
            free = [colour for colour in range(most - 1) if colour not in taken]
            colour = free[0] if free and not searched[i, i] else most - 1
            groups[i] = first + (most if apart is not None and apart[i] else colour)
    return _numbered(groups)


def _numbered(groups: NDArray[np.int64]) -> NDArray[np.int64]:
    active = groups != NONE
    groups[active] = np.unique(groups[active], return_inverse=True)[1]
    return groups


def _search_cost(searches: Searches, groups: NDArray[np.int64], counts: Array) -> float:
    box, cost = searches.pairs.model.box, 0.0
    for link in searches.links(groups):
        first, second = (counts[groups == link[side]].sum() for side in ("first", "second"))
        sphere = min(ball_volume(link["usual_radius"], box.dim), box.volume) * link["sampling"]
        candidates = first * second * sphere / box.volume / (1 + (link["first"] == link["second"]))
        queries = int(link["searches"]).bit_count() * min(first, second)
        cost += _CANDIDATES_PER_SEARCH * (
            queries + _LOOKS_AROUND * link["sampling"] * (first + second)
        )
        cost += _CANDIDATES_PER_LINK + candidates * (link["searches"] >> MEETINGS & 1)
    return cost
