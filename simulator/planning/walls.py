"""The effective rates of particles that stay beside a reflecting wall."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..engine.boundaries import boost_for, wall_hindrance
from ..rules.gaps import Array
from ..rules.pairs import Pairs
from .census import is_slow, wrapped_points
from .clusters import Families

_MOST_SITES = 200
_BY_CHANCE = 3.0  # mobile particles' worth of contact area that walls may hide at one time


class WallRate(NamedTuple):
    pair: tuple[int, int]  # the slower species first
    factor: float  # on kon and koff, on average
    stated: bool  # they were written as effective rates


def wall_rates(
    pairs: Pairs, species: NDArray[np.int32], columns: tuple[Array, ...]
) -> Iterator[WallRate]:
    """The pairs whose rates the walls lower by a few times the tolerance."""
    model = pairs.model
    if model.box.dim == 2 or not any("reflecting" in faces for faces in model.box.faces):
        return
    families = Families(pairs)
    for pair, indices in pairs.channels.items():
        if pairs.resident[list(pair)].any():
            continue
        site, partner = pair if pairs.mobility[pair] <= 0.5 else pair[::-1]
        kinds = families.same[site] & (pairs.D.diagonal() <= pairs.D[site, site])
        for k in indices:
            if k in pairs.reversible and len(model.channels[k].products) == 1:
                kinds[model.channels[k].products] = True
        sites = np.flatnonzero(kinds[species])
        if not len(sites):
            continue
        sites = sites[:: len(sites) // _MOST_SITES + 1]
        heights = _heights(pairs, np.array([axis[sites] for axis in columns])) / pairs.contact[pair]
        if pairs.D[site, site] == 0:
            factor = _factor_at_rest(pairs, pair, heights)
        else:  # only the directions that the walls bar count, and only where that is no chance
            lost = 1 - _open_share(heights / pairs.mobility[partner, site])
            lasting = lost.sum() > _BY_CHANCE or (lost.min() > 0 and _stays(pairs, site))
            factor = 1 - float(lost.mean()) * lasting
        if factor < 1 - (2 if pairs.D[site, site] == 0 else 4) * pairs.tolerance:
            yield WallRate(
                (site, partner), factor, any(model.channels[k].effective for k in indices)
            )


def _heights(pairs: Pairs, points: Array) -> Array:
    """Over (side, axis, particle): the distance from each face that reflects."""
    box = pairs.model.box
    reflecting = np.array(box.faces).T[..., None] == "reflecting"
    return np.where(reflecting, [points, np.array(box.size)[:, None] - points], np.inf)


def _open_share(heights: Array) -> Array:
    """Of the directions of contact."""
    return (np.minimum(heights, 1).sum(axis=0) / 2).prod(axis=0)


def _stays(pairs: Pairs, site: int) -> bool:
    return bool(pairs.model.forces) or bool(is_slow(pairs)[site])


def _factor_at_rest(pairs: Pairs, pair: tuple[int, int], heights: Array) -> float:
    """The engine's boost allows for the nearer wall on each axis."""
    nearer, limit = (np.prod(one, 0) for one in np.vectorize(wall_hindrance)(heights.min(axis=0)))
    stated = pairs.stated[pair]
    boost = np.vectorize(boost_for)(stated, nearer, limit) if stated else 1.0
    escape = 1 - stated if stated else 1 / (1 + pairs.h[pair])
    return float(np.mean(1 / (escape / (boost * _open_share(heights)) + (1 - escape) / limit)))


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


def membrane_warnings(
    pairs: Pairs, species: NDArray[np.int32], columns: tuple[Array, ...]
) -> list[str]:
    """A closed surface hides part of a fixed volume particle, and nothing makes up for that."""
    model, found = pairs.model, []
    shapes = [one.shape for one in model.surfaces if one.outside is not None]
    for pair, indices in pairs.channels.items() if shapes else ():
        site = min(pair, key=lambda k: pairs.D[k, k])
        sites = np.flatnonzero(species == site)[:_MOST_SITES]
        stated = any(model.channels[k].effective for k in indices)
        if (
            stated
            and len(sites)
            and pairs.D[site, site] == 0
            and not pairs.resident[list(pair)].any()
        ):
            points = wrapped_points(pairs, columns, sites)
            heights = np.min([abs(shape.distance(points)) for shape in shapes], axis=0)
            area, limit = np.vectorize(wall_hindrance)(heights / pairs.contact[pair])
            escape = 1 / (1 + pairs.h[pair])
            if np.mean(1 / (escape / area + (1 - escape) / limit)) < 1 - 2 * pairs.tolerance:
                found.append(
                    f"a surface hides part of {model.names[site]}, so {pairs.name(*pair)} is "
                    "slower than its kon; put it `on` the surface, or further from it"
                )
    return found
