"""The stored functions at the nodes of a chunk, from the contour kernel.

`recipe.DESCRIPTIONS` defines them. Nothing here calls BLAS, whose sums would depend on the number
of threads.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import special

from ..functions import kernel
from ..functions.free import log_prefactor
from ..functions.kernel import SOLID_ANGLE, Complexes
from ..quantities import Floats
from .coordinates import AXES, CONE_WIDTH, Band, angle_scale, h_scale, log_reach, theta_max
from .recipe import Table

# Curvature enters at order √τ, so this τ gives the flat wall of the node τ = 0.
FLAT_WALL = 1e-36
# Waves times pairs in one block, which keeps the temporaries in the processor's cache.
BLOCK = 4096
# Nodes and clearance of the contour where a table reaches the far side of the boundary. Against
# the kernel's own they cut the rounding error there twentyfold, for 60% more work.
FAR_SIDE_RULE = (32, 1.2)

Nodes = dict[str, Floats]
"""Ascending values of each of AXES. One that the table lacks has the single value 0."""


@dataclass
class Pairs:
    """Pairs of distances from contact, R − 1 and R0 − 1, at one τ. Results run over them first."""

    table: Table
    nodes: Nodes
    tau: float
    gap: Floats
    gap0: Floats

    def __post_init__(self) -> None:
        self.dim, self.R, self.R0 = self.table.dim, 1 + self.gap, 1 + self.gap0
        self.radial = "fraction" not in self.table.axes or self.tau == FLAT_WALL
        rule = FAR_SIDE_RULE if not self.radial and 0.01 < self.tau <= 1 else ()
        self.path = kernel.contour(self.gap + self.gap0, self.tau, *rule)
        count = 1 if self.radial else kernel.wave_count(self.R, self.R0, self.tau).max()
        self.waves = kernel.Waves(self.dim, self.path.q, int(count))
        self.both = self.waves.phi(self.R[:, None]) * self.waves.phi(self.R0[:, None])

    @cached_property
    def theta(self) -> Floats:
        """Shape (pair, fraction)."""
        widest = theta_max(self.table.angles, self.R, self.R0, self.tau)
        return np.broadcast_to(widest, self.R.shape)[:, None] * self.nodes["fraction"]

    @cached_property
    def weights(self) -> Floats:
        return kernel.angular_weights(self.dim, self.theta, self.waves.count)

    @cached_property
    def moved(self) -> Complexes:
        """The waves of G_ref − G_abs."""
        return self.both / self.waves.Lambda

    def invert(self, transform: Complexes) -> Floats:
        """Sum the waves: shape (pair, fraction), or (pair,) for a radial table."""
        amplitudes = self.path.invert(transform)
        if self.radial:
            return amplitudes[0] / SOLID_ANGLE[self.dim]
        return np.einsum("np,npa->pa", amplitudes, self.weights)

    def per_eta(self, transform: Complexes) -> Floats:
        """`invert` of the transform times h/(h + Λ), over η, along a new last axis."""
        reflecting = self.waves.Lambda / h_scale(self.dim, self.tau)
        divisors = (eta + (1 - eta) * reflecting for eta in self.nodes["eta"])
        return np.stack([self.invert(transform / divisor) for divisor in divisors], axis=-1)


def _p_enc(pairs: Pairs) -> Floats:
    hit = pairs.invert(pairs.both * pairs.waves.ik)
    return np.log(hit * (4 * np.pi * pairs.tau) ** (pairs.dim / 2))


def _encounter(pairs: Pairs) -> Floats:
    return np.log(pairs.invert(pairs.moved) * (4 * np.pi * pairs.tau) ** (pairs.dim / 2))


def _p_reac(pairs: Pairs) -> Floats:
    return np.log(pairs.per_eta(pairs.moved) / pairs.invert(pairs.moved)[..., None])


def _angular_cdf(pairs: Pairs) -> Floats:
    dim, count, widest = pairs.dim, pairs.waves.count, pairs.theta[:, -1:]
    # Both ends are 0/0, and the function is even about them.
    theta = np.clip(pairs.theta, 1e-7 * widest, np.pi - 1e-7)
    amplitudes = pairs.path.invert(pairs.moved)
    # The cap round the nearer pole is summed, and the rest is what it leaves.
    back = theta > np.pi / 2
    integrals = kernel.angular_integrals(dim, np.where(back, np.pi - theta, theta), count)
    integrals[1::2] *= np.where(back, -1, 1)
    cap = np.einsum("np,npa->pa", amplitudes, integrals) / amplitudes[0, :, None]
    log_odds = np.where(back, -1, 1) * special.logit(cap)
    return log_odds - (dim - 1) * np.log(theta / angle_scale(pairs.tau) * np.pi / (np.pi - theta))


def _p_enc_radial(pairs: Pairs) -> Floats:
    q = pairs.path.q
    if pairs.tau == FLAT_WALL:
        return np.zeros_like(pairs.R)
    if pairs.dim == 3:
        ik = -np.expm1(-2 * q) / (2 * q)
    else:
        ik = special.ive(0, q) * special.kve(0, q) * np.exp(-1j * q.imag)
    free = log_prefactor(pairs.dim, pairs.R, pairs.R0, np.asarray(pairs.tau))
    return np.log(pairs.invert(pairs.both * ik)) - free


def _encounter_radial(pairs: Pairs) -> Floats:
    return np.log(pairs.invert(pairs.moved) * SOLID_ANGLE[pairs.dim] * np.sqrt(np.pi * pairs.tau))


def _radial_cdf(pairs: Pairs) -> Floats:
    dim, tau, q, gap = pairs.dim, pairs.tau, pairs.path.q, pairs.gap
    start = kernel.contour(pairs.gap0, tau)
    total = start.invert(kernel.phi0(dim, start.q, pairs.R0[:, None]) / start.q**2)
    outward = kernel.k_ratios(dim, q * pairs.R[:, None], 1) / q
    beyond = pairs.R ** (dim - 1) * pairs.path.invert(pairs.moved * outward)[0]
    hazard = gap * (gap + 2 * pairs.gap0) / (4 * tau) - np.log(beyond / total)
    at_contact = pairs.path.invert(pairs.moved)[0] / total
    return np.log(np.divide(hazard, gap, out=at_contact, where=gap > 0) * np.sqrt(tau))


def _reacted(pairs: Pairs) -> Floats:
    return np.log(pairs.per_eta(pairs.both / pairs.path.q**2) * SOLID_ANGLE[pairs.dim])


def _rate(pairs: Pairs, integrated: bool = False) -> Floats:
    s = pairs.path.q**2
    flux = pairs.waves.Lambda / (s * s * pairs.tau if integrated else s)
    return np.log(pairs.per_eta(flux) * SOLID_ANGLE[pairs.dim] / h_scale(pairs.dim, pairs.tau))


_FUNCTIONS: dict[str, Callable[[Pairs], Floats]] = {
    "p_enc": _p_enc,
    "encounter": _encounter,
    "p_reac": _p_reac,
    "angular_cdf": _angular_cdf,
    "p_enc_radial": _p_enc_radial,
    "encounter_radial": _encounter_radial,
    "p_reac_radial": _p_reac,
    "radial_cdf": _radial_cdf,
    "reacted": _reacted,
    "rate": _rate,
    "volume": lambda pairs: _rate(pairs, integrated=True),
}


def sample_chunk(table: Table, index: int, nodes: Nodes | None = None) -> Floats:
    """The stored function of one band on an outer product: by default, of the table's nodes."""
    nodes = nodes or {axis: table.nodes(axis) for axis in AXES}
    slices = [_sample_slice(table, nodes, table.bands[index], t) for t in nodes["t"]]
    return np.reshape(slices, [len(nodes[axis]) for axis in table.axes])


def _sample_slice(table: Table, nodes: Nodes, band: Band, t: Floats) -> Floats:
    tau = float(band.tau_of(t))
    span = band.log_R_max(t) if tau > 0 else log_reach(FLAT_WALL)
    gaps, gaps0 = (np.expm1(span * nodes[axis]) for axis in ("z", "z0"))
    rows, columns = np.indices((len(gaps), len(gaps0))).reshape(2, -1)
    symmetric = np.array_equal(gaps, gaps0) and table.function != "radial_cdf"
    if symmetric:
        rows, columns = np.triu_indices(len(gaps))
    found = _sample_pairs(table, nodes, tau, gaps[rows], gaps0[columns])
    values = np.empty((len(gaps), len(gaps0), *found.shape[1:]))
    values[rows, columns] = found
    if symmetric:
        values[columns, rows] = found
    return values


def _sample_pairs(table: Table, nodes: Nodes, tau: float, gap: Floats, gap0: Floats) -> Floats:
    function = _FUNCTIONS[table.function]
    if "fraction" not in table.axes:
        return function(Pairs(table, nodes, tau or FLAT_WALL, gap, gap0))
    if tau == 0:
        return _flat_wall(Pairs(table, nodes, FLAT_WALL, gap, gap0))
    size = max(24, BLOCK // int(kernel.wave_count(1 + gap, 1 + gap0, tau).max()))
    blocks = (slice(start, start + size) for start in range(0, len(gap), size))
    return np.concatenate([function(Pairs(table, nodes, tau, gap[b], gap0[b])) for b in blocks])


def _flat_wall(radial: Pairs) -> Floats:
    """The limit τ → 0, where the sideways motion is free and independent of the rest."""
    table, fraction = radial.table, np.maximum(radial.nodes["fraction"], 1e-7)
    exponent = (CONE_WIDTH * fraction / 2) ** 2
    if table.function == "p_reac":
        return np.repeat(_p_reac(radial)[:, None], len(fraction), axis=1)
    if table.function == "angular_cdf":
        order = (table.dim - 1) / 2
        odds = special.gammainc(order, exponent) / special.gammaincc(order, exponent)
        sideways = np.log(odds / (CONE_WIDTH * fraction) ** (table.dim - 1))
    else:
        sideways = np.log(2 if table.function == "encounter" else 1) - exponent
    return np.tile(sideways, (len(radial.R), 1))
