"""How each angle's law is found, and with how many waves. It needs nothing compiled."""

import numpy as np
from numpy.typing import NDArray

from ..points import Points

FREE, MOMENTS, WAVES = range(3)
MOMENT_WAVES = 7
# The moments serve below this τ/(R R0), if the contour stays this far from the origin.
_SHORT, _LEAST_Q = 0.015, 12.5


def angle_routes(p: Points, rough: bool) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
    """A path between these distances meets the boundary with a chance of about exp(−g g0/τ)."""
    T = p.tau / (p.R * p.R0)
    free = (13 if rough else 30) * p.tau < (p.R - 1) * (p.R0 - 1)
    waves = (3.5 / np.sqrt(T) + 6) if rough else (5.6 / np.sqrt(T) + 14)
    routes, counts = np.full(p.size, WAVES), np.minimum(waves, 2.0**62).astype(np.int64)
    if rough:
        q = np.maximum(1.55 / np.sqrt(p.tau), np.abs(p.R - p.R0) / (2 * p.tau))
        short = (T < _SHORT) & (q > _LEAST_Q)
        routes[short], counts[short] = MOMENTS, MOMENT_WAVES
    routes[free], counts[free] = FREE, 0
    return routes, counts
