"""Panels of curves, and the figure that holds each once for every point of a sweep."""

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.ticker import LogFormatter

from ..model.region import Array
from ..runs.errors import RunError
from ..runs.setup.sweep import describe
from .choice import Choice
from .style import add_legend, colour, plain_text

MOST_POINTS, MOST_PANELS = 16, 100
_APART = 10.0  # a species with under the inverse of this of another's number gets its own panel
_MOST_GROUPS = 6
_DASHED: dict[str, Any] = {"color": "black", "linestyle": "--", "linewidth": 1}


@dataclass(frozen=True)
class Look:
    log: bool = False
    together: bool = False
    mass_action: bool = False
    reach: str | None = None  # of a pair correlation


class Panel(NamedTuple):
    """`draws` has one function for each point, which returns the lines of its title."""

    draws: list[Callable[[Axes], list[str]]]
    legend: dict[str, Any]


@dataclass
class Curves:
    """Values (x, curve) of one point. `dashed` is the x and the values of what they may follow.

    `quantities` takes the place of the second label, for curves that may differ in their units.
    """

    x: Array
    mean: Array
    deviation: Array
    labels: tuple[str, str]
    notes: list[str] = field(default_factory=list)
    dashed: tuple[Array, Array] | None = None
    marks: Sequence[float] = ()
    span: tuple[float, float] | None = None
    log_x: bool = False
    quantities: Sequence[str] = ()
    dashed_fits: bool = True  # whether the scale makes room for it

    def quantity(self, curve: int) -> str:
        return self.quantities[curve] if self.quantities else self.labels[1]


def mean_and_deviation(samples: Iterable[Array], shape: tuple[int, ...]) -> tuple[Array, Array]:
    """By Welford's update, where a sample may end early, and may hold NaN.

    The mean is NaN where there is none, and the standard deviation where there is only one.
    """
    n, mean, squares = np.zeros((3, *shape))
    for sample in samples:
        rows, known = slice(len(sample)), np.isfinite(sample)
        n[rows] += known
        step = np.where(known, sample - mean[rows], 0)
        mean[rows] += step / np.maximum(n[rows], 1)
        squares[rows] += step * np.where(known, sample - mean[rows], 0)
    return np.where(n > 0, mean, np.nan), np.sqrt(squares / np.where(n > 1, n - 1, np.nan))


def species_colours(choice: Choice) -> dict[str, Any]:
    total = choice.points[0].data.sizes["species"]
    return {name: colour(k, total) for name, k in zip(choice.names, choice.species, strict=True)}


def curve_panels(
    choice: Choice, look: Look, curves: list[Curves], colours: dict[str, Any], dashed: str = ""
) -> list[Panel]:
    """`curves` is by point. Those of other units, or very different heights, go apart."""
    peaks = np.max([np.nan_to_num(one.mean).max(axis=0, initial=0) for one in curves], axis=0)
    kinds: dict[str, list[int]] = {}
    for k in range(len(peaks)):
        if not curves[0].quantities or any(np.isfinite(one.mean[:, k]).any() for one in curves):
            kinds.setdefault(curves[0].quantity(k), []).append(k)
    groups = list(kinds.values()) or [list(range(len(peaks)))]
    if not (look.log or look.together):
        groups = [[alike[k] for k in part] for alike in groups for part in _groups(peaks[alike])]
    legend: dict[str, Any] = {name: Line2D([], [], color=shade) for name, shade in colours.items()}
    if len(choice.replicates) > 1:
        legend[f"± s.d., {len(choice.replicates)} replicates "] = Patch(
            color="grey", alpha=0.3, linewidth=0
        )
    if any(one.dashed for one in curves):
        legend[dashed + " "] = Line2D([], [], **_DASHED)
    if any(len(one.marks) for one in curves):
        legend["action "] = Line2D([], [], color="grey", linestyle=":", linewidth=1)
    return [
        Panel(
            [partial(_draw, one, group, colours, look.log, len(groups) > 1) for one in curves],
            legend,
        )
        for group in groups
    ]


def _groups(peaks: Array) -> list[list[int]]:
    groups: list[list[int]] = []
    for k in np.argsort(-peaks, kind="stable").tolist():
        if not groups or (
            0 < _APART * peaks[k] < peaks[groups[-1][0]] and len(groups) < _MOST_GROUPS
        ):
            groups.append([])
        groups[-1].append(k)
    return [sorted(group) for group in groups]


def _draw(
    curves: Curves, group: list[int], colours: dict[str, Any], log: bool, named: bool, axes: Axes
) -> list[str]:
    names, shades = list(colours), list(colours.values())
    for k in group:
        mean, deviation = curves.mean[:, k], curves.deviation[:, k]
        axes.plot(curves.x, mean, color=shades[k], linewidth=1.3, marker="o" * (len(mean) == 1))
        low = np.maximum(mean - deviation, mean / 3) if log else mean - deviation
        axes.fill_between(curves.x, low, mean + deviation, color=shades[k], alpha=0.3, linewidth=0)
    if curves.dashed is not None:
        fitted = axes.get_ylim()
        axes.plot(curves.dashed[0], curves.dashed[1][:, group], scaley=not log, **_DASHED)
        if not (log or curves.dashed_fits):
            axes.set_ylim(0, 1.25 * fitted[1])
    for time in curves.marks:
        axes.axvline(time, color="grey", linestyle=":", linewidth=1)
    positive = curves.mean[:, group][curves.mean[:, group] > 0]
    if log and positive.size:
        axes.set_yscale("log", nonpositive="mask")
        plain_log(axes.yaxis)
    if log and curves.log_x:
        axes.set_xscale("log")
        plain_log(axes.xaxis)
    elif curves.span is not None and curves.span[0] < curves.span[1]:
        axes.set_xlim(curves.span)
    some = ", ".join(names[k] for k in group) + ": " if named and len(group) <= 3 else ""
    axes.set(xlabel=curves.labels[0], ylabel=some * (len(some) < 24) + curves.quantity(group[0]))
    axes.spines[["top", "right"]].set_visible(False)
    return curves.notes


class _PlainLog(LogFormatter):
    def __call__(self, x: float, pos: int | None = None) -> str:
        return f"{x:.4g}" if super().__call__(x, pos) else ""


def plain_log(axis: Any) -> None:
    """The usual labels of a log scale are mathematics, which is switched off."""
    axis.set_major_formatter(_PlainLog())
    axis.set_minor_formatter(_PlainLog(labelOnlyBase=False))


def check_points(choice: Choice) -> None:
    if len(choice.points) > MOST_POINTS:
        raise RunError(
            f"The sweep has {len(choice.points)} points, and a plot holds {MOST_POINTS}. Choose "
            "some with --set KEY=V1,V2."
        )


def compose(choice: Choice, panels: list[Panel]) -> Figure:
    points, total = len(choice.points), len(choice.points) * len(panels)
    if total > MOST_PANELS:
        raise RunError(
            f"That takes {total} panels, and a plot holds {MOST_PANELS}. Choose fewer with "
            "--species or --set, or add --together."
        )
    across = points if points > 1 else total
    columns = across if across <= (5 if 1 < points < total else 3) else math.ceil(math.sqrt(across))
    cells = columns * math.ceil(points / columns) if points > 1 else 1  # of each panel
    rows = math.ceil(cells * len(panels) / columns)
    with plain_text():
        figure = Figure((2.4 + 3.6 * columns, 1.4 + 2.8 * rows), layout="constrained")
        for block, panel in enumerate(panels):
            first = None
            for place, (point, draw) in enumerate(zip(choice.points, panel.draws, strict=True)):
                axes = figure.add_subplot(rows, columns, block * cells + place + 1, sharey=first)
                first, notes = first or axes, draw(axes)
                if axes.get_xscale() == "linear":
                    axes.locator_params(axis="x", nbins=5, steps=[1, 2, 2.5, 5, 10])
                title = [describe(point.settings)] * bool(point.settings) + notes
                axes.set_title("\n".join(title), fontsize="medium")
            if first is not None and first.lines and first.get_yscale() == "linear":
                first.set_ylim(0, 1.04 * first.get_ylim()[1])
        legend = {label: handle for panel in panels for label, handle in panel.legend.items()}
        if legend:
            order = sorted(legend, key=lambda label: label.endswith(" "))
            add_legend(figure, [(legend[label], label.rstrip()) for label in order])
    return figure
