"""The docs' figure: greenbd's speed over each peer's, and what a step costs."""

from pathlib import Path

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Patch
from matplotlib.ticker import FuncFormatter, NullFormatter

from .findings import Findings, Reading, Speedup
from .report import figures

COLOURS = {"Smoldyn": "#0072b2", "ReaDDy": "#56b4e9", "eGFRD": "#009e73"}
LOSS, COST = "#c1272d", "#8c8c8c"


def draw(results: dict[str, Findings], path: Path) -> None:
    speedups = [row for findings in results.values() for row in findings.speedups]
    speedups.sort(key=lambda row: list(COLOURS).index(row.peer))
    costs = [row for findings in results.values() for row in findings.costs]
    heights = [len(speedups) + 1, 0.7 * len(costs) + 1]
    figure = Figure(figsize=(8.5, 1.5 + 0.27 * sum(heights)), layout="constrained")
    top, bottom = figure.subplots(2, height_ratios=heights)
    _draw_speedups(top, speedups)
    _draw_costs(bottom, sorted(costs, key=lambda row: row.value))
    path.parent.mkdir(parents=True, exist_ok=True)
    figure.savefig(path, dpi=130)


def _draw_speedups(axes: Axes, rows: list[Speedup]) -> None:
    for y, row in enumerate(rows):
        axes.barh(y, row.ratio - 1, left=1, height=0.65, color=COLOURS[row.peer])
        text, colour = f"{figures(row.ratio)} ×", "black" if row.ratio >= 1 else LOSS
        axes.text(1.1 * max(row.ratio, 1), y, text, va="center", color=colour)
    ends = [1, *(row.ratio for row in rows)]
    axes.axvline(1, color="black", linewidth=0.8)
    axes.set(xscale="log", xlim=(0.85 * min(ends), 4 * max(ends)))
    axes.xaxis.set_major_formatter(FuncFormatter(lambda x, _: figures(x)))
    axes.xaxis.set_minor_formatter(NullFormatter())
    keys = [Patch(color=colour, label=peer) for peer, colour in COLOURS.items()]
    axes.legend(handles=keys, frameon=False, loc=1)
    _finish(axes, [row.label for row in rows], "times as fast as the peer")


def _draw_costs(axes: Axes, rows: list[Reading]) -> None:
    bars = axes.barh(range(len(rows)), [row.value for row in rows], height=0.65, color=COST)
    axes.bar_label(bars, [figures(row.value) for row in rows], padding=3)
    axes.margins(x=0.1)
    _finish(axes, [row.label for row in rows], "ns for one particle and step, on one thread")


def _finish(axes: Axes, labels: list[str], title: str) -> None:
    axes.set_yticks(range(len(labels)), labels)
    axes.set(ylim=(max(len(labels), 1) - 0.4, -0.6), xlabel=title, visible=bool(labels))
    axes.tick_params(axis="y", length=0)
    axes.spines[["top", "right", "left"]].set_visible(False)
