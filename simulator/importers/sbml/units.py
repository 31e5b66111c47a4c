"""The units of an SBML model, as multiples of the molecule, the um and the second."""

import math
from collections import Counter
from collections.abc import Mapping
from typing import Any, NamedTuple

import libsbml
from scipy.constants import Avogadro

from ..networks.options import LITRE


class Unit(NamedTuple):
    """`powers` are those of "substance", "length", "time", and any other kind by its name."""

    size: float
    powers: Mapping[str, float]


SUBSTANCE, VOLUME, DURATION = {"substance": 1}, {"length": 3}, {"time": 1}
CONCENTRATION = {"substance": 1, "length": -3}
_KINDS = {
    "mole": Unit(Avogadro, SUBSTANCE),
    "avogadro": Unit(Avogadro, SUBSTANCE),
    "item": Unit(1.0, SUBSTANCE),
    "katal": Unit(Avogadro, {"substance": 1, "time": -1}),
    "second": Unit(1.0, DURATION),
    "hertz": Unit(1.0, {"time": -1}),
    "dimensionless": Unit(1.0, {}),
    **dict.fromkeys(("litre", "liter"), Unit(LITRE, VOLUME)),
    **dict.fromkeys(("metre", "meter"), Unit(1e6, {"length": 1})),
}
# Level 2 has these unless a model redefines them.
_BUILT_IN = ("substance", "volume", "area", "length", "time")


def declared(model: Any, name: str, default: str) -> Unit | None:
    """The unit of this name, or the model's for `default`. None if it states none, or only 1."""
    if not name and model.getLevel() == 3:
        name = getattr(model, f"get{default.capitalize()}Units")()
    elif not name:
        name = default
    if (definition := model.getUnitDefinition(name)) is not None:
        unit = unit_of(definition)
    elif not name or name in _BUILT_IN:
        return None
    elif libsbml.UnitKind_forName(name) != libsbml.UNIT_KIND_INVALID:
        unit = _KINDS.get(name, Unit(1.0, {name: 1}))
    else:
        raise ValueError(f"the unit {name} is not defined")
    if not 0 < unit.size < math.inf:
        raise ValueError(f"the unit {name} has no positive size")
    return unit if unit.powers else None


def unit_of(definition: Any) -> Unit:
    size, powers = 1.0, Counter[str]()
    for part in definition.getListOfUnits():
        kind, exponent = libsbml.UnitKind_toString(part.getKind()), part.getExponentAsDouble()
        base = _KINDS.get(kind, Unit(1.0, {kind: 1}))
        size *= math.pow(part.getMultiplier() * 10.0 ** part.getScale() * base.size, exponent)
        powers.update({name: power * exponent for name, power in base.powers.items()})
    return Unit(size, {name: power for name, power in powers.items() if power})
