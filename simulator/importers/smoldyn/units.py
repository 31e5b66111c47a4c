"""Smoldyn's `units` statements, in which a unit that is left out is the metre or the second."""

import re
from collections.abc import Sequence

from ...model.parts import Units
from ...model.problems import shown
from ...model.units import LENGTH, TIME, base_unit

SI = Units("m", "s")
# Units of energy, which only filaments use, and the names for no unit at all.
_WITHOUT_EFFECT = re.compile(r"[dcmunpfazyrq]?J|[ELT]")


def read_units(words: Sequence[str], units: Units) -> Units:
    """`units` with each unit of length or time in `words` put in its place."""
    for word in words:
        if _WITHOUT_EFFECT.fullmatch(word):
            continue
        try:
            units = Units(base_unit(word, LENGTH), units.time)
        except ValueError:
            try:
                units = Units(units.length, base_unit(word, TIME))
            except ValueError:
                raise ValueError(f"{shown(word)} is not a unit of length or time") from None
    return units
