"""How fast a pair reacts in Smoldyn, which looks for overlaps only at the end of each step.

In the steady state the density g of partners, just before they are tested, reproduces itself when
a share P of those within the binding radius is removed and all then take a Gaussian step. Far away
it is harmonic: with R = r / sigma,

    g = H(R) + 1 / h,    H = 1 - 1 / R in 3D and ln R in 2D,

which is the profile around a radiation boundary of strength h at R = 1. That boundary is the
equivalent here. Solving for g on radial cells gives h to about 1%.
"""

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import brentq
from scipy.special import chndtr

# In binding radii. A shorter step is lengthened, which moves the boundary by under 1%.
SHORTEST_STEP = 1 / 60
# In steps: how far a particle gets, and so how far from the sphere g is not harmonic.
REACH = 5
CELLS_PER_STEP = 10
# Below this h the pair depletes nothing, and the linear system would lose its digits.
WEAK = 1e-4


@dataclass(frozen=True)
class Capture:
    """`g` at the distances `R`, which are in binding radii."""

    h: float
    R: NDArray[np.float64]
    g: NDArray[np.float64]

    def rebinding(self, distance: float) -> float:
        """In 3D, the probability that a pair released at this distance ever reacts."""
        far = 1 + 1 / self.h
        g = np.interp(distance, self.R, self.g) if distance < self.R[-1] else far - 1 / distance
        return max(1 - float(g) / far, 0.0)

    def resistance(self, distance: float) -> float:
        """In 2D, g at a distance. A pair released there gets as far as R with a chance g / g(R)."""
        if distance >= self.R[-1]:
            return math.log(distance) + 1 / self.h
        return max(float(np.interp(distance, self.R, self.g)), 0.0)

    def distance(self, rebinding: float) -> float:
        """The inverse of `rebinding`, or 0 if no distance gives that much."""
        if self.rebinding(0) <= rebinding or rebinding <= 0:
            return 0.0
        return brentq(lambda R: self.rebinding(R) - rebinding, 0, self.R[-1] + 1 / rebinding)


@lru_cache(maxsize=1024)
def capture(dim: int, step: float, probability: float) -> Capture:
    """`step` is the pair's rms step along one axis, sqrt(2 D dt), in binding radii."""
    undepleted = 2 * probability / (dim * step**2)
    if undepleted < WEAK:
        return Capture(undepleted, np.ones(1), np.full(1, 1 / undepleted))
    if step < SHORTEST_STEP:
        probability = 1 - (1 - probability) ** ((SHORTEST_STEP / step) ** 2)
        step = SHORTEST_STEP
    edges = _edges(step)
    R = dim / (dim + 1) * np.diff(edges ** (dim + 1)) / np.diff(edges**dim)
    harmonic = 1 - 1 / R if dim == 3 else np.log(R)
    n = int(np.searchsorted(R, 1 + REACH * step))
    moves = _moves(dim, R[:n], edges, step) * np.where(R < 1, 1 - probability, 1)

    # The unknowns are g in the first n cells, and 1 / h. The last row joins g to its far form.
    system = np.zeros((n + 1, n + 1))
    system[:n, :n] = np.eye(n) - moves[:, :n]
    system[:n, n] = -moves[:, n:].sum(axis=1)
    system[n, n - 1 :] = 1, -1
    solution = np.linalg.solve(system, np.r_[moves[:, n:] @ harmonic[n:], harmonic[n - 1]])
    return Capture(1 / solution[n], R[:n], solution[:n].astype(np.float64))


def effective_rate(radius: float, D: float, dt: float, probability: float) -> float:
    """The 3D rate constant of one pair."""
    h = capture(3, math.sqrt(2 * D * dt) / radius, probability).h
    return 4 * math.pi * radius * D * h / (1 + h)


def binding_radius(
    rate: float, D: float, dt: float, probability: float, released_at: float = math.inf
) -> float:
    """The radius that gives one pair this 3D rate constant, to 1%.

    The rate includes the rebinding of pairs that are released at so many binding radii.
    """

    def excess(radius: float) -> float:
        rebinding = capture(3, math.sqrt(2 * D * dt) / radius, probability).rebinding(released_at)
        return effective_rate(radius, D, dt, probability) - rate * (1 - rebinding)

    by_diffusion = rate / (4 * math.pi * D)
    by_volume = (3 * rate * dt / (4 * math.pi * probability)) ** (1 / 3)
    low, high = 0.9 * max(by_diffusion, by_volume), 2 * (by_diffusion + by_volume)
    while released_at < math.inf and excess(low) > 0:
        low, high = low / 2, low
    return brentq(excess, low, high, xtol=1e-3 * low, rtol=1e-2)


def _edges(step: float) -> NDArray[np.float64]:
    """Cells that resolve both the sphere and a step."""
    edges = list(np.linspace(0, 1, max(12, math.ceil(CELLS_PER_STEP / step)) + 1))
    width = edges[1]
    while edges[-1] < 1 + 2 * REACH * step:
        edges.append(edges[-1] + width)
        width = min(1.08 * width, step / CELLS_PER_STEP)
    return np.array(edges)


def _moves(
    dim: int, R: NDArray[np.float64], edges: NDArray[np.float64], step: float
) -> NDArray[np.float64]:
    """The probability of a step from each R into each cell: (distance / step)^2 is noncentral."""
    start, edge = np.meshgrid(R / step, edges / step, indexing="ij")
    within = (edge > start).astype(float)
    near = np.abs(edge - start) < REACH + 1
    within[near] = chndtr(edge[near] ** 2, dim, start[near] ** 2)
    within[:, -1] = 1
    return np.diff(within, axis=1)
