"""From a pair's own lengths, times and rates to the functions' pure numbers, and back."""

import numpy as np

from ..functions.kernel import SOLID_ANGLE
from ..quantities import ArgumentError, Floats, Quantity
from .units import Units, dimension_of

PHYSICAL = {"R": "r", "R0": "r0", "tau": "t", "h": "ka", "delta": "kd"}
PAIR = ("a", "D", "ka", "kd")
# r/a may fall this far below 1 by rounding, when r and a are given in different units.
_ROUNDING = 1e-15
# In nm. Anything less is a length in metres or centimetres that has lost its unit.
_LEAST_A = 1e-4


def reduce(spec: Quantity, dim: int, given: dict[str, Floats], units: Units) -> dict[str, Floats]:
    """The arguments of `evaluate`. Those that describe the pair may be given without being used."""
    _check_names(spec, given)
    check_ranges(dim, given, units, spec.min_R)
    return {
        name: reduced(name, dim, given) if name in PHYSICAL else given[name]
        for name in spec.arguments
        if PHYSICAL.get(name, name) in given
    }


def reduced(name: str, dim: int, given: dict[str, Floats]) -> Floats:
    """One of R, R0, tau, h and delta."""
    a, D, value = given["a"], given["D"], given[PHYSICAL[name]]
    with np.errstate(all="ignore"):
        if name == "h":
            return value / (SOLID_ANGLE[dim] * a ** (dim - 2) * D)
        if name == "tau":
            return D * value / a**2
        if name == "delta":
            return value * a**2 / D
        return np.where(np.abs(value / a - 1) < _ROUNDING, 1.0, value / a)


def result_scale(name: str, dim: int, a: Floats, D: Floats) -> Floats | float:
    """What a quantity's pure value is multiplied by."""
    length, time = dimension_of(name, dim) or (0, 0)
    return a ** float(length + 2 * time) * D ** float(-time) if length or time else 1.0


def check_ranges(dim: int, given: dict[str, Floats], units: Units, min_R: float = 1.0) -> None:
    for name in (name for name in (*PAIR, "r", "r0", "t", "dt") if name in given):
        value = given[name]
        if name == "ka":
            valid, rule = value >= 0, "at least 0 (0 reflects and inf absorbs)"
        elif name == "kd" or (name == "r" and not min_R):
            valid, rule = np.isfinite(value) & (value >= 0), "finite and at least 0"
        elif name in ("r", "r0"):
            valid = np.isfinite(value) & (value >= given["a"] * (1 - _ROUNDING))
            rule = "finite and at least the contact distance a"
        else:
            valid, rule = np.isfinite(value) & (value > 0), "finite and greater than 0"
        if not valid.all():
            found = float(np.broadcast_to(value, valid.shape)[~valid][0])
            message = f"{name} must be {rule}, not {found!r} {units.label(name, dim)}"
            raise ArgumentError(name, message)
    if np.any(given["a"] < units.scale("a", _LEAST_A, "nm", dim)):
        raise ArgumentError(
            "a",
            f"a is {given['a'].min():g} {units.length}, far smaller than an atom; give each "
            "number its unit, or set the units of length and time",
        )


def _check_names(spec: Quantity, given: dict[str, Floats]) -> None:
    for name in PHYSICAL.keys() & given.keys():
        message = f"{name} is a pure number; with a, give {PHYSICAL[name]} in its place"
        raise ArgumentError(name, message)
    required, optional = (
        [PHYSICAL.get(name, name) for name in names] for names in (spec.required, spec.optional)
    )
    usage = ", ".join(["a", "D", *required]) + "".join(f" and optionally {n}" for n in optional)
    for name in ("D", *required):
        if name not in given:
            raise ArgumentError(name, f"{name} is missing: {spec.name} takes {usage}")
    for name in given:
        if name not in (*PAIR, *required, *optional):
            raise ArgumentError(name, f"{spec.name} does not depend on {name}: it takes {usage}")
