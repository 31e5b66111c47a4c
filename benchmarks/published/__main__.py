"""Run the published models, and write their answers and times into docs/published.md."""

import argparse
import json
import math
import sys
from dataclasses import asdict
from pathlib import Path
from typing import Any

from matplotlib.figure import Figure

from ..peers.report import describe_machine
from .cases import CASES

DOCS = Path(__file__).parents[2] / "docs"
PAGE, FIGURE = DOCS / "published.md", DOCS / "images" / "published.png"
SAVED = Path(__file__).with_name("results")
BEGIN, END = (
    "<!-- results: written by python -m benchmarks.published -->",
    "<!-- end of results -->",
)
COLOURS = "#2a7ab9", "#ee8a2b", "#2a9d68"
Results = dict[str, dict[str, Any]]


def measure(name: str) -> None:
    print(f"{name} ...", file=sys.stderr, flush=True)
    found = {"machine": describe_machine("greenbd", "numba"), **asdict(CASES[name]())}
    lines = (f' "{key}": {json.dumps(value, ensure_ascii=False)}' for key, value in found.items())
    SAVED.mkdir(exist_ok=True)
    (SAVED / f"{name}.json").write_text("{\n" + ",\n".join(lines) + "\n}\n", encoding="utf-8")


def load() -> Results:
    paths = (SAVED / f"{name}.json" for name in CASES)
    return {path.stem: json.loads(path.read_bytes()) for path in paths if path.exists()}


def markdown(results: Results) -> str:
    lines = ["| example | answer | greenbd | published | runs | CPU s a run |", "|---" * 6 + "|"]
    machines: dict[str, list[str]] = {}
    for name, found in results.items():
        machines.setdefault(found["machine"], []).append(f"`{name}`")
        link = f"[{name}](../examples/{name}.toml)"
        for one in found["answers"]:
            digits = max(0, -math.floor(math.log10(one["error"] / 3))) if one["error"] else 1
            ours = f"**{one['value']:.{digits}f} ± {one['error']:.{digits}f}**"
            seconds = two_figures(one["seconds"])
            cells = link, one["what"], ours, one["published"], str(one["runs"]), seconds
            lines.append(f"| {' | '.join(cells)} |")
            link = ""
    for machine, names in machines.items():
        who = f"{', '.join(names)} ran" if len(machines) > 1 else "Measured"
        lines += ["", f"{who} on {machine}."]
    return "\n".join(lines)


def two_figures(value: float) -> str:
    return f"{float(f'{value:.2g}'):g}"


def draw(results: Results) -> None:
    figure = Figure(figsize=(11, 8), layout="constrained")
    # The two oscillations take a wider panel.
    layout = [
        ["crowded_rate", "autophosphorylation", "mapk"],
        ["recruitment", "clock", "clock"],
        ["localisation", "min", "min"],
    ]
    for name, axes in figure.subplot_mosaic(layout).items():
        if (found := results.get(name)) is None:
            axes.set_axis_off()
            continue
        for (label, values), colour in zip(found["curves"].items(), COLOURS, strict=False):
            axes.plot(found["times"], values, color=colour, linewidth=1.2, label=label)
        for k, level in enumerate(found["levels"]):
            axes.axhline(level, color="black", ls="--", lw=1, label=None if k else "published")
        axes.set(xlabel=found["xlabel"], ylabel=found["ylabel"], xlim=(0, found["times"][-1]))
        if name == "recruitment":
            axes.set_yscale("log")
        else:
            axes.set_ylim(0, 1.2 * max(map(max, found["curves"].values())))
        axes.set_title(name, loc="left", fontweight="bold")
        axes.legend(
            frameon=False,
            ncols=3,
            loc="upper right",
            borderaxespad=0,
            columnspacing=1,
            handlelength=1.2,
            fontsize=9,
        )
        axes.spines[["top", "right"]].set_visible(False)
    figure.savefig(FIGURE, dpi=100)


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.published", description=__doc__)
    parser.add_argument("models", nargs="*", help=f"any of {', '.join(CASES)}; by default all")
    parser.add_argument("--redraw", action="store_true", help="run nothing; use the saved numbers")
    arguments = parser.parse_args()
    if unknown := [name for name in arguments.models if name not in CASES]:
        parser.error(f"no model is called {unknown[0]}; choose from {', '.join(CASES)}")
    if arguments.redraw and arguments.models:
        parser.error("--redraw runs nothing, so it takes no models")
    for name in [] if arguments.redraw else arguments.models or CASES:
        measure(name)
    results = load()
    before, _, rest = PAGE.read_text(encoding="utf-8").partition(BEGIN)
    if END not in rest:
        sys.exit(f"error: {PAGE} needs the lines {BEGIN} and {END} around its results")
    table = markdown(results)
    PAGE.write_text(f"{before}{BEGIN}\n\n{table}\n\n{rest[rest.index(END) :]}", encoding="utf-8")
    draw(results)
    print(table)


if __name__ == "__main__":
    main()
