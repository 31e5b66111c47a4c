"""A model's meshes as flat arrays. `geometry/mesh_index.py` builds them."""

from typing import Annotated

from ..toolkit.structs import F32, F64, I32, Record, Rows, Struct

NO_FACET = -1

# In cells. A ray is followed this far past a leaf of an octree, whose list reaches farther still.
OVERSHOOT = 1e-5


class MeshRow(Record):
    """One mesh, and the grid of cubic cells around it."""

    low_x: float
    low_y: float
    low_z: float
    cell: float
    per_cell: float  # 1 / cell
    nx: int
    ny: int
    nz: int
    skin: float  # how far beyond a facet, or beside it, a point still counts as on it
    leaves: int  # of its tree of boxes: a power of two
    per_leaf: int
    first_cell: int
    first_box: int
    first_member: int
    first_facet: int


class Meshes(Struct):
    """Vertices, facets and cells are numbered across all meshes."""

    rows: Annotated[Rows, MeshRow]
    vertices: F64  # (vertex, 3)
    corners: I32  # (facet, 3), anticlockwise from outside. Edge k runs from corner k to the next
    twins: I32  # (facet, 3): the same edge in the facet across it, as 3 * facet + k
    # (facet, 4, 4): a unit normal and an offset. The facet's own plane comes first, facing out,
    # and then one that stands on each edge, facing the facet.
    planes: F64
    # (cell, 2, 4): the centre and radius of a large ball that holds no surface, outside the mesh
    # and then inside it. In cells, from the grid's low corner.
    balls: F32
    scales: F32  # at each cell's centre
    # An octree in each cell. A node is where its list starts, or minus where its 8 children do.
    roots: I32
    nodes: I32
    lists: I32  # each a count, and then that many facets
    # (node, 16): a binary heap of oriented boxes, from 1. Thrice an axis, a middle and a half-width
    boxes: F32
    members: I32  # (leaf, per_leaf) facets
