"""A reactive pair's small tables: whether an encounter reacts, and when."""

import math

import numpy as np

from ...client import Tables
from ..engine.pairs.laws import (
    ANGLE_NODES,
    DELAY_NODES,
    REACTION_NODES,
    TIME_NODES,
    half_reactivity,
)
from .collision import on_nodes
from .gaps import Array, GapAxis, inverse

_FEEBLE = 1e-6  # stands in for an efficiency of 0, where only ratios to it matter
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


def reaction_tables(tables: Tables, dim: int, tau: float, radial: bool) -> dict[str, Array]:
    """Both run over the efficiency, and so serve every h."""
    axis, half = GapAxis.at(tau), half_reactivity(dim, tau)
    angles = None if radial else np.linspace(0, 1, ANGLE_NODES)

    def h_at(efficiency: float) -> float:
        return math.inf if efficiency == 1 else half * efficiency / (1 - efficiency)

    shares = np.maximum(np.arange(REACTION_NODES) / REACTION_NODES, _FEEBLE)
    p_reac = [on_nodes(tables, "p_reac", dim, tau, angles, h_at(one)) / one for one in shares]
    shape = REACTION_NODES, axis.nodes, axis.nodes, ANGLE_NODES
    shares = np.maximum(1 - np.linspace(0, 1, DELAY_NODES) ** 2, _FEEBLE)
    return {
        "reaction": np.moveaxis(np.broadcast_to(p_reac, shape), 0, -1),
        "delay": np.array([_delays(tables, dim, tau, h_at(one), axis) for one in shares]),
    }


def _delays(tables: Tables, dim: int, tau: float, h: float, axis: GapAxis) -> Array:
    """Quantiles of sqrt(t / dt), on the axes of `laws.reaction_delay`."""
    nodes = np.linspace(0, 1, TIME_NODES)
    cdf = reacted(tables, dim, h, axis.gaps(nodes**2 * (axis.nodes - 1)), tau * _ROOT_TIMES**2)
    levels = np.clip((1 - (1 - nodes) ** 2) ** 2, 1e-6, 1 - 1e-6)
    # A slight slope sends a pair that absorbs at contact to the first time, not the last.
    found = inverse(cdf / cdf[:, -1:] * np.linspace(1 - 1e-7, 1, len(_ROOT_TIMES)), levels)
    return np.exp(np.interp(found, np.arange(len(_ROOT_TIMES)), np.log(_ROOT_TIMES)))


def published_cutoff(tables: Tables, dim: int, tau: float, h: float) -> float:
    """The gap at which 1 - S is 1e-3. A reflecting pair takes that of an absorbing one."""
    gaps = GapAxis.at(tau).fine
    chance = reacted(tables, dim, h or math.inf, gaps, np.array([tau]))[:, 0]
    return float(np.interp(-math.log(1e-3), -np.log(chance), gaps))
