"""The engine's rows for a model's surfaces, and where its particles are among them."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..engine.parameters import CAPSULE, CUBOID, CYLINDER, FACE, MESH, NONE, SPHERE, Surface
from ..engine.surfaces.spots import SURFACE_BITS
from ..geometry import surface as geometry
from ..geometry.mesh import Mesh, first_facets, packed
from ..geometry.shapes import Capsule, Cuboid, Cylinder, Face, Sphere
from ..model import Model
from .gaps import Array


def least_scale(shape: geometry.Shape) -> float:
    """The size of its smallest feature. For a face, that is the box's shortest side."""
    if isinstance(shape, Mesh):
        return shape.least_scale
    if isinstance(shape, Face):
        return min(shape.size)
    if isinstance(shape, Cylinder):
        return min(shape.radius, float(np.linalg.norm(np.subtract(*shape.ends))) / 2)
    if isinstance(shape, Sphere | Capsule):
        return shape.radius
    return float(np.ptp(shape.bounds, axis=0).min()) / 2


def surface_fields(model: Model) -> dict[str, Any]:
    """Those of `Rules`."""
    meshes = _meshes(model.surfaces)
    rows = [_row(surface) for surface in model.surfaces]
    for number, (index, first) in enumerate(
        zip(meshes, first_facets([*meshes.values()]), strict=True)
    ):
        last = first + len(meshes[index].triangles)
        rows[index] |= {"mesh": number, "first_facet": first, "last_facet": last}
    closed = [one for one in model.surfaces if one.outside is not None]
    borders = [
        [k for k, one in enumerate(closed) if compartment in (one.inside, one.outside)]
        for compartment in range(len(closed) + 1)
    ]
    shares = [np.cumsum(mesh.facet_areas) / mesh.area for mesh in meshes.values()]
    return {
        "surface_count": len(rows),
        "closed_count": len(closed),
        "surfaces": Surface.rows(rows),
        "borders": [k for some in borders for k in some],
        "first_border": np.cumsum([0, *map(len, borders)]),
        "facet_shares": np.concatenate([[], *shares]),
        **({"meshes": packed([*meshes.values()])} if meshes else {}),
    }


def _meshes(surfaces: Sequence[geometry.Surface]) -> dict[int, Mesh]:
    return {k: one.shape for k, one in enumerate(surfaces) if isinstance(one.shape, Mesh)}


def named(prefix: str, values: Any) -> dict[str, float]:
    """A vector as the columns of a row."""
    return {prefix + axis: value for axis, value in zip("xyz", values, strict=False)}


def _row(surface: geometry.Surface) -> dict[str, Any]:
    shape, (low, high) = surface.shape, surface.shape.bounds
    row: dict[str, Any] = {
        "inside": surface.inside,
        "outside": NONE if surface.outside is None else surface.outside,
        "scale": least_scale(shape),
        "half_z": 1e100,  # a 2D shape has no end along z
        **named("", (low + high) / 2),
        **named("half_", (high - low) / 2),
    }
    if isinstance(shape, Face):
        return row | {"shape": FACE, f"axis_{'xyz'[shape.axis]}": 1 if shape.high else -1}
    if isinstance(shape, Sphere):
        return row | {"shape": SPHERE, "radius": shape.radius, "axis_x": 1}
    if isinstance(shape, Capsule | Cylinder):
        way = np.subtract(*shape.ends)
        length = float(np.linalg.norm(way))
        row |= named("axis_", way / length if length else [1])
        kind = CAPSULE if isinstance(shape, Capsule) else CYLINDER
        return row | {"shape": kind, "radius": shape.radius, "half_length": length / 2}
    return row | {"shape": CUBOID if isinstance(shape, Cuboid) else MESH}


def domains_of(model: Model, species: NDArray[np.int32], points: Array) -> NDArray[np.int64]:
    """For points (n, 3) in the box: what the engine's `Spot` holds."""
    domains, meshes = np.zeros(len(species), np.int64), _meshes(model.surfaces)
    for k in np.unique(species).tolist():
        slots = np.flatnonzero(species == k)
        domains[slots] = places = model.places_of(k, points[slots])
        for index, first in zip(meshes, first_facets([*meshes.values()]), strict=True):
            if model.species[k].on and (on := slots[places == index]).size:
                domains[on] |= (first + meshes[index].facets(points[on])) << SURFACE_BITS
    return domains
