"""What each surface is to each species: what it lets through, and how fine a path must be."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..engine.parameters import INSIDE, MIXED, NONE, OUTSIDE, Passage
from ..engine.surfaces.pace import spread_beside
from ..engine.toolkit.structs import Rows
from ..geometry.shapes import Capsule, Cylinder, Face, Sphere
from ..model.region import Region
from .gaps import Array
from .pairs import Pairs
from .surfaces import least_scale

# Spreads, over the feature size and the root of the tolerance: of any piece near a surface, and of
# one that a surface nearly absorbs, if that is smooth or has edges.
_COARSE, _FINE, _FINE_AT_EDGES = 1.6, 1.0, 0.5
_IN_TUBE = 1.25  # times the first, as a tube bends only one way
_BALANCED = 2.4  # the same over the tolerance, where the surface lets such particles go too
_WEAK = 0.6  # kappa spread / D, up to which only the moves that bounce are taken
_RIM, _WEAK_RIM = 2.0, 10.0  # a spread over the tolerance: over a patch's size, and over D / kappa
_ACROSS_BOX, _ALONG_BOX = 0.35, 0.33  # of the box: a spread that meets no far image of a face
_FREE = 1e200  # a permeability
_RESISTANCE = 2 / 3  # of a compartment's own, over the tolerance: what a membrane may add


class Crossing(NamedTuple):
    species: int
    surface: int
    side: int  # from which
    rate: float
    reversible: bool


def crossings(pairs: Pairs) -> Iterator[Crossing]:
    """Each way through a surface that is not transparent.

    Where both are so fast that the membrane is no barrier, they are lowered together, to where
    its resistance is still within the tolerance.
    """
    for one in pairs.model.transport:
        rates = {INSIDE: one.outward, OUTSIDE: one.inward}
        slower, D = min(rates.values()), pairs.model.species[one.species].D
        if pairs.transparent[one.species, one.surface] or D == 0:
            continue
        if math.isinf(slower):
            rates, slower = dict.fromkeys(rates, _FREE), _FREE
        elif math.isinf(max(rates.values())):  # whatever takes the slow way is back at once
            rates, slower = {side: rate for side, rate in rates.items() if rate > slower}, 0.0
        enough = D / (_RESISTANCE * pairs.tolerance * depth_beside(pairs, one.surface))
        factor = enough / slower if slower > enough else 1.0
        for side, rate in rates.items():
            if rate > 0:
                yield Crossing(one.species, one.surface, side, rate * factor, slower > 0)


def depth_beside(pairs: Pairs, surface: int) -> float:
    """Volume over area, of the shallower compartment that a surface bounds."""
    model, one = pairs.model, pairs.model.surfaces[surface]
    volumes = (model.compartment_volumes[k] for k in (one.inside, one.outside) if k is not None)
    return min(volume for volume in volumes if volume > 0) / one.shape.area


def reactivities(pairs: Pairs) -> Array:
    """Over (species, surface, side): kappa, of all that takes a lone particle there."""
    model = pairs.model
    kappa = np.zeros((len(model.species), len(model.surfaces), 2))
    for crossing in crossings(pairs):
        kappa[crossing.species, crossing.surface, crossing.side] += crossing.rate
    for channel in filter(pairs.is_touch, model.channels):
        side, rate = pairs.touching(channel)
        kappa[
            channel.reactants[0], list(channel.on or ()), slice(None) if side == NONE else side
        ] += rate
    return kappa


def reacts_at(pairs: Pairs) -> NDArray[np.bool_]:
    """Over (species, surface): whether one in the volume reacts with it, or with its residents."""
    reacting = reactivities(pairs).max(axis=-1, initial=0) > 0
    for i, j in np.argwhere((pairs.h > 0) & (pairs.kind == MIXED) & pairs.resident):
        reacting[i, list(pairs.model.species[j].on or ())] = True
    return reacting


def passage_rows(pairs: Pairs) -> Rows:
    """Over (species, surface)."""
    model, root = pairs.model, math.sqrt(pairs.tolerance)
    rows = np.zeros((len(model.species), len(model.surfaces)), Passage.dtype())
    kappa = reactivities(pairs)
    rows["transparent"] = pairs.transparent
    for channel in filter(pairs.is_touch, model.channels):
        species, on = channel.reactants[0], list(channel.on or ())
        if channel.rate and channel.region and channel.region.has_edge:
            spread = _rim_spread(pairs, channel.region, model.species[species].D / channel.rate)
            rims = rows["rim"][species, on]
            rows["rim"][species, on] = np.where(rims > 0, np.minimum(rims, spread), spread)
    rows["reactive"] = (kappa > 0) @ [1 << INSIDE, 1 << OUTSIDE]
    with np.errstate(divide="ignore", invalid="ignore"):
        weak = _WEAK * pairs.D.diagonal()[:, None] / 2 / kappa.max(axis=-1, initial=0)
    rows["weak"] = np.where(rows["reactive"], weak, np.inf)
    reacting = reacts_at(pairs)
    for k, surface in enumerate(model.surfaces):
        lodged = np.array([k in (one.on or ()) for one in model.species])
        felt = reacting[:, k]
        if isinstance(surface.shape, Face):
            coarse = fine = _beside_face(pairs, surface.shape) / least_scale(surface.shape)
        else:
            smooth = isinstance(surface.shape, Sphere | Capsule)
            coarse, fine = _COARSE * root, (_FINE if smooth else _FINE_AT_EDGES) * root
            coarse *= _IN_TUBE if isinstance(surface.shape, Capsule | Cylinder) else 1
            felt = np.where(pairs.resident, lodged, felt | (rows["transparent"][:, k] == 0))
        rows["coarse"][:, k], rows["fine"][:, k] = np.where(felt, [[coarse], [fine]], np.inf)
        if surface.outside is not None:
            rows["coarse"][lodged, k] = _FINE * root
            both = _released_at(pairs, k) & (rows["reactive"][:, k] > 0)
            rows["fine"][both, k] = min(fine, _BALANCED * pairs.tolerance)
    return rows


def _released_at(pairs: Pairs, surface: int) -> NDArray[np.bool_]:
    """By species: whether a surface puts any into the volume."""
    released = np.zeros(len(pairs.D), bool)
    for channel in pairs.model.channels:
        released[list(channel.products)] |= channel.rate > 0 and surface in (channel.on or ())
    for crossing in crossings(pairs):
        released[crossing.species] |= crossing.surface == surface and crossing.reversible
    return released


def _rim_spread(pairs: Pairs, region: Region, depth: float) -> float:
    """`depth` is D / kappa."""
    low, high = region.bounds()
    sizes = [*(high - low)[list(region.limited)] / 2, region.radius or math.inf]
    # A slab that only picks out a flat part of a surface may be far thinner than that part is wide.
    size = max(min(sizes), pairs.tolerance * min(region.size))
    return pairs.tolerance * max(_RIM * size, _WEAK_RIM * depth)


def _beside_face(pairs: Pairs, face: Face) -> float:
    sides = enumerate(zip(face.size, pairs.model.box.faces, strict=True))
    return min(
        size * (_ACROSS_BOX if axis == face.axis else _ALONG_BOX / (1 + (low == "periodic")))
        for axis, (size, (low, _)) in sides
    )


def finest_spreads(rows: Rows, scales: Array) -> Array:
    """Near surfaces with such feature sizes, away from any patch's rim."""
    return spread_beside(rows["coarse"] * scales, rows["fine"] * scales, rows["weak"])


def least_spreads(pairs: Pairs, rows: Rows) -> Array:
    """By species: up to this spread, no surface cuts a step into pieces."""
    scales = np.array([least_scale(one.shape) for one in pairs.model.surfaces])
    rims = np.where(rows["rim"] > 0, rows["rim"], np.inf)
    return np.minimum(finest_spreads(rows, scales), rims).min(axis=1, initial=np.inf)
