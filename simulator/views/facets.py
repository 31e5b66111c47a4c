"""A surface's triangles as a camera sees them: how they are shaded, and their outline."""

from functools import cached_property

import numpy as np

from ..model.region import Array
from .raster import Indices

_SMOOTH = 0.8  # the cosine of the sharpest bend that is drawn as a curve
_MOST_CREASES = 1000  # more are the roughness of a mesh, and would blacken it


class Facets:
    """`corners` (triangle, 3, 3) are right, up and nearness, and run the same way round in all."""

    def __init__(self, corners: Array) -> None:
        cross = np.cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0])
        areas = np.linalg.norm(cross, axis=1)
        kept = areas > 1e-12 * areas.max()
        self.corners, self._normals = corners[kept], cross[kept] / areas[kept, None]
        # Corners in one place are one vertex, even where they differ by rounding.
        points = self.corners.reshape(-1, 3) - corners.min(axis=(0, 1))
        cells = np.rint(points / points.max() * 2e6).astype(np.int64) @ (1, 1 << 21, 1 << 42)
        self._vertices = np.unique(cells, return_inverse=True)[1].reshape(-1, 3)

    def corner_normals(self) -> Array:
        """The mean around each vertex, or at a crease the triangle's own."""
        own = np.repeat(self._normals[:, None], 3, axis=1)
        sums = [np.bincount(self._vertices.ravel(), part) for part in own.reshape(-1, 3).T]
        means = np.stack(sums, axis=1)
        means = means / np.maximum(np.linalg.norm(means, axis=1, keepdims=True), 1e-12)
        edges, one, other = self._edges
        sharp = (self._normals[one // 3] * self._normals[other // 3]).sum(axis=1) < _SMOOTH
        creased = np.isin(self._vertices, edges[sharp])
        return np.where(creased[..., None], own, means[self._vertices])

    def outline(self) -> Array:
        """Segments (line, 2, 2): where it turns away, bends sharply, or ends."""
        _, one, other = self._edges
        first, second = self._normals[one // 3], self._normals[other // 3]
        drawn = (one == other) | ((first[:, 2] > 1e-9) != (second[:, 2] > 1e-9))
        creases = (first * second).sum(axis=1) < _SMOOTH
        triangle, corner = np.divmod(one[drawn | creases & (creases.sum() <= _MOST_CREASES)], 3)
        ends = self.corners[triangle, corner], self.corners[triangle, (corner + 1) % 3]
        return np.stack(ends, axis=1)[..., :2]

    @cached_property
    def _edges(self) -> tuple[Indices, Indices, Indices]:
        """Each edge's vertices, and its two places among all sides: the same at a border."""
        ends = np.sort(np.stack([self._vertices, np.roll(self._vertices, -1, axis=1)], 2), axis=2)
        ends = ends.reshape(-1, 2)
        keys = ends @ (1, len(ends))
        order = np.argsort(keys)
        firsts = np.flatnonzero(np.diff(keys[order], prepend=-1))
        one, other = order[firsts], order[np.append(firsts[1:], len(keys)) - 1]
        return ends[one], one, other
