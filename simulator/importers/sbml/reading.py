"""Reads an SBML model into a network, and refuses by name the parts that particles cannot have."""

import math
from collections import Counter
from contextlib import suppress
from pathlib import Path
from typing import Any

from ...model.problems import Problems
from ..networks.laws import shortened
from ..networks.network import Event, Formula, Network, Reaction, listed
from ..networks.options import Options, define
from .amounts import is_amount, read_species
from .document import open_document
from .mathml import formula_of, from_tree, text_of
from .units import DURATION, declared, unit_of


def read_sbml(text: str, path: Path, options: Options, problems: Problems) -> Network:
    document = open_document(text, problems)
    problems.raise_any(str(path))
    model = document.getModel()
    title = model.getName() or model.getId()
    network = Network(f"the SBML model {f'{title} in ' if title else ''}{path.name}")
    _check_names(model, problems)
    problems.raise_any(str(path))
    _read_values(model, network, problems)
    _read_rules(model, network, problems)
    free = [one.getId() for one in model.getListOfParameters() if one.getId() not in network.rules]
    define(network, free, options, problems)
    sized = _size_compartments(model, network)
    for reaction in model.getListOfReactions():
        with problems.at(_place("reaction", reaction)):
            network.reactions.append(_reaction(reaction, model, network))
    for number, event in enumerate(model.getListOfEvents(), 1):
        with problems.at(place := _place("event", event, number)):
            network.events.append(_event(event, place, network))
    read_species(model, network, sized, options.amount, problems)
    with problems.at("the unit of time"):
        network.seconds = _seconds(model, network, options)
    if not problems.found and options.amount is None:
        _compare_units(model, network)
    return network


def _place(kind: str, element: Any, number: int = 0) -> str:
    name, label = element.getId() or f"number {number}", element.getName()
    return f"{kind} {name} ({shortened(label)})" if label and label != name else f"{kind} {name}"


def _check_names(model: Any, problems: Problems) -> None:
    species, reactions = model.getListOfSpecies(), model.getListOfReactions()
    lists = species, reactions, model.getListOfCompartments(), model.getListOfParameters()
    names = Counter(
        one.getId() for each in (*lists, model.getListOfFunctionDefinitions()) for one in each
    )
    for name in (name for name, count in names.items() if count > 1):
        problems.add(name, "two things have this id")
    assigned = [one.getSymbol() for one in model.getListOfInitialAssignments()]
    assigned += [rule.getVariable() for rule in model.getListOfRules() if rule.isAssignment()]
    for name in (name for name, count in Counter(assigned).items() if count > 1):
        problems.add(name, "two rules or initial assignments set it")
    targets = [
        one.getVariable() for e in model.getListOfEvents() for one in e.getListOfEventAssignments()
    ]
    for name in assigned + targets:
        if name not in names and model.getSpeciesReference(name) is None:
            problems.add(name, "it is assigned a value, but is not declared")
    for one in species:
        if (home := model.getCompartment(one.getCompartment())) is None:
            problems.add(f"species {one.getId()}", "its compartment is not declared")
        elif one.getSpatialSizeUnits() not in ("", home.getUnits() or "volume"):
            problems.add(f"species {one.getId()}", "spatialSizeUnits is obsolete; remove it")


def _read_values(model: Any, network: Network, problems: Problems) -> None:
    initial = network.initial
    for one in model.getListOfFunctionDefinitions():
        if (body := one.getBody()) is not None:
            names = [one.getArgument(i).getName() for i in range(one.getNumArguments())]
            network.functions[one.getId()] = names, from_tree(body, {})
    initial |= {p.getId(): p.getValue() for p in model.getListOfParameters() if p.isSetValue()}
    initial |= {c.getId(): c.getSize() for c in model.getListOfCompartments() if c.isSetSize()}
    for one in model.getListOfSpecies():
        name, home, amount = one.getId(), one.getCompartment(), is_amount(one, model)
        if one.isSetInitialAmount():
            value = one.getInitialAmount()
            initial[name] = value if amount else ("/", value, home)
        elif one.isSetInitialConcentration():
            value = one.getInitialConcentration()
            initial[name] = ("*", value, home) if amount else value
    for one in model.getListOfInitialAssignments():
        with problems.at(f"the initial assignment to {one.getSymbol()}"):
            initial[one.getSymbol()] = formula_of(one)


def _read_rules(model: Any, network: Network, problems: Problems) -> None:
    for rule in model.getListOfRules():
        name, text = rule.getVariable(), shortened(text_of(rule))
        if rule.isAlgebraic():
            problems.add(f"the algebraic rule 0 = {text}", "particles cannot obey it; solve it")
        elif rule.isRate():
            fault = "particles change only by reactions; write it as those"
            problems.add(f"the rate rule for {name}", fault)
        else:
            with problems.at(f"the assignment rule for {name}"):
                network.rules[name] = formula_of(rule)
                network.initial.pop(name, None)
                network.notes.append(f"{name} = {text} is put in wherever a formula has {name}.")
    if ruled := [name for name in network.rules if model.getSpecies(name) is not None]:
        network.warnings.append(
            f"assignment rules set the species {listed(ruled)}, so the model has no particles or "
            "counts of them"
        )
    for constraint in model.getListOfConstraints():
        network.warnings.append(f"the constraint {shortened(text_of(constraint))} is not checked")


def _size_compartments(model: Any, network: Network) -> set[str]:
    """The compartments that have a size. Those that need one and lack it get 1."""
    sized = set()
    for name in (one.getId() for one in model.getListOfCompartments()):
        inside = [one for one in model.getListOfSpecies() if one.getCompartment() == name]
        if name in network.initial or name in network.rules:
            sized.add(name)
            if inside:
                network.steady[name] = f"the size of compartment {name}"
        elif any(not is_amount(one, model) or one.isSetInitialConcentration() for one in inside):
            sized.add(name)
            network.initial[name] = 1.0
            network.warnings.append(f"the compartment {name} has no size, and is taken to have 1")
    return sized


def _reaction(reaction: Any, model: Any, network: Network) -> Reaction:
    law = reaction.getKineticLaw()
    if law is None or not law.isSetMath():
        raise ValueError("it has no rate law; give it one")
    if reaction.isSetFast() and reaction.getFast():
        raise ValueError("it is marked fast, and so has no rate; give it finite rates")
    if law.getTimeUnits() not in ("", "time") or law.getSubstanceUnits() not in ("", "substance"):
        raise ValueError("its law has units of its own, which is obsolete; use the model's")
    local: dict[str, Formula] = {
        one.getId(): one.getValue() if one.isSetValue() else f"its parameter {one.getId()}"
        for one in map(law.getParameter, range(law.getNumParameters()))
    }
    changes: list[tuple[str, Formula]] = []
    for sign, side in ((-1.0, reaction.getListOfReactants()), (1.0, reaction.getListOfProducts())):
        for one in side:
            species = model.getSpecies(one.getSpecies())
            if species is None:
                raise ValueError(f"its species {one.getSpecies()} is not declared")
            changes.append((one.getSpecies(), ("*", sign, _stoichiometry(one, network))))
    formula = network.rules[reaction.getId()] = formula_of(law, local)
    place = _place("reaction", reaction)
    return Reaction(place, changes, formula, text_of(law), reaction.getReversible())


def _stoichiometry(reference: Any, network: Network) -> Formula:
    if reference.isSetStoichiometryMath():
        return formula_of(reference.getStoichiometryMath())
    name, value = reference.getId(), reference.getStoichiometry() / reference.getDenominator()
    named = name and reference.getLevel() == 3
    if math.isnan(value) and not (named and (name in network.initial or name in network.rules)):
        value = 1.0
        network.warnings.append("stoichiometries that the file leaves out are taken as 1")
    if named:
        network.initial.setdefault(name, value)
    return name if named else value


def _event(event: Any, place: str, network: Network) -> Event:
    trigger, modern = event.getTrigger(), event.getLevel() == 3
    condition = formula_of(trigger)
    assignments = {one.getVariable(): formula_of(one) for one in event.getListOfEventAssignments()}
    if ruled := [name for name in assignments if name in network.rules]:
        raise ValueError(f"it sets {listed(ruled)}, as a rule does too")
    if event.getTimeUnits() not in ("", "time"):
        raise ValueError("it has a unit of time of its own, which is obsolete; use the model's")
    return Event(
        place,
        condition,
        text_of(trigger),
        assignments,
        delay=formula_of(event.getDelay()) if event.isSetDelay() else 0.0,
        priority=formula_of(event.getPriority()) if event.isSetPriority() else None,
        true_before_start=trigger.getInitialValue() if modern else True,
        persistent=trigger.getPersistent() if modern else True,
        values_from_trigger=event.getUseValuesFromTriggerTime(),
    )


def _seconds(model: Any, network: Network, options: Options) -> float:
    unit = declared(model, "", "time")
    if unit is None:
        network.notes.append(f"The file names no unit of time, so it is {options.seconds:g} s.")
        return options.seconds
    if unit.powers != DURATION:
        raise ValueError("it is not a time; correct it, or remove it and give --time-unit")
    if options.seconds != 1 and not math.isclose(options.seconds, unit.size):
        raise ValueError(f"the file states it, as {unit.size:g} s; leave out --time-unit")
    return unit.size


def _compare_units(model: Any, network: Network) -> None:
    """SBML never converts the units of a formula's parts, though an author may have meant it to."""
    odd = []
    for reaction, read in zip(model.getListOfReactions(), network.reactions, strict=True):
        law = reaction.getKineticLaw()
        changed = [name for name, _ in read.changes if network.is_particle(name)]
        if not changed or law.containsUndeclaredUnits():
            continue
        with suppress(ValueError, ArithmeticError):
            if (definition := law.getDerivedUnitDefinition()) is not None:
                unit = unit_of(definition)
                ratio = unit.size * network.seconds / network.species[changed[0]].per_extent
                if unit.powers == {"substance": 1, "time": -1} and abs(ratio - 1) > 1e-3:
                    odd.append(f"{read.place} by a factor of {ratio:.3g}")
    if odd:
        network.warnings.append(
            f"the units declared within rate laws differ from the model's: {listed(odd, 3)}. As "
            "SBML prescribes, the numbers are used unconverted"
        )
