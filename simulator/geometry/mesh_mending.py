"""Makes a sound mesh of triangles as an exporter wrote them, or says why there is none."""

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components
from scipy.spatial import KDTree

from .mesh import Mesh
from .mesh_crossings import nested_shell, self_crossing
from .mesh_facets import Indices, area_vectors, dots, edge_keys, half_edges, lengths, twins_of
from .mesh_folds import unfolded
from .surface import Array

MOST_TRIANGLES = 1_000_000

# Of the mesh's size: vertices this close are one, and so are those along a seam.
_SAME, _SEAM = 1e-6, 1e-5
_EXTREME = 1e30


def mended(vertices: Array, triangles: Indices) -> Mesh:
    """A mesh whose order of vertices and triangles does not depend on the order given.

    A ValueError says what cannot be mended, where, and what to do.
    """
    _check_numbers(vertices, triangles)
    vertices, triangles = _used(vertices, triangles)
    vertices, same = np.unique(vertices + 0.0, axis=0, return_inverse=True)
    size = float(np.ptp(vertices, axis=0).max())
    if not 1 / _EXTREME < size < _EXTREME:
        raise ValueError(f"the mesh's size is {size:g}; export it again, in a unit such as nm")
    triangles = _welded(vertices, same.ravel()[triangles], np.arange(len(vertices)), _SAME * size)
    edges, counts = _edge_counts(triangles)
    if (counts == 1).any():
        triangles = _welded(vertices, triangles, np.unique(edges[counts == 1]), _SEAM * size)
    check_closed(vertices, triangles)
    triangles, shells = _outward(vertices, triangles)
    triangles = _without_folds(vertices, triangles, size)
    order, triangles = _sorted(triangles)
    mesh = Mesh(*_used(vertices, triangles))
    if (point := self_crossing(mesh)) is not None:
        raise ValueError(
            f"the mesh cuts or touches itself at {_shown(point)}; move the sheets apart there, or "
            "join overlapping parts by a boolean union in a mesh editor"
        )
    if shells.any() and (point := nested_shell(mesh, shells[order])) is not None:
        raise ValueError(
            f"the mesh has one shell inside another, at {_shown(point)}; export each to its own "
            "file, and make two surfaces of them"
        )
    return mesh


def check_closed(vertices: Array, triangles: Indices) -> None:
    """Every edge must lie between two triangles."""
    if not len(triangles):
        raise ValueError("none of the mesh's triangles has an area; export a closed surface")
    edges, counts = _edge_counts(triangles)
    for wrong in (counts > 2, counts == 1):
        if not wrong.any():
            continue
        start, end = map(_shown, vertices[edges[wrong][0]])
        others = f", as at {wrong.sum() - 1} more," if wrong.sum() > 1 else ""
        if counts[wrong][0] == 1:
            raise ValueError(
                f"the mesh has a hole: at the edge from {start} to {end}{others} a face has no "
                "neighbour; a surface must be closed, so fill its holes in a mesh editor"
            )
        raise ValueError(
            f"the mesh is not manifold: at the edge from {start} to {end}{others} more than two "
            "faces meet; remove inner walls and stray faces, or move touching parts apart"
        )


def _shown(point: Array) -> str:
    return f"({', '.join(f'{value + 0.0:.6g}' for value in point)})"


def _check_numbers(vertices: Array, triangles: Indices) -> None:
    if not len(triangles):
        raise ValueError("the mesh has no faces; export the surface, not only its points or lines")
    if len(triangles) > MOST_TRIANGLES:
        raise ValueError(
            f"the mesh has {len(triangles):,} triangles, and the limit is {MOST_TRIANGLES:,}; "
            "decimate it in a mesh editor"
        )
    missing = (triangles < 0) | (triangles >= len(vertices))
    if missing.any():
        raise ValueError(
            f"a face refers to vertex {triangles[missing][0]}, but there are {len(vertices)}, "
            "numbered from 0"
        )
    broken = np.flatnonzero(~np.isfinite(vertices[triangles]).all(axis=(1, 2)))
    if len(broken):
        facet = triangles[broken[0]]
        raise ValueError(
            f"a vertex is not finite, in the face {', '.join(map(_shown, vertices[facet]))}; "
            "correct it, or export the mesh again"
        )


def _used(vertices: Array, triangles: Indices) -> tuple[Array, Indices]:
    used, renumbered = np.unique(triangles, return_inverse=True)
    return vertices[used], renumbered.reshape(-1, 3)


def _groups(count: int, first: Indices, second: Indices) -> Indices:
    """Label the items that a chain of pairs joins."""
    links = coo_array((np.ones(len(first), bool), (first, second)), shape=(count, count))
    return connected_components(links, directed=False)[1].astype(np.int64)


def _welded(vertices: Array, triangles: Indices, among: Indices, reach: float) -> Indices:
    """Join close vertices, and drop the triangles that then collapse or repeat."""
    pairs = among[KDTree(vertices[among]).query_pairs(reach, output_type="ndarray")]
    groups = _groups(len(vertices), *pairs.T)
    triangles = np.unique(groups, return_index=True)[1][groups[triangles]]
    triangles = np.sort(triangles, axis=1)
    triangles = _sorted(triangles[(np.diff(triangles, axis=1) > 0).all(axis=1)])[1]
    return triangles[np.diff(triangles, axis=0, prepend=-1).any(axis=1)]


def _sorted(triangles: Indices) -> tuple[Indices, Indices]:
    """The order of the triangles, and themselves in it, each from its lowest vertex."""
    turns = (triangles.argmin(axis=1)[:, None] + np.arange(3)) % 3
    triangles = np.take_along_axis(triangles, turns, axis=1)
    order = np.lexsort(triangles.T[::-1])
    return order, triangles[order]


def _edge_counts(triangles: Indices) -> tuple[Indices, Indices]:
    keys, counts = np.unique(edge_keys(triangles), return_counts=True)
    return np.column_stack(np.divmod(keys, 1 << 32)), counts


def _outward(vertices: Array, triangles: Indices) -> tuple[Indices, Indices]:
    """Turn every triangle to face out of its shell. Also return the shell of each."""
    count, twins, starts = len(triangles), twins_of(triangles), half_edges(triangles)[:, 0]
    # Item f is facet f as it is, and item count + f is that facet turned over.
    own, other = np.arange(3 * count) // 3, twins // 3 + count * (starts == starts[twins])
    sides = _groups(2 * count, np.r_[own, own + count], np.r_[other, (other + count) % (2 * count)])
    front, back = sides.reshape(2, -1)
    if (front == back).any():
        raise ValueError(
            f"the shell through {_shown(vertices[triangles[front == back][0, 0]])} is one-sided, "
            "so it cuts itself and has no inside; rebuild it in a mesh editor"
        )
    triangles = np.where((front > back)[:, None], triangles[:, ::-1], triangles)
    _, firsts, shells = np.unique(np.minimum(front, back), return_index=True, return_inverse=True)
    corners = vertices[triangles]
    areas, offsets = area_vectors(corners), corners[:, 0] - corners[firsts, 0][shells]
    volumes = np.bincount(shells, dots(areas, offsets))
    empty = np.abs(volumes) <= 1e-9 * np.bincount(shells, lengths(areas) * lengths(offsets))
    if empty.any():
        raise ValueError(
            f"the shell through {_shown(corners[firsts[empty][0], 0])} encloses no volume; "
            "remove it, or give it a thickness"
        )
    return np.where(volumes[shells, None] < 0, triangles[:, ::-1], triangles), shells


def _without_folds(vertices: Array, triangles: Indices, size: float) -> Indices:
    flaws = unfolded(vertices, triangles, _SAME * max(size, np.abs(vertices).max()))
    folded = (flaws.cosines < 1e-10 - 1).reshape(-1, 3).any(axis=1)
    left = folded | (flaws.heights < 1e-10 * size)
    if left.any():
        raise ValueError(
            f"the mesh folds flat on itself at {_shown(vertices[flaws.triangles[left][0]].mean(0))}"
            "; have the exporter triangulate its faces, or remove those that overlap"
        )
    return flaws.triangles
