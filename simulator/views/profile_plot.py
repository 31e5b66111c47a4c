"""A profile at one time or averaged over several, and its kymograph."""

from functools import partial

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import LogNorm, Normalize

from ..model.profile import Profile
from ..model.region import Array
from ..simulation.readouts import profile_variable
from .choice import Choice, profile_named
from .concentrations import rooms_in_bins
from .counts_plot import as_concentrations, over_time
from .panels import (
    Curves,
    Look,
    Panel,
    curve_panels,
    mean_and_deviation,
    plain_log,
    species_colours,
)
from .selection import Point

MOST_ROWS = 1000


def profile_panels(choice: Choice, look: Look, name: str) -> list[Panel]:
    drawn = [_averaged(choice, point, profile_named(point.model, name)) for point in choice.points]
    return curve_panels(choice, look, drawn, species_colours(choice))


def _averaged(choice: Choice, point: Point, profile: Profile) -> Curves:
    """Over the window, or without --from at its last time."""
    rows = choice.shared(point, "time")
    rows = rows[-1:] if choice.start is None else rows

    def of(replicate: int) -> Array:
        blocks = choice.blocks(point, replicate, profile_variable(profile.name), rows)
        return np.sum([counts.sum(axis=0) for _, counts in blocks], axis=0) / len(rows)

    values = mean_and_deviation(map(of, choice.started(point)), (profile.bins, len(choice.species)))
    first, last = point.data["time"].values[[rows[0], rows[-1]]]
    when = f"at {last:g}" if len(rows) == 1 else f"from {first:g} to {last:g}"
    notes = [f"{profile.name}, {when} {point.model.units.time}"]
    curves = Curves(profile.middles, *values, (_axis_label(point, profile), "count"), notes)
    curves.span = profile.low, profile.high
    return _comparable(choice, point, profile, curves)


def _axis_label(point: Point, profile: Profile) -> str:
    return f"{profile.along} ({point.model.units.length})"


def _comparable(choice: Choice, point: Point, profile: Profile, curves: Curves) -> Curves:
    """Counts in bins of different volumes or areas would show mostly those."""
    rooms = rooms_in_bins(point.model, profile)
    own = rooms[:, choice.species]
    if choice.concentration or (np.ptp(own, axis=0) > 1e-6 * own.max(axis=0)).any():
        return as_concentrations(curves, choice, point.model, rooms)
    return curves


def kymograph_panels(choice: Choice, look: Look, name: str) -> list[Panel]:
    """One for each species that the profile ever holds."""
    drawn = []
    for point in choice.points:
        profile = profile_named(point.model, name)
        curves = over_time(choice, point, profile_variable(name), MOST_ROWS)
        drawn.append((point, profile, _comparable(choice, point, profile, curves)))
    panels, present = [], np.any([(c.mean > 0).any(axis=(0, 1)) for *_, c in drawn], axis=0)
    for k in np.flatnonzero(present).tolist() or [0]:
        values = np.concatenate([curves.mean[..., k].ravel() for *_, curves in drawn])
        values = values[values > 0] if present[k] else np.ones(1)
        # A few bins of next to no volume would otherwise take up the whole scale.
        top = float(np.quantile(values, 0.999, method="higher"))
        norm = LogNorm(min(values.min(), top / 2), top) if look.log else Normalize(0, top)
        title = f"{name}: {choice.names[k]}"
        panels.append(Panel([partial(_draw, *one, k, norm, title) for one in drawn], {}))
    return panels


def _draw(
    point: Point, profile: Profile, curves: Curves, k: int, norm: Normalize, title: str, axes: Axes
) -> list[str]:
    times = curves.x
    edges = np.r_[times[0], (times[1:] + times[:-1]) / 2, times[-1]]
    values = curves.mean[..., k].T
    mesh = axes.pcolormesh(edges, profile.edges, values, norm=norm, cmap="viridis", rasterized=True)
    beyond = "max" if (values > (norm.vmax or 0)).any() else "neither"
    bar = axes.figure.colorbar(mesh, ax=axes, label=curves.quantity(k), extend=beyond)
    if isinstance(norm, LogNorm):
        plain_log(bar.ax.yaxis)
    axes.set(xlabel=curves.labels[0], ylabel=_axis_label(point, profile))
    return [title, *curves.notes]
