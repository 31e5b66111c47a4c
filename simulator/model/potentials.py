"""Samples pair potentials, so that the force can be interpolated linearly to 1e-3."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from .elementary import exp, geomspace, power

Array = NDArray[np.float64]
Samples = tuple[Array, Array, Array]
"""r, U and -dU/dr."""

# In kT. The default cutoff drops energies below the first, and no pair climbs the second.
NEGLIGIBLE_ENERGY = 1e-3
CORE_ENERGY = 30.0
# The step in ln r. Linear interpolation of r^-13 then errs by 13 * 14 * step^2 / 8 = 1e-4.
LOG_STEP = 0.002
TABLE_TOLERANCE = 5e-4


@dataclass(frozen=True)
class Formula:
    """A potential whose size falls steadily beyond `scale`."""

    energy: Callable[[Array], Array]
    force: Callable[[Array], Array]
    scale: float

    def size(self, r: float) -> float:
        return abs(float(self.energy(np.array(r))))


def screened_coulomb(strength: float, length: float, contact: float) -> Formula:
    """U = strength exp(-r / length) / r."""
    return Formula(
        energy=lambda r: strength * exp(-r / length) / r,
        force=lambda r: strength * exp(-r / length) / r * (1 / r + 1 / length),
        scale=contact or length,
    )


def lennard_jones(epsilon: float, sigma: float, contact: float) -> Formula:
    """U = 4 epsilon ((sigma / r)^12 - (sigma / r)^6)."""
    return Formula(
        energy=lambda r: 4 * epsilon * (power(sigma / r, 12) - power(sigma / r, 6)),
        force=lambda r: 24 * epsilon * (2 * power(sigma / r, 12) - power(sigma / r, 6)) / r,
        scale=max(2 ** (1 / 6) * sigma, contact),
    )


def default_cutoff(formula: Formula) -> float:
    """Where |U| falls to 1e-3 kT, or to 1e-3 of its value at `scale` if that is less."""
    floor = NEGLIGIBLE_ENERGY * min(1.0, formula.size(formula.scale))
    r = 1.01 * formula.scale
    while formula.size(r) > floor:
        r *= 1.01
    return r


def sample_formula(formula: Formula, contact: float, collides: bool, cutoff: float) -> Samples:
    """Samples out to `cutoff`, from contact or from the repulsive core that no pair enters."""
    innermost = min(contact or math.inf, formula.scale / 100, cutoff / 100)
    attractive = formula.energy(np.array(innermost)) < 0
    if attractive and contact == 0:
        raise ValueError("an attraction between two points has no floor; give them a radius")
    start = contact if collides or attractive else innermost
    if cutoff <= start:
        raise ValueError(f"the cutoff, {cutoff:g}, must be beyond the contact distance, {start:g}")
    r = geomspace(start, cutoff, math.ceil(math.log(cutoff / start) / LOG_STEP) + 2)
    energy = formula.energy(r)
    energy -= energy[-1]
    first = max(int(np.argmax(energy < CORE_ENERGY)) - 1, 0)
    r, energy, force = r[first:], energy[first:], formula.force(r[first:])
    if collides and first > 0:
        inner = energy[0] + force[0] * (r[0] - contact)
        return np.r_[contact, r], np.r_[inner, energy], np.r_[force[0], force]
    return r, energy, force


def sample_table(r: Array, energy: Array | None, force: Array | None, cutoff: float) -> Samples:
    """Samples of the curve through a user's energies, forces or both, out to `cutoff`."""
    from scipy.interpolate import CubicHermiteSpline, PchipInterpolator, PPoly

    if energy is None:
        assert force is not None
        curve = PPoly(-np.array([np.diff(force) / np.diff(r), force[:-1]]), r).antiderivative()
    elif force is None:
        # Unlike a cubic spline, this invents no wells beside a steep wall.
        curve = PchipInterpolator(r, energy)
    else:
        _check_consistent(r, energy, force)
        curve = CubicHermiteSpline(r, energy, -force)
    fine = _subdivide(r, np.abs(curve(r[:-1], 3)), np.abs(np.diff(curve(r)) / np.diff(r)))
    fine = np.r_[fine[fine < cutoff * (1 - 1e-12)], cutoff]
    return fine, curve(fine) - curve(cutoff), -curve(fine, 1)


def _subdivide(r: Array, curvature: Array, force: Array) -> Array:
    """Split each interval until a straight line, which errs by curvature h^2 / 8, will do."""
    error = curvature * np.diff(r) ** 2 / 8
    allowed = TABLE_TOLERANCE * np.maximum(force, error / 4)
    pieces = np.ceil(np.sqrt(error / np.where(allowed > 0, allowed, 1))).clip(min=1).astype(int)
    intervals = zip(r[:-1], r[1:], pieces, strict=True)
    return np.concatenate([np.linspace(a, b, n, endpoint=False) for a, b, n in intervals])


def _check_consistent(r: Array, energy: Array, force: Array) -> None:
    drop, work = -np.diff(energy), np.diff(r) * (force[1:] + force[:-1]) / 2
    if np.abs(drop - work).sum() > 0.25 * np.abs(drop).sum():
        raise ValueError("the table's force is not -dU/dr of its energy; give just one of the two")
