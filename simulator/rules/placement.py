"""Putting particles into the box: at given positions, or uniformly and without overlaps."""

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from ..engine.insertion import CHECK, DRAW, KEEP, LOOSEN, Insertion, Patch, insert_run
from ..engine.parameters import NONE, Rules, Species
from ..errors import ModelError
from ..model import Model
from ..model.parts import Placement, Region
from .assembly import box_axes
from .pairs import Pairs

Population = tuple[NDArray[np.int32], NDArray[np.float64]]  # species (n,) and positions (n, 3)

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
    existing, total = runs[0].stop, runs[-1].stop
    _apply(insertion, KEEP, runs[0])
    radius = [pairs.model.species[species].radius for species, _ in wanted]
    order = sorted(range(len(wanted)), key=lambda k: (wanted[k][1].positions is None, -radius[k]))
    jammed = False
    for k in order:
        run, given = runs[k + 1], wanted[k][1].positions is not None
        failed = run.start if jammed else _apply(insertion, CHECK if given else DRAW, run)
        if failed < run.stop and given:
            raise _overlap_error(pairs, insertion, failed)
        if failed < run.stop:
            jammed = True
            _draw_overlapping(insertion, range(failed, run.stop))
    if jammed and not _loosen(insertion, total):
        raise ModelError(
            "species: the particles cannot be placed without overlaps; lower the counts or the "
            "radii, or enlarge the box or the region (random packings end near 60% in 3D and 80% "
            "in 2D; give positions for a denser one)"
        )
    return insertion.species[existing:], insertion.points.reshape(-1, 3)[existing:]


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
        region = placement.region or Region((0.0,) * box.dim, box.size)
        patch_of[run.start : run.stop] = len(patches)
        patches.append(
            {f"low_{name}": value for name, value in zip("xyz", region.low, strict=False)}
            | {f"high_{name}": value for name, value in zip("xyz", region.high, strict=False)}
        )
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


def _loosen(insertion: Insertion, total: int) -> bool:
    best, idle = math.inf, 0
    while idle < _PATIENCE:
        insertion.heads[:] = NONE
        insertion.entries, insertion.overlap = 0, 0.0
        _apply(insertion, LOOSEN, range(total))
        if insertion.overlap == 0:
            return True
        best, idle = (insertion.overlap, 0) if insertion.overlap < 0.9 * best else (best, idle + 1)
    return False


def _overlap_error(pairs: Pairs, insertion: Insertion, failed: int) -> ModelError:
    model, points = pairs.model, insertion.points.reshape(-1, 3)
    i, j = insertion.species[failed], insertion.species[insertion.blocker]
    first, second = (points[k, : model.box.dim].tolist() for k in (failed, insertion.blocker))
    return ModelError(
        f"species.{model.names[i]}.positions: the particle at {first} overlaps the "
        f"{model.names[j]} at {second}; move them at least {pairs.contact[i, j]:g} "
        f"{model.units.length} apart"
    )
