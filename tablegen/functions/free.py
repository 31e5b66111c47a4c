"""Free diffusion, in logarithms so that ratios to it never underflow."""

import numpy as np
from scipy import special

from ..quantities import Floats


def log_free(dim: int, R: Floats, R0: Floats, tau: Floats, theta: Floats | None = None) -> Floats:
    """ln G_free, or of its average over directions."""
    return log_prefactor(dim, R, R0, tau, theta) - (R - R0) ** 2 / (4 * tau)


def log_prefactor(
    dim: int, R: Floats, R0: Floats, tau: Floats, theta: Floats | None = None
) -> Floats:
    """ln G_free + (R − R0)²/4τ."""
    z = R * R0 / (2 * tau)
    if theta is not None:
        angular = -2 * z * np.sin(theta / 2) ** 2
    else:
        angular = np.log(special.i0e(z) if dim == 2 else special.exprel(-2 * z))
    return angular - dim / 2 * np.log(4 * np.pi * tau)
