"""Run greenbd beside its peers, check that they agree, and write the results into the docs.

The exit status is 1 if answers disagree or a measurement fails.
"""

import argparse
import sys
import time
from pathlib import Path

from . import figure, report
from .findings import Findings, load, save
from .isolation import Failure
from .system import binding
from .timing import Effort, Entry, Outcome, extend, limit_library_threads
from .workloads import WORKLOADS

ROOT = Path(__file__).parents[2]
SAVED, PAGE = Path(__file__).with_name("results.json"), ROOT / "docs" / "benchmarks.md"
FIGURE = ROOT / "docs" / "images" / "benchmarks.png"
TRIALS = ROOT / "build" / "benchmarks"


def parse() -> argparse.Namespace:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.peers", description=__doc__)
    add = parser.add_argument
    add("workloads", nargs="*", help=f"any of {', '.join(WORKLOADS)}; by default all")
    add("--quick", action="store_true", help="short runs, once each; leaves the docs alone")
    add("--cpu-time", action="store_true", help="for a busy machine; leaves the docs alone")
    add("--repeats", type=int, help="runs of which the best counts (3, or 1 if quick)")
    add("--output", type=Path, metavar="FOLDER", help="save there, and leave the docs alone")
    add("--redraw", action="store_true", help="run nothing, and report the saved numbers")
    arguments = parser.parse_args()
    if unknown := [name for name in arguments.workloads if name not in WORKLOADS]:
        parser.error(f"no workload is called {unknown[0]}; choose from {', '.join(WORKLOADS)}")
    if arguments.repeats is not None and arguments.repeats < 1:
        parser.error("--repeats must be 1 or more")
    if arguments.redraw and arguments.workloads:
        parser.error("--redraw runs nothing, so it takes no workloads")
    return arguments


def measure(name: str, effort: Effort) -> Findings:
    print(f"{name} ...", end=" ", file=sys.stderr, flush=True)
    began, findings = time.monotonic(), Findings(report.describe_setting(effort))
    with findings.attempt(name):
        WORKLOADS[name](effort, findings)
    print(f"{time.monotonic() - began:.0f} s", file=sys.stderr)
    return findings


def main() -> int:
    arguments = parse()
    quick, cpu_time = arguments.quick, arguments.cpu_time
    effort = Effort(quick, arguments.repeats or (1 if quick else 3), cpu_time)
    folder = arguments.output or (TRIALS if quick or cpu_time else None)
    saved, picture = (folder / SAVED.name, folder / FIGURE.name) if folder else (SAVED, FIGURE)
    results = load(saved)
    if arguments.redraw and not results:
        raise Failure(f"{saved} holds no numbers; run without --redraw first")
    names = list(results) if arguments.redraw else arguments.workloads or list(WORKLOADS)
    if not arguments.redraw:
        limit_library_threads()
        saved.parent.mkdir(parents=True, exist_ok=True)
        extend(Outcome(Entry("greenbd", binding(100, 1))), effort)  # compiles, if need be
        for name in names:
            results[name] = measure(name, effort)
            results = {known: results[known] for known in WORKLOADS if known in results}
            save(results, saved)
    print(report.markdown({name: results[name] for name in names}))
    figure.draw(results, picture)
    if not folder:
        report.write_into(PAGE, results)
    print(f"\nThe numbers are in {saved}, and the figure is {picture}.", file=sys.stderr)
    return 0 if all(results[name].trustworthy for name in names) else 1


if __name__ == "__main__":
    try:
        sys.exit(main())
    except Failure as failure:
        print(f"error: {failure}", file=sys.stderr)
        sys.exit(2)
    except KeyboardInterrupt:
        print("\nStopped. The workloads that finished are saved.", file=sys.stderr)
        sys.exit(130)
