"""The engine's rows for the bystanders that press each reactive pair together."""

import numpy as np

from ..engine.parameters import Crowder
from ..engine.toolkit.structs import Rows
from .gaps import Array
from .pairs import Pairs
from .resolution import Resolution

# By dimension, fitted to rates and binding constants in crowds. A pair that reacts starts from a
# mean gap of 0.75 sqrt(tau), and over half of the crowd's pushes come too late for its test.
_MISSED = {2: 0.47, 3: 0.56}
_LARGEST = 4.0  # radius, in the pair's contact distances. Larger bodies limit the step instead


def crowder_rows(
    pairs: Pairs, resolution: Resolution, dt: float
) -> tuple[Rows, dict[tuple[int, int], range]]:
    """The rows, and each pair's range of them."""
    box, radius = pairs.model.box, pairs.contact.diagonal() / 2
    # Pairs that are only sampled are too dilute to feel a crowd.
    crowded = (pairs.h > 0) & (resolution.sampling(pairs, dt) == 1)
    crowded &= ~resolution.as_points(pairs, dt) & (pairs.model.run.scheme != "published")
    i, j = np.nonzero(np.triu(crowded))
    a, own, other = pairs.contact[i, j, None], pairs.contact[i], pairs.contact[j]
    waist = (a**2 + own**2 - other**2) / (2 * a)
    lens = _cap(own, waist, box.dim) + _cap(other, a - waist, box.dim)
    share, product = pairs.mobility[i, j, None], _product_radii(pairs)[i, j, None] + radius
    section = share * _section(own, waist, product, share * a, box.dim)
    section += (1 - share) * _section(other, a - waist, product, (1 - share) * a, box.dim)

    pressing = pairs.collides[i] & pairs.collides[j] & (radius > 0) & (radius <= _LARGEST * a)
    rows = np.zeros(pressing.sum(), Crowder.dtype())
    rows["species"], rows["lens"] = np.nonzero(pressing)[1], lens[pressing] / box.volume
    rows["slope"] = _MISSED[box.dim] * (section * a)[pressing] / box.volume
    longest = np.minimum(resolution.longest, resolution.longest.T)
    piece = np.minimum(np.minimum(longest[i], longest[j]), dt)
    rows["root"] = np.sqrt(pairs.tau(1.0)[i, j, None] * piece)[pressing]
    edges = np.r_[0, np.cumsum(pressing.sum(axis=1))]
    return rows, {(int(i[k]), int(j[k])): range(*edges[k : k + 2]) for k in range(len(i))}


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
