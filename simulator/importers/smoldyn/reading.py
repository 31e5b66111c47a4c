"""Reads a configuration statement by statement, and refuses by line what has no equivalent."""

from collections.abc import Iterator, Mapping
from contextlib import suppress
from pathlib import Path

from ...model.fields import AXES
from ...model.parts import Units
from ...model.problems import MOST_LISTED, Problems, closest, shown
from ...model.units import TIME
from . import reaction_statements, system_statements, vocabulary
from .commands import is_convertible, read_commands
from .configuration import Configuration
from .preprocessor import Statement, preprocess
from .surfaces import statements as surface_statements


def read_configuration(
    path: Path, defines: Mapping[str, str], units: Units, problems: Problems
) -> Configuration:
    config = Configuration(units)
    lines, config.warnings = preprocess(path, defines, problems)
    statements = iter(lines)
    for statement in statements:
        with problems.at(statement.place):
            if statement.keyword in vocabulary.REFUSED:
                _refuse(config, statement, statements)
            elif statement.keyword in surface_statements.BLOCKS:
                surface_statements.read_block(config, statement, statements, problems)
            elif statement.keyword in _HANDLERS:
                _HANDLERS[statement.keyword](config, statement)
            elif statement.keyword not in vocabulary.IGNORED:
                # A file of numbers has thousands of such lines, and hints are slow to find.
                known = [*_HANDLERS, *sorted(vocabulary.IGNORED)]
                match = closest(statement.keyword, known * (len(problems.found) < MOST_LISTED))
                hint = f"; did you mean {match!r}?" if match else ""
                raise ValueError(f"unknown statement {shown(statement.keyword)}{hint}")
    if not problems.found:
        _check_complete(config, problems)
    _check_walls(config, problems)
    if not problems.found:
        read_commands(config, problems)
    return config


def _refuse(config: Configuration, statement: Statement, rest: Iterator[Statement]) -> None:
    feature = vocabulary.REFUSED[statement.keyword]
    reaction_statements.note_refused(config, statement)
    if statement.keyword.startswith("start_"):
        next((inner for inner in rest if inner.keyword.startswith("end_")), None)
    raise ValueError(f"{feature} ({statement.keyword}) have no equivalent yet")


def _command(config: Configuration, statement: Statement) -> None:
    timing, *words = statement.words[1:] or ("",)
    if timing not in vocabulary.TIMINGS or len(words) <= vocabulary.TIMINGS[timing]:
        raise ValueError(f"expected `cmd WHEN COMMAND`, not {shown(statement.text)}")
    when, command = words[: vocabulary.TIMINGS[timing]], words[vocabulary.TIMINGS[timing] :]
    if is_convertible(command):
        config.changing_commands.append(statement)
        return
    _check_only_observes(command)
    config.ignored_commands.append(statement)
    if "stop" in command[-1:] and timing not in "aA":
        config.warn(statement.place, "this may stop Smoldyn early, but the model runs to time_stop")
    if command[0].startswith("molcount") and timing in "iIjnNeE":
        # An interval that cannot be read only costs the output its default.
        with suppress(ValueError):
            if timing == "i":
                config.count_commands.append(("time", config.number(statement, when[-1], TIME)))
            else:
                config.count_commands.append(("steps", config.whole(statement, ["1", *when][-1])))


def _check_only_observes(command: list[str]) -> None:
    while command and command[0] in vocabulary.CONDITIONALS:
        command = command[1 + vocabulary.CONDITIONALS[command[0]] :]
    name, *rest = command or ["echo"]
    if name in vocabulary.OBSERVERS or name.startswith(vocabulary.OBSERVER_FAMILIES):
        return
    if name == "set" and "".join(rest[:1]) in vocabulary.IGNORED:
        return
    raise ValueError(
        f"commands that change the system ({name[:40]}) have no equivalent, as no action does this "
        "or depends on a condition; remove it, and step a Simulation from Python"
    )


def _check_complete(config: Configuration, problems: Problems) -> None:
    needed = {
        "dim": bool(config.dim),
        "boundaries for each axis": len(config.walls) == 2 * config.dim > 0,
        "species": bool(config.species),
        "time_stop": "time_stop" in config.times,
        "time_step": "time_step" in config.times,
    }
    if missing := [name for name, given in needed.items() if not given]:
        problems.add("", f"this is not a whole configuration: it lacks {', '.join(missing)}")
    elif config.times["time_stop"] <= config.times["time_start"]:
        problems.add("", "time_stop must come after time_start")


def _check_walls(config: Configuration, problems: Problems) -> None:
    for (axis, side), wall in config.walls.items():
        opposite = config.walls.get((axis, 1 - side))
        # Smoldyn ignores the types of the walls of a system that has surfaces.
        if opposite and wall.kind == "periodic" != opposite.kind and not config.surfaces:
            fault = "a periodic wall needs a periodic one opposite"
        elif opposite and side == 1 and wall.position <= opposite.position:
            fault = f"the high wall of {AXES[axis]} must be above the low one"
        else:
            continue
        problems.add(wall.place, fault)


_HANDLERS = {
    **system_statements.HANDLERS,
    **reaction_statements.HANDLERS,
    **surface_statements.HANDLERS,
    "cmd": _command,
}
