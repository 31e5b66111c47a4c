"""The engine's rows for the bystanders that press each reactive pair together."""

import numpy as np
from numpy.typing import NDArray

from ..engine.parameters import MIXED, Crowder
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
    # Pairs that are only sampled are too dilute to feel a crowd.
    crowded = (pairs.h > 0) & (resolution.sampling(pairs, dt) == 1) & (pairs.kind != MIXED)
    crowded &= ~resolution.as_points(pairs, dt) & (pairs.model.run.scheme != "published")
    i, j = np.nonzero(np.triu(crowded))
    radius, flat = pairs.contact.diagonal() / 2, pairs.dims[i, j, None] == 2
    a, own, other = pairs.contact[i, j, None], pairs.contact[i], pairs.contact[j]
    waist = (a**2 + own**2 - other**2) / (2 * a)
    lens = _cap(own, waist, flat) + _cap(other, a - waist, flat)
    share, product = pairs.mobility[i, j, None], _product_radii(pairs)[i, j, None] + radius
    section = share * _section(own, waist, product, share * a, flat)
    section += (1 - share) * _section(other, a - waist, product, (1 - share) * a, flat)

    near = pairs.collides & pairs.together & (pairs.kind != MIXED)
    pressing = near[i] & near[j] & (radius > 0) & (radius <= _LARGEST * a)
    rows = np.zeros(pressing.sum(), Crowder.dtype())
    rows["species"], rows["lens"] = np.nonzero(pressing)[1], (lens / pairs.rooms)[pressing]
    rows["slope"] = (np.where(flat, _MISSED[2], _MISSED[3]) * (section * a) / pairs.rooms)[pressing]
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


def _cap(radius: Array, offset: Array, flat: NDArray[np.bool_]) -> Array:
    """The part of a ball that lies beyond a plane at an offset from its centre."""
    offset = np.clip(offset, -radius, radius)
    rim = np.sqrt(radius**2 - offset**2)
    segment = radius**2 * np.arctan2(rim, offset) - offset * rim
    return np.where(flat, segment, np.pi * (radius - offset) ** 2 * (2 * radius + offset) / 3)


def _section(
    radius: Array, waist: Array, product: Array, distance: Array, flat: NDArray[np.bool_]
) -> Array:
    """The area that a crowd presses on: a ball's, up to its partner or its product's ball."""
    cut = (distance**2 + radius**2 - product**2) / np.maximum(2 * distance, 1e-30)
    squared = np.maximum(radius**2 - np.minimum(waist, cut) ** 2, 0)
    return np.where(flat, 2 * np.sqrt(squared), np.pi * squared)
