"""A point that knows its compartment or its surface, and the frames that turn a free move."""

from typing import NamedTuple

from ..parameters import INSIDE, Rules
from ..toolkit.compiler import inlined
from ..toolkit.vectors import Vector, along, dot, reflected, scaled

SURFACE_BITS = 20

Frame = tuple[Vector, Vector, Vector]  # what has become of each axis
UNTURNED = ((1.0, 0.0, 0.0), (0.0, 1.0, 0.0), (0.0, 0.0, 1.0))
NOWHERE = (0.0, 0.0, 0.0)


class Spot(NamedTuple):
    point: Vector
    domain: int  # a compartment. For a resident, its surface with a mesh's facet above that


@inlined
def surface_of(domain: int) -> int:
    return domain & ((1 << SURFACE_BITS) - 1)


@inlined
def facet_of(domain: int) -> int:
    return domain >> SURFACE_BITS


@inlined
def domain_on(surface: int, facet: int) -> int:
    return facet << SURFACE_BITS | surface


@inlined
def compartment_beside(rules: Rules, domain: int, side: int) -> int:
    surface = rules.surfaces[surface_of(domain)]
    return surface.inside if side == INSIDE else surface.outside


@inlined
def turned(frame: Frame, vector: Vector) -> Vector:
    return along(along(scaled(frame[0], vector[0]), frame[1], vector[1]), frame[2], vector[2])


@inlined
def turned_back(frame: Frame, vector: Vector) -> Vector:
    return dot(frame[0], vector), dot(frame[1], vector), dot(frame[2], vector)


@inlined
def mirrored_frame(frame: Frame, normal: Vector) -> Frame:
    return reflected(frame[0], normal), reflected(frame[1], normal), reflected(frame[2], normal)
