"""A closed triangle mesh as a shape."""

import hashlib
import itertools
import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..engine.meshes import Meshes
from ..engine.meshes.queries import CLEARANCE, CONTAINS, NEAREST, ask
from .mesh_facets import Indices, area_vectors, cone_volumes, lengths
from .mesh_index import completed, index_facets, joined
from .surface import Array


@dataclass(frozen=True, eq=False, repr=False)
class Mesh:
    """(n, 3) vertices, and (m, 3) triangles that run anticlockwise when seen from outside.

    They must already be sound. `mesh_mending.mended` makes a mesh from those that may not be.
    """

    vertices: Array
    triangles: Indices

    def __post_init__(self) -> None:
        # Adding zero makes a copy, in which -0.0 has the bytes of 0.0.
        for name, kind in (("vertices", np.float64), ("triangles", np.int64)):
            array = np.ascontiguousarray(getattr(self, name), kind).reshape(-1, 3) + 0
            array.flags.writeable = False
            object.__setattr__(self, name, array)

    @cached_property
    def digest(self) -> str:
        content = self.vertices.astype("<f8").tobytes() + self.triangles.astype("<i8").tobytes()
        return hashlib.sha256(b"%d " % len(self.vertices) + content).hexdigest()

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Mesh) and self.digest == other.digest

    def __hash__(self) -> int:
        return hash(self.digest)

    def __reduce__(self) -> tuple[Any, ...]:
        return Mesh, (self.vertices, self.triangles)

    def __repr__(self) -> str:
        return f"Mesh({len(self.vertices)} vertices, {len(self.triangles)} triangles)"

    @cached_property
    def facet_areas(self) -> Array:
        return lengths(area_vectors(self.vertices[self.triangles]))

    @cached_property
    def area(self) -> float:
        return math.fsum(self.facet_areas)

    @cached_property
    def volume(self) -> float:
        return math.fsum(cone_volumes(self.vertices[self.triangles]))

    @property
    def bounds(self) -> tuple[Array, Array]:
        return self.vertices.min(axis=0), self.vertices.max(axis=0)

    @cached_property
    def index(self) -> Meshes:
        """The engine's arrays for this mesh alone."""
        return _full_index(self)

    @property
    def least_scale(self) -> float:
        """The size of its smallest feature, such as the radius of a neck."""
        return float(self.index.scales.min())

    def contains(self, points: Array) -> NDArray[np.bool_]:
        return ask(self.index, CONTAINS, points)[0] > 0

    def clearance(self, points: Array) -> Array:
        """A quick lower bound on the distance, from either side."""
        return ask(self.index, CLEARANCE, points)[0]

    def distance(self, points: Array) -> Array:
        """Negative inside."""
        return np.where(self.contains(points), -1, 1) * lengths(self.nearest(points) - points)

    def nearest(self, points: Array) -> Array:
        return ask(self.index, NEAREST, points)[1]

    def facets(self, points: Array) -> Indices:
        """The row of `triangles` that is closest to each point."""
        return ask(self.index, NEAREST, points)[2]

    def sample(self, rng: np.random.Generator, count: int) -> Array:
        totals = np.cumsum(self.facet_areas)
        facets = np.searchsorted(totals, rng.random(count) * totals[-1])
        a, b, c = self.vertices[self.triangles[facets].T]
        low, high = np.sort(rng.random((2, count, 1)), axis=0)
        return a + low * (b - a) + (high - low) * (c - a)

    def triangles_to_draw(self) -> tuple[Array, Indices]:
        return self.vertices, self.triangles


def packed(meshes: Sequence[Mesh]) -> Meshes:
    """The engine's arrays for a model's meshes. They are shared, and must not be changed."""
    return _packed(tuple(meshes))


def first_facets(meshes: Sequence[Mesh]) -> list[int]:
    """The number that `packed` gives to the first facet of each mesh."""
    return [0, *itertools.accumulate(len(mesh.triangles) for mesh in meshes)][:-1]


# A sweep reads its model again for each point, so these are kept by content.
@lru_cache(maxsize=2)
def facet_index(mesh: Mesh) -> Meshes:
    """The part of a mesh's index that is enough to check it."""
    return index_facets(mesh.vertices, mesh.triangles)


@lru_cache(maxsize=8)
def _full_index(mesh: Mesh) -> Meshes:
    return completed(facet_index(mesh))


@lru_cache(maxsize=1)
def _packed(meshes: tuple[Mesh, ...]) -> Meshes:
    return joined([mesh.index for mesh in meshes])
