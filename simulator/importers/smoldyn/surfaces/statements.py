"""Reads surfaces and compartments, and the molecules that are placed on and in them."""

import math
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace

from ....model.problems import Problems, shown, suggestion
from ....model.units import LENGTH, TIME
from ..configuration import BOUND, Configuration, Molecules, arguments, split_state, state_named
from ..preprocessor import Statement
from ..system_statements import AXIS_NAMES, Handler, dimension_of
from .declarations import FACES, Action, Compartment, Panel, Point, Rate, SmoldynSurface

_SHAPES = {
    "rectangle": "rect",
    "triangle": "tri",
    "sphere": "sph",
    "cylinder": "cyl",
    "hemisphere": "hemi",
    "disk": "disk",
}
# How many numbers a panel has in 2D and in 3D. The last of a curved one are only for drawing.
_NUMBERS = {"rect": (3, 5), "tri": (4, 9), "sph": (4, 6), "cyl": (5, 9), "hemi": (6, 9)}
_NUMBERS["disk"] = (5, 8)
_ACTIONS = ("reflect", "transmit", "absorb", "jump", "multiple", "periodic", "port")
_LOGIC = ("equal", "equalnot", "and", "or", "xor", "andnot", "ornot")
_DRAWING = ("color", "colour", "thickness", "stipple", "polygon", "shininess", "max_panels")
_REFUSED = {
    "unbounded_emitter": "surfaces that imitate unbounded space",
    "rate_internal": "probabilities at surfaces",
    **dict.fromkeys(("action_rule", "rate_rule", "rate_internal_rule"), "rules"),
}


def read_block(
    config: Configuration, opening: Statement, rest: Iterator[Statement], problems: Problems
) -> None:
    """From start_surface or start_compartment to its end."""
    kind = opening.keyword.removeprefix("start_")
    name = _declare(config, opening, kind) if opening.words[1:] else None
    for statement in rest:
        if statement.keyword == f"end_{kind}":
            return
        with problems.at(statement.place):
            if statement.keyword == "name":
                name = _declare(config, statement, kind)
            elif name is None:
                raise ValueError(f"the {kind} needs a name first")
            else:
                _READERS[kind](config, name, statement)
    raise ValueError(f"end_{kind} is missing")


def _declare(config: Configuration, statement: Statement, kind: str) -> str:
    (name,) = arguments(statement, "NAME")
    if kind == "surface":
        config.surfaces.setdefault(name, SmoldynSurface(statement.place))
    else:
        config.compartments.setdefault(name, Compartment(statement.place))
    return name


def _new(config: Configuration, statement: Statement) -> None:
    _declare(config, statement, statement.keyword.removeprefix("new_"))


def _one_line(config: Configuration, statement: Statement) -> None:
    kind, *words = statement.words
    if len(words) < 2:
        raise ValueError(f"expected `{kind} NAME STATEMENT`, not {shown(statement.text)}")
    name = config.surface(words[0]) if kind == "surface" else config.compartment(words[0])
    _READERS[kind](config, name, replace(statement, words=tuple(words[1:])))


def _completed(word: str, choices: Iterable[str], what: str) -> str:
    """Smoldyn takes the first choice that begins with the word."""
    choices = list(choices)
    if found := next((choice for choice in choices if choice.startswith(word)), None):
        return found
    raise ValueError(f"{shown(word)} is not {what}; choose from {', '.join(choices)}")


def _faces(word: str) -> tuple[str, ...]:
    face = _completed(word, (*FACES, "all", "both"), "a face")
    return (face,) if face in FACES else FACES


def _surface_statement(config: Configuration, name: str, statement: Statement) -> None:
    keyword = statement.keyword
    if keyword in _REFUSED:
        raise ValueError(f"{_REFUSED[keyword]} ({keyword}) have no equivalent")
    if keyword in _SURFACE_HANDLERS:
        _SURFACE_HANDLERS[keyword](config, name, statement)
    # Neighbours meet only at their edges here, so there is nothing to hop to.
    elif not keyword.startswith((*_DRAWING, "neighbor_action", "neighbour_action")):
        hint = suggestion(keyword, _SURFACE_HANDLERS)
        raise ValueError(f"unknown statement {shown(keyword)} in a surface; {hint}")


def _action(config: Configuration, name: str, statement: Statement) -> None:
    pattern, face, word, *into = arguments(statement, "SPECIES FACE ACTION [SPECIES]")
    try:
        faces, matches = _faces(face), config.matching(pattern)
    except ValueError as error:
        try:  # the older order
            faces, matches = _faces(pattern), config.matching(face)
            pattern = face
        except ValueError:
            raise error from None
    kind = _completed(word, _ACTIONS, "an action").replace("periodic", "jump")
    if kind == "port":
        raise ValueError("ports (port) have no equivalent yet")
    surface = config.surfaces[name]
    for key in ((species, face) for species in matches for face in faces):
        # Only a statement for one species alone undoes an earlier change of species.
        kept = None if split_state(pattern)[0] in config.species else surface.action(*key).into
        new = config.one_species(into[0]) if into else kept
        surface.actions[key] = Action(statement.place, kind, None if new == key[0] else new)


def _rate(config: Configuration, name: str, statement: Statement) -> None:
    pattern, *states, word = arguments(statement, "SPECIES FROM TO VALUE [SPECIES]")[:4]
    start, end = map(state_named, states)
    if "all" in (start, end) or start == end:
        raise ValueError("a rate leads from one state to another")
    face = {"solution": "front", "bsoln": "back"}.get(start)
    if face is None:
        pattern = f"{split_state(pattern)[0]}({start})"
    value = config.size_of(statement, word)
    _warn_of_units(config, statement)
    surface = config.surfaces[name]
    for species in config.matching(pattern):
        into: str | None = config.species[species].base
        if statement.words[5:]:
            into = None if statement.words[5] == "empty" else config.one_species(statement.words[5])
        surface.actions[species, face] = Action(statement.place, "multiple")
        surface.rates.setdefault((species, face), {})[end] = Rate(statement.place, value, into)


def _warn_of_units(config: Configuration, statement: Statement) -> None:
    if config.number(statement, "1", LENGTH) != 1 or config.number(statement, "1", TIME) != 1:
        config.warn(
            statement.place,
            f"Smoldyn does not convert the units of a {statement.keyword}, so there as here it is "
            f"in {config.units.length} and {config.units.time}",
        )


def _panel(config: Configuration, name: str, statement: Statement) -> None:
    dim, surface = dimension_of(config, statement), config.surfaces[name]
    if dim == 1:
        return
    shape = _SHAPES[_completed("".join(statement.words[1:2]) or "?", _SHAPES, "a shape")]
    count, facing = _NUMBERS[shape][dim - 2], shape == "rect"
    words = arguments(statement, f"{shape}{' AXIS' * facing}{' NUMBER' * count} [NAME]")
    values = [config.number(statement, word) for word in words[1 + facing :][:count]]
    _warn_of_units(config, statement)
    label = "".join(words[1 + facing + count :]) or f"{shape}{surface.shapes[shape]}"
    surface.shapes[shape] += 1
    if label in surface.panels:
        raise ValueError(f"the panel name {shown(label)} is used twice")
    geometry = _rectangle(words[1], values, dim) if facing else _geometry(shape, values, dim)
    surface.panels[label] = Panel(statement.place, name, shape, label, *geometry)


def _rectangle(
    facing: str, values: list[float], dim: int
) -> tuple[tuple[Point, ...], float, Point]:
    axis = AXIS_NAMES.get(facing[1:2], dim)
    if facing[0] not in "+-" or axis >= dim:
        raise ValueError(f"a rectangle faces along an axis, such as +x, and not {shown(facing)}")
    corner, widths = values[:dim], values[dim:]
    widths.insert(axis, 0.0)
    low, high = zip(*(sorted((a, a + w)) for a, w in zip(corner, widths, strict=True)), strict=True)
    return (low, high), 0.0, tuple(float(f"{facing[0]}1") * (k == axis) for k in range(dim))


def _geometry(shape: str, values: list[float], dim: int) -> tuple[tuple[Point, ...], float, Point]:
    count = {"tri": dim, "cyl": 2}.get(shape, 1)
    points = tuple(tuple(values[k * dim :][:dim]) for k in range(count))
    if shape == "tri":
        return points, 0.0, ()
    radius, *rest = values[count * dim :]
    direction = rest[:dim] if shape in ("hemi", "disk") else []
    length = math.hypot(*direction)
    if not radius or len(set(points)) < count or (direction and not length):
        raise ValueError("this panel has no size, or no direction")
    return points, radius, tuple(part / length for part in direction)


def _panel_named(config: Configuration, surface: str, word: str) -> Panel:
    owner, _, name = word.rpartition(":")
    panels = config.surfaces[config.surface(owner or surface)].panels
    if name not in panels:
        raise ValueError(f"unknown panel {shown(name)}; {suggestion(name, panels)}")
    return panels[name]


def _neighbors(config: Configuration, name: str, statement: Statement) -> None:
    words = statement.words[1:] or arguments(statement, "PANEL PANEL")
    if config.dim > 1:
        panel, *others = (_panel_named(config, name, word) for word in words)
        panel.neighbors += others


def _jump(config: Configuration, name: str, statement: Statement) -> None:
    first, face, arrow, second, other = arguments(statement, "PANEL FACE -> PANEL FACE")
    if arrow not in ("->", "<->"):
        raise ValueError(f"a jump has -> or <->, and not {shown(arrow)}")
    if config.dim > 1:
        start = _panel_named(config, name, first), _completed(face, FACES, "a face")
        end = _panel_named(config, name, second), _completed(other, FACES, "a face")
        start[0].jumps[start[1]] = end
        if arrow == "<->":
            end[0].jumps[end[1]] = start


def _compartment_statement(config: Configuration, name: str, statement: Statement) -> None:
    compartment = config.compartments[name]
    if statement.keyword == "surface":
        compartment.surfaces.append(config.surface(*arguments(statement, "SURFACE")))
    elif statement.keyword == "point":
        words = arguments(statement, "POSITION " * dimension_of(config, statement))
        compartment.points.append(tuple(config.number(statement, word, LENGTH) for word in words))
    elif statement.keyword == "compartment":
        logic, other = arguments(statement, "LOGIC COMPARTMENT")
        if logic not in _LOGIC:
            raise ValueError(f"unknown logic {shown(logic)}; {suggestion(logic, _LOGIC)}")
        if name in config.with_parts(config.compartment(other)):
            raise ValueError("a compartment cannot be defined by itself")
        compartment.logic.append((logic, other))
    else:
        raise ValueError(f"unknown statement {shown(statement.keyword)} in a compartment")


def on_surface(config: Configuration, statement: Statement) -> tuple[str, Molecules]:
    dim = dimension_of(config, statement)
    usage = "NUMBER SPECIES SURFACE SHAPE PANEL" + " POSITION" * dim * (len(statement.words) > 6)
    count, word, surface, shape, name, *position = arguments(statement, usage)
    species = config.one_species(word)
    if config.species[species].state not in BOUND:
        raise ValueError(f"{shown(word)} needs one of the states {', '.join(BOUND)}")
    shape = _SHAPES.get(_completed(shape, (*_SHAPES, "all"), "a shape"), "all")
    panels = tuple(
        panel
        for owner in (config.surfaces if surface == "all" else [config.surface(surface)])
        for panel in config.surfaces[owner].panels.values()
        if shape in ("all", panel.shape) and name in ("all", panel.name)
    )
    if dim > 1 and (not panels or (position and len(panels) > 1)):
        raise ValueError(f"this names {len(panels)} panels")
    point = [config.number(statement, word, LENGTH) for word in position]
    ranges = tuple((at, at) for at in point) or (None,) * dim
    return species, Molecules(statement.place, config.whole(statement, count), ranges, panels)


def in_compartment(config: Configuration, statement: Statement) -> tuple[str, Molecules]:
    count, word, name = arguments(statement, "NUMBER SPECIES COMPARTMENT")
    molecules = Molecules(statement.place, config.whole(statement, count), (None,) * config.dim)
    return config.in_solution(word), replace(molecules, compartment=config.compartment(name))


def _placed(config: Configuration, statement: Statement) -> None:
    read = on_surface if statement.keyword == "surface_mol" else in_compartment
    name, molecules = read(config, statement)
    config.species[name].molecules.append(molecules)


Reader = Callable[[Configuration, str, Statement], None]

_SURFACE_HANDLERS: dict[str, Reader] = {
    "action": _action,
    "rate": _rate,
    "panel": _panel,
    "jump": _jump,
    **dict.fromkeys(("neighbors", "neighbours"), _neighbors),
}
_READERS: dict[str, Reader] = {
    "surface": _surface_statement,
    "compartment": _compartment_statement,
}
BLOCKS = ("start_surface", "start_compartment")
HANDLERS: dict[str, Handler] = {
    **dict.fromkeys(("new_surface", "new_compartment"), _new),
    **dict.fromkeys(("surface", "compartment"), _one_line),
    **dict.fromkeys(("surface_mol", "compartment_mol"), _placed),
}
