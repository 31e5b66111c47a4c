"""Boundary terms far out in angle, where the partial waves cancel to noise.

Watson's transformation turns the sum over waves into an integral over the order ν = iμ,

    Σ_n weight_n(θ) f(ν_n) = ∫ f(ν) κ(μ, θ) dν,        κ ~ exp(−μθ),

on any path that runs between the real ν axis and the poles of f, the creeping waves. Two
straight legs leave a corner near the saddle, and the integrand falls along both, so nothing
cancels. The result falls as exp(−qL) and is inverted through the saddle q = L/2τ.

I_ν K_ν is not even in ν. It takes order ν on the right leg and −ν on the left, and the
difference leaves a third integral, the stem, from μ = 0 to the corner. Continued to infinity
the stem is G_free itself (Kontorovich and Lebedev), so in the shadow its other part gives G_abs.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import special

from ..quantities import Floats
from . import kernel
from .complex_order import bessel
from .kernel import Complexes
from .points import Points
from .rays import Move, Ray, bisect

# Fewer nodes in q will do once the saddle is FAR_SADDLE/√τ from the singularities.
TIME_NODES, FAR_TIME_NODES, FAR_SADDLE = 20, 12, 6.5
CLEARANCE = 3.0
LEG_RULE = special.roots_sh_legendre(36)
STEM_RULE = special.roots_sh_legendre(36)
CONE_NODES = 18
LEG_DIRECTION = np.exp(1j * np.pi / 3)
# Every integral stops where its integrand has fallen by exp(−DROP).
DROP = 30.0
# The corner stands back from the first pole, at the price of a factor exp(STANDOFF).
STANDOFF = 3.0


class Tail(NamedTuple):
    """Boundary terms over exp(log_scale − L²/4τ)."""

    log_scale: Floats
    moved: Floats  # G_ref − G_abs
    reacted: Floats  # G_ref − G_rad
    returned: Floats  # G_rad − G_abs
    met: Floats  # G_free − G_abs, or −G_abs where `hidden`


def saddle(p: Points, ray: Ray) -> Floats:
    return (p.x + ray.excess) / (2 * np.sqrt(p.tau))


def hidden(ray: Ray) -> NDArray[np.bool_]:
    """Where G_abs is the small part of G_free, and so the one to compute."""
    return ray.shadow & (ray.detour > 3)


def boundary_terms(dim: int, p: Points, ray: Ray, with_met: bool) -> Tail:
    """Arrays below have shape (point, node in q, node in μ). Without `with_met`, met is NaN."""
    move = p.move
    nodes = FAR_TIME_NODES if saddle(p, ray).min() > FAR_SADDLE else TIME_NODES
    path = kernel.contour(p.x + ray.excess, p.tau, nodes, CLEARANCE)
    q, c = path.q[..., None], path.q[:, 0].real
    R, R0, theta, excess, h = (a[:, None, None] for a in (p.R, p.R0, move.theta, ray.excess, p.h))
    b = _corner(move, c)
    standoff = (ray.impact - b) * _first_pole(c)
    corner = ray.impact[:, None, None] * _first_pole(q) - standoff[:, None, None]

    def outer_waves(mu: Complexes) -> Complexes:
        return _bessel(mu, q * R)[0] + _bessel(mu, q * R0)[0] + q * excess - mu * theta

    offset, weights, side = _legs(move, b, c)
    mu = corner + offset
    log_k, slope, ik = _bessel(mu, q, side if with_met else 0.0)
    exponent = outer_waves(mu) - 2 * log_k
    scale = exponent.real[:, :1].max(axis=2, keepdims=True)
    both = weights * np.exp(exponent - scale) * _angular_kernel(dim, mu, theta)
    Lambda = slope + (dim - 2) / 2

    def invert(terms: Complexes) -> Floats:
        return path.invert(terms.sum(axis=2))

    met = np.full_like(c, np.nan)
    if with_met:
        mu, weights = _stem(move, ray, corner, c)
        stem = np.exp(outer_waves(mu) - 2 * q + np.pi * mu - scale) * -np.expm1(-2 * np.pi * mu)
        met = invert(both * ik) + invert(weights / np.pi * stem * _angular_kernel(dim, mu, theta))
    return Tail(
        log_scale=scale[:, 0, 0] + (1 - dim / 2) * np.log(move.R * move.R0),
        moved=invert(both / Lambda),
        reacted=invert(both * kernel.reactive_share(h, Lambda) / Lambda),
        returned=invert(both * kernel.compliance(h, Lambda)),
        met=met,
    )


def _first_pole(q: NDArray[np.inexact]) -> NDArray[np.inexact]:
    """The least μ at which K'_iμ(q) = 0. The factor is a zero of Airy's Ai', over ∛2."""
    return q + 0.8086165174655018 * q ** (1 / 3)


def _corner(move: Move, c: Floats) -> Floats:
    """The corner's μ as a fraction of the first pole's: just short of the saddle or the pole."""
    pole = _first_pole(c)
    return bisect(
        lambda b: move.slack(b) * pole * (1 - b) > STANDOFF * b, np.zeros_like(c), np.ones_like(c)
    )


def _legs(move: Move, b: Floats, c: Floats) -> tuple[Complexes, Complexes, Floats]:
    """μ − corner, dν, and +1 on the right leg or −1 on the left. Nodes crowd near the pole."""
    pole, top, room = _first_pole(c), move.action(b), np.minimum(b, 1 - b)

    def matters(stretch: Floats) -> NDArray[np.bool_]:
        return pole * (move.action(b + room * np.expm1(stretch) * LEG_DIRECTION) - top) < DROP

    stretch = bisect(matters, np.zeros_like(c), np.full_like(c, 8.0))[:, None, None]
    gap = (pole * room)[:, None, None]
    nodes, weights = (np.tile(values, 2) for values in LEG_RULE)
    side = np.repeat([1.0, -1.0], nodes.size // 2)
    direction = np.where(side > 0, LEG_DIRECTION.conjugate(), LEG_DIRECTION)
    lengths = gap * stretch * np.exp(stretch * nodes) * weights
    return gap * np.expm1(stretch * nodes) * direction, 1j * side * direction * lengths, side


def _stem(move: Move, ray: Ray, corner: Complexes, c: Floats) -> tuple[Complexes, Complexes]:
    """μ and dμ on two panels that end at the corner, from below or, where hidden, from above."""
    b = corner[:, 0, 0].real / c
    top, upward = move.action(b, reflected=False), hidden(ray)
    far = bisect(
        lambda b: c * (move.action(b, reflected=False) - top) < DROP,
        b,
        np.where(upward, b + move.R + move.R0 + DROP / (c * move.theta), 0),
    )
    rise, fraction = (c * (far - b))[:, None, None], (far / b)[:, None, None]
    start = np.where(upward[:, None, None], corner + rise, corner * fraction)
    middle = (start + corner) / 2
    # In 3D the kernel has poles beside μ = 0, which a short first panel resolves.
    middle = np.where((start.real < 2) & (middle.real > 4), 4, middle)
    nodes, weights = STEM_RULE
    panels = ((start, middle - start), (middle, corner - middle))
    return (
        np.concatenate([low + width * nodes for low, width in panels], axis=2),
        np.concatenate([width * weights for _, width in panels], axis=2),
    )


def _angular_kernel(dim: int, mu: Complexes, theta: Floats) -> Complexes:
    """exp(μθ) κ(μ, θ).

    In 2D κ = cosh μ(π − θ) / (2π sinh πμ). In 3D κ = μ P_(iμ−½)(−cos θ) / (4π cosh πμ), and the
    conical function comes from Mehler's integral over the angles θ + t up to π.
    """
    rest = np.pi - theta
    if dim == 2:
        return (1 + np.exp(-2 * mu * rest)) / (-2 * np.pi * np.expm1(-2 * np.pi * mu))
    # With t = rest (1 − cos α) the integrand is smooth and even in α, as the midpoint rule likes.
    span = np.arccos(1 - DROP / np.maximum(mu.real * rest, DROP))
    total = np.zeros_like(mu)
    for node in (np.arange(CONE_NODES) + 0.5) / CONE_NODES:
        t = 2 * rest * np.sin(node * span / 2) ** 2
        measure = np.sqrt(np.sinc(t / (2 * np.pi)) * np.sinc((rest - t / 2) / np.pi))
        total += (np.exp(-mu * t) + np.exp(-mu * (2 * rest - t))) / measure
    return mu * total * span / (2 * np.pi**2 * CONE_NODES * (1 + np.exp(-2 * np.pi * mu)))


def _bessel(mu: Complexes, z: Complexes, side: Floats | float = 0.0) -> list[Complexes]:
    flat = (np.broadcast_to(values, mu.shape).flatten() for values in (mu, z, side))
    return [values.reshape(mu.shape) for values in bessel(*flat)]
