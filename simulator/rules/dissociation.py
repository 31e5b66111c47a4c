"""First-order channels, with the geminate recombination of those that release a colliding pair.

A pair released at contact survives a time t with probability k(t) / ka. So, with V the integral
of k, a parent is bound at time t with the probability B that solves

    1 - B(t) = (kd / ka) integral of B(t - s) dV(s).

Its products end at distance r with the density of a pair from r being bound at the end, which
is detailed balance.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy.linalg import solve_triangular

from ...client import Tables
from ..engine.parameters import DISTANCE_NODES, TIME_NODES
from ..model.parts import Channel
from .gaps import Array, GapAxis
from .pairs import Pairs, solid_angle
from .reaction import reacted

_FEEBLE = 1e-9  # stands in for h = 0, where only ratios to h matter
_TIMES = np.sin(np.linspace(0, np.pi / 2, 65)) ** 2
_ROOTS = np.linspace(0, 1, TIME_NODES)
_LEVELS = np.sin(np.linspace(0, np.pi / 2, DISTANCE_NODES)) ** 2


@dataclass(frozen=True)
class Release:
    """A first-order channel whose first two products collide."""

    pair: tuple[int, int]
    h: float
    kd: float
    Kd: float  # kd over the pair's whole intrinsic constant, in contact volumes
    returning: float  # the share of the pair's reactions that give back the parent
    keeps_parent: bool

    @classmethod
    def of(cls, pairs: Pairs, channel: Channel) -> "Release | None":
        if len(channel.reactants) != 1 or len(channel.products) < 2:
            return None
        (i, kept), (j, _) = pairs.arranged(channel)[:2]
        if not pairs.meets[i, j]:
            return None
        model, a, h = pairs.model, pairs.contact[i, j], float(pairs.h[i, j]) or _FEEBLE
        if channel.Kd is not None and math.isinf(channel.rate):
            Kd = channel.Kd * a**model.box.dim / (2 if i == j else 1)
        else:
            Kd = channel.rate * a**2 / (pairs.D[i, j] * solid_angle(model.box.dim) * h)
        returning = sum(
            share
            for index, share in pairs.shares(i, j).items()
            if model.channels[index].products == channel.reactants and len(channel.products) == 2
        )
        return cls((i, j), h, channel.rate, Kd, returning, kept is not None)

    def escape_probability(self, tables: Tables, dim: int, tau: Array) -> Array:
        """(kd / ka) V for the reversible part: what must stay below 1."""
        return self.returning * self.Kd * tables.lookup("volume", dim=dim, tau=tau, h=self.h)

    def one_way_hazard(self, dt: float) -> float:
        return 0.0 if self.returning >= 1 - 1e-12 else self.kd * dt * (1 - self.returning)


def plain_tables(hazard: float, escape: float = 1.0) -> dict[str, Array]:
    """A channel with an even rate, given as its hazard over a whole step."""
    return {"hazard": hazard * _ROOTS, "escape": np.full(TIME_NODES, escape)}


def release_tables(
    tables: Tables, dim: int, tau: float, dt: float, release: Release
) -> dict[str, Array]:
    grid = np.geomspace(1e-5, 1, 120)
    log_volume = np.log(tables.lookup("volume", dim=dim, tau=tau * grid, h=release.h))
    lags = np.subtract.outer(_TIMES, _TIMES)
    volume = np.exp(np.interp(np.log(np.maximum(lags, grid[0])), np.log(grid), log_volume))
    # Escapes by time i, from a parent that is bound throughout interval j.
    escapes = -release.Kd * np.diff(np.where(lags > 0, volume, 0), axis=1)

    hazard = release.one_way_hazard(dt) * _TIMES
    if release.keeps_parent:
        hazard += release.returning * escapes.sum(axis=1)
        bound, gone = np.ones(len(_TIMES) - 1), hazard
        late = _TIMES[1:] + _TIMES[:-1]
    else:
        hazard += _reversible_hazard(release.returning * escapes)
        rise = np.maximum(np.diff(hazard), 1e-300)
        bound, gone = np.exp(-hazard[:-1]) * -np.expm1(-rise) / rise, -np.expm1(-hazard)
        late = gone[1:] + gone[:-1]

    roots = np.sqrt(_TIMES[1:])
    escape = np.ones(TIME_NODES)
    if release.h != _FEEBLE and release.returning < 1 - 1e-12:
        escape = np.interp(_ROOTS, roots, np.minimum((escapes @ bound)[1:] / gone[1:], 1))
    # By symmetry in time, a release in interval j leaves what a binding in its mirror image needs.
    axis = GapAxis.at(tau)
    binding = np.diff(reacted(tables, dim, release.h, axis.fine, tau * _TIMES), axis=1)[:, ::-1]
    densities = np.stack([binding @ (weights + 1e-200) for weights in (bound, late)])
    return {
        "hazard": _over_roots(hazard[1:] / roots, roots),
        "escape": escape,
        "distance": axis.quantiles(axis.cdf(dim, densities), _LEVELS),
    }


def _reversible_hazard(escapes: Array) -> Array:
    """-log B at each time, with B taken as the mean of its ends in each interval."""
    kernel = np.zeros((len(_TIMES), len(_TIMES)))
    kernel[:, :-1] += escapes / 2
    kernel[:, 1:] += escapes / 2
    gone = solve_triangular(np.eye(len(_TIMES)) + kernel, escapes.sum(axis=1), lower=True)
    return -np.log1p(-gone)


def _over_roots(values: Array, roots: Array) -> Array:
    at_zero = values[0] - roots[0] * (values[1] - values[0]) / (roots[1] - roots[0])
    return np.interp(_ROOTS, np.r_[0, roots], np.r_[max(at_zero, 0), values])


def born_pair_tables(tables: Tables, dim: int, tau: float, h: float) -> dict[str, Array]:
    """The gap of the surviving pairs among those born in contact, evenly through a step."""
    axis = GapAxis.at(tau)
    density = reacted(tables, dim, h or _FEEBLE, axis.fine, np.array([tau]))[:, 0]
    return {"distance": axis.quantiles(axis.cdf(dim, density), _LEVELS)}


def published_release_tables(
    tables: Tables, dim: int, tau: float, dt: float, release: Release
) -> dict[str, Array]:
    """The paper's rule: release at contact with chance 1 - exp(-kd dt), then run a whole step."""
    axis = GapAxis.at(tau)
    survival = float(tables.lookup("survival", dim=dim, R0=1.0, tau=tau, h=release.h))
    lasting = 1 - release.returning * (1 - survival)
    chance = -math.expm1(-release.kd * dt) * lasting
    hazard = release.one_way_hazard(dt) if lasting == 1 else -math.log1p(-chance)
    R, contact = 1 + axis.fine, np.ones(1)
    mass = np.diff(tables.grid("radial_cdf", dim=dim, tau=tau, R=R, R0=contact)[:, 0], prepend=0)
    if math.isfinite(release.h):
        mass *= 1 - tables.grid("p_reac", dim=dim, tau=tau, R=R, R0=contact, h=release.h)[:, 0]
    distance = np.tile(axis.quantiles(np.cumsum(mass) / mass.sum(), _LEVELS), 2)
    escape = 1.0 if release.h == _FEEBLE or lasting == 0 else survival / lasting
    return {**plain_tables(hazard, escape), "distance": distance}
