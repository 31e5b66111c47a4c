"""Converts quantities to a model's units. pint is loaded only for a value that has a unit."""

import math
from decimal import Decimal
from functools import cache, lru_cache
from numbers import Real
from typing import Any, NamedTuple

from .notation import split_quantity, unit_expression
from .parts import Units
from .problems import shown


class Dimension(NamedTuple):
    """Powers of length and time. `energy` adds one power of energy, counted in kT."""

    length: int = 0
    time: int = 0
    energy: bool = False


NUMBER = Dimension()
LENGTH = Dimension(length=1)
TIME = Dimension(time=1)
DIFFUSION = Dimension(length=2, time=-1)
ENERGY = Dimension(energy=True)
FORCE = Dimension(length=-1, energy=True)
STIFFNESS = Dimension(length=-2, energy=True)

_EXAMPLES = {
    NUMBER: "a plain number",
    LENGTH: 'a length, such as "5 nm"',
    TIME: 'a time, such as "2 ms"',
    DIFFUSION: 'an area per time, such as "10 um^2/s"',
    ENERGY: 'an energy, such as "2 kT"',
    FORCE: 'a force, such as "0.1 kT/nm"',
    STIFFNESS: 'a stiffness, such as "0.1 kT/nm^2"',
    Dimension(0, -1): 'a rate, such as "3 /s"',
    Dimension(3, -1): 'a volume per time, such as "1e6 /M/s"',
    Dimension(-3, 0): 'a number per volume, such as "5 uM"',
    Dimension(-2, 0): 'a number per area in 2D, such as "200 /um^2"',
    Dimension(-3, -1): 'a number per volume and time, such as "5 uM/s"',
    Dimension(-2, -1): 'a number per area and time in 2D, such as "5 /um^2/s"',
}
_USUAL_UNITS = {LENGTH: ("nm", "um", "mm", "cm", "m"), TIME: ("us", "ps", "ns", "ms", "s", "min")}


def rate_dimension(order: int, dim: int) -> Dimension:
    """Of a mass-action constant with `order` reactants."""
    return Dimension(length=dim * (order - 1), time=-1)


def named_dimensions(dim: int) -> dict[str, Dimension]:
    return {
        "length": LENGTH,
        "time": TIME,
        "volume": Dimension(length=dim),
        "diffusion": DIFFUSION,
        "concentration": Dimension(length=-dim),
        "zeroth_order": rate_dimension(0, dim),
        "first_order": rate_dimension(1, dim),
        "second_order": rate_dimension(2, dim),
        "energy": ENERGY,
        "force": FORCE,
        "stiffness": STIFFNESS,
    }


def convert(
    value: object, dimension: Dimension, units: Units, temperature: float | None = None
) -> float:
    """A bare number, or text with a unit, in `units`. The result may be infinite, never NaN.

    `temperature`, in kelvin, converts energies and forces that are not given in kT.
    """
    if isinstance(value, str):
        number, unit = split_quantity(value)
        if unit:
            number *= _factor(unit, dimension, units, temperature, value)
        if number.is_finite() and math.isinf(float(number)):
            raise ValueError(f"{shown(value)} is too large")
        return float(number)
    if isinstance(value, bool) or not isinstance(value, Real):
        raise ValueError(f"expected {_expected(dimension, units)}, not {shown(value)}")
    if value != value:
        raise ValueError("nan is not a number")
    try:
        return float(value)
    except OverflowError:
        raise ValueError("the number is too large") from None


def base_unit(name: object, dimension: Dimension) -> str:
    """Check the name of a model's unit of length or time, and spell it in ASCII."""
    usual = _USUAL_UNITS[dimension]
    unit = unit_expression(name) if isinstance(name, str) else ""
    if unit in usual or (unit.isalpha() and _powers(_parse(unit)) == _wanted_powers(dimension)):
        return unit
    kind = "length" if dimension == LENGTH else "time"
    raise ValueError(f"{shown(name)} is not a unit of {kind}; choose one like {', '.join(usual)}")


def kelvin(value: object) -> float:
    """A temperature from text such as "298 K" or "25 °C"."""
    text = str(value).strip().replace("°", "").replace("deg", "")
    if text[-1:] not in ("K", "C"):
        raise ValueError(f'{shown(value)} needs its unit, as in "298 K" or "25 °C"')
    number, unit = split_quantity(text[:-1])
    temperature = float(number) + (273.15 if text.endswith("C") else 0.0)
    if unit or not 0 < temperature < math.inf:
        raise ValueError(f'{shown(value)} is not a temperature like "298 K"')
    return temperature


def _factor(
    unit: str, dimension: Dimension, units: Units, temperature: float | None, text: str
) -> Decimal:
    factor = _scale(unit, dimension, units, temperature)
    if factor is not None:
        return factor
    if dimension.energy and _scale(unit, dimension, units, 300.0) is not None:
        raise ValueError(
            f'{shown(text)} needs a temperature: add temperature = "298 K" to [units], or use kT'
        )
    raise ValueError(
        f"{shown(text)} has the wrong dimension, {_parse(unit).units}; "
        f"expected {_expected(dimension, units)}"
    )


@lru_cache(maxsize=1024)
def _scale(
    unit: str, dimension: Dimension, units: Units, temperature: float | None
) -> Decimal | None:
    """One `unit` in the model's units, or None if its dimension differs."""
    registry = _registry()
    one = _parse(unit)
    one = one * registry.Quantity(1, "avogadro_constant") ** _powers(one).get("[substance]", 0)
    if dimension.energy and "[thermal]" in _powers(one):
        one = one / _parse("thermal_energy")
    elif dimension.energy and "[mass]" in _powers(one) and temperature is not None:
        one = one / registry.Quantity(temperature, "kelvin * boltzmann_constant")
    if _powers(one) != _wanted_powers(dimension):
        return None
    target = _parse(units.length) ** dimension.length * _parse(units.time) ** dimension.time
    # Dropping pint's rounding noise makes "10 um^2/s" exactly 10 nm^2/us.
    return Decimal(f"{(one / target).to('').magnitude:.14g}")


def _wanted_powers(dimension: Dimension) -> dict[str, int]:
    powers = {"[length]": dimension.length, "[time]": dimension.time}
    return {name: power for name, power in powers.items() if power}


def _powers(quantity: Any) -> dict[str, int]:
    return dict(quantity.dimensionality)


def _expected(dimension: Dimension, units: Units) -> str:
    powers = ((units.length, dimension.length), (units.time, dimension.time))
    unit = " ".join(f"{name}^{power}" for name, power in powers if power)
    return _EXAMPLES.get(dimension, f"a quantity in {'kT ' * dimension.energy}{unit}")


def _parse(unit: str) -> Any:
    registry = _registry()
    try:
        one = registry.Quantity(1.0, registry.parse_units(unit))
        return one * one / one  # fails for a scale with an offset, such as degrees Celsius
    except Exception:  # pint's parser fails with many unrelated types
        raise ValueError(
            f"unknown unit {shown(unit)}; units are case-sensitive, as in nm, um, ms, uM or kT"
        ) from None


@cache
def _registry() -> Any:
    import pint

    registry: Any = pint.UnitRegistry()
    registry.define("thermal_energy = [thermal]")
    return registry
