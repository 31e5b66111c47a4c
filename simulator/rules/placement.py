"""Putting particles into the box: at given positions, or uniformly and without overlaps."""

import math
from collections.abc import Callable, Sequence
from functools import partial

import numpy as np
from numpy.typing import NDArray

from ..engine.insertion import CHECK, DRAW, KEEP, LOOSEN, Insertion, Patch, insert_run
from ..engine.parameters import NONE, Rules, Species
from ..errors import ModelError
from ..model import Model
from ..model.parts import Placement
from ..model.region import Array, Mask, Region
from .assembly import box_axes
from .pairs import Pairs

Population = tuple[NDArray[np.int32], NDArray[np.float64]]  # species (n,) and positions (n, 3)
Sampler = Callable[[int], Array]  # gives so many random points (n, dim)

_TRIES = 3000
_SLICE = 20_000  # particles between chances to interrupt
_PATIENCE = 40  # sweeps in which loosening must cut the overlap by a tenth


def place(
    pairs: Pairs,
    wanted: Sequence[tuple[int, Placement]],
    seed: int,
    present: Population | None = None,
) -> Population:
    """Place each species' particles, in the order given, clear of those `present`.

    Given positions go in first, and then the largest particles, each redrawn until it is free.
    Past the density at which that jams, the random ones are pushed apart instead.
    """
    insertion, runs = _prepare(pairs, wanted, present)
    insertion.seed = seed
    existing = runs[0].stop
    _apply(insertion, KEEP, runs[0])
    radius = [pairs.model.species[species].radius for species, _ in wanted]
    order = sorted(range(len(wanted)), key=lambda k: (wanted[k][1].positions is None, -radius[k]))
    jammed, shaped = False, []
    for k in order:
        run, given, region = runs[k + 1], wanted[k][1].positions is not None, wanted[k][1].region
        if region is not None and not region.is_box:
            draw = partial(region.sample, np.random.default_rng([seed % 2**64, k]))
            _points(insertion)[run.start : run.stop, : pairs.model.box.dim] = draw(len(run))
            jammed = jammed or not _redraw_overlapping(insertion, run, draw)
            shaped.append((run, region))
            continue
        failed = run.start if jammed else _apply(insertion, CHECK if given else DRAW, run)
        if failed < run.stop and given:
            name = pairs.model.names[wanted[k][0]]
            raise ModelError(f"species.{name}.positions: {_overlap(pairs, insertion, failed)}")
        if failed < run.stop:
            jammed = True
            _draw_overlapping(insertion, range(failed, run.stop))
    if jammed and not _loosen(insertion, shaped):
        raise ModelError(
            "species: the particles cannot be placed without overlaps; lower the counts or the "
            "radii, or enlarge the box or the region (random packings end near 60% in 3D and 80% "
            "in 2D; give positions for a denser one)"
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
        if not _redraw_overlapping(insertion, run, draw):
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
    if not _loosen(insertion, []):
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


def _prepare(
    pairs: Pairs, wanted: Sequence[tuple[int, Placement]], present: Population | None
) -> tuple[Insertion, list[range]]:
    box = pairs.model.box
    present = present or (np.zeros(0, np.int32), np.zeros((0, 3)))
    edges = np.cumsum([0, len(present[0]), *(placement.count for _, placement in wanted)])
    runs = [range(edges[k], edges[k + 1]) for k in range(len(edges) - 1)]
    points, species = np.zeros((edges[-1], 3)), np.zeros(edges[-1], np.int32)
    patch_of = np.full(edges[-1], NONE, np.int32)
    patches: list[dict[str, float]] = []
    species[: edges[1]], points[: edges[1]] = present
    for (index, placement), run in zip(wanted, runs[1:], strict=True):
        species[run.start : run.stop] = index
        if placement.positions is not None:
            points[run.start : run.stop, : box.dim] = placement.positions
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
        patch_of=patch_of,
        solid=pairs.collides.any(axis=1),
    )
    _lay_cells(pairs, insertion)
    return insertion, runs


def _patch(region: Region) -> dict[str, float]:
    lows = {f"low_{name}": value for name, value in zip("xyz", region.low, strict=False)}
    return lows | {f"high_{name}": value for name, value in zip("xyz", region.high, strict=False)}


def _points(insertion: Insertion) -> Array:
    return insertion.points.reshape(-1, 3)


def _lay_cells(pairs: Pairs, insertion: Insertion) -> None:
    size = np.array(pairs.model.box.size)
    counts = np.bincount(insertion.species, minlength=len(pairs.D)) * insertion.solid
    diameters, total = pairs.contact.diagonal(), max(int(counts.sum()), 1)
    edge = max((size.prod() / total) ** (1 / len(size)), 1.5 * counts @ diameters / total)
    while (cells := np.maximum(size // edge, 1)).prod() > 2 * total:
        edge *= 1.2
    insertion.cells = np.r_[cells, 1][:3]
    touched = np.minimum(np.ceil(diameters[:, None] * cells / size) + 2, cells).prod(axis=1)
    insertion.heads = np.full(int(cells.prod()), NONE, np.int32)
    insertion.reserve(math.ceil(counts @ touched), "following", "owners")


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


def _redraw_overlapping(insertion: Insertion, run: range, draw: Sampler) -> bool:
    """Enter points that are drawn already. Returns False if one finds no room."""
    points, first, tries, spares = _points(insertion), run.start, 0, np.zeros((0, 3))
    while (failed := _apply(insertion, CHECK, range(first, run.stop))) < run.stop:
        first, tries = failed, tries + 1 if failed == first else 1
        if tries > _TRIES:
            return False
        spares = spares if len(spares) else draw(min(len(run), 1000) // 4 + tries)
        points[failed, : spares.shape[1]], spares = spares[0], spares[1:]
    return True


def _unlist(insertion: Insertion) -> None:
    insertion.heads[:] = NONE
    insertion.entries, insertion.overlap = 0, 0.0


def _loosen(insertion: Insertion, shaped: Sequence[tuple[range, Region]]) -> bool:
    """Patches keep particles within limits. One that leaves any other shape is put back."""
    best, idle, points, rng = math.inf, 0, _points(insertion), np.random.default_rng(0)
    while idle < _PATIENCE:
        before = points.copy()
        _unlist(insertion)
        _apply(insertion, LOOSEN, range(len(points)))
        if insertion.overlap == 0:
            return True
        for run, region in shaped:
            part = slice(run.start, run.stop), slice(len(region.low))
            _bring_back(region, points[part], before[part], rng)
        best, idle = (insertion.overlap, 0) if insertion.overlap < 0.9 * best else (best, idle + 1)
    return False


def _bring_back(region: Region, points: Array, before: Array, rng: np.random.Generator) -> None:
    """Move strays a little towards points inside. Put straight back, they could not slide."""
    strays = np.flatnonzero(~region.contains(points))
    for share in np.geomspace(1e-4, 0.2, 16):
        trial = points[strays] + share * (region.sample(rng, len(strays)) - points[strays])
        inside = region.contains(trial)
        points[strays[inside]], strays = trial[inside], strays[~inside]
    points[strays] = before[strays]


def _overlap(pairs: Pairs, insertion: Insertion, failed: int) -> str:
    model, points = pairs.model, _points(insertion)
    i, j = insertion.species[failed], insertion.species[insertion.blocker]
    first, second = (points[k, : model.box.dim].tolist() for k in (failed, insertion.blocker))
    return (
        f"the {model.names[i]} at {first} overlaps the {model.names[j]} at {second}; move them at "
        f"least {pairs.contact[i, j]:g} {model.units.length} apart"
    )
