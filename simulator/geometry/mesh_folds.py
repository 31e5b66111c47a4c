"""Divides again the polygons that were divided badly into triangles.

A fan of triangles over a concave polygon folds back on itself. Over a polygon with three corners
in a row, it has a triangle without area. Neither repair moves the surface.
"""

from collections.abc import Iterator

import numpy as np

from .mesh_facets import Indices, area_vectors, dots, edge_keys, lengths, twins_of
from .surface import Array

_COPLANAR = 0.9999  # a cosine
_STRAIGHT = 1e-3  # a triangle's height over its shortest side
_ROUNDS = 100

Patch = tuple[list[int], list[tuple[int, int, int]]]
"""Facets, and as many triangles to take their place."""


class Flaws:
    """The flat triangles and the folds of a closed, consistently oriented mesh."""

    def __init__(self, vertices: Array, triangles: Indices, tolerance: float) -> None:
        self.vertices, self.triangles, self.twins = vertices, triangles, twins_of(triangles)
        corners = vertices[triangles]
        sides = lengths(np.roll(corners, -1, axis=1) - corners)
        self.longest = 3 * np.arange(len(sides)) + sides.argmax(axis=1)
        self.areas = area_vectors(corners)
        sizes = lengths(self.areas)
        self.heights = 2 * sizes / sides.max(axis=1)
        self.flat = self.heights < np.minimum(tolerance, _STRAIGHT * sides.min(axis=1))
        self.normals = self.areas / np.where(self.flat, np.inf, sizes)[:, None]
        self.cosines = dots(np.repeat(self.normals, 3, axis=0), self.normals[self.twins // 3])

    def repairs(self) -> Iterator[Iterator[Patch]]:
        """For each flaw, the ways to mend it."""
        for edge in np.flatnonzero(self.cosines < -_COPLANAR).tolist():
            if edge < self.twins[edge]:
                yield self._refills(edge)
        for edge in self.longest[self.flat].tolist():
            # It may hide a fold between its neighbours, and a flip could spoil their fan.
            twins = self.twins[edge - edge % 3 :][:3]
            for twin in twins[~self.flat[twins // 3]].tolist():
                yield self._refills(twin)
            yield self._flips(edge)

    def _corner(self, edge: int, ahead: int) -> int:
        return int(self.triangles[edge // 3, (edge + ahead) % 3])

    def _flips(self, edge: int) -> Iterator[Patch]:
        twin = int(self.twins[edge])
        if not self.flat[twin // 3] or self.longest[twin // 3] == twin:
            (a, b, c), d = (self._corner(edge, k) for k in range(3)), self._corner(twin, 2)
            yield [edge // 3, twin // 3], [(c, a, d), (d, b, c)]

    def _refills(self, edge: int) -> Iterator[Patch]:
        """The fans at the two ends of an edge, if they fold. Either end may have been the apex."""
        for fan in sorted((self._fan(edge), self._fan(_turned(edge, 1))), key=len, reverse=True):
            facets = [spoke // 3 for spoke in fan]
            rim = [self._corner(fan[0], 0), self._corner(fan[0], 1)]
            rim += [self._corner(spoke, 2) for spoke in fan]
            folds = (dots(self.normals[facets], self.normals[edge // 3]) < 0).any()
            if folds and len(set(rim)) == len(rim):
                normal = np.cumsum(self.areas[facets], axis=0)[-1]
                if ears := _ears(self.vertices[rim], normal):
                    yield facets, [(rim[a], rim[b], rim[c]) for a, b, c in ears]

    def _fan(self, edge: int) -> list[int]:
        """The half-edges, anticlockwise, that leave this one's start in facets of its plane."""

        def belongs(spoke: int) -> bool:
            cosine = dots(self.normals[spoke // 3], self.normals[edge // 3])
            return spoke not in fan and bool(self.flat[spoke // 3] or abs(cosine) > _COPLANAR)

        fan = [edge]
        while belongs(spoke := int(self.twins[_turned(fan[-1], 2)])):
            fan.append(spoke)
        while belongs(spoke := _turned(int(self.twins[fan[0]]), 1)):
            fan.insert(0, spoke)
        return fan


def _turned(edge: int, steps: int) -> int:
    return edge - edge % 3 + (edge + steps) % 3


def _ears(points: Array, normal: Array) -> list[tuple[int, int, int]]:
    """Triangles that fill a plane polygon, or none if it is not simple."""
    axis = int(np.abs(normal).argmax())
    flat = points[:, [(axis + 1) % 3, (axis + 2) % 3]] * (1, np.sign(normal[axis]))
    noise = 1e-9 * np.ptp(flat, axis=0).max() ** 2

    def turn(a: int, b: int, others: int | list[int]) -> Array:
        edge, offsets = flat[b] - flat[a], flat[others] - flat[a]
        return edge[0] * offsets[..., 1] - edge[1] * offsets[..., 0]

    left, ears, misses = list(range(len(points))), [], 0
    while len(left) > 2:
        a, b, c, *rest = left
        insets = np.minimum(np.minimum(turn(a, b, rest), turn(b, c, rest)), turn(c, a, rest))
        if turn(a, b, c) > noise and (insets < -noise).all():
            ears.append((a, b, c))
            left, misses = [c, *rest, a], 0
        elif misses > len(left):
            return []
        else:
            left, misses = [b, c, *rest, a], misses + 1
    return ears


def unfolded(vertices: Array, triangles: Indices, tolerance: float) -> Flaws:
    """Mend what can be mended. The result holds the new triangles, and the flaws that are left."""
    flaws = Flaws(vertices, triangles, tolerance)
    for _ in range(_ROUNDS):
        triangles, keys = flaws.triangles.copy(), np.sort(edge_keys(flaws.triangles))
        changed: set[int] = set()
        added: set[int] = set()
        for repair in flaws.repairs():
            for facets, fresh in repair:
                if changed.intersection(facets):
                    break
                new = np.setdiff1d(edge_keys(np.array(fresh)), edge_keys(triangles[facets]))
                taken = keys[np.searchsorted(keys, new).clip(max=len(keys) - 1)] == new
                if not taken.any() and added.isdisjoint(new.tolist()):
                    triangles[facets] = fresh
                    changed.update(facets)
                    added.update(new.tolist())
                    break
        if not changed:
            break
        flaws = Flaws(vertices, triangles, tolerance)
    return flaws
