"""Values that follow from the definitions, and are the same for every method."""

import numpy as np

from ..quantities import Floats
from .points import Mask, Points


def open_points(name: str, p: Points) -> Points:
    """The points that have to be computed."""
    return p.select(np.isnan(exact_limits(name, p)))


def exact_limits(name: str, p: Points) -> Floats:
    """The value where the definition gives it, and NaN where it has to be computed."""
    values = np.full(p.size, np.nan)
    for where, value in reversed(_cases(name, p)):
        values[where] = value
    return values


def _cases(name: str, p: Points) -> list[tuple[Mask, float]]:
    """The first that holds decides."""
    reflects, absorbs = p.h == 0, np.isinf(p.h)
    at_once = absorbs & (p.R0 == 1)
    match name:
        case "green":
            return [(absorbs & (np.minimum(p.R, p.R0) <= 1), 0)]
        case "survival":
            return [(at_once, 0), (reflects, 1)]
        case "bound" if p.starts_bound:
            return [(absorbs | (p.delta == 0), 1)]
        case "reacted" | "bound":
            return [(reflects, 0), (at_once, 1)]
        case "rate" | "volume":
            return [(reflects, 0)]
        case "p_enc":
            return [(np.minimum(p.R, p.R0) <= 1, 1)]
        case "p_reac":
            return [(reflects, 0), (absorbs, 1)]
        case "radial_cdf" | "survivor_radial_cdf":
            return [(p.R == 1, 0)]
        case "angular_cdf" | "survivor_angular_cdf":
            return [(p.move.theta == 0, 0), (p.move.theta == np.pi, 1)]
        case "draw_time":
            return [(reflects, np.inf), (at_once | (p.u == 0), 0), (p.u == 1, np.inf)]
        case "draw_distance":
            return [(p.u == 0, 1), (p.u == 1, np.inf)]
        case "draw_angle":
            return [(p.u == 0, 0), (p.u == 1, np.pi)]
    return []
