"""Values that follow from the definitions, and are the same for every method."""

import numpy as np

from ..quantities import Floats
from .points import Points


def open_points(name: str, p: Points) -> Points:
    """The points that have to be computed."""
    return p.select(np.isnan(exact_limits(name, p)))


def exact_limits(name: str, p: Points) -> Floats:
    """0 or 1 where the quantity is exactly that, and NaN where it has to be computed."""
    reflects, absorbs, contact = p.h == 0, np.isinf(p.h), np.minimum(p.R, p.R0) <= 1
    never, at_once = np.zeros(p.size, dtype=bool), absorbs & (p.R0 == 1)
    zero, one = {
        "green": (absorbs & contact, never),
        "free": (never, never),
        "survival": (at_once, reflects),
        "reacted": (reflects, at_once),
        "rate": (reflects, never),
        "volume": (reflects, never),
        "p_enc": (never, contact),
        "p_reac": (reflects, absorbs),
        "radial_cdf": (p.R == 1, never),
        "angular_cdf": (p.move.theta == 0, p.move.theta == np.pi),
    }[name]
    return np.where(zero, 0.0, np.where(one, 1.0, np.nan))
