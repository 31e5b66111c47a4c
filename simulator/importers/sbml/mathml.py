"""Turns libsbml's syntax trees into formulas."""

import math
from collections.abc import Mapping
from typing import Any

import libsbml

from ..networks.network import TIME, Formula

# Other functions keep their MathML names.
_OPERATORS = {
    getattr(libsbml, f"AST_{kind}"): name
    for kind, name in {
        "PLUS": "+",
        "MINUS": "-",
        "TIMES": "*",
        "DIVIDE": "/",
        "POWER": "^",
        "FUNCTION_POWER": "^",
        "FUNCTION_CEILING": "ceil",
        "RELATIONAL_NEQ": "ne",
        "RELATIONAL_LEQ": "le",
        "RELATIONAL_GEQ": "ge",
        "FUNCTION_DELAY": "delay",
        "FUNCTION_RATE_OF": "rateOf",
    }.items()
}
_CONSTANTS: dict[int, Formula] = {
    libsbml.AST_NAME_TIME: TIME,
    libsbml.AST_NAME_AVOGADRO: 6.02214179e23,
    libsbml.AST_CONSTANT_PI: math.pi,
    libsbml.AST_CONSTANT_E: math.e,
    libsbml.AST_CONSTANT_TRUE: 1.0,
    libsbml.AST_CONSTANT_FALSE: 0.0,
}


def formula_of(element: Any, local: Mapping[str, Formula] | None = None) -> Formula:
    """The math of an element, with its `local` names replaced."""
    if element is None or not element.isSetMath():
        raise ValueError("a formula is missing")
    return from_tree(element.getMath(), local or {})


def text_of(element: Any) -> str:
    return libsbml.formulaToL3String(element.getMath()) or ""


def from_tree(node: Any, local: Mapping[str, Formula]) -> Formula:
    kind = node.getType()
    if kind in _CONSTANTS:
        return _CONSTANTS[kind]
    if node.isNumber():
        return float(node.getValue())
    if kind == libsbml.AST_NAME:
        return local.get(node.getName(), node.getName())
    operands = [from_tree(child, local) for child in _operands(node)]
    if kind == libsbml.AST_FUNCTION:
        return "call", node.getName(), *operands
    name = _OPERATORS.get(kind) or (node.getName() or "an unknown operator").replace("arc", "a")
    if name in ("log", "root") and len(operands) == 1:
        operands.insert(0, 10.0 if name == "log" else 2.0)
    if name == "implies":
        return "or", ("not", *operands[:1]), *operands[1:]
    return name, *operands


def _operands(node: Any) -> list[Any]:
    """libsbml nests a long sum or product to the left, and this undoes that."""
    kind, children = node.getType(), [node]
    while True:
        first = children.pop()
        children += map(first.getChild, reversed(range(first.getNumChildren())))
        nested = children and children[-1].getType() == kind and children[-1].getNumChildren()
        if kind not in (libsbml.AST_PLUS, libsbml.AST_TIMES) or not nested:
            return children[::-1]
