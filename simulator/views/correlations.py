"""What frames say of motion and of structure: mean squared displacements and pair correlations."""

import itertools
import math
from collections import Counter
from functools import lru_cache

import numpy as np

from ..model import Model
from ..model.region import Array
from ..planning.places import Place, habitat
from ..runs.errors import RunError
from .choice import Choice
from .concentrations import rooms_in
from .even_pairs import chances, tree_of
from .selection import Frame, Point, Trajectory

MOST_HELD = 10**7  # particles in all the frames of one mean squared displacement
MOST_SEARCHED = 200_000  # likewise, for a pair correlation
MOST_PAIRED = 6  # species
_LAGS, _ORIGINS, _BINS = 30, 40, 50
_MOST_NEIGHBOURS = 1e9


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
    rooms = rooms_in(model, model.box.region)
    dims = {k: model.box.dim - (model.species[k].on is not None) for k in species}
    spacings = {k: (rooms[k] / most) ** (1 / dim) for k, dim in dims.items()}
    spacing = max(spacings.values())
    if reach is None:
        contact = 2 * max(model.species[k].radius for k in species)
        return np.linspace(
            0,
            min(max(4 * contact, 1.5 * spacing), min(model.box.size) / 2, 10 * spacing),
            _BINS + 1,
        )
    limit = min(
        limit, *(spacings[k] * (_MOST_NEIGHBOURS / most / 4) ** (1 / dims[k]) for k in dims)
    )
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
    """(bin, pair): the pairs at each distance, over those of points that are scattered evenly.

    Those points are as many as the particles in each compartment and on each surface.
    """
    model, kinds = trajectory.model, set(itertools.chain(*pairs))
    seen = np.zeros((len(pairs), len(edges)))
    possible: Counter[tuple[int, Place, Place]] = Counter()
    for frame in trajectory.frames(frames):
        trees = {k: tree_of(model, frame.position[frame.species == k]) for k in kinds}
        counts = {k: _counts_by_place(model, frame, k).items() for k in kinds}
        for row, (i, j) in enumerate(pairs):
            for (one, n), (other, m) in itertools.product(counts[i], counts[j]):
                number = n * (m - (i == j and one == other))
                possible[row, min(one, other), max(one, other)] += number
            if trees[i].n and trees[j].n:
                seen[row] += trees[i].count_neighbors(trees[j], edges) - (i == j) * trees[i].n
    seen[:, 0] = 0  # so that points in one place count in the first bin
    expected = np.zeros((len(pairs), len(edges) - 1))
    for (row, one, other), number in (+possible).items():
        expected[row] += number * _chances(model, one, other, tuple(edges))
    return (np.diff(seen) / np.where(expected > 0, expected, np.nan)).T


def _counts_by_place(model: Model, frame: Frame, species: int) -> dict[Place, int]:
    places, points = habitat(model, species), frame.position[frame.species == species]
    if len(places) == 1:
        return {places[0]: len(points)}
    found = model.places_of(species, points)
    return {place: int(np.sum(found == place.number)) for place in places}


@lru_cache(maxsize=4096)
def _chances(model: Model, one: Place, other: Place, edges: tuple[float, ...]) -> Array:
    return chances(model, one, other, np.array(edges))
