"""A colliding pair's small tables, resampled from the served ones. `pairs/laws.py` reads them."""

import numpy as np
from numpy.typing import NDArray

from ...client import Tables
from ..engine.pairs.laws import ANGLE_NODES, DEPTH_NODES, FINER, stretch_unit, widest_angle
from .gaps import Array, GapAxis, cumulative, inverse

_FINE_ANGLES = np.linspace(0, 1, FINER * (ANGLE_NODES - 1) + 1)
_RESOLVED = 1 - 2e-4  # ranks beyond this are within the served tables' error of 1


def encounter_table(tables: Tables, dim: int, tau: float, radial: bool) -> Array:
    """log p_enc, less its closed-form part, over (gap, start gap, angle)."""
    radii = 1 + GapAxis.at(tau).plain
    R, R0 = radii[:, None, None], radii[None, :, None]
    fraction = _FINE_ANGLES[::FINER]
    log_p = on_nodes(tables, "log_p_enc", dim, tau, None if radial else fraction)
    facing = np.ones_like(fraction) if radial else (1 + np.cos(_angles(tau, R, R0, fraction))) / 2
    dilution = np.log((R + R0 - 1) / (R * R0)) if dim == 3 else 0
    return log_p + (R - 1) * (R0 - 1) * facing / tau - dilution


def redrawing_tables(tables: Tables, dim: int, tau: float) -> dict[str, Array]:
    """The CDFs of G_ref - G_abs, for the schemes that draw from it afresh."""
    axis = GapAxis.at(tau)
    radii = 1 + axis.plain
    radial = tables.grid("radial_cdf", dim=dim, tau=tau, R=1 + axis.fine, R0=radii).T
    return {
        "radial_cdf": np.stack([radial, radial]),
        "angular_cdf": _normalised(on_nodes(tables, "angular_cdf", dim, tau, _FINE_ANGLES)),
    }


def reflection_tables(tables: Tables, dim: int, tau: float) -> dict[str, Array]:
    """The map that carries a free move that hit, rank for rank, to a reflected one."""
    axis = GapAxis.at(tau)
    radii, fine = 1 + axis.plain, axis.fine
    stretch = _stretch(tables, dim, tau, axis)
    target = _normalised(on_nodes(tables, "angular_cdf", dim, tau, _FINE_ANGLES))

    def turn(R: Array, log_p_enc: Array | float) -> Array:
        gap = np.abs(R - 1)
        moved = gap[:, None] + np.stack([np.interp(gap, fine, row) for row in stretch], axis=1)
        moved = np.clip(moved, 0, axis.span)
        ranks = _normalised(_free_angles(dim, tau, R, radii, log_p_enc))[..., ::FINER]
        cdf = _between_rows(target, axis.node_of(moved))
        # In 3D a CDF starts as the square of the angle, so its root interpolates better.
        power = 1 / (dim - 1)
        fraction = inverse(cdf**power, ranks**power) / (len(_FINE_ANGLES) - 1)
        after = _angles(tau, 1 + moved[..., None], radii[:, None], fraction)[..., 1:]
        before = _angles(tau, R[:, None, None], radii[:, None], _FINE_ANGLES[FINER::FINER])
        factor = _hold(after / before, ranks[..., 1:] < _RESOLVED)
        return np.concatenate([factor[..., :1], factor], axis=-1)

    log_p_enc = on_nodes(tables, "log_p_enc", dim, tau, _FINE_ANGLES)
    return {
        "stretch": stretch.T / stretch_unit(axis.span),
        "turn": turn(radii, log_p_enc),
        "turn_inside": turn(1 - np.linspace(0, min(axis.span, 1), DEPTH_NODES), 0.0),
    }


def _angles(tau: float, R: Array, R0: Array, fraction: Array) -> Array:
    return np.multiply(fraction, widest_angle(tau, R, R0))


def on_nodes(
    tables: Tables,
    quantity: str,
    dim: int,
    tau: float,
    fraction: Array | None,
    h: float | None = None,
) -> Array:
    """A served quantity over (gap, start gap, fraction of the widest angle), or its radial form."""
    radii = 1 + GapAxis.at(tau).plain
    theta = (
        None if fraction is None else _angles(tau, radii[:, None, None], radii[:, None], fraction)
    )
    values = tables.grid(quantity, dim=dim, tau=tau, R=radii, R0=radii, theta=theta, h=h)
    return values.reshape(len(radii), len(radii), -1)


def _normalised(cdf: Array) -> Array:
    return cdf / cdf[..., -1:]


def _free_angles(dim: int, tau: float, R: Array, R0: Array, log_weight: Array | float) -> Array:
    """The running integral over the angle of G_free times a weight, but for its radial factor."""
    R, R0 = R[:, None, None], R0[None, :, None]
    theta = _angles(tau, R, R0, _FINE_ANGLES)
    exponent = log_weight - R * R0 * np.sin(theta / 2) ** 2 / tau
    return cumulative(np.exp(exponent) * np.sin(theta) ** (dim - 2)) * theta[..., 1:2]


def _stretch(tables: Tables, dim: int, tau: float, axis: GapAxis) -> Array:
    """What the rank-preserving map adds to |R - 1|, over (start gap, fine gap)."""
    R0, gaps = 1 + axis.plain, axis.fine

    def free_density(R: Array) -> Array:
        shell = _free_angles(dim, tau, R, R0, 0.0)[..., -1].T * R ** (dim - 1)
        return shell * np.exp(-((R - R0[:, None]) ** 2) / (4 * tau))

    p_enc = np.exp(tables.grid("log_p_enc", dim=dim, tau=tau, R=1 + gaps, R0=R0).T)
    mass = cumulative(free_density(1 + gaps) * p_enc / axis.nodes_per_gap(gaps)) / FINER
    depths = np.linspace(0, min(axis.span, 1), len(gaps))
    inside = cumulative(free_density(1 - depths)) * depths[1]
    nodes = np.minimum(gaps / depths[1], len(depths) - 1)
    mass += _between_rows(inside.T, np.repeat(nodes[:, None], len(R0), axis=1)).T
    ranks = _normalised(mass)
    target = tables.grid("radial_cdf", dim=dim, tau=tau, R=1 + gaps, R0=R0).T
    return _hold(axis.quantiles(_normalised(target), ranks) - gaps, ranks < _RESOLVED)


def _between_rows(table: Array, nodes: Array) -> Array:
    """Interpolate table (row, column, ...) cubically at fractional rows `nodes` (n, column)."""
    first = np.clip(nodes.astype(int) - 1, 0, len(table) - 4)
    t = (nodes - first).reshape(nodes.shape + (1,) * (table.ndim - 2))
    columns = np.arange(table.shape[1])
    total = np.zeros(())
    for k in range(4):
        weight = np.prod([(t - other) / (k - other) for other in range(4) if other != k], axis=0)
        total = total + weight * table[first + k, columns]
    return np.maximum(total, 0)


def _hold(values: Array, resolved: NDArray[np.bool_]) -> Array:
    """Continue each row with its last resolved value."""
    last = np.maximum(resolved.sum(axis=-1, keepdims=True) - 1, 0)
    return np.take_along_axis(values, np.minimum(np.arange(values.shape[-1]), last), axis=-1)
