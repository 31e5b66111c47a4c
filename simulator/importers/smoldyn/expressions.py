"""Evaluates Smoldyn's arithmetic: as Smoldyn groups it, and by precedence from the left."""

import math
import re
from collections.abc import Callable, Mapping

from ...model.problems import shown
from .splitting import NUMBER, bracketed

_TOKEN = re.compile(rf"{NUMBER}|[A-Za-z]\w*|.", re.ASCII)
_BRACKETS = {"(": ")", "[": "]", "{": "}"}
_FUNCTIONS: dict[str, Callable[..., float]] = {
    name: getattr(math, name)
    for family in (
        ("sin", "cos", "tan", "asin", "acos", "atan", "atan2", "sinh", "cosh", "tanh"),
        ("exp", "log", "log10", "sqrt", "pow", "ceil", "floor", "fabs"),
    )
    for name in family
}


class _Unreadable(ValueError):
    pass


def evaluate(text: str, variables: Mapping[str, float]) -> tuple[float, float]:
    """Smoldyn's value, and that by precedence, which stands in where Smoldyn has none."""
    usual = _by_precedence(text, variables)
    try:
        theirs = _by_precedence(bracketed(text), variables)
    except (ValueError, RecursionError):
        theirs = usual
    if not math.isfinite(theirs):
        raise ValueError(f"{shown(text)} has no finite value")
    return theirs, usual


def _by_precedence(text: str, variables: Mapping[str, float]) -> float:
    parser = _Parser(_TOKEN.findall(text)[::-1], variables)
    try:
        value = float(parser.sum())
        if parser.tokens:
            raise _Unreadable(f"unexpected {parser.tokens[-1]!r}")
    except _Unreadable as error:
        comma = re.fullmatch(r"[-+]?\d+,\d[\w+-]*", text)
        reason = "it has a decimal comma or a thousands separator" if comma else error
        raise ValueError(f"cannot read {shown(text)} as a number: {reason}") from None
    except (ArithmeticError, ValueError, TypeError, RecursionError):
        value = math.nan
    return value


def nearest(value: float) -> int:
    """Round halves up, as C does for positive numbers."""
    return math.floor(value + 0.5)


class _Parser:
    def __init__(self, reversed_tokens: list[str], variables: Mapping[str, float]):
        self.tokens, self.variables = reversed_tokens, variables

    def take(self, *symbols: str) -> str | None:
        return self.tokens.pop() if self.tokens and self.tokens[-1] in symbols else None

    def sum(self) -> float:
        value = self.product()
        while symbol := self.take("+", "-"):
            value += self.product() * (1 if symbol == "+" else -1)
        return value

    def product(self) -> float:
        value = self.signed(self.power)
        while symbol := self.take("*", "/", "%"):
            factor = self.signed(self.power)
            if symbol == "%":
                value = math.fmod(int(value + 0.5), int(factor + 0.5))
            else:
                value = value * factor if symbol == "*" else value / factor
        return value

    def signed(self, operand: Callable[[], float]) -> float:
        return -operand() if self.take("+", "-") == "-" else operand()

    def power(self) -> float:
        value = self.atom()
        while self.take("^"):
            value = math.pow(value, self.signed(self.atom))
        return value

    def atom(self) -> float:
        if bracket := self.take(*_BRACKETS):
            return self.closed(self.sum(), _BRACKETS[bracket])
        if not self.tokens:
            raise _Unreadable("it ends too soon")
        token = self.tokens.pop()
        if token in _FUNCTIONS and self.take("("):
            arguments = [self.sum()]
            while self.take(","):
                arguments.append(self.sum())
            return self.closed(_FUNCTIONS[token](*arguments), ")")
        if token in self.variables:
            return self.variables[token]
        if re.match(r"\.?\d", token, re.ASCII):
            return float(token)
        if token == "rand":
            raise _Unreadable("a model has no random parameters")
        raise _Unreadable(f"{token!r} is not defined")

    def closed(self, value: float, bracket: str) -> float:
        if not self.take(bracket):
            raise _Unreadable(f"{bracket!r} is missing")
        return value
