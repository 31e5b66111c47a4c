"""The kernels for Python, over arrays of points. They share one entry point, to compile once."""

from collections.abc import Callable
from typing import Any

import numpy as np

from ..toolkit.compiler import compiled, entry_point, source_digest
from ..toolkit.structs import F64, I64, Struct, caster
from .facets import mesh_walk
from .grid import mesh_clearance, mesh_scale
from .layout import Meshes
from .rays import first_hit, mesh_cast, mesh_contains
from .tree import nearest_within

CLEARANCE, SCALE, CONTAINS, NEAREST, CAST, CAST_EDGE, WALK = range(7)


class Queries(Struct):
    meshes: Meshes
    m: int
    inside: int
    slack: float
    moves: F64  # (query, 3)
    edges: I64  # (query, 2) vertices
    # These hold the answers afterwards.
    points: F64  # (query, 3)
    facets: I64
    values: F64


_as_queries = caster(Queries)


@compiled
def _answer(queries: Queries, task: int, i: int) -> None:
    meshes, m, inside, points = queries.meshes, queries.m, queries.inside != 0, queries.points
    point = points[3 * i], points[3 * i + 1], points[3 * i + 2]
    value, facet = 0.0, queries.facets[i]
    if task == CLEARANCE:
        value = mesh_clearance(meshes, m, point)
    elif task == SCALE:
        value = mesh_scale(meshes, m, point)
    elif task == CONTAINS:
        value = 1.0 if mesh_contains(meshes, m, point) else 0.0
    elif task == NEAREST:
        point, facet = nearest_within(meshes, m, point, queries.slack)
    else:
        move = queries.moves[3 * i], queries.moves[3 * i + 1], queries.moves[3 * i + 2]
        if task == CAST:
            value, facet = mesh_cast(meshes, m, inside, point, move)
        elif task == CAST_EDGE:
            edge = queries.edges[2 * i], queries.edges[2 * i + 1]
            value, facet = first_hit(meshes, m, inside, point, move, edge)
        else:
            point, facet = mesh_walk(meshes, facet, point, move)
    points[3 * i], points[3 * i + 1], points[3 * i + 2] = point
    queries.values[i], queries.facets[i] = value, facet


def _make_entry(digest: int) -> Callable[[int, int, int], int]:
    @entry_point
    def query_meshes(address: int, task: int, count: int) -> int:
        for i in range(count):
            _answer(_as_queries(address), task, i)
        return digest

    return query_meshes


_query_meshes = _make_entry(source_digest())


def ask(meshes: Meshes, task: int, points: Any, facets: Any = 0, **given: Any) -> tuple[Any, ...]:
    """Run a task on (n, 3) points. Return the values, the points and the facets that it leaves."""
    points = np.array(points, np.float64, order="C").reshape(-1, 3)
    values, facets = np.empty(len(points)), np.full(len(points), facets, np.int64)
    queries = Queries(meshes=meshes, points=points, values=values, facets=facets, **given)
    _query_meshes(queries.address, task, len(points))
    return values, points, facets
