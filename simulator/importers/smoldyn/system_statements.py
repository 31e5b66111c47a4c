"""Reads the statements for space, time and molecules."""

import re
from collections.abc import Callable
from dataclasses import replace

from ...model.equations import check_name
from ...model.problems import shown
from ...model.units import DIFFUSION, LENGTH, TIME, Dimension
from .configuration import Configuration, Molecules, SmoldynSpecies, Wall, arguments
from .preprocessor import Statement
from .splitting import NUMBER
from .units import SI, read_units

Handler = Callable[[Configuration, Statement], None]

AXIS_NAMES = {"x": 0, "y": 1, "z": 2, "0": 0, "1": 1, "2": 2}
_WALLS = {"r": "reflecting", "p": "periodic", "a": "absorbing", "t": "transparent"}


def _variable(config: Configuration, statement: Statement) -> None:
    name, *rest = arguments(statement, "NAME [=] VALUE")
    config.variables[name] = config.number(statement, rest[-1])


def _units(config: Configuration, statement: Statement) -> None:
    """The first `units` sets the model's, unless `working_units` does. Others are converted."""
    words = arguments(statement, "UNIT [UNIT] [UNIT]")
    units = read_units(words, config.units)
    if config.working and statement.keyword == "units":
        return
    if config.working and units != config.units and (config.walls or len(config.times) > 1):
        config.warn(
            statement.place,
            f"Smoldyn does not convert the numbers above, so there as here they are now in "
            f"{units.length} and {units.time}, not {config.units.length} and {config.units.time}",
        )
    config.units, config.working = units, read_units(words, SI)


def _accuracy(config: Configuration, statement: Statement) -> None:
    config.accuracy = statement.place, config.number(statement, arguments(statement, "LEVEL")[0])


def _boxsize(config: Configuration, statement: Statement) -> None:
    size = config.number(statement, arguments(statement, "LENGTH")[0], LENGTH)
    config.boxsize = statement.place, size


def _dim(config: Configuration, statement: Statement) -> None:
    dim = config.whole(statement, *arguments(statement, "NUMBER"))
    if config.dim or dim not in (1, 2, 3):
        raise ValueError("dim must be given once, as 2 or 3")
    config.dim = dim
    if dim == 1:
        raise ValueError("1D systems have no equivalent; greenbd simulates 2D and 3D")


def dimension_of(config: Configuration, statement: Statement) -> int:
    if not config.dim:
        raise ValueError(f"dim must come before {statement.keyword}")
    return config.dim


def _wall(config: Configuration, statement: Statement, side: int, *words: str) -> None:
    axis, position, kind = words
    if AXIS_NAMES.get(axis, 3) >= dimension_of(config, statement):
        raise ValueError(f"{shown(axis)} is not an axis of this {config.dim}D system")
    if kind[0] not in _WALLS:
        raise ValueError(f"{shown(kind)} is not a kind of wall; choose from {', '.join(_WALLS)}")
    value = config.number(statement, position, LENGTH)
    if (old := config.walls.get((AXIS_NAMES[axis], side))) and old.position != value:
        _keep_molecules_in_place(config, AXIS_NAMES[axis])
    config.walls[AXIS_NAMES[axis], side] = Wall(statement.place, value, _WALLS[kind[0]])


def _keep_molecules_in_place(config: Configuration, axis: int) -> None:
    """A `u` means the box as it was at that line."""
    ends = [wall.position for side in (0, 1) if (wall := config.walls.get((axis, side)))]
    for species in config.species.values():
        for index, molecules in enumerate(species.molecules):
            if molecules.panels:
                continue
            ranges = list(molecules.ranges)
            ranges[axis] = ranges[axis] or (ends[0], ends[-1])
            species.molecules[index] = replace(molecules, ranges=tuple(ranges))


def _boundaries(config: Configuration, statement: Statement) -> None:
    axis, low, high, *kind = arguments(statement, "AXIS LOW HIGH [TYPE]")
    for side, position in enumerate((low, high)):
        _wall(config, statement, side, axis, position, kind[0] if kind else "t")


def _one_wall(config: Configuration, statement: Statement) -> None:
    side = int(statement.keyword == "high_wall")
    _wall(config, statement, side, *arguments(statement, "AXIS POSITION TYPE"))


def _time(config: Configuration, statement: Statement) -> None:
    value = config.number(statement, arguments(statement, "TIME")[0], TIME)
    if statement.keyword == "time_step" and value <= 0:
        raise ValueError("time_step must be positive")
    config.times["time_start" if statement.keyword == "time_now" else statement.keyword] = value


def _seed(config: Configuration, statement: Statement) -> None:
    (word,) = arguments(statement, "NUMBER")
    seed = -1 if word == "time" else config.number(statement, word)
    config.seed = int(seed) if 0 <= seed < 2**63 else None


def _species(config: Configuration, statement: Statement) -> None:
    for name in statement.words[1:]:
        if name in config.species:
            raise ValueError(f"the species {shown(name)} is declared twice")
        config.species[name] = SmoldynSpecies(statement.place, name)
    for name in statement.words[1:]:
        check_name(name)


def _species_group(config: Configuration, statement: Statement) -> None:
    name, *members = statement.words[1:] or arguments(statement, "GROUP [SPECIES]")
    species = [config.species[one].base for member in members for one in config.matching(member)]
    config.groups.setdefault(name, []).extend(species)


def _difc(config: Configuration, statement: Statement) -> None:
    pattern, value = arguments(statement, "SPECIES VALUE")
    for name in config.matching(pattern):
        config.species[name].difc = config.size_of(statement, value, DIFFUSION)


def _drift(config: Configuration, statement: Statement) -> None:
    pattern, *words = arguments(statement, "SPECIES" + " SPEED" * dimension_of(config, statement))
    drift = tuple(config.number(statement, word, Dimension(length=1, time=-1)) for word in words)
    for name in config.matching(pattern):
        config.species[name].drift, config.species[name].drift_place = drift, statement.place


def _mol(config: Configuration, statement: Statement) -> None:
    name, molecules = molecules_of(config, statement)
    config.species[name].molecules.append(molecules)


def molecules_of(config: Configuration, statement: Statement) -> tuple[str, Molecules]:
    usage = "NUMBER SPECIES" + " POSITION" * dimension_of(config, statement)
    count, name, *words = arguments(statement, usage)
    ranges = tuple(_range(config, statement, word) for word in words)
    molecules = Molecules(statement.place, config.whole(statement, count), ranges)
    return config.in_solution(name), molecules


def _range(config: Configuration, statement: Statement, word: str) -> tuple[float, float] | None:
    """Smoldyn takes any word that starts with u as uniform, and 10-20 as a range."""
    if word.startswith("u"):
        if re.split(r"\W", word)[0] in config.variables:
            message = f"in Smoldyn and here {shown(word)} means uniform, and not the variable"
            config.warn(statement.place, message)
        return None
    if match := re.match(f"([-+]?{NUMBER})-([-+]?{NUMBER})", word):
        if match.end() < len(word):
            raise ValueError(f"{shown(word)} is neither a range nor a sum; put a sum in brackets")
        low, high = sorted(map(float, match.groups()))
        if float(match[1]) > float(match[2]) >= 0:
            config.warn(
                statement.place,
                f"in Smoldyn and here {word} is the range from {low:g} to {high:g}, and not the "
                f"difference {high - low:g}; brackets make it that",
            )
        if (scale := config.number(statement, "1", LENGTH)) != 1:
            config.warn(
                statement.place,
                f"Smoldyn does not convert the units of a range, so there as here {word} is in "
                f"{config.units.length}. Converted, it is {low * scale:g} to {high * scale:g}",
            )
        return low, high
    position = config.number(statement, word, LENGTH)
    return position, position


HANDLERS: dict[str, Handler] = {
    "variable": _variable,
    "dim": _dim,
    "accuracy": _accuracy,
    "boxsize": _boxsize,
    "boundaries": _boundaries,
    "species_group": _species_group,
    "difc": _difc,
    "drift": _drift,
    "mol": _mol,
    **dict.fromkeys(("units", "working_units"), _units),
    **dict.fromkeys(("low_wall", "high_wall"), _one_wall),
    **dict.fromkeys(("time_start", "time_stop", "time_step", "time_now"), _time),
    **dict.fromkeys(("random_seed", "rand_seed"), _seed),
    **dict.fromkeys(("species", "names", "name"), _species),
}
