"""Reads what the heading of a potential's column says: its quantity and its unit."""

import re
from typing import NamedTuple

from .units import ENERGY, FORCE, LENGTH, is_unit_of

DIMENSIONS = {"r": LENGTH, "energy": ENERGY, "force": FORCE}
_NAMES = {
    "r": r"r|distance|dist|separation",
    "energy": r"(?:potential|free)[ _]energy|energy|potential|pmf|u|v|e",
    "force": r"force|f",
}
# "r", "U(r)", "energy (kT)", "r [nm]", "r / nm", "r_nm", "r in nm", "r, nm", "r.nm" or "r-nm".
_REST = (
    r"(?:[ _][uvf](?=\W))?(?:\s*\(r\))?(?:[\s_]*(?:\((?P<round>.+)\)|\[(?P<square>.+)\])"
    r"|\s*/(?P<divisor>.+)|[\s_.,:-]+(?:in[\s_]+)?(?P<suffix>.+))?"
)
_ANGSTROM = re.compile(r"\b(?:A|AA|[Aa]ng|[AaÅå]ngstr[oö]ms?)\b")


class Heading(NamedTuple):
    """`key` is that of the force's table, or "" for a column that is not read."""

    key: str = ""
    unit: str = ""


def read_heading(cell: str) -> Heading:
    """What follows the name, without brackets or a slash, counts only if it is a fitting unit."""
    for key, names in _NAMES.items():
        if match := re.fullmatch(f"(?:{names}){_REST}", cell.lstrip("# "), re.IGNORECASE):
            if match["suffix"]:
                unit = read_unit(match["suffix"], key)
                return Heading(key, unit) if unit else Heading()
            text = match["round"] or match["square"] or match["divisor"] or ""
            return Heading(key, read_unit(text, key) or text)
    return Heading()


def read_unit(text: str, key: str) -> str | None:
    """The unit of this quantity that `text` spells. In kJ_mol, _ divides; in pN_nm it does not."""
    text = re.sub(r"^[(\[](.*)[)\]]$", r"\1", text.strip("# ")).removeprefix("in ")
    text = re.sub(r"(?<=\bk)_(?=[Bb]?_?T)|(?<=\bk_[Bb])_(?=T)", "", text)
    spellings = (text.replace("_", " "), re.sub(r"[_.]per[_.]|[_.]", "/", text.rstrip(".")))
    units = (_ANGSTROM.sub("Å", spelling) for spelling in spellings)
    return next((unit for unit in units if is_unit_of(unit, DIMENSIONS[key])), None)
