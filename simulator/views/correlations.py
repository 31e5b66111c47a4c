"""What frames say of motion and of structure: mean squared displacements and pair correlations."""

import itertools
import math

import numpy as np
from scipy.spatial import cKDTree

from ..model import Model
from ..model.region import Array
from ..rules.pairs import solid_angle
from ..runs.errors import RunError
from .choice import Choice
from .selection import Point, Trajectory

MOST_HELD = 10**7  # particles in all the frames of one mean squared displacement
MOST_SEARCHED = 200_000  # likewise, for a pair correlation
MOST_PAIRED = 6  # species
_LAGS, _ORIGINS, _BINS = 30, 40, 50
_MOST_NEIGHBOURS = 1e9
# The mean over all directions of the product of so many of |cos| to the axes.
_MEAN_COSINES = {
    2: (1, 2 / math.pi, 1 / math.pi),
    3: (1, 1 / 2, 2 / (3 * math.pi), 1 / (4 * math.pi)),
}


def chosen_frames(choice: Choice, point: Point, most_particles: int, most_frames: int) -> range:
    """Evenly spaced frames of the window, as many as the limits allow."""
    Trajectory.require_positions(point)
    frames = choice.shared(point, "frame_time")
    most = min(most_frames, max(most_particles // max(point.data.sizes["slot"], 1), 3))
    return frames[:: math.ceil(len(frames) / most)]


def lag_frames(choice: Choice, point: Point) -> range:
    frames = chosen_frames(choice, point, MOST_HELD, 10_000)
    intervals = np.diff(point.data["frame_time"].values[frames])
    if not len(intervals):
        raise RunError(
            "A displacement needs two frames. Widen --from and --to, or let the run go on."
        )
    return frames if math.isclose(intervals[-1], intervals[0], rel_tol=1e-6) else frames[:-1]


def mean_squared_displacements(
    trajectory: Trajectory, frames: range, species: list[int]
) -> tuple[Array, Array]:
    """Lags, and (lag, species): over the particles that are of a species at both ends of a lag."""
    size, total = np.array(trajectory.model.box.size), len(trajectory.model.species)
    held = []
    for frame in trajectory.frames(frames):
        kept = np.isin(frame.species, species)
        held.append(
            (frame.ids[kept], frame.species[kept], (frame.position + frame.image * size)[kept])
        )
    last = len(held) - 1
    lags = (
        np.arange(1, last + 1)
        if last <= _LAGS
        else np.unique(np.geomspace(1, last, _LAGS).round().astype(int))
    )
    sums, numbers = np.zeros((2, len(lags), total))
    origins = max(_ORIGINS, 200_000 // max(len(held[0][0]), len(held[-1][0]), 1000))
    for row, lag in enumerate(lags):
        for first in range(0, last - lag + 1, math.ceil((last - lag + 1) / origins)):
            (ids, kinds, start), (later_ids, later_kinds, end) = held[first], held[first + lag]
            if len(later_ids):
                later = np.minimum(later_ids.searchsorted(ids), len(later_ids) - 1)
                same = (later_ids[later] == ids) & (later_kinds[later] == kinds)
                squares = ((end[later[same]] - start[same]) ** 2).sum(axis=1)
                sums[row] += np.bincount(kinds[same], squares, total)
                numbers[row] += np.bincount(kinds[same], minlength=total)
    times = trajectory.times[frames]
    return lags * (times[1] - times[0]), (sums / np.where(numbers, numbers, np.nan))[:, species]


def pairs_among(species: list[int]) -> list[tuple[int, int]]:
    if len(species) > MOST_PAIRED:
        raise RunError(
            f"A pair correlation takes up to {MOST_PAIRED} species. Choose some with --species."
        )
    return list(itertools.combinations_with_replacement(species, 2))


def pair_edges(point: Point, species: list[int], reach: str | None) -> Array:
    """By default out to a few contact distances or spacings, whichever is more."""
    model = point.model
    sides = zip(model.box.size, model.box.region.periods, strict=True)
    limit, most = (
        min(period / 2 or side for side, period in sides),
        max(point.data.sizes["slot"], 1),
    )
    spacing = (model.box.volume / most) ** (1 / model.box.dim)
    if reach is None:
        contact = 2 * max(model.species[k].radius for k in species)
        return np.linspace(
            0,
            min(max(4 * contact, 1.5 * spacing), min(model.box.size) / 2, 10 * spacing),
            _BINS + 1,
        )
    limit = min(limit, spacing * (_MOST_NEIGHBOURS / most / 4) ** (1 / model.box.dim))
    if not 0 < (distance := model.quantity(reach, "length")) <= limit:
        raise RunError(
            f"For this box and its particles, --range must be above 0 and at most "
            f"{limit:.6g} {model.units.length}."
        )
    return np.linspace(0, distance, _BINS + 1)


def pair_frames(choice: Choice, point: Point) -> range:
    return chosen_frames(choice, point, MOST_SEARCHED, 200)


def pair_correlations(
    trajectory: Trajectory, frames: range, pairs: list[tuple[int, int]], edges: Array
) -> Array:
    """(bin, pair): the pairs at each distance, over those of points scattered evenly in the box."""
    box = trajectory.model.box
    periods = [
        period or 3 * side for side, period in zip(box.size, box.region.periods, strict=True)
    ]
    seen, possible = np.zeros((len(pairs), len(edges))), np.zeros(len(pairs))
    for frame in trajectory.frames(frames):
        kinds = set(itertools.chain(*pairs))
        trees = {k: cKDTree(frame.position[frame.species == k], boxsize=periods) for k in kinds}
        for row, (i, j) in enumerate(pairs):
            possible[row] += trees[i].n * (trees[j].n - (i == j))
            if trees[i].n and trees[j].n:
                seen[row] += trees[i].count_neighbors(trees[j], edges) - (i == j) * trees[i].n
    seen[:, 0] = 0  # so that points in one place count in the first bin
    expected = np.outer(
        np.where(possible, possible, np.nan), np.diff(_chance_within(trajectory.model, edges))
    )
    return (np.diff(seen) / expected).T


def _chance_within(model: Model, distances: Array) -> Array:
    """That two random points are so close. An offset x fits between walls with chance 1 - |x|/L."""
    box = model.box
    walled = [side for side, period in zip(box.size, box.region.periods, strict=True) if not period]
    terms = np.atleast_1d(np.poly(1 / np.array(walled)))
    powers = enumerate(zip(terms, _MEAN_COSINES[box.dim], strict=False), start=box.dim)
    integrals = [term * mean * distances**n / n for n, (term, mean) in powers]
    return solid_angle(box.dim) / box.volume * np.sum(integrals, axis=0)
