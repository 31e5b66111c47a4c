"""Counts against time, in the box and in regions, with the mass-action curve."""

import math
from dataclasses import replace

import numpy as np

from ..model import Model
from ..model.experiment import turns
from ..model.region import Array
from ..planning.mass_action import left_out, mass_action
from ..simulation.readouts import REGION_COUNTS
from .choice import Choice, concentration_unit, per_volume, region_volumes
from .panels import Curves, Look, Panel, curve_panels, mean_and_deviation, species_colours
from .selection import Point

MOST_TIMES = 20_000
_MOST_MARKS = 12  # of one action


def count_panels(choice: Choice, look: Look) -> list[Panel]:
    drawn = []
    for point in choice.points:
        model, curves = point.model, over_time(choice, point, "counts", MOST_TIMES)
        if look.mass_action:
            times = curves.x[np.isfinite(curves.mean[:, 0])]
            fine = np.union1d(times, np.linspace(curves.x[0], times.max(initial=curves.x[0]), 400))
            curves.dashed = fine, mass_action(model, fine)[:, choice.species]
            if ignored := left_out(model):
                curves.notes.append(f"mass action leaves out the {' and the '.join(ignored)}")
        drawn.append(in_volume(curves, model, model.box.volume) if choice.concentration else curves)
    name = "mass action" + (" (2D approx.)" if choice.points[0].model.box.dim == 2 else "")
    return curve_panels(choice, look, drawn, species_colours(choice), name)


def region_panels(choice: Choice, look: Look) -> list[Panel]:
    volumes, panels = [region_volumes(point.model) for point in choice.points], []
    wholes = [over_time(choice, point, REGION_COUNTS, MOST_TIMES) for point in choice.points]
    for index, name in enumerate(volumes[0]):
        drawn = []
        for point, whole, volume in zip(choice.points, wholes, volumes, strict=True):
            curves = replace(whole, notes=[f"in {name}", *whole.notes])
            curves.mean, curves.deviation = whole.mean[:, index], whole.deviation[:, index]
            drawn.append(
                in_volume(curves, point.model, volume[name]) if choice.concentration else curves
            )
        panels += curve_panels(choice, look, drawn, species_colours(choice))
    return panels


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


def in_volume(curves: Curves, model: Model, volumes: Array | float) -> Curves:
    """Turn counts into concentrations."""
    scale = per_volume(model, volumes)
    curves.mean, curves.deviation = curves.mean * scale, curves.deviation * scale
    curves.labels = curves.labels[0], f"concentration ({concentration_unit(model)})"
    if curves.dashed is not None:
        curves.dashed = curves.dashed[0], curves.dashed[1] * scale
    if np.isnan(scale).all():
        curves.notes.append("it is flat, and has no concentration")
    return curves
