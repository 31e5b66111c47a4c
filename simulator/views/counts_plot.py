"""Counts against time, with the spread of the replicates and the mass-action curve."""

import math
from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from numpy.typing import NDArray

from ..planning.mass_action import left_out, mass_action
from ..runs.errors import RunError
from ..runs.setup.sweep import describe
from .selection import Point
from .style import add_legend, colour, plain_text

MOST_PANELS = 16
MOST_TIMES = 20_000


def plot_counts(
    points: list[Point], replicates: Sequence[int], species: list[int], with_mass_action: bool
) -> Figure:
    """One panel for each point of the sweep."""
    if len(points) > MOST_PANELS:
        raise RunError(
            f"The sweep has {len(points)} points, and a plot holds {MOST_PANELS}. Choose some "
            "with --set KEY=V1,V2."
        )
    columns = len(points) if len(points) <= 3 else math.ceil(math.sqrt(len(points)))
    rows = math.ceil(len(points) / columns)
    names = points[0].data["species"].values
    with plain_text():
        figure = Figure((2.4 + 3.6 * columns, 1.4 + 2.8 * rows), layout="constrained")
        first = None
        for place, point in enumerate(points, start=1):
            axes = figure.add_subplot(rows, columns, place, sharex=first, sharey=first)
            first = first or axes
            _draw_panel(axes, point, replicates, species, with_mass_action)
        figure.axes[0].set_ylim(bottom=0)
        figure.axes[0].set_xlim(0, points[0].data["time"].values[-1])
        entries: list[tuple[object, str]] = [
            (Line2D([], [], color=colour(i, len(names))), str(names[i])) for i in species
        ]
        if len(replicates) > 1:
            spread = f"± s.d., {len(replicates)} replicates"
            entries.append((Patch(color="grey", alpha=0.3, linewidth=0), spread))
        if with_mass_action:
            curve = "mass action" + (" (2D approx.)" if points[0].model.box.dim == 2 else "")
            entries.append((Line2D([], [], color="black", linestyle="--", linewidth=1), curve))
        add_legend(figure, entries)
    return figure


def _draw_panel(
    axes: Axes, point: Point, replicates: Sequence[int], species: list[int], with_mass_action: bool
) -> None:
    every, sizes = point.data["time"].values, point.data.sizes
    stride = math.ceil(len(every) / MOST_TIMES)
    times = every[::stride]
    mean, deviation = mean_and_deviation(point, replicates, stride)
    for i in species:
        shade = colour(i, sizes["species"])
        axes.plot(times, mean[:, i], color=shade, linewidth=1.3)
        low, high = mean[:, i] - deviation[:, i], mean[:, i] + deviation[:, i]
        axes.fill_between(times, low, high, color=shade, alpha=0.3, linewidth=0)

    notes = [describe(point.settings)] if point.settings else []
    unfinished = np.count_nonzero(point.data["reached"].values[replicates] != every[-1])
    if unfinished:
        notes.append(f"{unfinished} of {len(replicates)} unfinished: drawn as far as reached")
    if with_mass_action:
        drawn = np.isfinite(mean[:, 0])
        fine = np.union1d(times[drawn], np.linspace(0, times[drawn].max(initial=0), 400))
        curves = mass_action(point.model, fine)[:, species]
        axes.plot(fine, curves, color="black", linestyle="--", linewidth=1)
        if ignored := left_out(point.model):
            notes.append(f"mass action leaves out the {' and the '.join(ignored)}")
    thinned = f", one output in {stride}" if stride > 1 else ""
    axes.set_title("\n".join(notes), fontsize="medium")
    axes.set(xlabel=f"time ({point.data.attrs['time_unit']}){thinned}", ylabel="count")
    axes.spines[["top", "right"]].set_visible(False)


def mean_and_deviation(
    point: Point, replicates: Sequence[int], stride: int = 1
) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    """(time, species), over the replicates that have reached each time, by Welford's update.

    The mean is NaN where there is none, and the standard deviation where there is only one.
    """
    shape = (len(range(0, point.data.sizes["time"], stride)), point.data.sizes["species"])
    n, mean, squares = np.zeros((shape[0], 1)), np.zeros(shape), np.zeros(shape)
    for replicate in replicates:
        counts = point.counts(replicate)[::stride]
        rows = slice(len(counts))
        n[rows] += 1
        step = counts - mean[rows]
        mean[rows] += step / n[rows]
        squares[rows] += step * (counts - mean[rows])
    return np.where(n > 0, mean, np.nan), np.sqrt(squares / np.where(n > 1, n - 1, np.nan))
