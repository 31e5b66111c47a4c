"""Builds the engine's arrays for one mesh, and joins those of several."""

from collections.abc import Sequence

import numpy as np

from ..engine.meshes import Meshes
from ..engine.meshes.layout import OVERSHOOT, MeshRow
from .mesh_facets import Indices, planes_of, twins_of
from .mesh_fields import Survey, empty_balls, local_scales
from .mesh_octrees import octrees
from .mesh_tree import box_tree
from .surface import Array

_CELLS = 30_000  # their balls then fit a core's own cache
_LONGEST = 400  # cells along one axis
_SKIN = 1e-11  # of the largest coordinate
_PADDING = 0.3  # in cells


def index_facets(vertices: Array, triangles: Indices) -> Meshes:
    """Enough to cast rays, though without the balls that speed them."""
    corners = vertices[triangles]
    low, size = vertices.min(axis=0), np.ptp(vertices, axis=0)
    cell = size.max() / _LONGEST
    while (shape := np.ceil(size / cell + 2 * _PADDING).clip(2).astype(np.int64)).prod() > _CELLS:
        cell *= 1.02
    low = low - (shape * cell - size) / 2
    skin = _SKIN * max(np.abs(vertices).max(), size.max())
    planes = planes_of(corners)
    in_cells = planes.copy()
    in_cells[..., 3] = (planes[..., 3] - planes[..., :3] @ low) / cell
    margin = 2 * OVERSHOOT + 4 * skin / cell
    roots, nodes, lists = octrees((corners - low) / cell, in_cells, shape, margin)
    row = dict(zip(("low_x", "low_y", "low_z", "nx", "ny", "nz"), (*low, *shape), strict=True))
    row |= {"cell": cell, "per_cell": 1 / cell, "skin": skin}
    return _aligned(
        rows=MeshRow.rows([row]),
        vertices=vertices,
        corners=triangles,
        twins=twins_of(triangles),
        planes=planes,
        balls=np.zeros(8 * len(roots)),
        scales=np.zeros(len(roots)),
        roots=roots,
        nodes=nodes,
        lists=lists,
    )


def completed(partial: Meshes) -> Meshes:
    """Add the rest to the result of `index_facets`."""
    corners = partial.vertices.reshape(-1, 3)[partial.corners.reshape(-1, 3)]
    boxes, members = box_tree(corners)
    arrays = {name: getattr(partial, name) for name in Meshes.fields()}
    rows = arrays.pop("rows").copy()
    rows["leaves"], rows["per_leaf"] = members.shape
    arrays.update(boxes=boxes, members=members)
    meshes = _aligned(rows, **arrays)
    survey = Survey(meshes)
    meshes.balls[:] = empty_balls(survey).ravel()
    meshes.scales[:] = local_scales(survey, corners).ravel()
    return meshes


def joined(parts: Sequence[Meshes]) -> Meshes:
    """Number everything across several single meshes."""
    if len(parts) < 2:
        return parts[0] if parts else Meshes()
    columns: dict[str, list[Array]] = {name: [] for name in Meshes.fields()}
    for part in parts:
        start = {name: sum(map(len, arrays)) for name, arrays in columns.items()}
        own = {name: getattr(part, name).copy() for name in columns}
        row, facet = own["rows"], start["corners"] // 3
        row["first_cell"], row["first_box"] = start["roots"], start["boxes"] // 16
        row["first_member"], row["first_facet"] = start["members"], facet
        own["corners"] += start["vertices"] // 3
        own["twins"] += 3 * facet
        own["members"] += facet
        own["lists"] += facet
        heads = np.concatenate([[0], part.roots, part.nodes]).clip(0)
        own["lists"][heads] = part.lists[heads]
        for name in ("roots", "nodes"):
            own[name] += np.where(own[name] < 0, -start["nodes"], start["lists"])
        for name, array in own.items():
            columns[name].append(array)
    return _aligned(**{name: np.concatenate(arrays) for name, arrays in columns.items()})


def _aligned(rows: Array, **arrays: Array | Indices) -> Meshes:
    """Start each array on a cache line, so that a facet or a box lies in as few as it can."""
    meshes = Meshes(rows=rows)
    for name, array in arrays.items():
        meshes.reserve(array.size, name)
        getattr(meshes, name)[:] = array.ravel()
    return meshes
