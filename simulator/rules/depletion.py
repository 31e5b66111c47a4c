"""A crowd presses two particles together, which the test of a lone pair partly misses."""

from typing import NamedTuple

import numpy as np

from ..engine.pairs.estimates import depletion_gain
from .gaps import Array
from .pairs import Pairs
from .resolution import Resolution

# By dimension, fitted to rates and binding constants in crowds. A pair that reacts starts from a
# mean gap of 0.75 sqrt(tau), and over half of the crowd's pushes come too late for its test.
_MISSED = {2: 0.47, 3: 0.56}
_LEAST_FREE = 0.25  # of the volume. Immobile particles may overlap, and so seem to fill more


class Depletion(NamedTuple):
    """Matrices over (species, species), which are 0 for a pair that cannot react."""

    slope: Array  # the share of its reactions that a pair misses in a short time, over sqrt(tau)
    most: Array  # that share in a long time, which is 1 - 1 / g at contact

    def gain(self, tau: Array) -> Array:
        return np.asarray(depletion_gain(self.slope, self.most, tau))


def depletion_of(pairs: Pairs, resolution: Resolution, dt: float) -> Depletion:
    """From the volumes that a pair in contact shuts each kind of bystander out of."""
    dim, radius = pairs.model.box.dim, pairs.contact.diagonal() / 2
    slope, most = np.zeros((2, *pairs.D.shape))
    i, j = np.nonzero((pairs.h > 0) & (pairs.model.run.scheme != "published"))
    # Paths go in short pieces near a cluster, and feel it for themselves.
    pressing = pairs.collides & (np.minimum(resolution.longest, resolution.longest.T) >= dt)
    counts = resolution.counts * pressing[i] * pressing[j]  # over (pair, bystander)
    free = np.maximum(1 - counts @ pairs.packing, _LEAST_FREE)
    a, own, other = pairs.contact[i, j, None], pairs.contact[i], pairs.contact[j]
    waist = (a**2 + own**2 - other**2) / (2 * a)
    lens = _cap(own, waist, dim) + _cap(other, a - waist, dim)
    share, product = pairs.mobility[i, j, None], _product_radii(pairs)[i, j, None] + radius
    section = share * _section(own, waist, product, share * a, dim)
    section += (1 - share) * _section(other, a - waist, product, (1 - share) * a, dim)
    densities = counts / pairs.model.box.volume
    slope[i, j] = _MISSED[dim] * (densities * section * a).sum(axis=1) / free**2
    most[i, j] = -np.expm1(-(densities * lens).sum(axis=1) / free)
    return Depletion(slope, most)


def _product_radii(pairs: Pairs) -> Array:
    """Of the complex that a pair needs room for, or 0."""
    radii = np.zeros(pairs.D.shape)
    for k in pairs.reversible:
        channel = pairs.model.channels[k]
        if len(channel.reactants) == 2 and len(channel.products) == 1:
            i, j = channel.reactants
            radius = pairs.model.species[channel.products[0]].radius
            radii[i, j] = radii[j, i] = max(radii[i, j], radius)
    return radii


def _cap(radius: Array, offset: Array, dim: int) -> Array:
    """The part of a ball that lies beyond a plane at an offset from its centre."""
    offset = np.clip(offset, -radius, radius)
    if dim == 2:
        rim = np.sqrt(radius**2 - offset**2)
        return radius**2 * np.arctan2(rim, offset) - offset * rim
    return np.pi * (radius - offset) ** 2 * (2 * radius + offset) / 3


def _section(radius: Array, waist: Array, product: Array, distance: Array, dim: int) -> Array:
    """The area that a crowd presses on: a ball's, up to its partner or its product's ball."""
    cut = (distance**2 + radius**2 - product**2) / np.maximum(2 * distance, 1e-30)
    squared = np.maximum(radius**2 - np.minimum(waist, cut) ** 2, 0)
    return np.pi * squared if dim == 3 else 2 * np.sqrt(squared)
