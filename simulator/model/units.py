"""Converts quantities to a model's units. pint is loaded only for a value that has a unit."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from decimal import Decimal
from fractions import Fraction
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
    Dimension(1, -1): 'a length per time, such as "1 um/s"',
    Dimension(-1, 0): 'an inverse length, such as "30 /um"',
    Dimension(3, -1): 'a volume per time, such as "1e6 /M/s"',
    Dimension(-3, 0): 'a number per volume, such as "5 uM"',
    Dimension(-2, 0): 'a number per area, such as "200 /um^2"',
    Dimension(-3, -1): 'a number per volume and time, such as "5 uM/s"',
    Dimension(-2, -1): 'a number per area and time, such as "5 /um^2/s"',
}
_USUAL_UNITS = {LENGTH: ("nm", "um", "mm", "cm", "m"), TIME: ("us", "ps", "ns", "ms", "s", "min")}
# pint counts each of these as 2 pi radians. In a rate constant, a cycle is one event.
_TURNS = ("turn", "revolutions_per_minute", "revolutions_per_second")
# Past this many kT (per nm, for a force), or its inverse, a unit is not of one molecule's scale.
_MOLECULAR_RANGE = 1e9
_ROUNDS_FACTORS = ContextVar("rounds_factors", default=False)


class WrongDimension(ValueError):
    pass


@contextmanager
def explaining_dimension(reason: str) -> Iterator[None]:
    """Say why a dimension is expected, where the key alone does not tell."""
    try:
        yield
    except WrongDimension as error:
        raise ValueError(f"{error}, because {reason}" if reason else str(error)) from None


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
            _check_moles(number, unit, dimension, value)
            factor = _factor(unit, dimension, units, temperature, value)
            number = number * factor.numerator / factor.denominator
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


def is_unit_of(text: str, dimension: Dimension) -> bool:
    """Whether `text` spells a unit of this dimension, on the scale of one molecule."""
    try:
        unit = unit_expression(text)
        if not unit or not _powers(_parse(unit)):
            return False
        factor = _scale(unit, dimension, Units("nm", "us"), 300.0)
    except ValueError:
        return False
    return factor is not None and 1e-15 < factor < 1e30


@contextmanager
def rounded_factors() -> Iterator[None]:
    """Convert as version 0.1 did, in which a minute was 1 / 0.016666666666667 seconds."""
    token = _ROUNDS_FACTORS.set(True)
    try:
        yield
    finally:
        _ROUNDS_FACTORS.reset(token)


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
) -> Fraction:
    factor = _scale(unit, dimension, units, temperature)
    if factor is not None:
        return _without_noise(factor, _ROUNDS_FACTORS.get())
    if dimension.energy and _scale(unit, dimension, units, 300.0) is not None:
        raise ValueError(
            f'{shown(text)} needs a temperature: add temperature = "298 K" to [units], or use kT'
        )
    raise WrongDimension(
        f"{shown(text)} has the wrong dimension, {_parse(unit).units}; "
        f"expected {_expected(dimension, units)}"
    )


@lru_cache(maxsize=1024)
def _without_noise(factor: float, rounded: bool) -> Fraction:
    """Makes "10 um^2/s" exactly 10 nm^2/us, and "30 s" exactly half a minute."""
    decimal = Decimal(f"{factor:.14g}")
    decade = Fraction(10) ** decimal.adjusted()
    simple = (Fraction(factor) / decade).limit_denominator(100_000) * decade
    exact = not rounded and math.isclose(simple, factor, rel_tol=2e-15)
    return simple if exact else Fraction(decimal)


def _check_moles(number: Decimal, unit: str, dimension: Dimension, text: str) -> None:
    """Refuse what is off by Avogadro's number, which the dimension alone does not show."""
    if (size := _scale(unit, dimension, Units("nm", "us"), 300.0)) is None:
        return
    if dimension.energy:
        if size > _MOLECULAR_RANGE and size * abs(float(number)) > _MOLECULAR_RANGE:
            raise ValueError(
                f"{shown(text)} is {size * abs(float(number)):.0e} kT for one molecule; if it is "
                'for a mole, add /mol, as in "2 kcal/mol"'
            )
        if size < _MOLECULAR_RANGE**-2:
            raise ValueError(f"{shown(text)} is already for one molecule; remove the /mol")
    elif dimension == Dimension(time=-1) and _counts_moles(unit):
        raise ValueError(f'{shown(text)} is an amount per time; expected a rate, such as "3 /s"')


@lru_cache(maxsize=1024)
def _counts_moles(unit: str) -> bool:
    one = _parse(unit)
    return "[substance]" in _powers(one) and "particle" not in dict(one.unit_items())


@lru_cache(maxsize=1024)
def _scale(
    unit: str, dimension: Dimension, units: Units, temperature: float | None
) -> float | None:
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
    factor = float((one / target).to("").magnitude)
    if not 0 < factor < math.inf:
        raise ValueError(f"the unit {shown(unit)} is out of range")
    turns = sum(power for name, power in one.unit_items() if name.endswith(_TURNS))
    return factor / math.tau**turns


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
