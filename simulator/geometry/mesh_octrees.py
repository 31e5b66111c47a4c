"""Lists the facets in each cell of a mesh's grid, in an octree where they are many."""

import itertools

import numpy as np
from numpy.typing import NDArray

from .mesh_facets import Indices
from .surface import Array

_OCTANTS = np.array(list(itertools.product((0, 1), repeat=3)))
_CROWD = 16  # facets that a cell holds unsplit. Each level below holds one more
_DEEPEST = 10
_CHUNK = 8192


class _Facets:
    """Measured in cells from the grid's low corner."""

    def __init__(self, corners: Array, planes: Array, margin: float) -> None:
        self.low, self.high = corners.min(axis=1) - margin, corners.max(axis=1) + margin
        self.planes, self.margin = planes, margin
        self.widths = np.abs(planes[..., :3]).sum(axis=2)

    def split(self, lows: Array, side: float, cube: Indices, facet: Indices) -> tuple[Indices, ...]:
        """From pairs of a cube and a facet in it, those of an octant, 8 cube + k, and a facet."""
        octants, facets = [], []
        for first in range(0, len(cube), _CHUNK):
            cubes, some = cube[first : first + _CHUNK], facet[first : first + _CHUNK]
            pair, k = np.nonzero(self._may_touch(lows[cubes] + side / 2, side, some))
            octants.append(8 * cubes[pair] + k)
            facets.append(some[pair])
        return np.concatenate(octants), np.concatenate(facets)

    def _may_touch(self, centres: Array, side: float, facet: Indices) -> NDArray[np.bool_]:
        planes = self.planes[facet]
        shifts = planes.reshape(-1, 4)[:, :3] @ ((_OCTANTS.T - 0.5) * side / 2)
        middle = np.einsum("npk,nk->np", planes[..., :3], centres) - planes[..., 3]
        reach = self.widths[facet] * (side / 4 + self.margin)
        shifts = shifts.reshape(-1, 4, 8)
        near = shifts >= -(middle + reach)[..., None]
        touch = shifts[:, 0] <= (reach - middle)[:, :1]
        for plane in range(4):
            touch &= near[:, plane]
        halves = np.stack([self.low[facet] <= centres, self.high[facet] >= centres], axis=2)
        for axis in range(3):
            touch &= halves[:, axis, _OCTANTS[:, axis]]
        return touch


def octrees(
    corners: Array, planes: Array, shape: Indices, margin: float
) -> tuple[Indices, Indices, Indices]:
    """`roots`, `nodes` and `lists` of `Meshes`, from corners and planes that are in cells."""
    facets = _Facets(corners, planes, margin)
    lows, cube, facet = _cells(facets, int(shape.max()))
    cells = np.ravel_multi_index(tuple(lows.astype(np.int64).T), tuple(shape))
    levels, lists = [], [np.zeros(1, np.int64)]
    listed, next_node, side = 1, 8, 1.0
    for depth in range(_DEEPEST + 1):
        counts = np.bincount(cube, minlength=len(lows))
        budget = 4 * len(corners) + 50_000 if depth < _DEEPEST else 0
        split = _most_crowded(counts, _CROWD + depth, budget)
        rank, leaf, stays = np.cumsum(split) - 1, ~split & (counts > 0), ~split[cube]
        sizes = counts[leaf]
        starts = np.cumsum(sizes) - sizes
        level = np.where(split, -(next_node + 8 * rank), 0)
        level[leaf] = listed + starts + np.arange(len(sizes))
        levels.append(level)
        lists.append(np.insert(facet[stays][np.argsort(cube[stays], kind="stable")], starts, sizes))
        listed, next_node = listed + len(lists[-1]), next_node + 8 * int(split.sum())
        if not split.any():
            break
        cube, facet = facets.split(lows[split], side, rank[cube[~stays]], facet[~stays])
        side /= 2
        lows = (lows[split, None] + side * _OCTANTS).reshape(-1, 3)
    roots = np.zeros(shape.prod(), np.int64)
    roots[cells] = levels[0]
    return roots, np.concatenate([np.zeros(8, np.int64), *levels[1:]]), np.concatenate(lists)


def _cells(facets: _Facets, most: int) -> tuple[Array, Indices, Indices]:
    """Halve one cube down to cells. A sliver's bounding box could hold most of the grid."""
    side, lows = float(1 << (most - 1).bit_length()), np.zeros((1, 3))
    cube, facet = np.zeros(len(facets.low), np.int64), np.arange(len(facets.low))
    while side > 1:
        octant, facet = facets.split(lows, side, cube, facet)
        used, cube = np.unique(octant, return_inverse=True)
        side /= 2
        lows = lows[used // 8] + side * _OCTANTS[used % 8]
    return lows, cube, facet


def _most_crowded(counts: Indices, crowd: int, budget: int) -> NDArray[np.bool_]:
    """Which cubes to split. Bundles of slivers stay crowded, so their facets have a budget."""
    order = np.argsort(-counts, kind="stable")
    split = np.zeros(len(counts), bool)
    split[order[np.cumsum(counts[order]) <= budget]] = True
    return split & (counts > crowd)
