"""A case's figure: each problem against its exact answer, above its error against the step."""

import numpy as np
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import NullFormatter

STYLES = {
    "default": ("greenbd", "#0b7a4b", "o"),
    "brownian": ("plain Brownian dynamics", "#d95f02", "s"),
    "published": ('scheme = "published"', "#5e4fa2", "^"),
    "radial": ('probabilities = "radial"', "#2b8cbe", "v"),
}
RESOLVED = 3.0  # standard errors


def draw(case, records, path):
    problems = [problem for problem in case.problems if problem.sweep]
    figure = Figure(figsize=(max(2.9 * len(problems), 7.5), 5.6), layout="constrained")
    if len(problems) == 1:
        figure.set_figheight(3.4)
        panels = figure.subplots(1, 2)[:, None]
    else:
        panels = figure.subplots(2, len(problems))
    for problem, (curves, errors) in zip(problems, panels.T, strict=True):
        own = [record for record in records if record.problem == problem.name]
        name = problem.name.replace("inf", "∞")
        if len(own[0].outcome.curve.x) == 1:
            _draw_problems(curves, case, records)
            errors.set_title(name, fontsize=9)
        else:
            _draw_curves(curves, case, [record for record in own if record.dt == problem.dt])
            curves.set_title(f"{name}, τ = {problem.dt:g}", fontsize=9)
        _draw_errors(errors, case, own)
    _add_legend(figure, {record.method for record in records})
    figure.savefig(path, dpi=90, metadata={"Software": None})


def _draw_curves(axes, case, records):
    for record in records:
        if record.role == "auto" or record.method == "radial":
            continue
        _, colour, marker = STYLES[record.method]
        curve, judged, _ = record.outcome
        front = 3 if record.role == "bar" else 2
        axes.errorbar(*curve[:3], fmt=marker, color=colour, ms=3, lw=0.7, zorder=front)
        if record.role == "bar" and np.isnan(curve.exact).all():
            axes.plot(judged.x, judged.exact, "k_", ms=18, zorder=4)
        elif record.role == "bar":
            axes.plot(curve.x, curve.exact, "k", lw=1, zorder=4)
    axes.set(xlabel=case.axes[0], ylabel=case.axes[1])


def _draw_problems(axes, case, records):
    """A problem with one value has no curve, so all of its case's are set side by side."""
    names, colour = [problem.name for problem in case.problems], STYLES["default"][1]
    for record in records:
        if record.role != "sweep":
            deviation, error = case.worst(record.outcome.judged)
            shape, size, shift = ("*", 9, 0.12) if record.role == "auto" else ("o", 4, -0.12)
            row = names.index(record.problem) + shift
            axes.errorbar(deviation, row, xerr=error, fmt=shape, color=colour, ms=size, lw=0.7)
    axes.axvline(0, color="k", lw=1)
    for side in (-1, 1):
        axes.axvline(side * case.bar, color="grey", ls="--", lw=1)
    axes.set_yticks(range(len(names)), [name.replace("inf", "∞") for name in names], fontsize=8)
    axes.set(xlabel="relative error" if case.relative else "error", ylim=(len(names) - 0.5, -0.5))


def _draw_errors(axes, case, records):
    for method, (_, colour, marker) in STYLES.items():
        own = sorted((r for r in records if r.method == method), key=lambda record: record.dt)
        fixed = [record for record in own if record.role != "auto"]
        sizes = [abs(case.worst(record.outcome.judged)[0]) for record in fixed]
        axes.plot([record.dt for record in fixed], sizes, color=colour, lw=1)
        for record in own:
            deviation, error = case.worst(record.outcome.judged)
            face = colour if abs(deviation) > RESOLVED * error else "white"
            shape, size = ("*", 11) if record.role == "auto" else (marker, 5)
            axes.plot(record.dt, abs(deviation), shape, color=colour, mfc=face, ms=size)
    axes.axhline(case.bar, color="grey", ls="--", lw=1)
    label = "relative error" if case.relative else "error"
    axes.set(xscale="log", yscale="log", xlabel="step τ", ylabel=label)
    axes.set_ylim(min(axes.get_ylim()[0], case.bar / 5), max(axes.get_ylim()[1], case.bar * 5))
    axes.set_xticks(sorted({record.dt for record in records if record.role != "auto"}))
    axes.set_xticks([], minor=True)
    axes.yaxis.set_minor_formatter(NullFormatter())
    for axis in (axes.xaxis, axes.yaxis):
        axis.set_major_formatter("{x:.3g}")


def _add_legend(figure, methods):
    entries = [
        Line2D([], [], color=colour, marker=marker, ls="", label=label)
        for method, (label, colour, marker) in STYLES.items()
        if method in methods
    ]
    green = STYLES["default"][1]
    entries += [
        Line2D([], [], color=green, marker="*", ms=10, ls="", label='dt = "auto"'),
        Line2D([], [], color="grey", marker="o", mfc="white", ls="", label="within noise"),
        Line2D([], [], color="k", lw=1, label="right answer"),
        Line2D([], [], color="grey", ls="--", lw=1, label="bar"),
    ]
    figure.legend(handles=entries, loc="outside lower center", ncols=4, frameon=False, fontsize=9)
