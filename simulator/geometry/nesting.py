"""How closed surfaces divide the box into compartments, and which one a point is in."""

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence

import numpy as np
from numpy.typing import NDArray

from .mesh import Mesh
from .surface import Array, Shape, Surface

ROUNDING = 1e-9  # of the box's longest side: a point this near a surface is on it


def neighbours(shapes: Sequence[Shape]) -> Iterator[tuple[int, int]]:
    """The pairs whose bounds overlap or touch."""
    bounds = np.array([shape.bounds for shape in shapes])
    for k, (low, high) in enumerate(bounds):
        slack = ROUNDING * abs(high).max()
        near = (bounds[:k, 0] <= high + slack) & (bounds[:k, 1] >= low - slack)
        yield from ((int(j), k) for j in np.flatnonzero(near.all(axis=1)))


def nest(shapes: Mapping[str, Shape]) -> tuple[Surface, ...]:
    """Closed shapes that do not meet, each with the smallest of those around it."""
    listed = list(shapes.values())
    around, volumes = [0] * len(listed), [math.inf, *(shape.volume for shape in listed)]
    for pair in neighbours(listed):
        inner, outer = sorted(pair, key=lambda k: volumes[k + 1])
        if volumes[outer + 1] < volumes[around[inner]]:
            point = listed[inner].triangles_to_draw()[0][:1]
            if listed[outer].distance(point)[0] < 0:
                around[inner] = outer + 1
    return tuple(
        Surface(name, shape, k + 1, around[k]) for k, (name, shape) in enumerate(shapes.items())
    )


def closed(surfaces: Iterable[Surface]) -> list[Surface]:
    return [surface for surface in surfaces if surface.is_closed]


def bounds_of(surfaces: Iterable[Surface]) -> tuple[Array, Array]:
    corners = np.array([surface.shape.bounds for surface in surfaces])
    return corners[:, 0].min(axis=0), corners[:, 1].max(axis=0)


def enclosing(surfaces: Sequence[Surface], compartment: int) -> list[Surface]:
    """The surfaces around a compartment, from the nearest outward."""
    found = []
    while compartment:
        found.append(surfaces[compartment - 1])
        compartment = found[-1].outside or 0
    return found


def compartments_within(surfaces: Sequence[Surface], outer: Iterable[Surface]) -> frozenset[int]:
    """Those inside any of some closed surfaces, however deep."""
    names = {surface.name for surface in outer}
    return frozenset(
        one.inside
        for one in closed(surfaces)
        if any(around.name in names for around in enclosing(surfaces, one.inside))
    )


def is_inside(shape: Shape, points: Array, slack: float = 0.0) -> NDArray[np.bool_]:
    """Whether the distance is below `slack`. Only the points within its bounds are measured."""
    (low, high), margin = shape.bounds, max(slack, 0.0)
    near = np.flatnonzero((points[:, 0] >= low[0] - margin) & (points[:, 0] <= high[0] + margin))
    for axis in range(1, len(low)):
        values = points[near, axis]
        near = near[(values >= low[axis] - margin) & (values <= high[axis] + margin)]
    inside = np.zeros(len(points), bool)
    if isinstance(shape, Mesh):
        inside[near] = shape.contains(points[near])
        near = near[shape.clearance(points[near]) <= abs(slack)] if slack else near[:0]
    inside[near] = shape.distance(points[near]) < slack
    return inside


def compartments_of(surfaces: Sequence[Surface], points: Array) -> NDArray[np.intp]:
    found = np.zeros(len(points), np.intp)
    for surface in sorted(closed(surfaces), key=lambda one: -one.shape.volume):
        found[is_inside(surface.shape, points)] = surface.inside
    return found


def nearest_surfaces(
    surfaces: Sequence[Surface], among: Sequence[int], points: Array
) -> NDArray[np.intp]:
    found, least = np.full(len(points), among[0], np.intp), np.full(len(points), np.inf)
    for index in among if len(among) > 1 else ():
        gaps = abs(surfaces[index].shape.distance(points))
        found[gaps < least], least = index, np.minimum(gaps, least)
    return found


def places_of(
    surfaces: Sequence[Surface], on: Sequence[int] | None, points: Array
) -> NDArray[np.intp]:
    """The compartment of each point, or for a species that is `on` surfaces, its surface."""
    return (
        compartments_of(surfaces, points) if on is None else nearest_surfaces(surfaces, on, points)
    )


def projected(surfaces: Sequence[Surface], places: NDArray[np.intp], points: Array) -> Array:
    """Each point's nearest on its own surface."""
    found = np.empty_like(points)
    for index in np.unique(places):
        found[places == index] = surfaces[index].shape.nearest(points[places == index])
    return found
