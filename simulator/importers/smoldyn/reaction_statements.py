"""Reads `reaction`, and the statements that modify one."""

import re

from ...model.problems import shown, suggestion
from ...model.units import LENGTH, NUMBER, rate_dimension
from .configuration import Configuration, Step, arguments, split_state
from .preprocessor import Statement
from .splitting import NUMBER as DIGITS
from .system_statements import Handler, dimension_of

_REACTION = re.compile(r"(\S+) (\S+(?: \+ \S+)*) (<?->) (\S+(?: \+ \S+)*)((?: [^\s+]\S*){0,2})")
_NUMBERED = f"_[-+]?{DIGITS}"
_METHODS = {
    "i": "irrev",
    "p": "pgem",
    "x": "pgemmax",
    "r": "ratio",
    "b": "unbindrad",
    "q": "pgem2",
    "y": "pgemmax2",
    "s": "ratio2",
    "bounce": "bounce",
}
_METHODS_WITHOUT_EQUIVALENT = ("o", "offset", "f", "fixed", "a", "confspread")


def note_refused(config: Configuration, statement: Statement) -> None:
    """Note the names of a refused reaction, so that what modifies it is not refused as well."""
    for name in statement.words[1:4]:
        config.refused_names |= {name, f"{name}fwd", f"{name}rev"}


def _reaction(config: Configuration, statement: Statement) -> None:
    try:
        steps = _steps(config, statement)
    except ValueError:
        note_refused(config, statement)
        raise
    for step in steps:
        if step.name in config.steps:
            raise ValueError(f"the reaction name {shown(step.name)} is used twice")
        if twin := next((old for old in config.steps.values() if _taken_for(step, old)), None):
            rates = [one.rate for one in (twin, step) if one.rate is not None]
            twin.rate = rates[-1] if rates else None
            both = f", at the rate {rates[1]:g} and not {sum(rates):g}" if rates[1:] else ""
            config.warn(
                statement.place,
                f"Smoldyn takes {step.name} for {twin.name}, whose name contains it, so there as "
                f"here the two are one reaction{both}; rename one to have both",
            )
        else:
            config.steps[step.name] = step


def _taken_for(new: Step, old: Step) -> bool:
    _, found, rest = old.name.partition(new.name)
    sides = [(step.left, step.right) for step in (new, old)]
    return bool(found and re.fullmatch(f"({_NUMBERED})?", rest)) and sides[0] == sides[1]


def _steps(config: Configuration, statement: Statement) -> list[Step]:
    words, surface, compartment = _restrictions(config, statement)
    match = _REACTION.fullmatch(" ".join(words))
    if match is None or len(match[5].split()) > 1 + (match[3] == "<->"):
        raise ValueError(f"expected `reaction NAME A + B -> C RATE`, not {shown(statement.text)}")
    left, right = (
        [word for word in side.split(" + ") if word != "0"] for side in match.group(2, 4)
    )
    ways = [(match[1], left, right)]
    if match[3] == "<->":
        ways = [(f"{match[1]}fwd", left, right), (f"{match[1]}rev", right, left)]
    if not (left or right) or any(len(reactants) > 2 for _, reactants, _ in ways):
        raise ValueError("a reaction needs a species, and at most two reactants")
    steps = [_step(config, statement.place, *way) for way in ways]
    for step in steps:
        step.surface, step.compartment = surface, compartment
    for step, word in zip(steps, match[5].split(), strict=False):
        step.rate = _rate(config, statement, step, word)
    return steps


def _restrictions(
    config: Configuration, statement: Statement
) -> tuple[list[str], str | None, str | None]:
    """The rest of the words, and the surface and the compartment that the reaction is kept to."""
    words, surface, compartment = list(statement.words[1:]), None, None
    if words and statement.keyword != "reaction":
        words[0] = f"{statement.keyword.removeprefix('reaction_')}={words[0]}"
    while words and "=" in words[0]:
        key, _, name = words.pop(0).partition("=")
        if "compartment".startswith(key) or "cmpt".startswith(key):
            compartment = config.compartment(name)
        elif "surface".startswith(key) or "srf".startswith(key):
            surface = config.surface(name)
        else:
            raise ValueError(f"a reaction is kept to a compartment or a surface, not {shown(key)}")
    return words, surface, compartment


def _step(config: Configuration, place: str, name: str, left: list[str], right: list[str]) -> Step:
    """A reactant in all of its states has the face "all", until those in use are known."""
    states = [split_state(word)[1] for word in left + right]
    if "all" in states[len(left) :]:
        raise ValueError("a product needs one state, and not all")
    faces = {"solution": "front", "bsoln": "back", "all": "all"}
    reactants, products = (tuple(map(config.one_species, words)) for words in (left, right))
    return Step(place, name, reactants, products, faces=tuple(map(faces.get, states)))


def _rate(config: Configuration, statement: Statement, step: Step, word: str) -> float:
    dimension = rate_dimension(len(step.reactants), dimension_of(config, statement))
    return config.size_of(statement, word, dimension)


def _named(config: Configuration, statement: Statement, name: str) -> list[Step]:
    """NAME also stands for NAME_1, NAME_2 and so on, of the lowest order that has any."""
    pattern = re.compile(re.escape(name) + _NUMBERED)
    numbered = [step for step in config.steps.values() if pattern.fullmatch(step.name)]
    order = min((len(step.reactants) for step in numbered), default=0)
    numbered = [step for step in numbered if len(step.reactants) == order]
    if name not in config.steps:
        if not numbered and name not in config.refused_names:
            raise ValueError(f"unknown reaction {shown(name)}; {suggestion(name, config.steps)}")
        return numbered
    for step in numbered:
        old = step.rate if statement.keyword == "reaction_rate" else None
        config.warn(
            statement.place,
            f"in Smoldyn and here this sets {step.name} as well as {name}"
            f"{'' if old is None else f', so its rate is {statement.words[-1]} and not {old:g}'}; "
            "rename it to keep them apart",
        )
    return [config.steps[name], *numbered]


def _setting(config: Configuration, statement: Statement) -> None:
    name, word = arguments(statement, "REACTION VALUE")
    steps = _named(config, statement, name)
    for step in steps:
        if statement.keyword == "reaction_rate":
            step.rate = _rate(config, statement, steps[0], word)
        elif statement.keyword == "reaction_multiplicity":
            step.multiplicity = config.whole(statement, word)
        elif statement.keyword == "binding_radius":
            step.binding_radius = config.size_of(statement, word, LENGTH)
        elif statement.keyword == "reaction_chi":
            step.chi = chi if 0 < (chi := config.number(statement, word)) < 1 else None
        else:
            step.probability = config.size_of(statement, word)
            if step.reactants and step.probability > 1:
                raise ValueError("a probability cannot be above 1")


def _product_placement(config: Configuration, statement: Statement) -> None:
    if "".join(statement.words[2:3]) in _METHODS_WITHOUT_EQUIVALENT:
        raise ValueError(f"placing products by {statement.words[2]!r} has no equivalent yet")
    name, word, *parameter = arguments(statement, "REACTION METHOD [VALUE]")
    method = _METHODS.get(word, word)
    if method not in _METHODS.values():
        raise ValueError(f"unknown method {shown(word)}; {suggestion(word, _METHODS.values())}")
    if not parameter and method not in ("irrev", "bounce"):
        raise ValueError(f"{method} needs a value")
    value = -1.0
    if parameter:
        read = config.number if method == "bounce" else config.size_of
        value = read(statement, parameter[0], LENGTH if method == "unbindrad" else NUMBER)
    if method.startswith("pgem") and value >= 1:
        raise ValueError("the probability of geminate rebinding must be below 1")
    for step in _named(config, statement, name):
        step.method, step.method_place, step.parameter = method, statement.place, value


HANDLERS: dict[str, Handler] = {
    **dict.fromkeys(("reaction", "reaction_cmpt", "reaction_surface"), _reaction),
    "product_placement": _product_placement,
    "reaction_rate": _setting,
    "reaction_multiplicity": _setting,
    "reaction_probability": _setting,
    "reaction_production": _setting,
    "reaction_chi": _setting,
    "binding_radius": _setting,
}
