"""The default method: contour inversion of the partial waves."""

import numpy as np

from ..quantities import Floats
from . import kernel
from .free import log_free, log_prefactor


def compute(name: str, dim: int, points: dict[str, Floats]) -> Floats:
    """A quantity at the points given by 1-D arrays of equal length."""
    tau = points["tau"]
    R, R0 = (np.maximum(points.get(key, np.ones_like(tau)), 1) for key in ("R", "R0"))
    h, theta = points.get("h", 0 * tau)[:, None], points.get("theta")
    if name == "free":
        return np.exp(log_free(dim, points["R"], R0, tau, theta))
    x = R + R0 - 2
    path = kernel.contour(x, tau)
    q, decay = path.q, np.exp(-(x**2) / (4 * tau))
    count = 1 if theta is None else int(kernel.wave_count(R, R0, tau).max())
    if name in ("green", "p_enc"):
        count = int(kernel.wave_count(R, R0, tau).max())
    waves = kernel.Waves(dim, q, count)
    Lambda, both = waves.Lambda, waves.phi(R[:, None]) * waves.phi(R0[:, None])
    share = kernel.reactive_share(h, Lambda)
    if name in ("survival", "reacted"):
        reacted = decay * path.invert(both * share / q**2)[0]
        return reacted if name == "reacted" else 1 - reacted
    if name in ("rate", "volume"):
        power = 2 if name == "rate" else 4
        return kernel.SOLID_ANGLE[dim] * path.invert(share * Lambda / q**power)[0]
    if name == "radial_cdf":
        ratio = kernel.k_ratios(dim, q * R[:, None], 1)
        beyond = R ** (dim - 1) * path.invert(both * ratio / (q * Lambda))[0]
        start = kernel.contour(R0 - 1, tau)
        total = start.invert(kernel.phi0(dim, start.q, R0[:, None]) / start.q**2)
        return 1 - np.exp(-(R - 1) * (R + 2 * R0 - 3) / (4 * tau)) * beyond / total
    if theta is None:
        weights = np.eye(count, 1) / kernel.SOLID_ANGLE[dim]
    elif name == "angular_cdf":
        moved = path.invert(both / Lambda)
        return (moved * kernel.angular_integrals(dim, theta, count)).sum(axis=0) / moved[0]
    else:
        weights = kernel.angular_weights(dim, theta, count)

    def total_of(factor: kernel.Complexes) -> Floats:
        return (path.invert(both * factor) * weights).sum(axis=0)

    if name == "p_reac":
        return total_of(share / Lambda) / total_of(1 / Lambda)
    if name == "green":
        return np.exp(log_free(dim, R, R0, tau, theta)) + decay * total_of(
            1 / Lambda - share / Lambda - waves.ik
        )
    scale = -(R - 1) * (R0 - 1) / tau - log_prefactor(dim, R, R0, tau, theta)
    return np.where(np.minimum(R, R0) == 1, 1.0, total_of(waves.ik) * np.exp(scale))
