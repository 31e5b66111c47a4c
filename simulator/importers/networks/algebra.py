"""Ratios of polynomials, in which every way to write a rate law comes out alike."""

import math
from dataclasses import dataclass, field

# A product of names, sorted, and repeated by their powers.
Monomial = tuple[str, ...]
Polynomial = dict[Monomial, float]

MOST_TERMS = 100_000
# Terms that cancel to this share of their size differ only by rounding.
_ROUNDING = 1e-13


@dataclass(frozen=True)
class Ratio:
    """`above` / `below`. `below` is 1 whenever it divides `above`."""

    above: Polynomial
    below: Polynomial = field(default_factory=lambda: {(): 1.0})

    @classmethod
    def of(cls, number: float) -> "Ratio":
        return cls({(): float(number)} if number else {})

    @classmethod
    def variable(cls, name: str) -> "Ratio":
        return cls({(name,): 1.0})

    @property
    def names(self) -> list[str]:
        return sorted({name for term in (*self.above, *self.below) for name in term})

    @property
    def is_polynomial(self) -> bool:
        return set(self.below) == {()}

    @property
    def number(self) -> float | None:
        """Its value, if it has no variable."""
        return self.above.get((), 0.0) if self.is_polynomial and set(self.above) <= {()} else None

    def line(self, name: str) -> tuple[float, float] | None:
        """(a, b) if this is a * name + b."""
        if not self.is_polynomial or not set(self.above) <= {(name,), ()}:
            return None
        return self.above.get((name,), 0.0), self.above.get((), 0.0)

    def __add__(self, other: "Ratio") -> "Ratio":
        if self.below == other.below:
            return _reduced(_sum(self.above, other.above), self.below)
        above = _sum(_product(self.above, other.below), _product(other.above, self.below))
        return _reduced(above, _product(self.below, other.below))

    def __neg__(self) -> "Ratio":
        return Ratio({term: -factor for term, factor in self.above.items()}, self.below)

    def __sub__(self, other: "Ratio") -> "Ratio":
        return self + -other

    def __mul__(self, other: "Ratio") -> "Ratio":
        return _reduced(_product(self.above, other.above), _product(self.below, other.below))

    def __truediv__(self, other: "Ratio") -> "Ratio":
        if not other.above:
            raise ValueError("it divides by zero")
        return _reduced(_product(self.above, other.below), _product(self.below, other.above))


def _accumulate(total: Polynomial, term: Monomial, factor: float) -> None:
    value = total.get(term, 0.0) + factor
    if value == 0 or (term and math.isfinite(value) and abs(value) <= _ROUNDING * abs(factor)):
        total.pop(term, None)
    else:
        total[term] = value


def _sum(first: Polynomial, second: Polynomial) -> Polynomial:
    total = dict(first)
    for term, factor in second.items():
        _accumulate(total, term, factor)
    return total


def _product(first: Polynomial, second: Polynomial) -> Polynomial:
    degree = sum(max(map(len, one), default=0) for one in (first, second))
    if len(first) * len(second) * max(degree, 1) > MOST_TERMS:
        raise ValueError("it has too many terms to multiply out")
    total: Polynomial = {}
    for one, a in first.items():
        for other, b in second.items():
            _accumulate(total, tuple(sorted(one + other)), a * b)
    return total


def _reduced(above: Polynomial, below: Polynomial) -> Ratio:
    if not below:
        raise ValueError("it divides by a number too small for floating point")
    if set(below) == {()}:
        return Ratio({term: factor / below[()] for term, factor in above.items()})
    quotient = _quotient(above, below)
    return Ratio(above, below) if quotient is None else Ratio(quotient)


def _quotient(above: Polynomial, below: Polynomial) -> Polynomial | None:
    """Long division, or None if it leaves a remainder."""
    leading = max(below, key=_rank)
    rest, quotient = dict(above), {}
    while rest:
        head = max(rest, key=_rank)
        if head == () and abs(rest[()]) <= _ROUNDING * abs(above.get((), 0.0)):
            break
        left = list(head)
        for name in leading:
            if name not in left:
                return None
            left.remove(name)
        factor = quotient[tuple(left)] = rest.pop(head) / below[leading]
        for term, other in below.items():
            if term != leading:
                _accumulate(rest, tuple(sorted((*left, *term))), -factor * other)
        if len(quotient) * len(rest) > MOST_TERMS:
            return None
    return quotient


def _rank(term: Monomial) -> tuple[int, Monomial]:
    return len(term), term
