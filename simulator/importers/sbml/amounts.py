"""Works out how many molecules an SBML model's numbers stand for, and in what volume."""

import math
from contextlib import suppress
from typing import Any

from scipy.constants import Avogadro

from ...model.problems import Problems
from ..networks.formulas import Scope
from ..networks.network import Network, Species, listed
from ..networks.options import ITEM, LITRE, AmountUnit
from ..networks.space import LARGEST_CELL
from .units import CONCENTRATION, SUBSTANCE, VOLUME, declared

MOLE = AmountUnit("mol", Avogadro)


def is_amount(species: Any, model: Any) -> bool:
    """Whether the species' name stands for its amount, and not for its concentration."""
    compartment = model.getCompartment(species.getCompartment())
    return species.getHasOnlySubstanceUnits() or compartment.getSpatialDimensionsAsDouble() == 0


def read_species(
    model: Any, network: Network, sized: set[str], given: AmountUnit | None, problems: Problems
) -> None:
    """Fill in the species and the volume. `sized` has the compartments whose size is stated."""
    start = Scope(network)
    assumed = given or _assumed_unit(model, start)
    units: dict[str, AmountUnit] = {}
    volumes: dict[str, float | None] = {}
    for species in model.getListOfSpecies():
        name, compartment = species.getId(), model.getCompartment(species.getCompartment())
        fixed = species.getBoundaryCondition() or species.getConstant() or name in network.rules
        label = species.getName() if species.getName() != name else ""
        # It stands in if there is a fault, so that the laws can still be judged.
        network.species[name] = Species(1.0, 1.0, fixed, label)
        if fixed:
            # Only its value enters the rates, so its units may be anything.
            with suppress(ValueError):
                unit = given or _declared_unit(species, model) or assumed
                network.species[name] = _species(species, model, unit, start, fixed, label)
            continue
        with problems.at(f"species {name}"):
            units[name] = given or _declared_unit(species, model) or assumed
            network.species[name] = _species(species, model, units[name], start, fixed, label)
            unit_volume = _unit_volume(compartment, model)
            known = unit_volume is not None and compartment.getId() in sized
            size = start.number(compartment.getId()) if known else None
            volumes[compartment.getId()] = size and unit_volume and size * unit_volume
    network.volume = sum(filter(None, volumes.values())) or None
    network.counted = _keeps_counts(model, network, units)
    _note_units(network, units, assumed, given, model.getLevel())
    if len(volumes) > 1:
        network.warnings.append(
            f"the compartments {listed(list(volumes))} share one box, which stands for the sum of "
            "their volumes. Their amounts and well-mixed kinetics are kept, but not their shapes"
        )
    elif volumes and model.getCompartment(*volumes).getSpatialDimensionsAsDouble() in (1, 2):
        network.warnings.append(f"the compartment {min(volumes)} is no volume, but the box is")


def _species(
    species: Any, model: Any, unit: AmountUnit, start: Scope, fixed: bool, label: str
) -> Species:
    home, molecules = species.getCompartment(), unit.molecules
    if unit.concentration:
        molecules *= _unit_volume(model.getCompartment(home), model) or LITRE
    factor = species.getConversionFactor() or model.getConversionFactor()
    size = 1.0 if is_amount(species, model) else start.number(home)
    per_extent = molecules * (start.number(factor) if factor else 1.0)
    if not (0 < size < math.inf and 0 < per_extent < math.inf):
        raise ValueError(f"the size of {home}, and any conversion factor, must be positive")
    return Species(molecules * size, per_extent, fixed, label)


def _declared_unit(species: Any, model: Any) -> AmountUnit | None:
    unit = declared(model, species.getSubstanceUnits(), "substance")
    if unit is None:
        return None
    if unit.powers == CONCENTRATION:
        return AmountUnit(f"{unit.size * LITRE / Avogadro:.6g} M", unit.size, concentration=True)
    if unit.powers != SUBSTANCE:
        raise ValueError(
            f"its unit measures {listed(list(unit.powers))}, not molecules; say what one unit is "
            "with --amount-unit"
        )
    if math.isclose(unit.size, 1, rel_tol=1e-3):
        return AmountUnit(ITEM.name, 1.0)
    return AmountUnit(f"{unit.size / Avogadro:.6g} mol", unit.size)


def _assumed_unit(model: Any, start: Scope) -> AmountUnit:
    """Molecules if the file gives whole amounts, and else moles, which level 2 prescribes."""
    for species in model.getListOfSpecies():
        if species.getId() in start.network.rules or species.getConstant():
            continue
        amount = species.getId()
        formula = amount if is_amount(species, model) else ("*", amount, species.getCompartment())
        try:
            value = start.number(formula)
        except ValueError:
            continue
        counts = is_amount(species, model) or (
            model.getLevel() == 3 and not species.isSetInitialConcentration()
        )
        if not (counts and math.isfinite(value) and math.isclose(value, round(value))):
            return MOLE
    return ITEM


def _unit_volume(compartment: Any, model: Any) -> float | None:
    """The um^3 in a size of 1, or None for a compartment that is no volume."""
    if compartment.getSpatialDimensionsAsDouble() in (0, 1, 2):
        return None
    unit = declared(model, compartment.getUnits(), "volume")
    if unit is None:
        return LITRE
    return unit.size if unit.powers == VOLUME else None


def _keeps_counts(model: Any, network: Network, units: dict[str, AmountUnit]) -> bool:
    """A file in molecules keeps their numbers, unless it gives them per volume of a real cell."""
    if any(unit.concentration or unit.molecules != 1 for unit in units.values()):
        return False
    dense = any(model.getSpecies(name).getInitialConcentration() > 0 for name in units)
    return not (dense and network.volume is not None and network.volume <= LARGEST_CELL)


def _note_units(
    network: Network,
    units: dict[str, AmountUnit],
    assumed: AmountUnit,
    given: AmountUnit | None,
    level: int,
) -> None:
    names = listed(sorted({unit.name for unit in units.values()}))
    network.notes.append(f"Amounts are in units of {names}{', by --amount-unit' * bool(given)}.")
    guessed = not given and any(unit is assumed for unit in units.values())
    if guessed and (level == 3 or assumed is ITEM):
        reading = "molecules" if assumed is ITEM else "moles"
        network.warnings.append(
            f"the file names no unit of substance, so amounts are read as {reading}; "
            "--amount-unit sets it"
        )
