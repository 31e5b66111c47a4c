"""Reads what the user adds to a network: units, sizes, mobilities and the duration."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

from scipy.constants import Avogadro

from ...model.fields import Reader
from ...model.parts import Units
from ...model.problems import Problems, shown, suggestion
from ...model.units import DIFFUSION, LENGTH, NUMBER, TIME, Dimension, base_unit, convert
from .network import Network

UNITS = Units("um", "s")
LITRE = 1e15
MOLAR = Avogadro / LITRE
_ITEMS = ("item", "items", "molecule", "molecules", "particle", "particles")


@dataclass(frozen=True)
class AmountUnit:
    """`molecules` in all, or in each um^3 if it is a `concentration`."""

    name: str
    molecules: float
    concentration: bool = False


ITEM = AmountUnit("item", 1.0)


@dataclass(frozen=True)
class Options:
    """In um and s. `seconds` is the unit of a file that names none."""

    D: dict[str, float]
    radii: dict[str, float]
    volume: float | None
    duration: float | str | None
    amount: AmountUnit | None
    seconds: float
    defines: dict[str, float]


def read_options(
    D: Mapping[str, float | str],
    radii: Mapping[str, float | str],
    volume: float | str | None,
    duration: float | str | None,
    amount_unit: str | None,
    defines: Mapping[str, float | str],
    length_unit: str,
    time_unit: str,
) -> Options:
    problems = Problems()
    with problems.at("units"):
        bare = Units(base_unit(length_unit, LENGTH), "s")
        seconds = convert(f"1 {base_unit(time_unit, TIME)}", TIME, UNITS)
    problems.raise_any()
    reader, um = Reader(bare), convert(f"1 {bare.length}", LENGTH, UNITS)

    def each(given: Mapping[str, float | str], what: str, kind: Dimension) -> dict[str, float]:
        values = {}
        for name, value in given.items():
            with problems.at(f"the {what} of {name}"):
                number = reader.number(value, kind, "non-negative" if kind.length else "any")
                values[name] = number * um**kind.length
        return values

    size = amount = None
    with problems.at("--volume"):
        if volume is not None:
            size = reader.number(volume, Dimension(length=3), "positive") * um**3
    with problems.at("--duration"):
        if duration is not None:
            reader.number(duration, TIME, "positive")
    with problems.at("--amount-unit"):
        amount = None if amount_unit is None else _amount_unit(amount_unit)
    mobilities, lengths = each(D, "D", DIFFUSION), each(radii, "radius", LENGTH)
    numbers = each(defines, "value", NUMBER)
    problems.raise_any()
    return Options(mobilities, lengths, size, duration, amount, seconds, numbers)


def by_species(
    given: Mapping[str, float], what: str, network: Network, problems: Problems
) -> dict[str, float]:
    """A value for each particle that has one. A species may go by its label, or without "()"."""
    particles = list(filter(network.is_particle, network.species))
    values = dict.fromkeys(particles, given["all"]) if "all" in given else {}
    for key, value in given.items():
        alike = [
            n for n, one in network.species.items() if key in (one.label, n.removesuffix("()"))
        ]
        names = [key] if key in network.species else alike
        if key != "all" and not names:
            hint = suggestion(key, particles)
            problems.add(f"the {what} of {key}", f"unknown species {shown(key)}; {hint}")
        elif key != "all" and not any(map(network.is_particle, names)):
            problems.add(f"the {what} of {key}", "it is fixed, and so has no particles that move")
        values |= dict.fromkeys(filter(network.is_particle, names), value)
    return values


def define(network: Network, parameters: list[str], options: Options, problems: Problems) -> None:
    """Replace the values of those `parameters` that the options give."""
    for name, value in options.defines.items():
        if name in parameters:
            network.initial[name] = value
            network.notes.append(f"The parameter {name} is {value:.12g}, by --define.")
        else:
            problems.add(f"--define {name}", f"no such parameter; {suggestion(name, parameters)}")


def _amount_unit(text: str) -> AmountUnit:
    if text.strip().lower() in _ITEMS:
        return ITEM
    for suffix, concentration in (("", True), (" / um^3", False)):
        try:
            molecules = convert(f"1 {text}{suffix}", Dimension(length=-3), UNITS)
        except ValueError:
            continue
        if text.strip() and 0 < molecules < math.inf:
            return AmountUnit(text, molecules, concentration)
    raise ValueError(
        f"expected item, an amount like nmol or a concentration like uM: {shown(text)}"
    )
