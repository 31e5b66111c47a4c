"""A model's surface: a shape with a name, between two compartments."""

from dataclasses import dataclass
from typing import Literal, Protocol

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]
Side = Literal["inside", "outside"]


class Shape(Protocol):
    """Points are (n, dim). In 2D an area is a length, and a volume is an area."""

    def __hash__(self) -> int: ...

    @property
    def area(self) -> float: ...

    @property
    def volume(self) -> float: ...

    @property
    def bounds(self) -> tuple[Array, Array]:
        """The low and the high corner of the box around it."""

    def distance(self, points: Array) -> Array:
        """Negative inside."""

    def nearest(self, points: Array) -> Array:
        """The closest point of the surface to each."""

    def sample(self, rng: np.random.Generator, count: int) -> Array:
        """Points that are uniform on the surface."""

    def triangles_to_draw(self) -> tuple[Array, NDArray[np.intp]]:
        """Vertices, and the triangles of them, facing outward. In 2D those are segments."""


@dataclass(frozen=True)
class Surface:
    """Compartment 0 lies outside every closed surface, and k + 1 directly inside surface k.

    The faces of the box that a model uses follow its closed surfaces. Such a face has compartment 0
    inside, and None outside.
    """

    name: str
    shape: Shape
    inside: int
    outside: int | None

    def compartment(self, side: Side) -> int | None:
        return self.inside if side == "inside" else self.outside

    @property
    def is_closed(self) -> bool:
        return self.outside is not None

    @property
    def borders(self) -> frozenset[int]:
        """The compartments on its sides."""
        return frozenset(one for one in (self.inside, self.outside) if one is not None)
