"""The volume that a ball shares with a box."""

import itertools
import math

import numpy as np

from ..geometry.surface import Array
from .elementary import arcsin


def ball_in_box(radius: float, spans: tuple[tuple[float, float], ...]) -> float:
    """The ball is at the origin. In 3D its slices are summed, to about 1e-7 of its volume."""
    radii, weights = np.array([radius]), np.ones(1)
    if len(spans) == 3:
        nodes, shares = np.polynomial.legendre.leggauss(4)
        edges, width = np.linspace(*spans[2], 256, endpoint=False, retstep=True)
        heights = (edges[:, None] + width * (nodes + 1) / 2).ravel()
        radii = np.sqrt(np.maximum(radius**2 - heights**2, 1e-30 * radius**2))
        weights = np.tile(shares * width / 2, len(edges))
    corners = itertools.product(enumerate(spans[0]), enumerate(spans[1]))
    areas = sum((-1) ** (i + j) * _corner_area(x, y, radii) for (i, x), (j, y) in corners)
    return math.fsum(weights * areas)


def _corner_area(x: float, y: float, radii: Array) -> Array:
    """The signed area that discs at the origin share with the rectangle from there to (x, y)."""
    width, height = np.minimum(abs(x) / radii, 1), np.minimum(abs(y) / radii, 1)
    full = np.minimum(width, np.sqrt(1 - height**2))

    def under_arc(end: Array) -> Array:
        return (end * np.sqrt(1 - end**2) + arcsin(end)) / 2

    return np.sign(x * y) * radii**2 * (full * height + under_arc(width) - under_arc(full))
