"""How a run's particles lie: who has whom for a neighbour, and how far they are from the walls."""

import math
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.spatial import cKDTree

from ..engine.parameters import MIXED
from ..rules.gaps import Array
from ..rules.pairs import Pairs, ball_volume
from .heights import wall_heights
from .neighborhoods import beyond_chance, neighborhoods

_SAMPLE = 1500  # particles, shared among the species; it grows as the root of a large population
_LEAST_SAMPLE = 60  # of one species
_NEIGHBOURS = 20  # that a sampled particle has within the range, if all is even
_MOST_PAIRS = 100_000
_SHELLS_PER_DOUBLING = 3
_MOST_SHELLS = 45
_REACH = 4.0  # of the range, in sqrt(D t)
_EVEN_ENOUGH = 2.5  # times the mean density: what a crowd has at contact
_BODY = 4.0  # times the size of a particle beside it
_SLOW = 0.1  # of the fastest species' D


class Census(NamedTuple):
    """Counts are per particle of the first species. Gaps are between surfaces."""

    gaps: Array  # of each shell
    densities: Array  # (species, species): within the outermost shell, at the least
    excess: dict[tuple[int, int], Array]  # by shell: the neighbours that this does not explain
    paired: dict[tuple[int, int], Array]  # the same with a lone neighbour that is free to leave
    heights: dict[tuple[int, str], Array]  # a sample's distances from the nearest wall of a kind


def is_slow(pairs: Pairs) -> NDArray[np.bool_]:
    """The species whose arrangement stays while the fastest explore it."""
    D = pairs.D.diagonal()
    return _SLOW * D.max(where=pairs.collides.any(axis=1), initial=0) >= D


def is_placed(pairs: Pairs) -> NDArray[np.bool_]:
    """The species that start at given positions or in a region, and not all over the box."""
    return np.array(
        [
            any(one.positions is not None or one.region is not None for one in species.placements)
            for species in pairs.model.species
        ]
    )


def empty_census(pairs: Pairs) -> Census:
    return Census(np.zeros(0), np.zeros_like(pairs.D), {}, {}, {})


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
    kinds, points = species[chosen], wrapped_points(pairs, columns, chosen)
    periods = size * [1 if low == "periodic" else 3 for low, _ in model.box.faces]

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
    heights = wall_heights(pairs, is_slow(pairs), kinds, points)
    while (found := _near_pairs(points, radii[kinds], reach, periods)) is None:
        # Thin the commonest species, and leave the rare ones whole.
        sampled = np.bincount(kinds, minlength=len(counts))
        kept = _sample(kinds, sampled, sampled.max() / 2, rng)
        kinds, points = kinds[kept], points[kept]
    smallest = pairs.contact[pairs.contact > 0].min(initial=reach) / 4
    shells = int(np.clip(_SHELLS_PER_DOUBLING * math.log2(reach / smallest), 2, _MOST_SHELLS))
    edges = reach * 2.0 ** (np.arange(1 - shells, 1) / _SHELLS_PER_DOUBLING)
    densities, excess, paired = _tally(pairs, kinds, counts, found, edges)
    if (slow := np.flatnonzero((is_slow(pairs) & among)[species])).size > 2:
        sample = np.flatnonzero(np.isin(slow, chosen, assume_unique=True))
        everywhere = wrapped_points(pairs, columns, slow)
        for key, more in _lasting(
            pairs, species[slow], everywhere, sample, periods, edges, densities
        ):
            excess[key] = np.maximum(excess.get(key, 0), more)
    gaps = np.r_[0, edges[1:] * 2 ** (-0.5 / _SHELLS_PER_DOUBLING)]
    return Census(gaps, densities, _by_shell(excess), _by_shell(paired), heights)


def wrapped_points(pairs: Pairs, columns: tuple[Array, ...], chosen: NDArray[np.intp]) -> Array:
    box = pairs.model.box
    points = np.stack([axis[chosen] for axis in columns[: box.dim]], axis=1)
    for axis, (size, (low, _)) in enumerate(zip(box.size, box.faces, strict=True)):
        if low == "periodic":  # a tiny negative number first rounds to the size
            points[:, axis] = points[:, axis] % size % size
    return points


def _by_shell(within: dict[tuple[int, int], Array]) -> dict[tuple[int, int], Array]:
    return {
        key: np.diff(np.maximum.accumulate(np.maximum(counts, 0)), prepend=0)
        for key, counts in within.items()
        if counts.max() > 0
    }


def _room(pairs: Pairs, own: Any, other: Any, edges: Array) -> Array:
    """The volume that is open to a neighbour, out to each edge."""
    contact, dim = (
        np.expand_dims(matrix[own, other], -1) for matrix in (pairs.contact, pairs.dims)
    )
    core = ball_volume(contact, dim) * np.expand_dims(pairs.collides[own, other], -1)
    return ball_volume(contact + edges, dim) - core


def _lasting(
    pairs: Pairs,
    kinds: NDArray[np.int32],
    points: Array,
    sample: NDArray[np.intp],
    periods: Array,
    edges: Array,
    densities: Array,
) -> Iterator[tuple[tuple[int, int], Array]]:
    """The excess of slow neighbours within each edge: on average, or at the most crowded."""
    box, total, shells = pairs.model.box, len(pairs.D), len(edges)
    radii = pairs.contact.diagonal()[kinds] / 2
    near = neighborhoods(points, radii, sample, np.array(box.size), periods, edges[-1])
    rows, columns = np.nonzero(near.gaps < edges[-1])
    shell, counts = np.searchsorted(edges, near.gaps[rows, columns]), np.bincount(kinds)
    centres = kinds[near.centres]
    keys = centres[rows].astype(int) * total + kinds[near.neighbours[rows, columns]]
    for key in np.unique(keys).tolist():
        (own, other), these = divmod(key, total), keys == key
        if pairs.kind[own, other] == MIXED:
            continue
        seen = np.bincount(rows[these] * shells + shell[these], minlength=len(centres) * shells)
        seen = seen.reshape(-1, shells).cumsum(axis=1)
        random = seen[: near.sampled][centres[: near.sampled] == own]
        even = _EVEN_ENOUGH * _room(pairs, own, other, edges) * counts[other] / pairs.rooms[other]
        if pairs.resident[own]:  # a patch that is wider than a step is a carpet, and no cluster
            even = np.maximum(
                even, _EVEN_ENOUGH * _room(pairs, own, other, edges) * densities[own, other]
            )
        usual = beyond_chance(random.sum(axis=0), even * len(random), 1) / max(len(random), 1)
        worst = beyond_chance(seen[near.sampled :], even, counts[own]).max(axis=0, initial=0)
        yield (own, other), np.maximum(usual, worst)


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
    edges: Array,
) -> tuple[Array, dict[tuple[int, int], Array], dict[tuple[int, int], Array]]:
    """The densities, and within each edge the excess without and with lone neighbours."""
    alike = pairs.resident[kinds[found[0]]] == pairs.resident[kinds[found[1]]]
    (first, second, gap), total, shells = (one[alike] for one in found), len(counts), len(edges)
    keys, kind = np.unique(kinds[first].astype(int) * total + kinds[second], return_inverse=True)
    seen = np.bincount(kind * shells + np.searchsorted(edges, gap), minlength=len(keys) * shells)
    seen = seen.reshape(-1, shells).cumsum(axis=1)
    own, other = np.divmod(keys, total)

    sampled, like = np.bincount(kinds, minlength=total), own == other
    weights = ((counts[other] - like) / np.maximum(sampled[other] - like, 1) / sampled[own])[
        :, None
    ]
    surely = np.maximum(seen - 2.5 * np.sqrt(seen * (1 + like[:, None])), 0) * weights
    volumes = _room(pairs, own, other, edges)
    densities = np.zeros_like(pairs.D)
    densities[own, other] = surely[:, -1] / volumes[:, -1]

    # Slow particles that have all been looked at are no sample: they are where they are.
    known = (sampled == counts) & is_slow(pairs)
    near = np.where((known[own] & known[other])[:, None], seen * weights, surely)
    explained = _EVEN_ENOUGH * volumes * seen[:, -1:] * weights / volumes[:, -1:]
    # A lone body is the only neighbour of its kind, so it says nothing of the density further out.
    even = _EVEN_ENOUGH * volumes * (counts / pairs.rooms)[other, None]
    if pairs.model.surfaces:  # the outermost shell may reach far out of their room
        explained = np.maximum(explained, even)
    body = (
        known[own] & known[other] & (pairs.contact[other, other] > _BODY * pairs.contact[own, own])
    )
    explained = np.where(body[:, None], np.minimum(explained, even), explained)
    # One neighbour that is free to leave is a pair, which is exact, and no cluster.
    lasting = (is_slow(pairs)[own] & is_slow(pairs)[other]) | (pairs.force_range[own, other] > 0)
    excess = near - explained
    keyed = [(k, (own.item(k), other.item(k))) for k in np.flatnonzero(excess.max(axis=1) > 0)]
    bunched = {key: excess[k] - (not lasting[k]) for k, key in keyed}
    return densities, bunched, {key: excess[k] for k, key in keyed}
