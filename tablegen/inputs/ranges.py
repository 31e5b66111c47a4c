"""A number, a list or a range, written as text."""

import math
import re

import numpy as np

from ..quantities import ArgumentError, Floats, TooManyValues, brief
from .units import Units, split_number

SYNTAX = "a number, a list such as 1,2,5, or a range START:STOP:COUNT or START:STOP:COUNT:log"


def count_values(name: str, text: str) -> int:
    """How many values the text stands for, without making them."""
    return _range(name, text)[1] if ":" in text else text.count(",") + 1


def parse_values(name: str, text: str, units: Units, dim: int) -> Floats:
    """A unit at the end is that of every number, as in "1,2,5 ms" or "1:5:9 ms"."""
    if ":" not in text:
        return _numbers(name, text.split(","), "", units, dim)
    ends, count, logarithmic, unit = _range(name, text)
    start, stop = _numbers(name, ends, unit, units, dim).tolist()
    if not math.isfinite(stop - start):
        raise ArgumentError(name, f"{name}: a range needs finite ends; put inf in a list")
    if not logarithmic:
        return np.linspace(start, stop, count)
    if min(start, stop) <= 0:
        raise ArgumentError(name, f"{name}: a log range needs ends greater than 0")
    return np.geomspace(start, stop, count)


def _range(name: str, text: str) -> tuple[list[str], int, bool, str]:
    match = re.fullmatch(r"([^:]*):([^:]*):([^:]*)(:\s*log\b([^:]*))?", text)
    if match is None:
        raise ArgumentError(name, f"{name} must be {SYNTAX}, not {brief(text)}")
    count, unit = split_number(name, match[3])
    if not (count.is_integer() and count >= 2) or (unit and match[4]):
        raise ArgumentError(name, f"{name}: COUNT must be a whole number, and at least 2")
    if count > 1e15:
        raise TooManyValues(name, f"{name}: COUNT is too large")
    return [match[1], match[2]], int(count), bool(match[4]), unit or (match[5] or "").strip()


def _numbers(name: str, words: list[str], shared: str, units: Units, dim: int) -> Floats:
    items = [split_number(name, word) for word in words]
    if not shared and not any(unit for _, unit in items[:-1]):
        return units.scale(name, np.array([number for number, _ in items]), items[-1][1], dim)
    if shared and not any(unit for _, unit in items):
        items = [(number, shared) for number, _ in items]
    elif shared or any(not unit and number not in (0, math.inf) for number, unit in items):
        raise ArgumentError(name, f"{name}: give each number its unit, or one unit at the end")
    return units.scale_each(name, items, dim)
