"""From a stored function back to the quantity: the inverse of `recipe.DESCRIPTIONS`.

A NaN, which marks a point beyond the grid, stays NaN. Callers silence numpy's warnings, since
the infinities at h = 0, θ = 0 and θ = π give the right limits.
"""

from collections.abc import Callable

import numpy as np

from ..functions.free import log_prefactor
from ..functions.kernel import SOLID_ANGLE
from ..quantities import Floats
from .coordinates import angle_scale, eta_of, h_scale

Points = dict[str, Floats]
"""Arguments by name: scalars, or arrays that broadcast."""


def log_over_free(stored: Floats, points: Points) -> Floats:
    """ln of a boundary term over G_free."""
    R, R0, root = points["R"], points["R0"], np.sqrt(points["tau"])
    result = stored - (R - 1) / root * ((R0 - 1) / root)
    if "theta" in points:
        result = result + R * R0 * (np.sin(points["theta"] / 2) / root) ** 2
    return result


def _p_enc(stored: Floats, dim: int, points: Points) -> Floats:
    return np.exp(np.minimum(log_over_free(stored, points), 0))


def _encounter(stored: Floats, dim: int, points: Points) -> Floats:
    """(G_ref − G_abs) / G_free."""
    if "theta" not in points:
        R, R0, tau = points["R"], points["R0"], points["tau"]
        scale = np.log(SOLID_ANGLE[dim] * np.sqrt(np.pi * tau))
        stored = stored - scale - log_prefactor(dim, R, R0, tau)
    return np.exp(log_over_free(stored, points))


def _p_reac(stored: Floats, dim: int, points: Points) -> Floats:
    return np.minimum(np.exp(stored) * eta_of(points["h"], h_scale(dim, points["tau"])), 1)


def _angular_cdf(stored: Floats, dim: int, points: Points) -> Floats:
    theta = points["theta"]
    against = (angle_scale(points["tau"]) * (1 - theta / np.pi) / theta) ** (dim - 1)
    return 1 / (1 + against * np.exp(-stored))


def _radial_cdf(stored: Floats, dim: int, points: Points) -> Floats:
    return -np.expm1(-np.exp(stored) * (points["R"] - 1) / np.sqrt(points["tau"]))


def _reacted(stored: Floats, dim: int, points: Points) -> Floats:
    distance = (points["R0"] - 1) / np.sqrt(points["tau"])
    return _p_reac(stored - distance * distance / 4, dim, points)


def _rate(stored: Floats, dim: int, points: Points) -> Floats:
    h, scale = points["h"], h_scale(dim, points["tau"])
    lesser, greater = np.minimum(h, scale), np.maximum(h, scale)
    return SOLID_ANGLE[dim] * np.exp(stored) * lesser / (1 + lesser / greater)


def _volume(stored: Floats, dim: int, points: Points) -> Floats:
    return _rate(stored, dim, points) * points["tau"]


INVERSE: dict[str, Callable[[Floats, int, Points], Floats]] = {
    "p_enc": _p_enc,
    "encounter": _encounter,
    "p_reac": _p_reac,
    "angular_cdf": _angular_cdf,
    "p_enc_radial": _p_enc,
    "encounter_radial": _encounter,
    "p_reac_radial": _p_reac,
    "radial_cdf": _radial_cdf,
    "reacted": _reacted,
    "rate": _rate,
    "volume": _volume,
}
