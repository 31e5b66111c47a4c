"""The effective rates of immobile particles beside a reflecting wall."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..engine.boundaries import boost_for, wall_hindrance
from ..rules.gaps import Array
from ..rules.pairs import Pairs
from .clusters import Families

_MOST_SITES = 200


class WallRate(NamedTuple):
    pair: tuple[int, int]  # the immobile species first
    factor: float  # on kon and koff, on average
    stated: bool  # they were written as effective rates


def wall_rates(
    pairs: Pairs, species: NDArray[np.int32], columns: tuple[Array, ...]
) -> Iterator[WallRate]:
    """The pairs whose rates the walls lower by over twice the tolerance."""
    model, immobile = pairs.model, pairs.D.diagonal() == 0
    walls = [
        (axis, side * model.box.size[axis])
        for axis, faces in enumerate(model.box.faces)
        for side in (0, 1)
        if faces[side] == "reflecting"
    ]
    if model.box.dim == 2 or not walls:
        return
    for pair, indices in pairs.channels.items():
        site, partner = pair if immobile[pair[0]] else pair[::-1]
        sites = np.flatnonzero((Families(pairs).same[site] & immobile)[species])
        if not (immobile[site] and len(sites)):
            continue
        sites = sites[:: len(sites) // _MOST_SITES + 1]
        heights = np.full((3, len(sites)), np.inf)
        for axis, wall in walls:
            heights[axis] = np.minimum(heights[axis], np.abs(columns[axis][sites] - wall))
        area, limit = (
            np.prod(shares, axis=0)
            for shares in np.vectorize(wall_hindrance)(heights / pairs.contact[pair])
        )
        stated, escape = pairs.stated[pair], 1 / (1 + pairs.h[pair])
        boost = np.vectorize(boost_for)(stated, area, limit) if stated else 1.0
        escape = 1 - stated if stated else escape
        factor = float(np.mean(1 / (escape / (boost * area) + (1 - escape) / limit)))
        if factor < 1 - 2 * pairs.tolerance:
            yield WallRate(
                (site, partner), factor, any(model.channels[k].effective for k in indices)
            )


def describe(pairs: Pairs, rate: WallRate) -> str:
    return (
        f"beside its reflecting wall, the effective rates of {pairs.name(*rate.pair)} and of its "
        f"way back are {rate.factor:.2g} times those in solution"
    )


def wall_warnings(
    pairs: Pairs, species: NDArray[np.int32], columns: tuple[Array, ...]
) -> list[str]:
    return [
        f"{describe(pairs, rate)}, and the stated ones cannot be kept; lower kon, raise the radii "
        "or D, keep the complex immobile, or move the particle off the wall"
        for rate in wall_rates(pairs, species, columns)
        if rate.stated
    ]
