"""The `quadrature` method: the real-axis integrals of arXiv:1107.0270, section 4.1.

    G = Σ_n weight_n(θ) ∫ exp(−τx²) C_n(R, x) C_n(R0, x) x dx

The integrands oscillate, so the error is absolute. Each integral carries an estimate of it, and
a ratio that it would spoil is refused.
"""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..quantities import Floats
from . import real_axis
from .free import log_free
from .kernel import SOLID_ANGLE, angular_integrals, angular_weights
from .method import USE_DIRECT, Method, refuse_whole_step
from .points import Points
from .rays import shortest_ray
from .real_axis import X_MIN, Boundary, Cylinder

TAU = (0.01, 10.0)
TOLERANCE = 1e-8
# In units of √τ. Waves and nodes both grow in proportion to the distance.
MAX_DISTANCE = 150
# Where exp(−τx²) is cut off, in units of 1/√τ.
REACH = 6.3
# The error of an integral, over the integral of its integrand's magnitude.
ROUNDING = 2e-15


@dataclass(frozen=True)
class Quadrature(Method):
    def __post_init__(self) -> None:
        refuse_whole_step(self.name, "quadrature")

    def check(self, p: Points) -> None:
        p.require_tau(*TAU, "quadrature", USE_DIRECT)
        rule = f"quadrature needs distances up to {MAX_DISTANCE} sqrt(tau)"
        p.require_distances(MAX_DISTANCE * np.sqrt(p.tau), rule, USE_DIRECT)

    def seconds(self, p: Points) -> Floats:
        if self.name == "free":
            return np.full(p.size, 1e-7)
        if self.name in ("rate", "volume"):
            return np.full(p.size, 1.1e-4)
        distance = np.maximum(p.R, p.R0) / np.sqrt(p.tau)
        waves = 0 if p.theta is None else 8 * distance + 30
        each = 1.8e-6 if self.name in ("survival", "reacted") else 3.6e-6
        return (300 + 25 * distance) * (each + 1.6e-7 * waves)

    def compute(self, p: Points) -> Floats:
        if self.name == "free":
            return np.exp(log_free(self.dim, p.R, p.R0, p.tau, p.theta))
        values = _decided_p_enc(p) if self.name == "p_enc" else np.full(p.size, np.nan)
        for i in np.flatnonzero(np.isnan(values)):
            point = p.select(slice(i, i + 1))
            values[i], error = getattr(_Integrals(self.dim, point), self.name)()
            rule = f"{self.name} is lost in quadrature's rounding error this far into the tail"
            field = "R0" if p.theta is None else "theta"
            point.require(np.array([error <= TOLERANCE]), field, rule, USE_DIRECT)
        return values


def _decided_p_enc(p: Points) -> Floats:
    """0 or 1 where p_enc is within exp(−25) of it (see `routes.boundary_matters`), else NaN."""
    ray = shortest_ray(p.move)
    return np.where(ray.detour > 25, ray.shadow, np.nan)


class Estimate(NamedTuple):
    value: float
    error: float

    def over(self, other: "Estimate") -> "Estimate":
        if other.value <= other.error:
            return Estimate(math.nan, math.inf)
        ratio = self.value / other.value
        return Estimate(ratio, (self.error + abs(ratio) * other.error) / other.value)

    def minus(self, other: "Estimate") -> "Estimate":
        return Estimate(self.value - other.value, self.error + other.error)


ONE = Estimate(1.0, 0.0)


class _Integrals:
    """The quantities at one point, as methods. Errors are relative where the promise is."""

    def __init__(self, dim: int, point: Points) -> None:
        self.dim, self.point = dim, point
        self.R, self.R0, self.tau, self.h = (values.item() for values in point[:4])
        # Rounded, so that nearby points share one rule and its Bessel values.
        end = 2 ** (math.ceil(4 * math.log2(REACH / math.sqrt(self.tau))) / 4)
        width = 2 ** (math.floor(2 * math.log2(min(12 / (self.R + self.R0), end / 4))) / 2)
        top = real_axis.turning_order(end * min(self.R, self.R0))
        self.waves = 1 if point.theta is None else 16 * math.ceil(top / 16)
        self.rule = real_axis.rule(dim, width, end, self.waves)
        self.x = self.rule.x

    def green(self) -> Estimate:
        value, error = self._green(self.h)
        return Estimate(value if value > error else 0.0, 0.0)

    def p_enc(self) -> Estimate:
        p = self.point
        free = np.exp(log_free(self.dim, p.R, p.R0, p.tau, p.theta)).item()
        return ONE.minus(self._green(math.inf).over(Estimate(free, 0.0)))

    def p_reac(self) -> Estimate:
        ref, rad, absorbed = (self._green(h) for h in (0.0, self.h, math.inf))
        return ref.minus(rad).over(ref.minus(absorbed))

    def angular_cdf(self) -> Estimate:
        moved = self._product(0.0) - self._product(math.inf)
        size = np.abs(self._product(0.0))
        weights = angular_integrals(self.dim, self.point.move.theta, self.waves)
        return self._integrate(moved * weights, size * weights).over(
            self._integrate(moved[:1], size[:1])
        )

    def radial_cdf(self) -> Estimate:
        within = self._mass_within(0.0).minus(self._mass_within(math.inf))
        return within.over(ONE.minus(self._survival(math.inf)))

    def survival(self) -> Estimate:
        return self._survival(self.h)

    def reacted(self) -> Estimate:
        reacted = ONE.minus(self._survival(self.h))
        return Estimate(reacted.value, reacted.over(reacted).error / 2)

    def rate(self) -> Estimate:
        slope = Boundary.of(self.rule, self.h).slope
        decaying = self._integrate((slope / self.x) ** 2).value
        return Estimate(SOLID_ANGLE[self.dim] * (self._steady_flux(self.h) + decaying), 0.0)

    def volume(self) -> Estimate:
        """The rate's time integral has no Gaussian factor, but it does not oscillate either."""
        rule = real_axis.rule(self.dim, math.inf, 1e12, 1)
        slope = Boundary.of(rule, self.h).slope[0]
        decaying = rule.weights @ (-np.expm1(-self.tau * rule.x**2) * slope**2 / rule.x**3)
        steady = self.tau * self._steady_flux(self.h)
        return Estimate(SOLID_ANGLE[self.dim] * (steady + decaying), 0.0)

    @cached_property
    def _at_end(self) -> Cylinder:
        return real_axis.cylinder(self.dim, self.R * self.x, self.waves)

    @cached_property
    def _at_start(self) -> Cylinder:
        return real_axis.cylinder(self.dim, self.R0 * self.x, self.waves)

    @cached_property
    def _angular_weights(self) -> Floats | float:
        if self.point.theta is None:
            return 1 / SOLID_ANGLE[self.dim]
        return angular_weights(self.dim, self.point.theta, self.waves)

    def _integrate(self, integrand: Floats, size: Floats | None = None) -> Estimate:
        """Σ_n ∫ exp(−τx²) integrand x dx. `size` is the integrand's before any cancellation."""
        weights = self.rule.weights * self.x * np.exp(-self.tau * self.x**2)
        magnitude = np.abs(integrand if size is None else size).sum(axis=0) @ weights
        return Estimate(float(integrand.sum(axis=0) @ weights), ROUNDING * float(magnitude))

    def _product(self, h: float) -> Floats:
        boundary = Boundary.of(self.rule, h)
        product = boundary.combine(self._at_end) * boundary.combine(self._at_start)
        return product * (self.R * self.R0) ** (1 - self.dim / 2)

    def _green(self, h: float) -> Estimate:
        return self._integrate(self._product(h) * self._angular_weights)

    def _start(self, boundary: Boundary) -> Floats:
        return boundary.combine(self._at_start) * self.R0 ** (1 - self.dim / 2)

    def _mass_within(self, h: float) -> Estimate:
        """Bessel's equation gives ∫ C r^(d−1) dr from 1 to R as (C'(1) − R^(d−1) C'(R))/x²."""
        boundary = Boundary.of(self.rule, h)
        outer = self.R ** (self.dim / 2) * self.x * boundary.combine(self._at_end, shift=1)
        start = self._start(boundary) / self.x**2
        size = start * (np.abs(outer) + boundary.slope)
        return self._integrate(start * (boundary.slope + outer), size)

    def _survival(self, h: float) -> Estimate:
        boundary = Boundary.of(self.rule, h)
        decaying = self._integrate(self._start(boundary) * boundary.slope / self.x**2)
        # The part below X_MIN follows the steady solution, whose slope at contact is the flux.
        profile = math.log(self.R0) if self.dim == 2 else 1 - 1 / self.R0
        h = max(h, 1e-300)
        steady = self._steady_flux(h) * (1 / h + profile)
        return Estimate(decaying.value + steady, decaying.error + ROUNDING)

    def _steady_flux(self, h: float) -> float:
        """The part of k/Ω from x < X_MIN. In 2D its integrand is as slow as 1/(x ln²x)."""
        if self.dim == 3:
            steady = 1 / (1 + 1 / h)
            return steady + 2 / math.pi * steady**2 * X_MIN
        return 2 / math.pi * math.atan(math.pi / 2 / (1 / h - math.log(X_MIN / 2) - np.euler_gamma))
