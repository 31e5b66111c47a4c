"""Putting particles into the box: at given positions, or uniformly and without overlaps."""

import itertools
import math
from collections.abc import Callable, Sequence
from functools import partial

import numpy as np
from numpy.typing import NDArray

from ..engine.insertion import (
    CHECK,
    DRAW,
    KEEP,
    LOOSEN,
    REPLACE,
    TRIES,
    Insertion,
    Patch,
    insert_run,
)
from ..engine.parameters import NONE, Rules, Species
from ..errors import ModelError
from ..model import Model
from ..model.domain import Domain
from ..model.parts import Placement
from ..model.region import Array, Mask, Region
from .assembly import box_axes
from .confinement import Confinement, sides_of
from .pairs import Pairs

Population = tuple[NDArray[np.int32], NDArray[np.float64]]  # species (n,) and positions (n, 3)
Sampler = Callable[[int], Array]  # gives so many random points (n, dim)
Wanted = Sequence[tuple[int, Placement]]  # each with its species

_SPARES, _SPARES_NEAR_SURFACES = 250, 50_000  # points drawn at once, for those that overlap
_MOST_CELLS = 10**6  # along an axis
_MOST_ENTRIES = 60  # cells that the mean particle touches
_SLICE = 20_000  # particles between chances to interrupt
_PATIENCE = 40  # sweeps in which loosening must cut the overlap by a tenth


def place(
    pairs: Pairs,
    wanted: Wanted,
    seed: int,
    present: Population | None = None,
) -> Population:
    """Place each species' particles, in the order given, clear of those `present`.

    Given positions go in first, and then the largest particles, each redrawn until it is free.
    Past the density at which that jams, the random ones are pushed apart instead. Particles
    that a surface keeps apart do not overlap, however close they are.
    """
    insertion, runs = _prepare(pairs, wanted, present)
    insertion.seed, model = seed, pairs.model
    existing = runs[0].stop
    _apply(insertion, KEEP, runs[0])
    radius = [pairs.model.species[species].radius for species, _ in wanted]
    order = sorted(range(len(wanted)), key=lambda k: (wanted[k][1].positions is None, -radius[k]))
    jammed, shaped = False, []
    for k in order:
        run, given, region = runs[k + 1], wanted[k][1].positions is not None, wanted[k][1].region
        region = region or model.box.region
        if not given and (model.surfaces or not region.is_box):
            index, rng = wanted[k][0], np.random.default_rng([seed % 2**64, k])
            domain = Domain(region, model.species[index].on)
            draw = partial(_drawn, model.names[index], domain, rng)
            _points(insertion)[run.start : run.stop, : model.box.dim] = points = draw(len(run))
            _sides(insertion)[run.start : run.stop] = sides_of(model, index, points)
            jammed = jammed or not _redraw_overlapping(model, insertion, run, draw)
            shaped += [(run, domain)] * region.has_edge
            continue
        failed = run.start if jammed else _apply(insertion, CHECK if given else DRAW, run)
        if failed < run.stop and given:
            name = pairs.model.names[wanted[k][0]]
            raise ModelError(f"species.{name}.positions: {_overlap(pairs, insertion, failed)}")
        if failed < run.stop:
            jammed = True
            _draw_overlapping(insertion, range(failed, run.stop))
    if jammed and not _loosen(model, insertion, shaped):
        raise ModelError(
            "species: the particles cannot be placed without overlaps; lower the counts or the "
            "radii, or enlarge the box or the region (random packings end near 60% in 3D and 80% "
            f"in 2D{' or on a surface' * bool(model.surfaces)}; give positions for a denser one)"
        )
    return insertion.species[existing:], _points(insertion)[existing:]


def clear_of(
    pairs: Pairs, species: int, batches: Sequence[tuple[Array, Sampler]], present: Population
) -> Array:
    """New points (n, 3), of which any that overlaps is drawn again by its batch's sampler."""
    wanted = [(species, Placement(len(points), positions=points)) for points, _ in batches]
    insertion, runs = _prepare(pairs, wanted, present)
    _apply(insertion, KEEP, runs[0])
    for run, (_, draw) in zip(runs[1:], batches, strict=True):
        if not _redraw_overlapping(pairs.model, insertion, run, draw):
            raise ModelError(
                f"there is no room for more {pairs.model.names[species]}; lower its concentration "
                "or the radii"
            )
    return _points(insertion)[runs[0].stop :]


def pushed_apart(pairs: Pairs, population: Population, movable: Mask) -> Array:
    """The points (n, 3) once those that can move have made way for the others and each other."""
    insertion, (everyone,) = _prepare(pairs, [], population)
    insertion.patches = Patch.rows([_patch(pairs.model.box.region)])
    insertion.patch_of = np.where(movable, 0, NONE)
    if not _loosen(pairs.model, insertion, []):
        raise ModelError("the neighbours cannot make room; lower the counts or the radii")
    _unlist(insertion)
    if (failed := _apply(insertion, CHECK, everyone)) < everyone.stop:
        raise ModelError(f"neither can give way where {_overlap(pairs, insertion, failed)}")
    return _points(insertion)


def placements_of(model: Model) -> list[tuple[int, Placement]]:
    return [(k, one) for k, species in enumerate(model.species) for one in species.placements]


def check_given_positions(pairs: Pairs) -> None:
    """Raise ModelError if any two positions that a model lists overlap."""
    given = [entry for entry in placements_of(pairs.model) if entry[1].positions is not None]
    if sum(placement.count for _, placement in given) > 1:
        place(pairs, given, seed=0)


def _drawn(name: str, domain: Domain, rng: np.random.Generator, count: int) -> Array:
    try:
        return domain.sample(rng, count)
    except ValueError as error:
        raise ModelError(f"species.{name}.region: {error}") from None


def _prepare(
    pairs: Pairs, wanted: Wanted, present: Population | None
) -> tuple[Insertion, list[range]]:
    box = pairs.model.box
    present = present or (np.zeros(0, np.int32), np.zeros((0, 3)))
    edges = np.cumsum([0, len(present[0]), *(placement.count for _, placement in wanted)])
    runs = [range(edges[k], edges[k + 1]) for k in range(len(edges) - 1)]
    points, species = np.zeros((edges[-1], 3)), np.zeros(edges[-1], np.int32)
    patch_of = np.full(edges[-1], NONE, np.int32)
    patches: list[dict[str, float]] = []
    species[: edges[1]], points[: edges[1]] = present
    sides = np.zeros((edges[-1], 2), np.int32)
    for index in np.unique(present[0]) if box.surfaces else ():
        rows = np.flatnonzero(present[0] == index)
        sides[rows] = sides_of(pairs.model, index, points[rows])
    for (index, placement), run in zip(wanted, runs[1:], strict=True):
        species[run.start : run.stop] = index
        if placement.positions is not None:
            points[run.start : run.stop, : box.dim] = placement.positions
            sides[run.start : run.stop] = sides_of(pairs.model, index, placement.positions)
            continue
        patch_of[run.start : run.stop] = len(patches)
        patches.append(_patch(placement.region or box.region))
    rules = Rules(
        species_count=len(pairs.D),
        axes=box_axes(pairs.model),
        species=Species.rows([{"radius": one.radius} for one in pairs.model.species]),
        pair_of=np.where(pairs.collides, 0, NONE),
    )
    insertion = Insertion(
        rules=rules,
        patches=Patch.rows(patches),
        points=points,
        species=species,
        sides=sides,
        patch_of=patch_of,
        solid=pairs.collides.any(axis=1),
    )
    _lay_cells(pairs, insertion, _spacing(pairs.model, species, wanted))
    return insertion, runs


def _patch(region: Region) -> dict[str, float]:
    lows = {f"low_{name}": value for name, value in zip("xyz", region.low, strict=False)}
    return lows | {f"high_{name}": value for name, value in zip("xyz", region.high, strict=False)}


def _points(insertion: Insertion) -> Array:
    return insertion.points.reshape(-1, 3)


def _sides(insertion: Insertion) -> NDArray[np.int32]:
    return insertion.sides.reshape(-1, 2)


def _lay_cells(pairs: Pairs, insertion: Insertion, spacing: float) -> None:
    """With surfaces, cells suit the `spacing` where the particles are, and share their lists."""
    size = np.array(pairs.model.box.size)
    counts = np.bincount(insertion.species, minlength=len(pairs.D)) * insertion.solid
    diameters, total = pairs.contact.diagonal(), max(int(counts.sum()), 1)

    def entries(cells: Array) -> float:
        return counts @ np.minimum(np.ceil(diameters[:, None] * cells / size) + 2, cells).prod(
            axis=1
        )

    spacing = min(max(spacing, size.max() / _MOST_CELLS), (size.prod() / total) ** (1 / len(size)))
    edge = max(spacing, 1.5 * counts @ diameters / total)
    while (cells := np.maximum(size // edge, 1)).prod() > 2 * total and (
        not pairs.model.surfaces or entries(cells) > _MOST_ENTRIES * total
    ):
        edge *= 1.2
    insertion.cells = np.r_[cells, 1][:3]
    count = lists = math.prod(insertion.cells.tolist())
    if count > 2 * total:
        lists = next(n for n in itertools.count(2 * total) if math.gcd(n, count) == 1)
    insertion.heads, insertion.head_count = np.full(lists, NONE, np.int32), lists
    insertion.reserve(math.ceil(entries(cells)), "following", "owners")


def _spacing(model: Model, species: NDArray[np.int32], wanted: Wanted) -> float:
    """The typical distance between particles, were each species alone in its part of the box."""
    if not model.surfaces or not len(species):
        return math.inf
    counts = np.bincount(species, minlength=len(model.species))
    rooms = np.array([room or model.box.volume for room in model.rooms])
    for index, placement in wanted:
        if placement.region is not None and 2 * placement.count > counts[index]:
            rooms[index] = Domain(placement.region, model.species[index].on).size or rooms[index]
    dims = np.array([2 if one.on else model.box.dim for one in model.species])
    return math.exp(np.average(np.log(rooms / np.maximum(counts, 1)) / dims, weights=counts))


def _apply(insertion: Insertion, task: int, run: range) -> int:
    for first in range(run.start, run.stop, _SLICE):
        last = min(first + _SLICE, run.stop)
        if (reached := insert_run(insertion.address, task, first, last)[0]) < last:
            return reached
    return run.stop


def _draw_overlapping(insertion: Insertion, run: range) -> None:
    """Draw positions with no regard to overlaps."""
    solid = insertion.solid
    insertion.solid = np.zeros_like(solid)
    _apply(insertion, DRAW, run)
    insertion.solid = solid


def _redraw_overlapping(model: Model, insertion: Insertion, run: range, draw: Sampler) -> bool:
    """Enter points that are drawn already. Returns False if one finds no room."""
    first, most = run.start, _SPARES_NEAR_SURFACES if model.surfaces else _SPARES
    insertion.spare_count = insertion.spares_taken = insertion.tries = 0
    while (first := _apply(insertion, REPLACE, range(first, run.stop))) < run.stop:
        if insertion.tries == TRIES:
            return False
        spares = draw(min(len(run) // 4, most) + insertion.tries + 1)
        insertion.spares = np.pad(spares, ((0, 0), (0, 3 - model.box.dim)))
        insertion.spare_sides = sides_of(model, insertion.species[first], spares)
        insertion.spare_count, insertion.spares_taken = len(spares), 0
    return True


def _unlist(insertion: Insertion) -> None:
    insertion.heads[:] = NONE
    insertion.entries, insertion.overlap = 0, 0.0


def _loosen(model: Model, insertion: Insertion, shaped: Sequence[tuple[range, Domain]]) -> bool:
    """Patches keep particles within limits. One that leaves any other shape is put back."""
    best, idle, rng = math.inf, 0, np.random.default_rng(0)
    points = _points(insertion)[:, : model.box.dim]
    confinement = Confinement(model, _sides(insertion))
    while idle < _PATIENCE:
        before = points.copy()
        _unlist(insertion)
        _apply(insertion, LOOSEN, range(len(points)))
        if insertion.overlap == 0:
            return True
        confinement.restore(points, before)
        for run, domain in shaped:
            confinement.bring_back(domain, run, points, before, rng)
        best, idle = (insertion.overlap, 0) if insertion.overlap < 0.9 * best else (best, idle + 1)
    return False


def _overlap(pairs: Pairs, insertion: Insertion, failed: int) -> str:
    model, points = pairs.model, _points(insertion)
    i, j = insertion.species[failed], insertion.species[insertion.blocker]
    first, second = (points[k, : model.box.dim].tolist() for k in (failed, insertion.blocker))
    return (
        f"the {model.names[i]} at {first} overlaps the {model.names[j]} at {second}; move them at "
        f"least {pairs.contact[i, j]:g} {model.units.length} apart"
    )
