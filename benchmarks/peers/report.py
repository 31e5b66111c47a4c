"""The findings as Markdown, for the terminal and for the docs."""

import os
import platform
from collections.abc import Iterable, Iterator
from contextlib import suppress
from importlib import metadata
from pathlib import Path

import psutil

from .findings import Agreement, Findings, Reading, Speedup
from .isolation import Failure
from .timing import Effort

BEGIN, END = "<!-- results: written by python -m benchmarks.peers -->", "<!-- end of results -->"


def describe_machine(*packages: str) -> str:
    """The hardware and the versions."""
    processor = platform.processor() or platform.machine()
    with suppress(OSError, StopIteration), open("/proc/cpuinfo") as lines:
        processor = next(x.partition(":")[2].strip() for x in lines if x.startswith("model name"))
    versions = [f"Python {platform.python_version()}"]
    for package in packages:
        with suppress(metadata.PackageNotFoundError):
            versions.append(f"{package} {metadata.version(package)}")
    memory = psutil.virtual_memory().total / 2**30
    return (
        f"{processor}, {os.cpu_count()} cores, {memory:.0f} GiB, {platform.system()}; "
        f"{', '.join(versions)}"
    )


def describe_setting(effort: Effort) -> str:
    """The machine and the way of timing."""
    machine = describe_machine("greenbd", "numba", "smoldyn", "ecell4_base", "readdy")
    return (
        f"{machine}; {'CPU' if effort.cpu_time else 'wall'} time, "
        f"best of {effort.repeats}{', shortened runs' if effort.quick else ''}"
    )


def figures(value: float) -> str:
    """Three significant figures, with no exponent."""
    rounded = float(f"{value:.3g}")
    return f"{rounded:,.0f}" if abs(rounded) >= 100 else f"{rounded:g}"


def _duration(seconds: float) -> str:
    return f"{figures(seconds)} s" if seconds >= 1 else f"{figures(1e3 * seconds)} ms"


def _speedup_row(one: Speedup) -> list[str]:
    ratio = f"{figures(one.ratio)} ×" + ("" if one.ratio >= 1 else ", **slower**")
    return [one.label, _duration(one.ours), one.peer, _duration(one.theirs), ratio]


def _reading_row(one: Reading) -> list[str]:
    return [one.label, f"{figures(one.value)} {one.unit}"]


def _agreement_row(one: Agreement) -> list[str]:
    answers = (f"{x:.4g}" if x < 1e3 else f"{x:,.0f}" for x in (one.ours, one.theirs))
    tolerance = f"{float(f'{one.tolerance:.2g}'):g}"
    return [one.label, *answers, tolerance, "agree" if one.holds else "**DISAGREE**"]


def _table(title: str, header: list[str], rows: Iterable[list[str]]) -> Iterator[str]:
    if rows := list(rows):
        widths = [max(3, *map(len, column)) for column in zip(header, *rows, strict=True)]
        lines = (
            "| " + " | ".join(map(str.ljust, row, widths)) + " |"
            for row in [header, ["-" * width for width in widths], *rows]
        )
        yield f"### {title}\n\n" + "\n".join(lines)


def _bullets(title: str, lines: list[str]) -> Iterator[str]:
    if lines:
        yield f"### {title}\n\n" + "\n".join(f"- {line}" for line in lines)


def _settings(results: dict[str, Findings]) -> Iterator[str]:
    workloads: dict[str, list[str]] = {}
    for name, findings in results.items():
        workloads.setdefault(findings.setting, []).append(f"`{name}`")
    for setting, names in workloads.items():
        yield f"{', '.join(names) + ' ran' if len(workloads) > 1 else 'Measured'} on {setting}."


def markdown(results: dict[str, Findings]) -> str:
    found = results.values()
    sections = [
        *_settings(results),
        *_bullets("Not measured", [line for one in found for line in one.failures]),
        *_table(
            "Against the peers",
            ["workload", "greenbd", "peer", "its time", "ratio"],
            (_speedup_row(row) for one in found for row in one.speedups),
        ),
        *_table(
            "By itself",
            ["what", "measured"],
            (_reading_row(row) for one in found for row in one.readings),
        ),
        *_table(
            "Cost of one particle for one step, on one thread",
            ["model", "ns"],
            ([row.label, figures(row.value)] for one in found for row in one.costs),
        ),
        *_table(
            "Agreement",
            ["answer", "greenbd", "other", "tolerance", ""],
            (_agreement_row(row) for one in found for row in one.agreements),
        ),
        *_bullets("Steps and cells", [line for one in found for line in one.notes]),
    ]
    return "\n\n".join(sections)


def write_into(page: Path, results: dict[str, Findings]) -> None:
    """Replace what stands between the markers of a page."""
    before, begin, rest = page.read_text(encoding="utf-8").partition(BEGIN)
    _, end, after = rest.partition(END)
    if not (begin and end):
        raise Failure(f"{page} needs the lines {BEGIN} and {END} around its results")
    page.write_text(f"{before}{BEGIN}\n\n{markdown(results)}\n\n{END}{after}", encoding="utf-8")
