"""How far apart points lie that are scattered evenly: what a pair correlation is measured by."""

import math

import numpy as np
from scipy.spatial import cKDTree

from ..model import Model
from ..model.region import Array
from ..planning.places import Place, bounds, measure, part_in
from ..rules.pairs import solid_angle

# The mean over all directions of the product of so many of |cos| to the axes.
_MEAN_COSINES = {
    2: (1, 2 / math.pi, 1 / math.pi),
    3: (1, 1 / 2, 2 / (3 * math.pi), 1 / (4 * math.pi)),
}
_PROBES = 10_000  # for each bin
_PAIRS, _FEWEST_PAIRS, _MOST_POINTS = 5e6, 5000, 200_000  # in all bins, in one, and on a surface


def tree_of(model: Model, points: Array) -> cKDTree:
    sides = zip(model.box.size, model.box.region.periods, strict=True)
    periods = np.array([period or 3 * side for side, period in sides])
    return cKDTree(np.maximum(points, 0) % periods, boxsize=periods)


def chances(model: Model, first: Place, second: Place, edges: Array) -> Array:
    """That a random point of one place and one of another are a bin's distance apart."""
    if not model.surfaces:
        return np.diff(_within_in_box(model, edges))
    if _gap(model, first, second) > edges[-1]:
        return np.zeros(len(edges) - 1)
    if first.is_surface and second.is_surface:
        return _between_surfaces(model, first, second, edges)
    room = {one: measure(model, one, model.box.region) for one in (first, second)}
    start, end = sorted((first, second), key=lambda one: (not one.is_surface, room[one]))
    return _shells_in(model, start, end, edges) / room[end]


def _gap(model: Model, first: Place, second: Place) -> float:
    """Between the boxes around two places, along the axis on which it is widest."""
    (low, high), (other_low, other_high) = bounds(model, first), bounds(model, second)
    gaps = np.maximum(low - other_high, other_low - high)
    around = np.array(model.box.region.periods) - np.maximum(high - other_low, other_high - low)
    return float(np.where(model.box.region.periods, np.minimum(gaps, around), gaps).max())


def _within_in_box(model: Model, distances: Array) -> Array:
    """That two random points are so close. An offset x fits between walls with chance 1 - |x|/L."""
    box = model.box
    walled = [side for side, period in zip(box.size, box.region.periods, strict=True) if not period]
    terms = np.atleast_1d(np.poly(1 / np.array(walled)))
    powers = enumerate(zip(terms, _MEAN_COSINES[box.dim], strict=False), start=box.dim)
    integrals = [term * mean * distances**n / n for n, (term, mean) in powers]
    return solid_angle(box.dim) / box.volume * np.sum(integrals, axis=0)


def _scatter(model: Model, place: Place, rng: np.random.Generator, count: int) -> Array:
    if place.is_surface:
        return model.surfaces[place.number].shape.sample(rng, count)
    return part_in(model, place.number, model.box.region).sample(rng, count)


def _shells_in(model: Model, start: Place, compartment: Place, edges: Array) -> Array:
    """The mean volume that a compartment has in each shell around a point of a place."""
    rng, dim, size = np.random.default_rng(0), model.box.dim, np.array(model.box.size)
    centres, directions = _scatter(model, start, rng, _PROBES), rng.normal(size=(_PROBES, dim))
    directions /= np.linalg.norm(directions, axis=1, keepdims=True)
    heights, volumes = rng.random((_PROBES, 1)), np.diff(edges**dim)
    shares, region = np.zeros(len(volumes)), part_in(model, compartment.number, model.box.region)
    for k, volume in enumerate(volumes):
        points = centres + directions * (edges[k] ** dim + heights * volume) ** (1 / dim)
        points = np.where(model.box.region.periods, points % size, points)
        points = points[((points >= 0) & (points <= size)).all(axis=1)]
        shares[k] = region.contains(points).sum() / _PROBES
    return solid_angle(dim) / dim * volumes * shares


def _between_surfaces(model: Model, first: Place, second: Place, edges: Array) -> Array:
    """By counting pairs. Bins too narrow for that are so close that a surface is flat."""
    rng, area = (
        np.random.default_rng(0),
        max(model.surfaces[one.number].shape.area for one in (first, second)),
    )
    flat = math.pi * np.diff(edges**2) / area
    count = min(math.ceil(math.sqrt(_PAIRS / min(flat.sum(), 1))), _MOST_POINTS)
    one, other = (tree_of(model, _scatter(model, place, rng, count)) for place in (first, second))
    found = np.diff(one.count_neighbors(other, edges)) / count**2
    return np.where((first == second) & (flat * count**2 < _FEWEST_PAIRS), flat, found)
