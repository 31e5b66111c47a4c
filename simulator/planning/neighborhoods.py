"""A close look at the slow particles, whose arrangement lasts: no cluster hides in an average."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.spatial import cKDTree
from scipy.special import pdtrc

from ..rules.gaps import Array

_NEAREST = 32  # neighbours that are looked at
_SUSPECTS = 12  # crowded cells, at each of two scales
_PER_CELL = 0.25
_FALSE_ALARM = 1e-3  # the chance that an even mixture shows a cluster in some shell


class Neighborhoods(NamedTuple):
    """The nearest neighbours of some centres. A missing one has an infinite gap."""

    centres: NDArray[np.intp]
    sampled: int  # the first so many were picked at random, and the rest for being crowded
    neighbours: NDArray[np.intp]
    gaps: Array


def neighborhoods(
    points: Array, radii: Array, sample: NDArray[np.intp], size: Array, periods: Array, reach: float
) -> Neighborhoods:
    tree = cKDTree(points, boxsize=periods, balanced_tree=False, compact_nodes=False)
    centres = np.r_[sample, _suspects(points, size, float(np.median(radii)))]
    distances, found = tree.query(
        points[centres], _NEAREST + 1, distance_upper_bound=reach + 2 * radii.max()
    )
    found = np.minimum(found, len(points) - 1)
    gaps = np.where(found == centres[:, None], np.inf, distances - radii[centres, None])
    return Neighborhoods(centres, len(sample), found, gaps - radii[found])


def _suspects(points: Array, size: Array, radius: float) -> NDArray[np.intp]:
    """A particle from each of the fullest cells of a coarse grid and of a fine one."""
    coarse, found = (_PER_CELL * size.prod() / len(points)) ** (1 / len(size)), []
    for edge in (coarse, max(coarse / 8, 6 * radius)):
        cells = (points / edge).astype(np.int64) @ 2 ** (20 * np.arange(len(size)))
        _, members, counts = np.unique(cells, return_index=True, return_counts=True)
        fullest = np.argsort(-counts, kind="stable")[:_SUSPECTS]
        found.append(members[fullest[counts[fullest] > 1]])
    return np.concatenate(found)


def beyond_chance(seen: NDArray[Any], expected: Array, trials: int) -> Array:
    """The neighbours that remain, if none of so many random particles would have had as many."""
    unlikely = pdtrc(np.maximum(seen - 1, 0), expected) * trials < _FALSE_ALARM
    return np.where(unlikely, seen - expected, 0)
