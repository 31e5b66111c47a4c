"""Parses equations such as "A + B <-> C", "2 A → ∅" and "E+S⇌ES"."""

import re
from collections.abc import Iterable
from typing import NamedTuple

from .problems import shown, suggestion

MOST_PRODUCTS = 1000

_ARROW = re.compile(
    r"(?P<both><\s*[-=–—−]+\s*>|[⇌⇋⇄⇆↔⟷⇔⟺])"
    r"|(?P<right>[-=–—−]+\s*>|[→⟶⇒⟹➔➝⇀])"
    r"|(?P<left><[-=–—−]+|[←⟵⇐])"
)
_NOTHING = ("", "0", "∅", "Ø", "ø", "⌀")
_NOTHING_UNLESS_A_SPECIES = ("null", "none", "nothing")


class Equation(NamedTuple):
    """The species on each side by name, repeated by their coefficients.

    `bound` holds the names of the species that live on a surface.
    """

    left: tuple[str, ...]
    right: tuple[str, ...]
    reversible: bool
    bound: frozenset[str] = frozenset()

    def directions(self) -> list[tuple[tuple[str, ...], tuple[str, ...]]]:
        """(reactants, products) going forward, and then backward if it can."""
        return [(self.left, self.right), (self.right, self.left)][: 1 + self.reversible]


def spell(reactants: tuple[str, ...], products: tuple[str, ...]) -> str:
    return f"{' + '.join(reactants) or 0} -> {' + '.join(products) or 0}"


def check_name(name: str) -> None:
    """Refuse a species' name that an equation could not tell from its other parts."""
    if name in _NOTHING or name.isdecimal():
        raise ValueError("a name must not be empty, a number or the sign for nothing")
    if name != name.strip() or not name.isprintable():
        raise ValueError("a name must be printable, with no space at either end")
    if _ARROW.search(name) or "+" in name.rstrip("+") or not name.strip("+"):
        raise ValueError("a name must not hold an arrow, or a plus sign except at its end")


def parse_equation(text: object, species: dict[str, int], bound: Iterable[str] = ()) -> Equation:
    if not isinstance(text, str):
        raise ValueError(f'expected text like "A + B -> C", not {shown(text)}')
    arrows = list(_ARROW.finditer(text))
    if len(arrows) != 1:
        remedy = "write each step as a reaction of its own" if arrows else "use -> or <->"
        raise ValueError(f"{shown(text)} must have exactly one arrow; {remedy}")
    arrow = arrows[0]
    sides = [_terms(side, species) for side in (text[: arrow.start()], text[arrow.end() :])]
    unknown = dict.fromkeys(name for side in sides for name in side if name not in species)
    if unknown:
        faults = (f"unknown species {shown(name)}; {suggestion(name, species)}" for name in unknown)
        raise ValueError(f"in {shown(text)}: {' Also, '.join(faults)}")
    left, right = reversed(sides) if arrow["left"] else sides
    equation = Equation(left, right, bool(arrow["both"]), frozenset(bound))
    if not left and not right:
        raise ValueError(f"{shown(text)} has no species on either side")
    for reactants, products in equation.directions():
        if len(reactants) > 2:
            raise ValueError(
                f"{shown(spell(reactants, products))} has {len(reactants)} reactants, but at most "
                "two can meet; split it into steps"
            )
    return equation


def _terms(side: str, species: dict[str, int]) -> tuple[str, ...]:
    side = side.strip()
    if side in _NOTHING or (side.lower() in _NOTHING_UNLESS_A_SPECIES and side not in species):
        return ()
    names: list[str] = []
    # Spaced plus signs are split first, so that "Ca2+ + B" keeps its ion.
    for piece in re.split(r"(?<=\s)\+(?=\s)", side):
        whole = piece.strip().lstrip("0123456789* ") in species or piece.strip() in species
        for term in [piece] if whole else piece.split("+"):
            count, name = _term(term.strip(), species)
            if len(names) + count > MOST_PRODUCTS:
                raise ValueError(f"a side may have at most {MOST_PRODUCTS} particles")
            names += [name] * count
    return tuple(names)


def _term(term: str, species: dict[str, int]) -> tuple[int, str]:
    """The coefficient and name of "A", "2 A", "2A" or "2*A"."""
    if term in _NOTHING:
        raise ValueError("a plus sign needs a species on each side")
    match = re.fullmatch(r"(\d+(?:[.,]\d+)?)\s*[*×·]?\s*(\D.*)", term)
    if term in species and match and match[2] in species:
        raise ValueError(f"{term!r} is a species, and also {match[1]} of {match[2]!r}; rename one")
    if term in species or match is None:
        return 1, term
    if not match[1].isdecimal() or int(match[1]) == 0:
        raise ValueError(f"the coefficient in {shown(term)} must be a positive whole number")
    return int(match[1]), match[2]
