"""Turns the commands that count molecules by place into the model's regions and profiles."""

from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import replace
from typing import Any

from ...model.fields import AXES
from ...model.units import LENGTH
from ..writer import Section
from . import vocabulary
from .configuration import Configuration
from .preprocessor import Statement
from .surfaces.compartments import Compartments
from .surfaces.declarations import Zone
from .system_sections import region_keys
from .system_statements import AXIS_NAMES

MOST_BINS = 10_000

Readout = tuple[str, str, dict[str, Any]]


def _commands(config: Configuration) -> Iterator[tuple[Statement, Statement]]:
    """Each line that only observes, and its command without the timing."""
    for statement in list(config.ignored_commands):
        start = 2 + vocabulary.TIMINGS[statement.words[1]]
        yield statement, replace(statement, words=statement.words[start:])


def counted_compartments(config: Configuration) -> set[str]:
    commands = (one for _, one in _commands(config) if one.keyword.startswith("molcountincmpt"))
    return {word for one in commands for word in one.words[1:] if word in config.compartments}


def readout_sections(config: Configuration, compartments: Compartments) -> list[Section]:
    """A command that no readout expresses stays among those ignored."""
    sections: dict[tuple[str, str], Section] = {}
    for statement, command in _commands(config):
        with suppress(ValueError, IndexError):
            if command.keyword.startswith("molcountincmpt"):
                readouts = list(_compartments(config, compartments, command))
            elif command.keyword in _READERS:
                table, keys = _READERS[command.keyword](config, command)
                readouts = [(table, f"{command.keyword}_{len(sections) + 1}", keys)]
            else:
                continue
            for table, name, keys in readouts:
                note = (
                    f"{statement.place}: {statement.text}. This has every species, at each output."
                )
                sections.setdefault((table, name), Section(("output", table, name), keys, [note]))
            config.ignored_commands.remove(statement)
    return list(sections.values())


def _compartments(
    config: Configuration, compartments: Compartments, command: Statement
) -> Iterator[Readout]:
    words = command.words[1:] if command.keyword == "molcountincmpts" else command.words[1:2]
    layout = compartments.layout
    present = {body.first.surface for body in layout.closed}
    present.update(
        panel.surface for panel in (layout.frame.panels.values() if layout.frame else ())
    )
    for name in words[:1] + tuple(word for word in words[1:] if word in config.compartments):
        parts = config.with_parts(config.compartment(name))
        if not all(present.issuperset(config.compartments[part].surfaces) for part in parts):
            raise ValueError("the model lacks one of its surfaces")
        ((zone, _),) = layout.zones(compartments.cells(name))
        yield "regions", name, region_keys(config, zone) or {"x": [0.0, config.size[0]]}


def _lengths(config: Configuration, command: Statement, start: int, count: int) -> list[float]:
    return [config.number(command, command.words[start + k], LENGTH) for k in range(count)]


def _limits(config: Configuration, ends: list[float]) -> dict[str, Any]:
    region = region_keys(config, Zone(ranges=tuple(zip(ends[::2], ends[1::2], strict=True))))
    if any(low >= high for low, high in region.values()):
        raise ValueError("it is empty")
    return region


def _bins(config: Configuration, command: Statement, index: int) -> int:
    if not 0 < (bins := config.whole(command, command.words[index])) <= MOST_BINS:
        raise ValueError("a profile cannot have so many bins")
    return bins


def _in_box(config: Configuration, command: Statement) -> tuple[str, dict[str, Any]]:
    return "regions", _limits(config, _lengths(config, command, 1, 2 * config.dim))


def _along_axis(config: Configuration, command: Statement) -> tuple[str, dict[str, Any]]:
    axis = AXIS_NAMES.get(command.words[2], config.dim)
    span, ends = _lengths(config, command, 3, 2), _lengths(config, command, 6, 2 * config.dim - 2)
    low, high = (end - config.origin[axis] for end in span)
    if not 0 <= low < high <= config.size[axis]:
        raise ValueError("its bins leave the box")
    region = _limits(config, ends[: 2 * axis] + span + ends[2 * axis :])
    keys = {"along": AXES[axis], "bins": _bins(config, command, 5), "range": [low, high]}
    return "profiles", keys | {"region": region}


def _radial(config: Configuration, command: Statement) -> tuple[str, dict[str, Any]]:
    *point, radius = _lengths(config, command, 2, config.dim + 1)
    center = [at - origin for at, origin in zip(point, config.origin, strict=True)]
    if radius <= 0 or not all(0 <= at <= s for at, s in zip(center, config.size, strict=True)):
        raise ValueError("its centre is outside the box")
    bins = _bins(config, command, config.dim + 3)
    return "profiles", {"along": "radius", "bins": bins, "center": center, "range": [0, radius]}


_READERS: dict[str, Callable[[Configuration, Statement], tuple[str, dict[str, Any]]]] = {
    "molcountinbox": _in_box,
    "molcountspace": _along_axis,
    "molcountspaceradial": _radial,
}
