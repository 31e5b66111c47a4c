"""The quantities of this package, at points that are not exact limits."""

import numpy as np

from ...quantities import Floats
from ..points import Points
from .angles import angles
from .contours import COARSE, FINE, contour
from .distances import distances
from .routes import angle_routes
from .times import draw_times


def compute(name: str, dim: int, p: Points, rough: bool = False) -> Floats:
    """To 1e-9 in probability, or with `rough` to 1e-4."""
    draw = name.startswith("draw_")
    given = p.u if draw else p.R if p.theta is None else p.theta
    # One layout for every call, so that numba compiles once.
    given, R, R0, tau, h = (
        np.require(x, float, ["C", "W"]) for x in (given, p.R, p.R0, p.tau, p.h)
    )
    if name in ("draw_angle", "survivor_angular_cdf"):
        return angles(
            contour(dim, COARSE), given, R, R0, tau, h, *angle_routes(p, rough), draw, rough
        )
    usual, fine = contour(dim, COARSE if rough and draw else FINE), contour(dim, FINE)
    if name == "draw_time":
        return draw_times(usual, fine, given, R0, h)
    return distances(usual, fine, given, R0, tau, h, draw)
