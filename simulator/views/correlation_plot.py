"""Mean squared displacements beside free diffusion, and pair correlations."""

from dataclasses import replace

import numpy as np

from . import correlations
from .choice import Choice
from .panels import Curves, Look, Panel, curve_panels, mean_and_deviation, species_colours
from .selection import Point
from .style import colour


def displacement_panels(choice: Choice, look: Look) -> list[Panel]:
    drawn = []
    for point in choice.points:
        model, frames = point.model, correlations.lag_frames(choice, point)
        found = [
            correlations.mean_squared_displacements(trajectory, frames, choice.species)
            for _, trajectory in choice.trajectories(point)
        ]
        lags, first = found[0]
        labels = f"lag ({model.units.time})", f"MSD ({model.units.length}^2)"
        values = mean_and_deviation((squares for _, squares in found), first.shape)
        kinds = [model.species[k] for k in choice.species]
        slopes = [2 * (model.box.dim - (one.on is not None)) * one.D for one in kinds]
        free = np.outer(lags, np.where(np.isfinite(values[0][0]), slopes, np.nan))
        curves = Curves(lags, *values, labels, [_frames_note(point, frames)], (lags, free))
        if model.surfaces:
            curves.notes.append("in straight lines, which the surfaces limit")
            curves.dashed_fits = False
        drawn.append(replace(curves, span=(0, lags[-1]), log_x=True))
    return curve_panels(choice, look, drawn, species_colours(choice), "free diffusion")


def pair_panels(choice: Choice, look: Look) -> list[Panel]:
    pairs, drawn = correlations.pairs_among(choice.species), []
    for point in choice.points:
        frames = correlations.pair_frames(choice, point)
        edges = correlations.pair_edges(point, choice.species, look.reach)
        found = (
            correlations.pair_correlations(trajectory, frames, pairs, edges)
            for _, trajectory in choice.trajectories(point)
        )
        values = mean_and_deviation(found, (len(edges) - 1, len(pairs)))
        labels = f"distance ({point.model.units.length})", "g(r)"
        middles, notes = (edges[1:] + edges[:-1]) / 2, [_frames_note(point, frames)]
        notes += ["1 is even in each compartment and surface"] * bool(point.model.surfaces)
        drawn.append(Curves(middles, *values, labels, notes, span=(0, edges[-1])))
    names = choice.points[0].model.names
    # After the species' own colours, which may be in the same legend.
    skip = min(len(names), max(20 - len(pairs), 0))
    colours = {
        f"{names[i]} + {names[j]}": colour(skip + k, skip + len(pairs))
        for k, (i, j) in enumerate(pairs)
    }
    return curve_panels(choice, replace(look, together=True), drawn, colours)


def _frames_note(point: Point, frames: range) -> str:
    first, last = point.data["frame_time"].values[[frames[0], frames[-1]]]
    thinned = f", one in {frames.step}" if frames.step > 1 else ""
    return f"frames from {first:g} to {last:g} {point.model.units.time}{thinned}"
