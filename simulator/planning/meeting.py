"""How fast diffusion brings the particles of well-mixed pools to each other, or to a surface."""

import math
from functools import lru_cache

import numpy as np
from scipy.integrate import quad

from ..model import Model
from ..model.effective import diffusion_limit
from .places import Place, mean_depth, measure
from .pools import Pools


def meeting_constant(pools: Pools, i: int, j: int) -> float:
    """kD of pools i and j: 4 pi a D in 3D, or the half-space limit, and half of that for A + A.

    2D has no such constant. It is approximated by that of a partner placed at random in a
    reflecting ring a < r < b, with b^2 = 4 (a^2 + area / (pi N)): twice the radius of the share
    of each of the N particles that the commoner pool starts with. With x = a^2 / b^2,

        kD = 8 pi D / (-2 ln x / (1 - x)^2 - 2 / (1 - x) - 1).
    """
    model, place = pools.model, pools.places[i]
    first, second = (model.species[pools.species[k]] for k in (i, j))
    if model.box.dim == 3 and not (first.on and second.on):
        return diffusion_limit(first, second)
    a, D = first.radius + second.radius, first.D + second.D
    if not a:
        return 0.0
    fellows = pools.initial[[other == place for other in pools.places]]
    N = float(max(pools.initial[[i, j]]) or max(1, *fellows))
    x = a**2 / (4 * (a**2 + float(pools.rooms[i]) / (math.pi * N)))
    constant = 8 * math.pi * D / (-2 * math.log(x) / (1 - x) ** 2 - 2 / (1 - x) - 1)
    return constant / 2 if i == j else constant


@lru_cache(maxsize=1024)
def wall_constant(model: Model, surface: int, compartment: int) -> float:
    """kD / D of a compartment's particles with one of its surfaces, where kD is a length/time.

    It gives the mean time V / (A kD) to reach the surface from a uniform start. From within,

        kD / D = 2 / (mean depth) - A / V,

    which is exact for a slab, a long cylinder and a sphere: 3/H, 4/R and 5/R. From without it is
    that of the concentric shell with the same A and V, and tends to 1/R for a small sphere.
    """
    one, dim = model.surfaces[surface], model.box.dim
    area, volume = one.shape.area, measure(model, Place(False, compartment), model.box.region)
    slab = 3 * area / volume
    if one.outside is None:
        return slab
    if compartment == one.inside:
        depth = mean_depth(model, surface)
        return float(np.clip(2 / depth - slab / 3, slab / 3, slab)) if depth else slab
    radius = math.sqrt(area / (4 * math.pi)) if dim == 3 else area / (2 * math.pi)
    excess = dim * volume / (area * radius)

    def resistance(log_r: float) -> float:
        """The square of the share of the shell beyond r, over the area there."""
        return (1 - math.expm1(dim * log_r) / excess) ** 2 * math.exp((2 - dim) * log_r)

    return 1 / (radius * quad(resistance, 0, math.log1p(excess) / dim)[0])
