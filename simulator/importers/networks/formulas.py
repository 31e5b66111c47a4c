"""Evaluates formulas as far as they are constant, which leaves ratios of polynomials."""

import math
import operator
from collections.abc import Callable, Mapping
from functools import reduce
from itertools import pairwise

from .algebra import Ratio
from .network import TIME, Formula, Network, listed

HIGHEST_POWER = 16
MOST_OPERATIONS = 200_000

_ARITHMETIC = {"+": operator.add, "-": operator.sub, "*": operator.mul, "/": operator.truediv}
_COMPARISONS = {name: getattr(operator, name) for name in ("eq", "ne", "lt", "le", "gt", "ge")}
_FUNCTIONS: dict[str, Callable[..., float]] = {
    **{name: getattr(math, name) for name in ("sin", "cos", "tan", "sinh", "cosh", "tanh")},
    **{name: getattr(math, name) for name in ("asin", "acos", "atan", "asinh", "acosh", "atanh")},
    **{name: getattr(math, name) for name in ("exp", "sqrt", "log10", "log2", "floor", "ceil")},
    "ln": math.log,
    "log": lambda base, x: math.log(x) / math.log(base),
    "root": lambda degree, x: math.pow(x, 1 / degree),
    "abs": abs,
    "min": lambda *values: min(values),
    "max": lambda *values: max(values),
    "factorial": lambda x: math.gamma(x + 1),
    "rint": lambda x: math.floor(x + 0.5),
    "rem": math.fmod,
    "quotient": lambda x, y: math.trunc(x / y),
    "not": operator.not_,
    "xor": lambda *values: sum(map(bool, values)) % 2,
}


class Varies(ValueError):
    """A formula is no ratio of polynomials in what varies."""


class Scope:
    """The values of a network's names at the start, when all of them are numbers."""

    def __init__(self, network: Network):
        self.network = network
        self._known: dict[str, Ratio | None] = {}
        self._operations = 0

    def value(self, formula: Formula) -> Ratio:
        self._operations = 0
        try:
            return self._evaluate(formula, {})
        except RecursionError:
            raise ValueError("its formulas are nested too deeply, or call themselves") from None

    def number(self, formula: Formula) -> float:
        value = self.value(formula)
        if value.number is None:
            raise Varies(f"it depends on {spoken(value)}")
        if math.isnan(value.number):
            raise ValueError("it is not a number")
        return value.number

    def _look_up(self, name: str) -> Ratio:
        if name == TIME:
            return Ratio.of(0)
        formula = self.network.rules.get(name, self.network.initial.get(name))
        if formula is None:
            raise ValueError(f"{name} has no value; give it one")
        return self._evaluate(formula, {})

    def _sign(self, difference: Ratio) -> float:
        raise Varies(f"it has a condition on {spoken(difference)}")

    def _named(self, name: str) -> Ratio:
        if name not in self._known:
            self._known[name] = None
            try:
                self._known[name] = self._look_up(name)
            except BaseException:
                del self._known[name]
                raise
        if (value := self._known[name]) is None:
            raise ValueError(f"{name} is defined by way of itself")
        return value

    def _evaluate(self, formula: Formula, bound: Mapping[str, Ratio]) -> Ratio:
        self._operations += 1
        if self._operations > MOST_OPERATIONS:
            raise ValueError(f"its formulas take over {MOST_OPERATIONS:,} operations")
        if isinstance(formula, str):
            return bound[formula] if formula in bound else self._named(formula)
        if not isinstance(formula, tuple):
            return Ratio.of(formula)
        name, *operands = formula
        if name == "piecewise":
            for piece, condition in zip(operands[::2], operands[1::2], strict=False):
                if self._holds(condition, bound):
                    return self._evaluate(piece, bound)
            if len(operands) % 2 == 0:
                raise ValueError("none of its pieces applies")
            return self._evaluate(operands[-1], bound)
        if name in ("and", "or"):
            truths = (self._holds(operand, bound) for operand in operands)
            return Ratio.of(all(truths) if name == "and" else any(truths))
        if name == "call":
            return self._call(operands[0], [self._evaluate(one, bound) for one in operands[1:]])
        return self._apply(name, [self._evaluate(operand, bound) for operand in operands])

    def _holds(self, condition: Formula, bound: Mapping[str, Ratio]) -> bool:
        value = self._evaluate(condition, bound)
        return bool(self._sign(value) if value.number is None else value.number)

    def _call(self, name: str, values: list[Ratio]) -> Ratio:
        if name not in self.network.functions:
            raise ValueError(f"the function {name} is not defined")
        parameters, body = self.network.functions[name]
        if len(parameters) != len(values):
            raise ValueError(f"{name} takes {len(parameters)} arguments, not {len(values)}")
        return self._evaluate(body, dict(zip(parameters, values, strict=True)))

    def _apply(self, name: str, values: list[Ratio]) -> Ratio:
        if name in ("+", "*"):
            return reduce(_ARITHMETIC[name], values) if values else Ratio.of(name == "*")
        if name == "-" and len(values) == 1:
            return -values[0]
        if name in (*_ARITHMETIC, "^"):
            if len(values) != 2:
                raise ValueError(f"{name} takes 2 operands, not {len(values)}")
            return _power(*values) if name == "^" else _ARITHMETIC[name](*values)
        if name in _COMPARISONS:
            return Ratio.of(all(self._compare(name, *pair) for pair in pairwise(values)))
        for value in values:
            if value.number is None:
                raise Varies(f"it applies {name} to {spoken(value)}")
        if name not in _FUNCTIONS:
            raise ValueError(f"the function {name} is not supported; write its value")
        return _computed(name, _FUNCTIONS[name], values)

    def _compare(self, name: str, left: Ratio, right: Ratio) -> bool:
        if left.number is not None and right.number is not None:
            return _COMPARISONS[name](left.number, right.number)
        difference = left - right
        sign = self._sign(difference) if difference.number is None else difference.number
        return _COMPARISONS[name](sign, 0)


class Moment(Scope):
    """The values at a time, or just `after` it, with particles and the time itself as variables.

    `changed` holds what events have assigned. `turns` collects the later times at which a
    condition that was evaluated here changes.
    """

    def __init__(self, start: Scope, changed: Mapping[str, float], time: float, after: bool):
        super().__init__(start.network)
        self.start, self.changed, self.time, self.after = start, changed, time, after
        self.turns: set[float] = set()

    def _look_up(self, name: str) -> Ratio:
        if name == TIME or self.network.is_particle(name):
            return Ratio.variable(name)
        if name in self.network.rules:
            return self._evaluate(self.network.rules[name], {})
        return Ratio.of(self.changed[name]) if name in self.changed else self.start.value(name)

    def _sign(self, difference: Ratio) -> float:
        if (line := difference.line(TIME)) is None:
            return super()._sign(difference)
        slope, turn = line[0], -line[1] / line[0]
        if same_time(turn, self.time):
            return slope * self.after
        if self.time < turn < math.inf:
            self.turns.add(turn)
        return slope * (self.time - turn)


class Instant(Moment):
    """A moment in which the time is a number, as it is for an event's assignments."""

    def _look_up(self, name: str) -> Ratio:
        return Ratio.of(self.time) if name == TIME else super()._look_up(name)


def same_time(first: float, second: float) -> bool:
    return math.isclose(first, second, rel_tol=1e-11)


def spoken(value: Ratio) -> str:
    return listed(["the time" if name == TIME else name for name in value.names])


def _power(base: Ratio, exponent: Ratio) -> Ratio:
    if (power := exponent.number) is None:
        raise Varies(f"it has {spoken(exponent)} in an exponent")
    if base.number is not None:
        return _computed("a power", math.pow, [base, exponent])
    if not power.is_integer() or abs(power) > HIGHEST_POWER:
        raise Varies(f"it raises {spoken(base)} to the power {power:g}")
    value = reduce(operator.mul, [base] * abs(int(power)), Ratio.of(1))
    return value if power >= 0 else Ratio.of(1) / value


def _computed(name: str, function: Callable[..., float], values: list[Ratio]) -> Ratio:
    numbers = [value.number for value in values]
    try:
        return Ratio.of(function(*numbers))
    except (ArithmeticError, TypeError, ValueError):
        raise ValueError(f"{name} of {listed([f'{x:g}' for x in numbers])} has no value") from None
