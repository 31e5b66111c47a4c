"""The radial quantities by `direct`: closed forms in 3D, otherwise the contour with one wave."""

from functools import cached_property

import numpy as np
from scipy import special

from ..quantities import Floats
from . import closed_form, kernel
from .free import log_free, log_prefactor
from .kernel import SOLID_ANGLE, Complexes
from .points import Points


class RadialForms:
    """The quantities, as methods, in terms of a few inverse transforms that a subclass supplies.

    Those that depend on distance are scaled by exp(x²/4τ).
    """

    def __init__(self, dim: int, points: Points) -> None:
        self.dim, self.p = dim, points

    def met(self) -> Floats:
        """G_free − G_abs."""
        raise NotImplementedError

    def returned(self) -> Floats:
        """G_rad − G_abs."""
        raise NotImplementedError

    def beyond(self) -> Floats:
        """The mass of G_ref − G_abs beyond R."""
        raise NotImplementedError

    def reacted(self) -> Floats:
        raise NotImplementedError

    def at(self, points: Points) -> "RadialForms":
        return type(self)(self.dim, points)

    def survival(self) -> Floats:
        return 1 - self.reacted()

    def p_enc(self) -> Floats:
        return over_free(self.dim, self.p, self.met())

    def green(self) -> Floats:
        return green_from(self.dim, self.p, self.met(), self.returned())

    def radial_cdf(self) -> Floats:
        p = self.p
        whole = self.at(p._replace(R=np.ones_like(p.R))).beyond()
        return 1 - np.exp(-(p.R - 1) * (p.x + (p.R0 - 1)) / (4 * p.tau)) * self.beyond() / whole


def over_free(dim: int, p: Points, scaled: Floats) -> Floats:
    """A boundary term over G_free, from the term times exp(x²/4τ)."""
    prefactor = log_prefactor(dim, p.R, p.R0, p.tau, p.theta)
    return scaled * np.exp(-(p.R - 1) * (p.R0 - 1) / p.tau - prefactor)


def green_from(dim: int, p: Points, met: Floats, returned: Floats) -> Floats:
    """G_rad, from G_free − G_abs and G_rad − G_abs, both times exp(x²/4τ)."""
    absorbed = np.where(np.minimum(p.R, p.R0) == 1, 0, 1 - over_free(dim, p, met))
    return np.exp(log_free(dim, p.R, p.R0, p.tau, p.theta)) * absorbed + returned * decay(p)


def decay(p: Points) -> Floats:
    return np.exp(-(p.x**2) / (4 * p.tau))


class ByContour(RadialForms):
    """Wave 0 of the contour kernel."""

    def __init__(self, dim: int, points: Points) -> None:
        super().__init__(dim, points)
        self.path = kernel.contour(points.x, points.tau)
        self.q, self.h = self.path.q, points.h[:, None]
        self.Lambda = kernel.Waves(dim, self.q, 1).Lambda[0]

    @cached_property
    def both(self) -> Complexes:
        end, start = (kernel.phi0(self.dim, self.q, r[:, None]) for r in (self.p.R, self.p.R0))
        return end * start

    @cached_property
    def share(self) -> Complexes:
        return kernel.reactive_share(self.h, self.Lambda)

    def met(self) -> Floats:
        far = np.abs(self.q) > 1e6
        near = np.where(far, 1, self.q)
        slope = np.where(far, self.q - 0.5, near * special.ive(1, near) / special.ive(0, near))
        slope -= far / (8 * self.q)
        return self.path.invert(self.both / (slope + self.Lambda)) / SOLID_ANGLE[2]

    def returned(self) -> Floats:
        transform = self.both * kernel.compliance(self.h, self.Lambda)
        return self.path.invert(transform) / SOLID_ANGLE[self.dim]

    def beyond(self) -> Floats:
        R = self.p.R
        outward = kernel.k_ratios(self.dim, self.q * R[:, None], 1)[0] / self.q
        return R ** (self.dim - 1) * self.path.invert(self.both * outward / self.Lambda)

    def p_reac(self) -> Floats:
        moved = self.both / self.Lambda
        return self.path.invert(moved * self.share) / self.path.invert(moved)

    def reacted(self) -> Floats:
        start = kernel.phi0(self.dim, self.q, self.p.R0[:, None])
        return decay(self.p) * self.path.invert(start * self.share / self.q**2)

    def rate(self) -> Floats:
        return SOLID_ANGLE[self.dim] * self.path.invert(self.Lambda / self.q**2 * self.share)

    def volume(self) -> Floats:
        return SOLID_ANGLE[self.dim] * self.path.invert(self.Lambda / self.q**4 * self.share)


class ByClosedForm(RadialForms):
    """3D. The two integrals, whose closed forms cancel at small τ, are left to the contour."""

    def met(self) -> Floats:
        return closed_form.met(self.p)

    def returned(self) -> Floats:
        return closed_form.returned(self.p)

    def p_reac(self) -> Floats:
        return closed_form.p_reac(self.p)

    def reacted(self) -> Floats:
        return closed_form.reacted(self.p)

    def rate(self) -> Floats:
        return closed_form.rate(self.p)

    def beyond(self) -> Floats:
        return ByContour(3, self.p).beyond()

    def volume(self) -> Floats:
        return ByContour(3, self.p).volume()
