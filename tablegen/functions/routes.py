"""Which route `direct` takes at an angle-dependent point, as far as geometry can tell."""

import numpy as np

from .kernel import wave_count
from .points import Mask, Points
from .rays import Ray, shortest_ray

# exp(−NEGLIGIBLE) is lost beside 1, and exp(−UNDERFLOW) is 0, with room for any prefactor.
NEGLIGIBLE = 50.0
UNDERFLOW = 800.0
# Past this depth the mass beyond θ is below 1e-13, and the angular CDF is 1.
CDF_DEPTH = 30.0
# Past this depth the wave sum is sure to have cancelled.
SUM_DEPTH = 12.0
# A shorter sum is quicker to try than its ray is to trace.
SHORT_SUM = 500


def summed(name: str, p: Points) -> Mask:
    """Where to try the sum over partial waves."""
    tried = np.ones(p.size, dtype=bool)
    long = wave_count(p.R, p.R0, p.tau) > SHORT_SUM
    if long.any():
        ray = shortest_ray(p.select(long).move)
        limit = CDF_DEPTH if name == "angular_cdf" else SUM_DEPTH
        tried[long] = (ray.depth < limit) & boundary_matters(name, ray)
    return tried


def boundary_matters(name: str, ray: Ray) -> Mask:
    """False where a straight line decides p_enc or green to the last digit.

    In the light, the sphere lies behind its tangent plane at the point of reflection, which a
    Brownian bridge reaches with probability exp(−detour). In the shadow a bridge must stray as
    far to miss the sphere.
    """
    if name == "p_enc":
        return ray.detour < np.where(ray.shadow, NEGLIGIBLE, UNDERFLOW)
    if name == "green":
        return ray.detour < np.where(ray.shadow, UNDERFLOW, NEGLIGIBLE)
    return np.ones_like(ray.shadow)
