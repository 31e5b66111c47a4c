"""Splits a quantity, as people write it, into a number and a unit that pint can parse."""

import re
import unicodedata
from decimal import Decimal

from .problems import shown

_SUPERSCRIPTS = "⁺⁻⁰¹²³⁴⁵⁶⁷⁸⁹"
_SYMBOLS = str.maketrans(_SUPERSCRIPTS + "−–·⋅∙×∕⁄", "+-0123456789" + "--****//")
_NUMBER = re.compile(
    r"""(?P<sign>[-+]?)\s*(?:
        (?P<infinite>inf(?:inity)?\b|∞)
      | (?:(?P<factor>\d+\.?\d*|\.\d+)\s*[x*]\s*)?10\s*\^\s*[({]?(?P<power>[-+]?\d{1,3})\b[)}]?
      | (?P<plain>(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d{1,3}(?!\d))?)
    )""",
    re.VERBOSE | re.IGNORECASE | re.ASCII,
)
_POWER = re.compile(r"(?<=[^\W\d]|\))(?:\s*\^\s*)?(?:[({]([-+]?\d)[)}]|([-+]?\d))(?![\d.])")
_UNIT = re.compile(r"(?:[^\W\d]|\^[-+]?\d |[*/() ])*")
LONGEST = 100


def split_quantity(text: str) -> tuple[Decimal, str]:
    """The number in `text`, and its unit in pint's syntax ("" for a bare number)."""
    if len(text) > LONGEST:
        raise ValueError(f"{shown(text)} is too long for a number with a unit")
    if re.search(r"\d\s*,\s*\d", text):
        raise ValueError(
            f"{shown(text)} has a decimal comma or a thousands separator, which is ambiguous; "
            "write a decimal point and no separator, as in 1.5 or 1500"
        )
    if re.search(r"\d[ '’]\d{3}\b", text):
        raise ValueError(f"{shown(text)} has a thousands separator; write the digits together")
    plain = _plain_symbols(text)
    match = _NUMBER.match(plain)
    if match is None:
        raise ValueError(f'{shown(text)} is not a number, or a number with a unit like "10 um"')
    if match["infinite"]:
        digits = "inf"
    else:
        digits = match["plain"] or f"{match['factor'] or 1}e{match['power']}"
    return Decimal(match["sign"] + digits), unit_expression(plain[match.end() :])


def unit_expression(text: str) -> str:
    """Spell "µm²/s", "M-1 s-1" or "per s" for pint, which would also evaluate any arithmetic."""
    unit = re.sub(r"\bper\b", "/", _plain_symbols(text))
    unit = re.sub(r"\bk_?[Bb]?[ *]?T\b", "thermal_energy", unit)
    unit = re.sub(r"^[1#]\s*(?=/)", "", unit)
    unit = re.sub(r"\.(?=[^\W\d])", "*", unit)
    unit = _POWER.sub(lambda power: f"^{power[1] or power[2]} ", unit)
    if not _UNIT.fullmatch(unit):
        raise ValueError(f'cannot read the unit {shown(text.strip())}; write one like "um^2/s"')
    unit = unit.strip()
    return f"1 {unit}" if unit.startswith("/") else unit


def _plain_symbols(text: str) -> str:
    text = re.sub(f"[{_SUPERSCRIPTS}]+", r"^\g<0>", text).translate(_SYMBOLS)
    return unicodedata.normalize("NFKC", text).replace("μ", "u").replace("**", "^").strip()
