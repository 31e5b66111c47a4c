"""The planes of a mesh's facets, and which facets adjoin."""

import numpy as np
from numpy.typing import NDArray

from .surface import Array

Indices = NDArray[np.int64]


def dots(a: Array, b: Array) -> Array:
    """Along the last axis. Unlike `@` and `einsum`, this rounds alike on every processor."""
    return a[..., 0] * b[..., 0] + a[..., 1] * b[..., 1] + a[..., 2] * b[..., 2]


def lengths(vectors: Array) -> Array:
    return np.sqrt(dots(vectors, vectors))


def area_vectors(corners: Array) -> Array:
    """Each of (n, 3, 3) triangles' normal, times its area."""
    return np.cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0]) / 2


def cone_volumes(corners: Array) -> Array:
    """Signed volumes, whose sum over a closed shell is the volume in it."""
    return dots(area_vectors(corners), corners[:, 0] - corners[0, 0]) / 3


def half_edges(triangles: Indices) -> Indices:
    """(3 n, 2) vertices. Row 3 f + k runs from corner k of facet f to the next."""
    return np.stack([triangles, np.roll(triangles, -1, axis=1)], axis=2).reshape(-1, 2)


def edge_keys(triangles: Indices) -> Indices:
    """A number for each half-edge, which is the same in both directions."""
    start, end = half_edges(triangles).T
    return np.minimum(start, end) << 32 | np.maximum(start, end)


def twins_of(triangles: Indices) -> Indices:
    """The other half of each half-edge. Every edge must have two."""
    first, second = np.argsort(edge_keys(triangles)).reshape(-1, 2).T
    twins = np.empty(triangles.size, np.int64)
    twins[first], twins[second] = second, first
    return twins


def planes_of(corners: Array) -> Array:
    """(n, 4, 4), as `Meshes.planes` holds them."""
    edges = np.roll(corners, -1, axis=1) - corners
    sizes = lengths(edges)
    edges /= sizes[..., None]
    # Cancellation tilts a sliver's normal. That matters only along the sliver, so undo it there.
    longest = edges[np.arange(len(edges)), sizes.argmax(axis=1)]
    normals = area_vectors(corners)
    normals -= dots(normals, longest)[:, None] * longest
    normals /= lengths(normals)[:, None]
    inward = np.cross(normals[:, None], edges)
    facings = np.concatenate([normals[:, None], inward / lengths(inward)[..., None]], axis=1)
    return np.concatenate([facings, dots(facings, corners[:, [0, 0, 1, 2]])[..., None]], axis=2)
