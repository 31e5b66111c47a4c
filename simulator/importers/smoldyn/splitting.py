"""Brackets an expression as Smoldyn 2.74 groups it, which is not always by precedence.

Smoldyn cuts the text at its operators. It looks only at the first + or -, and if that one is a
sign, as in 1e-3*2+1, it takes the text for a product: 1e-3*(2+1). Powers group from the right.
"""

import re

NUMBER = r"(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?"
_ATOM = re.compile(rf"[-+]?{NUMBER}|\w+", re.ASCII)
_CALL = re.compile(r"([A-Za-z]\w*)\((.*)\)", re.ASCII)
_IS_SIGN = re.compile(r"(?:[*/^]|\d[eE])$")


def bracketed(text: str) -> str:
    """Raises ValueError for an expression that Smoldyn does not take."""
    if _ATOM.fullmatch(text):
        return f"({text})"
    if text.startswith(("(", "[", "{")) and _outside_brackets(text, ")]}")[:1] == [len(text) - 1]:
        return bracketed(text[1:-1])
    if (call := _CALL.fullmatch(text)) and _outside_brackets(text, ")")[:1] == [len(text) - 1]:
        arguments = _pieces(call[2], _outside_brackets(call[2], ","))
        return f"{call[1]}({','.join(map(bracketed, arguments))})"
    for operators in ("+-", "*/%"):
        if cuts := _cuts(text, operators):
            symbols = [*(text[cut] for cut in cuts), ""]
            terms = zip(map(bracketed, _pieces(text, cuts)), symbols, strict=True)
            return f"({''.join(term + symbol for term, symbol in terms)})"
    if text.startswith(("+", "-")):
        return f"({text[0]}{bracketed(text[1:])})"
    if cuts := _cuts(text, "^")[:1]:
        return f"({'^'.join(map(bracketed, _pieces(text, cuts)))})"
    raise ValueError(text)


def _cuts(text: str, operators: str) -> list[int]:
    """The operators, up to the first that is a sign. One that begins a piece is passed over."""
    cuts: list[int] = []
    for place in _outside_brackets(text, operators):
        if place > (cuts[-1] + 1 if cuts else 0):
            if text[place] in "+-" and _IS_SIGN.search(text[:place]):
                break
            cuts.append(place)
    return cuts


def _pieces(text: str, cuts: list[int]) -> list[str]:
    return [text[a + 1 : b] for a, b in zip([-1, *cuts], [*cuts, len(text)], strict=True)]


def _outside_brackets(text: str, symbols: str) -> list[int]:
    places, depth = [], 0
    for place, letter in enumerate(text):
        depth += (letter in "([{") - (letter in ")]}")
        if depth == 0 and letter in symbols:
            places.append(place)
    return places
