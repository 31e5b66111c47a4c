"""Reads `reaction`, and the statements that modify one."""

import re

from ...model.effective import pair_of
from ...model.problems import shown, suggestion
from ...model.units import LENGTH, NUMBER, rate_dimension
from .configuration import Configuration, Step, arguments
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
    sides = [(pair_of(step.reactants), pair_of(step.products)) for step in (new, old)]
    return bool(found and re.fullmatch(f"({_NUMBERED})?", rest)) and sides[0] == sides[1]


def _steps(config: Configuration, statement: Statement) -> list[Step]:
    text = " ".join(statement.words[1:])
    if re.match(r"\w+=", text):
        raise ValueError("reactions on surfaces or in compartments have no equivalent yet")
    match = _REACTION.fullmatch(text)
    if match is None or len(match[5].split()) > 1 + (match[3] == "<->"):
        raise ValueError(f"expected `reaction NAME A + B -> C RATE`, not {shown(statement.text)}")
    name, left, right = match[1], _side(config, match[2]), _side(config, match[4])
    steps = [Step(statement.place, name, left, right)]
    if match[3] == "<->":
        steps[0].name += "fwd"
        steps.append(Step(statement.place, f"{name}rev", right, left))
    if not (left or right) or any(len(step.reactants) > 2 for step in steps):
        raise ValueError("a reaction needs a species, and at most two reactants")
    for step, word in zip(steps, match[5].split(), strict=False):
        step.rate = _rate(config, statement, step, word)
    return steps


def _side(config: Configuration, text: str) -> tuple[str, ...]:
    return tuple(config.one_species(word) for word in text.split(" + ") if word != "0")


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
    "reaction": _reaction,
    "product_placement": _product_placement,
    "reaction_rate": _setting,
    "reaction_multiplicity": _setting,
    "reaction_probability": _setting,
    "reaction_production": _setting,
    "reaction_chi": _setting,
    "binding_radius": _setting,
}
