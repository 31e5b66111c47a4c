"""Reads the commands that change the system, as the actions that do the same."""

import math
import re
from collections.abc import Callable
from dataclasses import replace
from typing import Any

from ...model.problems import Problems, shown
from ...model.units import DIFFUSION, LENGTH, TIME, rate_dimension
from . import vocabulary
from .configuration import Command, Configuration, Effect, Molecules, arguments
from .preprocessor import Statement
from .surfaces.statements import in_compartment, on_surface
from .system_statements import molecules_of


def is_convertible(command: list[str]) -> bool:
    return _keyword(command) in _EFFECTS


def read_commands(config: Configuration, problems: Problems) -> None:
    """Smoldyn reads a command when it runs it, so this comes after the whole file."""
    for statement in config.changing_commands:
        with problems.at(statement.place):
            timing, *words = statement.words[1:]
            when, command = words[: vocabulary.TIMINGS[timing]], words[vocabulary.TIMINGS[timing] :]
            if (
                config.number(statement, "1", LENGTH) != 1
                or config.number(statement, "1", TIME) != 1
            ):
                raise ValueError("commands in other units than the model's have no equivalent")
            times = _times(config, statement, timing, when)
            if times is None:
                config.ignored_commands.append(statement)
                continue
            keyword = _keyword(command)
            inner = replace(statement, words=(keyword, *command[len(keyword.split()) :]))
            effects = _EFFECTS[keyword](config, inner)
            config.commands.append(Command(statement, times, effects, timing in "b@i"))
            _count_additions(config, times, effects)
    # Of those due at once, Smoldyn runs the commands that are timed in steps first.
    config.commands.sort(key=lambda one: one.by_clock)


def _keyword(command: list[str]) -> str:
    return " ".join(command[: 1 + (command[0] == "set")])


def _times(
    config: Configuration, statement: Statement, timing: str, when: list[str]
) -> dict[str, float] | None:
    """The keys that time an action, or None for a command that runs after the end."""
    start, dt = config.times["time_start"], config.dt
    if timing == "x":
        raise ValueError("commands at growing intervals have no equivalent; use `cmd i` or `cmd @`")
    if timing in "aA":
        return None
    if timing in "@i":
        on, *rest = (config.number(statement, word, TIME) for word in when)
        first = max(on - start, 0.0)
        if not rest or rest[0] - start < first + max(rest[1], dt):
            return {"time": math.ceil(first / dt - 1e-6) * dt}
        return {"time": first, "every": max(rest[1], dt), "until": rest[0] - start}
    steps = [math.floor(config.size_of(statement, word)) for word in when]
    if timing in "nNIj" and steps[-1] == 0:
        raise ValueError("the interval of a command must be at least one step")
    if timing in "eEnN":
        return {"time": 0.0, "every": (steps or [1])[0] * dt}
    if timing in "Ij" and steps[0] + steps[2] <= steps[1]:
        return {"time": steps[0] * dt, "every": steps[2] * dt, "until": steps[1] * dt}
    return {"time": (steps or [0])[0] * dt}


def _count_additions(config: Configuration, times: dict[str, float], effects: list[Effect]) -> None:
    """The radii must leave room for these too."""
    duration = config.times["time_stop"] - config.times["time_start"]
    span = min(times.get("until", duration), duration) - times["time"]
    turns = 1 + max(math.floor(span / times.get("every", math.inf)), 0)
    for effect in effects:
        species = config.species.get(effect.keys.get("species", ""))
        if species and effect.kind == "add" and effect.molecules:
            species.added += turns * effect.molecules.count
        elif species and effect.kind == "hold":
            species.added = max(species.added, effect.keys["count"] - species.count + species.added)


def _corners(config: Configuration, statement: Statement, words: list[str]) -> tuple[Any, ...]:
    ends = [config.number(statement, word, LENGTH) for word in words]
    if any(low > high for low, high in zip(ends[::2], ends[1::2], strict=True)):
        raise ValueError("each range must rise")
    return tuple(zip(ends[::2], ends[1::2], strict=True))


def _share(config: Configuration, statement: Statement, word: str) -> float:
    if re.search(r"(?<![\w.])([xyz]|time)\b", word):
        raise ValueError("commands that depend on the position or the time have no equivalent")
    if (share := config.size_of(statement, word)) > 1:
        raise ValueError("a probability cannot be above 1")
    return share


def _source(config: Configuration, statement: Statement) -> list[Effect]:
    at_point = statement.keyword == "pointsource"
    usage = "SPECIES NUMBER" + (" POSITION" if at_point else " LOW HIGH") * config.dim
    name, number, *words = arguments(statement, usage)
    if not config.size_of(statement, number).is_integer():
        raise ValueError(f"sources of a random number ({shown(number)}) have no equivalent")
    ranges = _corners(config, statement, [word for word in words for _ in range(1 + at_point)])
    molecules = Molecules(statement.place, config.whole(statement, number), ranges)
    return [Effect("add", {"species": config.in_solution(name)}, molecules)]


def _set_mol(config: Configuration, statement: Statement) -> list[Effect]:
    read = {"set surface_mol": on_surface, "set compartment_mol": in_compartment}
    name, molecules = read.get(statement.keyword, molecules_of)(config, statement)
    return [Effect("add", {"species": name}, molecules)]


def _kill(config: Configuration, statement: Statement) -> list[Effect]:
    usage = "SPECIES" + " PROBABILITY" * (statement.keyword == "killmolprob")
    pattern, *share = arguments(statement, usage)
    keys = {"fraction": _share(config, statement, share[0])} if share else {}
    return [Effect("remove", {"species": name, **keys}) for name in config.matching(pattern)]


def _everywhere(config: Configuration, statement: Statement) -> Molecules:
    return Molecules(statement.place, 0, (None,) * config.dim)


def _kill_inside(config: Configuration, statement: Statement) -> list[Effect]:
    where = _everywhere(config, statement)
    if statement.keyword == "killmolincmpt":
        pattern, name = arguments(statement, "SPECIES COMPARTMENT")
        where = replace(where, compartment=config.compartment(name))
    else:
        pattern, name = arguments(statement, "SPECIES SURFACE")
        surfaces = config.surfaces if name == "all" else [config.surface(name)]
        panels = (panel for one in surfaces for panel in config.surfaces[one].panels.values())
        where = replace(where, panels=tuple(panel for panel in panels if panel.shape == "sph"))
        if not where.panels:
            return []
    return [Effect("remove", {"species": name}, where) for name in config.matching(pattern)]


def _replace(config: Configuration, statement: Statement) -> list[Effect]:
    where = {"replacevolmol": " LOW HIGH" * config.dim, "replacecmptmol": " COMPARTMENT"}
    usage = "SPECIES PRODUCT PROBABILITY" + where.get(statement.keyword, "")
    pattern, product, share, *words = arguments(statement, usage)
    keys = {"to": config.one_species(product), "fraction": _share(config, statement, share)}
    region = None
    if statement.keyword == "replacecmptmol":
        region = replace(_everywhere(config, statement), compartment=config.compartment(*words))
    elif words:
        region = Molecules(statement.place, 0, _corners(config, statement, words))
    names = [name for name in config.matching(pattern) if name != keys["to"]]
    return [Effect("convert", {"species": name, **keys}, region) for name in names]


def _equilibrate(config: Configuration, statement: Statement) -> list[Effect]:
    *words, share = arguments(statement, "SPECIES SPECIES PROBABILITY")
    first, second = map(config.one_species, words)
    forth = {"species": first, "to": second, "fraction": _share(config, statement, share)}
    return [Effect("convert", keys) for keys in ({"species": second, "to": first}, forth)]


def _fix_count(config: Configuration, statement: Statement) -> list[Effect]:
    where = {"fixmolcountincmpt": " COMPARTMENT", "fixmolcountonsurf": " SURFACE"}
    word, number, *place = arguments(statement, "SPECIES NUMBER" + where.get(statement.keyword, ""))
    if not place and not re.fullmatch(r"0|[1-9][0-9]{0,9}", number):
        raise ValueError(f"Smoldyn misreads {shown(number)} here; write a whole number in digits")
    words = statement.keyword, number, word, *place
    if statement.keyword == "fixmolcountonsurf":
        name, molecules = on_surface(config, replace(statement, words=(*words, "all", "all")))
    elif place:
        name, molecules = in_compartment(config, replace(statement, words=words))
    else:
        name, molecules = config.in_solution(word), _everywhere(config, statement)
        molecules = replace(molecules, count=int(number))
    return [Effect("hold", {"species": name, "count": molecules.count}, molecules)]


def _set_difc(config: Configuration, statement: Statement) -> list[Effect]:
    """A species has one coefficient for good, so its molecules become another."""
    pattern, word = arguments(statement, "SPECIES VALUE")
    difc, effects = config.size_of(statement, word, DIFFUSION), []
    for name in config.matching(pattern):
        new = f"{name}'"
        while new in config.species:
            new += "'"
        config.species[new] = replace(config.species[name], difc=difc, molecules=[], notes=[])
        config.species[new].notes.append(f"{name}, once {statement.place} has changed its D.")
        for surface in config.surfaces.values():
            for face in ("front", "back", None):
                surface.actions[new, face] = surface.action(name, face)
                surface.rates[new, face] = surface.rates.get((name, face), {})
        effects.append(Effect("convert", {"species": name, "to": new}, renames=True))
    return effects


def _set_rate(config: Configuration, statement: Statement) -> list[Effect]:
    name, word = arguments(statement, "REACTION VALUE")
    step = config.steps.get(name)
    if step is None or any(other.startswith(f"{name}_") for other in config.steps):
        raise ValueError(f"{shown(name)} is not the name of one reaction alone")
    rate = config.size_of(statement, word, rate_dimension(len(step.reactants), config.dim))
    return [Effect("set", {"reaction": name, "rate": rate * step.multiplicity})]


_EFFECTS: dict[str, Callable[[Configuration, Statement], list[Effect]]] = {
    **dict.fromkeys(("pointsource", "volumesource"), _source),
    **dict.fromkeys(("killmol", "killmolprob"), _kill),
    **dict.fromkeys(("killmolincmpt", "killmolinsphere"), _kill_inside),
    **dict.fromkeys(("replacemol", "replacevolmol", "replacecmptmol"), _replace),
    "equilmol": _equilibrate,
    **dict.fromkeys(("fixmolcount", "fixmolcountincmpt", "fixmolcountonsurf"), _fix_count),
    **dict.fromkeys(("set mol", "set surface_mol", "set compartment_mol"), _set_mol),
    "set difc": _set_difc,
    "set reaction_rate": _set_rate,
}
