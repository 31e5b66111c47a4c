"""Where meshes cut or enclose each other, or themselves.

Two triangles cross only if an edge of one meets the other, so each edge is cast as a ray.
"""

import numpy as np

from ..engine.meshes.queries import CAST_EDGE, CONTAINS, ask
from ..engine.meshes.rays import ASKEW
from .mesh import Mesh, facet_index
from .mesh_facets import Indices, half_edges
from .surface import Array


def meshes_cross(first: Mesh, second: Mesh) -> Array | None:
    """A point at which two meshes cross or touch, if there is one.

    A mesh with shells on both sides of the other crosses it too, at a vertex that is inside.
    """
    (low, high), (other_low, other_high) = first.bounds, second.bounds
    if (low > other_high).any() or (other_low > high).any():
        return None
    pairs = (first, second), (second, first)
    for source, target in pairs:
        if (point := _edge_through(source, target, itself=False)) is not None:
            return point
    for source, target in pairs:
        within = ask(facet_index(target), CONTAINS, source.vertices)[0] > 0
        if within.any() and not within.all():
            return source.vertices[within][0]
    return None


def self_crossing(mesh: Mesh) -> Array | None:
    """A point at which an edge meets a facet that it does not adjoin, if there is one."""
    return _edge_through(mesh, mesh, itself=True)


def nested_shell(mesh: Mesh, shells: Indices) -> Array | None:
    """A vertex of a shell that lies in another, if any does. `shells` labels the triangles."""
    # Containment goes by the first facet along ASKEW. From the nested shell that reaches farthest
    # that way, this is a facet of the shell around it.
    corners, labels = mesh.triangles.ravel(), np.repeat(shells, 3)
    order = np.lexsort((-(mesh.vertices @ ASKEW)[corners], labels))
    tips = mesh.vertices[corners[order[np.unique(labels[order], return_index=True)[1]]]]
    index = facet_index(mesh)
    within = ask(index, CONTAINS, tips + 1000 * index.rows["skin"] * ASKEW)[0] > 0
    return tips[within][0] if within.any() else None


def _edge_through(source: Mesh, target: Mesh, itself: bool) -> Array | None:
    edges = half_edges(source.triangles)
    edges = edges[edges[:, 0] < edges[:, 1]]
    starts, ends = source.vertices[edges.T]
    moves, ignored = ends - starts, edges if itself else np.full_like(edges, -1)
    index = facet_index(target)
    for inside in (True, False):
        shares = ask(index, CAST_EDGE, starts, moves=moves, edges=ignored, inside=inside)[0]
        for hit in np.flatnonzero(np.isfinite(shares)):
            return starts[hit] + shares[hit] * moves[hit]
    return None
