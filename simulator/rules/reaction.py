"""A reactive pair's small tables: whether an encounter reacts, and when."""

import math

import numpy as np

from ...client import Tables
from ..engine.parameters import ANGLE_NODES, TIME_NODES
from .collision import on_nodes
from .gaps import Array, GapAxis, inverse

_ROOT_TIMES = np.concatenate(
    [np.geomspace(1e-5, 0.1, 120, endpoint=False), np.linspace(0.1, 1, 61)]
)


def reacted(tables: Tables, dim: int, h: float, gaps: Array, taus: Array) -> Array:
    """1 - S over (gap, tau). It is taken as 0 where it is below 1e-11 of its value at contact."""
    gap, tau = np.meshgrid(gaps, taus, indexing="ij")
    near = (tau > 0) & (gap**2 < 100 * tau)
    values = np.zeros(gap.shape)
    values[near] = tables.lookup("reacted", dim=dim, R0=1 + gap[near], tau=tau[near], h=h)
    return values


def reaction_tables(
    tables: Tables, dim: int, tau: float, h: float, radial: bool
) -> dict[str, Array]:
    axis = GapAxis.at(tau)
    within_step = reacted(tables, dim, h, axis.fine, np.array([tau]))[:, 0]
    arrays = {
        "reacted": np.log(within_step) + axis.fine**2 / (4 * tau),
        "delay": _delays(tables, dim, tau, h, axis),
    }
    if math.isfinite(h):
        p_reac = on_nodes(
            tables, "p_reac", dim, tau, None if radial else np.linspace(0, 1, ANGLE_NODES), h
        )
        arrays["reaction"] = np.broadcast_to(p_reac, (axis.nodes, axis.nodes, ANGLE_NODES))
    return arrays


def _delays(tables: Tables, dim: int, tau: float, h: float, axis: GapAxis) -> Array:
    """Quantiles of sqrt(t / dt), on the axes of `laws.reaction_delay`."""
    nodes = np.linspace(0, 1, TIME_NODES)
    cdf = reacted(tables, dim, h, axis.gaps(nodes**2 * (axis.nodes - 1)), tau * _ROOT_TIMES**2)
    levels = np.clip((1 - (1 - nodes) ** 2) ** 2, 1e-6, 1 - 1e-6)
    found = inverse(cdf / cdf[:, -1:], levels)
    return np.exp(np.interp(found, np.arange(len(_ROOT_TIMES)), np.log(_ROOT_TIMES)))


def exchange_tables(
    tables: Tables, dim: int, before: tuple[float, float], after: tuple[float, float]
) -> dict[str, Array]:
    """The products' gap for each of the reactants', where each pair, of (tau, h), gives the other.

    A gap keeps its rank among the pairs that react within a step, which balances the two ways.
    """
    axes = [GapAxis.at(tau) for tau, _ in (before, after)]
    ranks, cdf = (
        axis.cdf(dim, reacted(tables, dim, h, axis.fine, np.array([tau]))[:, 0])
        for axis, (tau, h) in zip(axes, (before, after), strict=True)
    )
    return {"distance": axes[1].quantiles(cdf, ranks)}


def published_cutoff(tables: Tables, dim: int, tau: float, h: float) -> float:
    """The gap at which 1 - S is 1e-3. A reflecting pair takes that of an absorbing one."""
    gaps = GapAxis.at(tau).fine
    chance = reacted(tables, dim, h or math.inf, gaps, np.array([tau]))[:, 0]
    return float(np.interp(-math.log(1e-3), -np.log(chance), gaps))
