"""Parses BioNetGen's arithmetic, by way of Python's, which has the same precedence."""

import ast
import math
import re
from collections.abc import Container
from typing import Any

from ...model.problems import shown
from ..networks.network import TIME, Formula

_TOKEN = re.compile(
    r"(?P<number>(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?)|(?P<name>[A-Za-z_]\w*)"
    r"|(?P<sign>\*\*|&&|\|\||[<>=!~]=|[-+*/^(),<>])|\S",
    re.ASCII,
)
_SPELLINGS = {"^": "**", "&&": "and", "||": "or", "~=": "!="}
_OPERATORS = {
    ast.Add: "+",
    ast.Sub: "-",
    ast.Mult: "*",
    ast.Div: "/",
    ast.Pow: "^",
    ast.UAdd: "+",
    ast.USub: "-",
    ast.And: "and",
    ast.Or: "or",
    ast.Eq: "eq",
    ast.NotEq: "ne",
    ast.Lt: "lt",
    ast.LtE: "le",
    ast.Gt: "gt",
    ast.GtE: "ge",
}
_CONSTANTS: dict[str, Formula] = {"_pi": math.pi, "_e": math.e, "time": TIME}


def parse(text: str, defined: Container[str]) -> Formula:
    """`defined` has the file's own names, which hide the built-in ones."""
    leaves: list[float | str] = []
    words = []
    for token in _TOKEN.finditer(text):
        if token["sign"]:
            words.append(_SPELLINGS.get(token[0], token[0]))
        elif token.lastgroup:
            # Python never sees the file's words, some of which are its keywords.
            words.append(f"x{len(leaves)}")
            leaves.append(token["name"] or float(token[0]))
        else:
            raise ValueError(f"cannot read {shown(token[0])} in {shown(text)}")
    source = " ".join(words)
    if re.search(r"\*\* (- )?x\d+ \*\*", source):
        raise ValueError(f"{shown(text)} has a power of a power; bracket it")
    try:
        return _formula(ast.parse(source, mode="eval").body, leaves, defined)
    except (SyntaxError, KeyError, RecursionError, MemoryError):
        raise ValueError(f"cannot read the formula {shown(text)}") from None


def _formula(node: Any, leaves: list[float | str], defined: Container[str]) -> Formula:
    def each(*nodes: Any) -> list[Formula]:
        return [_formula(one, leaves, defined) for one in nodes]

    match node:
        case ast.Name(word) | ast.Call(ast.Name(word), [], []):
            leaf = leaves[int(word[1:])]
            return (
                leaf if isinstance(leaf, float) or leaf in defined else _CONSTANTS.get(leaf, leaf)
            )
        case ast.BinOp(left, sign, right) | ast.Compare(left, [sign], [right]):
            return _OPERATORS[type(sign)], *each(left, right)
        case ast.UnaryOp(sign, operand):
            return _OPERATORS[type(sign)], *each(operand)
        case ast.BoolOp(sign, operands):
            return _OPERATORS[type(sign)], *each(*operands)
        case ast.Call(ast.Name(word), operands, []) if isinstance(leaves[int(word[1:])], str):
            return _call(str(leaves[int(word[1:])]), each(*operands), defined)
    raise SyntaxError


def _call(name: str, operands: list[Formula], defined: Container[str]) -> Formula:
    if name in defined:
        return "call", name, *operands
    if name == "if" and len(operands) == 3:
        return "piecewise", operands[1], operands[0], operands[2]
    if name in ("sum", "avg"):
        return "/", ("+", *operands), float(len(operands) if name == "avg" else 1)
    return name, *operands
