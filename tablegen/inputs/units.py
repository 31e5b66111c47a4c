"""Numbers with units. pint is loaded only for a unit, and is asked only about single names."""

import math
import re
import unicodedata
from dataclasses import dataclass
from fractions import Fraction
from functools import cache, lru_cache
from typing import Any, NamedTuple

import numpy as np

from ..quantities import ArgumentError, Floats, as_floats, brief

LONGEST = 100
_MOST_UNITS = 16
_NUMBER = re.compile(
    r"""\s*(?: (?P<infinite>\+?(?:inf(?:inity)?\b|∞))
             | (?:(?P<times>\d+\.?\d*)\s?\*?\s?)?(?:pi|π)(?:/(?P<part>[1-9]\d{0,2}))?(?P<pi>\s*$)
             | (?P<plain>[-+]?(?:\d+(?:_\d{3})*\.?\d*|\.\d+)(?:e[-+]?\d{1,4})?)(?![\d._]) )""",
    re.VERBOSE | re.IGNORECASE | re.ASCII,
)
_TOKEN = re.compile(r"\s*(?:([^\W\d]+|\))(?:\s*\^\s*)?(?:([-+]?\d)|\(([-+]?\d)\))?(?!\d)|([/(*.]))")
_SYMBOLS = str.maketrans("μ−·⋅×", "u-***")
_TURNS = ("turn", "revolutions_per_minute", "revolutions_per_second")
_AVOGADRO = 602214076 * 10**15
# In nm^d/µs. A billion times the diffusion limit of any molecule.
_LARGEST_KA = 1e14


class Dimension(NamedTuple):
    length: int
    time: int


class _Unit(NamedTuple):
    """`size` is in nm and µs, for one molecule."""

    size: Fraction = Fraction(1)
    length: int = 0
    time: int = 0
    moles: int = 0

    def times(self, other: "_Unit", power: int) -> "_Unit":
        powers = (mine + power * its for mine, its in zip(self[1:], other[1:], strict=True))
        return _Unit(self.size * other.size**power, *powers)


def dimension_of(name: str, dim: int) -> Dimension | None:
    """Of an argument or a quantity, or None if it is a pure number."""
    powers = {
        **dict.fromkeys(("a", "r", "r0", "draw_distance"), (1, 0)),
        **dict.fromkeys(("t", "dt", "draw_time"), (0, 1)),
        **dict.fromkeys(("ka", "rate"), (dim, -1)),
        **dict.fromkeys(("green", "free"), (-dim, 0)),
        "D": (2, -1),
        "kd": (0, -1),
        "volume": (dim, 0),
    }
    return Dimension(*powers[name]) if name in powers else None


def split_number(name: str, text: str) -> tuple[float, str]:
    """The number that `text` starts with, and what follows it."""
    match = _NUMBER.match(text.replace("−", "-")) if len(text) <= LONGEST else None
    if match is None:
        raise ArgumentError(name, f"{name} must be a number, and {brief(text)} is not a number")
    if match["pi"] is not None:
        return float(match["times"] or 1) * math.pi / int(match["part"] or 1), ""
    return float(match["plain"] or "inf"), text[match.end() :].strip()


@dataclass(frozen=True)
class Units:
    """The units of bare numbers, and of results."""

    length: str = "nm"
    time: str = "us"

    def __post_init__(self) -> None:
        for field, text, powers in (("length", self.length, (1, 0)), ("time", self.time, (0, 1))):
            name = f"{field}_unit"
            plain = isinstance(text, str) and text.isalpha() and len(text) < 16
            if not plain or _parse(name, text)[1:] != (*powers, 0):
                raise ArgumentError(name, f"{name} must be a unit of {field}, not {brief(text)}")

    def label(self, name: str, dim: int) -> str:
        """Such as "nm^3/us", and "" for a pure number."""
        length, time = dimension_of(name, dim) or (0, 0)
        parts = [(self.length, length), (self.time, time)]
        spelled = [
            (f"{unit}^{abs(power)}".removesuffix("^1"), power) for unit, power in parts if power
        ]
        above = "".join(text for text, power in spelled if power > 0)
        below = "".join(f"/{text}" for text, power in spelled if power < 0)
        return (above or "1" * bool(below)) + below

    def convert(self, name: str, value: object, dim: int) -> Floats:
        """Numbers, text such as "7.5 nm", a pint quantity, or nested lists of those."""
        if isinstance(value, str):
            return np.asarray(self.scale(name, *split_number(name, value), dim))
        if hasattr(value, "magnitude") and hasattr(value, "unit_items"):
            unit = " ".join(f"{word}^{power:g}" for word, power in value.unit_items())
            return np.asarray(self.scale(name, as_floats(name, value.magnitude), unit, dim))
        if hasattr(value, "unit") or hasattr(value, "units"):
            raise ArgumentError(name, f"{name} has units of another library than pint; give text")
        if isinstance(value, np.ndarray) and value.dtype.kind in "OU":
            items = value.ravel().tolist()
            if not set(map(type, items)) <= {str, int, float}:
                return self.convert(name, value.tolist(), dim)
            pairs = [split_number(name, x) if isinstance(x, str) else (x, "") for x in items]
            return self.scale_each(name, pairs, dim).reshape(value.shape)
        if isinstance(value, list | tuple) and not set(map(type, value)) <= {int, float}:
            return as_floats(name, [self.convert(name, item, dim) for item in value])
        return as_floats(name, value)  # type: ignore[arg-type]

    def scale_each(self, name: str, items: list[tuple[float, str]], dim: int) -> Floats:
        """Numbers that each have their own unit."""
        numbers = as_floats(name, [number for number, _ in items])
        units = np.array([unit for _, unit in items], dtype=object)
        if len(distinct := dict.fromkeys(units)) > _MOST_UNITS:
            raise ArgumentError(name, f"{name} has over {_MOST_UNITS} different units; use one")
        for unit in distinct:
            numbers[units == unit] = self.scale(name, numbers[units == unit], unit, dim)
        return numbers

    def scale(self, name: str, number: Any, unit: str, dim: int) -> Any:
        """`number` of `unit`, in these units."""
        if not unit:
            return number
        wanted = dimension_of(name, dim)
        if wanted is None:
            hints = {"theta": "; angles are in radians", "u": ""}
            hint = hints.get(name, "; for units, give a and D, and use r, r0, t, ka and kd")
            raise ArgumentError(name, f"{name} must be a plain number, not in {brief(unit)}{hint}")
        found = _parse(name, unit)
        if found[1:3] != wanted or found.moles not in ((0, -1) if name == "ka" else (0,)):
            example = self.label(name, dim) + (" or 1/M/s" if (name, dim) == ("ka", 3) else "")
            rule = f"{name} must be in a unit like {example} in {dim}D"
            raise ArgumentError(name, f"{rule}, not in {brief(unit)}")
        if name == "ka" and not found.moles:
            _check_per_molecule(np.multiply(number, float(found.size)), unit)
        own = _Unit().times(_parse(name, self.length), wanted.length)
        ratio = found.size / own.times(_parse(name, self.time), wanted.time).size
        with np.errstate(over="ignore"):
            return np.multiply(number, float(ratio.numerator)) / float(ratio.denominator)


def _check_per_molecule(size: Floats, unit: str) -> None:
    if np.any(np.isfinite(size) & (size > _LARGEST_KA)):
        raise ArgumentError(
            "ka",
            f"ka in {brief(unit)} is for one pair, and far too large for that; "
            "if it is per mole, write /mol or /M, and for a contact that absorbs write inf",
        )


@lru_cache(maxsize=256)
def _parse(name: str, text: str) -> _Unit:
    """A product of powers of names, such as "µm²/s", "M-1 s-1", "1/(M s)" or "per s"."""
    if text in ("nm", "us"):
        return _Unit(length=int(text == "nm"), time=int(text == "us"))
    plain = unicodedata.normalize("NFKC", text).translate(_SYMBOLS).replace("**", "^")
    plain = re.sub(r"^1\s*(?=/)", "", re.sub(r"\bper\b", "/", plain)).strip()
    groups, sign, place = [(_Unit(), 1)], 1, 0
    while token := _TOKEN.match(plain, place):
        word, power, place = token[1], int(token[2] or token[3] or 1), token.end()
        if word == ")" and len(groups) > 1 and sign == 1:
            factor, sign = groups.pop()
        elif word and word != ")":
            factor = _named(name, word)
        elif token[4] == "(":
            groups, sign = [*groups, (_Unit(), sign)], 1
            continue
        elif token[4] and sign == 1:
            sign = -1 if token[4] == "/" else 1
            continue
        else:
            break
        groups[-1], sign = (groups[-1][0].times(factor, sign * power), groups[-1][1]), 1
        if not 1e-99 < groups[-1][0].size < 1e99:
            break
    else:
        if place == len(plain) and len(groups) == 1 and sign == 1:
            return groups[0][0]
    raise ArgumentError(name, f'{name}: cannot read the unit {brief(text)}; write as in "um^2/s"')


def _named(name: str, word: str) -> _Unit:
    try:
        one = _registry().Quantity(1.0, _registry().Unit(word))
        root = one.to_root_units()
        size, powers = float(root.magnitude), dict(root.unit_items())
    except Exception:  # pint fails with many unrelated types
        size, powers = 0.0, {"unknown": 1}
    # pint counts a turn as 2π, but a rate counts each turn once.
    if "radian" in powers and str(one.units) in _TURNS:
        size /= (2 * math.pi) ** powers.pop("radian")
    powers.pop("count", None)
    length, time, moles = (int(powers.pop(key, 0)) for key in ("meter", "second", "mole"))
    if powers or not (length or time or moles or size == 1):
        raise ArgumentError(
            name,
            f"{name}: unknown unit {brief(word)}; units are case-sensitive, as in nm, ms or uM",
        )
    if moles and math.isclose(size * _AVOGADRO**moles, 1):
        return _Unit()  # a molecule
    # Without pint's rounding noise, "2 um^2/s" is exactly 2 nm^2/us.
    exact = 1 / Fraction(f"{1 / size:.14g}") if time < 0 else Fraction(f"{size:.14g}")
    scale = Fraction(10) ** (9 * length + 6 * time) * Fraction(_AVOGADRO) ** moles
    return _Unit(exact * scale, length, time, moles)


@cache
def _registry() -> Any:
    import pint

    return pint.UnitRegistry()
