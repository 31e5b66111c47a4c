"""The angle-dependent quantities by `direct`: the partial-wave sum, or else the far tail."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from ..quantities import Floats
from . import far_tail, kernel, routes
from .free import log_free
from .points import Mask, Points
from .radial import green_from, over_free
from .rays import Ray, shortest_ray
from .wave_sum import MET, MOVED, REACTED, RETURNED, wave_sums

# A sum that has cancelled below this fraction of its peak has too few digits left.
RESOLVED = 1e-3
TAIL_BATCH = 64


def p_reac(dim: int, p: Points) -> Floats:
    (moved, reacted), resolved = _resolved_sums("p_reac", dim, p, MOVED, REACTED)
    values = reacted / np.where(resolved, moved, 1)
    for at, ray in _rays(p, ~resolved):
        tail = far_tail.boundary_terms(dim, p.select(at), ray, with_met=False)
        values[at] = tail.reacted / tail.moved
    return values


def p_enc(dim: int, p: Points) -> Floats:
    (met,), resolved = _resolved_sums("p_enc", dim, p, MET)
    values = np.zeros(p.size)
    values[resolved] = over_free(dim, p.select(resolved), met[resolved])
    for at, ray in _rays(p, ~resolved):
        values[at] = _tail_ratios("p_enc", dim, p.select(at), ray)
    return values


def green(dim: int, p: Points) -> Floats:
    (met, returned), resolved = _resolved_sums("green", dim, p, MET, RETURNED)
    values = np.exp(log_free(dim, p.R, p.R0, p.tau, p.theta))
    for at, ray in _rays(p, ~resolved & (values > 0)):
        values[at] *= _tail_ratios("green", dim, p.select(at), ray)
    values[resolved] = green_from(dim, p.select(resolved), met[resolved], returned[resolved])
    return values


def angular_cdf(dim: int, p: Points) -> Floats:
    part, whole = _sums("angular_cdf", dim, p, (MOVED,))
    values = np.divide(part[0], whole[0], out=np.ones(p.size), where=whole[0] > 0)
    # Where the mass beyond θ is below rounding, the sum would wobble about 1.
    close = np.flatnonzero(values > 1 - 1e-11)
    if close.size:
        values[close[shortest_ray(p.select(close).move).depth > routes.CDF_DEPTH]] = 1
    return values


def needs_tail(name: str, dim: int, p: Points) -> Mask:
    """Where a value would take the far tail. A long sum is not tried, since its ray tells."""
    short = kernel.wave_count(p.R, p.R0, p.tau) <= routes.SHORT_SUM
    first, lost = MOVED if name == "p_reac" else MET, ~short
    lost[short] = ~_resolved_sums(name, dim, p.select(short), first)[1]
    if name == "green":
        lost &= np.exp(log_free(dim, p.R, p.R0, p.tau, p.theta)) > 0
    if lost.any():
        ray = shortest_ray(p.select(lost).move)
        deep = short[lost] | (ray.depth > -np.log(RESOLVED))
        lost[lost] = deep & routes.boundary_matters(name, ray)
    return lost


def _sums(name: str, dim: int, p: Points, terms: tuple[int, ...]) -> Floats:
    """`wave_sums`, of shape (2, term, point), and zero at the points not worth trying."""
    results, tried = np.zeros((2, len(terms), p.size)), routes.summed(name, p)
    if tried.any():
        p = p.select(tried)
        q, weights = kernel.contour(p.x, p.tau, clearance=_clearance(dim, p.tau))
        rows = np.stack([p.R, p.R0, p.h, p.move.theta], axis=1)
        counts, cumulative = kernel.wave_count(p.R, p.R0, p.tau), name == "angular_cdf"
        results[..., tried] = wave_sums(dim, q, weights, rows, counts, np.array(terms), cumulative)
    return results


def _clearance(dim: int, tau: Floats) -> kernel.Reals:
    """In 3D there is no cut, and the poles lie left of Re q = −0.4.

    So at large τ the line can near the origin, where its terms cancel fifty times less.
    """
    if dim == 2:
        return kernel.CLEARANCE
    return np.maximum(kernel.CLEARANCE - 0.4 * np.sqrt(tau), 0.25)[:, None]


def _resolved_sums(name: str, dim: int, p: Points, *terms: int) -> tuple[Floats, Mask]:
    """The scaled terms, and where the first of them has kept its digits."""
    sums, peaks = _sums(name, dim, p, terms)
    return sums, sums[0] > RESOLVED * peaks[0]


def _rays(p: Points, chosen: Mask) -> Iterator[tuple[NDArray[np.intp], Ray]]:
    """The chosen points' indices and rays, in batches that need like numbers of nodes."""
    indices = np.flatnonzero(chosen)
    if indices.size:
        far = p.select(indices)
        rays = shortest_ray(far.move)
        order = np.argsort(far_tail.saddle(far, rays))
        for start in range(0, indices.size, TAIL_BATCH):
            batch = order[start : start + TAIL_BATCH]
            yield indices[batch], rays.select(batch)


def _tail_ratios(name: str, dim: int, p: Points, ray: Ray) -> Floats:
    """p_enc, or green over free."""
    values = (ray.shadow if name == "p_enc" else ~ray.shadow).astype(float)
    needed = routes.boundary_matters(name, ray)
    if not needed.any():
        return values
    p, ray = p.select(needed), ray.select(needed)
    tail = far_tail.boundary_terms(dim, p, ray, with_met=True)
    scale = np.exp(tail.log_scale - ray.detour + dim / 2 * np.log(4 * np.pi * p.tau))
    met, hidden = scale * tail.met, far_tail.hidden(ray)
    if name == "p_enc":
        values[needed] = hidden + met
    else:
        absorbed = np.where(np.minimum(p.R, p.R0) == 1, 0, ~hidden - met)
        values[needed] = absorbed + scale * tail.returned
    return values
