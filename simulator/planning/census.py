"""How a run's particles lie: who has whom for a neighbour, and how far they are from the walls."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.spatial import cKDTree

from ..rules.gaps import Array
from ..rules.pairs import Pairs, ball_volume

_SAMPLE = 1500  # particles, shared among the species; it grows as the root of a large population
_LEAST_SAMPLE = 60  # of one species
_NEIGHBOURS = 20  # that a sampled particle has within the range, if all is even
_MOST_PAIRS = 100_000
_SHELLS_PER_DOUBLING = 3
_MOST_SHELLS = 45
_REACH = 4.0  # of the range, in sqrt(D t)
_EVEN_ENOUGH = 2.5  # times the mean density: what a crowd has at contact
_SLOW = 0.1  # of the fastest species' D


class Census(NamedTuple):
    """Counts are per particle of the first species. Gaps are between surfaces."""

    gaps: Array  # of each shell
    densities: Array  # (species, species): within the outermost shell, at the least
    excess: dict[tuple[int, int], Array]  # by shell: the neighbours that this does not explain
    heights: dict[tuple[int, str], Array]  # a sample's distances from the nearest wall of a kind


def is_slow(pairs: Pairs) -> NDArray[np.bool_]:
    """The species whose arrangement stays while the fastest explore it."""
    D = pairs.D.diagonal()
    return _SLOW * D.max(where=pairs.collides.any(axis=1), initial=0) >= D


def empty_census(pairs: Pairs) -> Census:
    return Census(np.zeros(0), np.zeros_like(pairs.D), {}, {})


def take_census(
    pairs: Pairs,
    species: NDArray[np.int32],
    columns: tuple[Array, ...],
    among: NDArray[np.bool_],
    time: float,
    seed: int,
) -> Census:
    """Look at some species, as far as a pair diffuses in a time."""
    model, rng = pairs.model, np.random.default_rng(seed)
    size, counts = np.array(model.box.size), np.bincount(species, minlength=len(among)) * among
    if not counts.any():
        return empty_census(pairs)
    quota = max(_SAMPLE, 8 * math.sqrt(counts.sum())) / np.count_nonzero(counts)
    chosen = _sample(species, counts, max(quota, _LEAST_SAMPLE), rng)
    kinds, points = species[chosen], np.stack([axis[chosen] for axis in columns[: len(size)]], 1)
    periodic = np.array([low == "periodic" for low, _ in model.box.faces])
    points[:, periodic] %= size[periodic]
    points[:, periodic] %= size[periodic]  # a tiny negative number first rounds to the size

    even = (_NEIGHBOURS * model.box.volume / len(kinds) / ball_volume(1, len(size))) ** (
        1 / len(size)
    )
    travel = _REACH * math.sqrt(pairs.D[pairs.meets].max(initial=0) * time)
    radii = pairs.contact.diagonal() / 2
    usual = np.median(
        pairs.contact[counts > 0].max(axis=1, where=pairs.collides[counts > 0], initial=0)
    )
    reach = min(travel + min(usual, 4 * np.median(radii[kinds]) + travel), even, size.max() / 2)
    if reach == 0:
        return empty_census(pairs)
    heights = _heights(pairs, kinds, points)
    while (
        found := _near_pairs(points, radii[kinds], reach, size * np.where(periodic, 1, 3))
    ) is None:
        # Thin the commonest species, and leave the rare ones whole.
        sampled = np.bincount(kinds, minlength=len(counts))
        kept = _sample(kinds, sampled, sampled.max() / 2, rng)
        kinds, points = kinds[kept], points[kept]
    return _tally(pairs, kinds, counts, found, reach)._replace(heights=heights)


def _sample(
    species: NDArray[np.int32], counts: NDArray[np.int64], quota: float, rng: np.random.Generator
) -> NDArray[np.intp]:
    chances = np.where(counts > 0, quota / np.maximum(counts, 1), 0).astype(np.float32)
    return np.flatnonzero(rng.random(len(species), np.float32) < chances[species])


def _near_pairs(
    points: Array, radii: Array, reach: float, periods: Array
) -> tuple[NDArray[np.intp], NDArray[np.intp], Array] | None:
    """Each pair within a gap, both ways round, and its gap. None if they are too many."""
    classes = np.floor(np.log2(np.maximum(4 * radii / reach, 1))).astype(int)
    members = [np.flatnonzero(classes == k) for k in np.unique(classes)]
    trees = [cKDTree(points[some], boxsize=periods, balanced_tree=False) for some in members]
    firsts, seconds, gaps = [], [], []
    for a, (ones, tree) in enumerate(zip(members, trees, strict=True)):
        for others, other_tree in zip(members[a:], trees[a:], strict=True):
            radius = reach + radii[ones].max() + radii[others].max()
            if len(ones) * len(others) > _MOST_PAIRS:
                some = points[ones[:: len(ones) // 50 + 1]]
                near = other_tree.query_ball_point(some, radius, return_length=True).mean()
                if near * len(ones) > 2 * _MOST_PAIRS:
                    return None
            if other_tree is tree:
                i, j = ones[tree.query_pairs(radius, output_type="ndarray").T]
            else:
                near = tree.sparse_distance_matrix(other_tree, radius, output_type="ndarray")
                i, j = ones[near["i"]], others[near["j"]]
            offsets = points[i] - points[j]
            offsets -= periods * np.rint(offsets / periods)
            gap = np.sqrt(np.einsum("ij,ij->i", offsets, offsets)) - radii[i] - radii[j]
            inside = gap < reach
            firsts += [i[inside], j[inside]]
            seconds += [j[inside], i[inside]]
            gaps += [gap[inside]] * 2
    return np.concatenate(firsts), np.concatenate(seconds), np.concatenate(gaps)


def _tally(
    pairs: Pairs,
    kinds: NDArray[np.int32],
    counts: NDArray[np.int64],
    found: tuple[NDArray[np.intp], NDArray[np.intp], Array],
    reach: float,
) -> Census:
    (first, second, gap), dim, total = found, pairs.model.box.dim, len(counts)
    smallest = pairs.contact[pairs.contact > 0].min(initial=reach) / 4
    shells = int(np.clip(_SHELLS_PER_DOUBLING * math.log2(reach / smallest), 2, _MOST_SHELLS))
    edges = reach * 2.0 ** (np.arange(1 - shells, 1) / _SHELLS_PER_DOUBLING)
    keys, kind = np.unique(kinds[first].astype(int) * total + kinds[second], return_inverse=True)
    seen = np.bincount(kind * shells + np.searchsorted(edges, gap), minlength=len(keys) * shells)
    seen = seen.reshape(-1, shells).cumsum(axis=1)
    own, other = np.divmod(keys, total)

    sampled, like = np.bincount(kinds, minlength=total), own == other
    weights = ((counts[other] - like) / np.maximum(sampled[other] - like, 1) / sampled[own])[
        :, None
    ]
    surely = np.maximum(seen - 2.5 * np.sqrt(seen * (1 + like[:, None])), 0) * weights
    contact = pairs.contact[own, other][:, None]
    volumes = (
        ball_volume(contact + edges, dim)
        - ball_volume(contact, dim) * pairs.collides[own, other][:, None]
    )
    densities = np.zeros_like(pairs.D)
    densities[own, other] = surely[:, -1] / volumes[:, -1]

    # Slow particles that have all been looked at are no sample: they are where they are.
    known = (sampled == counts) & is_slow(pairs)
    near = np.where((known[own] & known[other])[:, None], seen * weights, surely)
    explained = _EVEN_ENOUGH * volumes * seen[:, -1:] * weights / volumes[:, -1:]
    # One neighbour that is free to leave is a pair, which is exact, and no cluster.
    lasting = (is_slow(pairs)[own] & is_slow(pairs)[other]) | (pairs.force_range[own, other] > 0)
    explained += ~lasting[:, None]
    excess = np.diff(np.maximum.accumulate(np.maximum(near - explained, 0), axis=1), prepend=0)
    bunched = {(own.item(k), other.item(k)): excess[k] for k in np.flatnonzero(excess.any(axis=1))}
    gaps = edges * 2 ** (-0.5 / _SHELLS_PER_DOUBLING)
    return Census(np.r_[0, gaps[1:]], densities, bunched, {})


def _heights(pairs: Pairs, kinds: NDArray[np.int32], points: Array) -> dict[tuple[int, str], Array]:
    box, heights = pairs.model.box, {}
    for face in {"reflecting", "absorbing"} & {face for axis in box.faces for face in axis}:
        low, high = (np.array([axis[side] == face for axis in box.faces]) for side in (0, 1))
        distances = np.hstack([points[:, low], (box.size - points)[:, high]])
        # A particle on a reflecting wall is its own image.
        nearest = distances.min(
            axis=1, where=(distances > 0) | (face == "absorbing"), initial=1e100
        )
        for k in np.unique(kinds).tolist():
            own = np.sort(nearest[kinds == k])
            heights[k, face] = own[
                ((np.arange(min(len(own), 64)) + 0.5) * len(own) / min(len(own), 64)).astype(int)
            ]
    return heights
