"""Counts against time, in the box and in regions, with the mass-action curve."""

import math
from dataclasses import replace
from functools import lru_cache

import numpy as np

from ..model import Model
from ..model.experiment import turns
from ..model.region import Array, Region
from ..planning.mass_action import left_out, pool_counts
from ..planning.pools import pools_of
from ..planning.rates import has_flat_pairs
from ..simulation.readouts import REGION_COUNTS
from .choice import Choice, named_regions
from .concentrations import concentration_unit, per_room, rooms_in
from .panels import (
    MOST_POINTS,
    Curves,
    Look,
    Panel,
    curve_panels,
    mean_and_deviation,
    species_colours,
)
from .selection import Point

MOST_TIMES = 20_000
_MOST_MARKS = 12  # of one action


def count_panels(choice: Choice, look: Look) -> list[Panel]:
    wholes = [over_time(choice, point, "counts", MOST_TIMES) for point in choice.points]
    drawn = [
        _of_region(choice, look, point.model, point.model.box.region, whole)
        for point, whole in zip(choice.points, wholes, strict=True)
    ]
    return _panels(choice, look, drawn)


def region_panels(choice: Choice, look: Look) -> list[Panel]:
    regions, panels = [named_regions(point.model) for point in choice.points], []
    wholes = [over_time(choice, point, REGION_COUNTS, MOST_TIMES) for point in choice.points]
    for index, name in enumerate(regions[0]):
        drawn = []
        for point, whole, named in zip(choice.points, wholes, regions, strict=True):
            curves = replace(whole, notes=[f"in {name}", *whole.notes])
            curves.mean, curves.deviation = whole.mean[:, index], whole.deviation[:, index]
            drawn.append(_of_region(choice, look, point.model, named[name], curves))
        panels += _panels(choice, look, drawn)
    return panels


def _panels(choice: Choice, look: Look, drawn: list[Curves]) -> list[Panel]:
    model = choice.points[0].model
    name = "mass action" + " (2D approx.)" * (model.box.dim == 2 or has_flat_pairs(model))
    return curve_panels(choice, look, drawn, species_colours(choice), name)


def _of_region(choice: Choice, look: Look, model: Model, region: Region, curves: Curves) -> Curves:
    """Mass action knows the counts of whole compartments, and of no other region."""
    if look.mass_action and not region.has_edge:
        times, pools = curves.x[np.isfinite(curves.mean[:, 0])], pools_of(model)
        fine = np.union1d(times, np.linspace(curves.x[0], times.max(initial=curves.x[0]), 400))
        counts = _solved(model, tuple(fine)) * (pools.overlaps(region) / pools.rooms)
        curves.dashed = fine, pools.totals(counts)[:, choice.species]
        if ignored := left_out(model):
            curves.notes.append(f"mass action leaves out the {' and the '.join(ignored)}")
    if choice.concentration:
        return as_concentrations(curves, choice, model, rooms_in(model, region))
    return curves


@lru_cache(maxsize=MOST_POINTS)
def _solved(model: Model, times: tuple[float, ...]) -> Array:
    """The box and its regions share one solution."""
    return pool_counts(model, times)


def over_time(choice: Choice, point: Point, variable: str, most: int) -> Curves:
    """Counts (time, ..., species), over the replicates that have reached each time."""
    every, data = point.data["time"].values, point.data[variable]
    rows = choice.within(every, "output")
    rows = rows[:: math.ceil(len(rows) / most)]
    shape = (len(rows), *data.shape[2:-1], len(choice.species))

    def of(replicate: int) -> Array:
        blocks = (counts for _, counts in choice.blocks(point, replicate, variable, rows))
        return np.concatenate([np.zeros((0, *shape[1:])), *blocks])

    thinned = f", one output in {rows.step}" if rows.step > 1 else ""
    labels = f"time ({point.data.attrs['time_unit']}){thinned}", "count"
    curves = Curves(every[rows], *mean_and_deviation(map(of, choice.replicates), shape), labels)
    curves.span = curves.x[0], curves.x[-1]
    curves.marks = [
        time for time in _action_times(point.model) if curves.x[0] < time < curves.x[-1]
    ]
    if unfinished := np.count_nonzero(point.data["reached"].values[choice.replicates] != every[-1]):
        curves.notes.append(
            f"{unfinished} of {len(choice.replicates)} unfinished: drawn as far as reached"
        )
    return curves


def _action_times(model: Model) -> list[float]:
    end, times = model.run.duration, []
    rare = [k for k, action in enumerate(model.actions) if action.turns_by(end) <= _MOST_MARKS]
    for time, _, _ in turns(model.actions, rare):
        if time > end:
            break
        times.append(time)
    return sorted(set(times))


def as_concentrations(curves: Curves, choice: Choice, model: Model, rooms: Array) -> Curves:
    """`rooms` is over (..., species), for all the model's species."""
    scale = per_room(model, rooms)[..., choice.species]
    curves.mean, curves.deviation = curves.mean * scale, curves.deviation * scale
    curves.quantities = [
        f"{'concentration' if model.species[k].on is None else 'surface density'} "
        f"({concentration_unit(model, k)})"
        for k in choice.species
    ]
    if curves.dashed is not None:
        curves.dashed = curves.dashed[0], curves.dashed[1] * scale
    if np.isnan(scale).all():
        cause = "has no room for them" if model.surfaces else "is flat"
        curves.notes.append(f"it {cause}, and has no concentration")
    return curves
