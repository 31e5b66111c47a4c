"""Writes small SBML files from a few words, and imports them."""

import libsbml
from scipy.constants import Avogadro

from greenbd.simulator.networks import convert_network

# Molecules in a um^3 at 1 uM.
MICROMOLAR = Avogadro * 1e-21
UNITS = {
    "item": [("item", 1, 0, 1)],
    "mol": [("mole", 1, 0, 1)],
    "umol": [("mole", 1, -6, 1)],
    "nmol": [("mole", 1, -9, 1)],
    "gram": [("gram", 1, 0, 1)],
    "L": [("litre", 1, 0, 1)],
    "mL": [("litre", 1, -3, 1)],
    "um3": [("metre", 3, -6, 1)],
    "s": [("second", 1, 0, 1)],
    "min": [("second", 1, 0, 60)],
    "week": [("second", 1, 0, 604800)],
    "per_min": [("second", -1, 0, 60)],
}


def sbml(
    species,
    reactions=(),
    *,
    parameters=None,
    compartments=None,
    units=("item", "L", "s"),
    rules=None,
    initial=None,
    functions=None,
    events=(),
    level=(3, 1),
    edit=None,
):
    """`species` maps "A", "[A]" (a concentration) or "$A" (fixed), with "@home", to values.

    A reaction is (equation, law, local parameters), and an event (trigger, assignments, settings).
    `units` are those of substance, volume and time. `edit` is given the model last.
    """
    document = libsbml.SBMLDocument(*level)
    model = document.createModel()
    _add_units(model, units)
    for name, text in (functions or {}).items():
        _make(model.createFunctionDefinition(), Id=name, Math=math(text))
    compartments = compartments or {"cell": 1}
    for name, size in compartments.items():
        _make(model.createCompartment(), Id=name, Size=size, Constant=True, SpatialDimensions=3)
    for key, value in species.items():
        _add_species(model, key, value, next(iter(compartments)))
    for name, value in (parameters or {}).items():
        _make(model.createParameter(), Id=name, Value=value, Constant=False)
    for name, text in (initial or {}).items():
        _make(model.createInitialAssignment(), Symbol=name, Math=math(text))
    for name, text in (rules or {}).items():
        rule = model.createRateRule() if name.endswith("'") else model.createAssignmentRule()
        _make(rule, Variable=name.rstrip("'"), Math=math(text))
    for number, reaction in enumerate(reactions, 1):
        _add_reaction(model, f"R{number}", *reaction)
    for number, event in enumerate(events, 1):
        _add_event(model, f"E{number}", *event)
    if edit:
        edit(model)
    return libsbml.writeSBMLToString(document)


def math(text):
    return libsbml.parseL3Formula(text)


def imported(folder, text, **options):
    path = folder / "network.txt"
    path.write_text(text, encoding="utf-8")
    return convert_network(path, **options)


def constants(model):
    """The effective constant of each direction, as written, in the model's units."""
    found = {}
    for channel in model.channels:
        table = model.to_dict()["reactions"][channel.reaction]
        keys = ("koff", "kr") if channel.reverse else ("kon", "k", "kf")
        kind = ("zeroth_order", "first_order", "second_order")[len(channel.reactants)]
        found[channel.equation] = model.quantity(next(table[k] for k in keys if k in table), kind)
    return found


def counts(model):
    return {species.name: species.count for species in model.species}


def _make(element, **values):
    for key, value in values.items():
        if value is not None:
            getattr(element, f"set{key}")(value)
    return element


def _add_units(model, units):
    modern = model.getLevel() == 3
    names = {name: name for name in UNITS if name not in ("item", "gram")} if modern else {}
    if not modern:
        names = dict(zip(("substance", "volume", "time"), units, strict=True))
    for name, unit in ((name, unit) for name, unit in names.items() if unit):
        definition = _make(model.createUnitDefinition(), Id=name)
        for kind, exponent, scale, multiplier in UNITS[unit]:
            part = _make(definition.createUnit(), Kind=libsbml.UnitKind_forName(kind))
            _make(part, Exponent=exponent, Scale=scale, Multiplier=multiplier)
    if modern:
        substance, volume, time = units
        _make(model, SubstanceUnits=substance, ExtentUnits=substance)
        _make(model, VolumeUnits=volume, TimeUnits=time)


def _add_species(model, key, value, default):
    name, _, home = key.partition("@")
    species = _make(model.createSpecies(), Id=name.strip("$[]"), Compartment=home or default)
    _make(species, HasOnlySubstanceUnits="[" not in name, BoundaryCondition="$" in name)
    _make(
        species,
        Constant=False,
        **{"InitialConcentration" if "[" in name else "InitialAmount": value},
    )


def _add_reaction(model, name, equation, law, local=None):
    reaction = _make(model.createReaction(), Id=name, Reversible="<->" in equation, Fast=False)
    sides = equation.replace("<->", "->").split("->")
    for side, create in zip(sides, (reaction.createReactant, reaction.createProduct), strict=True):
        for *count, species in filter(None, (term.split() for term in side.split("+"))):
            _make(create(), Species=species, Stoichiometry=float(*count or [1]), Constant=True)
    if law is None:
        return
    kinetics = _make(reaction.createKineticLaw(), Math=math(law))
    create = kinetics.createLocalParameter if model.getLevel() == 3 else kinetics.createParameter
    for key, value in (local or {}).items():
        _make(create(), Id=key, Value=value)


def _add_event(model, name, trigger, assignments, settings=None):
    settings = {"early": True, "InitialValue": False, "Persistent": True} | (settings or {})
    event = _make(model.createEvent(), Id=name, UseValuesFromTriggerTime=settings["early"])
    flags = {key: settings[key] for key in ("InitialValue", "Persistent")}
    _make(event.createTrigger(), Math=math(trigger), **flags)
    for part in ("Delay", "Priority"):
        if part in settings:
            getattr(event, f"create{part}")().setMath(math(settings[part]))
    for variable, text in assignments.items():
        _make(event.createEventAssignment(), Variable=variable, Math=math(text))
